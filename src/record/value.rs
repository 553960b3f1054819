//! The value of a field.

use std::fmt;

/// The value of a field, with the type that it was logged with.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// `None` or `()`.
    Null,
    /// A boolean.
    Bool(bool),
    /// An integer of any width. A `u128` beyond this range is kept as text.
    Int(i128),
    /// A floating-point number.
    Float(f64),
    /// A string, or whatever was captured with `:?`, `:%` or `:err`.
    Text(&'a str),
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.pad("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => value.fmt(f),
            Self::Text(value) => f.pad(value),
        }
    }
}

macro_rules! value_from {
    ($variant:ident as $stored:ty: $($source:ty),+) => {$(
        impl From<$source> for Value<'_> {
            fn from(value: $source) -> Self {
                Self::$variant(value as $stored)
            }
        }
    )+};
}

value_from!(Int as i128: i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, usize);
value_from!(Float as f64: f32, f64);
value_from!(Bool as bool: bool);

impl<'a> From<&'a str> for Value<'a> {
    fn from(value: &'a str) -> Self {
        Self::Text(value)
    }
}

impl<'a> From<&'a String> for Value<'a> {
    fn from(value: &'a String) -> Self {
        Self::Text(value)
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
