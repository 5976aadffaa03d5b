//! Where the choices of two runs may differ.

use std::sync::Arc;

use super::pair::Pair;
use super::{Auxiliary, second};
use crate::game::{Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Symbol, Term, Var};
use crate::model::{Choice, Gap, Hole, SecretGap};

/// What one statement lets A pick under a condition that is part of its meaning: the witnesses of an `if some`, the new
/// record in an assignment to a field, a value within its sort's bounds. Such a condition never refuses an action.
pub struct Picks {
    locals: Vec<Symbol>,
    /// Whether the statement has a `:= *`.
    chooses: bool,
    /// The records whose conditions have been seen.
    settled: Vec<Symbol>,
}

/// Locals, and what their values must satisfy.
pub struct Pick {
    locals: Vec<Symbol>,
    condition: Term,
}

fn input_of(next: &Move) -> Option<&Input> {
    if let MoveKind::Input(input) = &next.kind {
        Some(input)
    } else {
        None
    }
}

fn assumption_of(next: &Move) -> Option<Term> {
    if let MoveKind::Assume(formula) = &next.kind {
        Some(formula.clone())
    } else {
        None
    }
}

impl Picks {
    pub fn of(moves: &[Move]) -> Self {
        let inputs = || moves.iter().filter_map(input_of);
        let mut locals: Vec<Symbol> = inputs()
            .filter(|input| matches!(input.role, Role::Local))
            .map(|input| input.symbol.clone())
            .collect();
        // The other locals hold the arguments and results of calls.
        let own = moves
            .iter()
            .filter(|next| !matches!(next.kind, MoveKind::Fork(..)));
        if !locals.is_empty() {
            let own = Round {
                moves: own.cloned().collect(),
                ..Round::default()
            };
            locals.retain(|local| own.updates().all(|update| update.symbol != *local));
        }
        Self {
            locals,
            chooses: inputs().any(|input| matches!(input.role, Role::Entries(_))),
            settled: Vec::new(),
        }
    }

    pub fn are_bound_by(&self, formula: &Term) -> bool {
        self.chooses || self.locals.iter().any(|local| formula.mentions(local))
    }

    /// The local that is declared just before the assumptions at this position, if they are new.
    pub fn record_at(&mut self, moves: &[Move], position: usize) -> Option<Pick> {
        let local = &input_of(moves.get(position.checked_sub(1)?)?)?.symbol;
        (self.locals.contains(local) && !self.settled.contains(local)).then_some(())?;
        self.settled.push(local.clone());
        let condition = Term::and(moves[position..].iter().map_while(assumption_of));
        Some(Pick {
            locals: vec![local.clone()],
            condition,
        })
    }

    /// The witnesses of the fork at this position. Its second branch starts by assuming that there are none.
    pub fn witnesses_at(&self, moves: &[Move], position: usize) -> Option<Pick> {
        let Move {
            kind: MoveKind::Fork(test, _, otherwise),
            span,
        } = &moves[position]
        else {
            return None;
        };
        let none = otherwise
            .iter()
            .take_while(|next| next.span == *span)
            .map_while(assumption_of);
        let bounds = moves[..position].iter().filter_map(assumption_of);
        let condition = Term::and(bounds.chain([Term::or([test.clone(), Term::and(none)])]));
        (!self.locals.is_empty()).then(|| Pick {
            locals: self.locals.clone(),
            condition,
        })
    }
}

impl Pair<'_, '_> {
    /// Gives the second run its own copy of an input, which is the first run's wherever `same` holds.
    pub fn choose_second(&mut self, symbol: &Symbol, params: &[Var], same: &Term) {
        if !same.is_true() {
            self.reach(symbol);
        }
        if self.composer.doubled.contains(symbol) {
            let body = Term::ite(same, &symbol.at(params), &second(symbol).at(params));
            self.declare(&second(symbol));
            self.emit(MoveKind::Update(Definition {
                symbol: second(symbol),
                params: params.to_vec(),
                body,
            }));
        }
    }

    /// An input, after these moves of its statement.
    pub fn input(&mut self, input: &Input, earlier: &[Move]) {
        let same = match &input.choice {
            Choice::System(hole) => {
                let choice = Choice::System(Arc::new(self.admissible(hole)));
                return self.emit(MoveKind::Input(Input {
                    choice,
                    ..input.clone()
                }));
            }
            Choice::Secret { declassify, .. } => {
                let same = Term::and([self.in_both(declassify), self.decided_alike(input)]);
                self.fresh.choose(input, &same, self.span);
                same
            }
            Choice::Environment if self.follows_secret(input, earlier) => {
                self.emit(MoveKind::Abstraction(Gap::Secret(SecretGap::Constrained)));
                Term::bool(false)
            }
            Choice::Environment => {
                self.picked.insert(input.symbol.clone());
                self.decided_alike(input)
            }
        };
        self.emit(MoveKind::Input(input.clone()));
        self.choose_second(&input.symbol, &input.params(), &same);
    }

    /// The choice of B, without the symbols that may differ here or are defined by such.
    fn admissible(&self, hole: &Hole) -> Hole {
        let (mut hole, definitions) = (hole.clone(), &self.composer.game.definitions);
        let meaning = |symbol: &Symbol| definitions.expand(&symbol.at(&symbol.params()));
        hole.scope
            .symbols
            .retain(|spelling| !self.may_differ(&meaning(&spelling.symbol)));
        hole
    }

    /// Where a choice is the same in both runs as far as causal agents go.
    fn decided_alike(&self, input: &Input) -> Term {
        let informed = &self.composer.informed;
        match &input.role {
            Role::Entries(target)
                if self.reached.contains(informed) && self.composer.is_of_agent(&target.symbol) =>
            {
                let agent = &target.args[0];
                Term::and([
                    informed.apply([agent.clone()]).not(),
                    agent.equals(&self.other(agent)),
                ])
            }
            _ => Term::bool(true),
        }
    }

    /// Whether the input is no choice of A, but the new value of a symbol that depends on what the statement has just
    /// written, and a secret may show in it.
    fn follows_secret(&self, input: &Input, earlier: &[Move]) -> bool {
        let Role::Entries(target) = &input.role else {
            return false;
        };
        let mut sources = earlier.iter().filter_map(|next| match &next.kind {
            MoveKind::Update(update) if self.composer.game.state.contains(&update.symbol) => {
                Some(&update.symbol)
            }
            _ => None,
        });
        sources.any(|source| self.reached.contains(source) || self.reached.contains(&target.symbol))
    }

    /// Lets the runs pick different values, but only where one of the two would not do for the other run.
    pub fn pick_apart(&mut self, pick: Option<Pick>) {
        let Some(Pick { locals, condition }) = pick.filter(|pick| self.may_differ(&pick.condition))
        else {
            return;
        };
        let mut equal = Vec::new();
        for local in &locals {
            self.reach(local);
            let any = self.auxiliary(
                Auxiliary::Scratch,
                local.base_name(),
                local.domain(),
                local.range(),
            );
            self.declare(&any);
            let params = local.params();
            equal.push(
                local
                    .at(&params)
                    .equals(&second(local).at(&params))
                    .closed(),
            );
            self.emit(MoveKind::Update(Definition {
                symbol: second(local),
                body: any.at(&params),
                params,
            }));
        }
        let own = self.other(&condition);
        let second_in_first =
            condition.rename(|symbol| locals.contains(symbol).then(|| second(symbol)));
        let first_in_second = own.rename(|symbol| {
            locals
                .iter()
                .find(|local| second(local) == *symbol)
                .cloned()
        });
        let forced = Term::and([own, Term::and([second_in_first, first_in_second]).not()]);
        self.emit(MoveKind::Assume(Term::or([Term::and(equal), forced])));
    }
}
