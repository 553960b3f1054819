//! A limit on the size of files stands in for a full disk: the kernel cuts a write short, and refuses the next.
#![cfg(unix)]

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::common::{Seen, isolated, read, wait_until};
use crate::*;

const LINES: usize = 2000;

/// Logs more than fits, and then one line when there is room again.
fn overfill(handle: &Handle) {
    let before = getrlimit(Resource::Fsize);
    setrlimit(Resource::Fsize, Rlimit { current: Some(10_001), ..before }).unwrap();
    (0..LINES).for_each(|number| log_numbered("n", number));
    let _ = handle.flush();
    setrlimit(Resource::Fsize, before).unwrap();
    log_numbered("again", 0);
    let _ = handle.flush();
}

#[test]
fn what_does_not_fit_goes_to_the_fallback_whole() {
    isolated(|folder| {
        write_config(folder, "Path = a.log; Name = =file; Fallback = Spare");
        let spare = Seen::default();
        overfill(&logconf::builder().path(folder.join("shop.logconf")).stage("Spare", spare.clone()).init().unwrap());
        let text = read(folder.join("a.log"));
        let written = numbers(&text, "n");
        assert!(!written.is_empty() && written.len() < LINES);
        assert_eq!(numbers(&text, "again"), [0]);
        assert!(text.lines().all(|line| !line.starts_with("n ") || line.ends_with(" end")), "{text}");
        wait_until("the rest has arrived", || spare.texts().len() >= LINES - written.len());
        assert_counts_up(&[written, numbers(&spare.texts().join("\n"), "n")].concat(), LINES);
    });
}

#[test]
fn the_loss_is_counted_and_logging_resumes() {
    isolated(|folder| {
        write_config(folder, "Path = a.log; Name = =file");
        let seen = Seen::default();
        overfill(&logconf::builder().path(folder.join("shop.logconf")).stage("Seen", seen.clone()).init().unwrap());
        let text = read(folder.join("a.log"));
        assert_eq!(numbers(&text, "again"), [0]);
        assert!(seen.wait_for("cannot write to").contains("a.log"));
        seen.wait_for(&(LINES - numbers(&text, "n").len()).to_string());
    });
}
