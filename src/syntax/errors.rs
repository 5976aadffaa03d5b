//! Words the parser's errors: what was expected, what was found, and hints at common mistakes.

use chumsky::error::{Rich, RichPattern, RichReason};
use itertools::Itertools;

use super::Version;
use super::foreign::ivy_word;
use super::token::{Spanned, Token, keyword_since};
use crate::source::{Diagnostic, Span};

/// The most errors that are reported of a model. More would only bury the first ones.
pub const MAX_ERRORS: usize = 50;

/// A longer list of what was expected says nothing, and is left out.
const MAX_ALTERNATIVES: usize = 6;

/// An error as the parser gives it.
pub type ParseError<'a> = Rich<'a, Token<'a>, Span>;

/// The diagnostics for the errors in `tokens`, one for each place.
pub fn describe_all(
    errors: &[ParseError<'_>],
    tokens: &[Spanned<'_>],
    version: Version,
) -> Vec<Diagnostic> {
    errors
        .iter()
        .take(MAX_ERRORS)
        .dedup_by(|a, b| a.span() == b.span())
        .map(|error| describe(error, tokens, version))
        .collect()
}

fn describe(error: &ParseError<'_>, tokens: &[Spanned<'_>], version: Version) -> Diagnostic {
    let span = *error.span();
    let mut hints = Vec::from_iter(foreign_word_hint(span, tokens));
    let message = match error.reason() {
        RichReason::ExpectedFound { expected, found } => {
            let (expected, found) = (alternatives(expected), found.as_deref().copied());
            hints.extend(later_keyword_hints(span, tokens, version));
            if expected.iter().any(|text| text == "a name") {
                hints.extend(found.and_then(|token| why_no_name(token, version)));
            }
            mismatch(&expected, found)
        }
        reason => reason.to_string(),
    };
    let error = Diagnostic::error(message).at(span);
    hints.into_iter().fold(error, Diagnostic::help)
}

/// What the author may have left out.
fn alternatives(expected: &[RichPattern<'_, Token<'_>>]) -> Vec<String> {
    // Whatever could prolong the text before is rarely what is missing.
    let prolongs = |text: &str| matches!(text, "`[`" | "`(`" | "`.`" | "`:`" | "an operator");
    let mut texts: Vec<String> = expected
        .iter()
        .filter_map(|pattern| match pattern {
            RichPattern::Token(token) => Some(token.to_string()),
            RichPattern::Label(label) => Some(label.to_string()),
            _ => None,
        })
        .unique()
        .collect();
    if !texts.iter().all(|text| prolongs(text)) {
        texts.retain(|text| !prolongs(text));
    }
    texts
}

fn mismatch(expected: &[String], found: Option<Token<'_>>) -> String {
    let found = found.map_or("the end of the text".to_owned(), |token| token.to_string());
    match expected {
        [only] => format!("expected {only}, found {found}"),
        [most @ .., last] if expected.len() <= MAX_ALTERNATIVES => {
            format!("expected {} or {last}, found {found}", most.join(", "))
        }
        _ => format!("unexpected {found}"),
    }
}

/// The names from the token before `position` up to the token `end`, exclusive.
fn names_near<'a>(
    tokens: &[Spanned<'a>],
    position: usize,
    end: usize,
) -> impl Iterator<Item = &'a str> {
    let near = &tokens[position.saturating_sub(1)..end.min(tokens.len())];
    near.iter().filter_map(|(token, _)| match *token {
        Token::Name(word) => Some(word),
        _ => None,
    })
}

/// Ivy's spelling of a foreign word at the error or on either side of it.
fn foreign_word_hint(span: Span, tokens: &[Spanned<'_>]) -> Option<String> {
    let position = tokens.partition_point(|(_, other)| other.end <= span.start);
    names_near(tokens, position, position + 2).find_map(ivy_word)
}

/// Hints for the names at the error or just before it that are keywords of a later version.
fn later_keyword_hints(span: Span, tokens: &[Spanned<'_>], version: Version) -> Vec<String> {
    let position = tokens.partition_point(|(_, other)| other.start < span.start);
    let hint = |word| {
        let since = keyword_since(word)?;
        Some(format!(
            "`{word}` needs `#lang ivy{since}`, and this model is {version}"
        ))
    };
    names_near(tokens, position, position + 1)
        .filter_map(hint)
        .collect()
}

/// Why a token that looks like a name is none.
fn why_no_name(token: Token<'_>, version: Version) -> Option<String> {
    match token {
        Token::Key(word) if keyword_since(word).is_some() => {
            Some(format!("`{word}` is a keyword in Ivy {version}"))
        }
        Token::Variable(_) => {
            Some("a name starts with a lowercase letter; capitals start variables".to_owned())
        }
        _ => None,
    }
}
