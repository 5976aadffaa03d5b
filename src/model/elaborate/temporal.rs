//! Temporal operators, and the terms by which a liveness proof speaks of its monitor.

use super::Fallible;
use super::context::{Context, Tense};
use super::term::{Form, Node};
use crate::logic::{Kind, Modality, Sort, Term, Track, Var};
use crate::model::Control;
use crate::model::expand::arguments;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, Name, Param, Temporal};

impl Context<'_, '_> {
    pub fn temporal(&mut self, temporal: &Temporal, span: Span) -> Fallible<Node> {
        let (needed, message) = match temporal {
            Temporal::Binder { .. } => (
                Tense::Monitor,
                "only what is given to a tactic such as `l2s` may use a `$`",
            ),
            _ => (
                Tense::Run,
                "only a `temporal` property or axiom may use this operator",
            ),
        };
        if self.tense < needed {
            return Err(Diagnostic::error(message).at(span));
        }
        let (modality, args) = match temporal {
            Temporal::Globally(body) => (Modality::Globally, vec![self.boolean(body)?]),
            Temporal::Eventually(body) => (Modality::Eventually, vec![self.boolean(body)?]),
            Temporal::When {
                occurrence,
                value,
                condition,
            } => (
                Modality::When(*occurrence),
                vec![self.node(value)?, self.boolean(condition)?],
            ),
            Temporal::Binder {
                name,
                params,
                body,
                args,
            } => {
                return self.binder(name, params, body, args, span);
            }
        };
        Ok(Node {
            form: Form::Temporal(modality),
            slot: args[0].slot,
            args,
            span,
        })
    }

    /// `($name params. body)(args)`
    fn binder(
        &mut self,
        name: &Name,
        params: &[Param],
        body: &Expr,
        args: &[Expr],
        span: Span,
    ) -> Fallible<Node> {
        let tracks = [
            Track::Saved,
            Track::Awaited,
            Track::Initial,
            Track::Globally,
        ];
        let is_named = |track: &Track| Modality::Tracked(*track).word() == name.text;
        let form = match (tracks.into_iter().find(is_named), name.text.as_str()) {
            (Some(track), _) => Form::Tracked(track, params.len()),
            (_, "was") if params.is_empty() => Form::Was,
            (_, "happened") if params.is_empty() => Form::Happened,
            (_, word @ ("was" | "happened")) => {
                return Err(Diagnostic::error(format!("`${word}` takes no parameters")).at(span));
            }
            (_, word) => {
                let error = Diagnostic::error(format!("there is no `${word}`")).at(name.span);
                return Err(error.help(
                    "there are `$l2s_s`, `$l2s_w`, `$l2s_g`, `$l2s_init`, `$was` and `$happened`",
                ));
            }
        };
        if params.len() != args.len() {
            let (wanted, given) = (arguments(params.len()), args.len());
            return Err(
                Diagnostic::error(format!("this takes {wanted}, but gets {given}")).at(span),
            );
        }
        let actuals: Vec<Node> = args
            .iter()
            .map(|arg| self.node(arg))
            .collect::<Fallible<_>>()?;
        let outer = self.bound.len();
        let formals: Fallible<Vec<Node>> =
            params.iter().map(|own| self.bind_variable(own)).collect();
        let body = self.node(body);
        self.bound.truncate(outer);
        let (formals, body) = (formals?, body?);
        for (actual, formal) in actuals.iter().zip(&formals) {
            self.unifier.unify(actual.slot, formal.slot, actual.span)?;
        }
        if !matches!(form, Form::Tracked(Track::Saved | Track::Initial, _)) {
            self.expect(&body, &Sort::bool(), name.span)?;
        }
        let slot = body.slot;
        Ok(Node {
            form,
            args: [formals, actuals, vec![body]].concat(),
            slot,
            span,
        })
    }

    /// The part of the monitor that this name means here, unless the model declares the name. Code
    /// may add to the domain, to say that more is finite.
    pub fn control(&self, name: &str) -> Option<Control> {
        Control::named(name).filter(|control| {
            self.tense == Tense::Monitor || (*control == Control::Domain && self.in_action())
        })
    }
}

/// The term of a node that [`Context::temporal`] has made.
pub fn finished(form: &Form, args: &[Term]) -> Term {
    let is_saved = Control::Saved.flag();
    match (form, args) {
        (Form::Temporal(Modality::Globally), [body]) => body.globally(),
        (Form::Temporal(Modality::When(occurrence)), [value, condition]) => {
            value.when(*occurrence, condition)
        }
        (Form::Tracked(track, count), [operands @ .., body]) => {
            let (params, args) = operands.split_at(*count);
            let params: Vec<Var> = params.iter().filter_map(Term::as_var).cloned().collect();
            body.tracked_at(*track, &params, args)
        }
        (Form::Was, [body]) => Term::and([is_saved, as_saved(body)]),
        (Form::Happened, [body]) => Term::and([is_saved, body.tracked(Track::Awaited, &[]).not()]),
        _ => args[0].eventually(),
    }
}

/// The formula over the saved values of its atoms.
fn as_saved(formula: &Term) -> Term {
    match formula.kind() {
        Kind::Literal(_) => formula.clone(),
        Kind::Not | Kind::And | Kind::Or | Kind::Implies => formula.map_args(as_saved),
        Kind::Eq if formula.args()[0].sort().is_bool() => formula.map_args(as_saved),
        _ => formula.tracked(Track::Saved, &[]),
    }
}
