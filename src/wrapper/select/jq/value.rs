//! JSON as the interpreter holds it: cheap to copy, and ordered as in jq.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use jaq_core::box_iter::{BoxIter, box_once};
use jaq_core::path::Opt;
use jaq_core::val::Range;
use jaq_core::{Exn, ValT, ValX};
use serde_json::Value as Json;

use crate::oem::MAX_DEPTH;

pub(super) type Error = jaq_core::Error<Val>;
pub(super) type Outcome<T = Val> = Result<T, Error>;
pub(super) type Fields = indexmap::IndexMap<Rc<str>, Val>;

/// Up to here, a float has every whole number.
const EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Debug, Default)]
pub(super) enum Val {
    #[default]
    Null,
    Bool(bool),
    /// With the digits that it was written with, if a float cannot hold them: a long id stays whole.
    Number(f64, Option<Rc<serde_json::Number>>),
    Text(Rc<str>),
    List(Rc<Vec<Val>>),
    Object(Rc<Fields>),
}

impl Val {
    pub fn kind(&self) -> &'static str {
        ["null", "boolean", "number", "string", "array", "object"][self.rank()]
    }

    fn rank(&self) -> usize {
        match self {
            Val::Null => 0,
            Val::Bool(_) => 1,
            Val::Number(..) => 2,
            Val::Text(_) => 3,
            Val::List(_) => 4,
            Val::Object(_) => 5,
        }
    }

    /// Names the kind and not the value, which may be the whole document.
    pub fn is_not(&self, wanted: &str) -> Error {
        Error::str(format!("{} cannot be used as {wanted}", self.kind()))
    }

    pub fn number(&self) -> Outcome<f64> {
        if let Val::Number(number, _) = self { Ok(*number) } else { Err(self.is_not("a number")) }
    }

    pub fn text(&self) -> Outcome<&str> {
        if let Val::Text(text) = self { Ok(text) } else { Err(self.is_not("a string")) }
    }

    pub fn list(&self) -> Outcome<&[Val]> {
        if let Val::List(members) = self { Ok(members) } else { Err(self.is_not("an array")) }
    }

    pub fn object<'k>(fields: impl IntoIterator<Item = (&'k str, Val)>) -> Val {
        Val::Object(Rc::new(fields.into_iter().map(|(key, value)| (key.into(), value)).collect()))
    }

    pub fn to_text(&self) -> String {
        self.text().map_or_else(|_| self.to_string(), str::to_owned)
    }

    pub fn to_json(&self) -> Json {
        match self {
            Val::Null => Json::Null,
            Val::Bool(truth) => Json::Bool(*truth),
            Val::Number(_, Some(written)) => Json::Number((**written).clone()),
            Val::Number(number, None) if number.fract() == 0.0 && number.abs() <= EXACT => Json::from(*number as i64),
            Val::Number(number, None) => Json::from(number.clamp(f64::MIN, f64::MAX)),
            Val::Text(text) => Json::from(&**text),
            Val::List(members) => members.iter().map(Val::to_json).collect(),
            Val::Object(fields) => fields.iter().map(|(key, value)| (&**key, value.to_json())).collect(),
        }
    }

    /// Takes its values out of `room`. Shared parts can make a small value a huge document.
    pub fn fits(&self, room: &mut usize, depth: usize) -> bool {
        if *room == 0 || depth > MAX_DEPTH {
            return false;
        }
        *room -= 1;
        match self {
            Val::List(members) => members.iter().all(|member| member.fits(room, depth + 1)),
            Val::Object(fields) => fields.values().all(|value| value.fits(room, depth + 1)),
            _ => true,
        }
    }

    fn cannot_index(&self, index: &Val) -> Error {
        let index = if index.rank() <= 3 { index.to_string() } else { index.kind().to_owned() };
        Error::str(format!("cannot index {} with {index}", self.kind()))
    }
}

impl From<&Json> for Val {
    fn from(json: &Json) -> Val {
        match json {
            Json::Null => Val::Null,
            Json::Bool(truth) => Val::Bool(*truth),
            Json::Number(written) => {
                let number = written.as_f64().unwrap_or(f64::INFINITY);
                Val::Number(number, (number.abs() >= EXACT).then(|| Rc::new(written.clone())))
            }
            Json::String(text) => text.as_str().into(),
            Json::Array(members) => members.iter().map(Val::from).collect(),
            Json::Object(fields) => Val::object(fields.iter().map(|(key, value)| (key.as_str(), value.into()))),
        }
    }
}

impl From<bool> for Val {
    fn from(truth: bool) -> Val {
        Val::Bool(truth)
    }
}

impl From<f64> for Val {
    fn from(number: f64) -> Val {
        Val::Number(number, None)
    }
}

impl From<isize> for Val {
    fn from(number: isize) -> Val {
        (number as f64).into()
    }
}

impl From<usize> for Val {
    fn from(number: usize) -> Val {
        (number as f64).into()
    }
}

impl From<&str> for Val {
    fn from(text: &str) -> Val {
        Val::Text(text.into())
    }
}

impl From<String> for Val {
    fn from(text: String) -> Val {
        Val::Text(text.into())
    }
}

impl From<Range<Val>> for Val {
    fn from(range: Range<Val>) -> Val {
        Val::object([("start", range.start.unwrap_or_default()), ("end", range.end.unwrap_or_default())])
    }
}

impl FromIterator<Val> for Val {
    fn from_iter<I: IntoIterator<Item = Val>>(members: I) -> Val {
        Val::List(Rc::new(members.into_iter().collect()))
    }
}

impl fmt::Display for Val {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_json().fmt(out)
    }
}

impl Ord for Val {
    fn cmp(&self, other: &Val) -> Ordering {
        match (self, other) {
            (Val::Bool(a), Val::Bool(b)) => a.cmp(b),
            (Val::Number(a, _), Val::Number(b, _)) => {
                let by_size = a.partial_cmp(b).unwrap_or_else(|| b.is_nan().cmp(&a.is_nan()));
                by_size.then_with(|| beyond_float(self).cmp(&beyond_float(other)))
            }
            (Val::Text(a), Val::Text(b)) => a.cmp(b),
            (Val::List(a), Val::List(b)) => a.cmp(b),
            (Val::Object(a), Val::Object(b)) => by_key(a).cmp(&by_key(b)),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

/// What a whole number has that its float has lost.
fn beyond_float(number: &Val) -> i128 {
    let Val::Number(float, Some(written)) = number else { return 0 };
    written.as_i128().map_or(0, |whole| whole - *float as i128)
}

fn by_key(fields: &Fields) -> (Vec<&str>, Vec<&Val>) {
    let mut sorted: Vec<(&str, &Val)> = fields.iter().map(|(key, value)| (&**key, value)).collect();
    sorted.sort_by_key(|(key, _)| *key);
    sorted.into_iter().unzip()
}

impl PartialOrd for Val {
    fn partial_cmp(&self, other: &Val) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Val {
    fn eq(&self, other: &Val) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Val {}

/// A place below zero counts from the end.
fn from_start(place: f64, length: usize) -> f64 {
    if place < 0.0 { place + length as f64 } else { place }
}

fn bounds(range: &Range<&Val>, length: usize) -> Outcome<std::ops::Range<usize>> {
    let bound = |place: Option<&Val>, otherwise: usize| match place {
        None | Some(Val::Null) => Ok(otherwise as f64),
        Some(place) => place.number().map(|place| from_start(place, length).clamp(0.0, length as f64)),
    };
    let start = bound(range.start, 0)? as usize;
    Ok(start..start.max(bound(range.end, length)?.ceil() as usize))
}

fn as_range(slice: &Fields) -> Range<&Val> {
    slice.get("start")..slice.get("end")
}

impl ValT for Val {
    fn from_num(digits: &str) -> Outcome {
        match digits.parse::<serde_json::Number>() {
            Ok(number) => Ok(Val::from(&Json::Number(number))),
            Err(_) => digits.parse::<f64>().map(Val::from).map_err(Error::str),
        }
    }

    fn from_map<I: IntoIterator<Item = (Val, Val)>>(pairs: I) -> Outcome {
        let fields: Outcome<Fields> = pairs.into_iter().map(|(key, value)| Ok((key.text()?.into(), value))).collect();
        Ok(Val::Object(fields?.into()))
    }

    fn key_values(self) -> BoxIter<'static, Outcome<(Val, Val)>> {
        match self {
            Val::List(members) => Box::new((0..members.len()).map(move |at| Ok((at.into(), members[at].clone())))),
            Val::Object(fields) => {
                Box::new(Rc::unwrap_or_clone(fields).into_iter().map(|(key, value)| Ok((Val::Text(key), value))))
            }
            other => box_once(Err(Error::str(format!("cannot iterate over {}", other.kind())))),
        }
    }

    fn values(self) -> Box<dyn Iterator<Item = Outcome>> {
        Box::new(self.key_values().map(|pair| pair.map(|(_, value)| value)))
    }

    fn index(self, index: &Val) -> Outcome {
        match (&self, index) {
            (Val::Null, Val::Text(_) | Val::Number(..) | Val::Object(_)) => Ok(Val::Null),
            (Val::Object(fields), Val::Text(key)) => Ok(fields.get(key).cloned().unwrap_or_default()),
            (Val::List(members), Val::Number(place, _)) => {
                let place = from_start(place.floor(), members.len());
                Ok(members.get(place as usize).filter(|_| place >= 0.0).cloned().unwrap_or_default())
            }
            (Val::List(_) | Val::Text(_), Val::Object(slice)) => self.range(as_range(slice)),
            _ => Err(self.cannot_index(index)),
        }
    }

    fn range(self, range: Range<&Val>) -> Outcome {
        match &self {
            Val::Null => Ok(Val::Null),
            Val::List(members) => Ok(members[bounds(&range, members.len())?].iter().cloned().collect()),
            Val::Text(text) => {
                let part = bounds(&range, text.chars().count())?;
                Ok(text.chars().skip(part.start).take(part.len()).collect::<String>().into())
            }
            _ => Err(self.is_not("an array or a string")),
        }
    }

    fn map_values<'a, I: Iterator<Item = ValX<'a, Val>>>(self, opt: Opt, update: impl Fn(Val) -> I) -> ValX<'a, Val> {
        match self {
            Val::List(members) => members.iter().filter_map(|member| update(member.clone()).next()).collect(),
            Val::Object(fields) => {
                let mut updated = Fields::default();
                for (key, value) in Rc::unwrap_or_clone(fields) {
                    if let Some(value) = update(value).next() {
                        updated.insert(key, value?);
                    }
                }
                Ok(Val::Object(updated.into()))
            }
            other => opt.fail(other, |other| Exn::from(other.is_not("an array or an object"))),
        }
    }

    fn map_index<'a, I: Iterator<Item = ValX<'a, Val>>>(
        self,
        index: &Val,
        opt: Opt,
        update: impl Fn(Val) -> I,
    ) -> ValX<'a, Val> {
        match (self, index) {
            (Val::Null, Val::Text(_)) => Val::object([]).map_index(index, opt, update),
            (Val::Null, Val::Number(..)) => Val::List(Rc::default()).map_index(index, opt, update),
            (Val::Object(mut fields), Val::Text(key)) => {
                let own = Rc::make_mut(&mut fields);
                let old = own.get_mut(key).map(std::mem::take).unwrap_or_default();
                match update(old).next().transpose()? {
                    Some(new) => own.insert(key.clone(), new),
                    None => own.shift_remove(key),
                };
                Ok(Val::Object(fields))
            }
            (Val::List(mut members), Val::Number(place, _)) => {
                let place = from_start(place.floor(), members.len());
                if !(0.0..crate::oem::MAX_NODES as f64).contains(&place) {
                    return Err(Error::str("an array's index is out of bounds").into());
                }
                let place = place as usize;
                let own = Rc::make_mut(&mut members);
                let old = own.get_mut(place).map(std::mem::take).unwrap_or_default();
                if let Some(new) = update(old).next().transpose()? {
                    own.resize(own.len().max(place + 1), Val::Null);
                    own[place] = new;
                } else if place < own.len() {
                    own.remove(place);
                }
                Ok(Val::List(members))
            }
            (list @ Val::List(_), Val::Object(slice)) => list.map_range(as_range(slice), opt, update),
            (other, _) => opt.fail(other, |other| Exn::from(other.cannot_index(index))),
        }
    }

    fn map_range<'a, I: Iterator<Item = ValX<'a, Val>>>(
        self,
        range: Range<&Val>,
        opt: Opt,
        update: impl Fn(Val) -> I,
    ) -> ValX<'a, Val> {
        let Val::List(members) = self else { return opt.fail(self, |other| Exn::from(other.is_not("an array"))) };
        let part = bounds(&range, members.len())?;
        let new = update(members[part.clone()].iter().cloned().collect()).next().transpose()?;
        let new = new.as_ref().map_or(Ok(&[][..]), Val::list)?;
        Ok(members[..part.start].iter().chain(new).chain(&members[part.end..]).cloned().collect())
    }

    fn as_bool(&self) -> bool {
        !matches!(self, Val::Null | Val::Bool(false))
    }

    fn into_string(self) -> Val {
        if let Val::Text(_) = self { self } else { self.to_string().into() }
    }
}
