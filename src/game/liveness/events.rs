//! The steps of a run: the places in a round at which the state changes.
//!
//! A temporal formula sees the state after each assignment to a global symbol. Several moves are
//! one step where the model has no state between them: a write and the new values of the symbols
//! that are defined by a constraint on it, or the jump to some later turn of a loop.

use indexmap::IndexSet;

use crate::game::{Move, MoveKind, Role};
use crate::logic::Symbol;
use crate::model::Gap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// To the run's next state.
    Single,
    /// Over any number of its states, or none.
    Leap,
}

/// Puts moves before and after each step. `around` gets the symbols that the step writes.
pub fn surround(
    moves: &mut Vec<Move>,
    dependent: &[Symbol],
    around: &mut impl FnMut(&IndexSet<Symbol>, Step) -> (Vec<Move>, Vec<Move>),
) {
    let mut rest = std::mem::take(moves).into_iter().peekable();
    while let Some(mut first) = rest.next() {
        let step = match &mut first.kind {
            MoveKind::Fork(_, then, otherwise) => {
                surround(then, dependent, around);
                surround(otherwise, dependent, around);
                None
            }
            MoveKind::Call(_, inner) => {
                surround(inner, dependent, around);
                None
            }
            MoveKind::Update(_) => Some(Step::Single),
            MoveKind::Abstraction(Gap::Loop) => Some(Step::Leap),
            _ => None,
        };
        let Some(step) = step else {
            moves.push(first);
            continue;
        };
        let span = first.span;
        let mut group = vec![first];
        while let Some(next) =
            rest.next_if(|next| next.span == span && continues(next, step, dependent))
        {
            group.push(next);
        }
        let updates = group.iter().filter_map(Move::as_update);
        let (before, after) = around(&updates.map(|own| own.symbol.clone()).collect(), step);
        moves.extend(itertools::chain!(before, group, after));
    }
}

/// Whether a move of the same statement belongs to the step at hand.
fn continues(next: &Move, step: Step, dependent: &[Symbol]) -> bool {
    let written = match &next.kind {
        MoveKind::Assume(_) => return true,
        MoveKind::Update(update) => &update.symbol,
        MoveKind::Input(input) => match &input.role {
            Role::Entries(target) => &target.symbol,
            Role::Local | Role::Branch | Role::Guard => return false,
        },
        _ => return false,
    };
    step == Step::Leap || dependent.contains(written)
}
