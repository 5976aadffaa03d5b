//! `method = bmc[N]`: what induction leaves open may fail in a short run.

use crate::check::{Counterexample, Explored, Reason, Status};
use crate::model::Model;
use crate::report::Outcome;
use crate::smt::Budget;
use crate::solve::bounded::{self, Search};

/// Fails the skipped obligation that the shortest losing run of such an isolate breaks.
pub(super) fn refute(outcome: &mut Outcome, model: &Model, budget: &Budget) {
    for (game, program) in outcome.games.iter().zip(&model.programs) {
        let Some(depth) = program.depth else { continue };
        let own = outcome
            .checks
            .iter_mut()
            .filter(|check| check.obligation.isolate == game.isolate);
        let mut open: Vec<_> = own
            .filter(|check| matches!(check.status, Status::Skipped(_)))
            .collect();
        if open.is_empty() {
            continue;
        }
        match bounded::search(game, depth, budget, None) {
            Search::Found(play) => {
                let last = play
                    .turns
                    .last()
                    .and_then(|turn| turn.action.as_deref())
                    .unwrap_or("init");
                open.retain(|check| check.obligation.span == play.violation.fact.span);
                if let Some(check) = open
                    .into_iter()
                    .find(|check| check.obligation.action.as_deref() == Some(last))
                {
                    check.status = Status::Fail(Counterexample::Finite(play));
                }
            }
            Search::Clear(clear, _) => {
                let Some(actions) = clear.checked_sub(1) else {
                    continue;
                };
                let explored = Explored {
                    actions,
                    avoids_loops: game.has_abstraction(),
                };
                for check in open
                    .into_iter()
                    .filter(|check| check.obligation.action.is_some())
                {
                    if let Status::Skipped(reason) = &mut check.status {
                        *reason = Reason::Unrefuted(Box::new(reason.clone()), explored);
                    }
                }
            }
        }
    }
}
