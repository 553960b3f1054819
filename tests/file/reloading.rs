//! Edits of a File stage in a running program.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::common::{isolated, read};
use crate::*;

#[test]
fn edits_neither_empty_the_file_nor_lose_a_line() {
    isolated(|folder| {
        let keys = |round: usize| format!("Path = logs/a.log; Append = false; MaxSize = {}", 50_000 + round);
        write_config(folder, &keys(0));
        let (handle, is_done) = (start(folder), AtomicBool::new(false));
        let count = std::thread::scope(|scope| {
            let is_running = |number: &usize| *number < 10_000 || !is_done.load(Ordering::Relaxed);
            let logger = scope.spawn(move || (0..).take_while(is_running).inspect(|n| log_numbered("n", *n)).count());
            let edits = (1..=30).try_for_each(|round| {
                write_config(folder, &keys(round));
                handle.reload().map(drop)
            });
            is_done.store(true, Ordering::Relaxed);
            edits.unwrap();
            logger.join().unwrap()
        });
        handle.flush().unwrap();
        assert_counts_up(&numbers(&texts(&folder.join("logs")).concat(), "n"), count);
    });
}

#[test]
fn an_edit_with_a_path_that_cannot_be_opened_is_refused_and_deletes_nothing() {
    isolated(|folder| {
        let old = ["a.2020-01-01.001.log", "a.2020-01-02.001.log"].map(|name| folder.join(name));
        old.iter().for_each(|path| std::fs::write(path, "").unwrap());
        write_config(folder, "Path = a.log");
        let handle = start(folder);
        write_config(
            folder,
            "Path = a.log; Rotate = Daily; MaxFiles = 1; [Stage:Bad]; Type = File; Path = a.log/b.log",
        );
        let error = handle.reload().unwrap_err().to_string();
        assert!(error.contains("cannot open") && error.contains("b.log"), "{error}");
        log_numbered("n", 0);
        handle.shutdown().unwrap();
        assert_eq!(numbers(&read(folder.join("a.log")), "n"), [0]);
        assert!(old.iter().all(|path| path.exists()));
    });
}
