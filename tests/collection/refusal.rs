//! Files that are not ours, damaged or too new are refused, and stay as they are.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::*;

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

fn fill(path: &Path) {
    append(&Collection::open(path).unwrap(), &vec![message(0, "x".repeat(100)); 2000]);
}

fn edit_bytes(path: &Path, edit: impl FnOnce(&mut Vec<u8>)) {
    fill(path);
    let mut bytes = fs::read(path).unwrap();
    edit(&mut bytes);
    fs::write(path, bytes).unwrap();
}

fn spoil_the_middle(path: &Path) {
    edit_bytes(path, |bytes| bytes[30 * 4096..31 * 4096].fill(0xff));
}

fn edit_with_sql(path: &Path, statement: &str) {
    fill(path);
    sql(path, statement);
}

/// As a program leaves it that was killed: all its content is still in the write-ahead log.
fn foreign_with_open_log(path: &Path) {
    let connection = rusqlite::Connection::open(path).unwrap();
    connection.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).unwrap();
    connection.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE customers (name)").unwrap();
}

#[test]
fn they_are_refused_with_the_cause_and_left_untouched() {
    type Make = fn(&Path);
    let cases: [(Make, &str); 9] = [
        (|path| fs::write(path, "a text log\n".repeat(500)).unwrap(), "it is not a SQLite file"),
        (|path| fs::write(path, "x").unwrap(), "it is not a SQLite file"),
        (|path| drop(sql(path, "CREATE TABLE records (id)")), "not a logconf log"),
        (foreign_with_open_log, "not a logconf log"),
        (|path| edit_with_sql(path, "PRAGMA user_version = 2"), "version 2 of the format, and this logconf knows 1"),
        (|path| edit_with_sql(path, "DROP TABLE blocks"), "damaged (the table blocks is missing)"),
        (|path| edit_bytes(path, |bytes| bytes.truncate(20 * 4096)), "it is damaged"),
        (|path| edit_bytes(path, |bytes| bytes[100..4096].fill(0x55)), "it is damaged"),
        (spoil_the_middle, "it is damaged"),
    ];
    for (make, expected) in cases {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log.sqlite");
        make(&path);
        let before = contents(folder.path());
        let read_all = |log: Collection| log.after(Position::START, &Filter::new()).try_for_each(|it| it.map(drop));
        for outcome in [Collection::open(&path).map(drop), Collection::open_read_only(&path).and_then(read_all)] {
            let error = outcome.expect_err(expected).to_string();
            assert!(error.contains(expected) && error.contains("log.sqlite"), "{error}");
        }
        assert!(contents(folder.path()) == before, "{expected}");
    }
}

#[test]
fn what_lies_before_the_damage_can_be_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.sqlite");
    spoil_the_middle(&path);
    let read: Vec<_> = Collection::open_read_only(&path).unwrap().after(Position::START, &Filter::new()).collect();
    assert!(read.len() > 500 && read.iter().position(Result::is_err) == Some(read.len() - 1), "{}", read.len());
}

#[test]
fn reading_creates_nothing_and_an_empty_file_becomes_a_log() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.sqlite");
    assert!(Collection::open_read_only(&path).is_err() && !path.exists());
    assert!(Collection::open(folder.path()).unwrap_err().to_string().ends_with("it is not a regular file"));
    fs::write(&path, "").unwrap();
    fill(&path);
    assert_eq!(sql(&path, "SELECT count(*) FROM messages"), ["2000"]);
}
