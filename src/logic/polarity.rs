//! The two pairs of duals that let one piece of code serve a formula and its negation.

use std::ops::Not;

use super::Quantifier;

/// Whether a subformula stands under an even number of negations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Polarity {
    Positive,
    Negative,
}

impl Polarity {
    pub fn is_positive(self) -> bool {
        self == Self::Positive
    }
}

impl Not for Polarity {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Junction {
    And,
    Or,
}

impl Junction {
    /// The junction of which `value` is the neutral element.
    pub fn with_unit(value: bool) -> Self {
        if value { Self::And } else { Self::Or }
    }

    /// The value of this junction of nothing.
    pub fn unit(self) -> bool {
        self == Self::And
    }

    pub fn dual(self) -> Self {
        Self::with_unit(!self.unit())
    }
}

impl Quantifier {
    /// The junction that this quantifier is over a finite universe, and distributes over.
    pub fn junction(self) -> Junction {
        Junction::with_unit(self == Self::Forall)
    }
}
