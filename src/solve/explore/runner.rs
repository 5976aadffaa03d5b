//! Runs a round from up to 64 states at once, for every way in which A can pick.

use fastrand::Rng;

use super::script::{Op, Param, Pick, Script};
use super::{Board, Instance, Policy, Rule};
use crate::game::Role;
use crate::logic::{CodeId, Element, Lanes, Mask, World};

/// A table with more values than this is sampled.
const MOST_OPTIONS: usize = 16;

/// A round, and the option that A takes at each of its picks.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    /// The initializer is round 0.
    pub round: usize,
    pub options: Box<[u8]>,
}

/// How one way through a round ends, lane by lane.
#[derive(Clone, Copy, Default)]
pub struct Endings {
    pub completed: Mask,
    /// An assertion fails, or B has no value to choose.
    pub failed: Mask,
    /// B's rule does not give the preferred answer somewhere on the way.
    pub refused: Mask,
}

/// What B sees at a choice, and what it answers.
pub struct Decision {
    pub hole: usize,
    pub world: World,
    /// The arguments of an entry, then its value unless that is a truth value, and whether B's rule holds there.
    pub entries: Vec<(Vec<Element>, bool)>,
}

/// What a run of one call leaves for its reader.
#[derive(Default)]
pub struct Trace {
    pub decisions: Vec<Decision>,
    /// Each table that was picked, with its entries.
    pub picked: Vec<(usize, Vec<Element>)>,
}

/// How often B's rule at a hole was asked, and how often it held.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub asked: usize,
    pub held: usize,
}

pub struct Runner<'r> {
    board: &'r Board,
    policy: &'r Policy,
    pub lanes: Lanes<'r>,
    /// Whether an action goes on where B's rule refuses it or its value, so that one can see what it would do.
    pub lenient: bool,
    pub tallies: Vec<Tally>,
    /// The words that the round has changed so far, with their earlier contents.
    changes: Vec<(usize, Mask)>,
    pub options: Vec<u8>,
    /// Set while a single call is performed, whose options are given.
    trace: Option<Trace>,
    /// For each fork, by its position: the lanes that reach it, and those that take its first arm.
    forks: Vec<(Mask, Mask)>,
    scratch: Vec<Mask>,
    seed: u64,
    /// Picks are no longer tried after this many steps of the lanes.
    pub fuel: usize,
}

/// Where the lanes stand within a round.
#[derive(Clone, Copy)]
struct Progress {
    endings: Endings,
    /// The lanes that take the arms around the present operation.
    path: Mask,
}

impl Progress {
    fn active(self) -> Mask {
        self.endings.completed & self.path
    }

    fn stop(&mut self, lanes: Mask) {
        self.endings.completed &= !lanes;
    }

    fn fail(&mut self, lanes: Mask) {
        self.endings.failed |= lanes;
        self.stop(lanes);
    }
}

type Visitor<'v, 'r> = &'v mut dyn FnMut(&mut Runner<'r>, Endings);

impl<'r> Runner<'r> {
    pub fn new(board: &'r Board, instance: &'r Instance, policy: &'r Policy) -> Self {
        Self {
            board,
            policy,
            lanes: Lanes::new(&board.compiler, &instance.layout, &instance.start),
            lenient: false,
            tallies: vec![Tally::default(); board.holes.len()],
            changes: Vec::new(),
            options: Vec::new(),
            trace: None,
            forks: vec![
                (0, 0);
                board
                    .scripts
                    .iter()
                    .map(|script| script.ops.len())
                    .max()
                    .unwrap_or(0)
            ],
            scratch: Vec::new(),
            seed: instance.seed,
            fuel: usize::MAX,
        }
    }

    /// The number of words that hold the mutable state.
    pub fn state_words(&self) -> usize {
        self.lanes.layout.prefix(self.board.mutable)
    }

    /// The state in the first lane, with one bit for each word.
    pub fn state(&self) -> Box<[u64]> {
        let bits = self.lanes.words[..self.state_words()]
            .iter()
            .map(|word| word & 1 == 1);
        crate::solve::bits::pack(bits).into()
    }

    /// Puts the states into the first lanes, and gives those lanes.
    pub fn load<'s>(&mut self, states: impl Iterator<Item = &'s [u64]>) -> Mask {
        let words = self.state_words();
        self.lanes.words[..words].fill(0);
        let mut loaded = 0;
        for (lane, state) in states.enumerate() {
            crate::solve::bits::ones(state).for_each(|word| self.lanes.words[word] |= 1 << lane);
            loaded |= 1 << lane;
        }
        loaded
    }

    /// Those of the lanes in which the invariants hold.
    pub fn safe_lanes(&mut self, among: Mask) -> Mask {
        self.lanes.holds(self.board.safe, among)
    }

    /// The words of the mutable state that differ from the round's start, each with the lanes `among` where it does.
    pub fn flips(&self, among: Mask, flips: &mut Vec<(usize, Mask)>) {
        flips.clear();
        flips.extend(
            self.changes
                .iter()
                .filter(|(word, _)| *word < self.state_words()),
        );
        // A word may have been written twice, and its first record has its content at the start.
        flips.sort_by_key(|(word, _)| *word);
        flips.dedup_by_key(|(word, _)| *word);
        flips.retain_mut(|(word, lanes)| {
            *lanes = (*lanes ^ self.lanes.words[*word]) & among;
            *lanes != 0
        });
    }

    /// Calls `visit` at the end of each way through the round, while the lanes hold the states after it.
    pub fn expand(&mut self, round: usize, among: Mask, visit: Visitor<'_, 'r>) {
        let script = &self.board.scripts[round];
        self.options.clear();
        self.options.resize(script.picks, 0);
        self.start(script, among, visit);
    }

    /// Makes one call in the first lane, which holds the next state afterwards if the call completes.
    pub fn perform(&mut self, call: &Call) -> (Endings, Trace) {
        let (mut endings, mut after) = (Endings::default(), None);
        self.trace = Some(Trace::default());
        self.options = call.options.to_vec();
        self.start(&self.board.scripts[call.round], 1, &mut |runner, own| {
            endings = own;
            after = (own.completed != 0).then(|| runner.state());
        });
        if let Some(state) = after {
            self.load([&*state].into_iter());
        }
        (endings, self.trace.take().unwrap_or_default())
    }

    fn start(&mut self, script: &'r Script, among: Mask, visit: Visitor<'_, 'r>) {
        self.run(
            script,
            0,
            Progress {
                endings: Endings {
                    completed: among,
                    ..Endings::default()
                },
                path: among,
            },
            visit,
        );
        self.undo(0);
    }

    fn run(
        &mut self,
        script: &'r Script,
        mut position: usize,
        mut progress: Progress,
        visit: Visitor<'_, 'r>,
    ) {
        while let Some(op) = script
            .ops
            .get(position)
            .filter(|_| progress.endings.completed != 0)
        {
            let active = progress.active();
            match op {
                Op::Assume(formula) => progress.stop(active & !self.lanes.holds(*formula, active)),
                Op::Assert(formula) => progress.fail(active & !self.lanes.holds(*formula, active)),
                Op::Update {
                    table,
                    params,
                    value,
                } => self.assign(*table, params, *value, active),
                Op::Then { test, otherwise } => {
                    self.forks[position] = (progress.path, self.lanes.holds(*test, active));
                    progress.path = self.forks[position].1;
                    position = if progress.active() == 0 {
                        otherwise - 1
                    } else {
                        position
                    };
                }
                Op::Else { start, join } => {
                    progress.path = self.forks[*start].0 & !self.forks[*start].1;
                    position = if progress.active() == 0 {
                        join - 1
                    } else {
                        position
                    };
                }
                Op::Join { start } => progress.path = self.forks[*start].0,
                Op::Decide(hole, pick) if let Some(rule) = &self.policy[*hole] => {
                    if self.board.holes[*hole].symbol.is_relation() {
                        self.decide(*hole, rule, pick.table, &mut progress);
                    } else {
                        return self.choose(script, position, progress, (*hole, rule, pick), visit);
                    }
                }
                Op::Pick(pick) | Op::Decide(_, pick) => {
                    return self.for_each_option(pick, active, |this| {
                        this.run(script, position + 1, progress, visit)
                    });
                }
            }
            position += 1;
        }
        if progress.endings.completed | progress.endings.failed != 0 {
            visit(self, progress.endings);
        }
    }

    fn assign(&mut self, table: usize, params: &[Param], value: CodeId, among: Mask) {
        self.scratch.clear();
        self.lanes
            .tabulate(table, params, value, among, &mut self.scratch);
        self.write(table, among);
    }

    /// Copies the scratch words into a table.
    fn write(&mut self, table: usize, among: Mask) {
        for (word, new) in self.lanes.layout.words(table).zip(&self.scratch) {
            let old = self.lanes.words[word];
            if (old ^ new) & among != 0 {
                self.changes.push((word, old));
                self.lanes.words[word] ^= (old ^ new) & among;
            }
        }
    }

    fn undo(&mut self, length: usize) {
        for (word, old) in self.changes.drain(length..).rev() {
            self.lanes.words[word] = old;
        }
    }

    /// B's rule gives the whole relation, branch or guard.
    fn decide(&mut self, hole: usize, rule: &Rule, table: usize, progress: &mut Progress) {
        let active = progress.active();
        self.scratch.clear();
        self.lanes
            .tabulate(table, &rule.entry, rule.formula, active, &mut self.scratch);
        let held = std::mem::take(&mut self.scratch);
        self.tallies[hole].asked += held.len() * active.count_ones() as usize;
        self.tallies[hole].held += held
            .iter()
            .map(|lanes| lanes.count_ones() as usize)
            .sum::<usize>();
        progress.endings.refused |= held
            .iter()
            .fold(0, |refused, lanes| refused | active & !lanes);
        if self.trace.is_some() {
            let entries = self
                .entries(&rule.entry)
                .zip(&held)
                .map(|(entry, lanes)| (entry, lanes & 1 == 1));
            self.record(hole, entries.collect());
        }
        self.scratch = held;
        if self.lenient && matches!(self.board.holes[hole].role, Role::Guard) {
            self.scratch[0] = active;
        } else if rule.negated {
            self.scratch.iter_mut().for_each(|lanes| *lanes = !*lanes);
        }
        self.write(table, active);
        self.record_pick(table);
    }

    /// A picks any values that B's rule allows, and each entry must have one.
    fn choose(
        &mut self,
        script: &'r Script,
        position: usize,
        mut progress: Progress,
        (hole, rule, pick): (usize, &Rule, &Pick),
        visit: Visitor<'_, 'r>,
    ) {
        let (active, words) = (progress.active(), self.lanes.layout.words(pick.table));
        let width = rule
            .entry
            .last()
            .map_or(1, |&(_, sort)| self.lanes.layout.sizes[sort]);
        let mut allowed = Vec::new();
        self.lanes
            .holds_at_each(&rule.entry, rule.formula, active, &mut allowed);
        for (row, values) in allowed.chunks(width).enumerate() {
            let empty = progress.active() & !values.iter().fold(0, |any, lanes| any | lanes);
            if empty != 0 && self.trace.is_some() {
                self.record(
                    hole,
                    self.entries(&rule.entry)
                        .skip(row * width)
                        .take(width)
                        .map(|own| (own, false))
                        .collect(),
                );
            }
            progress.fail(empty);
        }
        let active = progress.active();
        if active == 0 {
            return self.run(script, position + 1, progress, visit);
        }
        self.for_each_option(pick, active, |this| {
            let taken = this.lanes.words[words.clone()].iter().zip(&allowed);
            let refused = taken.clone().fold(0, |refused, (taken, allowed)| {
                refused | active & taken & !allowed
            });
            if this.trace.is_some() {
                let entries = this
                    .entries(&rule.entry)
                    .zip(taken)
                    .filter(|(_, (taken, _))| *taken & 1 == 1);
                this.record(
                    hole,
                    entries
                        .map(|(entry, (_, allowed))| (entry, allowed & 1 == 1))
                        .collect(),
                );
            }
            let mut progress = progress;
            progress.endings.refused |= refused;
            progress.stop(if this.lenient { 0 } else { refused });
            this.run(script, position + 1, progress, visit);
        });
    }

    /// Every tuple of values of these slots, in the order of a table.
    fn entries(&self, params: &[Param]) -> impl Iterator<Item = Vec<Element>> + use<> {
        let axes = params
            .iter()
            .map(|&(_, sort)| 0..self.lanes.layout.sizes[sort] as Element);
        itertools::Itertools::multi_cartesian_product(axes.collect::<Vec<_>>().into_iter())
    }

    fn record(&mut self, hole: usize, entries: Vec<(Vec<Element>, bool)>) {
        if let Some(trace) = &mut self.trace {
            trace.decisions.push(Decision {
                hole,
                world: self.lanes.world(),
                entries,
            });
        }
    }

    fn record_pick(&mut self, table: usize) {
        if let Some(trace) = &mut self.trace {
            trace.picked.push((table, self.lanes.table(table)));
        }
    }

    /// Calls `go_on` with the table set to each of A's options, or to the one that the call at hand takes.
    fn for_each_option(&mut self, pick: &Pick, active: Mask, mut go_on: impl FnMut(&mut Self)) {
        let compiler = &self.board.compiler;
        let entries = compiler.entries(pick.table, &self.lanes.layout.sizes);
        let values = self.lanes.layout.sizes[compiler.signatures[pick.table].1];
        let all = values
            .checked_pow(entries as u32)
            .filter(|&count| count <= MOST_OPTIONS || entries == 1);
        let given = usize::from(self.options[pick.number]);
        let options = if self.trace.is_some() {
            given..given + 1
        } else {
            0..all.unwrap_or(MOST_OPTIONS)
        };
        let unchanged = self.changes.len();
        for option in options {
            self.lanes.steps += entries;
            if self.lanes.steps > self.fuel {
                break;
            }
            self.options[pick.number] = option as u8;
            self.scratch.clear();
            match all {
                Some(_) => {
                    let digits =
                        (0..entries).map(|entry| option / values.pow(entry as u32) % values);
                    self.scratch.extend(
                        digits.flat_map(|value| {
                            self.lanes.layout.spread(pick.table, value as Element)
                        }),
                    );
                }
                None => self.sample(pick, (entries, values), option, active),
            }
            self.write(pick.table, active);
            self.record_pick(pick.table);
            go_on(self);
            self.undo(unchanged);
        }
    }

    /// One of a few tables that stand for all: constant ones, the old one with few changes, and random ones.
    fn sample(
        &mut self,
        pick: &Pick,
        (entries, values): (usize, usize),
        option: usize,
        active: Mask,
    ) {
        let layout = self.lanes.layout;
        let mut random = Rng::with_seed(self.seed ^ (pick.table * MOST_OPTIONS + option) as u64);
        match &pick.replaced {
            Some((params, before)) if option % 4 == 2 => {
                self.lanes
                    .tabulate(pick.table, params, *before, active, &mut self.scratch);
            }
            _ => {
                let value = if option == 1 { values - 1 } else { 0 };
                self.scratch
                    .extend((0..entries).flat_map(|_| layout.spread(pick.table, value as Element)));
            }
        }
        let changes = match option {
            0..3 => 0,
            3..11 => 1 + option / 8,
            _ => entries * (option - 10) / 3,
        };
        let width = self.scratch.len() / entries;
        for _ in 0..changes {
            let value = if changes < 3 && option % 4 != 2 {
                random.usize(1..values)
            } else {
                random.usize(..values)
            };
            let entry = self.scratch[width * random.usize(..entries)..].iter_mut();
            entry
                .zip(layout.spread(pick.table, value as Element))
                .for_each(|(word, new)| *word = new);
        }
    }
}
