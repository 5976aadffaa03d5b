//! Files, encodings, spans, and diagnostics as data.

mod diagnostic;
mod encoding;
mod file_system;
mod sources;
mod span;

pub use diagnostic::{Diagnostic, Severity};
#[cfg_attr(not(test), expect(unused_imports, reason = "for the language server"))]
pub use file_system::Overlay;
pub use file_system::{FileSystem, MAX_FILE_BYTES};
pub use sources::{SourceFile, Sources};
pub use span::{FileId, Span};
