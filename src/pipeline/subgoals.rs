//! Plays that break a goal which a proof by tactics leaves.
//!
//! Such a goal stands in the game in the place of its claim, and may ask for more, as it does after
//! a wrong witness. So the play is a loss only if the claim is false in it too.

use super::completing::Unfinished;
use super::losing::{is_same, lose};
use crate::game::{Ending, Game, Move, MoveKind, Play, Round, Violation};
use crate::model::Fact;
use crate::report::{Loss, Outcome};

/// As [`lose`], but the verdict stays `unknown` if a play breaks no more than a proof.
pub fn lose_claim<F>(outcome: &mut Outcome<F>, game: usize, mut plays: Vec<Play>) -> Vec<Loss> {
    let own = &outcome.games[game];
    for play in &mut plays {
        let broken = &play.violation.fact;
        if broken.subgoal.is_none() || own.attempts().any(|(fact, _)| is_same(fact, broken)) {
            continue;
        }
        if blame_claim(play, own).is_none() {
            let unfinished = Unfinished::lost(play, own);
            outcome.diagnostics.push(unfinished.warning());
            outcome.reason = Some(unfinished.reason);
            return Vec::new();
        }
    }
    lose(outcome, game, plays)
}

/// Puts the claim in the place of the broken goal, if it is false where the play ends.
fn blame_claim(play: &mut Play, game: &Game) -> Option<()> {
    let claim = claim_of(&play.violation.fact, game)?;
    let last = play.turns.last_mut()?;
    if last.after.holds(&claim.formula)? {
        return None;
    }
    play.violation = Violation::of(&claim, &last.after);
    if let Ending::Failed(violation) = &mut last.ending {
        *violation = play.violation.clone();
    }
    Some(())
}

/// The game assumes each claim that has a proof: an invariant between rounds, and an assertion
/// right after its goals.
fn claim_of(goal: &Fact, game: &Game) -> Option<Fact> {
    let subgoal = goal.subgoal.as_deref()?;
    let is_claim = |fact: &&Fact| {
        fact.subgoal.is_none() && (fact.span, &fact.label) == (subgoal.id.claim, &subgoal.label)
    };
    let mut invariants = game.invariants.iter().map(|claim| &claim.fact);
    if let Some(invariant) = invariants.find(is_claim) {
        return Some(invariant.clone());
    }
    let moves = game.rounds().flat_map(Round::all_moves);
    let is_goal =
        |next: &&Move| matches!(&next.kind, MoveKind::Assert(own) if is_same(&own.fact, goal));
    let mut rest = moves.skip_while(|next| !is_goal(next)).peekable();
    let statement = rest.peek()?.span;
    let next = rest.find(|next| !matches!(next.kind, MoveKind::Assert(_)))?;
    let (MoveKind::Assume(formula), true) = (&next.kind, next.span == statement) else {
        return None;
    };
    let label = subgoal.label.clone();
    Some(Fact {
        label,
        ..Fact::unlabelled(formula.clone(), subgoal.id.claim)
    })
}
