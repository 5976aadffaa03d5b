//! Explores a design on the small instances: for the plays that it loses, or else for its score.

use indexmap::IndexSet;
use itertools::Itertools;

use super::Search;
use super::arena::{Arena, Sampling};
use super::evidence::{Answers, Design};
use super::merit::{self, Merit, Score, Taste};
use crate::check::in_parallel;
use crate::game::{Game, Stratification};
use crate::logic::{Structure, Term, Var};
use crate::model::Preference;
use crate::solve::explore::{Instance, Limits, Policy, Rule, Survey};
use crate::solve::synth::{Occurrence, Purpose};
use crate::solve::{Context, Witnesses, at};

/// A first look for violations, which refutes most designs.
const GLANCE: Limits = Limits {
    states: 120,
    violations: 3,
};
const SCORING: Limits = Limits {
    states: 700,
    violations: 3,
};
const FOR_GOALS: Limits = Limits {
    states: 3000,
    violations: 0,
};
/// The random runs in an instance that has shown a violation which the small ones lack.
const WALKS: Limits = Limits {
    states: 6000,
    violations: 3,
};

/// The cost of a site that is left open in synthesis, or guarded in a repair.
const UNEXPECTED: usize = 3;
/// The cost of a strategy that looks at none of what `reads` shows.
const BLIND: usize = 10;

impl Search<'_> {
    /// Finds what is attainable at all.
    pub(super) fn survey_the_free_game(&mut self) {
        let mut attainable = Score::default();
        for (index, arena) in self.arenas.iter().enumerate() {
            let policy = arena.board.free();
            for instance in arena
                .instances
                .iter()
                .filter(|instance| instance.is_crowded)
            {
                let survey = Survey::of(
                    &arena.board,
                    instance,
                    &policy,
                    Limits {
                        violations: 0,
                        states: 2 * GLANCE.states,
                    },
                );
                attainable.note(index, &survey, instance);
            }
            attainable.goals.extend(0..arena.game.reachable.len());
        }
        self.attainable = attainable.into();
    }

    /// Samples many more runs of a safe design, and longer ones, since a better design may differ in rare views.
    pub(super) fn sample_more(&mut self, design: &Design) {
        let formulas = self.formulas(design);
        for arena in &mut self.arenas {
            let Some(policy) = arena.policy(&formulas) else {
                continue;
            };
            for (position, instance) in arena
                .instances
                .clone()
                .iter()
                .enumerate()
                .filter(|(_, own)| own.is_crowded)
            {
                let survey = Survey::walking(
                    &arena.board,
                    instance,
                    &policy,
                    Limits {
                        states: 1500,
                        violations: 1,
                    },
                );
                self.notes.steps += 4 * survey.steps;
                arena.sample(position, &policy, &survey, Sampling::WIDE, &mut self.notes);
            }
        }
    }

    /// Seeks the goals while every design seems to miss one, and keeps the instances that have them: first where B
    /// refuses nothing, then under the design that keeps the most, and then under the best.
    pub(super) fn look_harder_for_goals(&mut self) {
        let Some(free) = self
            .arenas
            .iter()
            .map(|arena| arena.game)
            .find(|game| !game.reachable.is_empty())
        else {
            return;
        };
        let budget = self.budget.part(self.budget.left().map(|left| left / 3));
        let context = Context {
            budget,
            ..self.problem.context.clone()
        };
        let (witnesses, is_first) = (
            Witnesses::new(free, self.starts(), &context),
            self.sought_under.is_empty(),
        );
        for goal in free.reachable.iter().filter(|_| is_first) {
            if let Some(play) = (!self.has_working())
                .then(|| witnesses.glance(goal))
                .flatten()
            {
                self.look_for_goals_from(&play.start);
            }
        }
        let widest = self
            .safe
            .iter()
            .max_by(|a, b| a.1.score.kept.total_cmp(&b.1.score.kept));
        for design in widest
            .map(|(widest, _)| widest.clone())
            .into_iter()
            .chain(self.best())
        {
            let is_due = self.sought_under.insert(design.clone())
                && self.runs_every_action(&self.safe[&design]);
            let Some(game) = is_due
                .then(|| self.problem.goal_game(&self.strategies(&design)))
                .flatten()
            else {
                continue;
            };
            let witnesses = Witnesses::new(&game, self.starts(), &context);
            for (position, goal) in game.reachable.iter().enumerate() {
                if !self.has_working() && !self.safe[&design].score.goals.contains(&position) {
                    let Some(play) = witnesses.seek(goal) else {
                        break;
                    };
                    self.look_for_goals_from(&play.start);
                    self.safe[&design].score.goals.insert(position);
                }
            }
        }
    }

    /// From now on, a design that misses a goal is explored from this start too.
    pub fn look_for_goals_from(&mut self, start: &Structure) {
        let Some(index) = self
            .arenas
            .iter()
            .position(|arena| !arena.game.reachable.is_empty())
        else {
            return;
        };
        let arena = &mut self.arenas[index];
        let is_new =
            |instance: &Instance| arena.for_goals.iter().all(|known| !known.is_like(instance));
        let Some(instance) = arena.instance(start).filter(is_new) else {
            return;
        };
        arena.for_goals.push(instance);
        let running = self
            .safe
            .iter()
            .filter(|(_, merit)| self.runs_every_action(merit));
        for design in running.map(|(design, _)| design.clone()).collect_vec() {
            let formulas = self.formulas(&design);
            if let Some(policy) = self.arenas[index].policy(&formulas) {
                self.notes.steps +=
                    self.arenas[index].seek_goals(&policy, &mut self.safe[&design].score);
            }
        }
    }

    /// Whether the design loses no play that is found. It is then among the safe ones.
    pub fn judge(&mut self, design: &Design) -> bool {
        if !self.judged.insert(design.clone()) {
            return self.safe.contains_key(design);
        }
        let formulas = self.formulas(design);
        let policies: Option<Vec<_>> = self
            .arenas
            .iter_mut()
            .map(|arena| arena.policy(&formulas))
            .collect();
        let Some(policies) = policies else {
            return false;
        };
        let Some(surveys) = self
            .surveys(&policies, GLANCE, Vec::new())
            .and_then(|first| self.surveys(&policies, SCORING, first))
        else {
            tracing::debug!("{} loses a play", formulas.iter().format(" ; "));
            return false;
        };
        for (index, policy) in policies.iter().enumerate() {
            if self.arenas[index]
                .for_violations
                .clone()
                .iter()
                .any(|instance| self.walk(index, instance, policy))
            {
                tracing::debug!("{} loses a long play", formulas.iter().format(" ; "));
                return false;
            }
        }
        let (mut score, mut answers) = (self.score(&surveys), Answers::new());
        for ((arena, policy), surveys) in self.arenas.iter_mut().zip(&policies).zip(&surveys) {
            self.notes.steps += arena.seek_goals(policy, &mut score);
            for (instance, survey) in surveys.iter().enumerate() {
                if arena.instances[instance].is_crowded {
                    answers.extend(arena.sample(
                        instance,
                        policy,
                        survey,
                        Sampling::usual(self.taste),
                        &mut self.notes,
                    ));
                }
            }
        }
        let is_deterministic = self
            .problem
            .sites
            .iter()
            .any(|site| site[0].is_deterministic());
        if is_deterministic && !self.attainable.goals.is_subset(&score.goals) {
            self.notes
                .evidence
                .misses
                .push(answers.into_iter().unique().collect());
        }
        let merit = self.merit_of(design, &formulas, score);
        tracing::debug!(
            goals = merit.score.goals.len(),
            actions = merit.score.actions.len(),
            effects = merit.score.effects.len(),
            kept = %format_args!("{:.3}", merit.score.kept),
            varied = merit.score.varied.len(),
            anchor = %format_args!("{:.2}", merit.as_anchor()),
            wider = %format_args!("{:.2}", merit.as_wider()),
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
            // The whole model is there for its goals. Its isolates answer for its safety.
            let limits = Limits {
                violations: if index < self.problem.games.len() {
                    limits.violations
                } else {
                    0
                },
                ..limits
            };
            let instances = self.arenas[index].instances.clone();
            let mut earlier = earlier
                .next()
                .into_iter()
                .flatten()
                .map(|survey| Some(survey).filter(|own| own.is_complete));
            let mut surveys: Vec<Option<Survey>> =
                instances.iter().map(|_| earlier.next().flatten()).collect();
            let open: Vec<usize> = surveys.iter().positions(Option::is_none).collect();
            // A glance mostly ends at one of the first instances, so it takes them one by one.
            for batch in open.chunks(if limits.states == GLANCE.states {
                1
            } else {
                open.len().max(1)
            }) {
                self.problem.context.budget.remains().ok()?;
                let (board, all) = (&self.arenas[index].board, &*instances);
                let done = in_parallel(batch, self.problem.context.jobs, |&own| {
                    Survey::of(board, &all[own], policy, limits)
                });
                for (&own, survey) in batch.iter().zip(done) {
                    if self.learn(index, &instances[own], policy, &survey) {
                        return None;
                    }
                    surveys[own] = Some(survey);
                }
            }
            all.push(surveys.into_iter().flatten().collect());
        }
        Some(all)
    }

    /// Whether random runs in the instance show a violation, which is then in the evidence.
    fn walk(&mut self, index: usize, instance: &Instance, policy: &Policy) -> bool {
        let survey = Survey::walking(&self.arenas[index].board, instance, policy, WALKS);
        self.learn(index, instance, policy, &survey)
    }

    /// Adds a survey's violations to the evidence, and says whether there are any.
    fn learn(
        &mut self,
        index: usize,
        instance: &Instance,
        policy: &Policy,
        survey: &Survey,
    ) -> bool {
        let arena = &mut self.arenas[index];
        self.notes.steps += 4 * survey.steps;
        for tip in &survey.violations {
            let calls = arena
                .board
                .shortened(instance, policy, survey.calls(tip.clone()));
            let answers = arena.answers(instance, policy, &calls, &mut self.notes);
            self.notes
                .evidence
                .plays
                .insert(answers.into_iter().flatten().sorted().dedup().collect());
        }
        if !survey.violations.is_empty() {
            let (before, evidence) = (self.safe.len(), &self.notes.evidence);
            self.safe.retain(|design, _| !evidence.refutes(design));
            if self.safe.len() < before {
                self.searched.clear();
            }
        }
        !survey.violations.is_empty()
    }

    /// Withdraws a design that is known to lose in the game at `index`, and seeks such a play to learn from. `start`
    /// may give the universe of one.
    pub fn refute(
        &mut self,
        design: &Design,
        index: usize,
        start: impl FnOnce() -> Option<Structure>,
    ) {
        self.withdraw(design);
        let formulas = self.formulas(design);
        let Some(policy) = self.arenas[index].policy(&formulas) else {
            return;
        };
        let mut candidates = self.arenas[index]
            .for_walks(&self.problem.context.budget)
            .into_iter();
        let found = candidates
            .find(|instance| self.walk(index, instance, &policy))
            .or_else(|| {
                let instance = self.arenas[index].instance(&start()?)?;
                let survey = Survey::of(
                    &self.arenas[index].board,
                    &instance,
                    &policy,
                    Limits {
                        states: 10 * WALKS.states,
                        ..WALKS
                    },
                );
                self.learn(index, &instance, &policy, &survey)
                    .then_some(instance)
            });
        self.arenas[index].for_violations.extend(found);
    }

    fn score(&self, surveys: &[Vec<Survey>]) -> Score {
        let mut score = Score::default();
        let mut tallies = vec![(0, 0); self.problem.sites.len()];
        let (mut reached, mut count) = (0.0, 0.0);
        for (index, (arena, surveys)) in self.arenas.iter().zip(surveys).enumerate() {
            for (survey, instance) in surveys.iter().zip(arena.instances.iter()) {
                score.note(index, survey, instance);
                let weight = if instance.is_crowded { 1.0 } else { 0.5 };
                reached += weight * arena.extent(survey);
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
        let share = |(site, (asked, held)): (&Occurrence<'_>, (usize, usize))| {
            let weight = if site.is_deterministic() {
                2.0
            } else {
                self.taste.for_idle_calls()
            };
            weight * (0.02 + held as f64 / asked.max(1) as f64).ln()
        };
        score.kept = weight * reached / count + sites().zip(tallies).map(share).sum::<f64>();
        score
    }

    fn merit_of(&self, design: &Design, formulas: &[Term], score: Score) -> Merit {
        let burdens = self
            .problem
            .sites
            .iter()
            .zip(formulas)
            .map(|(site, formula)| merit::burden(formula, site[0].game));
        // An author who marks several choices expects each to need some care, and a repair should touch few actions.
        let unguarded = formulas.iter().filter(|formula| formula.is_true()).count();
        let unexpected = if self.problem.purpose == Purpose::Repair {
            formulas.len() - unguarded
        } else {
            unguarded
        };
        // What `reads` lists is what the author expects a strategy to need.
        let is_blind = |(site, formula): &(&Vec<Occurrence<'_>>, &Term)| {
            let is_listed = site[0]
                .hole
                .reads
                .as_ref()
                .is_some_and(|reads| !reads.is_empty());
            is_listed
                && site[0]
                    .game
                    .definitions
                    .expand(formula)
                    .symbols()
                    .is_disjoint(&site[0].game.state)
        };
        let blind = self
            .problem
            .sites
            .iter()
            .zip(formulas)
            .filter(is_blind)
            .count();
        let outside = merit::OUTSIDE_FRAGMENT * usize::from(self.leaves_fragment(formulas));
        let mut put_to_use = IndexSet::new();
        for (site, formula) in self
            .problem
            .sites
            .iter()
            .zip(formulas)
            .filter(|_| self.taste == Taste::Brief)
        {
            let (game, read) = (site[0].game, site[0].game.symbols_read());
            put_to_use.extend(&(&game.definitions.expand(formula).symbols() & &game.state) - &read);
        }
        Merit {
            score,
            put_to_use,
            attainable: self.attainable.clone(),
            taste: self.taste,
            cost: design.cost(&self.notes.grammars),
            surcharge: UNEXPECTED * unexpected + BLIND * blind + outside,
            burden: burdens.sum(),
        }
    }

    /// Whether Ivy would refuse the emitted model, for an alternation of quantifiers that the author's does not have.
    fn leaves_fragment(&self, formulas: &[Term]) -> bool {
        let closes_cycle = |(index, game): (usize, &Game)| {
            let mut stratification = Stratification::of(game);
            let was_inside = stratification.cycle().is_none();
            for (site, formula) in self.problem.sites.iter().zip(formulas) {
                for own in site.iter().filter(|own| own.index == index) {
                    let formula = site[0].meaning_at(formula, own).unwrap_or(Term::bool(true));
                    let placeholders: Vec<Term> =
                        own.input.params().iter().map(Var::term).collect();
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
    /// The logarithm of how much a survey has reached: states, contexts, and the calls that B allows in each state.
    fn extent(&self, survey: &Survey) -> f64 {
        let states = survey.reached().len().min(SCORING.states);
        let rounds = self.game.rounds().zip(&survey.moves);
        let calls: usize = rounds
            .filter(|(round, _)| round.inputs().any(|input| input.hole().is_some()))
            .map(|(_, moves)| moves)
            .sum();
        let branching = calls as f64 / survey.expanded.max(1) as f64;
        (states as f64).ln_1p() + (survey.contexts as f64).ln_1p() + (0.1 + branching).ln()
    }

    /// Adds the goals that are met in the instances for goals, and gives the work that this took.
    fn seek_goals(&self, policy: &Policy, score: &mut Score) -> usize {
        let mut steps = 0;
        for (instance, explore) in self
            .for_goals
            .iter()
            .cartesian_product([Survey::walking, Survey::of])
        {
            if score.goals.len() < self.game.reachable.len() {
                let survey = explore(&self.board, instance, policy, FOR_GOALS);
                score
                    .goals
                    .extend(survey.goals.iter().positions(Option::is_some));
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
    fn note(&mut self, game: usize, survey: &Survey, instance: &Instance) {
        self.goals
            .extend(survey.goals.iter().positions(Option::is_some));
        if instance.is_crowded {
            self.actions
                .extend(survey.effects.iter().map(|&(round, ..)| (game, round)));
            self.effects
                .extend(survey.effects.iter().map(|&effect| (game, effect)));
            for (round, picks) in survey.options.iter().enumerate() {
                let varied = picks.iter().positions(|options| options.count_ones() > 1);
                self.varied.extend(varied.map(|pick| (game, round, pick)));
            }
        }
    }
}
