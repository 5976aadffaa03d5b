//! Structures with the fewest elements.

use super::{Answer, Solver};
use crate::logic::{Sort, Structure, Symbol, Term, Var};

/// A step that the solver finds harder than this is not worth waiting for.
const EFFORT: u32 = 2000;

impl Solver {
    /// After `Sat` without assumptions: a structure in which each uninterpreted sort, in turn, is as small as it
    /// can be.
    pub fn smallest_structure(&mut self) -> Option<Structure> {
        let mut best = self.structure()?;
        let sorts: Vec<Sort> = best.universes().map(|(sort, _)| sort.clone()).filter(Sort::is_uninterpreted).collect();
        let effort = self.effort();
        self.set_effort(Some(EFFORT));
        self.scoped(|solver| {
            for sort in &sorts {
                for size in 1..best.universe(sort).size() {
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
        self.set_effort(effort);
        Some(best)
    }
}

/// That a sort has at most this many elements.
fn at_most(sort: &Sort, size: usize) -> Term {
    let any = Var::new("X", sort.clone()).term();
    let element = |i| Symbol::constant(format!("{sort}@element{i}"), sort.clone()).at(&[]);
    Term::or((0..size).map(|i| any.equals(&element(i)))).closed()
}
