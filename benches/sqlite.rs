//! How fast SQLite logs are written and searched, and how much memory `logconf view` takes.
//!
//! `cargo bench --features cli --bench sqlite [-- MESSAGES]`. The default of 5 million needs 4 GB in `target/tmp`.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use logconf::collection::{Collection, Filter, Position};
use logconf::{Handle, Level, Writer};

const PAGE: usize = 100;
const WORDS: [&str; 8] = ["accepted", "shipped", "returned", "reserved", "invoiced", "packed", "delayed", "paid"];

fn main() -> Result<()> {
    let count = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(5_000_000);
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = folder.path();
    let handle = logconf::builder().path(folder.join("bench.logconf")).init()?;

    println!("Writing, from the first call until all is flushed (goal for Recording: 200,000 a second)");
    for (name, keys, count) in [
        ("robust.sqlite", "Purpose = Recording\nWriteMode = Robust", count / 2),
        ("fast.sqlite", "Purpose = Recording\nWriteMode = Fast", count / 2),
        ("analysis.sqlite", "Purpose = Analysis\nWriteMode = Fast", count),
    ] {
        let took = record(&handle, folder, &format!("[Stage:Sqlite]\nPath = {name}\n{keys}"), count)?;
        ensure!(Collection::open_read_only(folder.join(name))?.count()? == count, "messages are missing in {name}");
        let (rate, bytes) = (count as f64 / took.as_secs_f64(), fs::metadata(folder.join(name))?.len() / count);
        println!("  {:44}{rate:9.0} a second, {bytes} bytes each, {count} messages", keys.replace('\n', ", "));
    }

    println!("First {PAGE} matches among {count} messages, with opening the Analysis file (goal: 100 ms)");
    search(&folder.join("analysis.sqlite"), count)?;

    println!("Peak memory of logconf view (goal: 64 MB)");
    let rotating = "[Stage:File]\nPath = json/shop.json\nFormat = Json\nMaxSize = 1 MB";
    record(&handle, folder, rotating, count / 5)?;
    write_extremes(&folder.join("extremes.json"))?;
    let rotated = fs::read_dir(folder.join("json"))?.map(|entry| Ok(format!("json/{}", entry?.file_name().display())));
    let rotated = rotated.collect::<io::Result<Vec<_>>>()?;
    let (rotated, label) = (rotated.join(" "), format!("({} JSON files)", rotated.len()));
    for arguments in [
        "analysis.sqlite --grep deadlock --tail 100",
        "analysis.sqlite",
        "analysis.sqlite --summary",
        "fast.sqlite --tail 1000000",
        &format!("robust.sqlite {rotated} --json"),
        "extremes.json",
        "extremes.json --summary",
    ] {
        let (peak, took) = view(folder, arguments)?;
        let peak = peak.map_or("unknown".to_owned(), |bytes| format!("{:.1} MB", bytes as f64 / 1e6));
        println!("  {:44}{peak:>9} in {:.2} s", arguments.replace(&rotated, &label), took.as_secs_f64());
    }
    Ok(())
}

/// Logs `count` messages with two fields each, from 50 writers, to the stage in `section`.
fn record(handle: &Handle, folder: &Path, section: &str, count: u64) -> Result<Duration> {
    let configure = |section: &str| -> Result<()> {
        let own = "[Stage:Own]\nType = File\nPath = own.log\nName = logconf";
        fs::write(folder.join("bench.logconf"), format!("[LogWriter]\nLevel = All\n{own}\n{section}\n"))?;
        Ok(handle.reload().map(drop)?)
    };
    configure(&format!("{section}\nName = shop*\nShutdownTimeout = 10m"))?;
    let writers: Vec<_> = (0..50).map(|number| Writer::get(&format!("shop::part{number}"))).collect();
    let (rare, mut random) = (Writer::get("shop::audit"), fastrand::Rng::with_seed(1));
    let start = Instant::now();
    for number in 1..=count {
        let (writer, word) = (&writers[random.usize(..writers.len())], WORDS[random.usize(..WORDS.len())]);
        let (order, customer) = (random.u32(..), random.u32(..100_000));
        match number {
            _ if number % 50_000 == 0 => logconf::error!(writer: rare, order = order; "deadlock over order {order}"),
            _ => logconf::log!(
                writer: writer, if number % 100 == 0 { Level::WARNING } else { Level::DEBUG },
                order = order, state = word; "order {order} of customer {customer} was {word}"
            ),
        }
    }
    handle.flush()?;
    let took = start.elapsed();
    configure("")?;
    Ok(took)
}

fn search(path: &Path, count: u64) -> Result<()> {
    let all = Filter::new;
    let middle = Collection::open_read_only(path)?.after(Position::new(count / 2), &all()).next();
    let middle = middle.context("the file is empty")??;
    let (time, order) = (middle.record().timestamp(), middle.record().field("order").context("no field")?);
    for (name, filter) in [
        ("time: a second in the middle", all().since(time).until(time + Duration::from_secs(1))),
        ("level: 1 in 100", all().at_least(Level::WARNING)),
        ("level: 1 in 50,000", all().at_least(Level::ERROR)),
        ("writer: 1 in 5", all().writer("shop::part1*".parse()?)),
        ("writer: 1 in 50,000", all().writer("shop::audit".parse()?)),
        ("word: 1 in 8", all().text("shipped")),
        ("word: 1 in 50,000", all().text("deadlock")),
        ("word: one order's number", all().text(&order.to_string())),
        ("word: absent", all().text("unicorn")),
        ("time, level, writer and word", all().since(time).exactly(Level::WARNING).writer("*7".parse()?).text("paid")),
    ] {
        let page = |is_forward: bool| -> Result<(usize, f64)> {
            let start = Instant::now();
            let log = Collection::open_read_only(path)?;
            let matches =
                if is_forward { log.after(Position::START, &filter) } else { log.before(Position::END, &filter) };
            let found = matches.take(PAGE).collect::<Result<Vec<_>, _>>()?;
            Ok((found.len(), start.elapsed().as_secs_f64() * 1000.0))
        };
        let ((found, oldest), (_, newest)) = (page(true)?, page(false)?);
        println!("  {name:44}{oldest:6.1} ms oldest first, {newest:6.1} ms newest first, {found} found");
    }
    Ok(())
}

/// Messages of the greatest length, a line of 100 MB, and writers without end.
fn write_extremes(path: &Path) -> io::Result<()> {
    let mut file = io::BufWriter::new(fs::File::create(path)?);
    let (time, longest) = (r#""Timestamp":"2027-03-01T18:00:00Z""#, "\\u0001".repeat(1 << 20));
    (0..10).try_for_each(|_| writeln!(file, r#"{{{time},"Text":"{longest}"}}"#))?;
    (0..100).try_for_each(|_| file.write_all(&vec![0xff; 1_000_000]))?;
    (0..500_000).try_for_each(|number| write!(file, "\n{{{time},\"LogWriter\":\"w{number}\",\"Text\":\"\"}}"))?;
    file.flush()
}

/// The peak of the resident memory in bytes, where `/proc` tells it, and the time.
fn view(folder: &Path, arguments: &str) -> Result<(Option<u64>, Duration)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_logconf"));
    command.arg("view").args(arguments.split(' ')).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    let (start, mut process, mut peak) = (Instant::now(), command.spawn()?, None);
    while process.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", process.id())).unwrap_or_default();
        let kibibytes = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse().ok());
        peak = kibibytes.map(|count: u64| count * 1024).or(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    ensure!(process.wait()?.success(), "logconf view {arguments} failed");
    Ok((peak, start.elapsed()))
}
