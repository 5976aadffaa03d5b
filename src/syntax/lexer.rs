//! From text to tokens. Text that is no token is an error, and the lexer goes on with what the
//! author probably meant, so that the parser finds no second error at the same place.

use std::ops::Range;

use logos::Logos;

use super::Version;
use super::errors::MAX_ERRORS;
use super::foreign::ivy_mark;
use super::token::{Spanned, Token, is_keyword};
use crate::source::{Diagnostic, Span};

#[derive(Logos)]
#[logos(skip r"[ \t\r\n\f\x0B\x1A\u{FEFF}]+")]
enum Lexeme {
    #[regex(r"#[^\n]*", allow_greedy = true)]
    Comment,
    #[regex(r"[_a-z0-9][_a-zA-Z0-9]*")]
    Word,
    #[regex(r"[A-Z][_a-zA-Z0-9]*(\[[_a-zA-Z0-9]*\])*")]
    Variable,
    #[regex(r#""[^"]*""#)]
    Text,
    #[token("<<<")]
    Native,
    #[regex(r"[,()+*/~&|=;.{}:<>$^\[\]□◇-]|~=|:=|->|<->|<=|>=|\.\.|\.\.\.|\*>")]
    Mark,
    /// Marks of other languages, which would otherwise be read as two tokens.
    #[regex(r"&&|\|\||!=|==|=>|==>|<=>|<==>|/\\|\\/|<>|//|/\*", priority = 10)]
    Foreign,
}

/// All that the lexer finds in a text.
#[derive(Default)]
pub struct Lexed<'a> {
    pub tokens: Vec<Spanned<'a>>,
    /// The comments that start with `#@` and a word that is, or nearly is, an annotation's.
    pub annotations: Vec<Span>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// The lines after an unclosed quote. They gave no tokens, although they are probably code.
    pub after_open_quote: Option<Span>,
}

/// The tokens of the part `within` of a file's text, up to the last error that is reported.
pub fn lex(text: &str, within: Span, version: Version) -> Lexed<'_> {
    let offset = within.start as usize;
    let place = |at: Range<usize>| Span::new(within.file, offset + at.start..offset + at.end);
    let mut lexed = Lexed::default();
    let mut lexer = Lexeme::lexer(&text[within.range()]);
    while lexed.errors.len() < MAX_ERRORS
        && let Some(lexeme) = lexer.next()
    {
        let (slice, span) = (lexer.slice(), place(lexer.span()));
        let token = match lexeme {
            Ok(Lexeme::Comment) => {
                lexed.comment(slice, span);
                continue;
            }
            Ok(Lexeme::Word) if !is_keyword(slice, version) => Token::Name(slice),
            Ok(Lexeme::Word | Lexeme::Mark) => Token::Key(canonical(slice)),
            Ok(Lexeme::Variable) => Token::Variable(slice),
            Ok(Lexeme::Text) => Token::Text(slice),
            Ok(Lexeme::Native) => {
                let rest = lexer.remainder();
                let end = rest.find(">>>");
                if end.is_none() {
                    let error = Diagnostic::error("this native code has no closing `>>>`");
                    lexed.errors.push(error.at(span));
                }
                lexer.bump(end.map_or(rest.len(), |end| end + ">>>".len()));
                Token::Native
            }
            Ok(Lexeme::Foreign) | Err(()) => {
                let stray = Stray::read(slice, lexer.remainder());
                lexed.errors.push(Diagnostic::error(stray.message).at(span));
                if slice.starts_with('"') {
                    let end = lexer.span().end;
                    let lines = slice.find('\n').map(|at| lexer.span().start + at..end);
                    lexed.after_open_quote = lines.map(place);
                }
                lexer.bump(stray.skipped);
                let Some(token) = stray.meant else { continue };
                token
            }
        };
        lexed.tokens.push((token, place(lexer.span())));
    }
    lexed
}

/// The one spelling that the parser knows of a keyword with synonyms.
fn canonical(key: &str) -> &str {
    match key {
        "execute" => "mixin",
        "template" => "module",
        "process" => "extract",
        "instance" => "instantiate",
        "□" => "globally",
        "◇" => "eventually",
        other => other,
    }
}

/// Text that is no token.
struct Stray {
    message: String,
    /// The token to go on with in its place.
    meant: Option<Token<'static>>,
    /// How many bytes after it belong to the same mistake.
    skipped: usize,
}

impl Stray {
    fn new(message: String) -> Self {
        Self {
            message,
            meant: None,
            skipped: 0,
        }
    }

    /// Explains `slice`, which `rest` follows.
    fn read(slice: &str, rest: &str) -> Self {
        if let Some(mark) = ivy_mark(slice) {
            return Self {
                meant: Some(Token::Key(mark)),
                ..Self::new(format!("Ivy writes `{mark}` for `{slice}`"))
            };
        }
        let line = rest.split('\n').next().unwrap_or_default();
        match slice.chars().next().unwrap_or_default() {
            '/' => {
                let closing = if slice == "/*" { rest.find("*/") } else { None };
                Self {
                    skipped: closing.map_or(line.len(), |end| end + "*/".len()),
                    ..Self::new(format!("Ivy starts a comment with `#`, not `{slice}`"))
                }
            }
            '“' | '”' | '„' | '‘' | '’' | '\'' => {
                let closing = line.match_indices(['“', '”', '‘', '’', '\'', '"']).next();
                Self {
                    message: format!("Ivy writes `\"` for `{slice}`"),
                    meant: closing.map(|_| Token::Text("\"\"")),
                    skipped: closing.map_or(0, |(at, quote)| at + quote.len()),
                }
            }
            '"' => Self::new("this string has no closing `\"`".to_owned()),
            c if c.is_whitespace() || ('\u{200B}'..='\u{200F}').contains(&c) => {
                let code = u32::from(c);
                Self::new(format!(
                    "Ivy writes a plain space for the invisible U+{code:04X}"
                ))
            }
            c => Self::new(format!("unexpected character `{}`", c.escape_debug())),
        }
    }
}

/// The words that start an annotation.
const ANNOTATIONS: [&str; 5] = ["player", "ghost", "reachable", "secret", "noninterference"];

/// Whether a comment that starts with this word may be meant as an annotation. It must then be a
/// correct one, since a misspelt annotation that is passed over would change the game in silence.
fn is_near_annotation(word: &str) -> bool {
    // What is left if the first word is forgotten or cut short.
    const FRAGMENTS: [&str; 7] = [
        "b",
        "least",
        "reads",
        "declassify",
        "observer",
        "reach",
        "non",
    ];
    const LETTERS_PER_TYPO: usize = 4;
    let word = word.to_lowercase();
    let is_near = |own: &&str| {
        let typos = own.len().div_ceil(LETTERS_PER_TYPO);
        word.starts_with(own) || strsim::osa_distance(&word, own) <= typos
    };
    FRAGMENTS.contains(&word.as_str()) || ANNOTATIONS.iter().any(is_near)
}

/// Whether a comment such as `# @player B` would be an annotation but for its first characters.
fn has_misplaced_at_sign(comment: &str) -> bool {
    let Some(rest) = comment
        .trim_start_matches(['#', ' ', '\t'])
        .strip_prefix('@')
    else {
        return false;
    };
    ["player ", "secret", "noninterference"]
        .iter()
        .any(|word| rest.trim_start().starts_with(word))
}

impl Lexed<'_> {
    /// Keeps a comment if it is an annotation, and warns if it only looks like one.
    fn comment(&mut self, text: &str, span: Span) {
        let span = Span {
            end: span.start + text.trim_end().len() as u32,
            ..span
        };
        let mut warn = |why: &str, help: &str| {
            let warning = Diagnostic::warning(format!("this is an ordinary comment, {why}"));
            self.warnings.push(warning.at(span).help(help));
        };
        if let Some(rest) = text.strip_prefix("#@") {
            let mut words = rest.split(|c: char| !c.is_alphanumeric());
            match words.find(|word| !word.is_empty()) {
                Some(word) if is_near_annotation(word) => self.annotations.push(span),
                Some(word) if rest.starts_with(char::is_whitespace) => warn(
                    &format!("since `{word}` starts no annotation"),
                    &format!(
                        "an annotation starts with one of {}",
                        ANNOTATIONS.join(", ")
                    ),
                ),
                _ => {}
            }
        } else if has_misplaced_at_sign(text) {
            warn(
                "although it looks like an annotation",
                "an annotation starts with exactly `#@`",
            );
        }
    }
}
