//! Models as values, which can be edited and then written into any folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::tokens::tokens;

/// The file that a case is written to. No `include` can name it.
pub const FILE: &str = "the-model.ivy";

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

    pub fn version(&self) -> &str {
        let header = self.text.lines().next().unwrap_or_default().trim();
        header
            .strip_prefix("#lang ivy")
            .filter(|number| !number.is_empty())
            .unwrap_or("1.7")
    }

    pub fn file(&self, name: &str) -> Option<&String> {
        if name == FILE {
            Some(&self.text)
        } else {
            self.includes.get(name)
        }
    }

    pub fn write(&self, folder: &Path) {
        std::fs::create_dir_all(folder).unwrap();
        std::fs::write(folder.join(FILE), &self.text).unwrap();
        self.includes
            .iter()
            .for_each(|(name, text)| std::fs::write(folder.join(name), text).unwrap());
    }

    fn with_includes(mut self, folder: &Path) -> Self {
        let mut unread = vec![self.text.clone()];
        while let Some(text) = unread.pop() {
            for pair in tokens(&text)
                .windows(2)
                .filter(|pair| ["include", "using"].contains(&pair[0].text))
            {
                let name = format!("{}.ivy", pair[1].text);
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

/// The models in these files, and in these folders at any depth, in order of name.
pub fn under(paths: &[PathBuf]) -> Result<Vec<Case>, String> {
    let mut cases = Vec::new();
    for path in paths {
        let unreadable = |error| format!("cannot read {}: {error}", path.display());
        if path.is_dir() {
            let mut entries: Vec<_> = path
                .read_dir()
                .map_err(unreadable)?
                .flatten()
                .map(|entry| entry.path())
                .collect();
            entries.retain(|entry| {
                entry.is_dir() || entry.extension().is_some_and(|end| end == "ivy")
            });
            entries.sort();
            cases.extend(under(&entries)?);
        } else {
            cases.extend(programs(path, &read(path).map_err(unreadable)?));
        }
    }
    Ok(cases)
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
    cases
        .into_iter()
        .map(|case| case.with_includes(path.parent().unwrap_or(Path::new(""))))
        .collect()
}

fn read(path: &Path) -> std::io::Result<String> {
    Ok(String::from_utf8_lossy(&std::fs::read(path)?)
        .trim_start_matches('\u{feff}')
        .to_owned())
}
