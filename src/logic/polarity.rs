//! The pairs of duals that let one piece of code serve a formula and its negation.

use std::ops::Not;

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

/// Conjunction or disjunction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Junction {
    And,
    Or,
}

impl Junction {
    /// The value of this junction of nothing. One operand of the other value decides it.
    #[inline]
    pub fn unit(self) -> bool {
        self == Self::And
    }

    pub fn dual(self) -> Self {
        match self {
            Self::And => Self::Or,
            Self::Or => Self::And,
        }
    }

    /// What it becomes when negations move inwards, by De Morgan's laws.
    pub fn with_polarity(self, polarity: Polarity) -> Self {
        match polarity {
            Polarity::Positive => self,
            Polarity::Negative => self.dual(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
}

impl Quantifier {
    pub fn dual(self) -> Self {
        match self {
            Self::Forall => Self::Exists,
            Self::Exists => Self::Forall,
        }
    }

    /// What it becomes when negations move inwards.
    pub fn with_polarity(self, polarity: Polarity) -> Self {
        match polarity {
            Polarity::Positive => self,
            Polarity::Negative => self.dual(),
        }
    }

    /// The junction that this quantifier is over a finite universe, and distributes over.
    #[inline]
    pub fn junction(self) -> Junction {
        match self {
            Self::Forall => Junction::And,
            Self::Exists => Junction::Or,
        }
    }

    /// The value of the body at which one instance decides the quantifier: true at a witness of
    /// `exists`, and false at a counterexample of `forall`.
    #[inline]
    pub fn decisive(self) -> bool {
        self == Self::Exists
    }
}
