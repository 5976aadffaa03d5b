//! Self-composition: a game of two runs in step, whose safety is the noninterference of one.
//!
//! A symbol that no secret can reach is the same in both runs, and is kept once. B makes one choice for both runs,
//! and sees only what no secret has reached by then.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Game, Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Sort, Symbol, Term, Var};
use crate::model::{Agents, Choice, Claim, Declared, Duty, Fact, Hole, Noninterference};
use crate::source::Span;

const SECOND: &str = "′";

/// A symbol's counterpart in the second run.
pub fn second(symbol: &Symbol) -> Symbol {
    let tags = &symbol.name()[symbol.base_name().len()..];
    Symbol::new(format!("{}{SECOND}{tags}", symbol.base_name()), symbol.domain().to_vec(), symbol.range().clone())
}

pub fn is_second(symbol: &Symbol) -> bool {
    symbol.base_name().ends_with(SECOND)
}

struct Composer<'g> {
    game: &'g Game,
    objective: &'g Noninterference,
    /// Holds of the agents who have seen the runs differ.
    informed: Symbol,
    /// What may differ at the move at hand.
    reached: IndexSet<Symbol>,
    /// What may ever differ.
    doubled: IndexSet<Symbol>,
}

pub fn compose(game: &Game, objective: &Noninterference) -> Game {
    let is_free = |name: &String| game.globals().all(|symbol| symbol.name() != name);
    let name = (0..).map(|extra| format!("informed{}", "_".repeat(extra))).find(is_free).unwrap_or_default();
    let informed = Symbol::new(name, vec![objective.observer.range().clone()], Sort::bool());
    let mut composer = Composer { game, objective, informed, reached: IndexSet::new(), doubled: IndexSet::new() };
    composer.round(&game.initializer);
    loop {
        let known = composer.reached.len();
        game.actions.iter().for_each(|round| drop(composer.round(round)));
        if composer.reached.len() == known {
            break;
        }
    }
    composer.doubled = std::mem::take(&mut composer.reached);
    let mut initializer = composer.round(&game.initializer);
    composer.reached = composer.doubled.clone();
    let mut composed =
        Game { actions: game.actions.iter().map(|round| composer.round(round)).collect(), ..game.clone() };
    let span = objective.span;
    let mut start = Vec::new();
    for declared in game.symbols.iter().filter(|declared| composer.doubled.contains(&declared.symbol)) {
        let (symbol, params) = (&declared.symbol, declared.symbol.params());
        composed.symbols.push(Declared { symbol: second(symbol), ..declared.clone() });
        composed.state.insert(second(symbol));
        composed.invariants.extend(composer.indistinguishable(symbol, span));
        start.push(Definition { symbol: second(symbol), body: symbol.at(&params), params });
    }
    let added = |symbol: &Symbol| Declared { symbol: symbol.clone(), span };
    composed.symbols.push(added(&objective.observer));
    if composer.doubled.contains(&composer.informed) {
        composed.symbols.push(added(&composer.informed));
        composed.state.insert(composer.informed.clone());
        start.push(Definition {
            symbol: composer.informed.clone(),
            params: composer.informed.params(),
            body: Term::bool(false),
        });
    }
    initializer.moves.splice(0..0, start.into_iter().map(|update| Move { kind: MoveKind::Update(update), span }));
    let copies = game.invariants.iter().map(|claim| composer.claim(claim)).zip(&game.invariants);
    composed
        .invariants
        .extend(copies.filter(|(copy, claim)| copy.fact.formula != claim.fact.formula).map(|(copy, _)| copy));
    Game { initializer, noninterference: None, observer: Some(objective.observer.clone()), ..composed }
}

impl Composer<'_> {
    fn round(&mut self, round: &Round) -> Round {
        Round { moves: self.moves(&round.moves), ..round.clone() }
    }

    fn other(&self, term: &Term) -> Term {
        term.rename(|symbol| self.doubled.contains(symbol).then(|| second(symbol)))
    }

    fn claim(&self, claim: &Claim) -> Claim {
        Claim { fact: Fact { formula: self.other(&claim.fact.formula), ..claim.fact.clone() }, ..claim.clone() }
    }

    fn may_differ(&self, term: &Term) -> bool {
        !term.symbols().is_disjoint(&self.reached)
    }

    /// That an agent's entries of the symbol are the same in both runs, if agents observe it.
    fn agrees(&self, symbol: &Symbol, agent: &Term) -> Option<Term> {
        (self.game.state.contains(symbol) && symbol.domain().first() == Some(agent.sort())).then(|| {
            let rest = &symbol.params()[1..];
            let args = || std::iter::once(agent.clone()).chain(rest.iter().map(Var::term));
            Term::forall(rest.iter().cloned(), symbol.apply(args()).equals(&second(symbol).apply(args())))
        })
    }

    fn indistinguishable(&self, symbol: &Symbol, span: Span) -> Option<Claim> {
        let label = Some(format!("noninterference of {}", symbol.name()));
        Some(Claim {
            fact: Fact { formula: self.agrees(symbol, &self.objective.observer.at(&[]))?, label, span },
            duty: Duty::Prove,
        })
    }

    fn moves(&mut self, moves: &[Move]) -> Vec<Move> {
        moves.iter().flat_map(|next| self.both(next).into_iter().map(|kind| Move { kind, span: next.span })).collect()
    }

    fn both(&mut self, next: &Move) -> Vec<MoveKind> {
        let mut kinds = vec![next.kind.clone()];
        match &next.kind {
            MoveKind::Input(input) => return self.input(input),
            MoveKind::Update(update) => kinds.extend(self.update(update, next.span)),
            MoveKind::Assume(formula) if self.may_differ(formula) => kinds.push(MoveKind::Assume(self.other(formula))),
            MoveKind::Assert(claim) if self.may_differ(&claim.fact.formula) => {
                kinds.push(MoveKind::Assert(self.claim(claim)))
            }
            MoveKind::Fork(test, then, otherwise) => {
                // The runs stay in step only if they take the same branch, which is then to be proved.
                let fact = Fact { formula: test.equals(&self.other(test)), label: None, span: next.span };
                let duty = Duty::Attempt(
                    "a secret can steer this branch, and then the two runs cannot be compared step by step".to_owned(),
                );
                kinds = Vec::from_iter(self.may_differ(test).then_some(MoveKind::Assert(Claim { fact, duty })));
                kinds.push(MoveKind::Fork(test.clone(), self.moves(then), self.moves(otherwise)));
            }
            MoveKind::Call(name, moves) => kinds = vec![MoveKind::Call(name.clone(), self.moves(moves))],
            MoveKind::Assume(_) | MoveKind::Assert(_) | MoveKind::Abstraction(_) => {}
        }
        kinds
    }

    fn update(&mut self, update: &Definition, span: Span) -> Vec<MoveKind> {
        let symbol = &update.symbol;
        if self.may_differ(&update.body) {
            self.reached.insert(symbol.clone());
        }
        let copy = Definition { symbol: second(symbol), params: update.params.clone(), body: self.other(&update.body) };
        let mut kinds = Vec::from_iter(self.doubled.contains(symbol).then_some(MoveKind::Update(copy)));
        let agent = Var::new("Agent", self.objective.observer.range().clone());
        if let Some(alike) = self.agrees(symbol, &agent.term()).filter(|_| self.reached.contains(symbol)) {
            kinds.extend(self.indistinguishable(symbol, span).map(MoveKind::Assert));
            if self.objective.agents == Agents::Causal {
                self.reached.insert(self.informed.clone());
                let body = Term::or([self.informed.apply([agent.term()]), alike.not()]);
                kinds.push(MoveKind::Update(Definition { symbol: self.informed.clone(), params: vec![agent], body }));
            }
        }
        kinds
    }

    fn input(&mut self, input: &Input) -> Vec<MoveKind> {
        let (symbol, params) = (&input.symbol, input.params());
        let decider = match &input.role {
            Role::Entries(target) => {
                target.args.first().filter(|agent| agent.sort() == self.objective.observer.range())
            }
            _ => None,
        };
        let decides_alike = decider
            .filter(|_| self.reached.contains(&self.informed))
            .map(|agent| Term::and([self.informed.apply([agent.clone()]).not(), agent.equals(&self.other(agent))]));
        let same = match &input.choice {
            Choice::System(hole) => {
                let mut hole = Hole::clone(hole);
                hole.scope.symbols.retain(|spelling| !self.reached.contains(&spelling.symbol));
                return vec![MoveKind::Input(Input { choice: Choice::System(Arc::new(hole)), ..input.clone() })];
            }
            Choice::Secret { declassify, .. } => {
                Term::and([declassify.clone(), self.other(declassify)].into_iter().chain(decides_alike))
            }
            Choice::Environment => decides_alike.unwrap_or(Term::bool(true)),
        };
        let mut kinds = vec![MoveKind::Input(input.clone())];
        if !same.is_true() {
            self.reached.insert(symbol.clone());
        }
        if self.doubled.contains(symbol) {
            let body = Term::ite(&same, &symbol.at(&params), &second(symbol).at(&params));
            kinds.push(MoveKind::Input(Input {
                symbol: second(symbol),
                choice: Choice::Environment,
                role: Role::Local,
            }));
            kinds.push(MoveKind::Update(Definition { symbol: second(symbol), params, body }));
        }
        kinds
    }
}
