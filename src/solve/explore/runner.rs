//! Runs a round from up to 64 states at once, for every way in which A can pick.
//!
//! The states are bit-sliced: a word holds one fact, with one bit for each state, so a formula is
//! evaluated in all of them by word operations. Picks are the same in all lanes, and are tried by
//! backtracking. Each write goes on a trail, so the lanes are as they were once a round is done.

use fastrand::Rng;
use itertools::Itertools;

use super::script::{Op, Param, Pick, Script};
use super::{Board, Instance, LIMITS, Policy, Rule};
use crate::game::Role;
use crate::logic::{CodeId, Element, Lanes, Mask, World};
use crate::solve::bits;

/// How many states run at once.
pub const LANES: usize = Mask::BITS as usize;
/// The lane in which a single state runs.
pub const FIRST_LANE: Mask = 1;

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
    /// The round runs to its end.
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
    /// The arguments of an entry, then its value unless that is a truth value, and whether B's rule
    /// holds there.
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

/// The states in the lanes, on one instance and under one policy.
pub struct Runner<'r> {
    board: &'r Board,
    policy: &'r Policy,
    pub lanes: Lanes<'r>,
    /// Whether an action goes on where B's rule refuses it or its value, so that one can see what
    /// it would do.
    pub lenient: bool,
    /// One for each hole.
    pub tallies: Vec<Tally>,
    /// The words that the round has changed so far, with their earlier contents.
    changes: Vec<(usize, Mask)>,
    /// The option of each pick, on the present way through the round.
    pub options: Vec<u8>,
    /// Set while a single call is performed, whose options are given.
    trace: Option<Trace>,
    /// For each fork, by its position: the lanes that reach it, and those that take its first arm.
    forks: Vec<(Mask, Mask)>,
    /// The new words of a table, before they are written.
    scratch: Vec<Mask>,
    seed: u64,
    /// Picks are no longer tried after this many steps of the lanes. At first there is no bound.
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

/// The lanes in which any word flips.
pub fn flipped_lanes(flips: &[(usize, Mask)]) -> Mask {
    flips.iter().fold(0, |any, (_, lanes)| any | lanes)
}

impl<'r> Runner<'r> {
    /// Every lane holds the start of the instance.
    pub fn new(board: &'r Board, instance: &'r Instance, policy: &'r Policy) -> Self {
        let longest = board.scripts.iter().map(|script| script.ops.len()).max();
        Self {
            board,
            policy,
            lanes: Lanes::new(&board.compiler, &instance.layout, &instance.start),
            lenient: false,
            tallies: vec![Tally::default(); board.holes.len()],
            changes: Vec::new(),
            options: Vec::new(),
            trace: None,
            forks: vec![(0, 0); longest.unwrap_or(0)],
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
        let facts = self.lanes.words[..self.state_words()]
            .iter()
            .map(|word| word & 1 == 1);
        bits::pack(facts).into()
    }

    /// Puts the states into the first lanes, and gives those lanes.
    pub fn load<'s>(&mut self, states: impl Iterator<Item = &'s [u64]>) -> Mask {
        let words = self.state_words();
        self.lanes.words[..words].fill(0);
        let mut loaded = 0;
        for (lane, state) in states.enumerate() {
            for word in bits::ones(state) {
                self.lanes.words[word] |= 1 << lane;
            }
            loaded |= 1 << lane;
        }
        loaded
    }

    /// During a visit: the call of the round that has just ended.
    pub fn call(&self, round: usize) -> Call {
        let options = self.options.as_slice().into();
        Call { round, options }
    }

    /// Those of the lanes in which the invariants hold.
    pub fn safe_lanes(&mut self, among: Mask) -> Mask {
        self.lanes.holds(self.board.safe, among)
    }

    /// The words of the mutable state that differ from the round's start, each with the lanes
    /// `among` where it does.
    pub fn flips(&self, among: Mask, flips: &mut Vec<(usize, Mask)>) {
        flips.clear();
        let is_state = |(word, _): &&(usize, Mask)| *word < self.state_words();
        flips.extend(self.changes.iter().filter(is_state));
        // A word may have been written twice, and its first record has its content at the start.
        flips.sort_by_key(|(word, _)| *word);
        flips.dedup_by_key(|(word, _)| *word);
        flips.retain_mut(|(word, lanes)| {
            *lanes = (*lanes ^ self.lanes.words[*word]) & among;
            *lanes != 0
        });
    }

    /// Calls `visit` at the end of each way through the round, while the lanes hold the states
    /// after it.
    pub fn expand(&mut self, round: usize, among: Mask, visit: Visitor<'_, 'r>) {
        let script = &self.board.scripts[round];
        self.options.clear();
        self.options.resize(script.picks, 0);
        self.start(script, among, visit);
    }

    /// Makes one call in the first lane, which holds the next state afterwards if the call
    /// completes.
    pub fn perform(&mut self, call: &Call) -> (Endings, Trace) {
        let (mut endings, mut after) = (Endings::default(), None);
        self.trace = Some(Trace::default());
        self.options = call.options.to_vec();
        let script = &self.board.scripts[call.round];
        self.start(script, FIRST_LANE, &mut |runner, own| {
            endings = own;
            after = (own.completed != 0).then(|| runner.state());
        });
        if let Some(state) = after {
            self.load([&*state].into_iter());
        }
        (endings, self.trace.take().unwrap_or_default())
    }

    fn start(&mut self, script: &'r Script, among: Mask, visit: Visitor<'_, 'r>) {
        let endings = Endings {
            completed: among,
            ..Endings::default()
        };
        let path = among;
        self.run(script, 0, Progress { endings, path }, visit);
        self.undo(0);
    }

    /// Runs the script from `position`. At a pick, it calls itself for each option.
    fn run(
        &mut self,
        script: &'r Script,
        mut position: usize,
        mut progress: Progress,
        visit: Visitor<'_, 'r>,
    ) {
        while let Some(op) = script.ops.get(position)
            && progress.endings.completed != 0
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
                    if progress.active() == 0 {
                        position = *otherwise;
                        continue;
                    }
                }
                Op::Else { start, join } => {
                    let (reaching, first_arm) = self.forks[*start];
                    progress.path = reaching & !first_arm;
                    if progress.active() == 0 {
                        position = *join;
                        continue;
                    }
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

    /// Takes back all changes but the first `length`.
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
        let tally = &mut self.tallies[hole];
        for lanes in &held {
            tally.asked += active.count_ones() as usize;
            tally.held += lanes.count_ones() as usize;
            progress.endings.refused |= active & !lanes;
        }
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
            for lanes in &mut self.scratch {
                *lanes = !*lanes;
            }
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
        let mut allowed = Vec::new();
        self.lanes
            .holds_at_each(&rule.entry, rule.formula, active, &mut allowed);
        self.fail_without_value(hole, rule, &allowed, &mut progress);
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
                let entries = entries.map(|(entry, (_, allowed))| (entry, allowed & 1 == 1));
                this.record(hole, entries.collect());
            }
            let mut progress = progress;
            progress.endings.refused |= refused;
            progress.stop(if this.lenient { 0 } else { refused });
            this.run(script, position + 1, progress, visit);
        });
    }

    /// Fails the lanes in which the rule allows no value for some entry. `allowed` has the lanes
    /// for each value of each entry.
    fn fail_without_value(
        &mut self,
        hole: usize,
        rule: &Rule,
        allowed: &[Mask],
        progress: &mut Progress,
    ) {
        let sizes = &self.lanes.layout.sizes;
        let width = rule.entry.last().map_or(1, |&(_, sort)| sizes[sort]);
        for (row, values) in allowed.chunks(width).enumerate() {
            let empty = progress.active() & !values.iter().fold(0, |any, lanes| any | lanes);
            if empty != 0 && self.trace.is_some() {
                let refused = self.entries(&rule.entry).skip(row * width).take(width);
                self.record(hole, refused.map(|entry| (entry, false)).collect());
            }
            progress.fail(empty);
        }
    }

    /// Every tuple of values of these slots, in the order of a table.
    fn entries(&self, params: &[Param]) -> impl Iterator<Item = Vec<Element>> + use<> {
        let axes = params
            .iter()
            .map(|&(_, sort)| 0..self.lanes.layout.sizes[sort] as Element);
        axes.multi_cartesian_product()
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

    /// Calls `go_on` with the table set to each of A's options, or to the one that the call at hand
    /// takes.
    fn for_each_option(&mut self, pick: &Pick, active: Mask, mut go_on: impl FnMut(&mut Self)) {
        let compiler = &self.board.compiler;
        let entries = compiler.entries(pick.table, &self.lanes.layout.sizes);
        let values = self.lanes.layout.sizes[compiler.signatures[pick.table].1];
        let all = values
            .checked_pow(entries as u32)
            .filter(|&count| count <= LIMITS.options || entries == 1);
        let given = usize::from(self.options[pick.number]);
        let options = if self.trace.is_some() {
            given..given + 1
        } else {
            0..all.unwrap_or(LIMITS.options)
        };
        let unchanged = self.changes.len();
        for option in options {
            self.lanes.steps += entries;
            if self.lanes.steps > self.fuel {
                break;
            }
            self.options[pick.number] = option as u8;
            self.scratch.clear();
            if all.is_some() {
                // The entries are the digits of the option's number.
                for entry in 0..entries {
                    let digit = option / values.pow(entry as u32) % values;
                    self.scratch
                        .extend(self.lanes.layout.spread(pick.table, digit as Element));
                }
            } else {
                self.sample(pick, entries, values, option, active);
            }
            self.write(pick.table, active);
            self.record_pick(pick.table);
            go_on(self);
            self.undo(unchanged);
        }
    }

    /// Puts one of a few tables that stand for all into the scratch words.
    ///
    /// | option | starts from | random changes |
    /// | --- | --- | --- |
    /// | 0 | the least value everywhere | none |
    /// | 1 | the greatest value everywhere | none |
    /// | 2 | the old table | none |
    /// | 3 to 10 | the least value, or for 6 and 10 the old table | one, and from 8 on two |
    /// | 11 to 15 | the same, with the old table for 14 | a third of the entries more for each |
    fn sample(&mut self, pick: &Pick, entries: usize, values: usize, option: usize, active: Mask) {
        let layout = self.lanes.layout;
        let mut random = Rng::with_seed(self.seed ^ (pick.table * LIMITS.options + option) as u64);
        let keeps_old = option % 4 == 2;
        if keeps_old && let Some((params, before)) = &pick.replaced {
            self.lanes
                .tabulate(pick.table, params, *before, active, &mut self.scratch);
        } else {
            let value = if option == 1 { values - 1 } else { 0 };
            for _ in 0..entries {
                self.scratch
                    .extend(layout.spread(pick.table, value as Element));
            }
        }
        let changes = match option {
            0..3 => 0,
            3..8 => 1,
            8..11 => 2,
            _ => entries * (option - 10) / 3,
        };
        let width = self.scratch.len() / entries;
        for _ in 0..changes {
            // One or two changes to a blank table must not write the value that is there.
            let value = if changes < 3 && !keeps_old {
                random.usize(1..values)
            } else {
                random.usize(..values)
            };
            let entry = &mut self.scratch[width * random.usize(..entries)..];
            for (word, new) in entry
                .iter_mut()
                .zip(layout.spread(pick.table, value as Element))
            {
                *word = new;
            }
        }
    }
}
