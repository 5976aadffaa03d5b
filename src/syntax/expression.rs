//! Terms and formulas, with the precedences of each language version.
//!
//! Operators are read by their binding powers (Pratt, *Top Down Operator Precedence*, 1973): an
//! operand extends over all operators that bind more tightly than the one before it.

use chumsky::pratt::{Associativity, Operator, infix, left, postfix, prefix, right};
use chumsky::prelude::*;

use super::ast::{Connective, Expr, ExprKind, Name, Occurrence, Param, Path, Temporal};
use super::rule::{Rule, after, arguments, failing_once, key, keys, list, optional, or_empty};
use super::token::Token;
use super::{Version, names};
use crate::logic::Quantifier;
use crate::source::Span;

// Binding powers, from the loosest up.
const BINDER: u16 = 1;
const IMPLICATION_BEFORE_1_7: u16 = 2;
const TEMPORAL: u16 = 3;
const IMPLICATION: u16 = 4;
const OR: u16 = 5;
const AND: u16 = 6;
const NOT: u16 = 7;
const COMPARISON: u16 = 8;
const DISEQUALITY: u16 = 9;
const CONDITIONAL: u16 = 10;
const ASCRIPTION: u16 = 11;
/// The loosest of up to four levels.
const ARITHMETIC: u16 = 12;
const MEMBER: u16 = 17;

/// Binary operators that bind alike.
type Level = (Associativity, &'static [&'static str]);

/// The binary operators of a version.
fn levels(version: Version) -> Vec<Level> {
    let mut levels: Vec<Level> = vec![
        (left(AND), &["&"]),
        (left(OR), &["|"]),
        (left(COMPARISON), &["=", "<", "<=", ">", ">=", "*>"]),
        (left(DISEQUALITY), &["~="]),
        (
            left(TEMPORAL),
            &["whenfirst", "whenlast", "whennext", "whenprev"],
        ),
    ];
    let changed: &[Level] = if version >= Version(7) {
        &[
            (left(IMPLICATION), &["->", "<->"]),
            (left(ARITHMETIC), &["+", "-"]),
            (left(ARITHMETIC + 1), &["*", "/"]),
        ]
    } else {
        &[
            (right(IMPLICATION_BEFORE_1_7), &["->", "<->"]),
            (left(ARITHMETIC), &["+"]),
            (left(ARITHMETIC + 1), &["-"]),
            (left(ARITHMETIC + 2), &["*"]),
            (left(ARITHMETIC + 3), &["/"]),
        ]
    };
    levels.extend(changed);
    levels
}

/// A term or a formula. `symbol` reads a name without dots, and `name` one with them.
pub fn expression<'a>(
    version: Version,
    symbol: &Rule<'a, Name>,
    name: &Rule<'a, Name>,
) -> Rule<'a, Expr> {
    recursive(|expr| {
        let expr: Rule<'a, Expr> = expr.boxed();
        let application = symbol
            .clone()
            .then(or_empty(arguments(&expr)))
            .map(|(name, args)| Path { name, args })
            .boxed();
        let binder = binder(symbol);
        let atom = atom(&expr, &application, &binder, name);

        let marks = |texts| keys(texts).labelled("an operator").boxed();
        let mut operators = Vec::new();
        for (associativity, texts) in levels(version) {
            let operator = infix(associativity, marks(texts), |left, operator, right, e| {
                Expr::new(binary(left, operator, right, e.span()), e.span())
            });
            operators.push(operator.boxed());
        }
        let start = |opening: Rule<'a, Opening>, power| {
            prefix(
                power,
                opening.labelled("a term"),
                |opening: Opening, body, e| Expr::new(opening.around(body), e.span()),
            )
            .boxed()
        };
        let modality = key("globally")
            .to(Opening::Globally)
            .or(key("eventually").to(Opening::Eventually));
        let condition = expr.delimited_by(key("if"), key("else")).boxed();
        let condition = failing_once("if", condition).labelled("an operator");
        let isa = marks(&["isa"]).ignore_then(name.clone());
        let member = after(names::separator(version), &application);
        operators.extend([
            start(key("~").to(Opening::Not).boxed(), NOT),
            start(quantifier(symbol, name), BINDER),
            start(
                binder
                    .map(|(name, params)| Opening::Binder(name, params))
                    .boxed(),
                BINDER,
            ),
            start(modality.boxed(), TEMPORAL),
            infix(
                left(CONDITIONAL),
                condition,
                |then, condition, otherwise, e| {
                    let parts = Box::new([condition, then, otherwise]);
                    Expr::new(ExprKind::Conditional(parts), e.span())
                },
            )
            .boxed(),
            postfix(MEMBER, isa, |value, sort, e| {
                Expr::new(ExprKind::Isa(Box::new(value), sort), e.span())
            })
            .boxed(),
            postfix(MEMBER, member, |receiver, path, e| {
                Expr::member(receiver, path, e.span())
            })
            .boxed(),
            postfix(ASCRIPTION, after(":", name), |value, sort, e| {
                Expr::new(ExprKind::Ascribed(Box::new(value), sort), e.span())
            })
            .boxed(),
        ]);
        atom.pratt(operators)
    })
    .boxed()
}

/// A term without an operator at its root.
fn atom<'a>(
    expr: &Rule<'a, Expr>,
    application: &Rule<'a, Path>,
    binder: &Rule<'a, (Name, Vec<Param>)>,
    sort: &Rule<'a, Name>,
) -> Rule<'a, Expr> {
    let applied = application
        .clone()
        .map_with(|path, e| Expr::new(ExprKind::Apply(path), e.span()))
        .boxed();
    let variable = names::variable()
        .then(optional(":", sort))
        .map_with(|(name, sort), e| {
            let bare = Expr::new(ExprKind::Variable(name.text), name.span);
            match sort {
                Some(sort) => Expr::new(ExprKind::Ascribed(Box::new(bare), sort), e.span()),
                None => bare,
            }
        });
    let literal = select! {
        Token::Key("true") => ExprKind::Bool(true),
        Token::Key("false") => ExprKind::Bool(false),
        Token::Text(text) => ExprKind::Text(text.to_owned()),
    };
    let old = after("old", &applied).map(|inner| ExprKind::Old(Box::new(inner)));
    // With arguments or without, so that the body is read once.
    let closed_binder = group((
        after("(", binder),
        expr.clone(),
        after(")", &arguments(expr).or_not().boxed()),
    ))
    .map_with(|((name, params), body, args), e| {
        let parenthesized = args.is_none();
        let args = args.unwrap_or_default();
        let kind = temporal(Temporal::Binder {
            name,
            params,
            body,
            args,
        });
        Expr {
            parenthesized,
            ..Expr::new(kind, e.span())
        }
    });
    let others = literal
        .or(old)
        .map_with(|kind, e| Expr::new(kind, e.span()));
    let parenthesized = expr
        .clone()
        .delimited_by(key("("), key(")"))
        .map_with(|inner, e| Expr {
            parenthesized: true,
            span: e.span(),
            ..inner
        });
    choice((
        applied,
        variable.boxed(),
        others.boxed(),
        failing_once("(", closed_binder.or(parenthesized).boxed()),
    ))
    .labelled("a term")
    .boxed()
}

/// `forall X:t.` or `forall (X:a.t)`. Before a dot, the name of a sort can have none of its own.
fn quantifier<'a>(symbol: &Rule<'a, Name>, name: &Rule<'a, Name>) -> Rule<'a, Opening> {
    let keyword = key("forall")
        .to(Quantifier::Forall)
        .or(key("exists").to(Quantifier::Exists));
    let dotted = list(&names::bound_variable(symbol)).then_ignore(key("."));
    let parenthesized = list(&names::bound_variable(name)).delimited_by(key("("), key(")"));
    keyword
        .then(dotted.or(parenthesized))
        .map(|(quantifier, params)| Opening::Quantifier(quantifier, params))
        .boxed()
}

/// `$name X, Y.` or `$name$`
fn binder<'a>(symbol: &Rule<'a, Name>) -> Rule<'a, (Name, Vec<Param>)> {
    after("$", symbol)
        .then(or_empty(list(&names::bound_variable(symbol))))
        .then_ignore(keys(&[".", "$"]))
        .boxed()
}

/// A prefix operator, with the variables that it binds.
#[derive(Clone)]
enum Opening {
    Not,
    Quantifier(Quantifier, Vec<Param>),
    Binder(Name, Vec<Param>),
    Globally,
    Eventually,
}

impl Opening {
    fn around(self, body: Expr) -> ExprKind {
        match self {
            Self::Not => ExprKind::Not(Box::new(body)),
            Self::Quantifier(quantifier, params) => {
                ExprKind::Quantified(quantifier, params, Box::new(body))
            }
            Self::Binder(name, params) => temporal(Temporal::Binder {
                name,
                params,
                body,
                args: Vec::new(),
            }),
            Self::Globally => temporal(Temporal::Globally(body)),
            Self::Eventually => temporal(Temporal::Eventually(body)),
        }
    }
}

fn binary(left: Expr, operator: Name, right: Expr, span: Span) -> ExprKind {
    match operator.text.as_str() {
        "&" => flattened(Connective::And, left, right),
        "|" => flattened(Connective::Or, left, right),
        "->" => ExprKind::Connective(Connective::Implies, vec![left, right]),
        "<->" => ExprKind::Connective(Connective::Iff, vec![left, right]),
        "=" => ExprKind::Connective(Connective::Equal, vec![left, right]),
        "~=" => {
            let equal = ExprKind::Connective(Connective::Equal, vec![left, right]);
            ExprKind::Not(Box::new(Expr::new(equal, span)))
        }
        "whenfirst" => when(left, Occurrence::First, right),
        "whenlast" => when(left, Occurrence::Last, right),
        "whennext" => when(left, Occurrence::Next, right),
        "whenprev" => when(left, Occurrence::Previous, right),
        _ => ExprKind::Apply(Path {
            name: operator,
            args: vec![left, right],
        }),
    }
}

/// Long conjunctions and disjunctions stay flat, so that their length is no depth.
fn flattened(connective: Connective, left: Expr, right: Expr) -> ExprKind {
    let mut parts = match left.kind {
        ExprKind::Connective(inner, parts) if inner == connective => parts,
        _ => vec![left],
    };
    parts.push(right);
    ExprKind::Connective(connective, parts)
}

fn when(value: Expr, occurrence: Occurrence, condition: Expr) -> ExprKind {
    temporal(Temporal::When {
        occurrence,
        value,
        condition,
    })
}

fn temporal(term: Temporal) -> ExprKind {
    ExprKind::Temporal(Box::new(term))
}
