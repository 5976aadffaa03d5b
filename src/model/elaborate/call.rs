//! Calls of actions, dispatch on variants, and the widening of a variant to its general sort.
//!
//! A value of a general sort *points to* at most one value of one of its variants. A method call
//! asks, for each variant with a method of that name, whether the receiver points to one of its
//! values.

use super::branch::Test;
use super::context::{Context, Missing};
use super::reference::Arguments;
use super::term::Node;
use super::{Fallible, Header};
use crate::logic::{Sort, Symbol, Term};
use crate::model::flat::{StepKind, points_to};
use crate::model::names;
use crate::source::{Diagnostic, Span};

struct Call<'c> {
    action: &'c str,
    args: Vec<Term>,
    /// The locals that take the results.
    results: Vec<Symbol>,
}

impl Context<'_, '_> {
    /// Emits a call, and gives the locals that hold its results. For a method, `receiver` is the
    /// position of the receiver among the arguments.
    pub fn call(
        &mut self,
        action: &str,
        args: &mut Arguments,
        receiver: Option<usize>,
    ) -> Fallible<Vec<Symbol>> {
        let (Some(header), Some(_)) = (self.model.headers.get(action).cloned(), &self.code) else {
            return Err(self
                .model
                .unless_broken(action, || misplaced(action, args.span)));
        };
        args.missing = Missing::AreErrors;
        let nodes = self.take(args, header.params.len(), action, header.span)?;
        let mut call = Call {
            action,
            args: Vec::new(),
            results: Vec::new(),
        };
        for (node, (name, param)) in nodes.iter().zip(&header.params) {
            let arg = self.coerced(node, param.range(), name.span)?;
            self.refuse_free(&arg, node.span, "is free in the argument of a call")?;
            call.args.push(arg);
        }
        for (name, result) in &header.results {
            let local = self.temporary(&name.text, Vec::new(), result.range().clone());
            call.results.push(local);
        }
        match receiver.filter(|&position| position < call.args.len()) {
            Some(position) => {
                let variants = self.model.domain.variants_of(call.args[position].sort());
                let variants = variants.to_vec();
                self.dispatch(&call, position, &variants)?;
            }
            None => self.emit_call(&call),
        }
        Ok(call.results)
    }

    fn emit_call(&mut self, call: &Call<'_>) {
        let action = call.action.to_owned();
        self.emit(StepKind::Call(
            action,
            call.args.clone(),
            call.results.clone(),
        ));
    }

    /// Calls the method of the variant that the receiver is of, if that is among these and has its
    /// own.
    fn dispatch(&mut self, call: &Call<'_>, receiver: usize, variants: &[Sort]) -> Fallible<()> {
        let Some((variant, others)) = variants.split_last() else {
            self.emit_call(call);
            return Ok(());
        };
        let Some((method, header)) = self.override_in(variant, call.action) else {
            return self.dispatch(call, receiver, others);
        };
        let this = self.temporary("self", Vec::new(), variant.clone());
        let mut args = call.args.clone();
        let general = std::mem::replace(&mut args[receiver], this.at(&[]));
        let wanted = header.params.iter().map(|(_, param)| param.range());
        if !args.iter().map(Term::sort).eq(wanted) || header.results.len() != call.results.len() {
            let action = call.action;
            let message =
                format!("`{method}` does not have the parameters and results of `{action}`");
            return Err(Diagnostic::error(message)
                .at(self.span)
                .label(header.span, "declared here"));
        }
        let then = self.nested(|cx| cx.call_override(method, &header, args, &call.results))?;
        let otherwise = self.nested(|cx| cx.dispatch(call, receiver, others))?;
        let is_variant = points_to(general.sort(), variant).apply([general, this.at(&[])]);
        self.emit_if(
            Test::with_witnesses(vec![this], is_variant),
            then,
            otherwise,
        );
        Ok(())
    }

    /// The variant's own method with the last name of `action`.
    fn override_in(&self, variant: &Sort, action: &str) -> Option<(String, Header)> {
        let method = self.member_of(variant.name(), names::split_last(action).1)?;
        let header = self.model.headers.get(&method)?;
        (method != action).then(|| (method, header.clone()))
    }

    /// Its results may be variants too, and are widened to the sorts of `targets`.
    fn call_override(
        &mut self,
        method: String,
        header: &Header,
        args: Vec<Term>,
        targets: &[Symbol],
    ) -> Fallible<()> {
        let mut returned = Vec::new();
        for (_, result) in &header.results {
            returned.push(self.temporary("result", Vec::new(), result.range().clone()));
        }
        self.emit(StepKind::Call(method, args, returned.clone()));
        for (target, value) in targets.iter().zip(&returned) {
            let value = self.done(value.at(&[]), self.span);
            let value = self.coerced(&value, target.range(), header.span)?;
            self.write(&target.at(&[]), &value)?;
        }
        Ok(())
    }

    /// The node as a term of `sort`, which `origin` asks for. A value of one of its variants is
    /// widened.
    pub fn coerced(&mut self, node: &Node, sort: &Sort, origin: Span) -> Fallible<Term> {
        let variants = self.model.domain.variants_of(sort);
        let found = self.unifier.sort(node.slot);
        if !found.is_some_and(|found| variants.contains(found)) {
            self.expect(node, sort, origin)?;
            return self.finish(node);
        }
        let value = self.finish(node)?;
        let vars = value.free_vars();
        let widened = self.temporary_over("widened", vars, sort).at(vars);
        let stands_for = points_to(sort, value.sort()).apply([widened.clone(), value]);
        self.emit(StepKind::Assume(stands_for.closed()));
        Ok(widened)
    }
}

fn misplaced(action: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("the action `{action}` cannot be called here"))
        .at(span)
        .help(
            "calls may stand only in statements, and not in the test of a `while` or an `if some`",
        )
}
