//! Shortens clauses under what a solver knows.

use super::clause::{Clause, clauses, conjunction, reduced};
use crate::game::Transition;
use crate::logic::Term;
use crate::smt::Solver;

/// A solver that knows what holds at some point of a round, and the moves that lead there.
pub struct Knowledge {
    pub solver: Solver,
    pub prefix: Transition,
}

impl Knowledge {
    /// Whether, at this point, the closed `premise` is proved to imply the closed `conclusion`.
    pub fn entails(&mut self, premise: &Term, conclusion: &Term) -> bool {
        let premises = premise
            .conjuncts()
            .iter()
            .map(|part| self.prefix.after(part));
        let formulas: Vec<Term> = premises
            .chain([self.prefix.after(conclusion).not()])
            .collect();
        formulas.iter().any(Term::is_false) || self.solver.refutes(&formulas)
    }

    /// Clauses that are equivalent to these here. The parts that `unwanted` selects are the first to go.
    pub fn prune(&mut self, given: &[Clause], unwanted: &dyn Fn(&Term) -> bool) -> Vec<Clause> {
        let mut kept: Vec<Clause> = given
            .iter()
            .filter(|clause| !self.entails(&Term::bool(true), &clause.closed()))
            .cloned()
            .collect();
        let burden =
            |term: &Term| std::cmp::Reverse((unwanted(term), term.has_quantifier(), term.size()));
        // Shorter clauses make longer ones redundant, so that those need no work of their own.
        kept.sort_by_key(|clause| (unwanted(clause), clause.size()));
        let whole = conjunction(&kept);
        let mut short: Vec<Clause> = Vec::new();
        for mut clause in kept {
            if !short.is_empty() && self.entails(&conjunction(&short), &clause.closed()) {
                continue;
            }
            let mut literals = clause.disjuncts().to_vec();
            literals.sort_by_key(burden);
            for literal in literals {
                let shorter = Term::or(
                    clause
                        .disjuncts()
                        .iter()
                        .filter(|other| **other != literal)
                        .cloned(),
                );
                if self.entails(&whole, &shorter.closed()) {
                    clause = shorter;
                }
            }
            short.extend(clauses(&clause));
        }
        let mut short = reduced(short);
        let mut order = short.clone();
        order.sort_by_key(burden);
        for clause in order {
            let others: Vec<Clause> = short
                .iter()
                .filter(|other| **other != clause)
                .cloned()
                .collect();
            if self.entails(&conjunction(&others), &clause.closed()) {
                short = others;
            }
        }
        short
    }
}
