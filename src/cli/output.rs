//! Writing to files and to the standard streams, so that nothing of the user's is lost.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::source::Diagnostic;

/// Replaces the file at once, or leaves it as it was.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    replace(path, bytes)
        .map_err(|error| Diagnostic::error(format!("cannot write {}: {}", path.display(), error.kind())))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays a link, and its target gets the content.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let existing = std::fs::metadata(&target).ok();
    match &existing {
        Some(metadata) if !metadata.is_file() => return std::fs::write(path, bytes),
        Some(metadata) if metadata.permissions().readonly() => return Err(io::ErrorKind::PermissionDenied.into()),
        _ => {}
    }
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |name: &Path| std::fs::File::create_new(name);
    let mut file = tempfile::Builder::new().prefix(".trellis").make_in(folder, create)?;
    file.write_all(bytes)?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(&target).map(drop).map_err(|error| error.error)
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Out,
    Err,
}

impl Stream {
    /// A reader that has gone away is no error.
    pub fn write(self, bytes: &[u8]) -> Result<(), Diagnostic> {
        let written = match self {
            Self::Out => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Self::Err => io::stderr().write_all(bytes),
        };
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Diagnostic::error(format!("cannot write the output: {}", error.kind())))
            }
            _ => Ok(()),
        }
    }

    pub fn is_terminal(self) -> bool {
        if self == Self::Out { io::stdout().is_terminal() } else { io::stderr().is_terminal() }
    }

    pub fn has_colour(self) -> bool {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        self.is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
    }
}
