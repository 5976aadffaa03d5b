//! A solver for formulas without arithmetic: a SAT solver, and model-based quantifier
//! instantiation.
//!
//! # Idea
//!
//! The formulas are brought into negation normal form over uninterpreted sorts ([`prepare`]), and
//! their ground part becomes clauses ([`ground`]). There an existential gets Skolem constants, and
//! a universal subformula is just a propositional variable. Then each round has these steps:
//!
//! 1. The SAT solver finds an assignment. If there is none, the answer is `unsat`.
//! 2. Only the atoms and universals that justify the formulas are kept ([`relevance`]).
//! 3. Their terms, modulo the true equations ([`equality`]), are the elements of a finite structure
//!    ([`candidate`]). If the assignment breaks a law of equality, the broken instances of the laws
//!    become clauses, and the round ends.
//! 4. The universals are evaluated in that structure ([`instantiate`]). If all hold, the answer is
//!    `sat`. Otherwise some of their false instances become clauses, and the round ends.
//!
//! # Why the answers are right
//!
//! *Unsat.* Take any structure, let each Skolem constant be a witness where there is one, and give
//! each literal the truth value of its formula. That satisfies every clause, since each is half of
//! a definition, an instance of a universal, or a law of equality. The question itself is only
//! assumed. So a model would give an assignment; and the clauses stay true for later questions.
//!
//! *Sat.* The structure agrees with every relevant atom by step 3, and with every relevant
//! universal by step 4, which evaluates it in full. A relevant conjunction has all its parts
//! relevant, and a disjunction one. With negation at the atoms alone, induction gives the formulas.
//!
//! # When it ends
//!
//! Each candidate that fails adds a new clause. Draw an edge from sort `s` to sort `t` for each
//! function from `s` to `t`, and for each `exists` over `t` that depends on a `forall` over `s`.
//! Without a cycle, the formulas are *stratified*: they have finitely many ground terms, hence
//! finitely many such clauses, and the rounds decide them. On other formulas they may find a finite
//! model or a refutation, or go on until the effort or one of the [`limits`] is reached.
//!
//! # Sources
//!
//! Ge and de Moura, "Complete Instantiation for Quantified Formulas in Satisfiability Modulo
//! Theories" (CAV 2009), for the loop and its completeness. Reynolds, Tinelli, Goel and Krstić,
//! "Finite Model Finding in SMT" (CAV 2013), for candidates whose elements are classes of terms.

mod candidate;
mod enumerations;
mod equality;
mod ground;
mod instantiate;
mod limits;
mod prepare;
mod relevance;

use std::ops::ControlFlow;

use batsat::{Lit, lbool};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::work::NATIVE_STEPS_PER_EFFORT;
use super::{Answer, Budget, Unknown};
use crate::logic::{CodeId, Compiler, Structure, Symbol, Term, World};
use candidate::Candidate;
use equality::Classes;
use ground::{Ground, NodeId};
use instantiate::Instantiator;
use limits::{COSTS, LIMITS};
use prepare::Preparer;
use relevance::Relevant;

/// The solver. What it learns on one question serves the next.
#[derive(Default)]
pub struct Native {
    preparer: Preparer,
    compiler: Compiler,
    /// `None` for a formula that is beyond this solver.
    compiled: FxHashMap<Term, Option<CodeId>>,
    instantiator: Instantiator,
    ground: Ground,
    /// The formulas of the current question.
    roots: Vec<NodeId>,
    /// After `Sat`, the model of the prepared formulas.
    world: World,
    steps: usize,
}

impl Native {
    /// Starts on the conjunction of these formulas, unless one is beyond this solver.
    pub fn pose<'t>(&mut self, formulas: impl Iterator<Item = &'t Term>) -> Option<()> {
        let codes = formulas.map(|formula| self.compile(formula));
        let codes: Vec<CodeId> = codes.collect::<Option<_>>()?;
        if self.ground.node_count() > LIMITS.nodes_kept {
            self.ground = Ground::default();
        }
        self.roots = codes
            .into_iter()
            .map(|code| self.ground.root(&self.compiler, code))
            .collect();
        Some(())
    }

    fn compile(&mut self, formula: &Term) -> Option<CodeId> {
        let entry = self.compiled.entry(formula.clone());
        *entry.or_insert_with(|| self.compiler.compile(&self.preparer.prepare(formula)?))
    }

    /// Goes on with the question last posed. After [`Unknown::Effort`], another call resumes.
    pub fn solve(&mut self, budget: &Budget, effort: u32) -> Answer {
        let roots = self.roots.iter();
        let assumptions: Vec<Lit> = roots.map(|&root| self.ground.lit(root)).collect();
        let allowed = (effort as usize).saturating_mul(NATIVE_STEPS_PER_EFFORT);
        let end = self.steps.saturating_add(allowed);
        while self.steps < end {
            if let Err(stop) = budget.remains() {
                return Answer::Unknown(stop.into());
            }
            if let ControlFlow::Break(answer) = self.round(&assumptions) {
                return answer;
            }
        }
        Answer::Unknown(Unknown::Effort)
    }

    /// The four steps of the module's description.
    fn round(&mut self, assumptions: &[Lit]) -> ControlFlow<Answer> {
        const TOO_LARGE: ControlFlow<Answer> = ControlFlow::Break(Answer::Unknown(Unknown::Memory));
        if LIMITS.nodes.allows(self.ground.node_count()).is_err() {
            return TOO_LARGE;
        }

        let (assigned, propagations) = self.ground.assign(assumptions);
        self.steps += COSTS.sat_call + COSTS.propagation * propagations;
        if assigned == lbool::FALSE {
            return ControlFlow::Break(Answer::Unsat);
        } else if assigned != lbool::TRUE {
            // The SAT solver has only paused, so that the budget gets a look.
            return ControlFlow::Continue(());
        }

        let mut relevant = Relevant::of(&mut self.ground, &self.compiler, &self.roots);
        self.steps += relevant.steps;

        let Ok(classes) = Classes::of(&mut relevant, &self.ground, &self.compiler) else {
            return TOO_LARGE;
        };
        let Ok(candidate) = Candidate::of(&relevant, &classes, &self.ground, &self.compiler) else {
            return TOO_LARGE;
        };
        self.steps += candidate.steps;
        if !candidate.conflicts.is_empty() {
            for conflict in candidate.conflicts {
                classes.forbid(conflict, &mut self.ground);
            }
            return ControlFlow::Continue(());
        }

        self.check_universals(&relevant.universals, &classes, candidate.world)
    }

    /// Accepts `world` as a model, or adds instances that are false in it.
    fn check_universals(
        &mut self,
        universals: &[usize],
        classes: &Classes,
        world: World,
    ) -> ControlFlow<Answer> {
        let (ground, compiler) = (&mut self.ground, &self.compiler);
        let found = self
            .instantiator
            .violations(universals, classes, &world, ground, compiler);
        self.steps += found.steps + COSTS.instance * found.instances.len();
        if found.is_model {
            self.world = world;
            return ControlFlow::Break(Answer::Sat);
        } else if found.instances.is_empty() {
            LIMITS.evaluation.reached();
            return ControlFlow::Break(Answer::Unknown(Unknown::StructuresTooLarge));
        }
        for instance in found.instances {
            ground.instantiate(compiler, instance.universal, instance.terms);
        }
        ControlFlow::Continue(())
    }

    /// After `Unsat`: whether the refutation uses the formula at this position.
    pub fn uses(&self, position: usize) -> bool {
        self.ground.is_in_core(self.roots[position])
    }

    /// After `Sat`: the model, with a table for each of `symbols` and no other.
    pub fn structure(&self, symbols: &IndexSet<Symbol>) -> Structure {
        let mut structure = self.compiler.structure(&self.world);
        enumerations::decode(&mut structure, symbols);
        structure
    }

    /// The work on all questions so far.
    pub fn steps(&self) -> usize {
        self.steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{exists, function, node, relation, terms};

    fn solve(formulas: &[Term]) -> (Answer, Native) {
        let mut native = Native::default();
        native.pose(formulas.iter()).unwrap();
        (native.solve(&Budget::default(), 1), native)
    }

    fn instances(native: &Native) -> usize {
        let universals = native.ground.universals.iter();
        universals.map(|universal| universal.instances.len()).sum()
    }

    /// The first candidate has `p(a)` and not `q(a)`, so the instance at `a` is false in it. With
    /// that one clause there is no assignment. The instance at `b` is never made.
    #[test]
    fn only_the_instance_that_a_candidate_breaks_is_made() {
        let [x, a, b] = terms(["X", "a", "b"]);
        let (answer, native) = solve(&[
            relation("p", [&x]).implies(&relation("q", [&x])).closed(),
            relation("p", [&a]),
            relation("s", [&b]),
            relation("q", [&a]).not(),
        ]);
        assert_eq!((answer, instances(&native)), (Answer::Unsat, 1));
        let core = [0, 1, 2, 3].map(|position| native.uses(position));
        assert_eq!(core, [true, true, false, true]);
    }

    /// Atoms that no formula needs are false in the candidate, and that satisfies the universal.
    #[test]
    fn a_candidate_in_which_the_universals_hold_is_a_model() {
        let [x, y, a, b] = terms(["X", "Y", "a", "b"]);
        let r = |from, to| relation("r", [from, to]);
        let formulas = [r(&x, &y).implies(&r(&y, &x).not()).closed(), r(&a, &b)];
        let (answer, native) = solve(&formulas);
        assert_eq!((answer, instances(&native)), (Answer::Sat, 0));
        let model = native.structure(&Term::symbols_of(&formulas));
        assert_eq!(model.universe(&node()).size(), 2);
        assert_eq!(model.holds(&Term::and(formulas)), Some(true));
    }

    /// To the SAT solver these are four unrelated atoms, until lemmas tell it of equality.
    #[test]
    fn the_laws_of_equality_are_added_where_a_candidate_breaks_them() {
        let [a, b, c] = terms(["a", "b", "c"]);
        let (answer, _) = solve(&[
            a.equals(&b),
            b.equals(&c),
            relation("p", [&function("f", &a)]),
            relation("p", [&function("f", &c)]).not(),
        ]);
        assert_eq!(answer, Answer::Unsat);
    }

    /// A strict order without a greatest element is not stratified, and has only infinite models.
    #[test]
    fn without_a_finite_model_or_a_refutation_the_effort_runs_out() {
        let [x, y, z] = terms(["X", "Y", "Z"]);
        let r = |from, to| relation("r", [from, to]);
        let transitive = Term::and([r(&x, &y), r(&y, &z)]).implies(&r(&x, &z));
        let axioms = [r(&x, &x).not(), transitive, exists(&y, r(&x, &y))];
        let (answer, _) = solve(&axioms.map(|axiom| axiom.closed()));
        assert_eq!(answer, Answer::Unknown(Unknown::Effort));
    }
}
