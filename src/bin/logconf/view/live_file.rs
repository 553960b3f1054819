//! Follows the name of a JSON log from one file to the next.

use std::collections::{BTreeSet, VecDeque};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use logconf::RecordBuf;

use super::json_file::JsonFile;
use super::merge::Source;
use super::query::Query;
use super::rotated::{self, Serial};
use super::screen::Screen;
use super::window::{Identity, Window};

pub struct LiveFile {
    path: PathBuf,
    query: Rc<Query>,
    /// Files that have lost the name and are still to be read to their end, the oldest first.
    earlier: VecDeque<JsonFile>,
    current: JsonFile,
    /// How `current` began at the last look.
    head: Vec<u8>,
    /// The rotated files that are older than `current`.
    passed: BTreeSet<Serial>,
    last_error: Option<String>,
}

impl LiveFile {
    pub fn new(path: &Path, mut current: JsonFile, query: &Rc<Query>) -> io::Result<Self> {
        current.is_growing = true;
        Ok(Self {
            path: path.to_owned(),
            query: Rc::clone(query),
            earlier: VecDeque::new(),
            head: current.window.head()?,
            current,
            passed: rotated::beside(path).into_keys().collect(),
            last_error: None,
        })
    }

    /// Gives warnings for the user.
    fn look(&mut self) -> io::Result<Vec<String>> {
        // The name first: once it has passed on, the length that is measured below is final.
        let successor = self.successor()?;
        let (window, mut warnings) = (self.current.window.clone(), Vec::new());
        let (head, length) = (window.head()?, window.metadata()?.len());
        if head.starts_with(&self.head) {
            window.move_to(window.left().start.min(length)..length);
            self.head = head;
        } else {
            warnings.push(format!("{} was truncated; reading it from its start", self.path.display()));
            self.switch_to(window.over(0..length), head);
        }
        if let Some(successor) = successor {
            let between = self.rotated_before(&successor, &mut warnings)?;
            let head = successor.head()?;
            self.switch_to(successor, head);
            self.earlier.extend(between);
        }
        Ok(warnings)
    }

    /// Another file of this name. While that is empty, a writer may still be finishing the old one.
    fn successor(&self) -> io::Result<Option<Window>> {
        let named = match Window::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            outcome => outcome?,
        };
        let current = &self.current.window;
        let (ours, theirs) = (Identity::of(&current.metadata()?), Identity::of(&named.metadata()?));
        // Windows gives a new file the creation time of the one that had its name a moment ago.
        let is_other = ours != theirs || (!ours.is_unique() && !named.head()?.starts_with(&self.head));
        Ok((is_other && !named.left().is_empty()).then_some(named))
    }

    /// The files that had the name after `current` and before `successor`, when rotation was quicker than we were.
    fn rotated_before(&mut self, successor: &Window, warnings: &mut Vec<String>) -> io::Result<Vec<JsonFile>> {
        let listed = rotated::beside(&self.path);
        self.passed.retain(|serial| listed.contains_key(serial));
        let (successor_head, mut has_met_current, mut between) = (successor.head()?, self.head.is_empty(), Vec::new());
        for (serial, path) in listed {
            if self.passed.contains(&serial) {
                continue;
            }
            match rotated::open(&path).and_then(|window| Ok((window.head()?, window))) {
                Ok((head, _)) if !has_met_current && head == self.head => has_met_current = true,
                Ok((head, _)) if head == successor_head => break,
                Ok((_, window)) => between.push(JsonFile::new(&path, window, &self.query, None)),
                Err(error) => warnings.push(format!("cannot read {}: {error}", path.display())),
            }
            self.passed.insert(serial);
        }
        if !has_met_current && !between.is_empty() {
            let path = self.path.display();
            warnings.push(format!("old files of {path} go faster than they are read; messages may be missing"));
        }
        Ok(between)
    }

    fn switch_to(&mut self, window: Window, head: Vec<u8>) {
        let mut next = JsonFile::new(&self.path, window, &self.query, None);
        (self.current.is_growing, next.is_growing, self.head) = (false, true, head);
        self.earlier.push_back(std::mem::replace(&mut self.current, next));
    }
}

impl Source for LiveFile {
    fn next(&mut self, screen: &mut Screen) -> io::Result<Option<RecordBuf>> {
        while let Some(file) = self.earlier.front_mut() {
            match file.next(screen)? {
                None => self.earlier.pop_front(),
                record => return Ok(record),
            };
        }
        self.current.next(screen)
    }

    fn catch_up(&mut self, screen: &mut Screen) -> io::Result<()> {
        match self.look() {
            Ok(warnings) => {
                self.last_error = None;
                warnings.iter().try_for_each(|warning| screen.warn(warning))
            }
            Err(error) => {
                screen.fail_once(&mut self.last_error, format!("cannot read {}: {error}", self.path.display()))
            }
        }
    }
}
