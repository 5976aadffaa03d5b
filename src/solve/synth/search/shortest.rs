//! The shortest formula that answers like a given one on some views.

use fastrand::Rng;

use super::Search;
use super::arena::Sampling;
use super::evidence::Answers;
use crate::logic::{Junction, Structure, Term, element};
use crate::solve::bits::{self, Bits};
use crate::solve::explore::{Decision, LARGEST_SORT, Limits, Survey};
use crate::solve::hitting::Rows;
use crate::solve::synth::{Occurrence, Strategy};

const SURVEY: Limits = Limits {
    states: 300,
    violations: 0,
};
const MOST_FEATURES: usize = 3;

impl Search<'_> {
    /// B's answers in some runs under the strategies.
    pub fn answers_under(&mut self, strategies: &[Strategy]) -> Answers {
        let preferred = |(site, strategy): (&Vec<Occurrence<'_>>, &Strategy)| {
            site[0].preferred(&strategy.formula())
        };
        let formulas: Vec<Term> = self
            .problem
            .sites
            .iter()
            .zip(strategies)
            .map(preferred)
            .collect();
        let (mut answers, mut random) = (Answers::new(), Rng::with_seed(1));
        for arena in &mut self.arenas[..self.problem.games.len()] {
            let Some(policy) = arena.policy(&formulas) else {
                continue;
            };
            for instance in 0..arena.instances.len() {
                let survey = Survey::of(&arena.board, &arena.instances[instance], &policy, SURVEY);
                for calls in arena.frontier(
                    instance,
                    &policy,
                    &survey,
                    Sampling::EVERY_ANSWER,
                    &mut random,
                ) {
                    answers.extend(
                        arena
                            .answers(
                                &arena.instances.clone()[instance],
                                &policy,
                                &calls,
                                &mut self.notes,
                            )
                            .into_iter()
                            .flatten(),
                    );
                }
            }
        }
        itertools::Itertools::unique(answers.into_iter()).collect()
    }

    /// The view that a structure is at a choice, with the answer that B gives there.
    pub fn answer_in(
        &mut self,
        own: &Occurrence<'_>,
        structure: &Structure,
        preferred: bool,
    ) -> Option<Answers> {
        structure
            .universes()
            .all(|(sort, universe)| !sort.is_uninterpreted() || universe.size() <= LARGEST_SORT)
            .then_some(())?;
        let arena = &mut self.arenas[own.index];
        let hole = arena
            .board
            .holes
            .iter()
            .position(|input| input.symbol == own.input.symbol)?;
        let entry = own
            .entry
            .iter()
            .map(|constant| {
                structure
                    .get(constant, &[])
                    .as_ref()
                    .and_then(element)
                    .unwrap_or(0)
            })
            .collect();
        let world = arena.board.compiler.world(structure, usize::MAX);
        Some(arena.read(
            &Decision {
                hole,
                world,
                entries: vec![(entry, preferred)],
            },
            &mut self.notes,
        ))
    }

    /// The cheapest conjunction or disjunction of a few features that holds exactly at the preferred answers.
    pub fn shortest(&self, site: usize, answers: &Answers) -> Option<Term> {
        let grammar = &self.notes.grammars[site];
        let junction = |conjunction: bool| {
            // Each part of a conjunction is true where the whole is, and some part is false where the whole is.
            let row = |wanted: bool| {
                let own = answers
                    .iter()
                    .filter(move |(seen, preferred)| seen.site == site && *preferred == wanted);
                own.map(move |(seen, _)| {
                    self.notes
                        .evidence
                        .row(*seen)
                        .iter()
                        .map(move |word| if wanted { *word } else { !word })
                })
            };
            let mut allowed = bits::pack((0..grammar.size()).map(|_| true));
            for agreeing in row(conjunction) {
                allowed
                    .iter_mut()
                    .zip(agreeing)
                    .for_each(|(allowed, word)| *allowed &= word);
            }
            let among = |agreeing| {
                allowed
                    .iter()
                    .zip(agreeing)
                    .map(|(allowed, word): (_, u64)| allowed & word)
                    .collect::<Bits>()
            };
            let mut rows = Rows::new(row(!conjunction).map(among), grammar.size());
            let found = (1..=MOST_FEATURES).filter_map(|size| rows.hit(&allowed, size, 0));
            let cost = |features: &Vec<usize>| {
                features
                    .iter()
                    .map(|&feature| grammar.cost(feature))
                    .sum::<usize>()
            };
            let best = found.min_by_key(cost)?;
            Some((
                cost(&best),
                Term::junction(
                    Junction::with_unit(conjunction),
                    itertools::sorted(best).map(|feature| grammar.formula(feature)),
                ),
            ))
        };
        [true, false]
            .into_iter()
            .filter_map(junction)
            .min_by_key(|(cost, _)| *cost)
            .map(|(_, formula)| formula)
    }
}
