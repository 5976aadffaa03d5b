//! The first-order safety game of a program, and its one meaning: symbolic in [`Transition`], and
//! concrete in [`Play`].
//!
//! Player A, the environment, picks the universe, the actions and its inputs, and tries to break an
//! assertion. Player B, the system, picks the inputs that the author left open, and tries to keep
//! the assertions. The definition is that of Seidl, Müller and Finkbeiner, *How to Win First-Order
//! Safety Games* (2020), Sections 2 and 3, which this module calls "the paper".
//!
//! The game's graph is series-parallel. From a start node one round, the initializer, leads to the
//! hub, and each action is a round from the hub back to it. So the graph is stored as nested
//! sequences of moves, and [`Graph`] draws it.
//!
//! [`lower()`] makes a game. [`compose()`], [`in_stages`], [`Orders`] and [`Game::sliced`] turn one
//! into another, and [`Fragment`] says how hard its formulas are.

mod classify;
mod compose;
mod event;
mod fragment;
mod graph;
pub mod lasso;
mod liveness;
mod lower;
mod moves;
mod numbers;
mod orders;
mod play;
mod proofs;
mod slice;
mod stages;
#[cfg(test)]
pub mod testing;
mod transition;
mod unset;
mod violation;

use indexmap::IndexSet;

pub use classify::{Fragment, MonadicClass};
pub use compose::{Auxiliary, compose, is_second, second};
pub use event::{Change, Event, EventKind};
pub use fragment::Stratification;
pub use graph::{Edge, Graph, Player};
pub use liveness::Watched;
pub use lower::lower;
pub use moves::{Input, Move, MoveKind, Role, Round};
pub use orders::Orders;
pub use play::{Ending, Play, ReplayError, Turn};
pub use proofs::proof_games;
pub use stages::in_stages;
pub use transition::{Step, Transition};
pub use violation::Violation;

use crate::logic::{Definitions, Sort, Symbol, Term};
use crate::model::{Claim, Declared, Duty, Fact, Gap, GoalId, Method, Noninterference, Omitted};
use crate::source::Span;

/// No formula of a game mentions a defined symbol.
#[derive(Clone, Debug, Default)]
pub struct Game {
    /// `None` for a model without isolates.
    pub isolate: Option<String>,
    /// The temporal goal that it stands for, if it is the game of one.
    pub reduces: Option<GoalId>,
    pub sorts: Vec<Sort>,
    /// The global symbols: the declared ones, then the numerals and operators of uninterpreted
    /// sorts in use.
    pub symbols: Vec<Declared>,
    /// The global symbols that some move updates. The others are rigid.
    pub state: IndexSet<Symbol>,
    /// The author's definitions, as a vocabulary for what is shown and inferred.
    pub definitions: Definitions,
    /// Assumed at the start of every round.
    pub axioms: Vec<Fact>,
    /// Each follows from the axioms and the properties before it, and is an axiom for everything
    /// else.
    pub properties: Vec<Claim>,
    /// Assumed at the hub. Those to prove are the game's assertion there.
    pub invariants: Vec<Claim>,
    /// The places of the invariants that `check` proves, but does not assume.
    pub explicit: Vec<Span>,
    /// Assumed at the start node.
    pub initial: Vec<Fact>,
    pub initializer: Round,
    pub actions: Vec<Round>,
    pub method: Method,
    /// The obligations that no formula of the game states.
    pub omitted: Vec<Omitted>,
    /// The author's goals: each must hold at the hub in some run.
    pub reachable: Vec<Fact>,
    /// An objective that the game does not state until it is composed.
    pub noninterference: Option<Noninterference>,
    /// In a self-composition, the agent who must see the same in both runs. No strategy may mention
    /// it.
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

    /// The state and the rigid symbols, in the order of their declarations.
    pub fn globals(&self) -> impl Iterator<Item = &Symbol> {
        self.symbols.iter().map(|declared| &declared.symbol)
    }

    /// The axioms and the properties.
    pub fn background(&self) -> Vec<Term> {
        let properties = self.properties.iter().map(|claim| &claim.fact);
        let facts = self.axioms.iter().chain(properties);
        facts.map(|fact| fact.formula.clone()).collect()
    }

    /// The axioms, the initial condition, the properties and the invariants.
    fn facts(&self) -> impl Iterator<Item = &Fact> {
        let claims = self.properties.iter().chain(&self.invariants);
        let assumed = self.axioms.iter().chain(&self.initial);
        assumed.chain(claims.map(|claim| &claim.fact))
    }

    fn facts_mut(&mut self) -> impl Iterator<Item = &mut Fact> {
        let claims = self.properties.iter_mut().chain(&mut self.invariants);
        let assumed = self.axioms.iter_mut().chain(&mut self.initial);
        assumed.chain(claims.map(|claim| &mut claim.fact))
    }

    /// Every formula and value on which the game's safety depends.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let facts = self.facts().map(|fact| &fact.formula);
        facts.chain(self.rounds().flat_map(Round::terms))
    }

    /// Adds a global symbol that moves may update.
    fn add_state(&mut self, symbol: &Symbol, span: Span) {
        self.symbols.push(Declared {
            symbol: symbol.clone(),
            span,
        });
        self.state.insert(symbol.clone());
    }

    /// What a round may take for granted whatever this game proves: the background, and with it the
    /// initial condition or the invariants that other isolates answer for.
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

    /// The assertions and invariants whose failure shows nothing about the author's model, each
    /// with the reason.
    pub fn attempts(&self) -> impl Iterator<Item = (&Fact, &Gap)> {
        let moves = self.rounds().flat_map(Round::all_moves);
        let asserted = moves.filter_map(|next| match &next.kind {
            MoveKind::Assert(claim) => Some(claim),
            _ => None,
        });
        let claims = asserted.chain(&self.invariants);
        claims.filter_map(|claim| match &claim.duty {
            Duty::Attempt(reason) => Some((&claim.fact, reason)),
            Duty::Assume | Duty::Prove => None,
        })
    }

    /// Whether it has more plays than the model has runs, as where a loop is cut.
    pub fn has_abstraction(&self) -> bool {
        self.rounds()
            .flat_map(Round::all_moves)
            .any(Move::is_abstraction)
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
            fact: Fact::unlabelled(self.definitions.expand(lemma), Span::default()),
            duty: Duty::Prove,
        }));
        game
    }
}
