//! Definitions.

use super::context::{Binding, Context, variable_for};
use super::term::Node;
use super::{Elaborator, Fallible};
use crate::logic::{Term, Var, VarOrigin};
use crate::model::Fact;
use crate::model::expand::Item;
use crate::model::flat::{Defining, Meaning, Stated};
use crate::source::Diagnostic;
use crate::syntax::ast::{self, Expr, Param, Signature, Value};

impl<'a> Elaborator<'a> {
    /// `definition` is absent where the symbol is declared by the same words.
    pub(super) fn define(
        &mut self,
        head: &Signature,
        value: &Value,
        definition: Option<&ast::Definition>,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let mut cx = Context::of(self, item)?;
        let mut params: Vec<Node> = Vec::new();
        for param in &head.params {
            if head
                .params
                .iter()
                .filter(|other| other.name.text == param.name.text)
                .count()
                > 1
            {
                return Err(Diagnostic::error(format!(
                    "the parameter `{}` is repeated",
                    param.name.text
                ))
                .at(param.name.span));
            }
            params.push(if param.name.is_variable() {
                cx.bind_variable(param)?
            } else {
                let var =
                    variable_for(&param.name.text, VarOrigin::Implicit, cx.param_sort(param)?)
                        .term();
                cx.locals
                    .push((param.name.text.clone(), Binding::Value(var.clone())));
                cx.done(var, param.name.span)
            });
        }
        let name = cx.model.frames.declaring(item.frame, &head.name.text);
        let declares = Context::overloaded_arity(&name).is_none()
            && (definition.is_none()
                || !cx
                    .model
                    .domain
                    .symbols
                    .contains_key(&cx.model.frames.full(item.frame, &head.name.text)));
        let applied = Expr::apply(
            head.name.clone(),
            head.params.iter().map(Param::expr).collect(),
        );
        let left = if declares && definition.is_none() {
            None
        } else {
            Some(cx.node(&applied)?)
        };
        let result = match &left {
            Some(left) => left.clone(),
            None => cx.implicit_variable("Result", head.name.span),
        };
        if let Some(sort) = &head.sort {
            cx.expect(&result, &cx.sort(sort)?, sort.span)?;
        }
        let parts = cx.value_nodes(value, &result)?;
        let left = match left {
            Some(left) => cx.finish(&left)?,
            None => {
                let own: Vec<Term> = params
                    .iter()
                    .map(|param| cx.finish(param))
                    .collect::<Fallible<_>>()?;
                let args: Vec<Term> = cx
                    .implicit
                    .iter()
                    .map(|(_, var)| var.clone())
                    .chain(own)
                    .collect();
                let (domain, range) = (
                    args.iter().map(|arg| arg.sort().clone()).collect(),
                    cx.inferred(&result)?,
                );
                cx.model.frames.implicit.insert(
                    name.clone(),
                    cx.implicit.iter().map(|(id, _)| *id).collect(),
                );
                cx.model
                    .add_symbol(name.clone(), domain, range, head)
                    .apply(args)
            }
        };
        let parts: Vec<Option<Term>> = parts
            .iter()
            .map(|part| part.as_ref().map(|part| cx.finish(part)).transpose())
            .collect::<Fallible<_>>()?;
        let meaning = meaning(&left, &parts);
        let operand = params.first().map(|param| cx.inferred(param)).transpose()?;
        let comparison = operand.and_then(|sort| cx.derived_comparison(&name, &sort));
        let in_body = cx
            .compared
            .iter()
            .filter(|operator| Some(*operator) != comparison.as_ref());
        cx.model.compared.extend(in_body.cloned());
        if let (Some(operator), Meaning::Equals(body)) = (comparison, &meaning) {
            let fact = Fact {
                formula: left.equals(body).closed(),
                label: None,
                span: item.span,
            };
            self.comparisons
                .push((operator, item.owns(Stated::plain(fact))));
            return Ok(());
        }
        let params: Option<Vec<Var>> = left
            .args()
            .iter()
            .map(|arg| arg.as_var().cloned())
            .collect();
        let (Some(symbol), Some(params)) = (left.head(), params) else {
            return Err(
                Diagnostic::error(format!("`{}` cannot be defined", head.name.text))
                    .at(head.name.span),
            );
        };
        let witness = parts.first().filter(|_| parts.len() > 1).cloned().flatten();
        let mut used = parts.iter().flatten().flat_map(Term::free_vars);
        if let Some(var) = used.find(|var| !params.contains(var) && Some(var.term()) != witness) {
            return Err(cx.stray_variable(var, item.span, "is not a parameter of the definition"));
        }
        let (explicit, has_proof) = definition.map_or((false, false), |definition| {
            (definition.explicit, definition.proof.is_some())
        });
        // Ivy unfolds a definition with a lowercase parameter wherever it is used.
        let explicit = explicit && head.params.iter().all(|param| param.name.is_variable());
        let recursive = parts.iter().flatten().any(|part| part.mentions(symbol));
        if recursive && !has_proof {
            let error = Diagnostic::error(format!(
                "the definition of `{}` is recursive",
                symbol.name()
            ))
            .at(item.span);
            return Err(error.help("Ivy admits that only with a `proof` by a recursion schema"));
        }
        let meaning = match meaning {
            Meaning::Equals(body) if recursive => Meaning::Satisfies(left.equals(&body).closed()),
            other => other,
        };
        let defining = Defining {
            symbol: symbol.clone(),
            params,
            meaning,
            explicit,
            recursive,
            span: item.span,
        };
        // One in an included file counts only where it is used, since a library has many.
        if recursive && item.span.file == self.files.root {
            self.domain.omitted.push(item.owns(defining.unfounded()));
        }
        self.domain.definitions.push(item.owns(defining));
        Ok(())
    }

    /// Ivy takes a definition of `<=` as a fact about `<`, but only where an action or a definition has a `<=`.
    pub(super) fn constrain_orders(&mut self) {
        for (operator, fact) in std::mem::take(&mut self.comparisons) {
            if self.compared.contains(&operator) {
                self.domain.axioms.push(fact);
                continue;
            }
            let name = operator.name();
            let warning = Diagnostic::warning(format!(
                "this definition is not used, since no action has a `{name}`"
            ));
            self.warnings.push(
                warning
                    .at(fact.it.fact.span)
                    .help(format!("Ivy writes `{name}` with `<`; define that")),
            );
        }
    }
}

impl Context<'_, '_> {
    /// The parts of a definition's right side: none, its term, or the variable, condition and two values of `some`.
    fn value_nodes(&mut self, value: &Value, result: &Node) -> Fallible<Vec<Option<Node>>> {
        let parts = match value {
            Value::Native => Vec::new(),
            Value::Term(body) => vec![Some(self.node(body)?)],
            Value::Some {
                variable,
                condition,
                found,
                otherwise,
            } => {
                let (variable, condition) =
                    (self.bind_variable(variable)?, self.boolean(condition)?);
                let found = found
                    .as_ref()
                    .map_or(Ok(variable.clone()), |found| self.node(found))?;
                vec![
                    Some(variable),
                    Some(condition),
                    Some(found),
                    otherwise
                        .as_ref()
                        .map(|other| self.node(other))
                        .transpose()?,
                ]
            }
        };
        let values = if parts.len() > 1 { &parts[2..] } else { &parts };
        values
            .iter()
            .flatten()
            .try_for_each(|value| self.unifier.unify(value.slot, result.slot, value.span))?;
        Ok(parts)
    }
}

fn meaning(left: &Term, parts: &[Option<Term>]) -> Meaning {
    match parts {
        [Some(body)] => Meaning::Equals(body.clone()),
        [Some(variable), Some(condition), Some(found), otherwise] => {
            let some = |body: Term| Term::exists(variable.as_var().cloned(), body);
            let chosen = match (variable.as_var(), found == variable) {
                (Some(var), true) => condition.substitute(&[(var.clone(), left.clone())]),
                _ => some(Term::and([condition.clone(), left.equals(found)])),
            };
            let exists = some(condition.clone());
            let default = otherwise
                .iter()
                .map(|value| Term::or([exists.clone(), left.equals(value)]));
            Meaning::Satisfies(Term::and(default.chain([exists.implies(&chosen)])).closed())
        }
        _ => Meaning::Native,
    }
}
