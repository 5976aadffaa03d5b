//! From statements to steps.

use super::Fallible;
use super::context::Context;
use super::reference::Referent;
use crate::logic::{Sort, Symbol, Term, Var, VarOrigin};
use crate::model::Fact;
use crate::model::flat::{Stated, Step, StepKind, points_to};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;
use crate::syntax::ast::{
    self, Assertion, Block, Claim, Condition, Expr, ExprKind, Extreme, Name, Param, Path,
    Statement, StatementKind,
};

type Fill<'f, 'e, 'a> = &'f mut dyn FnMut(&mut Context<'e, 'a>) -> Fallible<()>;

impl<'e, 'a> Context<'e, 'a> {
    /// An error in one statement does not hide those in the next.
    pub fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            self.span = statement.span;
            if let Err(error) = self.statement(statement) {
                self.model.errors.push(error);
                // Whatever follows a failed declaration would only repeat its error.
                if matches!(statement.kind, StatementKind::Var(..)) {
                    return;
                }
            }
        }
    }

    pub fn block(&mut self, block: &Block) -> Fallible<()> {
        self.scoped(|cx| {
            cx.statements(&block.statements);
            Ok(())
        })
    }

    fn scoped(&mut self, fill: impl FnOnce(&mut Self) -> Fallible<()>) -> Fallible<()> {
        let steps = self.nested(fill)?;
        self.code
            .iter_mut()
            .zip([steps])
            .for_each(|(code, steps)| code.extend(steps));
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Fallible<()> {
        match &statement.kind {
            StatementKind::Block(block) => self.block(block),
            StatementKind::Assume(claim) => {
                self.model.behaviour.assumptions.insert(statement.span);
                self.stated(claim)
                    .map(|stated| self.emit(StepKind::Assume(stated.fact.formula)))
            }
            StatementKind::Assert(kind, claim) => {
                // `ensures` is a guarantee wherever it stands.
                self.assert(
                    Some(*kind).filter(|kind| {
                        *kind != Assertion::Ensure || self.model.version >= Version(7)
                    }),
                    claim,
                )
            }
            StatementKind::Assign(target, value) => self.assign(target, value),
            StatementKind::Choose(target, star) => self.choose(target, *star),
            StatementKind::Call(targets, call) => self.call_statement(targets, call),
            StatementKind::If(condition, then, otherwise) => {
                self.branch(condition, &mut |cx| cx.block(then), &mut |cx| {
                    cx.statements(otherwise.as_deref().map_or(&[], std::slice::from_ref));
                    Ok(())
                })
            }
            StatementKind::While(condition, repeated) => {
                self.repeat(condition, repeated, &mut |cx| cx.block(&repeated.body))
            }
            StatementKind::For(position, value, collection, repeated) => {
                self.scoped(|cx| cx.for_each(position, value, collection, repeated))
            }
            StatementKind::Local(params, body) => self.scoped(|cx| {
                params
                    .iter()
                    .try_for_each(|param| cx.local(param).map(drop))?;
                cx.block(body)
            }),
            StatementKind::Var(signature, value) => {
                self.declare_local(signature, value.as_ref()).map(drop)
            }
            StatementKind::Let(renamings, body) => self.scoped(|cx| {
                let actuals: Vec<Expr> = renamings
                    .iter()
                    .map(|(_, name)| Expr::apply(name.clone(), Vec::new()))
                    .collect();
                cx.bind_actuals(renamings.iter().map(|(formal, _)| formal), &actuals)?;
                cx.block(body)
            }),
            StatementKind::Instantiate(path) => self.scoped(|cx| {
                let assumed = cx.instantiate(path)?;
                assumed
                    .into_iter()
                    .for_each(|formula| cx.emit(StepKind::Assume(formula)));
                Ok(())
            }),
            StatementKind::Thunk(signature, _) => {
                self.emit(StepKind::Thunk);
                self.declare_local(
                    &ast::Signature {
                        params: Vec::new(),
                        ..signature.clone()
                    },
                    None,
                )
                .map(drop)
            }
            StatementKind::Debug => Ok(()),
        }
    }

    pub fn stated(&mut self, claim: &Claim) -> Fallible<Stated> {
        let formula = claim
            .formula()
            .map_or(Ok(Term::bool(true)), |formula| self.closed_formula(formula))?;
        let fact = Fact {
            formula,
            label: claim.label.as_ref().map(|label| label.text.clone()),
            span: claim.span,
        };
        Ok(Stated {
            fact,
            explicit: claim.explicit,
            has_proof: claim.proof.is_some(),
            derived: false,
        })
    }

    fn assert(&mut self, kind: Option<Assertion>, claim: &Claim) -> Fallible<()> {
        let stated = self.stated(claim)?;
        if claim.unprovable {
            self.warn(super::unprovable(claim.span));
        } else {
            self.emit(StepKind::Assert(kind, stated));
        }
        Ok(())
    }

    fn local(&mut self, param: &Param) -> Fallible<Symbol> {
        let symbol = self.temporary(&param.name.text, Vec::new(), self.param_sort(param)?);
        self.bind(&param.name, &symbol);
        Ok(symbol)
    }

    fn call_statement(&mut self, targets: &[Expr], call: &Expr) -> Fallible<()> {
        self.free.clear();
        let Referent::Results(results) = self.referent(call, false)? else {
            let error = Diagnostic::error("this is not a call of an action").at(call.span);
            let equation = matches!(call.kind, ExprKind::Connective(ast::Connective::Equal, _));
            return Err(if equation {
                error.help("an assignment is written with `:=`")
            } else {
                error
            });
        };
        if results.len() != targets.len() {
            let message = format!(
                "this action returns {} values, but the call takes {}",
                results.len(),
                targets.len()
            );
            return Err(Diagnostic::error(message).at(call.span));
        }
        targets
            .iter()
            .zip(results)
            .try_for_each(|(target, result)| {
                let (left, right) = (self.node(target)?, self.done(result.at(&[]), call.span));
                self.assign_nodes(&left, &right)
            })
    }

    fn test(&mut self, expr: &Expr) -> Fallible<Term> {
        self.free.clear();
        let node = self.node(expr)?;
        if let Err(error) = self.expect(&node, &Sort::bool(), expr.span) {
            self.defer(error)?;
            return Ok(self.temporary("test", Vec::new(), Sort::bool()).at(&[]));
        }
        let formula = self.finish(&node)?;
        self.lint_variables();
        if let Some(var) = formula.free_vars().first() {
            self.refuse_variable(self.stray_variable(var, expr.span, "is free in a condition"))?;
        }
        Ok(formula)
    }

    fn branch(
        &mut self,
        condition: &Condition,
        then: Fill<'_, 'e, 'a>,
        otherwise: Fill<'_, 'e, 'a>,
    ) -> Fallible<()> {
        let outer = self.locals.len();
        let (witnesses, tests) = match condition {
            Condition::Star(star) => {
                let kind = StepKind::Branch(
                    self.choice(*star, &[])?,
                    self.nested(then)?,
                    self.nested(otherwise)?,
                );
                self.emit(kind);
                return Ok(());
            }
            Condition::Formula(formula) => (
                Vec::new(),
                self.test(formula).map(|test| (test.clone(), test))?,
            ),
            Condition::Some {
                params,
                formula,
                extreme,
            } => {
                let witnesses: Vec<Symbol> = params
                    .iter()
                    .map(|param| self.local(param))
                    .collect::<Fallible<_>>()?;
                let tests = self.without_calls(|cx| {
                    let test = cx.test(formula)?;
                    let best = extreme
                        .as_ref()
                        .map(|(extreme, rank)| cx.is_extreme(&witnesses, &test, *extreme, rank));
                    Ok((
                        Term::and([test.clone()].into_iter().chain(best.transpose()?)),
                        test,
                    ))
                })?;
                (witnesses, tests)
            }
            Condition::Downcast(target, value) => {
                let value = self.term(value)?;
                let witness = self.local(&downcast_target(target)?)?;
                let test = points_to(value.sort(), witness.range()).apply([value, witness.at(&[])]);
                (vec![witness], (test.clone(), test))
            }
        };
        let then = self.nested(then)?;
        self.locals.truncate(outer);
        let otherwise = self.nested(otherwise)?;
        self.emit_some(&witnesses, tests, then, otherwise);
        Ok(())
    }

    /// A picks the witnesses. If they do not pass the first test, then nothing may pass the second.
    pub fn emit_some(
        &mut self,
        witnesses: &[Symbol],
        (taken, possible): (Term, Term),
        then: Vec<Step>,
        mut otherwise: Vec<Step>,
    ) {
        if !witnesses.is_empty() {
            let none = generalized(&possible.not(), witnesses).closed();
            otherwise.insert(
                0,
                Step {
                    kind: StepKind::Assume(none),
                    span: self.span,
                },
            );
        }
        self.emit(StepKind::If(taken, then, otherwise));
    }

    fn is_extreme(
        &mut self,
        witnesses: &[Symbol],
        test: &Term,
        extreme: Extreme,
        rank: &Expr,
    ) -> Fallible<Term> {
        let rank = self.term(rank)?;
        let other = generalized(&rank, witnesses);
        let ordered = if extreme == Extreme::Least {
            vec![other.clone(), rank.clone()]
        } else {
            vec![rank.clone(), other.clone()]
        };
        let better = match other.as_var() {
            Some(_) if self.model.version < Version(6) => Term::and([
                self.operator("<=", ordered, Sort::bool()),
                other.equals(&rank).not(),
            ]),
            Some(_) => Term::and([
                self.operator("<", ordered, Sort::bool()),
                other.equals(&rank).not(),
            ]),
            None => self.operator("<", ordered, Sort::bool()),
        };
        Ok(Term::and([generalized(test, witnesses), better])
            .not()
            .closed())
    }

    fn repeat(
        &mut self,
        condition: &Condition,
        repeated: &ast::Loop,
        body: Fill<'_, 'e, 'a>,
    ) -> Fallible<()> {
        let invariants = self.nested(|cx| {
            repeated.invariants.iter().try_for_each(|claim| {
                let stated = cx.without_calls(|cx| cx.stated(claim))?;
                cx.span = claim.span;
                cx.emit(StepKind::Assert(Some(Assertion::Assert), stated));
                Ok(())
            })
        })?;
        if let Condition::Formula(test) = condition {
            self.without_calls(|cx| cx.node(test))?;
        }
        let rank = repeated
            .decreases
            .as_ref()
            .map(|rank| Ok((self.without_calls(|cx| cx.term(rank))?, rank.span)))
            .transpose()?;
        let mut turn = |cx: &mut Self| {
            let mut decreased = None;
            if let Some((rank, span)) = &rank {
                let before = cx
                    .temporary("rank", Vec::new(), rank.sort().clone())
                    .at(&[]);
                let less = |cx: &Self, other: Term| {
                    cx.operator("<", vec![rank.clone(), other], Sort::bool())
                };
                cx.write(&before, rank)?;
                cx.emit(always(
                    less(cx, cx.operator("0", Vec::new(), rank.sort().clone())).not(),
                    *span,
                ));
                decreased = Some(always(less(cx, before), *span));
            }
            body(cx)?;
            decreased.into_iter().for_each(|step| cx.emit(step));
            cx.code
                .iter_mut()
                .for_each(|code| code.extend(invariants.iter().cloned()));
            cx.emit(StepKind::Assume(Term::bool(false)));
            Ok(())
        };
        let turn = self.nested(|cx| cx.branch(condition, &mut turn, &mut |_| Ok(())))?;
        self.emit(StepKind::Loop(invariants, turn));
        Ok(())
    }

    fn for_each(
        &mut self,
        position: &ast::Signature,
        value: &ast::Signature,
        collection: &Expr,
        repeated: &ast::Loop,
    ) -> Fallible<()> {
        let span = collection.span;
        let named = |name: &Name| Expr::apply(name.clone(), Vec::new());
        let method = |receiver: &Expr, name: &str, args| {
            receiver.clone().member(
                Path {
                    name: Name::new(name, span),
                    args,
                },
                span,
            )
        };
        let (cursor, end) = (named(&position.name), Name::new("end'", span));
        self.declare_local(position, Some(&method(collection, "begin", Vec::new())))?;
        let last = ast::Signature {
            name: end.clone(),
            ..position.clone()
        };
        self.declare_local(&last, Some(&method(collection, "end", Vec::new())))?;
        let more = Condition::Formula(Expr::apply(
            Name::new("<", span),
            vec![cursor.clone(), named(&end)],
        ));
        self.repeat(&more, repeated, &mut |cx| {
            cx.declare_local(
                value,
                Some(&method(collection, "value", vec![cursor.clone()])),
            )?;
            cx.block(&repeated.body)?;
            cx.assign(&cursor, &method(&cursor, "next", Vec::new()))
        })
    }
}

fn always(formula: Term, span: Span) -> StepKind {
    let fact = Fact {
        formula: formula.closed(),
        label: None,
        span,
    };
    StepKind::Assert(None, Stated::plain(fact))
}

fn downcast_target(target: &Expr) -> Fallible<Param> {
    if let ExprKind::Ascribed(inner, sort) = &target.kind
        && let ExprKind::Apply(Path { name, args }) = &inner.kind
        && args.is_empty()
    {
        return Ok(Param::new(name.clone(), Some(sort.clone())));
    }
    Err(
        Diagnostic::error("expected a name and a variant, as in `if x:t := value`")
            .at(target.span)
            .help("equality is `=`"),
    )
}

/// The term with a variable in place of each witness.
fn generalized(term: &Term, witnesses: &[Symbol]) -> Term {
    witnesses
        .iter()
        .enumerate()
        .fold(term.clone(), |term, (position, witness)| {
            let var: Var = super::context::variable_for(
                witness.base_name(),
                VarOrigin::Witness(position),
                witness.range().clone(),
            );
            term.replace(witness, &[], &var.term())
        })
}
