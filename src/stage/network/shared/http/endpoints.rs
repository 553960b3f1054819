//! Which of several endpoints to use.

use std::time::{Duration, Instant};

const REST: Duration = Duration::from_secs(30);

/// One endpoint serves until it fails; then the next takes over, and the failed one rests.
pub struct Endpoints {
    failed_at: Vec<Option<Instant>>,
    current: usize,
}

impl Endpoints {
    pub fn new(count: usize) -> Self {
        Self { failed_at: vec![None; count], current: 0 }
    }

    /// The endpoint for a request that has already `tried` some.
    ///
    /// When all rest, a request still gets one try, at the one that failed longest ago. Otherwise a hiccup of the only
    /// server would cost half a minute, and all messages of a program that ends meanwhile.
    pub fn pick(&self, tried: &[usize], now: Instant) -> Option<usize> {
        let places = self.failed_at.iter().enumerate();
        let mut in_turn = places.clone().skip(self.current).chain(places.clone().take(self.current));
        let is_rested = |failed_at: &Option<Instant>| failed_at.is_none_or(|at| now.duration_since(at) >= REST);
        let rested = in_turn.find(|(index, failed_at)| is_rested(failed_at) && !tried.contains(index));
        let last_resort = || places.min_by_key(|(_, failed_at)| **failed_at).filter(|_| tried.is_empty());
        rested.or_else(last_resort).map(|(index, _)| index)
    }

    pub fn answered(&mut self, index: usize) {
        self.mark(index, None);
        self.current = index;
    }

    pub fn failed(&mut self, index: usize, now: Instant) {
        self.mark(index, Some(now));
    }

    fn mark(&mut self, index: usize, failed_at: Option<Instant>) {
        if let Some(place) = self.failed_at.get_mut(index) {
            *place = failed_at;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_endpoint_rests_for_thirty_seconds() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut endpoints = Endpoints::new(2);
        assert_eq!(endpoints.pick(&[], at(0)), Some(0));
        endpoints.failed(0, at(0));
        assert_eq!(endpoints.pick(&[0], at(0)), Some(1));
        endpoints.answered(1);
        assert_eq!(endpoints.pick(&[], at(100)), Some(1), "what works is kept");
        endpoints.failed(1, at(20));
        assert_eq!(endpoints.pick(&[1], at(29)), None);
        assert_eq!(endpoints.pick(&[1], at(30)), Some(0));
    }

    #[test]
    fn when_all_rest_they_are_tried_in_turn() {
        let start = Instant::now();
        let mut endpoints = Endpoints::new(2);
        for (second, expected) in [0, 1, 0, 1].into_iter().enumerate() {
            let now = start + Duration::from_secs(second as u64);
            assert_eq!(endpoints.pick(&[], now), Some(expected));
            endpoints.failed(expected, now);
        }
    }
}
