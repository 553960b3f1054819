//! The last messages, however many and however long.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

/// Beyond this, a batch moves to a temporary file.
const MOST_IN_MEMORY: usize = 2 << 20;

/// When the newer batch is full, it replaces the older. So the two together always hold the last `count`.
pub struct Tail {
    count: u64,
    older: Batch,
    newer: Batch,
}

/// Texts, each after its length.
struct Batch {
    store: BufWriter<SpooledTempFile>,
    count: u64,
}

impl Tail {
    pub fn new(count: u64) -> Self {
        Self { count, older: Batch::new(), newer: Batch::new() }
    }

    pub fn push(&mut self, text: &[u8]) -> io::Result<()> {
        if self.newer.count >= self.count {
            self.older = std::mem::replace(&mut self.newer, Batch::new());
        }
        self.newer.count += 1;
        let store = &mut self.newer.store;
        store.write_all(&text.len().to_ne_bytes()).and_then(|()| store.write_all(text)).map_err(explain)
    }

    pub fn for_each(self, mut each: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut surplus = (self.older.count + self.newer.count).saturating_sub(self.count);
        let (mut length, mut text) = ([0; size_of::<usize>()], Vec::new());
        for batch in [self.older, self.newer] {
            let mut store = batch.store.into_inner().map_err(|error| explain(error.into_error()))?;
            store.rewind()?;
            let mut store = BufReader::new(store);
            for _ in 0..batch.count {
                store.read_exact(&mut length)?;
                text.resize(usize::from_ne_bytes(length), 0);
                store.read_exact(&mut text)?;
                if surplus > 0 { surplus -= 1 } else { each(&text)? }
            }
        }
        Ok(())
    }
}

impl Batch {
    fn new() -> Self {
        Self { store: BufWriter::new(SpooledTempFile::new(MOST_IN_MEMORY)), count: 0 }
    }
}

fn explain(error: io::Error) -> io::Error {
    io::Error::other(format!("cannot keep the messages for --tail in {}: {error}", std::env::temp_dir().display()))
}
