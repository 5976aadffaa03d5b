//! Loops of two runs.
//!
//! A loop is cut at its invariants: what it writes takes any value, and one turn is run from there.
//! Each run takes its own value of what may differ, since the author's invariants speak of one run.
//! The one invariant that relates the runs is that the observer sees the same, which is asserted on
//! entry and after each statement of the turn.

use super::composer::agrees;
use super::pair::Pair;
use super::pending::updated_in;
use crate::game::{Move, MoveKind, Role};
use crate::logic::{Auxiliary, Sort, Symbol, Term};
use crate::model::SecretGap;

impl<'g> Pair<'_, 'g> {
    /// Composes the abstraction that the moves start with, and gives the moves after it.
    pub fn abstraction(&mut self, moves: &'g [Move]) -> &'g [Move] {
        let Some((first, rest)) = moves.split_first() else {
            return moves;
        };
        let MoveKind::Abstraction(reason) = &first.kind else {
            return moves;
        };
        let is_turn =
            |next: &Move| matches!(next.kind, MoveKind::Fork(..)) && next.span == first.span;
        if let Some(turn) = rest.iter().position(is_turn) {
            let (of_loop, after) = rest.split_at(turn + 1);
            self.cut_loop(first, of_loop);
            return after;
        }
        // What A picks in any other abstraction may stand for something that a secret decides.
        let unreachable = self.attempt(self.live().not(), reason.clone());
        self.emit(MoveKind::Assert(unreachable));
        self.emit(first.kind.clone());
        rest
    }

    /// `moves` are the loop's head, which forgets what it writes and assumes its invariants, and
    /// then the fork into one turn.
    fn cut_loop(&mut self, abstraction: &Move, moves: &'g [Move]) {
        let is_shown = |symbol: &Symbol| {
            self.composer.is_observed(symbol) && self.composer.doubled.contains(symbol)
        };
        let shown: Vec<Symbol> = updated_in(moves).into_keys().filter(is_shown).collect();
        // No play is confirmed beyond the abstraction, so a leak before it must be claimed here.
        for claim in self.pending.due_before(moves) {
            self.emit(MoveKind::Assert(claim));
        }
        for symbol in &shown {
            self.assert_agreement_in_loop(symbol);
        }
        self.emit(abstraction.kind.clone());

        let is_head = |next: &&Move| match &next.kind {
            MoveKind::Input(input) => matches!(input.role, Role::Entries(_)),
            kind => matches!(kind, MoveKind::Update(_) | MoveKind::Assume(_)),
        };
        let (head, turn) = moves.split_at(moves.iter().take_while(is_head).count());
        for next in head {
            self.loop_head(next);
        }
        self.span = abstraction.span;
        if !shown.is_empty() {
            self.assume_agreement(&shown);
        }

        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        let was_unskippable = self.unskippable.replace(SecretGap::BlocksLoop);
        self.enclosing.push(abstraction.span);
        self.block(turn);
        self.enclosing.pop();
        self.in_loop = was_in_loop;
        // What earlier turns have shown is not kept, so a later refusal could not be compared with
        // it.
        let has_shown = (!shown.is_empty()).then_some(SecretGap::BlocksLoop);
        self.unskippable = was_unskippable.or(has_shown);
    }

    /// The invariant that relates the runs: earlier turns have shown the observer no difference.
    /// They may have informed any other agent.
    fn assume_agreement(&mut self, shown: &[Symbol]) {
        let observer = self.composer.observer();
        let agreements = shown.iter().map(|symbol| agrees(symbol, &observer));
        self.emit(MoveKind::Assume(Term::and(agreements)));
        self.inform(|pair, agent, before| {
            let domain = [agent.sort().clone()];
            let any = pair.auxiliary(Auxiliary::Scratch, "informed", &domain, &Sort::bool());
            pair.declare(&any);
            let newly = Term::and([any.apply([agent.clone()]), agent.equals(&observer).not()]);
            Term::or([before, newly])
        });
    }

    /// A move that gives a symbol any value, or assumes an invariant.
    fn loop_head(&mut self, next: &Move) {
        self.span = next.span;
        match &next.kind {
            MoveKind::Input(input) if let Role::Entries(target) = &input.role => {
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
