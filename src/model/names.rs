//! Dotted names. A dot inside a subscript or a string divides nothing.

use crate::syntax::ast::{Name, Param, Signature};

/// The name of the whole model.
pub const ROOT: &str = "this";

/// The positions of the dots that divide the name.
fn dots(name: &str) -> impl Iterator<Item = usize> {
    let mut depth = usize::from(name.starts_with('"'));
    name.bytes().enumerate().filter_map(move |(at, byte)| {
        match byte {
            b'[' => depth += 1,
            b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        (byte == b'.' && depth == 0).then_some(at)
    })
}

/// The first part, and the rest from its dot on.
pub fn split_first(name: &str) -> (&str, &str) {
    name.split_at(dots(name).next().unwrap_or(name.len()))
}

/// The parent, which is [`ROOT`] for a name without dots, and the last part.
pub fn split_last(name: &str) -> (&str, &str) {
    // Most names end in a plain part, and a scan from the front would make a lineage quadratic.
    let last_mark = name.bytes().rposition(|byte| b".]".contains(&byte));
    let plain_dot = last_mark.filter(|&at| name.as_bytes()[at] == b'.' && !name.starts_with('"'));
    match plain_dot.or_else(|| dots(name).last()) {
        Some(at) => (&name[..at], &name[at + 1..]),
        None => (ROOT, name),
    }
}

/// `a.v[b.c].d` as `a`, `v[b.c]` and `d`.
pub fn parts(name: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    for end in dots(name).chain([name.len()]) {
        parts.push(&name[start..end]);
        start = end + 1;
    }
    parts
}

/// `parent.child`, where [`ROOT`] on either side adds nothing.
pub fn join(parent: &str, child: &str) -> String {
    match (parent, child) {
        (ROOT, only) | (only, ROOT) => only.to_owned(),
        _ => format!("{parent}.{child}"),
    }
}

/// The name itself, then each parent, without [`ROOT`].
pub fn lineage(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| Some(split_last(name).0))
        .take_while(|name| *name != ROOT)
}

/// `v[a][b]` as `v` and `[a, b]`.
pub fn subscripts(part: &str) -> (&str, Vec<&str>) {
    let (mut depth, mut start, mut found) = (0, 0, Vec::new());
    for (at, byte) in part.bytes().enumerate() {
        match (byte, depth) {
            (b'[', 0) => (depth, start) = (1, at + 1),
            (b'[', _) => depth += 1,
            (b']', 1) => {
                depth = 0;
                found.push(&part[start..at]);
            }
            (b']', _) => depth -= 1,
            _ => {}
        }
    }
    (part.split('[').next().unwrap_or(part), found)
}

/// A numeral or a string, which denotes an element of whatever sort its place asks for.
pub fn is_literal(name: &str) -> bool {
    name.starts_with(|c: char| c == '"' || c.is_ascii_digit())
}

/// Whether the name is one such as `<` or `+`, which no object can have as a member.
pub fn is_operator(name: &str) -> bool {
    name.starts_with(|c: char| "=<>+-*/".contains(c))
}

/// The base and the digits of a numeral, which Ivy reads as Python does: `0b`, `0o` or `0x`, and
/// `_` between digits.
pub fn digits(name: &str) -> Option<(u32, Vec<u32>)> {
    let name = name.trim_matches('"').to_ascii_lowercase();
    let (radix, rest) = match name.split_at_checked(2) {
        Some(("0b", rest)) => (2, rest),
        Some(("0o", rest)) => (8, rest),
        Some(("0x", rest)) => (16, rest),
        _ => (10, name.as_str()),
    };
    let digits: Vec<u32> = rest
        .chars()
        .filter(|c| *c != '_')
        .map(|c| c.to_digit(radix))
        .collect::<Option<_>>()?;
    (!digits.is_empty() && !name.starts_with('_')).then_some((radix, digits))
}

/// The value of a numeral, if it fits.
pub fn numeral(name: &str) -> Option<i128> {
    let (radix, digits) = digits(name)?;
    digits.iter().try_fold(0_i128, |value, &digit| {
        value.checked_mul(radix.into())?.checked_add(digit.into())
    })
}

/// The sorts that these parameters are written with.
pub fn sorts_of_params(params: &[Param]) -> impl Iterator<Item = &Name> {
    params.iter().filter_map(|param| param.sort.as_ref())
}

/// Those of the parameters, and then that of the result.
pub fn sorts_of_signature(signature: &Signature) -> impl Iterator<Item = &Name> {
    sorts_of_params(&signature.params).chain(&signature.sort)
}

/// The candidate that `wrong` most likely misspells: at most every third letter may differ.
pub fn nearest<'c>(wrong: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<&'c str> {
    let distance = |candidate: &str| match split_last(candidate).1 {
        // The right member of the wrong object counts as one slip.
        last if last == split_last(wrong).1 => 1,
        last => strsim::osa_distance(wrong, candidate).min(strsim::osa_distance(wrong, last)),
    };
    let (distance, name) = candidates
        .into_iter()
        .filter(|&name| name != wrong)
        .map(|name| (distance(name), name))
        .min_by_key(|&(distance, _)| distance)?;
    (distance <= (wrong.len() + 1) / 3).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dot_in_a_subscript_divides_nothing() {
        let name = "net.queue[msg.t].end";
        assert_eq!(parts(name), ["net", "queue[msg.t]", "end"]);
        assert_eq!(
            Vec::from_iter(lineage(name)),
            [name, "net.queue[msg.t]", "net"]
        );
        assert_eq!(subscripts("map[a[b]][c]"), ("map", vec!["a[b]", "c"]));
    }

    #[test]
    fn numerals_are_read_as_in_python() {
        assert_eq!(
            ["0x1f", "1_000", "0b2"].map(numeral),
            [Some(31), Some(1000), None]
        );
    }
}
