//! Columns separated by ` | `.

use super::{Part, Timestamps};
use crate::{Level, Record, escape};

/// A column grows to its widest value so far, but one long name must not push every later line to the right.
const WIDEST: usize = 40;
const SPACES: &str = "                                        ";
const DIM: &str = "\x1b[2m";
const RESET: &str = "\x1b[0m";

#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// Each with its width so far.
    columns: Vec<(Part, usize)>,
    timestamps: Timestamps,
    pub has_color: bool,
    /// How wide each column before the text is in the current row.
    row_widths: Vec<usize>,
}

impl Table {
    pub fn new(columns: &[Part], timestamps: Timestamps) -> Self {
        // Wide enough for the usual levels.
        let least = |part: &Part| if *part == Part::LogLevel { Level::WARNING.name().len() } else { 0 };
        let columns = columns.iter().map(|part| (*part, least(part))).collect();
        Self { columns, timestamps, has_color: false, row_widths: Vec::new() }
    }

    pub fn push(&mut self, record: Record<'_>, out: &mut String) {
        let (mut later_lines, mut is_after_text) = (None, false);
        self.row_widths.clear();
        for index in 0..self.columns.len() {
            let part = self.columns[index].0;
            let is_empty = match part {
                Part::Tags => record.joined_tags().is_empty(),
                Part::Fields => record.fields().len() == 0,
                _ => false,
            };
            if is_empty && is_after_text {
                continue;
            }
            if index > 0 {
                self.push_separator(out);
            }
            let color = if self.has_color { color_of(part, record.level()) } else { "" };
            if !color.is_empty() {
                out.push_str(color);
            }
            if part == Part::Text && !is_after_text {
                (later_lines, is_after_text) = (push_first_line(record.text(), index == 0, out), true);
            } else {
                self.push_cell(index, record, !is_after_text && index + 1 < self.columns.len(), out);
            }
            if !color.is_empty() {
                out.push_str(RESET);
            }
        }
        out.push('\n');
        if let Some(text) = later_lines {
            self.push_later_lines(text, out);
        }
    }

    #[inline]
    fn push_separator(&self, out: &mut String) {
        if self.has_color { out.push_str(" \x1b[2m|\x1b[0m ") } else { out.push_str(" | ") }
    }

    #[inline]
    fn push_cell(&mut self, index: usize, record: Record<'_>, is_padded: bool, out: &mut String) {
        let (start, (part, width)) = (out.len(), &mut self.columns[index]);
        let mut length = None;
        match part {
            Part::Timestamp if !self.timestamps.is_pattern() => self.timestamps.push(record.wall_nanos(), out),
            Part::LogLevel if !record.level().is_aspect() => out.push_str(record.level().name()),
            Part::LogWriter if escape::is_plain(record.writer(), *b"|") => out.push_str(record.writer()),
            _ => length = Some(push_any_cell(*part, record, &mut self.timestamps, out)),
        }
        let length = length.unwrap_or(out.len() - start);
        if is_padded {
            if length < *width {
                out.push_str(&SPACES[..*width - length]);
            } else if length <= WIDEST {
                *width = length;
            }
            self.row_widths.push(length.max(*width));
        }
    }

    /// They start with spaces, which no record does.
    #[cold]
    fn push_later_lines(&self, text: &str, out: &mut String) {
        for line in text.lines() {
            for width in &self.row_widths {
                // The indent is repeated for each line, so a huge name must not multiply.
                out.extend(std::iter::repeat_n(' ', (*width).min(4 * WIDEST)));
                self.push_separator(out);
            }
            if self.row_widths.is_empty() {
                out.push_str("  ");
            }
            escape::push_line(out, line);
            out.push('\n');
        }
    }
}

/// Gives the cell's length in characters.
#[inline(never)]
fn push_any_cell(part: Part, record: Record<'_>, timestamps: &mut Timestamps, out: &mut String) -> usize {
    let start = out.len();
    part.push(record, timestamps, out);
    if escape::is_plain(&out[start..], *b"|") {
        return out.len() - start;
    }
    // Fields quote theirs. Elsewhere a bar would open a column that the record does not have.
    if part != Part::Fields {
        let cell = out.split_off(start);
        out.push_str(&cell.replace('|', "\\u{7c}"));
    }
    out[start..].chars().count()
}

/// Gives the lines after the first, if there are any.
#[inline]
fn push_first_line<'a>(text: &'a str, is_first_column: bool, out: &mut String) -> Option<&'a str> {
    // In the first column, a leading space would pass the record off as a later line of the one before.
    let text = match text.strip_prefix(' ').filter(|_| is_first_column) {
        Some(rest) => {
            out.push_str("\\u{20}");
            rest
        }
        None => text,
    };
    if escape::is_plain(text, []) {
        out.push_str(text);
        return None;
    }
    escape::push_line(out, text.lines().next().unwrap_or_default());
    text.split_once('\n').map(|(_, rest)| rest)
}

fn color_of(part: Part, level: Level) -> &'static str {
    match (part, level.id()) {
        (Part::LogLevel, 0..=2) => "\x1b[1;97;41m",
        (Part::LogLevel, 3) => "\x1b[1;31m",
        (Part::LogLevel, 4) => "\x1b[1;33m",
        (Part::LogLevel, 5) => "\x1b[1;32m",
        (Part::LogLevel, 6) => "\x1b[32m",
        // Plain blue can hardly be read on black.
        (Part::LogLevel, 7) => "\x1b[94m",
        (Part::LogLevel, 8) => DIM,
        (Part::LogLevel, _) => "\x1b[35m",
        (Part::LogWriter, _) => "\x1b[36m",
        (Part::Text | Part::Fields, _) => "",
        _ => DIM,
    }
}
