//! A pipe or a device that `Path` names. It is written to, and nothing else.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::time::Duration;

use super::disk::{self, PATIENCE};
use super::pending::Pending;

/// A pipe takes so much in one piece, so that no other writer's output lands inside a line.
#[cfg(unix)]
const AT_ONCE: usize = libc::PIPE_BUF;
#[cfg(not(unix))]
const AT_ONCE: usize = 4096;

pub(super) struct Stream {
    file: File,
    /// Whether the last write ended inside a record.
    is_torn: bool,
    /// Whether the reader was waited for in vain. It is not waited for again until it has read something.
    is_stalled: bool,
}

impl Stream {
    pub fn new(file: File) -> Self {
        Self { file, is_torn: false, is_stalled: false }
    }

    pub fn append(&mut self, pending: &mut Pending) -> io::Result<()> {
        if self.is_torn {
            self.write(b"\n").1?;
        }
        let (written, outcome) = self.write(pending.next(AT_ONCE));
        self.is_torn = pending.advance(written) < written;
        outcome
    }

    fn write(&mut self, bytes: &[u8]) -> (usize, io::Result<()>) {
        let mut written = 0;
        loop {
            let (count, outcome) = disk::write_counting(&self.file, bytes.get(written..).unwrap_or_default());
            written += count;
            if !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
                self.is_stalled = false;
                return (written, outcome);
            }
            self.is_stalled = (self.is_stalled && count == 0) || !has_room_within(&self.file, PATIENCE);
            if self.is_stalled {
                return (written, Err(io::Error::new(ErrorKind::TimedOut, "its reader has stopped reading")));
            }
        }
    }
}

#[cfg(unix)]
fn has_room_within(file: &File, patience: Duration) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let timeout = Timespec::try_from(patience).unwrap_or_default();
    poll(&mut [PollFd::new(file, PollFlags::OUT)], Some(&timeout)).is_ok_and(|ready| ready > 0)
}

/// Writes block there, so it is never asked.
#[cfg(not(unix))]
fn has_room_within(_file: &File, _patience: Duration) -> bool {
    false
}
