//! One game of a problem on its small instances, and how runs there become examples.
//!
//! The explorer's `Board` is the compiled game, and its *holes* are the inputs of B. A *policy* has
//! a compiled rule for each hole, so a policy is to a board what a candidate is to a problem.

use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::rc::Rc;

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::examples::{Answers, Examples, Provenance, ViewId, granted};
use super::grammar::{CompiledAtoms, Grammar};
use super::limits::{LIMITS, Sampling};
use crate::game::{Game, Input, Role, Round};
use crate::logic::{Element, Mask, Structure, Symbol, Term, World};
use crate::smt::Budget;
use crate::solve::bits::ones_of;
use crate::solve::explore::{
    Board, Call, Decision, Instance, Policy, Rule, Runner, Scale, Survey, entry_vars,
};
use crate::solve::synth::problem::Problem;
use crate::solve::synth::sight::Occurrence;

/// The grammars and the examples of a search, with the work that it has spent.
pub struct Learner {
    pub grammars: Vec<Grammar>,
    pub examples: Examples,
    pub steps: usize,
}

impl Learner {
    /// Counts the work of a survey.
    pub fn charge(&mut self, survey: &Survey) {
        self.steps += LIMITS.steps_per_explorer_step * survey.steps;
    }
}

/// The occurrence of a site that one hole stands for.
pub struct SiteChoice<'p> {
    pub site: usize,
    /// The site's first occurrence, in whose terms the features are written.
    first: &'p Occurrence<'p>,
    own: &'p Occurrence<'p>,
    /// Set once the site has its grammar.
    pub atoms: Option<CompiledAtoms>,
}

/// Where candidates are run.
pub struct Testbed<'p> {
    pub game: &'p Game,
    pub board: Board,
    /// The instances on which candidates are measured.
    pub instances: Rc<[Instance]>,
    /// Further instances, which have met a goal or shown a violation that surveys of those lack.
    pub for_goals: Vec<Instance>,
    pub for_violations: Vec<Instance>,
    large: OnceCell<Vec<Instance>>,
    /// For each hole of the board, unless A decides there.
    pub choices: Vec<Option<SiteChoice<'p>>>,
    /// The views that were evaluated, by a hash of what is visible in them.
    known_views: FxHashMap<u64, usize>,
}

impl<'p> Testbed<'p> {
    /// For the problem's game at `index`, or just after the last for the whole model.
    pub fn new(problem: &'p Problem<'p>, index: usize) -> Option<Self> {
        let (board, instances) = problem.small_instances(index)?.clone();
        let (game, sites) = match problem.games.get(index) {
            Some(game) => (game, &problem.sites),
            None => (problem.whole?, &problem.whole_sites),
        };
        let choice = |input: &Input| {
            let is_it = |own: &&Occurrence<'_>| {
                std::ptr::eq(own.game, game) && own.input.symbol == input.symbol
            };
            sites.iter().enumerate().find_map(|(site, occurrences)| {
                Some(SiteChoice {
                    site,
                    first: &problem.sites[site][0],
                    own: occurrences.iter().find(is_it)?,
                    atoms: None,
                })
            })
        };
        Some(Self {
            game,
            choices: board.holes.iter().map(choice).collect(),
            board,
            instances: instances.into(),
            for_goals: Vec::new(),
            for_violations: Vec::new(),
            large: OnceCell::new(),
            known_views: FxHashMap::default(),
        })
    }

    /// The holes that belong to a site, each with its occurrence.
    pub fn holes_of(&self, site: usize) -> impl Iterator<Item = (usize, &'p Occurrence<'p>)> {
        let choices = self.choices.iter().enumerate();
        choices.filter_map(move |(hole, choice)| {
            let choice = choice.as_ref()?;
            (choice.site == site).then_some((hole, choice.own))
        })
    }

    pub fn crowded_instances(&self) -> impl Iterator<Item = &Instance> + Clone {
        self.instances.iter().filter(|instance| instance.is_crowded)
    }

    /// The instance that starts from a structure, if that is one of this game's.
    pub fn instance(&self, start: &Structure) -> Option<Instance> {
        let instance = self.board.instance(start)?;
        self.board.admits(self.game, &instance).then_some(instance)
    }

    /// All the instances in which random runs are worth a try.
    pub fn for_walks(&self, budget: &Budget) -> Vec<Instance> {
        let draw = || self.board.instances(self.game, Scale::Large, budget);
        let large = self.large.get_or_init(draw);
        self.crowded_instances().chain(large).cloned().collect()
    }

    /// Structures with the rigid symbols of the crowded instances and all else at random, each with
    /// a random entry of the hole. They need not be reachable.
    pub fn random_views(&self, hole: usize) -> Vec<(World, Vec<Element>)> {
        let compiler = &self.board.compiler;
        let is_rigid = |symbol: &Symbol| {
            !self.game.state.contains(symbol) && self.game.globals().contains(symbol)
        };
        let rigid: Vec<bool> = compiler.symbols.iter().map(is_rigid).collect();
        let entry_sorts: Vec<usize> = entry_vars(&self.board.holes[hole])
            .iter()
            .filter_map(|var| compiler.sorts.get_index_of(&var.sort))
            .collect();
        let mut random = Rng::with_seed(1);
        let view = |instance: &Instance| {
            let world = self.scrambled(&instance.start, &rigid, &mut random);
            let pick = |&sort: &usize| random.usize(..world.sizes[sort]) as Element;
            let entry = entry_sorts.iter().map(pick).collect();
            (world, entry)
        };
        let instances = self.crowded_instances().cycle();
        instances.take(LIMITS.random_views).map(view).collect()
    }

    /// The world with random values in each table that is not `rigid`.
    fn scrambled(&self, world: &World, rigid: &[bool], random: &mut Rng) -> World {
        let compiler = &self.board.compiler;
        let table = |table: usize| {
            let density = LIMITS.densities[random.usize(..LIMITS.densities.len())];
            if rigid[table] {
                return world.tables[table].clone();
            }
            let entries = 0..compiler.entries(table, &world.sizes);
            if compiler.symbols[table].is_relation() {
                entries
                    .map(|_| Element::from(random.u8(..100) < density))
                    .collect()
            } else {
                let values = world.sizes[compiler.signatures[table].1];
                entries.map(|_| random.usize(..values) as Element).collect()
            }
        };
        World {
            sizes: world.sizes.clone(),
            tables: (0..rigid.len()).map(table).collect(),
        }
    }

    /// The policy by which B gives its preferred answer where the formula of each site holds.
    /// `None` if one cannot be compiled here.
    pub fn policy(&mut self, formulas: &[Term]) -> Option<Vec<Option<Rule>>> {
        let mut policy = Vec::new();
        for (hole, choice) in self.choices.iter().enumerate() {
            policy.push(match choice {
                Some(SiteChoice {
                    site, first, own, ..
                }) => {
                    let formula = first.meaning_at(&formulas[*site], own)?;
                    Some(self.board.rule(hole, &formula)?)
                }
                None => None,
            });
        }
        Some(policy)
    }

    /// B's answers in a list of calls, with one list for each call. The last call is made even if B
    /// refuses it.
    pub fn answers(
        &mut self,
        instance: &Instance,
        policy: &Policy,
        calls: &[Call],
        learner: &mut Learner,
    ) -> Vec<Answers> {
        let mut runner = Runner::new(&self.board, instance, policy);
        let mut decisions = Vec::new();
        for (position, call) in calls.iter().enumerate() {
            runner.lenient = position + 1 == calls.len();
            let (_, trace) = runner.perform(call);
            decisions.push(trace.decisions);
        }
        learner.steps += LIMITS.steps_per_call * calls.len();
        let in_call = |made: &Vec<Decision>| {
            let answers = made.iter().flat_map(|own| self.answers_in(own, learner));
            answers.collect()
        };
        decisions.iter().map(in_call).collect()
    }

    /// B's answer for each entry of one decision. A new view is evaluated, and joins the examples.
    pub fn answers_in(&mut self, decision: &Decision, learner: &mut Learner) -> Answers {
        let Decision {
            hole,
            world,
            entries,
        } = decision;
        let Some(SiteChoice {
            site,
            atoms: Some(atoms),
            ..
        }) = &self.choices[*hole]
        else {
            return Vec::new();
        };
        let site = *site;
        let visible = atoms.tables.iter().map(|&table| &world.tables[table]);
        let observation = FxBuildHasher.hash_one((hole, &world.sizes, visible.collect_vec()));
        let answer = |(entry, preferred): &(Vec<Element>, bool)| {
            let key = FxBuildHasher.hash_one((observation, entry));
            let view = *self.known_views.entry(key).or_insert_with(|| {
                let grammar = &learner.grammars[site];
                learner.steps += LIMITS.steps_per_view + grammar.size();
                let row = grammar.row(atoms, &self.board, (world, entry));
                learner.examples.views[site].insert_full(row).0
            });
            (ViewId { site, view }, *preferred)
        };
        entries.iter().map(answer).collect()
    }

    /// A sample of the survey's runs, each with one more call in which B has a say. B may refuse
    /// that call, so these runs show where the policy could be wider.
    pub fn frontier(
        &self,
        instance: &Instance,
        policy: &Policy,
        survey: &Survey,
        sampling: Sampling,
        random: &mut Rng,
    ) -> Vec<Vec<Call>> {
        let mut runner = Runner::new(&self.board, instance, policy);
        runner.lenient = true;
        let reached = survey.reached();
        let draw =
            |_| reached.start + (reached.len() as f64 * random.f64().powi(sampling.bias)) as usize;
        let drawn = (0..Mask::BITS)
            .map(draw)
            .filter(|own| reached.contains(own));
        let drawn = drawn.unique().collect_vec();
        let mut runs = Vec::new();
        for (position, round) in self.game.rounds().enumerate() {
            // The initializer runs in the survey's first state alone.
            let states = if position == 0 { &[0][..] } else { &drawn };
            if choices_in(round).next().is_none() || states.is_empty() {
                continue;
            }
            let only_guards = choices_in(round).all(|input| matches!(input.role, Role::Guard));
            let lanes = runner.load(states.iter().map(|&state| survey.state(state)));
            let (mut allowed, mut refused, mut refused_idle) = (Vec::new(), Vec::new(), Vec::new());
            let mut flips = Vec::new();
            runner.fuel = runner.lanes.steps + LIMITS.steps_per_round;
            runner.expand(position, lanes, &mut |runner, endings| {
                let safe = runner.safe_lanes(endings.completed);
                runner.flips(safe, &mut flips);
                let useful = if sampling.any_call {
                    endings.completed | endings.failed
                } else if only_guards {
                    flips.iter().fold(0, |any, (_, lanes)| any | lanes)
                } else {
                    safe
                };
                for lane in ones_of(useful | (safe & endings.refused)) {
                    let is_in = |lanes: Mask| lanes >> lane & 1 == 1;
                    let ends = if !is_in(useful) {
                        &mut refused_idle
                    } else if is_in(endings.refused) {
                        &mut refused
                    } else {
                        &mut allowed
                    };
                    let call = Call {
                        round: position,
                        options: runner.options.as_slice().into(),
                    };
                    ends.push((states[lane], Some(call)));
                }
            });
            for (ends, count) in [
                (allowed, sampling.allowed),
                (refused, sampling.refused),
                (refused_idle, sampling.refused_idle),
            ] {
                let chosen = random.choose_multiple(ends, count);
                runs.extend(chosen.into_iter().map(|end| survey.calls(end)));
            }
        }
        runs
    }

    /// Adds the [`Self::frontier`] of a safe policy in the instance at this position to the
    /// positive examples. Returns all of B's answers in those runs.
    pub fn sample(
        &mut self,
        instance: usize,
        policy: &Policy,
        survey: &Survey,
        sampling: Sampling,
        learner: &mut Learner,
    ) -> Answers {
        let instances = self.instances.clone();
        let mut random = Rng::with_seed(learner.examples.positive.len() as u64);
        let mut all = Answers::new();
        for calls in self.frontier(&instances[instance], policy, survey, sampling, &mut random) {
            let answers = self.answers(&instances[instance], policy, &calls, learner);
            let (Some(last_call), Some(last_answers)) = (calls.last(), answers.last()) else {
                continue;
            };
            // The example asks for all that the policy grants, and for one thing that it refuses.
            let refusals = last_answers.iter().filter(|(_, preferred)| !preferred);
            let wanted = random.choice(refusals.map(|&(view, _)| view).collect_vec());
            let Some(last_view) = wanted.or(last_answers.last().map(|&(view, _)| view)) else {
                continue;
            };
            let needed = answers.iter().flat_map(|own| granted(own)).chain(wanted);
            let needed = needed.sorted().dedup().collect();
            learner
                .examples
                .positive
                .entry(needed)
                .or_insert(Provenance {
                    instance,
                    site: last_view.site,
                    options: last_call.options.clone(),
                });
            all.extend(answers.into_iter().flatten());
        }
        all
    }
}

/// The inputs of a round that belong to B.
pub fn choices_in(round: &Round) -> impl Iterator<Item = &Input> {
    round.inputs().filter(|input| input.hole().is_some())
}
