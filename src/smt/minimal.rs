//! Structures with the fewest elements.

use super::{Answer, Solver};
use crate::logic::{Origin, Sort, Structure, Symbol, Term};

/// A step that the solver finds harder than this is not worth waiting for.
const EFFORT: u32 = 2000;

impl Solver {
    /// After `Sat`: a structure in which each uninterpreted sort, in turn, is as small as it can be.
    pub fn smallest_structure(&mut self) -> Option<Structure> {
        self.small_structure(1, EFFORT)
    }

    /// The same, where `least` elements are few enough, and each step gets this effort.
    pub fn small_structure(&mut self, least: usize, effort: u32) -> Option<Structure> {
        let mut best = self.structure()?;
        let sorts: Vec<Sort> = best
            .universes()
            .map(|(sort, _)| sort.clone())
            .filter(Sort::is_uninterpreted)
            .collect();
        let (usual, assumptions) = (self.effort(), self.assumptions().to_vec());
        self.set_effort(Some(effort));
        self.scoped(|solver| {
            assumptions
                .iter()
                .for_each(|assumption| solver.assert(assumption));
            for sort in &sorts {
                for size in least..best.universe(sort).size() {
                    if solver.check(&[at_most(sort, size)]) == Answer::Sat
                        && let Some(smaller) = solver.structure()
                    {
                        best = smaller;
                        break;
                    }
                }
                solver.assert(&at_most(sort, best.universe(sort).size()));
            }
        });
        self.set_effort(usual);
        Some(best)
    }
}

/// That a sort has at most this many elements.
pub fn at_most(sort: &Sort, size: usize) -> Term {
    let element =
        |i| Symbol::introduced(sort.name(), Origin::Element(i), Vec::new(), sort.clone()).at(&[]);
    Term::domain_closure(sort, &(0..size).map(element).collect::<Vec<_>>())
}
