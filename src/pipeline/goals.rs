//! The goals of a model, as checks with witnesses.

use crate::check::{Check, Counterexample, Obligation, ObligationKind, Status};
use crate::logic::Structure;
use crate::report::{Checked, Outcome};
use crate::solve::{Context, Reachability, Witnesses};

/// Adds a check for each goal, and a witness for each that is met. Witnesses are first sought from
/// `starts`.
pub fn check(outcome: &mut Outcome<Checked>, starts: &[Structure], context: &Context) {
    let Some(game) = outcome.goal_game().cloned() else {
        return;
    };
    let witnesses = Witnesses::new(&game, starts.to_vec(), context);
    for goal in &game.reachable {
        let status = match witnesses.reach(goal) {
            Reachability::Met(play) => {
                outcome.findings.witnesses.push(*play);
                Status::Pass
            }
            Reachability::OutOfReach => Status::Fail(Counterexample::Unshown),
            Reachability::Open(reason) => Status::Unknown(reason),
        };
        let obligation = Obligation::of_model(ObligationKind::Goal, goal.label.clone(), goal.span);
        outcome.findings.checks.push(Check { obligation, status });
    }
}
