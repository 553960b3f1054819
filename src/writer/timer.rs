//! A guard that logs how long something took.

use std::fmt;
use std::time::{Duration, Instant};

use super::Writer;
use super::call::{self, Call, Place};
use crate::{Level, RecordBuf};

/// Logs the start of an operation now, and the elapsed time when it is dropped.
///
/// The last line has the field `elapsed_ns`. If the level is off at the start, neither line is written.
///
/// ```
/// let _timer = logconf::Timer::start("loading the catalogue"); // shown by `Include = Timing`
/// ```
#[derive(Debug)]
#[must_use = "the time is taken when this is dropped"]
pub struct Timer {
    started: Instant,
    /// There if the level was enabled.
    logged: Option<Logged>,
}

#[derive(Debug)]
struct Logged {
    writer: Writer,
    level: Level,
    place: Place<'static>,
    /// Its text names the operation.
    operation: RecordBuf,
}

impl Timer {
    /// Times `operation` as the writer `Timing`, at the aspect [`Timing`](Level::TIMING).
    #[track_caller]
    pub fn start(operation: impl fmt::Display) -> Self {
        static TIMING: Writer = Writer::new("Timing");
        Self::start_as(&TIMING, Level::TIMING, operation)
    }

    /// Times `operation` as any writer, at any level.
    #[track_caller]
    pub fn start_as(writer: &Writer, level: Level, operation: impl fmt::Display) -> Self {
        let place = Place::caller();
        let logged = writer.enabled(level).then(|| Logged {
            writer: writer.clone(),
            level,
            place,
            operation: RecordBuf::new(level, "", operation),
        });
        logged.iter().for_each(|logged| logged.write(format_args!("started"), None));
        Self { started: Instant::now(), logged }
    }

    /// The time since the start.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        if let Some(logged) = &self.logged {
            let (elapsed, ending) =
                (self.elapsed(), if std::thread::panicking() { "ended by a panic after" } else { "took" });
            logged.write(format_args!("{ending} {elapsed:.3?}"), Some(elapsed));
        }
    }
}

impl Logged {
    fn write(&self, what: fmt::Arguments<'_>, elapsed: Option<Duration>) {
        call::submit(
            &Call { core: self.writer.core(), level: self.level, place: self.place, is_forced: false },
            &mut |record| {
                record.set_formatted_text(format_args!("{}: {what}", self.operation.as_record().text()));
                elapsed.iter().for_each(|elapsed| record.add_field("elapsed_ns", elapsed.as_nanos() as i128));
            },
        );
    }
}
