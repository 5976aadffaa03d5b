//! Schemata: rules of inference, written as their premises and their conclusion in braces.

use chumsky::prelude::*;

use super::ast::{
    Claim, Conclusion, Deferred, Definition, Premise, PremiseKind, Proposition, Schema, SymbolKind,
};
use super::grammar::Grammar;
use super::rule::{Rule, after, brace_group, braced, deferred, flag, key};
use crate::source::{Diagnostic, Span};

/// `{ premises conclusion }`
pub fn schema<'a>(g: &Grammar<'a>) -> Rule<'a, Proposition> {
    recursive(|schema| {
        let premises = premise(g, &schema.boxed()).repeated().collect::<Vec<_>>();
        let content = braced(&premises.then(definition(g).or_not()).boxed());
        deferred(&brace_group(), content, g.version).map_with(|content, e| {
            let schema = content.and_then(|(premises, last)| conclude(premises, last, e.span()));
            Proposition::Schema(schema)
        })
    })
    .boxed()
}

/// A formula or a schema, with its label if it has one.
pub fn claim<'a>(g: &Grammar<'a>, schema: &Rule<'a, Proposition>) -> Rule<'a, Claim> {
    let proposition = g.expr.clone().map(Proposition::Formula).or(schema.clone());
    group((g.label.clone().or_not(), proposition))
        .map_with(|(label, proposition), e| Claim::new(label, proposition, e.span()))
        .boxed()
}

fn premise<'a>(g: &Grammar<'a>, schema: &Rule<'a, Proposition>) -> Rule<'a, Premise> {
    let kind = choice((
        key("relation").to(SymbolKind::Relation),
        key("function").to(SymbolKind::Function),
        key("individual").to(SymbolKind::Function),
    ));
    let symbols =
        group((flag("fresh"), kind, g.defined_symbols.clone())).map(|(fresh, kind, symbols)| {
            PremiseKind::Symbols {
                kind,
                fresh,
                symbols,
            }
        });
    let keyword = key("property").or(key("theorem")).or_not();
    let claim =
        group((flag("explicit"), keyword, claim(g, schema))).map_with(|(explicit, _, claim), e| {
            PremiseKind::Claim(Box::new(Claim {
                explicit,
                span: e.span(),
                ..claim
            }))
        });
    choice((
        after("type", &g.symbol).map(PremiseKind::Type),
        symbols.boxed(),
        claim.boxed(),
    ))
    .map_with(|kind, e| Premise {
        kind,
        span: e.span(),
    })
    .labelled("a premise")
    .boxed()
}

fn definition<'a>(g: &Grammar<'a>) -> Rule<'a, Definition> {
    after("definition", &g.signature)
        .then(after("=", &g.value))
        .map(|(head, value)| Definition {
            label: None,
            head,
            value,
            explicit: false,
            proof: None,
        })
        .boxed()
}

/// The conclusion is the definition at the end, or else the last of what was read as premises.
fn conclude(
    mut premises: Vec<Premise>,
    definition: Option<Definition>,
    span: Span,
) -> Deferred<Schema> {
    let conclusion = definition
        .map(|definition| Conclusion::Definition(Box::new(definition)))
        .or_else(|| as_conclusion(premises.pop()?))
        .ok_or_else(|| {
            let error = Diagnostic::error("this schema has no conclusion").at(span);
            vec![error.help("a schema ends in a `property` with a formula, or in a `definition`")]
        })?;
    Ok(Schema {
        premises,
        conclusion: Box::new(conclusion),
    })
}

fn as_conclusion(premise: Premise) -> Option<Conclusion> {
    let PremiseKind::Claim(claim) = premise.kind else {
        return None;
    };
    match claim.proposition {
        Proposition::Formula(formula) => Some(Conclusion::Formula(formula)),
        Proposition::Schema(_) => None,
    }
}
