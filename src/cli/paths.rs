//! Which file a path stands for.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

/// Stands for standard input in the place of a model.
pub const STANDARD_INPUT: &str = "-";

/// A longer chain of symbolic links is a loop, which the system reports when the file is opened.
const MOST_LINKS: usize = 40;

pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The path, and then the target of each symbolic link in turn, all with their folders resolved.
fn chain(path: &Path) -> impl Iterator<Item = PathBuf> {
    let absolute = |path: PathBuf| match (folder_of(&path).canonicalize(), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path,
    };
    let follow = move |link: &PathBuf| Some(absolute(folder_of(link).join(link.read_link().ok()?)));
    std::iter::successors(Some(absolute(path.to_owned())), follow).take(MOST_LINKS)
}

/// The name of the file itself, which need not exist.
pub fn resolved(path: &Path) -> PathBuf {
    chain(path).last().unwrap_or_else(|| path.to_owned())
}

/// Whether the path names an open file of this process, as `/dev/stderr` and `/dev/fd/3` do.
pub fn is_descriptor(path: &Path) -> bool {
    let descriptors = Path::new("/dev/fd").canonicalize();
    descriptors.is_ok_and(|descriptors| chain(path).any(|step| step.parent() == Some(&descriptors)))
}

/// Whether writing to one path would replace what the other holds. Devices and pipes hold nothing.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    match (a.metadata(), b.metadata()) {
        (Ok(first), _) if !first.is_file() => false,
        (Ok(first), Ok(second)) if is_same_inode(&first, &second) => true,
        _ => resolved(a) == resolved(b),
    }
}

#[cfg(unix)]
pub fn is_same_inode(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
pub fn is_same_inode(_: &Metadata, _: &Metadata) -> bool {
    false
}
