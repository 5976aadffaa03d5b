//! What there is to prove, and how it turned out.

use std::sync::Arc;

use super::Reason;
use crate::game::{Game, Play};
use crate::logic::{Symbol, Term};
use crate::model::{ClaimKind, Subgoal};
use crate::smt::Infinite;
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObligationKind {
    Property,
    Invariant,
    Assertion,
    /// Some run must reach it.
    Goal,
    /// Something that an isolate's proof takes for granted.
    Premise,
}

impl From<ClaimKind> for ObligationKind {
    fn from(kind: ClaimKind) -> Self {
        match kind {
            ClaimKind::Assertion => Self::Assertion,
            ClaimKind::Invariant => Self::Invariant,
            ClaimKind::Property => Self::Property,
            ClaimKind::Premise => Self::Premise,
        }
    }
}

impl ObligationKind {
    /// The word that reports use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Property => "property",
            Self::Invariant => "invariant",
            Self::Assertion => "assertion",
            Self::Goal => "goal",
            Self::Premise => "premise",
        }
    }
}

/// One claim, for one action of one isolate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    pub kind: ObligationKind,
    pub label: Option<String>,
    pub span: Span,
    /// The exported action, or `init`. A property or a goal has none.
    pub action: Option<String>,
    pub isolate: Option<String>,
    /// Its part in the proof of a claim, if tactics have made it.
    pub subgoal: Option<Arc<Subgoal>>,
}

impl Obligation {
    /// Whether the game is the one for this obligation's actions.
    pub fn is_about(&self, game: &Game) -> bool {
        let reduction = self.subgoal.as_deref().and_then(Subgoal::reduction);
        self.isolate == game.isolate && reduction == game.reduces.as_ref()
    }

    /// One that belongs to no action and no isolate.
    pub fn of_model(kind: ObligationKind, label: Option<String>, span: Span) -> Self {
        Self {
            kind,
            label,
            span,
            action: None,
            isolate: None,
            subgoal: None,
        }
    }
}

/// The obligations that the user asked for.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub action: Option<String>,
    pub line: Option<(std::path::PathBuf, usize)>,
}

impl Selection {
    pub fn is_everything(&self) -> bool {
        self.action.is_none() && self.line.is_none()
    }
}

/// How an obligation turned out.
#[derive(Clone, Debug)]
pub enum Status {
    Pass,
    Fail(Counterexample),
    /// It was posed, and not decided.
    Unknown(Reason),
    /// Trellis lacks what its proof needs.
    Skipped(Reason),
}

/// What shows that an obligation fails.
#[derive(Clone, Debug)]
pub enum Counterexample {
    /// It starts in any state that the invariants allow, and has one turn, or none for a property.
    /// A bounded search gives a whole run.
    Finite(Box<Play>),
    Infinite(Box<Endless>),
    /// None was asked for, an interpreted sort keeps it from being replayed, or a goal is out of
    /// reach.
    Unshown,
}

/// The state before a round, in which one sort is infinite.
#[derive(Clone, Debug)]
pub struct Endless {
    pub structure: Infinite,
    pub state: Vec<Symbol>,
    pub params: Vec<Symbol>,
    pub violated: Term,
}

/// An obligation with its result.
#[derive(Clone, Debug)]
pub struct Check {
    pub obligation: Obligation,
    pub status: Status,
}

impl Check {
    pub fn passes(&self) -> bool {
        matches!(self.status, Status::Pass)
    }

    pub fn fails(&self) -> bool {
        matches!(self.status, Status::Fail(_))
    }
}

impl Status {
    /// The word that reports use.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail(_) => "fail",
            Self::Unknown(_) => "unknown",
            Self::Skipped(_) => "skipped",
        }
    }
}
