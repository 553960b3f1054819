//! Files of released versions go on meaning what they meant.

use std::time::{Duration, UNIX_EPOCH};

use logconf::Level;
use logconf::check::Checker;

use crate::enabled;

#[test]
fn a_file_of_the_first_version_loads_whole() {
    let report = Checker::new().check(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/shop-v1.logconf")).unwrap();
    // A key that is no longer known would be a warning.
    assert!(report.diagnostics().is_empty(), "{:#?}", report.diagnostics());

    let config = report.config().unwrap();
    let down_to_warning = "Emergency Alert Critical Error Warning";
    for (writer, tag, levels) in [
        ("shop::db::pool", "tenant-7", format!("{down_to_warning} Notice Trace Timing Sql")),
        ("shop::cart*", "tenant-7", format!("{down_to_warning} Notice Trace Timing Sql")),
        ("shop::carts", "tenant-7", format!("{down_to_warning} Notice")),
        ("shop::db", "tenant-12", format!("{down_to_warning} Notice")),
        ("hyper_util", "any", down_to_warning.to_owned()),
        ("h2::codec", "any", down_to_warning.to_owned()),
        ("noisy", "any", "Critical".to_owned()),
        ("audit", "any", format!("{down_to_warning} Notice Informational Debug Trace Timing Sql")),
    ] {
        assert_eq!(enabled(config, writer, &[tag]).join(" "), levels, "{writer}");
    }
    assert_eq!(config.rules()[0].until(), Some(UNIX_EPOCH + Duration::from_secs(7_231_744_800)));
    assert_eq!(config.rules()[0].rate_limit(), Some((100, Duration::from_secs(1))));
    assert_eq!(config.stages()[2].get("Path"), Some("spare;1.log"));
    assert!(report.state_directory().unwrap().ends_with("fixtures/state"));

    let reached = |level| report.stages_reached(level, "shop::db", &["tenant-7"]).join(" ");
    assert_eq!(reached(Level::NOTICE), "Console Sqlite");
    assert_eq!(reached(Level::aspect("Sql")), "Console Errors Sqlite");
    assert_eq!(reached(Level::ALERT), "Console Sqlite Elasticsearch Cloud Syslog Journald Otlp Seq Email");
}
