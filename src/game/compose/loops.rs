//! Loops of two runs.
//!
//! A loop is cut at its invariants: what it writes takes any value, and one turn is run from there. Each run takes its
//! own value of what may differ, since the author's invariants speak of one run. The one invariant that relates the
//! runs is that the observer sees the same, which is asserted on entry and after each statement of the turn.

use super::Auxiliary;
use super::observations::{agrees, assumptions_in, updated_in};
use super::pair::Pair;
use crate::game::{Input, Move, MoveKind, Role, Round};
use crate::logic::{Sort, Symbol, Term};
use crate::model::SecretGap;

impl<'g> Pair<'_, 'g> {
    /// Composes the abstraction that the moves start with, and gives the moves after it.
    pub fn abstraction(&mut self, moves: &'g [Move]) -> &'g [Move] {
        let [
            Move {
                kind: MoveKind::Abstraction(reason),
                span,
            },
            rest @ ..,
        ] = moves
        else {
            return moves;
        };
        let is_turn = |next: &Move| matches!(next.kind, MoveKind::Fork(..)) && next.span == *span;
        let Some(last) = rest.iter().position(is_turn) else {
            // What A picks in any other abstraction may stand for something that a secret decides.
            self.emit(MoveKind::Assert(
                self.attempt(self.live().not(), reason.clone()),
            ));
            self.emit(moves[0].kind.clone());
            return rest;
        };
        self.cut_loop(&moves[0], &rest[..=last]);
        &rest[last + 1..]
    }

    fn cut_loop(&mut self, abstraction: &Move, moves: &'g [Move]) {
        let is_shown = |symbol: &Symbol| {
            self.composer.is_observed(symbol) && self.composer.doubled.contains(symbol)
        };
        let shown: Vec<Symbol> = updated_in(moves).into_keys().filter(is_shown).collect();
        // No play is confirmed beyond the abstraction, so a leak before it must be claimed here.
        let own = assumptions_in(&Round {
            moves: moves.to_vec(),
            ..Round::default()
        });
        self.pending
            .due_before(own)
            .into_iter()
            .for_each(|claim| self.emit(MoveKind::Assert(claim)));
        shown
            .iter()
            .for_each(|symbol| self.emit(MoveKind::Assert(self.in_loop_agrees(symbol))));
        self.emit(abstraction.kind.clone());

        let is_head = |next: &&Move| match &next.kind {
            MoveKind::Input(input) => matches!(input.role, Role::Entries(_)),
            kind => matches!(kind, MoveKind::Update(_) | MoveKind::Assume(_)),
        };
        let (head, turn) = moves.split_at(moves.iter().take_while(is_head).count());
        head.iter().for_each(|next| self.loop_head(next));
        self.span = abstraction.span;
        let observer = self.composer.observer();
        if !shown.is_empty() {
            self.emit(MoveKind::Assume(Term::and(
                shown.iter().map(|symbol| agrees(symbol, &observer)),
            )));
            self.inform(|pair, agent, before| {
                let any = pair.auxiliary(
                    Auxiliary::Scratch,
                    "informed",
                    &[agent.sort().clone()],
                    &Sort::bool(),
                );
                pair.declare(&any);
                Term::or([
                    before,
                    Term::and([any.apply([agent.clone()]), agent.equals(&observer).not()]),
                ])
            });
        }

        let outer = (
            std::mem::replace(&mut self.in_loop, true),
            self.unskippable.replace(SecretGap::BlocksLoop),
        );
        self.enclosing.push(abstraction.span);
        self.block(turn);
        self.enclosing.pop();
        // What earlier turns have shown is not kept, so a later refusal could not be compared with it.
        (self.in_loop, self.unskippable) = (
            outer.0,
            outer
                .1
                .or((!shown.is_empty()).then_some(SecretGap::BlocksLoop)),
        );
    }

    /// A move that gives a symbol any value, or assumes an invariant.
    fn loop_head(&mut self, next: &Move) {
        self.span = next.span;
        match &next.kind {
            MoveKind::Input(
                input @ Input {
                    role: Role::Entries(target),
                    ..
                },
            ) => {
                self.emit(next.kind.clone());
                let same = Term::bool(!self.composer.doubled.contains(&target.symbol));
                self.choose_second(&input.symbol, &input.params(), &same);
            }
            MoveKind::Update(update) => self.write(update),
            MoveKind::Assume(formula) => {
                self.pending.pass_assumption();
                self.restrict(formula);
            }
            _ => self.emit(next.kind.clone()),
        }
    }
}
