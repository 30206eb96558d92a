//! jq's arithmetic, which also joins, repeats and splits.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::rc::Rc;

use super::value::{Error, Fields, Outcome, Val};

fn cannot(left: &Val, sign: char, right: &Val) -> Outcome {
    Err(Error::str(format!("cannot calculate {} {sign} {}", left.kind(), right.kind())))
}

fn by_zero() -> Outcome {
    Err(Error::str("cannot divide by zero"))
}

impl Add for Val {
    type Output = Outcome;

    fn add(self, other: Val) -> Outcome {
        match (self, other) {
            (Val::Null, value) | (value, Val::Null) => Ok(value),
            (Val::Number(a, _), Val::Number(b, _)) => Ok((a + b).into()),
            (Val::Text(a), Val::Text(b)) => Ok([a, b].concat().into()),
            (Val::List(mut a), Val::List(b)) => {
                Rc::make_mut(&mut a).extend_from_slice(&b);
                Ok(Val::List(a))
            }
            (Val::Object(mut a), Val::Object(b)) => {
                Rc::make_mut(&mut a).extend(Rc::unwrap_or_clone(b));
                Ok(Val::Object(a))
            }
            (a, b) => cannot(&a, '+', &b),
        }
    }
}

impl Sub for Val {
    type Output = Outcome;

    fn sub(self, other: Val) -> Outcome {
        match (&self, &other) {
            (Val::Number(a, _), Val::Number(b, _)) => Ok((a - b).into()),
            (Val::List(a), Val::List(b)) => Ok(a.iter().filter(|member| !b.contains(member)).cloned().collect()),
            _ => cannot(&self, '-', &other),
        }
    }
}

impl Mul for Val {
    type Output = Outcome;

    fn mul(self, other: Val) -> Outcome {
        match (&self, &other) {
            (Val::Number(a, _), Val::Number(b, _)) => Ok((a * b).into()),
            (Val::Text(text), Val::Number(times, _)) | (Val::Number(times, _), Val::Text(text)) => {
                if text.len() as f64 * times > f64::from(u32::MAX) {
                    return Err(Error::str("the repeated string would be too long"));
                }
                Ok(if *times > 0.0 { text.repeat((*times as usize).max(1)).into() } else { Val::Null })
            }
            (Val::Object(a), Val::Object(b)) => Ok(merged(a, b)),
            _ => cannot(&self, '*', &other),
        }
    }
}

fn merged(under: &Fields, over: &Fields) -> Val {
    let mut fields = under.clone();
    for (key, value) in over {
        let value = match (under.get(key), value) {
            (Some(Val::Object(a)), Val::Object(b)) => merged(a, b),
            _ => value.clone(),
        };
        fields.insert(key.clone(), value);
    }
    Val::Object(fields.into())
}

impl Div for Val {
    type Output = Outcome;

    fn div(self, other: Val) -> Outcome {
        match (&self, &other) {
            (Val::Number(..), Val::Number(0.0, _)) => by_zero(),
            (Val::Number(a, _), Val::Number(b, _)) => Ok((a / b).into()),
            (Val::Text(text), Val::Text(gap)) if text.is_empty() || gap.is_empty() => {
                Ok(text.chars().map(|c| Val::from(c.to_string())).collect())
            }
            (Val::Text(text), Val::Text(gap)) => Ok(text.split(&**gap).map(Val::from).collect()),
            _ => cannot(&self, '/', &other),
        }
    }
}

impl Rem for Val {
    type Output = Outcome;

    fn rem(self, other: Val) -> Outcome {
        match (&self, &other) {
            (Val::Number(..), Val::Number(b, _)) if b.trunc() == 0.0 => by_zero(),
            (Val::Number(a, _), Val::Number(b, _)) => Ok((a.trunc() % b.trunc()).into()),
            _ => cannot(&self, '%', &other),
        }
    }
}

impl Neg for Val {
    type Output = Outcome;

    fn neg(self) -> Outcome {
        Ok((-self.number()?).into())
    }
}
