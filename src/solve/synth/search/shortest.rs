//! The shortest formula that answers like a given one on some views. Polishing asks for it.
//!
//! A conjunction fits if each of its features is true at every preferred answer, and some feature
//! is false at each other answer. So among the features of the first kind, it is a hitting set. A
//! disjunction is the dual.

use fastrand::Rng;
use itertools::Itertools;

use super::Search;
use super::examples::Answers;
use super::limits::LIMITS;
use crate::logic::{Junction, Structure, Symbol, Term, element};
use crate::solve::bits::{self, Bits};
use crate::solve::explore::{Decision, LARGEST_SORT, Survey};
use crate::solve::hitting::Rows;
use crate::solve::synth::sight::Occurrence;
use crate::solve::synth::strategy::Strategy;

impl Search<'_> {
    /// B's answers in some runs under the strategies.
    pub fn answers_under(&mut self, strategies: &[Strategy]) -> Answers {
        let sites = self.problem.first_occurrences().zip(strategies);
        let formulas = sites.map(|(first, strategy)| first.preferred(&strategy.formula()));
        let formulas = formulas.collect_vec();
        let (sampling, mut random) = (LIMITS.sampling_of_answers, Rng::with_seed(1));
        let mut all = Answers::new();
        for testbed in &mut self.testbeds[..self.problem.games.len()] {
            let Some(policy) = testbed.policy(&formulas) else {
                continue;
            };
            for instance in testbed.instances.clone().iter() {
                let survey = Survey::of(&testbed.board, instance, &policy, LIMITS.for_answers);
                for calls in testbed.frontier(instance, &policy, &survey, sampling, &mut random) {
                    let answers = testbed.answers(instance, &policy, &calls, &mut self.learner);
                    all.extend(answers.into_iter().flatten());
                }
            }
        }
        all.into_iter().unique().collect()
    }

    /// The view that a structure is at a choice, with the answer that B gives there. `None` if the
    /// structure is too large.
    pub fn answer_in(
        &mut self,
        occurrence: &Occurrence<'_>,
        structure: &Structure,
        preferred: bool,
    ) -> Option<Answers> {
        let mut universes = structure.universes();
        if universes.any(|(sort, own)| sort.is_uninterpreted() && own.size() > LARGEST_SORT) {
            return None;
        }
        let testbed = &mut self.testbeds[occurrence.index];
        let value = |constant: &Symbol| {
            let value = structure.get(constant, &[]);
            value.as_ref().and_then(element).unwrap_or(0)
        };
        let decision = Decision {
            hole: occurrence.hole_in(&testbed.board)?,
            world: testbed.board.compiler.world(structure, usize::MAX),
            entries: vec![(occurrence.entry.iter().map(value).collect(), preferred)],
        };
        Some(testbed.answers_in(&decision, &mut self.learner))
    }

    /// The cheapest conjunction or disjunction of a few features that holds exactly at the
    /// preferred answers.
    pub fn shortest(&self, site: usize, answers: &Answers) -> Option<Term> {
        let grammar = &self.learner.grammars[site];
        let (junction, features) = [Junction::And, Junction::Or]
            .into_iter()
            .filter_map(|own| Some((own, self.cheapest_operands(site, answers, own)?)))
            .min_by_key(|(_, features)| grammar.cost_of_all(features))?;
        let operands = features
            .into_iter()
            .sorted()
            .map(|own| grammar.formula(own));
        Some(Term::junction(junction, operands))
    }

    /// The cheapest features whose junction gives these answers.
    fn cheapest_operands(
        &self,
        site: usize,
        answers: &Answers,
        junction: Junction,
    ) -> Option<Vec<usize>> {
        // Each part of a conjunction is true where the whole is, and some part is false where the
        // whole is.
        let unit = junction.unit();
        let grammar = &self.learner.grammars[site];
        // For each view with this answer, the features that have the same value there.
        let agreeing = |answer: bool| {
            let views = answers
                .iter()
                .filter(move |own| own.0.site == site && own.1 == answer);
            views.map(move |&(view, _)| {
                let words = self.learner.examples.row(view).iter();
                words.map(move |&word| if answer { word } else { !word })
            })
        };
        let mut eligible = bits::pack((0..grammar.size()).map(|_| true));
        for row in agreeing(unit) {
            for (eligible, word) in eligible.iter_mut().zip(row) {
                *eligible &= word;
            }
        }
        let to_hit = agreeing(!unit).map(|row| -> Bits {
            let words = row.zip(&eligible);
            words.map(|(word, eligible)| word & eligible).collect()
        });
        let mut rows = Rows::new(to_hit, grammar.size());
        (1..=LIMITS.shortest_features)
            .filter_map(|size| rows.hit(&eligible, size, 0))
            .min_by_key(|features| grammar.cost_of_all(features))
    }
}
