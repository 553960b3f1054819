//! A reload is one switch, for all writers and stages.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use logconf::{Level, Writer};

use crate::Program;
use crate::common::isolated;

const WRITERS: usize = 200;
const RELOADS: usize = 300;

/// Runs `step` on three threads for as long as `reload` takes for all its rounds.
fn race<S: FnMut()>(reload: impl Fn(usize), make_step: impl Fn(usize) -> S + Sync) {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for thread in 0..3 {
            let (is_done, make_step) = (&is_done, &make_step);
            scope.spawn(move || {
                let mut step = make_step(thread);
                while !is_done.load(Ordering::Relaxed) {
                    step();
                }
            });
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (1..=RELOADS).for_each(reload)));
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

fn writers() -> Vec<Writer> {
    (0..WRITERS).map(|number| Writer::get(&format!("{}{number}", ["even", "odd"][number % 2]))).collect()
}

/// In even rounds the even writers have Debug, and in odd rounds the odd ones. All always have Notice.
fn file(round: usize) -> String {
    let (loud, quiet) = if round.is_multiple_of(2) { ("even", "odd") } else { ("odd", "even") };
    format!(
        "[Settings]; Field.round = {round}; [Stage:Seen]; Name = {loud}*; Name = witness; \
         [LogWriter]; Name = {loud}*; Level = Debug; [LogWriter]; Name = {quiet}*; [LogWriter]"
    )
}

#[test]
fn no_thread_sees_a_mix_or_the_old_rules_after_the_new() {
    isolated(|folder| {
        let (program, writers) = (Program::start(folder, &file(0)), writers());
        // Odd while a reload is under way.
        let (phase, overlaps) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let reload = |round| {
            phase.fetch_add(1, Ordering::SeqCst);
            program.edit(&file(round)).unwrap();
            phase.fetch_add(1, Ordering::SeqCst);
        };
        race(reload, |_| {
            || {
                let before = phase.load(Ordering::SeqCst);
                // For each answer, whether it is that of an odd round.
                let answers = writers.iter().enumerate().map(|(number, writer)| {
                    assert!(writer.enabled(Level::NOTICE), "a level that both files enable was off");
                    writer.enabled(Level::DEBUG) == (number % 2 == 1)
                });
                let answers: Vec<bool> = answers.collect();
                let after = phase.load(Ordering::SeqCst);
                let (oldest, newest) = (before / 2, after.div_ceil(2));
                let turns =
                    answers.iter().fold(oldest, |round, is_odd| round + usize::from(*is_odd != (round % 2 == 1)));
                assert!(turns <= newest, "the answers need round {turns}, but only {oldest} to {newest} were there");
                overlaps.fetch_add(newest - oldest, Ordering::Relaxed);
            }
        });
        assert!(overlaps.into_inner() > 0);
    });
}

#[test]
fn the_file_that_accepts_a_message_also_prepares_and_routes_it() {
    isolated(|folder| {
        let (program, writers) = (Program::start(folder, &file(0)), writers());
        let witness = Writer::get("witness");
        race(
            |round| program.edit(&file(round)).unwrap(),
            |thread| {
                let (writers, witness) = (&writers, &witness);
                move || {
                    writers[..4].iter().for_each(|writer| logconf::debug!(writer: writer, "{thread}"));
                    logconf::notice!(writer: witness, "{thread}");
                    std::thread::yield_now();
                }
            },
        );
        program.logger.flush().unwrap();
        let (records, mut last_round) = (program.seen.records(), 0);
        for record in records.iter().map(logconf::RecordBuf::as_record) {
            let round: usize = record.field("round").unwrap().to_string().parse().unwrap();
            assert!(round >= last_round, "round {round} came after {last_round}");
            assert!(!record.writer().starts_with(["odd", "even"][round % 2]), "{record:?}");
            last_round = round;
        }
        // The stage's filter follows the rules, so a message that it did not get was routed by another file.
        let accepted: u64 = program.logger.status().writers().iter().map(|writer| writer.messages()).sum();
        assert_eq!(records.len() as u64, accepted);
        assert!(last_round > 0);
    });
}
