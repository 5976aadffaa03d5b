//! One round of two runs, move by move.

use indexmap::{IndexMap, IndexSet};

use super::choices::Picks;
use super::observations::Pending;
use super::restrictions::FreshSecrets;
use super::{Auxiliary, Composer, second};
use crate::game::{Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Sort, Symbol, Term};
use crate::model::{Choice, Claim, Duty, Fact, Gap, SecretGap};
use crate::source::Span;

/// A branch of a fork that a secret can steer. Both branches are composed one after the other.
pub struct Arm {
    /// Whether the run takes it.
    pub taken: Symbol,
    /// The locals that end with it, which a run may write even if it is elsewhere.
    locals: IndexSet<Symbol>,
}

pub struct Pair<'c, 'g> {
    pub composer: &'c mut Composer<'g>,
    pub round: &'g Round,
    /// The statement at hand.
    pub span: Span,
    /// The moves of the block at hand.
    out: Vec<Move>,
    /// The moves that give the auxiliary symbols their first values.
    prelude: Vec<Move>,
    /// What may differ at the move at hand.
    pub reached: IndexSet<Symbol>,
    /// What holds a value that A has picked in this round, other than a secret.
    pub picked: IndexSet<Symbol>,
    pub fresh: FreshSecrets,
    /// The innermost branch that one run may take alone.
    pub arm: Option<Arm>,
    /// A flag for each `assume` so far that may block one run alone.
    pub refusals: Vec<Symbol>,
    /// What a refusal must undo, each with the symbol whose value at the start it gets.
    pub written: IndexMap<Symbol, Symbol>,
    /// The copies of symbols as they were at the start.
    saved: IndexMap<Symbol, Symbol>,
    /// Why a run that is blocked here cannot skip the round.
    pub unskippable: Option<SecretGap>,
    /// The loops and `if some` around the move at hand. An `assume` with such a span is part of their meaning.
    pub enclosing: Vec<Span>,
    pub in_loop: bool,
    pub pending: Pending,
}

impl<'c, 'g> Pair<'c, 'g> {
    pub fn round(composer: &'c mut Composer<'g>, round: &'g Round) -> Round {
        let mut pair = Pair {
            reached: if round.is_initializer() {
                IndexSet::new()
            } else {
                composer.at_hub.clone()
            },
            composer,
            round,
            span: round.span,
            out: Vec::new(),
            prelude: Vec::new(),
            picked: IndexSet::new(),
            fresh: FreshSecrets::default(),
            arm: None,
            refusals: Vec::new(),
            written: IndexMap::new(),
            saved: IndexMap::new(),
            unskippable: round
                .is_initializer()
                .then_some(SecretGap::BlocksInitializer),
            enclosing: Vec::new(),
            in_loop: false,
            pending: Pending::of(round),
        };
        for param in &round.params {
            if pair.composer.doubled.contains(param) {
                pair.at_start(|pair| pair.choose_second(param, &[], &Term::bool(true)));
            }
        }
        pair.block(&round.moves);
        pair.conclude();
        let Pair {
            composer,
            reached,
            prelude,
            out,
            ..
        } = pair;
        let lasts =
            |symbol: &Symbol| composer.game.state.contains(symbol) || *symbol == composer.informed;
        let lasting: Vec<Symbol> = reached.into_iter().filter(lasts).collect();
        composer.at_hub.extend(lasting);
        Round {
            moves: [prelude, out].concat(),
            ..round.clone()
        }
    }

    pub fn emit(&mut self, kind: MoveKind) {
        self.out.push(Move {
            kind,
            span: self.span,
        });
    }

    /// The moves that `fill` emits.
    fn nested(&mut self, fill: impl FnOnce(&mut Self)) -> Vec<Move> {
        let (outer, span) = (std::mem::take(&mut self.out), self.span);
        fill(self);
        self.span = span;
        std::mem::replace(&mut self.out, outer)
    }

    /// Puts what `fill` emits before the round's first statement.
    pub fn at_start(&mut self, fill: impl FnOnce(&mut Self)) {
        let moves = self.nested(|pair| {
            pair.span = pair.round.span;
            fill(pair);
        });
        self.prelude.extend(moves);
    }

    pub fn other(&self, term: &Term) -> Term {
        self.composer.other(term)
    }

    pub fn may_differ(&self, term: &Term) -> bool {
        !term.symbols().is_disjoint(&self.reached)
    }

    /// Notes that the symbol may differ from here on.
    pub fn reach(&mut self, symbol: &Symbol) {
        self.reached.insert(symbol.clone());
        self.composer.doubled.insert(symbol.clone());
    }

    /// That the first run has been blocked.
    pub fn refused(&self) -> Term {
        Term::or(self.refusals.iter().map(|flag| flag.at(&[])))
    }

    /// That the first run is in the branch at hand.
    pub fn in_arm(&self) -> Term {
        self.arm
            .as_ref()
            .map_or(Term::bool(true), |arm| arm.taken.at(&[]))
    }

    /// That the first run executes the move at hand.
    pub fn live(&self) -> Term {
        Term::and([self.in_arm(), self.refused().not()])
    }

    /// That a formula holds in both runs.
    pub fn in_both(&self, formula: &Term) -> Term {
        Term::and([formula.clone(), self.other(formula)])
    }

    pub fn auxiliary(
        &mut self,
        kind: Auxiliary,
        name: &str,
        domain: &[Sort],
        range: &Sort,
    ) -> Symbol {
        self.composer.auxiliaries += 1;
        kind.symbol(name, self.composer.auxiliaries, domain, range)
    }

    /// Brings a local into being, with any value.
    pub fn declare(&mut self, symbol: &Symbol) {
        self.emit(MoveKind::Input(Input {
            symbol: symbol.clone(),
            choice: Choice::Environment,
            role: Role::Local,
        }));
    }

    /// A new local, in each run that needs its own.
    pub fn define(&mut self, definition: Definition) {
        self.declare(&definition.symbol);
        if self.composer.doubled.contains(&definition.symbol) {
            self.declare(&second(&definition.symbol));
        }
        self.assign(definition);
    }

    /// A new flag, which may differ.
    pub fn flag(&mut self, kind: Auxiliary, name: &str) -> Symbol {
        let flag = self.auxiliary(kind, name, &[], &Sort::bool());
        self.reach(&flag);
        flag
    }

    /// A new local that starts the round as a copy of the symbol.
    pub fn copy_of(&mut self, symbol: &Symbol, kind: Auxiliary, name: &str) -> Symbol {
        let (copy, params) = (
            self.auxiliary(kind, name, symbol.domain(), symbol.range()),
            symbol.params(),
        );
        self.at_start(|pair| {
            pair.define(Definition {
                symbol: copy.clone(),
                body: symbol.at(&params),
                params,
            })
        });
        copy
    }

    /// A local that keeps the symbol's value at the round's start.
    pub fn saved(&mut self, symbol: &Symbol) -> Symbol {
        if !self.saved.contains_key(symbol) {
            let copy = self.copy_of(
                symbol,
                Auxiliary::Scratch,
                &format!("old_{}", symbol.base_name()),
            );
            self.saved.insert(symbol.clone(), copy);
        }
        self.saved[symbol].clone()
    }

    /// Makes an update in both runs, whether they are live or not.
    pub fn assign(&mut self, update: Definition) {
        if self.may_differ(&update.body) {
            self.reach(&update.symbol);
        }
        let copy = self
            .composer
            .doubled
            .contains(&update.symbol)
            .then(|| Definition {
                symbol: second(&update.symbol),
                params: update.params.clone(),
                body: self.other(&update.body),
            });
        [update]
            .into_iter()
            .chain(copy)
            .for_each(|update| self.emit(MoveKind::Update(update)));
    }

    /// Makes one of the author's updates in each run that is live. A blocked run may go on writing its locals.
    pub fn write(&mut self, update: &Definition) {
        let Definition {
            symbol,
            params,
            body,
        } = update;
        let is_global = self.composer.game.state.contains(symbol);
        let happens = match &self.arm {
            _ if is_global => self.live(),
            Some(arm) if !arm.locals.contains(symbol) => self.in_arm(),
            Some(_) | None => Term::bool(true),
        };
        self.assign(Definition {
            body: Term::ite(&happens, body, &symbol.at(params)),
            ..update.clone()
        });
        if is_global {
            self.written.insert(symbol.clone(), symbol.clone());
        }
        if body.symbols().is_disjoint(&self.picked) {
            self.picked.swap_remove(symbol);
        } else {
            self.picked.insert(symbol.clone());
        }
        self.fresh.pass(update, is_global, self.span);
        self.pending.pass_update(symbol);
    }

    /// What the formula says of each run that is live, once if that is the same.
    fn of_each(&self, formula: &Term) -> Vec<Term> {
        let own = self.live().implies(formula);
        let other = self.may_differ(&own).then(|| self.other(&own));
        [own].into_iter().chain(other).collect()
    }

    /// Discards the pair unless the formula holds in each run that is live.
    pub fn restrict(&mut self, formula: &Term) {
        self.of_each(formula)
            .into_iter()
            .for_each(|own| self.emit(MoveKind::Assume(own)));
    }

    /// A claim that the model of two runs needs. If it fails, the answer is unknown for the given reason.
    pub fn attempt(&self, formula: Term, reason: Gap) -> Claim {
        Claim {
            fact: Fact {
                formula,
                label: None,
                span: self.span,
            },
            duty: Duty::Attempt(reason),
        }
    }

    pub fn block(&mut self, mut moves: &'g [Move]) {
        let is_abstraction = |next: &Move| matches!(next.kind, MoveKind::Abstraction(_));
        while let Some(first) = moves.first() {
            self.span = first.span;
            moves = if is_abstraction(first) {
                self.abstraction(moves)
            } else {
                let length = moves
                    .iter()
                    .take_while(|next| next.span == first.span && !is_abstraction(next))
                    .count();
                self.statement(&moves[..length]);
                &moves[length..]
            };
        }
    }

    /// The moves that stand for one statement of the author.
    pub fn statement(&mut self, moves: &'g [Move]) {
        let mut picks = Picks::of(moves);
        for (position, next) in moves.iter().enumerate() {
            self.span = next.span;
            match &next.kind {
                MoveKind::Input(input) => {
                    if let Some(arm) = &mut self.arm {
                        arm.locals.insert(input.symbol.clone());
                    }
                    self.input(input, &moves[..position]);
                }
                MoveKind::Update(update) => {
                    self.write(update);
                    self.observe(&update.symbol);
                }
                MoveKind::Assume(formula) => {
                    self.pending.pass_assumption();
                    if picks.are_bound_by(formula) || self.enclosing.contains(&next.span) {
                        self.pick_apart(picks.record_at(moves, position));
                        self.fresh.bound(formula);
                        self.restrict(formula);
                    } else {
                        self.assume(formula);
                    }
                }
                MoveKind::Assert(claim) => {
                    for formula in self.of_each(&claim.fact.formula) {
                        let fact = Fact {
                            formula,
                            ..claim.fact.clone()
                        };
                        self.emit(MoveKind::Assert(Claim {
                            fact,
                            ..claim.clone()
                        }));
                    }
                }
                MoveKind::Fork(test, then, otherwise) => {
                    let (witnesses, depth) =
                        (picks.witnesses_at(moves, position), self.enclosing.len());
                    self.enclosing.extend(witnesses.as_ref().map(|_| next.span));
                    self.pick_apart(witnesses);
                    self.fork(test, [then, otherwise]);
                    self.enclosing.truncate(depth);
                }
                // A report would say that both runs make the call.
                MoveKind::Call(_, inner) if self.arm.is_some() => self.block(inner),
                MoveKind::Call(name, inner) => {
                    let inner = self.nested(|pair| pair.block(inner));
                    self.emit(MoveKind::Call(name.clone(), inner));
                }
                MoveKind::Abstraction(_) => drop(self.abstraction(&moves[position..=position])),
            }
        }
    }

    /// Whether a run takes the first branch, and the second. One run's come first, so that a report has them in a row.
    fn branch_flags(&mut self, test: &Term) -> [Symbol; 2] {
        let flags = [
            self.flag(Auxiliary::Then, "takes_if"),
            self.flag(Auxiliary::Else, "takes_else"),
        ];
        let first = [
            (flags[0].clone(), test.clone()),
            (flags[1].clone(), test.not()),
        ]
        .map(|(flag, condition)| (flag, Term::and([self.live(), condition])));
        let other = first
            .clone()
            .map(|(flag, body)| (second(&flag), self.other(&body)));
        for (symbol, body) in first.into_iter().chain(other) {
            self.declare(&symbol);
            self.emit(MoveKind::Update(Definition {
                symbol,
                params: Vec::new(),
                body,
            }));
        }
        flags
    }

    fn fork(&mut self, test: &Term, arms: [&'g [Move]; 2]) {
        let (fresh, picked) = (std::mem::take(&mut self.fresh), self.picked.clone());
        let mut picked_in_arms = IndexSet::new();
        let mut enter = |pair: &mut Self, arm: &'g [Move], fresh: FreshSecrets| {
            (pair.fresh, pair.picked) = (fresh, picked.clone());
            pair.block(arm);
            picked_in_arms.extend(pair.picked.drain(..));
        };
        if self.may_differ(test) {
            let flags = self.branch_flags(test);
            let (outer, span) = (self.arm.take(), self.span);
            if outer.is_none() {
                self.part(arms);
            }
            for (taken, arm) in flags.into_iter().zip(arms) {
                self.arm = Some(Arm {
                    taken,
                    locals: IndexSet::new(),
                });
                enter(self, arm, FreshSecrets::default());
            }
            (self.arm, self.span) = (outer, span);
            self.join(arms);
        } else {
            let [then, otherwise] =
                arms.map(|arm| self.nested(|pair| enter(pair, arm, fresh.clone())));
            self.emit(MoveKind::Fork(test.clone(), then, otherwise));
        }
        (self.fresh, self.picked) = (FreshSecrets::default(), picked_in_arms);
    }
}
