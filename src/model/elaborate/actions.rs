//! Actions and monitors: first all their headers, then their bodies.

use super::context::Context;
use super::{Elaborator, Fallible, Header};
use crate::logic::{Symbol, Term, Var, VarOrigin};
use crate::model::expand::{Item, What};
use crate::model::flat::{Procedure, Step, StepKind};
use crate::model::{Choice, Target, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    self, Assertion, Block, Body, DeclarationKind as Kind, Name, Param, Section, StatementKind,
    Timing,
};

pub const INIT: &str = "init";

impl<'a> Elaborator<'a> {
    pub(super) fn define_actions(&mut self, items: &[Item<'a>]) {
        self.each(items, Self::declare_action);
        self.each(items, Self::attach_monitor);
        self.each(items, Self::define_action);
    }

    fn declare_action(&mut self, item: &Item<'a>) -> Fallible<()> {
        let (What::Action(action, ..), Some(name)) = (item.what, &item.owner) else {
            return Ok(());
        };
        self.broken.insert(name.clone());
        let implicit = self.implicit_params(item);
        let this = Param::new(
            Name::new("self", action.name.span),
            Some(Name::new("this", action.name.span)),
        );
        let own = action
            .method
            .then_some(&this)
            .into_iter()
            .chain(&action.params)
            .map(|param| (param.clone().into(), item.frame));
        let formals: Vec<_> = implicit
            .iter()
            .map(|&id| self.frames.param(id))
            .chain(own)
            .collect();
        let receiver = formals
            .iter()
            .position(|(param, _)| param.receiver)
            .unwrap_or(0);
        let mut header = Header {
            params: Vec::new(),
            results: Vec::new(),
            receiver,
            span: action.name.span,
        };
        for (position, (param, frame)) in formals.into_iter().enumerate() {
            if header.params[implicit.len().min(position)..]
                .iter()
                .any(|(other, _)| other.text == param.name.text)
            {
                return Err(Diagnostic::error(format!(
                    "the parameter `{}` is repeated",
                    param.name.text
                ))
                .at(param.name.span));
            }
            let text = if param.name.is_variable() {
                param.name.text.to_lowercase()
            } else {
                param.name.text.clone()
            };
            header.params.push((
                param.name.clone(),
                self.fresh(&text, Vec::new(), self.param_sort(frame, &param)?),
            ));
        }
        for result in &action.results {
            let sort = self.param_sort(item.frame, result)?;
            let symbol = match header.params[implicit.len()..]
                .iter()
                .find(|(param, _)| param.text == result.name.text)
            {
                Some((_, symbol)) if *symbol.range() == sort => symbol.clone(),
                Some((param, _)) => {
                    let error = Diagnostic::error(format!(
                        "`{}` is a parameter of another sort",
                        param.text
                    ));
                    return Err(error
                        .at(result.name.span)
                        .label(param.span, "declared here"));
                }
                None => self.fresh(&result.name.text, Vec::new(), sort),
            };
            header.results.push((result.name.clone(), symbol));
        }
        self.broken.remove(name);
        self.frames.implicit.insert(name.clone(), implicit);
        self.headers.insert(name.clone(), header);
        Ok(())
    }

    pub(super) fn action_named(&self, item: &Item<'a>, name: &Name) -> Fallible<String> {
        let full = self.frames.meaning(item.frame, &name.text);
        if self.headers.contains_key(&full) {
            return Ok(full);
        }
        Err(self.unless_broken(&full, || {
            let error = Diagnostic::error(format!("unknown action `{}`", name.text)).at(name.span);
            match names::nearest(
                &name.text,
                self.headers
                    .keys()
                    .map(String::as_str)
                    .filter(|name| !name.ends_with(']')),
            ) {
                Some(near) => error.help(format!("did you mean `{near}`?")),
                None => error,
            }
        }))
    }

    fn attach_monitor(&mut self, item: &Item<'a>) -> Fallible<()> {
        let (monitor, timing, watched) = match (item.what, &item.owner) {
            (What::Action(action, Some(timing), _), Some(name))
                if self.headers.contains_key(name) =>
            {
                (name.clone(), timing, &action.name)
            }
            (What::Plain(Kind::Mixin(monitor, timing, watched)), _) => {
                (self.action_named(item, monitor)?, *timing, watched)
            }
            _ => return Ok(()),
        };
        if watched.text == INIT {
            self.behaviour.initializers.insert(monitor);
            return Ok(());
        }
        self.broken.insert(monitor.clone());
        let action = self.action_named(item, watched)?;
        self.inherit(
            &monitor,
            &action,
            watched.span,
            matches!(item.what, What::Action(..)),
        )?;
        self.broken.remove(&monitor);
        let monitors = self.behaviour.monitors.entry(action.clone()).or_default();
        if timing != Timing::Implement {
            monitors.push((timing, monitor));
        } else if let Some(other) = self
            .behaviour
            .implementations
            .insert(action.clone(), monitor)
        {
            let error =
                Diagnostic::error(format!("`{action}` is implemented twice")).at(watched.span);
            return Err(error.label(self.headers[&other].span, "first here"));
        }
        Ok(())
    }

    /// A monitor takes the parameters and results that it does not list from its action. A `mixin` lists them all.
    fn inherit(&mut self, monitor: &str, action: &str, span: Span, inherits: bool) -> Fallible<()> {
        let (mut own, theirs) = (self.headers[monitor].clone(), self.headers[action].clone());
        let mismatch = |what: String| {
            Diagnostic::error(format!("this monitor {what} `{action}`"))
                .at(span)
                .label(theirs.span, "the action")
        };
        if own.params.len() > theirs.params.len() || own.results.len() > theirs.results.len() {
            return Err(mismatch("has more parameters or results than".to_owned()));
        }
        if !inherits
            && (own.params.len(), own.results.len()) != (theirs.params.len(), theirs.results.len())
        {
            return Err(mismatch("has fewer parameters or results than".to_owned()));
        }
        if own.params.len() < self.frames.implicit[action].len() {
            return Err(mismatch(
                "must name the parameters of the object of".to_owned(),
            ));
        }
        let pairs = own
            .params
            .iter()
            .zip(&theirs.params)
            .chain(own.results.iter().zip(&theirs.results));
        if let Some(((name, _), _)) = pairs
            .into_iter()
            .find(|((_, a), (_, b))| a.range() != b.range())
        {
            return Err(mismatch(format!("gives `{}` another sort than", name.text)));
        }
        own.params
            .extend_from_slice(&theirs.params[own.params.len()..]);
        own.results
            .extend_from_slice(&theirs.results[own.results.len()..]);
        self.headers.insert(monitor.to_owned(), own);
        Ok(())
    }

    fn define_action(&mut self, item: &Item<'a>) -> Fallible<()> {
        let (What::Action(action, _, second_half), Some(name)) = (item.what, &item.owner) else {
            return Ok(());
        };
        let Some(header) = self
            .headers
            .get(name)
            .filter(|_| !self.broken.contains(name))
            .cloned()
        else {
            return Ok(());
        };
        let (implicit, initializer) = (
            self.frames.implicit[name].clone(),
            self.behaviour.initializers.contains(name),
        );
        let runs_for_all = initializer && !header.params.is_empty();
        let mut cx = Context {
            in_action: true,
            runs_for_all,
            ..Context::of(self, item)?
        };
        for (position, (name, symbol)) in header.params.iter().enumerate() {
            // An initializer runs for all values of its parameters at once.
            let placeholder = || {
                super::context::variable_for(
                    &name.text,
                    VarOrigin::ObjectParameter(position),
                    symbol.range().clone(),
                )
                .term()
            };
            match (position < implicit.len(), initializer) {
                (true, true) => {}
                (true, false) => cx.implicit[position].1 = symbol.at(&[]),
                (false, true) => cx.locals.push((
                    name.text.clone(),
                    super::context::Binding::Value(placeholder()),
                )),
                (false, false) => cx.bind(name, symbol),
            }
        }
        header
            .results
            .iter()
            .for_each(|(name, symbol)| cx.bind(name, symbol));
        let body = cx.nested(|cx| cx.body(action, second_half, &header))?;
        cx.model.compared.extend(cx.compared);
        let symbols =
            |formals: &[(Name, Symbol)]| formals.iter().map(|(_, symbol)| symbol.clone()).collect();
        let procedure = Procedure {
            name: name.clone(),
            params: symbols(&header.params),
            results: symbols(&header.results),
            body,
            span: item.span,
        };
        if !self.suspects.is_empty() {
            let used = Term::symbols_of(procedure.steps().into_iter().flat_map(Step::terms));
            let unused = |(param, _): &(Symbol, _)| {
                procedure.params.contains(param) && !used.contains(param)
            };
            self.warnings.extend(
                self.suspects
                    .drain(..)
                    .filter(unused)
                    .map(|(_, warning)| warning),
            );
        }
        self.behaviour.procedures.insert(name.clone(), procedure);
        if action.exported {
            self.behaviour.exports.insert(name.clone());
        }
        Ok(())
    }
}

impl Context<'_, '_> {
    fn body(
        &mut self,
        action: &ast::Action,
        second_half: Option<&Block>,
        header: &Header,
    ) -> Fallible<()> {
        let subject = self.span;
        match (second_half.or(action.block()), &action.body) {
            (Some(block), _) => return self.guarded(block, subject),
            (None, Body::Native) => self.emit(StepKind::Native),
            (None, Body::Crash) => self.crash(header)?,
            (None, _) => {}
        }
        match self.choice(subject, &[])? {
            Choice::System(hole) => Err(Diagnostic::error(
                "a guard needs an action with a body in braces",
            )
            .at(hole.marker())),
            _ => Ok(()),
        }
    }

    /// B's guard, if there is one, stands after the guards that the author wrote.
    fn guarded(&mut self, block: &Block, subject: Span) -> Fallible<()> {
        let is_guard = |kind: &_| {
            matches!(
                kind,
                StatementKind::Assume(_) | StatementKind::Assert(Assertion::Require, _)
            )
        };
        let (guards, rest) = block.statements.split_at(
            block
                .statements
                .iter()
                .take_while(|next| is_guard(&next.kind))
                .count(),
        );
        self.statements(guards);
        self.span = subject;
        let at = guards.last().map_or(block.span.start + 1, |last| {
            last.semicolon.unwrap_or(last.span).end
        });
        if let choice @ Choice::System(_) = self.guard(Span {
            start: at,
            end: at,
            ..subject
        })? {
            self.emit(StepKind::Guard(choice));
        }
        self.statements(rest);
        Ok(())
    }

    /// Forgets the state of the action's object, apart from its specification.
    fn crash(&mut self, header: &Header) -> Fallible<()> {
        let model = &self.model;
        let mut objects = vec![&model.frames.get(self.frame).prefix];
        let mut forgotten = Vec::new();
        while let Some(name) = objects.pop() {
            let members = model.hierarchy.children.get(name).into_iter().flatten();
            objects.extend(members.filter(|member| {
                names::split_last(member).1 != "spec"
                    && !model.hierarchy.is_in(member, Section::Specification)
            }));
            forgotten.extend(
                model
                    .domain
                    .symbols
                    .get(name)
                    .map(|declared| declared.symbol.clone()),
            );
        }
        forgotten.retain(|symbol| {
            model
                .domain
                .definitions
                .iter()
                .all(|defining| defining.it.symbol != *symbol)
        });
        for symbol in forgotten {
            let mut args: Vec<Term> = header
                .params
                .iter()
                .map(|(_, param)| param.at(&[]))
                .collect();
            if !symbol
                .domain()
                .iter()
                .take(args.len())
                .eq(args.iter().map(Term::sort))
            {
                let message = format!(
                    "`{}` does not take this action's parameters, so it cannot be forgotten",
                    symbol.name()
                );
                return Err(Diagnostic::error(message).at(self.span));
            }
            args.extend(symbol.params()[args.len()..].iter().map(Var::term));
            self.emit(StepKind::Choose(
                Target { symbol, args },
                Choice::Environment,
            ));
        }
        Ok(())
    }
}
