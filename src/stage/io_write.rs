//! Any `io::Write` as a stage.

use std::io::Write;

use super::{Key, Layout, Settings, Stage, StageError};
use crate::Record;

/// A stage that writes to `writer` in the format that its section chooses, and flushes after each batch.
///
/// ```
/// let builder = logconf::builder().stage("Audit", logconf::stage::from_writer(std::io::sink()));
/// ```
pub fn from_writer(writer: impl Write + Send + 'static) -> impl Stage {
    IoWrite { writer, layout: Layout::default(), text: String::new() }
}

struct IoWrite<W> {
    writer: W,
    layout: Layout,
    text: String,
}

impl<W: Write + Send + 'static> Stage for IoWrite<W> {
    fn write(&mut self, records: &[Record<'_>]) -> Result<(), StageError> {
        const AT_ONCE: usize = 256;
        for (index, part) in records.chunks(AT_ONCE).enumerate() {
            self.text.clear();
            part.iter().for_each(|record| self.layout.push(*record, &mut self.text));
            let written = self.writer.write_all(self.text.as_bytes());
            written.map_err(|error| StageError::from(error).only(index * AT_ONCE..records.len()))?;
        }
        Ok(self.writer.flush()?)
    }

    fn keys(&self) -> Vec<Key> {
        Layout::KEYS.to_vec()
    }

    fn configure(&mut self, settings: &Settings) -> Result<(), StageError> {
        self.layout = Layout::new(settings)?;
        Ok(())
    }
}
