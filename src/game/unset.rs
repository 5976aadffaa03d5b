//! The local variables of a play that still have the arbitrary value that they were born with.
//!
//! Where a move reads such a value, it may decide the play, and no assignment shows it. So the play notes it.

use super::{Event, EventKind, Input, Move, MoveKind, Role};
use crate::logic::{Structure, Symbol};
use crate::source::Span;

/// Each with the place of its declaration.
#[derive(Default)]
pub struct Unset(Vec<(Symbol, Span)>);

impl Unset {
    /// An event for each unset local that the move is the first to read. `state` is the one before the move.
    pub fn read_by(&mut self, next: &Move, state: &Structure) -> Vec<Event> {
        let read = match &next.kind {
            MoveKind::Input(Input {
                symbol,
                role: Role::Local,
                ..
            }) => {
                self.0.push((symbol.clone(), next.span));
                return Vec::new();
            }
            MoveKind::Update(update) => &update.body,
            MoveKind::Assume(formula) | MoveKind::Fork(formula, ..) => formula,
            MoveKind::Assert(claim) => &claim.fact.formula,
            MoveKind::Input(_) | MoveKind::Call(..) | MoveKind::Abstraction(_) => {
                return Vec::new();
            }
        };
        let found = self.0.extract_if(.., |(local, _)| read.mentions(local));
        let events = found.map(|(local, span)| {
            let entries = state.entries(&local);
            Event {
                span,
                kind: EventKind::Started(local, entries),
            }
        });
        let events = events.collect();
        if let MoveKind::Update(update) = &next.kind {
            self.0.retain(|(local, _)| *local != update.symbol);
        }
        events
    }
}
