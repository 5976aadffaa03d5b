//! Actions and monitors: first all their headers, then their bodies.

use std::iter::zip;
use std::rc::Rc;

use super::context::{Binding, Context, Setting, variable_for};
use super::{Elaborator, Fallible, Header, repeated_parameter, suggest};
use crate::logic::{Symbol, Term, Var, VarOrigin};
use crate::model::expand::{Item, What};
use crate::model::flat::{Procedure, Step, StepKind};
use crate::model::frames::FrameId;
use crate::model::{Choice, Target, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    self, Assertion, Block, Body, DeclarationKind as Kind, Name, Param, Section, StatementKind,
    Timing,
};

/// The action of which initializers are monitors. It has no declaration.
const INIT: &str = "init";

/// Whether a monitor may leave out the last parameters and results of its action.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Formals {
    /// `before`, `after` and `implement` inherit those that they do not list.
    Inherited,
    /// A `mixin` is an action of its own, and lists them all.
    Listed,
}

impl<'a> Elaborator<'a> {
    /// Gives an action or a monitor its header.
    pub(super) fn declare_action(&mut self, item: &Item<'a>) -> Fallible<()> {
        let (What::Action(action, ..), Some(name)) = (item.what, &item.owner) else {
            return Ok(());
        };
        self.broken.insert(name.clone());
        let implicit = self.implicit_params(item);
        let mut formals: Vec<_> = implicit.iter().map(|&id| self.frames.param(id)).collect();
        let span = action.name.span;
        if action.method {
            let this = Param::new(Name::new("self", span), Some(Name::new("this", span)));
            formals.push((Rc::new(this), item.frame));
        }
        formals.extend(
            action
                .params
                .iter()
                .map(|param| (Rc::new(param.clone()), item.frame)),
        );

        let marked = formals.iter().position(|(param, _)| param.receiver);
        let params = self.declare_params(&formals, implicit.len())?;
        let mut results = Vec::new();
        for result in &action.results {
            let symbol = self.declare_result(result, &params[implicit.len()..], item.frame)?;
            results.push((result.name.clone(), symbol));
        }
        self.broken.remove(name);
        self.frames.implicit.insert(name.clone(), implicit);
        let header = Header {
            params,
            results,
            receiver: marked.unwrap_or(0),
            span,
        };
        self.headers.insert(name.clone(), header);
        Ok(())
    }

    /// The first `implicit` formals are those of objects, whose names an action's own may repeat.
    fn declare_params(
        &mut self,
        formals: &[(Rc<Param>, FrameId)],
        implicit: usize,
    ) -> Fallible<Vec<(Name, Symbol)>> {
        let mut params: Vec<(Name, Symbol)> = Vec::new();
        for (param, frame) in formals {
            let name = &param.name;
            if params
                .iter()
                .skip(implicit)
                .any(|(other, _)| other.text == name.text)
            {
                return Err(repeated_parameter(name));
            }
            let text = if name.is_variable() {
                name.text.to_lowercase()
            } else {
                name.text.clone()
            };
            let sort = self.param_sort(*frame, param)?;
            params.push((name.clone(), self.fresh(&text, Vec::new(), sort)));
        }
        Ok(params)
    }

    /// A result that is named like one of `params` is that parameter.
    fn declare_result(
        &mut self,
        result: &Param,
        params: &[(Name, Symbol)],
        frame: FrameId,
    ) -> Fallible<Symbol> {
        let (name, sort) = (&result.name, self.param_sort(frame, result)?);
        match params.iter().find(|(param, _)| param.text == name.text) {
            Some((_, symbol)) if *symbol.range() == sort => Ok(symbol.clone()),
            Some((param, _)) => {
                let message = format!("`{}` is a parameter of another sort", param.text);
                Err(Diagnostic::error(message)
                    .at(name.span)
                    .label(param.span, "declared here"))
            }
            None => Ok(self.fresh(&name.text, Vec::new(), sort)),
        }
    }

    /// The full name of the action that `name` means in this item.
    pub(super) fn action_named(&self, item: &Item<'a>, name: &Name) -> Fallible<String> {
        let full = self.frames.meaning(item.frame, &name.text);
        if self.headers.contains_key(&full) {
            return Ok(full);
        }
        Err(self.unless_broken(&full, || {
            let error = Diagnostic::error(format!("unknown action `{}`", name.text)).at(name.span);
            // The names that are invented for monitors end in a subscript.
            let written = self.headers.keys().filter(|name| !name.ends_with(']'));
            suggest(
                error,
                names::nearest(&name.text, written.map(String::as_str)),
            )
        }))
    }

    /// Ties a monitor, an implementation or an initializer to its action.
    pub(super) fn attach_monitor(&mut self, item: &Item<'a>) -> Fallible<()> {
        let (monitor, timing, watched, formals) = match (item.what, &item.owner) {
            (What::Action(action, Some(timing), _), Some(name))
                if self.headers.contains_key(name) =>
            {
                (name.clone(), timing, &action.name, Formals::Inherited)
            }
            (What::Plain(Kind::Mixin(monitor, timing, watched)), _) => (
                self.action_named(item, monitor)?,
                *timing,
                watched,
                Formals::Listed,
            ),
            _ => return Ok(()),
        };
        if watched.text == INIT {
            self.behaviour.initializers.insert(monitor);
            return Ok(());
        }
        self.broken.insert(monitor.clone());
        let action = self.action_named(item, watched)?;
        self.inherit(&monitor, &action, watched.span, formals)?;
        self.broken.remove(&monitor);
        // An implementation gives its action a place in this order too.
        let monitors = self.behaviour.monitors.entry(action.clone()).or_default();
        let implementations = &mut self.behaviour.implementations;
        if timing != Timing::Implement {
            monitors.push((timing, monitor));
        } else if let Some(other) = implementations.insert(action.clone(), monitor) {
            let error =
                Diagnostic::error(format!("`{action}` is implemented twice")).at(watched.span);
            return Err(error.label(self.headers[&other].span, "first here"));
        }
        Ok(())
    }

    /// Holds a monitor's header against its action's, and completes it from there.
    fn inherit(
        &mut self,
        monitor: &str,
        action: &str,
        span: Span,
        formals: Formals,
    ) -> Fallible<()> {
        let (mut own, theirs) = (self.headers[monitor].clone(), self.headers[action].clone());
        let mismatch = |what: &str| {
            Err(Diagnostic::error(format!("this monitor {what} `{action}`"))
                .at(span)
                .label(theirs.span, "the action"))
        };
        let (params, results) = (own.params.len(), own.results.len());
        if params > theirs.params.len() || results > theirs.results.len() {
            return mismatch("has more parameters or results than");
        }
        let has_fewer = params < theirs.params.len() || results < theirs.results.len();
        if has_fewer && formals == Formals::Listed {
            return mismatch("has fewer parameters or results than");
        }
        if params < self.frames.implicit[action].len() {
            return mismatch("must name the parameters of the object of");
        }
        let pairs = zip(&own.params, &theirs.params).chain(zip(&own.results, &theirs.results));
        for ((name, own), (_, theirs)) in pairs {
            if own.range() != theirs.range() {
                return mismatch(&format!("gives `{}` another sort than", name.text));
            }
        }
        own.params.extend_from_slice(&theirs.params[params..]);
        own.results.extend_from_slice(&theirs.results[results..]);
        self.headers.insert(monitor.to_owned(), own);
        Ok(())
    }

    /// Elaborates the body of an action or a monitor.
    pub(super) fn define_action(&mut self, item: &Item<'a>) -> Fallible<()> {
        let (What::Action(action, ..), Some(name)) = (item.what, &item.owner) else {
            return Ok(());
        };
        let header = match self.headers.get(name) {
            Some(header) if !self.broken.contains(name) => header.clone(),
            _ => return Ok(()),
        };
        let is_initializer = self.behaviour.initializers.contains(name);
        let implicit = self.frames.implicit[name].len().min(header.params.len());
        let mut cx = Context::of(self, item)?;
        cx.setting = if is_initializer && !header.params.is_empty() {
            Setting::InitializerForAll
        } else {
            Setting::Action
        };
        cx.bind_formals(&header, implicit);
        let body = cx.nested(|cx| cx.body(action, item.block(), &header))?;
        cx.model.compared.extend(cx.compared);
        let [params, results] = [header.params, header.results]
            .map(|formals| formals.into_iter().map(|(_, symbol)| symbol).collect());
        let procedure = Procedure {
            name: name.clone(),
            params,
            results,
            body,
            span: item.span,
        };
        self.confirm_suspects(&procedure);
        self.behaviour.procedures.insert(name.clone(), procedure);
        if action.exported {
            self.behaviour.exports.insert(name.clone());
        }
        Ok(())
    }

    /// Warns of each variable that is named like a parameter which the procedure never uses.
    fn confirm_suspects(&mut self, procedure: &Procedure) {
        if self.suspects.is_empty() {
            return;
        }
        let used = Term::symbols_of(procedure.steps().into_iter().flat_map(Step::terms));
        for (param, warning) in self.suspects.drain(..) {
            if procedure.params.contains(&param) && !used.contains(&param) {
                self.warnings.push(warning);
            }
        }
    }
}

impl Context<'_, '_> {
    /// An initializer runs for all values of its parameters at once, so they are placeholders
    /// there. The first `implicit` parameters are those of the objects around the action.
    fn bind_formals(&mut self, header: &Header, implicit: usize) {
        let (of_objects, own) = header.params.split_at(implicit);
        if self.setting == Setting::InitializerForAll {
            for ((name, symbol), position) in own.iter().zip(of_objects.len()..) {
                let origin = VarOrigin::ObjectParameter(position);
                let placeholder = variable_for(&name.text, origin, symbol.range().clone());
                self.bind_to(name, Binding::Value(placeholder.term()));
            }
        } else {
            for ((_, value), (_, symbol)) in zip(&mut self.implicit, of_objects) {
                *value = symbol.at(&[]);
            }
            for (name, symbol) in own {
                self.bind(name, symbol);
            }
        }
        for (name, symbol) in &header.results {
            // A result that is also a parameter is one name to the author, declared by the
            // parameter.
            let param = own
                .iter()
                .find(|(param, other)| other == symbol && param.text == name.text);
            let declared = param.map_or(name, |(param, _)| param);
            self.bind_to(declared, Binding::Local(symbol.clone(), name.span));
            self.model
                .record(|notes| notes.use_local(name, declared.span, None));
        }
    }

    fn body(
        &mut self,
        action: &ast::Action,
        block: Option<&Block>,
        header: &Header,
    ) -> Fallible<()> {
        let subject = self.span;
        match (block, &action.body) {
            (Some(block), _) => return self.guarded(block, subject),
            (None, Body::Native) => self.emit(StepKind::Native),
            (None, Body::Crash) => self.crash(header)?,
            (None, _) => {}
        }
        if let Choice::System(hole) = self.choice(subject, &[])? {
            let error = Diagnostic::error("a guard needs an action with a body in braces");
            return Err(error.at(hole.marker()));
        }
        Ok(())
    }

    /// B's guard, if there is one, stands after the guards that the author wrote.
    fn guarded(&mut self, block: &Block, subject: Span) -> Fallible<()> {
        let is_guard = |statement: &&ast::Statement| {
            matches!(
                statement.kind,
                StatementKind::Assume(_) | StatementKind::Assert(Assertion::Require, _)
            )
        };
        let leading = block.statements.iter().take_while(is_guard).count();
        let (guards, rest) = block.statements.split_at(leading);
        self.statements(guards);
        self.span = subject;
        let at = match guards.last() {
            Some(last) => last.semicolon.unwrap_or(last.span).end,
            None => block.span.start + 1,
        };
        let place = Span {
            start: at,
            end: at,
            ..subject
        };
        if let choice @ Choice::System(_) = self.guard(place)? {
            self.emit(StepKind::Guard(choice));
        }
        self.statements(rest);
        Ok(())
    }

    /// `action a = *` forgets the state of its object, at the entries that its parameters select.
    fn crash(&mut self, header: &Header) -> Fallible<()> {
        let selected: Vec<Term> = header
            .params
            .iter()
            .map(|(_, param)| param.at(&[]))
            .collect();
        for symbol in self.state_of_object() {
            let leading = symbol.domain().iter().take(selected.len());
            if !leading.eq(selected.iter().map(Term::sort)) {
                let message = format!(
                    "`{}` does not take this action's parameters, so it cannot be forgotten",
                    symbol.name()
                );
                return Err(Diagnostic::error(message).at(self.span));
            }
            let mut args = selected.clone();
            args.extend(symbol.params()[selected.len()..].iter().map(Var::term));
            let target = Target { symbol, args };
            self.emit(StepKind::Choose(target, Choice::Environment));
        }
        Ok(())
    }

    /// The symbols in the object at hand that are not defined, apart from its specification.
    fn state_of_object(&self) -> Vec<Symbol> {
        let Elaborator {
            frames,
            hierarchy,
            domain,
            ..
        } = &*self.model;
        let is_specification = |member: &str| {
            names::split_last(member).1 == "spec" || hierarchy.is_in(member, Section::Specification)
        };
        let mut pending = vec![&frames.get(self.frame).prefix];
        let mut state = Vec::new();
        while let Some(name) = pending.pop() {
            let members = hierarchy.children.get(name).into_iter().flatten();
            pending.extend(members.filter(|member| !is_specification(member)));
            if let Some(declared) = domain.symbols.get(name)
                && !domain.is_defined(&declared.symbol)
            {
                state.push(declared.symbol.clone());
            }
        }
        state
    }
}
