//! Which backend works on a question, and for how long.
//!
//! No backend is best on all questions, and the time of each varies wildly with its seed. So they
//! form a sequential portfolio with restarts (Gomes and Selman, "Algorithm Portfolios", 2001):
//!
//! | | an effort is set | none is set |
//! | --- | --- | --- |
//! | the native solver accepts the formulas | it alone | it, Z3 and the slicer in turns |
//! | it does not | Z3, once | Z3, restarted with growing effort |
//!
//! Turns grow geometrically, so the last one outweighs those that were wasted. The native solver
//! and the slicer resume where they stopped; Z3 starts again, in another configuration. Each
//! backend is sound by itself, so the first answer stands. Turns are measured in work, so the same
//! questions in the same order get the same models and cores on every run, unless Z3 meets its
//! [backstop](crate::smt::backstop).

use std::time::Duration;

use super::{Solver, Source};
use crate::smt::slicer::{Sliced, Slicer};
use crate::smt::z3_backend::Question;
use crate::smt::z3_thread::Z3Thread;
use crate::smt::{Answer, Unknown};

pub(super) struct Limits {
    /// The effort of the first turn, unless the caller chooses the turns.
    pub first_turn: u32,
    /// Beside the other backends, Z3 gets a turn's effort divided by this. Alone, it stops growing
    /// at the same part of the last turn.
    z3_share: u32,
    /// Alone, Z3 starts with the first turn's effort divided by this.
    z3_first_share: u32,
    /// Each restart adds the effort so far divided by this.
    z3_growth: u32,
    /// How often Z3 is asked again after it gives up, before that is the answer.
    z3_retries: u32,
    /// How far the seeds move on when the first turn doubles.
    seeds_per_doubling: u32,
    /// The backstop of a turn that others follow. Cutting it short only changes who answers.
    backstop_between_turns: Slack,
    /// The backstop of a check with a set effort. Cutting it short loses the answer.
    backstop_of_only_turn: Slack,
}

/// Processor time, in milliseconds.
struct Slack {
    per_effort: u64,
    fixed: u64,
}

pub(super) const LIMITS: Limits = Limits {
    first_turn: 200,
    z3_share: 2,
    z3_first_share: 4,
    z3_growth: 4,
    z3_retries: 3,
    seeds_per_doubling: 3,
    backstop_between_turns: Slack {
        per_effort: 2,
        fixed: 100,
    },
    backstop_of_only_turn: Slack {
        per_effort: 20,
        fixed: 2000,
    },
};

impl Solver {
    /// Answers the current question, by the table above.
    pub(super) fn run_backends(&mut self) -> Answer {
        let question = self.formulas.iter().chain(&self.assumptions);
        let is_native = self.native.pose(question).is_some();
        match self.effort {
            Some(effort) if is_native => self.ask_native(effort),
            Some(effort) => self.ask_z3(effort),
            None if is_native => self.take_turns(),
            None => self.restart_z3(),
        }
    }

    fn take_turns(&mut self) -> Answer {
        let mut turn = *self.turns.start();
        let mut native = self.ask_native(turn);
        if native.is_decided() {
            return native;
        }
        let mut slicer = Slicer::new([self.formulas.as_slice(), &self.assumptions].concat());
        while !native.is_decided() {
            let z3 = self.ask_z3(turn / LIMITS.z3_share);
            if z3.is_decided() || matches!(z3, Answer::Unknown(Unknown::Stopped(_))) {
                return z3;
            }
            let sliced = self.ask_slicer(&mut slicer, turn);
            if sliced.is_decided() || turn >= *self.turns.end() {
                return sliced;
            }
            turn = turn.saturating_mul(2);
            // Once it has met one of its limits, more effort is of no use to the native solver.
            if native == Answer::Unknown(Unknown::Effort) {
                native = self.ask_native(turn);
            }
        }
        native
    }

    fn restart_z3(&mut self) -> Answer {
        let mut turn = self.turns.start() / LIMITS.z3_first_share;
        let last_turn = self.turns.end() / LIMITS.z3_share;
        let mut retries = 0;
        loop {
            match self.ask_z3(turn) {
                Answer::Unknown(Unknown::Effort) if turn < last_turn => {
                    turn += turn / LIMITS.z3_growth;
                }
                Answer::Unknown(Unknown::GaveUp(_) | Unknown::OpaqueOperation(_))
                    if retries < LIMITS.z3_retries =>
                {
                    retries += 1;
                }
                answer => return answer,
            }
        }
    }

    fn ask_native(&mut self, effort: u32) -> Answer {
        self.source = Source::Native;
        self.native.solve(&self.budget, effort)
    }

    /// The slicer has solvers of its own. Their effort is set, so they take no turns themselves.
    fn ask_slicer(&mut self, slicer: &mut Slicer, effort: u32) -> Answer {
        let sliced = slicer.advance(&self.budget, effort);
        self.slicer_work += slicer.take_work();
        match sliced {
            Sliced::Model(model) => {
                self.source = Source::Model(model);
                Answer::Sat
            }
            Sliced::Refuted => {
                self.source = Source::Slice(slicer.slice().to_vec());
                Answer::Unsat
            }
            Sliced::Open => Answer::Unknown(Unknown::Effort),
        }
    }

    /// Puts the question of the last check to Z3.
    pub(in crate::smt) fn ask_z3(&mut self, effort: u32) -> Answer {
        self.source = Source::Z3;
        // A solver that starts at later turns is a second try, and should not repeat the first.
        let doublings = (self.turns.start() / LIMITS.first_turn).max(1).ilog2();
        let seed = LIMITS.seeds_per_doubling * doublings;
        let slack = match self.effort {
            Some(_) => LIMITS.backstop_of_only_turn,
            None => LIMITS.backstop_between_turns,
        };
        let time = Duration::from_millis(slack.per_effort * u64::from(effort) + slack.fixed);
        let question = Question {
            formulas: self.formulas.clone(),
            assumptions: self.assumptions.clone(),
        };
        let z3 = self.z3.get_or_insert_with(|| Z3Thread::new(seed));
        z3.check(question, &self.budget, effort, time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{exists, relation, terms};
    use crate::logic::{Op, Sort, SortKind, Symbol, Term};
    use crate::smt::Budget;

    /// `x < y` and `y < x`, over the integers.
    fn cycle() -> [Term; 2] {
        let int = Sort::new("int", SortKind::Int);
        let [x, y] = ["x", "y"].map(|name| Symbol::constant(name, int.clone()).at(&[]));
        [[x.clone(), y.clone()], [y, x]].map(|sides| Term::op(Op::Lt, sides.into(), Sort::bool()))
    }

    #[test]
    fn the_native_solver_goes_first_and_numbers_go_to_z3() {
        let mut solver = Solver::new(&Budget::default());
        assert_eq!(solver.check(&[relation("p", [])]), Answer::Sat);
        assert!(solver.z3.is_none());
        assert_eq!(solver.check(&cycle()), Answer::Unsat);
        assert!(matches!(solver.source, Source::Z3));
    }

    #[test]
    fn the_work_of_z3_uses_up_the_allowance() {
        let mut solver = Solver::new(&Budget::default()).with_allowance(0);
        let refuted = (0..1000).take_while(|_| solver.check(&cycle()) == Answer::Unsat);
        assert!(refuted.count() > 1, "small checks are not rounded up");
        assert_eq!(solver.spent(), 1);
        assert_eq!(solver.check(&[]), Answer::Unknown(Unknown::Effort));
    }

    /// A strict order without a greatest element has neither a finite model nor a refutation.
    #[test]
    fn an_open_question_passes_through_every_backend_until_the_last_turn() {
        let [x, y, z] = terms(["X", "Y", "Z"]);
        let r = |from, to| relation("r", [from, to]);
        let transitive = Term::and([r(&x, &y), r(&y, &z)]).implies(&r(&x, &z));
        let axioms = [r(&x, &x).not(), transitive, exists(&y, r(&x, &y))];
        let mut solver = Solver::new(&Budget::default()).with_turns(1..=1);
        let answer = solver.check(&axioms.map(|axiom| axiom.closed()));
        assert_eq!(answer, Answer::Unknown(Unknown::Effort));
        assert!(solver.native.steps() > 0 && solver.slicer_work.native_steps > 0);
        assert!(solver.z3.is_some_and(|z3| z3.steps() > 0));
    }
}
