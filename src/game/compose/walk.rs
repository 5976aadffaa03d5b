//! The walk through a round of one run, which emits the round of two.
//!
//! A fork whose test is untainted stays a fork, since both runs go the same way. Any other is
//! flattened: flags record the branch that each run takes, the branches follow one another, and
//! each write in them has effect only in a run whose flag is set.

use indexmap::IndexSet;

use super::composer::Composer;
use super::names::second;
use super::pair::{Arm, Pair};
use super::picks::Picks;
use super::secrets::FreshSecrets;
use crate::game::moves::setting;
use crate::game::{Move, MoveKind, Round};
use crate::logic::{Auxiliary, Symbol, Term};
use crate::model::Claim;

impl<'c, 'g> Pair<'c, 'g> {
    /// The round of two runs. What it newly taints is noted in the composer, for the next pass.
    pub fn compose(composer: &'c mut Composer<'g>, round: &'g Round) -> Round {
        let mut pair = Self::new(composer, round);
        // Both runs get the same arguments, but the body may assign a secret to a parameter.
        for param in &round.params {
            if pair.composer.doubled.contains(param) {
                pair.at_start(|pair| pair.choose_second(param, &[], &Term::bool(true)));
            }
        }
        pair.block(&round.moves);
        pair.conclude();
        pair.finish()
    }

    /// Composes moves, statement by statement. The moves of one statement share its span.
    pub fn block(&mut self, mut moves: &'g [Move]) {
        while let Some(first) = moves.first() {
            self.span = first.span;
            if first.is_abstraction() {
                moves = self.abstraction(moves);
                continue;
            }
            let belongs = |next: &&Move| next.span == first.span && !next.is_abstraction();
            let (statement, rest) = moves.split_at(moves.iter().take_while(belongs).count());
            self.statement(statement);
            moves = rest;
        }
    }

    /// Composes the moves that stand for one statement of the author.
    fn statement(&mut self, moves: &'g [Move]) {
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
                    let is_authors =
                        !picks.are_bound_by(formula) && !self.enclosing.contains(&next.span);
                    if is_authors {
                        self.assume(formula);
                    } else {
                        if let Some(record) = picks.record_at(moves, position) {
                            self.pick_apart(record);
                        }
                        self.fresh.pass_bound(formula);
                        self.restrict(formula);
                    }
                }
                MoveKind::Assert(claim) => self.assert_in_each(claim),
                MoveKind::Fork(test, then, otherwise) => {
                    let depth = self.enclosing.len();
                    if let Some(witnesses) = picks.witnesses_at(moves, position) {
                        self.enclosing.push(next.span);
                        self.pick_apart(witnesses);
                    }
                    self.fork(test, [then, otherwise]);
                    self.enclosing.truncate(depth);
                }
                // The call is dropped here, or a report would say that both runs make it.
                MoveKind::Call(_, inner) if self.arm.is_some() => self.block(inner),
                MoveKind::Call(name, inner) => {
                    let inner = self.nested(|pair| pair.block(inner));
                    self.emit(MoveKind::Call(name.clone(), inner));
                }
                MoveKind::Abstraction(_) => {
                    self.abstraction(&moves[position..=position]);
                }
            }
        }
    }

    fn assert_in_each(&mut self, claim: &Claim) {
        for formula in self.of_each_live_run(&claim.fact.formula) {
            let mut claim = claim.clone();
            claim.fact.formula = formula;
            self.emit(MoveKind::Assert(claim));
        }
    }

    /// After a fork no secret is fresh, and what either branch has picked counts as picked.
    fn fork(&mut self, test: &Term, arms: [&'g [Move]; 2]) {
        let fresh = std::mem::take(&mut self.fresh);
        let picked_before = self.picked.clone();
        let mut picked_after = IndexSet::new();
        let mut enter = |pair: &mut Self, arm: &'g [Move], fresh: FreshSecrets| {
            pair.fresh = fresh;
            pair.picked = picked_before.clone();
            pair.block(arm);
            picked_after.extend(pair.picked.drain(..));
        };

        if self.may_differ(test) {
            let flags = self.branch_flags(test);
            let (outer, span) = (self.arm.take(), self.span);
            if outer.is_none() {
                self.diverge(arms);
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
        self.fresh = FreshSecrets::default();
        self.picked = picked_after;
    }

    /// Flags for whether a run takes the first branch, and the second. A run that is not live takes
    /// neither. The first run's are set first, so that a report has each run's in a row.
    fn branch_flags(&mut self, test: &Term) -> [Symbol; 2] {
        let flags = [
            self.flag(Auxiliary::Then, "takes_if"),
            self.flag(Auxiliary::Else, "takes_else"),
        ];
        let conditions = [test.clone(), test.not()].map(|side| Term::and([self.live(), side]));
        for (flag, condition) in flags.iter().zip(&conditions) {
            self.set_new_flag(flag, condition.clone());
        }
        for (flag, condition) in flags.iter().zip(&conditions) {
            self.set_new_flag(&second(flag), self.primed(condition));
        }
        flags
    }

    fn set_new_flag(&mut self, flag: &Symbol, value: Term) {
        self.declare(flag);
        self.emit(MoveKind::Update(setting(flag, value)));
    }
}
