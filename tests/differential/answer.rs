//! What Trellis and `ivy_check` print, put in one form so that it can be compared.

use std::collections::BTreeSet;
use std::fmt;

use itertools::Itertools;
use serde_json::Value;

use crate::cases::{Case, FILE};
use crate::tokens::tokens;

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Safe,
    /// The places that fail.
    Fails(BTreeSet<String>),
    /// The model is not valid Ivy.
    Refused,
    /// Out of time, or something was skipped.
    Unknown,
    /// It has printed no verdict.
    Crashed,
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Safe => f.write_str("safe"),
            Self::Fails(places) => write!(f, "fails [{}]", places.iter().join(", ")),
            Self::Refused => f.write_str("refuses it"),
            Self::Unknown => f.write_str("unknown"),
            Self::Crashed => f.write_str("crashes"),
        }
    }
}

impl Answer {
    /// Reads what `trellis check --json` prints.
    pub fn of_trellis(case: &Case, printed: &[u8]) -> Self {
        let report: Value = serde_json::from_slice(printed).unwrap_or_default();
        match report["result"].as_str() {
            Some("safe") => Self::Safe,
            Some("not-inductive") => Self::Fails(failures_in_json(case, &report)),
            Some("error") => Self::Refused,
            Some("unknown") => Self::Unknown,
            _ => Self::Crashed,
        }
    }

    /// Reads the standard output of `ivy_check`.
    pub fn of_ivy_check(case: &Case, printed: &str) -> Self {
        // Model checking names no line.
        let refuted = printed.contains("found a counter-example") || printed.contains("\nFAIL\n");
        if printed.trim_end().lines().last() == Some("OK") {
            Self::Safe
        } else if printed.contains("OK, but used 'sorry'") {
            Self::Unknown
        } else if printed.contains("error: failed checks") || refuted {
            Self::Fails(failures_in_text(case, printed))
        } else if printed.contains("error: ") {
            Self::Refused
        } else {
            Self::Crashed
        }
    }
}

fn failures_in_json(case: &Case, report: &Value) -> BTreeSet<String> {
    let place_of = |check: &Value| {
        let line = check["line"].as_u64()? as usize;
        Some(place(case, check["file"].as_str()?, line))
    };
    let checks = report["checks"].as_array().into_iter().flatten();
    checks
        .filter(|check| check["status"] == "fail")
        .filter_map(place_of)
        .collect()
}

/// A check is printed as `FILE: line N: NAME ... FAIL`, at times with other output before the last
/// word.
fn failures_in_text(case: &Case, printed: &str) -> BTreeSet<String> {
    let place_of = |line: &str| {
        let (file, rest) = line.trim().split_once(": line ")?;
        let number = rest.split(':').next()?.parse().ok()?;
        Some(place(case, file, number))
    };
    let mut places = BTreeSet::new();
    let mut latest = None;
    for line in printed.lines() {
        if line.contains(" ... ") {
            latest = place_of(line);
        }
        if line.ends_with("FAIL") {
            places.extend(latest.take());
        }
    }
    places
}

/// Names a line so that both checkers agree on it. For a long formula Ivy gives an inner line, so
/// the line moves up to its keyword. The two libraries have different texts, so all their lines are
/// one place.
fn place(case: &Case, file: &str, line: usize) -> String {
    const KEYWORDS: [&str; 9] = [
        "invariant",
        "conjecture",
        "property",
        "assert",
        "assume",
        "require",
        "ensure",
        "decreases",
        "call",
    ];
    let file = file.trim_start_matches("./");
    let Some(text) = case.file(file) else {
        return "the library".into();
    };
    let above: Vec<&str> = text.lines().take(line).collect();
    let has_keyword = |text: &&str| {
        tokens(text)
            .iter()
            .any(|token| KEYWORDS.contains(&token.text))
    };
    let line = above
        .iter()
        .rposition(has_keyword)
        .map_or(line, |index| index + 1);
    if file == FILE {
        format!("line {line}")
    } else {
        format!("{file}:{line}")
    }
}
