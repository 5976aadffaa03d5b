//! The first-order safety game of a program, and its one meaning: symbolic in `transition`, concrete in `play`.
//!
//! The game's graph is series-parallel. From a start node one round, the initializer, leads to the hub, and each
//! action is a round from the hub back to it. So the graph is stored as nested sequences of moves.

mod classify;
mod compose;
mod fragment;
mod graph;
mod lower;
mod moves;
mod orders;
mod play;
mod slice;
mod stages;
#[cfg(test)]
pub mod testing;
mod transition;
mod unset;

use indexmap::IndexSet;

pub use classify::{Fragment, MonadicClass};
pub use compose::{Auxiliary, compose, is_second, second};
pub use fragment::Stratification;
pub use graph::{Edge, Graph, Player};
pub use lower::lower;
pub use moves::{Input, Move, MoveKind, Role, Round};
pub use orders::Orders;
pub use play::{Change, Ending, Event, EventKind, Play, ReplayError, Turn, Violation};
pub use stages::in_stages;
pub use transition::{Step, Transition};

use crate::logic::{Definitions, Sort, Symbol, Term};
use crate::model::{Claim, Declared, Duty, Fact, Gap, Noninterference, Omitted};
use crate::source::Span;

/// No formula of a game mentions a defined symbol.
#[derive(Clone, Debug, Default)]
pub struct Game {
    pub isolate: Option<String>,
    pub sorts: Vec<Sort>,
    /// The global symbols: the declared ones, then the numerals and operators of uninterpreted sorts in use.
    pub symbols: Vec<Declared>,
    /// The global symbols that some move updates. The others are rigid.
    pub state: IndexSet<Symbol>,
    /// The author's definitions, as a vocabulary for what is shown and inferred.
    pub definitions: Definitions,
    /// Assumed at the start of every round.
    pub axioms: Vec<Fact>,
    /// Each follows from the axioms and the properties before it, and is an axiom for everything else.
    pub properties: Vec<Claim>,
    /// Assumed at the hub. Those to prove are the game's assertion there.
    pub invariants: Vec<Claim>,
    /// The places of the invariants that `check` proves, but does not assume.
    pub explicit: Vec<Span>,
    /// Assumed at the start node.
    pub initial: Vec<Fact>,
    pub initializer: Round,
    pub actions: Vec<Round>,
    pub omitted: Vec<Omitted>,
    /// The author's goals: each must hold at the hub in some run.
    pub reachable: Vec<Fact>,
    pub noninterference: Option<Noninterference>,
    /// In a self-composition, the agent who must see the same in both runs. No strategy may mention it.
    pub observer: Option<Symbol>,
}

impl Game {
    /// The initializer, then the actions.
    pub fn rounds(&self) -> impl Iterator<Item = &Round> {
        std::iter::once(&self.initializer).chain(&self.actions)
    }

    pub fn rounds_mut(&mut self) -> impl Iterator<Item = &mut Round> {
        std::iter::once(&mut self.initializer).chain(&mut self.actions)
    }

    pub fn globals(&self) -> impl Iterator<Item = &Symbol> {
        self.symbols.iter().map(|declared| &declared.symbol)
    }

    /// The axioms and the properties.
    pub fn background(&self) -> Vec<Term> {
        let properties = self.properties.iter().map(|claim| &claim.fact);
        self.axioms
            .iter()
            .chain(properties)
            .map(|fact| fact.formula.clone())
            .collect()
    }

    /// What a round may take for granted whatever this game proves: the background, and with it the initial
    /// condition or the invariants that other isolates answer for.
    pub fn granted(&self, round: &Round) -> Vec<Term> {
        let mut granted = self.background();
        if round.is_initializer() {
            granted.extend(self.initial.iter().map(|fact| fact.formula.clone()));
        } else {
            granted.extend(self.assumed());
        }
        granted
    }

    /// The invariants that other isolates answer for.
    pub fn assumed(&self) -> impl Iterator<Item = Term> {
        self.invariants
            .iter()
            .filter(|claim| claim.duty == Duty::Assume)
            .map(|claim| claim.fact.formula.clone())
    }

    /// The invariants that this game answers for.
    pub fn goals(&self) -> impl Iterator<Item = &Claim> {
        self.invariants
            .iter()
            .filter(|claim| claim.duty != Duty::Assume)
    }

    /// Those of them that `check` assumes before an action.
    pub fn hypotheses(&self) -> impl Iterator<Item = Term> {
        self.goals()
            .filter(|claim| !self.explicit.contains(&claim.fact.span))
            .map(|claim| claim.fact.formula.clone())
    }

    /// The assertions and invariants whose failure shows nothing about the author's model, each with the reason.
    pub fn attempts(&self) -> impl Iterator<Item = (&Fact, &Gap)> {
        let asserted =
            self.rounds()
                .flat_map(Round::all_moves)
                .filter_map(|next| match &next.kind {
                    MoveKind::Assert(claim) => Some(claim),
                    _ => None,
                });
        asserted
            .chain(&self.invariants)
            .filter_map(|claim| match &claim.duty {
                Duty::Attempt(reason) => Some((&claim.fact, reason)),
                Duty::Assume | Duty::Prove => None,
            })
    }

    /// Whether it has more plays than the model has runs, as where a loop is cut.
    pub fn has_abstraction(&self) -> bool {
        self.rounds()
            .flat_map(Round::all_moves)
            .any(|next| matches!(next.kind, MoveKind::Abstraction(_)))
    }

    /// B's inputs, in the order of the rounds.
    pub fn choices(&self) -> Vec<&Input> {
        self.rounds()
            .flat_map(Round::inputs)
            .filter(|input| input.hole().is_some())
            .collect()
    }

    /// The same game with further invariants to prove. They are blamed on no place in the source.
    pub fn with_lemmas(&self, lemmas: &[Term]) -> Game {
        let mut game = self.clone();
        game.invariants.extend(lemmas.iter().map(|lemma| Claim {
            fact: Fact {
                formula: self.definitions.expand(lemma),
                label: None,
                span: Default::default(),
            },
            duty: Duty::Prove,
        }));
        game
    }
}
