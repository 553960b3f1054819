//! For tests that watch a program from outside.

use std::path::Path;

use crate::common;

/// The whole lines of a log in JSON.
pub fn json_lines(log: &Path) -> Vec<serde_json::Value> {
    let text = common::read(log);
    text.split_inclusive('\n').filter(|line| line.ends_with('\n')).map(|line| line.parse().unwrap()).collect()
}

/// A process that does not outlive a test that fails.
pub struct Killed(pub std::process::Child);

impl Drop for Killed {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
