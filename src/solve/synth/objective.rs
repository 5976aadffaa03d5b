//! What the search maximizes: how permissive a safe candidate is, less how hard it is to read.
//!
//! `false` is always safe, and under partial information there is seldom a weakest strategy, so the
//! search needs an objective. Counting states alone favours a guard that lets messages pile up, or
//! that serves one lucky node. So candidates are ranked in two steps:
//!
//! 1. The *baseline* is the simplest candidate under which all that can happen still happens
//!    somehow. It maximizes [`Evaluation::as_baseline`].
//! 2. Only the candidates that allow every sampled run of the baseline then compete by how much
//!    more they allow, in [`Evaluation::as_widening`].
//!
//! Each objective is a weighted sum, in natural logarithms of what is reachable: 0.1 is a tenth
//! more. The weights are a heuristic of ours, and decide nothing about safety.

use std::sync::Arc;

use indexmap::IndexSet;

use super::readability::Cost;
use crate::logic::Symbol;

/// What counts in one objective.
struct Weights {
    /// Each goal that is met. One outweighs all actions.
    goal: f64,
    /// Each action that has an effect. One outweighs all that follows.
    action: f64,
    /// Each argument of an action that is not tied to one element.
    varied: f64,
    /// Each symbol in which an action makes a fact true.
    makes_true: f64,
    /// Each in which it makes one false.
    makes_false: f64,
    /// The weights of the fields of [`Permissiveness`] and [`Evaluation`] that have these names.
    volume: f64,
    cost: f64,
    penalty: f64,
    complexity: f64,
}

const BASELINE: Weights = Weights {
    goal: 10_000.0,
    action: 100.0,
    varied: 3.0,
    makes_true: 1.5,
    makes_false: 0.3,
    volume: 0.25,
    cost: 0.1,
    penalty: 0.1,
    complexity: 0.0,
};

const WIDENING: Weights = Weights {
    varied: 1.0,
    makes_true: 0.25,
    makes_false: 0.05,
    volume: 1.0,
    cost: 0.003,
    complexity: 1.0,
    ..BASELINE
};

/// Between repairs of different actions. A guard far from the fault keeps the states that the fault
/// makes, so their number says little.
const REPAIR: Weights = Weights {
    volume: 0.01,
    ..BASELINE
};

/// What the author has asked for, which decides how much length a gain may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// B sees all and there is no goal, so the nearer a strategy is to the weakest, the better.
    Permissive,
    /// Goals or `reads` say what matters.
    Balanced,
    /// A repair.
    Brief,
}

impl Objective {
    fn for_baseline(self) -> Weights {
        match self {
            Self::Permissive | Self::Balanced => BASELINE,
            // A guard that just restates the invariant allows the most, and in a repair that must
            // not outweigh being short.
            Self::Brief => Weights {
                volume: 0.12,
                ..BASELINE
            },
        }
    }

    fn for_widening(self) -> Weights {
        match self {
            Self::Permissive => Weights {
                complexity: 0.2,
                cost: 0.001,
                ..WIDENING
            },
            Self::Balanced => WIDENING,
            Self::Brief => Weights {
                complexity: 10.0,
                ..WIDENING
            },
        }
    }
}

/// What was seen to stay possible under a candidate. The actions, arguments and effects are from
/// crowded instances alone.
#[derive(Clone, Debug, Default)]
pub struct Permissiveness {
    /// The positions of the goals that it meets.
    pub goals: IndexSet<usize>,
    /// The game and the round of each action that changes something.
    pub actions: IndexSet<(usize, usize)>,
    /// The game, the round and the position of each argument or other pick of A that takes several
    /// values in one instance.
    pub varied: IndexSet<(usize, usize, usize)>,
    /// The game, and then a round, a symbol's table, and whether the round makes a fact true there
    /// or false.
    pub effects: IndexSet<(usize, (usize, usize, bool))>,
    /// The mean logarithm of what is reached, and of the share of preferred answers.
    pub volume: f64,
}

impl Permissiveness {
    /// The worth of all but the volume.
    fn coverage(&self, weights: &Weights) -> f64 {
        let weight = |makes_true: bool| {
            if makes_true {
                weights.makes_true
            } else {
                weights.makes_false
            }
        };
        let effects = self.effects.iter().map(|&(_, (.., makes_true))| makes_true);
        let effects: f64 = effects.map(weight).sum();
        weights.goal * self.goals.len() as f64
            + weights.action * self.actions.len() as f64
            + weights.varied * self.varied.len() as f64
            + effects
    }
}

/// All that the objectives need to know of a safe candidate.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub allowed: Permissiveness,
    /// What is possible if B refuses nothing. Candidates are rated by how far they fall short of
    /// that, so that games with different sites can be compared.
    pub attainable: Arc<Permissiveness>,
    pub objective: Objective,
    /// The cost of its features.
    pub cost: Cost,
    /// What is added to that where the candidate as a whole is not what the author expects.
    pub penalty: Cost,
    /// See [`super::readability::complexity`].
    pub complexity: f64,
    /// For a repair, the state that only its guards read.
    pub newly_read: IndexSet<Symbol>,
}

impl Evaluation {
    fn weighted(&self, weights: &Weights) -> f64 {
        let lost = self.attainable.coverage(weights) - self.allowed.coverage(weights);
        let length = weights.cost * self.cost as f64 + weights.penalty * self.penalty as f64;
        weights.volume * self.allowed.volume - lost - length - weights.complexity * self.complexity
    }

    /// Ranks all safe candidates. Here and below, greater is better.
    pub fn as_baseline(&self) -> f64 {
        self.weighted(&self.objective.for_baseline())
    }

    /// Ranks the candidates that allow every sampled run of the baseline.
    pub fn as_widening(&self) -> f64 {
        self.weighted(&self.objective.for_widening())
    }

    /// Ranks the baselines of repairs at different actions.
    pub fn as_repair(&self) -> f64 {
        self.weighted(&REPAIR)
    }

    /// The most that a repair of another action may cost, if it is to beat this one.
    pub fn cost_to_beat(&self) -> Cost {
        let shortfall = -self.weighted(&Weights {
            volume: 0.0,
            ..REPAIR
        });
        (shortfall / REPAIR.cost) as Cost + 1
    }

    /// Whether it was seen to meet each goal. Exploring can miss a witness.
    pub fn meets_goals(&self) -> bool {
        self.attainable.goals.is_subset(&self.allowed.goals)
    }

    /// Whether every action was seen to have an effect that has one while B is free.
    pub fn starves_no_action(&self) -> bool {
        self.attainable.actions.is_subset(&self.allowed.actions)
    }

    /// Whether the protocol works under it: it meets the goals, and starves no action.
    pub fn works(&self) -> bool {
        self.starves_no_action() && self.meets_goals()
    }

    /// Whether it works, and ties no argument of an action to one element.
    pub fn works_for_all(&self) -> bool {
        self.works() && self.attainable.varied.is_subset(&self.allowed.varied)
    }

    /// Whether it runs each action that the other runs, and for as many arguments.
    pub fn starves_no_more_than(&self, other: &Evaluation) -> bool {
        other.allowed.actions.is_subset(&self.allowed.actions)
            && other.allowed.varied.is_subset(&self.allowed.varied)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of two candidates that run the one action, the second has an atom more and reaches e times
    /// as much. That is too little for a baseline, and enough for a widening.
    #[test]
    fn the_baseline_is_short_and_a_widening_earns_its_length() {
        let allowed = |volume| Permissiveness {
            actions: [(0, 1)].into(),
            volume,
            ..Permissiveness::default()
        };
        let [short, wide] = [(10, 2.0), (20, 3.0)].map(|(cost, volume)| Evaluation {
            allowed: allowed(volume),
            attainable: allowed(0.0).into(),
            objective: Objective::Balanced,
            cost,
            penalty: 0,
            complexity: 0.0,
            newly_read: IndexSet::new(),
        });
        let both = |rate: fn(&Evaluation) -> f64| format!("{:.2} {:.2}", rate(&short), rate(&wide));
        assert_eq!(both(Evaluation::as_baseline), "-0.50 -1.25");
        assert_eq!(both(Evaluation::as_widening), "1.97 2.94");
    }
}
