//! The values that a collection's messages have.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Level, Record};

/// The distinct values that are present in a collection, each list sorted: what a viewer offers to filter by.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selectors {
    /// The ids of aspects differ between processes, so these go by name.
    levels: BTreeMap<(u32, &'static str), Level>,
    pub(super) writers: BTreeSet<String>,
    tags: BTreeSet<String>,
    pub(super) application_names: BTreeSet<String>,
    pub(super) process_names: BTreeSet<String>,
    pub(super) process_ids: BTreeSet<u32>,
}

impl Selectors {
    /// The severities, the most severe first, and then the aspects.
    pub fn levels(&self) -> impl Iterator<Item = Level> {
        self.levels.values().copied()
    }

    /// The writers' names.
    pub fn writers(&self) -> impl Iterator<Item = &str> {
        self.writers.iter().map(String::as_str)
    }

    /// The tags.
    pub fn tags(&self) -> impl Iterator<Item = &str> {
        self.tags.iter().map(String::as_str)
    }

    /// The applications' names.
    pub fn application_names(&self) -> impl Iterator<Item = &str> {
        self.application_names.iter().map(String::as_str)
    }

    /// The processes' names.
    pub fn process_names(&self) -> impl Iterator<Item = &str> {
        self.process_names.iter().map(String::as_str)
    }

    /// The processes' ids.
    pub fn process_ids(&self) -> impl Iterator<Item = u32> {
        self.process_ids.iter().copied()
    }

    pub(super) fn add(&mut self, record: Record<'_>) {
        self.add_level(record.level());
        self.add_tags(record.joined_tags());
        insert(&mut self.writers, record.writer());
        insert(&mut self.application_names, record.application_name());
        insert(&mut self.process_names, record.process_name());
        self.process_ids.insert(record.process_id());
    }

    pub(super) fn add_level(&mut self, level: Level) {
        self.levels.insert((if level.is_aspect() { u32::MAX } else { level.id() }, level.folded_name()), level);
    }

    pub(super) fn add_tags(&mut self, joined: &str) {
        joined.split_ascii_whitespace().for_each(|tag| insert(&mut self.tags, tag));
    }
}

fn insert(names: &mut BTreeSet<String>, name: &str) {
    if !names.contains(name) {
        names.insert(name.to_owned());
    }
}
