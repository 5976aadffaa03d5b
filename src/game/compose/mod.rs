//! Self-composition: a game of two runs in step, whose safety is the noninterference of one.
//!
//! A symbol that no secret can reach is the same in both runs, and is kept once. The others are doubled, and each move
//! is made on both copies. Where a secret can steer a branch or block an action, flags say which run is *live*, and a
//! run that is not keeps its state. B makes one choice for both runs, and sees only what no secret has reached by then.
//!
//! Which symbols are doubled is a least fixpoint: the rounds are composed again until no pass adds one. The idea is
//! that of Seidl, Müller and Finkbeiner, *How to Win First-Order Safety Games*.

mod choices;
mod loops;
mod names;
mod observations;
mod pair;
mod refusals;
mod restrictions;

use indexmap::IndexSet;

pub use crate::logic::Auxiliary;
pub use names::{is_second, second};

use super::{Game, Move, MoveKind, Round};
use crate::logic::{Definition, Sort, Symbol, Term};
use crate::model::{Claim, Declared, Fact, Noninterference};
use pair::Pair;

/// What the rounds share.
struct Composer<'g> {
    game: &'g Game,
    objective: &'g Noninterference,
    /// Holds of the agents who have seen the runs differ. It has one copy.
    informed: Symbol,
    /// The state that may differ between actions, and `informed` if an agent may be.
    at_hub: IndexSet<Symbol>,
    /// What may ever differ.
    doubled: IndexSet<Symbol>,
    /// How many auxiliary symbols this pass has made.
    auxiliaries: usize,
}

/// The game of two runs. Its obligations are the model's own in each run, and that the observer sees the same in both.
pub fn compose(game: &Game, objective: &Noninterference) -> Game {
    let mut name = "informed".to_owned();
    while game.globals().any(|symbol| symbol.name() == name) {
        name.push('_');
    }
    let informed = Symbol::new(name, vec![objective.observer.range().clone()], Sort::bool());
    let (at_hub, doubled) = Default::default();
    let mut composer = Composer {
        game,
        objective,
        informed,
        at_hub,
        doubled,
        auxiliaries: 0,
    };
    loop {
        let known = (composer.at_hub.len(), composer.doubled.len());
        composer.auxiliaries = 0;
        let initializer = Pair::round(&mut composer, &game.initializer);
        let actions = game
            .actions
            .iter()
            .map(|round| Pair::round(&mut composer, round))
            .collect();
        if known == (composer.at_hub.len(), composer.doubled.len()) {
            return composer.game_of(initializer, actions);
        }
    }
}

impl Composer<'_> {
    /// The term as the second run has it.
    fn other(&self, term: &Term) -> Term {
        term.rename(|symbol| self.doubled.contains(symbol).then(|| second(symbol)))
    }

    /// The fact about the second run, unless it is the same.
    fn other_fact(&self, fact: &Fact) -> Option<Fact> {
        let formula = self.other(&fact.formula);
        (formula != fact.formula).then(|| Fact {
            formula,
            ..fact.clone()
        })
    }

    fn game_of(&self, initializer: Round, actions: Vec<Round>) -> Game {
        let (game, span, observer) = (self.game, self.objective.span, &self.objective.observer);
        let mut composed = Game {
            initializer,
            actions,
            noninterference: None,
            observer: Some(observer.clone()),
            ..game.clone()
        };
        let mut start = Vec::new();
        for declared in game
            .symbols
            .iter()
            .filter(|declared| self.doubled.contains(&declared.symbol))
        {
            let (symbol, params) = (&declared.symbol, declared.symbol.params());
            composed.symbols.push(Declared {
                symbol: second(symbol),
                ..declared.clone()
            });
            composed.invariants.extend(
                self.is_observed(symbol)
                    .then(|| self.indistinguishable(symbol, span)),
            );
            start.push(Definition {
                symbol: second(symbol),
                body: symbol.at(&params),
                params,
            });
        }
        composed.symbols.push(Declared {
            symbol: observer.clone(),
            span,
        });
        if self.at_hub.contains(&self.informed) {
            let symbol = self.informed.clone();
            composed.symbols.push(Declared {
                symbol: symbol.clone(),
                span,
            });
            start.push(Definition {
                params: symbol.params(),
                symbol,
                body: Term::bool(false),
            });
        }
        composed
            .state
            .extend(start.iter().map(|update| update.symbol.clone()));
        let start = start.into_iter().map(|update| Move {
            kind: MoveKind::Update(update),
            span,
        });
        composed.initializer.moves.splice(0..0, start);
        composed.axioms.extend(
            game.axioms
                .iter()
                .filter_map(|axiom| self.other_fact(axiom)),
        );
        let copy = |claim: &Claim| {
            Some(Claim {
                fact: self.other_fact(&claim.fact)?,
                ..claim.clone()
            })
        };
        composed
            .invariants
            .extend(game.invariants.iter().filter_map(copy));
        composed
    }
}
