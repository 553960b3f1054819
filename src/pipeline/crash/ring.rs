//! The writing side of the crash buffer.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::{CAPACITY_WORD, EXTENSION, HEAD_WORD, MAGIC, TAIL_WORD, VERSION, VERSION_WORD};
use crate::Error;
use crate::os::mapped::{self, Bytes, HEADER, Words};
use crate::os::owned_file;
use crate::sync::lock;

pub(crate) struct Ring {
    bytes: Bytes,
    capacity: usize,
    head: u64,
    /// `head` modulo the capacity.
    place: usize,
    /// Up to here there is room, as far as was last looked.
    limit: u64,
    shared: Arc<Shared>,
}

struct Shared {
    words: Words,
    /// What every stage still needs. The start of this is the tail that the file shows.
    wanted: Ledger,
    /// What stages that block still need. Callers wait for this, and overwrite the rest if they must.
    needed: Ledger,
    /// Also orders the two that move the tail.
    tail: Mutex<u64>,
    path: PathBuf,
    _lock: File,
}

/// Stretches of the ring in order, each with its end and whether it was released.
#[derive(Default)]
struct Ledger {
    stretches: Mutex<VecDeque<(u64, bool)>>,
    start: AtomicU64,
}

struct Hold {
    shared: Arc<Shared>,
    end: u64,
    is_needed: bool,
}

/// Keeps a batch in the crash buffer.
#[derive(Clone, Default)]
pub(in crate::pipeline) struct Holds {
    wanted: Option<Arc<Hold>>,
    needed: Option<Arc<Hold>>,
}

impl Holds {
    /// Lets go of what a stage of this kind has no right to: only one that blocks may make callers wait.
    pub fn fit(&mut self, is_network: bool, blocks: bool) {
        self.wanted.take_if(|_| is_network);
        self.needed.take_if(|_| is_network || !blocks);
    }
}

impl Ring {
    pub fn create(folder: &Path, size: usize) -> Result<Self, Error> {
        let path = folder.join(owned_file::unique_name(EXTENSION));
        Self::try_create(folder, path, size).map_err(|error| Error::io("make a crash buffer in", folder, error))
    }

    fn try_create(folder: &Path, path: PathBuf, size: usize) -> io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        // Private to its user, and under its real name only once it is whole and locked.
        let mut file = tempfile::Builder::new().suffix(super::recover::UNFINISHED).tempfile_in(folder)?;
        owned_file::own(file.as_file())?;
        // Real zeros: a store into a hole on a full disk would kill the process.
        let mut buffered = io::BufWriter::with_capacity(256 << 10, file.as_file_mut());
        buffered.write_all(MAGIC)?;
        io::copy(&mut io::repeat(0).take((size - MAGIC.len()) as u64), &mut buffered)?;
        buffered.flush()?;
        drop(buffered);
        let (words, bytes) = mapped::map(file.as_file())?;
        let capacity = size - HEADER;
        words.get::<VERSION_WORD>().store(VERSION.to_le(), Ordering::Release);
        words.get::<CAPACITY_WORD>().store((capacity as u64).to_le(), Ordering::Release);
        let _lock = file.persist_noclobber(&path)?;
        let (wanted, needed, tail) = Default::default();
        let shared = Arc::new(Shared { words, wanted, needed, tail, path, _lock });
        Ok(Self { bytes, capacity, head: 0, place: 0, limit: capacity as u64, shared })
    }

    pub(in crate::pipeline) fn could_hold(&self, frame: &[u8]) -> bool {
        frame.len() <= self.capacity
    }

    /// False if there is no room now.
    #[inline]
    pub(in crate::pipeline) fn append(&mut self, frame: &[u8]) -> bool {
        let end = self.head + frame.len() as u64;
        if end > self.limit && !self.make_room(end) {
            return false;
        }
        let (first, rest) = frame.split_at(frame.len().min(self.capacity - self.place));
        self.bytes.write(self.place, first);
        self.place += first.len();
        if self.place == self.capacity {
            self.bytes.write(0, rest);
            self.place = rest.len();
        }
        self.head = end;
        // Release: the frame is in the file before the head says so, wherever the process dies.
        self.shared.words.get::<HEAD_WORD>().store(end.to_le(), Ordering::Release);
        true
    }

    #[cold]
    fn make_room(&mut self, end: u64) -> bool {
        let mut tail = self.shared.move_tail(0);
        if end > tail + self.capacity as u64 {
            tail = self.shared.move_tail(self.shared.needed.start.load(Ordering::Acquire));
        }
        self.limit = tail + self.capacity as u64;
        end <= self.limit
    }

    /// Holds all that was appended since the last call.
    pub(in crate::pipeline) fn hold(&mut self) -> Holds {
        let hold = |ledger: &Ledger, is_needed| {
            lock(&ledger.stretches).push_back((self.head, false));
            Some(Arc::new(Hold { shared: Arc::clone(&self.shared), end: self.head, is_needed }))
        };
        Holds { wanted: hold(&self.shared.wanted, false), needed: hold(&self.shared.needed, true) }
    }
}

impl Shared {
    /// Moves the tail forward to `to`, and gives where it is.
    fn move_tail(&self, to: u64) -> u64 {
        let mut tail = lock(&self.tail);
        *tail = to.max(*tail);
        // AcqRel: no frame is overwritten before the file has stopped counting it.
        self.words.get::<TAIL_WORD>().swap(tail.to_le(), Ordering::AcqRel);
        *tail
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let ledger = if self.is_needed { &self.shared.needed } else { &self.shared.wanted };
        let mut stretches = lock(&ledger.stretches);
        stretches
            .iter_mut()
            .find(|stretch| **stretch == (self.end, false))
            .into_iter()
            .for_each(|stretch| stretch.1 = true);
        while let Some(&(end, true)) = stretches.front() {
            stretches.pop_front();
            ledger.start.store(end, Ordering::Release);
        }
        if !self.is_needed {
            self.shared.move_tail(ledger.start.load(Ordering::Acquire));
        }
    }
}

/// With the last hold gone, nothing is pending.
impl Drop for Shared {
    fn drop(&mut self) {
        // If this fails, the next start finds the file empty and removes it.
        let _ = std::fs::remove_file(&self.path);
    }
}
