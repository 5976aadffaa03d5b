//! From text to syntax trees: the lexer, the parser with its recovery, and annotations.

mod annotation;
pub mod ast;
mod declaration;
mod expression;
mod grammar;
mod lexer;
mod nesting;
mod proof;
mod scenario;
mod statement;
mod version;

pub use annotation::{Annotation, Annotations, Mark, Preference};
pub use lexer::{is_keyword, ivy_word};
pub use nesting::MAX_STATEMENTS;
pub use version::Version;

use crate::source::{Diagnostic, FileId, Span};

#[derive(Debug)]
pub struct File {
    pub declarations: Vec<ast::Declaration>,
    pub annotations: Annotations,
    pub warnings: Vec<Diagnostic>,
}

/// Parses a whole file, and reports every error that recovery lets it find.
pub fn parse(file: FileId, text: &str, version: Version) -> Result<File, Vec<Diagnostic>> {
    let mut lexed = lexer::lex(text, Span::new(file, 0..text.len()), version);
    if let Err(error) =
        nesting::check_length(&lexed.tokens).and_then(|()| nesting::check(&lexed.tokens))
    {
        lexed.errors.push(error);
        return Err(lexed.errors);
    }
    let end = lexed.tokens.last().map_or(0, |(_, span)| span.end as usize);
    let parser = declaration::declarations(&grammar::Grammar::new(version));
    let mut declarations =
        match grammar::run(&parser, &lexed.tokens, Span::new(file, end..end), version) {
            Ok(declarations) if lexed.errors.is_empty() => declarations,
            Ok(_) => return Err(lexed.errors),
            Err(errors) => {
                lexed.errors.extend(errors);
                lexed.errors.sort_by_key(Diagnostic::span);
                return Err(lexed.errors);
            }
        };
    let annotations = annotation::attach(text, &lexed, &mut declarations, version)?;
    Ok(File {
        declarations,
        annotations,
        warnings: lexed.warnings,
    })
}
