//! How much of a protocol a design keeps, and what its length takes away from that.

use indexmap::IndexSet;

use super::grammar::{ATOM, Cost};

/// One goal outweighs all actions, and one action all else.
const GOAL: f64 = 1000.0;
const ACTION: f64 = 10.0;
/// The other weights are in natural logarithms of what is reachable: 0.1 is a tenth more.
const EFFECT: f64 = 0.25;
const PER_ATOM: f64 = 0.05;
/// A formula for one site may have this many atoms before each further one must earn much more.
pub const READABLE_ATOMS: usize = 4;
const PER_SURPLUS_ATOM: f64 = 0.5;
const OUTSIDE_FRAGMENT: f64 = 0.3;

/// What exploring a design has shown.
#[derive(Clone, Debug, Default)]
pub struct Score {
    /// The positions of the goals that it meets.
    pub goals: IndexSet<usize>,
    /// The game and the round of each action that changes something where every sort has several elements.
    pub actions: IndexSet<(usize, usize)>,
    /// The ways in which those actions change a symbol.
    pub effects: IndexSet<(usize, (usize, usize, bool))>,
    /// The mean logarithm of the states and contexts that are reached, and of the share of preferred answers.
    pub kept: f64,
}

#[derive(Clone, Debug)]
pub struct Merit {
    pub(super) score: Score,
    pub(super) cost: Cost,
    /// The atoms beyond the readable ones, over all sites.
    pub(super) surplus: usize,
    pub(super) leaves_fragment: bool,
}

impl Merit {
    /// What stays possible at all.
    fn liveliness(&self) -> f64 {
        let Score { goals, actions, effects, .. } = &self.score;
        GOAL * goals.len() as f64 + ACTION * actions.len() as f64 + EFFECT * effects.len() as f64
    }

    fn burden(&self) -> f64 {
        PER_ATOM * self.cost as f64 / ATOM as f64
            + PER_SURPLUS_ATOM * self.surplus as f64
            + OUTSIDE_FRAGMENT * f64::from(self.leaves_fragment)
    }

    /// Ranks strategies for the same choices.
    pub fn utility(&self) -> f64 {
        self.liveliness() + self.score.kept - self.burden()
    }

    /// Ranks repairs of different actions. A guard far from the fault keeps the states that the fault makes, so the
    /// number of states says little here, and brevity says more.
    pub fn as_repair(&self) -> f64 {
        self.liveliness() + 0.001 * self.score.kept - self.burden()
    }
}
