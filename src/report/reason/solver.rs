//! The words for why a solver has no answer.

use std::fmt::{Display, Formatter, Result};

use crate::smt::{Limit, Stop, Unknown};

impl Display for Stop {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Timeout => "time ran out",
            Self::Cancelled => "interrupted",
        })
    }
}

impl Display for Unknown {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Stopped(stop) => stop.fmt(f),
            Self::Effort => f.write_str("the solver did not decide within its share of the work"),
            Self::Memory => f.write_str("the solver ran out of memory"),
            Self::StructuresTooLarge => {
                f.write_str("the solver gave up (the structures grow too large)")
            }
            Self::OpaqueOperation(part) => {
                write!(f, "the solver gave up (it has no meaning for {part})")
            }
            Self::GaveUp(why) => write!(f, "the solver gave up ({why})"),
        }
    }
}

impl Display for Limit {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{} {}", self.most, self.counted)
    }
}
