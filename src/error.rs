//! The crate's one error type.

use std::fmt;

use crate::Diagnostic;

/// Why something could not be done. The message names the cause and the place.
#[derive(Clone)]
pub struct Error {
    message: String,
    diagnostics: Vec<Diagnostic>,
    /// The setting to blame, so that a diagnostic can point at its line.
    key: Option<&'static str>,
}

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), diagnostics: Vec::new(), key: None }
    }

    pub(crate) fn io(action: &str, path: &std::path::Path, cause: impl fmt::Display) -> Self {
        Self::new(format_args!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn in_setting(key: &'static str, message: impl fmt::Display) -> Self {
        Self { key: Some(key), ..Self::new(message) }
    }

    pub(crate) fn from_diagnostics(diagnostics: Vec<Diagnostic>) -> Self {
        let lines: Vec<String> = diagnostics.iter().map(|diagnostic| format!("{diagnostic:#}")).collect();
        Self { message: lines.join("\n"), diagnostics, key: None }
    }

    pub(crate) fn key(&self) -> Option<&'static str> {
        self.key
    }

    /// Every problem that was found, if the error is a refused configuration.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The same as `Display`, because this is what a `main` that returns the error prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Shows an error followed by its sources: `cannot save: disk full`.
pub(crate) struct Chain<'a>(pub &'a (dyn std::error::Error + 'a));

impl fmt::Display for Chain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // An error can be its own source.
        const MOST_SOURCES: usize = 64;
        write!(f, "{}", self.0)?;
        let mut sources = std::iter::successors(self.0.source(), |error| error.source()).take(MOST_SOURCES);
        sources.try_for_each(|source| write!(f, ": {source}"))
    }
}
