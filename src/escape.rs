//! Keeps users' text from acting as anything but text.

use std::fmt::Write;

/// Whether `c` could end a line, drive a terminal or reorder what a reader sees.
pub(crate) fn is_unsafe(c: char) -> bool {
    (c.is_control() && c != '\t') || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether `text` is printable ASCII without any of `special`. Free of branches, so that it vectorises.
#[inline]
pub(crate) fn is_plain<const N: usize>(text: &str, special: [u8; N]) -> bool {
    let is_odd = |byte: u8| special.iter().fold(byte.wrapping_sub(0x20) >= 0x5f, |odd, &s| odd | (byte == s));
    !text.bytes().fold(false, |odd, byte| odd | is_odd(byte))
}

/// Appends `text` as one line, with unsafe characters spelled out: `\n`, `\u{1b}`.
#[inline]
pub(crate) fn push_line(out: &mut String, text: &str) {
    if is_plain(text, []) { out.push_str(text) } else { text.chars().for_each(|c| push_char(out, c)) }
}

pub(crate) fn push_char(out: &mut String, c: char) {
    match c {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        c if is_unsafe(c) => _ = write!(out, "\\u{{{:x}}}", u32::from(c)),
        c => out.push(c),
    }
}

/// `text` as one line of at most about `most` characters.
pub(crate) fn excerpt(text: &str, most: usize) -> String {
    let mut out = String::new();
    let mut chars = text.chars();
    chars.by_ref().take(most).for_each(|c| push_char(&mut out, if c == '\t' { ' ' } else { c }));
    if chars.next().is_some() {
        out.push('…');
    }
    out
}
