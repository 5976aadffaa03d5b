//! Visits the reachable states of one instance: all if they are few, and otherwise the novel ones.
//!
//! A step is novel if its action changes some fact beside another fact for the first time. Keeping
//! only such states reaches deep into a large space, as iterated width does in planning (Lipovetzky
//! and Geffner, *Width and Serialization of Classical Planning Problems*, ECAI 2012). The number of
//! these *contexts* also measures how much a protocol does, where its states are too many to count.
//!
//! The search is breadth first, with novel states ahead of the others. Each state keeps the call
//! that it was found by, so a run can be read off for each. A state has one bit for each *word* of
//! the runner, which holds one fact for all the lanes.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::runner::{Call, Endings, FIRST_LANE, LANES, Runner, Tally, flipped_lanes};
use super::script::Script;
use super::{Board, Instance, LIMITS, Policy};
use crate::logic::Mask;
use crate::solve::bits::{self, ones_of};
use crate::solve::induction::INITIALIZER;

/// How far one exploration goes.
#[derive(Clone, Copy)]
pub struct Limits {
    /// Once this many states are known, only novel ones are kept, and at most as many again.
    pub states: usize,
    pub on_violation: OnViolation,
}

/// What an exploration does about the steps that break a claim.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum OnViolation {
    /// It leaves them out, and so finds only safe runs.
    #[default]
    Avoid,
    /// It notes them, and ends when it has this many.
    StopAt(usize),
}

/// A state's position, and a call from it if the run goes one step further.
pub type Tip = (usize, Option<Call>);

/// What an exploration of one instance has seen.
#[derive(Default)]
pub struct Survey {
    /// The first is the state before the initializer. It is marked, so that it equals no other.
    states: IndexSet<Box<[u64]>, FxBuildHasher>,
    /// For each state but the first, the state and the call that it was found by.
    origins: Vec<(u32, u32)>,
    calls: IndexSet<Call, FxBuildHasher>,
    /// The ends of runs that break an invariant or an assertion.
    pub violations: Vec<Tip>,
    on_violation: OnViolation,
    /// For each goal, the first state that meets it.
    pub goals: Vec<Option<usize>>,
    /// How many times a change was seen beside a fact for the first time.
    pub contexts: usize,
    /// What the actions were seen to do: a round, a table, and whether it sets or clears a word of
    /// that.
    pub effects: IndexSet<(usize, usize, bool), FxBuildHasher>,
    /// For each round and each of its picks, the options with which it was seen to change
    /// something, as a set.
    pub options: Vec<Vec<u64>>,
    /// For each round, the steps in which it changed something.
    pub moves: Vec<usize>,
    /// The states whose successors were looked at.
    pub expanded: usize,
    /// For each hole, how its rule has answered.
    pub tallies: Vec<Tally>,
    /// The work, in steps of the evaluator.
    pub steps: usize,
    /// Whether every state that A's options lead to was visited.
    pub is_complete: bool,
}

/// A survey in progress.
struct Surveyor {
    survey: Survey,
    limits: Limits,
    /// The states whose successors are still to be looked at.
    novel: VecDeque<usize>,
    others: VecDeque<usize>,
    /// For each round, word and new value of it: the facts seen true beside it, and then those seen
    /// false.
    contexts: Vec<Vec<u64>>,
    /// The states in the lanes.
    batch: Vec<usize>,
    /// Their successors, while those are put together.
    successors: Vec<u64>,
    /// The words of the mutable state that the round changes, each with the lanes where it does.
    flips: Vec<(usize, Mask)>,
}

impl Survey {
    /// Explores breadth first, with B following the policy.
    pub fn of(board: &Board, instance: &Instance, policy: &Policy, limits: Limits) -> Self {
        let mut runner = Runner::new(board, instance, policy);
        runner.fuel = LIMITS.steps_per_state * limits.states;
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
        surveyor.expand(&mut runner, INITIALIZER, FIRST_LANE);
        while !surveyor.survey.is_over()
            && runner.lanes.steps < runner.fuel
            && surveyor.next_batch()
        {
            let Surveyor { survey, batch, .. } = &mut surveyor;
            let loaded = runner.load(batch.iter().map(|&state| survey.state(state)));
            let lanes = survey.inspect(board, &mut runner, batch, loaded);
            for round in INITIALIZER + 1..rounds {
                if !surveyor.survey.is_over() {
                    surveyor.expand(&mut runner, round, lanes);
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

    /// A survey that knows the runner's state alone, as the one before the initializer.
    pub(super) fn starting(board: &Board, runner: &Runner<'_>, limits: Limits) -> Self {
        let marked: Box<[u64]> = runner.state().iter().copied().chain([0]).collect();
        let no_options = |script: &Script| vec![0; script.picks];
        Self {
            states: IndexSet::from_iter([marked]),
            on_violation: limits.on_violation,
            goals: vec![None; board.goals.len()],
            options: board.scripts.iter().map(no_options).collect(),
            moves: vec![0; board.scripts.len()],
            ..Self::default()
        }
    }

    /// Whether violations are sought, and enough are found.
    pub(super) fn is_over(&self) -> bool {
        matches!(self.on_violation, OnViolation::StopAt(most) if self.violations.len() >= most)
    }

    /// Notes a violation in each of the lanes, as far as more are sought.
    pub(super) fn violated(
        &mut self,
        batch: &[usize],
        lanes: Mask,
        call: impl Fn() -> Option<Call>,
    ) {
        let OnViolation::StopAt(most) = self.on_violation else {
            return;
        };
        let room = most.saturating_sub(self.violations.len());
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
        let unsafe_lanes = lanes & !runner.safe_lanes(lanes);
        self.violated(batch, unsafe_lanes, || None);
        for (found, &goal) in self.goals.iter_mut().zip(&board.goals) {
            if found.is_none() {
                let met = runner.lanes.holds(goal, lanes);
                *found = ones_of(met).next().map(|lane| batch[lane]);
            }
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

    /// The state at a position, as [`Runner::load`] takes it.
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
    /// Takes a state for each lane from the queues. False if none is left.
    fn next_batch(&mut self) -> bool {
        self.batch.clear();
        for queue in [&mut self.novel, &mut self.others] {
            let room = LANES - self.batch.len();
            self.batch.extend(queue.drain(..room.min(queue.len())));
        }
        !self.batch.is_empty()
    }

    fn expand(&mut self, runner: &mut Runner<'_>, round: usize, lanes: Mask) {
        runner.expand(round, lanes, &mut |runner, endings| {
            self.arrive(runner, round, endings)
        });
    }

    /// Takes in one call of the round, from each state of the batch.
    fn arrive(&mut self, runner: &mut Runner<'_>, round: usize, mut endings: Endings) {
        self.survey
            .violated(&self.batch, endings.failed, || Some(runner.call(round)));
        if self.limits.on_violation == OnViolation::Avoid {
            endings.completed = runner.safe_lanes(endings.completed);
        }
        runner.flips(endings.completed, &mut self.flips);
        // The initializer gives a state even if it changes nothing.
        let moved = match round {
            INITIALIZER => endings.completed,
            _ => flipped_lanes(&self.flips),
        };
        if moved == 0 {
            return;
        }
        self.survey.moves[round] += moved.count_ones() as usize;
        for (seen, option) in self.survey.options[round].iter_mut().zip(&runner.options) {
            *seen |= 1 << (option % 64);
        }
        let length = runner.state_words().div_ceil(64);
        self.build_successors(moved, length);
        let novel = match round {
            INITIALIZER => moved,
            _ => self.note_contexts(runner, round, length),
        };
        for lane in ones_of(moved) {
            let state = &self.successors[lane * length..][..length];
            let (queue, room) = if novel >> lane & 1 == 1 {
                (&mut self.novel, 2 * self.limits.states)
            } else {
                (&mut self.others, self.limits.states)
            };
            if self.survey.states.len() <= room && !self.survey.states.contains(state) {
                queue.push_back(self.survey.add(state, self.batch[lane], runner.call(round)));
            }
        }
        runner.lanes.steps += LIMITS.steps_per_successor * moved.count_ones() as usize;
    }

    /// Copies the state of each lane that moved, and applies the flips. A step changes few facts,
    /// so that is faster than to read each state out of the lanes.
    fn build_successors(&mut self, moved: Mask, length: usize) {
        self.successors.resize(length * LANES, 0);
        for lane in ones_of(moved) {
            let before = &self.survey.states[self.batch[lane]][..length];
            self.successors[lane * length..][..length].copy_from_slice(before);
        }
        for &(word, lanes) in &self.flips {
            for lane in ones_of(lanes) {
                bits::flip(&mut self.successors[lane * length..], word);
            }
        }
    }

    /// Gives the lanes whose step is novel.
    fn note_contexts(&mut self, runner: &Runner<'_>, round: usize, length: usize) -> Mask {
        let (mut novel, facts) = (0, runner.state_words());
        for &(word, lanes) in &self.flips {
            for lane in ones_of(lanes) {
                let state = &self.successors[lane * length..][..length];
                let value = bits::get(state, word);
                let seen = &mut self.contexts[(round * facts + word) * 2 + usize::from(value)];
                if seen.is_empty() {
                    seen.resize(2 * length, 0);
                    let table = runner.lanes.layout.table_of(word);
                    self.survey.effects.insert((round, table, value));
                }
                novel |= Mask::from(note_facts(seen, state, facts)) << lane;
            }
        }
        novel
    }
}

/// Adds the true facts of a state to the first half of `seen`, and the false ones to the second.
/// Gives whether any was new there.
#[inline]
fn note_facts(seen: &mut [u64], state: &[u64], facts: usize) -> bool {
    let (seen_true, seen_false) = seen.split_at_mut(state.len());
    let mut is_new = false;
    for (index, &holding) in state.iter().enumerate() {
        let existing = u64::MAX >> (64 * (index + 1)).saturating_sub(facts);
        let failing = !holding & existing;
        is_new |= (holding & !seen_true[index]) | (failing & !seen_false[index]) != 0;
        seen_true[index] |= holding;
        seen_false[index] |= failing;
    }
    is_new
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;
    use crate::logic::{Structure, Universe};

    /// Each of three lamps can be lit, and it is a violation if all are.
    fn lamps(on_violation: OnViolation) -> Survey {
        let game = game_of(
            "type lamp
            relation lit(L:lamp)
            after init { lit(L) := false }
            action light(l:lamp) = { lit(l) := true }
            export light
            invariant exists L. ~lit(L)",
        );
        let board = Board::new(&game).unwrap();
        let mut start = Structure::default();
        start.set_universe(game.sorts[0].clone(), Universe::of_size(3));
        let limits = Limits {
            states: 100,
            on_violation,
        };
        Survey::of(
            &board,
            &board.instance(&start).unwrap(),
            &board.free(),
            limits,
        )
    }

    #[test]
    fn a_small_instance_has_all_its_safe_states_visited() {
        let survey = lamps(OnViolation::Avoid);
        assert_eq!(survey.reached().len(), 7);
        assert!(survey.is_complete);
    }

    #[test]
    fn a_violation_comes_with_the_calls_that_lead_to_it() {
        let survey = lamps(OnViolation::StopAt(1));
        let calls = survey.calls(survey.violations[0].clone());
        let rounds: Vec<usize> = calls.iter().map(|call| call.round).collect();
        assert_eq!(rounds, [INITIALIZER, 1, 1, 1]);
    }
}
