//! Help for an application's own tests.

mod capture;

pub use capture::{Capture, capture};
