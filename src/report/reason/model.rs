//! The words for where a program or a replay falls short of the author's model.

use std::fmt::{Display, Formatter, Result};

use crate::game::ReplayError;
use crate::model::{Gap, SecretGap};

impl Display for Gap {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::NoLivenessProof => write!(
                f,
                "a temporal property needs a proof, such as one by `l2s` or `ranking`"
            ),
            Self::RecursiveDefinition => write!(
                f,
                "no recursion schema shows that this definition is well founded"
            ),
            Self::Tactics => write!(f, "its proof uses tactics"),
            Self::Tactic(name) => write!(f, "Trellis does not run `{name}`"),
            Self::Schema => write!(
                f,
                "a run is not checked against the schemata that proofs use"
            ),
            Self::Sorry => write!(f, "`sorry` is no proof"),
            Self::InfiniteSort(name) => write!(
                f,
                "the proof takes `{name}` to be finite, and it is no `finite type`"
            ),
            Self::Monitor(name) => write!(
                f,
                "`{name}` belongs to the monitor, and only the proof's invariants may read it"
            ),
            Self::NotFresh(name) => write!(
                f,
                "the proof chooses the meaning of `{name}`, which is not free to choose"
            ),
            Self::ForeignInvariant => write!(
                f,
                "its proof uses an invariant that this isolate may not assume"
            ),
            Self::LateStart(name) => write!(
                f,
                "an initializer changes `{name}` by a call, so the run that another isolate's \
                 temporal property speaks of starts earlier"
            ),
            Self::Method(method) => write!(f, "the isolate asks for `method = {method}`"),
            Self::Thunk => write!(f, "the isolate has a thunk"),
            Self::ThunkBody => write!(f, "the body of a thunk is not checked"),
            Self::Loop => write!(f, "a loop is known only by its invariants"),
            Self::InvalidCode => write!(f, "this code has an error"),
            Self::Theory(name) => write!(f, "Trellis does not know the theory `{name}`"),
            Self::Operator(name) => write!(f, "Trellis does not know the operator `{name}`"),
            Self::AssignedBound(name) => write!(f, "`{name}` bounds a range, and is assigned here"),
            Self::UnseenWrite { isolate, symbol } => write!(
                f,
                "isolate `{isolate}` reads `{symbol}`, but does not see this change to it"
            ),
            Self::Callback { isolate, action } => {
                match action {
                    Some(action) => write!(f, "`{action}`")?,
                    None => write!(f, "this initializer")?,
                }
                write!(
                    f,
                    " calls back into isolate `{isolate}` in the middle of its code, \
                     and the isolate does not see that"
                )
            }
            Self::Unowned { call: None } => write!(f, "no isolate proves it"),
            Self::Unowned { call: Some(action) } => {
                write!(f, "no isolate proves it at some call of `{action}`")
            }
            Self::Circular => write!(f, "its proof assumes a claim that rests on it"),
            Self::Secret(gap) => gap.fmt(f),
        }
    }
}

impl Display for SecretGap {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::NativeCode => "native code may pass a secret on",
            Self::Constrained => {
                "a secret reaches a symbol that is known only by a constraint, such as a `some`"
            }
            Self::OutOfStep => {
                "a secret can steer a branch in which an agent sees several changes, \
                 and then the two runs cannot be compared step by step"
            }
            Self::ShownInLoop => {
                "a secret may show in a loop, which is known only by its invariants"
            }
            Self::BlocksLoop => {
                "a secret may block one run alone in a loop, or after one that agents observe"
            }
            Self::BlocksInitializer => {
                "a secret may block the initializer in one run alone, \
                 and an initializer cannot be skipped"
            }
        })
    }
}

impl Display for ReplayError {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Abstraction(gap) => return gap.fmt(f),
            Self::MisplacedInitializer => "a play starts with the initializer, and runs it once",
            Self::BreaksAxiom => "the play breaks an axiom",
            Self::BreaksAssumption => "the play breaks an assumption",
            Self::Undetermined => {
                "an assumption ranges over an infinite sort, so a finite replay cannot confirm it"
            }
            Self::NoReturn => "the replay cannot confirm that the state returns",
            Self::UndeterminedInTime => "a finite replay does not determine a temporal formula",
            Self::NoViolation => "the replay finds no violation",
        })
    }
}
