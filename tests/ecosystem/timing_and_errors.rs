//! `Timer`, the two clocks, and `ResultExt`.

use std::error::Error;
use std::sync::Arc;
use std::time::SystemTime;

use logconf::testing::capture;
use logconf::{Level, ResultExt, Timer, Value, Writer, monotonic_nanos};

use crate::common::{isolated, wait_until};
use crate::{CannotSave, Running, Shown, captured, line};

static SHOP: Writer = Writer::new("shop");

#[test]
fn a_timer_logs_the_start_and_the_elapsed_time_once_the_aspect_is_included() {
    isolated(|folder| {
        let running = Running::on(folder, "[LogWriter]; Level = Trace");
        let unseen = Timer::start(format_args!("{:?}", Shown(|| std::process::abort())));
        running.edit("[LogWriter]; Include = Timing");
        drop(unseen);

        let timer = Timer::start(format_args!("loading {}", 7));
        wait_until("time has passed", || timer.elapsed().as_millis() >= 5);
        drop(timer);
        let [start, end] = &running.take()[..] else { panic!("not two records") };
        assert_eq!(line(start), "Timing Timing: loading 7: started");
        assert!(line(end).starts_with("Timing Timing: loading 7: took "), "{}", line(end));
        let Some(Value::Int(elapsed)) = end.as_record().field("elapsed_ns") else { panic!("{}", line(end)) };
        let between = end.as_record().monotonic_nanos() - start.as_record().monotonic_nanos();
        assert!((5_000_000..=between.into()).contains(&elapsed));
    });
}

#[test]
fn a_timer_takes_any_writer_and_level_and_tells_of_a_panic() {
    let logs = capture();
    let failing = || {
        let _timer = Timer::start_as(&SHOP, Level::DEBUG, "paying");
        std::panic::resume_unwind(Box::new(()))
    };
    assert!(std::panic::catch_unwind::<_, ()>(failing).is_err());
    assert_eq!(captured(&logs)[0], "Debug shop: paying: started");
    logs.assert_logged(Level::DEBUG, "paying: ended by a panic after ");
}

#[test]
fn a_record_has_both_clocks() {
    let logs = capture();
    let before = (SystemTime::now(), monotonic_nanos());
    logconf::notice!("now");
    let record = &logs.records()[0];
    assert!((before.0..=SystemTime::now()).contains(&record.as_record().timestamp()));
    assert!((before.1..=monotonic_nanos()).contains(&record.as_record().monotonic_nanos()));
}

#[test]
fn an_error_is_logged_with_its_sources_and_place_and_passed_on() {
    let logs = capture();
    assert_eq!(Ok::<_, CannotSave>(3).log_error(&SHOP, "unseen").unwrap(), 3);
    let (line, result) = (line!(), Err::<(), _>(CannotSave::new()).log_error(&SHOP, "order 7"));
    assert_eq!(result.unwrap_err().0.to_string(), "disk full");
    let place = format!("source_file={:?} source_line=Int({line})", Value::Text(file!()));
    assert_eq!(captured(&logs), [format!("Error shop: order 7: cannot save: disk full {place}")]);
}

#[test]
fn every_usual_type_of_error_works() {
    fn failed<E>(error: E) -> Result<(), E> {
        Err(error)
    }
    let logs = capture();
    let _ = failed(Box::new(CannotSave::new())).log_error(&SHOP, "a");
    let _ = failed::<Box<dyn Error>>(CannotSave::new().into()).log_error(&SHOP, "a");
    let _ = failed::<Box<dyn Error + Send + Sync>>(CannotSave::new().into()).log_error(&SHOP, "a");
    let _ = failed::<Arc<dyn Error + Send + Sync>>(Arc::new(CannotSave::new())).log_error(&SHOP, "a");
    let _ = failed::<&dyn Error>(&CannotSave::new()).log_error(&SHOP, "a");
    let _ = failed(anyhow::anyhow!("disk full").context("cannot save")).log_error(&SHOP, "a");
    assert_eq!(logs.texts(), ["a: cannot save: disk full"; 6]);
}

#[test]
fn the_rules_apply_to_errors_and_the_place_is_not_doubled() {
    isolated(|folder| {
        let running = Running::on(folder, "[Settings]; Enrich = Location");
        let result = Err::<(), _>(CannotSave::new()).log_error_at(&SHOP, Level::DEBUG, "hidden");
        assert!(result.log_error_at(&SHOP, Level::WARNING, "shown").is_err());
        let [record] = &running.take()[..] else { panic!("not one record") };
        let keys: Vec<_> = record.as_record().fields().map(|(key, _)| key).collect();
        assert_eq!((record.as_record().level(), keys), (Level::WARNING, vec!["source_file", "source_line"]));
    });
}
