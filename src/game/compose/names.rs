//! The symbols that self-composition adds.

use crate::logic::{Sort, Symbol};

const SECOND: &str = "′";

/// A symbol's counterpart in the second run.
pub fn second(symbol: &Symbol) -> Symbol {
    Symbol::new(
        format!("{}{SECOND}{}", symbol.base_name(), symbol.tags()),
        symbol.domain().to_vec(),
        symbol.range().clone(),
    )
}

pub fn is_second(symbol: &Symbol) -> bool {
    symbol.base_name().ends_with(SECOND)
}

/// What a local symbol that the author did not write is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auxiliary {
    /// The run takes the first branch of a fork that a secret can steer.
    Then,
    /// It takes the second.
    Else,
    /// The run is blocked by one `assume`, and skips the action.
    Refused,
    /// An observed symbol as it was after one statement.
    Glimpse,
    /// Any other copy or choice.
    Scratch,
}

impl Auxiliary {
    const ALL: [Self; 5] = [
        Self::Then,
        Self::Else,
        Self::Refused,
        Self::Glimpse,
        Self::Scratch,
    ];

    fn tag(self) -> &'static str {
        match self {
            Self::Then => "@then",
            Self::Else => "@else",
            Self::Refused => "@refused",
            Self::Glimpse => "@glimpse",
            Self::Scratch => "@scratch",
        }
    }

    /// What the symbol is for, in either run, if it is auxiliary.
    pub fn of(symbol: &Symbol) -> Option<Self> {
        let untagged = |kind: &Self| symbol.tags().strip_prefix(kind.tag());
        Self::ALL
            .into_iter()
            .find(|kind| untagged(kind).is_some_and(|number| number.parse::<usize>().is_ok()))
    }

    pub(super) fn symbol(self, name: &str, number: usize, domain: &[Sort], range: &Sort) -> Symbol {
        Symbol::new(
            format!("{name}{}{number}", self.tag()),
            domain.to_vec(),
            range.clone(),
        )
    }
}
