//! Whatever template and timestamp format loads, each record becomes one line. The input is three lines: the
//! template, the timestamp format, and the text of the record.
#![no_main]

use std::time::{Duration, UNIX_EPOCH};

use logconf::stage::{Layout, StageType};
use logconf::{Level, Record, RecordBuf};
use logconf_fuzz::has_control;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let mut parts = input.splitn(3, '\n');
    let [template, timestamps, text] = [(); 3].map(|()| parts.next().unwrap_or("Rfc3339"));
    let mut record = RecordBuf::new(Level::ERROR, text, text);
    record.set_timestamp(UNIX_EPOCH + Duration::from_secs(u64::from(crc32fast::hash(text.as_bytes())) * 3));
    record.add_field(text, text);
    record.add_field("id", 7);
    let probe = StageType::new(|_| Ok(|_: Record<'_>| {})).with_keys(Layout::KEYS.iter().copied());
    let probe = probe.with_check(move |settings| {
        let mut line = String::new();
        Layout::new(settings)?.push(record.as_record(), &mut line);
        assert!(!has_control(line.strip_suffix('\n').unwrap()), "{line:?}");
        Ok(())
    });
    if !has_control(template) && !has_control(timestamps) {
        // Without `Format`, a refused template would leave a table, whose text may go on in later lines.
        let file = format!("[Stage:Probe]\nFormat = Template\nTemplate = {template}\nTimestampFormat = {timestamps}");
        logconf::builder().stage_type("Probe", probe).checker().check_text("shop.logconf", &file);
    }
});
