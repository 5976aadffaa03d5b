//! `if` in all its forms.
//!
//! `if some x:t. p(x)` becomes a plain `if`: A picks `x` beforehand, and if `p(x)` fails, the other
//! branch assumes that no value would have passed. So a run with a bad pick is blocked. A downcast
//! is the same, where `p` says that a value points to `x`.

use super::Fallible;
use super::context::{Context, variable_for};
use crate::logic::{Sort, Symbol, Term, VarOrigin};
use crate::model::flat::{Step, StepKind, points_to};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;
use crate::syntax::ast::{Condition, Expr, ExprKind, Extreme, Param, Path};

/// The condition of an `if`.
pub struct Test {
    /// The locals that A picks for it.
    witnesses: Vec<Symbol>,
    /// Whether the first branch is taken with these witnesses.
    taken: Term,
    /// Whether they show that it can be, although they may not be the least or greatest that do.
    possible: Term,
}

impl Test {
    pub fn plain(formula: Term) -> Self {
        Self::with_witnesses(Vec::new(), formula)
    }

    /// The formula mentions the witnesses, and any that satisfy it will do.
    pub fn with_witnesses(witnesses: Vec<Symbol>, formula: Term) -> Self {
        Self {
            witnesses,
            taken: formula.clone(),
            possible: formula,
        }
    }
}

impl Context<'_, '_> {
    /// Emits an `if`, whose branches are what the closures emit. Witnesses are in scope only in the
    /// first.
    pub fn branch(
        &mut self,
        condition: &Condition,
        then: impl FnOnce(&mut Self) -> Fallible<()>,
        otherwise: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<()> {
        let outer = self.locals.len();
        let test = match condition {
            Condition::Star(star) => {
                let choice = self.choice(*star, &[])?;
                let (then, otherwise) = (self.nested(then)?, self.nested(otherwise)?);
                self.emit(StepKind::Branch(choice, then, otherwise));
                return Ok(());
            }
            Condition::Transition => Test::plain(
                self.temporary("transition", Vec::new(), Sort::bool())
                    .at(&[]),
            ),
            Condition::Formula(formula) => Test::plain(self.condition(formula)?),
            Condition::Some {
                params,
                formula,
                extreme,
            } => self.some(params, formula, extreme.as_ref())?,
            Condition::Downcast(target, value) => self.downcast(target, value)?,
        };
        let then = self.nested(then)?;
        self.locals.truncate(outer);
        let otherwise = self.nested(otherwise)?;
        self.emit_if(test, then, otherwise);
        Ok(())
    }

    /// The second branch first assumes that no witnesses would have passed the test.
    pub fn emit_if(&mut self, test: Test, then: Vec<Step>, mut otherwise: Vec<Step>) {
        if !test.witnesses.is_empty() {
            let none_passes = generalized(&test.possible.not(), &test.witnesses).closed();
            let kind = StepKind::Assume(none_passes);
            otherwise.insert(
                0,
                Step {
                    kind,
                    span: self.span,
                },
            );
        }
        self.emit(StepKind::If(test.taken, then, otherwise));
    }

    fn condition(&mut self, expr: &Expr) -> Fallible<Term> {
        self.free.clear();
        let node = self.node(expr)?;
        if let Err(error) = self.expect(&node, &Sort::bool(), expr.span) {
            self.defer(error)?;
            return Ok(self.temporary("test", Vec::new(), Sort::bool()).at(&[]));
        }
        let formula = self.finish(&node)?;
        self.lint_variables();
        self.refuse_free(&formula, expr.span, "is free in a condition")?;
        Ok(formula)
    }

    /// `some params. formula`, perhaps `minimizing` or `maximizing` a rank.
    fn some(
        &mut self,
        params: &[Param],
        formula: &Expr,
        extreme: Option<&(Extreme, Expr)>,
    ) -> Fallible<Test> {
        let mut witnesses = Vec::new();
        for param in params {
            witnesses.push(self.declare_param(param)?);
        }
        self.without_calls(|cx| {
            let possible = cx.condition(formula)?;
            let mut demands = vec![possible.clone()];
            if let Some((extreme, rank)) = extreme {
                demands.push(cx.is_extreme(&witnesses, &possible, *extreme, rank)?);
            }
            Ok(Test {
                witnesses,
                taken: Term::and(demands),
                possible,
            })
        })
    }

    /// That no other witnesses which pass the test have a better rank.
    fn is_extreme(
        &mut self,
        witnesses: &[Symbol],
        test: &Term,
        extreme: Extreme,
        rank: &Expr,
    ) -> Fallible<Term> {
        let rank = self.term(rank)?;
        let other = generalized(&rank, witnesses);
        let operands = match extreme {
            Extreme::Least => vec![other.clone(), rank.clone()],
            Extreme::Greatest => vec![rank.clone(), other.clone()],
        };
        let better = if other.as_var().is_some() {
            // The witness is its own rank. As in Ivy, it is not better than itself, whatever the
            // order says.
            let order = if self.model.version < Version(6) {
                "<="
            } else {
                "<"
            };
            let ordered = self.operator(order, operands, Sort::bool());
            Term::and([ordered, other.equals(&rank).not()])
        } else {
            self.operator("<", operands, Sort::bool())
        };
        let beats = Term::and([generalized(test, witnesses), better]);
        Ok(beats.not().closed())
    }

    /// `if x:variant := value`
    fn downcast(&mut self, target: &Expr, value: &Expr) -> Fallible<Test> {
        let value = self.term(value)?;
        let param = downcast_target(target).ok_or_else(|| no_downcast(target.span))?;
        let witness = self.declare_param(&param)?;
        let points = points_to(value.sort(), witness.range()).apply([value, witness.at(&[])]);
        Ok(Test::with_witnesses(vec![witness], points))
    }
}

/// The `x:variant` of a downcast, which the parser reads as a term.
pub fn downcast_target(target: &Expr) -> Option<Param> {
    let ExprKind::Ascribed(inner, sort) = &target.kind else {
        return None;
    };
    match &inner.kind {
        ExprKind::Apply(Path { name, args }) if args.is_empty() => {
            Some(Param::new(name.clone(), Some(sort.clone())))
        }
        _ => None,
    }
}

fn no_downcast(span: Span) -> Diagnostic {
    Diagnostic::error("expected a name and a variant, as in `if x:t := value`")
        .at(span)
        .help("equality is `=`")
}

/// The term with a variable in place of each witness.
fn generalized(term: &Term, witnesses: &[Symbol]) -> Term {
    let mut term = term.clone();
    for (position, witness) in witnesses.iter().enumerate() {
        let origin = VarOrigin::Witness(position);
        let var = variable_for(witness.base_name(), origin, witness.range().clone());
        term = term.replace(witness, &[], &var.term());
    }
    term
}
