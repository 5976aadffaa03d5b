//! The product of a program and the tableau of a claim's negation.
//!
//! The tableau guesses where each `globally p` holds. Its laws refuse a wrong "yes". A wrong "no"
//! is a *promise*, that `p` will fail, which is put off for ever. So a lasso of the product breaks
//! the claim if the guesses return with the state, and each promise that is open in the loop is met
//! in it. This is the linear encoding of Biere, Heljanko, Junttila, Latvala and Schuppan, "Linear
//! Encodings of Bounded LTL Model Checking", LMCS 2006, with one promise for each tuple of
//! elements.
//!
//! The invariant is that after an action, a promise is *awaited* exactly if it has been open and
//! unmet in every state of that action.

use super::Runs;
use crate::game::liveness::events::surround;
use crate::game::liveness::tableau::{Entry, Meaning, Tableau};
use crate::game::lower::declare;
use crate::game::{Game, Move, MoveKind};
use crate::logic::{Symbol, Term, Track};
use crate::model::{Fact, Gap};

pub struct Product {
    /// Its rounds are the program's, with the tableau's moves among their own.
    pub game: Game,
    /// The symbols that must be the same at both ends of the loop.
    returning: Vec<Symbol>,
    promises: Vec<Promise>,
}

/// Two formulas over the same variables.
struct Promise {
    /// It is made, and not met in this state.
    is_open: Term,
    is_awaited: Term,
}

impl Product {
    /// Fails for an operator that the tableau lacks.
    pub fn of(runs: &Runs, claim: &Fact) -> Result<Self, Gap> {
        let granted = runs.granted.iter().map(|own| own.formula.clone());
        let refuted = Term::and(granted.chain([claim.formula.not()]));
        let mut tableau = Tableau::default();
        let refuted = tableau.translate(&runs.game.definitions.expand(&refuted));
        tableau.fault().map_or(Ok(()), Err)?;
        let mut returning: Vec<Symbol> = runs.game.state.iter().cloned().collect();
        returning.extend(tableau.entries().map(|entry| entry.symbol.clone()));

        let failure = |entry: &Entry| match &entry.meaning {
            Meaning::Globally(body) => Some((entry.params.clone(), body.not())),
            _ => None,
        };
        for (params, event) in tableau.entries().filter_map(failure).collect::<Vec<_>>() {
            tableau.track(Track::Awaited, &params, &event);
        }
        let at_claim = |kinds: Vec<MoveKind>| -> Vec<Move> {
            kinds.into_iter().map(|kind| kind.at(claim.span)).collect()
        };
        let (mut promises, mut awaiting) = (Vec::new(), Vec::new());
        for entry in tableau.entries() {
            if let Meaning::Awaited { event, is_coming } = &entry.meaning {
                let is_open = Term::and([event.not(), is_coming.clone()]);
                awaiting.push(entry.becomes(is_open.clone()));
                promises.push(Promise {
                    is_open,
                    is_awaited: entry.value(),
                });
            }
        }

        let mut game = runs.game.clone();
        let laws = tableau.laws(|own| !matches!(own, Meaning::Awaited { .. }));
        let starting = vec![MoveKind::Assume(laws), MoveKind::Assume(refuted)];
        game.initializer.moves.extend(at_claim(starting));
        for round in &mut game.actions {
            surround(&mut round.moves, &runs.dependent, &mut |written, step| {
                let (before, after) = tableau.step(written, step);
                (at_claim(before), at_claim(after))
            });
            round.moves.splice(0..0, at_claim(awaiting.clone()));
        }
        declare(&mut game, &runs.game.symbols);
        returning.retain(|symbol| game.state.contains(symbol));
        Ok(Self {
            game,
            returning,
            promises,
        })
    }

    /// That the actions after the first `stem` of `length` are a loop that meets its promises.
    /// `after(term, n)` is the term's value after `n` actions.
    pub fn closes(&self, stem: usize, length: usize, after: impl Fn(&Term, usize) -> Term) -> Term {
        let returns = self.returning.iter().map(|symbol| {
            let entry = symbol.at(&symbol.params());
            after(&entry, stem).equals(&after(&entry, length)).closed()
        });
        let are_met = self.promises.iter().map(|promise| {
            let awaited = (stem + 1..=length).map(|actions| after(&promise.is_awaited, actions));
            let is_put_off = Term::and(awaited.chain([after(&promise.is_open, length)]));
            is_put_off.not().closed()
        });
        Term::and(returns.chain(are_met))
    }
}

#[cfg(test)]
mod tests {
    use super::super::example::lamp;
    use super::*;

    #[test]
    fn each_temporal_operator_is_a_guess_that_returns_and_a_promise() {
        let runs = lamp();
        let product = Product::of(&runs, &runs.claims[0]).unwrap();
        assert_eq!(product.promises.len(), 4);
        assert_eq!(product.returning.len(), runs.game.state.len() + 4);
    }
}
