//! A record as text: a table row, a JSON object, or a line from a template.

mod fields;
pub(crate) mod json;
pub(crate) mod json_members;
pub(crate) mod json_reader;
mod part;
mod table;
mod template;
mod timestamp;

pub(crate) use fields::{push_fields, unique_fields};
pub(crate) use json::{Json, JsonKey};
pub(crate) use part::Part;
pub(crate) use table::Table;
pub(crate) use template::Template;
pub(crate) use timestamp::{TimestampFormat, Timestamps};
