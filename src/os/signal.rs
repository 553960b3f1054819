//! Gets a word in between SIGTERM or SIGINT and the end of the process.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::io::{self, Read};
use std::os::fd::{BorrowedFd, IntoRawFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering};

const SIGNALS: [c_int; 2] = [libc::SIGTERM, libc::SIGINT];

/// For each signal, the handler that was there before ours, and whether that takes three arguments.
static EARLIER: [OnceLock<(libc::sighandler_t, bool)>; 2] = [OnceLock::new(), OnceLock::new()];
/// The pipe to the thread, and the process that has the thread: the child of a `fork` has not.
static PIPE: AtomicI32 = AtomicI32::new(-1);
static OWNER: AtomicU32 = AtomicU32::new(0);

/// Has a thread call `on_signal` for each of these signals. The argument says whether the process ends afterwards,
/// which it does unless the program handles the signal itself.
pub(crate) fn intercept(on_signal: fn(bool)) -> io::Result<()> {
    let (mut reader, writer) = io::pipe()?;
    rustix::fs::fcntl_setfl(&writer, rustix::fs::OFlags::NONBLOCK)?;
    super::thread::spawn("logconf signal", move || {
        let mut signal = [0];
        while reader.read_exact(&mut signal).is_ok() {
            let signal = c_int::from(signal[0]);
            let is_fatal = is_fatal(signal);
            if is_fatal {
                // From here on, a second signal ends the process at once.
                restore_default(signal);
            }
            on_signal(is_fatal);
            if is_fatal {
                send_to_self(signal);
            }
        }
    })?;
    PIPE.store(writer.into_raw_fd(), Ordering::SeqCst);
    OWNER.store(std::process::id(), Ordering::SeqCst);
    for (signal, earlier) in SIGNALS.into_iter().zip(&EARLIER) {
        let now = action(signal, None);
        // A signal that is ignored, as under `nohup` or in the background, stays so.
        if now.sa_sigaction != libc::SIG_IGN
            && earlier.set((now.sa_sigaction, now.sa_flags & libc::SA_SIGINFO != 0)).is_ok()
        {
            let mut ours = now;
            ours.sa_sigaction = our_handler();
            ours.sa_flags |= libc::SA_SIGINFO | if now.sa_sigaction == libc::SIG_DFL { libc::SA_RESTART } else { 0 };
            action(signal, Some(&ours));
        }
    }
    Ok(())
}

type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

fn our_handler() -> libc::sighandler_t {
    handle as Handler as libc::sighandler_t
}

/// Does only what is allowed in a signal handler.
extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    if OWNER.load(Ordering::SeqCst) == std::process::id() {
        // SAFETY: the descriptor is never closed.
        let pipe = unsafe { BorrowedFd::borrow_raw(PIPE.load(Ordering::SeqCst)) };
        let _ = rustix::io::write(pipe, &[signal as u8]);
    } else if is_fatal(signal) {
        restore_default(signal);
        send_to_self(signal);
    }
    if let Some((earlier, takes_info)) = earlier(signal).filter(|(earlier, _)| *earlier != libc::SIG_DFL) {
        // SAFETY: the system gave this address as a handler, and its flags said which of the two types it has.
        unsafe {
            if takes_info {
                std::mem::transmute::<libc::sighandler_t, Handler>(earlier)(signal, info, context);
            } else {
                std::mem::transmute::<libc::sighandler_t, extern "C" fn(c_int)>(earlier)(signal);
            }
        }
    }
}

fn earlier(signal: c_int) -> Option<(libc::sighandler_t, bool)> {
    SIGNALS.iter().zip(&EARLIER).find(|(known, _)| **known == signal)?.1.get().copied()
}

/// Whether nobody else handles it: neither before us, nor a later handler that passes it on to us, as tokio's does.
/// The first process of a container does not die of a signal that it leaves unhandled.
fn is_fatal(signal: c_int) -> bool {
    std::process::id() != 1
        && earlier(signal).is_some_and(|(earlier, _)| earlier == libc::SIG_DFL)
        && action(signal, None).sa_sigaction == our_handler()
}

fn restore_default(signal: c_int) {
    let mut default = action(signal, None);
    (default.sa_sigaction, default.sa_flags) = (libc::SIG_DFL, 0);
    action(signal, Some(&default));
}

fn send_to_self(signal: c_int) {
    // SAFETY: neither call touches memory.
    unsafe { libc::kill(libc::getpid(), signal) };
}

/// Sets what a signal does, if `new` is given, and gives what it did.
fn action(signal: c_int, new: Option<&libc::sigaction>) -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, both pointers outlive the call, and `handle` is fit to be a handler.
    unsafe {
        let mut old = std::mem::zeroed();
        libc::sigaction(signal, new.map_or(std::ptr::null(), std::ptr::from_ref), &mut old);
        old
    }
}
