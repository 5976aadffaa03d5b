//! The emitted model as a patch.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::source::{Diagnostic, SourceFile};

/// A unified diff that `git apply` takes.
pub struct Diff {
    pub bytes: Vec<u8>,
    /// What its reader must know, if it does not apply in the current folder.
    pub remarks: Vec<Diagnostic>,
}

/// The diff from the author's file to the emitted text, in that file's encoding. It is empty if
/// they are the same.
pub fn diff(input: &SourceFile, emitted: &str) -> Diff {
    let (name, folder) = place(&input.path);
    let mut remarks = Vec::new();
    if let Some(folder) = folder {
        remarks.push(Diagnostic::note(format!(
            "the model is outside this folder, so apply the patch in {}",
            folder.display()
        )));
    }
    let (mut old, mut new) = (input.encode(&input.text), input.encode(emitted));
    if old.contains(&0) {
        remarks.push(Diagnostic::warning(
            "git takes UTF-16 for binary, so this diff is only for reading",
        ));
        (old, new) = (input.text.clone().into_bytes(), emitted.as_bytes().to_vec());
    }
    let mut bytes = hunks(&old, &new);
    if bytes.is_empty() {
        remarks.clear();
    } else {
        let headers = format!("--- {}\n+++ {}\n", header("a", &name), header("b", &name));
        bytes.splice(0..0, headers.into_bytes());
    }
    Diff { bytes, remarks }
}

/// A unified diff without its header.
pub fn hunks(old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Writing to memory cannot fail.
    let _ = similar::TextDiff::from_lines(old, new)
        .unified_diff()
        .to_writer(&mut bytes);
    bytes
}

/// Git follows neither `..` nor a symbolic link. So this is the file's own name, from the current
/// folder or else from the nearest one above that holds it, which is then given too.
fn place(path: &Path) -> (PathBuf, Option<PathBuf>) {
    if let (Ok(file), Ok(here)) = (path.canonicalize(), Path::new(".").canonicalize()) {
        for folder in here.ancestors() {
            if let Ok(name) = file.strip_prefix(folder) {
                return (name.to_owned(), (folder != here).then(|| folder.to_owned()));
            }
        }
    }
    (path.to_owned(), None)
}

/// A name as git writes it: quoted if it has unusual bytes, and ended by a tab if it has spaces.
fn header(side: &str, name: &Path) -> String {
    let mut parts = vec![side.as_bytes()];
    parts.extend(name.iter().map(|part| part.as_encoded_bytes()));
    let bytes = parts.join(&b'/');
    match std::str::from_utf8(&bytes) {
        Ok(text) if !text.contains(|c: char| c.is_control() || c == '"' || c == '\\') => {
            if text.contains(' ') {
                format!("{text}\t")
            } else {
                text.to_owned()
            }
        }
        _ => {
            let escaped = bytes.iter().map(|&byte| match byte {
                b' '..=b'~' if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
                _ => format!("\\{byte:03o}"),
            });
            format!("\"{}\"", escaped.format(""))
        }
    }
}
