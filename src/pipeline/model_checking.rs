//! The step of `check` for games whose claims need not be inductive, as with `method = mc`.

use rustc_hash::FxHashSet;

use super::bounded::explored;
use crate::check::{Check, Counterexample, Reason, Status};
use crate::game::{Game, Play};
use crate::model::Method;
use crate::solve::Context;
use crate::solve::mc::{self, Ending};

/// Settles those checks of the game that induction has left open, if its [`Method`] asks for that.
/// A check is the game's if it has the isolate, the place and the label of one of its claims.
///
/// The laws of equality are built in. Any other schema, such as those of an order, must be among
/// the game's axioms, with its constants universally quantified: a run is confirmed against those
/// alone, so with a schema that is left out the method must be [`Method::ProofSearch`]. Each
/// universal variable of a claim and each rigid constant is an element that the abstraction tracks,
/// so `proof let X = t` is best stated as `forall X. X = t -> claim`.
pub(super) fn settle(checks: &mut [Check], game: &Game, context: &Context) {
    if game.method == Method::Induction {
        return;
    }
    let mut open = open_checks(checks, game);
    if open.is_empty() {
        return;
    }
    let places = open.iter().map(|check| check.obligation.span).collect();
    let findings = mc::decide(game, &places, context);
    for proved in open.extract_if(.., |check| {
        !findings.open.contains_key(&check.obligation.span)
    }) {
        proved.status = Status::Pass;
    }
    match findings.ending {
        Ending::Proved => {}
        Ending::Refuted(run) => blame(open, run),
        Ending::GaveUp(inference) => {
            let explored = explored(findings.searched, std::slice::from_ref(game));
            for check in open {
                let abstraction = findings.open[&check.obligation.span].clone();
                let reason =
                    Reason::ModelCheckingOpen(abstraction.into(), inference.clone().into());
                check.status = Status::Unknown(match explored {
                    Some(explored) => Reason::Unrefuted(reason.into(), explored),
                    None => reason,
                });
            }
        }
    }
}

/// The undecided checks of the game's invariants and assertions.
fn open_checks<'c>(checks: &'c mut [Check], game: &Game) -> Vec<&'c mut Check> {
    let claims: FxHashSet<_> = mc::claims(game)
        .map(|fact| (fact.span, &fact.label))
        .collect();
    let is_open = |Check { obligation, status }: &Check| {
        matches!(status, Status::Skipped(_) | Status::Unknown(_))
            && obligation.action.is_some()
            && obligation.is_about(game)
            && claims.contains(&(obligation.span, &obligation.label))
    };
    checks.iter_mut().filter(|check| is_open(check)).collect()
}

/// Fails the obligation that the run's last action breaks.
fn blame(open: Vec<&mut Check>, run: Box<Play>) {
    let last = run.turns.last().and_then(|turn| turn.action.as_deref());
    let broken = &run.violation.fact;
    for Check { obligation, status } in open {
        let is_broken = (obligation.span, &obligation.label) == (broken.span, &broken.label)
            && obligation.action.as_deref() == Some(last.unwrap_or("init"));
        *status = if is_broken {
            Status::Fail(Counterexample::Finite(run.clone()))
        } else {
            Status::Skipped(Reason::BrokenElsewhere)
        };
    }
}
