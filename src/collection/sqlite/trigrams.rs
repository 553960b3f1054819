//! Turns the texts of a filter into a query for the text index.
//!
//! The index proposes the messages that hold some three-character pieces of the texts, and the filter decides.

use std::collections::BTreeSet;

use rusqlite::Connection;

use super::failure::Attempt;
use crate::collection::Filter;

const MOST_TRIED: usize = 32;
const MOST_USED: usize = 4;
/// How many messages with a trigram are looked up to tell how common it is.
const SAMPLE: i64 = 200;

pub(super) struct TextQuery {
    pub expression: String,
    /// About what part of all messages has the rarest of its trigrams.
    pub share: f64,
}

/// `None` if no text has a piece that the index knows how to find. The file's ids run from `first` to `last`.
pub(super) fn query(connection: &Connection, filter: &Filter, first: u64, last: u64) -> Attempt<Option<TextQuery>> {
    let mut phrases = BTreeSet::new();
    for needle in &filter.texts {
        let chars: Vec<char> = needle.folded().chars().collect();
        let usable = chars.windows(3).filter(|trigram| trigram.iter().all(|c| is_folded_alike(*c)));
        // Within quotes nothing is an operator.
        phrases.extend(usable.map(|trigram| format!("\"{}\"", String::from_iter(trigram).replace('"', "\"\""))));
    }
    let mut sample = connection.prepare_cached(
        "SELECT count(*), coalesce(max(rowid), 0) FROM (SELECT rowid FROM search WHERE search MATCH ? LIMIT ?)",
    )?;
    let mut rated = Vec::new();
    for phrase in phrases.iter().step_by(phrases.len().div_ceil(MOST_TRIED).max(1)) {
        let (found, reached): (i64, i64) = sample.query_row((phrase, SAMPLE), |row| Ok((row.get(0)?, row.get(1)?)))?;
        let reached = if found < SAMPLE { last } else { reached.unsigned_abs() };
        rated.push((found as f64 / (reached.saturating_sub(first) + 1) as f64, phrase.as_str()));
    }
    // Walking the list of a common trigram costs more than checking the few messages that it would rule out.
    rated.sort_by(|one, other| one.0.total_cmp(&other.0));
    let Some(&(share, _)) = rated.first() else { return Ok(None) };
    let used = rated.iter().take(MOST_USED).filter(|(other, _)| *other <= share * 20.0).map(|(_, phrase)| *phrase);
    Ok(Some(TextQuery { expression: used.collect::<Vec<_>>().join(" AND "), share }))
}

/// Whether SQLite takes for `c` all that the filter takes for it. Its tables are of an older Unicode than Rust's.
pub(super) fn is_folded_alike(c: char) -> bool {
    let has_case = || !c.to_uppercase().eq([c]) || !c.to_lowercase().eq([c]);
    match c {
        '\0' => false,
        '\u{1}'..='\u{17f}' | 'ά'..='ώ' | '\u{400}'..='\u{4ff}' => true,
        _ => !has_case(),
    }
}
