//! Resolves the names that an error has kept elaboration from reaching.
//!
//! This runs only for the index of references, and its steps and errors are thrown away. It takes a
//! failed item, statement or expression apart, and hands each piece back to the elaborator by
//! itself. So it repeats no rule of resolution, apart from the scopes of binders.

use super::branch::downcast_target;
use super::context::{Binding, Context, Setting};
use super::{Elaborator, Fallible};
use crate::model::expand::{Item, What};
use crate::syntax::ast::{
    Action, Claim, Condition, DeclarationKind as Kind, Expr, ExprKind, Loop, Param, Signature,
    Statement, StatementKind, Value,
};

impl<'a> Elaborator<'a> {
    /// Goes over the formulas of an item once more, and over the body of an action whose header
    /// failed.
    pub(super) fn salvage(&mut self, item: &Item<'a>) -> Fallible<()> {
        let is_defined = |name: &String| self.behaviour.procedures.contains_key(name);
        let is_done = item.owner.as_ref().is_some_and(is_defined);
        let mut cx = Context::of(self, item)?;
        match item.what {
            What::Action(action, ..) if !is_done => return cx.salvage_action(action, item),
            What::Plain(Kind::Claim(_, claim) | Kind::Goal(claim)) => cx.salvage_claim(claim),
            What::Plain(Kind::Symbols(_, symbols)) => {
                for (head, value) in symbols {
                    if let Some(value) = value {
                        cx.salvage_definition(head, value);
                    }
                }
            }
            What::Plain(Kind::Definitions(all)) => {
                for definition in all {
                    cx.salvage_definition(&definition.head, &definition.value);
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Context<'_, '_> {
    fn salvage_action(&mut self, action: &Action, item: &Item<'_>) -> Fallible<()> {
        self.setting = Setting::Action;
        for param in action.params.iter().chain(&action.results) {
            // A result may be a parameter too.
            if self
                .locals
                .iter()
                .all(|local| local.name.text != param.name.text)
            {
                self.salvage_param(param);
            }
        }
        item.block().map_or(Ok(()), |block| self.block(block))
    }

    fn salvage_definition(&mut self, head: &Signature, value: &Value) {
        self.record_use(&head.name);
        for param in &head.params {
            self.salvage_param(param);
        }
        match value {
            Value::Term(body) => self.salvage_formulas([body]),
            Value::Some {
                variable,
                condition,
                found,
                otherwise,
            } => {
                self.salvage_param(variable);
                let values = found.iter().chain(otherwise);
                self.salvage_formulas([condition].into_iter().chain(values).map(Box::as_ref));
            }
            Value::Native => {}
        }
        self.locals.clear();
        self.bound.clear();
    }

    /// Binds a parameter or a variable, even if its sort is unknown.
    fn salvage_param(&mut self, param: &Param) {
        if !param.name.is_variable() {
            if self.declare_param(param).is_err() {
                self.bind_to(&param.name, Binding::Broken);
            }
        } else if self.bind_variable(param).is_err() {
            let _ = self.bind_variable(&Param::new(param.name.clone(), None));
        }
    }

    /// Binds a `var` whose value is in error.
    fn salvage_local(&mut self, signature: &Signature) {
        if self.declare_local(signature, None).is_err() {
            self.bind_to(&signature.name, Binding::Broken);
        }
    }

    /// For a statement that has just failed. Its blocks have not been looked at.
    pub fn salvage_statement(&mut self, statement: &Statement) {
        // Only these two declare something for the statements after them.
        match &statement.kind {
            StatementKind::Var(signature, value) => {
                self.salvage_formulas(value);
                self.salvage_local(signature);
            }
            StatementKind::Thunk(signature, _) => self.salvage_local(signature),
            other => drop(self.nested(|cx| cx.salvage_parts(other))),
        }
    }

    fn salvage_parts(&mut self, statement: &StatementKind) -> Fallible<()> {
        match statement {
            StatementKind::Assume(claim) | StatementKind::Assert(_, claim) => {
                self.salvage_claim(claim)
            }
            StatementKind::Assign(target, value) => self.salvage_formulas([target, value]),
            StatementKind::Choose(target, _) => self.salvage_formulas([target]),
            StatementKind::Call(targets, call) => {
                self.salvage_formulas([call].into_iter().chain(targets))
            }
            StatementKind::Instantiate(path) => self.salvage_formulas(&path.args),
            StatementKind::If(condition, then, otherwise) => {
                self.nested(|cx| {
                    cx.salvage_condition(condition);
                    cx.block(then)
                })?;
                self.statements(otherwise.as_deref().map_or(&[], std::slice::from_ref));
            }
            StatementKind::While(condition, repeated) => {
                self.salvage_condition(condition);
                self.salvage_loop(repeated)?;
            }
            StatementKind::For(position, value, collection, repeated) => {
                self.salvage_formulas([collection]);
                self.salvage_local(position);
                self.salvage_local(value);
                self.salvage_loop(repeated)?;
            }
            StatementKind::Local(params, body) => {
                for param in params {
                    self.salvage_param(param);
                }
                self.block(body)?;
            }
            StatementKind::Let(renamings, body) => {
                for (formal, _) in renamings {
                    self.bind_to(formal, Binding::Broken);
                }
                self.block(body)?;
            }
            StatementKind::Block(_)
            | StatementKind::Var(..)
            | StatementKind::Thunk(..)
            | StatementKind::Debug => {}
        }
        Ok(())
    }

    fn salvage_condition(&mut self, condition: &Condition) {
        match condition {
            Condition::Formula(formula) => self.salvage_formulas([formula]),
            Condition::Some {
                params,
                formula,
                extreme,
            } => {
                for param in params {
                    self.salvage_param(param);
                }
                self.salvage_formulas([formula]);
                self.salvage_formulas(extreme.iter().map(|(_, rank)| rank));
            }
            Condition::Downcast(target, value) => {
                self.salvage_formulas([value]);
                if let Some(param) = downcast_target(target) {
                    self.salvage_param(&param);
                }
            }
            Condition::Star(_) | Condition::Transition => {}
        }
    }

    fn salvage_loop(&mut self, repeated: &Loop) -> Fallible<()> {
        for invariant in &repeated.invariants {
            self.salvage_claim(invariant);
        }
        self.salvage_formulas(&repeated.decreases);
        self.block(&repeated.body)
    }

    fn salvage_claim(&mut self, claim: &Claim) {
        self.salvage_formulas(claim.formula().filter(|_| !claim.temporal));
    }

    /// Expressions that share their free variables.
    fn salvage_formulas<'x>(&mut self, exprs: impl IntoIterator<Item = &'x Expr>) {
        self.free.clear();
        self.salvage_all(exprs);
    }

    fn salvage_all<'x>(&mut self, exprs: impl IntoIterator<Item = &'x Expr>) {
        for expr in exprs {
            if self.node(expr).is_err() {
                self.salvage_operands(expr);
            }
        }
    }

    fn salvage_operands(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Apply(path) => self.salvage_all(&path.args),
            ExprKind::Member(receiver, path) => {
                self.salvage_all([&**receiver]);
                self.salvage_all(&path.args);
            }
            ExprKind::Old(inner) | ExprKind::Not(inner) => self.salvage_all([&**inner]),
            ExprKind::Ascribed(inner, sort) | ExprKind::Isa(inner, sort) => {
                self.record_sort(Some(sort));
                self.salvage_all([&**inner]);
            }
            ExprKind::Connective(_, parts) => self.salvage_all(parts),
            ExprKind::Conditional(parts) => self.salvage_all(parts.as_slice()),
            ExprKind::Quantified(_, params, body) => {
                let outer = self.bound.len();
                for param in params {
                    self.salvage_param(param);
                }
                self.salvage_all([&**body]);
                self.bound.truncate(outer);
            }
            ExprKind::Bool(_)
            | ExprKind::Text(_)
            | ExprKind::Variable(_)
            | ExprKind::Temporal(_) => {}
        }
    }
}
