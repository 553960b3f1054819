//! Any bytes get an answer that is safe to show, and a file that loads means the same once it is written out.
#![no_main]

use logconf::check::Checker;
use logconf_fuzz::{has_control, scratch};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (checker, file) = (Checker::new(), scratch("shop.logconf"));
    std::fs::write(&file, bytes).unwrap();
    let report = checker.check(&file).unwrap();
    for diagnostic in report.diagnostics() {
        assert!(diagnostic.line() >= 1 && diagnostic.column() >= 1, "{diagnostic:?}");
        assert!(!format!("{diagnostic:#}").lines().any(has_control), "{diagnostic:?}");
    }
    assert_eq!(report.config().is_none(), report.diagnostics().iter().any(|diagnostic| diagnostic.is_error()));
    let Some(config) = report.config() else { return };
    let text = config.to_string();
    std::fs::write(&file, &text).unwrap();
    let again = checker.check(&file).unwrap().into_config().unwrap_or_else(|error| panic!("{error}\nin\n{text}"));
    assert!(again == *config && config.diff(&again).is_empty(), "{config:?}\nbecame\n{again:?}\nthrough\n{text}");
    logconf::Config::empty().diff(config).iter().for_each(|change| assert!(!has_control(&change.to_string())));
});
