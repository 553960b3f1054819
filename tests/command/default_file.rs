//! `logconf::testing::assert_default_file`

use std::path::Path;

use logconf::testing::assert_default_file;
use logconf::{Builder, Config, Level, Rule, StageConfig};

use crate::common::{isolated_with, read, save};

fn shop(level: Level) -> Builder {
    logconf::builder().defaults(Config::empty().with_rule(Rule::new().with_level(level).unwrap()))
}

fn complaint(builder: &Builder, path: &Path) -> String {
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| assert_default_file(builder, path)));
    *panic.unwrap_err().downcast().unwrap()
}

#[test]
fn a_file_that_differs_fails_with_the_lines() {
    isolated_with(
        |command| _ = command.env_remove("LOGCONF_UPDATE"),
        |folder| {
            let file = folder.join("shop.logconf");
            assert!(
                complaint(&shop(Level::ERROR), &file)
                    .ends_with("is missing; run this again with LOGCONF_UPDATE=1 to create it")
            );
            let text = shop(Level::ERROR).application_name("shop").default_file().replace('\n', "\r\n");
            save(&file, &text);
            assert_default_file(&shop(Level::ERROR), &file);

            let complaint = complaint(&shop(Level::DEBUG), &file);
            assert!(
                complaint.contains(" - Level = Error\n     + Level = Debug\n") && complaint.lines().count() == 8,
                "{complaint}"
            );
            assert_eq!(read(&file), text);
        },
    );
}

#[test]
fn the_switch_writes_the_file_unless_the_defaults_are_invalid() {
    isolated_with(
        |command| _ = command.env("LOGCONF_UPDATE", "1"),
        |folder| {
            let file = folder.join("deploy/shop.logconf");
            for level in [Level::ERROR, Level::DEBUG] {
                assert_default_file(&shop(level), &file);
                assert_eq!(read(&file), shop(level).application_name("shop").default_file());
            }
            let invalid = logconf::builder().defaults(
                Config::empty().with_stage(StageConfig::new("Console").unwrap().with("Level", "Loud").unwrap()),
            );
            assert!(complaint(&invalid, &file).contains("unknown level \"Loud\""));
        },
    );
}
