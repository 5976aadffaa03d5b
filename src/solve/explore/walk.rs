//! Random runs, one in each lane. They go deeper than a survey, and say nothing of how much there is.

use fastrand::Rng;

use super::runner::{Call, Runner};
use super::survey::STEPS_PER_STATE;
use super::{Board, Instance, Limits, Policy, Survey};
use crate::logic::Mask;
use crate::solve::bits::ones_of;

const LANES: usize = Mask::BITS as usize;
/// A run starts afresh after this many actions, since states that are nearly full seldom lead anywhere.
const LONGEST_RUN: usize = 24;

/// The step that a lane takes, unless a later one has a smaller key.
#[derive(Clone)]
struct Step {
    key: (f32, u32),
    call: Call,
    state: Vec<u64>,
}

impl Survey {
    /// Visits as many states as the limits say, on random runs.
    pub fn walking(board: &Board, instance: &Instance, policy: &Policy, limits: Limits) -> Self {
        let (mut runner, mut random) = (
            Runner::new(board, instance, policy),
            Rng::with_seed(instance.seed),
        );
        runner.fuel = 2 * STEPS_PER_STATE * limits.states;
        let mut survey = Self::starting(board, &runner, limits);
        runner.expand(0, 1, &mut |runner, endings| {
            let call = || Call {
                round: 0,
                options: runner.options.as_slice().into(),
            };
            survey.violated(&[0], endings.failed, || Some(call()));
            if endings.completed != 0 {
                survey.add(&runner.state(), 0, call());
            }
        });
        let (starts, mut batch, mut weights) = (survey.reached(), Vec::new(), Vec::new());
        for step in (0..limits.states / LANES).filter(|_| !starts.is_empty()) {
            if step % LONGEST_RUN == 0 {
                batch = (0..LANES).map(|_| random.usize(starts.clone())).collect();
                // Each run favours other actions, which reaches further than an even mix does.
                weights = (0..LANES * board.scripts.len())
                    .map(|_| 0.05 + random.f32().powi(2))
                    .collect();
            }
            let lanes = runner.load(batch.iter().map(|&state| survey.state(state)));
            let lanes = survey.inspect(board, &mut runner, &batch, lanes);
            let has_all_goals = limits.violations == 0 && !survey.goals.contains(&None);
            if survey.is_over() || has_all_goals || runner.lanes.steps > runner.fuel {
                break;
            }
            let steps = survey.draw_steps(&mut runner, (&batch, lanes), &weights, &mut random);
            for (state, step) in batch.iter_mut().zip(steps) {
                *state = match step {
                    Some(step) => survey.add(&step.state, *state, step.call),
                    None => random.usize(survey.reached()),
                };
            }
        }
        survey.steps = runner.lanes.steps;
        survey
    }

    /// For each lane, a step that changes its state: first an action by its weight, and then any call of that.
    fn draw_steps(
        &mut self,
        runner: &mut Runner<'_>,
        (batch, lanes): (&[usize], Mask),
        weights: &[f32],
        random: &mut Rng,
    ) -> Vec<Option<Step>> {
        let (mut steps, mut flips) = (vec![None::<Step>; LANES], Vec::new());
        for (round, weights) in weights.chunks(LANES).enumerate().skip(1) {
            let ranks: Vec<f32> = weights
                .iter()
                .map(|weight| -random.f32().ln() / weight)
                .collect();
            let has_chance = |lane: &usize| {
                steps[*lane]
                    .as_ref()
                    .is_none_or(|step| ranks[*lane] < step.key.0)
            };
            let among = ones_of(lanes)
                .filter(has_chance)
                .fold(0, |among, lane| among | 1 << lane);
            runner.expand(round, among, &mut |runner, endings| {
                let call = || Call {
                    round,
                    options: runner.options.as_slice().into(),
                };
                self.violated(batch, endings.failed, || Some(call()));
                runner.flips(endings.completed, &mut flips);
                for lane in ones_of(flips.iter().fold(0, |any, (_, lanes)| any | lanes)) {
                    let key = (ranks[lane], random.u32(..));
                    if steps[lane].as_ref().is_none_or(|step| key < step.key) {
                        let mut state = self.state(batch[lane]).to_vec();
                        let own = flips.iter().filter(|(_, lanes)| lanes >> lane & 1 == 1);
                        own.for_each(|(word, _)| state[word / 64] ^= 1 << (word % 64));
                        steps[lane] = Some(Step {
                            key,
                            call: call(),
                            state,
                        });
                    }
                }
            });
        }
        steps
    }
}
