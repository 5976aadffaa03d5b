//! Queries to Z3.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use z3::ast::Bool;
use z3::{Context, Params, SatResult, StatisticsValue};

use super::tactics::with_names;
use super::work::Z3_STEPS_PER_EFFORT;
use super::z3_terms::Translator;
use super::{Answer, Budget, Unknown, z3_model};
use crate::logic::{Structure, Term};

const MEGABYTES: u32 = 4096;

pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

/// Each question gets a solver of its own, so that none suffers from the instances of the one before.
#[derive(Default)]
pub struct Z3Backend {
    translator: Translator,
    last: Option<(z3::Solver, Vec<Bool>)>,
    /// The resource count of the last check.
    pub steps: u64,
}

impl Z3Backend {
    /// The seed also selects one of several ways to put the question.
    pub fn check(
        &mut self,
        formulas: &[Term],
        assumptions: &[Term],
        budget: &Budget,
        effort: Option<u32>,
        seed: u32,
    ) -> Answer {
        let solver = z3::Solver::new();
        let mut params = Params::new();
        // Z3 would otherwise take over the signal while it runs.
        params.set_bool("ctrl_c", false);
        params.set_u32("max_memory", MEGABYTES);
        params.set_u32("random_seed", seed);
        params.set_u32(
            "rlimit",
            effort.map_or(0, |effort| {
                effort.max(1).saturating_mul(Z3_STEPS_PER_EFFORT)
            }),
        );
        params.set_bool("smt.macro_finder", seed % 4 == 3);
        params.set_bool("smt.ematching", seed % 4 != 2);
        params.set_bool("smt.mbqi", seed % 4 != 1);
        solver.set_params(&params);
        if seed.is_multiple_of(2) {
            // This selects the core solver, and skips the costly building of Z3's tactics.
            solver.push();
        }
        self.translator
            .bounds(formulas.iter().chain(assumptions))
            .iter()
            .for_each(|bound| solver.assert(bound));
        let asserted = if seed % 4 == 1 || seed % 8 == 2 {
            with_names(formulas)
        } else {
            formulas.to_vec()
        };
        asserted
            .iter()
            .for_each(|formula| solver.assert(self.translator.formula(formula)));
        let switches: Vec<Bool> = assumptions
            .iter()
            .map(|_| Bool::fresh_const("switch"))
            .collect();
        for (switch, assumption) in switches.iter().zip(assumptions) {
            solver.assert(switch.implies(self.translator.formula(assumption)));
        }
        let before = resource_count(&solver);
        let result = watched(budget, || solver.check_assumptions(&switches));
        self.steps = resource_count(&solver).saturating_sub(before);
        let answer = match result {
            SatResult::Sat => match self
                .translator
                .opaque_part(formulas.iter().chain(assumptions))
            {
                Some(part) => {
                    Answer::Unknown(Unknown::GaveUp(format!("it has no meaning for {part}")))
                }
                None => Answer::Sat,
            },
            SatResult::Unsat => Answer::Unsat,
            // Without model-based instantiation Z3 soon gives up, which says nothing about the other ways.
            SatResult::Unknown if seed % 4 == 1 => Answer::Unknown(Unknown::Effort),
            SatResult::Unknown => {
                Answer::Unknown(budget.remains().map_or_else(Unknown::from, |()| {
                    reason(solver.get_reason_unknown().unwrap_or_default())
                }))
            }
        };

        self.last = Some((solver, switches));
        answer
    }

    pub fn core(&self) -> Option<Vec<usize>> {
        let (solver, switches) = self.last.as_ref()?;
        let core = solver.get_unsat_core();
        Some(
            (0..switches.len())
                .filter(|&position| core.contains(&switches[position]))
                .collect(),
        )
    }

    pub fn structure(&self, formulas: &[Term]) -> Option<Structure> {
        z3_model::structure(
            &self.last.as_ref()?.0.get_model()?,
            &self.translator,
            formulas,
        )
    }
}

/// The steps of all solvers of this thread so far: Z3 counts them in the context.
fn resource_count(solver: &z3::Solver) -> u64 {
    match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count.into(),
        Some(StatisticsValue::Double(count)) => count as u64,
        None => 0,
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
            while waiting.recv_timeout(Duration::from_millis(10)) == Err(RecvTimeoutError::Timeout)
            {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Op, Sort, SortKind, Symbol};

    #[test]
    fn an_unknown_operation_can_be_refuted_but_gives_no_model() {
        let int = Sort::new("int", SortKind::Int);
        let [x, y] = ["x", "y"].map(|name| Symbol::constant(name, int.clone()).at(&[]));
        let negated = |term: &Term| Term::op(Op::BitNot, vec![term.clone()], int.clone());
        let (differ, mut z3) = (negated(&x).equals(&negated(&y)).not(), Z3Backend::default());
        let mut check = |formulas: &[Term]| z3.check(formulas, &[], &Budget::default(), None, 0);
        assert_eq!(check(&[differ.clone(), x.equals(&y)]), Answer::Unsat);
        assert!(matches!(
            check(&[differ]),
            Answer::Unknown(Unknown::GaveUp(_))
        ));
        assert_eq!(check(&[x.equals(&y)]), Answer::Sat);
    }
}
