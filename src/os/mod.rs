//! What needs the operating system directly. All `unsafe` code of the crate is in this folder.

pub(crate) mod host;
pub(crate) mod stdio;
pub(crate) mod thread;
