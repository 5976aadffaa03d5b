//! Invariants in the block of a temporal tactic.
//!
//! | the author wrote | they go |
//! | --- | --- |
//! | `tactic l2s with …`, in braces or not | after its last declaration |
//! | `tactic l2s with {}` | into the braces |
//! | `tactic l2s` | into a new `with { … }` |

use super::edits::Edits;
use super::formula::Speller;
use super::wrap::{INDENT, wrapped};
use crate::logic::{Definitions, Term};
use crate::model::{Reduction, Scope};

/// The texts of closed temporal formulas, where a tactic has this scope.
pub fn spell_hints(scope: &Scope, definitions: &Definitions, lemmas: &[Term]) -> Vec<String> {
    let speller = Speller::new(scope, definitions);
    lemmas
        .iter()
        .map(|own| speller.temporal_invariant(own))
        .collect()
}

pub(super) fn add(edits: &mut Edits<'_>, reduction: &Reduction, formulas: &[String]) {
    let (text, tactic) = (edits.original(), reduction.span.range());
    let outer = edits.indent(tactic.start);
    let inner = format!("{outer}{INDENT}");
    if let Some(last) = reduction.site.last_hint.map(|span| span.range()) {
        let is_first_on_line = text[edits.line(last.start).start..last.start]
            .trim()
            .is_empty();
        let indent = if is_first_on_line {
            edits.indent(last.start)
        } else {
            &inner
        };
        let line_end = edits.line(last.end).end;
        // A comment stays with the declaration that it follows.
        let offset = if after_trivia(text, last.end) >= line_end {
            line_end
        } else {
            last.end
        };
        return edits.insert(offset, block(formulas, indent));
    }
    let block = block(formulas, &inner);
    let name_end = after_word(text, after_word(text, tactic.start));
    let opening = after_trivia(text, after_word(text, name_end));
    let has_with = text[after_trivia(text, name_end)..].starts_with("with");
    if !has_with || !text[opening..].starts_with('{') {
        return edits.insert(name_end, format!(" with {{{block}\n{outer}}}"));
    }
    let closing = after_trivia(text, opening + 1);
    let line = edits.line(closing);
    if line.contains(&opening) {
        edits.replace(opening + 1..closing, format!("{block}\n{outer}"));
    } else {
        edits.insert(edits.line(line.start - 1).end, block);
    }
}

/// It starts with a line break, and ends without one.
fn block(formulas: &[String], indent: &str) -> String {
    let lead = format!("{indent}invariant ");
    let line = |formula: &String| format!("\n{lead}{}", wrapped(formula, lead.len(), indent));
    let lines: String = formulas.iter().map(line).collect();
    format!("\n{indent}# inferred{lines}")
}

/// The first offset from this one on that is neither white space nor in a comment.
fn after_trivia(text: &str, offset: usize) -> usize {
    let mut rest = text[offset..].trim_start();
    while rest.starts_with('#') {
        rest = rest.trim_start_matches(|c| c != '\n').trim_start();
    }
    text.len() - rest.len()
}

/// The end of the next word.
fn after_word(text: &str, offset: usize) -> usize {
    let is_letter = |c: char| c.is_ascii_alphanumeric() || c == '_';
    text.len()
        - text[after_trivia(text, offset)..]
            .trim_start_matches(is_letter)
            .len()
}
