//! Whom the rule of a `logconf set` has reached.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::{Duration, Instant};

use logconf::Rule;
use logconf::check::Edit;
use logconf::config::Threshold;
use logconf::status::{Status, WriterStatus};

use crate::answers::{POLL, label_of};
use crate::editing::Target;
use crate::near;
use crate::output::{Output, Tone, counted};

const MOST_NAMED: usize = 5;

pub fn print(
    out: &mut Output,
    edit: &Edit,
    (rule, level): (&Rule, Threshold),
    target: &Target,
    applied: &[Status],
) -> io::Result<()> {
    let processes = await_writers(edit, rule, target, applied);
    print_writers(out, rule, target, &processes)?;
    warn_if_no_stage_takes(out, level, edit, reached_by(rule, &processes))
}

fn reached_by<'a>(rule: &Rule, processes: &'a [Status]) -> impl Iterator<Item = &'a WriterStatus> {
    let writers = processes.iter().flat_map(Status::writers);
    writers.filter(|writer| {
        rule.matches_name(writer.name()) && rule.matches_tags(writer.tags().iter().map(String::as_str))
    })
}

/// `log` hides a library's calls until some rule enables their level, so its writers may show only after the edit.
fn await_writers(edit: &Edit, rule: &Rule, target: &Target, applied: &[Status]) -> Vec<Status> {
    /// A process refreshes its status once a second.
    const LONGEST: Duration = Duration::from_millis(1300);
    let (started, mut processes) = (Instant::now(), applied.to_vec());
    while reached_by(rule, &processes).next().is_none() && started.elapsed() < LONGEST.min(target.wait) {
        std::thread::sleep(POLL);
        let running = edit.report().running().unwrap_or_default();
        for process in &mut processes {
            running.iter().find(|now| now.process_id() == process.process_id()).inspect(|now| process.clone_from(now));
        }
    }
    processes
}

fn warn_if_no_stage_takes<'a>(
    out: &mut Output,
    level: Threshold,
    edit: &Edit,
    writers: impl Iterator<Item = &'a WriterStatus>,
) -> io::Result<()> {
    let (Threshold::AtLeast(level), mut writers) = (level, writers.peekable()) else { return Ok(()) };
    let goes_nowhere = |writer: &WriterStatus| {
        let tags: Vec<_> = writer.tags().iter().map(String::as_str).collect();
        edit.report().stages_reached(level, writer.name(), &tags).is_empty()
    };
    if writers.peek().is_some() && writers.all(goes_nowhere) {
        out.remark(
            Tone::Doubtful,
            format_args!("no stage takes {level} from these writers; see the stages' own filters"),
        )?;
    }
    Ok(())
}

/// Says which live writers the rule has reached, and which it may have been meant for.
fn print_writers(out: &mut Output, rule: &Rule, target: &Target, processes: &[Status]) -> io::Result<()> {
    let writers = || processes.iter().flat_map(Status::writers);
    let mut by_rule: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
    for writer in reached_by(rule, processes) {
        by_rule.entry(writer.rule().unwrap_or("none")).or_default().insert(label_of(writer));
    }
    let (named, missed): (BTreeSet<_>, BTreeSet<_>) =
        writers().map(WriterStatus::name).partition(|name| rule.matches_name(name));
    if by_rule.is_empty() {
        let tags: BTreeSet<_> =
            writers().filter(|writer| named.contains(writer.name())).flat_map(WriterStatus::tags).collect();
        let nearest = near::nearest(&target.pattern, &missed);
        let help = match (named.is_empty(), tags.is_empty()) {
            (true, _) if nearest.is_empty() => "logconf status lists them".to_owned(),
            (true, _) if nearest.len() == 1 => format!("the nearest name is {}", listed(nearest)),
            (true, _) => format!("the nearest names are {}", listed(nearest)),
            (false, true) => "those of that name carry no tag".to_owned(),
            (false, false) => format!("those of that name carry the tags {}", listed(tags)),
        };
        return out.remark(Tone::Doubtful, format_args!("{} matches no live writer; {help}", target.subject()));
    }
    if let Some(reached) = by_rule.remove(rule.to_string().as_str()) {
        out.line(format_args!("it decides for {}: {}", counted(reached.len(), "writer"), listed(reached)))?;
    }
    for (other, names) in by_rule {
        let is_in_rust_log = processes.iter().flat_map(Status::rust_log_rules).any(|rule| rule == other);
        let origin = if is_in_rust_log { ", from RUST_LOG" } else { "" };
        out.remark(Tone::Strong, format_args!("another rule ({other}{origin}) decides for {}", listed(names)))?;
    }
    match target.pattern.strip_suffix("::*").filter(|parent| missed.contains(parent)) {
        Some(parent) => {
            out.remark(Tone::Doubtful, format_args!("it misses {parent} itself, which '{parent}*' would match"))
        }
        None => Ok(()),
    }
}

fn listed(names: impl IntoIterator<Item = impl ToString>) -> String {
    let mut names = names.into_iter().map(|name| name.to_string());
    let first = names.by_ref().take(MOST_NAMED).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}
