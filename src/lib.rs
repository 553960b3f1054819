//! A logging runtime that is steered by an ini-style file beside the executable.

mod bridge;
mod clock;
pub mod collection;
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
mod runtime;
pub mod stage;
mod suggest;
mod sync;
pub mod testing;
mod watch;
mod writer;

pub use clock::monotonic_nanos;
pub use config::document::Config;
pub use config::rule::Rule;
pub use config::section::StageConfig;
pub use diagnostic::Diagnostic;
pub use error::Error;
pub use level::Level;
pub use record::{Record, RecordBuf, Value};
pub use runtime::{Builder, Handle, builder, fail_fast, init};
pub use writer::{Context, ContextGuard, InContext, ResultExt, Timer, Writer};

#[doc(hidden)]
pub mod __private {
    pub use crate::writer::site::*;
}

/// Check, explain and edit files outside the program that runs on them. The `logconf` command is built on this.
pub mod check {
    pub use crate::runtime::check::{Checker, Edit, Report};
}

/// Reads what another program prints into the log.
pub mod child {
    pub use crate::bridge::child::{Child, Relay, Stream};
}

/// Lets the file govern the events of `tracing`.
#[cfg(feature = "tracing")]
pub mod tracing {
    pub use crate::bridge::tracing::{install, layer};
    pub use crate::runtime::init_with_tracing as init;
}

/// What a running program is doing: its writers, its stages, and how the last edit went.
pub mod status {
    pub use crate::runtime::status::{EditStatus, StageStatus, Status, WriterStatus};
}

#[cfg(all(doctest, feature = "tracing"))]
#[doc = include_str!("../docs/ecosystem.md")]
struct EcosystemPage;

#[cfg(doctest)]
#[doc = include_str!("../docs/ci.md")]
struct CiPage;
