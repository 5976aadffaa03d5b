//! The local variables of a play that still have the arbitrary value that they were born with.
//!
//! Where a move reads such a value, it may decide the play, and no assignment shows it. So the play
//! notes it.

use super::event::{Event, EventKind};
use super::{Move, Role};
use crate::logic::{Structure, Symbol};
use crate::source::Span;

/// Each with the place of its declaration.
#[derive(Default)]
pub struct Unset(Vec<(Symbol, Span)>);

impl Unset {
    /// An event for each unset local that the move is the first to read. `state` is the one before
    /// the move.
    pub fn read_by(&mut self, next: &Move, state: &Structure) -> Vec<Event> {
        if let Some(input) = next.as_input()
            && matches!(input.role, Role::Local)
        {
            self.0.push((input.symbol.clone(), next.span));
        }
        let Some(read) = next.term() else {
            return Vec::new();
        };
        let mut events = Vec::new();
        for (local, span) in self.0.extract_if(.., |(local, _)| read.mentions(local)) {
            let entries = state.entries(&local);
            events.push(EventKind::Started(local, entries).at(span));
        }
        if let Some(update) = next.as_update() {
            self.0.retain(|(local, _)| *local != update.symbol);
        }
        events
    }
}
