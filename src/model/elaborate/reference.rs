//! What a path such as `net.queue(x).head` refers to: symbols, fields, and calls of actions and
//! methods.
//!
//! The tree has a path as one dotted name with one list of arguments. Its *head* is a local, or
//! else the longest prefix that names a symbol or an action. Each later part is a field or a method
//! of the sort of what stands before it. The parts take their arguments from the list, left to
//! right.

use std::collections::VecDeque;

use super::context::{Binding, Context, Missing};
use super::term::{Form, Node, overloaded_arity};
use super::{Fallible, already_reported, suggest};
use crate::logic::{Symbol, Term};
use crate::model::expand::arguments;
use crate::model::frames::FrameId;
use crate::model::{flat, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, ExprKind, Name, Path};
use crate::syntax::ivy_word;

/// What an expression yields.
pub enum Referent {
    Value(Node),
    /// The locals that hold what a call returned.
    Results(Vec<Symbol>),
}

/// The state in which the head of a path is read.
#[derive(Clone, Copy)]
enum Moment {
    Now,
    /// Under `old`.
    AtEntry,
}

impl Moment {
    fn of(self, symbol: &Symbol) -> Symbol {
        match self {
            Self::Now => symbol.clone(),
            Self::AtEntry => flat::old(symbol),
        }
    }
}

/// The arguments of a path that are not taken yet. Each part takes what it needs from the front,
/// and the last must take the rest.
pub struct Arguments {
    pub nodes: VecDeque<Node>,
    pub missing: Missing,
    /// How many of them the author did not write: those of objects, or a receiver.
    implied: usize,
    /// How many parts follow the one at hand.
    parts_after: usize,
    pub span: Span,
}

impl Context<'_, '_> {
    /// An expression that must yield one value.
    pub fn value(&mut self, expr: &Expr, missing: Missing) -> Fallible<Node> {
        let referent = self.referent(expr, missing)?;
        self.single(referent, expr.span)
    }

    fn single(&mut self, referent: Referent, span: Span) -> Fallible<Node> {
        let results = match referent {
            Referent::Value(node) => return Ok(node),
            Referent::Results(results) => results,
        };
        let [only] = results.as_slice() else {
            let message = format!("this action returns {} values, not one", results.len());
            return Err(Diagnostic::error(message).at(span));
        };
        Ok(self.done(only.at(&[]), span))
    }

    /// Elaborates an expression, and emits the calls in it.
    pub fn referent(&mut self, expr: &Expr, missing: Missing) -> Fallible<Referent> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Apply(path) => self.path(path, Moment::Now, missing, span),
            ExprKind::Old(inner) => match &inner.kind {
                ExprKind::Apply(path) if self.in_action() => {
                    self.path(path, Moment::AtEntry, missing, span)
                }
                _ => Err(Diagnostic::error("`old` has a meaning only inside an action").at(span)),
            },
            ExprKind::Member(receiver, path) => {
                let receiver = Referent::Value(self.node(receiver)?);
                let args = self.arguments(path, missing, span)?;
                self.members(receiver, &names::parts(&path.name.text), &path.name, args)
            }
            _ => self.node(expr).map(Referent::Value),
        }
    }

    fn arguments(&mut self, path: &Path, missing: Missing, span: Span) -> Fallible<Arguments> {
        let nodes = path.args.iter().map(|arg| self.node(arg));
        Ok(Arguments {
            nodes: nodes.collect::<Fallible<_>>()?,
            missing,
            implied: 0,
            parts_after: 0,
            span,
        })
    }

    fn path(
        &mut self,
        path: &Path,
        moment: Moment,
        missing: Missing,
        span: Span,
    ) -> Fallible<Referent> {
        let name = &path.name;
        self.record_use(name);
        let mut args = self.arguments(path, missing, span)?;
        let (binding, rest) = self.split_head(name)?;
        let members = rest.strip_prefix('.').map(names::parts).unwrap_or_default();
        args.parts_after = members.len();
        let head = match binding {
            Binding::Local(symbol, declared) => {
                Referent::Value(self.applied(&moment.of(&symbol), declared, &mut args)?)
            }
            Binding::Value(term) => {
                self.take(&mut args, 0, &name.text, span)?;
                Referent::Value(self.done(term, span))
            }
            Binding::Global(full, frame) => self.global(&full, frame, moment, &mut args)?,
            Binding::Broken => return Err(already_reported()),
        };
        self.members(head, &members, name, args)
    }

    /// The head of the name, and the other parts from their dot on.
    fn split_head(&self, name: &Name) -> Fallible<(Binding, String)> {
        match self.lookup(&name.text) {
            Some((Binding::Global(mut full, frame), _)) => {
                let Some(head) = names::lineage(&full).find(|name| self.is_callable(name)) else {
                    return Err(self
                        .model
                        .unless_broken(&full, || self.unknown(&full, name)));
                };
                let rest = full.split_off(head.len());
                Ok((Binding::Global(full, frame), rest))
            }
            Some(local) => Ok(local),
            None => {
                let text = &name.text;
                let message =
                    format!("`{text}` is a parameter that a `common` declaration does not have");
                Err(Diagnostic::error(message).at(name.span))
            }
        }
    }

    fn arity_of_built_in(&self, full: &str) -> Option<usize> {
        overloaded_arity(full).or_else(|| Some(self.control(full)?.arity()))
    }

    fn is_callable(&self, full: &str) -> bool {
        let model = &self.model;
        model.domain.symbols.contains_key(full)
            || model.elements.contains_key(full)
            || model.is_action(full)
            || self.arity_of_built_in(full).is_some()
            || matches!(full, "true" | "false")
    }

    /// A head that is no local, and that is named through `frame`.
    fn global(
        &mut self,
        full: &str,
        frame: FrameId,
        moment: Moment,
        args: &mut Arguments,
    ) -> Fallible<Referent> {
        let (span, implied) = (args.span, self.implied(full, frame));
        args.implied = implied.len();
        for term in implied.into_iter().rev() {
            args.nodes.push_front(self.done(term, span));
        }
        let node = if let Some(declared) = self.model.domain.symbols.get(full) {
            self.applied(&moment.of(&declared.symbol), declared.span, args)?
        } else if self.model.is_action(full) {
            return self.call(full, args, None).map(Referent::Results);
        } else if let Some(arity) = self.arity_of_built_in(full) {
            let operands = self.take(args, arity, full, span)?;
            self.overloaded(full, operands, span)?
        } else {
            self.take(args, 0, full, span)?;
            let element = self.model.elements.get(full).cloned();
            self.done(element.unwrap_or(Term::bool(full == "true")), span)
        };
        Ok(Referent::Value(node))
    }

    /// The next `wanted` arguments, for the part `name`, which is declared at `declared`.
    pub fn take(
        &mut self,
        args: &mut Arguments,
        wanted: usize,
        name: &str,
        declared: Span,
    ) -> Fallible<Vec<Node>> {
        let is_last = args.parts_after == 0;
        if is_last && args.missing == Missing::ArePlaceholders {
            for position in 0..wanted.saturating_sub(args.nodes.len()) {
                let placeholder = self.implicit_variable(&format!("X{position}"), args.span);
                args.nodes.push_back(placeholder);
            }
        }
        let given = args.nodes.len();
        if given == wanted || (given > wanted && !is_last) {
            return Ok(args.nodes.drain(..wanted).collect());
        }
        let wanted = arguments(wanted.saturating_sub(args.implied));
        let given = given.saturating_sub(args.implied);
        let message = format!("`{name}` takes {wanted}, but gets {given}");
        let mut error = Diagnostic::error(message).at(args.span);
        if declared != args.span {
            error = error.label(declared, "declared here");
        }
        Err(error)
    }

    fn applied(&mut self, symbol: &Symbol, declared: Span, args: &mut Arguments) -> Fallible<Node> {
        let own = self.take(args, symbol.domain().len(), symbol.base_name(), declared)?;
        for (arg, sort) in own.iter().zip(symbol.domain()) {
            self.expect(arg, sort, declared)?;
        }
        Ok(Node {
            form: Form::Apply(symbol.clone()),
            args: own,
            slot: self.unifier.known(symbol.range(), declared),
            span: args.span,
        })
    }

    /// Applies the fields and calls the methods with which `name` ends.
    fn members(
        &mut self,
        mut referent: Referent,
        members: &[&str],
        name: &Name,
        mut args: Arguments,
    ) -> Fallible<Referent> {
        args.implied = 1;
        for (position, member) in members.iter().enumerate() {
            args.parts_after = members.len() - 1 - position;
            let receiver = self.single(referent, args.span)?;
            let sort = self.inferred(&receiver)?;
            let Some(full) = self.member_of(sort.name(), member) else {
                let message = format!("a `{sort}` has no field or method `{member}`");
                return Err(Diagnostic::error(message).at(args.span));
            };
            self.model
                .record(|notes| notes.use_member(name, args.parts_after, &full));
            referent = self.member(&full, receiver, &mut args)?;
        }
        Ok(referent)
    }

    fn member(&mut self, full: &str, receiver: Node, args: &mut Arguments) -> Fallible<Referent> {
        if let Some(field) = self.model.domain.symbols.get(full).cloned() {
            args.nodes.push_front(receiver);
            let node = self.applied(&field.symbol, field.span, args)?;
            return Ok(Referent::Value(node));
        }
        let header = self.model.headers.get(full);
        let position = header.map_or(0, |header| header.receiver.min(args.nodes.len()));
        args.nodes.insert(position, receiver);
        self.call(full, args, Some(position)).map(Referent::Results)
    }

    /// The full name of a field or a method, which is declared inside its sort or beside it.
    pub fn member_of(&self, sort: &str, member: &str) -> Option<String> {
        let model = &self.model;
        [sort, names::split_last(sort).0]
            .into_iter()
            .map(|home| model.frames.unalias(names::join(home, member)))
            .find(|full| model.domain.symbols.contains_key(full) || model.is_action(full))
    }

    fn unknown(&self, full: &str, name: &Name) -> Diagnostic {
        let (model, text) = (&self.model, &name.text);
        let error = |message: String| Diagnostic::error(message).at(name.span);
        let unknown = error(format!("unknown name `{text}`"));
        if let Some(spelling) = ivy_word(text) {
            unknown.help(spelling)
        } else if model.domain.sorts.contains_key(full) {
            error(format!("`{text}` is a sort, not a value"))
        } else if model.hierarchy.children.contains_key(full) {
            error(format!("`{text}` is an object, not a value"))
        } else if model.frames.declared.contains(full) && !self.in_action() {
            error(format!("`{text}` is used before its declaration"))
        } else {
            suggest(unknown, self.likely_meant(text))
        }
    }

    /// A variable that differs from `text` only in case, or else the nearest name of a value.
    fn likely_meant(&self, text: &str) -> Option<&str> {
        let mut variables = self.bound.iter().chain(&self.free);
        if let Some(variable) = variables.find(|one| one.name.eq_ignore_ascii_case(text)) {
            return Some(&variable.name);
        }
        let known = itertools::chain!(
            self.locals.iter().map(|local| &local.name.text),
            self.model.domain.symbols.keys(),
            self.model.elements.keys(),
            self.model.headers.keys(),
        );
        names::nearest(text, known.map(String::as_str))
    }
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn each_part_of_a_path_takes_its_own_arguments() {
        let code = example::first_action(
            "type t
            type table = struct { has(K:t) : bool }
            individual a : t
            individual b : t
            object o(i:t) = { individual own : table }
            export action step = { assume o(a).own.has(b) }",
        );
        assert_eq!(code.replace(' ', ""), "assumehas(o.own(a),b)");
    }
}
