//! How the difference between two configurations is worded.

use crate::parse;

fn changes(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|text| parse(&text.replace("; ", "\n")));
    old.diff(&new).iter().map(ToString::to_string).collect::<Vec<_>>().join(" / ")
}

#[test]
fn each_kind_of_change_is_named_with_its_line() {
    for (old, new, expected) in [
        ("[LogWriter]; Name = db*", "[LogWriter]; Name = db*; Level = Debug", "db*: Notice -> Debug (line 1)"),
        ("[LogWriter]", "[LogWriter]; Name = db*; Level = Debug; [LogWriter]", "db*: added with Debug (line 1)"),
        ("[LogWriter]; Name = db*; [LogWriter]", "[LogWriter]", "db*: removed, was Notice"),
        (
            "[LogWriter]; Name = a*; [LogWriter]; Name = *b",
            "[LogWriter]; Name = *b; [LogWriter]; Name = a*",
            "*b: moved up (line 1)",
        ),
        ("[Settings]", "[Settings]; FlushLevel = All", "FlushLevel: not set -> All (line 2)"),
        ("[Stage:Console]", "[Stage:Console]; Format = Json", "stage Console: Format: not set -> Json (line 2)"),
        ("[Stage:Console]", "[Stage:Console]; [Stage:File]; Path = a.log", "stage File: added (line 2)"),
        ("[Stage:Console]; [Stage:File]; Path = a.log", "[Stage:Console]", "stage File: removed"),
        (
            "[Stage:Own]; Password = old-secret",
            "[Stage:Own]; Password = new-secret",
            "stage Own: Password: *** -> *** (line 2)",
        ),
    ] {
        assert_eq!(changes(old, new), expected);
    }
}
