//! A program that is running.

use std::io;
use std::process::{self, ChildStdin, ExitStatus};

use super::pump::Pump;
use super::report::Reporter;

/// A program whose output is being logged. [`Relay::spawn`](super::Relay::spawn) makes one.
///
/// Dropping it does not end the program. Its output is still logged, and it leaves no zombie behind.
#[derive(Debug)]
pub struct Child {
    /// There until the drop.
    process: Option<process::Child>,
    id: u32,
    /// There until the output has been waited for.
    pump: Option<Pump>,
}

impl Child {
    pub(super) fn read_by(mut process: process::Child, reporter: Reporter) -> io::Result<Self> {
        let pipes = process.stdout.take().zip(process.stderr.take()).ok_or(io::ErrorKind::BrokenPipe.into());
        match pipes.and_then(|(stdout, stderr)| Pump::start(stdout, stderr, reporter)) {
            Ok(pump) => Ok(Self { id: process.id(), process: Some(process), pump: Some(pump) }),
            Err(error) => {
                let _ = process.kill().and_then(|()| process.wait());
                Err(error)
            }
        }
    }

    /// The id of the process.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The program's input, if the command asked for a pipe and it has not been taken yet.
    pub fn take_stdin(&mut self) -> Option<ChildStdin> {
        self.process.as_mut()?.stdin.take()
    }

    /// Ends the program by force, unless it has ended already.
    ///
    /// # Errors
    /// If the system refuses.
    pub fn kill(&mut self) -> io::Result<()> {
        self.process()?.kill()
    }

    /// The exit status, if the program has ended. Its last lines may still be on their way: see [`wait`](Self::wait).
    ///
    /// # Errors
    /// If the system cannot tell.
    pub fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        self.process()?.try_wait()
    }

    /// Closes the program's input, and returns once it has ended and all that it printed is logged.
    ///
    /// If processes that it started keep its streams open, this gives them about a second. What they print later is
    /// still logged.
    ///
    /// # Errors
    /// If the system cannot tell how it ended.
    pub fn wait(&mut self) -> io::Result<ExitStatus> {
        let status = self.process()?.wait();
        self.pump.take().into_iter().for_each(Pump::drain);
        status
    }

    fn process(&mut self) -> io::Result<&mut process::Child> {
        self.process.as_mut().ok_or(io::ErrorKind::NotFound.into())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let Some(mut process) = self.process.take() else { return };
        if matches!(process.try_wait(), Ok(None)) {
            let _ = std::thread::Builder::new().name("logconf reaper".into()).spawn(move || process.wait());
        }
    }
}
