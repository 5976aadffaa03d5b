//! From text to syntax trees.
//!
//! `lexer` makes tokens, `nesting` checks that they are fit to be parsed, and `repair` makes
//! them so if they are not. The grammar is built from `rule` upwards: `names`, `expression`, the
//! shared rules in `grammar`, `schema` and `proof`, `statement`, and last `declaration` with
//! `action`, `scenario` and `structure`. `attach` then finds what each `annotation` belongs to.

mod action;
mod annotation;
pub mod ast;
mod attach;
mod declaration;
mod errors;
mod expression;
mod foreign;
mod grammar;
mod lexer;
mod names;
mod nesting;
mod proof;
mod repair;
mod rule;
mod scenario;
mod schema;
mod statement;
mod structure;
#[cfg(test)]
mod tests;
mod token;
mod version;

pub use annotation::{Annotation, Mark, Preference};
pub use attach::Annotations;
pub use errors::MAX_ERRORS;
pub use foreign::ivy_word;
pub use nesting::MAX_STATEMENTS;
pub use token::is_keyword;
pub use version::Version;

use crate::source::{Diagnostic, FileId, Span};
use grammar::Grammar;
use lexer::Lexed;
use token::Spanned;

/// The tree of one file, and what is wrong with its text.
#[derive(Debug)]
pub struct File {
    pub declarations: Vec<ast::Declaration>,
    pub annotations: Annotations,
    /// If there are any, the tree lacks what was broken. It then serves to find one's way in the
    /// text, but is not the author's model, and nothing may be proved of it.
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

/// Parses a whole file. Any text has a tree: a broken declaration or statement is left out or cut
/// short, and those around it are kept with their spans.
pub fn parse(file: FileId, text: &str, version: Version) -> File {
    let mut lexed = lexer::lex(text, Span::new(file, 0..text.len()), version);
    let mut errors = std::mem::take(&mut lexed.errors);
    let tree = match nesting::check(&lexed.tokens) {
        Ok(()) => {
            let (declarations, found) = parse_tokens(file, &lexed.tokens, version);
            errors.extend(found);
            errors.sort_by_key(Diagnostic::span);
            Some(declarations)
        }
        Err(error) => {
            errors.push(error);
            None
        }
    };
    let mut declarations = match tree {
        Some(declarations) if lexed.after_open_quote.is_none() => declarations,
        _ => salvage(file, text, &mut lexed, version),
    };
    let (annotations, misplaced) = attach::attach(text, &lexed, &mut declarations, version);
    // In a broken file, an annotation may only have lost its subject.
    if errors.is_empty() {
        errors = misplaced;
    }
    File {
        declarations,
        annotations,
        errors,
        warnings: lexed.warnings,
    }
}

/// The tree of a text with an unclosed quote, unpaired braces or too much nesting. It rests on a
/// guess at what was meant, so the errors that follow from it are not reported.
fn salvage<'a>(
    file: FileId,
    text: &'a str,
    lexed: &mut Lexed<'a>,
    version: Version,
) -> Vec<ast::Declaration> {
    if let Some(lines) = lexed.after_open_quote {
        let rest = lexer::lex(text, lines, version);
        lexed.tokens.extend(rest.tokens);
        lexed.annotations.extend(rest.annotations);
    }
    parse_tokens(file, &repair::repaired(&lexed.tokens, text), version).0
}

fn parse_tokens(
    file: FileId,
    tokens: &[Spanned<'_>],
    version: Version,
) -> (Vec<ast::Declaration>, Vec<Diagnostic>) {
    let end = tokens
        .last()
        .map_or(Span::new(file, 0..0), |(_, span)| span.at_end());
    let grammar = declaration::declarations(&Grammar::new(version));
    let (declarations, errors) = rule::run(&grammar, tokens, end, version);
    (declarations.unwrap_or_default(), errors)
}
