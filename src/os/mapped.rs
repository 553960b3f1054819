//! A file in memory: what is stored there survives the death of the process.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use memmap2::MmapRaw;

/// The bytes at the start of the file that are reached as words.
pub(crate) const HEADER: usize = 64;

/// The header, which any thread may update.
#[derive(Clone)]
pub(crate) struct Words(Arc<MmapRaw>);

/// All after the header. There is only one of these for a mapping.
pub(crate) struct Bytes(Arc<MmapRaw>);

/// The file must not be shortened while it is mapped.
pub(crate) fn map(file: &File) -> io::Result<(Words, Bytes)> {
    let mapping = Arc::new(MmapRaw::map_raw(file)?);
    if mapping.len() < HEADER {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok((Words(Arc::clone(&mapping)), Bytes(mapping)))
}

impl Words {
    #[inline]
    pub fn get<const INDEX: usize>(&self) -> &AtomicU64 {
        const { assert!(INDEX < HEADER / size_of::<u64>()) };
        // SAFETY: the mapping is page-aligned, lives as long as `self`, and is at least `HEADER` bytes long. This
        // process reaches those bytes only through such atomics.
        unsafe { AtomicU64::from_ptr(self.0.as_mut_ptr().cast::<u64>().add(INDEX)) }
    }
}

impl Bytes {
    /// Does nothing if `bytes` would not fit there.
    #[inline]
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        if offset.checked_add(bytes.len()).is_some_and(|end| end <= self.0.len() - HEADER) {
            // SAFETY: the range was just checked, `&mut self` is the only way to it, and `bytes` cannot lie in the
            // mapping, since no reference into it is ever given out.
            unsafe { self.0.as_mut_ptr().add(HEADER + offset).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        }
    }
}
