//! What becomes of events and spans.

use std::path::Path;

use logconf::stage::{Stage, StageError};
use logconf::{Context, Record, Value};
use tracing::{debug_span, field, info_span, warn};

use crate::common::{self, isolated};
use crate::{CannotSave, EVERYTHING, Running, Shown};

pub fn start(folder: &Path, config: &str) -> Running {
    logconf::tracing::install().unwrap();
    Running::on(folder, config)
}

#[test]
fn one_line_sets_everything_up() {
    if common::role().is_some() {
        logconf::tracing::init().unwrap();
        assert!(logconf::tracing::init().unwrap_err().to_string().contains("already started"));
        warn!("from tracing");
        tracing::info!("below the default level");
        return log::warn!("from log");
    }
    let folder = tempfile::tempdir().unwrap();
    let output = common::run(common::child("program", folder.path()).env("LOGCONF", folder.path().join("a.logconf")));
    let shown = common::show(&output);
    let counts = ["from tracing", "from log", "below the default"].map(|text| shown.matches(text).count());
    assert!(output.status.success() && counts == [1, 1, 0], "{shown}");
}

#[test]
fn the_target_is_the_writer_and_fields_keep_their_types() {
    isolated(|folder| {
        let running = start(folder, EVERYTHING);
        let error: &(dyn std::error::Error + 'static) = &CannotSave::new();
        tracing::error!(target: "db", error, "failed {} times", 2);
        warn!(target: "db", rows = -3, share = 0.5, cached = true, table = "orders", "typed");
        tracing::info!(target: "db", ids = ?[1, 2], host = %"a b", small = 7u128, huge = u128::MAX, "formatted");
        tracing::debug!(target: "db", only = 1u64);
        tracing::trace!(message = "as a field");
        tracing::trace!(target: "db", message = "second", "first");
        assert_eq!(
            running.lines(),
            [
                r#"Error db: failed 2 times error=Text("cannot save: disk full")"#,
                r#"Warning db: typed rows=Int(-3) share=Float(0.5) cached=Bool(true) table=Text("orders")"#,
                &format!(
                    r#"Informational db: formatted ids=Text("[1, 2]") host=Text("a b") small=Int(7) huge=Text("{}")"#,
                    u128::MAX
                ),
                "Debug db:  only=Int(1)",
                "Trace ecosystem::tracing_events: as a field",
                r#"Trace db: first message=Text("second")"#,
            ]
        );
    });
}

#[test]
fn the_nearest_field_wins_and_every_macro_gets_those_of_spans() {
    isolated(|folder| {
        let running = start(folder, "[LogWriter]; Level = Notice");
        let _context = Context::root().with("a", "context").with("d", 4).enter();
        let outer = info_span!("outer", a = "outer", b = "outer", c = field::Empty).entered();
        let inner = info_span!("inner", b = 2).entered();
        outer.record("c", 0).record("c", 3);
        warn!(target: "t", a = 1, "tracing");
        log::warn!(target: "t", a = 1; "log");
        logconf::warn!(writer: logconf::Writer::get("t"), a = 1; "ours");
        let expected = |text| format!("Warning t: {text} a=Int(1) b=Int(2) c=Int(3) d=Int(4)");
        assert_eq!(running.lines(), ["tracing", "log", "ours"].map(expected));

        drop((outer, inner));
        warn!(target: "t", "outside");
        assert_eq!(running.lines(), [r#"Warning t: outside a=Text("context") d=Int(4)"#]);
    });
}

#[test]
fn an_explicit_parent_takes_the_place_of_the_current_span() {
    isolated(|folder| {
        let running = start(folder, EVERYTHING);
        let other = info_span!("other", other = 1);
        let _current = info_span!("current", current = 1).entered();
        warn!(target: "t", parent: &other, "a");
        warn!(target: "t", parent: None, "b");
        info_span!(parent: &other, "child", child = 1).in_scope(|| warn!(target: "t", "c"));
        warn!(target: "t", "d");
        assert_eq!(
            running.lines(),
            [
                "Warning t: a other=Int(1)",
                "Warning t: b",
                "Warning t: c child=Int(1) other=Int(1)",
                "Warning t: d current=Int(1)"
            ]
        );
    });
}

#[test]
fn a_debug_span_counts_where_its_own_target_is_at_debug() {
    isolated(|folder| {
        let running = start(folder, "[LogWriter]; Name = loud; Level = Debug; [LogWriter]; Level = Notice");
        let _loud = debug_span!(target: "loud", "loud", loud = 1).entered();
        let quiet = debug_span!(target: "quiet", "quiet", quiet = 1).entered();
        warn!(target: "t", "a");
        assert!(quiet.is_disabled());
        assert_eq!(running.lines(), ["Warning t: a loud=Int(1)"]);
    });
}

#[test]
fn an_event_has_its_place() {
    isolated(|folder| {
        let running = start(folder, "[Settings]; Enrich = Location");
        let (line, ()) = (line!(), warn!("here"));
        let record = &running.take()[0];
        assert_eq!(record.as_record().field("source_file"), Some(Value::Text(file!())));
        assert_eq!(record.as_record().field("source_line"), Some(line.into()));
    });
}

#[test]
fn a_value_that_panics_or_logs_does_not_hurt_the_caller() {
    isolated(|folder| {
        let running = start(folder, EVERYTHING);
        let logging = Shown(|| {
            warn!(target: "t", "inner");
            "shown"
        });
        let span = info_span!("span", broken = ?Shown(|| panic!("oh")), late = field::Empty).entered();
        span.record("late", field::debug(&logging));
        warn!(target: "t", value = ?logging, "outer");
        let broken = r#"broken=Text("[formatting panicked: oh]")"#;
        assert_eq!(
            running.lines(),
            [
                format!("Warning t: inner {broken}"),
                format!(r#"Warning t: inner {broken} late=Text("shown")"#),
                format!(r#"Warning t: outer value=Text("shown") {broken} late=Text("shown")"#),
            ]
        );
    });
}

#[test]
fn what_a_stage_traces_does_not_come_back_to_it() {
    struct Client;
    impl Stage for Client {
        fn write(&mut self, records: &[Record<'_>]) -> Result<(), StageError> {
            records.iter().for_each(|record| tracing::trace!(target: "client", "sent {}", record.text()));
            Ok(())
        }
    }
    isolated(|folder| {
        logconf::tracing::install().unwrap();
        let running = Running::built(logconf::builder().stage("Client", Client), folder, EVERYTHING);
        warn!("one");
        // Each flush would drive a loop one turn further.
        (0..5).for_each(|_| running.handle.flush().unwrap());
        assert_eq!(running.texts(), ["one", "sent one"]);
    });
}
