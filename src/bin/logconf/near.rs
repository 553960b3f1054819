//! The writers that a pattern was probably meant for.

use std::collections::BTreeSet;

/// Comparing is quadratic, and a typo shows well within this many characters.
const LONGEST: usize = 200;
const MOST: usize = 3;

/// The best first.
pub fn nearest<'a>(pattern: &str, names: &BTreeSet<&'a str>) -> Vec<&'a str> {
    let stem = folded(pattern.trim_start_matches(['=', '^', '*', '.', ':']).trim_end_matches(['$', '*', '.', ':']));
    let length = stem.chars().count();
    let score = |name: &'a str| {
        let whole = folded(name);
        let start: String = whole.chars().take(length).collect();
        let to_whole = strsim::osa_distance(&stem, &whole);
        let to_part = if whole.contains(&stem) { 0 } else { strsim::osa_distance(&stem, &start).min(to_whole) };
        (to_part, to_whole, name)
    };
    let mut scored: Vec<_> =
        names.iter().copied().map(score).filter(|(typos, ..)| *typos <= length.div_ceil(4)).collect();
    scored.sort_unstable();
    let best = scored.first().map(|(typos, ..)| *typos);
    scored.into_iter().take_while(|(typos, ..)| Some(*typos) == best).take(MOST).map(|(.., name)| name).collect()
}

/// Cargo turns `-` in a package's name into `_`, and people forget the case or write `.` for `::`.
fn folded(name: &str) -> String {
    name.chars().take(LONGEST).collect::<String>().to_lowercase().replace('-', "_").replace("::", ".")
}
