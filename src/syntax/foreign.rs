//! What Ivy writes for the marks and words that authors bring from other notations.

/// What Ivy writes for a mark of another language, of mathematics or of a word processor.
pub fn ivy_mark(mark: &str) -> Option<&'static str> {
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

/// A hint that says what Ivy writes for a word of Python.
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
