//! The ways in which people's editors save text, undone on reading and redone on writing.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    Utf8,
    /// UTF-8 in part. Each byte stands for the character of its number, so any file is written back unchanged.
    Latin1,
    Utf16 {
        big_endian: bool,
    },
}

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
        let (encoding, mark) = match bytes {
            [0xFF, 0xFE, ..] => (Encoding::Utf16 { big_endian: false }, 2),
            [0xFE, 0xFF, ..] => (Encoding::Utf16 { big_endian: true }, 2),
            [1..=127, 0, 1..=127, 0, ..] => (Encoding::Utf16 { big_endian: false }, 0),
            [0, 1..=127, 0, 1..=127, ..] => (Encoding::Utf16 { big_endian: true }, 0),
            _ => {
                let encoding = if std::str::from_utf8(bytes).is_ok() {
                    Encoding::Utf8
                } else {
                    Encoding::Latin1
                };
                (
                    encoding,
                    if bytes.starts_with(UTF8_MARK) {
                        UTF8_MARK.len()
                    } else {
                        0
                    },
                )
            }
        };
        let content = &bytes[mark..];
        let text: String = match encoding {
            Encoding::Utf8 => String::from_utf8_lossy(content).into_owned(),
            Encoding::Latin1 => content.iter().map(|&byte| char::from(byte)).collect(),
            Encoding::Utf16 { big_endian } => {
                let (pairs, []) = content.as_chunks() else {
                    return None;
                };
                let unit = if big_endian {
                    u16::from_be_bytes
                } else {
                    u16::from_le_bytes
                };
                char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
                    .collect::<Result<_, _>>()
                    .ok()?
            }
        };
        if text.contains('\0') {
            return None;
        }
        let bare_returns = text.contains('\r') && !text.contains('\n');
        let text = if bare_returns {
            text.replace('\r', "\n")
        } else {
            text
        };
        Some((
            text,
            Self {
                encoding,
                byte_order_mark: mark > 0,
                bare_returns,
            },
        ))
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let characters = text.chars().map(|c| {
            if c == '\n' && self.bare_returns {
                '\r'
            } else {
                c
            }
        });
        let mark = if self.byte_order_mark { UTF8_MARK } else { &[] }
            .iter()
            .copied();
        match self.encoding {
            Encoding::Utf8 => mark
                .chain(characters.collect::<String>().into_bytes())
                .collect(),
            Encoding::Latin1 => mark
                .chain(characters.map(|c| u8::try_from(c).unwrap_or(b'?')))
                .collect(),
            Encoding::Utf16 { big_endian } => {
                let marked: String = self
                    .byte_order_mark
                    .then_some('\u{FEFF}')
                    .into_iter()
                    .chain(characters)
                    .collect();
                marked
                    .encode_utf16()
                    .flat_map(if big_endian {
                        u16::to_be_bytes
                    } else {
                        u16::to_le_bytes
                    })
                    .collect()
            }
        }
    }
}

const UTF8_MARK: &[u8] = &[0xEF, 0xBB, 0xBF];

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
