//! The search for strategies that leave a protocol working.
//!
//! Under partial information, the right guard is often safe only because of an invariant that holds
//! once the guard is in place, so no precondition gives it. We find it by counterexample-guided
//! inductive synthesis (Solar-Lezama, Tancau, Bodík, Seshia and Saraswat, *Combinatorial Sketching
//! for Finite Programs*, 2006), with an objective, since the safe strategy `false` is of no use.
//!
//! - A *view* is what B sees at one choice in one state. A *feature* is a short formula from the
//!   `grammar`, and a [`Candidate`] has a disjunction of conjunctions of features for each site.
//! - A *negative example* is a play that A wins, which a candidate must block. A *positive example*
//!   is a safe run, which it should allow. Both are kept in `examples`, as B's answers at views.
//! - The learner, `propose`, offers the cheap candidates that block every negative example and
//!   allow the most positive ones.
//! - The verifier, `verify`, runs a candidate on small instances. A violation gives negative
//!   examples. Otherwise the candidate gives positive ones, and `evaluate` rates it.
//! - `optimize` decides where the learner looks next. The `objective` picks a short *baseline*, and
//!   then the best of the candidates that widen it.
//!
//! A candidate is called *safe* here as long as no negative example refutes it. Nothing in this
//! module is trusted: the caller proves what the search returns.

mod atoms;
mod evaluate;
mod examples;
mod goals;
mod grammar;
mod limits;
mod optimize;
mod propose;
mod shortest;
mod testbed;
mod verify;

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashSet;

pub use examples::Candidate;

use super::objective::{Evaluation, Objective, Permissiveness};
use super::problem::{Problem, Purpose};
use super::sight::Occurrence;
use super::strategy::Strategy;
use crate::logic::Term;
use crate::smt::Budget;
use crate::solve::bits;
use crate::solve::engine::GaveUp;
use examples::{Answers, Examples};
use grammar::Grammar;
use limits::LIMITS;
use propose::Neighbourhood;
use testbed::{Learner, Testbed};

/// The state of one search. It lives on while the caller proves and withdraws candidates.
pub struct Search<'p> {
    problem: &'p Problem<'p>,
    /// For the problem's games, and then for the whole model if that has the goals.
    testbeds: Vec<Testbed<'p>>,
    learner: Learner,
    /// The part of the problem's time in which new candidates are sought.
    budget: Budget,
    /// What stays possible if B refuses nothing.
    attainable: Arc<Permissiveness>,
    objective: Objective,
    /// The tested candidates that lose no known play, and are not withdrawn.
    safe: IndexMap<Candidate, Evaluation>,
    tested: FxHashSet<Candidate>,
    /// Those of which more runs than usual were sampled.
    sampled_widely: FxHashSet<Candidate>,
    /// Those under which the goals were sought by every means.
    sought_under: FxHashSet<Candidate>,
    /// The neighbourhoods that were searched, since a safe candidate was last withdrawn.
    searched: FxHashSet<Neighbourhood>,
}

impl<'p> Search<'p> {
    /// `given` has a strategy for each site, or none. Its formulas are offered as features beside
    /// the usual ones.
    pub fn new(problem: &'p Problem<'p>, given: &[Strategy]) -> Result<Self, GaveUp> {
        let testbed = |index| Testbed::new(problem, index);
        let testbeds: Option<Vec<_>> = (0..problem.games.len()).map(testbed).collect();
        let mut testbeds = testbeds.ok_or("the game cannot be run on small finite universes")?;
        testbeds.extend(testbed(problem.games.len()));
        let grammars: Vec<Grammar> = (0..problem.sites.len())
            .map(|site| install_grammar(problem, &mut testbeds, site, given.get(site)))
            .collect::<Option<_>>()
            .ok_or("a choice has no formula for all its instances")?;
        tracing::debug!(
            instances = ?testbeds.iter().map(|own| own.instances.len()).collect_vec(),
            features = ?grammars.iter().map(Grammar::size).collect_vec(),
            "is set up"
        );
        let objective = match problem.purpose {
            Purpose::Repair => Objective::Brief,
            Purpose::Synthesis if problem.has_goals() || !problem.sees_all() => Objective::Balanced,
            Purpose::Synthesis => Objective::Permissive,
        };
        Ok(Self {
            problem,
            learner: Learner {
                examples: Examples::new(grammars.len()),
                grammars,
                steps: 0,
            },
            budget: problem.share_of_time(LIMITS.time_share).budget,
            attainable: evaluate::attainable(&testbeds).into(),
            testbeds,
            objective,
            safe: IndexMap::new(),
            tested: FxHashSet::default(),
            sampled_widely: FxHashSet::default(),
            sought_under: FxHashSet::default(),
            searched: FxHashSet::default(),
        })
    }

    /// The candidate for strategies that were given to [`Search::new`].
    pub fn candidate_of(&self, strategies: &[Strategy]) -> Option<Candidate> {
        let cubes = |(site, strategy): (usize, &Strategy)| {
            let formula = self.problem.sites[site][0].preferred(&strategy.formula());
            Some(match formula.as_bool() {
                Some(false) => Vec::new(),
                Some(true) => vec![Vec::new()],
                None => vec![vec![self.learner.grammars[site].position(&formula)?]],
            })
        };
        let sites: Option<_> = strategies.iter().enumerate().map(cubes).collect();
        sites.map(Candidate)
    }

    /// For each site, where the candidate gives B's preferred answer.
    fn formulas(&self, candidate: &Candidate) -> Vec<Term> {
        let grammars = self.learner.grammars.iter().enumerate();
        grammars
            .map(|(site, grammar)| candidate.formula(site, grammar))
            .collect()
    }

    pub fn strategies(&self, candidate: &Candidate) -> Vec<Strategy> {
        let sites = self.problem.first_occurrences();
        sites
            .zip(self.formulas(candidate))
            .map(|(first, formula)| Strategy::at(first, &formula))
            .collect()
    }

    /// `None` unless the candidate is among the safe ones.
    pub fn evaluation(&self, candidate: &Candidate) -> Option<&Evaluation> {
        self.safe.get(candidate)
    }

    /// The simplest safe candidate that keeps the most things possible. Of equals, it is the
    /// oldest.
    pub fn baseline(&self) -> Option<&Candidate> {
        let newest_first = self.safe.iter().rev();
        let (best, _) =
            newest_first.max_by(|(_, a), (_, b)| a.as_baseline().total_cmp(&b.as_baseline()))?;
        Some(best)
    }

    /// The safe candidates, the best first: the baseline and its widenings, and then the others as
    /// they rank as baselines.
    pub fn ranking(&self) -> Vec<(&Candidate, &Evaluation)> {
        let Some(baseline) = self.baseline() else {
            return Vec::new();
        };
        let examples = &self.learner.examples;
        let needed = examples.allowed_by(baseline);
        let rank = |(candidate, evaluation): (&Candidate, &Evaluation)| {
            let is_widening = (candidate == baseline || self.may_replace(evaluation, baseline))
                && bits::is_subset(&needed, &examples.allowed_by(candidate));
            if is_widening {
                (true, evaluation.as_widening())
            } else {
                (false, evaluation.as_baseline())
            }
        };
        self.safe
            .iter()
            .map(|entry| (rank(entry), entry))
            .sorted_by(|(a, _), (b, _)| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)))
            .map(|(_, entry)| entry)
            .collect()
    }

    /// Whether a candidate that allows more than the baseline is to be preferred for that.
    fn may_replace(&self, evaluation: &Evaluation, baseline: &Candidate) -> bool {
        // A repair that bypasses a message of the protocol leaves the actions that send it without
        // a purpose.
        if !self.safe[baseline]
            .newly_read
            .is_subset(&evaluation.newly_read)
        {
            return false;
        }
        // If a goal is what keeps B from the least answer, then less is no better: it only meets
        // that goal more rarely.
        let prefers_least = self
            .problem
            .first_occurrences()
            .all(Occurrence::prefers_least);
        let goes_too_far =
            |(other, own): (_, &Evaluation)| !own.meets_goals() && self.includes(other, baseline);
        !(prefers_least && self.safe.iter().any(goes_too_far))
    }

    /// The first of the [`Self::ranking`].
    pub fn best(&self) -> Option<Candidate> {
        self.ranking().first().map(|&(best, _)| best.clone())
    }

    /// Whether the first candidate allows every sampled run that the second does.
    pub fn includes(&self, wide: &Candidate, narrow: &Candidate) -> bool {
        let examples = &self.learner.examples;
        bits::is_subset(&examples.allowed_by(narrow), &examples.allowed_by(wide))
    }

    /// Gives up a candidate that is not proved, so that narrower ones get their turn.
    pub fn withdraw(&mut self, candidate: &Candidate) {
        self.safe.shift_remove(candidate);
        self.searched.clear();
    }

    /// Whether A wins a play in which B has no say.
    pub fn a_wins(&self) -> bool {
        self.learner.examples.negative.contains(&Answers::new())
    }

    /// Whether a repair of another action is at least as good as the baseline.
    pub fn is_beaten(&self) -> bool {
        let baseline = self.baseline();
        let own = baseline.map_or(f64::MIN, |baseline| self.safe[baseline].as_repair());
        let to_beat = self.problem.to_beat.as_ref();
        to_beat.is_some_and(|other| other.as_repair() >= own)
    }

    fn has_working(&self) -> bool {
        self.safe.values().any(Evaluation::works)
    }

    fn has_working_for_all(&self) -> bool {
        self.safe.values().any(Evaluation::works_for_all)
    }

    /// Whether B's refusal is an answer like any other at some site. A goal may then need fewer
    /// preferred answers, and not only more.
    fn has_deterministic_site(&self) -> bool {
        let mut sites = self.problem.first_occurrences();
        sites.any(Occurrence::is_deterministic)
    }
}

/// Builds the grammar of a site, and compiles it for each of its occurrences in the testbeds.
fn install_grammar(
    problem: &Problem<'_>,
    testbeds: &mut [Testbed<'_>],
    site: usize,
    given: Option<&Strategy>,
) -> Option<Grammar> {
    let first = &problem.sites[site][0];
    let mut places = Vec::new();
    for (index, testbed) in testbeds.iter().enumerate() {
        places.extend(testbed.holes_of(site).map(|(hole, own)| (index, hole, own)));
    }
    let &(home, hole, _) = places.iter().find(|(.., own)| std::ptr::eq(*own, first))?;
    let fits_everywhere = |atom: &Term| {
        places.iter().all(|&(index, _, own)| {
            first.carry(atom, own).is_some_and(|carried| {
                let board = &testbeds[index].board;
                (std::ptr::eq(own, first) || own.sees(&carried))
                    && board.knows(own.input, &own.game.definitions.expand(&carried))
            })
        })
    };
    let given = given.map_or(Vec::new(), |own| parts_of(&first.preferred(&own.formula())));
    let families = atoms::families(first, problem.purpose, &given, fits_everywhere);
    let samples = testbeds[home].random_views(hole);
    let grammar = Grammar::new(
        families,
        &given,
        first,
        &testbeds[home].board,
        hole,
        &samples,
    )?;
    for (index, hole, own) in places {
        let testbed = &mut testbeds[index];
        let compiled = grammar.compile(first, own, &mut testbed.board, hole)?;
        testbed.choices[hole].as_mut()?.atoms = Some(compiled);
    }
    Some(grammar)
}

/// A formula's conjuncts or disjuncts, and the formula itself. A truth value has none.
fn parts_of(formula: &Term) -> Vec<Term> {
    if formula.as_bool().is_some() {
        return Vec::new();
    }
    let parts = formula.conjuncts().iter().chain(formula.disjuncts());
    parts.chain([formula]).cloned().unique().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::problem::{LOCK, with_problem};

    /// `false` is safe and starves `grant`. `true` grants twice, which is a negative example. The
    /// cheapest feature that is false at the second grant and true at the first is `~busy`.
    #[test]
    fn the_guard_of_a_lock_is_learnt_from_a_double_grant() {
        with_problem(LOCK, |problem| {
            let mut search = Search::new(problem, &[]).unwrap();
            search.optimize();
            let baseline = search.baseline().unwrap();
            assert_eq!(search.formulas(baseline)[0].to_string(), "~busy");
            assert!(search.evaluation(baseline).unwrap().works_for_all());
        });
    }
}
