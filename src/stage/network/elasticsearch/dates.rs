//! Which texts the server's date detection takes for dates.

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

/// Whether any field of dates accepts it: `2027-03-01`, or RFC 3339 within the limits of the server's parser.
pub fn is_one(text: &str) -> bool {
    const LONGEST: usize = "2027-03-01T18:00:00.123456789".len();
    if text.len() == "2027-03-01".len() {
        return is_one(&format!("{text}T00:00:00Z"));
    }
    let local = text.strip_suffix('Z').or_else(|| text.get(..text.rfind(['+', '-'])?)).unwrap_or_default();
    let is_plain = local.len() <= LONGEST && local.get(10..11) == Some("T") && local.get(17..19) != Some("60");
    is_plain
        && OffsetDateTime::parse(text, &Rfc3339).is_ok_and(|at| at.year() > 0 && at.offset().whole_hours().abs() < 18)
}

/// Whether it starts like one of the default formats: `2027-03`, `2027-03-01T18`, `2027/03/01 18:00:00`.
pub fn may_pass_for_one(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let after_day = |rest| after_digits(str::strip_prefix(rest, ['-', '/'])?, 2);
    let Some(year_on) = after_digits(unsigned, 4) else { return false };
    let rest = after_month(unsigned).map_or(year_on, |rest| after_day(rest).unwrap_or(rest));
    let time_follows = |mark| rest.strip_prefix(mark).is_some_and(|time| !time.starts_with(char::is_lowercase));
    !year_on.is_empty() && (rest.is_empty() || time_follows('T') || (year_on.starts_with('/') && time_follows(' ')))
}

fn after_month(text: &str) -> Option<&str> {
    after_digits(after_digits(text, 4)?.strip_prefix(['-', '/'])?, 2)
}

fn after_digits(text: &str, count: usize) -> Option<&str> {
    let (digits, rest) = text.split_at_checked(count)?;
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_dates_from_lookalikes_and_other_text() {
        for date in ["2027-03-01", "2027-03-01T18:00:00Z", "2027-03-01T18:00:00.123456789-03:30"] {
            assert!(is_one(date), "{date}");
        }
        for lookalike in [
            "2027-03",
            "2027T18",
            "2027-02-30",
            "2027/03/01",
            "2027/03/01 18:00:00",
            "2027-03-01T18:00:00",
            "2016-12-31T23:59:60Z",
            "2027-03-01T18:00:00+23:00",
            "2027-03-01T18:00:00.1234567890Z",
        ] {
            assert!(!is_one(lookalike) && may_pass_for_one(lookalike), "{lookalike}");
        }
        for text in
            ["", "2027", "1234-5678", "2027-03-01 18:00:00Z", "2027-03-01t18:00:00z", "2027/03 report", "202🦀-03"]
        {
            assert!(!is_one(text) && !may_pass_for_one(text), "{text}");
        }
    }
}
