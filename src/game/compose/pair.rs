//! The state of composing one round, and the steps from which its moves are built.
//!
//! Formulas here are written for the first run. [`Pair::primed`] gives the same for the second.

use indexmap::{IndexMap, IndexSet};

use super::composer::Composer;
use super::names::second;
use super::pending::Pending;
use super::secrets::FreshSecrets;
use crate::game::moves::copying;
use crate::game::{Input, Move, MoveKind, Round};
use crate::logic::{Auxiliary, Definition, Sort, Symbol, Term};
use crate::model::{Claim, Duty, Fact, Gap, SecretGap};
use crate::source::Span;

/// A branch of a fork that a secret can steer. Both branches are composed one after the other.
pub struct Arm {
    /// The flag that says whether the run takes it.
    pub taken: Symbol,
    /// The locals that end with it, which a run may write even if it is elsewhere.
    pub locals: IndexSet<Symbol>,
}

/// One round of two runs, composed up to the move at hand.
pub struct Pair<'c, 'g> {
    pub composer: &'c mut Composer<'g>,
    /// The round of one run.
    pub round: &'g Round,
    /// The statement at hand.
    pub span: Span,
    /// The moves of the block at hand.
    out: Vec<Move>,
    /// The moves that give the auxiliary symbols their first values.
    prelude: Vec<Move>,
    /// What may differ at the move at hand: the complement of the paper's `R_u`.
    pub tainted: IndexSet<Symbol>,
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
    /// The loops and `if some` around the move at hand. An `assume` with such a span is part of
    /// their meaning.
    pub enclosing: Vec<Span>,
    pub in_loop: bool,
    pub pending: Pending,
}

impl<'c, 'g> Pair<'c, 'g> {
    /// Before the round's first move.
    pub fn new(composer: &'c mut Composer<'g>, round: &'g Round) -> Self {
        let (tainted, unskippable) = if round.is_initializer() {
            (IndexSet::new(), Some(SecretGap::BlocksInitializer))
        } else {
            (composer.tainted_at_hub.clone(), None)
        };
        Pair {
            composer,
            round,
            span: round.span,
            out: Vec::new(),
            prelude: Vec::new(),
            tainted,
            picked: IndexSet::new(),
            fresh: FreshSecrets::default(),
            arm: None,
            refusals: Vec::new(),
            written: IndexMap::new(),
            saved: IndexMap::new(),
            unskippable,
            enclosing: Vec::new(),
            in_loop: false,
            pending: Pending::of(round),
        }
    }

    /// The composed round. The state that is tainted at its end is tainted at the hub from now on.
    pub fn finish(self) -> Round {
        let composer = self.composer;
        for symbol in self.tainted {
            if composer.game.state.contains(&symbol) || symbol == composer.informed {
                composer.tainted_at_hub.insert(symbol);
            }
        }
        Round {
            moves: [self.prelude, self.out].concat(),
            ..self.round.clone()
        }
    }

    /// Adds a move as it is, and blames it on the statement at hand.
    pub fn emit(&mut self, kind: MoveKind) {
        self.out.push(kind.at(self.span));
    }

    /// The moves that `fill` emits, kept out of the block at hand.
    pub fn nested(&mut self, fill: impl FnOnce(&mut Self)) -> Vec<Move> {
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

    /// The term as the second run has it.
    pub fn primed(&self, term: &Term) -> Term {
        self.composer.primed(term)
    }

    /// If this is false, the term has the same value in both runs at the move at hand.
    pub fn may_differ(&self, term: &Term) -> bool {
        !term.symbols().is_disjoint(&self.tainted)
    }

    /// Notes that the symbol may differ from here on.
    pub fn taint(&mut self, symbol: &Symbol) {
        self.tainted.insert(symbol.clone());
        self.composer.doubled.insert(symbol.clone());
    }

    /// That the first run has been blocked.
    pub fn refused(&self) -> Term {
        Term::or(self.refusals.iter().map(|flag| flag.at(&[])))
    }

    /// That the first run is in the branch at hand.
    pub fn in_arm(&self) -> Term {
        match &self.arm {
            Some(arm) => arm.taken.at(&[]),
            None => Term::bool(true),
        }
    }

    /// That the first run executes the move at hand.
    pub fn live(&self) -> Term {
        Term::and([self.in_arm(), self.refused().not()])
    }

    /// That a formula holds in both runs: `φ ∧ [φ]′`.
    pub fn in_both(&self, formula: &Term) -> Term {
        Term::and([formula.clone(), self.primed(formula)])
    }

    /// A symbol that the round has not used yet. It is still to be declared.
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
        self.emit(MoveKind::Input(Input::local(symbol.clone())));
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
        self.taint(&flag);
        flag
    }

    /// A new local that starts the round as a copy of the symbol.
    pub fn copy_of(&mut self, symbol: &Symbol, kind: Auxiliary, name: &str) -> Symbol {
        let copy = self.auxiliary(kind, name, symbol.domain(), symbol.range());
        self.at_start(|pair| pair.define(copying(&copy, symbol)));
        copy
    }

    /// A local that keeps the symbol's value at the round's start.
    pub fn saved(&mut self, symbol: &Symbol) -> Symbol {
        if let Some(copy) = self.saved.get(symbol) {
            return copy.clone();
        }
        let name = format!("old_{}", symbol.base_name());
        let copy = self.copy_of(symbol, Auxiliary::Scratch, &name);
        self.saved.insert(symbol.clone(), copy.clone());
        copy
    }

    /// The paper's `θ²`: `R := φ` and `R′ := [φ]′`, whether the runs are live or not.
    ///
    /// This is where taint spreads.
    pub fn assign(&mut self, update: Definition) {
        if self.may_differ(&update.body) {
            self.taint(&update.symbol);
        }
        let is_doubled = self.composer.doubled.contains(&update.symbol);
        let primed = is_doubled.then(|| Definition {
            symbol: second(&update.symbol),
            params: update.params.clone(),
            body: self.primed(&update.body),
        });
        self.emit(MoveKind::Update(update));
        if let Some(primed) = primed {
            self.emit(MoveKind::Update(primed));
        }
    }

    /// Makes one of the author's updates in each run that is live. A blocked run may go on writing
    /// its locals, since nobody sees them.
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
            self.fresh.pass_global_update(update, self.span);
        } else {
            self.fresh.pass_local_update(update);
        }
        if body.symbols().is_disjoint(&self.picked) {
            self.picked.swap_remove(symbol);
        } else {
            self.picked.insert(symbol.clone());
        }
        self.pending.pass_update(symbol);
    }

    /// What the formula says of each run that is live, once if that is the same.
    pub fn of_each_live_run(&self, formula: &Term) -> Vec<Term> {
        let first = self.live().implies(formula);
        let second = self.may_differ(&first).then(|| self.primed(&first));
        [first].into_iter().chain(second).collect()
    }

    /// Discards the pair unless the formula holds in each run that is live.
    pub fn restrict(&mut self, formula: &Term) {
        for formula in self.of_each_live_run(formula) {
            self.emit(MoveKind::Assume(formula));
        }
    }

    /// A claim that the composition needs in order to be faithful. If it fails, that is no leak:
    /// the answer is unknown for the given reason.
    pub fn attempt(&self, formula: Term, reason: Gap) -> Claim {
        Claim {
            fact: Fact::unlabelled(formula, self.span),
            duty: Duty::Attempt(reason),
        }
    }
}
