//! The rules that declarations, statements, proofs and annotations share. They are built once for a
//! file, since they depend on its version.

use chumsky::prelude::*;

use super::ast::{Claim, DeclaredSymbol, Expr, Name, Param, Path, Proposition, Signature, Value};
use super::expression::expression;
use super::rule::{Rule, after, arguments, flag, key, keys, list, native, optional, or_empty};
use super::{Version, names};

/// The operators that a model may declare and interpret.
pub const OPERATORS: &[&str] = &["=", "<", "<=", ">", ">=", "*>", "+", "-", "*", "/"];

pub struct Grammar<'a> {
    pub version: Version,
    /// A name without dots, but with its subscripts.
    pub symbol: Rule<'a, Name>,
    pub variable: Rule<'a, Name>,
    /// A dotted name, which may start with `this`.
    pub name: Rule<'a, Name>,
    /// The name that a declaration introduces.
    pub declared: Rule<'a, Name>,
    /// `[name]`
    pub label: Rule<'a, Name>,
    /// A variable or a lowercase name, with or without a sort.
    pub param: Rule<'a, Param>,
    pub signature: Rule<'a, Signature>,
    pub expr: Rule<'a, Expr>,
    pub path: Rule<'a, Path>,
    /// A formula with its label, if any.
    pub claim: Rule<'a, Claim>,
    /// The right side of a definition.
    pub value: Rule<'a, Value>,
    /// Signatures with commas between them, each perhaps with a definition.
    pub defined_symbols: Rule<'a, Vec<DeclaredSymbol>>,
}

impl Grammar<'_> {
    pub fn new(version: Version) -> Self {
        let symbol = names::symbol(version);
        let variable = names::variable();
        let name = names::dotted(&symbol, version);
        // Where the separator is a colon, `x:t` declares an `x` of the sort `t`.
        let declared = if version <= Version(2) {
            &symbol
        } else {
            &name
        }
        .clone();
        let label = symbol
            .clone()
            .or(keys(&["this"]))
            .delimited_by(key("["), key("]"))
            .boxed();
        let param = group((
            flag("^"),
            symbol.clone().or(variable.clone()),
            optional(":", &name),
        ))
        .map(|(receiver, name, sort)| Param {
            name,
            sort,
            receiver,
        })
        .boxed();
        let signature = signature(&declared, &param, &name);
        let expr = expression(version, &symbol, &name);
        let claim = group((
            label.clone().or_not(),
            expr.clone().map(Proposition::Formula),
        ))
        .map_with(|(label, formula), e| Claim::new(label, formula, e.span()))
        .boxed();
        let value = value(&symbol, &expr);
        Self {
            path: path(&symbol, &expr, version),
            defined_symbols: list(&signature.clone().then(optional("=", &value)).boxed()),
            version,
            symbol,
            variable,
            name,
            declared,
            label,
            param,
            signature,
            expr,
            claim,
            value,
        }
    }
}

/// `f(X:t) : u` or `(X:t < Y:t)`
fn signature<'a>(
    declared: &Rule<'a, Name>,
    param: &Rule<'a, Param>,
    sort: &Rule<'a, Name>,
) -> Rule<'a, Signature> {
    let prefix = declared.clone().then(or_empty(arguments(param)));
    let infix = group((param.clone(), keys(OPERATORS), param.clone()))
        .delimited_by(key("("), key(")"))
        .map(|(left, name, right)| (name, vec![left, right]));
    prefix
        .or(infix)
        .then(optional(":", sort))
        .map(|((name, params), sort)| Signature { name, params, sort })
        .boxed()
}

/// `a(x).b(y)`
fn path<'a>(symbol: &Rule<'a, Name>, expr: &Rule<'a, Expr>, version: Version) -> Rule<'a, Path> {
    let part = symbol
        .clone()
        .or(keys(&["this", "method"]))
        .labelled("a name")
        .then(or_empty(arguments(expr)))
        .map(|(name, args)| Path { name, args })
        .boxed();
    let members = after(names::separator(version), &part).repeated();
    part.foldl(members, Path::join).boxed()
}

fn value<'a>(symbol: &Rule<'a, Name>, expr: &Rule<'a, Expr>) -> Rule<'a, Value> {
    let some = group((
        after("some", &names::bound_variable(symbol)),
        after(".", expr),
        optional("in", expr),
        optional("else", expr),
    ))
    .map(|(variable, condition, found, otherwise)| Value::Some {
        variable,
        condition: Box::new(condition),
        found: found.map(Box::new),
        otherwise: otherwise.map(Box::new),
    });
    choice((
        some,
        native().to(Value::Native),
        expr.clone().map(Value::Term),
    ))
    .boxed()
}
