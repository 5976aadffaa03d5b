//! Checks that braces pair up and that no tree will be too deep or too long, before any recursion
//! starts. The parser, and every later walk of its trees, relies on this to stay within the stack.
//!
//! The depth is estimated in one pass over the tokens. Each open bracket and each operator that
//! still waits for its operand adds a level. A conjunction or a list adds none, as its tree is
//! flat.

use super::token::{Spanned, Token};
use crate::source::{Diagnostic, Span};

/// Of brackets and operators inside each other.
const MAX_DEPTH: usize = 1000;

/// The most statements of one action, with its macros and its calls.
pub const MAX_STATEMENTS: usize = 500_000;

/// Whether the tokens are fit to be parsed. The error is at the first token that is not, or at the
/// start of the action that is too long.
pub fn check(tokens: &[Spanned<'_>]) -> Result<(), Diagnostic> {
    check_length(tokens)?;
    check_depth(tokens)
}

/// Refuses an action that is too long by itself, without the time that parsing it would take.
fn check_length(tokens: &[Spanned<'_>]) -> Result<(), Diagnostic> {
    let ends_statement = |token| matches!(token, Token::Key(";" | "}"));
    let (mut action, mut statements) = (None, 0);
    let mut after_end = false;
    for &(token, span) in tokens {
        if let Token::Key(
            "action" | "method" | "before" | "after" | "around" | "implement" | "macro",
        ) = token
        {
            (action, statements) = (Some(span), 0);
        }
        if ends_statement(token) && !after_end {
            statements += 1;
        }
        after_end = ends_statement(token);
        if statements > MAX_STATEMENTS
            && let Some(action) = action
        {
            let message = format!("this exceeds the limit of {MAX_STATEMENTS} statements");
            return Err(Diagnostic::error(message).at(action));
        }
    }
    Ok(())
}

fn check_depth(tokens: &[Spanned<'_>]) -> Result<(), Diagnostic> {
    let mut brackets = Brackets::default();
    for (position, &(token, span)) in tokens.iter().enumerate() {
        let Token::Key(key) = token else { continue };
        match key {
            "(" => brackets.open(None),
            "{" => brackets.open(Some(span)),
            ")" if brackets.current.brace.is_none() => brackets.close_parenthesis(),
            "}" => {
                brackets.close_brace(span)?;
                brackets.current.tight = 0;
                // Each `else if` of a chain lies inside the one before.
                if !matches!(tokens.get(position + 1), Some((Token::Key("else"), _))) {
                    brackets.current.loose = 0;
                }
            }
            _ => brackets.current.count(token),
        }
        let level = &mut brackets.current;
        level.deepest = level.deepest.max(level.loose + level.tight);
        if level.depth() > MAX_DEPTH {
            let message = format!("this is nested deeper than the limit of {MAX_DEPTH}");
            return Err(Diagnostic::error(message).at(span));
        }
    }
    match brackets.innermost_brace() {
        Some(span) => Err(Diagnostic::error("this `{` is never closed").at(span)),
        None => Ok(()),
    }
}

/// The inside of an open bracket, or the file itself.
#[derive(Default)]
struct Level {
    /// The place of the bracket, if it is a brace.
    brace: Option<Span>,
    /// The depth at the bracket.
    outer: usize,
    /// The waiting operators that reach over `&` and `|`.
    loose: usize,
    /// The depth of the current operand of `&` or `|`.
    tight: usize,
    /// The greatest depth so far, counted from the bracket.
    deepest: usize,
}

impl Level {
    fn depth(&self) -> usize {
        self.outer + self.loose + self.tight
    }

    /// Takes account of a keyword or a mark that opens and closes nothing.
    fn count(&mut self, token: Token<'_>) {
        match token {
            Token::Key("&" | "|") => self.tight = 0,
            Token::Key("->" | "<->" | "forall" | "exists" | "else" | "some" | "$")
            | Token::Key("globally" | "eventually")
            | Token::Key("whenfirst" | "whenlast" | "whennext" | "whenprev") => self.loose += 1,
            Token::Key("," | ";") => (self.loose, self.tight) = (0, 0),
            _ if token.starts_declaration() => (self.loose, self.tight) = (0, 0),
            _ => self.tight += 1,
        }
    }
}

/// The stack of levels, which is never empty.
#[derive(Default)]
struct Brackets {
    enclosing: Vec<Level>,
    current: Level,
}

impl Brackets {
    fn open(&mut self, brace: Option<Span>) {
        let inner = Level {
            brace,
            outer: self.current.depth() + 1,
            ..Level::default()
        };
        self.enclosing
            .push(std::mem::replace(&mut self.current, inner));
    }

    /// Leaves the current level and returns it, unless it is the file.
    fn close(&mut self) -> Option<Level> {
        let outer = self.enclosing.pop()?;
        Some(std::mem::replace(&mut self.current, outer))
    }

    /// What was in the parentheses becomes an operand, on which further operators may pile up.
    fn close_parenthesis(&mut self) {
        if let Some(inner) = self.close() {
            self.current.tight = self.current.tight.max(inner.deepest + 1);
        }
    }

    /// Also closes the parentheses that are open inside the brace. Those the parser reports.
    fn close_brace(&mut self, span: Span) -> Result<(), Diagnostic> {
        while let Some(inner) = self.close() {
            if inner.brace.is_some() {
                return Ok(());
            }
        }
        Err(Diagnostic::error("this `}` closes nothing").at(span))
    }

    fn innermost_brace(&self) -> Option<Span> {
        let enclosing = || self.enclosing.iter().rev().find_map(|level| level.brace);
        self.current.brace.or_else(enclosing)
    }
}
