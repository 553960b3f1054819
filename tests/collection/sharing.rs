//! Several processes at one file, and processes that die.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::common::{child, role, wait_until};
use crate::*;

fn numbers_of(source: &str, texts: &[String]) -> Vec<usize> {
    texts.iter().filter_map(|text| text.strip_prefix(source)?.trim().parse().ok()).collect()
}

#[test]
fn several_processes_create_and_write_one_file_while_another_reads() {
    const COUNT: usize = 2000;
    if let Some((name, folder)) = role() {
        let (handle, _) = start(&folder, "Path = a.sqlite; Purpose = Analysis; WriteMode = Fast");
        for number in 0..COUNT {
            logconf::notice!("{name} {number}");
            if number % 50 == 0 {
                _ = handle.flush();
            }
        }
        return handle.flush().unwrap();
    }
    let (folder, names) = (tempfile::tempdir().unwrap(), ["a", "b", "c", "d"]);
    let path = folder.path().join("a.sqlite");
    let writers = names.map(|name| child(name, folder.path()).stdout(Stdio::null()).spawn().unwrap());
    wait_until("the file is there", || Collection::open_read_only(&path).is_ok());
    let mut matches = Collection::open_read_only(&path).unwrap().after(Position::START, &Filter::new());
    let mut read = Vec::new();
    wait_until("all have arrived", || {
        read.extend(matches.by_ref().map(|entry| entry.unwrap().record().text().to_owned()));
        read.len() >= names.len() * COUNT
    });
    for (name, mut writer) in names.into_iter().zip(writers) {
        assert!(writer.wait().unwrap().success());
        assert!(numbers_of(name, &read).into_iter().eq(0..COUNT), "{name}");
    }
    assert_eq!(sql(&path, "PRAGMA integrity_check"), ["ok"]);
}

#[test]
fn after_a_kill_the_file_is_sound_and_holds_all_that_was_flushed() {
    if let Some((name, folder)) = role() {
        let (handle, _) = start(&folder, "Path = a.sqlite; Purpose = Analysis; WriteMode = Robust");
        for number in 0..10_000_000 {
            logconf::notice!("{name} {number}");
            if number % 300 == 299 && handle.flush().is_ok() {
                println!("flushed {number}");
            }
        }
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.sqlite");
    for (name, flushes) in [("a", 0), ("b", 3), ("c", 11)] {
        let mut writer = child(name, folder.path()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut flushed = lines.filter_map(|line| line.strip_prefix("flushed ")?.parse::<usize>().ok());
        let first = flushed.nth(flushes).unwrap();
        std::thread::sleep(Duration::from_micros(fastrand::u64(..20_000)));
        writer.kill().unwrap();
        writer.wait().unwrap();
        let last = flushed.last().unwrap_or(first);
        let numbers = numbers_of(name, &all_texts(&Collection::open_read_only(&path).unwrap()));
        assert!(numbers.len() > last && numbers.iter().copied().eq(0..numbers.len()), "{} of {last}", numbers.len());
    }
    assert_eq!(sql(&path, "PRAGMA integrity_check"), ["ok"]);
}

/// The parent closes the file as if it were the last to use it. It must see that the child is still there.
#[cfg(target_os = "linux")]
#[test]
#[allow(unsafe_code)]
fn a_forked_child_goes_on_when_its_parent_has_left() {
    if let Some((_, folder)) = role() {
        let log = Collection::open(folder.join("a.sqlite")).unwrap();
        append(&log, &[message(0, "parent")]);
        // SAFETY: the only other thread is the test harness's, which is waiting and holds no lock.
        if unsafe { libc::fork() } == 0 {
            let own = Collection::open(folder.join("a.sqlite")).unwrap();
            append(&own, &[message(0, "child")]);
            wait_until("the parent has left", || folder.join("left").exists());
            append(&own, &[message(0, "orphan")]);
            append(&log, &[message(0, "inherited")]);
            // SAFETY: it ends the process, as a crash would.
            unsafe { libc::_exit(0) }
        }
        return wait_until("the child has written", || log.count().unwrap() == 2);
    }
    let folder = tempfile::tempdir().unwrap();
    assert!(common::run(&mut child("parent", folder.path())).status.success());
    std::fs::write(folder.path().join("left"), "").unwrap();
    let log = Collection::open_read_only(folder.path().join("a.sqlite")).unwrap();
    wait_until("all have arrived", || all_texts(&log) == ["parent", "child", "orphan", "inherited"]);
}
