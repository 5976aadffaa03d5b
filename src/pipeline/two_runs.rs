//! The last check under noninterference, and the model of two runs that `--proof` writes.

use itertools::izip;

use super::drafting::Draft;
use super::emitter::Emitter;
use super::{checking, warnings};
use crate::check::{check_all, in_parallel};
use crate::emit::ivy_model;
use crate::game::Game;
use crate::logic::Term;
use crate::model::Model;
use crate::report::{Checked, Outcome, Solved, Verdict};
use crate::solve::{Win, staged_proof};
use crate::source::Span;

const TITLE: &str = "\
    Two runs of the model, in step. A name that ends in _2 belongs to the second run, \
    and the others to the\n\
    first or to both. The invariants say that the observer sees the same in both.";
const STAGED: &str = "Long actions are cut into stages, which run one after the other.";

/// Whether a text is one that `--proof` writes for noninterference.
pub fn is_self_composition(text: &str) -> bool {
    TITLE.lines().all(|line| text.contains(line))
}

/// One form of the proof, each of which must pass.
enum Evidence<'e> {
    /// The games that were solved, with the strategies and the lemmas.
    Games(&'e [Game]),
    /// The emitted model, composed anew and written as Ivy.
    Text(&'e str),
}

impl Emitter<'_> {
    /// Completes the draft's checks, which so far are those of the goals, and gives the proof's
    /// text.
    pub(super) fn prove_two_runs(
        &self,
        win: &Win,
        draft: &mut Draft,
        outcome: &mut Outcome<Solved>,
    ) -> Option<String> {
        let checked = &mut draft.checked;
        checked.compose();
        let mut proofs = Vec::new();
        for (game, lemmas) in izip!(&checked.games, &win.lemmas) {
            let (text, invariants) = ivy_model(game, lemmas, TITLE);
            proofs.push(self.in_stages(game, lemmas).unwrap_or(text));
            draft.invariants.extend(invariants);
        }

        let games = self.proved_games(win);
        let mut evidence = vec![Evidence::Games(&games)];
        evidence.extend(proofs.iter().map(|text| Evidence::Text(text)));
        let results = in_parallel(&evidence, self.settings.context.jobs, |own| {
            self.verify(own)
        });
        let (mut results, models): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        let written = models.iter().flatten().next();
        if self.settings.proof && written.is_some_and(warnings::has_cycle) {
            outcome
                .diagnostics
                .push(warnings::outside_fragment("the proof"));
        }

        match results
            .iter()
            .find(|result| result.verdict != Verdict::Safe)
        {
            Some(failed) => {
                (checked.verdict, checked.reason) = (Verdict::Unknown, failed.reason.clone())
            }
            None => checking::judge(checked),
        }
        let checks = &mut checked.findings.checks;
        checks.splice(0..0, results.swap_remove(0).findings.checks);
        // The lemmas have no place in the author's file.
        checks.retain(|check| check.obligation.span != Span::default());
        proofs.into_iter().next()
    }

    /// Trellis decides a long round at once, but `ivy_check` does not. So a proof that is to be
    /// written has its rounds cut up, if lemmas are found for that.
    fn in_stages(&self, game: &Game, lemmas: &[Term]) -> Option<String> {
        if !self.settings.proof {
            return None;
        }
        let (staged, lemmas) = staged_proof(game, lemmas, &self.settings.context)?;
        Some(ivy_model(&staged, &lemmas, &format!("{TITLE}\n{STAGED}")).0)
    }

    fn verify(&self, evidence: &Evidence<'_>) -> (Outcome<Checked>, Option<Model>) {
        match evidence {
            Evidence::Games(games) => {
                let mut outcome = Outcome::<Checked>::default();
                outcome.findings.checks = check_all(games, &self.settings.check_options());
                checking::judge(&mut outcome);
                (outcome, None)
            }
            Evidence::Text(text) => {
                // The model of two runs has no isolates.
                let mut settings = self.settings.clone();
                settings.load.isolate = None;
                self.check(text, &settings)
            }
        }
    }
}
