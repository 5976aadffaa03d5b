//! Structures with the fewest elements.
//!
//! Sort by sort, each size below that of the best model so far is tried, from the least. The size
//! that is found stays as a bound while the later sorts shrink, so the result is least in the
//! lexicographic order. Ivy makes its counterexamples small in this way (Padon, McMillan, Panda,
//! Sagiv and Shoham, "Ivy: Safety Verification by Interactive Generalization", PLDI 2016).

use super::{Answer, Solver};
use crate::logic::{Origin, Sort, Structure, Symbol, Term};

struct Limits {
    /// A size that the solver finds harder than this is passed over.
    effort_per_size: u32,
}

const LIMITS: Limits = Limits {
    effort_per_size: 2000,
};

impl Solver {
    /// After `Sat`: a structure in which each uninterpreted sort, in turn, is as small as can be.
    pub fn smallest_structure(&mut self) -> Option<Structure> {
        self.small_structure(1, LIMITS.effort_per_size)
    }

    /// The same, where `least` elements are few enough, and each size gets this effort.
    pub fn small_structure(&mut self, least: usize, effort: u32) -> Option<Structure> {
        let mut best = self.structure()?;
        let sorts = best.universes().map(|(sort, _)| sort.clone());
        let sorts: Vec<Sort> = sorts.filter(Sort::is_uninterpreted).collect();
        let (usual, assumptions) = (self.effort(), self.assumptions().to_vec());
        self.set_effort(Some(effort));
        self.scoped(|solver| {
            for assumption in &assumptions {
                solver.assert(assumption);
            }
            for sort in &sorts {
                let mut sizes = least..best.universe(sort).size();
                if let Some(smaller) = sizes.find_map(|size| solver.structure_within(sort, size)) {
                    best = smaller;
                }
                solver.assert(&at_most(sort, best.universe(sort).size()));
            }
        });
        self.set_effort(usual);
        Some(best)
    }

    fn structure_within(&mut self, sort: &Sort, size: usize) -> Option<Structure> {
        match self.check(&[at_most(sort, size)]) {
            Answer::Sat => self.structure(),
            Answer::Unsat | Answer::Unknown(_) => None,
        }
    }
}

/// That a sort has at most this many elements.
pub fn at_most(sort: &Sort, size: usize) -> Term {
    let element =
        |i| Symbol::introduced(sort.name(), Origin::Element(i), Vec::new(), sort.clone()).at(&[]);
    Term::domain_closure(sort, &(0..size).map(element).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{node, terms};
    use crate::smt::Budget;

    #[test]
    fn constants_that_need_not_differ_become_one_element() {
        let [a, b, c] = terms(["a", "b", "c"]);
        let mut solver = Solver::new(&Budget::default());
        let path = [a.equals(&b).not(), b.equals(&c).not()];
        assert_eq!(solver.check(&path), Answer::Sat);
        let size = |model: Option<Structure>| model.unwrap().universe(&node()).size();
        assert_eq!(size(solver.structure()), 3);
        assert_eq!(size(solver.smallest_structure()), 2);
    }
}
