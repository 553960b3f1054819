//! `--summary`

use serde_json::{Value, json};

use crate::*;

fn flooded() -> Logs {
    let logs = Logs::new();
    let mut flood = RecordBuf::new(Level::DEBUG, "shop::db", "again");
    flood.set_timestamp(at(130));
    logs.add("a.json", &numbered([0, 70, 230]));
    logs.add("b.sqlite", &vec![flood; 9]);
    logs
}

#[test]
fn it_shows_who_floods_the_log_and_when() {
    let logs = flooded();
    logs.add("a.json", &numbered([1500]));
    let out = logs.view("a.json b.sqlite --summary").out;
    let expected = "\
13 messages: 4 Notice, 9 Debug

WRITER    LEVEL   MESSAGES  SHARE  OVER TIME
shop::db  Debug          9    69%  █
shop      Notice         4    31%  █    ▃

FROM                  MESSAGES
2020-09-13T12:00:00Z        12  ████████████████████████████████████████
2020-09-13T12:05:00Z         0
2020-09-13T12:10:00Z         0
2020-09-13T12:15:00Z         0
2020-09-13T12:20:00Z         0
2020-09-13T12:25:00Z         1  ████
";
    assert_eq!(out, expected);
    assert_eq!(logs.view("a.json --summary --grep nothing").out, "0 messages\n");
}

#[test]
fn as_json_it_counts_the_matches() {
    let out = flooded()
        .view("a.json b.sqlite --summary --json --since 2020-09-13T12:01:00Z --until 2020-09-13T12:03:00Z")
        .out;
    let mut summary: Value = serde_json::from_str(&out).unwrap();
    let buckets = summary["histogram"].take();
    assert_eq!(buckets[12], json!({ "start": "2020-09-13T12:02:10Z", "messages": 9 }));
    let expected = json!({
        "messages": 10,
        "levels": [{ "level": "Notice", "messages": 1 }, { "level": "Debug", "messages": 9 }],
        "writers": [
            { "writer": "shop::db", "level": "Debug", "messages": 9, "histogram": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9] },
            { "writer": "shop", "level": "Notice", "messages": 1, "histogram": [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] },
        ],
        "unattributed": 0,
        "bucket_seconds": 5,
        "histogram": null,
    });
    assert_eq!(summary, expected);
}

#[test]
fn a_late_flood_is_found_among_writers_without_end() {
    let logs = Logs::new();
    let name =
        |number: u64| if number > 9000 && number.is_multiple_of(2) { "flood".into() } else { number.to_string() };
    let records: Vec<_> = (1..=15_000).map(|number| RecordBuf::new(Level::DEBUG, &name(number), "")).collect();
    logs.add("a.json", &records);
    let summary: Value = serde_json::from_str(&logs.view("a.json --summary --json").out).unwrap();
    let rows = summary["writers"].as_array().unwrap();
    assert_eq!((&rows[0]["writer"], &rows[0]["messages"]), (&json!("flood"), &json!(3000)));
    let in_rows: u64 = rows.iter().map(|row| row["messages"].as_u64().unwrap()).sum();
    assert!(rows.len() <= 4096 && summary["unattributed"] == 15_000 - in_rows);
}
