//! Formulas from Ivy text, for the worked examples in unit tests.

use super::clause::{Clause, clauses, conjunction};
use crate::game::Game;
use crate::game::testing::game_of;
use crate::logic::{Symbol, Term};
use crate::smt::{Budget, Solver};

/// The text of a model, over whose symbols formulas are read.
pub struct Example(pub &'static str);

impl Example {
    pub fn game(&self) -> Game {
        game_of(self.0)
    }

    /// A game has only the symbols that its model uses. So this one is read from a formula, which
    /// is made of its declaration.
    pub fn symbol(&self, name: &str) -> Symbol {
        let mut declarations = self
            .0
            .lines()
            .filter_map(|line| line.trim().split_once(' '));
        let application = declarations.find_map(|(_, declared)| {
            let application = declared.split(" : ").next()?;
            (application.split('(').next() == Some(name)).then_some(application)
        });
        let formula = self.formula(&format!("{} = V", application.expect("a declaration")));
        formula.symbols()[0].clone()
    }

    /// As in Ivy, capitals are universal variables.
    pub fn formula(&self, text: &str) -> Term {
        let mut game = game_of(&format!("{}\ninvariant {text}", self.0));
        game.invariants.pop().expect("an invariant").fact.formula
    }

    pub fn clauses(&self, text: &str) -> Vec<Clause> {
        clauses(&self.formula(text))
    }

    /// Asserts that the clauses together are logically equivalent to `expected`.
    #[track_caller]
    pub fn assert_equivalent(&self, found: &[Clause], expected: &str) {
        let (found, expected) = (conjunction(found), self.formula(expected).closed());
        assert!(
            solver().refutes(&[found.equals(&expected).not()]),
            "found {found}, expected {expected}"
        );
    }
}

/// A solver that knows no axioms.
pub fn solver() -> Solver {
    Solver::new(&Budget::default()).with_effort(1000)
}
