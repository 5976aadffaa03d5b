//! What is still to come in a round, and the claims that wait for it.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::game::moves::all_moves;
use crate::game::{Move, Round};
use crate::logic::Symbol;
use crate::model::Claim;
use crate::source::Span;

pub struct Pending {
    /// How many assumptions are left. Each may still take the round back.
    pub assumptions: usize,
    /// For each symbol that the round updates, how many of its updates are left.
    pub updates: FxHashMap<Symbol, usize>,
    /// The claims of noninterference that are due when the round ends.
    pub claims: Vec<Claim>,
    /// These come last, so that a play shows a leak where it has one.
    pub attempts: Vec<Claim>,
    /// Within a fork that a secret can steer and in which a run may show several changes: a glimpse
    /// of each.
    pub out_of_step: Option<Vec<(Symbol, Span)>>,
}

impl Pending {
    /// At the round's start, when all of it is to come.
    pub fn of(round: &Round) -> Self {
        let mut updates = FxHashMap::default();
        for update in round.updates() {
            *updates.entry(update.symbol.clone()).or_default() += 1;
        }
        Self {
            assumptions: assumptions_in(&round.moves),
            updates,
            claims: Vec::new(),
            attempts: Vec::new(),
            out_of_step: None,
        }
    }

    pub fn pass_assumption(&mut self) {
        self.assumptions -= 1;
    }

    pub fn pass_update(&mut self, symbol: &Symbol) {
        if let Some(left) = self.updates.get_mut(symbol) {
            *left -= 1;
        }
    }

    /// Whether a claim about the symbol's present value can use the symbol itself: the claim need
    /// not wait, or the value stays until the round ends.
    pub fn needs_no_glimpse(&self, symbol: &Symbol) -> bool {
        self.assumptions == 0 || self.updates.get(symbol) == Some(&0)
    }

    /// The waiting claims, if all the assumptions that are left lie in these moves.
    pub fn due_before(&self, moves: &[Move]) -> Vec<Claim> {
        if self.assumptions == assumptions_in(moves) {
            self.claims.clone()
        } else {
            Vec::new()
        }
    }
}

fn assumptions_in(moves: &[Move]) -> usize {
    all_moves(moves)
        .into_iter()
        .filter_map(Move::as_assumption)
        .count()
}

/// The symbols that the moves update, each with the last statement that does.
pub fn updated_in(moves: &[Move]) -> IndexMap<Symbol, Span> {
    let updated = |next: &Move| Some((next.as_update()?.symbol.clone(), next.span));
    all_moves(moves).into_iter().filter_map(updated).collect()
}
