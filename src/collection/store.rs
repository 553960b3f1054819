//! What a collection needs from the place that holds its messages.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use super::{Entry, Filter, Position, Selectors};
use crate::{Error, Record, RecordBuf};

pub(super) trait Store: Send + Sync {
    fn count(&self) -> Outcome<u64>;
    fn last_id(&self) -> Outcome<u64>;
    fn selectors(&self) -> Outcome<Selectors>;
    /// Does a bounded piece of a search.
    fn scan(&self, scan: &Scan) -> Outcome<Page>;
    /// Whether an id above `id` has been given out, now or within `timeout`.
    fn wait_beyond(&self, id: u64, timeout: Duration) -> Outcome<bool>;
    /// All or none.
    fn append(&self, records: &[Record<'_>]) -> Outcome<()>;
    fn clear(&self) -> Outcome<()>;
    /// Says how many it removed. It may stop once that is `enough`.
    fn prune(&self, cut: Cut, enough: u64) -> Outcome<u64>;
    fn add_indexes(&self) -> Outcome<()>;
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Cut {
    ToCount(u64),
    Before(i64),
}

pub(super) type Outcome<T> = Result<T, Fault>;

#[derive(Debug)]
pub(super) struct Fault {
    pub error: Error,
    /// Whether the same call may succeed later, as when another process holds a lock.
    pub is_passing: bool,
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        fault.error
    }
}

pub(super) struct Scan {
    pub filter: Arc<Filter>,
    /// The search starts beside this id.
    pub from: u64,
    pub is_forward: bool,
    pub wanted: usize,
}

impl Scan {
    /// Those of the ids from `first` to `last` that lie ahead.
    pub fn ahead(&self, first: u64, last: u64) -> RangeInclusive<u64> {
        match self.is_forward {
            true => first.max(self.from.saturating_add(1))..=last,
            false => first..=last.min(self.from.saturating_sub(1)),
        }
    }
}

pub(super) struct Page {
    pub entries: Vec<Entry>,
    /// The ids that lay ahead when the scan began.
    pub ahead: RangeInclusive<u64>,
    /// The last id that was looked at, if the scan stopped before the end.
    pub stopped_at: Option<u64>,
    bytes: usize,
    examined: usize,
}

impl Page {
    pub fn new(ahead: RangeInclusive<u64>) -> Self {
        Self { entries: Vec::new(), ahead, stopped_at: None, bytes: 0, examined: 0 }
    }

    /// Notes a message that was looked at, with its record if it matched. Says whether the scan is to go on.
    pub fn visit(&mut self, scan: &Scan, id: u64, matched: Option<RecordBuf>) -> bool {
        const MOST_BYTES: usize = 256 << 10;
        /// Keeps locks short, and lets the caller show progress or give up.
        const MOST_EXAMINED: usize = 32_768;
        self.examined += 1;
        if let Some(record) = matched {
            self.bytes += record.as_record().size();
            self.entries.push(Entry { position: Position::new(id), record });
        }
        if self.entries.len() >= scan.wanted || self.bytes >= MOST_BYTES || self.examined >= MOST_EXAMINED {
            self.stopped_at = Some(id);
        }
        self.stopped_at.is_none()
    }
}
