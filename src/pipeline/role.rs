//! Whom a thread works for. What a stage logs must neither wait for that stage nor come back to it.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::record::Source;

/// Whether a stage has ever logged. Such a stage gets no message that a stage logged, which rules out loops.
#[derive(Clone, Default)]
pub(crate) struct Voice(Arc<AtomicBool>);

impl Voice {
    /// Whether this thread works for that stage.
    pub fn is_speaking(&self) -> bool {
        VOICE.try_with(|own| own.borrow().as_ref().is_some_and(|own| Arc::ptr_eq(&own.0, &self.0))).unwrap_or(false)
    }

    pub fn has_logged(&self) -> bool {
        // The queue's lock orders this after the store that came before the message was queued.
        self.0.load(Ordering::Relaxed)
    }
}

thread_local! {
    static IS_IN_PIPELINE: Cell<bool> = const { Cell::new(false) };
    static VOICE: RefCell<Option<Voice>> = const { RefCell::new(None) };
}

/// Runs `work` as a part of the pipeline: for a stage if there is a `voice`, else for the dispatcher.
pub(crate) fn in_pipeline<T>(voice: Option<Voice>, work: impl FnOnce() -> T) -> T {
    struct Restore(bool, Option<Voice>);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_IN_PIPELINE.set(self.0);
            let _ = VOICE.try_with(|voice| voice.replace(self.1.take()));
        }
    }
    let _restore = Restore(IS_IN_PIPELINE.replace(true), VOICE.try_with(|own| own.replace(voice)).ok().flatten());
    work()
}

/// Whether the pipeline waits for this thread, so that this thread must not wait for the pipeline.
#[inline]
pub(crate) fn is_in_pipeline() -> bool {
    IS_IN_PIPELINE.get()
}

/// The source of a message that this thread is about to log.
#[inline]
pub(crate) fn speak() -> Source {
    if !is_in_pipeline() {
        return Source::Program;
    }
    let _ = VOICE.try_with(|voice| voice.borrow().iter().for_each(|voice| voice.0.store(true, Ordering::Relaxed)));
    Source::Stage
}

/// Wraps work that a stage hands to another thread, so that what it logs still counts as the stage's.
///
/// Such messages never wait for room in a queue, and never return to the stage. Without this, a client library that
/// logs each request would keep the stage busy with its own traffic.
///
/// ```
/// let helper = std::thread::spawn(logconf::stage::on_behalf(|| log::debug!("sending")));
/// helper.join().unwrap();
/// ```
pub fn on_behalf<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let voice = VOICE.try_with(|voice| voice.borrow().clone()).ok().flatten();
    move || in_pipeline(voice, work)
}
