//! What every kind of collection does alike.

use std::path::Path;

use logconf::Value;
use logconf::stage::Stage;

use crate::common::{PATIENCE, isolated, save, wait_until};
use crate::*;

macro_rules! suite {
    ($($test:ident),+ $(,)?) => {
        suite!(@kind memory, |_| Collection::in_memory(), $($test),+);
        #[cfg(feature = "sqlite")]
        suite!(@kind recording, |folder| open(folder, logconf::collection::Purpose::Recording), $($test),+);
        #[cfg(feature = "sqlite")]
        suite!(@kind analysis, |folder| open(folder, logconf::collection::Purpose::Analysis), $($test),+);
    };
    (@kind $kind:ident, $make:expr, $($test:ident),+) => {
        mod $kind {
            use super::*;

            const MAKE: fn(&Path) -> Collection = $make;

            $(#[test]
            fn $test() {
                let folder = tempfile::tempdir().unwrap();
                super::$test(MAKE(folder.path()));
            })+

            #[test]
            fn it_is_a_stage_whose_section_sets_its_limits() {
                isolated(|folder| super::it_is_a_stage_whose_section_sets_its_limits(MAKE(folder), folder));
            }
        }
    };
}

suite!(
    everything_in_a_record_is_kept,
    each_condition_selects,
    search_text_is_data,
    searches_go_both_ways_from_any_position,
    a_search_looks_no_further_than_it_must,
    pruning_and_clearing_keep_counts_and_selectors_true,
    new_messages_are_announced,
    a_stage_keeps_to_its_limits,
    random_searches_agree_with_a_plain_list,
);

#[cfg(feature = "sqlite")]
fn open(folder: &Path, purpose: logconf::collection::Purpose) -> Collection {
    use logconf::collection::{SqliteOptions, WriteMode};
    SqliteOptions::new().write_mode(WriteMode::Fast).purpose(purpose).open(folder.join("log.sqlite")).unwrap()
}

/// Records with every kind of content. The fixture of version 1 holds exactly these, so add none.
pub fn varied_records() -> Vec<RecordBuf> {
    let mut full = RecordBuf::new(Level::aspect("Sql"), "007", "one\ntwo\0 🦀 '; DROP TABLE records; --");
    full.set_timestamp(at(0) + Duration::from_nanos(123_456_700));
    full.set_tags(["tenant-7", "eu"]).unwrap();
    let numbers = [Value::Int(i128::MIN), Value::Float(2.0), Value::Float(0.1 + 0.2), Value::Float(f64::NAN)];
    let others = [Value::Float(f64::NEG_INFINITY), Value::Bool(true), Value::Null];
    let texts = ["007", "NaN", "{\"float\":\"NaN\"}", "\"\\\0"].map(Value::Text);
    numbers.into_iter().chain(others).chain(texts).for_each(|value| full.add_field("same \"key\"", value));
    let mut bare = RecordBuf::new(Level::EMERGENCY, "", "");
    bare.set_timestamp(UNIX_EPOCH - Duration::from_millis(1500));
    let mut records = vec![full, bare, message(1, "007")];
    for (record, number) in records.iter_mut().zip(0..) {
        record.set_process("1e3", "shopd", u32::MAX - number);
        record.set_monotonic_nanos(u64::MAX - u64::from(number));
    }
    records
}

fn everything_in_a_record_is_kept(log: Collection) {
    let records = [varied_records(), vec![message(2, "é".repeat(1 << 20))]].concat();
    append(&log, &records);
    let read: Vec<_> =
        log.after(Position::START, &Filter::new()).map(|entry| describe(entry.unwrap().record())).collect();
    assert!(read == records.iter().map(|record| describe(record.as_record())).collect::<Vec<_>>(), "{:?}", &read[..3]);
}

fn each_condition_selects(log: Collection) {
    let rows = [
        ("a", Level::ERROR, "shop::db", "tenant-7 eu", ("shop", "shopd", 1), Value::Int(7)),
        ("b", Level::WARNING, "shop::db::pool", "tenant-12", ("shop", "worker", 2), Value::Text("007")),
        ("c", Level::DEBUG, "shop::web", "", ("till", "worker", 3), Value::Text("7")),
        ("d", Level::TIMING, "hyper", "eu", ("till", "tilld", 3), Value::Float(2.0)),
    ];
    for ((text, level, writer, tags, (application, process, id), value), second) in rows.into_iter().zip(0..) {
        let mut record = RecordBuf::new(level, writer, text);
        record.set_timestamp(at(second));
        record.set_tags(tags.split_whitespace()).unwrap();
        record.set_process(application, process, id);
        record.add_field("n", value);
        record.add_field("late", second > 1);
        append(&log, &[record]);
    }
    let (all, pattern) = (Filter::new, |text: &str| text.parse().unwrap());
    let cases = [
        (all(), "abcd"),
        (all().since(at(1)).until(at(3)), "bc"),
        (all().since(at(3)).until(at(1)), ""),
        (all().at_least(Level::WARNING), "ab"),
        (all().exactly(Level::DEBUG).exactly(Level::aspect("timing")), "cd"),
        (all().writer(pattern("shop::db*")), "ab"),
        (all().writer(pattern("=shop::db")).writer(pattern("^h.*r$")), "ad"),
        (all().writer(pattern("nobody")), ""),
        (all().tag(pattern("eu")), "ad"),
        (all().tag(pattern("*")), "abd"),
        (all().tag(pattern("tenant-?")), "a"),
        (all().application_name(pattern("till")), "cd"),
        (all().process_name(pattern("w*")), "bc"),
        (all().process_id(3).process_id(1), "acd"),
        (all().field("n", 7), "ac"),
        (all().field("n", "007"), "b"),
        (all().field("n", 2), "d"),
        (all().field("n", "2.0").field("n", 7).field("late", true), "cd"),
        (all().field("absent", 7), ""),
        (all().text("B"), "b"),
        (all().tag(pattern("eu")).application_name(pattern("shop")), "a"),
    ];
    for (filter, expected) in cases {
        assert_eq!(texts(log.after(Position::START, &filter)).concat(), expected, "{filter:?}");
    }
}

fn search_text_is_data(log: Collection) {
    let lines = [
        "100% done",
        "100 done",
        "a_b_c",
        "axbxc",
        "say \"hi\" now",
        "it's",
        "cats OR dogs",
        "cats",
        "NEAR(x y)",
        "pre*",
        "prefix",
        "text:^col -neg",
        "back\\slash",
        "nul\0after",
        "GRÖẞE ΟΔΟΣ",
        "日本語のログ",
        "ᲐᲑᲒ",
    ];
    append(&log, &lines.map(|line| message(0, line)));
    let cases = [
        ("%", 0),
        ("0% d", 0),
        ("_", 2),
        ("a_b", 2),
        ("\"", 4),
        ("\"HI\"", 4),
        ("'", 5),
        ("cats OR", 6),
        ("near(", 8),
        ("pre*", 9),
        ("REFI", 10),
        ("text:^c", 11),
        (" -neg", 11),
        ("k\\s", 12),
        ("l\0a", 13),
        ("after", 13),
        ("größe", 14),
        ("οδος", 14),
        ("本語の", 15),
        ("აბგ", 16),
    ];
    for (text, line) in cases {
        assert_eq!(texts(log.after(Position::START, &Filter::new().text(text))), [lines[line]], "{text:?}");
    }
    assert_eq!(texts(log.after(Position::START, &Filter::new().text("dogs").text("cats"))), ["cats OR dogs"]);
    assert_eq!(texts(log.after(Position::START, &Filter::new().text(""))), lines);
}

fn searches_go_both_ways_from_any_position(log: Collection) {
    let hits = Filter::new().text("hit");
    assert!(log.after(Position::START, &hits).next().is_none() && log.before(Position::END, &hits).next().is_none());
    append(&log, &["hit 1", "miss", "hit 3", "miss", "hit 5"].map(|text| message(0, text)));
    assert_eq!(texts(log.after(Position::new(1), &hits)), ["hit 3", "hit 5"]);
    assert_eq!(texts(log.before(Position::new(4), &hits)), ["hit 3", "hit 1"]);
    assert_eq!(texts(log.before(Position::END, &hits)), ["hit 5", "hit 3", "hit 1"]);
    assert!(log.after(Position::END, &hits).next().is_none() && log.before(Position::START, &hits).next().is_none());
    log.prune_to_count(2).unwrap();
    assert_eq!(texts(log.after(Position::new(1), &hits)), ["hit 5"]);
}

fn a_search_looks_no_further_than_it_must(log: Collection) {
    let mut records = vec![message(0, "x"); 70_000];
    records[10] = message(0, "!");
    append(&log, &records);
    let mut matches = log.after(Position::START, &Filter::new().text("!"));
    assert_eq!(matches.next().unwrap().unwrap().position(), Position::new(11));
    assert!(matches.progress() < 0.001);
    assert!(!matches.prefetch() && (0.1..0.9).contains(&matches.progress()));
    assert!(matches.next().is_none() && matches.progress() == 1.0);
}

fn pruning_and_clearing_keep_counts_and_selectors_true(log: Collection) {
    let record = |(second, level, name): (u64, Level, &str)| {
        let mut record = RecordBuf::new(level, name, format_args!("from {name}"));
        record.set_timestamp(at(second));
        record.set_tags([name, "all"]).unwrap();
        record.set_process(&format!("{name}-app"), &format!("{name}-exe"), second as u32);
        record
    };
    append(&log, &[(5, Level::TIMING, "c"), (1, Level::DEBUG, "b"), (9, Level::ERROR, "a")].map(record));
    assert_eq!(log.selectors().unwrap().levels().collect::<Vec<_>>(), [Level::ERROR, Level::DEBUG, Level::TIMING]);
    assert_eq!((log.prune_before(at(5)).unwrap(), log.count().unwrap()), (1, 2));
    let present = log.selectors().unwrap();
    let names =
        present.writers().chain(present.tags()).chain(present.application_names()).chain(present.process_names());
    assert_eq!(names.collect::<Vec<_>>(), ["a", "c", "a", "all", "c", "a-app", "c-app", "a-exe", "c-exe"]);
    assert_eq!(present.process_ids().collect::<Vec<_>>(), [5, 9]);
    assert_eq!((log.prune_to_count(5).unwrap(), log.prune_to_count(1).unwrap()), (0, 1));
    assert_eq!(texts(log.after(Position::START, &Filter::new().text("from"))), ["from a"]);
    log.clear().unwrap();
    assert_eq!((log.count().unwrap(), log.selectors().unwrap()), (0, Default::default()));
    append(&log, &[message(0, "from later")]);
    let found: Vec<_> =
        log.after(Position::START, &Filter::new().text("from")).map(|it| it.unwrap().position()).collect();
    assert_eq!(found, [Position::new(4)]);
}

fn new_messages_are_announced(log: Collection) {
    append(&log, &[message(0, "old")]);
    let end = log.last_position().unwrap();
    let mut new = log.after(end, &Filter::new().writer("shop*".parse().unwrap()));
    assert!(!log.wait_for_new(end, Duration::from_millis(1)).unwrap() && new.next().is_none());
    std::thread::scope(|scope| {
        scope.spawn(|| append(&log, &[RecordBuf::new(Level::ERROR, "shop::unheard_of", "new")]));
        assert!(log.wait_for_new(end, PATIENCE).unwrap());
    });
    assert_eq!(texts(new), ["new"]);
}

fn a_stage_keeps_to_its_limits(log: Collection) {
    let mut stage = log.clone().with_maximum_message_count(3).with_maximum_message_age(Duration::from_secs(3600));
    let mut records = ["a", "b", "stale", "c"].map(|text| RecordBuf::new(Level::ERROR, "shop", text));
    records[2].set_timestamp(SystemTime::now() - Duration::from_secs(7200));
    stage.write(&records.each_ref().map(RecordBuf::as_record)).unwrap();
    assert_eq!(all_texts(&log), ["b", "stale", "c"]);
    stage.maintain().unwrap();
    assert_eq!(all_texts(&log), ["b", "c"]);
}

fn it_is_a_stage_whose_section_sets_its_limits(log: Collection, folder: &Path) {
    let path = folder.join("shop.logconf");
    save(&path, "[Stage:Recent]\nName = collection*\nMaximumMessageCount = 2\n");
    let seen = common::Seen::default();
    let builder = logconf::builder().path(path).strict(true).stage("Seen", seen.clone());
    builder.stage("Recent", log.clone().with_maximum_message_count(100)).init().unwrap();
    (1..=5).for_each(|number| logconf::notice!(number = number; "message {number}"));
    wait_until("the last two are left", || all_texts(&log) == ["message 4", "message 5"]);
    seen.wait_for("message 5");
    let (kept, original) = (log.before(Position::END, &Filter::new()).next().unwrap().unwrap(), seen.records());
    assert!(kept.record().template().is_some() && kept.record().sequence() > 0);
    assert!(original.iter().any(|record| describe(record.as_record()) == describe(kept.record())));
}

fn random_searches_agree_with_a_plain_list(log: Collection) {
    const WORDS: [&str; 6] = ["order", "Timeout", "paid", "café", "a%b", "x"];
    let mut random = fastrand::Rng::with_seed(6);
    let mut list: Vec<(u64, RecordBuf)> = Vec::new();
    for round in 0..6 {
        let batch = (round * 1500..(round + 1) * 1500).map(|index| {
            let text = format!("{} {}", WORDS[random.usize(..6)], random.u32(..2000));
            let mut record =
                RecordBuf::new(Level::SEVERITIES[random.usize(..9)], &format!("w{}", random.u8(..30)), text);
            // Now and then a message is far out of order.
            record.set_timestamp(at(if random.u32(..1500) == 0 { random.u64(..9000) } else { index }));
            record.add_field("n", random.u8(..5));
            (index + 1, record)
        });
        let batch: Vec<_> = batch.collect();
        append(&log, &batch.iter().map(|(_, record)| record.clone()).collect::<Vec<_>>());
        list.extend(batch);
        let before = list.len();
        let removed = if round % 2 == 0 {
            list.retain(|(_, record)| record.as_record().timestamp() >= at(round * 400));
            log.prune_before(at(round * 400))
        } else {
            list.drain(..300);
            log.prune_to_count(list.len() as u64)
        };
        assert_eq!((removed.unwrap(), log.count().unwrap()), ((before - list.len()) as u64, list.len() as u64));
        for _ in 0..30 {
            let filter = (0..random.u8(1..4)).fold(Filter::new(), |filter, _| match random.u8(..7) {
                0 => filter.since(at(random.u64(..9000))),
                1 => filter.until(at(random.u64(..9000))),
                2 => filter.at_least(Level::SEVERITIES[random.usize(..9)]),
                3 => filter.writer(format!("w{}*", random.u8(..30)).parse().unwrap()),
                4 => filter.text(&WORDS[random.usize(..6)].to_uppercase()),
                5 => filter.text(&format!(" {}", random.u32(..200))),
                _ => filter.field("n", random.u8(..5)),
            });
            let from = random.u64(..=(round + 1) * 1500);
            let matching = list.iter().filter(|(_, record)| filter.matches(record.as_record())).map(|(id, _)| *id);
            let ids = |matches: Matches| matches.map(|entry| entry.unwrap().position().number());
            assert!(
                ids(log.after(Position::new(from), &filter)).eq(matching.clone().filter(|id| *id > from)),
                "{filter:?}"
            );
            assert!(
                ids(log.before(Position::new(from), &filter)).eq(matching.rev().filter(|id| *id < from)),
                "{filter:?}"
            );
        }
    }
}
