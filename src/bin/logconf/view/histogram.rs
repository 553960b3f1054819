//! Counts over time, in one pass over a span that is not known in advance.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

const MOST_BUCKETS: i64 = 24;
/// In seconds. Each is a multiple of the one before, so that buckets can be joined exactly. Days then double.
const WIDTHS: [i64; 13] = [1, 5, 10, 30, 60, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86_400];

/// The buckets that several histograms share.
#[derive(Clone, Copy)]
pub struct Scale {
    /// In seconds.
    pub width: i64,
    first: i64,
    last: i64,
}

impl Scale {
    pub fn around(second: i64) -> Self {
        Self { width: WIDTHS[0], first: second, last: second }
    }

    /// Makes room for `second`.
    pub fn including(self, second: i64) -> Self {
        let mut scale = Self { first: self.first.min(second), last: self.last.max(second), ..self };
        while scale.buckets().end() - scale.buckets().start() >= MOST_BUCKETS {
            scale.width = WIDTHS.into_iter().find(|width| *width > scale.width).unwrap_or(scale.width * 2);
        }
        scale
    }

    /// The second at which each bucket starts.
    pub fn starts(self) -> impl Iterator<Item = i64> {
        self.buckets().map(move |bucket| bucket * self.width)
    }

    fn start_of(self, second: i64) -> i64 {
        second - second.rem_euclid(self.width)
    }

    fn buckets(self) -> RangeInclusive<i64> {
        self.first.div_euclid(self.width)..=self.last.div_euclid(self.width)
    }
}

/// From the start of a bucket to its count.
#[derive(Default)]
pub struct Histogram(BTreeMap<i64, u64>);

impl Histogram {
    pub fn add(&mut self, second: i64, count: u64, scale: Scale) {
        *self.0.entry(scale.start_of(second)).or_default() += count;
    }

    pub fn widen(&mut self, scale: Scale) {
        std::mem::take(&mut self.0).into_iter().for_each(|(start, count)| self.add(start, count, scale));
    }

    pub fn counts(&self, scale: Option<Scale>) -> Vec<u64> {
        scale.into_iter().flat_map(Scale::starts).map(|start| self.0.get(&start).copied().unwrap_or(0)).collect()
    }
}
