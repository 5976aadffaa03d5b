//! From Ivy text to one flat, typed RML program for each isolate.

mod choice;
mod program;

use std::path::PathBuf;

pub use choice::{Choice, Hole, Pattern, Scope, Spelling};
pub use program::*;

use crate::source::{Diagnostic, FileId, Sources};

#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// The folders of `-I`, then those of `IVY_INCLUDE_PATH`.
    pub include_path: Vec<PathBuf>,
    /// Only this isolate.
    pub isolate: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Model {
    /// The language version, as in `(1, 7)`.
    pub version: (u8, u8),
    pub programs: Vec<Program>,
    pub warnings: Vec<Diagnostic>,
}

/// Elaborates the model in `root`, and adds the files that it includes to `sources`.
pub fn load(sources: &mut Sources, root: FileId, options: &LoadOptions) -> Result<Model, Vec<Diagnostic>> {
    let _ = (sources, root, options);
    Err(vec![Diagnostic::error("reading models is not supported yet")])
}
