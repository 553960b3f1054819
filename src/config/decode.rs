//! Bytes to text and back, in the encodings that editors save.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
    Windows1252,
}

/// A file's text. A byte-order mark stays in it as U+FEFF, so that encoding it again gives the same bytes.
pub(super) struct Decoded {
    pub text: String,
    pub encoding: Encoding,
    /// Where the bytes broke their own encoding, as an offset in `text`.
    pub damage: Option<(usize, &'static str)>,
}

/// Windows-1252 is Latin-1 but for 0x80 to 0x9F. Its five gaps stand for themselves.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}', '\u{90}', '‘', '’',
    '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

pub(super) fn decode(bytes: &[u8]) -> Decoded {
    if let Some(encoding) = utf16_order(bytes) {
        return decode_utf16(bytes, encoding);
    }
    match std::str::from_utf8(bytes) {
        Ok(text) => Decoded { text: text.to_owned(), encoding: Encoding::Utf8, damage: None },
        Err(error) if bytes.starts_with("\u{feff}".as_bytes()) => Decoded {
            text: String::from_utf8_lossy(bytes).into_owned(),
            encoding: Encoding::Utf8,
            damage: Some((error.valid_up_to(), "the file is marked as UTF-8, but this is not; save it again as UTF-8")),
        },
        Err(_) => {
            let to_char = |byte: u8| WINDOWS_1252.get(usize::from(byte.wrapping_sub(0x80))).copied();
            let text = bytes.iter().map(|&byte| to_char(byte).unwrap_or(char::from(byte))).collect();
            Decoded { text, encoding: Encoding::Windows1252, damage: None }
        }
    }
}

/// The bytes that [`decode`] reads as `text`, if `encoding` has such.
pub(super) fn encode(text: &str, encoding: Encoding) -> Option<Vec<u8>> {
    let to_byte = |c: char| match WINDOWS_1252.iter().position(|known| *known == c) {
        Some(index) => Some(0x80 + index as u8),
        None => u8::try_from(c).ok(),
    };
    let bytes: Vec<u8> = match encoding {
        Encoding::Utf8 => text.into(),
        Encoding::Utf16Little => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Encoding::Utf16Big => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Encoding::Windows1252 => text.chars().map(to_byte).collect::<Option<_>>()?,
    };
    // Without a mark the encoding is guessed, and other text can lead to another guess.
    (decode(&bytes).text == text).then_some(bytes)
}

/// Without a mark, the ASCII of headers, keys and line ends gives UTF-16 away: each such unit is half NUL.
fn utf16_order(bytes: &[u8]) -> Option<Encoding> {
    match bytes {
        [0xff, 0xfe, ..] => return Some(Encoding::Utf16Little),
        [0xfe, 0xff, ..] => return Some(Encoding::Utf16Big),
        _ => {}
    }
    let units = bytes.as_chunks::<2>().0;
    let little = units.iter().filter(|[low, high]| *low != 0 && *high == 0).count();
    let big = units.iter().filter(|[high, low]| *low != 0 && *high == 0).count();
    let is_common = little.max(big) > 1 && little.max(big) * 16 >= units.len();
    is_common.then_some(if little >= big { Encoding::Utf16Little } else { Encoding::Utf16Big })
}

fn decode_utf16(bytes: &[u8], encoding: Encoding) -> Decoded {
    const DAMAGE: &str = "the file is UTF-16, but this is not; save it again as UTF-8";
    let to_unit = if encoding == Encoding::Utf16Little { u16::from_le_bytes } else { u16::from_be_bytes };
    let (units, odd_byte) = bytes.as_chunks::<2>();
    let (mut text, mut damage) = (String::new(), None);
    for decoded in char::decode_utf16(units.iter().copied().map(to_unit)) {
        if decoded.is_err() {
            damage.get_or_insert((text.len(), DAMAGE));
        }
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    if !odd_byte.is_empty() {
        damage.get_or_insert((text.len(), DAMAGE));
    }
    Decoded { text, encoding, damage }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_would_be_read_back_in_another_encoding_is_refused() {
        assert_eq!(encode(";\0 \0", Encoding::Utf8), None);
        assert_eq!(encode("Ã©", Encoding::Windows1252), None);
        assert_eq!(encode("é", Encoding::Windows1252), Some(vec![0xe9]));
    }
}
