//! Queries to Z3.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use z3::ast::Bool;
use z3::{Context, Params, SatResult};

use super::z3_terms::Translator;
use super::{Answer, Budget, Unknown, z3_model};
use crate::logic::{Structure, Term};

/// Z3's resource count for one unit of effort.
const STEPS_PER_EFFORT: u32 = 4000;
const MEGABYTES: u32 = 4096;

pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

pub struct Z3Backend {
    solver: z3::Solver,
    translator: Translator,
    /// The asserted formulas, and those that are tied to a switch.
    formulas: Vec<(Term, Option<Bool>)>,
    frames: Vec<usize>,
    assumed: Vec<(Term, Bool)>,
    effort: Option<u32>,
}

impl Default for Z3Backend {
    fn default() -> Self {
        let solver = z3::Solver::new();
        let mut params = Params::new();
        // Z3 would otherwise take over the signal while it runs.
        params.set_bool("ctrl_c", false);
        params.set_u32("max_memory", MEGABYTES);
        solver.set_params(&params);
        let (formulas, frames, assumed) = Default::default();
        Self { solver, translator: Translator::default(), formulas, frames, assumed, effort: None }
    }
}

impl Z3Backend {
    pub fn assert(&mut self, formula: &Term) {
        self.add(formula, None);
    }

    fn add(&mut self, formula: &Term, switch: Option<Bool>) {
        let translated = self.translator.formula(formula);
        self.solver.assert(switch.as_ref().map_or(translated.clone(), |switch| switch.implies(&translated)));
        self.translator.bounds(formula).iter().for_each(|bound| self.solver.assert(bound));
        self.formulas.push((formula.clone(), switch));
    }

    pub fn push(&mut self) {
        self.solver.push();
        self.frames.push(self.formulas.len());
    }

    pub fn pop(&mut self) {
        if let Some(length) = self.frames.pop() {
            self.solver.pop(1);
            self.formulas.truncate(length);
        }
    }

    fn switch(&mut self, assumption: &Term) -> Bool {
        let tied = self.formulas.iter().filter(|(formula, _)| formula == assumption);
        tied.filter_map(|(_, switch)| switch.clone()).next().unwrap_or_else(|| {
            let switch = Bool::fresh_const("switch");
            self.add(assumption, Some(switch.clone()));
            switch
        })
    }

    pub fn check(&mut self, assumptions: &[Term], budget: &Budget, effort: Option<u32>) -> Answer {
        if effort != self.effort {
            let mut params = Params::new();
            params.set_u32("rlimit", effort.map_or(0, |effort| effort.saturating_mul(STEPS_PER_EFFORT)));
            self.solver.set_params(&params);
            self.effort = effort;
        }
        self.assumed = assumptions.iter().map(|assumption| (assumption.clone(), self.switch(assumption))).collect();
        let switches: Vec<Bool> = self.assumed.iter().map(|(_, switch)| switch.clone()).collect();
        match watched(budget, || self.solver.check_assumptions(&switches)) {
            SatResult::Sat => Answer::Sat,
            SatResult::Unsat => Answer::Unsat,
            SatResult::Unknown => Answer::Unknown(match budget.remains() {
                Err(stop) => stop.into(),
                Ok(()) => reason(self.solver.get_reason_unknown().unwrap_or_default()),
            }),
        }
    }

    pub fn core(&self) -> Vec<Term> {
        let core = self.solver.get_unsat_core();
        self.assumed.iter().filter(|(_, switch)| core.contains(switch)).map(|(formula, _)| formula.clone()).collect()
    }

    pub fn structure(&self) -> Option<Structure> {
        let formulas: Vec<Term> = self.formulas.iter().map(|(formula, _)| formula.clone()).collect();
        z3_model::structure(&self.solver.get_model()?, &self.translator, &formulas)
    }
}

fn reason(text: String) -> Unknown {
    match text.trim_matches(['(', ')']) {
        text if text.contains("memory") => Unknown::Memory,
        text if text.contains("resource") || text.contains("canceled") => Unknown::Effort,
        text => Unknown::GaveUp(text.to_owned()),
    }
}

/// Runs a check beside a thread that interrupts it when the budget ends.
fn watched(budget: &Budget, check: impl FnOnce() -> SatResult) -> SatResult {
    let context = Context::thread_local();
    let handle = context.handle();
    let (finished, waiting) = mpsc::channel::<()>();
    let result = std::thread::scope(|scope| {
        scope.spawn(move || {
            while waiting.recv_timeout(Duration::from_millis(10)) == Err(RecvTimeoutError::Timeout) {
                if budget.remains().is_err() {
                    handle.interrupt();
                }
            }
        });
        let result = check();
        drop(finished);
        result
    });
    if budget.remains().is_err() {
        // An interrupt that comes too late stays pending, and makes Z3 drop assertions, until the next check.
        z3::Solver::new().check();
    }
    result
}
