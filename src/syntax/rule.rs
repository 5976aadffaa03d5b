//! The type of the grammar's rules, the ways to combine them, and the running of one.
//!
//! Rules are those of a parsing expression grammar (Ford, *Parsing Expression Grammars*, 2004): the
//! first alternative that matches wins. The order of alternatives is also the order in which an
//! error lists what it expected.

use std::cell::RefCell;
use std::rc::Rc;

use chumsky::input::MappedInput;
use chumsky::prelude::*;
use rustc_hash::FxHashSet;

use super::Version;
use super::ast::{Deferred, Name};
use super::errors::{ParseError, describe_all};
use super::token::{Spanned, Token};
use crate::source::{Diagnostic, FileId, Span};

impl chumsky::span::Span for Span {
    type Context = FileId;
    type Offset = u32;

    fn new(file: FileId, range: std::ops::Range<u32>) -> Self {
        Self {
            file,
            start: range.start,
            end: range.end,
        }
    }

    fn context(&self) -> FileId {
        self.file
    }

    fn start(&self) -> u32 {
        self.start
    }

    fn end(&self) -> u32 {
        self.end
    }
}

type Tokens<'a> = MappedInput<'a, Token<'a>, Span, &'a [Spanned<'a>]>;

/// A parser that yields a `T`. Every rule is boxed, which keeps types small and compilation quick,
/// and makes a clone cheap.
pub type Rule<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, extra::Err<ParseError<'a>>>;

/// Parses all of `tokens`, whose text ends at `end`. There is a tree in spite of errors if the rule
/// recovers from all of them.
pub fn run<'a, T>(
    rule: &Rule<'a, T>,
    tokens: &'a [Spanned<'a>],
    end: Span,
    version: Version,
) -> (Option<T>, Vec<Diagnostic>) {
    let (tree, errors) = rule
        .parse(tokens.split_token_span(end))
        .into_output_errors();
    (tree, describe_all(&errors, tokens, version))
}

/// Takes the tokens that `extent` accepts, and parses them apart by `content`, which must not
/// recover from errors. Those go into the tree, and do not disturb the parse around it.
pub fn deferred<'a, T: 'a>(
    extent: &Rule<'a, ()>,
    content: Rule<'a, T>,
    version: Version,
) -> Rule<'a, Deferred<T>> {
    extent
        .clone()
        .to_slice()
        .map_with(move |tokens, e| {
            let span: Span = e.span();
            let (tree, errors) = run(&content, tokens, span.at_end(), version);
            tree.ok_or(errors)
        })
        .boxed()
}

/// A keyword or a punctuation mark.
pub fn key<'a>(text: &'static str) -> Rule<'a, Span> {
    just(Token::Key(text)).to_span().boxed()
}

/// Whether the keyword is there.
pub fn flag<'a>(text: &'static str) -> Rule<'a, bool> {
    key(text).or_not().map(|found| found.is_some()).boxed()
}

/// Any of these keywords or marks, as a name.
pub fn keys<'a>(texts: &'static [&'static str]) -> Rule<'a, Name> {
    let named = |&text: &&'static str| key(text).map(move |span| Name::new(text, span)).boxed();
    choice(texts.iter().map(named).collect::<Vec<_>>()).boxed()
}

/// A string, as a name with its quotes.
pub fn string<'a>() -> Rule<'a, Name> {
    select! { Token::Text(text) = e => Name::new(text, e.span()) }.boxed()
}

/// C++ between `<<<` and `>>>`.
pub fn native<'a>() -> Rule<'a, Span> {
    just(Token::Native).to_span().boxed()
}

/// One item or more, with commas between them.
pub fn list<'a, T: 'a>(item: &Rule<'a, T>) -> Rule<'a, Vec<T>> {
    item.clone()
        .separated_by(key(","))
        .at_least(1)
        .collect()
        .boxed()
}

/// Items in parentheses, of which there may be none.
pub fn arguments<'a, T: 'a>(item: &Rule<'a, T>) -> Rule<'a, Vec<T>> {
    item.clone()
        .separated_by(key(","))
        .collect()
        .delimited_by(key("("), key(")"))
        .boxed()
}

/// The items, or none if the rule does not match.
pub fn or_empty<'a, T: 'a>(items: Rule<'a, Vec<T>>) -> Rule<'a, Vec<T>> {
    items.or_not().map(Option::unwrap_or_default).boxed()
}

/// A keyword, and then the item.
pub fn after<'a, T: 'a>(text: &'static str, item: &Rule<'a, T>) -> Rule<'a, T> {
    key(text).ignore_then(item.clone()).boxed()
}

/// A keyword and then the item, or neither.
pub fn optional<'a, T: 'a>(text: &'static str, item: &Rule<'a, T>) -> Rule<'a, Option<T>> {
    after(text, item).or_not().boxed()
}

/// A rule that starts with the keyword `opening`, and is not tried again where it has failed.
///
/// When the right operand of an operator fails, each enclosing level of precedence tries that
/// operator anew. Without this, an error inside nested brackets would take exponential time.
pub fn failing_once<'a, T: 'a>(opening: &'static str, rule: Rule<'a, T>) -> Rule<'a, T> {
    let failures = Rc::new(RefCell::new(FxHashSet::default()));
    let known = failures.clone();
    let is_new = key(opening).filter(move |span| !known.borrow().contains(span));
    let record = key(opening).filter(move |span| {
        failures.borrow_mut().insert(*span);
        false
    });
    let attempt = is_new.rewind().ignore_then(rule.clone());
    // `record` never matches, so the rule after it only gives the type.
    attempt.or(record.ignore_then(rule)).boxed()
}

/// `{ item }`
pub fn braced<'a, T: 'a>(item: &Rule<'a, T>) -> Rule<'a, T> {
    item.clone().delimited_by(key("{"), key("}")).boxed()
}

/// One token other than a brace, or a pair of braces with all between them.
pub fn token_tree<'a>() -> Rule<'a, ()> {
    recursive(|tree| {
        let leaf = any()
            .filter(|token| !matches!(token, Token::Key("{" | "}")))
            .ignored();
        leaf.or(tree.repeated().delimited_by(key("{"), key("}")))
    })
    .boxed()
}

/// A pair of braces with all between them.
pub fn brace_group<'a>() -> Rule<'a, ()> {
    braced(&token_tree().repeated().boxed())
}
