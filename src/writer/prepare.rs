//! What happens to a record on the caller's thread before it is queued: transformers, enrichers, redaction.

use std::sync::Arc;

use super::call::Place;
use super::enrich::{Enricher, Enrichers, IdGenerator};
use super::redact::Redactor;
use crate::RecordBuf;
use crate::config::General;
use crate::contain::contain;

pub(crate) type Transformer = Arc<dyn Fn(&mut RecordBuf) -> bool + Send + Sync>;

/// What the application added in code.
#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub transformers: Vec<Transformer>,
    pub enrichers: Vec<(String, Enricher)>,
    pub id_generator: Option<IdGenerator>,
}

pub(crate) struct Preparation {
    /// There is nothing to do, and the record need not even be copied.
    pub(super) is_idle: bool,
    transformers: Vec<Transformer>,
    enrichers: Enrichers,
    constants: Vec<(String, String)>,
    redactor: Option<Redactor>,
}

impl Preparation {
    pub fn new(general: &General, hooks: &Hooks) -> Arc<Self> {
        let redactor = Redactor::new(&general.redact, &general.redact_fields);
        Arc::new(Self {
            is_idle: hooks.transformers.is_empty()
                && general.enrichments.is_empty()
                && general.fields.is_empty()
                && redactor.is_none(),
            transformers: hooks.transformers.clone(),
            enrichers: Enrichers::new(&general.enrichments, hooks),
            constants: general.fields.clone(),
            redactor,
        })
    }

    /// False if a transformer drops the record. Redaction comes last, so that nothing can bring a secret back.
    pub(super) fn apply(&self, record: &mut RecordBuf, place: Place<'_>) -> bool {
        for transformer in &self.transformers {
            match contain(|| transformer(record)) {
                Ok(true) => {}
                Ok(false) => return false,
                Err(panic) => record.add_field("transformer_panicked", &panic),
            }
        }
        self.enrichers.apply(record, place);
        self.finish(record);
        true
    }

    /// The part that logconf's own messages get too.
    pub fn finish(&self, record: &mut RecordBuf) {
        self.constants.iter().for_each(|(key, value)| record.add_field(key, value));
        self.redact(record);
    }

    pub fn redact(&self, record: &mut RecordBuf) {
        self.redactor.iter().for_each(|redactor| redactor.apply(record));
    }
}
