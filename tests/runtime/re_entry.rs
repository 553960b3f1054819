//! Code that logconf calls may panic, fail, or log. The caller never notices.

use std::fmt;

use logconf::{Level, Record, Writer};

use crate::common::{isolated, wait_until};
use crate::{Program, assert_counts_up, numbers};

struct Shows<F>(F);

impl<F: Fn(&mut fmt::Formatter<'_>) -> fmt::Result> fmt::Display for Shows<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}

fn shows(show: impl Fn(&mut fmt::Formatter<'_>) -> fmt::Result) -> impl fmt::Display {
    Shows(show)
}

#[test]
fn a_display_that_panics_or_fails_leaves_a_note() {
    isolated(|folder| {
        let program = Program::start(folder, "[Stage:Seen]");
        logconf::notice!("before {} after", shows(|f| f.write_str("half").inspect(|()| panic!("boom"))));
        log::warn!("before {}", shows(|_| Err(fmt::Error)));
        Writer::get("shop").write_with(Level::ERROR, || -> String { panic!("no message") });
        logconf::notice!(bad:% = shows(|_| panic!("boom")), good = 1; "fields");
        let notes = [
            "before half[formatting panicked: boom]",
            "before [formatting failed]",
            "[formatting panicked: no message]",
            "fields",
        ];
        assert_eq!(program.texts(), notes);
        let fields: Vec<_> = program.last().as_record().fields().map(|(key, value)| format!("{key}={value}")).collect();
        assert_eq!(fields, ["bad=[formatting panicked: boom]", "good=1"]);
    });
}

#[test]
fn a_display_that_logs_gives_both_lines() {
    isolated(|folder| {
        let program = Program::start(folder, "[Stage:Seen]");
        let talkative = shows(|f| {
            logconf::critical!("inner");
            f.write_str("value")
        });
        logconf::notice!("outer {talkative} end");
        assert_eq!(program.texts(), ["inner", "outer value end"]);
    });
}

#[test]
fn a_display_that_logs_itself_is_cut_off_and_reported() {
    fn endless(f: &mut fmt::Formatter<'_>) -> fmt::Result {
        logconf::notice!("{}", Shows(endless));
        f.write_str("again")
    }
    isolated(|folder| {
        let program = Program::start(folder, "[Stage:Seen]");
        logconf::notice!("{}", Shows(endless));
        assert_eq!(program.texts().len(), 8);
        program.seen.wait_for("such messages are dropped");
    });
}

#[test]
fn destructors_of_thread_locals_may_log() {
    struct Farewell(&'static str);
    impl Drop for Farewell {
        fn drop(&mut self) {
            logconf::notice!("{}", self.0);
            log::warn!("{}", self.0);
        }
    }
    thread_local! {
        static EARLY: Farewell = const { Farewell("early") };
        static LATE: Farewell = const { Farewell("late") };
    }
    isolated(|folder| {
        let program = Program::start(folder, "[Settings]; Enrich = ThreadName, ThreadId, LogId; [Stage:Seen]");
        let thread = std::thread::spawn(|| {
            EARLY.with(|_| log::warn!("alive"));
            LATE.with(|_| {});
        });
        thread.join().unwrap();
        let mut texts = program.texts();
        texts.sort();
        assert_eq!(texts, ["alive", "early", "early", "late", "late"]);
    });
}

#[test]
fn a_stage_that_logs_while_its_queue_is_full_neither_deadlocks_nor_hears_itself() {
    isolated(|folder| {
        let talkative = |record: Record<'_>| {
            assert_ne!(record.text(), "from the stage");
            logconf::critical!("from the stage");
        };
        let builder = logconf::builder().stage("Talkative", talkative);
        let program = Program::start_with(builder, folder, "[Stage:Talkative]; QueueSize = 1; Name = runtime*");
        (0..30_000).for_each(|number| logconf::notice!("line {number}"));
        wait_until("the stage has them all", || program.stage("Talkative").written() == 30_000);
        program.logger.shutdown().unwrap();
        assert_counts_up(&numbers(program.seen.texts().iter().map(String::as_str), "line"), 30_000);
        let reported = crate::overflow::reported_drops(&program.seen);
        assert_eq!(program.seen.count("from the stage") as u64 + reported, 30_000);
        assert_eq!(program.seen.count("panicked"), 0);
    });
}

#[test]
fn a_stage_may_call_the_handle() {
    isolated(|folder| {
        let handle = std::sync::Arc::new(std::sync::OnceLock::<logconf::Handle>::new());
        let for_stage = handle.clone();
        let meddling = move |record: Record<'_>| {
            if record.text() == "meddle" {
                let logger = for_stage.wait();
                logger.set_config(logger.config()).unwrap();
                logger.flush().unwrap();
                logconf::notice!("{} stages", logger.status().stages().len());
            }
        };
        let program = Program::start_with(logconf::builder().stage("Meddling", meddling), folder, "[Stage:Seen]");
        handle.set(program.logger.clone()).unwrap();
        logconf::notice!("meddle");
        program.seen.wait_for("2 stages");
    });
}

#[test]
fn hooks_that_panic_cost_no_message() {
    isolated(|folder| {
        let builder = logconf::builder()
            .transformer(|_| panic!("transformer"))
            .predicate("Seen", |_| panic!("predicate"))
            .formatter("File", |_, _| panic!("formatter"))
            .on_error(|_| panic!("handler"));
        let program = Program::start_with(builder, folder, crate::TO_FILE);
        logconf::notice!("kept");
        assert_eq!(program.texts(), ["kept"]);
        program.seen.wait_for("its predicate panicked");
        let log = crate::common::read(folder.join("out.log"));
        assert!(log.contains("kept | transformer_panicked=transformer formatter_panicked=formatter"), "{log}");
    });
}
