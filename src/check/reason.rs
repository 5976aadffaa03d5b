//! Why a question stays open.

use super::Obligation;
use crate::game::ReplayError;
use crate::model::Gap;
use crate::smt::{Limit, Stop, Unknown};

/// Why an obligation, a goal or a whole command has the answer `unknown`. `report` words it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// The solver has no answer, or the budget has ended.
    Solver(Unknown),
    Gap(Gap),

    /// That reason, which might not stand if the search had gone past this limit.
    Limited(Box<Reason>, Limit),

    // Of `check`.
    SpuriousCounterexample,
    /// The ledger has a claim for which no obligation was posed.
    LostObligation,
    Skipped(Box<Reason>),
    /// A skipped obligation that the bounded search does not break either.
    Unrefuted(Box<Reason>, Explored),
    NoninterferenceUnchecked,
    /// Why model checking has no answer by abstraction, and why it has none by inference.
    ModelCheckingOpen(Box<Reason>, Box<Reason>),
    /// The abstraction breaks the claim after so many actions, and no run is found that does.
    AbstractFault(usize),
    /// Model checking ends at the first run that breaks a claim.
    BrokenElsewhere,
    AbstractionTooLarge,

    // Of the bounded search.
    StructureTooLarge,
    /// The solver has a run that loses, and the interpreter does not agree.
    Unconfirmed(ReplayError),
    /// How far it came, and what ended it before its depth.
    NoShortRun(Option<Explored>, Option<Box<Reason>>),
    /// That reason, and then the same of the search for a lasso.
    NoShortLasso(Box<Reason>, Option<Explored>, Option<Box<Reason>>),
    /// The isolates do not make one program, for this error.
    NoWholeModel(String),
    /// The engines find a violation that no concrete run shows.
    OnlyInAbstraction,

    // Of inference.
    NoLearner,
    NoShortProof,
    LanguagesExhausted,
    InductionUndecided,
    PreconditionsTooLarge,
    PreconditionsTooHard,

    // Of the invariants of a temporal proof.
    /// A run of the proof's game, of this many rounds, breaks the obligation.
    ProofLost(Box<Obligation>, usize),
    /// The obligation fails as the proof stands, and why no lemmas were found for it.
    ProofOpen(Box<Obligation>, Box<Reason>),
    ProofIncluded,

    // Of goals.
    NoWitness,
    GoalOpen(Box<Obligation>, Box<Reason>),
    /// No choice of B reaches the goal.
    GoalOutOfReach(GoalName),
    /// None of the safe strategies that were found does.
    GoalMissed(GoalName),
    /// The emitted model does not.
    GoalLost(Box<Obligation>),

    // Of synthesis and repair.
    NoStrategy,
    LossUnconfirmed,
    NoGuard,
    NoRepair(Box<Reason>),

    // Of the last check of what is emitted.
    /// The first error in the emitted text.
    EmittedInvalid(String),
    EmittedNotInductive,
    PropertyUnproved,
    ChoiceMayBeEmpty,
    StrategyMisfits,
    /// The name of the hidden symbol.
    ReadsHidden(String),
}

/// The runs that a bounded search has tried in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Explored {
    pub actions: usize,
    /// Whether the game has loops, which the search does not enter.
    pub avoids_loops: bool,
}

/// How a message names a goal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum GoalName {
    Label(String),
    Line(usize),
}

impl Reason {
    /// Names the limit that cut the search short.
    pub fn at(self, limit: Limit) -> Self {
        Self::Limited(Box::new(self), limit)
    }
}

impl From<Stop> for Reason {
    fn from(stop: Stop) -> Self {
        Self::Solver(stop.into())
    }
}

impl From<Unknown> for Reason {
    fn from(unknown: Unknown) -> Self {
        Self::Solver(unknown)
    }
}
