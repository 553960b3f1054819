//! Seeded random cases. A failure names its seed.

use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use logconf::check::Checker;
use logconf::config::{Pattern, Threshold};
use logconf::{Config, Level, Rule, StageConfig, Writer};

fn text(rng: &mut Rng, alphabet: &str, longest: usize) -> String {
    let chars: Vec<char> = alphabet.chars().collect();
    (0..rng.usize(1..=longest)).map(|_| chars[rng.usize(..chars.len())]).collect()
}

/// Keeps `value` where the change is refused: what code accepts must survive the round trip.
fn attempt<T: Clone>(value: &mut T, change: impl FnOnce(T) -> Result<T, logconf::Error>) {
    if let Ok(changed) = change(value.clone()) {
        *value = changed;
    }
}

const AWKWARD: &str = "ab*?=;#\" \t\u{a0}\\[]{}$^,.é";

fn level(rng: &mut Rng) -> Level {
    if rng.bool() { Level::SEVERITIES[rng.usize(..9)] } else { Level::aspect(&text(rng, "xyzXé ,.;#\"", 4)) }
}

fn rule(rng: &mut Rng) -> Rule {
    let mut rule = Rule::new();
    for _ in 0..rng.usize(..8) {
        attempt(&mut rule, |rule| match rng.u8(..9) {
            0 | 1 => rule.with_name(&text(rng, AWKWARD, 6)),
            2 => rule.with_tag(&text(rng, AWKWARD, 4)),
            3 => rule.with_level([level(rng).into(), Threshold::All, Threshold::None][rng.usize(..3)]),
            4 => rule.with_include(level(rng)),
            5 => rule.with_exclude(level(rng)),
            6 => rule.with_backlog(level(rng)),
            7 => rule.with_rate_limit(rng.u32(..1000), Duration::from_millis(rng.u64(..100_000))),
            _ => Ok(rule.with_until(UNIX_EPOCH + Duration::from_nanos(rng.u64(..1 << 62)))),
        });
    }
    rule
}

fn config(rng: &mut Rng) -> Config {
    let mut config = (0..rng.usize(1..5)).fold(Config::empty(), |config, _| config.with_rule(rule(rng)));
    for key in ["ApplicationName", "Field.region", "RedactField"] {
        attempt(&mut config, |config| config.with_literal_setting(key, &text(rng, AWKWARD, 8)));
    }
    for _ in 0..rng.usize(..3) {
        attempt(&mut config, |config| {
            let stage = StageConfig::new(&text(rng, AWKWARD, 5))?.with_literal("Note", &text(rng, AWKWARD, 8))?;
            Ok(config.with_stage(stage))
        });
    }
    config
}

#[test]
fn rendering_and_then_parsing_gives_the_same_configuration() {
    for seed in 0..3000 {
        let config = config(&mut Rng::with_seed(seed));
        let text = config.to_string();
        let parsed: Config = text.parse().unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
        assert_eq!(parsed, config, "seed {seed}:\n{text}");
        assert_eq!(parsed.to_string(), text, "seed {seed}");
    }
}

#[test]
fn no_bytes_make_the_loader_panic_and_each_refusal_has_a_place() {
    let (file, checker) = (tempfile::NamedTempFile::new().unwrap(), Checker::new());
    let sample = include_str!("../../sample.logconf").replace("\n;[", "\n[").replace("\n;", "\n").replace("\n ", "\n;");
    let mut refused = 0;
    for seed in 0..2000 {
        let (mut rng, mut bytes) = (Rng::with_seed(seed), sample.clone().into_bytes());
        for _ in 0..rng.usize(1..20) {
            let at = rng.usize(..=bytes.len());
            match rng.u8(..8) {
                0 => bytes.truncate(at),
                1 => _ = bytes.drain(..at),
                2..5 => bytes.insert(at, rng.u8(..)),
                _ => _ = bytes.splice(at..at, text(&mut rng, "[]=\"\r\n\0${}:-^\\é😀", 3).into_bytes()),
            }
        }
        std::fs::write(&file, &bytes).unwrap();
        let report = checker.check(&file).unwrap();
        let errors = report.diagnostics().iter().filter(|diagnostic| diagnostic.is_error()).count();
        assert_eq!(report.config().is_none(), errors > 0, "seed {seed}");
        for diagnostic in report.diagnostics() {
            assert!(diagnostic.line() > 0 && diagnostic.column() > 0, "seed {seed}: {diagnostic}");
            assert!(!format!("{diagnostic:#}").contains(|c: char| c.is_control() && c != '\n'), "seed {seed}");
        }
        refused += usize::from(errors > 0);
    }
    assert!((100..2000).contains(&refused), "{refused} were refused, so one outcome went untried");
}

fn matches_plainly(pattern: &[char], text: &[char]) -> bool {
    match pattern.split_first() {
        None => text.is_empty(),
        Some(('*', rest)) => (0..=text.len()).any(|skipped| matches_plainly(rest, &text[skipped..])),
        Some((first, rest)) => {
            text.first().is_some_and(|c| c == first || *first == '?') && matches_plainly(rest, &text[1..])
        }
    }
}

/// A wildcard, and a text that is one small change away from matching it, or none.
fn pattern_and_text(rng: &mut Rng) -> (String, String) {
    const LITERALS: &str = "aAb/\\[]{},!-.é😀";
    let pattern = text(rng, &format!("{LITERALS}****??"), 6);
    let candidate = pattern.chars().map(|c| match c {
        _ if rng.u8(..12) == 0 => text(rng, LITERALS, 2),
        '*' if rng.bool() => String::new(),
        '*' => text(rng, LITERALS, 3),
        '?' => text(rng, LITERALS, 1),
        c => c.to_string(),
    });
    let candidate = candidate.collect();
    (pattern, candidate)
}

fn is_plain_match(pattern: &str, text: &str) -> bool {
    matches_plainly(&pattern.chars().collect::<Vec<_>>(), &text.chars().collect::<Vec<_>>())
}

#[test]
fn wildcards_agree_with_a_plain_matcher() {
    let mut matched = 0;
    for seed in 0..10_000 {
        let (pattern, text) = pattern_and_text(&mut Rng::with_seed(seed));
        let expected = is_plain_match(&pattern, &text);
        assert_eq!(pattern.parse::<Pattern>().unwrap().matches(&text), expected, "seed {seed}: {pattern} on {text}");
        matched += usize::from(expected);
    }
    assert!((1000..9500).contains(&matched), "{matched}");
}

/// The runtime does not try rules one by one, but looks them up in an index.
#[test]
fn a_running_program_picks_the_rule_that_a_plain_search_picks() {
    crate::common::isolated(|_| {
        let quiet = || Config::empty().with_stage(StageConfig::new("Console").unwrap().with("Level", "None").unwrap());
        let logger = logconf::builder().in_memory(quiet()).init().unwrap();
        for seed in 0..60 {
            let mut rng = Rng::with_seed(seed);
            let cases: Vec<_> =
                (0..40).map(|_| pattern_and_text(&mut rng)).filter(|(pattern, _)| pattern.len() > 2).collect();
            let marker = |index: usize| Level::aspect(&format!("Rule{index}"));
            let rules = cases
                .iter()
                .enumerate()
                .map(|(index, (pattern, _))| Rule::new().with_name(pattern)?.with_include(marker(index)));
            logger.set_config(rules.map(Result::unwrap).fold(quiet(), Config::with_rule)).unwrap();
            for (_, name) in &cases {
                let expected = cases.iter().position(|(pattern, _)| is_plain_match(pattern, name));
                let found = (0..cases.len()).find(|index| Writer::get(name).enabled(marker(*index)));
                assert_eq!(found, expected, "seed {seed}: {name}");
            }
        }
    });
}
