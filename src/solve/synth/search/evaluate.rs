//! Measures a safe candidate for the objective: what its surveys have reached, and what there is to
//! say against its formulas.

use indexmap::IndexSet;
use itertools::Itertools;

use super::Search;
use super::examples::Candidate;
use super::limits::LIMITS;
use super::testbed::{Testbed, choices_in};
use crate::game::{Game, Stratification};
use crate::logic::{Symbol, Term};
use crate::solve::explore::{Instance, Survey};
use crate::solve::synth::objective::{Evaluation, Objective, Permissiveness};
use crate::solve::synth::problem::Purpose;
use crate::solve::synth::readability::{Cost, complexity, reads_state};
use crate::solve::synth::sight::Occurrence;

/// What goes into a candidate's volume and its penalty.
struct Weights {
    /// An instance that is not crowded, beside one that is.
    uncrowded: f64,
    /// What is reached, if B's answers fix what happens at every site. Other answers then give
    /// other states, and not fewer. Where B prefers the least, it does not count at all.
    reach_if_deterministic: f64,
    /// The share of preferred answers at such a site.
    preferred_answers: f64,
    /// The share of calls that a guard allows, idle ones too.
    allowed_calls: f64,
    /// The same under goals or `reads`, where a case for idle calls is only noise.
    allowed_calls_if_balanced: f64,
    /// These are added to a share, and to the calls in a state, so that the logarithm is finite.
    least_share: f64,
    least_branching: f64,

    /// A site that is left unguarded in synthesis, or guarded in a repair. An author who marks
    /// several choices expects each to need some care, and a repair should touch few actions.
    unexpected_site: Cost,
    /// A strategy that looks at none of what `reads` lists, which the author expects it to need.
    blind_site: Cost,
    /// A candidate for whose emitted model Ivy needs `complete=fo`.
    outside_fragment: Cost,
}

const WEIGHTS: Weights = Weights {
    uncrowded: 0.5,
    reach_if_deterministic: 0.25,
    preferred_answers: 2.0,
    allowed_calls: 0.3,
    allowed_calls_if_balanced: 0.0005,
    least_share: 0.02,
    least_branching: 0.1,

    unexpected_site: 3,
    blind_site: 10,
    outside_fragment: 12,
};

/// What is possible if B refuses nothing. Every goal is taken to be.
pub fn attainable(testbeds: &[Testbed<'_>]) -> Permissiveness {
    let mut attainable = Permissiveness::default();
    for (index, testbed) in testbeds.iter().enumerate() {
        let policy = testbed.board.free();
        for instance in testbed.crowded_instances() {
            let survey = Survey::of(&testbed.board, instance, &policy, LIMITS.free);
            attainable.add(index, &survey, instance);
        }
        attainable.goals.extend(0..testbed.game.reachable.len());
    }
    attainable
}

impl Permissiveness {
    /// Adds what a survey of an instance of the game at this position has seen.
    fn add(&mut self, game: usize, survey: &Survey, instance: &Instance) {
        let goals = survey.goals.iter().positions(Option::is_some);
        self.goals.extend(goals);
        if !instance.is_crowded {
            return;
        }
        for &effect @ (round, ..) in &survey.effects {
            self.actions.insert((game, round));
            self.effects.insert((game, effect));
        }
        for (round, picks) in survey.options.iter().enumerate() {
            let varied = picks.iter().positions(|options| options.count_ones() > 1);
            self.varied.extend(varied.map(|pick| (game, round, pick)));
        }
    }
}

/// How often B was asked at a site, and how often it gave its preferred answer.
#[derive(Clone, Copy, Default)]
struct Share {
    asked: usize,
    preferred: usize,
}

/// The logarithm of how much a survey has reached: states, contexts, and the calls that B allows in
/// each state.
fn reach(game: &Game, survey: &Survey) -> f64 {
    let states = survey.reached().len().min(LIMITS.scoring.states);
    let rounds = game.rounds().zip(&survey.moves);
    let with_choices = rounds.filter(|(round, _)| choices_in(round).next().is_some());
    let calls: usize = with_choices.map(|(_, moves)| moves).sum();
    let branching = calls as f64 / survey.expanded.max(1) as f64;
    (states as f64).ln_1p()
        + (survey.contexts as f64).ln_1p()
        + (WEIGHTS.least_branching + branching).ln()
}

impl Search<'_> {
    /// What a candidate allows, by a survey of each instance of each testbed.
    pub(super) fn permissiveness(&self, surveys: &[Vec<Survey>]) -> Permissiveness {
        let mut allowed = Permissiveness::default();
        let mut shares = vec![Share::default(); self.problem.sites.len()];
        let (mut total_reach, mut total_weight) = (0.0, 0.0);
        for (index, (testbed, surveys)) in self.testbeds.iter().zip(surveys).enumerate() {
            for (survey, instance) in surveys.iter().zip(testbed.instances.iter()) {
                allowed.add(index, survey, instance);
                let weight = if instance.is_crowded {
                    1.0
                } else {
                    WEIGHTS.uncrowded
                };
                total_reach += weight * reach(testbed.game, survey);
                total_weight += weight;
                for (choice, tally) in testbed.choices.iter().zip(&survey.tallies) {
                    if let Some(choice) = choice {
                        shares[choice.site].asked += tally.asked;
                        shares[choice.site].preferred += tally.held;
                    }
                }
            }
        }
        let sites = self.problem.first_occurrences().zip(shares);
        let of_shares = sites.map(|(first, share)| self.volume_of_share(first, share));
        allowed.volume =
            self.weight_of_reach() * total_reach / total_weight + of_shares.sum::<f64>();
        allowed
    }

    fn weight_of_reach(&self) -> f64 {
        let sites = || self.problem.first_occurrences();
        if !sites().all(Occurrence::is_deterministic) {
            1.0
        } else if sites().all(Occurrence::prefers_least) {
            0.0
        } else {
            WEIGHTS.reach_if_deterministic
        }
    }

    fn volume_of_share(&self, site: &Occurrence<'_>, share: Share) -> f64 {
        let weight = if site.is_deterministic() {
            WEIGHTS.preferred_answers
        } else if self.objective == Objective::Balanced {
            WEIGHTS.allowed_calls_if_balanced
        } else {
            WEIGHTS.allowed_calls
        };
        weight * (WEIGHTS.least_share + share.preferred as f64 / share.asked.max(1) as f64).ln()
    }

    /// The evaluation of a safe candidate that has these formulas, and allows this much.
    pub(super) fn evaluate(
        &self,
        candidate: &Candidate,
        formulas: &[Term],
        allowed: Permissiveness,
    ) -> Evaluation {
        let sites = self.problem.first_occurrences().zip(formulas);
        let complexities = sites.map(|(first, formula)| complexity(formula, first.game));
        Evaluation {
            allowed,
            attainable: self.attainable.clone(),
            objective: self.objective,
            cost: candidate.cost(&self.learner.grammars),
            penalty: self.penalty(formulas),
            complexity: complexities.sum(),
            newly_read: self.newly_read(formulas),
        }
    }

    fn penalty(&self, formulas: &[Term]) -> Cost {
        let unguarded = formulas.iter().filter(|formula| formula.is_true()).count();
        let unexpected = match self.problem.purpose {
            Purpose::Synthesis => unguarded,
            Purpose::Repair => formulas.len() - unguarded,
        };
        let is_blind = |(first, formula): &(&Occurrence<'_>, &Term)| {
            let listed = first.hole.reads.as_ref();
            listed.is_some_and(|reads| !reads.is_empty()) && !reads_state(formula, first.game)
        };
        let sites = self.problem.first_occurrences().zip(formulas);
        let is_outside =
            (0..self.problem.games.len()).any(|own| self.leaves_fragment(own, formulas));
        WEIGHTS.unexpected_site * unexpected
            + WEIGHTS.blind_site * sites.filter(is_blind).count()
            + WEIGHTS.outside_fragment * usize::from(is_outside)
    }

    /// For a repair, the state that the formulas read and the model does not.
    fn newly_read(&self, formulas: &[Term]) -> IndexSet<Symbol> {
        let mut symbols = IndexSet::new();
        if self.objective == Objective::Brief {
            for (first, formula) in self.problem.first_occurrences().zip(formulas) {
                let game = first.game;
                let state = &game.definitions.expand(formula).symbols() & &game.state;
                symbols.extend(&state - &game.symbols_read());
            }
        }
        symbols
    }

    /// Whether the formulas bring a cycle of quantifier alternations into the game at `index`.
    fn leaves_fragment(&self, index: usize, formulas: &[Term]) -> bool {
        let mut stratification = Stratification::of(&self.problem.games[index]);
        let was_inside = stratification.cycle().is_none();
        for (site, formula) in self.problem.sites.iter().zip(formulas) {
            for own in site.iter().filter(|own| own.index == index) {
                let formula = site[0].meaning_at(formula, own).unwrap_or(Term::bool(true));
                let closed = own.with_placeholders(&formula).closed();
                stratification.assume(&closed, Default::default());
            }
        }
        was_inside && stratification.cycle().is_some()
    }
}
