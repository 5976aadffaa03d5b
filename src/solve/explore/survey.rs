//! Visits the reachable states of one instance: all of them if they are few, and otherwise the novel ones.
//!
//! A step is novel if its action changes some fact beside another fact for the first time. Keeping only such states
//! reaches deep into a large space, as iterated width does in planning (Lipovetzky and Geffner, ECAI 2012). The number
//! of these *contexts* also measures how much a protocol does, where its states are too many to count.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::runner::{Call, Endings, Runner, Tally};
use super::{Board, Instance, Policy};
use crate::logic::Mask;
use crate::solve::bits::{self, ones_of};

#[derive(Clone, Copy)]
pub struct Limits {
    /// Once this many states are known, only novel ones are kept, and at most as many again.
    pub states: usize,
    /// The survey ends after this many violations. With zero, it leaves out the steps that lead to one.
    pub violations: usize,
}

/// The evaluation steps that a survey may take for each state of its limit.
pub(super) const STEPS_PER_STATE: usize = 1500;

/// A state's position, and a call from it if the run goes one step further.
pub type Tip = (usize, Option<Call>);

#[derive(Default)]
pub struct Survey {
    /// The first is the state before the initializer. It is marked, so that it equals no other.
    states: IndexSet<Box<[u64]>, FxBuildHasher>,
    /// For each state but the first, the state and the call that it was found by.
    origins: Vec<(u32, u32)>,
    calls: IndexSet<Call, FxBuildHasher>,
    pub violations: Vec<Tip>,
    most_violations: usize,
    /// For each goal, the first state that meets it.
    pub goals: Vec<Option<usize>>,
    pub contexts: usize,
    /// What the actions were seen to do: a round, a table, and whether it sets or clears a word of that.
    pub effects: IndexSet<(usize, usize, bool), FxBuildHasher>,
    /// For each round and each of its picks, the options with which it was seen to change something, as a set.
    pub options: Vec<Vec<u64>>,
    /// For each round, the steps in which it changed something.
    pub moves: Vec<usize>,
    /// The states whose successors were looked at.
    pub expanded: usize,
    pub tallies: Vec<Tally>,
    pub steps: usize,
    /// Whether every state that A's options lead to was visited.
    pub is_complete: bool,
}

struct Surveyor {
    survey: Survey,
    limits: Limits,
    novel: VecDeque<usize>,
    others: VecDeque<usize>,
    /// For each round, word and new value of it: the facts seen true beside it, and then those seen false.
    contexts: Vec<Vec<u64>>,
    /// The states in the lanes.
    batch: Vec<usize>,
    /// Their successors, while those are put together.
    successors: Vec<u64>,
    /// The words of the mutable state that the round changes, each with the lanes where it does.
    flips: Vec<(usize, Mask)>,
}

impl Survey {
    pub fn of(board: &Board, instance: &Instance, policy: &Policy, limits: Limits) -> Self {
        let mut runner = Runner::new(board, instance, policy);
        runner.fuel = STEPS_PER_STATE * limits.states;
        let (rounds, words) = (board.scripts.len(), runner.state_words());
        let mut surveyor = Surveyor {
            survey: Survey::starting(board, &runner, limits),
            limits,
            novel: VecDeque::new(),
            others: VecDeque::new(),
            contexts: vec![Vec::new(); rounds * words * 2],
            batch: vec![0],
            successors: Vec::new(),
            flips: Vec::new(),
        };
        runner.expand(0, 1, &mut |runner, endings| {
            surveyor.arrive(runner, 0, endings)
        });
        while !surveyor.survey.is_over()
            && runner.lanes.steps < runner.fuel
            && surveyor.next_batch()
        {
            let lanes = runner.load(
                surveyor
                    .batch
                    .iter()
                    .map(|&state| &*surveyor.survey.states[state]),
            );
            let lanes = surveyor
                .survey
                .inspect(board, &mut runner, &surveyor.batch, lanes);
            for round in 1..rounds {
                if !surveyor.survey.is_over() {
                    runner.expand(round, lanes, &mut |runner, endings| {
                        surveyor.arrive(runner, round, endings)
                    });
                }
            }
        }
        let mut survey = surveyor.survey;
        survey.contexts = surveyor.contexts.iter().map(|seen| bits::count(seen)).sum();
        survey.is_complete =
            survey.states.len() <= limits.states && runner.lanes.steps < runner.fuel;
        Survey {
            tallies: runner.tallies,
            steps: runner.lanes.steps,
            ..survey
        }
    }

    pub(super) fn starting(board: &Board, runner: &Runner<'_>, limits: Limits) -> Self {
        Self {
            states: [runner.state().iter().copied().chain([0]).collect()]
                .into_iter()
                .collect(),
            most_violations: limits.violations,
            goals: vec![None; board.goals.len()],
            options: board
                .scripts
                .iter()
                .map(|script| vec![0; script.picks])
                .collect(),
            moves: vec![0; board.scripts.len()],
            ..Self::default()
        }
    }

    pub(super) fn is_over(&self) -> bool {
        (1..=self.violations.len()).contains(&self.most_violations)
    }

    pub(super) fn violated(
        &mut self,
        batch: &[usize],
        lanes: Mask,
        call: impl Fn() -> Option<Call>,
    ) {
        let room = self.most_violations.saturating_sub(self.violations.len());
        self.violations
            .extend(ones_of(lanes).take(room).map(|lane| (batch[lane], call())));
    }

    /// Looks for violations and goals in the batch, and gives the lanes from which actions may run.
    pub(super) fn inspect(
        &mut self,
        board: &Board,
        runner: &mut Runner<'_>,
        batch: &[usize],
        lanes: Mask,
    ) -> Mask {
        self.expanded += batch.len();
        self.violated(
            batch,
            lanes & !runner.lanes.holds(board.safe, lanes),
            || None,
        );
        for (found, &goal) in self
            .goals
            .iter_mut()
            .zip(&board.goals)
            .filter(|(found, _)| found.is_none())
        {
            *found = ones_of(runner.lanes.holds(goal, lanes))
                .next()
                .map(|lane| batch[lane]);
        }
        runner.lanes.holds(board.assumed, lanes)
    }

    /// The position of a state, which the call leads to from `parent`.
    pub(super) fn add(&mut self, state: &[u64], parent: usize, call: Call) -> usize {
        self.states.get_index_of(state).unwrap_or_else(|| {
            self.origins
                .push((parent as u32, self.calls.insert_full(call).0 as u32));
            self.states.insert_full(state.into()).0
        })
    }

    /// The positions of the states that were reached.
    pub fn reached(&self) -> std::ops::Range<usize> {
        1..self.states.len()
    }

    pub fn state(&self, position: usize) -> &[u64] {
        &self.states[position]
    }

    /// The calls that lead to a tip, the initializer's first.
    pub fn calls(&self, (mut state, last): Tip) -> Vec<Call> {
        let mut calls = Vec::from_iter(last);
        while state > 0 {
            let (parent, call) = self.origins[state - 1];
            calls.push(self.calls[call as usize].clone());
            state = parent as usize;
        }
        calls.reverse();
        calls
    }
}

impl Surveyor {
    fn next_batch(&mut self) -> bool {
        self.batch.clear();
        for queue in [&mut self.novel, &mut self.others] {
            let room = Mask::BITS as usize - self.batch.len();
            self.batch.extend(queue.drain(..room.min(queue.len())));
        }
        !self.batch.is_empty()
    }

    fn arrive(&mut self, runner: &mut Runner<'_>, round: usize, mut endings: Endings) {
        let call = || Call {
            round,
            options: runner.options.as_slice().into(),
        };
        self.survey
            .violated(&self.batch, endings.failed, || Some(call()));
        if self.survey.most_violations == 0 {
            endings.completed = runner.safe_lanes(endings.completed);
        }
        let call = || Call {
            round,
            options: runner.options.as_slice().into(),
        };
        runner.flips(endings.completed, &mut self.flips);
        let moved = if round == 0 {
            endings.completed
        } else {
            self.flips.iter().fold(0, |any, (_, lanes)| any | lanes)
        };
        if moved == 0 {
            return;
        }
        self.survey.moves[round] += moved.count_ones() as usize;
        self.survey.options[round]
            .iter_mut()
            .zip(&runner.options)
            .for_each(|(seen, option)| *seen |= 1 << (option % 64));
        let length = runner.state_words().div_ceil(64);
        self.successors.resize(length * Mask::BITS as usize, 0);
        for lane in ones_of(moved) {
            self.successors[lane * length..][..length]
                .copy_from_slice(&self.survey.states[self.batch[lane]][..length]);
        }
        for &(word, lanes) in &self.flips {
            ones_of(lanes)
                .for_each(|lane| self.successors[lane * length + word / 64] ^= 1 << (word % 64));
        }
        let novel = if round == 0 {
            moved
        } else {
            self.note_contexts(runner, round, length)
        };
        for lane in ones_of(moved) {
            let (state, is_novel) = (
                &self.successors[lane * length..][..length],
                novel >> lane & 1 == 1,
            );
            let room = if is_novel {
                2 * self.limits.states
            } else {
                self.limits.states
            };
            if self.survey.states.len() <= room && !self.survey.states.contains(state) {
                let queue = if is_novel {
                    &mut self.novel
                } else {
                    &mut self.others
                };
                queue.push_back(self.survey.add(state, self.batch[lane], call()));
            }
        }
        runner.lanes.steps += 4 * moved.count_ones() as usize;
    }

    /// Gives the lanes whose step is novel.
    fn note_contexts(&mut self, runner: &Runner<'_>, round: usize, length: usize) -> Mask {
        let mut novel = 0;
        for &(word, lanes) in &self.flips {
            for lane in ones_of(lanes) {
                let state = &self.successors[lane * length..][..length];
                let value = bits::get(state, word);
                let seen = &mut self.contexts
                    [(round * runner.state_words() + word) * 2 + usize::from(value)];
                if seen.is_empty() {
                    seen.resize(2 * length, 0);
                    self.survey
                        .effects
                        .insert((round, runner.lanes.layout.table_of(word), value));
                }
                let (seen_true, seen_false) = seen.split_at_mut(length);
                let mut is_new = false;
                for (index, &facts) in state.iter().enumerate() {
                    let existing =
                        u64::MAX >> (64 * (index + 1)).saturating_sub(runner.state_words());
                    is_new |=
                        (facts & !seen_true[index]) | (!facts & existing & !seen_false[index]) != 0;
                    seen_true[index] |= facts;
                    seen_false[index] |= !facts & existing;
                }
                novel |= Mask::from(is_new) << lane;
            }
        }
        novel
    }
}
