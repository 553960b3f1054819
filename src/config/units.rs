//! Sizes and durations as people type them.

use std::time::Duration;

/// A decimal number and the unit after it, and what follows them.
fn quantity(text: &str) -> Option<(f64, String, &str)> {
    let (number, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let rest = rest.trim_start();
    let (unit, rest) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
    Some((number.parse().ok()?, unit.to_lowercase(), rest.trim_start()))
}

/// `kB`, `MB` and `GB` are powers of 1000; `KiB`, `MiB`, `GiB` and a bare `K`, `M`, `G` are powers of 1024.
pub(super) fn size(text: &str) -> Result<u64, String> {
    let bytes = quantity(text).filter(|(.., rest)| rest.is_empty()).and_then(|(number, unit, _)| {
        let (base, power) = match unit.as_bytes() {
            // "1.000" is one byte or a thousand, depending on the country.
            b"" | b"b" | b"byte" | b"bytes" => return (!text.contains('.')).then_some(number),
            [prefix, b'b'] => (1000f64, prefix),
            [prefix] | [prefix, b'i', b'b'] => (1024f64, prefix),
            _ => return None,
        };
        Some(number * base.powi(b"kmgt".iter().position(|known| known == power)? as i32 + 1))
    });
    let bytes = bytes.filter(|bytes| *bytes < i64::MAX as f64);
    bytes
        .map(|bytes| bytes.round() as u64)
        .ok_or_else(|| format!("\"{text}\" is not a size; write it like 10 MB or 512 KiB"))
}

/// The length in seconds of a unit of time.
pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "ms" | "msec" | "millisecond" | "milliseconds" => 0.001,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        "w" | "week" | "weeks" => 604_800.0,
        _ => return None,
    })
}

/// `15m`, `7 days`, `1h 30m`, `0`, or .NET's `[days.]hours:minutes:seconds`.
pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = if text.contains(':') { clock_seconds(text) } else { summed_seconds(text) };
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| format!("\"{text}\" is not a duration; write it like 30s, 15m, 7 days or 1.12:00:00"))
}

fn summed_seconds(text: &str) -> Option<f64> {
    let (mut total, mut rest) = (0.0, text);
    loop {
        let (number, unit, after) = quantity(rest)?;
        // Any other number without a unit is a guess between seconds, milliseconds and days.
        total += if number == 0.0 && unit.is_empty() { 0.0 } else { number * seconds_in(&unit)? };
        if after.is_empty() {
            return Some(total);
        }
        rest = after;
    }
}

fn clock_seconds(text: &str) -> Option<f64> {
    let [head, minutes, seconds] = text.split(':').collect::<Vec<_>>()[..] else { return None };
    let (days, hours) = head.split_once('.').unwrap_or(("0", head));
    let whole = |digits: &str| digits.parse::<u32>().ok().map(f64::from);
    let (seconds, ..) =
        quantity(seconds).filter(|(seconds, unit, rest)| *seconds < 60.0 && unit.is_empty() && rest.is_empty())?;
    let minutes = whole(minutes).filter(|minutes| *minutes < 60.0)?;
    Some(whole(days)? * 86_400.0 + whole(hours)? * 3600.0 + minutes * 60.0 + seconds)
}

/// The shortest exact spelling that [`duration`] reads, down to milliseconds.
pub(super) fn duration_text(duration: Duration) -> String {
    let millis = duration.as_millis();
    let units = [(86_400_000, "d"), (3_600_000, "h"), (60_000, "min"), (1000, "s")];
    let (length, unit) = units.into_iter().find(|(length, _)| millis.is_multiple_of(*length)).unwrap_or((1, "ms"));
    format!("{}{unit}", millis / length)
}
