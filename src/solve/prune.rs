//! Shortens clauses under what a solver knows.
//!
//! This is the greedy loop of two-level minimization (Brayton, Hachtel, McMullen and
//! Sangiovanni-Vincentelli, *Logic Minimization Algorithms for VLSI Synthesis*, 1984), on clauses:
//! make each prime, and then drop the redundant ones. Every step keeps equivalence under what is
//! known. A question that the solver leaves open only leaves the result longer.

use std::cmp::Reverse;

use itertools::Itertools;

use super::clause::{Clause, clauses, conjunction, reduced};
use crate::game::Transition;
use crate::logic::Term;
use crate::smt::Solver;

/// A solver that knows what holds at some point of a round, and the moves that lead there.
pub struct Knowledge {
    pub solver: Solver,
    pub prefix: Transition,
}

/// Selects the clauses and literals that should be the first to go.
type Unwanted<'u> = &'u dyn Fn(&Term) -> bool;

impl Knowledge {
    /// Whether, at this point, the closed `premise` is proved to imply the closed `conclusion`.
    pub fn entails(&mut self, premise: &Term, conclusion: &Term) -> bool {
        let premises = premise.conjuncts().iter();
        let mut formulas = premises.map(|part| self.prefix.after(part)).collect_vec();
        formulas.push(self.prefix.after(conclusion).not());
        formulas.iter().any(Term::is_false) || self.solver.refutes(&formulas)
    }

    /// Clauses that are equivalent to these here.
    pub fn prune(&mut self, given: &[Clause], unwanted: Unwanted<'_>) -> Vec<Clause> {
        let mut open = given.to_vec();
        open.retain(|clause| !self.entails(&Term::bool(true), &clause.closed()));
        // Shorter clauses make longer ones redundant, so that those need no work of their own.
        open.sort_by_key(|clause| (unwanted(clause), clause.size()));
        let whole = conjunction(&open);
        let mut primes: Vec<Clause> = Vec::new();
        for clause in open {
            if primes.is_empty() || !self.entails(&conjunction(&primes), &clause.closed()) {
                primes.extend(clauses(&self.prime(clause, &whole, unwanted)));
            }
        }
        self.irredundant(reduced(primes), unwanted)
    }

    /// The clause, without the literals that it does not need to follow from `whole`.
    fn prime(&mut self, mut clause: Clause, whole: &Term, unwanted: Unwanted<'_>) -> Clause {
        for literal in worst_first(clause.disjuncts(), unwanted) {
            let shorter = Term::or(without(clause.disjuncts(), &literal));
            if self.entails(whole, &shorter.closed()) {
                clause = shorter;
            }
        }
        clause
    }

    /// Without the clauses that the others imply.
    fn irredundant(&mut self, mut kept: Vec<Clause>, unwanted: Unwanted<'_>) -> Vec<Clause> {
        for clause in worst_first(&kept, unwanted) {
            let others = without(&kept, &clause);
            if self.entails(&conjunction(&others), &clause.closed()) {
                kept = others;
            }
        }
        kept
    }
}

/// The unwanted ones, then the quantified ones, and then by falling size.
fn worst_first(terms: &[Term], unwanted: Unwanted<'_>) -> Vec<Term> {
    let mut sorted = terms.to_vec();
    sorted.sort_by_key(|term| Reverse((unwanted(term), term.has_quantifier(), term.size())));
    sorted
}

fn without(terms: &[Term], dropped: &Term) -> Vec<Term> {
    terms
        .iter()
        .filter(|term| *term != dropped)
        .cloned()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::{Example, solver};

    #[test]
    fn what_is_known_shortens_one_clause_and_drops_another() {
        let lock = Example("var holds : bool\nvar free : bool\nvar asks : bool");
        let mut knowledge = Knowledge {
            solver: solver(),
            prefix: Transition::default(),
        };
        knowledge.solver.assert(&lock.formula("~holds"));
        let given = lock.clauses("(holds | free) & (~holds | asks)");
        assert_eq!(knowledge.prune(&given, &|_| false), lock.clauses("free"));
    }
}
