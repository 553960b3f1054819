//! tracing's cache of call sites follows the file.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use logconf::{Level, Rule};
use tracing::level_filters::LevelFilter;
use tracing::subscriber::Interest;
use tracing::{Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Filter, Layer, SubscriberExt};

use crate::common::{isolated, wait_until};
use crate::tracing_events::start;
use crate::{Running, save};

const DB_AT_DEBUG: &str = "[LogWriter]; Name = db; Level = Debug; [LogWriter]; Level = Notice";
const OTHER_AT_TRACE: &str = "[LogWriter]; Name = other; Level = Trace; [LogWriter]; Level = Notice";

/// Hits one call site, and says whether it evaluated its argument. Only a cached "never" prevents that.
fn hit(text: &str) -> bool {
    let mut is_evaluated = false;
    tracing::debug!(target: "db", "{}", { is_evaluated = true; text });
    is_evaluated
}

#[test]
fn a_disabled_site_writes_once_the_saved_file_enables_it() {
    isolated(|folder| {
        let running = start(folder, "[LogWriter]; Level = Notice");
        assert!(!hit("before"));
        assert_eq!(LevelFilter::current(), LevelFilter::INFO);
        save(&running.file, DB_AT_DEBUG);
        running.seen.wait_for("Debug");
        assert!(hit("during"));
        running.edit(OTHER_AT_TRACE);
        assert_eq!(LevelFilter::current(), LevelFilter::TRACE);
        assert!(!hit("after"));
        running.edit(DB_AT_DEBUG);
        assert!(hit("again"));
        assert_eq!(running.texts(), ["during", "again"]);
        running.handle.shutdown().unwrap();
        assert!(!hit("shut down"));
    });
}

#[test]
fn the_end_of_a_rule_enables_and_disables_sites() {
    isolated(|folder| {
        let running = start(folder, OTHER_AT_TRACE);
        let rule = |level| Rule::new().with_name("db").unwrap().with_level(level).unwrap();
        for (first, then) in [(Level::ERROR, Level::DEBUG), (Level::DEBUG, Level::ERROR)] {
            let mut config = running.handle.config();
            let ending = rule(first).with_until(SystemTime::now() + Duration::from_secs(2));
            config.rules_mut().splice(0..0, [ending, rule(then)]);
            running.handle.set_config(config).unwrap();
            wait_until("the site follows", || hit("a") == (then == Level::DEBUG));
        }
    });
}

#[test]
fn a_scoped_subscriber_follows_an_edit_that_another_thread_applies() {
    isolated(|folder| {
        let running = Running::on(folder, OTHER_AT_TRACE);
        let _scope = tracing::subscriber::set_default(tracing_subscriber::registry().with(logconf::tracing::layer()));
        assert!(!hit("before"));
        std::thread::scope(|threads| _ = threads.spawn(|| running.edit(DB_AT_DEBUG)));
        assert!(hit("after"));
        assert_eq!(running.texts(), ["after"]);
    });
}

#[test]
fn a_site_that_is_first_hit_during_a_reload_does_not_keep_the_old_answer() {
    /// Holds the first use of the site up, after our layer has answered, for as long as a reload may take.
    struct Slow(AtomicBool, mpsc::Sender<mpsc::Sender<()>>);
    impl<S> Filter<S> for Slow {
        fn callsite_enabled(&self, site: &'static Metadata<'static>) -> Interest {
            if site.target() == "db" && !self.0.swap(true, Ordering::SeqCst) {
                let (reloaded, has_reloaded) = mpsc::channel();
                self.1.send(reloaded).unwrap();
                let _ = has_reloaded.recv_timeout(Duration::from_millis(500));
            }
            Interest::never()
        }

        fn enabled(&self, _: &Metadata<'_>, _: &Context<'_, S>) -> bool {
            false
        }
    }
    struct Idle;
    impl<S: Subscriber> Layer<S> for Idle {}

    isolated(|folder| {
        let running = Running::on(folder, OTHER_AT_TRACE);
        let (held, is_held) = mpsc::channel();
        let slow = Idle.with_filter(Slow(false.into(), held));
        let subscriber = tracing_subscriber::registry().with(slow).with(logconf::tracing::layer());
        tracing::subscriber::set_global_default(subscriber).unwrap();
        let first = std::thread::spawn(|| hit("racing"));
        let reloaded = is_held.recv().unwrap();
        running.edit(DB_AT_DEBUG);
        drop(reloaded);
        first.join().unwrap();
        hit("after");
        assert_eq!(running.texts().last().unwrap(), "after");
    });
}

#[test]
fn no_event_that_both_files_enable_is_lost_in_a_reload() {
    isolated(|folder| {
        let running = start(folder, DB_AT_DEBUG);
        let count = std::thread::scope(|threads| {
            let edits = threads.spawn(|| {
                (0..20).for_each(|turn| running.edit(["[LogWriter]; Level = Debug", DB_AT_DEBUG][turn % 2]));
            });
            (0..200_000).take_while(|_| !edits.is_finished()).inspect(|number| _ = hit(&number.to_string())).count()
        });
        assert!(running.texts().into_iter().eq((0..count).map(|number| number.to_string())));
    });
}

#[test]
fn a_backlog_gets_events_too() {
    isolated(|folder| {
        let running = start(folder, "[LogWriter]; Level = Notice; Backlog = Debug");
        hit("kept");
        assert!(running.texts().is_empty());
        tracing::error!("failed");
        assert_eq!(running.texts(), ["kept", "failed"]);
    });
}
