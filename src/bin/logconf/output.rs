//! Writing for people: colour only on a terminal, and no text that could drive one.

use std::borrow::Cow;
use std::error::Error;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use clap::builder::styling::{AnsiColor, Style};

/// What a piece of text means to the reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Good,
    Doubtful,
    Bad,
    Strong,
    Faint,
    Plain,
}

impl Tone {
    fn style(self) -> Style {
        match self {
            Self::Good => AnsiColor::Green.on_default(),
            Self::Doubtful => AnsiColor::Yellow.on_default().bold(),
            Self::Bad => AnsiColor::Red.on_default().bold(),
            Self::Strong => Style::new().bold(),
            Self::Faint => Style::new().dimmed(),
            Self::Plain => Style::new(),
        }
    }
}

/// Standard output or error. Use it with `writeln!(..)?`, which unlike `println!` does not panic on a closed pipe.
pub struct Output {
    stream: Box<dyn Write>,
    has_colour: bool,
}

impl Output {
    pub fn stdout() -> Self {
        Self::of(io::stdout())
    }

    pub fn stderr() -> Self {
        Self::of(io::stderr())
    }

    fn of(stream: impl Write + IsTerminal + 'static) -> Self {
        let has_colour = stream.is_terminal()
            && !anstyle_query::no_color()
            && anstyle_query::term_supports_color()
            && anstyle_query::windows::enable_ansi_colors().unwrap_or(true);
        Self { stream: Box::new(stream), has_colour }
    }

    pub fn has_colour(&self) -> bool {
        self.has_colour
    }

    /// `text` made [`harmless`], and coloured if this is a terminal.
    pub fn paint(&self, tone: Tone, text: impl Display) -> String {
        let style = if self.has_colour() { tone.style() } else { Style::new() };
        format!("{style}{}{style:#}", harmless(&text.to_string()))
    }

    /// Writes one harmless line. A closed pipe is no error, so that the exit code still gives the verdict.
    pub fn line(&mut self, text: impl Display) -> io::Result<()> {
        self.parts(&[(Tone::Plain, &text.to_string())])
    }

    /// The same for a line of several tones.
    pub fn parts(&mut self, parts: &[(Tone, &str)]) -> io::Result<()> {
        let line: String = parts.iter().map(|(tone, text)| self.paint(*tone, text)).collect();
        match self.write_all((line + "\n").as_bytes()) {
            Err(error) if is_closed_pipe(&error) => Ok(()),
            outcome => outcome,
        }
    }

    /// The same for a line that starts with `error:`, `warning:` or `note:`.
    pub fn remark(&mut self, tone: Tone, text: impl Display) -> io::Result<()> {
        let word = match tone {
            Tone::Bad => "error:",
            Tone::Doubtful => "warning:",
            _ => "note:",
        };
        self.parts(&[(tone, word), (Tone::Plain, &format!(" {text}"))])
    }

    /// The same for one line of JSON. What JSON allows in a string but a terminal acts on is escaped too.
    pub fn json(&mut self, value: &serde_json::Value) -> io::Result<()> {
        let escape = |c: char| if is_harmful(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() };
        self.line(value.to_string().chars().map(escape).collect::<String>())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

/// `text` as one line, with whatever could drive a terminal or reorder the line spelled out: `\n`, `\u{1b}`.
pub fn harmless(text: &str) -> Cow<'_, str> {
    if !text.contains(is_harmful) {
        return text.into();
    }
    text.chars().map(|c| if is_harmful(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

fn is_harmful(c: char) -> bool {
    (c.is_control() && c != '\t') || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `1 writer`, `2 writers`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whether the reader has gone, as `head` does once it has enough.
pub fn is_closed_pipe(failure: &(dyn Error + 'static)) -> bool {
    std::iter::successors(Some(failure), |&failure| failure.source())
        .filter_map(|failure| failure.downcast_ref::<io::Error>())
        .any(|failure| failure.kind() == io::ErrorKind::BrokenPipe)
}
