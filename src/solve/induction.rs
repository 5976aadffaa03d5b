//! Relative induction: one solver for each round, asked about one formula at a time.

use crate::game::{Game, Transition};
use crate::logic::{Structure, Term};
use crate::smt::{Answer, Budget, Solver, Unknown};

/// What must be shown of one round.
#[derive(Clone, Copy)]
pub enum Goal<'t> {
    Preserves(&'t Term),
    KeepsAssertions,
}

pub enum Induced {
    /// The positions of the hypotheses that suffice.
    Holds(Vec<usize>),
    /// The state before the round, with what it picks.
    Fails(Option<Structure>),
    Open(Unknown),
}

pub struct Induction {
    /// The initializer, then the actions.
    rounds: Vec<(Transition, Solver)>,
    small: bool,
}

impl Induction {
    pub fn new(game: &Game, budget: &Budget, effort: u32) -> Self {
        let start = |round| {
            (
                Transition::of(round),
                Solver::assuming(budget, &game.granted(round)).with_effort(effort),
            )
        };
        Self {
            rounds: game.rounds().map(start).collect(),
            small: false,
        }
    }

    pub fn with_small_counterexamples(self) -> Self {
        Self {
            small: true,
            ..self
        }
    }

    pub fn rounds(&self) -> std::ops::Range<usize> {
        0..self.rounds.len()
    }

    pub fn spent(&self) -> u32 {
        self.rounds.iter().map(|(_, solver)| solver.spent()).sum()
    }

    /// The hypotheses hold before an action, and not before the initializer.
    pub fn ask(&mut self, round: usize, goal: Goal<'_>, hypotheses: &[Term]) -> Induced {
        let (transition, solver) = &mut self.rounds[round];
        let hypotheses = if round == 0 { &[] } else { hypotheses };
        let negation = match goal {
            Goal::KeepsAssertions => vec![transition.failure()],
            Goal::Preserves(formula) => {
                let after = transition.after(formula);
                if let Some(position) = hypotheses
                    .iter()
                    .position(|hypothesis| *hypothesis == after)
                {
                    return Induced::Holds(vec![position]);
                }
                transition
                    .constraints()
                    .into_iter()
                    .chain([after.not()])
                    .collect()
            }
        };
        if negation.iter().any(Term::is_false) {
            return Induced::Holds(Vec::new());
        }
        solver.scoped(|solver| {
            negation.iter().for_each(|formula| solver.assert(formula));
            match solver.check(hypotheses) {
                Answer::Unsat => Induced::Holds(solver.core()),
                Answer::Sat => Induced::Fails(if self.small {
                    solver.small_structure(3, 30)
                } else {
                    solver.structure()
                }),
                Answer::Unknown(why) => Induced::Open(why),
            }
        })
    }

    /// Whether the formulas are inductive together, and keep the assertions.
    pub fn proves(&mut self, formulas: &[Term]) -> bool {
        let goals = || {
            formulas
                .iter()
                .map(Goal::Preserves)
                .chain([Goal::KeepsAssertions])
        };
        self.rounds().all(|round| {
            goals().all(|goal| matches!(self.ask(round, goal, formulas), Induced::Holds(_)))
        })
    }

    /// The lemmas of an inductive proof of `goals`, without those that it can do without. Long ones go first.
    pub fn minimize(&mut self, goals: &[Term], lemmas: &[Term]) -> Vec<Term> {
        let mut kept: Vec<Term> = lemmas
            .iter()
            .filter(|lemma| !goals.contains(lemma))
            .cloned()
            .collect();
        let mut order = kept.clone();
        order.sort_by_key(|lemma| std::cmp::Reverse(lemma.size()));
        // For each obligation that was proved, the hypotheses that this took.
        let mut cores: rustc_hash::FxHashMap<(usize, Option<Term>), Vec<Term>> = Default::default();
        let mut shrunk = true;
        while std::mem::take(&mut shrunk) {
            order.retain(|lemma| {
                let rest: Vec<Term> = goals
                    .iter()
                    .chain(&kept)
                    .filter(|other| *other != lemma)
                    .cloned()
                    .collect();
                let mut obligations = rest
                    .iter()
                    .map(Some)
                    .chain([None])
                    .flat_map(|formula| (1..self.rounds.len()).map(move |round| (round, formula)))
                    .collect::<Vec<_>>();
                // One that is known to use the lemma is the likeliest to fail.
                obligations.sort_by_key(|(round, formula)| {
                    !cores.contains_key(&(*round, formula.cloned()))
                });
                let spare = obligations.into_iter().all(|(round, formula)| {
                    let key = (round, formula.cloned());
                    if cores
                        .get(&key)
                        .is_some_and(|core| core.iter().all(|used| rest.contains(used)))
                    {
                        return true;
                    }
                    let Induced::Holds(core) = self.ask(
                        round,
                        formula.map_or(Goal::KeepsAssertions, Goal::Preserves),
                        &rest,
                    ) else {
                        return false;
                    };
                    cores.insert(
                        key,
                        core.into_iter()
                            .map(|position| rest[position].clone())
                            .collect(),
                    );
                    true
                });
                if spare {
                    kept.retain(|other| other != lemma);
                    shrunk = true;
                }
                !spare
            });
        }
        kept
    }
}
