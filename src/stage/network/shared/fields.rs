//! Fields under the names that a destination allows.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::format::unique_fields;
use crate::{Record, Value};

/// The fields with their keys passed through `rename`. A name that is `reserved`, or that two keys come to share,
/// gets a number.
pub fn renamed<'a>(
    record: Record<'a>,
    reserved: &'static [&'static str],
    rename: impl Fn(Cow<'a, str>) -> Cow<'a, str>,
) -> impl Iterator<Item = (Cow<'a, str>, Value<'a>)> {
    let mut taken = HashSet::new();
    unique_fields(record).map(move |(key, value)| {
        let wanted = rename(key);
        let (mut name, mut count) = (wanted.clone(), 1);
        while reserved.contains(&&*name) || !taken.insert(name.clone()) {
            count += 1;
            name = format!("{wanted}_{count}").into();
        }
        (name, value)
    })
}
