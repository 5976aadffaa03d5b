//! Infinite runs that refute a temporal property.
//!
//! A *lasso* is a stem of actions, and then a loop of actions that ends in the state in which it
//! began, and so can go on for ever. A run may idle between actions, so the loop may be empty.
//!
//! `product` gives a solver the means to propose one. The other files confirm it, and use neither a
//! solver nor the tableau: `replay` lists its states, `timeline` evaluates temporal formulas on
//! them, and `breach` says why the property is false.

mod breach;
mod product;
mod replay;
mod timeline;

pub use breach::{Observation, Tense};
pub use product::Product;
pub use replay::Moment;

use super::lower::declare;
use super::{Game, MoveKind, Play, lower};
use crate::logic::{Sort, Symbol, Term};
use crate::model::{Claim, Declared, Duty, Fact, Program};

/// A program, as far as its infinite runs go.
pub struct Runs {
    /// It assumes its invariants and assertions, since a run that breaks one ends there.
    pub game: Game,
    /// The temporal properties to refute.
    pub claims: Vec<Fact>,
    /// The temporal formulas that every run satisfies.
    granted: Vec<Fact>,
    /// As in [`Proofs`](crate::model::Proofs).
    dependent: Vec<Symbol>,
}

/// A run that satisfies all that is granted, and breaks a temporal property.
#[derive(Clone, Debug)]
pub struct Lasso {
    /// The initializer, the stem, and the loop once. Its violation is the property.
    pub play: Play,
    /// How many actions come before the loop.
    pub stem: usize,
    /// Why the property is false.
    pub observations: Vec<Observation>,
    /// The granted formulas, each of which was found true.
    pub granted: Vec<Fact>,
}

impl Lasso {
    /// How many actions the loop has.
    pub fn period(&self) -> usize {
        self.play.turns.len() - 1 - self.stem
    }
}

impl Runs {
    pub fn of(program: &Program) -> Self {
        let proofs = &program.proofs;
        let closed = |fact: &Fact| fact.with_formula(fact.formula.folded().closed());
        let claims: Vec<Fact> = proofs
            .temporal
            .iter()
            .map(|own| closed(&own.fact))
            .collect();
        let granted: Vec<Fact> = proofs.granted.iter().map(closed).collect();

        let mut game = lower(program);
        game.properties.retain(|own| !is_arithmetic(own));
        for claim in &mut game.invariants {
            claim.duty = Duty::Assume;
        }
        for round in game.rounds_mut() {
            round.edit(|mut next| {
                if let MoveKind::Assert(claim) = next.kind {
                    next.kind = MoveKind::Assume(claim.fact.formula);
                }
                vec![next]
            });
        }
        // A temporal formula may be the only one that mentions some numeral or operator.
        let formulas = claims.iter().chain(&granted).map(|own| &own.formula);
        let formulas: Vec<Term> = formulas.map(|own| game.definitions.expand(own)).collect();
        let mut symbols = game.symbols.clone();
        for symbol in Term::symbols_of(&formulas) {
            if symbol.is_declared() && game.globals().all(|own| *own != symbol) {
                let span = Default::default();
                symbols.push(Declared { symbol, span });
            }
        }
        declare(&mut game, &symbols);
        Self {
            game,
            claims,
            granted,
            dependent: proofs.dependent.clone(),
        }
    }
}

/// Whether a property speaks only of the solver's own sorts, so that no run has a bearing on it.
fn is_arithmetic(property: &Claim) -> bool {
    let formula = &property.fact.formula;
    formula.symbols().is_empty() && !Term::sorts_of([formula]).iter().any(Sort::is_uninterpreted)
}

#[cfg(test)]
pub mod example {
    use super::Runs;
    use crate::game::testing::program_of;

    /// A lamp that is switched again and again. It is false that it ends up lit.
    pub fn lamp() -> Runs {
        Runs::of(&program_of(
            "var lit : bool
            var clicks : bool
            after init { lit := false; clicks := false }
            export action switch = { clicks := true; clicks := false; lit := ~lit }
            temporal axiom globally eventually clicks
            temporal property eventually globally lit",
        ))
    }
}
