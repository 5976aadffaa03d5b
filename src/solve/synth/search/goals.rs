//! Finds the instances in which the goals can be met.
//!
//! A goal may need a universe or a topology that none of the small instances has, and then every
//! candidate seems to miss it. So the start of each witness that is found by other means becomes
//! one more instance, in which later candidates are explored for their goals.

use itertools::Itertools;

use super::Search;
use super::examples::Candidate;
use super::limits::LIMITS;
use super::testbed::{Learner, Testbed};
use crate::logic::Structure;
use crate::solve::explore::{Policy, Survey};
use crate::solve::synth::objective::Permissiveness;
use crate::solve::{Context, Witnesses};

impl Search<'_> {
    /// The position of the testbed that has the goals, unless their game cannot be run.
    fn testbed_with_goals(&self) -> Option<usize> {
        let (index, _) = self.problem.game_with_goals()?;
        (index < self.testbeds.len()).then_some(index)
    }

    /// The starts from which goals were sought, the most promising first.
    pub fn starts(&self) -> Vec<Structure> {
        let mut starts = Vec::new();
        for testbed in &self.testbeds {
            if !testbed.game.reachable.is_empty() {
                let instances = testbed.for_goals.iter().chain(testbed.instances.iter());
                starts.extend(instances.map(|instance| testbed.board.start(instance)));
            }
        }
        starts
    }

    /// Seeks witnesses for as long as no candidate works: first where B refuses nothing, then under
    /// the candidate that allows the most, and then under the best.
    pub(super) fn look_harder_for_goals(&mut self) {
        let Some(index) = self.testbed_with_goals() else {
            return;
        };
        let time = self
            .budget
            .left()
            .map(|left| left / LIMITS.time_parts_for_goals);
        let context = Context {
            budget: self.budget.part(time),
            ..self.problem.context.clone()
        };
        if self.sought_under.is_empty() {
            let free = self.testbeds[index].game;
            let witnesses = Witnesses::new(free, self.starts(), &context);
            for goal in &free.reachable {
                if !self.has_working()
                    && let Some(play) = witnesses.glance(goal)
                {
                    self.seek_goals_from(&play.start);
                }
            }
        }
        let safe = self.safe.iter();
        let widest = safe.max_by(|(_, a), (_, b)| a.allowed.volume.total_cmp(&b.allowed.volume));
        let widest = widest.map(|(candidate, _)| candidate.clone());
        for candidate in widest.into_iter().chain(self.best()) {
            if self.sought_under.insert(candidate.clone())
                && self.safe[&candidate].starves_no_action()
            {
                self.seek_witnesses_under(&candidate, &context);
            }
        }
    }

    /// Seeks a witness for each goal that a safe candidate seems to miss, until one is not found.
    fn seek_witnesses_under(&mut self, candidate: &Candidate, context: &Context) {
        let Some(game) = self.problem.follow_for_goals(&self.strategies(candidate)) else {
            return;
        };
        let witnesses = Witnesses::new(&game, self.starts(), context);
        for (position, goal) in game.reachable.iter().enumerate() {
            if !self.has_working() && !self.safe[candidate].allowed.goals.contains(&position) {
                let Some(play) = witnesses.seek(goal) else {
                    return;
                };
                self.seek_goals_from(&play.start);
                self.safe[candidate].allowed.goals.insert(position);
            }
        }
    }

    /// Explores the safe candidates that miss a goal from this start too, and so all later ones.
    pub fn seek_goals_from(&mut self, start: &Structure) {
        let Some(index) = self.testbed_with_goals() else {
            return;
        };
        let testbed = &mut self.testbeds[index];
        let Some(instance) = testbed.instance(start) else {
            return;
        };
        if testbed
            .for_goals
            .iter()
            .any(|known| known.is_like(&instance))
        {
            return;
        }
        testbed.for_goals.push(instance);
        let running = self.safe.iter().filter(|(_, own)| own.starves_no_action());
        for candidate in running.map(|(own, _)| own.clone()).collect_vec() {
            let formulas = self.formulas(&candidate);
            let testbed = &mut self.testbeds[index];
            if let Some(policy) = testbed.policy(&formulas) {
                let allowed = &mut self.safe[&candidate].allowed;
                testbed.seek_goals(&policy, allowed, &mut self.learner);
            }
        }
    }
}

impl Testbed<'_> {
    /// Adds the goals that are met in the instances for goals, by random runs or else by a survey.
    pub(super) fn seek_goals(
        &self,
        policy: &Policy,
        allowed: &mut Permissiveness,
        learner: &mut Learner,
    ) {
        for instance in &self.for_goals {
            for explore in [Survey::walking, Survey::of] {
                if allowed.goals.len() < self.game.reachable.len() {
                    let survey = explore(&self.board, instance, policy, LIMITS.for_goals);
                    let met = survey.goals.iter().positions(Option::is_some);
                    allowed.goals.extend(met);
                    learner.charge(&survey);
                }
            }
        }
    }
}
