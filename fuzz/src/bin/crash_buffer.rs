//! Any file in the place of a crash buffer gives messages or an error, and is left as it was.
#![no_main]

use logconf::check::Checker;
use logconf_fuzz::{as_json, scratch};

/// A sound buffer around one frame, since no fuzzer would guess the checksum. It wraps at a place that `body` decides.
fn around(body: &[u8]) -> Vec<u8> {
    let mut ring = [&(body.len() as u32).to_le_bytes(), &crc32fast::hash(body).to_le_bytes(), body].concat();
    let (capacity, tail) = (ring.len() as u64, u64::from(crc32fast::hash(body)));
    ring.rotate_right((tail % capacity) as usize);
    let header = [1, capacity, tail + capacity, tail, 0, 0, 0].map(u64::to_le_bytes);
    [b"LOGCONFB", header.as_flattened(), &ring].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (file, buffer) = (scratch("shop.logconf"), scratch("shop.logconf.state/1-1.crash"));
    if !file.exists() {
        std::fs::write(&file, "[Settings]\nRedactField = key").unwrap();
        std::fs::create_dir(buffer.parent().unwrap()).unwrap();
    }
    thread_local! {
        static REPORT: logconf::check::Report = Checker::new().check(scratch("shop.logconf")).unwrap();
    }
    let is_whole_file = input.starts_with(b"LOGCONF");
    let bytes = if is_whole_file { input.to_vec() } else { around(input) };
    std::fs::write(&buffer, &bytes).unwrap();
    let messages = REPORT.with(|report| report.crash_messages());
    assert!(is_whole_file || messages.len() == 1);
    assert!(messages.iter().all(Result::is_ok) || messages.len() == 1, "half of a damaged buffer was trusted");
    messages.iter().flatten().for_each(|record| _ = as_json(record.as_record()));
    assert_eq!(std::fs::read(&buffer).unwrap(), bytes);
});
