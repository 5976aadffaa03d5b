//! Where the choices of two runs may differ.
//!
//! B chooses once for both runs. Each input of A has a formula `same`, over its arguments: the
//! second run gets the first run's value where that holds, and a free choice of A elsewhere.

use std::sync::Arc;

use super::names::second;
use super::pair::Pair;
use super::picks::Pick;
use crate::game::moves::copying;
use crate::game::{Input, Move, MoveKind, Role};
use crate::logic::{Auxiliary, Definition, Symbol, Term, Var};
use crate::model::{Choice, Gap, Hole, SecretGap};

impl Pair<'_, '_> {
    /// Composes an input that comes after these moves of its statement.
    pub fn input(&mut self, input: &Input, earlier: &[Move]) {
        match &input.choice {
            Choice::System(hole) => {
                let choice = Choice::System(Arc::new(self.admissible(hole)));
                self.emit(MoveKind::Input(Input {
                    choice,
                    ..input.clone()
                }));
            }
            Choice::Secret { declassify, .. } => self.choose_secret(input, declassify),
            Choice::Environment if self.follows_secret(input, earlier) => {
                self.emit(MoveKind::Abstraction(Gap::Secret(SecretGap::Constrained)));
                self.choose_in_both(input, &Term::bool(false));
            }
            Choice::Environment => {
                self.picked.insert(input.symbol.clone());
                self.choose_in_both(input, &self.decided_alike(input));
            }
        }
    }

    /// The oracle: `O := A`, and `O′ := A` where `Δ ∧ [Δ]′` holds and `A′` elsewhere.
    /// So an entry may differ as soon as one run keeps it classified.
    fn choose_secret(&mut self, input: &Input, declassify: &Term) {
        let same = Term::and([self.in_both(declassify), self.decided_alike(input)]);
        self.fresh.choose(input, &same, self.span);
        self.choose_in_both(input, &same);
    }

    fn choose_in_both(&mut self, input: &Input, same: &Term) {
        self.emit(MoveKind::Input(input.clone()));
        self.choose_second(&input.symbol, &input.params(), same);
    }

    /// Gives the second run its own copy of an input, which is the first run's wherever `same`
    /// holds.
    pub fn choose_second(&mut self, symbol: &Symbol, params: &[Var], same: &Term) {
        if !same.is_true() {
            self.taint(symbol);
        }
        if self.composer.doubled.contains(symbol) {
            let copy = second(symbol);
            let body = Term::ite(same, &symbol.at(params), &copy.at(params));
            self.declare(&copy);
            self.emit(MoveKind::Update(Definition {
                symbol: copy,
                params: params.to_vec(),
                body,
            }));
        }
    }

    /// The choice of B, without the symbols that may differ here or are defined by such.
    ///
    /// Every strategy over the rest is admissible in the sense of the paper's Theorem 13: it gives
    /// the same in both runs, and so can be written into the model of one.
    fn admissible(&self, hole: &Hole) -> Hole {
        let definitions = &self.composer.game.definitions;
        let meaning = |symbol: &Symbol| definitions.expand(&symbol.at(&symbol.params()));
        let mut hole = hole.clone();
        let readable = &mut hole.scope.symbols;
        readable.retain(|spelling| !self.may_differ(&meaning(&spelling.symbol)));
        hole
    }

    /// Where agents decide alike in both runs. Stubborn ones do everywhere, and causal ones until
    /// they are informed.
    fn decided_alike(&self, input: &Input) -> Term {
        let informed = &self.composer.informed;
        match &input.role {
            Role::Entries(target)
                if self.tainted.contains(informed) && self.composer.is_of_agent(&target.symbol) =>
            {
                let agent = &target.args[0];
                let uninformed = informed.apply([agent.clone()]).not();
                Term::and([uninformed, agent.equals(&self.primed(agent))])
            }
            _ => Term::bool(true),
        }
    }

    /// Whether the input is no choice of A, but the new value of a symbol that depends on what the
    /// statement has just written, and a secret may show in it.
    fn follows_secret(&self, input: &Input, earlier: &[Move]) -> bool {
        let Role::Entries(target) = &input.role else {
            return false;
        };
        earlier
            .iter()
            .filter_map(Move::as_update)
            .map(|update| &update.symbol)
            .filter(|source| self.composer.game.state.contains(*source))
            .any(|source| self.tainted.contains(source) || self.tainted.contains(&target.symbol))
    }

    /// Lets the runs pick different values, but only where one of the two would not do for the
    /// other run. Free picks would differ without any secret, and show a leak where there is none.
    pub fn pick_apart(&mut self, Pick { locals, condition }: Pick) {
        if !self.may_differ(&condition) {
            return;
        }
        let mut equal = Vec::new();
        for local in &locals {
            self.taint(local);
            let (name, params) = (local.base_name(), local.params());
            let any = self.auxiliary(Auxiliary::Scratch, name, local.domain(), local.range());
            self.declare(&any);
            self.emit(MoveKind::Update(copying(&second(local), &any)));
            equal.push(
                local
                    .at(&params)
                    .equals(&second(local).at(&params))
                    .closed(),
            );
        }
        let to_second = |symbol: &Symbol| locals.contains(symbol).then(|| second(symbol));
        let to_first = |symbol: &Symbol| locals.iter().find(|own| second(own) == *symbol).cloned();
        let primed = self.primed(&condition);
        let interchangeable = Term::and([condition.rename(to_second), primed.rename(to_first)]);
        let forced_apart = Term::and([primed, interchangeable.not()]);
        self.emit(MoveKind::Assume(Term::or([Term::and(equal), forced_apart])));
    }
}
