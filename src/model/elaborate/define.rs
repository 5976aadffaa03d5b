//! Definitions.
//!
//! One with a term on its right becomes a macro. `f = some X. p(X) in v else w` becomes a
//! constraint: if any `X` has `p`, then `f` is `v` for some such `X`, and otherwise it is `w`. A
//! recursive definition is a constraint too.

use super::context::{Binding, Context, variable_for};
use super::proving::Source;
use super::term::{Node, overloaded_arity};
use super::{Elaborator, Fallible, repeated_parameter};
use crate::logic::{Quantifier, Symbol, Term, Var, VarOrigin};
use crate::model::Fact;
use crate::model::expand::Item;
use crate::model::flat::{Defining, Meaning, Stated};
use crate::model::proof::verbatim;
use crate::source::Diagnostic;
use crate::syntax::ast::{self, Expr, Param, Signature, Value};

/// The right side of a definition, first of nodes and then of terms.
enum RightSide<T> {
    Native,
    Term(T),
    /// `some variable. condition in found else otherwise`
    Some {
        variable: T,
        condition: T,
        found: T,
        otherwise: Option<T>,
    },
}

/// An elaborated definition, which is not checked yet.
struct Equation {
    left: Term,
    right: RightSide<Term>,
    /// The operator, if what is defined is a comparison that stands for a formula with `<`.
    comparison: Option<Symbol>,
}

impl<'a> Elaborator<'a> {
    /// `definition` is absent where the symbol is declared by the same words.
    pub(super) fn define(
        &mut self,
        head: &'a Signature,
        value: &'a Value,
        definition: Option<&'a ast::Definition>,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let mut cx = Context::of(self, item)?;
        let Equation {
            left,
            right,
            comparison,
        } = cx.equation(head, value, definition)?;
        let compared = cx.compared.iter();
        let in_body = compared.filter(|operator| Some(*operator) != comparison.as_ref());
        cx.model.compared.extend(in_body.cloned());
        if let (Some(operator), RightSide::Term(body)) = (comparison, &right) {
            let fact = Fact::unlabelled(left.equals(body).closed(), item.span);
            self.comparisons
                .push((operator, item.owns(Stated::plain(fact))));
            return Ok(());
        }

        let params = left.args().iter().map(|arg| arg.as_var().cloned());
        let (Some(symbol), Some(params)) = (left.head(), params.collect::<Option<Vec<Var>>>())
        else {
            let error = Diagnostic::error(format!("`{}` cannot be defined", head.name.text));
            return Err(error.at(head.name.span));
        };
        if let Some(var) = right.free_vars().find(|var| !params.contains(var)) {
            return Err(cx.stray_variable(var, item.span, "is not a parameter of the definition"));
        }
        let recursive = right.terms().iter().any(|term| term.mentions(symbol));
        if recursive && definition.is_none_or(|definition| definition.proof.is_none()) {
            let message = format!("the definition of `{}` is recursive", symbol.name());
            return Err(Diagnostic::error(message)
                .at(item.span)
                .help("Ivy admits that only with a `proof` by a recursion schema"));
        }
        let meaning = match right.meaning(&left) {
            Meaning::Equals(body) if recursive => Meaning::Satisfies(left.equals(&body).closed()),
            other => other,
        };
        // Ivy unfolds a definition with a lowercase parameter wherever it is used.
        let explicit = definition.is_some_and(|definition| definition.explicit)
            && head.params.iter().all(|param| param.name.is_variable());
        let defining = Defining {
            symbol: symbol.clone(),
            params,
            meaning,
            explicit,
            is_pending: recursive,
            span: item.span,
        };
        let proof = definition.and_then(|definition| definition.proof.as_deref());
        let source = Source::of_definition(symbol, head, value, proof, item);
        match &defining.meaning {
            Meaning::Satisfies(equation) if recursive => {
                let fact = Fact::unlabelled(equation.clone(), item.span);
                self.domain.properties.push(item.owns(Stated::plain(fact)));
                self.await_proof(source, item.span);
            }
            _ => self.admit(source),
        }
        self.domain.definitions.push(item.owns(defining));
        Ok(())
    }

    /// Ivy takes a definition of `<=` as a fact about `<`, but only where an action or a definition
    /// has a `<=`.
    pub(super) fn constrain_orders(&mut self) {
        for (operator, fact) in std::mem::take(&mut self.comparisons) {
            if self.compared.contains(&operator) {
                self.domain.axioms.push(fact);
                continue;
            }
            let name = operator.name();
            let message = format!("this definition is not used, since no action has a `{name}`");
            let warning = Diagnostic::warning(message)
                .at(fact.it.fact.span)
                .help(format!("Ivy writes `{name}` with `<`; define that"));
            self.warnings.push(warning);
        }
    }
}

impl Context<'_, '_> {
    /// Infers the sorts of both sides together. A symbol that is declared here gets its sorts from
    /// that.
    fn equation(
        &mut self,
        head: &Signature,
        value: &Value,
        definition: Option<&ast::Definition>,
    ) -> Fallible<Equation> {
        let params = self.bind_params(&head.params)?;
        let name = self.model.frames.declaring(self.frame, &head.name.text);
        let is_new = definition.is_none() && overloaded_arity(&name).is_none();
        let result = if is_new {
            self.implicit_variable("Result", head.name.span)
        } else {
            let args = head.params.iter().map(Param::expr).collect();
            self.node(&Expr::apply(head.name.clone(), args))?
        };
        if let Some(sort) = &head.sort {
            self.ascribe(&result, sort)?;
        }
        let right = self.right_side(value, &result)?;
        let left = if is_new {
            self.declare_defined(&name, head, &params, &result)?
        } else {
            self.finish(&result)?
        };
        let right = self.finish_right_side(&right)?;
        let operand = params
            .first()
            .map(|param| self.inferred(param))
            .transpose()?;
        let comparison = operand.and_then(|sort| self.derived_comparison(&name, &sort));
        Ok(Equation {
            left,
            right,
            comparison,
        })
    }

    /// The definition of a symbol that is declared already, as a formula over its parameters.
    pub fn defining_formula(&mut self, head: &Signature, value: &Value) -> Fallible<Term> {
        self.bind_params(&head.params)?;
        let args = head.params.iter().map(Param::expr).collect();
        let left = self.node(&Expr::apply(head.name.clone(), args))?;
        let right = self.right_side(value, &left)?;
        let left = self.finish(&left)?;
        Ok(match self.finish_right_side(&right)?.meaning(&left) {
            Meaning::Equals(body) => verbatim::equals(&left, &body),
            Meaning::Satisfies(formula) => formula.under(Quantifier::Forall).1.clone(),
            Meaning::Native => Term::bool(true),
        })
    }

    /// A variable for each parameter, even for one in lower case.
    pub fn bind_params(&mut self, params: &[Param]) -> Fallible<Vec<Node>> {
        let mut nodes = Vec::new();
        for (position, param) in params.iter().enumerate() {
            let name = &param.name;
            if params[position + 1..]
                .iter()
                .any(|later| later.name.text == name.text)
            {
                return Err(repeated_parameter(name));
            }
            if name.is_variable() {
                nodes.push(self.bind_variable(param)?);
            } else {
                let var = variable_for(&name.text, VarOrigin::Implicit, self.param_sort(param)?);
                self.bind_to(name, Binding::Value(var.term()));
                nodes.push(self.done(var.term(), name.span));
            }
        }
        Ok(nodes)
    }

    /// Declares the symbol `name`, and gives its application to its objects' parameters and its
    /// own.
    fn declare_defined(
        &mut self,
        name: &str,
        head: &Signature,
        params: &[Node],
        result: &Node,
    ) -> Fallible<Term> {
        let own = self.finish_all(params)?;
        let args: Vec<Term> = self.implicit_args().chain(own).collect();
        let domain = args.iter().map(|arg| arg.sort().clone()).collect();
        let range = self.inferred(result)?;
        let implicit = self.implicit.iter().map(|(id, _)| *id).collect();
        self.model.frames.implicit.insert(name.to_owned(), implicit);
        let symbol = self
            .model
            .add_symbol(name.to_owned(), domain, range, head.name.span);
        Ok(symbol.apply(args))
    }

    /// Each value on the right gets the sort of `result`.
    fn right_side(&mut self, value: &Value, result: &Node) -> Fallible<RightSide<Node>> {
        match value {
            Value::Native => Ok(RightSide::Native),
            Value::Term(body) => {
                let body = self.node(body)?;
                self.unifier.unify(body.slot, result.slot, body.span)?;
                Ok(RightSide::Term(body))
            }
            Value::Some {
                variable,
                condition,
                found,
                otherwise,
            } => {
                let variable = self.bind_variable(variable)?;
                let condition = self.boolean(condition)?;
                let found = match found {
                    Some(found) => self.node(found)?,
                    None => variable.clone(),
                };
                let otherwise = otherwise.as_ref().map(|one| self.node(one)).transpose()?;
                for value in [&found].into_iter().chain(&otherwise) {
                    self.unifier.unify(value.slot, result.slot, value.span)?;
                }
                Ok(RightSide::Some {
                    variable,
                    condition,
                    found,
                    otherwise,
                })
            }
        }
    }

    fn finish_right_side(&mut self, right: &RightSide<Node>) -> Fallible<RightSide<Term>> {
        Ok(match right {
            RightSide::Native => RightSide::Native,
            RightSide::Term(body) => RightSide::Term(self.finish(body)?),
            RightSide::Some {
                variable,
                condition,
                found,
                otherwise,
            } => RightSide::Some {
                variable: self.finish(variable)?,
                condition: self.finish(condition)?,
                found: self.finish(found)?,
                otherwise: otherwise.as_ref().map(|one| self.finish(one)).transpose()?,
            },
        })
    }
}

impl RightSide<Term> {
    fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Native => Vec::new(),
            Self::Term(body) => vec![body],
            Self::Some {
                condition,
                found,
                otherwise,
                ..
            } => [condition, found].into_iter().chain(otherwise).collect(),
        }
    }

    /// Without the variable of `some`.
    fn free_vars(&self) -> impl Iterator<Item = &Var> {
        let bound = match self {
            Self::Some { variable, .. } => variable.as_var(),
            _ => None,
        };
        let all = self.terms().into_iter().flat_map(Term::free_vars);
        all.filter(move |var| Some(*var) != bound)
    }

    /// What it says of `left` to be defined as this.
    fn meaning(&self, left: &Term) -> Meaning {
        match self {
            Self::Native => Meaning::Native,
            Self::Term(body) => Meaning::Equals(body.clone()),
            Self::Some {
                variable,
                condition,
                found,
                otherwise,
            } => {
                let some = |body: Term| Term::exists(variable.as_var().cloned(), body);
                let is_found = match variable.as_var() {
                    // The witness itself is the value, which needs no quantifier.
                    Some(var) if found == variable => {
                        condition.substitute(&[(var.clone(), left.clone())])
                    }
                    _ => some(Term::and([condition.clone(), left.equals(found)])),
                };
                let exists = some(condition.clone());
                let default = otherwise
                    .iter()
                    .map(|value| Term::or([exists.clone(), left.equals(value)]));
                let constraint = Term::and(default.chain([exists.implies(&is_found)]));
                Meaning::Satisfies(constraint.closed())
            }
        }
    }
}
