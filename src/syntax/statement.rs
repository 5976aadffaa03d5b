//! Statements and blocks. After an error, parsing goes on at the next statement of the same block.

use chumsky::prelude::*;

use super::ast::{
    Assertion, Block, Claim, Condition, Expr, ExprKind, Extreme, Loop, Param, Statement,
    StatementKind as Kind,
};
use super::grammar::Grammar;
use super::proof::Proofs;
use super::rule::{
    Rule, after, arguments, brace_group, braced, flag, key, keys, list, optional, or_empty, string,
    token_tree,
};
use super::token::Token;
use crate::source::Span;

/// Statements up to a closing brace or a `...`, without that mark. Broken ones are left out.
pub fn sequence<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Rule<'a, Vec<Statement>> {
    recursive(|sequence| {
        let block = block(&sequence.boxed());
        let statement = recursive(|statement| {
            compound(g, proofs, &block, &statement.boxed())
                .or(simple(g, proofs))
                .map_with(|kind, e| Statement::new(kind, e.span()))
                .labelled("a statement")
        });
        terminated(statement.boxed())
            .map(Some)
            .recover_with(via_parser(broken_statement().to(None)))
            .repeated()
            .collect::<Vec<_>>()
            .map(|statements| statements.into_iter().flatten().collect())
            .boxed()
    })
    .boxed()
}

/// A sequence in braces.
pub fn block<'a>(sequence: &Rule<'a, Vec<Statement>>) -> Rule<'a, Block> {
    braced(sequence)
        .map_with(|statements, e| Block {
            statements,
            span: e.span(),
        })
        .boxed()
}

/// A statement with its semicolon, which it may lack at the end of a block or after a brace.
///
/// A statement that runs into another one lacks its `;`, and is kept. One that runs into any other
/// text is broken there.
fn terminated(statement: Rule<'_, Statement>) -> Rule<'_, Statement> {
    let closing = keys(&["}", "..."]).rewind();
    let next = any()
        .filter(|token| matches!(token, Token::Key("}" | "...")) || may_start_statement(*token))
        .ignored()
        .labelled("`}`");
    let boundary = key(";").ignored().or(next).rewind();
    // The last statement of a block may have two semicolons.
    let spare = key(";").then(closing.clone()).or_not();
    let semicolon = key(";").then_ignore(spare).or_not();
    group((statement.then_ignore(boundary), semicolon, closing.or_not()))
        .validate(|(statement, semicolon, closing), _, errors| {
            if semicolon.is_none() && closing.is_none() && !ends_in_block(&statement) {
                let last = Span {
                    start: statement.span.end - 1,
                    ..statement.span
                };
                errors.emit(Rich::custom(last, "expected `;` after this statement"));
            }
            Statement {
                semicolon,
                ..statement
            }
        })
        .boxed()
}

fn may_start_statement(token: Token<'_>) -> bool {
    match token {
        Token::Key(key) => matches!(key, "{" | "(") || token.starts_statement(),
        _ => true,
    }
}

fn ends_in_block(statement: &Statement) -> bool {
    use Kind::{Block, For, If, Let, Local, Thunk, While};
    matches!(
        statement.kind,
        Block(_) | If(..) | While(..) | For(..) | Local(..) | Let(..) | Thunk(..)
    )
}

/// Text up to and with the next semicolon, or the next block that a statement follows. It is never
/// empty, and never leaves its own block.
fn broken_statement<'a>() -> Rule<'a, ()> {
    let word = any()
        .filter(|token: &Token<'_>| matches!(token, Token::Name(_)) || token.starts_statement());
    let last_block = brace_group().then_ignore(word.rewind());
    let end = key(";").ignored().or(last_block).boxed();
    let stop = end.clone().or(key("...").ignored());
    let before_end = token_tree().and_is(stop.not()).repeated().at_least(1);
    before_end.then_ignore(end.clone().or_not()).or(end).boxed()
}

/// The statements that need a semicolon before the next one.
fn simple<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Rule<'a, Kind> {
    let assume = after("assume", &g.claim).map_with(|claim, e| {
        Kind::Assume(Claim {
            span: e.span(),
            ..claim
        })
    });
    let var = group((after("var", &g.signature), optional(":=", &g.expr)))
        .map(|(local, value)| Kind::Var(local, value));
    let debug = group((
        key("debug"),
        g.symbol.clone().or(string()),
        optional("with", &list(&g.expr)),
    ));
    choice(vec![
        assume.boxed(),
        assertion(g, proofs),
        call(g),
        var.boxed(),
        after("instantiate", &g.path).map(Kind::Instantiate).boxed(),
        debug.to(Kind::Debug).boxed(),
        tuple_assignment(g),
        assignment(g),
    ])
    .boxed()
}

fn assertion<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Rule<'a, Kind> {
    let keyword = select! {
        Token::Key("assert") => Assertion::Assert,
        Token::Key("require") => Assertion::Require,
        Token::Key("ensure" | "ensures") => Assertion::Ensure,
    };
    group((
        flag("unprovable"),
        keyword,
        g.claim.clone(),
        proofs.attached.clone(),
    ))
    .map_with(|(unprovable, kind, claim, proof), e| {
        Kind::Assert(
            kind,
            Claim {
                unprovable,
                proof,
                span: e.span(),
                ..claim
            },
        )
    })
    .boxed()
}

/// `call x, y := action(z)`
fn call<'a>(g: &Grammar<'a>) -> Rule<'a, Kind> {
    let targets = or_empty(list(&g.expr).then_ignore(key(":=")).boxed());
    let callee = g
        .path
        .clone()
        .map_with(|path, e| Expr::new(ExprKind::Apply(path), e.span()));
    group((after("call", &targets), callee))
        .map(|(targets, call)| Kind::Call(targets, call))
        .boxed()
}

/// `(x, y) := action(z)`
fn tuple_assignment<'a>(g: &Grammar<'a>) -> Rule<'a, Kind> {
    let targets = g.expr.clone().separated_by(key(",")).at_least(2).collect();
    targets
        .delimited_by(key("("), key(")"))
        .then(after(":=", &g.expr))
        .map(|(targets, call)| Kind::Call(targets, call))
        .boxed()
}

/// `x := term` or `x := *`. A term that stands alone is a call.
fn assignment<'a>(g: &Grammar<'a>) -> Rule<'a, Kind> {
    enum Source {
        Star(Span),
        Term(Expr),
    }
    let source = key("*")
        .map(Source::Star)
        .or(g.expr.clone().map(Source::Term));
    group((g.expr.clone(), optional(":=", &source.boxed())))
        .map(|(target, source)| match source {
            Some(Source::Term(value)) => Kind::Assign(target, value),
            Some(Source::Star(star)) => Kind::Choose(target, star),
            None => Kind::Call(Vec::new(), target),
        })
        .boxed()
}

/// The statements that end in a block.
fn compound<'a>(
    g: &Grammar<'a>,
    proofs: &Proofs<'a>,
    block: &Rule<'a, Block>,
    statement: &Rule<'a, Statement>,
) -> Rule<'a, Kind> {
    let condition = condition(g);
    let body = loop_body(g, proofs, block);
    let branch = group((
        after("if", &condition),
        block.clone(),
        optional("else", statement),
    ))
    .validate(|(condition, then, otherwise), _, errors| {
        if let (Condition::Star(star), None) = (&condition, &otherwise) {
            let message = "`if *` needs an `else`; write `else {}` for an empty one";
            errors.emit(Rich::custom(*star, message));
        }
        Kind::If(condition, then, otherwise.map(Box::new))
    });
    let while_loop = group((after("while", &condition), body.clone()))
        .map(|(condition, body)| Kind::While(condition, body));
    let for_loop = group((
        after("for", &g.signature),
        after(",", &g.signature),
        after("in", &g.expr),
        body,
    ))
    .map(|(position, value, collection, body)| Kind::For(position, value, collection, body));
    let local = group((after("local", &list(&g.param)), block.clone()))
        .map(|(locals, body)| Kind::Local(locals, body));
    let renaming = g.symbol.clone().then(after("=", &g.symbol)).boxed();
    let renamed = group((after("let", &list(&renaming)), block.clone()))
        .map(|(renamings, body)| Kind::Let(renamings, body));
    let thunk = group((
        after("thunk", &g.label),
        g.signature.clone(),
        after(":=", block),
    ))
    .map(|(_, signature, body)| Kind::Thunk(signature, body));
    choice(vec![
        block.clone().map(Kind::Block).boxed(),
        branch.boxed(),
        while_loop.boxed(),
        for_loop.boxed(),
        local.boxed(),
        renamed.boxed(),
        thunk.boxed(),
    ])
    .boxed()
}

fn loop_body<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>, block: &Rule<'a, Block>) -> Rule<'a, Loop> {
    let invariant = group((after("invariant", &g.claim), proofs.attached.clone())).map_with(
        |(claim, proof), e| Claim {
            proof,
            span: e.span(),
            ..claim
        },
    );
    group((
        invariant.repeated().collect(),
        optional("decreases", &g.expr),
        block.clone(),
    ))
    .map(|(invariants, decreases, body)| Loop {
        invariants,
        decreases,
        body,
    })
    .boxed()
}

fn condition<'a>(g: &Grammar<'a>) -> Rule<'a, Condition> {
    let param = group((g.symbol.clone(), after(":", &g.symbol)))
        .map(|(name, sort)| Param::new(name, Some(sort)));
    let params = list(&param.boxed())
        .then_ignore(key("."))
        .or(arguments(&g.param));
    let extreme = key("minimizing")
        .to(Extreme::Least)
        .or(key("maximizing").to(Extreme::Greatest));
    let some = group((
        key("some"),
        params,
        g.expr.clone(),
        extreme.then(g.expr.clone()).or_not(),
    ))
    .map(|(_, params, formula, extreme)| Condition::Some {
        params,
        formula,
        extreme,
    });
    let test = group((g.expr.clone(), optional(":=", &g.expr))).map(|(left, value)| match value {
        Some(value) => Condition::Downcast(left, value),
        None => Condition::Formula(left),
    });
    choice((key("*").map(Condition::Star), some, test)).boxed()
}
