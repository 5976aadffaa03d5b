//! Explores a design on the small instances: for the plays that it loses, or else for its score.

use itertools::Itertools;

use super::Search;
use super::arena::Arena;
use super::evidence::{Answers, Design};
use super::grammar::atoms;
use super::merit::{Merit, READABLE_ATOMS, Score};
use crate::game::{Game, Stratification};
use crate::logic::{Structure, Term, Var};
use crate::model::Preference;
use crate::solve::explore::{Instance, Limits, Policy, Rule, Survey};
use crate::solve::synth::Occurrence;
use crate::solve::{Witnesses, at};

/// A first look for violations, which refutes most designs.
const GLANCE: Limits = Limits { states: 120, violations: 3 };
const SCORING: Limits = Limits { states: 700, violations: 3 };
const FOR_GOALS: Limits = Limits { states: 4000, violations: 0 };
/// For an instance that is known to have a violation.
const THOROUGH: Limits = Limits { states: 20_000, violations: 3 };

impl Search<'_> {
    /// Finds what is attainable at all, and instances for the goals that a glance does not reach.
    pub(super) fn survey_the_free_game(&mut self) {
        let mut score = Score::default();
        for (index, arena) in self.arenas.iter().enumerate() {
            let policy = arena.board.free();
            for instance in &arena.instances {
                let survey = Survey::of(&arena.board, instance, &policy, Limits { violations: 0, ..GLANCE });
                score.note(index, &survey, instance.is_crowded);
            }
        }
        if let Some(game) = self.arenas.iter().map(|arena| arena.game).find(|game| !game.reachable.is_empty()) {
            let witnesses = Witnesses::new(game, self.starts(), self.problem.context);
            for (position, goal) in game.reachable.iter().enumerate() {
                if score.goals.insert(position) {
                    witnesses.glance(goal).into_iter().for_each(|play| self.look_for_goals_from(&play.start));
                }
            }
        }
        self.attainable = score;
    }

    /// From now on, a design that misses a goal is explored thoroughly from this start too.
    pub fn look_for_goals_from(&mut self, start: &Structure) {
        let Some(index) = self.arenas.iter().position(|arena| !arena.game.reachable.is_empty()) else { return };
        let arena = &mut self.arenas[index];
        let is_new = |instance: &Instance| arena.for_goals.iter().all(|known| !known.is_like(instance));
        let Some(instance) = arena.board.instance(start).filter(is_new) else { return };
        arena.for_goals.push(instance);
        for design in self.safe.keys().cloned().collect::<Vec<_>>() {
            let formulas = self.formulas(&design);
            if let Some(policy) = self.arenas[index].policy(&formulas) {
                self.notes.steps += self.arenas[index].seek_goals(&policy, &mut self.safe[&design].score);
            }
        }
    }

    /// Whether the design loses no play that is found. It is then among the safe ones.
    pub fn judge(&mut self, design: &Design) -> bool {
        if !self.judged.insert(design.clone()) {
            return self.safe.contains_key(design);
        }
        let formulas = self.formulas(design);
        let policies: Option<Vec<_>> = self.arenas.iter_mut().map(|arena| arena.policy(&formulas)).collect();
        let Some(policies) = policies else { return false };
        let Some(surveys) =
            self.surveys(&policies, GLANCE, Vec::new()).and_then(|first| self.surveys(&policies, SCORING, first))
        else {
            tracing::debug!("{} loses a play", formulas.iter().format(" ; "));
            return false;
        };
        let (mut score, mut answers) = (self.score(&surveys), Answers::new());
        for ((arena, policy), surveys) in self.arenas.iter_mut().zip(&policies).zip(&surveys) {
            self.notes.steps += arena.seek_goals(policy, &mut score);
            for (instance, survey) in surveys.iter().enumerate() {
                if arena.instances[instance].is_crowded {
                    answers.extend(arena.sample(instance, policy, survey, &mut self.notes));
                }
            }
        }
        let is_deterministic = self.problem.sites.iter().any(|site| site[0].is_deterministic());
        if is_deterministic && !self.attainable.goals.is_subset(&score.goals) {
            self.notes.evidence.misses.push(answers.into_iter().unique().collect());
        }
        let merit = Merit {
            cost: design.cost(&self.notes.grammars),
            surplus: formulas.iter().map(|formula| atoms(formula).saturating_sub(READABLE_ATOMS)).sum(),
            leaves_fragment: self.leaves_fragment(&formulas),
            score,
        };
        tracing::debug!(
            goals = merit.score.goals.len(),
            actions = merit.score.actions.len(),
            effects = merit.score.effects.len(),
            kept = %format_args!("{:.3}", merit.score.kept),
            cost = merit.cost,
            "{} seems safe",
            formulas.iter().format(" ; ")
        );
        self.safe.insert(design.clone(), merit);
        true
    }

    /// A survey of each instance of each game, of which the `earlier` ones are kept where they are complete. `None`
    /// if there is a violation, which is then in the evidence.
    fn surveys(
        &mut self,
        policies: &[Vec<Option<Rule>>],
        limits: Limits,
        earlier: Vec<Vec<Survey>>,
    ) -> Option<Vec<Vec<Survey>>> {
        let (mut all, mut earlier) = (Vec::new(), earlier.into_iter());
        for (index, policy) in policies.iter().enumerate() {
            let (mut surveys, mut earlier) = (Vec::new(), earlier.next().into_iter().flatten());
            for instance in 0..self.arenas[index].instances.len() {
                self.problem.context.budget.remains().ok()?;
                let complete = earlier.next().filter(|survey| survey.is_complete);
                surveys.push(complete.or_else(|| self.survey(index, instance, policy, limits))?);
            }
            all.push(surveys);
        }
        Some(all)
    }

    fn survey(&mut self, index: usize, instance: usize, policy: &Policy, limits: Limits) -> Option<Survey> {
        let arena = &mut self.arenas[index];
        let limits = match instance >= arena.scored && limits.states == SCORING.states {
            true => THOROUGH,
            false => limits,
        };
        // The whole model is there for its goals. Its isolates answer for its safety.
        let violations = if index < self.problem.games.len() { limits.violations } else { 0 };
        let survey = Survey::of(&arena.board, &arena.instances[instance], policy, Limits { violations, ..limits });
        self.notes.steps += 4 * survey.steps;
        for tip in &survey.violations {
            let calls = arena.board.shortened(&arena.instances[instance], policy, survey.calls(tip.clone()));
            let answers = arena.answers(instance, policy, &calls, &mut self.notes);
            self.notes.evidence.plays.insert(answers.into_iter().flatten().sorted().dedup().collect());
        }
        if survey.violations.is_empty() {
            return Some(survey);
        }
        let (before, evidence) = (self.safe.len(), &self.notes.evidence);
        self.safe.retain(|design, _| !evidence.refutes(design));
        if self.safe.len() < before {
            self.searched.clear();
        }
        None
    }

    /// Learns from a design that loses a play from this start, in the game at `index`.
    pub fn refute(&mut self, design: &Design, index: usize, start: Option<&Structure>) {
        let (formulas, arena) = (self.formulas(design), &mut self.arenas[index]);
        if let Some((instance, policy)) =
            start.and_then(|start| arena.board.instance(start)).zip(arena.policy(&formulas))
        {
            arena.instances.push(instance);
            let last = arena.instances.len() - 1;
            if self.survey(index, last, &policy, SCORING).is_some() {
                self.arenas[index].instances.pop();
            }
        }
        self.withdraw(design);
    }

    fn score(&self, surveys: &[Vec<Survey>]) -> Score {
        let mut score = Score::default();
        let mut tallies = vec![(0, 0); self.problem.sites.len()];
        let (mut reached, mut count) = (0.0, 0.0);
        for (index, (arena, surveys)) in self.arenas.iter().zip(surveys).enumerate() {
            for (survey, instance) in surveys.iter().zip(&arena.instances) {
                score.note(index, survey, instance.is_crowded);
            }
            for (survey, instance) in surveys.iter().zip(&arena.instances[..arena.scored]) {
                let states = survey.reached().len().min(SCORING.states);
                let weight = if instance.is_crowded { 1.0 } else { 0.5 };
                reached += weight * ((states as f64).ln_1p() + (survey.contexts as f64).ln_1p());
                count += weight;
                add_tallies(&mut tallies, arena, survey);
            }
        }
        let sites = || self.problem.sites.iter().map(|site| &site[0]);
        let weight = match sites().all(|site| site.is_deterministic()) {
            false => 1.0,
            true if sites().all(|site| site.hole.preference == Preference::Least) => 0.0,
            true => 0.25,
        };
        // Allowing a call that changes nothing only breaks ties.
        let share = |(site, (asked, held)): (&Occurrence<'_>, (usize, usize))| {
            let weight = if site.is_deterministic() { 2.0 } else { 0.0005 };
            weight * (0.02 + held as f64 / asked.max(1) as f64).ln()
        };
        score.kept = weight * reached / count + sites().zip(tallies).map(share).sum::<f64>();
        score
    }

    /// Whether Ivy would refuse the emitted model, for an alternation of quantifiers that the author's does not have.
    fn leaves_fragment(&self, formulas: &[Term]) -> bool {
        let closes_cycle = |(index, game): (usize, &Game)| {
            let mut stratification = Stratification::of(game);
            let was_inside = stratification.cycle().is_none();
            for (site, formula) in self.problem.sites.iter().zip(formulas) {
                for own in site.iter().filter(|own| own.index == index) {
                    let formula = site[0].meaning_at(formula, own).unwrap_or(Term::bool(true));
                    let placeholders: Vec<Term> = own.input.params().iter().map(Var::term).collect();
                    let formula = at(&formula, &own.entry[..placeholders.len()], &placeholders);
                    stratification.assume(&formula.closed(), Default::default());
                }
            }
            was_inside && stratification.cycle().is_some()
        };
        self.problem.games.iter().enumerate().any(closes_cycle)
    }
}

impl Arena<'_> {
    /// Adds the goals that are met in the instances for goals, and gives the work that this took.
    fn seek_goals(&self, policy: &Policy, score: &mut Score) -> usize {
        let mut steps = 0;
        for instance in &self.for_goals {
            if score.goals.len() < self.game.reachable.len() {
                let survey = Survey::of(&self.board, instance, policy, FOR_GOALS);
                score.goals.extend(survey.goals.iter().positions(Option::is_some));
                steps += 4 * survey.steps;
            }
        }
        steps
    }
}

fn add_tallies(tallies: &mut [(usize, usize)], arena: &Arena<'_>, survey: &Survey) {
    for (post, tally) in arena.posts.iter().zip(&survey.tallies) {
        if let Some(post) = post {
            tallies[post.site].0 += tally.asked;
            tallies[post.site].1 += tally.held;
        }
    }
}

impl Score {
    fn note(&mut self, game: usize, survey: &Survey, is_crowded: bool) {
        self.goals.extend(survey.goals.iter().positions(Option::is_some));
        if is_crowded {
            self.actions.extend(survey.effects.iter().map(|&(round, ..)| (game, round)));
            self.effects.extend(survey.effects.iter().map(|&effect| (game, effect)));
        }
    }
}
