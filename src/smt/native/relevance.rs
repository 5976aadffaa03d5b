//! The part of a SAT assignment that makes the formulas true.
//!
//! The SAT solver gives every atom a value, also in branches that are not taken and in instances of
//! earlier questions. A candidate made of all those would be large, and break universals for no
//! reason. So a walk from the roots marks all parts of a conjunction, but only one true part of a
//! disjunction. Every marked node is true in the assignment, and follows from its marked parts.
//!
//! This is relevancy as in de Moura and Bjørner, "Relevancy Propagation" (2007), but worked out
//! after the search and not during it.

use std::mem::replace;

use super::ground::{Ground, Instance, Node, NodeId, TermId};
use super::limits::COSTS;
use crate::logic::Compiler;

/// What a candidate must agree with.
pub struct Relevant {
    marked_nodes: Vec<bool>,
    marked_terms: Vec<bool>,
    /// Closed under subterms, and with at least one term of each uninterpreted sort.
    pub terms: Vec<TermId>,
    pub atoms: Vec<NodeId>,
    /// Positions in [`Ground::universals`].
    pub universals: Vec<usize>,
    /// The work that it took.
    pub steps: usize,
}

impl Relevant {
    /// Of the last assignment, in which the `roots` are true.
    pub fn of(ground: &mut Ground, compiler: &Compiler, roots: &[NodeId]) -> Self {
        let inhabitants: Vec<TermId> = (0..compiler.sorts.len())
            .filter(|&sort| compiler.sorts[sort].is_uninterpreted())
            .map(|sort| ground.inhabitant(sort))
            .collect();
        let mut relevant = Self {
            marked_nodes: vec![false; ground.node_count()],
            marked_terms: vec![false; ground.term_count()],
            terms: Vec::new(),
            atoms: Vec::new(),
            universals: Vec::new(),
            steps: ground.node_count() / COSTS.marks_per_step,
        };
        for &root in roots {
            relevant.mark(ground, root);
        }
        relevant.close_under_instances(ground, &inhabitants);
        relevant
    }

    pub fn has_terms(&self, terms: &[TermId]) -> bool {
        terms.iter().all(|&term| self.marked_terms[term as usize])
    }

    /// Justifies each known instance of a relevant universal at relevant terms, since the candidate
    /// could otherwise break it again. That marks more terms and universals, up to a fixed point.
    fn close_under_instances(&mut self, ground: &Ground, inhabitants: &[TermId]) {
        let mut waiting: Vec<&Instance> = Vec::new();
        let mut known_universals = 0;
        loop {
            for &universal in &self.universals[known_universals..] {
                waiting.extend(&ground.universals[universal].instances);
            }
            known_universals = self.universals.len();
            let known_terms = self.terms.len();
            self.steps += waiting.len();
            waiting.retain(|instance| {
                let is_due = self.has_terms(&instance.terms);
                if is_due {
                    self.justify(ground, &instance.parts);
                }
                !is_due
            });
            if known_terms == self.terms.len() && known_universals == self.universals.len() {
                match self.first_of_an_empty_sort(ground, inhabitants) {
                    Some(inhabitant) => self.mark_term(ground, inhabitant),
                    None => return,
                }
            }
        }
    }

    fn first_of_an_empty_sort(&self, ground: &Ground, inhabitants: &[TermId]) -> Option<TermId> {
        let is_empty = |sort| self.terms.iter().all(|&id| ground.term(id).sort != sort);
        let mut inhabitants = inhabitants.iter().copied();
        inhabitants.find(|&inhabitant| is_empty(ground.term(inhabitant).sort))
    }

    fn mark(&mut self, ground: &Ground, node: NodeId) {
        if replace(&mut self.marked_nodes[node as usize], true) {
            return;
        }
        self.steps += COSTS.relevant_node;
        match ground.node(node) {
            Node::Constant => {}
            Node::Atom(_, args, _) => {
                self.atoms.push(node);
                self.mark_terms(ground, args);
            }
            Node::And(parts) => {
                for &part in parts {
                    self.mark(ground, part);
                }
            }
            Node::Or(parts) => self.justify(ground, parts),
            Node::Forall(universal) => {
                self.universals.push(*universal);
                self.mark_terms(ground, &ground.universals[*universal].environment);
            }
        }
    }

    /// Marks one true part of a disjunction: the one that adds least to the candidate.
    fn justify(&mut self, ground: &Ground, parts: &[NodeId]) {
        let novelty = |&&part: &&NodeId| match ground.node(part) {
            _ if self.marked_nodes[part as usize] => 0,
            // A negative atom asks only for what an entry is by default.
            Node::Atom(_, args, polarity) if self.has_terms(args) => {
                1 + u8::from(polarity.is_positive())
            }
            _ => 3,
        };
        let true_parts = parts.iter().filter(|&&part| ground.is_true(part));
        if let Some(&part) = true_parts.min_by_key(novelty) {
            self.mark(ground, part);
        }
    }

    fn mark_term(&mut self, ground: &Ground, term: TermId) {
        if !replace(&mut self.marked_terms[term as usize], true) {
            self.terms.push(term);
            self.mark_terms(ground, &ground.term(term).args);
        }
    }

    fn mark_terms(&mut self, ground: &Ground, terms: &[TermId]) {
        for &term in terms {
            self.mark_term(ground, term);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Term;
    use crate::logic::examples::{relation, terms};

    #[test]
    fn a_disjunction_that_holds_already_brings_in_nothing() {
        let [a, b] = terms(["a", "b"]);
        let (p, q) = (relation("p", [&a]), relation("q", [&b]));
        let (mut ground, mut compiler) = (Ground::default(), Compiler::default());
        let [first, either, other] = [p.clone(), Term::or([q.clone(), p]), q].map(|formula| {
            let code = compiler.compile(&formula).unwrap();
            ground.root(&compiler, code)
        });
        // `q(b)` is true as well, but `p(a)` justifies both roots.
        ground.assign(&[first, either, other].map(|node| ground.lit(node)));
        let relevant = Relevant::of(&mut ground, &compiler, &[first, either]);
        assert_eq!((relevant.atoms, relevant.terms.len()), (vec![first], 1));
    }
}
