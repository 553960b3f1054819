//! The peers that stand behind the `log` facade.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::{Arc, Mutex};

use flexi_logger::{DeferredNow, FileSpec, LoggerHandle, WriteMode};
use log4rs::config::{Appender, Root};
use log4rs::encode::Encode;
use log4rs::encode::json::JsonEncoder;
use log4rs::encode::pattern::PatternEncoder;
use log4rs::encode::writer::simple::SimpleWriter;

use super::{BUFFER, Logger, Setup, calls_of};

pub struct Flexi(LoggerHandle);

fn flexi_line(out: &mut dyn Write, now: &mut DeferredNow, record: &log::Record<'_>) -> io::Result<()> {
    write!(out, "{} {} {} {}", now.format_rfc3339(), record.level(), record.target(), record.args())
}

impl Logger for Flexi {
    fn start(setup: &Setup<'_>) -> Self {
        let logger = flexi_logger::Logger::try_with_str(setup.directives())
            .unwrap()
            .log_to_file(FileSpec::try_from(setup.log()).unwrap())
            .write_mode(WriteMode::BufferDontFlushWith(BUFFER))
            .format(if setup.is_json { flexi_logger::json_format } else { flexi_line })
            .use_utc();
        Self(logger.start().unwrap())
    }

    calls_of!(log);

    fn finish(self) {
        self.0.flush();
    }
}

pub struct Log4rs;

/// log4rs's own file appender flushes after each record, which would be no fair match.
#[derive(Debug)]
struct Buffered(Mutex<SimpleWriter<BufWriter<File>>>, Box<dyn Encode>);

impl log::Log for Buffered {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        self.1.encode(&mut *self.0.lock().unwrap(), record).unwrap();
    }

    fn flush(&self) {
        self.0.lock().unwrap().flush().unwrap();
    }
}

impl Logger for Log4rs {
    fn start(setup: &Setup<'_>) -> Self {
        let encoder: Box<dyn Encode> = match setup.is_json {
            true => Box::new(JsonEncoder::new()),
            false => Box::new(PatternEncoder::new("{d(%+)(utc)} {l} {t} {m}{n}")),
        };
        let appender = Buffered(Mutex::new(SimpleWriter(setup.buffered_log())), encoder);
        let config = log4rs::Config::builder()
            .appender(Appender::builder().build("file", Box::new(appender)))
            .loggers(setup.rules().map(|(name, level)| log4rs::config::Logger::builder().build(name, level)))
            .build(Root::builder().appender("file").build(log::LevelFilter::Warn));
        log4rs::init_config(config.unwrap()).unwrap();
        Self
    }

    calls_of!(log);

    fn finish(self) {
        log::logger().flush();
    }
}

/// env_logger too flushes after each record, so this ignores flushes until the end.
#[derive(Clone)]
pub struct EnvLogger(Arc<Mutex<BufWriter<File>>>);

impl Write for EnvLogger {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Logger for EnvLogger {
    fn start(setup: &Setup<'_>) -> Self {
        let log = Self(Arc::new(Mutex::new(setup.buffered_log())));
        let target = env_logger::Target::Pipe(Box::new(log.clone()));
        env_logger::Builder::new().parse_filters(&setup.directives()).format_timestamp_micros().target(target).init();
        log
    }

    calls_of!(log);

    fn finish(self) {
        self.0.lock().unwrap().flush().unwrap();
    }
}
