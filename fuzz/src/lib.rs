//! What the fuzz targets share. They use the public interface only.
//!
//! libFuzzer's panic hook aborts, so a panic counts as a finding even where logconf would have caught it.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// A path in a folder of this process's own.
pub fn scratch(name: impl AsRef<Path>) -> PathBuf {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    FOLDER.path().join(name)
}

/// Whether `text` could end a line or drive a terminal.
pub fn has_control(text: &str) -> bool {
    text.contains(|c: char| c.is_control() && c != '\t')
}

/// Two records that say the same have the same description.
pub fn describe(record: logconf::Record<'_>) -> String {
    format!("{record:?} {} {} {}", record.application_name(), record.process_name(), record.process_id())
}

/// The record in the `Json` format, which is checked to be one valid line.
pub fn as_json(record: logconf::Record<'_>) -> String {
    let mut line = String::new();
    logconf::stage::Layout::json().push(record, &mut line);
    assert!(!has_control(line.strip_suffix('\n').unwrap()));
    serde_json::from_str::<serde_json::Value>(&line).unwrap();
    line
}
