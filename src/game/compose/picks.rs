//! What one statement lets A pick under a condition that is part of its meaning.
//!
//! The model states the witnesses of an `if some`, the new record in an assignment to a field, and
//! a value within its sort's bounds as an input and an `assume`. Such a condition never refuses an
//! action, so it must be told from the author's own assumptions.

use crate::game::moves::all_moves;
use crate::game::{Move, MoveKind, Role};
use crate::logic::{Symbol, Term};

/// The picks of one statement. Each position is an index into that statement's moves.
pub struct Picks {
    locals: Vec<Symbol>,
    /// Whether the statement has a `:= *`.
    chooses: bool,
    /// The records whose conditions have been seen.
    settled: Vec<Symbol>,
}

/// Locals, and what their values must satisfy.
pub struct Pick {
    pub locals: Vec<Symbol>,
    pub condition: Term,
}

impl Picks {
    pub fn of(moves: &[Move]) -> Self {
        let inputs = || moves.iter().filter_map(Move::as_input);
        let mut locals: Vec<Symbol> = inputs()
            .filter(|input| matches!(input.role, Role::Local))
            .map(|input| input.symbol.clone())
            .collect();
        if !locals.is_empty() {
            // A local that the statement itself assigns holds an argument or a result of a call.
            let unforked = moves
                .iter()
                .filter(|next| !matches!(next.kind, MoveKind::Fork(..)));
            let nested = unforked.flat_map(|next| all_moves(std::slice::from_ref(next)));
            for update in nested.filter_map(Move::as_update) {
                locals.retain(|local| *local != update.symbol);
            }
        }
        Self {
            locals,
            chooses: inputs().any(|input| matches!(input.role, Role::Entries(_))),
            settled: Vec::new(),
        }
    }

    /// Whether an assumption of the statement is a condition on what it picks.
    pub fn are_bound_by(&self, formula: &Term) -> bool {
        self.chooses || self.locals.iter().any(|local| formula.mentions(local))
    }

    /// The local that is declared just before the assumptions at this position, if they are new.
    pub fn record_at(&mut self, moves: &[Move], position: usize) -> Option<Pick> {
        let local = &moves[..position].last()?.as_input()?.symbol;
        if !self.locals.contains(local) || self.settled.contains(local) {
            return None;
        }
        self.settled.push(local.clone());
        let conditions = moves[position..].iter().map_while(Move::as_assumption);
        Some(Pick {
            locals: vec![local.clone()],
            condition: Term::and(conditions.cloned()),
        })
    }

    /// The witnesses of the fork at this position. Its second branch starts by assuming that there
    /// are none.
    pub fn witnesses_at(&self, moves: &[Move], position: usize) -> Option<Pick> {
        let fork = &moves[position];
        let MoveKind::Fork(test, _, otherwise) = &fork.kind else {
            return None;
        };
        if self.locals.is_empty() {
            return None;
        }
        let of_fork = otherwise.iter().take_while(|next| next.span == fork.span);
        let none_exist = Term::and(of_fork.map_while(Move::as_assumption).cloned());
        let found_if_any = Term::or([test.clone(), none_exist]);
        let bounds = moves[..position].iter().filter_map(Move::as_assumption);
        Some(Pick {
            locals: self.locals.clone(),
            condition: Term::and(bounds.cloned().chain([found_if_any])),
        })
    }
}
