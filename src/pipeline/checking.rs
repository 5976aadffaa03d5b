//! The command `check`.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::loading::timed;
use super::selecting::select;
use super::{Request, Settings, goals, load, model_checking, proving, warnings};
use crate::check::{Check, Obligation, ObligationKind, Reason, Status, check_all};
use crate::game::Game;
use crate::model::{Account, Ledger, Model};
use crate::report::{Checked, Outcome, Verdict};
use crate::source::{Diagnostic, Span};

pub fn check(request: &Request, settings: &Settings) -> Outcome<Checked> {
    let (mut outcome, model) = obligations(request, settings);
    let Some(model) = model else { return outcome };
    if outcome.goal_game().is_some() && settings.selection.is_everything() {
        timed(&mut outcome, "goals", |outcome| {
            goals::check(outcome, &[], &settings.context)
        });
        judge(&mut outcome);
    }
    let found = timed(&mut outcome, "warnings", |outcome| {
        lints(&outcome.games, &model, settings)
    });
    outcome.diagnostics.extend(found);
    if let Some(hole) = warnings::holes(&outcome.games).next() {
        let note = Diagnostic::note("`check` treats the choices of player B as the environment's");
        let note = note.at(hole.marker()).help("`trellis synth` fills them in");
        outcome.diagnostics.push(note);
    }
    let has_secrets = outcome
        .games
        .iter()
        .any(|game| game.noninterference.is_some());
    if outcome.verdict == Verdict::Safe && has_secrets {
        outcome.verdict = Verdict::Unknown;
        outcome.reason = Some(Reason::NoninterferenceUnchecked);
    }
    outcome
}

/// Once each, although several isolates may give the same.
fn lints(games: &[Game], model: &Model, settings: &Settings) -> IndexSet<Diagnostic> {
    let budget = &settings.context.budget;
    let mut found = IndexSet::new();
    found.extend(
        games
            .iter()
            .flat_map(|game| warnings::vacuity(game, budget)),
    );
    if !settings.any_fragment {
        found.extend(model.programs.iter().filter_map(warnings::fragment));
    }
    if settings.explain {
        found.extend(
            games
                .iter()
                .flat_map(|game| warnings::redundant(game, budget)),
        );
    }
    found
}

/// The checks alone, without what else `check` has to say. After an error there is no model.
pub(super) fn obligations(
    request: &Request,
    settings: &Settings,
) -> (Outcome<Checked>, Option<Model>) {
    let (mut outcome, model) = load::<Checked>(request, settings);
    let Some(model) = model else {
        return (outcome, None);
    };
    let selection = &settings.selection;
    let proofs = timed(&mut outcome, "lower", |outcome| {
        proving::take_over(&model, &mut outcome.games)
    });
    let mut games = [std::mem::take(&mut outcome.games), proofs].concat();
    let own = model.programs.len();
    if let Err(error) = select(&mut games, selection, &outcome.sources) {
        return (outcome.refused(error), None);
    }
    let mut checks = timed(&mut outcome, "check", |_| {
        check_all(&games, &settings.check_options())
    });
    // A game that is cut down to one action lacks runs.
    if selection.action.is_none() {
        timed(&mut outcome, "check", |_| {
            for game in &games {
                model_checking::settle(&mut checks, game, &settings.context);
            }
        });
    }
    outcome.proofs = games.split_off(own);
    outcome.games = games;
    if selection.action.is_some() {
        outcome.games.retain(|game| !game.actions.is_empty());
    }
    if selection.is_everything() {
        proving::conclude(&mut checks);
        checks.extend(lost(&model.ledger, &checks));
    }
    if selection.action.is_some() {
        checks.retain(|check| check.obligation.action == selection.action);
    }
    outcome.findings.checks = checks;
    judge(&mut outcome);
    (outcome, Some(model))
}

/// The last line of the ledger: a claim that an isolate answers for must have come through to a
/// check.
fn lost(ledger: &Ledger, checks: &[Check]) -> Vec<Check> {
    let places = |Check { obligation, .. }: &Check| {
        let proved = obligation.subgoal.as_ref().map(|own| own.id.claim);
        [obligation.span].into_iter().chain(proved)
    };
    let reached: FxHashSet<Span> = checks.iter().flat_map(places).collect();
    let mut missing = Vec::new();
    for &(kind, span, account) in &ledger.claims {
        if account == Account::Checked && !reached.contains(&span) {
            missing.push(Check {
                obligation: Obligation::of_model(kind.into(), None, span),
                status: Status::Skipped(Reason::LostObligation),
            });
        }
    }
    missing
}

/// Gives the outcome the verdict that its checks call for.
pub(super) fn judge(outcome: &mut Outcome<Checked>) {
    let checks = &outcome.findings.checks;
    (outcome.verdict, outcome.reason) = if checks.iter().any(Check::fails) {
        (Verdict::NotInductive, None)
    } else if let Some(reason) = checks.iter().find_map(why_open) {
        (Verdict::Unknown, Some(reason))
    } else {
        (Verdict::Safe, None)
    };
}

fn why_open(Check { obligation, status }: &Check) -> Option<Reason> {
    match status.clone() {
        Status::Unknown(reason) if obligation.kind == ObligationKind::Goal => {
            Some(Reason::GoalOpen(obligation.clone().into(), reason.into()))
        }
        Status::Unknown(reason) => Some(reason),
        Status::Skipped(reason) => Some(Reason::Skipped(reason.into())),
        Status::Pass | Status::Fail(_) => None,
    }
}
