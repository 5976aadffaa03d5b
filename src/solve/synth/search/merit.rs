//! How much of a protocol a design keeps, and what its length takes away from that.
//!
//! Counting states alone favours a guard that lets messages pile up, or that serves one lucky node. So designs are
//! ranked in two steps. The *anchor* is the simplest design under which all that can happen still happens somehow.
//! Only the designs that keep every run of the anchor then compete by how much more they keep.
//!
//! The weights are in natural logarithms of what is reachable: 0.1 is a tenth more.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::grammar::{Cost, atoms};
use crate::game::Game;
use crate::logic::{Kind, Quantifier, Symbol, Term};

/// One goal outweighs all actions, and one action all else.
const GOAL: f64 = 10_000.0;
const ACTION: f64 = 100.0;

/// What counts in one step of the ranking.
struct Weights {
    /// For each argument of an action that is not tied to one element.
    varied: f64,
    /// For each symbol in which an action makes a fact true, and false.
    effects: [f64; 2],
    kept: f64,
    cost: f64,
    burden: f64,
}

const ANCHOR: Weights = Weights {
    varied: 3.0,
    effects: [1.5, 0.3],
    kept: 0.25,
    cost: 0.1,
    burden: 0.0,
};
const WIDER: Weights = Weights {
    varied: 1.0,
    effects: [0.25, 0.05],
    kept: 1.0,
    cost: 0.003,
    burden: 1.0,
};
/// A guard far from the fault keeps the states that the fault makes, so their number says little about a repair.
const REPAIR: Weights = Weights {
    kept: 0.01,
    ..ANCHOR
};

/// What the author has asked for, which decides how much length a gain may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taste {
    /// B sees all and there is no goal, so the nearer a strategy is to the weakest, the better.
    Permissive,
    /// Goals or `reads` say what matters.
    Balanced,
    /// A repair.
    Brief,
}

impl Taste {
    fn anchor(self) -> Weights {
        // A guard that just restates the invariant keeps the most, so in a repair that must not outweigh being short.
        if self == Self::Brief {
            Weights {
                kept: 0.12,
                ..ANCHOR
            }
        } else {
            ANCHOR
        }
    }

    fn wider(self) -> Weights {
        match self {
            Self::Permissive => Weights {
                burden: 0.2,
                cost: 0.001,
                ..WIDER
            },
            Self::Balanced => WIDER,
            Self::Brief => Weights {
                burden: 10.0,
                ..WIDER
            },
        }
    }

    /// The weight of the share of calls that a guard allows, idle ones too. Where B sees its own state alone, a case
    /// for idle calls is only noise.
    pub fn for_idle_calls(self) -> f64 {
        if self == Self::Balanced { 0.0005 } else { 0.3 }
    }
}

const PER_CONJUNCT: f64 = 0.03;
/// Each further case in which B says yes is one more thing for a reviewer to believe, atom by atom.
const PER_CASE: f64 = 0.07;
/// A case that holds for some fixed elements, whatever the state, is most often an accident of the topology.
const PER_RIGID_CASE: f64 = 0.5;
/// Two cases about one symbol mostly exploit an order of events that the designer did not think of.
const PER_REPEATED_CASE: f64 = 0.8;
/// A formula for one site may have this many atoms before each further one must earn much more.
pub const READABLE_ATOMS: usize = 4;
const PER_SURPLUS_ATOM: f64 = 1.0;
/// What it costs if Ivy needs `complete=fo` for the emitted model.
pub const OUTSIDE_FRAGMENT: Cost = 12;

/// What exploring a design has shown. All but the goals are from where every sort has several elements.
#[derive(Clone, Debug, Default)]
pub struct Score {
    /// The positions of the goals that it meets.
    pub goals: IndexSet<usize>,
    /// The game and the round of each action that changes something.
    pub actions: IndexSet<(usize, usize)>,
    /// The picks of those actions that take several values in one instance.
    pub varied: IndexSet<(usize, usize, usize)>,
    /// The ways in which those actions change a symbol.
    pub effects: IndexSet<(usize, (usize, usize, bool))>,
    /// The mean logarithm of what is reached, and of the share of preferred answers.
    pub kept: f64,
}

#[derive(Clone, Debug)]
pub struct Merit {
    pub(super) score: Score,
    /// What is attainable at all. Games with different sites are compared by how far they fall short of that.
    pub(super) attainable: Arc<Score>,
    pub(super) taste: Taste,
    /// The cost of its features.
    pub(super) cost: Cost,
    /// What is added to that for the design as a whole.
    pub(super) surcharge: Cost,
    pub(super) burden: f64,
    /// For a repair, the state that only its guards read.
    pub(super) put_to_use: IndexSet<Symbol>,
}

/// What it takes to review a formula in negation normal form, beyond reading it.
pub fn burden(formula: &Term, game: &Game) -> f64 {
    structure(formula, game)
        + PER_SURPLUS_ATOM * atoms(formula).saturating_sub(READABLE_ATOMS) as f64
}

/// Whether a formula speaks only of the roles that elements have for good. A comparison of changing values does not.
fn is_rigid(formula: &Term, game: &Game) -> bool {
    let atom = game.definitions.expand(formula.unsigned().1);
    let is_role = atom
        .head()
        .is_some_and(|head| !game.state.contains(head) && !head.domain().iter().all_equal());
    is_role || atom.symbols().is_disjoint(&game.state)
}

fn cases(parts: &[&Term], game: &Game) -> f64 {
    let further = parts.len().saturating_sub(1);
    let read: usize = parts
        .iter()
        .map(|part| atoms(part))
        .sorted()
        .take(further)
        .sum();
    let rigid = parts
        .iter()
        .filter(|part| part.conjuncts().iter().any(|own| is_rigid(own, game)))
        .count();
    let symbols = parts
        .iter()
        .flat_map(|part| game.definitions.expand(part).symbols());
    let repeated = symbols
        .filter(|symbol| symbol.is_relation() && game.state.contains(symbol))
        .duplicates()
        .count();
    PER_CASE * read as f64
        + PER_RIGID_CASE * rigid.min(further) as f64
        + PER_REPEATED_CASE * repeated as f64
}

fn structure(formula: &Term, game: &Game) -> f64 {
    let within = |parts: &[Term]| parts.iter().map(|part| structure(part, game)).sum::<f64>();
    match (formula.kind(), formula.args()) {
        (Kind::And, parts) => PER_CONJUNCT * (parts.len() - 1) as f64 + within(parts),
        (Kind::Or, parts) => cases(&parts.iter().collect_vec(), game) + within(parts),
        (Kind::Quant(Quantifier::Forall, _), [body]) => {
            // One premise and one exception only say which elements are meant.
            let mut parts = body.disjuncts().iter().collect_vec();
            let is_premise: fn(&&Term) -> bool = |part| !part.unsigned().0;
            let is_exception: fn(&&Term) -> bool = |part| {
                *part.kind() == Kind::Eq && part.args().iter().any(|side| side.as_var().is_some())
            };
            for is_range in [is_exception, is_premise] {
                let range = parts
                    .iter()
                    .position(|part| is_range(part) && !part.free_vars().is_empty());
                range
                    .into_iter()
                    .for_each(|position| _ = parts.remove(position));
            }
            let surplus = body.disjuncts().len().saturating_sub(2);
            cases(&parts, game) + 3.0 * PER_CASE * surplus as f64 + within(body.disjuncts())
        }
        (Kind::Quant(..), body) => within(body),
        _ => 0.0,
    }
}

impl Score {
    fn possible(&self, weights: &Weights) -> f64 {
        let Score {
            goals,
            actions,
            varied,
            effects,
            ..
        } = self;
        let effects: f64 = effects
            .iter()
            .map(|&(_, (.., makes_true))| weights.effects[usize::from(!makes_true)])
            .sum();
        GOAL * goals.len() as f64
            + ACTION * actions.len() as f64
            + weights.varied * varied.len() as f64
            + effects
    }
}

impl Merit {
    fn weighted(&self, weights: &Weights) -> f64 {
        let lost = self.attainable.possible(weights) - self.score.possible(weights);
        let length = weights.cost * self.cost as f64 + ANCHOR.cost * self.surcharge as f64;
        weights.kept * self.score.kept - lost - length - weights.burden * self.burden
    }

    /// The most that a repair of another action may cost, if it is to beat this one.
    pub fn ceiling(&self) -> Cost {
        (-self.weighted(&Weights {
            kept: 0.0,
            ..REPAIR
        }) / REPAIR.cost) as Cost
            + 1
    }

    /// Whether it runs each action that the other runs, and for as many arguments.
    pub fn is_as_lively_as(&self, other: &Merit) -> bool {
        other.score.actions.is_subset(&self.score.actions)
            && other.score.varied.is_subset(&self.score.varied)
    }

    pub fn as_anchor(&self) -> f64 {
        self.weighted(&self.taste.anchor())
    }

    /// Ranks the designs that keep every run of the anchor.
    pub fn as_wider(&self) -> f64 {
        self.weighted(&self.taste.wider())
    }

    /// Ranks the anchors of different actions.
    pub fn as_repair(&self) -> f64 {
        self.weighted(&REPAIR)
    }
}
