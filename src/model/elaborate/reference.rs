//! What a path such as `net.queue(x).head` refers to: symbols, fields, and calls of actions and methods.

use std::collections::VecDeque;

use super::Fallible;
use super::context::{Binding, Context};
use super::term::{Form, Node};
use crate::logic::{Sort, Symbol, Term};
use crate::model::expand::{FrameId, arguments};
use crate::model::flat::{self, StepKind, points_to};
use crate::model::names;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, ExprKind, Path};
use crate::syntax::ivy_word;

pub enum Referent {
    Value(Node),
    /// The locals that hold what a call returned.
    Results(Vec<Symbol>),
}

/// The arguments of a path. Each part takes what it needs from the front, and the last takes the rest.
struct Supply {
    args: VecDeque<Node>,
    /// Whether missing arguments at the end are placeholders, as on both sides of `r := s`.
    padded: bool,
    span: Span,
}

impl Context<'_, '_> {
    pub fn value(&mut self, expr: &Expr, padded: bool) -> Fallible<Node> {
        let referent = self.referent(expr, padded)?;
        self.single(referent, expr.span)
    }

    fn single(&mut self, referent: Referent, span: Span) -> Fallible<Node> {
        match referent {
            Referent::Value(node) => Ok(node),
            Referent::Results(results) => match results.as_slice() {
                [only] => Ok(self.done(only.at(&[]), span)),
                _ => Err(Diagnostic::error(format!(
                    "this action returns {} values, not one",
                    results.len()
                ))
                .at(span)),
            },
        }
    }

    pub fn referent(&mut self, expr: &Expr, padded: bool) -> Fallible<Referent> {
        match &expr.kind {
            ExprKind::Apply(path) => self.path(path, false, padded, expr.span),
            ExprKind::Old(inner) => match &inner.kind {
                ExprKind::Apply(path) if self.in_action => self.path(path, true, padded, expr.span),
                _ => Err(
                    Diagnostic::error("`old` has a meaning only inside an action").at(expr.span),
                ),
            },
            ExprKind::Member(receiver, path) => {
                let receiver = Referent::Value(self.node(receiver)?);
                let mut supply = self.supply(path, padded, expr.span)?;
                self.members(receiver, &names::parts(&path.name.text), &mut supply)
            }
            _ => self.node(expr).map(Referent::Value),
        }
    }

    fn supply(&mut self, path: &Path, padded: bool, span: Span) -> Fallible<Supply> {
        Ok(Supply {
            args: path
                .args
                .iter()
                .map(|arg| self.node(arg))
                .collect::<Fallible<_>>()?,
            padded,
            span,
        })
    }

    fn path(&mut self, path: &Path, old: bool, padded: bool, span: Span) -> Fallible<Referent> {
        let mut supply = self.supply(path, padded, span)?;
        let Some((binding, rest)) = self.lookup(&path.name.text) else {
            let message = format!(
                "`{}` is a parameter that a `common` declaration does not have",
                path.name.text
            );
            return Err(Diagnostic::error(message).at(path.name.span));
        };
        let (head, rest) = match binding {
            Binding::Local(symbol, origin) => {
                let symbol = if old { flat::old(&symbol) } else { symbol };
                (
                    Referent::Value(self.applied(
                        &symbol,
                        origin,
                        &mut supply,
                        0,
                        rest.is_empty(),
                    )?),
                    rest,
                )
            }
            Binding::Value(term) => {
                self.take(&mut supply, &path.name.text, (0, 0), rest.is_empty(), span)?;
                (Referent::Value(self.done(term, span)), rest)
            }
            Binding::Global(full, frame) => {
                let Some(found) = names::lineage(&full).find(|name| self.is_callable(name)) else {
                    return Err(self.unknown(&full, path));
                };
                (
                    self.global(found, frame, old, &mut supply, found == full)?,
                    full[found.len()..].to_owned(),
                )
            }
        };
        self.members(
            head,
            &rest.strip_prefix('.').map(names::parts).unwrap_or_default(),
            &mut supply,
        )
    }

    fn is_callable(&self, full: &str) -> bool {
        let model = &self.model;
        model.domain.symbols.contains_key(full)
            || model.elements.contains_key(full)
            || model.is_action(full)
            || Self::overloaded_arity(full).is_some()
            || matches!(full, "true" | "false")
    }

    fn global(
        &mut self,
        full: &str,
        frame: FrameId,
        old: bool,
        supply: &mut Supply,
        last: bool,
    ) -> Fallible<Referent> {
        let (span, implied) = (supply.span, self.implied(full, frame));
        for term in implied.iter().rev() {
            supply.args.push_front(self.done(term.clone(), span));
        }
        let node = if let Some(declared) = self.model.domain.symbols.get(full) {
            let symbol = if old {
                flat::old(&declared.symbol)
            } else {
                declared.symbol.clone()
            };
            self.applied(&symbol, declared.span, supply, implied.len(), last)?
        } else if self.model.is_action(full) {
            return self.call(full, supply, implied.len(), None, last);
        } else if let Some(arity) = Self::overloaded_arity(full) {
            let args = self.take(supply, full, (arity, 0), last, span)?;
            self.overloaded(full, args, span)?
        } else {
            self.take(supply, full, (0, 0), last, span)?;
            let element = self.model.elements.get(full).cloned();
            self.done(element.unwrap_or(Term::bool(full == "true")), span)
        };
        Ok(Referent::Value(node))
    }

    /// The next `wanted` arguments, of which the author did not write the first `implied`.
    fn take(
        &mut self,
        supply: &mut Supply,
        name: &str,
        (wanted, implied): (usize, usize),
        last: bool,
        origin: Span,
    ) -> Fallible<Vec<Node>> {
        if last && supply.padded {
            for position in 0..wanted.saturating_sub(supply.args.len()) {
                supply
                    .args
                    .push_back(self.implicit_variable(&format!("X{position}"), supply.span));
            }
        }
        let given = supply.args.len();
        if given < wanted || (last && given > wanted) {
            let (wanted, given) = (
                arguments(wanted.saturating_sub(implied)),
                given.saturating_sub(implied),
            );
            let error = Diagnostic::error(format!("`{name}` takes {wanted}, but gets {given}"))
                .at(supply.span);
            return Err(if origin == supply.span {
                error
            } else {
                error.label(origin, "declared here")
            });
        }
        Ok(supply.args.drain(..wanted).collect())
    }

    fn applied(
        &mut self,
        symbol: &Symbol,
        origin: Span,
        supply: &mut Supply,
        implied: usize,
        last: bool,
    ) -> Fallible<Node> {
        let args = self.take(
            supply,
            symbol.base_name(),
            (symbol.domain().len(), implied),
            last,
            origin,
        )?;
        for (arg, sort) in args.iter().zip(symbol.domain()) {
            self.expect(arg, sort, origin)?;
        }
        let slot = self.unifier.known(symbol.range(), origin);
        Ok(Node {
            form: Form::Apply(symbol.clone()),
            args,
            slot,
            span: supply.span,
        })
    }

    fn members(
        &mut self,
        mut referent: Referent,
        members: &[&str],
        supply: &mut Supply,
    ) -> Fallible<Referent> {
        for (position, member) in members.iter().enumerate() {
            let last = position + 1 == members.len();
            let receiver = self.single(referent, supply.span)?;
            let sort = self.inferred(&receiver)?;
            let Some(full) = self.member_of(sort.name(), member) else {
                let error =
                    Diagnostic::error(format!("a `{sort}` has no field or method `{member}`"));
                return Err(error.at(supply.span));
            };
            referent = match self.model.domain.symbols.get(&full) {
                Some(declared) => {
                    supply.args.push_front(receiver);
                    Referent::Value(self.applied(
                        &declared.symbol.clone(),
                        declared.span,
                        supply,
                        1,
                        last,
                    )?)
                }
                None => {
                    let key = self
                        .model
                        .headers
                        .get(&full)
                        .map_or(0, |header| header.receiver)
                        .min(supply.args.len());
                    supply.args.insert(key, receiver);
                    self.call(&full, supply, 1, Some(key), last)?
                }
            };
        }
        Ok(referent)
    }

    /// A member is declared inside its sort or beside it.
    fn member_of(&self, sort: &str, member: &str) -> Option<String> {
        let candidates = [sort, names::split_last(sort).0]
            .map(|home| self.model.frames.unalias(names::join(home, member)));
        candidates
            .into_iter()
            .find(|full| self.model.domain.symbols.contains_key(full) || self.model.is_action(full))
    }

    fn call(
        &mut self,
        action: &str,
        supply: &mut Supply,
        implied: usize,
        receiver: Option<usize>,
        last: bool,
    ) -> Fallible<Referent> {
        let (Some(header), Some(_)) = (self.model.headers.get(action).cloned(), &self.code) else {
            return Err(self.model.unless_broken(action, || {
                let error = Diagnostic::error(format!("the action `{action}` cannot be called here")).at(supply.span);
                error.help("calls may stand only in statements, and not in the test of a `while` or an `if some`")
            }));
        };
        supply.padded = false;
        let nodes = self.take(
            supply,
            action,
            (header.params.len(), implied),
            last,
            header.span,
        )?;
        let mut args = Vec::new();
        for (node, (name, param)) in nodes.iter().zip(&header.params) {
            let arg = self.coerced(node, param.range(), name.span)?;
            if let Some(var) = arg.free_vars().first() {
                self.refuse_variable(self.stray_variable(
                    var,
                    node.span,
                    "is free in the argument of a call",
                ))?;
            }
            args.push(arg);
        }
        let sorts = header
            .results
            .iter()
            .map(|(name, result)| (&name.text, result.range().clone()));
        let results: Vec<Symbol> = sorts
            .map(|(name, sort)| self.temporary(name, Vec::new(), sort))
            .collect();
        let variants =
            receiver.and_then(|key| self.model.domain.sorts.get(args.get(key)?.sort().name()));
        let variants = variants
            .map(|info| info.variants.clone())
            .unwrap_or_default();
        self.dispatch(action, &args, &results, receiver.unwrap_or(0), &variants)?;
        Ok(Referent::Results(results))
    }

    /// Calls the method of the variant that the receiver is of, if that has its own.
    fn dispatch(
        &mut self,
        action: &str,
        args: &[Term],
        results: &[Symbol],
        key: usize,
        variants: &[Sort],
    ) -> Fallible<()> {
        let Some((variant, others)) = variants.split_last() else {
            self.emit(StepKind::Call(
                action.to_owned(),
                args.to_vec(),
                results.to_vec(),
            ));
            return Ok(());
        };
        let own = self
            .member_of(variant.name(), names::split_last(action).1)
            .filter(|own| own != action);
        let Some((own, header)) =
            own.and_then(|own| Some((own.clone(), self.model.headers.get(&own)?.clone())))
        else {
            return self.dispatch(action, args, results, key, others);
        };
        let this = self.temporary("self", Vec::new(), variant.clone());
        let mut own_args = args.to_vec();
        own_args[key] = this.at(&[]);
        if !own_args
            .iter()
            .map(Term::sort)
            .eq(header.params.iter().map(|(_, param)| param.range()))
            || header.results.len() != results.len()
        {
            let error = Diagnostic::error(format!(
                "`{own}` does not have the parameters and results of `{action}`"
            ));
            return Err(error.at(self.span).label(header.span, "declared here"));
        }
        let then = self.nested(|cx| {
            let sorts = header
                .results
                .iter()
                .map(|(_, result)| result.range().clone());
            let returned: Vec<Symbol> = sorts
                .map(|sort| cx.temporary("result", Vec::new(), sort))
                .collect();
            cx.emit(StepKind::Call(own, own_args, returned.clone()));
            results
                .iter()
                .zip(&returned)
                .try_for_each(|(result, value)| {
                    let value = cx.done(value.at(&[]), cx.span);
                    let value = cx.coerced(&value, result.range(), header.span)?;
                    cx.write(&result.at(&[]), &value)
                })
        })?;
        let otherwise = self.nested(|cx| cx.dispatch(action, args, results, key, others))?;
        let test = points_to(args[key].sort(), variant).apply([args[key].clone(), this.at(&[])]);
        self.emit_some(&[this], (test.clone(), test), then, otherwise);
        Ok(())
    }

    /// The node as a term of `sort`, to which a value of one of its variants is widened.
    pub fn coerced(&mut self, node: &Node, sort: &Sort, origin: Span) -> Fallible<Term> {
        let variants = self
            .model
            .domain
            .sorts
            .get(sort.name())
            .map_or(&[][..], |info| &info.variants);
        if !self
            .unifier
            .sort(node.slot)
            .is_some_and(|found| variants.contains(found))
        {
            self.expect(node, sort, origin)?;
            return self.finish(node);
        }
        let value = self.finish(node)?;
        let domain = value
            .free_vars()
            .iter()
            .map(|var| var.sort.clone())
            .collect();
        let widened = self
            .temporary("widened", domain, sort.clone())
            .at(value.free_vars());
        self.emit(StepKind::Assume(
            points_to(sort, value.sort())
                .apply([widened.clone(), value])
                .closed(),
        ));
        Ok(widened)
    }

    fn unknown(&self, full: &str, path: &Path) -> Diagnostic {
        let (model, name) = (&self.model, &path.name);
        model.unless_broken(full, || {
            let (text, error) = (&name.text, |message: String| {
                Diagnostic::error(message).at(name.span)
            });
            if let Some(spelling) = ivy_word(text) {
                return error(format!("unknown name `{text}`")).help(spelling);
            } else if model.domain.sorts.contains_key(full) {
                return error(format!("`{text}` is a sort, not a value"));
            } else if model.hierarchy.children.contains_key(full) {
                return error(format!("`{text}` is an object, not a value"));
            } else if model.frames.declared.contains(full) && !self.in_action {
                return error(format!("`{text}` is used before its declaration"));
            }
            let globals = model
                .domain
                .symbols
                .keys()
                .chain(model.elements.keys())
                .chain(model.headers.keys());
            let known = self
                .locals
                .iter()
                .map(|(local, _)| local)
                .chain(globals)
                .map(String::as_str);
            let variables = self
                .bound
                .iter()
                .chain(&self.free)
                .map(|variable| variable.name.as_str());
            let twin = variables
                .into_iter()
                .find(|variable| variable.eq_ignore_ascii_case(text));
            match twin.or_else(|| names::nearest(text, known)) {
                Some(near) => {
                    error(format!("unknown name `{text}`")).help(format!("did you mean `{near}`?"))
                }
                None => error(format!("unknown name `{text}`")),
            }
        })
    }
}
