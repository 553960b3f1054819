//! That searches use the indexes, and that the text index hides nothing.

use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use rusqlite::Connection;

use super::plan::Plan;
use super::{Purpose, schema, trigrams, write};
use crate::collection::Filter;
use crate::collection::text::fold_char;
use crate::{Level, RecordBuf};

fn file_with(records: &[RecordBuf]) -> Connection {
    let connection = Connection::open_in_memory().unwrap();
    schema::create(&connection, Purpose::Analysis).unwrap();
    write::append(&connection, &records.iter().map(RecordBuf::as_record).collect::<Vec<_>>()).unwrap();
    connection
}

#[test]
fn each_selector_is_answered_by_an_index_and_without_sorting() {
    let message = |number: u64| {
        let level = if number.is_multiple_of(50) { Level::ERROR } else { Level::DEBUG };
        let mut record = RecordBuf::new(level, &format!("w{}", number % 20), format_args!("order {number}"));
        record.set_tags([format!("t{}", number % 7)]).unwrap();
        record.set_process(&format!("a{}", number % 3), &format!("p{}", number % 4), number as u32 % 5);
        record.set_timestamp(UNIX_EPOCH + Duration::from_secs(number));
        record
    };
    let connection = file_with(&(1..5000).map(message).collect::<Vec<_>>());
    let (all, pattern) = (Filter::new, |text: &str| text.parse().unwrap());
    let at = |seconds| UNIX_EPOCH + Duration::from_secs(seconds);
    let cases = [
        (all().at_least(Level::WARNING), "INDEX records_level (level=? AND rowid>? AND rowid<?)", 1..=4999),
        (all().writer(pattern("w1*")), "INDEX records_writer (writer=? AND rowid>? AND rowid<?)", 1..=4999),
        (all().tag(pattern("t1")), "INDEX records_tags (tags=? AND rowid>?", 1..=4999),
        (all().application_name(pattern("a1")), "INDEX records_application (application=? AND rowid>?", 1..=4999),
        (all().process_name(pattern("p1")), "INDEX records_process (process=? AND rowid>?", 1..=4999),
        (all().process_id(1), "INDEX records_process_id (process_id=? AND rowid>?", 1..=4999),
        (all().text("order 4711").exactly(Level::DEBUG), "SCAN search VIRTUAL TABLE INDEX", 1..=4999),
        (all().text("order").exactly(Level::ERROR), "INDEX records_level", 1..=4999),
        (all().since(at(2100)).until(at(3100)), "INTEGER PRIMARY KEY (rowid>? AND rowid<?)", 2048..=4095),
    ];
    for ((filter, expected, ids), is_forward) in cases.iter().flat_map(|case| [(case, true), (case, false)]) {
        let mut kept = None;
        let plan = Plan::reuse(&mut kept, &connection, &Arc::new(filter.clone())).unwrap();
        let mut explain = connection.prepare(&format!("EXPLAIN QUERY PLAN {}", plan.lead.query(is_forward))).unwrap();
        let steps: Vec<String> = explain.raw_query().mapped(|row| row.get(3)).map(Result::unwrap).collect();
        let steps = steps.join("\n");
        assert!(steps.contains(expected) && !steps.contains("SCAN records") && !steps.contains("B-TREE"), "{steps}");
        assert_eq!(plan.ranges, std::slice::from_ref(ids));
    }
}

#[test]
fn the_text_index_folds_case_as_the_filter_does() {
    let is_trusted = |c: &char| fold_char(*c) != *c && trigrams::is_folded_alike(fold_char(*c));
    let chars: Vec<char> = (char::MIN..=char::MAX).filter(is_trusted).collect();
    assert!(['A', 'Ä', 'ẞ', 'Σ', 'Я'].iter().all(|c| chars.contains(c)));
    let records: Vec<_> = chars.iter().map(|c| RecordBuf::new(Level::ERROR, "w", format_args!("<{c}>"))).collect();
    let connection = file_with(&records);
    let mut query = connection.prepare("SELECT 1 FROM search WHERE search MATCH ? AND rowid = ?").unwrap();
    let is_missed = |(c, id): &(&char, i64)| !query.exists((format!("\"<{}>\"", fold_char(**c)), id)).unwrap();
    assert_eq!(chars.iter().zip(1..).filter(is_missed).collect::<Vec<_>>(), []);
}
