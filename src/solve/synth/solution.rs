//! The answers to a problem of synthesis.

use super::objective::Evaluation;
use super::strategy::Strategy;
use crate::check::Reason;
use crate::game::Play;
use crate::logic::{Structure, Term};
use crate::model::Fact;

/// Who wins, as far as the engines can tell.
pub enum Solution {
    /// The best win, and then others if they were asked for. There is at least one.
    Won(Vec<Win>),
    /// A game's position, and plays that beat every strategy in it.
    Lost(usize, Vec<Play>),
    /// A goal that is not met.
    Missed(Fact, Miss),
    /// Why, and for each game the lemmas that are proved.
    Open(Reason, Vec<Vec<Term>>),
}

/// Why a goal is not met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Miss {
    /// It is proved that no run reaches it, whatever B does.
    OutOfReach,
    /// No witness is found under the best strategies that seem safe.
    NoStrategy,
}

/// Strategies that are proved safe.
#[derive(Clone, Default)]
pub struct Win {
    /// One for each site.
    pub strategies: Vec<Strategy>,
    /// For each game, what makes its invariants inductive while B follows the strategies.
    pub lemmas: Vec<Vec<Term>>,
    /// The steps that the iteration took before it found the strategies.
    pub strengthenings: usize,
    /// Where the witnesses of the goals start.
    pub starts: Vec<Structure>,
    /// If it comes from the search, how that rates the baseline from which it was widened.
    pub(super) evaluation: Option<Evaluation>,
}

impl Win {
    pub(super) fn new(strategies: Vec<Strategy>, lemmas: Vec<Vec<Term>>) -> Self {
        Self {
            strategies,
            lemmas,
            ..Self::default()
        }
    }

    /// Whether each of its strategies is proved to be the weakest.
    pub(super) fn is_weakest(&self) -> bool {
        self.strategies.iter().all(|strategy| strategy.optimal)
    }
}
