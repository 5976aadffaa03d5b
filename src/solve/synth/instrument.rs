//! Small edits of a game, by which a question about strategies becomes one of safety or
//! reachability.

use super::sight::Occurrence;
use crate::game::{Game, Input, Move, MoveKind};
use crate::logic::{Definition, Symbol, Term};
use crate::model::{Claim, Declared, Duty, Fact};

/// A fact that stands nowhere in the author's text.
pub fn fact(formula: Term) -> Fact {
    Fact::unlabelled(formula, Default::default())
}

/// The claim that a formula must be proved to hold.
pub fn claim(formula: Term) -> Claim {
    Claim {
        fact: fact(formula),
        duty: Duty::Prove,
    }
}

pub fn declare(game: &mut Game, symbol: &Symbol) {
    game.symbols.push(Declared {
        symbol: symbol.clone(),
        span: Default::default(),
    });
}

/// Adds a Boolean to the state, which is false at the start.
pub fn add_flag(game: &mut Game, flag: &Symbol) {
    declare(game, flag);
    game.state.insert(flag.clone());
    game.initial.push(fact(flag.at(&[]).not()));
}

/// The move `flag := value`.
pub fn set_flag(flag: &Symbol, value: Term) -> MoveKind {
    MoveKind::Update(Definition {
        symbol: flag.clone(),
        params: Vec::new(),
        body: value,
    })
}

/// Puts the `moves` in the place of the occurrence's input. They are given that input.
pub fn replace_choice(
    game: &mut Game,
    occurrence: &Occurrence<'_>,
    moves: impl Fn(Input) -> Vec<MoveKind>,
) {
    let rounds = game.rounds_mut();
    for round in rounds.filter(|round| round.action == occurrence.round.action) {
        round.edit(|next| match next.kind {
            MoveKind::Input(input) if input.symbol == occurrence.input.symbol => {
                let span = next.span;
                let kinds = moves(input).into_iter();
                kinds.map(|kind| Move { kind, span }).collect()
            }
            _ => vec![next],
        });
    }
}
