//! Just enough of Ivy's syntax to find includes and places to mutate. It shares nothing with
//! Trellis's parser, so what that parser overlooks is still mutated.

use logos::Logos;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
pub enum Kind {
    /// A name, a keyword, a numeral or a string.
    #[regex(r#"[_a-zA-Z0-9]+|"[^"]*""#)]
    Word,
    /// A whole block of native code.
    #[token("<<<", native)]
    Native,
    /// `...`, or any other character alone.
    #[regex(r#"\.\.\.|[^\s#"_a-zA-Z0-9]"#)]
    Mark,
}

fn native(lexer: &mut logos::Lexer<Kind>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(">>>").map_or(rest.len(), |end| end + 3));
}

/// A token, with the offsets of its bytes.
#[derive(Clone, Copy)]
pub struct Token<'t> {
    pub kind: Kind,
    pub text: &'t str,
    pub start: usize,
    pub end: usize,
}

/// The tokens of any text, without its comments.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let token = |(kind, span): (Result<Kind, ()>, logos::Span)| Token {
        kind: kind.unwrap_or(Kind::Mark),
        start: span.start,
        end: span.end,
        text: &text[span],
    };
    Kind::lexer(text).spanned().map(token).collect()
}

/// The index of the bracket that closes the one at `open`.
pub fn closing(tokens: &[Token], open: usize) -> Option<usize> {
    let mut depth = 0;
    (open..tokens.len()).find(|&at| {
        match tokens[at].text {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            _ => (),
        }
        depth == 0
    })
}

/// The index after the formula that starts at `start`. Nothing marks the end of a declaration, so a
/// formula ends where an operand is followed by something other than an operator.
pub fn formula_end(tokens: &[Token], start: usize) -> usize {
    let (mut at, mut after_operand) = (start, false);
    while let Some(token) = tokens.get(at) {
        after_operand = match (token.kind, token.text) {
            (Kind::Native, _) | (_, "{" | "}" | ";" | "..." | ")" | "]") => break,
            (_, "(" | "[") => {
                at = closing(tokens, at).unwrap_or(tokens.len() - 1);
                true
            }
            (Kind::Mark, _) | (_, "if" | "else" | "isa") => false,
            (_, "whenfirst" | "whenlast" | "whennext" | "whenprev") => false,
            _ if after_operand => break,
            (_, word) => {
                !["forall", "exists", "some", "old", "globally", "eventually"].contains(&word)
            }
        };
        at += 1;
    }
    at
}
