//! Comparison and arithmetic, with Lorel's coercion: what cannot be coerced is false or missing, never an error.

use std::cmp::Ordering;

use super::Outcome;
use super::ast::Operator;
use super::datum::Datum;
use super::eval::Evaluator;
use crate::oem::text::like;
use crate::oem::{Time, Value};

/// Where a datum sorts: by class, then by number, then by text.
struct SortKey<'a> {
    class: SortClass,
    number: f64,
    text: Option<Value<'a>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SortClass {
    Number,
    Time,
    Text,
    Nothing,
}

impl Operator {
    pub(super) fn is_comparison(self) -> bool {
        !matches!(self, Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide | Operator::Modulo)
    }
}

/// Long whole numbers are compared digit by digit, as floats would call neighbouring ids equal.
fn numeric_order(left: &Value, right: &Value) -> Option<Ordering> {
    let number = |value: &Value| {
        value.as_text().map_or_else(|| Some(value.clone().into_owned()), |text| Value::parse_number(text.trim()))
    };
    Some(match (number(left)?, number(right)?) {
        (Value::Int(left), Value::Int(right)) => left.cmp(&right),
        (Value::Digits(left), Value::Digits(right)) if left.len() == right.len() && !left.starts_with('-') => {
            left.cmp(&right)
        }
        (left, right) => left.as_number()?.partial_cmp(&right.as_number()?)?,
    })
}

impl<'a> Evaluator<'a> {
    pub(super) fn as_time(&self, value: &Value) -> Option<Time> {
        match value {
            Value::Time(time) => Some(*time),
            other => Time::parse(other.as_text()?, chrono_tz::UTC),
        }
    }

    fn order(&self, left: &Datum<'a>, right: &Datum<'a>, for_equality: bool) -> Option<Ordering> {
        if let (Datum::Duration(left), Datum::Duration(right)) = (left, right) {
            return Some(left.cmp(right));
        }
        let a = self.value(left)?;
        let b = self.value(right)?;
        let equal_if = |same: bool| for_equality.then_some(if same { Ordering::Equal } else { Ordering::Less });
        match (&a, &b) {
            (Value::Null, _) | (_, Value::Null) => equal_if(a == b),
            _ if a.is_complex() && b.is_complex() => {
                equal_if(matches!((left, right), (Datum::Object(a), Datum::Object(b)) if a.id == b.id))
            }
            (Value::Text(a), Value::Text(b)) if for_equality => Some(a.cmp(b)),
            (Value::Text(x), Value::Text(y)) => numeric_order(&a, &b).or_else(|| Some(x.cmp(y))),
            (Value::Time(_), _) | (_, Value::Time(_)) => Some(self.as_time(&a)?.cmp(&self.as_time(&b)?)),
            (Value::Bool(_), _) | (_, Value::Bool(_)) => {
                let truth = |value: &Value| value.to_text().to_lowercase().parse::<bool>().ok();
                Some(truth(&a)?.cmp(&truth(&b)?))
            }
            _ => numeric_order(&a, &b),
        }
    }

    pub(super) fn equal(&self, left: &Datum<'a>, right: &Datum<'a>) -> bool {
        self.order(left, right, true) == Some(Ordering::Equal)
    }

    /// A total order: numbers, times, text, then what has no value, which is last in either direction.
    pub(super) fn sort_order(&self, left: &Datum<'a>, right: &Datum<'a>, descending: bool) -> Ordering {
        let left = self.sort_key(left);
        let right = self.sort_key(right);
        let by_text = || left.text.as_ref().map(Value::to_text).cmp(&right.text.as_ref().map(Value::to_text));
        let within = left.number.total_cmp(&right.number).then_with(by_text);
        left.class.cmp(&right.class).then(if descending { within.reverse() } else { within })
    }

    fn sort_key(&self, datum: &Datum<'a>) -> SortKey<'a> {
        let numeric = |class, number| SortKey { class, number, text: None };
        match (datum, self.value(datum)) {
            (Datum::Duration(millis), _) => numeric(SortClass::Number, *millis as f64),
            (_, Some(Value::Time(time))) => numeric(SortClass::Time, time.millis() as f64),
            (_, Some(value)) if !value.is_complex() && value != Value::Null => match value.as_number() {
                Some(number) => numeric(SortClass::Number, number),
                None => SortKey { class: SortClass::Text, number: 0.0, text: Some(value) },
            },
            _ => numeric(SortClass::Nothing, 0.0),
        }
    }

    /// The text of an atomic value. Reading it counts against the budget.
    pub(super) fn text(&mut self, datum: &Datum<'a>) -> Outcome<Option<std::borrow::Cow<'a, str>>> {
        let text = match self.value(datum) {
            Some(Value::Text(text)) => Some(text),
            other => {
                other.filter(|value| !value.is_complex() && *value != Value::Null).map(|value| value.to_string().into())
            }
        };
        self.tick(text.as_ref().map_or(0, |text| text.len() / 8))?;
        Ok(text)
    }

    pub(super) fn binary(&mut self, op: Operator, left: &Datum<'a>, right: &Datum<'a>) -> Outcome<Datum<'a>> {
        let ordered = |test: fn(Ordering) -> bool| {
            self.order(left, right, matches!(op, Operator::Equal | Operator::Unequal)).is_some_and(test)
        };
        Ok(Datum::Value(Value::Bool(match op {
            Operator::Equal | Operator::In => ordered(Ordering::is_eq),
            Operator::Unequal => ordered(Ordering::is_ne),
            Operator::Less => ordered(Ordering::is_lt),
            Operator::AtMost => ordered(Ordering::is_le),
            Operator::Greater => ordered(Ordering::is_gt),
            Operator::AtLeast => ordered(Ordering::is_ge),
            Operator::Like => match self.text(left)?.zip(self.text(right)?) {
                Some((text, pattern)) if text.len().saturating_mul(pattern.len()) > 1 << 31 => {
                    return Err(
                        self.over_budget("`like` was given too long a text and pattern", "use `contains` or `matches`")
                    );
                }
                Some((text, pattern)) => like(&text, &pattern, true),
                None => false,
            },
            _ => return Ok(self.arithmetic(op, left, right).unwrap_or_default()),
        })))
    }

    fn arithmetic(&self, op: Operator, left: &Datum<'a>, right: &Datum<'a>) -> Option<Datum<'a>> {
        let number = |datum: &Datum<'a>| self.value(datum)?.as_number();
        let time = |datum: &Datum<'a>| self.as_time(&self.value(datum)?);
        let shifted = |datum: &Datum<'a>, millis: i64| Some(Datum::Value(Value::Time(time(datum)?.offset(millis))));
        match (op, left, right) {
            (Operator::Add, Datum::Duration(a), Datum::Duration(b)) => Some(Datum::Duration(a.checked_add(*b)?)),
            (Operator::Subtract, Datum::Duration(a), Datum::Duration(b)) => Some(Datum::Duration(a.checked_sub(*b)?)),
            (Operator::Divide, Datum::Duration(a), Datum::Duration(b)) => finite(*a as f64 / *b as f64),
            (Operator::Add, at, Datum::Duration(span)) | (Operator::Add, Datum::Duration(span), at) => {
                shifted(at, *span)
            }
            (Operator::Subtract, at, Datum::Duration(span)) => shifted(at, span.checked_neg()?),
            (Operator::Multiply, by, Datum::Duration(span)) | (Operator::Multiply, Datum::Duration(span), by) => {
                Some(Datum::Duration((*span as f64 * number(by)?) as i64))
            }
            (Operator::Divide, Datum::Duration(span), by) => {
                Some(Datum::Duration((*span as f64 / number(by).filter(|by| *by != 0.0)?) as i64))
            }
            _ => match (number(left), number(right)) {
                (Some(a), Some(b)) => self.exact(op, left, right).or_else(|| {
                    finite(match op {
                        Operator::Add => a + b,
                        Operator::Subtract => a - b,
                        Operator::Multiply => a * b,
                        Operator::Divide => a / b,
                        _ => a % b,
                    })
                }),
                _ if op == Operator::Subtract => {
                    Some(Datum::Duration(time(left)?.millis().saturating_sub(time(right)?.millis())))
                }
                _ => None,
            },
        }
    }

    fn exact(&self, op: Operator, left: &Datum<'a>, right: &Datum<'a>) -> Option<Datum<'a>> {
        let (Value::Int(a), Value::Int(b)) = (self.value(left)?, self.value(right)?) else { return None };
        let whole = match op {
            Operator::Add => a.checked_add(b),
            Operator::Subtract => a.checked_sub(b),
            Operator::Multiply => a.checked_mul(b),
            Operator::Modulo => a.checked_rem(b),
            _ => None,
        };
        whole.map(|whole| Datum::Value(Value::Int(whole)))
    }
}

/// Rounds away the noise of binary fractions, so that 19.99 - 9.99 is 10 and a fall of exactly a tenth is one.
pub(super) fn finite<'a>(number: f64) -> Option<Datum<'a>> {
    let clean = if number.fract() == 0.0 { number } else { format!("{number:.13e}").parse().unwrap_or(number) };
    number.is_finite().then(|| Datum::Value(Value::number(clean)))
}
