//! Makes any name fit to be a part of a file's name, the same way on every system.

use std::fmt::Write;

/// In bytes. Three names and a rotated file's suffixes stay within the 255 that file systems allow.
pub(super) const LONGEST: usize = 64;

/// Appends `name` with only letters, digits, `-`, `_` and dots. `::` becomes a dot.
///
/// A dot stays only after another character and before a letter. That rules out `..`, hidden files, and a name that
/// passes for a rotated file's.
pub(super) fn push(out: &mut String, name: &str) {
    let start = out.len();
    let mut rest = name;
    while let Some(c) = rest.chars().next().filter(|_| out.len() - start <= LONGEST) {
        let after_separator = rest.strip_prefix("::").or_else(|| rest.strip_prefix('.'));
        out.push(match after_separator {
            Some(after) if out.len() > start && after.starts_with(char::is_alphabetic) => '.',
            _ if c.is_alphanumeric() || c == '-' => c,
            _ => '_',
        });
        rest = after_separator.or_else(|| rest.get(c.len_utf8()..)).unwrap_or_default();
    }
    if name.is_empty() || out.get(start..).is_some_and(is_device) {
        out.insert(start, '_');
    }
    if out.len() - start > LONGEST {
        // The checksum keeps names apart that differ only at their ends.
        out.truncate(out.floor_char_boundary(start + LONGEST - "-0123abcd".len()));
        out.truncate(out.trim_end_matches('.').len());
        let _ = write!(out, "-{:08x}", crc32fast::hash(name.as_bytes()));
    }
}

pub(super) fn of(name: &str) -> String {
    let mut safe = String::new();
    push(&mut safe, name);
    safe
}

/// Windows opens a device for these names, whatever follows the first dot.
fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name);
    let Some((kind, number)) = stem.split_at_checked(3) else { return false };
    let is_one_of = |kinds: &[&str]| kinds.iter().any(|known| known.eq_ignore_ascii_case(kind));
    match number.as_bytes() {
        [] => is_one_of(&["con", "prn", "aux", "nul"]),
        [b'0'..=b'9'] => is_one_of(&["com", "lpt"]),
        _ => matches!(number, "¹" | "²" | "³") && is_one_of(&["com", "lpt"]),
    }
}
