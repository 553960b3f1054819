//! Help for an application's own tests.

mod capture;
mod default_file;
mod difference;

pub use capture::{Capture, capture};
pub use default_file::assert_default_file;
