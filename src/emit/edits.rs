//! Replacements in a file, each given by offsets into its original text.

use std::ops::Range;

use crate::source::SourceFile;

#[derive(Clone)]
pub struct Edits<'f> {
    file: &'f SourceFile,
    /// In the order in which those at one place take effect.
    edits: Vec<(Range<usize>, String)>,
}

impl<'f> Edits<'f> {
    pub fn new(file: &'f SourceFile) -> Self {
        Self {
            file,
            edits: Vec::new(),
        }
    }

    /// The text before any edit.
    pub fn original(&self) -> &'f str {
        &self.file.text
    }

    /// The line around an offset, with its line end.
    pub fn whole_line(&self, offset: usize) -> Range<usize> {
        self.file.line_range(self.file.line(offset as u32))
    }

    /// The line around an offset, without its line end.
    pub fn line(&self, offset: usize) -> Range<usize> {
        let line = self.whole_line(offset);
        let content = self.original()[line.clone()].trim_end_matches(['\n', '\r']);
        line.start..line.start + content.len()
    }

    /// The white space that the line around an offset starts with.
    pub fn indent(&self, offset: usize) -> &'f str {
        indent_of(&self.original()[self.line(offset)])
    }

    /// Lines in `text` end with `\n`, and will end as the file's first line does.
    pub fn replace(&mut self, range: Range<usize>, text: String) {
        let first_line = self.original().split_once('\n');
        let is_crlf = first_line.is_some_and(|(line, _)| line.ends_with('\r'));
        let text = if is_crlf {
            text.replace('\n', "\r\n")
        } else {
            text
        };
        // The edits stay in the order of the file.
        let is_earlier = |own: &Range<usize>| (own.start, own.end) <= (range.start, range.end);
        let position = self.edits.partition_point(|(own, _)| is_earlier(own));
        self.edits.insert(position, (range, text));
    }

    /// The text comes after whatever has been inserted at the offset before.
    pub fn insert(&mut self, offset: usize, text: String) {
        self.replace(offset..offset, text);
    }

    /// The text after all edits. Where two overlap, both replacements appear.
    pub fn applied(&self) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for (range, replacement) in &self.edits {
            text += &self.original()[copied..range.start.max(copied)];
            text += replacement;
            copied = copied.max(range.end);
        }
        text + &self.original()[copied..]
    }

    /// Where an offset of the edited text was in the original. What is new is where it was put.
    pub fn origin(&self, offset: u32) -> u32 {
        let offset = i64::from(offset);
        let mut growth = 0;
        for (range, replacement) in &self.edits {
            let start = range.start as i64 + growth;
            if offset < start + replacement.len() as i64 {
                return (offset.min(start) - growth) as u32;
            }
            growth += replacement.len() as i64 - range.len() as i64;
        }
        (offset - growth) as u32
    }
}

/// The white space that a line starts with.
pub fn indent_of(line: &str) -> &str {
    &line[..line.len() - line.trim_start().len()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Sources;

    #[test]
    fn offsets_lead_back_to_the_original() {
        let mut sources = Sources::default();
        let file = sources.add("m.ivy".as_ref(), "r := *; s".to_owned());
        let mut edits = Edits::new(sources.file(file));
        edits.replace(5..6, "true".to_owned());
        assert_eq!(edits.applied(), "r := true; s");
        // `r`, the `u` of `true`, and `s`.
        assert_eq!([0, 7, 11].map(|offset| edits.origin(offset)), [0, 5, 8]);
    }
}
