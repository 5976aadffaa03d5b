//! What happens in a round that is played, as a report tells it.

use super::Input;
use crate::logic::{Literal, Symbol};
use crate::source::Span;

/// Something that a move did, with the statement that it stems from.
#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    pub kind: EventKind,
}

#[derive(Clone, Debug)]
pub enum EventKind {
    /// A player resolved a `*` or a guard. The value is the input's in
    /// [`Turn::after`](super::Turn::after).
    Chose(Input),
    /// An update changed these entries of a global or local symbol.
    Changed(Vec<Change>),
    /// A local variable is read before it is assigned. These are its entries, with their arbitrary
    /// values.
    Started(Symbol, Vec<(Vec<Literal>, Literal)>),
    /// Whether a fork took its first branch.
    Branched(bool),
    Called(String),
    Returned,
}

impl EventKind {
    pub(super) fn at(self, span: Span) -> Event {
        Event { span, kind: self }
    }
    /// The symbol whose value the event gives.
    pub fn subject(&self) -> Option<&Symbol> {
        match self {
            Self::Changed(changes) => changes.first().map(|change| &change.symbol),
            Self::Started(local, _) => Some(local),
            Self::Chose(_) | Self::Branched(_) | Self::Called(_) | Self::Returned => None,
        }
    }
}

/// One entry that an update wrote. `from` is `None` if the structure did not determine it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub symbol: Symbol,
    pub args: Vec<Literal>,
    pub from: Option<Literal>,
    pub to: Literal,
}
