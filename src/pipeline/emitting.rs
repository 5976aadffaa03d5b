//! From a won game to the emitted model, which is read and checked again before it counts.

use super::{Request, Settings, checking, goals, load, warnings};
use crate::check::{Check, Counterexample, ObligationKind, Reason, Status, check_all, in_parallel};
use crate::emit::{Form, Patch, ivy_model};
use crate::game::{Game, Play};
use crate::logic::Term;
use crate::model::Model;
use crate::report::{Outcome, Rationale, Strategy, Verdict};
use crate::solve::{Problem, Win, staged_proof};
use crate::source::{Diagnostic, FileId, Span};

/// A longer strategy is not explained part by part.
const MOST_CONJUNCTS: usize = 12;

const TITLE: &str = "Two runs of the model, in step. A name that ends in _2 belongs to the second run, and the others to the\n\
                     first or to both. The invariants say that the observer sees the same in both.";

/// Whether a text is one that `--proof` writes for noninterference.
pub fn is_self_composition(text: &str) -> bool {
    TITLE.lines().all(|line| text.contains(line))
}

#[derive(Clone, Copy)]
pub struct Emitter<'e> {
    pub problem: &'e Problem<'e>,
    pub model: &'e Model,
    pub request: &'e Request,
    pub settings: &'e Settings,
}

struct Draft {
    text: String,
    /// The sites that got a formula, each with its text.
    formulas: Vec<(usize, String)>,
    invariants: Vec<String>,
    /// The result of `check` on the text, with places in the author's file for all but the added invariants.
    checked: Outcome,
    /// Whether plain `ivy_check` would refuse the text, for a cycle of sorts.
    has_cycle: bool,
}

fn has_cycle(model: &Model) -> bool {
    model
        .programs
        .iter()
        .any(|program| warnings::fragment(program).is_some())
}

fn outside_fragment(subject: &str) -> Diagnostic {
    Diagnostic::warning(format!("{subject} is outside Ivy's decidable fragment"))
        .help("check it with `ivy_check complete=fo`")
}

/// The place that the emitted text will have among the outcome's files.
fn emitted_file(outcome: &Outcome) -> FileId {
    FileId(outcome.sources.files().len() as u32)
}

impl Emitter<'_> {
    fn is_composed(&self) -> bool {
        self.problem
            .games
            .iter()
            .any(|game| game.observer.is_some())
    }

    /// The games in which B follows the strategies, with their lemmas as invariants.
    pub(super) fn proved_games(&self, win: &Win) -> Vec<Game> {
        let games = self.problem.follow(&win.strategies);
        games
            .iter()
            .zip(&win.lemmas)
            .map(|(game, lemmas)| game.with_lemmas(lemmas))
            .collect()
    }

    pub(super) fn patch<'o>(&self, outcome: &'o Outcome) -> Patch<'o> {
        Patch::new(
            outcome.sources.file(outcome.root.unwrap_or_default()),
            self.model.version,
        )
    }

    fn add_lemmas(&self, patch: &mut Patch<'_>, lemmas: &[Vec<Term>]) -> Vec<String> {
        let sited = self
            .problem
            .games
            .iter()
            .zip(&self.model.programs)
            .zip(lemmas)
            .filter(|_| !self.is_composed());
        sited
            .flat_map(|((game, program), lemmas)| {
                program
                    .invariant_site
                    .as_ref()
                    .map(|site| patch.invariants(game, site, lemmas))
            })
            .flatten()
            .collect()
    }

    pub fn lemma_texts(&self, lemmas: &[Vec<Term>], outcome: &Outcome) -> Vec<String> {
        self.add_lemmas(&mut self.patch(outcome), lemmas)
    }

    fn request_for(&self, text: &str) -> Request {
        Request {
            path: self.request.path.clone(),
            bytes: Some(text.as_bytes().to_vec()),
        }
    }

    fn check(&self, text: &str, settings: &Settings) -> (Outcome, Option<Model>) {
        checking::obligations(&self.request_for(text), settings)
    }

    fn draft(&self, win: &Win, form: Form, outcome: &Outcome) -> Draft {
        let mut patch = self.patch(outcome);
        let used = (0..self.problem.sites.len())
            .filter(|&site| !self.problem.is_unused(site, &win.strategies));
        let formulas = used
            .map(|site| {
                (
                    site,
                    patch.strategy(&self.problem.sites[site][0], &win.strategies[site], form),
                )
            })
            .collect();
        let invariants = self.add_lemmas(&mut patch, &win.lemmas);
        let text = patch.text();
        // Under noninterference, the model's own obligations are among those of the two runs, with their lemmas.
        let (mut checked, model) = match self.is_composed() {
            true => load(&self.request_for(&text), self.settings),
            false => self.check(&text, self.settings),
        };
        let has_cycle = model.as_ref().is_some_and(has_cycle);
        if checked.verdict != Verdict::Error && checked.goal_game().is_some() {
            goals::check(&mut checked, &win.starts, &self.settings.context);
            (checked.verdict, checked.reason) = checking::verdict(&checked.checks);
        }
        let invariant_checks = checked.checks.iter_mut().map(|check| &mut check.obligation);
        for obligation in
            invariant_checks.filter(|obligation| obligation.kind == ObligationKind::Invariant)
        {
            if Some(obligation.span.file) == outcome.root && patch.is_new(obligation.span.start) {
                obligation.span.file = emitted_file(outcome);
            }
        }
        let in_plays = checked.witnesses.iter_mut().flat_map(Play::spans_mut);
        let spans = checked
            .checks
            .iter_mut()
            .map(|check| &mut check.obligation.span)
            .chain(in_plays);
        for span in spans.filter(|span| Some(span.file) == outcome.root) {
            *span = Span {
                start: patch.origin(span.start),
                end: patch.origin(span.end),
                ..*span
            };
        }
        Draft {
            text,
            formulas,
            invariants,
            checked,
            has_cycle,
        }
    }

    /// The engines assume an `explicit` invariant like any other, and `check` only assumes a plain copy of it.
    fn restating_explicit(&self, win: &Win) -> Option<Win> {
        let mut restated = win.clone();
        for (game, own) in self.problem.games.iter().zip(&mut restated.lemmas) {
            for claim in game
                .goals()
                .filter(|claim| game.explicit.contains(&claim.fact.span))
            {
                own.extend(
                    (!own.contains(&claim.fact.formula)).then(|| claim.fact.formula.clone()),
                );
            }
        }
        (restated.lemmas != win.lemmas).then_some(restated)
    }

    pub fn emit(&self, win: &Win, outcome: &mut Outcome) {
        self.settings.context.progress.report(
            "checking the emitted model",
            win.lemmas.iter().map(Vec::len).sum(),
        );
        let mut draft = self.draft(win, Form::Assignment, outcome);
        if draft.checked.verdict == Verdict::NotInductive
            && let Some(win) = self.restating_explicit(win)
        {
            return self.emit(&win, outcome);
        }
        if !self.is_composed()
            && draft.has_cycle
            && win
                .strategies
                .iter()
                .any(|strategy| strategy.formula().has_quantifier())
        {
            let other = self.draft(win, Form::Assumption, outcome);
            if other.checked.verdict == Verdict::Safe && !other.has_cycle {
                draft = other;
            }
        }
        if draft
            .checked
            .checks
            .iter()
            .any(|check| check.obligation.span.file == emitted_file(outcome))
        {
            let path = self
                .settings
                .destination
                .clone()
                .unwrap_or("<emitted>".into());
            outcome.emitted = Some(outcome.sources.add(&path, draft.text.clone()));
        }
        if self.is_composed() && draft.checked.verdict != Verdict::Error {
            self.prove_composed(win, &mut draft, outcome);
        }
        if draft.checked.verdict != Verdict::Safe {
            return self.reject(draft.checked, outcome);
        } else if let Err(reason) = self.confirm(win) {
            return (outcome.reason, outcome.proof) = (Some(reason), None);
        }
        outcome.diagnostics.extend(
            draft
                .has_cycle
                .then(|| outside_fragment("the emitted model")),
        );
        let explained =
            |(site, formula)| self.strategy(win, site, formula, &draft.invariants, outcome);
        outcome.strategies = draft.formulas.into_iter().map(explained).collect();
        outcome.witnesses = draft.checked.witnesses;
        self.review(win, outcome);
        if self.settings.explain {
            let games = self.proved_games(win).into_iter();
            outcome.diagnostics.extend(
                games.flat_map(|game| warnings::redundant(&game, &self.settings.context.budget)),
            );
        }
        outcome.statistics.strengthenings = win.strengthenings;
        let goals = self
            .problem
            .games
            .iter()
            .flat_map(Game::goals)
            .map(|claim| &claim.fact.formula);
        outcome.statistics.largest_invariant = win
            .lemmas
            .iter()
            .flatten()
            .chain(goals)
            .map(Term::size)
            .max()
            .unwrap_or(0);
        (
            outcome.verdict,
            outcome.checks,
            outcome.invariants,
            outcome.model,
        ) = (
            Verdict::Safe,
            draft.checked.checks,
            draft.invariants,
            Some(draft.text),
        );
    }

    /// Composes the emitted text anew, and checks that with the lemmas: as a game, and as the text of `--proof`.
    fn prove_composed(&self, win: &Win, draft: &mut Draft, outcome: &mut Outcome) {
        let checked = &mut draft.checked;
        checked.compose();
        let mut proofs = Vec::new();
        for (game, lemmas) in checked.games.iter().zip(&win.lemmas) {
            let (mut text, invariants) = ivy_model(game, lemmas, TITLE);
            // Trellis decides a long round at once, but `ivy_check` does not.
            if let Some((staged, lemmas)) = self
                .settings
                .proof
                .then(|| staged_proof(game, lemmas, &self.settings.context))
                .flatten()
            {
                text = ivy_model(
                    &staged,
                    &lemmas,
                    &format!(
                        "{TITLE}\nLong actions are cut into stages, which run one after the other."
                    ),
                )
                .0;
            }
            proofs.push(text);
            draft.invariants.extend(invariants);
        }
        let mut settings = self.settings.clone();
        settings.load.isolate = None;
        let games = self.proved_games(win);
        let texts: Vec<Option<&String>> =
            [None].into_iter().chain(proofs.iter().map(Some)).collect();
        let results = in_parallel(&texts, settings.context.jobs, |text| match text {
            Some(text) => self.check(text, &settings),
            None => {
                let checks = check_all(&games, &settings.check_options());
                let (verdict, reason) = checking::verdict(&checks);
                (
                    Outcome {
                        verdict,
                        reason,
                        checks,
                        ..Outcome::default()
                    },
                    None,
                )
            }
        });
        let (mut results, models): (Vec<Outcome>, Vec<Option<Model>>) = results.into_iter().unzip();
        if self.settings.proof && models.iter().flatten().next().is_some_and(has_cycle) {
            outcome.diagnostics.push(outside_fragment("the proof"));
        }
        let failed = results
            .iter()
            .find(|result| result.verdict != Verdict::Safe);
        // So far, the checks are those of the goals alone.
        (checked.verdict, checked.reason) = failed.map_or_else(
            || checking::verdict(&checked.checks),
            |failed| (Verdict::Unknown, failed.reason.clone()),
        );
        checked.checks.splice(0..0, results.swap_remove(0).checks);
        checked
            .checks
            .retain(|check| check.obligation.span != Span::default());
        outcome.proof = proofs.into_iter().next();
    }

    fn strategy(
        &self,
        win: &Win,
        site: usize,
        formula: String,
        added: &[String],
        outcome: &Outcome,
    ) -> Strategy {
        let lemmas = self
            .problem
            .games
            .iter()
            .zip(&win.lemmas)
            .flat_map(|(game, lemmas)| lemmas.iter().map(|lemma| game.definitions.expand(lemma)));
        let texts: Vec<(Term, &String)> = lemmas.zip(added).collect();
        let text = |lemma: &Term| {
            texts
                .iter()
                .find(|(own, _)| own == lemma)
                .map(|(_, text)| (*text).clone())
        };
        let (first, strategy) = (&self.problem.sites[site][0], &win.strategies[site]);
        let reason = |(position, conjunct)| {
            let need = self
                .problem
                .need(win, site, position, self.settings.explain);
            let needed_by = need
                .facts
                .into_iter()
                .map(|fact| (fact.label.or_else(|| text(&fact.formula)), fact.span))
                .collect();
            Rationale {
                conjunct: self.patch(outcome).spell(first, conjunct, None),
                needed_by,
                play: need.play,
            }
        };
        let explained = strategy
            .conjuncts
            .iter()
            .enumerate()
            .filter(|_| strategy.conjuncts.len() <= MOST_CONJUNCTS);
        Strategy {
            span: first.hole.subject,
            formula,
            action: first.is_guard().then(|| first.round.name().to_owned()),
            optimal: strategy.optimal.then_some(first.hole.preference),
            reasons: explained.map(reason).collect(),
        }
    }

    /// No proof and witnesses, no file.
    fn reject(&self, checked: Outcome, outcome: &mut Outcome) {
        let is_goal = |check: &&Check| check.obligation.kind == ObligationKind::Goal;
        let is_proved = checked
            .checks
            .iter()
            .all(|check| is_goal(&check) || matches!(check.status, Status::Pass));
        let unreachable = checked
            .checks
            .iter()
            .filter(is_goal)
            .find(|check| check.fails());
        match unreachable.filter(|_| is_proved) {
            Some(_) if self.problem.sites.is_empty() => outcome.verdict = Verdict::NotInductive,
            Some(goal) => {
                outcome.reason = Some(Reason::GoalLost(Box::new(goal.obligation.clone())))
            }
            None => return reject_proof(checked, outcome),
        }
        (outcome.checks, outcome.witnesses, outcome.proof) =
            (checked.checks, checked.witnesses, None);
    }
}

fn reject_proof(checked: Outcome, outcome: &mut Outcome) {
    let is_property = |check: &Check| check.obligation.kind == ObligationKind::Property;
    let refuted = checked.checks.iter().any(|check| {
        is_property(check) && matches!(check.status, Status::Fail(Counterexample::Finite(_)))
    });
    let doubted = checked
        .checks
        .iter()
        .any(|check| is_property(check) && check.fails());
    let problem = checked
        .diagnostics
        .first()
        .filter(|_| checked.verdict == Verdict::Error)
        .map(|error| Reason::EmittedInvalid(error.message.clone()));
    outcome.verdict = if refuted {
        Verdict::Unsafe
    } else {
        Verdict::Unknown
    };
    outcome.reason = checked
        .reason
        .or(problem)
        .or(doubted.then_some(Reason::PropertyUnproved))
        .or(Some(Reason::EmittedNotInductive))
        .filter(|_| !refuted);
    outcome.checks = checked
        .checks
        .into_iter()
        .filter(|check| is_property(check) || !check.fails())
        .collect();
    outcome.proof = None;
}
