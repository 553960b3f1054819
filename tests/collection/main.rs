//! Collections in memory and in SQLite files, and the Sqlite stage.

#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "sqlite")]
mod file;
#[cfg(feature = "sqlite")]
mod refusal;
#[cfg(feature = "sqlite")]
mod sharing;
#[cfg(feature = "sqlite")]
mod stage;
mod suite;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use logconf::collection::{Collection, Filter, Matches, Position};
use logconf::{Level, Record, RecordBuf};

fn at(seconds: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_800_000_000 + seconds)
}

fn message(seconds: u64, text: impl std::fmt::Display) -> RecordBuf {
    let mut record = RecordBuf::new(Level::NOTICE, "shop", text);
    record.set_timestamp(at(seconds));
    record
}

fn append(log: &Collection, records: &[RecordBuf]) {
    log.append(&records.iter().map(RecordBuf::as_record).collect::<Vec<_>>()).unwrap();
}

fn texts(matches: Matches) -> Vec<String> {
    matches.map(|entry| entry.unwrap().record().text().to_owned()).collect()
}

fn all_texts(log: &Collection) -> Vec<String> {
    texts(log.after(Position::START, &Filter::new()))
}

/// All that a record holds.
fn describe(record: Record<'_>) -> String {
    let process = (record.application_name(), record.process_name(), record.process_id());
    format!("{record:?} {process:?} {:?} {} {}", record.template(), record.monotonic_nanos(), record.sequence())
}

/// Runs SQL as another program would, and gives the first column of each row.
#[cfg(feature = "sqlite")]
fn sql(path: &std::path::Path, query: &str) -> Vec<String> {
    let connection = rusqlite::Connection::open(path).unwrap();
    let mut query = connection.prepare(query).unwrap();
    let text = |row: &rusqlite::Row<'_>| row.get::<_, i64>(0).map(|number| number.to_string()).or_else(|_| row.get(0));
    query.query_map([], text).unwrap().map(Result::unwrap).collect()
}

/// Starts logging with one Sqlite stage for this program's own messages. `keys` are separated by `; `.
#[cfg(feature = "sqlite")]
fn start(folder: &std::path::Path, keys: &str) -> (logconf::Handle, common::Seen) {
    let (path, seen) = (folder.join(format!("{}.logconf", std::process::id())), common::Seen::default());
    common::save(&path, config(keys));
    (logconf::builder().path(path).stage("Seen", seen.clone()).init().unwrap(), seen)
}

#[cfg(feature = "sqlite")]
fn config(keys: &str) -> String {
    format!("[Stage:Sqlite]\nName = collection*\n{}\n", keys.replace("; ", "\n"))
}
