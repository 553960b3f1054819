//! Reloads lose nothing, and are answered.

use std::sync::atomic::{AtomicBool, Ordering};

use logconf::{Level, Writer};

use crate::common::{isolated, read, save};
use crate::{Program, TO_FILE, assert_counts_up, at_level, ini, numbers};

#[test]
fn a_thousand_reloads_that_swap_stages_leave_no_gap_and_no_duplicate() {
    isolated(|folder| {
        let file = |round: usize| {
            let (name, path) = (round % 2, round / 2 % 3);
            format!(
                "[Stage:Seen]; Enabled = no; [Stage:File{name}]; Type = File; Path = {path}.log; Template = {{text}}"
            )
        };
        let (program, is_done) = (Program::start(folder, &file(0)), AtomicBool::new(false));
        let counts = std::thread::scope(|scope| {
            let threads = ["a", "b", "c"].map(|source| {
                let numbers = (0..).take_while(|_| !is_done.load(Ordering::Relaxed));
                let log = move |number: &usize| {
                    logconf::notice!("{source} {number}");
                    if number.is_multiple_of(20) {
                        std::thread::sleep(std::time::Duration::from_micros(500));
                    }
                };
                scope.spawn(move || (source, numbers.inspect(log).count()))
            });
            let outcome = (1..=1000).try_for_each(|round| program.edit(&file(round)));
            is_done.store(true, Ordering::Relaxed);
            outcome.unwrap();
            threads.map(|thread| thread.join().unwrap())
        });
        program.logger.shutdown().unwrap();
        let logs = [0, 1, 2].map(|path| read(folder.join(format!("{path}.log"))));
        for (source, count) in counts {
            let by_file = logs.each_ref().map(|log| numbers(log.lines(), source));
            assert!(by_file.iter().all(|numbers| numbers.is_sorted() && !numbers.is_empty()));
            let mut all = by_file.concat();
            all.sort_unstable();
            assert_counts_up(&all, count);
        }
    });
}

#[test]
fn a_stage_added_in_code_stays_through_edits_that_do_not_name_it() {
    isolated(|folder| {
        let program = Program::start(folder, TO_FILE);
        program.edit(&format!("{TO_FILE}; [LogWriter]; Level = Debug")).unwrap();
        logconf::debug!("after the edit");
        assert_eq!(program.texts(), ["after the edit"]);
    });
}

#[test]
fn edits_reloads_flushes_and_shutdowns_may_race() {
    if let Some((delay, folder)) = crate::common::role() {
        let file = |round: usize| format!("[Stage:File]; Path = {}.log; [LogWriter]; Level = Debug", round % 3);
        let program = Program::start(&folder, &file(0));
        let (logger, has_ended) = (&program.logger, AtomicBool::new(false));
        let rounds = || (0..).take_while(|_| !has_ended.load(Ordering::Relaxed));
        std::thread::scope(|scope| {
            scope.spawn(|| rounds().for_each(|round| save(&program.file, ini(&file(round)))));
            scope.spawn(|| rounds().for_each(|_| _ = logger.reload()));
            scope.spawn(|| rounds().for_each(|_| _ = logger.set_config(logger.config())));
            scope.spawn(|| rounds().for_each(|_| _ = (logger.flush(), logger.status())));
            scope.spawn(|| rounds().for_each(|round| logconf::critical!("{round}")));
            for _ in 0..2 {
                scope.spawn(|| {
                    std::thread::sleep(std::time::Duration::from_millis(delay.parse().unwrap()));
                    let outcome = logger.shutdown();
                    has_ended.store(true, Ordering::Relaxed);
                    outcome.unwrap();
                });
            }
        });
        return assert!(logger.reload().unwrap_err().to_string().contains("shut down"));
    }
    for delay in (0..100).step_by(7) {
        let folder = tempfile::tempdir().unwrap();
        let output = crate::common::run(&mut crate::common::child(&delay.to_string(), folder.path()));
        assert!(output.status.success(), "{}", crate::common::show(&output));
    }
}

#[test]
fn call_sites_that_were_disabled_follow_each_edit() {
    static DB: Writer = Writer::new("db");
    let hit = |round: usize| {
        logconf::debug!("site {round}");
        logconf::debug!(writer: DB, "writer {round}");
        log::debug!("facade {round}");
    };
    isolated(|folder| {
        hit(0);
        let program = Program::start(folder, &at_level("Debug"));
        hit(1);
        program.edit(&at_level("Notice")).unwrap();
        assert_eq!(log::max_level(), log::LevelFilter::Warn);
        hit(2);
        program.edit(&at_level("Debug")).unwrap();
        hit(3);
        program.logger.shutdown().unwrap();
        hit(4);
        assert_eq!(program.seen.texts(), ["site 1", "writer 1", "facade 1", "site 3", "writer 3", "facade 3"]);
    });
}

#[test]
fn an_edit_is_answered_whatever_the_rules_say_and_with_its_warnings() {
    isolated(|folder| {
        let file = |level: &str| {
            format!("[Stage:Seen]; [LogWriter]; Name = shop::db*; Level = {level}; [LogWriter]; Level = None")
        };
        let program = Program::start(folder, &file("Notice"));
        let _writers = ["shop::db", "shop::db::pool", "shop::db::sql", "shop::http"].map(Writer::get);
        program.edit(&(file("Debug") + "; [LogWriter]; Name = late")).unwrap();
        let own = program.own();
        assert!(own[0].contains("shop::db*: Notice -> Debug (line 2), 3 writers"), "{own:#?}");
        assert!(own[1].contains("shop.logconf:7:2: warning"), "{own:#?}");
        let levels: Vec<_> = program.seen.records().iter().map(|record| record.as_record().level()).collect();
        assert_eq!(levels, [Level::NOTICE, Level::WARNING]);
    });
}

#[test]
fn a_stage_that_cannot_be_opened_refuses_the_whole_edit() {
    isolated(|folder| {
        let program = Program::start(folder, TO_FILE);
        let bad = "[Stage:File]; Path = new.log; [Stage:Bad]; Type = File; Path = shop.logconf/a.log; [LogWriter]; Level = Debug";
        let error = program.edit(bad).unwrap_err();
        assert_eq!(error.diagnostics()[0].line(), 3, "{error}");
        logconf::debug!("hidden");
        logconf::notice!("as before");
        assert_eq!(program.texts(), ["as before"]);
        assert!(read(folder.join("out.log")).ends_with("as before\n") && read(folder.join("new.log")).is_empty());
    });
}

#[test]
fn a_debug_file_is_added_reformatted_and_removed_without_a_lost_line() {
    isolated(|folder| {
        let (program, db) = (Program::start(folder, TO_FILE), Writer::get("db"));
        let debug_file =
            "[LogWriter]; Name = db; Level = Debug; [LogWriter]; [Stage:Db]; Type = File; Path = db.log; Name = db";
        for (step, extra) in [
            format!("{debug_file}; Template = first {{text}}"),
            format!("{debug_file}; Template = second {{text}}"),
            String::new(),
        ]
        .iter()
        .enumerate()
        {
            program.edit(&format!("{TO_FILE}; {extra}")).unwrap();
            for number in 0..2000 {
                logconf::debug!(writer: db, "{number}");
                logconf::notice!("main {}", step * 2000 + number);
            }
        }
        program.logger.shutdown().unwrap();
        let (all, db) = (read(folder.join("out.log")), read(folder.join("db.log")));
        assert_counts_up(&numbers(all.lines(), "main"), 6000);
        assert_counts_up(&numbers(db.lines().take(2000), "first"), 2000);
        assert_counts_up(&numbers(db.lines().skip(2000), "second"), 2000);
        assert_eq!(db.lines().count(), 4000);
    });
}

#[test]
fn with_fixed_stages_the_file_controls_the_rules_only() {
    isolated(|folder| {
        let program = Program::start_with(logconf::builder().fixed_stages(true), folder, "[LogWriter]");
        let outcome = program.edit(&format!("{TO_FILE}; [LogWriter]; Level = Debug"));
        logconf::debug!("shown");
        assert!(outcome.is_ok() && program.texts() == ["shown"] && !folder.join("out.log").exists(), "{outcome:?}");
        program.seen.wait_for("shop.logconf:1:2: warning");
    });
}
