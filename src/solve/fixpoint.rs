//! The paper's iteration: the assertion at the hub, strengthened by its weakest preconditions until it is stable.

use indexmap::IndexMap;

use super::clause::{Clause, clauses, conjunction, reduced, subsumes};
use super::eliminate::Bounds;
use super::precondition::{Backward, Method, provided};
use super::prune::Knowledge;
use crate::check::Reason;
use crate::game::{Game, Transition};
use crate::logic::{Symbol, Term};
use crate::smt::{Answer, Budget, Solver};

const EFFORT_PER_QUERY: u32 = 300;
const MOST_CLAUSES: usize = 150;

#[derive(PartialEq, Eq)]
pub enum Progress {
    Stable,
    Strengthened,
    /// B cannot establish the assertion at the start. That is a loss only if the iteration is exact.
    Lost,
}

pub struct Fixpoint<'g> {
    pub game: &'g Game,
    budget: &'g Budget,
    method: Method,
    pub assertion: Vec<Clause>,
    /// Whether the assertion holds in every play of every winning strategy.
    pub exact: bool,
    pub strengthenings: usize,
    /// Where the lemmas must hold: everywhere, or only where the invariants of other isolates do.
    premise: Term,
}

impl<'g> Fixpoint<'g> {
    pub fn new(game: &'g Game, budget: &'g Budget, method: Method) -> Self {
        let assertion = reduced(goals(game));
        Self {
            game,
            budget,
            method,
            assertion,
            exact: true,
            strengthenings: 0,
            premise: Term::bool(true),
        }
    }

    /// Starts from lemmas too, which other strategies need not keep.
    pub fn with(self, lemmas: &[Term]) -> Self {
        let assertion = reduced(
            self.assertion
                .into_iter()
                .chain(lemmas.iter().flat_map(clauses))
                .collect(),
        );
        Self {
            assertion,
            exact: false,
            ..self
        }
    }

    fn backward(&self) -> Backward<'g> {
        let mut backward = Backward::new(self.game, self.budget, self.method);
        backward.exact = self.exact;
        backward
    }

    /// What B may choose to keep the assertion.
    pub fn bounds(&self) -> Result<IndexMap<Symbol, Bounds>, Reason> {
        let mut all = IndexMap::new();
        for round in self.game.rounds() {
            let mut backward = self.backward();
            backward.choices(round, &self.assertion)?;
            all.extend(backward.bounds);
        }
        Ok(all)
    }

    /// The clauses that the game's own invariants do not have.
    pub fn lemmas(&self) -> Vec<Term> {
        let own = goals(self.game);
        self.assertion
            .iter()
            .filter(|clause| !own.contains(clause))
            .map(Term::closed)
            .collect()
    }

    pub fn step(&mut self) -> Result<Progress, Reason> {
        let (game, mut backward) = (self.game, self.backward());
        let start = backward.round(&game.initializer, &self.assertion)?;
        let mut solver = Solver::assuming(self.budget, &game.granted(&game.initializer))
            .with_effort(EFFORT_PER_QUERY);
        if solver.check(&[conjunction(&start).not()]) == Answer::Sat {
            // No action runs from a start that breaks what other isolates answer for, so no lemma is needed there.
            // The premise makes every lemma longer, and is left out until it matters.
            let premise = Term::and(game.assumed());
            if self.premise != premise {
                self.assertion =
                    reduced([goals(game), provided(&premise, &self.assertion)].concat());
                self.premise = premise;
                return self.step();
            }
            self.exact = backward.exact;
            return Ok(Progress::Lost);
        }
        let (mut new, mut backward) = (Vec::new(), self.backward());
        for round in &game.actions {
            new.extend(backward.round(round, &self.assertion)?);
        }
        new.retain(|clause| !self.assertion.iter().any(|old| subsumes(old, clause)));
        let known = game
            .actions
            .first()
            .map(|round| game.granted(round))
            .unwrap_or_default();
        let mut solver = Solver::assuming(self.budget, &known)
            .with_effort(EFFORT_PER_QUERY)
            .with_allowance(4 * EFFORT_PER_QUERY);
        self.assertion
            .iter()
            .for_each(|clause| solver.assert(&clause.closed()));
        let new = reduced(new);
        if new.len() > MOST_CLAUSES {
            return Err(Reason::PreconditionsTooLarge);
        }
        let mut knowledge = Knowledge {
            solver,
            prefix: Transition::default(),
        };
        let new = knowledge.prune(&new, &|_| false);
        self.budget.remains()?;
        if knowledge.solver.spent() > 4 * EFFORT_PER_QUERY {
            return Err(Reason::PreconditionsTooHard);
        } else if new.is_empty() {
            return Ok(Progress::Stable);
        }
        let new = if self.premise.as_bool() == Some(true) {
            new
        } else {
            provided(&self.premise, &new)
        };
        self.exact = backward.exact;
        self.assertion = reduced([std::mem::take(&mut self.assertion), new].concat());
        self.strengthenings += 1;
        Ok(Progress::Strengthened)
    }
}

fn goals(game: &Game) -> Vec<Clause> {
    game.goals()
        .flat_map(|claim| clauses(&claim.fact.formula))
        .collect()
}
