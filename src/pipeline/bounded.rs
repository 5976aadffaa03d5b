//! The uses of the bounded search: the command `trace`, and `method = bmc[N]`.

use super::loading::timed;
use super::{Request, Settings, load, losing, warnings};
use crate::check::{Check, Counterexample, Explored, Reason, Status};
use crate::game::{Game, Play};
use crate::model::Model;
use crate::report::{Findings, Outcome, Traced};
use crate::smt::Budget;
use crate::solve::bounded::{self, Search};
use crate::source::Diagnostic;

/// Looks for a run of at most `depth` actions that breaks a claim. It never answers `safe`.
pub fn trace(request: &Request, settings: &Settings, depth: usize) -> Outcome {
    let (mut outcome, model) = load::<Findings>(request, settings);
    if model.is_none() {
        return outcome;
    }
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
                if let Some(loss) = losing::lose(&mut outcome, game, vec![*play]).pop() {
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
    outcome
}

/// The runs with fewer than `unsearched` actions, if there are any.
fn explored(unsearched: usize, games: &[Game]) -> Option<Explored> {
    Some(Explored {
        actions: unsearched.checked_sub(1)?,
        avoids_loops: games.iter().any(Game::has_abstraction),
    })
}

/// In an isolate with `method = bmc[N]`, what induction leaves open may fail in a short run.
pub(super) fn refute(checks: &mut [Check], games: &[Game], model: &Model, budget: &Budget) {
    for (game, program) in games.iter().zip(&model.programs) {
        let Some(depth) = program.depth else { continue };
        let is_open = |check: &&mut Check| {
            check.obligation.isolate == game.isolate && matches!(check.status, Status::Skipped(_))
        };
        let open: Vec<&mut Check> = checks.iter_mut().filter(is_open).collect();
        if open.is_empty() {
            continue;
        }
        match bounded::search(game, depth, budget, None) {
            Search::Found(play) => blame(open, play),
            Search::Clear(unsearched, _) => {
                if let Some(explored) = explored(unsearched, std::slice::from_ref(game)) {
                    note_search(open, explored);
                }
            }
        }
    }
}

/// Fails the obligation that the run's last action breaks.
fn blame(open: Vec<&mut Check>, run: Box<Play>) {
    let last = run.turns.last().and_then(|turn| turn.action.as_deref());
    let is_broken = |Check { obligation, .. }: &Check| {
        obligation.span == run.violation.fact.span
            && obligation.action.as_deref() == Some(last.unwrap_or("init"))
    };
    if let Some(check) = open.into_iter().find(|check| is_broken(check)) {
        check.status = Status::Fail(Counterexample::Finite(run));
    }
}

/// Adds to the reason of each obligation of an action how far the search came.
fn note_search(open: Vec<&mut Check>, explored: Explored) {
    for Check { obligation, status } in open {
        if let (Some(_), Status::Skipped(reason)) = (&obligation.action, status) {
            *reason = Reason::Unrefuted(reason.clone().into(), explored);
        }
    }
}
