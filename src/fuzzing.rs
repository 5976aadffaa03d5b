//! Entry points for the fuzzers in `.ci/fuzz`, and no part of the library's interface.

use crate::pipeline::{self, Request, Settings};
use crate::report::{self, Outcome, Style};
use crate::syntax::{self, Version};

/// Decodes and parses a file, and renders its diagnostics.
pub fn parse(bytes: &[u8]) {
    let mut outcome = Outcome::default();
    let Ok(file) = outcome.sources.add_bytes("fuzz.ivy".as_ref(), bytes) else {
        return;
    };
    let text = &outcome.sources.file(file).text;
    outcome.diagnostics = match Version::of(file, text) {
        Ok((version, _)) => {
            let parsed = syntax::parse(file, text, version.unwrap_or(Version::DEFAULT));
            [parsed.errors, parsed.warnings].concat()
        }
        Err(error) => vec![error],
    };
    report::text(&outcome, Style::default());
}

/// Elaborates and lowers a model, and renders its diagnostics.
pub fn load(bytes: &[u8]) {
    let request = Request {
        path: "fuzz.ivy".into(),
        bytes: Some(bytes.to_vec()),
    };
    let (mut outcome, _) = pipeline::load(&request, &Settings::default());
    outcome.compose();
    report::text(&outcome, Style::default());
}
