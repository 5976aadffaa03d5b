//! The search's verifier: explicit-state exploration of a candidate on the small instances.
//!
//! The cheapest test comes first: a glance at each instance, then a longer survey, and then random
//! runs in the instances that have refuted other candidates. Each violation is shortened and
//! becomes a negative example, which also evicts the safe candidates that it refutes. Finding none
//! proves nothing.

use itertools::Itertools;

use super::Search;
use super::examples::{Answers, Candidate};
use super::limits::LIMITS;
use crate::check::in_parallel;
use crate::logic::{Structure, Term};
use crate::solve::explore::{Instance, OnViolation, Policy, Rule, Survey};
use crate::solve::synth::objective::{Evaluation, Objective};

#[derive(Clone, Copy)]
enum Pass {
    Glance,
    Scoring,
}

/// For each testbed, a survey of each of its instances.
type Surveys = Vec<Vec<Survey>>;

impl Search<'_> {
    /// Whether the candidate loses no play that is found. It is then among the safe ones.
    pub fn test(&mut self, candidate: &Candidate) -> bool {
        if !self.tested.insert(candidate.clone()) {
            return self.safe.contains_key(candidate);
        }
        let formulas = self.formulas(candidate);
        let policies = self.testbeds.iter_mut().map(|own| own.policy(&formulas));
        let Some(policies) = policies.collect::<Option<Vec<_>>>() else {
            return false;
        };
        let glance = self.survey_all(&policies, Pass::Glance, Surveys::new());
        let Some(surveys) = glance.and_then(|own| self.survey_all(&policies, Pass::Scoring, own))
        else {
            tracing::debug!("{} loses a play", formulas.iter().format(" ; "));
            return false;
        };
        for (index, policy) in policies.iter().enumerate() {
            let instances = self.testbeds[index].for_violations.clone();
            if instances
                .iter()
                .any(|own| self.loses_walk(index, own, policy))
            {
                tracing::debug!("{} loses a long play", formulas.iter().format(" ; "));
                return false;
            }
        }
        let mut allowed = self.permissiveness(&surveys);
        for (testbed, policy) in self.testbeds.iter().zip(&policies) {
            testbed.seek_goals(policy, &mut allowed, &mut self.learner);
        }
        let answers = self.sample_runs(&policies, &surveys);
        let evaluation = self.evaluate(candidate, &formulas, allowed);
        if self.has_deterministic_site() && !evaluation.meets_goals() {
            let answers = answers.into_iter().unique().collect();
            self.learner.examples.misses.push(answers);
        }
        log_safe(&formulas, &evaluation);
        self.safe.insert(candidate.clone(), evaluation);
        true
    }

    /// Surveys every instance, but for those whose `earlier` survey is complete. `None` if there is
    /// a violation, or the budget has ended.
    fn survey_all(
        &mut self,
        policies: &[Vec<Option<Rule>>],
        pass: Pass,
        earlier: Surveys,
    ) -> Option<Surveys> {
        let mut earlier = earlier.into_iter();
        let survey = |(index, policy): (usize, &Vec<Option<Rule>>)| {
            self.survey_testbed(index, policy, pass, earlier.next().unwrap_or_default())
        };
        policies.iter().enumerate().map(survey).collect()
    }

    fn survey_testbed(
        &mut self,
        index: usize,
        policy: &Policy,
        pass: Pass,
        earlier: Vec<Survey>,
    ) -> Option<Vec<Survey>> {
        let instances = self.testbeds[index].instances.clone();
        let if_complete = |survey: Survey| survey.is_complete.then_some(survey);
        let mut surveys: Vec<Option<Survey>> = earlier.into_iter().map(if_complete).collect();
        surveys.resize_with(instances.len(), || None);
        let open: Vec<usize> = surveys.iter().positions(Option::is_none).collect();
        let (mut limits, batch_size) = match pass {
            // A glance mostly ends at one of the first instances, so it takes them one by one.
            Pass::Glance => (LIMITS.glance, 1),
            Pass::Scoring => (LIMITS.scoring, open.len().max(1)),
        };
        // The whole model is there for its goals. Its isolates answer for its safety.
        if index == self.problem.games.len() {
            limits.on_violation = OnViolation::Avoid;
        }
        for batch in open.chunks(batch_size) {
            self.problem.context.budget.remains().ok()?;
            let (board, instances) = (&self.testbeds[index].board, &*instances);
            let done = in_parallel(batch, self.problem.context.jobs, |&position| {
                Survey::of(board, &instances[position], policy, limits)
            });
            for (&position, survey) in batch.iter().zip(done) {
                if self.learn_violations(index, &instances[position], policy, &survey) {
                    return None;
                }
                surveys[position] = Some(survey);
            }
        }
        Some(surveys.into_iter().flatten().collect())
    }

    /// Whether random runs in the instance show a violation, which is then a negative example.
    fn loses_walk(&mut self, index: usize, instance: &Instance, policy: &Policy) -> bool {
        let survey = Survey::walking(&self.testbeds[index].board, instance, policy, LIMITS.walks);
        self.learn_violations(index, instance, policy, &survey)
    }

    /// Makes a negative example of each of a survey's violations, and says whether there are any.
    fn learn_violations(
        &mut self,
        index: usize,
        instance: &Instance,
        policy: &Policy,
        survey: &Survey,
    ) -> bool {
        self.learner.charge(survey);
        if survey.violations.is_empty() {
            return false;
        }
        let testbed = &mut self.testbeds[index];
        for violation in &survey.violations {
            // The fewer answers a negative example has, the more candidates it refutes.
            let calls = survey.calls(violation.clone());
            let calls = testbed.board.shortened(instance, policy, calls);
            let answers = testbed.answers(instance, policy, &calls, &mut self.learner);
            let example = answers.into_iter().flatten().sorted().dedup().collect();
            self.learner.examples.negative.insert(example);
        }
        let (before, examples) = (self.safe.len(), &self.learner.examples);
        self.safe.retain(|candidate, _| !examples.refute(candidate));
        if self.safe.len() < before {
            self.searched.clear();
        }
        true
    }

    /// Withdraws a candidate that is known to lose the game at `index`, and seeks such a play as a
    /// negative example. If random runs find none, `start` may give the universe of one. Later
    /// candidates are tested in the instance that shows it.
    pub fn learn_why_it_loses(
        &mut self,
        candidate: &Candidate,
        index: usize,
        start: impl FnOnce() -> Option<Structure>,
    ) {
        self.withdraw(candidate);
        let formulas = self.formulas(candidate);
        let Some(policy) = self.testbeds[index].policy(&formulas) else {
            return;
        };
        let instances = self.testbeds[index].for_walks(&self.problem.context.budget);
        let found = instances
            .into_iter()
            .find(|instance| self.loses_walk(index, instance, &policy))
            .or_else(|| self.losing_instance(index, &start()?, &policy));
        self.testbeds[index].for_violations.extend(found);
    }

    /// The instance with this start, if a long survey of it shows a violation.
    fn losing_instance(
        &mut self,
        index: usize,
        start: &Structure,
        policy: &Policy,
    ) -> Option<Instance> {
        let testbed = &self.testbeds[index];
        let instance = testbed.instance(start)?;
        let survey = Survey::of(
            &testbed.board,
            &instance,
            policy,
            LIMITS.for_known_violation,
        );
        let loses = self.learn_violations(index, &instance, policy, &survey);
        loses.then_some(instance)
    }

    /// Takes positive examples from the crowded instances, and returns B's answers in them.
    fn sample_runs(&mut self, policies: &[Vec<Option<Rule>>], surveys: &Surveys) -> Answers {
        let sampling = match self.objective {
            Objective::Balanced => LIMITS.sampling,
            Objective::Permissive | Objective::Brief => LIMITS.sampling_with_idle_calls,
        };
        let (learner, mut answers) = (&mut self.learner, Answers::new());
        for ((testbed, policy), surveys) in self.testbeds.iter_mut().zip(policies).zip(surveys) {
            for (instance, survey) in surveys.iter().enumerate() {
                if testbed.instances[instance].is_crowded {
                    answers.extend(testbed.sample(instance, policy, survey, sampling, learner));
                }
            }
        }
        answers
    }

    /// Samples many more runs of a safe candidate, and longer ones, since a better candidate may
    /// differ from it only in rare views.
    pub(super) fn sample_widely(&mut self, candidate: &Candidate) {
        let formulas = self.formulas(candidate);
        let (limits, sampling) = (LIMITS.for_more_examples, LIMITS.wide_sampling);
        for testbed in &mut self.testbeds {
            let Some(policy) = testbed.policy(&formulas) else {
                continue;
            };
            for (position, instance) in testbed.instances.clone().iter().enumerate() {
                if instance.is_crowded {
                    let survey = Survey::walking(&testbed.board, instance, &policy, limits);
                    self.learner.charge(&survey);
                    testbed.sample(position, &policy, &survey, sampling, &mut self.learner);
                }
            }
        }
    }
}

fn log_safe(formulas: &[Term], evaluation: &Evaluation) {
    let allowed = &evaluation.allowed;
    tracing::debug!(
        goals = allowed.goals.len(),
        actions = allowed.actions.len(),
        effects = allowed.effects.len(),
        volume = %format_args!("{:.3}", allowed.volume),
        varied = allowed.varied.len(),
        baseline = %format_args!("{:.2}", evaluation.as_baseline()),
        widening = %format_args!("{:.2}", evaluation.as_widening()),
        cost = evaluation.cost,
        "{} seems safe",
        formulas.iter().format(" ; ")
    );
}
