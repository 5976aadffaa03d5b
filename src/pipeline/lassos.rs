//! The part of `trace` that refutes temporal properties.

use super::bounded::explored;
use super::loading::timed;
use crate::check::Reason;
use crate::game::lasso::Runs;
use crate::model::Program;
use crate::report::{Findings, Outcome, Traced, Verdict};
use crate::smt::Budget;
use crate::solve::lasso::{self, Search};
use crate::source::Diagnostic;

/// Gives the outcome of a search that found no unsafe run a lasso, or else adds to its reason.
/// `whole` is [`Model::runs`](crate::model::Model::runs).
pub fn refute(
    outcome: &mut Outcome,
    whole: &Result<Program, Diagnostic>,
    depth: usize,
    budget: &Budget,
) {
    let (unsearched, cause, games) = match whole {
        Err(error) => (
            0,
            Some(Reason::NoWholeModel(error.message.clone())),
            Vec::new(),
        ),
        Ok(program) => {
            let runs = Runs::of(program);
            let search = timed(outcome, "solve", |_| shortest(&runs, depth, budget));
            match (search, &program.proofs.doubt) {
                (Search::Found(lasso), None) => {
                    outcome.findings = Findings::Trace(Traced::Refuted(lasso));
                    (outcome.verdict, outcome.reason) = (Verdict::Unsafe, None);
                    return;
                }
                (Search::Found(_), Some(gap)) => (0, Some(Reason::Gap(gap.clone())), Vec::new()),
                (Search::Clear(length, why), _) => (length, why, vec![runs.game]),
            }
        }
    };
    let explored = explored(unsearched, &games);
    outcome.findings = match (&outcome.findings, explored) {
        (Findings::Trace(Traced::ClearUpTo(safe)), Some(live)) => {
            Findings::Trace(Traced::ClearUpTo(live.actions.min(*safe)))
        }
        _ => Findings::Nothing,
    };
    let extended = |safety| Reason::NoShortLasso(Box::new(safety), explored, cause.map(Box::new));
    outcome.reason = outcome.reason.take().map(extended);
}

/// The shortest lasso of all claims. Of two that are equally long, it is the earlier claim's, which
/// the later one may rest on.
fn shortest(runs: &Runs, mut depth: usize, budget: &Budget) -> Search {
    let mut best = Search::Clear(depth.saturating_add(1), None);
    for claim in &runs.claims {
        match (lasso::search(runs, claim, depth, budget), &best) {
            (Search::Found(lasso), _) => {
                let Some(shorter) = (lasso.stem + lasso.period()).checked_sub(1) else {
                    return Search::Found(lasso);
                };
                (depth, best) = (shorter, Search::Found(lasso));
            }
            (Search::Clear(length, why), Search::Clear(least, _)) if length < *least => {
                best = Search::Clear(length, why);
            }
            (Search::Clear(..), _) => {}
        }
    }
    best
}
