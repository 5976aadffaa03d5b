//! The numbers of model checking, and the precisions of its abstraction.

use crate::logic::{Sort, Term, Universe};
use crate::smt::Limit;
use crate::solve::prove::Depth;

pub struct Limits {
    /// A claim that is larger as a tree keeps its quantifiers.
    pub skolemized: usize,
    /// The terms of a claim that a fine abstraction tracks of its own accord.
    pub foretold: Limit,
    /// The latches of one abstraction.
    pub predicates: Limit,
    /// The size of one of its circuits.
    pub circuit: Limit,
    /// A conjunction up to this size within a clause makes a clause for each part, and no gates.
    pub distributed: usize,
    /// A term with more cases gets a name, so that its uses do not multiply them.
    pub cases: usize,
    /// A universal is instantiated with all tuples of a step's constants if there are no more.
    pub tuples_of_constants: usize,
    /// Among more applications of one function, only those that differ in one argument are related.
    pub applications_in_all_pairs: usize,
    /// The pairs of untracked terms that are looked at for each law of equality.
    pub pairs: Limit,
    /// The most elements of a sort that are listed, in a coarse and in a fine abstraction.
    pub listed: [usize; 2],
    /// For IC3 on one abstraction, and again for the check of its invariant.
    pub work: Limit,
    /// For a run with the actions of an abstract fault, and else for each length of run up to that.
    pub effort_to_refute: u32,
    /// Once a run is found, a shorter one is sought among those of at most so many actions,
    pub depth_to_shorten: usize,
    /// with this effort for each length.
    pub effort_to_shorten: u32,
    /// For the claims that no abstraction proves.
    pub inference: Depth,
}

pub const LIMITS: Limits = Limits {
    skolemized: 100_000,
    foretold: Limit::new(6, "terms of a claim to track"),
    predicates: Limit::new(4000, "predicates of an abstraction"),
    circuit: Limit::new(400_000, "gates and clauses for one action"),
    distributed: 100,
    cases: 64,
    tuples_of_constants: 64,
    applications_in_all_pairs: 24,
    pairs: Limit::new(200_000, "pairs of terms"),
    listed: [16, 256],
    work: Limit::new(400_000, "thousand propagations on one abstraction"),
    effort_to_refute: 3000,
    depth_to_shorten: 12,
    effort_to_shorten: 300,
    inference: Depth::Full,
};

/// How much of a game an abstraction keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// The state at the tracked elements, and the axioms about nothing but what the game mentions.
    Coarse,
    /// Also the values of the claim's terms, each atom that the rounds test, every axiom, and
    /// larger sorts in full.
    Fine,
}

impl Precision {
    fn universe(self, sort: &Sort) -> Option<Universe> {
        let most = LIMITS.listed[self as usize].max(sort.fixed_size().unwrap_or(0));
        Universe::fixed(sort).filter(|universe| (1..=most).contains(&universe.size()))
    }

    /// Whether the sort is encoded exactly, as `bool` and enumerations always are.
    pub fn lists(self, sort: &Sort) -> bool {
        self.universe(sort).is_some()
    }

    /// All elements of a sort that it [lists](Self::lists).
    pub fn elements(self, sort: &Sort) -> Option<Vec<Term>> {
        let literal = |element| Term::literal(element, sort.clone());
        let universe = self.universe(sort)?;
        Some(universe.elements().iter().cloned().map(literal).collect())
    }
}
