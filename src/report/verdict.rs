//! The answer to a command, which is also the library's.

/// The answer to a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    /// Proved, for universes of every size.
    Safe,
    /// An obligation fails.
    NotInductive,
    /// Every strategy that the system may use loses some concrete play.
    Unsafe,
    /// The input is wrong.
    Error,
    /// Time ran out, the method is incomplete here, or an obligation was skipped.
    #[default]
    Unknown,
}

impl Verdict {
    /// The word that reports use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::NotInductive => "not-inductive",
            Self::Unsafe => "unsafe",
            Self::Error => "error",
            Self::Unknown => "unknown",
        }
    }
}
