//! Finds, creates, replaces and watches the file, and hands out its settled bytes. Knows nothing of their meaning.

mod events;
mod file;
mod links;
mod settle;

pub(crate) use file::{Content, Lock, create, locate, read, replace};
pub(crate) use settle::{Armed, Notice, Watcher};
