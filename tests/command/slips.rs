//! What people type by mistake, and the way out that they are given.

use crate::Site;

const PLAIN: &str = "[LogWriter]\n";

#[test]
fn the_program_or_its_folder_is_not_taken_for_its_file() {
    let site = Site::new(PLAIN);
    site.write("shop.exe", "MZ");
    for line in ["status @", "recover @", "explain @ a", "set @ a Debug", "unset @ a"] {
        let run = |file| site.run(&line.replace('@', file)).exits(2).says("shop.logconf?");
        run(".").says("this is a folder; did you mean");
        run("shop").says("there is no such file; did you mean");
        run("shop.exe").says("this is the program; did you mean");
    }
    site.write("shop", PLAIN);
    site.run("explain shop a").exits(0);
    #[cfg(unix)]
    {
        std::fs::set_permissions(site.path("shop"), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
        site.run("status shop").exits(2).says("this is the program; did you mean shop.logconf?");
    }
}

#[test]
fn a_pattern_that_the_shell_has_expanded_is_named_as_the_cause() {
    let site = Site::new(PLAIN);
    site.write("shop", "");
    site.run("set FILE shop FILE Debug").exits(2).says("put it in quotes");
    site.run("unset FILE shop FILE").exits(2).says("put it in quotes");
    site.run("set FILE shop Debgu").exits(2).says("did you mean \"Debug\"?").hides("quotes");
    assert_eq!(site.text(), PLAIN);
}

#[test]
fn a_forgotten_tag_is_pointed_out() {
    let site = Site::new(PLAIN);
    site.run("unset FILE *").exits(2).hides("--tag");
    site.run("set FILE * Error --tag eu").exits(0);
    site.run("unset FILE *").exits(2).says("add --tag if you mean the rule * [tag eu]: Error");
    site.run("unset FILE * --tag eu").exits(0).hides("add --tag");
}

#[test]
fn a_loud_rule_without_an_end_or_a_limit_gets_a_note() {
    const NOTE: &str = "could fill the disk";
    Site::new(PLAIN).run("set FILE a Debug").exits(0).says(NOTE);
    for rest in ["Info", "Debug --for 1h", "All --rate-limit 5/s"] {
        Site::new(PLAIN).run(&format!("set FILE a {rest}")).exits(0).hides(NOTE);
    }
    Site::new("[LogWriter]\nRateLimit = 5/s").run("set FILE a Debug").exits(0).says("at most 5/s").hides(NOTE);
}

#[test]
fn the_way_out_is_one_that_the_command_has() {
    let site = Site::new("[LogWriter]\nUntil = 2001-01-01 00:00\n[LogWriter]");
    site.run("set FILE a Sql").exits(2).says("for an aspect, use All");
    site.run("explain FILE a*")
        .exits(0)
        .says("takes the name of one writer")
        .says("logconf unset takes an expired rule out");
}
