//! What a solver says of a question.

use crate::logic::Term;

/// Whether formulas hold together in some structure, finite or not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Sat,
    Unsat,
    Unknown(Unknown),
}

impl Answer {
    /// Whether it is `Sat` or `Unsat`.
    pub(super) fn is_decided(&self) -> bool {
        !matches!(self, Self::Unknown(_))
    }
}

/// Why a solver has no answer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    /// The [`Budget`](super::Budget) ended.
    Stopped(Stop),
    /// The effort or the allowance is spent. More of it may help.
    Effort,
    Memory,
    /// The native solver could not finish evaluating the formulas in a candidate model.
    StructuresTooLarge,
    /// Z3 found a model, but took the operation of this term for an arbitrary function.
    OpaqueOperation(Term),
    /// Z3 gave up, and these are its words.
    GaveUp(String),
}

/// Why a budget ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stop {
    Timeout,
    Cancelled,
}

impl From<Stop> for Unknown {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}
