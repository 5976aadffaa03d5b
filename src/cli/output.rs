//! Writing to files and to the standard streams, so that nothing of the user's is lost.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use super::paths::{folder_of, is_descriptor, resolved};
use crate::report::{count, visible};
use crate::source::Diagnostic;

/// Replaces the file at once, or leaves it as it was. A device, a pipe or a file that the caller
/// has opened is added to. The result may be a warning.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<Option<Diagnostic>, Diagnostic> {
    let existing = path.metadata().ok();
    let is_device = existing.as_ref().is_some_and(|own| !own.is_file());
    let is_stream = is_descriptor(path) || is_device;
    let (written, other_names) = match Stream::at(path) {
        Some(stream) => (stream.put(&stream.shown(bytes)), 0),
        None if is_stream => (append(path, bytes), 0),
        None => (
            replace(path, existing.as_ref(), bytes),
            existing.as_ref().map_or(0, system::other_names),
        ),
    };
    written.map_err(|error| {
        Diagnostic::error(format!("cannot write {}: {}", path.display(), error.kind()))
    })?;
    Ok((other_names > 0).then(|| {
        let others = count(other_names, "other name");
        Diagnostic::warning(format!(
            "{} was a hard link, and the old text stays under {others}",
            path.display()
        ))
        .help("a file is replaced and not rewritten, so that it is never half written")
    }))
}

fn append(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().append(true).open(path)?;
    file.write_all(&shown(bytes, &file))
}

fn replace(path: &Path, existing: Option<&Metadata>, bytes: &[u8]) -> io::Result<()> {
    // A symbolic link stays one, and its target gets the content.
    let target = resolved(path);
    if target.is_symlink() {
        return path
            .metadata()
            .map(drop)
            .and(Err(io::ErrorKind::InvalidInput.into()));
    } else if existing.is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let create = |name: &Path| File::create_new(name);
    let mut file = tempfile::Builder::new()
        .prefix(".trellis")
        .make_in(folder_of(&target), create)?;
    if let Some(metadata) = existing {
        system::keep_owner(file.as_file(), metadata);
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&target).map(drop).map_err(|error| error.error)
}

/// A model may hold any bytes in its strings and comments, and a terminal would obey some.
fn shown(bytes: &[u8], reader: &impl IsTerminal) -> Vec<u8> {
    if reader.is_terminal() {
        visible(&String::from_utf8_lossy(bytes)).into_bytes()
    } else {
        bytes.to_vec()
    }
}

/// Standard output or standard error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Out,
    Err,
}

impl Stream {
    /// The stream that goes to this path, as for `/dev/stdout` or for the file of a redirection.
    /// `-` is the output.
    pub fn at(path: &Path) -> Option<Self> {
        if path == Path::new("-") {
            return Some(Self::Out);
        }
        // Both streams may go to one file or terminal, so the name is asked first.
        for (name, stream) in [("/dev/stdout", Self::Out), ("/dev/stderr", Self::Err)] {
            if path == Path::new(name) {
                return Some(stream);
            }
        }
        let is_redirectable = |file: &Metadata| file.is_file() || is_descriptor(path);
        let file = path.metadata().ok().filter(is_redirectable);
        let mut streams = [Self::Out, Self::Err].into_iter();
        streams.find(|stream| system::goes_to(*stream, file.as_ref()))
    }

    /// A reader that has gone away is no error.
    fn put(self, bytes: &[u8]) -> io::Result<()> {
        let written = match self {
            Self::Out => io::stdout()
                .write_all(bytes)
                .and_then(|()| io::stdout().flush()),
            Self::Err => io::stderr().write_all(bytes),
        };
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written,
        }
    }

    /// Writes text of Trellis's own making, which may have colour.
    pub fn write(self, bytes: &[u8]) -> Result<(), Diagnostic> {
        let name = if self == Self::Out {
            "standard output"
        } else {
            "standard error"
        };
        self.put(bytes)
            .map_err(|error| Diagnostic::error(format!("cannot write to {name}: {}", error.kind())))
    }

    /// Writes text that comes from the model. Only a terminal gets anything but its exact bytes.
    pub fn quote(self, bytes: &[u8]) -> Result<(), Diagnostic> {
        self.write(&self.shown(bytes))
    }

    fn shown(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Out => shown(bytes, &io::stdout()),
            Self::Err => shown(bytes, &io::stderr()),
        }
    }

    pub fn is_terminal(self) -> bool {
        if self == Self::Out {
            io::stdout().is_terminal()
        } else {
            io::stderr().is_terminal()
        }
    }

    /// Follows the convention of `NO_COLOR`.
    pub fn has_colour(self) -> bool {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        self.is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
    }
}

#[cfg(unix)]
mod system {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{MetadataExt, fchown};

    use super::{File, Metadata, Stream, io};
    use crate::cli::paths::is_same_inode;

    pub fn other_names(metadata: &Metadata) -> usize {
        metadata.nlink().saturating_sub(1) as usize
    }

    /// Only root may give a file away, and others only to a group of their own.
    pub fn keep_owner(file: &File, old: &Metadata) {
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }

    pub fn goes_to(stream: Stream, file: Option<&Metadata>) -> bool {
        let copy = match stream {
            Stream::Out => io::stdout().as_fd().try_clone_to_owned(),
            Stream::Err => io::stderr().as_fd().try_clone_to_owned(),
        };
        let own = copy.and_then(|copy| File::from(copy).metadata());
        own.ok()
            .zip(file)
            .is_some_and(|(own, file)| is_same_inode(&own, file))
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Metadata, Stream};

    pub fn other_names(_: &Metadata) -> usize {
        0
    }

    pub fn keep_owner(_: &File, _: &Metadata) {}

    pub fn goes_to(_: Stream, _: Option<&Metadata>) -> bool {
        false
    }
}
