//! The incremental solver that the rest of Trellis sees.

use super::z3_backend::Z3Backend;
use super::{Budget, Stop};
use crate::logic::{Structure, Term};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Sat,
    Unsat,
    Unknown(Unknown),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unknown {
    #[error(transparent)]
    Stopped(#[from] Stop),
    #[error("the solver did not decide within its share of the work")]
    Effort,
    #[error("the solver ran out of memory")]
    Memory,
    #[error("the solver gave up ({0})")]
    GaveUp(String),
}

/// A stack of closed formulas. It belongs to the thread that made it.
pub struct Solver {
    budget: Budget,
    effort: Option<u32>,
    backend: Z3Backend,
}

impl Solver {
    pub fn new(budget: &Budget) -> Self {
        Self { budget: budget.clone(), effort: None, backend: Z3Backend::default() }
    }

    pub fn assuming<'t>(budget: &Budget, formulas: impl IntoIterator<Item = &'t Term>) -> Self {
        let mut solver = Self::new(budget);
        formulas.into_iter().for_each(|formula| solver.assert(formula));
        solver
    }

    /// Limits each later check to an amount of work, in units of roughly a millisecond. Unlike a deadline, it gives
    /// the same answers on every run.
    pub fn set_effort(&mut self, effort: Option<u32>) {
        self.effort = effort;
    }

    pub fn effort(&self) -> Option<u32> {
        self.effort
    }

    pub fn assert(&mut self, formula: &Term) {
        self.backend.assert(formula);
    }

    /// Runs `work`, and then forgets what it asserted.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.backend.push();
        let result = work(self);
        self.backend.pop();
        result
    }

    /// Whether the asserted formulas and the closed `assumptions` hold together in some structure.
    pub fn check(&mut self, assumptions: &[Term]) -> Answer {
        match self.budget.remains() {
            Ok(()) => self.backend.check(assumptions, &self.budget, self.effort),
            Err(stop) => Answer::Unknown(stop.into()),
        }
    }

    /// Whether the asserted formulas are proved to imply a closed formula.
    pub fn proves(&mut self, formula: &Term) -> bool {
        formula.is_true()
            || self.scoped(|solver| {
                solver.assert(&formula.not());
                solver.check(&[]) == Answer::Unsat
            })
    }

    /// After `Unsat`: assumptions that suffice for it, in the order given.
    pub fn core(&self) -> Vec<Term> {
        self.backend.core()
    }

    /// After `Sat`: a structure for every symbol of the formulas, unless it is too large to list.
    pub fn structure(&self) -> Option<Structure> {
        self.backend.structure()
    }
}
