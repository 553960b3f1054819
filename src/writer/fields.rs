//! The `log` crate's values as typed fields.

use log::kv::{self, VisitValue};

use crate::error::Chain;
use crate::{RecordBuf, Value};

pub(crate) fn add(record: &mut RecordBuf, key: &str, value: &kv::Value<'_>) {
    if value.visit(Adder { record, key }).is_err() {
        record.add_field(key, "[formatting failed]");
    }
}

struct Adder<'a> {
    record: &'a mut RecordBuf,
    key: &'a str,
}

macro_rules! as_they_are {
    ($($visit:ident: $type:ty),+) => {$(
        fn $visit(&mut self, value: $type) -> Result<(), kv::Error> {
            self.record.add_field(self.key, value);
            Ok(())
        }
    )+};
}

impl VisitValue<'_> for Adder<'_> {
    as_they_are!(visit_u64: u64, visit_i64: i64, visit_i128: i128, visit_f64: f64, visit_bool: bool, visit_str: &str);

    fn visit_any(&mut self, value: kv::Value<'_>) -> Result<(), kv::Error> {
        self.record.add_formatted_field(self.key, format_args!("{value}"));
        Ok(())
    }

    fn visit_null(&mut self) -> Result<(), kv::Error> {
        self.record.add_field(self.key, Value::Null);
        Ok(())
    }

    fn visit_u128(&mut self, value: u128) -> Result<(), kv::Error> {
        match i128::try_from(value) {
            Ok(value) => self.visit_i128(value),
            Err(_) => self.visit_any(value.into()),
        }
    }

    fn visit_error(&mut self, error: &(dyn std::error::Error + 'static)) -> Result<(), kv::Error> {
        self.record.add_formatted_field(self.key, format_args!("{}", Chain(error)));
        Ok(())
    }

    /// This is what `key:err` calls, and its default does not lead to the method above.
    fn visit_borrowed_error(&mut self, error: &(dyn std::error::Error + 'static)) -> Result<(), kv::Error> {
        self.visit_error(error)
    }
}
