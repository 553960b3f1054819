//! The JSON reader finds the same however its input is cut, and reads back what the `Json` format writes.
#![no_main]

use logconf::collection::{JsonItem, JsonParser};
use logconf_fuzz::{as_json, describe};

fn parse(bytes: &[u8], portion: usize) -> Vec<JsonItem> {
    let (mut parser, mut items) = (JsonParser::new(), Vec::new());
    bytes.chunks(portion).for_each(|bytes| parser.feed(bytes, |item| items.push(item)));
    parser.finish(|item| items.push(item));
    items
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let items = parse(bytes, usize::MAX);
    assert_eq!(format!("{items:?}"), format!("{:?}", parse(bytes, 1 + bytes.len() % 7)));
    for item in items {
        let (JsonItem::Record(record) | JsonItem::UndatedRecord(record)) = item else { continue };
        let read_back = |line: &str| match &parse(line.as_bytes(), usize::MAX)[..] {
            [JsonItem::Record(record)] => record.clone(),
            other => panic!("{line} became {other:?}"),
        };
        // The first writing rounds the time and renames repeated keys. After that, nothing may change.
        let first = read_back(&as_json(record.as_record()));
        assert_eq!(first.as_record().text(), record.as_record().text());
        assert_eq!(describe(first.as_record()), describe(read_back(&as_json(first.as_record())).as_record()));
    }
});
