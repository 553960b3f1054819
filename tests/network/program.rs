//! A running logger with one network stage, named `Out`.
#![allow(dead_code)]

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use logconf::status::StageStatus;
use logconf::{Handle, Level, Writer};

use crate::common::{PATIENCE, Seen, save};

pub static APP: Writer = Writer::new("app");

pub struct Program {
    pub handle: Handle,
    /// Everything that was logged, by logconf too.
    pub seen: Seen,
    file: PathBuf,
}

/// A file whose stage `Out` gets all that [`APP`] logs, and nothing else. `keys` are separated by `; `.
pub fn config(keys: &str) -> String {
    let rules = "[LogWriter]\nName = app\nLevel = All\n[LogWriter]\nName = *\nLevel = Notice";
    format!("[Settings]\nApplicationName = shop\n{rules}\n[Stage:Out]\nName = app\n{}\n", keys.replace("; ", "\n"))
}

impl Program {
    pub fn start(folder: &Path, keys: &str) -> Self {
        Self::start_on(folder, &config(keys))
    }

    pub fn start_on(folder: &Path, text: &str) -> Self {
        let (file, seen) = (folder.join("shop.logconf"), Seen::default());
        save(&file, text);
        let handle = logconf::builder().path(&file).strict(true).stage("Seen", seen.clone()).init().unwrap();
        Self { handle, seen, file }
    }

    pub fn edit(&self, keys: &str) {
        self.edit_to(&config(keys)).unwrap();
    }

    pub fn edit_to(&self, text: &str) -> Result<(), logconf::Error> {
        save(&self.file, text);
        self.handle.reload()
    }

    pub fn stage(&self) -> StageStatus {
        self.handle.status().stages().iter().find(|stage| stage.name() != "Seen").unwrap().clone()
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, condition: impl Fn(&StageStatus) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        while !condition(&self.stage()) {
            assert!(Instant::now() < deadline, "never {what}: {:?}\n{:#?}", self.stage(), self.seen.own());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }

    /// Waits until the stage is done with as many messages, and checks what became of them.
    #[track_caller]
    pub fn expect(&self, written: u64, dropped: u64) {
        self.wait_until("done", |stage| stage.written() + stage.dropped() >= written + dropped && stage.queued() == 0);
        assert_eq!((self.stage().written(), self.stage().dropped()), (written, dropped), "{:#?}", self.seen.own());
    }

    /// Waits until the status shows a problem that holds `text`.
    #[track_caller]
    pub fn expect_problem(&self, text: &str) {
        self.wait_until(text, |stage| stage.problem().is_some_and(|problem| problem.contains(text)));
    }

    /// Logs while the server is down, so that the messages later go out as one batch.
    pub fn queue_up(&self, numbers: Range<usize>) {
        let count = numbers.len() as u64;
        log_numbered(numbers);
        self.wait_until("queued", |stage| stage.queued() == count && stage.problem().is_some());
    }

    /// All that logconf shows of itself.
    pub fn shown(&self) -> String {
        let _ = self.handle.flush();
        let (status, config) = (self.handle.status(), self.handle.config());
        format!("{:?}\n{}\n{status:?}\n{config:?}\n{:?}", self.seen.records(), status.to_json(), self.handle)
    }
}

pub fn log_numbered(numbers: Range<usize>) {
    numbers.for_each(|number| logconf::log!(writer: APP, Level::ERROR, "<<{number}>>"));
}

/// The numbers that [`log_numbered`] left in `bytes`, whatever the format around them.
pub fn numbers(bytes: impl AsRef<[u8]>) -> Vec<usize> {
    let text = String::from_utf8_lossy(bytes.as_ref());
    text.split(">>").filter_map(|part| part.rsplit_once("<<")?.1.parse().ok()).collect()
}

#[track_caller]
pub fn assert_each_once(mut found: Vec<usize>, expected: Range<usize>) {
    found.sort_unstable();
    assert_eq!(found.iter().zip(expected.clone()).find(|(found, expected)| *found != expected), None);
    assert_eq!(found.len(), expected.len());
}
