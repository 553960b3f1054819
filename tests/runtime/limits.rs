//! What is beyond a limit is refused, and nothing up to a limit takes much memory.
#![cfg(target_os = "linux")]

use std::fs;

use logconf::{Level, Writer};
use rustix::process::{Resource, Rlimit, setrlimit};

use crate::Program;
use crate::common::{isolated, isolated_with};

/// Past this, an allocation ends the process.
fn cap_memory() {
    const CAP: u64 = 400 << 20;
    setrlimit(Resource::Data, Rlimit { current: Some(CAP), maximum: Some(CAP) }).unwrap();
}

fn repeated(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect()
}

fn rules(count: usize, name: impl Fn(usize) -> String) -> String {
    repeated(count, |number| format!("[LogWriter]\nName = {}\n", name(number)))
}

fn refusal(file: &std::path::Path) -> String {
    let start = std::time::Instant::now();
    let error = logconf::builder().path(file).strict(true).init().unwrap_err().to_string();
    println!("{}: {:?}", file.display(), start.elapsed());
    assert!(error.len() < 100_000, "the answer has {} bytes", error.len());
    error
}

#[test]
fn what_is_no_regular_file_or_too_large_does_not_hang_the_start() {
    isolated(|folder| {
        cap_memory();
        rustix::fs::mkfifoat(rustix::fs::CWD, folder.join("fifo"), rustix::fs::Mode::RWXU).unwrap();
        fs::create_dir(folder.join("folder")).unwrap();
        std::os::unix::fs::symlink("/dev/zero", folder.join("device")).unwrap();
        fs::File::create(folder.join("huge")).unwrap().set_len(2 << 30).unwrap();
        for name in ["fifo", "folder", "device"] {
            assert!(refusal(&folder.join(name)).contains("not a regular file"), "{name}");
        }
        assert!(refusal(&folder.join("huge")).contains("larger than the limit of 4 MiB"));
        Program::open(logconf::builder(), &folder.join("fifo")).seen.wait_for("the defaults are in force");
    });
}

#[test]
fn a_file_beyond_a_limit_is_refused() {
    let with_variable = |command: &mut std::process::Command| _ = command.env("WIDE", "w".repeat(10_000));
    isolated_with(with_variable, |folder| {
        cap_memory();
        let cases = [
            ("rules", rules(10_001, |number| format!("w{number}")), "more rules than the limit of 10,000"),
            ("empty rules", "[LogWriter]\n".repeat(340_000), "more rules than the limit of 10,000"),
            ("stages", repeated(65, |number| format!("[Stage:S{number}]\nType = Console\n")), "limit of 64"),
            ("empty stages", repeated(250_000, |number| format!("[Stage:S{number}]\n")), "limit of 64"),
            ("wildcard", rules(1, |_| "a*".repeat(600)), "longer than the limit of 1024 bytes"),
            ("long regex", rules(1, |_| format!("^{}$", "a".repeat(70_000))), "longer than the limit of 64 KiB"),
            ("large regex", rules(1, |_| r"^(\w{100}){100}$".into()), "more than the limit of 1 MiB"),
            ("deep regex", rules(1, |_| format!("^{}a{}$", "(".repeat(9000), ")".repeat(9000))), "nested"),
            ("regexes", rules(9000, |number| format!(r"^\w{{8}}{number}$")), "more than the limit of 128 MiB"),
            ("large regexes", rules(9000, |number| format!(r"^\w{{900}}{number}$")), "more than the limit of"),
            (
                "redactions",
                format!("[Settings]\n{}", repeated(900, |number| format!("Redact = \\w{{8}}{number}\n"))),
                "than the limit of 128",
            ),
            (
                "stage patterns",
                format!("[Stage:Console]\n{}", repeated(900, |number| format!("Name = ^\\w{{8}}{number}$\n"))),
                "than the limit of 128",
            ),
            ("keys", format!("[Settings]\n{}", repeated(200_000, |n| format!("Field.k{n}=v\n"))), "limit of 1,000"),
            ("value", format!("[Settings]\nField.a = {}", "v".repeat(70_000)), "limit of 64 KiB"),
            ("variables", format!("[Settings]\nField.a = {}", "${WIDE}".repeat(500_000)), "limit of 64 KiB"),
            (
                "many variables",
                format!("[Settings]\n{}", repeated(1000, |n| format!("Field.k{n} = {}\n", "${WIDE}".repeat(6)))),
                "with its variables, the file is larger",
            ),
            ("template", format!("[Stage:Console]\nTemplate = {}", "{text:1000}".repeat(5000)), "limit of 32"),
            ("columns", format!("[Stage:Console]\nColumns = {}", "Text,".repeat(5000)), "limit of 32"),
            ("bad lines", "x\n".repeat(2_000_000), "expected \"Key = value\""),
            ("bad keys", format!("[LogWriter]\n{}", repeated(400_000, |n| format!("k{n}=\n"))), "unknown key"),
            ("one bad line", "é".repeat(2_000_000), "expected \"Key = value\""),
        ];
        for (name, text, expected) in cases {
            fs::write(folder.join(name), text).unwrap();
            let error = refusal(&folder.join(name));
            assert!(error.contains(expected), "{name}: {error}");
        }
    });
}

#[test]
fn a_file_that_is_full_of_one_thing_is_applied() {
    isolated(|folder| {
        cap_memory();
        let program = Program::start(folder, "[Stage:Seen]");
        let cases = [
            format!("[LogWriter]\n{}", repeated(300_000, |number| format!("Name=w{number}\n"))),
            format!("[LogWriter]\n{}", "Level=Debug\n".repeat(300_000)),
            format!("[LogWriter]\nInclude = {}A", repeated(50_000, |number| format!("A{number},"))),
            format!("[Settings]\n{}", repeated(1000, |number| format!("Field.k{number}={}\n", "v".repeat(4000)))),
            "[Settings]\n".repeat(300_000),
            rules(10_000, |number| format!("*{number}*")),
        ];
        for (number, text) in cases.iter().enumerate() {
            let start = std::time::Instant::now();
            program.edit(&format!("[Stage:Seen]\n{text}")).unwrap();
            logconf::error!("still logging");
            program.logger.flush().unwrap();
            println!("case {number}: {:?}", start.elapsed());
        }
        assert!(program.own().iter().filter(|text| text.contains("shop.logconf")).count() >= cases.len());
    });
}

#[test]
fn endless_messages_and_names_take_bounded_memory() {
    struct Endless;
    impl std::fmt::Display for Endless {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            loop {
                f.write_str(&"x".repeat(4096))?;
            }
        }
    }
    isolated(|folder| {
        cap_memory();
        let file = "[Stage:Seen]; Level = Error; [Stage:File]; Path = /dev/null; [LogWriter]; Name = *7; Level = Debug; \
                    [LogWriter]; RateLimit = 1000/s";
        let program = Program::start(folder, file);
        (0..20).for_each(|_| logconf::force!(Level::NOTICE, value:% = Endless; "{Endless}", Endless = Endless));
        for number in 0..80_000 {
            let writer = Writer::get(&format!("{}{number}", "w".repeat(if number % 2 == 0 { 900 } else { 9000 })));
            assert_eq!(writer.enabled(Level::DEBUG), number % 10 == 7);
        }
        logconf::critical!("{Endless}", Endless = Endless);
        assert!(program.last().as_record().text().ends_with("x… [truncated]"));
    });
}
