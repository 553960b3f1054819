//! Gathers this process's status.

use std::sync::atomic::Ordering;
use std::time::SystemTime;

use super::{EditStatus, StageStatus, Status, WriterStatus};
use crate::runtime::Runtime;
use crate::writer::registry;

/// Quick to take, and different whenever the status is.
#[derive(PartialEq)]
pub(super) struct Stamp {
    counts: [u64; 3],
    last_edit: SystemTime,
    stages: Vec<StageStatus>,
}

impl Runtime {
    pub(super) fn stamp(&self) -> Stamp {
        let writer_changes = registry::read().changes();
        let counts = [self.lasting.pipeline.queue.count(), writer_changes, self.in_force.load().decider.generation];
        Stamp { counts, last_edit: self.last_edit.load().time, stages: self.stage_statuses() }
    }

    pub(in crate::runtime) fn status(&self) -> Status {
        // In this order, so that an edit is never shown as applied beside the rules from before it.
        let last_edit = self.last_edit.load_full();
        let (in_force, cores) = (self.in_force.load_full(), registry::read().cores());
        let writer = |core: &std::sync::Arc<registry::Core>| {
            let rule = in_force.decider.rule_for(core);
            WriterStatus {
                name: core.name.to_string(),
                tags: core.tags().map(Into::into).collect(),
                rule: rule.map(ToString::to_string),
                rule_line: rule.and_then(crate::Rule::line),
                messages: core.messages.0.load(Ordering::Relaxed),
            }
        };
        let mut writers: Vec<_> = cores.iter().map(writer).collect();
        writers.sort_by(|a, b| (&a.name, &a.tags).cmp(&(&b.name, &b.tags)));
        Status {
            process_id: in_force.this_process.process_id,
            application_name: in_force.this_process.application_name.clone(),
            file: self.setup.file.as_ref().map(|file| file.display().to_string()),
            rust_log_rules: self.setup.rust_log_rules.iter().map(ToString::to_string).collect(),
            last_edit: EditStatus { message: self.redacted(&last_edit.message), ..EditStatus::clone(&last_edit) },
            writers,
            stages: self.stage_statuses(),
        }
    }

    fn stage_statuses(&self) -> Vec<StageStatus> {
        let stages = self.lasting.pipeline.figures().into_iter().map(|(name, type_name, figures)| StageStatus {
            name,
            stage_type: Some(type_name).filter(|name| !name.is_empty()),
            problem: figures.problem.map(|problem| self.redacted(&problem)),
            written: figures.written,
            queued: figures.queued,
            sent_to_fallback: figures.sent_to_fallback,
            dropped: figures.dropped,
        });
        stages.collect()
    }
}
