//! `Redact` and `RedactField`.

use std::ops::Range;

use regex::Regex;

use crate::config::keys::MASK;
use crate::{Record, RecordBuf, Value};

/// A shorter value would also be found in innocent text, and is only looked for if the message names its field.
const SHORTEST_SOUGHT: usize = 4;

pub(super) struct Redactor {
    patterns: Vec<Regex>,
    keys: Vec<String>,
}

impl Redactor {
    pub fn new(patterns: &[Regex], keys: &[String]) -> Option<Self> {
        (!patterns.is_empty() || !keys.is_empty()).then(|| Self { patterns: patterns.to_vec(), keys: keys.to_vec() })
    }

    pub fn apply(&self, buf: &mut RecordBuf) {
        let record = buf.as_record();
        let secrets = self.secret_values(record);
        let text = self.masked(record.text(), &secrets);
        let is_template_clean = record.template().is_none_or(|template| self.masked(template, &[]).is_none());
        let fields = record.fields().enumerate().filter_map(|(index, (key, value))| match value {
            _ if self.is_secret(key) => Some((index, MASK.to_owned())),
            Value::Text(text) => Some((index, self.masked(text, &secrets)?)),
            // A card number may have been logged as a number.
            Value::Int(number) => Some((index, self.masked(itoa::Buffer::new().format(number), &[])?)),
            _ => None,
        });
        for (index, value) in fields.collect::<Vec<_>>() {
            buf.replace_field_value(index, Value::Text(&value));
        }
        match text {
            Some(text) => buf.set_text(text),
            None if !is_template_clean => buf.set_template(""),
            None => {}
        }
    }

    fn is_secret(&self, key: &str) -> bool {
        self.keys.iter().any(|secret| secret.eq_ignore_ascii_case(key))
    }

    /// The values of secret fields, in the forms in which the message may show them.
    fn secret_values(&self, record: Record<'_>) -> Vec<String> {
        let mut values = Vec::new();
        for (key, value) in record.fields().filter(|(key, value)| self.is_secret(key) && *value != Value::Null) {
            let text = value.to_string();
            let is_named = record.template().is_some_and(|template| template.contains(&format!("{{{key}")));
            // `key:? = value` adds quotes that `{key}` does not show, and `{key:?}` adds escapes.
            let forms = [text.trim_matches('"').to_owned(), text.escape_debug().to_string().replace("\\'", "'"), text];
            values.extend(forms.into_iter().filter(|form| form.len() >= if is_named { 1 } else { SHORTEST_SOUGHT }));
        }
        values
    }

    /// `None` if there is nothing to hide. All is sought in the original, since masking one part could hide the rest
    /// of a secret from the next pattern.
    fn masked(&self, text: &str, secrets: &[String]) -> Option<String> {
        let by_pattern = self.patterns.iter().flat_map(|pattern| pattern.find_iter(text)).map(|found| found.range());
        let by_value = secrets
            .iter()
            .flat_map(|secret| text.match_indices(secret.as_str()))
            .map(|(at, found)| at..at + found.len());
        let mut ranges: Vec<Range<usize>> = by_pattern.chain(by_value).filter(|range| !range.is_empty()).collect();
        ranges.sort_by_key(|range| range.start);
        let (mut masked, mut done) = (String::new(), None);
        for range in ranges {
            if done.is_none_or(|done| range.start > done) {
                masked.extend([&text[done.unwrap_or(0)..range.start], MASK]);
            }
            done = done.max(Some(range.end));
        }
        Some(masked + &text[done?..])
    }
}
