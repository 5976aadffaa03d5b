//! The command `check`.

use super::loading::timed;
use super::{Request, Settings, load};
use crate::check::{self, Check, CheckOptions, Status};
use crate::report::{Outcome, Verdict};
use crate::source::Diagnostic;

pub fn check(request: &Request, settings: &Settings) -> Outcome {
    let (mut outcome, model) = load(request, settings);
    if model.is_none() {
        return outcome;
    }
    let options = CheckOptions {
        budget: settings.context.budget.clone(),
        jobs: settings.context.jobs,
        counterexamples: settings.counterexamples,
    };
    outcome.checks = timed(&mut outcome, "check", |outcome| {
        outcome.games.iter().flat_map(|game| check::check(game, &options)).collect()
    });
    (outcome.verdict, outcome.reason) = verdict(&outcome.checks);
    if let Some(hole) = outcome.games.iter().flat_map(|game| game.choices()).find_map(|input| input.hole()) {
        let note = Diagnostic::note("`check` treats the choices of player B as the environment's");
        outcome.diagnostics.push(note.at(hole.annotation).help("`trellis synth` fills them in"));
    }
    if outcome.verdict == Verdict::Safe && outcome.games.iter().any(|game| game.noninterference.is_some()) {
        outcome.verdict = Verdict::Unknown;
        outcome.reason = Some("`check` does not prove noninterference; `trellis infer` does".to_owned());
    }
    outcome
}

pub(super) fn verdict(checks: &[Check]) -> (Verdict, Option<String>) {
    if checks.iter().any(Check::fails) {
        return (Verdict::NotInductive, None);
    }
    let open = checks.iter().find_map(|check| match &check.status {
        Status::Unknown(reason) => Some(reason.clone()),
        Status::Skipped(reason) => Some(format!("an obligation was skipped: {reason}")),
        Status::Pass | Status::Fail(_) => None,
    });
    (if open.is_some() { Verdict::Unknown } else { Verdict::Safe }, open)
}
