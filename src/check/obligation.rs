//! What there is to prove, and how it turned out.

use crate::game::Play;
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObligationKind {
    Property,
    Invariant,
    Assertion,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    pub kind: ObligationKind,
    pub label: Option<String>,
    pub span: Span,
    /// The exported action, or `init`. A property has none.
    pub action: Option<String>,
    pub isolate: Option<String>,
}

/// The obligations that the user asked for.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub action: Option<String>,
    pub line: Option<(std::path::PathBuf, usize)>,
}

#[derive(Clone, Debug)]
pub enum Status {
    Pass,
    /// The counterexample starts in any state that the invariants allow, and has one turn, or none for a property.
    /// It is missing if none was asked for, or if an infinite sort keeps it from being replayed.
    Fail(Option<Box<Play>>),
    Unknown(String),
    Skipped(String),
}

#[derive(Clone, Debug)]
pub struct Check {
    pub obligation: Obligation,
    pub status: Status,
}

impl Check {
    pub fn fails(&self) -> bool {
        matches!(self.status, Status::Fail(_))
    }
}

impl Status {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail(_) => "fail",
            Self::Unknown(_) => "unknown",
            Self::Skipped(_) => "skipped",
        }
    }
}
