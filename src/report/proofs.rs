//! The words for the obligations that tactics make.

use crate::check::{Obligation, ObligationKind};
use crate::model::{Condition, Demand, Subgoal};
use crate::source::Diagnostic;

/// What a rule asks, of the task with this suffix.
pub fn premise(condition: Condition, suffix: &str) -> String {
    let work = |part: &str| format!("`work_{part}{suffix}`");
    let (created, needed, progress) = (work("created"), work("needed"), work("progress"));
    let (helpful, invar) = (work("helpful"), work("invar"));
    match condition {
        Condition::NoFairCycle => "no fair stretch of a run returns to the saved state".to_owned(),
        Condition::AlwaysHolds => {
            "the formula holds in every state, also inside actions".to_owned()
        }
        Condition::CreatedIsFinite => {
            format!("{created} is finite, since it has only elements that the run has met")
        }
        Condition::NeededIsFinite => format!("{needed} is finite once the work has started"),
        Condition::NeededIsCreated => {
            format!("{needed} is within {created} once the work has started")
        }
        Condition::DoneIsCreated => format!("{} is within {created}", work("done")),
        Condition::NoNewWork => format!("what is left of {needed} never grows"),
        Condition::ProgressDoesWork => format!("{progress} reduces what is left of {needed}"),
        Condition::ProgressRecurs => format!("{progress} is sure to come while {helpful} holds"),
        Condition::WorkRemains => {
            "some work is left for as long as the property is not met".to_owned()
        }
        Condition::HelpfulIsStable => format!("{helpful} holds until {progress} comes"),
        Condition::SomeIsHelpful => {
            "some `work_helpful` holds for as long as the property is not met".to_owned()
        }
        Condition::InvarHolds => {
            format!("{invar} holds from the start of the work until the property is met")
        }
        Condition::TaskStarts => {
            format!("on a run that breaks the property, {} comes", work("start"))
        }
        Condition::Bookkeeping => "its notes on the monitor and the property stay true".to_owned(),
    }
}

/// The claim that a proof is for.
pub fn claim(subgoal: &Subgoal) -> String {
    match &subgoal.label {
        Some(label) => format!("`{label}`"),
        None => format!("the {}", ObligationKind::from(subgoal.kind).name()),
    }
}

/// An obligation that is no claim of the author's, as the subject of a sentence.
pub fn subject(obligation: &Obligation) -> Option<String> {
    let subgoal = obligation.subgoal.as_deref()?;
    match (&subgoal.demand, &obligation.label) {
        (Demand::Goal(_), _) if obligation.span == subgoal.id.claim => None,
        (Demand::Goal(_), _) => Some(format!("a goal in the proof of {}", claim(subgoal))),
        (Demand::Premise(..), Some(name)) => Some(format!(
            "the premise `{name}` in the proof of {}",
            claim(subgoal)
        )),
        (Demand::Premise(..) | Demand::Invariant, _) => None,
    }
}

/// The first line of a failure, where that is not the usual one for its kind.
pub fn failure(obligation: &Obligation) -> Option<String> {
    let subgoal = obligation.subgoal.as_deref()?;
    let place = match obligation.action.as_deref() {
        None => String::new(),
        Some("init") => " initially".to_owned(),
        Some("l2s_idle") => " when nothing happens".to_owned(),
        Some("l2s_freeze") => " when the monitor freezes the domain".to_owned(),
        Some("l2s_save") => " when the monitor saves the state".to_owned(),
        Some(action) => format!(" in `{action}`"),
    };
    match &subgoal.demand {
        Demand::Goal(_) => Some(format!(
            "the proof of {} leaves a goal that can fail{place}",
            claim(subgoal)
        )),
        Demand::Premise(condition, suffix) => Some(format!(
            "the proof of {} fails{place}: it needs that {}",
            claim(subgoal),
            premise(*condition, suffix)
        )),
        Demand::Invariant => None,
    }
}

/// Adds the claim that the obligation serves, and the goal that is left.
pub fn explained(mut diagnostic: Diagnostic, obligation: &Obligation) -> Diagnostic {
    let Some(subgoal) = obligation.subgoal.as_deref() else {
        return diagnostic;
    };
    let (claim, own) = (subgoal.id.claim, obligation.span);
    if claim != own {
        let keyword = crate::source::Span {
            end: claim.start + 1,
            ..claim
        };
        diagnostic = diagnostic.label(keyword, "for this claim");
    }
    match &subgoal.demand {
        Demand::Goal(lines) => diagnostic.help(format!("the goal is\n{}", lines.join("\n"))),
        Demand::Premise(Condition::NoFairCycle, _) => diagnostic.help(
            "the invariants must show that something saved has changed, once all waits are over",
        ),
        Demand::Invariant | Demand::Premise(..) => diagnostic,
    }
}
