//! `while` and `for`, as one [`StepKind::Loop`]: the invariants, and a single iteration.
//!
//! The iteration is an `if` on the loop's test. Its first branch runs the body, asserts the
//! invariants again and blocks, so a run goes on only through the second, where the test has
//! failed. With `decreases`, it also asserts that the rank is not negative and goes down, as in
//! Floyd, "Assigning Meanings to Programs", 1967.

use super::Fallible;
use super::branch::Test;
use super::context::Context;
use crate::logic::{Sort, Symbol, Term};
use crate::model::Fact;
use crate::model::flat::{Stated, Step, StepKind};
use crate::source::Span;
use crate::syntax::ast::{Assertion, Condition, Expr, Loop, Name, Path, Signature};

/// The term of a `decreases`.
struct Rank {
    term: Term,
    span: Span,
}

impl Context<'_, '_> {
    pub fn while_loop(&mut self, condition: &Condition, repeated: &Loop) -> Fallible<()> {
        let invariants = self.invariants(repeated)?;
        // This only refuses calls, which an `if` would allow.
        if let Condition::Formula(test) = condition {
            self.without_calls(|cx| cx.node(test))?;
        }
        let rank = self.rank(repeated)?;
        let body = |cx: &mut Self| cx.block(&repeated.body);
        let iterate = |cx: &mut Self| cx.iterate(&invariants, rank, body);
        let iteration = self.nested(|cx| cx.branch(condition, iterate, |_| Ok(())))?;
        self.emit(StepKind::Loop(invariants, iteration));
        Ok(())
    }

    /// `for position, value in collection`, which stands for:
    ///
    /// ```text
    /// var position := collection.begin;
    /// var end := collection.end;
    /// while position < end {
    ///     var value := collection.value(position);
    ///     …;
    ///     position := position.next
    /// }
    /// ```
    ///
    /// No name reaches `end`.
    pub fn for_loop(
        &mut self,
        position: &Signature,
        value: &Signature,
        collection: &Expr,
        repeated: &Loop,
    ) -> Fallible<()> {
        let span = collection.span;
        let method = |receiver: &Expr, name: &str, args| {
            let name = Name::new(name, span);
            receiver.clone().member(Path { name, args }, span)
        };
        let cursor = Expr::apply(position.name.clone(), Vec::new());
        self.declare_local(position, Some(&method(collection, "begin", Vec::new())))?;
        let like_position = Signature {
            name: Name::new("end", span),
            ..position.clone()
        };
        let end =
            self.unbound_local(&like_position, Some(&method(collection, "end", Vec::new())))?;

        let invariants = self.invariants(repeated)?;
        let test = Test::plain(self.is_before(&cursor, &end, span)?);
        let rank = self.rank(repeated)?;
        let body = |cx: &mut Self| {
            cx.declare_local(
                value,
                Some(&method(collection, "value", vec![cursor.clone()])),
            )?;
            cx.block(&repeated.body)?;
            cx.assign(&cursor, &method(&cursor, "next", Vec::new()))
        };
        let iteration = self.nested(|cx| {
            let then = cx.nested(|cx| cx.iterate(&invariants, rank, body))?;
            cx.emit_if(test, then, Vec::new());
            Ok(())
        })?;
        self.emit(StepKind::Loop(invariants, iteration));
        Ok(())
    }

    fn is_before(&mut self, cursor: &Expr, end: &Symbol, span: Span) -> Fallible<Term> {
        let operands = vec![self.node(cursor)?, self.done(end.at(&[]), span)];
        let less = self.overloaded("<", operands, span)?;
        self.finish(&less)
    }

    /// An assertion for each of the loop's invariants.
    fn invariants(&mut self, repeated: &Loop) -> Fallible<Vec<Step>> {
        self.nested(|cx| {
            for claim in &repeated.invariants {
                let stated = cx.without_calls(|cx| cx.asserted(claim))?;
                cx.span = claim.span;
                cx.emit(StepKind::Assert(Some(Assertion::Assert), stated));
            }
            Ok(())
        })
    }

    fn rank(&mut self, repeated: &Loop) -> Fallible<Option<Rank>> {
        let Some(written) = &repeated.decreases else {
            return Ok(None);
        };
        let term = self.without_calls(|cx| cx.term(written))?;
        Ok(Some(Rank {
            term,
            span: written.span,
        }))
    }

    /// What follows a test that has passed.
    fn iterate(
        &mut self,
        invariants: &[Step],
        rank: Option<Rank>,
        body: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<()> {
        let has_decreased = rank.map(|rank| self.remember(&rank)).transpose()?;
        body(self)?;
        if let Some(assertion) = has_decreased {
            self.emit(assertion);
        }
        self.emit_all(invariants.iter().cloned());
        self.emit(StepKind::Assume(Term::bool(false)));
        Ok(())
    }

    /// Saves the rank and asserts that it is not negative. Gives the assertion that it has gone
    /// down since.
    fn remember(&mut self, rank: &Rank) -> Fallible<StepKind> {
        let sort = rank.term.sort();
        let before = self.temporary("rank", Vec::new(), sort.clone()).at(&[]);
        self.write(&before, &rank.term)?;
        let zero = self.operator("0", Vec::new(), sort.clone());
        let [is_negative, has_decreased] = [zero, before]
            .map(|bound| self.operator("<", vec![rank.term.clone(), bound], Sort::bool()));
        self.emit(guarantee(&is_negative.not(), rank.span));
        Ok(guarantee(&has_decreased, rank.span))
    }
}

/// An assertion that every isolate with this code must prove.
fn guarantee(formula: &Term, span: Span) -> StepKind {
    let fact = Fact::unlabelled(formula.closed(), span);
    StepKind::Assert(None, Stated::plain(fact))
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn a_rank_is_saved_before_the_body_and_compared_after_it() {
        let code = example::first_action(
            "type t
            individual n : t
            relation p
            export action step = { while p decreases n { n := * } }",
        );
        let (_, iteration) = code.split_once("if p {").unwrap();
        let kinds = iteration
            .split("; ")
            .filter_map(|step| step.split(' ').next());
        assert_eq!(
            Vec::from_iter(kinds),
            ["var", "rank", "assert", "n", "assert", "assume"]
        );
    }
}
