//! The steps of `check` for the claims that have proofs.

use indexmap::IndexMap;

use crate::check::{Check, Obligation, Status};
use crate::game::{Game, proof_games};
use crate::model::{ClaimKind, Duty, Model};

/// The games of all proofs. `games` are those of the model's programs, and leave to these what
/// they answer for.
pub fn take_over(model: &Model, games: &mut [Game]) -> Vec<Game> {
    let mut proofs = Vec::new();
    for (program, game) in model.programs.iter().zip(games) {
        if !program.proofs.properties.is_empty() {
            for property in &mut game.properties {
                property.duty = Duty::Assume;
            }
        }
        proofs.extend(proof_games(program, game));
    }
    proofs
}

/// Gives each claim a check of its own, if all obligations of its proof pass. That stands for the
/// goals that tactics left, while the invariants and premises of a temporal proof stay listed.
pub fn conclude(checks: &mut Vec<Check>) {
    let mut proved: IndexMap<Obligation, bool> = IndexMap::new();
    for check in checks.iter() {
        if let Some(claim) = claim_of(&check.obligation) {
            *proved.entry(claim).or_insert(true) &= check.passes();
        }
    }
    // A proof may also have left something that is reported at the claim itself.
    for Check { obligation, .. } in checks.iter().filter(|check| !check.passes()) {
        let at_claim = proved
            .iter_mut()
            .filter(|(claim, _)| claim.span == obligation.span);
        at_claim.for_each(|(_, is_proved)| *is_proved = false);
    }
    proved.retain(|_, is_proved| *is_proved);
    let mut pending = proved.clone();
    for check in std::mem::take(checks) {
        let claim = claim_of(&check.obligation).filter(|claim| proved.contains_key(claim));
        let is_goal = check
            .obligation
            .subgoal
            .as_ref()
            .is_some_and(|own| own.reduction().is_none());
        let is_replaced = claim.is_some() && is_goal;
        if let Some((obligation, _)) = claim.and_then(|claim| pending.swap_remove_entry(&claim)) {
            checks.push(Check {
                obligation,
                status: Status::Pass,
            });
        }
        if !is_replaced {
            checks.push(check);
        }
    }
}

/// The obligation that this one helps to prove.
fn claim_of(obligation: &Obligation) -> Option<Obligation> {
    let subgoal = obligation.subgoal.as_ref()?;
    Some(Obligation {
        action: obligation
            .action
            .clone()
            .filter(|_| subgoal.kind != ClaimKind::Property),
        isolate: obligation.isolate.clone(),
        ..Obligation::of_model(subgoal.kind.into(), subgoal.label.clone(), subgoal.id.claim)
    })
}
