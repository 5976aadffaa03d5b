//! From statements to steps. Assignments, branches, loops and calls have files of their own.

use super::Fallible;
use super::context::{Context, Missing, Tense};
use super::reference::Referent;
use crate::logic::Term;
use crate::model::Fact;
use crate::model::flat::{Stated, StepKind};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::{
    Assertion, Block, Claim, Connective, Expr, ExprKind, Name, Signature, Statement, StatementKind,
};

impl Context<'_, '_> {
    /// An error in one statement does not hide those in the next.
    pub fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            self.span = statement.span;
            let Err(error) = self.statement(statement) else {
                continue;
            };
            self.model.errors.push(error);
            if self.model.recorder.is_some() {
                self.salvage_statement(statement);
            } else if matches!(statement.kind, StatementKind::Var(..)) {
                // Whatever follows a failed declaration would only repeat its error.
                return;
            }
        }
    }

    /// The statements, in a scope of their own.
    pub fn block(&mut self, block: &Block) -> Fallible<()> {
        self.scoped(|cx| {
            cx.statements(&block.statements);
            Ok(())
        })
    }

    fn statement(&mut self, statement: &Statement) -> Fallible<()> {
        match &statement.kind {
            StatementKind::Block(block) => self.block(block),
            StatementKind::Assume(claim) => {
                self.model.behaviour.assumptions.insert(statement.span);
                let stated = self.stated(claim)?;
                self.emit(StepKind::Assume(stated.fact.formula));
                Ok(())
            }
            StatementKind::Assert(kind, claim) => self.assert(*kind, claim),
            StatementKind::Assign(target, value) => self.assign(target, value),
            StatementKind::Choose(target, star) => self.choose(target, *star),
            StatementKind::Call(targets, call) => self.call_statement(targets, call),
            StatementKind::If(condition, then, otherwise) => self.branch(
                condition,
                |cx| cx.block(then),
                |cx| {
                    cx.statements(otherwise.as_deref().map_or(&[], std::slice::from_ref));
                    Ok(())
                },
            ),
            StatementKind::While(condition, repeated) => self.while_loop(condition, repeated),
            StatementKind::For(position, value, collection, repeated) => {
                self.scoped(|cx| cx.for_loop(position, value, collection, repeated))
            }
            StatementKind::Local(params, body) => self.scoped(|cx| {
                for param in params {
                    cx.declare_param(param)?;
                }
                cx.block(body)
            }),
            StatementKind::Var(signature, value) => self.declare_local(signature, value.as_ref()),
            StatementKind::Let(renamings, body) => self.scoped(|cx| {
                cx.rename(renamings)?;
                cx.block(body)
            }),
            StatementKind::Instantiate(path) => self.scoped(|cx| {
                if let Some(formula) = cx.instantiate(path)? {
                    cx.emit(StepKind::Assume(formula));
                }
                Ok(())
            }),
            // The body is left out, and the thunk itself is an arbitrary value.
            StatementKind::Thunk(signature, _) => {
                self.emit(StepKind::Thunk);
                let constant = Signature {
                    params: Vec::new(),
                    ..signature.clone()
                };
                self.declare_local(&constant, None)
            }
            StatementKind::Debug => Ok(()),
        }
    }

    /// The claim with its formula closed, and without its proof. A schema counts as `true`.
    pub fn stated(&mut self, claim: &Claim) -> Fallible<Stated> {
        if claim.temporal {
            self.tense = Tense::Run;
        }
        let formula = match claim.formula() {
            Some(formula) => self.closed_formula(formula)?,
            None => Term::bool(true),
        };
        let label = claim.label.as_ref().map(|label| label.text.clone());
        Ok(Stated {
            fact: Fact {
                label,
                ..Fact::unlabelled(formula, claim.span)
            },
            explicit: claim.explicit,
            temporal: claim.temporal,
            proof: None,
            derived: false,
        })
    }

    fn assert(&mut self, kind: Assertion, claim: &Claim) -> Fallible<()> {
        let stated = self.asserted(claim)?;
        if claim.unprovable {
            self.warn(super::unprovable(claim.span));
        } else if kind == Assertion::Ensure && self.model.version < Version(7) {
            // `ensures` is a guarantee wherever it stands.
            self.emit(StepKind::Assert(None, stated));
        } else {
            self.emit(StepKind::Assert(Some(kind), stated));
        }
        Ok(())
    }

    /// `let formal = actual, …`
    fn rename(&mut self, renamings: &[(Name, Name)]) -> Fallible<()> {
        let actual = |(_, name): &(Name, Name)| Expr::apply(name.clone(), Vec::new());
        let actuals: Vec<Expr> = renamings.iter().map(actual).collect();
        self.bind_actuals(renamings.iter().map(|(formal, _)| formal), &actuals)
    }

    fn call_statement(&mut self, targets: &[Expr], call: &Expr) -> Fallible<()> {
        self.free.clear();
        let Referent::Results(results) = self.referent(call, Missing::AreErrors)? else {
            let mut error = Diagnostic::error("this is not a call of an action").at(call.span);
            if matches!(call.kind, ExprKind::Connective(Connective::Equal, _)) {
                error = error.help("an assignment is written with `:=`");
            }
            return Err(error);
        };
        let (returned, taken) = (results.len(), targets.len());
        if returned != taken {
            let message =
                format!("this action returns {returned} values, but the call takes {taken}");
            return Err(Diagnostic::error(message).at(call.span));
        }
        for (target, result) in targets.iter().zip(results) {
            let left = self.node(target)?;
            let right = self.done(result.at(&[]), call.span);
            self.assign_nodes(&left, &right)?;
        }
        Ok(())
    }
}
