//! The files of one run.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::encoding::Conventions;
use super::{Diagnostic, FileId, Span};

pub const MAX_FILE_BYTES: u64 = 8 << 20;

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

    /// The bytes of a one-based line, with its line end.
    pub fn line_range(&self, line: usize) -> std::ops::Range<usize> {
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

#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn read(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| {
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

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    pub fn line(&self, span: Span) -> usize {
        self.file(span.file).line(span.start)
    }

    /// One-based, in characters.
    pub fn column(&self, span: Span) -> usize {
        let start = self.file(span.file).line_range(self.line(span)).start as u32;
        self.text(Span {
            start,
            end: span.start,
            ..span
        })
        .chars()
        .count()
            + 1
    }

    /// `file:line`
    pub fn place(&self, span: Span) -> String {
        format!(
            "{}:{}",
            self.file(span.file).path.display(),
            self.line(span)
        )
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.range()).unwrap_or("")
    }
}
