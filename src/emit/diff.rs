//! The emitted model as a patch.

use crate::source::SourceFile;

/// A unified diff that `git apply` takes in the current folder, or in the root for a model outside it.
pub fn diff(input: &SourceFile, emitted: &str) -> Vec<u8> {
    let relative =
        std::env::current_dir().ok().and_then(|here| input.path.strip_prefix(here).ok()).unwrap_or(&input.path);
    let name = relative.strip_prefix(".").or(relative.strip_prefix("/")).unwrap_or(relative).display().to_string();
    // Git ends a name that has spaces with a tab.
    let name = if name.contains(' ') { name + "\t" } else { name };
    let (old, new) = (input.encode(&input.text), input.encode(emitted));
    let mut patch = Vec::new();
    // Git takes UTF-16 for binary, so there the diff is of the text, for reading.
    let (old, new) = if old.contains(&0) { (input.text.as_bytes(), emitted.as_bytes()) } else { (&old[..], &new[..]) };
    let lines = similar::TextDiff::from_lines(old, new);
    let _ = lines.unified_diff().header(&format!("a/{name}"), &format!("b/{name}")).to_writer(&mut patch);
    patch
}
