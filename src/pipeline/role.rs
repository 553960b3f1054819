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
        SPEAKER.get() == self.address()
    }

    fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub fn has_logged(&self) -> bool {
        // The queue's lock orders this after the store that came before the message was queued.
        self.0.load(Ordering::Relaxed)
    }
}

thread_local! {
    static IS_IN_PIPELINE: Cell<bool> = const { Cell::new(false) };
    static VOICE: RefCell<Option<Voice>> = const { RefCell::new(None) };
    /// The address of that voice. `exit` destroys `VOICE` before it runs our hook.
    static SPEAKER: Cell<usize> = const { Cell::new(0) };
    static IS_SAYING_LAST_WORDS: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` as a part of the pipeline: for a stage if there is a `voice`, else for the dispatcher.
pub(crate) fn in_pipeline<T>(voice: Option<Voice>, work: impl FnOnce() -> T) -> T {
    struct Restore(bool, usize, Option<Voice>);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_IN_PIPELINE.set(self.0);
            SPEAKER.set(self.1);
            let _ = VOICE.try_with(|voice| voice.replace(self.2.take()));
        }
    }
    let speaker = SPEAKER.replace(voice.as_ref().map_or(0, Voice::address));
    let _restore =
        Restore(IS_IN_PIPELINE.replace(true), speaker, VOICE.try_with(|own| own.replace(voice)).ok().flatten());
    work()
}

/// Whether the pipeline waits for this thread, so that this thread must not wait for the pipeline.
#[inline]
pub(crate) fn is_in_pipeline() -> bool {
    IS_IN_PIPELINE.get()
}

/// Runs `log` for a panic or `fail_fast`. Nothing may hold such a thread up, and a second panic on it would abort.
pub(crate) fn say_last_words(log: impl FnOnce()) {
    let outer = IS_SAYING_LAST_WORDS.replace(true);
    log();
    IS_SAYING_LAST_WORDS.set(outer);
}

pub(crate) fn is_saying_last_words() -> bool {
    IS_SAYING_LAST_WORDS.get()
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
