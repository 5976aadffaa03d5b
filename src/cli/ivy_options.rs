//! The `key=value` options of `ivy_check`, so that `trellis check` can stand in its place.

use std::path::{Path, PathBuf};

use crate::check::Selection;
use crate::source::Diagnostic;

/// These steer how Ivy searches or what it shows.
const HARMLESS: &str = "\
    diagnose seed macro_finder incremental show_compiled show_vcs pedantic separate coi \
    filter_symbols detailed profile ivy_stats debug catch mode ui use_numerals shrink no_view \
    opt_stats priority prioritize fullqi l2s_debug ranking_debug abs_init new_ui unfold_macros \
    simplify";

/// These change what is checked, unless they have this value.
const DEFAULTS: [(&str, &str); 17] = [
    ("coverage", "true"),
    ("interference", "true"),
    ("assume_invariants", "true"),
    ("trusted", "false"),
    ("summary", "false"),
    ("mc", "false"),
    ("mutax", "false"),
    ("unprovable", "false"),
    ("prefer_impls", "false"),
    ("enforce_axioms", "false"),
    ("create_imports", "false"),
    ("keep_destructors", "false"),
    ("compile_with_invariants", "false"),
    ("isolate_mode", "check"),
    ("method", ""),
    ("action", ""),
    ("assert", ""),
];

/// The words after `trellis check`, sorted into models and options.
#[derive(Default)]
pub struct IvyOptions {
    pub models: Vec<PathBuf>,
    pub isolate: Option<String>,
    pub selection: Selection,
    /// `complete=fo`: the author knows that the model is outside the decidable fragment.
    pub any_fragment: bool,
    /// One for each option that is ignored.
    pub notes: Vec<Diagnostic>,
}

impl IvyOptions {
    /// An option that could change the verdict, and that Trellis lacks, is an error.
    pub fn split(words: &[PathBuf]) -> Result<Self, Diagnostic> {
        let mut options = Self::default();
        for word in words {
            match key_and_value(word) {
                Some((key, value)) => options.set(key, value)?,
                None => options.models.push(word.clone()),
            }
        }
        if options.models.is_empty() {
            Err(Diagnostic::error("no model is named"))
        } else {
            Ok(options)
        }
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), Diagnostic> {
        match key {
            "isolate" => self.isolate = Some(value.to_owned()),
            "action" if !value.is_empty() => {
                self.selection.action = Some(value.trim_start_matches("ext:").to_owned())
            }
            "assert" if !value.is_empty() => {
                self.selection.line = Some(place(value)?);
            }
            "complete" if value.split(',').any(|logic| logic == "fo") => self.any_fragment = true,
            // Counterexamples are always shown.
            "trace" if matches!(value, "true" | "false") => {}
            _ if is_harmless(key, value) => {
                self.notes.push(Diagnostic::note(format!(
                    "`{key}={value}` cannot affect the verdict, and is ignored"
                )));
            }
            _ => {
                return Err(Diagnostic::error(format!(
                    "`{key}={value}` could affect the verdict, and Trellis does not support it"
                )));
            }
        }
        Ok(())
    }
}

/// A file whose name has the form of an option is a model.
fn key_and_value(word: &Path) -> Option<(&str, &str)> {
    let (key, value) = word.to_str()?.split_once('=')?;
    let is_key = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    (is_key && !word.is_file()).then_some((key, value))
}

/// The value of `assert=`. Ivy lets the file's ending be left out.
fn place(value: &str) -> Result<(PathBuf, usize), Diagnostic> {
    if let Some((file, line)) = value.rsplit_once(':')
        && let Ok(line) = line.parse()
    {
        let file = format!("{}.ivy", file.trim_end_matches(".ivy"));
        return Ok((file.into(), line));
    }
    Err(Diagnostic::error(format!(
        "`assert={value}` is not of the form `assert=FILE:LINE`"
    )))
}

fn is_harmless(key: &str, value: &str) -> bool {
    key == "complete"
        || HARMLESS.split(' ').any(|known| known == key)
        || DEFAULTS.contains(&(key, value))
}
