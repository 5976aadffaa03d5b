//! The result of eliminating one of B's inputs.

use crate::logic::Term;
use crate::solve::clause::{Clause, conjunction};

/// What B may choose at one input, as formulas over the constants of an [entry](super::entry).
///
/// In Ackermann's lemma, the safe choices lie between `~F` and `G`. Those are `required` and
/// `allowed`.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// The entries that are safe to include, all at once.
    pub allowed: Vec<Clause>,
    /// What B must include. It matters apart from `allowed` only if that is an approximation.
    pub required: Term,
    /// The same, with what B must include because of other entries. It mentions the input itself.
    pub induced: Term,
    /// What is true wherever any safe choice is, if that is known. A strategy that it implies is
    /// weakest.
    pub necessary: Option<Term>,
    /// Whether a safe choice may have entries that `allowed` leaves out.
    pub approximate: bool,
}

impl Bounds {
    /// The bounds under which a choice is safe exactly if it stays within `allowed`.
    pub fn exactly(allowed: Vec<Clause>) -> Self {
        Self {
            necessary: Some(conjunction(&allowed)),
            allowed,
            required: Term::bool(false),
            induced: Term::bool(false),
            approximate: false,
        }
    }

    /// The strategy: the entries that B includes.
    pub fn formula(&self) -> Term {
        let allowed = conjunction(&self.allowed);
        let required = self.approximate.then(|| self.required.clone());
        Term::or([allowed].into_iter().chain(required))
    }
}

/// Whether a result is equivalent to what it was computed from. Once lost, that is not regained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Exact,
    /// It may be stronger than it need be. So it still proves a win, but no loss and no optimum.
    Approximate,
}

impl Precision {
    pub fn is_exact(self) -> bool {
        self == Self::Exact
    }
}
