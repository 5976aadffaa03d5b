//! Models as values, which can be edited and then written into any folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::tokens::tokens;

/// The file that a case is written to. No `include` can name it.
pub const FILE: &str = "the-model.ivy";

/// A model with all that it needs to be checked, apart from the standard library.
#[derive(Clone)]
pub struct Case {
    /// For reports.
    pub name: String,
    pub text: String,
    /// The files beside it that it includes, by file name.
    pub includes: BTreeMap<String, String>,
}

impl Case {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            includes: BTreeMap::new(),
        }
    }

    /// The language version of its `#lang` line, such as `1.7`.
    pub fn version(&self) -> &str {
        let header = self.text.lines().next().unwrap_or_default().trim();
        header
            .strip_prefix("#lang ivy")
            .filter(|number| !number.is_empty())
            .unwrap_or("1.7")
    }

    /// The text of the model or of an include, by the name that it is written under.
    pub fn file(&self, name: &str) -> Option<&String> {
        if name == FILE {
            Some(&self.text)
        } else {
            self.includes.get(name)
        }
    }

    /// Writes the model as [`FILE`], with its includes beside it.
    pub fn write(&self, folder: &Path) {
        std::fs::create_dir_all(folder).unwrap();
        std::fs::write(folder.join(FILE), &self.text).unwrap();
        for (name, text) in &self.includes {
            std::fs::write(folder.join(name), text).unwrap();
        }
    }

    /// Adds the files of the folder that it includes, directly or not.
    fn with_includes(mut self, folder: &Path) -> Self {
        let mut unread = vec![self.text.clone()];
        while let Some(text) = unread.pop() {
            for name in included_files(&text) {
                if let Ok(included) = read(&folder.join(&name))
                    && self.includes.insert(name, included.clone()).is_none()
                {
                    unread.push(included);
                }
            }
        }
        self
    }
}

fn included_files(text: &str) -> Vec<String> {
    tokens(text)
        .windows(2)
        .filter(|pair| ["include", "using"].contains(&pair[0].text))
        .map(|pair| format!("{}.ivy", pair[1].text))
        .collect()
}

/// The models in these files, and in these folders at any depth, in order of name.
pub fn under(paths: &[PathBuf]) -> Result<Vec<Case>, String> {
    let mut cases = Vec::new();
    for path in paths {
        let unreadable = |error| format!("cannot read {}: {error}", path.display());
        if path.is_dir() {
            cases.extend(under(&models_and_folders(path).map_err(unreadable)?)?);
        } else {
            cases.extend(programs(path, &read(path).map_err(unreadable)?));
        }
    }
    Ok(cases)
}

fn models_and_folders(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let entries = folder.read_dir()?.flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| path.is_dir() || path.extension().is_some_and(|end| end == "ivy"));
    paths.sort();
    Ok(paths)
}

/// Each `#lang` line starts a model, since the project's tests keep several in a file.
fn programs(path: &Path, text: &str) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        if line.starts_with("#lang ") {
            let place = if cases.is_empty() {
                String::new()
            } else {
                format!(" from line {number}")
            };
            cases.push(Case::new(format!("{}{place}", path.display()), ""));
        }
        if let Some(case) = cases.last_mut() {
            case.text.push_str(line);
        }
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    cases
        .into_iter()
        .map(|case| case.with_includes(folder))
        .collect()
}

/// A file's text, without a byte order mark.
fn read(path: &Path) -> std::io::Result<String> {
    let bytes = std::fs::read(path)?;
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
