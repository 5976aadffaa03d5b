//! The command `check`.

use rustc_hash::FxHashSet;

use super::loading::timed;
use super::{Request, Settings, bounded, goals, load, warnings};
use crate::check::{self, Check, Obligation, ObligationKind, Reason, Status};
use crate::game::{Game, MoveKind};
use crate::model::{Account, Claim, ClaimKind, Duty, Ledger, Model};
use crate::report::{Outcome, Verdict};
use crate::source::{Diagnostic, Span};

pub fn check(request: &Request, settings: &Settings) -> Outcome {
    let (mut outcome, model) = obligations(request, settings);
    let Some(model) = model else { return outcome };
    if outcome.goal_game().is_some()
        && settings.selection.action.is_none()
        && settings.selection.line.is_none()
    {
        timed(&mut outcome, "goals", |outcome| {
            goals::check(outcome, &[], &settings.context)
        });
        (outcome.verdict, outcome.reason) = verdict(&outcome.checks);
    }
    let budget = &settings.context.budget;
    let found = timed(&mut outcome, "warnings", |outcome| {
        let mut found: Vec<Diagnostic> = outcome
            .games
            .iter()
            .flat_map(|game| warnings::vacuity(game, budget))
            .collect();
        found.extend(
            model
                .programs
                .iter()
                .filter(|_| !settings.any_fragment)
                .filter_map(warnings::fragment),
        );
        found.extend(
            outcome
                .games
                .iter()
                .filter(|_| settings.explain)
                .flat_map(|game| warnings::redundant(game, budget)),
        );
        found
    });
    outcome
        .diagnostics
        .extend(found.into_iter().collect::<indexmap::IndexSet<_>>());
    if let Some(hole) = outcome
        .games
        .iter()
        .flat_map(|game| game.choices())
        .find_map(|input| input.hole())
    {
        let note = Diagnostic::note("`check` treats the choices of player B as the environment's");
        outcome
            .diagnostics
            .push(note.at(hole.marker()).help("`trellis synth` fills them in"));
    }
    if outcome.verdict == Verdict::Safe
        && outcome
            .games
            .iter()
            .any(|game| game.noninterference.is_some())
    {
        outcome.verdict = Verdict::Unknown;
        outcome.reason = Some(Reason::NoninterferenceUnchecked);
    }
    outcome
}

/// The checks alone, without what else `check` has to say. After an error there is no model.
pub(super) fn obligations(request: &Request, settings: &Settings) -> (Outcome, Option<Model>) {
    let (mut outcome, model) = load(request, settings);
    let Some(model) = model else {
        return (outcome, None);
    };
    if let Err(error) = select(&mut outcome, settings) {
        return (outcome.refused(error), None);
    }
    outcome.checks = timed(&mut outcome, "check", |outcome| {
        check::check_all(&outcome.games, &settings.check_options())
    });
    if settings.selection.action.is_none() && settings.selection.line.is_none() {
        timed(&mut outcome, "check", |outcome| {
            bounded::refute(outcome, &model, &settings.context.budget)
        });
        outcome.checks.extend(lost(&model.ledger, &outcome.checks));
    }
    outcome.checks.retain(|check| {
        settings.selection.action.is_none() || check.obligation.action == settings.selection.action
    });
    (outcome.verdict, outcome.reason) = verdict(&outcome.checks);
    (outcome, Some(model))
}

/// The last line of the ledger: a claim that an isolate answers for must have come through to a check.
fn lost(ledger: &Ledger, checks: &[Check]) -> Vec<Check> {
    let reached: FxHashSet<Span> = checks.iter().map(|check| check.obligation.span).collect();
    let missing = ledger
        .claims
        .iter()
        .filter(|(_, span, account)| *account == Account::Checked && !reached.contains(span));
    let skip = |&(kind, span, _): &(ClaimKind, Span, Account)| Check {
        obligation: Obligation {
            kind: kind.into(),
            label: None,
            span,
            action: None,
            isolate: None,
        },
        status: Status::Skipped(Reason::LostObligation),
    };
    missing.map(skip).collect()
}

/// Turns the obligations that were not asked for into assumptions.
fn select(outcome: &mut Outcome, settings: &Settings) -> Result<(), Diagnostic> {
    let Outcome { games, sources, .. } = outcome;
    if let Some(name) = &settings.selection.action {
        for game in games.iter_mut() {
            game.actions.retain(|round| round.name() == name);
            game.properties
                .iter_mut()
                .for_each(|claim| claim.duty = Duty::Assume);
            game.omitted.clear();
        }
        games.retain(|game| !game.actions.is_empty());
        if games.is_empty() {
            return Err(Diagnostic::error(format!(
                "`{name}` is not an exported action"
            )));
        }
    }
    let Some((file, line)) = &settings.selection.line else {
        return Ok(());
    };
    let is_asked = |span: Span| {
        sources.file(span.file).path.file_name() == file.file_name() && sources.line(span) == *line
    };
    let mut found = false;
    let mut asked = |claim: &Claim| {
        found |= claim.duty != Duty::Assume && is_asked(claim.fact.span);
        is_asked(claim.fact.span)
    };
    for game in games.iter_mut() {
        game.properties
            .iter_mut()
            .chain(&mut game.invariants)
            .filter(|claim| !asked(claim))
            .for_each(|claim| claim.duty = Duty::Assume);
        game.omitted.retain(|omitted| is_asked(omitted.span));
        let any_goal = game.goals().next().is_some();
        for round in game.rounds_mut() {
            round.edit(|mut next| {
                if let MoveKind::Assert(claim) = &next.kind
                    && !asked(claim)
                {
                    if any_goal {
                        return Vec::new();
                    }
                    next.kind = MoveKind::Assume(claim.fact.formula.clone());
                }
                vec![next]
            });
        }
    }
    match found || games.iter().any(|game: &Game| !game.omitted.is_empty()) {
        true => Ok(()),
        false => Err(Diagnostic::error(format!(
            "no obligation starts at {}:{line}",
            file.display()
        ))),
    }
}

pub(super) fn verdict(checks: &[Check]) -> (Verdict, Option<Reason>) {
    if checks.iter().any(Check::fails) {
        return (Verdict::NotInductive, None);
    }
    let open = checks.iter().find_map(|check| match &check.status {
        Status::Unknown(reason) if check.obligation.kind == ObligationKind::Goal => Some(
            Reason::GoalOpen(Box::new(check.obligation.clone()), Box::new(reason.clone())),
        ),
        Status::Unknown(reason) => Some(reason.clone()),
        Status::Skipped(reason) => Some(Reason::Skipped(Box::new(reason.clone()))),
        Status::Pass | Status::Fail(_) => None,
    });
    (
        if open.is_some() {
            Verdict::Unknown
        } else {
            Verdict::Safe
        },
        open,
    )
}
