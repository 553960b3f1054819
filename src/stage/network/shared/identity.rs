//! Ids by which a server recognises a message that it already has.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Record;

/// Makes ids that are the same for each try and each instance of a stage, and differ between processes.
#[derive(Clone, Copy)]
pub struct Identity {
    random: u64,
    /// A forked child has its parent's random number, and counts on from the same sequence number.
    process_id: u32,
}

impl Identity {
    pub fn of_this_process() -> Self {
        // Not a lock, which a fork could leave held.
        static RANDOM: AtomicU64 = AtomicU64::new(0);
        let drawn = RandomState::new().hash_one(()) | 1;
        let earlier = RANDOM.compare_exchange(0, drawn, Ordering::Relaxed, Ordering::Relaxed).err();
        Self { random: earlier.unwrap_or(drawn), process_id: std::process::id() }
    }

    /// The time tells apart two children of one parent that got the same process id.
    pub fn id(self, record: Record<'_>) -> impl std::fmt::Display {
        format!("{:016x}{:x}-{:x}-{:x}", self.random, self.process_id, record.wall_nanos(), record.sequence())
    }
}
