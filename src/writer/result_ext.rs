//! Logs an error on its way up.

use std::error::Error;
use std::fmt;
use std::ops::DerefMut;

use super::call::{self, Call, Place};
use super::{Writer, enrich};
use crate::Level;
use crate::error::Chain;

/// Logs the error of a `Result`, and passes it on.
///
/// It works for every `std::error::Error`, for `Box<dyn Error>` and for `anyhow::Error`. `Kind` only tells those
/// apart, and is inferred.
///
/// ```
/// use logconf::{ResultExt, Writer};
///
/// static SHOP: Writer = Writer::new("shop");
///
/// fn prices() -> std::io::Result<String> {
///     std::fs::read_to_string("prices.csv").log_error(&SHOP, "cannot read the prices")
/// }
/// ```
pub trait ResultExt<Kind>: Sized + sealed::Failure<Kind> {
    /// Logs `what: the error: its sources` at `Error`, with the caller's place in `source_file` and `source_line`.
    #[track_caller]
    fn log_error(self, writer: &Writer, what: impl fmt::Display) -> Self {
        self.log_error_at(writer, Level::ERROR, what)
    }

    /// The same at another level.
    #[track_caller]
    fn log_error_at(self, writer: &Writer, level: Level, what: impl fmt::Display) -> Self {
        if let Some(error) = self.failure().filter(|_| writer.enabled(level)) {
            let place = Place::caller();
            call::submit(&Call { core: writer.core(), level, place, is_forced: false }, &mut |record| {
                record.set_formatted_text(format_args!("{what}: {}", Chain(error)));
                enrich::add_location(record, place);
            });
        }
        self
    }
}

impl<Kind, R: sealed::Failure<Kind>> ResultExt<Kind> for R {}

mod sealed {
    pub trait Failure<Kind> {
        fn failure(&self) -> Option<&dyn std::error::Error>;
    }
}

impl<T, E: Error> sealed::Failure<()> for Result<T, E> {
    fn failure(&self) -> Option<&dyn Error> {
        Some(self.as_ref().err()?)
    }
}

// `DerefMut` leaves out `Arc<dyn Error>` and `&dyn Error`, which are errors themselves and would fit twice.
macro_rules! behind_a_pointer {
    ($($object:ty),+) => {$(
        impl<T, E: DerefMut<Target = $object>> sealed::Failure<Box<$object>> for Result<T, E> {
            fn failure(&self) -> Option<&dyn Error> {
                Some(&**self.as_ref().err()?)
            }
        }
    )+};
}

behind_a_pointer!(dyn Error, dyn Error + Send, dyn Error + Send + Sync);
