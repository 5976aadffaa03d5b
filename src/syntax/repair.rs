//! Makes tokens fit to be parsed that `nesting` refuses, so that an editor still gets a tree.
//!
//! Counting tells how many braces are missing or too many, and indentation tells where. A block
//! that lacks its `}` ends where a declaration is indented no further than the block's head, or
//! where a `}` is indented less. A `}` is dropped if it is indented further than the head of the
//! block that it would close. The nearest published method is that of Nilsson-Nyman, Ekman and
//! Hedin, *Practical Scope Recovery Using Bridge Parsing* (2008).
//!
//! Whatever the layout, the braces of the result pair up, and its other tokens keep their spans.

use super::nesting;
use super::token::{Spanned, Token};
use crate::source::Span;

const OPEN: Token<'_> = Token::Key("{");
const CLOSE: Token<'_> = Token::Key("}");

/// Tokens of `text` that pass [`nesting::check`]. They end before the formula or the action
/// that exceeds a limit.
pub fn repaired<'a>(tokens: &[Spanned<'a>], text: &str) -> Vec<Spanned<'a>> {
    let mut tokens = balanced(tokens, text);
    while let Some(excess) = nesting::check(&tokens).err().and_then(|error| error.span()) {
        let before = &tokens[..tokens.partition_point(|(_, span)| span.start < excess.start)];
        // Half a formula would leave hundreds of parentheses for the parser to backtrack over.
        let is_boundary = |&(token, _): &Spanned<'_>| {
            matches!(token, Token::Key(";" | "{" | "}")) || token.starts_declaration()
        };
        let kept = before
            .iter()
            .rposition(is_boundary)
            .map_or(0, |last| last + 1);
        tokens = balanced(&before[..kept], text);
    }
    tokens
}

/// The braces that are left over when each `}` closes the nearest `{`.
struct Unpaired {
    /// The positions of the `{` among the tokens.
    opening: Vec<usize>,
    closing: usize,
}

impl Unpaired {
    fn of(tokens: &[Spanned<'_>]) -> Self {
        let (mut opening, mut closing) = (Vec::new(), 0);
        for (position, &(token, _)) in tokens.iter().enumerate() {
            if token == OPEN {
                opening.push(position);
            } else if token == CLOSE && opening.pop().is_none() {
                closing += 1;
            }
        }
        Self { opening, closing }
    }
}

fn balanced<'a>(tokens: &[Spanned<'a>], text: &str) -> Vec<Spanned<'a>> {
    let unpaired = Unpaired::of(tokens);
    let (mut missing, mut surplus) = (unpaired.opening.len(), unpaired.closing);
    let mut result: Vec<Spanned<'a>> = Vec::with_capacity(tokens.len() + missing);
    // The indentation of the head of each open block, and of the latest line that could be a head.
    let (mut blocks, mut indent) = (Vec::new(), 0);
    let mut previous_end = 0;
    for (position, &(token, span)) in tokens.iter().enumerate() {
        let gap = text
            .get(previous_end..span.start as usize)
            .unwrap_or_default();
        previous_end = span.end as usize;
        if let Some((_, margin)) = gap.rsplit_once('\n')
            && shows_nesting(token)
        {
            indent = margin.len();
            // All before the first unpaired `{` is in order, however it is laid out.
            let is_suspect = unpaired
                .opening
                .first()
                .is_some_and(|&first| first < position);
            while is_suspect
                && missing > 0
                && blocks
                    .pop_if(|head| is_outside(token, indent, *head))
                    .is_some()
            {
                close_block(&mut result);
                missing -= 1;
            }
        }
        if token == OPEN {
            blocks.push(indent);
        } else if token == CLOSE
            && blocks
                .pop_if(|head| surplus == 0 || indent <= *head)
                .is_none()
        {
            surplus = surplus.saturating_sub(1);
            continue;
        }
        result.push((token, span));
    }
    for _ in blocks {
        close_block(&mut result);
    }
    result
}

/// Whether a line that starts with this token is indented by its depth. Any other may continue the
/// line before it.
fn shows_nesting(token: Token<'_>) -> bool {
    token == OPEN || token == CLOSE || token.starts_declaration() || token.starts_statement()
}

/// Whether a line that starts with `token` lies outside the block whose head is indented by `head`.
fn is_outside(token: Token<'_>, indent: usize, head: usize) -> bool {
    if token == CLOSE {
        indent < head
    } else {
        token.starts_declaration() && indent <= head
    }
}

/// Adds a `}` without width after the last token.
fn close_block(tokens: &mut Vec<Spanned<'_>>) {
    let end = tokens.last().map(|&(_, span)| Span::at_end(span));
    tokens.extend(end.map(|end| (CLOSE, end)));
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::source::FileId;
    use crate::syntax::{Version, lexer};

    fn repair(text: &str) -> String {
        let lexed = lexer::lex(text, Span::new(FileId(0), 0..text.len()), Version::DEFAULT);
        let tokens = repaired(&lexed.tokens, text);
        tokens
            .iter()
            .map(|(token, _)| token)
            .join(" ")
            .replace('`', "")
    }

    #[test]
    fn a_block_ends_where_its_indentation_does() {
        let text = "
object o = {
    action a = {
        x := y
    action b
}";
        assert_eq!(
            repair(text),
            "object o = { action a = { x := y } action b }"
        );
    }

    #[test]
    fn the_brace_that_lost_its_partner_is_dropped_and_not_the_last_one() {
        let text = "
object o = {
    action a =
        x := y
    }
    action b
}";
        assert_eq!(repair(text), "object o = { action a = x := y action b }");
    }

    #[test]
    fn layout_does_not_matter_before_the_unclosed_brace() {
        let text = "object o = {\ntype t\n}\nobject p = {\n  type u";
        assert_eq!(repair(text), "object o = { type t } object p = { type u }");
    }
}
