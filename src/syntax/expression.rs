//! Terms and formulas, with the precedences of each language version.

use chumsky::pratt::{Operator, infix, left, postfix, prefix, right};
use chumsky::prelude::*;

use super::Version;
use super::ast::{Connective, Expr, ExprKind, Name, Param, Path};
use super::grammar::{Rule, after, arguments, key, keys, list, optional, or_empty};
use super::lexer::Token;
use crate::logic::Quantifier;
use crate::source::Span;

// Binding powers, from the loosest up.
const BINDER: u16 = 1;
const TEMPORAL: u16 = 3;
const OR: u16 = 5;
const AND: u16 = 6;
const NOT: u16 = 7;
const COMPARISON: u16 = 8;
const DISEQUALITY: u16 = 9;
const CONDITIONAL: u16 = 10;
const ASCRIPTION: u16 = 11;
const ARITHMETIC: u16 = 12;
const MEMBER: u16 = 17;

fn binary(left: Expr, operator: Name, right: Expr, span: Span) -> Expr {
    let connective = match operator.text.as_str() {
        "&" => Connective::And,
        "|" => Connective::Or,
        "->" => Connective::Implies,
        "<->" => Connective::Iff,
        "=" => Connective::Equal,
        "~=" => {
            let equal = Expr::new(
                ExprKind::Connective(Connective::Equal, vec![left, right]),
                span,
            );
            return Expr::new(ExprKind::Not(Box::new(equal)), span);
        }
        text if text.starts_with("when") => return Expr::new(ExprKind::Temporal, span),
        _ => {
            return Expr::new(
                ExprKind::Apply(Path {
                    name: operator,
                    args: vec![left, right],
                }),
                span,
            );
        }
    };
    // Long conjunctions stay flat, so that their length is no depth.
    let associative = matches!(connective, Connective::And | Connective::Or);
    let mut parts = match left.kind {
        ExprKind::Connective(inner, parts) if associative && inner == connective => parts,
        _ => vec![left],
    };
    parts.push(right);
    Expr::new(ExprKind::Connective(connective, parts), span)
}

pub fn expression<'a>(
    version: Version,
    symbol: &Rule<'a, Name>,
    variable: &Rule<'a, Name>,
    name: &Rule<'a, Name>,
) -> Rule<'a, Expr> {
    let variables = |sort: &Rule<'a, Name>| {
        list(
            &variable
                .clone()
                .then(optional(":", sort))
                .map(|(name, sort)| Param::new(name, sort))
                .boxed(),
        )
    };
    // Before the dot of a quantifier, a sort's own name can have no dots.
    let bound = variables(symbol)
        .then_ignore(key("."))
        .or(variables(name).delimited_by(key("("), key(")")))
        .boxed();
    recursive(|expr| {
        let expr: Rule<'a, Expr> = expr.boxed();
        let part = symbol
            .clone()
            .then(or_empty(arguments(&expr)))
            .map(|(name, args)| Path { name, args })
            .boxed();
        let applied = part
            .clone()
            .map_with(|path, e| Expr::new(ExprKind::Apply(path), e.span()))
            .boxed();
        let sorted = variable
            .clone()
            .then(optional(":", name))
            .map_with(|(variable, sort), e| {
                let bare = Expr::new(ExprKind::Variable(variable.text), variable.span);
                match sort {
                    Some(sort) => Expr::new(ExprKind::Ascribed(Box::new(bare), sort), e.span()),
                    None => bare,
                }
            });
        let leaf = select! {
            Token::Key("true") => ExprKind::Bool(true),
            Token::Key("false") => ExprKind::Bool(false),
            Token::Text(text) => ExprKind::Text(text.to_owned()),
        };
        let old = after("old", &applied).map(|inner| ExprKind::Old(Box::new(inner)));
        let grouped = (expr.clone().delimited_by(key("("), key(")"))).map_with(|inner, e| Expr {
            parenthesized: true,
            span: e.span(),
            ..inner
        });
        let binder = key("$")
            .then(symbol.clone())
            .then(variables(symbol).or_not())
            .then(keys(&[".", "$"]))
            .boxed();
        let applied_binder = (binder
            .clone()
            .ignore_then(expr.clone())
            .delimited_by(key("("), key(")")))
        .then(arguments(&expr))
        .to(ExprKind::Temporal);
        let atom = choice((
            applied,
            sorted.boxed(),
            choice((leaf, old, applied_binder))
                .map_with(|kind, e| Expr::new(kind, e.span()))
                .boxed(),
            grouped.boxed(),
        ))
        .labelled("a term")
        .boxed();

        let marks = |texts| keys(texts).labelled("an operator").boxed();
        let level = |associativity, texts| {
            infix(associativity, marks(texts), |left, operator, right, e| {
                binary(left, operator, right, e.span())
            })
            .boxed()
        };
        let quantifier = key("forall")
            .to(Quantifier::Forall)
            .or(key("exists").to(Quantifier::Exists));
        let temporal = |_: Expr, span| Expr::new(ExprKind::Temporal, span);
        let mut operators = vec![
            level(left(AND), &["&"]),
            level(left(OR), &["|"]),
            level(left(COMPARISON), &["=", "<", "<=", ">", ">=", "*>"]),
            level(left(DISEQUALITY), &["~="]),
            level(
                left(TEMPORAL),
                &["whenfirst", "whenlast", "whennext", "whenprev"],
            ),
            prefix(NOT, key("~").labelled("a term"), |_, body, e| {
                Expr::new(ExprKind::Not(Box::new(body)), e.span())
            })
            .boxed(),
            prefix(
                BINDER,
                quantifier.labelled("a term").then(bound.clone()),
                |(quantifier, params), body, e| {
                    Expr::new(
                        ExprKind::Quantified(quantifier, params, Box::new(body)),
                        e.span(),
                    )
                },
            )
            .boxed(),
            prefix(BINDER, binder.labelled("a term"), move |_, body, e| {
                temporal(body, e.span())
            })
            .boxed(),
            prefix(
                TEMPORAL,
                keys(&["globally", "eventually"]).labelled("a term"),
                move |_, body, e| temporal(body, e.span()),
            )
            .boxed(),
            infix(
                left(CONDITIONAL),
                expr.clone().delimited_by(marks(&["if"]), key("else")),
                |then, condition, otherwise, e| {
                    Expr::new(
                        ExprKind::Conditional(Box::new([condition, then, otherwise])),
                        e.span(),
                    )
                },
            )
            .boxed(),
            postfix(
                MEMBER,
                marks(&["isa"]).ignore_then(name.clone()),
                |value, sort, e| Expr::new(ExprKind::Isa(Box::new(value), sort), e.span()),
            )
            .boxed(),
            postfix(
                MEMBER,
                after(if version <= Version(2) { ":" } else { "." }, &part),
                |receiver, path, e| Expr::member(receiver, path, e.span()),
            )
            .boxed(),
            postfix(ASCRIPTION, after(":", name), |value, sort, e| {
                Expr::new(ExprKind::Ascribed(Box::new(value), sort), e.span())
            })
            .boxed(),
        ];
        if version >= Version(7) {
            operators.push(level(left(TEMPORAL + 1), &["->", "<->"]));
            operators.extend([
                level(left(ARITHMETIC), &["+", "-"]),
                level(left(ARITHMETIC + 1), &["*", "/"]),
            ]);
        } else {
            operators.push(level(right(TEMPORAL - 1), &["->", "<->"]));
            let ladder: [&[&str]; 4] = [&["+"], &["-"], &["*"], &["/"]];
            operators.extend(
                (ARITHMETIC..)
                    .zip(ladder)
                    .map(|(power, texts)| level(left(power), texts)),
            );
        }
        atom.pratt(operators)
    })
    .boxed()
}
