//! The command `trace`.

use super::loading::timed;
use super::{Request, Settings, lassos, load, subgoals, warnings};
use crate::check::{Explored, Reason};
use crate::game::Game;
use crate::model::TemporalAim;
use crate::report::{Findings, Outcome, Traced};
use crate::solve::bounded::{self, Search};
use crate::source::Diagnostic;

/// Looks for a run of at most `depth` actions that breaks a claim, and then for a lasso that
/// breaks a temporal property. It never answers `safe`.
pub fn trace(request: &Request, settings: &Settings, depth: usize) -> Outcome {
    let mut settings = settings.clone();
    settings.load.temporal = TemporalAim::Refute;
    let (mut outcome, model) = load::<Findings>(request, &settings);
    let Some(model) = model else {
        return outcome;
    };
    outcome.compose();
    if let Some(hole) = warnings::holes(&outcome.games).next() {
        let note = Diagnostic::note("`trace` treats the choices of player B as the environment's");
        outcome.diagnostics.push(note.at(hole.marker()));
    }
    outcome
        .diagnostics
        .extend(outcome.games.iter().filter_map(warnings::unobserved));
    settings.context.progress.report("bounded search", 0);

    // The shortest length of run that some game has not been searched for, and why not.
    let (mut unsearched, mut cause) = (depth.saturating_add(1), None);
    for game in 0..outcome.games.len() {
        let search = timed(&mut outcome, "solve", |outcome| {
            bounded::search(&outcome.games[game], depth, &settings.context.budget, None)
        });
        match search {
            Search::Found(play) => {
                if let Some(loss) = subgoals::lose_claim(&mut outcome, game, vec![*play]).pop() {
                    outcome.findings = Findings::Trace(Traced::Lost(loss.into()));
                }
                return outcome;
            }
            Search::Clear(length, why) if length < unsearched => {
                (unsearched, cause) = (length, why)
            }
            Search::Clear(..) => {}
        }
    }
    let explored = explored(unsearched, &outcome.games);
    if let Some(Explored { actions, .. }) = explored {
        outcome.findings = Findings::Trace(Traced::ClearUpTo(actions));
    }
    outcome.reason = Some(Reason::NoShortRun(explored, cause.map(Box::new)));
    if let Some(runs) = &model.runs {
        lassos::refute(&mut outcome, runs, depth, &settings.context.budget);
    }
    outcome
}

/// The runs with fewer than `unsearched` actions, if there are any.
pub(super) fn explored(unsearched: usize, games: &[Game]) -> Option<Explored> {
    Some(Explored {
        actions: unsearched.checked_sub(1)?,
        avoids_loops: games.iter().any(Game::has_abstraction),
    })
}
