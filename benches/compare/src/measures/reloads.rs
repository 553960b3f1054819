//! How long an edit takes.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, Instant};

use logconf::{Level, Writer};

use super::{milliseconds, percentile, resources};
use crate::Figures;
use crate::loggers::ours::start_on;

/// From the start of a save until `log` answers by the new level.
pub fn save_to_effect(logger: &str, folder: &Path) -> Figures {
    let ours = |level: &str| format!("[Stage:File]\nPath = out.log\n[LogWriter]\nLevel = {level}\n");
    match logger {
        "logconf" => {
            start_on(folder, &ours("error"));
            edits(41, |level| fs::write(folder.join("shop.logconf"), ours(level)).unwrap())
        }
        // A write through a mapping raises no event.
        "logconf, poll alone" => {
            start_on(folder, &ours("error"));
            let file = File::options().read(true).write(true).open(folder.join("shop.logconf")).unwrap();
            // SAFETY: nothing else changes the file.
            let mut mapped = unsafe { memmap2::MmapMut::map_mut(&file) }.unwrap();
            edits(7, |level| mapped.copy_from_slice(ours(level).as_bytes()))
        }
        _ => {
            let file = folder.join("spec.toml");
            let _handle = flexi_logger::Logger::try_with_str("error").unwrap().start_with_specfile(&file).unwrap();
            edits(7, |level| fs::write(&file, format!("global_level = '{level}'")).unwrap())
        }
    }
}

fn edits(count: u64, mut save: impl FnMut(&str)) -> Figures {
    let edit = |number: u64| {
        // Uneven, so that the edits fall on all phases of a poll.
        std::thread::sleep(Duration::from_millis(50 + number * 137 % 450));
        let (is_debug, start) = (number.is_multiple_of(2), Instant::now());
        save(if is_debug { "debug" } else { "error" });
        while log::log_enabled!(log::Level::Debug) != is_debug {
            assert!(start.elapsed() < Duration::from_secs(30), "the edit had no effect");
            std::thread::sleep(Duration::from_micros(100));
        }
        start.elapsed().as_secs_f64() * 1e3
    };
    let mut times: Vec<f64> = (0..count).map(edit).collect();
    vec![("median ms", percentile(&mut times, 50)), ("longest ms", percentile(&mut times, 100))]
}

/// Every rule changes its level. Of ten, one is a regular expression, one is exact, and one starts with a wildcard.
pub fn at_scale(folder: &Path, rules: usize, writers: usize) -> Figures {
    let file = |level: &str| {
        let name = |number: usize| match number % 10 {
            0 => format!("^shop::m{number}::w\\d+$"),
            1 => format!("=shop::m{number}::w{number}"),
            2 => format!("*::m{number}::*"),
            _ => format!("shop::m{number}::*"),
        };
        let rules: String =
            (1..rules).map(|number| format!("[LogWriter]\nName = {}\nLevel = {level}\n", name(number))).collect();
        format!("{rules}[LogWriter]\n[Stage:File]\nPath = out.log\n")
    };
    let before = resources::peak_megabytes();
    let logger = start_on(folder, &file("Error"));
    // Half of them match no rule but the last.
    let writers: Vec<_> =
        (0..writers).map(|number| Writer::get(&format!("shop::m{}::w{number}", number % (2 * rules)))).collect();
    fs::write(folder.join("shop.logconf"), file("Debug")).unwrap();
    let elapsed = milliseconds(|| logger.reload().unwrap());
    assert!(writers[1..11].iter().all(|writer| writer.enabled(Level::DEBUG)));
    vec![("ms", elapsed), ("MB", resources::peak_megabytes() - before)]
}
