//! The incremental solver that the rest of Trellis sees.

mod turns;

use std::ops::RangeInclusive;

use super::native::Native;
use super::work::Work;
use super::z3_thread::Z3Thread;
use super::{Answer, Budget, Unknown};
use crate::logic::{Structure, Term};
use turns::LIMITS;

/// A stack of closed formulas, and the backends that [take turns](turns) on questions about them.
/// It belongs to the thread that made it.
pub struct Solver {
    budget: Budget,
    /// The most work on one check.
    effort: Option<u32>,
    /// The most work on all checks together.
    allowance: u32,
    /// The efforts of the first and the last turn, where no one effort is set.
    turns: RangeInclusive<u32>,
    formulas: Vec<Term>,
    /// Those of the last check.
    assumptions: Vec<Term>,
    native: Native,
    /// Started when it is first needed.
    z3: Option<Z3Thread>,
    slicer_work: Work,
    source: Source,
}

/// What gave the last answer.
enum Source {
    Native,
    Z3,
    /// The slicer, with this model.
    Model(Structure),
    /// The slicer, which refuted the formulas and assumptions at these positions.
    Slice(Vec<usize>),
}

impl Solver {
    /// A solver without formulas, whose checks only the budget bounds.
    pub fn new(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            effort: None,
            allowance: u32::MAX,
            turns: LIMITS.first_turn..=u32::MAX,
            formulas: Vec::new(),
            assumptions: Vec::new(),
            native: Native::default(),
            z3: None,
            slicer_work: Work::default(),
            source: Source::Native,
        }
    }

    /// A new solver in which these formulas are asserted.
    pub fn assuming<'t>(budget: &Budget, formulas: impl IntoIterator<Item = &'t Term>) -> Self {
        let mut solver = Self::new(budget);
        solver.formulas.extend(formulas.into_iter().cloned());
        solver
    }

    /// Limits each later check to an amount of work, in units of roughly a millisecond. Unlike a
    /// deadline, it gives the same answers on every run.
    pub fn set_effort(&mut self, effort: Option<u32>) {
        self.effort = effort;
    }

    /// As [`set_effort`](Self::set_effort).
    pub fn with_effort(mut self, effort: u32) -> Self {
        self.effort = Some(effort);
        self
    }

    /// Limits the work of all checks together. The check that passes the limit is finished, and
    /// later ones answer [`Unknown::Effort`] at once.
    pub fn with_allowance(self, allowance: u32) -> Self {
        Self { allowance, ..self }
    }

    pub fn allowance(&self) -> u32 {
        self.allowance
    }

    /// As [`with_allowance`](Self::with_allowance). The work so far counts against it.
    pub fn set_allowance(&mut self, allowance: u32) {
        self.allowance = allowance;
    }

    /// Lets the backends take only turns of these efforts. Other turns have other seeds.
    pub fn with_turns(self, turns: RangeInclusive<u32>) -> Self {
        Self { turns, ..self }
    }

    pub(super) fn formulas(&self) -> &[Term] {
        &self.formulas
    }

    pub(super) fn assumptions(&self) -> &[Term] {
        &self.assumptions
    }

    pub fn effort(&self) -> Option<u32> {
        self.effort
    }

    /// Adds a closed formula, until the end of the enclosing [`scoped`](Self::scoped).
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
    /// Without an effort or a last turn, it goes on until it knows or the budget ends.
    pub fn check(&mut self, assumptions: &[Term]) -> Answer {
        let Some(journal) = self.budget.journal() else {
            return self.decide(assumptions);
        };
        let number = journal.asked(&[&self.formulas, assumptions].concat());
        let answer = self.decide(assumptions);
        journal.answered(number, &answer);
        answer
    }

    fn decide(&mut self, assumptions: &[Term]) -> Answer {
        if let Err(stop) = self.budget.remains() {
            return Answer::Unknown(stop.into());
        }
        if self.spent() > self.allowance {
            return Answer::Unknown(Unknown::Effort);
        }
        self.assumptions = assumptions.to_vec();
        self.run_backends()
    }

    /// Whether these closed formulas are proved to contradict the asserted ones.
    pub fn refutes(&mut self, formulas: &[Term]) -> bool {
        self.scoped(|solver| {
            solver.formulas.extend_from_slice(formulas);
            solver.check(&[]) == Answer::Unsat
        })
    }

    /// After `Unsat`, in the same scope: the positions of assumptions that suffice for it, in
    /// ascending order. Fewer may suffice too.
    pub fn core(&self) -> Vec<usize> {
        let asserted = self.formulas.len();
        let positions = 0..self.assumptions.len();
        match (&self.source, &self.z3) {
            (Source::Z3, Some(z3)) => z3.core(&self.budget).unwrap_or_else(|| positions.collect()),
            (Source::Slice(slice), _) => positions
                .filter(|position| slice.contains(&(asserted + position)))
                .collect(),
            _ => positions
                .filter(|position| self.native.uses(asserted + position))
                .collect(),
        }
    }

    /// After `Sat`, in the same scope: a structure for every symbol of the formulas, unless it is
    /// too large to list.
    pub fn structure(&self) -> Option<Structure> {
        let formulas = || self.formulas.iter().chain(&self.assumptions);
        match (&self.source, &self.z3) {
            (Source::Model(model), _) => Some(model.clone()),
            (Source::Z3, Some(z3)) => z3.structure(formulas().cloned().collect(), &self.budget),
            _ => Some(self.native.structure(&Term::symbols_of(formulas()))),
        }
    }

    /// The work of all checks so far, by every backend, in units of effort.
    pub fn spent(&self) -> u32 {
        self.work().effort()
    }

    pub(super) fn work(&self) -> Work {
        let mut work = self.slicer_work;
        work.native_steps += self.native.steps();
        work.z3_steps += self.z3.as_ref().map_or(0, Z3Thread::steps);
        work
    }
}
