//! The paper's iteration (`def:fixpoint`): the assertion at the hub, strengthened by its weakest
//! preconditions until it is stable.
//!
//! `Ψ(0)` is the game's invariants, and `Ψ(h+1)` is `Ψ(h)` with its precondition under each
//! action. So `Ψ(h)` holds where B can stay safe for `h` more actions. The paper has an
//! assertion at each node. Here every cycle passes the hub, so one is enough.
//!
//! | in the paper | here |
//! | --- | --- |
//! | the step from `Ψ(h)` to `Ψ(h+1)` | [`Fixpoint::step`] |
//! | Theorem 2 (`tapprox`): safe iff all `Ψ(h)` hold initially | `Fixpoint::fails_initially` |
//! | Lemma 2 (`l:inductive`): a stable `Ψ(h)` is a proof | `Fixpoint::not_implied` is empty |
//! | the strategy that keeps `Ψ(h)` | [`Fixpoint::bounds`] |
//!
//! The assertion always implies the paper's `Ψ(h)`, and is equivalent to it while
//! its [`Precision`] is exact. By Theorem 10 (`t:goedel`) the exact iteration stops if the
//! *greatest* inductive invariant is first-order. That some invariant is does not suffice, so the
//! callers bound the steps, and the learner works beside it.

use indexmap::IndexMap;

use super::clause::{Clause, clauses, conjunction, reduced, subsumes};
use super::cuts::Cuts;
use super::eliminate::{Bounds, Precision};
use super::precondition::{Backward, Method, provided};
use super::prune::Knowledge;
use crate::check::Reason;
use crate::game::{Game, Transition};
use crate::logic::{Symbol, Term};
use crate::smt::{Answer, Budget, Limit, Solver};

struct Limits {
    /// A clause of which the solver cannot tell with this effort that it is implied counts as new.
    effort_per_query: u32,
    /// For all those questions of one step. Beyond it, the iteration gives up.
    effort_per_step: Limit,
    /// It also gives up beyond this.
    new_clauses: Limit,
}

const LIMITS: Limits = Limits {
    effort_per_query: 300,
    effort_per_step: Limit::new(1200, "units of effort in one step"),
    new_clauses: Limit::new(150, "new clauses in one step"),
};

/// What one step of the iteration finds.
#[derive(Debug, PartialEq, Eq)]
pub enum Progress {
    /// The assertion is inductive. Only a start that is *shown* to break it is `Lost`, so the
    /// caller must still check the proof.
    Stable,
    Strengthened,
    /// B cannot establish the assertion at the start. That is a loss only if the iteration is
    /// exact.
    Lost,
}

/// The iteration on one game, between two steps.
pub struct Fixpoint<'g> {
    pub game: &'g Game,
    budget: &'g Budget,
    method: Method,
    /// `Ψ(h)` at the hub.
    pub assertion: Vec<Clause>,
    /// Whether the assertion holds in every play of every winning strategy.
    pub precision: Precision,
    /// The number `h`.
    pub strengthenings: usize,
    /// Where the lemmas must hold: everywhere, or only where the invariants of other isolates do.
    premise: Term,
}

impl<'g> Fixpoint<'g> {
    /// Starts from the invariants that the game answers for.
    pub fn new(game: &'g Game, budget: &'g Budget, method: Method) -> Self {
        Self {
            game,
            budget,
            method,
            assertion: reduced(goals(game)),
            precision: Precision::Exact,
            strengthenings: 0,
            premise: Term::bool(true),
        }
    }

    /// Starts from lemmas too, which other strategies need not keep.
    pub fn with(mut self, lemmas: &[Term]) -> Self {
        self.strengthen(lemmas.iter().flat_map(clauses).collect());
        self.precision = Precision::Approximate;
        self
    }

    /// What B may choose to keep the assertion, by its input.
    pub fn bounds(&self) -> Result<IndexMap<Symbol, Bounds>, Reason> {
        let mut all = IndexMap::new();
        for round in self.game.rounds() {
            let mut backward = self.backward();
            backward.bound_choices(round, &self.assertion)?;
            all.extend(backward.bounds);
        }
        Ok(all)
    }

    /// The clauses that the game's own invariants do not have, as closed formulas.
    pub fn lemmas(&self) -> Vec<Term> {
        let own = goals(self.game);
        let added = self.assertion.iter().filter(|clause| !own.contains(clause));
        added.map(Term::closed).collect()
    }

    /// Checks `Ψ(h)` at the start, and goes on to `Ψ(h+1)`. An error says why it cannot.
    pub fn step(&mut self) -> Result<Progress, Reason> {
        loop {
            let mut backward = self.backward();
            if !self.fails_initially(&mut backward)? {
                break;
            }
            if !self.assume_other_isolates() {
                self.precision = backward.precision;
                return Ok(Progress::Lost);
            }
        }
        let (mut preconditions, mut backward) = (Vec::new(), self.backward());
        for round in &self.game.actions {
            preconditions.extend(backward.weakest_precondition(round, &self.assertion)?);
        }
        let mut new = self.not_implied(preconditions)?;
        if new.is_empty() {
            return Ok(Progress::Stable);
        }
        if !self.premise.is_true() {
            new = provided(&self.premise, &new);
        }
        self.strengthen(new);
        self.precision = backward.precision;
        self.strengthenings += 1;
        Ok(Progress::Strengthened)
    }

    fn backward(&self) -> Backward<'g> {
        let mut backward = Backward::new(self.game, self.budget, self.method);
        backward.precision = self.precision;
        backward
    }

    fn strengthen(&mut self, new: Vec<Clause>) {
        self.assertion = reduced([std::mem::take(&mut self.assertion), new].concat());
    }

    /// Theorem 2 (`tapprox`): whether there is a start from which B cannot establish `Ψ(h)`.
    fn fails_initially(&self, backward: &mut Backward<'g>) -> Result<bool, Reason> {
        let initializer = &self.game.initializer;
        let start = backward.weakest_precondition(initializer, &self.assertion)?;
        let mut solver = self.solver(&self.game.granted(initializer));
        Ok(solver.check(&[conjunction(&start).not()]) == Answer::Sat)
    }

    /// Asks for the lemmas only where the invariants of other isolates hold. False if that is so
    /// already.
    ///
    /// No action runs from a start that breaks those, so no lemma is needed there. But the premise
    /// makes every lemma longer, and is left out until it matters.
    fn assume_other_isolates(&mut self) -> bool {
        let premise = Term::and(self.game.assumed());
        if self.premise == premise {
            return false;
        }
        self.assertion = reduced([goals(self.game), provided(&premise, &self.assertion)].concat());
        self.premise = premise;
        true
    }

    /// What the preconditions add to the assertion, in short clauses. If that is nothing, the
    /// assertion is inductive, and Lemma 2 (`l:inductive`) applies.
    fn not_implied(&self, mut preconditions: Vec<Clause>) -> Result<Vec<Clause>, Reason> {
        // Subsumption finds most of them, and costs no call of the solver.
        let cuts = Cuts::default();
        preconditions.retain(|new| !self.assertion.iter().any(|old| subsumes(old, new, &cuts)));
        let new = reduced(preconditions);
        if let Err(limit) = LIMITS.new_clauses.allows(new.len()) {
            return Err(Reason::PreconditionsTooLarge.at(limit));
        }
        let mut knowledge = self.knowledge();
        let new = knowledge.prune(&new, &|_| false);
        self.budget.remains()?;
        match LIMITS
            .effort_per_step
            .allows(knowledge.solver.spent() as usize)
        {
            Ok(()) => Ok(new),
            Err(limit) => Err(Reason::PreconditionsTooHard.at(limit)),
        }
    }

    /// What holds at the hub: the assertion, and what every action may take for granted.
    fn knowledge(&self) -> Knowledge {
        let action = self.game.actions.first();
        let mut known = action.map_or(Vec::new(), |round| self.game.granted(round));
        known.extend(self.assertion.iter().map(Term::closed));
        let allowance = LIMITS.effort_per_step.most as u32;
        Knowledge {
            solver: self.solver(&known).with_allowance(allowance),
            prefix: Transition::default(),
        }
    }

    fn solver(&self, known: &[Term]) -> Solver {
        Solver::assuming(self.budget, known).with_effort(LIMITS.effort_per_query)
    }
}

/// `Ψ(0)`.
fn goals(game: &Game) -> Vec<Clause> {
    game.goals()
        .flat_map(|claim| clauses(&claim.fact.formula))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;
    use crate::solve::testing::Example;

    /// Whoever is assigned may come to read. It is open who is assigned at the start.
    const REVIEWS: Example = Example(
        "type member
        relation conflict(X:member)
        relation assigned(X:member)
        relation reads(X:member)
        after init {
            reads(X) := false;
            assigned(X) := *  #@ player B
        }
        action open(m:member) = {
            require assigned(m);
            reads(m) := true
        }
        export open
        invariant ~(conflict(X) & reads(X))",
    );

    #[test]
    fn one_step_finds_the_lemma_that_b_must_establish() {
        let (game, budget) = (REVIEWS.game(), Budget::default());
        let mut fixpoint = Fixpoint::new(&game, &budget, Method::Plain);
        assert_eq!(fixpoint.step(), Ok(Progress::Strengthened));
        REVIEWS.assert_equivalent(&fixpoint.lemmas(), "~(conflict(X) & assigned(X))");
        assert_eq!(fixpoint.step(), Ok(Progress::Stable));
        assert!(fixpoint.precision.is_exact());
    }

    #[test]
    fn if_a_assigns_the_same_lemma_fails_at_the_start() {
        let game = game_of(&REVIEWS.0.replace("#@ player B", ""));
        let budget = Budget::default();
        let mut fixpoint = Fixpoint::new(&game, &budget, Method::Plain);
        assert_eq!(fixpoint.step(), Ok(Progress::Strengthened));
        assert_eq!(fixpoint.step(), Ok(Progress::Lost));
        assert!(fixpoint.precision.is_exact());
    }

    #[test]
    fn too_many_new_clauses_are_named_as_the_reason() {
        let (game, budget) = (REVIEWS.game(), Budget::default());
        let fact = |index| Symbol::placeholder(index, crate::logic::Sort::bool()).at(&[]);
        let many = (0..=LIMITS.new_clauses.most).map(fact).collect();
        assert_eq!(
            Fixpoint::new(&game, &budget, Method::Plain).not_implied(many),
            Err(Reason::PreconditionsTooLarge.at(LIMITS.new_clauses))
        );
    }
}
