//! Ties the rest together: starts it, applies edits, looks after it, and ends it.

mod answer;
mod builder;
pub(crate) mod check;
mod code_stage;
mod control;
#[cfg(unix)]
mod fork;
mod handle;
mod hooks;
mod housekeeper;
mod loader;
mod recovery;
mod setup;
mod start;
pub(crate) mod status;

use std::sync::{Arc, Mutex};

use arc_swap::{ArcSwap, ArcSwapOption};
pub use builder::Builder;
pub use handle::Handle;
pub use hooks::fail_fast;

use crate::config::Plan;
use crate::record::Origin;
use crate::watch::Watcher;
use crate::writer::Preparation;
use crate::writer::registry::Decider;
use crate::writer::snapshot::Lasting;

/// There from `init` on, also after `shutdown`. The child of a `fork` puts a new one here.
static RUNTIME: ArcSwapOption<Runtime> = ArcSwapOption::const_empty();

struct Runtime {
    setup: Arc<setup::Setup>,
    lasting: Arc<Lasting>,
    /// Held for the whole of each change of configuration.
    control: Mutex<control::Control>,
    /// Read without a lock, so that a slow edit does not hold up the status, and a `fork` finds it whole.
    in_force: ArcSwap<InForce>,
    last_edit: ArcSwap<status::EditStatus>,
    watcher: Mutex<Option<Watcher>>,
    housekeeper: housekeeper::Housekeeper,
    /// Whether that has begun. Locked while it lasts.
    shutdown: Mutex<bool>,
}

#[derive(Clone)]
struct InForce {
    plan: Arc<Plan>,
    /// The rules from `RUST_LOG`, and then the plan's.
    decider: Arc<Decider>,
    preparation: Arc<Preparation>,
    this_process: Arc<Origin>,
    has_crash_buffer: bool,
}

/// Starts logging as `<name of the executable>.logconf` says, which is created beside the executable if it is not
/// there. There is no guard to hold: what is queued is written when the program exits.
///
/// This is `builder().init()`.
///
/// # Errors
/// If logconf was started before. A file that is invalid or cannot be created is no error: the program runs on the
/// defaults, and the log says why.
pub fn init() -> Result<Handle, crate::Error> {
    builder().init()
}

/// Starts logging as [`logconf::init`](crate::init) does, and makes logconf the global subscriber of `tracing`.
///
/// ```no_run
/// logconf::tracing::init()?;
/// tracing::warn!(free_mb = 12, "the disk is nearly full");
/// # Ok::<(), logconf::Error>(())
/// ```
///
/// # Errors
/// If logconf was started before, or `tracing` has another global subscriber.
#[cfg(feature = "tracing")]
pub fn init_with_tracing() -> Result<Handle, crate::Error> {
    crate::bridge::tracing::install().and_then(|()| init())
}

/// Sets logconf up with more than the defaults.
pub fn builder() -> Builder {
    Builder::default()
}
