//! A logging runtime that is steered by an ini-style file beside the executable.

mod clock;
pub mod config;
mod contain;
mod diagnostic;
mod error;
mod escape;
mod format;
mod level;
mod os;
mod pipeline;
mod record;
pub mod stage;
mod suggest;
mod sync;

pub use clock::monotonic_nanos;
pub use config::document::Config;
pub use config::rule::Rule;
pub use config::section::StageConfig;
pub use diagnostic::Diagnostic;
pub use error::Error;
pub use level::Level;
pub use record::{Record, RecordBuf, Value};
