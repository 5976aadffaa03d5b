//! Where a symbol or a variable comes from.
//!
//! Trellis adds many of its own to the author's. Each gets a name that no model can spell, such as
//! `n@3` or `X0'`, so that nothing is captured and a solver can tell them apart. Code asks for the
//! origin, and only printing strips the marks.

use std::fmt;

use super::Modality;

/// What a [`Symbol`](super::Symbol) stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// A global symbol of the model, an operator, a numeral or a string.
    Declared,
    /// A parameter, result or variable of an action. Each inlined call has its own numbers.
    Local(usize),
    /// The value that the original had when the action was entered.
    Old,
    /// What the environment picks at one move.
    InputOfA(usize),
    /// What the system picks at one move.
    InputOfB(usize),
    /// Bookkeeping of self-composition.
    Auxiliary(Auxiliary, usize),
    /// The value of the original at one step inside a round.
    Intermediate(usize),
    /// The value of the original after a round.
    Next,
    /// The value of the original as B saw it at one choice.
    Seen(usize),
    /// A constant that names one element of a bounded universe.
    Element(usize),
    /// `<` on numbers that are abstracted to their order.
    Order,
    /// A number that is abstracted to its place in that order.
    Numeral(i128),
    /// A temporal operator.
    Temporal(Modality),
    /// A schema or a tactic declares it. Each use of a schema has its own numbers.
    Proof(usize),
    /// State of the monitor of a liveness proof.
    Monitor(usize),
    /// Private to the algorithm that made it, which needs it only to be distinct.
    Internal,
}

/// What self-composition adds a symbol for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Auxiliary {
    /// The run takes the first branch of a fork that a secret can steer.
    Then,
    /// It takes the second.
    Else,
    /// The run is blocked by one `assume`, and skips the action.
    Refused,
    /// An observed symbol as it was after one statement.
    Glimpse,
    /// Any other copy or choice.
    Scratch,
}

/// Which of the two runs of a self-composition a symbol belongs to. Other games have the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Run {
    First,
    Second,
}

/// Follows the base name of each symbol of the second run.
pub(super) const SECOND_RUN: &str = "′";

impl Origin {
    /// The full name of a symbol of this origin.
    pub(super) fn marked(self, name: &str) -> String {
        match self {
            Self::Declared => name.to_owned(),
            Self::Local(number) => labelled(name, number),
            Self::Old => labelled(name, "old"),
            Self::InputOfA(number) => labelled(name, format_args!("A{number}")),
            Self::InputOfB(number) => labelled(name, format_args!("B{number}")),
            Self::Auxiliary(kind, number) => {
                labelled(name, format_args!("{}{number}", kind.word()))
            }
            Self::Intermediate(step) => labelled(name, format_args!("v{step}")),
            Self::Next => labelled(name, "new"),
            Self::Seen(choice) => labelled(name, format_args!("seen{choice}")),
            Self::Element(index) => labelled(name, format_args!("element{index}")),
            Self::Order => labelled(name, "order"),
            Self::Numeral(_) => labelled(name, "numeral"),
            Self::Temporal(_) => labelled(name, "temporal"),
            Self::Proof(number) => labelled(name, format_args!("proof{number}")),
            Self::Monitor(number) => labelled(name, format_args!("monitor{number}")),
            Self::Internal => labelled(name, ""),
        }
    }
}

pub(super) fn labelled(name: &str, label: impl fmt::Display) -> String {
    format!("{name}@{label}")
}

/// The inverse of [`labelled`], which leaves any other name as it is.
pub(super) fn unlabelled(name: &str) -> &str {
    name.rsplit_once('@').map_or(name, |(base, _)| base)
}

impl Auxiliary {
    fn word(self) -> &'static str {
        match self {
            Self::Then => "then",
            Self::Else => "else",
            Self::Refused => "refused",
            Self::Glimpse => "glimpse",
            Self::Scratch => "scratch",
        }
    }
}

/// Who introduced a [`Var`](super::Var).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarOrigin {
    /// Its name is one that an author may write, and is printed as it is.
    Plain,
    /// It stands for an argument that the author left out, or wrote in lower case.
    Implicit,
    /// It stands for a parameter of an enclosing object. The outermost is the 0th.
    ObjectParameter(usize),
    /// It stands for one of the witnesses of an `if some`.
    Witness(usize),
    /// An engine uses it in the formulas that it builds.
    Internal,
    /// An engine puts it into a formula that may have [`Internal`](Self::Internal) ones already.
    Scratch,
    /// In an exported transition system, it stands for what an action picks.
    Picked,
    /// It belongs to a schema, and is still to be matched.
    Pattern,
}

impl VarOrigin {
    /// The full name of a variable of this origin.
    pub(super) fn marked(self, stem: &str) -> String {
        let primes = match self {
            Self::Plain => 0,
            Self::Implicit | Self::Internal => 1,
            Self::Witness(position) => position + 1,
            Self::Scratch => 2,
            Self::ObjectParameter(position) => position + 2,
            Self::Picked => return labelled("P", stem),
            Self::Pattern => return labelled(stem, "pattern"),
        };
        format!("{stem}{}", "'".repeat(primes))
    }
}

/// A variable's name for people, and for formats that know no marks.
pub(super) fn unmarked(name: &str) -> String {
    name.replace('\'', "").replace('@', "_")
}
