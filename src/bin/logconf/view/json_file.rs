//! One JSON log on the disk, gzipped or not.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;
use std::time::SystemTime;

use logconf::RecordBuf;

use super::json_stream::{Items, JsonStream, Origin};
use super::merge::Source;
use super::query::Query;
use super::screen::Screen;
use super::window::{Window, unpacked};

pub struct JsonFile {
    name: String,
    /// Open from the start, so that neither rotation nor clean-up takes it away before its turn.
    pub window: Window,
    query: Rc<Query>,
    /// How many of its last matches are enough.
    tail: Option<u64>,
    /// While more may come, a line without its end is waited for.
    pub is_growing: bool,
    state: State,
}

enum State {
    Resting,
    Reading(Box<JsonStream>),
    Done,
}

impl JsonFile {
    pub fn new(path: &Path, window: Window, query: &Rc<Query>, tail: Option<u64>) -> Self {
        let name = path.display().to_string();
        Self { name, window, query: Rc::clone(query), tail, is_growing: false, state: State::Resting }
    }

    /// The time of the first message, unless that is far into the file.
    pub fn start(&self) -> Option<SystemTime> {
        const FARTHEST: u64 = 2 << 20;
        let reader = unpacked(self.window.over(self.window.left())).ok()?.take(FARTHEST);
        Some(Items::new(Box::new(reader)).next_record()?.as_record().timestamp())
    }

    fn begin(&self, screen: &mut Screen) -> io::Result<State> {
        let (Range { mut start, end }, is_packed) = (self.window.left(), self.window.is_packed().unwrap_or(false));
        if let Some(count) = self.tail.filter(|_| !is_packed) {
            start = self.start_of_last(count, screen)?;
            screen.advance(start)?;
        } else if self.tail == Some(0) {
            return Ok(State::Done);
        }
        self.window.move_to(start..end);
        match unpacked(self.window.clone()) {
            Ok(reader) => {
                let origin = Origin::File(self.window.clone(), start);
                Ok(State::Reading(Box::new(JsonStream::new(self.name.clone(), reader, origin, &self.query))))
            }
            Err(error) => screen.fail(format_args!("cannot read {}: {error}", self.name)).map(|()| State::Done),
        }
    }

    /// Goes back from the end, a stretch at a time, to an offset that has at least `count` matches after it.
    fn start_of_last(&self, count: u64, screen: &mut Screen) -> io::Result<u64> {
        const STRETCH: u64 = 256 << 10;
        let (mut from, mut start, mut found) = (self.window.left().end, self.window.left().end, 0);
        loop {
            let searched_from = from;
            from = from.saturating_sub(STRETCH);
            if from == 0 {
                return Ok(0);
            }
            if let Some(earlier) = first_object(&self.window, from..searched_from) {
                let mut items = Items::new(Box::new(BufReader::new(self.window.over(earlier..start))));
                let records = std::iter::from_fn(|| items.next_record());
                found += records.filter(|record| self.query.filter.matches(record.as_record())).count() as u64;
                start = earlier;
                if found >= count {
                    return Ok(start);
                }
            }
            // This stretch will be read a second time.
            screen.plan(Some(STRETCH));
            screen.advance(STRETCH)?;
        }
    }
}

/// The offset of a message whose line break before it is the first such in `range`. Inner objects are indented.
fn first_object(window: &Window, range: Range<u64>) -> Option<u64> {
    let (mut reader, mut offset) = (BufReader::new(window.over(range.start..range.end + 1)), range.start);
    loop {
        offset += reader.skip_until(b'\n').ok()? as u64;
        if *reader.fill_buf().ok()?.first()? == b'{' {
            return Some(offset).filter(|offset| *offset < window.left().end);
        }
    }
}

impl Source for JsonFile {
    fn next(&mut self, screen: &mut Screen) -> io::Result<Option<RecordBuf>> {
        if matches!(self.state, State::Resting) {
            self.state = self.begin(screen)?;
        }
        let State::Reading(stream) = &mut self.state else { return Ok(None) };
        stream.is_growing = self.is_growing;
        let record = stream.next(screen)?;
        if record.is_none() && !self.is_growing {
            self.state = State::Done;
        }
        Ok(record)
    }
}
