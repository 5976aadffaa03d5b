//! The incremental solver that the rest of Trellis sees.

use super::native::Native;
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

/// The effort of the first turn of each backend. Later turns are longer.
const FIRST_TURN: u32 = 400;

/// A stack of closed formulas. It belongs to the thread that made it.
///
/// The native backend goes first where it applies, and takes turns with Z3 on a question that stays open.
pub struct Solver {
    budget: Budget,
    effort: Option<u32>,
    formulas: Vec<Term>,
    assumptions: Vec<Term>,
    native: Native,
    z3: Option<Z3Backend>,
    answered_natively: bool,
}

impl Solver {
    pub fn new(budget: &Budget) -> Self {
        let (formulas, assumptions, native) = Default::default();
        Self { budget: budget.clone(), effort: None, formulas, assumptions, native, z3: None, answered_natively: false }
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

    pub fn with_effort(mut self, effort: u32) -> Self {
        self.effort = Some(effort);
        self
    }

    pub fn effort(&self) -> Option<u32> {
        self.effort
    }

    pub fn assert(&mut self, formula: &Term) {
        self.formulas.push(formula.clone());
    }

    /// Runs `work`, and then forgets what it asserted.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.formulas.len();
        let result = work(self);
        self.formulas.truncate(length);
        result
    }

    /// Whether the asserted formulas and the closed `assumptions` hold together in some structure.
    pub fn check(&mut self, assumptions: &[Term]) -> Answer {
        if let Err(stop) = self.budget.remains() {
            return Answer::Unknown(stop.into());
        }
        self.assumptions = assumptions.to_vec();
        if self.native.pose(self.formulas.iter().chain(assumptions)).is_none() {
            return if self.effort.is_some() { self.ask_z3(self.effort) } else { self.persist_with_z3() };
        }
        let mut turn = self.effort.unwrap_or(FIRST_TURN);
        loop {
            self.answered_natively = true;
            match self.native.solve(&self.budget, turn) {
                Answer::Unknown(Unknown::Effort) if self.effort.is_none() => {}
                Answer::Unknown(Unknown::Memory | Unknown::GaveUp(_)) if self.effort.is_none() => {
                    return self.persist_with_z3();
                }
                answer => return answer,
            }
            match self.ask_z3(Some(turn / 3)) {
                Answer::Unknown(_) => turn = turn.saturating_mul(3),
                answer => return answer,
            }
        }
    }

    /// Z3's time on one question varies wildly with its settings, so several short tries beat one long one.
    fn persist_with_z3(&mut self) -> Answer {
        let (mut turn, mut given_up) = (FIRST_TURN / 8, 0);
        loop {
            match self.ask_z3(Some(turn)) {
                Answer::Unknown(Unknown::Effort) => turn = turn.saturating_add(turn / 3),
                Answer::Unknown(Unknown::GaveUp(_)) if given_up < 3 => given_up += 1,
                answer => return answer,
            }
        }
    }

    fn ask_z3(&mut self, effort: Option<u32>) -> Answer {
        self.answered_natively = false;
        self.z3.get_or_insert_default().check(&self.formulas, &self.assumptions, &self.budget, effort)
    }

    /// Whether these closed formulas are proved to contradict the asserted ones.
    pub fn refutes(&mut self, formulas: &[Term]) -> bool {
        self.scoped(|solver| {
            solver.formulas.extend_from_slice(formulas);
            solver.check(&[]) == Answer::Unsat
        })
    }

    /// After `Unsat`, in the same scope: the positions of assumptions that suffice for it.
    pub fn core(&self) -> Vec<usize> {
        match &self.z3 {
            Some(z3) if !self.answered_natively => z3.core(),
            _ => (0..self.assumptions.len())
                .filter(|position| self.native.uses(self.formulas.len() + position))
                .collect(),
        }
    }

    /// After `Sat`, in the same scope: a structure for every symbol of the formulas, unless it is too large to list.
    pub fn structure(&self) -> Option<Structure> {
        let formulas = || self.formulas.iter().chain(&self.assumptions);
        match &self.z3 {
            Some(z3) if !self.answered_natively => z3.structure(&formulas().cloned().collect::<Vec<_>>()),
            _ => Some(self.native.structure(&Term::symbols_of(formulas()))),
        }
    }

    /// The work of the native backend so far, in units of effort.
    pub fn spent(&self) -> u32 {
        self.native.spent()
    }
}
