//! The value of one object.

use std::borrow::Cow;
use std::fmt;

use super::{Time, mix, stable_hash};

/// What an object holds: other objects, or one atomic value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A complex object.
    Object,
    /// A complex object that was a list with no key; its members are labelled `item`.
    List,
    /// Stands for an empty list under this label. Queries and reports do not see it.
    NoItems,
    /// JSON's `null`.
    Null,
    /// True or false.
    Bool(bool),
    /// A whole number. `35.0` is stored as this too.
    Int(i64),
    /// A finite number with a fraction.
    Real(f64),
    /// A number too long for the other two, with every digit kept.
    Digits(Cow<'a, str>),
    /// Text.
    Text(Cow<'a, str>),
    /// An instant.
    Time(Time),
    /// An arc to the shared object that has this key: what makes a tree a graph.
    Ref(u64),
}

/// Up to here, a float holds every whole number exactly.
const EXACT_FLOAT: f64 = 9_007_199_254_740_992.0;

impl<'a> Value<'a> {
    pub(crate) fn text(text: impl Into<Cow<'a, str>>) -> Value<'a> {
        Value::Text(text.into())
    }

    /// The one form of a number, so that `35` and `35.0` are equal.
    pub(crate) fn number(number: f64) -> Value<'static> {
        if !number.is_finite() {
            Value::Null
        } else if number.fract() == 0.0 && number.abs() <= EXACT_FLOAT {
            Value::Int(number as i64)
        } else {
            Value::Real(number)
        }
    }

    /// Reads a plain decimal number, losing no digit of a long whole one.
    pub(crate) fn parse_number(text: &str) -> Option<Value<'static>> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        if let Ok(whole) = text.parse() {
            return Some(Value::Int(whole));
        }
        let real: f64 = text.parse().ok()?;
        let too_long = !real.is_finite() || unsigned.bytes().all(|byte| byte.is_ascii_digit());
        Some(if too_long { Value::Digits(text.trim_start_matches('+').to_owned().into()) } else { Value::number(real) })
    }

    /// Whether this is an object that holds other objects.
    pub fn is_complex(&self) -> bool {
        matches!(self, Value::Object | Value::List)
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Value::Int(_) | Value::Real(_) | Value::Digits(_))
    }

    /// Null, an empty list or empty text.
    pub(crate) fn is_blank(&self) -> bool {
        matches!(self, Value::Null | Value::NoItems) || self.as_text() == Some("")
    }

    /// The text, if this is text.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The number that this is, or that its text spells.
    pub fn as_number(&self) -> Option<f64> {
        match self {
            Value::Int(whole) => Some(*whole as f64),
            Value::Real(real) => Some(*real),
            Value::Digits(digits) => digits.parse().ok(),
            Value::Text(text) => Value::parse_number(text.trim())?.as_number(),
            _ => None,
        }
    }

    /// The value as text, borrowed where it is text already.
    pub(crate) fn to_text(&self) -> Cow<'_, str> {
        self.as_text().map_or_else(|| self.to_string().into(), Cow::Borrowed)
    }

    pub(crate) fn borrowed(&self) -> Value<'_> {
        match self {
            Value::Text(text) => Value::Text(Cow::Borrowed(text)),
            other => other.clone(),
        }
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Value::Text(text) => Value::Text(text.into_owned().into()),
            Value::Digits(digits) => Value::Digits(digits.into_owned().into()),
            other => {
                let (tag, bits, _) = other.to_parts();
                Value::from_parts(tag, bits, "")
            }
        }
    }

    /// A type tag, and the payload as bits or as text. The tags are part of the storage format.
    pub(crate) fn to_parts(&self) -> (u8, u64, Option<&str>) {
        match self {
            Value::Object => (0, 0, None),
            Value::List => (1, 0, None),
            Value::NoItems => (2, 0, None),
            Value::Null => (3, 0, None),
            Value::Bool(truth) => (4, u64::from(*truth), None),
            Value::Int(whole) => (5, *whole as u64, None),
            Value::Real(real) => (6, real.to_bits(), None),
            Value::Time(time) => (7, time.0 as u64, None),
            Value::Ref(key) => (8, *key, None),
            Value::Digits(digits) => (9, 0, Some(digits)),
            Value::Text(text) => (10, 0, Some(text)),
        }
    }

    pub(crate) fn tag_has_text(tag: u8) -> bool {
        tag >= 9
    }

    pub(crate) fn from_parts(tag: u8, bits: u64, text: &'a str) -> Value<'a> {
        match tag {
            0 => Value::Object,
            1 => Value::List,
            2 => Value::NoItems,
            3 => Value::Null,
            4 => Value::Bool(bits != 0),
            5 => Value::Int(bits as i64),
            6 => Value::Real(f64::from_bits(bits)),
            7 => Value::Time(Time(bits as i64)),
            8 => Value::Ref(bits),
            9 => Value::Digits(text.into()),
            _ => Value::Text(text.into()),
        }
    }

    pub(crate) fn hash(&self) -> u64 {
        let (tag, bits, text) = self.to_parts();
        mix(u64::from(tag), text.map_or(bits, stable_hash))
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Object => out.write_str("{}"),
            Value::List | Value::NoItems => out.write_str("[]"),
            Value::Null => out.write_str("null"),
            Value::Bool(truth) => truth.fmt(out),
            Value::Int(whole) => whole.fmt(out),
            Value::Real(real) => real.fmt(out),
            Value::Digits(text) | Value::Text(text) => out.write_str(text),
            Value::Time(time) => time.fmt(out),
            Value::Ref(key) => write!(out, "&{key:x}"),
        }
    }
}
