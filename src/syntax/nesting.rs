//! Checks that braces pair up and that no tree will be too deep or too long, before any recursion starts.

use super::declaration::starts_declaration;
use super::lexer::Token;
use crate::source::{Diagnostic, Span};

const MAX_DEPTH: usize = 1000;
/// Of one action, with its macros and its calls.
pub const MAX_STATEMENTS: usize = 500_000;

/// An open bracket, with bounds on the depth of the tree that is being read inside it.
#[derive(Default)]
struct Level {
    brace: Option<Span>,
    outer: usize,
    /// Operators that reach over `&` and `|`.
    loose: usize,
    /// The depth of the current operand.
    tight: usize,
    deepest: usize,
}

pub fn check(tokens: &[(Token<'_>, Span)]) -> Result<(), Diagnostic> {
    let mut open: Vec<Level> = Vec::new();
    let mut level = Level::default();
    for (i, &(token, span)) in tokens.iter().enumerate() {
        let Token::Key(key) = token else { continue };
        match key {
            "(" | "{" => {
                let outer = level.outer + level.loose + level.tight + 1;
                let inner = Level {
                    brace: (key == "{").then_some(span),
                    outer,
                    ..Level::default()
                };
                open.push(std::mem::replace(&mut level, inner));
            }
            ")" if level.brace.is_none() => {
                if let Some(outer) = open.pop() {
                    let inner = std::mem::replace(&mut level, outer);
                    level.tight = level.tight.max(inner.deepest + 1);
                }
            }
            "}" => {
                // An open parenthesis is the parser's to report.
                loop {
                    let outer = open
                        .pop()
                        .ok_or_else(|| Diagnostic::error("this `}` closes nothing").at(span))?;
                    if std::mem::replace(&mut level, outer).brace.is_some() {
                        break;
                    }
                }
                level.tight = 0;
                if !matches!(tokens.get(i + 1), Some((Token::Key("else"), _))) {
                    level.loose = 0;
                }
            }
            "&" | "|" => level.tight = 0,
            "->" | "<->" | "forall" | "exists" | "else" | "globally" | "eventually" | "$"
            | "some" => level.loose += 1,
            "," | ";" => (level.loose, level.tight) = (0, 0),
            _ if starts_declaration(key) => (level.loose, level.tight) = (0, 0),
            _ => level.tight += 1,
        }
        level.deepest = level.deepest.max(level.loose + level.tight);
        if level.outer + level.loose + level.tight > MAX_DEPTH {
            return Err(Diagnostic::error(format!(
                "this is nested deeper than the limit of {MAX_DEPTH}"
            ))
            .at(span));
        }
    }
    match open
        .iter()
        .chain([&level])
        .filter_map(|level| level.brace)
        .next_back()
    {
        Some(span) => Err(Diagnostic::error("this `{` is never closed").at(span)),
        None => Ok(()),
    }
}

/// Refuses an action that is too long by itself, without the time that parsing it would take.
pub fn check_length(tokens: &[(Token<'_>, Span)]) -> Result<(), Diagnostic> {
    let (mut start, mut statements) = (None, 0);
    let mut previous = Token::Native;
    for &(token, span) in tokens {
        match token {
            Token::Key(
                "action" | "method" | "before" | "after" | "around" | "implement" | "macro",
            ) => {
                (start, statements) = (Some(span), 0);
            }
            Token::Key(";" | "}") if !matches!(previous, Token::Key(";" | "}")) => statements += 1,
            _ => {}
        }
        if let Some(start) = start.filter(|_| statements > MAX_STATEMENTS) {
            return Err(Diagnostic::error(format!(
                "this exceeds the limit of {MAX_STATEMENTS} statements"
            ))
            .at(start));
        }
        previous = token;
    }
    Ok(())
}
