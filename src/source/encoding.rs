//! The ways in which people's editors save text, undone on reading and redone on writing.

const UTF8_MARK: &[u8] = &[0xEF, 0xBB, 0xBF];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Encoding {
    #[default]
    Utf8,
    /// Anything else. Each byte stands for the character of its number, so any file is written back
    /// unchanged.
    Latin1,
    Utf16(ByteOrder),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ByteOrder {
    Little,
    Big,
}

impl Encoding {
    /// Without a byte-order mark, UTF-16 shows in the zero bytes of the first two characters, which
    /// in a model are ASCII.
    fn detect(bytes: &[u8]) -> Self {
        match bytes {
            [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0, ..] => Self::Utf16(ByteOrder::Little),
            [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127, ..] => Self::Utf16(ByteOrder::Big),
            _ if std::str::from_utf8(bytes).is_ok() => Self::Utf8,
            _ => Self::Latin1,
        }
    }

    fn byte_order_mark(self) -> &'static [u8] {
        match self {
            // A file that began as UTF-8 keeps its mark when another editor adds Latin-1 to it.
            Self::Utf8 | Self::Latin1 => UTF8_MARK,
            Self::Utf16(ByteOrder::Little) => &[0xFF, 0xFE],
            Self::Utf16(ByteOrder::Big) => &[0xFE, 0xFF],
        }
    }

    fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Utf8 => String::from_utf8(bytes.to_vec()).ok(),
            Self::Latin1 => Some(bytes.iter().map(|&byte| char::from(byte)).collect()),
            Self::Utf16(order) => {
                let (pairs, []) = bytes.as_chunks() else {
                    return None;
                };
                let units = pairs.iter().map(|&pair| match order {
                    ByteOrder::Little => u16::from_le_bytes(pair),
                    ByteOrder::Big => u16::from_be_bytes(pair),
                });
                char::decode_utf16(units).collect::<Result<_, _>>().ok()
            }
        }
    }

    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.as_bytes().to_vec(),
            Self::Latin1 => text
                .chars()
                .map(|c| u8::try_from(c).unwrap_or(b'?'))
                .collect(),
            Self::Utf16(ByteOrder::Little) => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Self::Utf16(ByteOrder::Big) => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

/// How a file was saved. The default is plain UTF-8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Conventions {
    encoding: Encoding,
    byte_order_mark: bool,
    /// Lines end in a carriage return alone.
    bare_returns: bool,
}

impl Conventions {
    /// The text and how it was saved, or `None` for a file that is not text.
    pub fn decode(bytes: &[u8]) -> Option<(String, Self)> {
        let encoding = Encoding::detect(bytes);
        let after_mark = bytes.strip_prefix(encoding.byte_order_mark());
        let mut text = encoding.decode(after_mark.unwrap_or(bytes))?;
        if text.contains('\0') {
            return None;
        }
        let bare_returns = text.contains('\r') && !text.contains('\n');
        if bare_returns {
            text = text.replace('\r', "\n");
        }
        let byte_order_mark = after_mark.is_some();
        Some((
            text,
            Self {
                encoding,
                byte_order_mark,
                bare_returns,
            },
        ))
    }

    /// The inverse of [`Self::decode`]. A character that the encoding lacks becomes `?`.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        if self.byte_order_mark {
            bytes.extend(self.encoding.byte_order_mark());
        }
        if self.bare_returns {
            bytes.extend(self.encoding.encode(&text.replace('\n', "\r")));
        } else {
            bytes.extend(self.encoding.encode(text));
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_reads_alike_and_is_written_back_unchanged() {
        let text = "#lang ivy1.7\n# caf\u{e9}\n";
        let wide = |unit: fn(u16) -> [u8; 2], text: &str| {
            text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        let forms = [
            text.as_bytes().to_vec(),
            format!("\u{FEFF}{text}").into_bytes(),
            b"#lang ivy1.7\n# caf\xe9\n".to_vec(),
            text.replace('\n', "\r").into_bytes(),
            wide(u16::to_le_bytes, text),
            wide(u16::to_le_bytes, &format!("\u{FEFF}{text}")),
            wide(u16::to_be_bytes, &format!("\u{FEFF}{text}")),
        ];
        for bytes in forms {
            let (decoded, conventions) = Conventions::decode(&bytes).unwrap();
            assert_eq!(decoded, text);
            assert_eq!(conventions.encode(&decoded), bytes);
        }
    }

    #[test]
    fn binary_content_is_no_text() {
        assert_eq!(Conventions::decode(b"\x7fELF\x02\x01\x01\0\0"), None);
    }
}
