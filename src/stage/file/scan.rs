//! Finds the files that a pattern made. Nothing else is ever compressed, moved or deleted.

use std::fs::{self, DirEntry};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::disk;
use super::names::{COMPRESSED, Serial, UNFINISHED};
use super::pattern::{PathPattern, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Plain,
    Compressed,
    Unfinished,
}

pub(super) struct Found {
    pub path: PathBuf,
    pub kind: Kind,
    /// The name that the file had while it was written.
    pub live_name: String,
    /// `None` if it was never rotated.
    pub serial: Option<Serial>,
    pub values: Values,
    pub size: u64,
    pub modified: i64,
}

/// The pattern's files under `root`, which stands in for its base. Symbolic links are neither files nor folders.
pub(super) fn find(pattern: &PathPattern, root: &Path, report: &mut dyn FnMut(String)) -> Vec<Found> {
    let mut found = Vec::new();
    let mut folders = vec![(String::new(), 0, Values::default())];
    while let Some((prefix, depth, values)) = folders.pop() {
        let folder = root.join(&prefix);
        let entries = fs::read_dir(&folder).inspect_err(|error| {
            if error.kind() != ErrorKind::NotFound {
                report(disk::cannot("look for old files in", &folder, error));
            }
        });
        for entry in entries.into_iter().flatten().flatten() {
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
            if depth < pattern.depth() && kind.is_dir() {
                let values = pattern.recognise(depth, &name, &values);
                folders.extend(values.map(|values| (format!("{prefix}{name}/"), depth + 1, values)));
            } else if depth == pattern.depth() && kind.is_file() {
                found.extend(examine(pattern, &entry, &prefix, &name, &values));
            }
        }
    }
    found
}

fn examine(pattern: &PathPattern, entry: &DirEntry, prefix: &str, name: &str, known: &Values) -> Option<Found> {
    let unfinished = name.strip_suffix(UNFINISHED);
    // The plain reading comes first, so that no live file passes for an old one.
    let readings = [
        (Some(name), Kind::Plain),
        (name.strip_suffix(COMPRESSED), Kind::Compressed),
        (unfinished, Kind::Unfinished),
        (unfinished.and_then(|name| name.strip_suffix(COMPRESSED)), Kind::Unfinished),
    ];
    readings.into_iter().find_map(|(name, kind)| {
        let (name, recognise) = (name?, |name: &str| pattern.recognise(pattern.depth(), name, known));
        let (live, serial, values) = match recognise(name) {
            Some(values) if kind == Kind::Plain || pattern.leaves_files_behind() => (name.to_owned(), None, values),
            _ => {
                let (live, serial) = Serial::split(name, &pattern.extension)?;
                let values = recognise(&live)?;
                (live, Some(serial), values)
            }
        };
        let metadata = entry.metadata().ok()?;
        let (size, modified) = (metadata.len(), disk::modified(&metadata)?);
        Some(Found { path: entry.path(), kind, live_name: format!("{prefix}{live}"), serial, values, size, modified })
    })
}
