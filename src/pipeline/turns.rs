//! Lets threads that flood the queue take turns at its lock.
//!
//! When two cores alternate message by message, the lock and the end of the chunk move between their caches each time,
//! which costs more than making the message. If one stands back for a moment, both together get more done.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard};

use crate::clock::monotonic_nanos;
use crate::sync::{lock, try_lock};

/// A thread that meets another twice within this time is flooding. Any other takes the lock as soon as it can.
const FLOOD_NANOS: u64 = 1500;
const PAUSE_NANOS: u64 = 20_000;

#[inline]
pub(super) fn take_turn<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    try_lock(mutex).unwrap_or_else(|| wait_for_turn(mutex))
}

#[cold]
fn wait_for_turn<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    thread_local! {
        static FLOODS_UNTIL: Cell<u64> = const { Cell::new(0) };
    }
    let met_at = monotonic_nanos();
    let pause = if met_at < FLOODS_UNTIL.get() { PAUSE_NANOS } else { 0 };
    // Counted too, since a clock may stand still in a simulation.
    for _ in (0..pause / 16).take_while(|_| monotonic_nanos() < met_at + pause) {
        std::hint::spin_loop();
    }
    FLOODS_UNTIL.set(met_at + pause + FLOOD_NANOS);
    lock(mutex)
}
