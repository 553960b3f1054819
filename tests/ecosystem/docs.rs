//! The files that the manual shows. Its Rust examples are doctests.

use logconf::Rule;

use crate::Running;
use crate::common::{self, isolated};

const MIGRATING: &str = include_str!("../../docs/migrating.md");

fn files_in(page: &str) -> Vec<&str> {
    page.split("```ini").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect()
}

#[test]
fn each_file_loads_without_a_warning() {
    isolated(|folder| {
        let running = Running::on(folder, "[LogWriter]");
        let files = [include_str!("../../docs/ecosystem.md"), MIGRATING].map(files_in).concat();
        for file in &files {
            common::save(&running.file, file);
            running.handle.reload().unwrap();
        }
        running.handle.flush().unwrap();
        assert_eq!((running.seen.own().len(), running.seen.count("warning")), (files.len(), 0));
    });
}

#[test]
fn the_file_for_env_logger_says_what_its_variable_does() {
    let config: logconf::Config = files_in(MIGRATING)[0].parse().unwrap();
    let shown = |rules: &[Rule]| rules.iter().map(Rule::to_string).collect::<Vec<_>>();
    assert_eq!(shown(config.rules()), shown(&Rule::from_rust_log("info,hyper=warn").unwrap()));
}
