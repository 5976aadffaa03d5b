//! What is left of the tree of a broken text.

use super::{File, Version, parse};
use crate::source::{FileId, Span};
use crate::syntax::lexer;
use crate::syntax::token::{Spanned, Token};

/// The spans of all declarations and statements, each before those inside it.
fn spans(file: &File) -> Vec<Span> {
    let mut spans = Vec::new();
    for declaration in &file.declarations {
        declaration.visit(&mut |declaration| {
            spans.push(declaration.span);
            for statement in declaration.statements() {
                statement.visit(&mut |statement| spans.push(statement.span));
            }
        });
    }
    spans
}

/// The text has the one error, and of its declarations and statements these are left. Those with a
/// body are given up to its brace.
#[track_caller]
fn assert_recovers(text: &str, error: &str, expected: &[&str]) {
    let file = parse(Version::DEFAULT, text);
    let messages: Vec<&str> = file
        .errors
        .iter()
        .map(|error| error.message.as_str())
        .collect();
    assert_eq!(messages, [error]);
    let head = |span: Span| text[span.range()].split(" {").next().unwrap();
    assert_eq!(
        spans(&file).into_iter().map(head).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn a_broken_declaration_loses_only_itself() {
    assert_recovers(
        "module m = { isolate i = { object o = { type t  relation R(x)  type u } } }  type v",
        "expected a name, found `R`",
        &[
            "module m =",
            "isolate i =",
            "object o =",
            "type t",
            "type u",
            "type v",
        ],
    );
    assert_recovers(
        "alias a  proof [h] showgoals",
        "expected `=`, found `proof`",
        &["proof [h] showgoals"],
    );
}

#[test]
fn a_broken_statement_loses_only_itself() {
    assert_recovers(
        "action a = { x := 1; if p { y := ; z := 2 } }  type t",
        "expected `*` or a term, found `;`",
        &["action a =", "x := 1", "if p", "z := 2", "type t"],
    );
    assert_recovers(
        "action a = { if p & { x := 1 } else { x := 2 } y := 3 }",
        "expected a term, found `{`",
        &["action a =", "y := 3"],
    );
}

#[test]
fn a_lexical_error_loses_nothing_around_it() {
    assert_recovers(
        "axiom p && q  type t",
        "Ivy writes `&` for `&&`",
        &["axiom p && q", "type t"],
    );
    assert_recovers(
        "type t ? type u",
        "unexpected character `?`",
        &["type t", "type u"],
    );
    assert_recovers(
        "type t \"\ntype u",
        "this string has no closing `\"`",
        &["type t", "type u"],
    );
}

#[test]
fn unpaired_braces_lose_nothing() {
    assert_recovers(
        "object o = {\n  type t\n  action a = {\n    x := 1",
        "this `{` is never closed",
        &["object o =", "type t", "action a =", "x := 1"],
    );
    assert_recovers(
        "type t }  type u",
        "this `}` closes nothing",
        &["type t", "type u"],
    );
}

#[test]
fn all_before_too_deep_a_term_is_kept() {
    let text = format!("type t  axiom {}", "p | q & (".repeat(2000));
    let file = parse(Version::DEFAULT, &text);
    assert_eq!(
        file.errors[0].message,
        "this is nested deeper than the limit of 1000"
    );
    assert_eq!(&text[file.declarations[0].span.range()], "type t");
}

#[test]
fn annotations_are_attached_in_spite_of_errors() {
    let file = parse(
        Version::DEFAULT,
        "type\n#@ player B\naction a\n#@ player C\naction b",
    );
    assert_eq!((file.errors.len(), file.annotations.attached.len()), (1, 1));
}

const MODEL: &str = "
type node
module counter(t) = {
    var count : t
    action step = {
        count := count + 1
    }
    invariant count >= 0
}
isolate lock = {
    relation held(N:node)
    object server = {
        after init { held(N) := false }
        action grant(n:node) = {
            require ~held(N);
            if ready {
                held(n) := true;
            } else {
                call wait(n);
            };
            ensure held(n);
        }
        var ready : bool
    }
    property [same] forall X:node. X = X
    proof {
        apply reflexive with Y = X
    }
} with node
export lock.server.grant
";

fn tokens(text: &str) -> Vec<Spanned<'_>> {
    lexer::lex(text, Span::new(FileId(0), 0..text.len()), Version::DEFAULT).tokens
}

#[test]
fn a_truncated_model_keeps_all_that_is_complete() {
    let whole = spans(&parse(Version::DEFAULT, MODEL));
    for (token, last) in tokens(MODEL) {
        // This breaks the whole `if`, with its first branch.
        if token == Token::Key("else") {
            continue;
        }
        let text = &MODEL[..last.end as usize];
        let kept = spans(&parse(Version::DEFAULT, text));
        for span in whole.iter().filter(|span| span.end <= last.end) {
            assert!(
                kept.contains(span),
                "lost `{}` of:{text}",
                &MODEL[span.range()]
            );
        }
    }
}

/// A token may take its own line with it, and the body that this line opens. The neighbours on the
/// lines above and below may merge with what is left of it.
#[test]
fn deleting_a_token_keeps_all_that_is_not_next_to_it() {
    let whole = spans(&parse(Version::DEFAULT, MODEL));
    let line = |offset: u32| MODEL[..offset as usize].matches('\n').count();
    for (token, deleted) in tokens(MODEL) {
        let mut text = MODEL.to_owned();
        text.replace_range(deleted.range(), &" ".repeat(deleted.range().len()));
        let kept = spans(&parse(Version::DEFAULT, &text));

        let here = line(deleted.start);
        let mut damaged = deleted;
        if token != Token::Key("}") {
            let opened = whole.iter().filter(|span| line(span.start) == here);
            damaged = opened.fold(damaged, |all, span| all.to(*span));
        }
        if MODEL
            .lines()
            .nth(here)
            .is_some_and(|line| line.contains("else"))
        {
            let around = whole.iter().rfind(|span| span.to(deleted) == **span);
            damaged = damaged.to(*around.unwrap());
        }
        let is_apart = |span: &&Span| {
            line(span.end) + 1 < line(damaged.start) || line(damaged.end) + 1 < line(span.start)
        };
        for span in whole.iter().filter(is_apart) {
            assert!(
                kept.contains(span),
                "lost `{}` of:{text}",
                &MODEL[span.range()]
            );
        }
    }
}
