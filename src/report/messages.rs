//! The sentences that the text and the page both use.

use super::{Findings, Outcome, Verdict, proofs};
use crate::check::{Obligation, ObligationKind};
use crate::game::Play;
use crate::game::lasso::Lasso;

/// A number with its noun, in the plural if need be.
pub fn count(number: usize, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{number} {noun}{ending}")
}

/// An obligation as the subject of a sentence.
pub fn subject(obligation: &Obligation) -> String {
    if let Some(subject) = proofs::subject(obligation) {
        return subject;
    }
    let kind = obligation.kind.name();
    match &obligation.label {
        Some(label) => format!("{kind} `{label}`"),
        None => format!("this {kind}"),
    }
}

/// When a play ends, such as "after 2 actions".
pub fn when(play: &Play) -> String {
    match play.turns.len().saturating_sub(1) {
        0 => "from the start".to_owned(),
        actions => format!("after {}", count(actions, "action")),
    }
}

pub fn failure_message(obligation: &Obligation) -> String {
    let problem = match (obligation.kind, obligation.action.as_deref()) {
        (ObligationKind::Invariant, Some("init")) => "does not hold initially".to_owned(),
        (ObligationKind::Invariant, Some(action)) => format!("is not preserved by `{action}`"),
        (ObligationKind::Goal, _) => "is out of reach".to_owned(),
        (_, Some(action)) => format!("can fail in `{action}`"),
        (_, None) => "does not follow from the axioms".to_owned(),
    };
    let message =
        proofs::failure(obligation).unwrap_or_else(|| format!("{} {problem}", subject(obligation)));
    match &obligation.isolate {
        Some(isolate) => format!("{message} (isolate `{isolate}`)"),
        None => message,
    }
}

fn violation(play: &Play) -> String {
    match &play.violation.fact.label {
        Some(label) => format!("`{label}` is violated {}", when(play)),
        None => format!("this is violated {}", when(play)),
    }
}

/// For the loss at this position among the outcome's.
pub fn loss_message(outcome: &Outcome, position: usize) -> String {
    let losses = outcome.findings.losses();
    let violation = violation(&losses[position].play);
    match losses.len() {
        1 => violation,
        all => format!("{violation} (play {} of {all})", position + 1),
    }
}

pub fn lasso_message(lasso: &Lasso) -> String {
    let property = match &lasso.play.violation.fact.label {
        Some(label) => format!("temporal property `{label}`"),
        None => "this temporal property".to_owned(),
    };
    let run = match (lasso.stem, lasso.period()) {
        (0, 0) => "in which nothing ever happens".to_owned(),
        (stem, 0) => format!("that idles for ever after {}", count(stem, "action")),
        (0, period) => format!("that repeats {} for ever", count(period, "action")),
        (stem, period) => format!(
            "that takes {} and then repeats {period} for ever",
            count(stem, "action")
        ),
    };
    format!("{property} is violated by a run {run}")
}

pub fn repaired_message(play: &Play) -> String {
    format!("in the model as given, {}", violation(play))
}

pub fn witness_message(play: &Play) -> String {
    match &play.violation.fact.label {
        Some(label) => format!("goal `{label}` is met {}", when(play)),
        None => format!("this goal is met {}", when(play)),
    }
}

/// What follows the verdict in the report's last line.
pub fn headline(outcome: &Outcome) -> String {
    let findings = &outcome.findings;
    match outcome.verdict {
        Verdict::Safe => success(findings),
        Verdict::NotInductive => {
            let checks = findings.checks();
            let failed = checks.iter().filter(|check| check.fails()).count();
            format!("{failed} of {} failed", count(checks.len(), "check"))
        }
        Verdict::Unsafe => defeat(outcome).to_owned(),
        Verdict::Error => match outcome.undelivered.map(Verdict::name) {
            Some(found) => format!("the result is `{found}`, but the output could not be written"),
            None => "the model was not checked".to_owned(),
        },
        Verdict::Unknown => outcome.reason.iter().map(ToString::to_string).collect(),
    }
}

fn success(findings: &Findings) -> String {
    let passed = format!("{} passed", count(findings.checks().len(), "check"));
    let caveat = findings.design().and_then(|design| design.caveat.as_ref());
    if findings.checks().is_empty() {
        "there is nothing to check".to_owned()
    } else if let Some(caveat) = caveat {
        format!("but {caveat}; {passed}")
    } else if findings.repaired().is_some() {
        let guards = count(findings.strategies().len(), "guard");
        format!("repaired with {guards}; {passed}")
    } else {
        passed
    }
}

fn defeat(outcome: &Outcome) -> &'static str {
    let has_choices = || outcome.games.iter().any(|game| !game.choices().is_empty());
    if outcome.findings.lasso().is_some() {
        "a temporal property is false"
    } else if outcome.findings.losses().is_empty() {
        "a property is false"
    } else if outcome.findings.solved().is_some() && has_choices() {
        "A wins, whatever B chooses"
    } else {
        "the violation is reachable"
    }
}
