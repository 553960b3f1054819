//! Eight threads log through edits of every style, rotation and a failing stage. Each message is accounted for.
#![cfg(target_os = "linux")]

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use common::{isolated, read, save, wait_until};
use logconf::stage::{Stage, StageError};
use logconf::{Handle, Record, Writer};

const THREADS: usize = 8;

/// Fails in every way that a stage can.
struct Flaky(u64);

impl Stage for Flaky {
    fn write(&mut self, records: &[Record<'_>]) -> Result<(), StageError> {
        self.0 += 1;
        match self.0 % 50 {
            10 => Err(StageError::transient("busy")),
            20 => Err(StageError::permanent("malformed").only((0..records.len()).step_by(2))),
            30 => panic!("out of order"),
            40 => {
                std::thread::sleep(Duration::from_millis(300));
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// Every round reopens the main stage, and some add a stage, a crash buffer or redaction.
fn text(round: usize) -> String {
    let every = |period: usize, lines: &'static str| if round.is_multiple_of(period) { lines } else { "" };
    format!(
        "[Settings]\nField.round = {round}\n{}{}\
         [LogWriter]\nName = noise*\nLevel = {}\nRateLimit = 500/s\nBacklog = Trace\n[LogWriter]\n\
         [Stage:File]\nPath = counted/out.log\nName = counted\nTemplate = {{text}}\nMaxSize = {}\n\
         [Stage:Flaky]\nName = counted\nWhenFull = Drop\nQueueSize = 2000\n\
         [Stage:Rest]\nType = File\nPath = rest.log\nName = noise*\nName = logconf\nMaxSize = 1 MB\nMaxFiles = 2\n{}",
        every(3, "CrashBuffer = 1 MiB\n"),
        every(4, "Redact = secret\\w+\n"),
        ["Debug", "Error"][round % 2],
        1_000_000 + round,
        every(5, "[Stage:Extra]\nType = File\nPath = extra.json\nFormat = Json\nMaxSize = 1 MB\nMaxFiles = 1\n"),
    )
}

/// Saves a new file in one of the ways that people and tools do, and waits until it is in force.
fn edit(logger: &Handle, file: &Path, round: usize) {
    let text = text(round);
    let refuse = |bytes: &[u8]| {
        save(file, bytes);
        wait_until("the broken file is refused", || !logger.status().last_edit().is_applied());
    };
    match round % 11 {
        0 => refuse(text.replace("Backlog = Trace", "Backlog = Tarce").as_bytes()),
        3 => refuse(b""),
        6 => refuse(format!("{text}[Stage:Nowhere]\nType = File\nPath = rest.log/inside\n").as_bytes()),
        9 => refuse(&[0xff, 0, 7, 0xfe, 0x80]),
        _ => {}
    }
    match round % 7 {
        0 => save(file, &text),
        1 => fs::write(file, &text).unwrap(),
        2 => fs::remove_file(file).and_then(|()| fs::write(file, &text)).unwrap(),
        3 => {
            let (mut open, (first, second)) = (fs::File::create(file).unwrap(), text.split_at(text.len() / 3));
            open.write_all(first.as_bytes()).unwrap();
            std::thread::sleep(Duration::from_millis(50));
            open.write_all(second.as_bytes()).unwrap();
        }
        4 => {
            let (target, link) = (file.with_file_name(format!("data{}", round % 2)), file.with_extension("link"));
            fs::write(&target, &text).and_then(|()| std::os::unix::fs::symlink(target, &link)).unwrap();
            fs::rename(link, file).unwrap();
        }
        5 => save(file, text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
        _ => {
            save(file, &text);
            logger.reload().unwrap();
        }
    }
    wait_until("the edit is in force", || logger.config().to_string().contains(&format!("Field.round = {round}\n")));
}

/// Reads the files that were rotated, in their order, and deletes them. Each thread's numbers must count up.
struct Audit {
    folder: PathBuf,
    next: [u64; THREADS],
    files: usize,
}

impl Audit {
    fn take_rotated(&mut self) {
        let paths = self.folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let mut rotated: Vec<_> = paths.filter(|path| !path.ends_with("out.log")).collect();
        rotated.sort_by_cached_key(|path| (path.metadata().unwrap().modified().unwrap(), path.clone()));
        rotated.iter().for_each(|path| self.take(path));
    }

    fn take(&mut self, path: &Path) {
        for line in read(path).lines() {
            let mut numbers = line.split(' ').map(|number| number.parse::<u64>().expect(line));
            let (thread, number) = (numbers.next().unwrap() as usize, numbers.next().unwrap());
            assert_eq!(number, self.next[thread], "thread {thread} in {}", path.display());
            self.next[thread] += 1;
        }
        fs::remove_file(path).unwrap();
        self.files += 1;
    }
}

/// Counts the bytes that are allocated, which tells a leak from memory that the allocator merely keeps.
struct Counting(AtomicUsize);

#[global_allocator]
static HEAP: Counting = Counting(AtomicUsize::new(0));

// SAFETY: each call goes to the system's allocator as it came.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Kibibytes allocated and resident, threads and open files.
type Resources = [u64; 4];

fn resources() -> Resources {
    let status = read("/proc/self/status");
    let figure = |key| status.split(key).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
    [
        HEAP.0.load(Ordering::Relaxed) as u64 >> 10,
        figure("VmRSS:"),
        figure("Threads:"),
        fs::read_dir("/proc/self/fd").unwrap().count() as u64,
    ]
}

fn log_until(is_done: &AtomicBool, thread: usize) -> u64 {
    let (counted, mut number) = (Writer::get("counted"), 0);
    while !is_done.load(Ordering::Relaxed) {
        for _ in 0..100 {
            logconf::notice!(writer: counted, thread; "{thread} {number}");
            number += 1;
        }
        // A name that never comes again.
        let noise = Writer::get(&format!("noise::{thread}::{number}"));
        logconf::debug!(writer: noise, "secret{number}");
        log::error!(target: "noise::library", "it failed");
        std::thread::sleep(Duration::from_millis(5));
    }
    number
}

/// Gives the resources after each round.
fn soak(folder: &Path, mut goes_on: impl FnMut(usize) -> bool) -> Vec<Resources> {
    let (file, is_done) = (folder.join("shop.logconf"), AtomicBool::new(false));
    save(&file, text(0));
    let logger = logconf::builder().path(&file).strict(true).stage("Flaky", Flaky(0)).init().unwrap();
    let (mut audit, mut samples) = (Audit { folder: folder.join("counted"), next: [0; THREADS], files: 0 }, Vec::new());
    let sent: Vec<u64> = std::thread::scope(|scope| {
        let is_done = &is_done;
        let threads: Vec<_> = (0..THREADS).map(|thread| scope.spawn(move || log_until(is_done, thread))).collect();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            for round in (1..).take_while(|round| goes_on(*round)) {
                edit(&logger, &file, round);
                std::thread::sleep(Duration::from_millis(100));
                audit.take_rotated();
                samples.push(resources());
            }
        }));
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    wait_until("all is delivered", || logger.flush().is_ok());
    let flaky = logger.status().stages().iter().find(|stage| stage.name() == "Flaky").unwrap().clone();
    logger.shutdown().unwrap();
    audit.take_rotated();
    audit.take(&folder.join("counted/out.log"));
    let total: u64 = sent.iter().sum();
    assert_eq!(audit.next[..], sent);
    assert!(flaky.dropped() > 0 && flaky.written() + flaky.dropped() == total, "{flaky:?} of {total}");
    println!("{total} messages in {} files through {} edits; {flaky:?}", audit.files, samples.len());
    samples
}

#[test]
fn forty_edits() {
    isolated(|folder| assert_eq!(soak(folder, |round| round <= 40).len(), 40));
}

#[test]
#[ignore = "takes ten minutes"]
fn ten_minutes() {
    let (folder, start) = (tempfile::tempdir().unwrap(), Instant::now());
    let samples = soak(folder.path(), |_| start.elapsed() < Duration::from_secs(600));
    let mut grown = Vec::new();
    for (index, (what, slack)) in
        [("KiB allocated", 4096), ("KiB resident", 4096), ("threads", 1), ("open files", 2)].into_iter().enumerate()
    {
        let median = |fifth: &[Resources]| {
            let mut values: Vec<u64> = fifth.iter().map(|sample| sample[index]).collect();
            *values.select_nth_unstable(fifth.len() / 2).1
        };
        let medians: Vec<u64> = samples.chunks_exact(samples.len() / 5).map(median).collect();
        println!("{what}, the median of each fifth: {medians:?}");
        // In the first fifth, the registry of writers is still filling. Its sweeps move the medians by 3 MiB.
        grown.extend((medians[4] > medians[1] + slack).then_some(what));
    }
    assert!(grown.is_empty(), "these grew: {grown:?}");
}
