//! Text search that ignores case.

/// A text to look for. No character of it has a special meaning.
#[derive(Clone, Debug)]
pub(super) struct Needle {
    folded: String,
}

impl Needle {
    pub fn new(text: &str) -> Self {
        Self { folded: fold(text) }
    }

    pub fn folded(&self) -> &str {
        &self.folded
    }
}

/// One character for one, whatever stands around it, so that a part of a text folds as it does in the whole.
pub(super) fn fold(text: &str) -> String {
    if text.is_ascii() { text.to_ascii_lowercase() } else { text.chars().map(fold_char).collect() }
}

pub(super) fn fold_char(c: char) -> char {
    let mut lower = c.to_lowercase();
    match (lower.next(), lower.next()) {
        (Some('ς'), None) => 'σ',
        (Some(lower), None) => lower,
        _ => c,
    }
}
