//! What patterns match, and what a rule's levels come to.

use logconf::config::Pattern;
use logconf::{Config, Level, Rule, StageConfig};

use crate::{enabled, parse};

#[test]
fn patterns_match_as_documented() {
    for (pattern, text, is_match) in [
        ("shop::db*", "shop::db", true),
        ("shop::db*", "shop::dbx::pool", true),
        ("shop::db::*", "shop::db", false),
        ("Shop", "shop", false),
        ("caf?", "café", true),
        ("caf?", "caf", false),
        ("Buffer<[u8]>", "Buffer<[u8]>", true),
        ("a::{{closure}}*", "a::{{closure}}::b", true),
        ("a\\b*", "a\\b/c", true),
        ("a**b", "a/x/b", true),
        ("*", "two\nlines", true),
        ("=a*", "a*", true),
        ("=a*", "ab", false),
        ("^a\\.b$", "a.b", true),
        ("^a\\.b$", "axb", false),
        ("^tenant-(7|12)$", "tenant-12", true),
    ] {
        assert_eq!(pattern.parse::<Pattern>().unwrap().matches(text), is_match, "{pattern} on {text}");
    }
}

#[test]
fn levels_come_from_the_base_the_includes_and_the_excludes() {
    for (keys, expected) in [
        ("", "Emergency Alert Critical Error Warning Notice"),
        ("Level = None", ""),
        ("Level = Off; Include = Debug", "Debug"),
        ("Level = Fatal", "Emergency Alert Critical"),
        ("Level = Emerg; Include = sql, TIMING", "Emergency Timing Sql"),
        ("Level = None; Include = Informational..Debug; Include = Alert", "Alert Informational Debug"),
        ("Level = Verbose; Exclude = Emergency..Info", "Debug Trace"),
        ("Level = All; Exclude = Emergency..Trace", "Timing Sql"),
        ("Level = Crit; Include = Sql; Exclude = Sql, Alert", "Emergency Critical"),
    ] {
        let config = parse(&format!("[LogWriter]\n{}", keys.replace("; ", "\n")));
        assert_eq!(enabled(&config, "shop", &[]).join(" "), expected, "{keys}");
    }
}

#[test]
fn a_rule_needs_one_of_its_names_and_one_of_its_tags() {
    let config = parse("[LogWriter]\nName = a\nName = b\nTag = x*\nTag = =y\nLevel = Emergency");
    for (writer, tags, is_match) in [
        ("a", &["x1"][..], true),
        ("b", &["z", "y"], true),
        ("a", &[], false),
        ("a", &["z"], false),
        ("c", &["y"], false),
    ] {
        assert_eq!(!enabled(&config, writer, tags).is_empty(), is_match, "{writer} {tags:?}");
    }
}

#[test]
fn code_has_the_power_of_the_file() -> Result<(), logconf::Error> {
    let rule = Rule::new()
        .with_name("shop::db*")?
        .with_tag("^tenant-(7|12)$")?
        .with_level(Level::INFORMATIONAL)?
        .with_include(Level::aspect("Sql"))?
        .with_exclude(Level::WARNING)?
        .with_backlog(Level::TRACE)?
        .with_rate_limit(10, std::time::Duration::from_secs(60))?
        .with_until(std::time::UNIX_EPOCH + std::time::Duration::from_secs(4_102_444_800));
    let stage = StageConfig::new("Errors")?.with("Type", "File")?.with("Path", "errors.log")?.with("Level", "Error")?;
    let built = Config::empty().with_setting("FlushLevel", "All")?.with_rule(rule).with_stage(stage);
    let typed = "[Settings]\nFlushLevel = All\n[LogWriter]\nName = shop::db*\nTag = ^tenant-(7|12)$\nLevel = Info\n\
        Include = Sql\nExclude = Warn\nBacklog = Trace\nRateLimit = 10/min\nUntil = 2100-01-01T00:00:00Z\n\
        [Stage:Errors]\nType = File\nPath = errors.log\nLevel = Error";
    assert_eq!(built, parse(typed));
    Ok(())
}

#[test]
fn code_is_refused_what_the_file_is_refused() {
    assert!(Rule::new().with_name("^(open$").is_err());
    assert!(Rule::new().with_name("two\nlines").is_err());
    assert!(Rule::new().with_level(Level::TIMING).is_err());
    assert!(Config::empty().with_setting("FlushLevel", "Eror").is_err());
    assert!(Config::empty().with_setting("ApplicationName", "a\n[LogWriter]").is_err());
    assert!(StageConfig::new("a]b").is_err());
}

#[test]
fn levels_have_the_ids_of_syslog_and_read_their_own_names() {
    for (id, level) in Level::SEVERITIES.into_iter().enumerate() {
        assert_eq!(level.id() as usize, id);
        assert_eq!(level.to_string().to_uppercase().parse::<Level>().unwrap(), level);
    }
    assert_eq!(Level::aspect("SQL"), Level::aspect("Sql"));
    assert!("Warnign".parse::<Level>().unwrap_err().to_string().contains("Warning"));
}
