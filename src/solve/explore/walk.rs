//! Random runs, one in each lane. They go deeper than a survey, and say nothing of how much there
//! is.

use fastrand::Rng;

use super::runner::{Call, FIRST_LANE, LANES, Runner, flipped_lanes};
use super::survey::OnViolation;
use super::{Board, Instance, LIMITS, Limits, Policy, Survey};
use crate::logic::Mask;
use crate::solve::bits::{self, ones_of};
use crate::solve::induction::INITIALIZER;
use crate::solve::sample::{random_delay, random_weight};

/// The step that a lane takes, unless a later one has a smaller key.
#[derive(Clone)]
struct Step {
    /// The delay of its action, and a random number that decides among the calls of that.
    key: (f32, u32),
    call: Call,
    state: Vec<u64>,
}

impl Survey {
    /// Visits as many states as the limits say, on random runs.
    pub fn walking(board: &Board, instance: &Instance, policy: &Policy, limits: Limits) -> Self {
        let mut runner = Runner::new(board, instance, policy);
        runner.fuel = LIMITS.steps_per_walked_state * limits.states;
        let mut random = Rng::with_seed(instance.seed);
        let mut survey = Self::starting(board, &runner, limits);
        runner.expand(INITIALIZER, FIRST_LANE, &mut |runner, endings| {
            survey.violated(&[0], endings.failed, || Some(runner.call(INITIALIZER)));
            if endings.completed != 0 {
                survey.add(&runner.state(), 0, runner.call(INITIALIZER));
            }
        });
        let (starts, mut batch, mut weights) = (survey.reached(), Vec::new(), Vec::new());
        let length = if starts.is_empty() {
            0
        } else {
            limits.states / LANES
        };
        for step in 0..length {
            if step % LIMITS.longest_run == 0 {
                batch = (0..LANES).map(|_| random.usize(starts.clone())).collect();
                weights = (0..LANES * board.scripts.len())
                    .map(|_| random_weight(&mut random))
                    .collect();
            }
            let lanes = runner.load(batch.iter().map(|&state| survey.state(state)));
            let lanes = survey.inspect(board, &mut runner, &batch, lanes);
            let has_all_goals =
                limits.on_violation == OnViolation::Avoid && !survey.goals.contains(&None);
            if survey.is_over() || has_all_goals || runner.lanes.steps > runner.fuel {
                break;
            }
            let steps = survey.draw_steps(&mut runner, &batch, lanes, &weights, &mut random);
            for (state, step) in batch.iter_mut().zip(steps) {
                *state = match step {
                    Some(step) => survey.add(&step.state, *state, step.call),
                    // A run that is stuck goes on from any known state.
                    None => random.usize(survey.reached()),
                };
            }
        }
        survey.steps = runner.lanes.steps;
        survey
    }

    /// For each lane, a step that changes its state: first an action by its weight, and then any
    /// call of that.
    fn draw_steps(
        &mut self,
        runner: &mut Runner<'_>,
        batch: &[usize],
        lanes: Mask,
        weights: &[f32],
        random: &mut Rng,
    ) -> Vec<Option<Step>> {
        let (mut steps, mut flips) = (vec![None::<Step>; LANES], Vec::new());
        for (round, weights) in weights.chunks(LANES).enumerate().skip(1) {
            let delay = |&weight: &f32| random_delay(random, weight);
            let delays: Vec<f32> = weights.iter().map(delay).collect();
            let can_win = |&lane: &usize| {
                steps[lane]
                    .as_ref()
                    .is_none_or(|step| delays[lane] < step.key.0)
            };
            let among = ones_of(lanes)
                .filter(can_win)
                .fold(0, |among, lane| among | 1 << lane);
            runner.expand(round, among, &mut |runner, endings| {
                self.violated(batch, endings.failed, || Some(runner.call(round)));
                runner.flips(endings.completed, &mut flips);
                for lane in ones_of(flipped_lanes(&flips)) {
                    let key = (delays[lane], random.u32(..));
                    if steps[lane].as_ref().is_none_or(|step| key < step.key) {
                        let state = successor(self.state(batch[lane]), &flips, lane);
                        let call = runner.call(round);
                        steps[lane] = Some(Step { key, call, state });
                    }
                }
            });
        }
        steps
    }
}

/// The state with the flips of one lane.
fn successor(state: &[u64], flips: &[(usize, Mask)], lane: usize) -> Vec<u64> {
    let mut state = state.to_vec();
    for &(word, lanes) in flips {
        if lanes >> lane & 1 == 1 {
            bits::flip(&mut state, word);
        }
    }
    state
}
