//! One round of the janitor: which files are old, and which of them have to go.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use time::Date;

use super::held::Held;
use super::stow::Stow;
use crate::stage::file::calendar::Clock;
use crate::stage::file::disk::{self, PATIENCE};
use crate::stage::file::names::{self, Serial, Stamp};
use crate::stage::file::options::Options;
use crate::stage::file::pattern::Placeholder;
use crate::stage::file::scan::{self, Found, Kind};

/// After so many files were compressed or moved, the limits are seen to again.
const STOWED_AT_ONCE: usize = 16;

pub(in crate::stage::file) struct Sweep<'a> {
    pub options: &'a Options,
    pub clock: &'a mut Clock,
    pub must_stop: &'a AtomicBool,
    pub report: &'a mut dyn FnMut(String),
}

struct Old {
    file: Found,
    /// The day that its lines are from.
    date: Date,
    is_archived: bool,
}

impl Sweep<'_> {
    pub fn run(&mut self) {
        // Each file gets one try in a sweep.
        let mut tried: HashSet<PathBuf> = HashSet::new();
        let mut left_for_later = usize::MAX;
        while !self.is_stopped() {
            let archive = archive_of(self.options);
            let (old, live_size) = self.survey(archive);
            let old = self.prune_by_count_and_age(old);
            let is_due = |old: &&Old| {
                (self.options.compresses && old.file.kind == Kind::Plain) || (archive.is_some() && !old.is_archived)
            };
            let due: Vec<&Old> = old.iter().filter(is_due).filter(|old| !tried.contains(&old.file.path)).collect();
            // A file that is about to shrink should not push others out, unless files come faster than they shrink.
            if due.is_empty() || due.len() > left_for_later {
                self.prune_by_size(&old, live_size);
            }
            if due.is_empty() {
                return;
            }
            left_for_later = due.len().saturating_sub(STOWED_AT_ONCE);
            for old in due.into_iter().take(STOWED_AT_ONCE) {
                tried.insert(old.file.path.clone());
                self.stow(old, archive.unwrap_or(&self.options.pattern.base));
            }
        }
    }

    fn is_stopped(&self) -> bool {
        self.must_stop.load(Ordering::Relaxed)
    }

    /// The old files, newest first, and the size of the live ones. Copies that a crash left unfinished are removed.
    fn survey(&mut self, archive: Option<&Path>) -> (Vec<Old>, u64) {
        let (pattern, today) = (&self.options.pattern, self.clock.today());
        let (mut old, mut live_size) = (Vec::new(), 0u64);
        for (root, is_archived) in [(Some(pattern.base.as_path()), false), (archive, true)] {
            for file in root.map(|root| scan::find(pattern, root, self.report)).unwrap_or_default() {
                let date_in_path = file.values.get(Placeholder::Date).and_then(names::parse_date);
                let is_left_behind = || {
                    let pid = file.values.get(Placeholder::Pid).and_then(|pid| pid.parse().ok());
                    (pattern.leaves_files_behind() && (is_archived || file.kind == Kind::Compressed))
                        || date_in_path.is_some_and(|date| date < today)
                        || pid.is_some_and(|pid| has_ended(pid, &file.path))
                };
                if file.kind == Kind::Unfinished {
                    self.delete(&file);
                } else if file.serial.is_some() || is_left_behind() {
                    let date = date_in_path.or(file.serial.map(|serial| serial.stamp.date));
                    old.push(Old { date: date.unwrap_or_else(|| self.clock.date(file.modified)), file, is_archived });
                } else if !is_archived {
                    live_size = live_size.saturating_add(file.size);
                }
            }
        }
        old.sort_by_key(|Old { file, date, .. }| Reverse((*date, file.modified, file.serial.is_none(), file.serial)));
        (old, live_size)
    }

    /// Gives the files that stay.
    fn prune_by_count_and_age(&mut self, mut old: Vec<Old>) -> Vec<Old> {
        let (now, mut kept) = (self.clock.now(), HashMap::<_, HashSet<_>>::new());
        old.retain(|Old { file, .. }| {
            let age = Duration::from_nanos(now.saturating_sub(file.modified).max(0).unsigned_abs());
            let series = [Placeholder::Writer, Placeholder::Level].map(|it| file.values.get(it).map(str::to_owned));
            let (kept, identity) = (kept.entry(series).or_default(), identity(file));
            let has_place = self.options.max_files.is_none_or(|most| kept.len() < most as usize);
            let stays = (has_place || kept.contains(&identity)) && self.options.max_age.is_none_or(|most| age <= most);
            if stays {
                kept.insert(identity);
            } else {
                self.delete(file);
            }
            stays
        });
        old
    }

    fn prune_by_size(&mut self, old: &[Old], live_size: u64) {
        let Some(most) = self.options.max_total_size else { return };
        let (mut total, mut counted) = (live_size, HashSet::new());
        for Old { file, .. } in old {
            if counted.insert(identity(file)) {
                total = total.saturating_add(file.size);
            }
            if total > most {
                self.delete(file);
            }
        }
    }

    fn stow(&mut self, Old { file, date, .. }: &Old, root: &Path) {
        let compresses = self.options.compresses && file.kind == Kind::Plain;
        let stow = Stow {
            file,
            root,
            extension: &self.options.pattern.extension,
            spare_after: file.serial.unwrap_or(Serial { stamp: Stamp { date: *date, hour: None }, number: 0 }),
            compresses,
            must_stop: self.must_stop,
        };
        if !self.is_stopped() {
            self.conclude(if compresses { "compress" } else { "archive" }, file, stow.run());
        }
    }

    fn delete(&mut self, file: &Found) {
        let delete_under_lock = |patience| {
            let open = disk::options().read(true).open(&file.path)?;
            let held = Held::take(&open, &file.path, patience)?;
            // One that has grown since the survey is not as old as it seemed.
            held.filter(|(_, now)| now.len() == file.size).map_or(Ok(()), |_held| fs::remove_file(&file.path))
        };
        let outcome = match file.kind {
            _ if self.is_stopped() => return,
            // If it is locked, another janitor is writing it.
            Kind::Unfinished => match delete_under_lock(Duration::ZERO) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                outcome => outcome,
            },
            Kind::Plain if file.serial.is_none() => delete_under_lock(PATIENCE),
            Kind::Plain | Kind::Compressed => fs::remove_file(&file.path),
        };
        self.conclude("delete", file, outcome);
    }

    /// Reports a failure, or removes the pattern's folders that the file has left empty.
    fn conclude(&mut self, action: &str, file: &Found, outcome: io::Result<()>) {
        match outcome {
            Ok(()) => _ = file.path.ancestors().skip(1).take(self.options.pattern.depth()).try_for_each(fs::remove_dir),
            // Another janitor was first.
            Err(error) if error.kind() == ErrorKind::NotFound && !disk::exists(&file.path) => {}
            Err(error) => (self.report)(disk::cannot(action, &file.path, &error)),
        }
    }
}

/// For a moment, or after a crash, a file is there beside its copy. The two count as one.
fn identity(file: &Found) -> (String, Option<Serial>) {
    (file.live_name.clone(), file.serial)
}

/// `None` also if it is only another name for the folder that the files are in.
fn archive_of(options: &Options) -> Option<&Path> {
    let base = options.pattern.base.canonicalize().ok();
    options.archive.as_deref().filter(|archive| base.is_none() || archive.canonicalize().ok() != base)
}

/// Whether the process that `path` is named after is gone.
#[cfg(unix)]
fn has_ended(pid: u32, _path: &Path) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let pid = i32::try_from(pid).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) == Err(rustix::io::Errno::SRCH))
}

/// A file can be opened without sharing only if no process has it open.
#[cfg(windows)]
fn has_ended(pid: u32, path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    pid != std::process::id() && fs::File::options().read(true).share_mode(0).open(path).is_ok()
}

#[cfg(not(any(unix, windows)))]
fn has_ended(_pid: u32, _path: &Path) -> bool {
    false
}
