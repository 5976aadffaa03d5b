//! Line breaks in the text of a formula.

use std::cmp::Reverse;

/// One level of indentation.
pub const INDENT: &str = "    ";
/// The columns that a line may fill.
const WIDTH: usize = 100;
/// A line is longer than this, if the formula allows.
const SHORTEST_LINE: usize = 12;
/// What a line may end with, from the loosest connective to the tightest.
const CONNECTIVES: [&str; 3] = [" ->", " |", " &"];

/// The characters of a formula's text that are no part of a string literal, with their offsets.
pub fn outside_strings(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut inside, mut escaped) = (false, false);
    text.char_indices().filter(move |&(_, c)| {
        let was_inside = inside;
        inside ^= c == '"' && !escaped;
        escaped = inside && c == '\\' && !escaped;
        !was_inside && !inside
    })
}

/// A space after a connective.
struct Break {
    offset: usize,
    /// How many parentheses are open, and the connective's place in [`CONNECTIVES`]. Less is
    /// better.
    rank: (i32, usize),
}

fn breaks(text: &str) -> Vec<Break> {
    let mut breaks = Vec::new();
    let mut depth = 0;
    for (offset, c) in outside_strings(text) {
        match c {
            '(' => depth += 1,
            ')' => depth -= 1,
            ' ' => {
                let follows = |connective: &&str| text[..offset].ends_with(connective);
                if let Some(tightness) = CONNECTIVES.iter().position(follows) {
                    breaks.push(Break {
                        offset,
                        rank: (depth, tightness),
                    });
                }
            }
            _ => {}
        }
    }
    breaks
}

/// Breaks a long formula after its outermost connectives. It starts at `column` of a line with this
/// `indent`, and goes on one level deeper.
pub fn wrapped(text: &str, column: usize, indent: &str) -> String {
    let breaks = breaks(text);
    let (mut lines, mut start, mut column) = (Vec::new(), 0, column);
    while column + text.len() - start > WIDTH {
        let mut ahead = breaks.iter().filter(|own| own.offset > start);
        let fits = |own: &&Break| {
            let length = own.offset - start;
            length > SHORTEST_LINE && column + length <= WIDTH
        };
        let best = ahead
            .clone()
            .filter(fits)
            .min_by_key(|own| (own.rank, Reverse(own.offset)));
        let Some(chosen) = best.or(ahead.next()) else {
            break;
        };
        lines.push(&text[start..chosen.offset]);
        start = chosen.offset + 1;
        column = indent.len() + INDENT.len();
    }
    lines.push(&text[start..]);
    lines.join(&format!("\n{indent}{INDENT}"))
}

/// `(a, b)`, or nothing if there are no arguments.
pub fn arguments(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<String> = items.into_iter().collect();
    if items.is_empty() {
        String::new()
    } else {
        format!("({})", items.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The later `&` would fit too, but binds more tightly.
    #[test]
    fn a_line_ends_at_the_loosest_connective_that_fits() {
        let text = "asked(X) & free(Y) -> held(X) & owner(Y) = X";
        assert_eq!(wrapped(text, 0, ""), text);
        assert_eq!(
            wrapped(text, 65, ""),
            "asked(X) & free(Y) ->\n    held(X) & owner(Y) = X"
        );
    }
}
