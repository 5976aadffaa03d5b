//! Pieces that several sections of the page use.

use maud::{Markup, html};

use crate::source::{FileId, Sources, Span};

/// A message, with what it quotes in backticks set as code.
pub fn prose(text: &str) -> Markup {
    html! {
        @for (position, part) in text.split('`').enumerate() {
            @if position % 2 == 0 { (part) } @else { code { (part) } }
        }
    }
}

/// The `id` of a line in the listing of the source.
pub fn anchor(file: FileId, line: usize) -> String {
    format!("f{}l{line}", file.0)
}

/// A message that leads to the span's line in the listing.
pub fn link(span: Span, text: &str, sources: &Sources) -> Markup {
    html! { a href={ "#" (anchor(span.file, sources.line(span))) } { (prose(text)) } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_formula_is_code_and_no_markup() {
        let markup = prose(r#"`x<y & s = "a"` fails"#).into_string();
        assert_eq!(markup, "<code>x&lt;y &amp; s = &quot;a&quot;</code> fails");
    }
}
