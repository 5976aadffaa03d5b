//! Equality, by lemmas on demand.
//!
//! To the SAT solver an equation is an atom like any other. The true ones split the relevant terms
//! into classes, and each class has a spanning tree of equations. There is no congruence closure:
//! where a candidate turns out to need a law of equality, the instance of that law becomes a
//! clause, with the steps of transitivity along the tree that lead to it.
//!
//! The clauses of congruence are those of Ackermann's reduction, added lazily as in de Moura, Rueß
//! and Sorea, "Lazy Theorem Proving for Bounded Model Checking over Infinite Domains" (CADE 2002).

use std::collections::VecDeque;
use std::iter::successors;

use batsat::Lit;
use rustc_hash::FxHashMap;

use super::ground::{Ground, Node, NodeId, Predicate, TermId};
use super::limits::LIMITS;
use super::relevance::Relevant;
use crate::logic::{Compiler, Element, Polarity};
use crate::smt::Limit;

/// The relevant terms modulo the true equations. Each class is one element of the candidate.
pub struct Classes {
    /// The next term on the way to the representative.
    parents: FxHashMap<TermId, TermId>,
    elements: FxHashMap<TermId, Element>,
    /// For each sort and element, its oldest term.
    pub representatives: Vec<Vec<TermId>>,
}

/// A way in which an assignment breaks the laws of equality.
pub struct Conflict {
    /// The terms of each pair are in one class.
    pub equal: Vec<(TermId, TermId)>,
    pub clash: Clash,
}

/// What the assignment says, and what cannot be if the pairs are equal.
pub enum Clash {
    /// Both of these literals are true.
    Atoms([NodeId; 2]),
    /// These applications of one function are in different classes.
    Values([TermId; 2]),
}

type Graph = FxHashMap<TermId, Vec<TermId>>;

impl Classes {
    /// Also sorts the relevant terms by age, so that each class grows from its oldest.
    pub fn of(
        relevant: &mut Relevant,
        ground: &Ground,
        compiler: &Compiler,
    ) -> Result<Self, Limit> {
        let equations = true_equations(relevant, ground);
        let age = |&term: &TermId| (ground.term(term).generation, term);
        relevant.terms.sort_by_key(age);
        let mut classes = Self {
            parents: FxHashMap::default(),
            elements: FxHashMap::default(),
            representatives: vec![Vec::new(); compiler.sorts.len()],
        };
        for &term in &relevant.terms {
            if !classes.elements.contains_key(&term) {
                classes.add_class(term, ground.term(term).sort, &equations)?;
            }
        }
        Ok(classes)
    }

    /// The search is breadth-first, which keeps the paths in the tree short.
    fn add_class(&mut self, root: TermId, sort: usize, equations: &Graph) -> Result<(), Limit> {
        let universe = &mut self.representatives[sort];
        let element = Element::try_from(universe.len()).map_err(|_| LIMITS.elements.reached())?;
        universe.push(root);
        self.elements.insert(root, element);
        let mut queue = VecDeque::from([root]);
        while let Some(term) = queue.pop_front() {
            for &next in equations.get(&term).into_iter().flatten() {
                if self.elements.insert(next, element).is_none() {
                    self.parents.insert(next, term);
                    queue.push_back(next);
                }
            }
        }
        Ok(())
    }

    /// The element that a relevant term stands for.
    #[inline]
    pub fn element(&self, term: TermId) -> Element {
        self.elements[&term]
    }

    /// Adds the lemma that rules a conflict out: if its pairs are equal, there is no such clash.
    pub fn forbid(&self, conflict: Conflict, ground: &mut Ground) {
        let pairs = conflict.equal.into_iter();
        let mut lemma: Vec<Lit> = pairs.map(|(a, b)| !self.explain(a, b, ground)).collect();
        match conflict.clash {
            Clash::Atoms(atoms) => lemma.extend(atoms.map(|atom| !ground.lit(atom))),
            Clash::Values([a, b]) => {
                let equation = ground.equation(a, b);
                lemma.push(ground.lit(equation));
                ground.congruences.push(equation);
            }
        }
        ground.clause(lemma);
    }

    /// The literal of `a = b`, for two terms of one class. For each step from `x` to `y` on the
    /// path between them, this adds the clause `a = x & x = y -> a = y`.
    fn explain(&self, a: TermId, b: TermId, ground: &mut Ground) -> Lit {
        let mut equal = |left, right| {
            let equation = ground.equation(left, right);
            ground.lit(equation)
        };
        let mut clauses = Vec::new();
        for step in self.path(a, b).windows(2).skip(1) {
            let (x, y) = (step[0], step[1]);
            clauses.push([!equal(a, x), !equal(x, y), equal(a, y)]);
        }
        let conclusion = equal(a, b);
        for clause in clauses {
            ground.clause(clause);
        }
        conclusion
    }

    /// From `a` up to the lowest common ancestor, and down to `b`.
    fn path(&self, a: TermId, b: TermId) -> Vec<TermId> {
        let ancestors = |term| successors(Some(term), |term| self.parents.get(term).copied());
        let mut up: Vec<TermId> = ancestors(a).collect();
        let mut down: Vec<TermId> = ancestors(b).collect();
        let mut meeting = a;
        while let Some(common) = up.pop_if(|last| down.last() == Some(last)) {
            meeting = common;
            down.pop();
        }
        up.push(meeting);
        up.extend(down.into_iter().rev());
        up
    }
}

/// For each relevant term, those to which a true equation joins it.
fn true_equations(relevant: &Relevant, ground: &Ground) -> Graph {
    let congruences = ground.congruences.iter();
    let true_congruences = congruences.filter(|&&atom| ground.is_true(atom));
    let mut graph = Graph::default();
    for &atom in relevant.atoms.iter().chain(true_congruences) {
        if let Node::Atom(Predicate::Equality, sides, Polarity::Positive) = ground.node(atom)
            && relevant.has_terms(sides)
        {
            graph.entry(sides[0]).or_default().push(sides[1]);
            graph.entry(sides[1]).or_default().push(sides[0]);
        }
    }
    graph
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_turns_at_the_lowest_common_ancestor() {
        // 0 is the root, above 1. Under 1 are 2 and 3, and under 3 is 4.
        let classes = Classes {
            parents: [(1, 0), (2, 1), (3, 1), (4, 3)].into_iter().collect(),
            elements: FxHashMap::default(),
            representatives: Vec::new(),
        };
        assert_eq!(classes.path(2, 4), [2, 1, 3, 4]);
        assert_eq!(classes.path(2, 2), [2]);
    }
}
