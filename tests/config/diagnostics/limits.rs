//! Each limit, and that a file just within it loads.

use logconf::check::Checker;

use super::{check, gives, is_clean, shown};

fn numbered(count: usize, lines: impl Fn(usize) -> String) -> String {
    (0..count).map(lines).collect()
}

#[test]
fn the_size_of_the_file() {
    let full = format!("[LogWriter]\n;{}", "x".repeat((4 << 20) - 13));
    is_clean(&full);
    gives(full + "x", "1:1: error: the file is larger than the limit of 4 MiB; check that this is the right file");
}

#[test]
fn the_number_of_rules() {
    let full = numbered(9_999, |number| format!("[LogWriter]\nName = w{number}\n")) + "[LogWriter]\n";
    is_clean(&full);
    gives(
        full + "[LogWriter]",
        "20000:2: error: there are more rules than the limit of 10,000; join some with wildcards",
    );
}

#[test]
fn the_number_of_stages() {
    let stages = |count| numbered(count, |number| format!("[Stage:S{number}]\nType = Console\n"));
    is_clean(&stages(64));
    gives(stages(65), "129:2: error: there are more stages than the limit of 64; remove some");
}

#[test]
fn the_number_of_keys_and_patterns_in_sections() {
    let fields = |count| "[Settings]\n".to_owned() + &numbered(count, |number| format!("Field.f{number} = a\n"));
    is_clean(&fields(1000));
    gives(fields(1001), "1002:1: error: this section has more keys than the limit of 1,000; remove some");
    let patterns = |count| "[Settings]\n".to_owned() + &"Redact = a\n".repeat(count);
    is_clean(&patterns(128));
    gives(
        patterns(129),
        "130:10: error: settings and stages have more patterns to compile than the limit of 128; join some",
    );
}

#[test]
fn the_size_of_a_pattern() {
    let rule = |pattern: &str| format!("[LogWriter]\nName = {pattern}");
    gives(
        rule(r"^\w{1000}$"),
        "2:8: error: this regular expression compiles to more than the limit of 1 MiB; simplify it",
    );
    gives(
        rule(&format!("^{}$", "a".repeat(64 << 10))),
        "2:8: error: this regular expression is longer than the limit of 64 KiB; split it",
    );
    gives(rule(&"a?".repeat(513)), "2:8: error: this wildcard is longer than the limit of 1024 bytes; shorten it");
}

#[test]
fn the_size_of_all_patterns_together() {
    // Each is charged 1 MiB.
    gives(
        "[LogWriter]\n".to_owned() + &numbered(129, |number| format!("Name = ^\\w{{5}}{number}$\n")),
        "130:8: error: the patterns of this file compile to more than the limit of 128 MiB; use fewer, or plain prefixes",
    );
}

#[test]
fn the_number_of_problems() {
    let report = check("nonsense\n".repeat(600));
    let last = report.diagnostics().last().map(shown).unwrap();
    assert_eq!(last, "500:1: warning: there are too many problems to list them all; fix these first");
}

#[test]
fn a_path_that_is_not_a_regular_file() {
    let folder = tempfile::tempdir().unwrap();
    let error = Checker::new().check(folder.path()).unwrap_err();
    assert_eq!(error.to_string(), format!("cannot read {}: it is not a regular file", folder.path().display()));
}
