//! What the page on other loggers says of them.

use logconf::Rule;

#[test]
fn the_file_for_env_logger_says_what_its_variable_does() {
    let file = include_str!("../../docs/migrating.md").split("```ini").nth(1).unwrap().split_once("```").unwrap().0;
    let shown = |rules: &[Rule]| rules.iter().map(Rule::to_string).collect::<Vec<_>>();
    let config: logconf::Config = file.parse().unwrap();
    assert_eq!(shown(config.rules()), shown(&Rule::from_rust_log("info,hyper=warn").unwrap()));
}
