//! `logconf::testing::capture`. Most of these share one process, as an application's tests do.

use std::sync::Barrier;

use logconf::testing::capture;
use logconf::{Context, Level, Writer};

use crate::common::isolated;
use crate::{Running, captured};

#[test]
fn every_level_is_captured_with_its_writer_and_fields() {
    let logs = capture();
    logconf::trace!(rows = 3; "ours");
    logconf::log!(writer: Writer::get("db"), Level::aspect("Sql"), "select");
    log::trace!(target: "dependency", cached = true; "theirs");
    assert_eq!(
        captured(&logs),
        ["Trace ecosystem::capture: ours rows=Int(3)", "Sql db: select", "Trace dependency: theirs cached=Bool(true)"]
    );
    assert!(logs.contains(Level::TRACE, "our") && !logs.contains(Level::DEBUG, "our"));
    logs.clear();
    assert!(logs.records().is_empty());
}

#[cfg(feature = "tracing")]
#[test]
fn tracing_is_captured_without_any_set_up() {
    let hit = || tracing::trace_span!("span", id = 7).in_scope(|| tracing::trace!(target: "t", "event"));
    hit();
    let logs = capture();
    hit();
    assert_eq!(captured(&logs), ["Trace t: event id=Int(7)"]);
}

#[test]
fn tests_that_run_at_once_see_only_their_own() {
    let together = Barrier::new(8);
    let test = |name: usize| {
        together.wait();
        for _ in 0..50 {
            // One of them captures nothing, and the others begin and end at any time.
            let logs = (name > 0).then(capture);
            logconf::debug!("{name}");
            log::debug!("{name}");
            logs.iter().for_each(|logs| assert_eq!(logs.texts(), [name.to_string(), name.to_string()]));
        }
    };
    std::thread::scope(|threads| (0..8).for_each(|name| _ = threads.spawn(move || test(name))));
}

#[test]
fn threads_and_tasks_count_if_they_carry_the_context() {
    let earlier = Context::root();
    let logs = capture();
    let context = Context::current();
    std::thread::scope(|threads| {
        threads.spawn(|| logconf::error!("a stranger"));
        threads.spawn(|| {
            let _context = context.enter();
            log::debug!("thread");
        });
    });
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let task = Context::root().attach(async {
        tokio::task::yield_now().await;
        logconf::debug!("task");
    });
    runtime.block_on(runtime.spawn(task)).unwrap();
    let _earlier = earlier.enter();
    logconf::debug!("in an earlier context");
    assert_eq!(logs.texts(), ["thread", "task", "in an earlier context"]);
}

#[test]
fn an_inner_capture_takes_over_while_it_lasts() {
    let (outer, inner) = (capture(), capture());
    logconf::notice!("inner");
    assert_eq!(inner.texts(), ["inner"]);
    drop(inner);
    logconf::notice!("outer");
    assert_eq!(outer.texts(), ["outer"]);
}

#[test]
#[should_panic = "no message at Error holds \"saved\"; the test logged [\n    Notice db: saved rows=3,\n]"]
fn a_failed_assertion_lists_what_was_logged() {
    let logs = capture();
    logconf::notice!(writer: Writer::get("db"), rows = 3; "saved");
    logs.assert_logged(Level::NOTICE, "saved");
    logs.assert_logged(Level::ERROR, "saved");
}

#[test]
fn it_leaves_a_running_logger_as_it_was() {
    isolated(|folder| {
        drop(capture());
        let running = Running::on(folder, "[LogWriter]; Level = Notice");
        let hit = |text: &str| {
            logconf::debug!("{text}");
            log::debug!("{text}");
            logconf::notice!("{text}");
        };
        hit("before");
        let logs = capture();
        let outliving = Context::current();
        hit("captured");
        std::thread::scope(|threads| _ = threads.spawn(|| hit("beside")));
        assert_eq!(logs.texts(), ["captured"; 3]);
        drop(logs);
        let _context = outliving.enter();
        hit("after");
        assert_eq!(running.texts(), ["before", "beside", "after"]);
        assert_eq!((running.seen.own(), log::max_level()), (vec![], log::LevelFilter::Warn));
    });
}
