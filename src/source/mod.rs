//! Files, encodings, spans, and diagnostics as data.

mod diagnostic;
mod encoding;
mod sources;
mod span;

pub use diagnostic::{Diagnostic, Severity};
pub use sources::{MAX_FILE_BYTES, SourceFile, Sources};
pub use span::{FileId, Span};
