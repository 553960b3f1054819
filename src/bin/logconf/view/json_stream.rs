//! The matches in a stream of JSON, and the reports of its bad lines.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::rc::Rc;

use logconf::RecordBuf;
use logconf::collection::{JsonItem, JsonParser};

use super::merge::Source;
use super::query::Query;
use super::screen::Screen;
use super::window::Window;

/// A file in another format must not bury the matches of the others.
const MOST_REPORTED_IN_A_ROW: u64 = 100;

/// Parses a line at a time, so that it holds one message however many streams are open.
pub struct Items {
    reader: Box<dyn BufRead>,
    /// `None` after the end.
    parser: Option<JsonParser>,
    found: VecDeque<JsonItem>,
    /// Whether the reader's buffer is empty.
    is_drained: bool,
}

impl Items {
    pub fn new(reader: Box<dyn BufRead>) -> Self {
        Self { reader, parser: Some(JsonParser::new()), found: VecDeque::new(), is_drained: true }
    }

    /// Reads up to one line, and gives its length.
    fn read_line(&mut self) -> io::Result<usize> {
        let Some(parser) = &mut self.parser else { return Ok(0) };
        let bytes = self.reader.fill_buf()?;
        let length = memchr::memchr(b'\n', bytes).map_or(bytes.len(), |at| at + 1);
        self.is_drained = length == bytes.len();
        parser.feed(&bytes[..length], |item| self.found.push_back(item));
        self.reader.consume(length);
        Ok(length)
    }

    fn finish(&mut self) {
        if let Some(parser) = self.parser.take() {
            parser.finish(|item| self.found.push_back(item));
        }
    }

    /// The next message, for a look ahead. What goes wrong is left for the real reading to report.
    pub fn next_record(&mut self) -> Option<RecordBuf> {
        loop {
            match self.found.pop_front() {
                Some(JsonItem::Record(record) | JsonItem::UndatedRecord(record)) => return Some(record),
                Some(_) => {}
                None if self.parser.is_none() => return None,
                None if self.read_line().is_ok_and(|length| length > 0) => {}
                None => self.finish(),
            }
        }
    }
}

/// Where the bytes come from.
pub enum Origin {
    Pipe,
    /// With the offset at which reading began.
    File(Window, u64),
}

pub struct JsonStream {
    name: String,
    query: Rc<Query>,
    items: Items,
    origin: Origin,
    /// While more may come, a line without its end is waited for.
    pub is_growing: bool,
    bytes_counted: u64,
    lines_before: Option<u64>,
    bad_in_a_row: u64,
    has_messages: bool,
    has_undated: bool,
}

impl JsonStream {
    pub fn new(name: String, reader: Box<dyn BufRead>, origin: Origin, query: &Rc<Query>) -> Self {
        Self {
            name,
            query: Rc::clone(query),
            items: Items::new(reader),
            origin,
            is_growing: false,
            bytes_counted: 0,
            lines_before: None,
            bad_in_a_row: 0,
            has_messages: false,
            has_undated: false,
        }
    }

    /// Says whether there may be more.
    fn read_on(&mut self, screen: &mut Screen) -> io::Result<bool> {
        match self.items.read_line() {
            Ok(0) if self.is_growing => return Ok(false),
            Ok(0) => self.items.finish(),
            Ok(length) => match &self.origin {
                Origin::Pipe => screen.advance(length as u64)?,
                Origin::File(window, start) if self.items.is_drained => {
                    let read = window.left().start.saturating_sub(*start);
                    screen.advance(read.saturating_sub(std::mem::replace(&mut self.bytes_counted, read)))?;
                }
                Origin::File(..) => {}
            },
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                self.items.finish();
                screen.fail(format_args!("cannot read all of {}: {error}", self.name))?;
            }
        }
        Ok(true)
    }

    fn report_bad_line(&mut self, number: u64, problem: &str, screen: &mut Screen) -> io::Result<()> {
        self.bad_in_a_row += 1;
        if self.bad_in_a_row > MOST_REPORTED_IN_A_ROW {
            return Ok(());
        }
        let lines_before = *self.lines_before.get_or_insert_with(|| match &self.origin {
            Origin::File(window, start) => count_lines(window.over(0..*start)),
            Origin::Pipe => 0,
        });
        screen.warn(format_args!("{}:{}: skipped: {problem}", self.name, lines_before + number))
    }

    fn end_bad_lines(&mut self, screen: &mut Screen) -> io::Result<()> {
        match std::mem::take(&mut self.bad_in_a_row).saturating_sub(MOST_REPORTED_IN_A_ROW) {
            0 => Ok(()),
            more => screen.warn(format_args!("{}: skipped the next {more} bad lines too", self.name)),
        }
    }

    fn end(&mut self, screen: &mut Screen) -> io::Result<()> {
        let is_whole = !matches!(self.origin, Origin::File(_, 1..));
        let is_foreign = is_whole && self.bad_in_a_row > 0 && !self.has_messages;
        self.end_bad_lines(screen)?;
        if is_foreign {
            screen.fail(format_args!("{} is neither a SQLite file nor a log with Format = Json", self.name))?;
        }
        Ok(())
    }
}

impl Source for JsonStream {
    fn next(&mut self, screen: &mut Screen) -> io::Result<Option<RecordBuf>> {
        loop {
            let record = match self.items.found.pop_front() {
                Some(JsonItem::Record(record)) => record,
                Some(JsonItem::UndatedRecord(record)) => {
                    if !std::mem::replace(&mut self.has_undated, true) {
                        let result = "they get the time of the message before them, or 1970";
                        screen.warn(format_args!("{}: messages lack a readable Timestamp; {result}", self.name))?;
                    }
                    record
                }
                Some(JsonItem::BadLine { number, problem, .. }) => {
                    self.report_bad_line(number, &problem, screen)?;
                    continue;
                }
                Some(_) => continue,
                None if self.items.parser.is_none() => return self.end(screen).map(|()| None),
                None => {
                    // A pipe may keep the next read waiting, and what has been found must not wait with it.
                    if self.items.is_drained && matches!(self.origin, Origin::Pipe) {
                        screen.flush()?;
                    }
                    if self.read_on(screen)? { continue } else { return Ok(None) }
                }
            };
            self.has_messages = true;
            self.end_bad_lines(screen)?;
            if self.query.filter.matches(record.as_record()) {
                return Ok(Some(record));
            }
        }
    }
}

fn count_lines(window: Window) -> u64 {
    let (mut reader, mut count) = (io::BufReader::with_capacity(64 << 10, window), 0);
    while let Ok(bytes @ [_, ..]) = reader.fill_buf() {
        count += memchr::memchr_iter(b'\n', bytes).count() as u64;
        let length = bytes.len();
        reader.consume(length);
    }
    count
}
