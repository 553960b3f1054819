//! One problem in a configuration, with its place.

use std::fmt;

/// A problem in a configuration file.
///
/// `{}` gives one line, and `{:#}` adds the line of the file with a mark under the place:
///
/// ```text
/// shop.logconf:12:9: error: unknown level "Warnign"; did you mean "Warning"?
///   12 | Level = Warnign
///      |         ^
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub(crate) is_error: bool,
    pub(crate) file: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
    pub(crate) message: String,
    pub(crate) line_text: String,
}

impl Diagnostic {
    /// Whether this refuses the file. Otherwise it is a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// What is wrong, and a way out.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The text of the line, with secrets masked.
    pub fn line_text(&self) -> &str {
        &self.line_text
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_error { "error" } else { "warning" };
        write!(f, "{}:{}:{}: {kind}: {}", self.file, self.line, self.column, self.message)?;
        if f.alternate() && !self.line_text.is_empty() {
            let indent = self.column.saturating_sub(1).min(self.line_text.chars().count());
            let width = self.line.to_string().len() + 2;
            write!(f, "\n{:>width$} | {}\n{:width$} | {:indent$}^", self.line, self.line_text, "", "")?;
        }
        Ok(())
    }
}
