//! The incremental solver that the rest of Trellis sees.

use std::ops::RangeInclusive;

use super::native::Native;
use super::tactics::{Sliced, Slicer};
use super::work::Work;
use super::z3_thread::Z3Thread;
use super::{Budget, Stop};
use crate::logic::{Structure, Term};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Sat,
    Unsat,
    Unknown(Unknown),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    Stopped(Stop),
    Effort,
    Memory,
    GaveUp(String),
}

impl From<Stop> for Unknown {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// The effort of the first turn of each backend. Later turns are longer.
const FIRST_TURN: u32 = 200;

/// A stack of closed formulas. It belongs to the thread that made it.
///
/// The native backend goes first where it applies, and takes turns with Z3 on a question that stays open.
pub struct Solver {
    budget: Budget,
    effort: Option<u32>,
    allowance: u32,
    /// The efforts of the first and the last turn, where no one effort is set.
    turns: RangeInclusive<u32>,
    formulas: Vec<Term>,
    assumptions: Vec<Term>,
    native: Native,
    z3: Option<Z3Thread>,
    slicer_work: Work,
    source: Source,
}

/// What gave the last answer.
enum Source {
    Native,
    Z3,
    Model(Structure),
    /// The positions of the formulas and assumptions that were refuted.
    Slice(Vec<usize>),
}

impl Solver {
    pub fn new(budget: &Budget) -> Self {
        let (formulas, assumptions, native) = Default::default();
        Self {
            budget: budget.clone(),
            effort: None,
            allowance: u32::MAX,
            turns: FIRST_TURN..=u32::MAX,
            formulas,
            assumptions,
            native,
            z3: None,
            slicer_work: Work::default(),
            source: Source::Native,
        }
    }

    pub fn assuming<'t>(budget: &Budget, formulas: impl IntoIterator<Item = &'t Term>) -> Self {
        let mut solver = Self::new(budget);
        formulas
            .into_iter()
            .for_each(|formula| solver.assert(formula));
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

    /// Limits the work of all checks together.
    pub fn with_allowance(self, allowance: u32) -> Self {
        Self { allowance, ..self }
    }

    pub fn allowance(&self) -> u32 {
        self.allowance
    }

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
        if self
            .native
            .pose(self.formulas.iter().chain(assumptions))
            .is_none()
        {
            return if self.effort.is_some() {
                self.ask_z3(self.effort)
            } else {
                self.persist_with_z3()
            };
        }
        self.source = Source::Native;
        let mut turn = *self.turns.start();
        let mut native = self.native.solve(&self.budget, self.effort.unwrap_or(turn));
        if self.effort.is_some() || !matches!(native, Answer::Unknown(_)) {
            return native;
        }
        let mut slicer = Slicer::new([self.formulas.as_slice(), assumptions].concat());
        loop {
            if let answer @ (Answer::Sat | Answer::Unsat | Answer::Unknown(Unknown::Stopped(_))) =
                self.ask_z3(Some(turn / 2))
            {
                return answer;
            }
            let sliced = slicer.advance(&self.budget, turn);
            self.slicer_work = self.slicer_work + std::mem::take(&mut slicer.work);
            let (source, answer) = match sliced {
                Sliced::Model(model) => (Source::Model(model), Answer::Sat),
                Sliced::Refuted => (Source::Slice(slicer.slice.clone()), Answer::Unsat),
                Sliced::Open if turn >= *self.turns.end() => {
                    return Answer::Unknown(Unknown::Effort);
                }
                Sliced::Open => {
                    turn = turn.saturating_mul(2);
                    if native == Answer::Unknown(Unknown::Effort) {
                        native = self.native.solve(&self.budget, turn);
                    }
                    (Source::Native, native.clone())
                }
            };
            self.source = source;
            if !matches!(answer, Answer::Unknown(_)) {
                return answer;
            }
        }
    }

    /// Z3's time on one question varies wildly with its settings, so several short tries beat one long one.
    fn persist_with_z3(&mut self) -> Answer {
        let (mut turn, mut given_up) = (self.turns.start() / 4, 0);
        loop {
            match self.ask_z3(Some(turn)) {
                Answer::Unknown(Unknown::Effort) if turn < self.turns.end() / 2 => turn += turn / 4,
                Answer::Unknown(Unknown::GaveUp(_)) if given_up < 3 => given_up += 1,
                answer => return answer,
            }
        }
    }

    pub(super) fn ask_z3(&mut self, effort: Option<u32>) -> Answer {
        self.source = Source::Z3;
        let seed = 3 * (self.turns.start() / FIRST_TURN).max(1).ilog2();
        // Where no other turn follows, only a search that has run away is cut off by the clock.
        let (slack, least) = if self.effort.is_some() {
            (20, 2000)
        } else {
            (2, 100)
        };
        let time = effort
            .map(|effort| std::time::Duration::from_millis(slack * u64::from(effort) + least));
        let question = [self.formulas.clone(), self.assumptions.clone()];
        self.z3.get_or_insert_with(|| Z3Thread::new(seed)).check(
            question,
            &self.budget,
            effort,
            time,
        )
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
        let (asserted, positions) = (self.formulas.len(), 0..self.assumptions.len());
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

    /// After `Sat`, in the same scope: a structure for every symbol of the formulas, unless it is too large to list.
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
        let own = Work {
            native_steps: self.native.steps(),
            z3_steps: self.z3.as_ref().map_or(0, |z3| z3.steps),
        };
        own + self.slicer_work
    }
}
