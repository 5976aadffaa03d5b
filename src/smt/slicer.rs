//! Decides a hard conjunction by a part of it, on small universes.
//!
//! Most of a large question's formulas are no part of its refutation, and most of its models are
//! small. The slicer keeps a *slice* of the formulas, at first empty, and a bound on the size of
//! each sort, at first 1. It asks for a model of the slice within the bounds:
//!
//! - If that model satisfies all formulas, the answer is `sat`. Otherwise the simplest formula that
//!   it breaks joins the slice.
//! - If there is none, the smallest bound in the core grows by one. If the core has no bound, the
//!   slice alone is contradictory, and the answer is `unsat`.
//!
//! A model is checked against the whole, and a refutation uses a subset, so both answers are sound.
//! The slice and the bounds only grow. Between searches the slice is also tried without bounds,
//! since it is often far easier to refute than the whole.
//!
//! The bounds grow as in Claessen and Sörensson, "New Techniques that Improve MACE-style Finite
//! Model Finding" (2003). The slice is nearest to Sutcliffe and Puzis, "SRASS: A Semantic Relevance
//! Axiom Selection System" (CADE 2007).

use indexmap::IndexMap;

use super::minimal::at_most;
use super::work::Work;
use super::{Answer, Budget, Solver};
use crate::logic::{Kind, Sort, Structure, Term};

struct Limits {
    /// On the slice without bounds, Z3 gets the effort divided by this.
    z3_share: u32,
}

const LIMITS: Limits = Limits { z3_share: 3 };

/// A search that can be resumed.
pub struct Slicer {
    formulas: Vec<Term>,
    slice: Vec<usize>,
    /// The bound of each uninterpreted sort.
    sizes: IndexMap<Sort, usize>,
    work: Work,
}

/// Where a call leaves the search.
pub enum Sliced {
    /// A model of all the formulas.
    Model(Structure),
    /// The slice has no model of any size.
    Refuted,
    /// The effort is spent.
    Open,
}

impl Slicer {
    pub fn new(formulas: Vec<Term>) -> Self {
        let sorts = Term::sorts_of(&formulas).into_iter();
        let uninterpreted = sorts.filter(Sort::is_uninterpreted);
        Self {
            formulas,
            slice: Vec::new(),
            sizes: uninterpreted.map(|sort| (sort, 1)).collect(),
            work: Work::default(),
        }
    }

    /// The positions of the formulas in the slice, in the order in which they joined.
    pub fn slice(&self) -> &[usize] {
        &self.slice
    }

    /// The work since this was last asked.
    pub fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }

    /// One turn: goes on with the search, and then tries to refute the slice without bounds.
    pub fn advance(&mut self, budget: &Budget, effort: u32) -> Sliced {
        match self.search(budget, effort) {
            Sliced::Open if self.refutes_slice(budget, effort) => Sliced::Refuted,
            found => found,
        }
    }

    /// Goes on with the search on small universes.
    pub fn search(&mut self, budget: &Budget, effort: u32) -> Sliced {
        let mut solver = self.solver(budget, effort).with_allowance(effort);
        let found = loop {
            let sizes = self.sizes.iter();
            let bounds: Vec<Term> = sizes.map(|(sort, &size)| at_most(sort, size)).collect();
            let ending = match solver.check(&bounds) {
                Answer::Sat => self.extend_slice(&mut solver),
                Answer::Unsat => self.raise_bound(&solver.core()),
                Answer::Unknown(_) => Some(Sliced::Open),
            };
            if let Some(found) = ending {
                break found;
            }
        };
        self.work += solver.work();
        found
    }

    /// Adds the simplest formula that the solver's model breaks. Without one, the search ends.
    fn extend_slice(&mut self, solver: &mut Solver) -> Option<Sliced> {
        let Some(mut model) = solver.structure() else {
            return Some(Sliced::Open);
        };
        model.complete(&Term::symbols_of(&self.formulas));
        let formulas = self.formulas.iter().enumerate();
        let broken = formulas.filter(|(_, formula)| model.holds(formula) != Some(true));
        let difficulty = |formula: &Term| (quantifier_depth(&formula.nnf()), formula.size());
        let Some((position, formula)) = broken.min_by_key(|(_, formula)| difficulty(formula))
        else {
            return Some(Sliced::Model(model));
        };
        solver.assert(formula);
        self.slice.push(position);
        None
    }

    /// Raises the smallest of the bounds in a core. Without one, the search ends.
    fn raise_bound(&mut self, core: &[usize]) -> Option<Sliced> {
        let Some(&sort) = core.iter().min_by_key(|&&sort| self.sizes[sort]) else {
            return Some(Sliced::Refuted);
        };
        self.sizes[sort] += 1;
        None
    }

    fn refutes_slice(&mut self, budget: &Budget, effort: u32) -> bool {
        let mut solver = self.solver(budget, effort);
        let is_refuted = solver.check(&[]) == Answer::Unsat
            || solver.ask_z3(effort / LIMITS.z3_share) == Answer::Unsat;
        self.work += solver.work();
        is_refuted
    }

    /// A new solver that has the slice.
    fn solver(&self, budget: &Budget, effort: u32) -> Solver {
        let slice = self.slice.iter().map(|&position| &self.formulas[position]);
        Solver::assuming(budget, slice).with_effort(effort)
    }
}

/// The most blocks of quantifiers inside each other.
fn quantifier_depth(formula: &Term) -> usize {
    let quantified = formula.args().iter().filter(|arg| arg.has_quantifier());
    let inner = quantified.map(quantifier_depth).max().unwrap_or(0);
    inner + usize::from(matches!(formula.kind(), Kind::Quant(..)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{exists, node, relation, terms};

    /// The empty slice has a model in which all is false. That breaks `p(a)`, which joins. The next
    /// model breaks `forall X. ~p(X)`, which joins too. The hardest formula is never solved.
    #[test]
    fn a_refutation_leaves_out_the_hard_formula() {
        let [x, y, a] = terms(["X", "Y", "a"]);
        let mut slicer = Slicer::new(vec![
            exists(&y, relation("r", [&x, &y])).closed(),
            relation("p", [&x]).not().closed(),
            relation("p", [&a]),
        ]);
        let found = slicer.search(&Budget::default(), 10);
        assert!(matches!(found, Sliced::Refuted));
        assert_eq!(slicer.slice(), [2, 1]);
    }

    /// Each element has an edge to another one. One element is too few, and two suffice.
    #[test]
    fn the_bound_grows_until_a_model_fits() {
        let [x, y] = terms(["X", "Y"]);
        let edge = Term::and([relation("r", [&x, &y]), x.equals(&y).not()]);
        let mut slicer = Slicer::new(vec![exists(&y, edge).closed()]);
        let Sliced::Model(model) = slicer.search(&Budget::default(), 10) else {
            panic!("no model")
        };
        assert_eq!(model.universe(&node()).size(), 2);
    }
}
