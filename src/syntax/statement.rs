//! Statements and blocks.

use chumsky::prelude::*;

use super::ast::{
    Assertion, Block, Claim, Condition, Expr, ExprKind, Extreme, Loop, Param, Statement,
    StatementKind,
};
use super::grammar::{
    Grammar, Rule, after, arguments, braced, flag, key, keys, list, optional, or_empty, token_tree,
};
use super::lexer::Token;
use super::proof;
use crate::source::Span;

fn condition<'a>(g: &Grammar<'a>) -> Rule<'a, Condition> {
    let param = g
        .symbol
        .clone()
        .then(after(":", &g.symbol))
        .map(|(name, sort)| Param::new(name, Some(sort)));
    let bound = list(&param.boxed())
        .then_ignore(key("."))
        .or(arguments(&g.param));
    let extreme = key("minimizing")
        .to(Extreme::Least)
        .or(key("maximizing").to(Extreme::Greatest));
    let some = group((
        key("some"),
        bound,
        g.expr.clone(),
        extreme.then(g.expr.clone()).or_not(),
    ))
    .map(|(_, params, formula, extreme)| Condition::Some {
        params,
        formula,
        extreme,
    });
    let formula =
        g.expr
            .clone()
            .then(optional(":=", &g.expr))
            .map(|(formula, value)| match value {
                Some(value) => Condition::Downcast(formula, value),
                None => Condition::Formula(formula),
            });
    choice((key("*").map(Condition::Star), some, formula)).boxed()
}

/// The statements that need a semicolon before the next one.
fn simple<'a>(g: &Grammar<'a>) -> Rule<'a, StatementKind> {
    let assertion = select! {
        Token::Key("assert") => Assertion::Assert,
        Token::Key("require") => Assertion::Require,
        Token::Key("ensure" | "ensures") => Assertion::Ensure,
    };
    let assert = group((
        flag("unprovable"),
        assertion,
        g.claim.clone(),
        proof::attached(g),
    ))
    .map_with(|(unprovable, kind, claim, has_proof), e| {
        StatementKind::Assert(
            kind,
            Claim {
                unprovable,
                has_proof,
                span: e.span(),
                ..claim
            },
        )
    });
    let results = list(&g.expr).then_ignore(key(":=")).boxed();
    let tuple = g
        .expr
        .clone()
        .separated_by(key(","))
        .at_least(2)
        .collect()
        .delimited_by(key("("), key(")"));
    let value = key("*").map(Err).or(g.expr.clone().map(Ok)).boxed();
    let assign = g
        .expr
        .clone()
        .then(optional(":=", &value))
        .map(|(target, value)| match value {
            Some(Ok(value)) => StatementKind::Assign(target, value),
            Some(Err(star)) => StatementKind::Choose(target, star),
            None => StatementKind::Call(Vec::new(), target),
        });
    let callee = g
        .path
        .clone()
        .map_with(|path, e| Expr::new(ExprKind::Apply(path), e.span()));
    let event = g
        .symbol
        .clone()
        .ignored()
        .or(select! { Token::Text(_) => () });
    choice(vec![
        after("assume", &g.claim)
            .map_with(|claim, e| {
                StatementKind::Assume(Claim {
                    span: e.span(),
                    ..claim
                })
            })
            .boxed(),
        assert.boxed(),
        after("call", &or_empty(results))
            .then(callee)
            .map(|(out, call)| StatementKind::Call(out, call))
            .boxed(),
        after("var", &g.signature)
            .then(optional(":=", &g.expr))
            .map(|(v, init)| StatementKind::Var(v, init))
            .boxed(),
        after("instantiate", &g.path)
            .map(StatementKind::Instantiate)
            .boxed(),
        key("debug")
            .then(event)
            .then(optional("with", &list(&g.expr)))
            .to(StatementKind::Debug)
            .boxed(),
        tuple
            .then(after(":=", &g.expr))
            .map(|(out, call)| StatementKind::Call(out, call))
            .boxed(),
        assign.boxed(),
    ])
    .boxed()
}

/// The statements that end in a block.
fn compound<'a>(
    g: &Grammar<'a>,
    block: &Rule<'a, Block>,
    statement: &Rule<'a, Statement>,
) -> Rule<'a, StatementKind> {
    let invariant = (after("invariant", &g.claim).then(proof::attached(g))).map_with(
        |(claim, has_proof), e| Claim {
            has_proof,
            span: e.span(),
            ..claim
        },
    );
    let repeated = group((
        invariant.repeated().collect(),
        optional("decreases", &g.expr),
        block.clone(),
    ))
    .map(|(invariants, decreases, body)| Loop {
        invariants,
        decreases,
        body,
    })
    .boxed();
    let branch = group((
        after("if", &condition(g)),
        block.clone(),
        optional("else", statement),
    ))
    .validate(|(condition, then, otherwise), _, errors| {
        if let (Condition::Star(star), None) = (&condition, &otherwise) {
            errors.emit(Rich::custom(
                *star,
                "`if *` needs an `else`; write `else {}` for an empty one",
            ));
        }
        StatementKind::If(condition, then, otherwise.map(Box::new))
    });
    let each = group((
        after("for", &g.signature),
        after(",", &g.signature),
        after("in", &g.expr),
        repeated.clone(),
    ))
    .map(|(position, value, collection, body)| {
        StatementKind::For(position, value, collection, body)
    });
    let renamings = list(&g.symbol.clone().then(after("=", &g.symbol)).boxed());
    let thunk = (after("thunk", &g.label)
        .ignore_then(g.signature.clone())
        .then(after(":=", block)))
    .map(|(signature, body)| StatementKind::Thunk(signature, body));
    choice(vec![
        block.clone().map(StatementKind::Block).boxed(),
        branch.boxed(),
        after("while", &condition(g))
            .then(repeated)
            .map(|(test, body)| StatementKind::While(test, body))
            .boxed(),
        each.boxed(),
        after("local", &list(&g.param))
            .then(block.clone())
            .map(|(vars, body)| StatementKind::Local(vars, body))
            .boxed(),
        after("let", &renamings)
            .then(block.clone())
            .map(|(names, body)| StatementKind::Let(names, body))
            .boxed(),
        thunk.boxed(),
    ])
    .boxed()
}

fn ends_in_block(statement: &Statement) -> bool {
    use StatementKind::{Block, For, If, Let, Local, Thunk, While};
    matches!(
        statement.kind,
        Block(_) | If(..) | While(..) | For(..) | Local(..) | Let(..) | Thunk(..)
    )
}

/// Statements up to a closing brace or a `...`, without that mark.
pub fn sequence<'a>(g: &Grammar<'a>) -> Rule<'a, Vec<Statement>> {
    recursive(|sequence| {
        let block = block(&sequence.boxed());
        let statement = recursive(|statement| {
            (compound(g, &block, &statement.boxed()).or(simple(g)))
                .map_with(|kind, e| Statement { kind, span: e.span(), semicolon: None })
                .labelled("a statement")
        });
        let closing = keys(&["}", "..."]).rewind();
        // A statement that runs into other text is broken there. One that runs into a statement lacks its `;`.
        let spare = key(";").then(closing.clone()).or_not();
        let next = any().filter(|token| match token {
            Token::Key(key) => {
                "} ... { ( assume assert require ensure ensures unprovable call var instantiate debug if while for \
                 local let thunk"
                    .split(' ')
                    .any(|start| start == *key)
            }
            _ => true,
        });
        let whole = statement.then_ignore(key(";").ignored().or(next.ignored().labelled("`}`")).rewind());
        let ended = whole.then(key(";").then_ignore(spare).or_not()).then(closing.clone().or_not()).validate(
            |((statement, semicolon), closing), _, errors| {
                if semicolon.is_none() && closing.is_none() && !ends_in_block(&statement) {
                    let end = Span { start: statement.span.end - 1, ..statement.span };
                    errors.emit(Rich::custom(end, "expected `;` after this statement"));
                }
                Some(Statement { semicolon, ..statement })
            },
        );
        let skip = token_tree().and_is(keys(&[";", "..."]).not()).repeated().at_least(1).then(flag(";")).to(None);
        (ended.recover_with(via_parser(skip.or(key(";").to(None)))).repeated().collect::<Vec<_>>())
            .map(|statements| statements.into_iter().flatten().collect())
            .boxed()
    })
    .boxed()
}

pub fn block<'a>(sequence: &Rule<'a, Vec<Statement>>) -> Rule<'a, Block> {
    braced(sequence)
        .map_with(|statements, e| Block {
            statements,
            span: e.span(),
        })
        .boxed()
}
