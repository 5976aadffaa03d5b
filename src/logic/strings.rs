//! The escapes in string literals. Ivy passes a literal's text to its solver, so they are those of
//! SMT-LIB.

use super::Literal;

/// SMT-LIB's alphabet ends here.
pub const LAST_CHARACTER: u32 = 0x2FFFF;
/// The solver has the surrogates as characters and Rust does not, so they are kept this much
/// higher, past the solver's last.
const SURROGATES: u32 = 0x10_0000;

impl Literal {
    /// The string that this text stands for, in which `\u0041` and `\u{41}` are both `A`.
    pub fn from_escaped(text: &str) -> Self {
        let (mut value, mut rest) = (String::new(), text);
        while let Some(first) = rest.chars().next() {
            let (character, length) = escape(rest).unwrap_or((first, first.len_utf8()));
            value.push(character);
            rest = &rest[length..];
        }
        Self::String(value.into())
    }
}

/// The text that stands for a string, in Ivy and for a solver, without the quotes around it.
///
/// What could be misread is always escaped: quotes, control characters, and the backslash of `\u`.
/// Any other character stays as it is if it passes `keeps`.
pub fn escaped(value: &str, keeps: impl Fn(char) -> bool) -> String {
    let spell = |(at, character): (usize, char)| {
        let is_special =
            character == '"' || character.is_control() || u32::from(character) > LAST_CHARACTER;
        let is_plain = !is_special && !value[at..].starts_with("\\u");
        if is_plain && keeps(character) {
            character.to_string()
        } else {
            format!("\\u{{{:x}}}", code(character))
        }
    };
    value.char_indices().map(spell).collect()
}

/// The character of the escape that the text starts with, and the escape's length.
fn escape(text: &str) -> Option<(char, usize)> {
    let rest = text.strip_prefix("\\u")?;
    let (digits, length) = match rest.strip_prefix('{') {
        Some(inner) => {
            // At most five digits come before the brace.
            let end = inner.bytes().take(6).position(|byte| byte == b'}')?;
            (&inner[..end], end + 4)
        }
        None => (rest.get(..4)?, 6),
    };
    let is_hexadecimal = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    let code = u32::from_str_radix(digits, 16)
        .ok()
        .filter(|code| is_hexadecimal && *code <= LAST_CHARACTER)?;
    let character = char::from_u32(code).or(char::from_u32(code + SURROGATES))?;
    Some((character, length))
}

/// The number that the solver has for a character.
fn code(character: char) -> u32 {
    let lowered = u32::from(character)
        .checked_sub(SURROGATES)
        .filter(|code| char::from_u32(*code).is_none());
    lowered.unwrap_or(character.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caller_can_have_every_backslash_escaped() {
        let text = escaped(r#"a\n"é"#, |c| c.is_ascii() && c != '\\');
        assert_eq!(text, r"a\u{5c}n\u{22}\u{e9}");
    }

    #[test]
    fn an_escape_is_read_once_and_written_back() {
        let string = |value: &str| Literal::String(value.into());
        assert_eq!(
            Literal::from_escaped(r"\u{41}\u0042\n\u{}\u{30000}"),
            string(r"AB\n\u{}\u{30000}")
        );
        assert_eq!(Literal::from_escaped(r"\u{5c}u{41}"), string(r"\u{41}"));
        for text in [r"\u{5c}u{41}", r"\u{22}é\u{a}", r"\u{d800}"] {
            let Literal::String(value) = Literal::from_escaped(text) else {
                panic!("no string")
            };
            assert_eq!(escaped(&value, |_| true), text);
        }
    }
}
