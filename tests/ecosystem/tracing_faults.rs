//! What has gone wrong for users of tracing's own subscribers: exit, re-entry, and files that are moved away.

use std::path::Path;

use logconf::Record;
use tracing::{info_span, warn};

use crate::common::{self, isolated, wait_until};
use crate::tracing_events::start;
use crate::{EVERYTHING, Running, save};

const COUNT: usize = 5000;
const TO_FILE: &str = "[Stage:File]; Path = out.log; Template = {text}";

fn numbers_in(log: &Path) -> Vec<usize> {
    common::read(log).lines().filter_map(|line| line.parse().ok()).collect()
}

#[test]
fn no_way_of_ending_loses_an_event() {
    extern "C" fn cannot_unwind() {
        panic!("the end");
    }
    if let Some((ending, _)) = common::role() {
        logconf::tracing::init().unwrap();
        (0..COUNT).for_each(|number| warn!("{number}"));
        return match ending.as_str() {
            "exit" => std::process::exit(3),
            "unwind" => panic!("the end"),
            "abort" => cannot_unwind(),
            _ => {}
        };
    }
    for ending in ["return", "exit", "unwind", "abort"] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("a.logconf");
        save(&file, TO_FILE);
        let output = common::run(common::child(ending, folder.path()).env("LOGCONF", file).current_dir(&folder));
        assert_eq!(output.status.success(), ending == "return", "{}", common::show(&output));
        assert!(numbers_in(&folder.path().join("out.log")).into_iter().eq(0..COUNT), "{ending}");
    }
}

#[test]
fn destructors_of_thread_locals_may_trace() {
    struct Farewell(&'static str);
    impl Drop for Farewell {
        fn drop(&mut self) {
            warn!("{}", self.0);
        }
    }
    thread_local! {
        static BEFORE_OURS: Farewell = const { Farewell("a") };
        static AFTER_OURS: Farewell = const { Farewell("b") };
    }
    isolated(|folder| {
        let running = start(folder, EVERYTHING);
        let work = || {
            BEFORE_OURS.with(|_| info_span!("work", id = 7).in_scope(|| warn!("c")));
            AFTER_OURS.with(|_| {});
        };
        std::thread::spawn(work).join().unwrap();
        let mut texts = running.texts();
        texts.sort();
        assert_eq!(texts, ["a", "b", "c"]);
    });
}

#[test]
fn a_stage_that_traces_while_its_queue_is_full_does_not_deadlock() {
    isolated(|folder| {
        logconf::tracing::install().unwrap();
        let client = |_: Record<'_>| info_span!("sending").in_scope(|| warn!(target: "client", "sent"));
        let builder = logconf::builder().stage("Client", client);
        let running = Running::built(builder, folder, "[Stage:Client]; QueueSize = 1; Name = shop");
        (0..COUNT).for_each(|number| warn!(target: "shop", "{number}"));
        let written = || running.handle.status().stages().iter().find(|it| it.name() == "Client").unwrap().written();
        wait_until("the stage has them all", || written() == COUNT as u64);
        assert!(running.texts().iter().filter_map(|text| text.parse::<usize>().ok()).eq(0..COUNT));
    });
}

#[cfg(unix)]
#[test]
fn events_go_to_a_new_file_after_logrotate() {
    isolated(|folder| {
        let running = start(folder, TO_FILE);
        let (live, rotated) = (folder.join("out.log"), folder.join("out.log.1"));
        warn!("1");
        running.handle.flush().unwrap();
        std::fs::rename(&live, &rotated).unwrap();
        warn!("2");
        running.handle.flush().unwrap();
        assert_eq!([numbers_in(&rotated), numbers_in(&live)], [[1], [2]]);
    });
}
