//! Language versions, and the `#lang` line that names one.

use std::fmt;

use crate::source::{Diagnostic, FileId, Span};

/// A version of the Ivy language, by its minor number: `Version(7)` is 1.7.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u8);

impl Version {
    /// What `#lang ivy` means without a number.
    pub const DEFAULT: Self = Self(7);
    pub const LATEST: Self = Self(8);

    /// The word that declares an invariant.
    pub fn invariant_keyword(self) -> &'static str {
        if self >= Self(7) {
            "invariant"
        } else {
            "conjecture"
        }
    }

    /// The version that a file states, if it states one, and the place of its `#lang` line. Only
    /// comments and blank lines may come before that line.
    pub fn of(file: FileId, text: &str) -> Result<(Option<Self>, Span), Diagnostic> {
        const NO_HEADER: &str = "the model has no `#lang` line";
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            let content = line.trim();
            let start = offset + line.len() - line.trim_start().len();
            let span = Span::new(file, start..start + content.len());
            if let Some(language) = content.strip_prefix("#lang")
                && language.starts_with(char::is_whitespace)
            {
                let version = Self::named(language.trim()).map_err(|error| error.at(span))?;
                return Ok((version, span));
            }
            if !content.is_empty() && !content.starts_with('#') {
                return Err(header_error(NO_HEADER).at(span));
            }
            offset += line.len();
        }
        let message = if text.trim().is_empty() {
            "the file is empty"
        } else {
            NO_HEADER
        };
        Err(header_error(message).at(Span::new(file, 0..0)))
    }

    /// Reads `ivy1.7`, or `ivy` without a number.
    fn named(language: &str) -> Result<Option<Self>, Diagnostic> {
        let unknown = || header_error(&format!("unknown language `{language}`"));
        let number = language.strip_prefix("ivy").ok_or_else(unknown)?.trim();
        if number.is_empty() {
            return Ok(None);
        }
        let (major, minor) = number.split_once('.').unwrap_or((number, "0"));
        let part = |digits: &str| digits.parse::<u8>().map_err(|_| unknown());
        match (part(major)?, part(minor)?) {
            (0, _) | (1, 0 | 1) => Err(Diagnostic::error(format!("Ivy {number} is not supported"))
                .help("`ivy_check` cannot read this version either; Trellis reads 1.2 to 1.8")),
            (1, minor) if Self(minor) <= Self::LATEST => Ok(Some(Self(minor))),
            // `ivy_check` reads any later number as the latest language that it has.
            _ => Ok(Some(Self::LATEST)),
        }
    }

    /// This version and the later ones, in order.
    pub fn onwards(self) -> impl Iterator<Item = Self> {
        (self.0..=Self::LATEST.0).map(Self)
    }
}

fn header_error(message: &str) -> Diagnostic {
    Diagnostic::error(message).help("an Ivy model starts with a line such as `#lang ivy1.7`")
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "1.{}", self.0)
    }
}
