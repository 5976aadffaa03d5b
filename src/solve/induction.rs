//! Relative induction: whether a round keeps one formula, given that some others hold before it.
//!
//! Each round has a solver of its own, which knows the axioms and keeps what it has learnt. The
//! hypotheses are passed as assumptions, so a proof comes with those that it used. That is the
//! query of IC3 (Bradley, *SAT-Based Model Checking without Unrolling*, 2011), with one frame.

use std::cmp::Reverse;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use crate::game::{Game, Transition};
use crate::logic::{Structure, Term};
use crate::smt::{Answer, Budget, Solver, Unknown};

struct Limits {
    /// A small counterexample is sought with at most this many elements of each sort. If there is
    /// none, a larger one is taken.
    small_sort: usize,
    /// For each question of that search.
    effort_to_shrink: u32,
}

const LIMITS: Limits = Limits {
    small_sort: 3,
    effort_to_shrink: 30,
};

/// Rounds go by their positions in [`Game::rounds`], and this one comes before the actions.
pub const INITIALIZER: usize = 0;

/// What must be shown of one round.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Goal<'t> {
    /// The formula holds whenever the round completes.
    Preserves(&'t Term),
    /// No assertion in the round fails.
    KeepsAssertions,
}

/// Whether a round meets a goal.
pub enum Induced {
    /// The positions of the hypotheses that suffice.
    Holds(Vec<usize>),
    /// A counterexample to induction: the state before the round, with what the round picks.
    /// `None` if the structure is too large to list.
    Fails(Option<Structure>),
    Open(Unknown),
}

/// The solvers for the rounds of one game.
pub struct Induction {
    /// The initializer, then the actions.
    rounds: Vec<(Transition, Solver)>,
    shrinks_counterexamples: bool,
}

/// For each round and goal that was proved, the hypotheses that this took.
type Cores<'t> = FxHashMap<(usize, Goal<'t>), Vec<&'t Term>>;

impl Induction {
    /// Each question gets this `effort`.
    pub fn new(game: &Game, budget: &Budget, effort: u32) -> Self {
        let start = |round| {
            let solver = Solver::assuming(budget, &game.granted(round)).with_effort(effort);
            (Transition::of(round), solver)
        };
        Self {
            rounds: game.rounds().map(start).collect(),
            shrinks_counterexamples: false,
        }
    }

    /// Spends some more effort on each counterexample, to give it few elements.
    pub fn with_small_counterexamples(self) -> Self {
        Self {
            shrinks_counterexamples: true,
            ..self
        }
    }

    /// The positions of the rounds.
    pub fn rounds(&self) -> std::ops::Range<usize> {
        0..self.rounds.len()
    }

    /// The effort of all questions so far.
    pub fn spent(&self) -> u32 {
        self.rounds.iter().map(|(_, solver)| solver.spent()).sum()
    }

    /// The hypotheses hold before an action, and are ignored for the initializer.
    pub fn ask(&mut self, round: usize, goal: Goal<'_>, hypotheses: &[Term]) -> Induced {
        let (transition, solver) = &mut self.rounds[round];
        let hypotheses = if round == INITIALIZER {
            &[]
        } else {
            hypotheses
        };
        let negation = match goal {
            Goal::KeepsAssertions => vec![transition.failure()],
            Goal::Preserves(formula) => {
                let after = transition.after(formula);
                // Most rounds do not touch most formulas.
                if let Some(position) = hypotheses.iter().position(|known| *known == after) {
                    return Induced::Holds(vec![position]);
                }
                let constraints = transition.constraints().into_iter();
                constraints.chain([after.not()]).collect()
            }
        };
        if negation.iter().any(Term::is_false) {
            return Induced::Holds(Vec::new());
        }
        solver.scoped(|solver| {
            for formula in &negation {
                solver.assert(formula);
            }
            match solver.check(hypotheses) {
                Answer::Unsat => Induced::Holds(solver.core()),
                Answer::Sat if self.shrinks_counterexamples => Induced::Fails(
                    solver.small_structure(LIMITS.small_sort, LIMITS.effort_to_shrink),
                ),
                Answer::Sat => Induced::Fails(solver.structure()),
                Answer::Unknown(why) => Induced::Open(why),
            }
        })
    }

    /// Whether the formulas are proved inductive together, and to keep the assertions. By the
    /// paper's Lemma 2 (`l:inductive`), they then hold in every play.
    pub fn proves(&mut self, formulas: &[Term]) -> bool {
        let preserved = formulas.iter().map(Goal::Preserves);
        let goals = preserved.chain([Goal::KeepsAssertions]);
        iproduct!(self.rounds(), goals)
            .all(|(round, goal)| matches!(self.ask(round, goal, formulas), Induced::Holds(_)))
    }

    /// The lemmas of an inductive proof of `goals`, without those that it can do without. Long ones
    /// are the first to go, and the rest keep their order.
    pub fn minimize(&mut self, goals: &[Term], lemmas: &[Term]) -> Vec<Term> {
        let mut kept = lemmas
            .iter()
            .filter(|lemma| !goals.contains(lemma))
            .collect_vec();
        let mut candidates = kept.clone();
        candidates.sort_by_key(|lemma| Reverse(lemma.size()));
        let mut cores = Cores::default();
        // A lemma may be needed only for one that is dropped later, so the passes are repeated.
        loop {
            let before = candidates.len();
            candidates.retain(|&lemma| {
                let all = goals.iter().chain(kept.iter().copied());
                let rest = all.filter(|&other| other != lemma).collect_vec();
                let is_needed = !self.is_preserved(&rest, &mut cores);
                kept.retain(|&other| is_needed || other != lemma);
                is_needed
            });
            if candidates.len() == before {
                return kept.into_iter().cloned().collect();
            }
        }
    }

    /// Whether the actions keep the formulas and the assertions. An earlier proof is used again if
    /// all its hypotheses are still there.
    fn is_preserved<'t>(&mut self, formulas: &[&'t Term], cores: &mut Cores<'t>) -> bool {
        let hypotheses = formulas.iter().copied().cloned().collect_vec();
        let preserved = formulas.iter().map(|formula| Goal::Preserves(formula));
        let goals = preserved.chain([Goal::KeepsAssertions]);
        let mut obligations = iproduct!(goals, INITIALIZER + 1..self.rounds.len()).collect_vec();
        // One whose proof has lost a hypothesis is the likeliest to fail.
        obligations.sort_by_key(|&(goal, round)| !cores.contains_key(&(round, goal)));
        for (goal, round) in obligations {
            let stands = |core: &Vec<&Term>| core.iter().all(|used| formulas.contains(used));
            if cores.get(&(round, goal)).is_some_and(stands) {
                continue;
            }
            let Induced::Holds(core) = self.ask(round, goal, &hypotheses) else {
                return false;
            };
            let used = core.into_iter().map(|position| formulas[position]);
            cores.insert((round, goal), used.collect());
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    #[test]
    fn a_goal_is_inductive_with_the_lemma_that_it_needs_and_no_other() {
        let alarm = Example(
            "var armed : bool
            var rings : bool
            var lit : bool
            after init { armed := false; rings := false; lit := false }
            action trip = { rings := armed }
            export trip",
        );
        let all = ["~rings", "~lit", "~armed"].map(|text| alarm.formula(text));
        let (goal, lemmas) = all.split_at(1);
        let mut induction = Induction::new(&alarm.game(), &Budget::default(), 100);
        assert!(!induction.proves(goal));
        assert!(induction.proves(&all));
        assert_eq!(induction.minimize(goal, lemmas), [alarm.formula("~armed")]);
    }
}
