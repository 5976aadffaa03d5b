//! One game of a problem on its small instances, where designs are tried out.

use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::evidence::{Answers, Evidence, Origin, Seen};
use super::grammar::{Grammar, Reader};
use super::merit::Taste;
use crate::game::{Game, Role};
use crate::logic::{Element, Mask, Structure, Symbol, Term, World};
use crate::smt::Budget;
use crate::solve::bits::ones_of;
use crate::solve::explore::{
    Board, Call, Decision, Instance, Policy, Rule, Runner, Scale, Survey, entry_vars,
};
use crate::solve::synth::Occurrence;

const RANDOM_VIEWS: usize = 256;

pub struct Arena<'p> {
    pub game: &'p Game,
    pub board: Board,
    /// The instances on which designs are measured.
    pub instances: Rc<[Instance]>,
    /// Instances in which random runs have met a goal, or found a violation, that surveys of those lack.
    pub for_goals: Vec<Instance>,
    pub for_violations: Vec<Instance>,
    large: OnceCell<Vec<Instance>>,
    /// For each hole of the board, unless A decides there.
    pub posts: Vec<Option<Post<'p>>>,
    /// The views that were evaluated, by a hash of what is visible in them.
    known: FxHashMap<u64, usize>,
}

/// Which runs are taken from the survey of one instance.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// For each round with a choice: the runs that end in a call that B allows, in one that it refuses, and in one
    /// that it refuses although it would change nothing.
    runs: [usize; 3],
    /// The larger this is, the more the early states are favoured. Their runs are short, so more designs keep them.
    bias: i32,
    /// Whether the last call may be idle, or break something at once.
    any_call: bool,
}

impl Sampling {
    pub const WIDE: Self = Self {
        runs: [10, 100, 0],
        bias: 1,
        any_call: false,
    };
    pub const EVERY_ANSWER: Self = Self {
        runs: [30, 30, 0],
        bias: 2,
        any_call: true,
    };

    pub fn usual(taste: Taste) -> Self {
        Self {
            runs: [8, 20, if taste == Taste::Balanced { 0 } else { 4 }],
            bias: 3,
            any_call: false,
        }
    }
}

/// An instance of a site.
pub struct Post<'p> {
    pub site: usize,
    pub first: &'p Occurrence<'p>,
    pub own: &'p Occurrence<'p>,
    pub reader: Option<Reader>,
}

/// The grammars and the evidence of a search, with the work that was spent on views.
pub struct Notebook {
    pub grammars: Vec<Grammar>,
    pub evidence: Evidence,
    pub steps: usize,
}

impl<'p> Arena<'p> {
    /// `sites` has the first instance of each site, with those that may be in this game.
    pub fn new(
        game: &'p Game,
        board: Board,
        instances: Vec<Instance>,
        sites: &[(&'p Occurrence<'p>, &'p [Occurrence<'p>])],
    ) -> Self {
        let post = |symbol: &Symbol| {
            sites.iter().enumerate().find_map(|(site, &(first, all))| {
                let own = all
                    .iter()
                    .find(|own| std::ptr::eq(own.game, game) && own.input.symbol == *symbol)?;
                Some(Post {
                    site,
                    first,
                    own,
                    reader: None,
                })
            })
        };
        let posts = board
            .holes
            .iter()
            .map(|input| post(&input.symbol))
            .collect();
        let (for_goals, for_violations, large, known) = Default::default();
        Self {
            game,
            board,
            instances: instances.into(),
            for_goals,
            for_violations,
            large,
            posts,
            known,
        }
    }

    /// The instance that starts from a structure, if that is one of this game's.
    pub fn instance(&self, start: &Structure) -> Option<Instance> {
        self.board
            .instance(start)
            .filter(|instance| self.board.admits(self.game, instance))
    }

    /// All the instances in which random runs are worth a try.
    pub fn for_walks(&self, budget: &Budget) -> Vec<Instance> {
        let large = self
            .large
            .get_or_init(|| self.board.instances(self.game, Scale::Large, budget));
        self.instances
            .iter()
            .filter(|instance| instance.is_crowded)
            .chain(large)
            .cloned()
            .collect()
    }

    /// Structures with the rigid symbols of the crowded instances, and all else at random.
    pub fn random_views(&self, hole: usize) -> Vec<(World, Vec<Element>)> {
        let (compiler, mut random) = (&self.board.compiler, Rng::with_seed(1));
        let is_rigid = |table: usize| {
            !self.game.state.contains(&compiler.symbols[table])
                && self
                    .game
                    .globals()
                    .any(|own| *own == compiler.symbols[table])
        };
        let rigid: Vec<bool> = (0..compiler.symbols.len()).map(is_rigid).collect();
        let entry = entry_vars(&self.board.holes[hole]);
        let sorts: Vec<usize> = entry
            .iter()
            .filter_map(|var| compiler.sorts.get_index_of(&var.sort))
            .collect();
        let view = |Instance { start, .. }: &Instance| {
            let table = |table: usize| {
                let (density, values) = (
                    [15, 50, 85][random.usize(..3)],
                    start.sizes[compiler.signatures[table].1],
                );
                let value = |_| match compiler.symbols[table].is_relation() {
                    true => Element::from(random.u8(..100) < density),
                    false => random.usize(..values) as Element,
                };
                match rigid[table] {
                    true => start.tables[table].clone(),
                    false => (0..compiler.entries(table, &start.sizes))
                        .map(value)
                        .collect(),
                }
            };
            let world = World {
                sizes: start.sizes.clone(),
                tables: (0..rigid.len()).map(table).collect(),
            };
            (
                world,
                sorts
                    .iter()
                    .map(|&sort| random.usize(..start.sizes[sort]) as Element)
                    .collect(),
            )
        };
        self.instances
            .iter()
            .filter(|instance| instance.is_crowded)
            .cycle()
            .take(RANDOM_VIEWS)
            .map(view)
            .collect()
    }

    /// The policy by which B gives its preferred answer where the formula of each site holds.
    pub fn policy(&mut self, formulas: &[Term]) -> Option<Vec<Option<Rule>>> {
        let rule = |(hole, post): (usize, &Option<Post<'_>>)| match post {
            Some(post) => self
                .board
                .rule(
                    hole,
                    &post.first.meaning_at(&formulas[post.site], post.own)?,
                )
                .map(Some),
            None => Some(None),
        };
        self.posts.iter().enumerate().map(rule).collect()
    }

    /// B's answers in a list of calls, with one list for each call. The last call is made even if B refuses it.
    pub fn answers(
        &mut self,
        instance: &Instance,
        policy: &Policy,
        calls: &[Call],
        notes: &mut Notebook,
    ) -> Vec<Answers> {
        let mut runner = Runner::new(&self.board, instance, policy);
        let mut decisions = Vec::new();
        for (position, call) in calls.iter().enumerate() {
            runner.lenient = position + 1 == calls.len();
            decisions.push(runner.perform(call).1.decisions);
        }
        notes.steps += 300 * calls.len();
        let mut answers = |made: &Vec<Decision>| {
            made.iter()
                .flat_map(|decision| self.read(decision, notes))
                .collect()
        };
        decisions.iter().map(&mut answers).collect()
    }

    pub fn read(&mut self, decision: &Decision, notes: &mut Notebook) -> Answers {
        let Some(Post {
            site,
            reader: Some(reader),
            ..
        }) = &self.posts[decision.hole]
        else {
            return Vec::new();
        };
        let visible: Vec<&Vec<Element>> = reader
            .tables
            .iter()
            .map(|&table| &decision.world.tables[table])
            .collect();
        let situation = FxBuildHasher.hash_one((decision.hole, &decision.world.sizes, visible));
        let answer = |(entry, preferred): &(Vec<Element>, bool)| {
            let view = self
                .known
                .entry(FxBuildHasher.hash_one((situation, entry)))
                .or_insert_with(|| {
                    let grammar = &notes.grammars[*site];
                    notes.steps += 2000 + grammar.size();
                    notes.evidence.views[*site]
                        .insert_full(grammar.row(reader, &self.board, (&decision.world, entry)))
                        .0
                });
            (
                Seen {
                    site: *site,
                    view: *view,
                },
                *preferred,
            )
        };
        decision.entries.iter().map(answer).collect()
    }

    /// Runs under the policy, each with one more call in which B has a say.
    pub fn frontier(
        &self,
        instance: usize,
        policy: &Policy,
        survey: &Survey,
        sampling: Sampling,
        random: &mut Rng,
    ) -> Vec<Vec<Call>> {
        let mut runner = Runner::new(&self.board, &self.instances[instance], policy);
        runner.lenient = true;
        let reached = survey.reached();
        let early =
            |_| reached.start + (reached.len() as f64 * random.f64().powi(sampling.bias)) as usize;
        let batch: Vec<usize> = (0..Mask::BITS)
            .map(early)
            .filter(|state| reached.contains(state))
            .collect();
        let mut found = Vec::new();
        for (round, own) in self.game.rounds().enumerate() {
            let roles: Vec<&Role> = own
                .inputs()
                .filter(|input| input.hole().is_some())
                .map(|input| &input.role)
                .collect();
            let states = if round == 0 {
                vec![0]
            } else {
                itertools::Itertools::unique(batch.iter().copied()).collect()
            };
            if roles.is_empty() || states.is_empty() {
                continue;
            }
            let only_guards = roles.iter().all(|role| matches!(role, Role::Guard));
            let lanes = runner.load(states.iter().map(|&state| survey.state(state)));
            let (mut tips, mut flips) = ([const { Vec::new() }; 3], Vec::new());
            runner.fuel = runner.lanes.steps + 1_000_000;
            runner.expand(round, lanes, &mut |runner, endings| {
                let safe = runner.safe_lanes(endings.completed);
                runner.flips(safe, &mut flips);
                let useful = match (sampling.any_call, only_guards) {
                    (true, _) => endings.completed | endings.failed,
                    (false, true) => flips.iter().fold(0, |any, (_, lanes)| any | lanes),
                    (false, false) => safe,
                };
                for lane in ones_of(useful | safe & endings.refused) {
                    let call = Call {
                        round,
                        options: runner.options.as_slice().into(),
                    };
                    let kind = (endings.refused >> lane & 1) + (!useful >> lane & 1);
                    tips[kind as usize].push((states[lane], Some(call)));
                }
            });
            for (tips, count) in tips.into_iter().zip(sampling.runs) {
                found.extend(
                    random
                        .choose_multiple(tips, count)
                        .into_iter()
                        .map(|tip| survey.calls(tip)),
                );
            }
        }
        found
    }

    /// Adds runs of a safe policy, and runs that leave it in their last step, to the evidence. Gives all its answers.
    pub fn sample(
        &mut self,
        instance: usize,
        policy: &Policy,
        survey: &Survey,
        sampling: Sampling,
        notes: &mut Notebook,
    ) -> Answers {
        let (mut random, mut all) = (
            Rng::with_seed(notes.evidence.runs.len() as u64),
            Answers::new(),
        );
        for calls in self.frontier(instance, policy, survey, sampling, &mut random) {
            let answers = self.answers(&self.instances.clone()[instance], policy, &calls, notes);
            let Some(last) = answers.last() else { continue };
            let refused: Vec<Seen> = last
                .iter()
                .filter(|(_, preferred)| !preferred)
                .map(|(seen, _)| *seen)
                .collect();
            let wanted = random.choice(refused);
            let Some(site) = wanted
                .or(last.last().map(|(seen, _)| *seen))
                .map(|seen| seen.site)
            else {
                continue;
            };
            let granted = answers
                .iter()
                .flatten()
                .filter(|(_, preferred)| *preferred)
                .map(|(seen, _)| *seen);
            let mut views: Vec<Seen> = granted.chain(wanted).collect();
            views.sort();
            views.dedup();
            let options = calls
                .last()
                .map(|call| call.options.clone())
                .unwrap_or_default();
            notes.evidence.runs.entry(views).or_insert(Origin {
                site,
                instance,
                options,
            });
            all.extend(answers.into_iter().flatten());
        }
        all
    }
}
