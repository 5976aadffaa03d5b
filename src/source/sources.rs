//! The files of one run.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::encoding::Conventions;
use super::file_system::{Disk, FileSystem, MAX_FILE_BYTES};
use super::{Diagnostic, FileId, Span};

/// One file, as it was read.
#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    /// Decoded, without a byte-order mark, and with the file's own line ends.
    pub text: String,
    line_starts: Vec<u32>,
    conventions: Conventions,
}

impl SourceFile {
    /// The one-based line of a byte offset.
    pub fn line(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The bytes of a one-based line, with its line end. Past the last line there are none.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start = |line: usize| {
            self.line_starts
                .get(line.saturating_sub(1))
                .map_or(self.text.len(), |&at| at as usize)
        };
        start(line)..start(line + 1)
    }

    /// Encodes an edited text the way this file was encoded.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        self.conventions.encode(text)
    }
}

/// All the texts that spans refer to, and where further ones are read: by default, from the disk.
#[derive(Clone, Debug)]
pub struct Sources {
    files: Vec<SourceFile>,
    file_system: Arc<dyn FileSystem>,
}

impl Default for Sources {
    fn default() -> Self {
        Self::new(Arc::new(Disk))
    }
}

impl Sources {
    /// No files yet. The model and all that it includes will be sought in `file_system`.
    pub fn new(file_system: Arc<dyn FileSystem>) -> Self {
        Self {
            files: Vec::new(),
            file_system,
        }
    }

    pub fn file_system(&self) -> &dyn FileSystem {
        self.file_system.as_ref()
    }

    /// Reads and decodes a file, anew even if it has been read before.
    pub fn read(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        let bytes = self.file_system.read(path).map_err(|error| {
            Diagnostic::error(format!("cannot read {}: {error}", path.display()))
        })?;
        self.add_bytes(path, &bytes)
    }

    /// Decodes a file's content. `path` names it, and tells where its includes are sought.
    pub fn add_bytes(&mut self, path: &Path, bytes: &[u8]) -> Result<FileId, Diagnostic> {
        if bytes.len() as u64 > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(Diagnostic::error(format!(
                "{} is larger than the limit of {limit} MiB",
                path.display()
            )));
        }
        let (text, conventions) = Conventions::decode(bytes).ok_or_else(|| {
            Diagnostic::error(format!(
                "{} is a binary file, not an Ivy model",
                path.display()
            ))
        })?;
        let id = self.add(path, text);
        self.files[id.0 as usize].conventions = conventions;
        Ok(id)
    }

    /// Adds a text that need not be in any file. Each call gives a new id.
    pub fn add(&mut self, path: &Path, text: String) -> FileId {
        let ends = text
            .match_indices('\n')
            .map(|(offset, _)| offset as u32 + 1);
        let line_starts = std::iter::once(0).chain(ends).collect();
        self.files.push(SourceFile {
            path: path.to_owned(),
            text,
            line_starts,
            conventions: Conventions::default(),
        });
        FileId(self.files.len() as u32 - 1)
    }

    /// `id` must come from these sources, or from those that they are a clone of.
    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// In the order of their ids.
    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// The one-based line on which the span starts.
    pub fn line(&self, span: Span) -> usize {
        self.file(span.file).line(span.start)
    }

    /// One-based, in characters.
    pub fn column(&self, span: Span) -> usize {
        let start = self.file(span.file).line_range(self.line(span)).start as u32;
        let before = Span {
            start,
            end: span.start,
            ..span
        };
        self.text(before).chars().count() + 1
    }

    /// `file:line`
    pub fn place(&self, span: Span) -> String {
        format!(
            "{}:{}",
            self.file(span.file).path.display(),
            self.line(span)
        )
    }

    /// Empty if the span is no part of its file.
    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.range()).unwrap_or("")
    }
}
