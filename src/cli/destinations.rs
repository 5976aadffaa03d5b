//! The files that a command is to write, and the models that it must spare.
//!
//! A shell makes `--html *.ivy` into `--html a.ivy b.ivy`, so that a slip names a model as an
//! output.

use std::io::Read;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::output::Stream;
use super::paths::{STANDARD_INPUT, folder_of, is_same_file, resolved};
use crate::report;
use crate::source::{Diagnostic, Sources};

/// The words that mark what Trellis has written into a model.
const MARKS: [&str; 2] = ["# synthesized", "# inferred"];

/// What is to be written to a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Model,
    Page,
    Translation,
}

/// A file that an option names for output.
pub struct Destination<'a> {
    /// The spellings of the option that names it.
    pub options: &'static [&'static str],
    pub path: &'a Path,
    pub content: Content,
}

fn text_of(path: &Path) -> Option<String> {
    let mut sources = Sources::default();
    let file = path.is_file().then(|| sources.read(path).ok())??;
    Some(sources.file(file).text.clone())
}

/// By its name or, for a file that exists, by its `#lang` line.
fn is_model(path: &Path) -> bool {
    let is_named_so = |path: &Path| {
        path.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("ivy"))
    };
    let has_header = |text: String| {
        text.lines()
            .any(|line| line.trim_start().starts_with("#lang ivy"))
    };
    is_named_so(path) || is_named_so(&resolved(path)) || text_of(path).is_some_and(has_header)
}

/// Whether `--html` wrote the file.
pub fn is_page(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file: std::fs::File| file.take(1024).read_to_end(&mut start);
    path.is_file() && std::fs::File::open(path).and_then(read).is_ok() && report::is_page(&start)
}

/// Whether `text` could have been emitted for the model, or for an earlier version of it.
fn is_emitted_for(model: &str, text: &str) -> bool {
    let lines: rustc_hash::FxHashSet<&str> = text.lines().collect();
    let own = model.lines().filter(|line| !line.trim().is_empty());
    let (kept, lost): (Vec<&str>, Vec<&str>) = own.partition(|line| lines.contains(line));
    let is_patched = MARKS.iter().any(|mark| text.contains(mark)) && kept.len() > 2 * lost.len();
    model == text || is_patched || crate::pipeline::is_self_composition(text)
}

impl Destination<'_> {
    /// Whether the command line has `OPTION A B` for this file A and the model B, as a pattern that
    /// matches both gives.
    fn could_be_matched_with(&self, model: &Path) -> bool {
        let mut words = std::env::args_os().map(PathBuf::from).tuple_windows();
        let is_option = |word: &Path| self.options.iter().any(|option| word == Path::new(option));
        words.any(|(option, first, second)| {
            is_option(&option) && first == self.path && second == model
        })
    }

    fn check(&self, models: &[PathBuf]) -> Result<(), Diagnostic> {
        let (option, path) = (self.options[0], self.path.display());
        if self.path.is_dir() || !folder_of(self.path).is_dir() {
            let message =
                format!("cannot write {path}: it is a folder, or its folder does not exist");
            return Err(Diagnostic::error(message));
        }
        if is_page(self.path) || !is_model(self.path) {
            return Ok(());
        }
        let example = match self.content {
            Content::Model => return self.check_is_no_other_model(models),
            Content::Page => "page.html",
            Content::Translation => "out.txt",
        };
        let message = format!("`{option}` writes no Ivy, and {path} is the name of a model");
        let help = format!("`{option}` takes the file to write, as in `{option} {example}`");
        Err(Diagnostic::error(message).help(help))
    }

    /// A model may replace what was emitted for it earlier.
    fn check_is_no_other_model(&self, models: &[PathBuf]) -> Result<(), Diagnostic> {
        if let Some(model) = models.iter().find(|own| self.could_be_matched_with(own))
            && let Some((input, text)) = text_of(model).zip(text_of(self.path))
            && !is_emitted_for(&input, &text)
        {
            let (option, path, model) = (self.options[0], self.path.display(), model.display());
            let message = format!("{path} is another model than {model}, and would be overwritten");
            let help = format!(
                "`{option} *.ivy` gives this; if it is meant, write `{model} {option} {path}`"
            );
            return Err(Diagnostic::error(message).help(help));
        }
        Ok(())
    }
}

/// Refuses what can be told before the run.
pub fn validate(destinations: &[Destination<'_>], models: &[PathBuf]) -> Result<(), Diagnostic> {
    let is_file = |destination: &&Destination<'_>| Stream::at(destination.path).is_none();
    let files = destinations.iter().filter(is_file).collect_vec();
    for [one, other] in files.iter().array_combinations() {
        if is_same_file(one.path, other.path) {
            let twice = one.path.display();
            return Err(Diagnostic::error(format!(
                "{twice} is named for two outputs"
            )));
        }
    }
    let inputs = models.iter().map(PathBuf::as_path);
    protect(
        destinations,
        inputs.filter(|model| *model != Path::new(STANDARD_INPUT)),
    )?;
    files.iter().try_for_each(|file| file.check(models))
}

/// The destination that is this file.
fn written<'d>(destinations: &[Destination<'d>], file: &Path) -> Option<&'d Path> {
    let mut paths = destinations.iter().map(|destination| destination.path);
    paths.find(|path| is_same_file(file, path))
}

/// Refuses to write over a file that is read.
pub fn protect<'p>(
    destinations: &[Destination<'_>],
    mut inputs: impl Iterator<Item = &'p Path>,
) -> Result<(), Diagnostic> {
    let Some(input) = inputs.find(|input| written(destinations, input).is_some()) else {
        return Ok(());
    };
    let message = format!("{} is an input, and would be overwritten", input.display());
    Err(Diagnostic::error(message).help("`--in-place` replaces a model by the emitted one"))
}

/// The model's folder is searched first, so a new file there would take the place of an include
/// from elsewhere.
pub fn protect_includes<'p>(
    destinations: &[Destination<'_>],
    model: &Path,
    includes: impl Iterator<Item = &'p Path>,
) -> Result<(), Diagnostic> {
    for include in includes {
        let beside = folder_of(model).join(include.file_name().unwrap_or_default());
        if let Some(path) = written(destinations, &beside) {
            let (path, include) = (path.display(), include.display());
            let message = format!("{path} would hide {include}, which the model includes");
            return Err(Diagnostic::error(message));
        }
    }
    Ok(())
}
