//! Diagnostics on a terminal, or in the form that editors read.

use std::ops::Range;

use codespan_reporting::diagnostic as rendered;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, Config, termcolor::Buffer};

use crate::source::{Diagnostic, FileId, Severity, Sources, Span};

/// How a report looks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub colour: bool,
    /// One line for each message.
    pub short: bool,
}

/// An excerpt of a longer line would fill the screen.
const LONGEST_EXCERPT: usize = 2000;

struct Excerpts<'s>(&'s Sources);

impl<'a> Files<'a> for Excerpts<'_> {
    type FileId = FileId;
    type Name = String;
    type Source = String;

    fn name(&self, file: FileId) -> Result<String, Error> {
        Ok(harmless(&self.0.file(file).path.display().to_string()))
    }

    fn source(&self, file: FileId) -> Result<String, Error> {
        Ok(harmless(&self.0.file(file).text))
    }

    fn line_index(&self, file: FileId, offset: usize) -> Result<usize, Error> {
        Ok(self.0.file(file).line(offset as u32) - 1)
    }

    fn line_range(&self, file: FileId, index: usize) -> Result<Range<usize>, Error> {
        Ok(self.0.file(file).line_range(index + 1))
    }
}

/// The text with `shown` in place of each character that a terminal would take as a command.
fn without_commands(text: &str, shown: impl Fn(char) -> String) -> String {
    let mut result = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let is_command = match c {
            '\n' | '\t' => false,
            '\r' => !text[at..].starts_with("\r\n"),
            // These reverse the direction of the text around them.
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => true,
            _ => c.is_control(),
        };
        if is_command {
            result += &shown(c)
        } else {
            result.push(c)
        }
    }
    result
}

/// The text with question marks for a terminal's commands. Offsets stay the same.
pub fn harmless(text: &str) -> String {
    without_commands(text, |c| "?".repeat(c.len_utf8()))
}

/// The text with escapes such as `\u001b` for a terminal's commands. JSON keeps its meaning.
pub fn visible(text: &str) -> String {
    without_commands(text, |c| format!("\\u{:04x}", u32::from(c)))
}

pub fn severity_name(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Note => "note",
    }
}

/// `path` stands in for the place of a diagnostic that has none.
pub fn render(diagnostic: &Diagnostic, sources: &Sources, path: &str, style: Style) -> String {
    let line = |span: Span| sources.file(span.file).line_range(sources.line(span));
    let mut lines = diagnostic.labels.iter().map(|label| line(label.span));
    if style.short || lines.any(|line| line.len() > LONGEST_EXCERPT) {
        return one_line(diagnostic, sources, path);
    }
    let labels = diagnostic.labels.iter().enumerate().map(|(index, label)| {
        let kind = if index == 0 {
            rendered::LabelStyle::Primary
        } else {
            rendered::LabelStyle::Secondary
        };
        rendered::Label::new(kind, label.span.file, label.span.range())
            .with_message(harmless(&label.message))
    });
    let severity = match diagnostic.severity {
        Severity::Error => rendered::Severity::Error,
        Severity::Warning => rendered::Severity::Warning,
        Severity::Note => rendered::Severity::Note,
    };
    let shown = rendered::Diagnostic::new(severity)
        .with_message(harmless(&diagnostic.message))
        .with_labels(labels.collect())
        .with_notes(diagnostic.notes.iter().map(|note| harmless(note)).collect());
    let mut buffer = if style.colour {
        Buffer::ansi()
    } else {
        Buffer::no_color()
    };
    match term::emit_to_write_style(&mut buffer, &Config::default(), &Excerpts(sources), &shown) {
        Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
        Err(_) => one_line(diagnostic, sources, path),
    }
}

/// `file:line:column: severity: message`, which editors can follow.
fn one_line(diagnostic: &Diagnostic, sources: &Sources, path: &str) -> String {
    let place = match diagnostic.span() {
        Some(span) => format!("{}:{}", sources.place(span), sources.column(span)),
        None => format!("{path}:1:1"),
    };
    let severity = severity_name(diagnostic.severity);
    harmless(&format!("{place}: {severity}: {}\n", diagnostic.message))
}
