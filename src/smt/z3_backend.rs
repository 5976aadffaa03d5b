//! One question to Z3, on the thread that owns its context.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use z3::ast::Bool;
use z3::{Context, Params, SatResult, StatisticsValue};

use super::backstop::Backstop;
use super::work::Z3_STEPS_PER_EFFORT;
use super::z3_naming::with_names;
use super::z3_terms::Translator;
use super::{Answer, Budget, Limit, Unknown, z3_model};
use crate::logic::{Structure, Term};

pub struct Limits {
    /// Beyond this, Z3 answers that memory ran out.
    megabytes: u32,
    /// A model with a larger table is not listed.
    table_entries: Limit,
    /// How often a running check is looked at, to interrupt it.
    poll: Duration,
    /// How long Z3 may take to notice an interrupt, before its thread is left behind.
    pub grace: Duration,
}

pub const LIMITS: Limits = Limits {
    megabytes: 4096,
    table_entries: Limit::new(1 << 18, "entries of a table in a model of Z3's"),
    poll: Duration::from_millis(10),
    grace: Duration::from_millis(100),
};

/// The version of the library that is linked.
pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

/// Closed formulas. A core is drawn from the assumptions alone.
pub struct Question {
    pub formulas: Vec<Term>,
    pub assumptions: Vec<Term>,
}

impl Question {
    fn all(&self) -> impl Iterator<Item = &Term> {
        self.formulas.iter().chain(&self.assumptions)
    }
}

/// How one check is run, and what ends it.
pub struct Turn {
    pub budget: Budget,
    pub effort: u32,
    pub backstop: Backstop,
    /// It also selects the [`Configuration`].
    pub seed: u32,
}

impl Turn {
    /// The effort, in Z3's own steps. To Z3, a limit of 0 would be none.
    pub fn resource_limit(&self) -> u32 {
        self.effort.max(1).saturating_mul(Z3_STEPS_PER_EFFORT)
    }

    fn is_cut_off(&self) -> bool {
        self.budget.remains().is_err() || self.backstop.is_reached()
    }
}

/// A way to put a question. Successive seeds go through all of them.
struct Configuration {
    /// Instantiate by matching patterns.
    ematching: bool,
    /// Instantiate by models. Without this, Z3 can only refute quantified formulas.
    mbqi: bool,
    /// Expand axioms that are definitions.
    macro_finder: bool,
    /// Use the core solver at once, and skip the costly building of Z3's tactics.
    incremental: bool,
    /// Give names to inner quantifiers, by [`with_names`].
    naming: bool,
}

impl Configuration {
    fn of(seed: u32) -> Self {
        Self {
            ematching: seed % 4 != 2,
            mbqi: seed % 4 != 1,
            macro_finder: seed % 4 == 3,
            incremental: seed.is_multiple_of(2),
            naming: seed % 4 == 1 || seed % 8 == 2,
        }
    }

    fn solver(&self, turn: &Turn) -> z3::Solver {
        let solver = z3::Solver::new();
        let mut params = Params::new();
        // Z3 would otherwise take over the signal while it runs.
        params.set_bool("ctrl_c", false);
        params.set_u32("max_memory", LIMITS.megabytes);
        params.set_u32("random_seed", turn.seed);
        params.set_u32("rlimit", turn.resource_limit());
        params.set_bool("smt.macro_finder", self.macro_finder);
        params.set_bool("smt.ematching", self.ematching);
        params.set_bool("smt.mbqi", self.mbqi);
        solver.set_params(&params);
        if self.incremental {
            solver.push();
        }
        solver
    }
}

/// The end of one check.
pub struct Reply {
    pub answer: Answer,
    /// Z3's resource count for it.
    pub steps: u64,
}

/// Each question gets a solver of its own, so that none suffers from the last one's instances.
#[derive(Default)]
pub struct Z3Backend {
    translator: Translator,
    /// The solver of the last check, and the literals that stood for its assumptions.
    last: Option<(z3::Solver, Vec<Bool>)>,
}

impl Z3Backend {
    pub fn check(&mut self, question: &Question, turn: &Turn) -> Reply {
        let configuration = Configuration::of(turn.seed);
        let solver = configuration.solver(turn);
        self.assert_formulas(&solver, question, &configuration);
        let switches = self.assert_switched(&solver, &question.assumptions);

        let before = resource_count(&solver);
        let result = interruptibly(turn, || solver.check_assumptions(&switches));
        let steps = resource_count(&solver).saturating_sub(before);

        let answer = match result {
            SatResult::Sat => match self.translator.opaque_part(question.all()) {
                Some(part) => Answer::Unknown(Unknown::OpaqueOperation(part.clone())),
                None => Answer::Sat,
            },
            SatResult::Unsat => Answer::Unsat,
            // Such a configuration soon gives up, which says nothing about the others.
            SatResult::Unknown if !configuration.mbqi => Answer::Unknown(Unknown::Effort),
            SatResult::Unknown => Answer::Unknown(why_unknown(&solver, turn)),
        };
        self.last = Some((solver, switches));
        Reply { answer, steps }
    }

    fn assert_formulas(&self, solver: &z3::Solver, question: &Question, how: &Configuration) {
        for bound in &self.translator.bounds(question.all()) {
            solver.assert(bound);
        }
        let named = how.naming.then(|| with_names(&question.formulas));
        for formula in named.as_ref().unwrap_or(&question.formulas) {
            solver.assert(self.translator.formula(formula));
        }
    }

    /// Z3 assumes only literals, so each assumption is asserted under a new one, its switch.
    fn assert_switched(&self, solver: &z3::Solver, assumptions: &[Term]) -> Vec<Bool> {
        let new_switch = |_| Bool::fresh_const("switch");
        let switches: Vec<Bool> = assumptions.iter().map(new_switch).collect();
        for (switch, assumption) in switches.iter().zip(assumptions) {
            solver.assert(switch.implies(self.translator.formula(assumption)));
        }
        switches
    }

    /// After `Unsat`: the positions of assumptions that suffice for it.
    pub fn core(&self) -> Option<Vec<usize>> {
        let (solver, switches) = self.last.as_ref()?;
        let core = solver.get_unsat_core();
        let used = (0..switches.len()).filter(|&position| core.contains(&switches[position]));
        Some(used.collect())
    }

    /// After `Sat`: the model over the symbols of `formulas`, unless it is too large to list.
    pub fn structure(&self, formulas: &[Term]) -> Option<Structure> {
        let (solver, _) = self.last.as_ref()?;
        let model = solver.get_model()?;
        z3_model::structure(&model, &self.translator, formulas, LIMITS.table_entries)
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

fn why_unknown(solver: &z3::Solver, turn: &Turn) -> Unknown {
    if let Err(stop) = turn.budget.remains() {
        return stop.into();
    } else if turn.backstop.is_reached() {
        return Unknown::Effort;
    }
    let message = solver.get_reason_unknown().unwrap_or_default();
    match message.trim_matches(['(', ')']) {
        text if text.contains("memory") => Unknown::Memory,
        text if text.contains("resource") || text.contains("canceled") => Unknown::Effort,
        text => Unknown::GaveUp(text.to_owned()),
    }
}

/// Runs a check beside a thread that interrupts it when the turn is cut off.
fn interruptibly(turn: &Turn, check: impl FnOnce() -> SatResult) -> SatResult {
    let context = Context::thread_local();
    let handle = context.handle();
    let (finished, waiting) = mpsc::channel::<()>();
    let result = std::thread::scope(|scope| {
        scope.spawn(move || {
            while waiting.recv_timeout(LIMITS.poll) == Err(RecvTimeoutError::Timeout) {
                if turn.is_cut_off() {
                    handle.interrupt();
                }
            }
        });
        let result = check();
        drop(finished);
        result
    });
    if turn.is_cut_off() {
        // An interrupt that comes too late stays pending, and makes Z3 drop assertions, until the
        // next check.
        z3::Solver::new().check();
    }
    result
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::logic::{Op, Sort, SortKind, Symbol};
    use crate::smt::backstop::ThreadClock;

    #[test]
    fn an_unknown_operation_can_be_refuted_but_gives_no_model() {
        let int = Sort::new("int", SortKind::Int);
        let [x, y] = ["x", "y"].map(|name| Symbol::constant(name, int.clone()).at(&[]));
        let negated = |term: &Term| Term::op(Op::BitNot, vec![term.clone()], int.clone());
        let differ = negated(&x).equals(&negated(&y)).not();
        let turn = Turn {
            budget: Budget::default(),
            effort: 100,
            backstop: Backstop::after(Duration::from_secs(60), ThreadClock::Wall(Instant::now())),
            seed: 0,
        };
        let mut z3 = Z3Backend::default();
        let mut check = |formulas: &[Term]| {
            let question = Question {
                formulas: formulas.to_vec(),
                assumptions: Vec::new(),
            };
            z3.check(&question, &turn).answer
        };
        assert_eq!(check(&[differ.clone(), x.equals(&y)]), Answer::Unsat);
        assert_eq!(
            check(&[differ]),
            Answer::Unknown(Unknown::OpaqueOperation(negated(&x)))
        );
        assert_eq!(check(&[x.equals(&y)]), Answer::Sat);
    }
}
