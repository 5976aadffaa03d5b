//! What the rounds of a self-composition share: which symbols are doubled, and who observes what.

use indexmap::IndexSet;

use super::names::second;
use crate::game::Game;
use crate::logic::{Sort, Symbol, Term, Var};
use crate::model::{Claim, Declared, Duty, Fact, Noninterference};
use crate::source::Span;

pub struct Composer<'g> {
    /// The game of one run.
    pub game: &'g Game,
    pub objective: &'g Noninterference,
    /// Holds of the causal agents who have seen the runs differ. It has one copy.
    pub informed: Symbol,
    /// The state that may differ between actions, and `informed` if an agent may be.
    pub tainted_at_hub: IndexSet<Symbol>,
    /// What is tainted at some move, and so has a copy for the second run.
    pub doubled: IndexSet<Symbol>,
    /// How many auxiliary symbols this pass has made. Each pass counts from 0, so that it makes
    /// the symbols that the pass before has tainted.
    pub auxiliaries: usize,
}

impl<'g> Composer<'g> {
    /// The bottom of the fixpoint: nothing is tainted.
    pub fn new(game: &'g Game, objective: &'g Noninterference) -> Self {
        let mut name = "informed".to_owned();
        while game.globals().any(|symbol| symbol.name() == name) {
            name.push('_');
        }
        let agents = objective.observer.range().clone();
        Self {
            game,
            objective,
            informed: Symbol::new(name, vec![agents], Sort::bool()),
            tainted_at_hub: IndexSet::new(),
            doubled: IndexSet::new(),
            auxiliaries: 0,
        }
    }

    /// The sets of tainted symbols only grow, so they are stable when this is.
    pub fn taint_count(&self) -> usize {
        self.tainted_at_hub.len() + self.doubled.len()
    }

    pub fn doubled_globals(&self) -> impl Iterator<Item = &Declared> {
        let globals = self.game.symbols.iter();
        globals.filter(|declared| self.doubled.contains(&declared.symbol))
    }

    /// Whether some round may inform an agent. If none does, the game does without `informed`.
    pub fn may_inform(&self) -> bool {
        self.tainted_at_hub.contains(&self.informed)
    }

    /// The paper's `[φ]′`: the term as the second run has it.
    pub fn primed(&self, term: &Term) -> Term {
        term.rename(|symbol| self.doubled.contains(symbol).then(|| second(symbol)))
    }

    /// The fact about the second run, unless it is the same as about the first.
    pub fn primed_fact(&self, fact: &Fact) -> Option<Fact> {
        let formula = self.primed(&fact.formula);
        (formula != fact.formula).then(|| Fact {
            formula,
            ..fact.clone()
        })
    }

    /// The paper's agent `a`. It is rigid and arbitrary, so a proof covers every observer.
    pub fn observer(&self) -> Term {
        self.objective.observer.at(&[])
    }

    /// Whether the symbol's first argument is an agent, to whom those entries then belong.
    pub fn is_of_agent(&self, symbol: &Symbol) -> bool {
        symbol.domain().first() == Some(self.objective.observer.range())
    }

    /// Whether agents see their entries of the symbol. They see no locals.
    pub fn is_observed(&self, symbol: &Symbol) -> bool {
        self.game.state.contains(symbol) && self.is_of_agent(symbol)
    }

    /// One conjunct of the paper's `φ²_a`: `∀z. R(a, z) ↔ R′(a, z)`.
    pub fn indistinguishable(&self, symbol: &Symbol, span: Span) -> Claim {
        noninterference(symbol.base_name(), agrees(symbol, &self.observer()), span)
    }
}

/// That an agent's entries of the symbol are the same in both runs.
pub fn agrees(symbol: &Symbol, agent: &Term) -> Term {
    let rest = &symbol.params()[1..];
    let args = || std::iter::once(agent.clone()).chain(rest.iter().map(Var::term));
    let same = symbol.apply(args()).equals(&second(symbol).apply(args()));
    Term::forall(rest.iter().cloned(), same)
}

/// A claim whose failure is a leak through the named symbol, action or result.
pub fn noninterference(name: &str, formula: Term, span: Span) -> Claim {
    let label = Some(format!("noninterference of {name}"));
    Claim {
        fact: Fact {
            label,
            ..Fact::unlabelled(formula, span)
        },
        duty: Duty::Prove,
    }
}
