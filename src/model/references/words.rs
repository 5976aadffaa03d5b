//! Finds the words of a dotted name in the text.
//!
//! The tree has one span for a whole name, and in that span the arguments may stand between the
//! parts: `a(x).b[t]` is the name `a.b[t]`, whose words are `a`, `b` and `t`.

use std::ops::Range;

use crate::source::{Sources, Span};
use crate::syntax::ast::Name;

/// The span of each word of the name, as far as the text has them. A name that was made up for some
/// other text has none, or only its first few.
pub fn spans(name: &Name, sources: &Sources) -> Vec<Span> {
    let file = &sources.file(name.span.file).text;
    let text = file.get(name.span.range()).unwrap_or_default();
    let start = name.span.range().start;
    let pairs = ranges(&name.text).into_iter().zip(ranges(text));
    pairs
        .take_while(|(own, written)| name.text[own.clone()] == text[written.clone()])
        .map(|(_, word)| Span::new(name.span.file, start + word.start..start + word.end))
        .collect()
}

/// How many words these parts of a name have.
pub fn count(parts: &[&str]) -> usize {
    parts.iter().map(|part| ranges(part).len()).sum()
}

/// The words that stand outside arguments, strings and comments.
fn ranges(text: &str) -> Vec<Range<usize>> {
    let bytes = text.as_bytes();
    let end_of = |from: usize, belongs: fn(&u8) -> bool| {
        from + bytes[from..]
            .iter()
            .take_while(|byte| belongs(byte))
            .count()
    };
    let mut words = Vec::new();
    let mut depth = 0_usize;
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        let mut next = at + 1;
        match byte {
            // A parenthesis before the first word encloses the name, and no arguments.
            b'(' if !words.is_empty() => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            b'"' => next = end_of(next, |&byte| byte != b'"') + 1,
            // An annotation goes on after the `#@` of its next line.
            b'#' if bytes.get(next) != Some(&b'@') => next = end_of(next, |&byte| byte != b'\n'),
            _ if depth == 0 && is_in_word(&byte) => {
                next = end_of(at, is_in_word);
                words.push(at..next);
            }
            _ => {}
        }
        at = next;
    }
    words
}

fn is_in_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_strings_and_comments_have_no_words() {
        let text = "(a(f(x), \")\")) # b\n .b[t]";
        let words = Vec::from_iter(ranges(text).into_iter().map(|word| &text[word]));
        assert_eq!(words, ["a", "b", "t"]);
    }
}
