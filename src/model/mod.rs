//! From Ivy text to one flat, typed RML program for each isolate.
//!
//! [`load`] has four phases, and stops after the first that finds errors. `files` parses the
//! model and its includes. `expand` instantiates modules and flattens objects. `elaborate`
//! resolves names and infers sorts. `isolate` cuts a program for each isolate, and records in
//! the ledger who proves each claim.

mod choice;
mod elaborate;
mod expand;
mod files;
mod flat;
mod frames;
mod gap;

mod isolate;
mod ledger;
mod library;
mod names;
mod program;
mod proof;
mod proofs;
mod references;
mod unexported;

use std::path::PathBuf;

pub use crate::syntax::Preference;
#[cfg(test)]
pub use choice::Pattern;
pub use choice::{Choice, Hole, Scope, Spelling};
pub use gap::{Gap, SecretGap};
pub use ledger::{Account, Belief, Ledger};
pub use program::*;
pub use proofs::*;
pub use references::References;

use crate::source::{Diagnostic, FileId, Severity, Sources};
use crate::syntax::{MAX_ERRORS, Version};
use isolate::Programs;

/// What the command line says about how a model is read.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// The folders of `-I`, then those of `IVY_INCLUDE_PATH`.
    pub include_path: Vec<PathBuf>,
    /// Only this isolate.
    pub isolate: Option<String>,
    pub guards: Guards,
    pub temporal: TemporalAim,
}

/// What a command does with temporal properties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TemporalAim {
    #[default]
    Prove,
    /// It seeks a run that breaks one, and so needs [`Model::runs`].
    Refute,
}

/// The exported actions that B guards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Guards {
    /// Those marked `#@ player B`.
    #[default]
    Annotated,
    /// Also each one in the model's own file that has no annotation.
    Everywhere,
}

/// A model without errors.
#[derive(Clone, Debug)]
pub struct Model {
    pub version: Version,
    /// One for each isolate that is to be checked.
    pub programs: Vec<Program>,
    /// All isolates together, if the model has secrets, or both isolates and goals. An isolate has
    /// runs that the model lacks, so only this one can show that a goal is met.
    pub whole: Option<Program>,
    /// All isolates together, with all that they keep to themselves, if there are temporal
    /// properties to refute. The error says why they make no program.
    pub runs: Option<Result<Program, Diagnostic>>,
    pub ledger: Ledger,
    pub warnings: Vec<Diagnostic>,
}

/// Elaborates the model in `root`, and adds the files that it includes to `sources`.
pub fn load(
    sources: &mut Sources,
    root: FileId,
    options: &LoadOptions,
) -> Result<Model, Vec<Diagnostic>> {
    let files = files::read(sources, root, &options.include_path).map_err(tidy)?;
    let expansion = expand::expand(&files).map_err(tidy)?;
    let (flat, mut warnings) =
        elaborate::elaborate(&files, expansion, options.guards).map_err(tidy)?;
    let Programs {
        isolates: programs,
        whole,
        ledger,
    } = isolate::programs(&flat, options.isolate.as_deref()).map_err(tidy)?;
    warnings.extend(ledger.warnings());
    let file_of = |warning: &Diagnostic| warning.span().map(|span| span.file);
    warnings.extend(
        flat.idle_errors()
            .filter(|warning| file_of(warning) == Some(root)),
    );
    warnings.extend(unexported::warning(&files, &programs, sources));
    warnings.extend(files.parsed.values().flat_map(|file| file.warnings.clone()));
    warnings.retain(|warning| file_of(warning).is_none_or(|id| !library::is_embedded(id, sources)));
    let has_temporal = programs.iter().any(|own| !own.proofs.temporal.is_empty());
    let runs = (has_temporal && options.temporal == TemporalAim::Refute)
        .then(|| isolate::runs(flat, options.isolate.as_deref()));
    Ok(Model {
        runs,
        version: files.version,
        programs,
        whole,
        ledger,
        warnings: tidy(warnings),
    })
}

/// Resolves the names of the model in `root`, as far as its errors allow; [`load`] reports those.
/// This fails only on a `#lang` line that Trellis does not read.
#[cfg_attr(not(test), expect(dead_code, reason = "for the language server"))]
pub fn resolve(
    sources: &mut Sources,
    root: FileId,
    options: &LoadOptions,
) -> Result<References, Diagnostic> {
    let files = files::salvage(sources, root, &options.include_path)?;
    let expansion = expand::expand_recording(&files);
    Ok(elaborate::references(&files, expansion, sources))
}

/// In source order, and once each although a module may have many instances. Of several errors at
/// one place only the first is kept.
fn tidy(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(Diagnostic::span);
    diagnostics.dedup_by(|a, b| {
        a.span() == b.span() && (a.message == b.message || a.severity == Severity::Error)
    });
    diagnostics.truncate(MAX_ERRORS);
    diagnostics
}
