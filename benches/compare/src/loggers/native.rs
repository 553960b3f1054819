//! The peers that have macros of their own.

use std::sync::{Arc, OnceLock};

use spdlog::sink::FileSink;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::prelude::*;
use tracing_subscriber::{EnvFilter, fmt, reload};

use super::{BUFFER, Logger, Setup, calls_of};

pub struct Spdlog;

/// Naming the logger in the call spares it the look-up of the default one.
static SPDLOG: OnceLock<spdlog::Logger> = OnceLock::new();

impl Logger for Spdlog {
    fn start(setup: &Setup<'_>) -> Self {
        let sink = FileSink::builder().path(setup.log()).capacity(BUFFER);
        let sink = if setup.is_json { sink.formatter(spdlog::formatter::JsonFormatter::new()) } else { sink };
        let logger = spdlog::Logger::builder().name(module_path!()).sink(Arc::new(sink.build().unwrap())).build();
        SPDLOG.get_or_init(|| logger.unwrap());
        Self
    }

    #[inline(always)]
    fn order(number: u64, price: f64, customer: &str) {
        spdlog::warn!(logger: SPDLOG.wait(), "order {} filled at {} for {}", number, price, customer);
    }

    fn finish(self) {
        SPDLOG.wait().flush();
    }
}

pub struct Tracing(WorkerGuard);

impl Logger for Tracing {
    fn start(setup: &Setup<'_>) -> Self {
        let (writer, guard) = NonBlockingBuilder::default().lossy(false).finish(setup.buffered_log());
        let (filter, _handle) = reload::Layer::new(EnvFilter::new(setup.directives()));
        let (registry, layer) =
            (tracing_subscriber::registry().with(filter), fmt::layer().with_ansi(false).with_writer(writer));
        match setup.is_json {
            true => tracing::subscriber::set_global_default(registry.with(layer.json())).unwrap(),
            false => tracing::subscriber::set_global_default(registry.with(layer)).unwrap(),
        }
        Self(guard)
    }

    calls_of!(tracing);

    fn finish(self) {
        drop(self.0);
    }
}

pub struct Ticklog(ticklog::Guard);

impl Logger for Ticklog {
    fn start(setup: &Setup<'_>) -> Self {
        let sink = ticklog::FileSink::new(setup.log()).unwrap();
        Self(ticklog::configure! { sink: sink, backpressure: ticklog::Backpressure::Block, }.unwrap())
    }

    #[inline(always)]
    fn order(number: u64, price: f64, customer: &str) {
        // `configure!` puts the macros that this one needs into the crate's root.
        use crate::*;
        ticklog::warn!("order {} filled at {} for {}", number, price, customer);
    }

    fn finish(self) {
        drop(self.0);
    }
}
