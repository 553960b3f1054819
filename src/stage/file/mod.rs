//! Text files.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use super::{Layout, Setting, Settings, Stage, StageError, StageType};
use crate::Record;

const PATH: Setting<PathBuf> = Setting::new("Path", "the file");
const APPEND: Setting<bool> =
    Setting::new("Append", "false empties the file when the program starts").with_default("true");

/// Text is handed to the system once there is this much, so that a large batch needs no large buffer.
const BUFFER: usize = 64 << 10;

pub(super) fn stage_type() -> StageType {
    StageType::new(FileStage::open)
        .with_keys([PATH.key(), APPEND.key()])
        .with_keys(Layout::KEYS.iter().copied())
        .with_check(|settings| Layout::new(settings).map(drop))
}

struct FileStage {
    path: PathBuf,
    file: File,
    layout: Layout,
    text: String,
}

impl FileStage {
    fn open(settings: &Settings) -> Result<Self, StageError> {
        let (path, layout) = (settings.get(&PATH)?, Layout::new(settings)?);
        let starts_empty = settings.is_program_start() && !settings.get(&APPEND)?;
        let open = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let file = File::options().create(true).append(true).open(&path)?;
            if starts_empty { file.set_len(0).map(|()| file) } else { Ok(file) }
        };
        let file = open().map_err(|error| StageError::permanent(format!("cannot open {}: {error}", path.display())))?;
        Ok(Self { path, file, layout, text: String::new() })
    }
}

impl Stage for FileStage {
    fn write(&mut self, records: &[Record<'_>]) -> Result<(), StageError> {
        let mut first_unwritten = 0;
        for (index, record) in records.iter().enumerate() {
            self.layout.push(*record, &mut self.text);
            if self.text.len() >= BUFFER || index + 1 == records.len() {
                let written = self.file.write_all(self.text.as_bytes());
                self.text.clear();
                written.map_err(|error| {
                    StageError::permanent(format!("cannot write to {}: {error}", self.path.display()))
                        .only(first_unwritten..records.len())
                })?;
                first_unwritten = index + 1;
            }
        }
        Ok(())
    }
}
