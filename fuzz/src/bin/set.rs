//! `set` changes one rule of any file and nothing else, or refuses and changes nothing; `unset` takes it back.
#![no_main]

use std::time::{Duration, UNIX_EPOCH};

use logconf::check::Checker;
use logconf::{Level, Rule};
use logconf_fuzz::scratch;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (checker, file, choice) = (Checker::new(), scratch("shop.logconf"), crc32fast::hash(bytes) as usize);
    let name = ["*", "shop::db*", "=shop::db", "^a;b$", "é # x", "日本*", "\"q\"", "a"][choice % 8];
    let mut rule = Rule::new().with_name(name).unwrap().with_level(Level::TRACE).unwrap();
    if choice & 8 != 0 {
        rule = rule.with_until(UNIX_EPOCH + Duration::from_secs(7_000_000_000));
    }
    std::fs::write(&file, bytes).unwrap();
    let before = checker.check(&file).unwrap().into_config();
    let (before, edit) = match (before, checker.set(&file, &rule)) {
        (Ok(before), Ok(edit)) => (before, edit),
        (before, edit) => {
            // Windows-1252 cannot hold every name, and stray NULs can make the edited file look like UTF-16.
            let is_encoding = edit.as_ref().is_err_and(|error| error.to_string().contains("its encoding cannot hold"));
            assert!(before.is_err() || (is_encoding && (!name.is_ascii() || bytes.contains(&0))), "{edit:?}");
            return assert!(edit.is_err() && std::fs::read(&file).unwrap() == bytes);
        }
    };
    let after = checker.check(&file).unwrap().into_config().unwrap();
    assert!(edit.rule().unwrap().enables(Level::TRACE) || before.rules().len() == after.rules().len());
    let without_rules = |mut config: logconf::Config| {
        config.rules_mut().clear();
        config
    };
    assert_eq!(without_rules(before.clone()), without_rules(after.clone()));
    assert!(before.rules().iter().filter(|old| !after.rules().contains(old)).count() <= 1);
    if after.rules().len() > before.rules().len() {
        checker.unset(&file, &rule).unwrap();
        assert_eq!(std::fs::read(&file).unwrap().escape_ascii().to_string(), bytes.escape_ascii().to_string());
    }
});
