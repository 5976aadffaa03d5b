//! Why inference does not complete a proof.

use crate::check::{Obligation, Reason};
use crate::model::{Condition, Demand};
use crate::report::count;
use crate::report::proofs::{claim, premise};

fn proof(obligation: &Obligation) -> String {
    match obligation.subgoal.as_deref() {
        Some(subgoal) if subgoal.label.is_none() && subgoal.reduction().is_some() => {
            "the proof of the temporal property".to_owned()
        }
        Some(subgoal) => format!("the proof of {}", claim(subgoal)),
        None => "the proof".to_owned(),
    }
}

/// A run of this many rounds breaks the obligation, whatever lemmas are added.
pub fn lost(obligation: &Obligation, rounds: usize) -> String {
    let when = match rounds {
        0 => "at the start".to_owned(),
        _ => format!("after {}", count(rounds, "step")),
    };
    let proof = proof(obligation);
    match obligation.subgoal.as_deref().map(|own| &own.demand) {
        // A monitor that waits for some other event may find no cycle.
        Some(Demand::Premise(Condition::NoFairCycle, _)) => format!(
            "no invariant over the state and the awaited events can save {proof}: \
             a fair stretch of a run returns to the saved state {when}"
        ),
        Some(Demand::Premise(condition, suffix)) => format!(
            "no invariant can save {proof}: it needs that {}, which fails {when}",
            premise(*condition, suffix)
        ),
        Some(Demand::Invariant) => {
            let label = obligation.label.as_ref();
            let invariant = label.map_or("one of its own invariants".to_owned(), |label| {
                format!("its invariant `{label}`")
            });
            format!("no invariant can save {proof}: {invariant} fails {when}")
        }
        Some(Demand::Goal(_)) | None => {
            format!("no invariant can save {proof}: it leaves a goal that fails {when}")
        }
    }
}

pub fn open(obligation: &Obligation, reason: &Reason) -> String {
    format!("{} is not completed: {reason}", proof(obligation))
}
