//! Tokens. Which words are keywords depends on the language version.

use std::fmt;

use logos::Logos;

use super::Version;
use crate::source::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name or a numeral.
    Name(&'a str),
    Variable(&'a str),
    /// A string, with its quotes.
    Text(&'a str),
    Native,
    /// A keyword or a punctuation mark.
    Key(&'a str),
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(text) | Self::Variable(text) | Self::Text(text) | Self::Key(text) => {
                write!(f, "`{text}`")
            }
            Self::Native => f.write_str("native code"),
        }
    }
}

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
    #[regex(r"&&|\|\||!=|==|=>|==>|<=>|<==>|/\\|\\/|<>|//|/\*", priority = 10)]
    Foreign,
}

/// The words that each version reserves, beyond those of the one before.
const KEYWORDS: [(u8, &str); 5] = [
    (
        0,
        "relation individual axiom conjecture schema instantiate instance derived concept init action assume assert \
         old from update params in modifies true false module type if else local let call entry macro interpret \
         forall exists returns mixin before after isolate with export delegate import include progress rely mixord \
         extract minimizing defergoal",
    ),
    (
        5,
        "function class object method execute destructor some maximizing private implement using property while \
         invariant struct definition ghost alias trusted this var attribute scenario proof named fresh",
    ),
    (6, "variant of globally eventually temporal"),
    (
        7,
        "decreases specification implementation require ensure around parameter apply theorem showgoals spoil \
         explicit thunk isa autoinstance constructor tactic finite unfold forget",
    ),
    (
        8,
        "global common debug field for process subclass template whenfirst whenlast whennext whenprev unprovable \
         trigger",
    ),
];

/// The first version in which the word is a keyword.
pub fn keyword_since(word: &str) -> Option<Version> {
    static SINCE: std::sync::LazyLock<rustc_hash::FxHashMap<&str, Version>> =
        std::sync::LazyLock::new(|| {
            KEYWORDS
                .iter()
                .flat_map(|&(since, words)| {
                    words.split(' ').map(move |word| (word, Version(since)))
                })
                .collect()
        });
    SINCE.get(word).copied()
}

pub fn is_keyword(word: &str, version: Version) -> bool {
    match word {
        "requires" | "ensures" => version <= Version(7),
        _ => keyword_since(word).is_some_and(|since| since <= version),
    }
}

/// What Ivy writes for a mark of another notation.
fn ivy_spelling(mark: &str) -> Option<&'static str> {
    Some(match mark {
        "&&" | "∧" | "/\\" => "&",
        "||" | "∨" | "\\/" => "|",
        "!=" | "≠" | "<>" => "~=",
        "==" => "=",
        "!" | "¬" | "∼" | "˜" => "~",
        "=>" | "==>" | "→" | "⇒" | "⟹" => "->",
        "<=>" | "<==>" | "↔" | "⇔" | "⟺" => "<->",
        "∀" => "forall",
        "∃" => "exists",
        "≤" => "<=",
        "≥" => ">=",
        "≔" | "←" => ":=",
        "⊤" => "true",
        "⊥" => "false",
        "–" | "—" | "−" => "-",
        "×" | "∗" => "*",
        "…" => "...",
        "（" => "(",
        "）" => ")",
        "，" => ",",
        "；" | "\u{37e}" => ";",
        "：" => ":",
        _ => return None,
    })
}

#[derive(Default)]
pub struct Lexed<'a> {
    pub tokens: Vec<(Token<'a>, Span)>,
    /// The comments that start with `#@` and a word that is, or nearly is, an annotation's.
    pub annotations: Vec<Span>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

/// More would only bury the first ones.
pub const MAX_ERRORS: usize = 50;

/// The tokens of the part `within` of a file's text.
pub fn lex(text: &str, within: Span, version: Version) -> Lexed<'_> {
    let mut lexed = Lexed::default();
    let mut lexer = Lexeme::lexer(&text[within.range()]);
    while let Some(lexeme) = lexer.next().filter(|_| lexed.errors.len() < MAX_ERRORS) {
        let place = |range: std::ops::Range<usize>| {
            Span::new(
                within.file,
                within.start as usize + range.start..within.start as usize + range.end,
            )
        };
        let (slice, span) = (lexer.slice(), place(lexer.span()));
        let token = match lexeme {
            Ok(Lexeme::Comment) => {
                lexed.comment(slice, span);
                continue;
            }
            Ok(Lexeme::Word) if is_keyword(slice, version) => Token::Key(match slice {
                "execute" => "mixin",
                "template" => "module",
                "process" => "extract",
                "instance" => "instantiate",
                other => other,
            }),
            Ok(Lexeme::Word) => Token::Name(slice),
            Ok(Lexeme::Variable) => Token::Variable(slice),
            Ok(Lexeme::Text) => Token::Text(slice),
            Ok(Lexeme::Mark) => Token::Key(match slice {
                "□" => "globally",
                "◇" => "eventually",
                other => other,
            }),
            Ok(Lexeme::Native) => {
                let end = lexer.remainder().find(">>>");
                if end.is_none() {
                    lexed
                        .errors
                        .push(Diagnostic::error("this native code has no closing `>>>`").at(span));
                }
                lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 3));
                Token::Native
            }
            Ok(Lexeme::Foreign) | Err(()) => {
                let (error, token, skipped) = stray(slice, lexer.remainder());
                lexed.errors.push(error.at(span));
                lexer.bump(skipped);
                let Some(token) = token else { continue };
                token
            }
        };
        lexed.tokens.push((token, place(lexer.span())));
    }
    lexed
}

/// The error for text that is no token, what to go on with, and how much more to pass over.
fn stray(slice: &str, rest: &str) -> (Diagnostic, Option<Token<'static>>, usize) {
    let line = rest.find('\n').unwrap_or(rest.len());
    if let Some(spelling) = ivy_spelling(slice) {
        return (
            Diagnostic::error(format!("Ivy writes `{spelling}` for `{slice}`")),
            Some(Token::Key(spelling)),
            0,
        );
    }
    match slice.chars().next().unwrap_or_default() {
        '/' => {
            let length = if slice == "/*" {
                rest.find("*/").map_or(line, |end| end + 2)
            } else {
                line
            };
            (
                Diagnostic::error(format!("Ivy starts a comment with `#`, not `{slice}`")),
                None,
                length,
            )
        }
        '“' | '”' | '„' | '‘' | '’' | '\'' => {
            let closing = rest[..line]
                .match_indices(['“', '”', '‘', '’', '\'', '"'])
                .next();
            let error = Diagnostic::error(format!("Ivy writes `\"` for `{slice}`"));
            (
                error,
                closing.map(|_| Token::Text("\"\"")),
                closing.map_or(0, |(at, quote)| at + quote.len()),
            )
        }
        '"' => (
            Diagnostic::error("this string has no closing `\"`"),
            None,
            0,
        ),
        c if c.is_whitespace() || ('\u{200B}'..='\u{200F}').contains(&c) => (
            Diagnostic::error(format!(
                "Ivy writes a plain space for the invisible U+{:04X}",
                u32::from(c)
            )),
            None,
            0,
        ),
        c => (
            Diagnostic::error(format!("unexpected character `{}`", c.escape_debug())),
            None,
            0,
        ),
    }
}

const ANNOTATIONS: [&str; 5] = ["player", "ghost", "reachable", "secret", "noninterference"];

/// Whether a comment that starts with this word may be meant as an annotation, so that it must be a correct one.
fn is_near_annotation(word: &str) -> bool {
    const LATER_WORDS: [&str; 7] = [
        "b",
        "least",
        "reads",
        "declassify",
        "observer",
        "reach",
        "non",
    ];
    let word = word.to_lowercase();
    let is_near = |own: &&str| {
        word.starts_with(own) || strsim::osa_distance(&word, own) <= own.len().div_ceil(4)
    };
    LATER_WORDS.contains(&word.as_str()) || ANNOTATIONS.iter().any(is_near)
}

/// What Ivy writes for a word of Python.
pub fn ivy_word(word: &str) -> Option<String> {
    let spelling = match word {
        "and" => "&",
        "or" => "|",
        "not" => "~",
        "True" | "TRUE" => "true",
        "False" | "FALSE" => "false",
        "elif" => "else if",
        "implies" => "->",
        "iff" => "<->",
        _ => return None,
    };
    Some(format!("Ivy writes `{spelling}` for `{word}`"))
}

impl Lexed<'_> {
    fn comment(&mut self, text: &str, span: Span) {
        let span = Span {
            end: span.start + text.trim_end().len() as u32,
            ..span
        };
        if let Some(rest) = text.strip_prefix("#@") {
            let mut words = rest
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty());
            match words.next() {
                Some(word) if is_near_annotation(word) => self.annotations.push(span),
                Some(word) if rest.starts_with(char::is_whitespace) => self.warnings.push(
                    Diagnostic::warning(format!(
                        "this is an ordinary comment, since `{word}` starts no annotation"
                    ))
                    .at(span)
                    .help(format!(
                        "an annotation starts with one of {}",
                        ANNOTATIONS.join(", ")
                    )),
                ),
                _ => {}
            }
        } else if let Some(rest) = text.trim_start_matches(['#', ' ', '\t']).strip_prefix('@')
            && ["player ", "secret", "noninterference"]
                .iter()
                .any(|word| rest.trim_start().starts_with(word))
        {
            let warning = Diagnostic::warning(
                "this is an ordinary comment, although it looks like an annotation",
            );
            self.warnings.push(
                warning
                    .at(span)
                    .help("an annotation starts with exactly `#@`"),
            );
        }
    }
}
