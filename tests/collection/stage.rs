//! The Sqlite stage in a running program.

use std::path::Path;

use crate::common::{isolated, save, wait_until};
use crate::*;

fn texts_in(path: &Path) -> Vec<String> {
    all_texts(&Collection::open_read_only(path).unwrap())
}

fn edit(folder: &Path, handle: &logconf::Handle, keys: &str) -> Result<(), String> {
    save(&folder.join(format!("{}.logconf", std::process::id())), config(keys));
    handle.reload().map(drop).map_err(|error| error.to_string())
}

#[test]
fn limits_are_kept_while_it_runs_and_follow_an_edit() {
    isolated(|folder| {
        let path = folder.join("logs/a.sqlite");
        append(&Collection::open(&path).unwrap(), &[aged(30), aged(1)]);
        let (handle, _) = start(folder, "Path = logs/a.sqlite; MaximumMessageCount = -1; MaximumMessageAge = 7 days");
        wait_until("the old message is gone", || texts_in(&path) == ["1 days old"]);
        (0..100).for_each(|number| logconf::notice!("{number}"));
        edit(folder, &handle, "Path = logs/a.sqlite; MaximumMessageCount = 2; WriteMode = fast").unwrap();
        logconf::notice!("007");
        wait_until("two are left", || texts_in(&path) == ["99", "007"]);
    });

    fn aged(days: u64) -> RecordBuf {
        let mut record = message(0, format_args!("{days} days old"));
        record.set_timestamp(SystemTime::now() - Duration::from_secs(days * 86_400));
        record
    }
}

#[test]
fn a_bad_edit_is_refused_and_logging_goes_on() {
    isolated(|folder| {
        let (handle, _) = start(folder, "Path = a.sqlite");
        save(&folder.join("notes.txt"), "my notes");
        let cases = [
            ("Path = notes.txt", "notes.txt: it is not a SQLite file"),
            ("Path = a.sqlite; Purpose = Analyse", "did you mean \"Analysis\"?"),
            ("Path = a.sqlite; MaximumMessageCount = 0", "write -1 for no limit"),
            ("Path = a.sqlite; MaximumMessageCount = -2", "not a number of messages"),
            ("Path = {date}.sqlite", "only a File stage fills in {date}"),
            ("Path = a.sqlite; MaxAge = soon", "is not a duration"),
            ("WriteMode = Fast", "Path"),
        ];
        for (keys, expected) in cases {
            let error = edit(folder, &handle, keys).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
        logconf::notice!("still here");
        wait_until("it has arrived", || texts_in(&folder.join("a.sqlite")) == ["still here"]);
        assert_eq!(common::read(folder.join("notes.txt")), "my notes");
    });
}

#[test]
fn a_purpose_that_the_file_does_not_have_is_reported() {
    isolated(|folder| {
        drop(Collection::open(folder.join("a.sqlite")).unwrap());
        let (_handle, seen) = start(folder, "Path = a.sqlite; Purpose = Analysis");
        logconf::notice!("kept");
        seen.wait_for("a.sqlite was made for Recording and stays so");
        wait_until("it has arrived", || texts_in(&folder.join("a.sqlite")) == ["kept"]);
    });
}

#[test]
fn pruning_and_writing_outlast_a_locked_file() {
    isolated(|folder| {
        let path = folder.join("a.sqlite");
        let (_handle, seen) = start(folder, "Path = a.sqlite; MaximumMessageAge = 1h");
        let other = rusqlite::Connection::open(&path).unwrap();
        append(&Collection::open(&path).unwrap(), &[RecordBuf::new(Level::ERROR, "shop", "stale")]);
        other
            .execute_batch(
                "UPDATE records SET unix_nanos = 0; BEGIN; UPDATE blocks SET earliest = 0; COMMIT; BEGIN IMMEDIATE",
            )
            .unwrap();
        assert!(seen.wait_for("cannot prune").contains("a.sqlite: another process keeps it locked"));
        logconf::notice!("007");
        seen.wait_for("cannot write to");
        other.execute_batch("ROLLBACK").unwrap();
        wait_until("both are done", || sql(&path, "SELECT quote(text) FROM messages") == ["'007'"]);
    });
}

#[cfg(unix)]
#[test]
fn a_file_that_is_renamed_or_deleted_is_made_anew() {
    isolated(|folder| {
        let (path, moved) = (folder.join("a.sqlite"), folder.join("moved.sqlite"));
        let (handle, _) = start(folder, "Path = a.sqlite");
        let log = |text: &str| (logconf::notice!("{text}"), handle.flush());
        _ = log("first");
        std::fs::rename(&path, &moved).unwrap();
        _ = log("second");
        assert_eq!([texts_in(&moved), texts_in(&path)], [["first"], ["second"]]);
        let _reader_of_the_old_file = Collection::open_read_only(&path).unwrap();
        std::fs::remove_file(&path).unwrap();
        _ = log("third");
        assert_eq!(texts_in(&path), ["third"]);
    });
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_is_reported_and_writing_resumes() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    isolated(|folder| {
        let (handle, seen) = start(folder, "Path = a.sqlite");
        let before = getrlimit(Resource::Fsize);
        setrlimit(Resource::Fsize, Rlimit { current: Some(100_000), ..before }).unwrap();
        logconf::notice!("{}", "x".repeat(500_000));
        _ = handle.flush();
        setrlimit(Resource::Fsize, before).unwrap();
        assert!(seen.wait_for("cannot write to").contains("a.sqlite"));
        logconf::notice!("again");
        wait_until("it has arrived", || texts_in(&folder.join("a.sqlite")) == ["again"]);
        assert_eq!(sql(&folder.join("a.sqlite"), "PRAGMA integrity_check"), ["ok"]);
    });
}
