//! Where the files of a model come from: the disk, or an editor's unsaved texts laid over it.

use std::fmt::Debug;
use std::io::{self, Read};
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

/// The size of the largest file that is taken as a model.
pub const MAX_FILE_BYTES: u64 = 8 << 20;

/// All that loading a model asks about its files.
pub trait FileSystem: Debug + Send + Sync + RefUnwindSafe {
    /// The content of a file. It may be cut short anywhere past [`MAX_FILE_BYTES`].
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    fn is_file(&self, path: &Path) -> bool;

    fn is_folder(&self, path: &Path) -> bool;

    /// Whether two paths lead to one file, as through `..` or a link.
    fn is_same_file(&self, one: &Path, other: &Path) -> bool;
}

/// The files as they are saved.
#[derive(Debug)]
pub struct Disk;

impl FileSystem for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        // The path may name a pipe or a device that never ends.
        let mut bytes = Vec::new();
        std::fs::File::open(path)?
            .take(MAX_FILE_BYTES + 1)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    fn is_same_file(&self, one: &Path, other: &Path) -> bool {
        matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
    }
}

/// Unsaved texts, which hide the files of their paths, and the disk for all else. Neither such a
/// file nor its folder need exist.
#[derive(Clone, Debug, Default)]
#[cfg_attr(not(test), allow(dead_code, reason = "for the language server"))]
pub struct Overlay {
    /// By their resolved paths.
    unsaved: FxHashMap<PathBuf, String>,
}

#[cfg_attr(not(test), allow(dead_code, reason = "for the language server"))]
impl Overlay {
    /// Serves `text` for every path that leads to the same file as this one.
    pub fn insert(&mut self, path: &Path, text: String) {
        self.unsaved.insert(Self::resolve(path), text);
    }

    /// The canonical path of as much as is on the disk, followed by the rest.
    fn resolve(path: &Path) -> PathBuf {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let through = |ancestor: &Path| {
            let mut resolved = ancestor.canonicalize().ok()?;
            resolved.extend(path.strip_prefix(ancestor).ok()?);
            Some(resolved)
        };
        path.ancestors()
            .find_map(through)
            .unwrap_or_else(|| path.clone())
    }
}

impl FileSystem for Overlay {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.unsaved.get(&Self::resolve(path)) {
            Some(text) => Ok(text.clone().into_bytes()),
            None => Disk.read(path),
        }
    }

    fn is_file(&self, path: &Path) -> bool {
        self.unsaved.contains_key(&Self::resolve(path)) || Disk.is_file(path)
    }

    fn is_folder(&self, path: &Path) -> bool {
        let folder = Self::resolve(path);
        let is_inside = |file: &PathBuf| *file != folder && file.starts_with(&folder);
        self.unsaved.keys().any(is_inside) || Disk.is_folder(path)
    }

    fn is_same_file(&self, one: &Path, other: &Path) -> bool {
        Self::resolve(one) == Self::resolve(other)
    }
}
