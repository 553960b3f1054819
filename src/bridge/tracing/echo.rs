//! With its `log-always` feature, tracing repeats each event, and each step of a span, to the `log` facade. Such an
//! echo is known by its place in the source, which is that of a call site of tracing.

use std::collections::BTreeSet;
use std::sync::{PoisonError, RwLock};

use tracing_core::{Metadata, dispatcher};

use super::layer::Bridge;

/// Lines and files. The program's text bounds it.
static SITES: RwLock<BTreeSet<(u32, &'static str)>> = RwLock::new(BTreeSet::new());

pub(super) fn remember(site: &'static Metadata<'static>) {
    if let Some((line, file)) = site.line().zip(site.file()).filter(|(line, file)| !is_site(file, *line)) {
        SITES.write().unwrap_or_else(PoisonError::into_inner).insert((line, file));
    }
}

pub(super) fn is_site(file: &str, line: u32) -> bool {
    SITES.read().unwrap_or_else(PoisonError::into_inner).contains(&(line, file))
}

/// Whether `record` repeats what this thread's subscriber gives to our layer.
#[inline]
pub(in crate::bridge) fn is_echo(record: &log::Record<'_>) -> bool {
    // The macros of `log` mark the file as static and tracing does not, which spares most records the look-up.
    record.file_static().is_none()
        && record.file().zip(record.line()).is_some_and(|(file, line)| is_site(file, line))
        && dispatcher::get_default(|subscriber| subscriber.is::<Bridge>())
}
