//! The functions of jq that cannot be written in jq.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use jaq_core::native::{self, Fun, bome, unary, v};
use jaq_core::{RunPtr, ValT};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::Value as Json;

use super::value::{Error, Outcome, Val};
use super::{Data, dates, patterns};

const RESERVED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

const OF_INPUT: &[(&str, RunPtr<Data>)] = &[
    ("null", |_| bome(Ok(Val::Null))),
    ("nan", |_| bome(Ok(f64::NAN.into()))),
    ("infinite", |_| bome(Ok(f64::INFINITY.into()))),
    ("type", |(_, input)| bome(Ok(input.kind().into()))),
    ("length", |(_, input)| bome(length(&input))),
    ("tojson", |(_, input)| bome(Ok(input.to_string().into()))),
    ("fromjson", |(_, input)| bome(from_json(&input))),
    ("tonumber", |(_, input)| bome(to_number(input))),
    ("isnan", |(_, input)| bome(on_number(&input, f64::is_nan))),
    ("floor", |(_, input)| bome(on_number(&input, f64::floor))),
    ("ceil", |(_, input)| bome(on_number(&input, f64::ceil))),
    ("round", |(_, input)| bome(on_number(&input, f64::round))),
    ("trunc", |(_, input)| bome(on_number(&input, f64::trunc))),
    ("fabs", |(_, input)| bome(on_number(&input, f64::abs))),
    ("sqrt", |(_, input)| bome(on_number(&input, f64::sqrt))),
    ("exp", |(_, input)| bome(on_number(&input, f64::exp))),
    ("log", |(_, input)| bome(on_number(&input, f64::ln))),
    ("log2", |(_, input)| bome(on_number(&input, f64::log2))),
    ("log10", |(_, input)| bome(on_number(&input, f64::log10))),
    ("utf8bytelength", |(_, input)| bome(on_text(&input, str::len))),
    ("ascii_downcase", |(_, input)| bome(on_text(&input, str::to_ascii_lowercase))),
    ("ascii_upcase", |(_, input)| bome(on_text(&input, str::to_ascii_uppercase))),
    ("ltrim", |(_, input)| bome(on_text(&input, str::trim_start))),
    ("rtrim", |(_, input)| bome(on_text(&input, str::trim_end))),
    ("explode", |(_, input)| bome(on_text(&input, explode))),
    ("implode", |(_, input)| bome(implode(&input))),
    ("@uri", |(_, input)| bome(Ok(utf8_percent_encode(&input.to_text(), RESERVED_IN_URLS).to_string().into()))),
    ("@urid", |(_, input)| bome(Ok((*percent_decode_str(&input.to_text()).decode_utf8_lossy()).into()))),
    ("@base64", |(_, input)| bome(Ok(STANDARD.encode(input.to_text()).into()))),
    ("@base64d", |(_, input)| bome(from_base64(&input))),
    ("gmtime", |(_, input)| bome(dates::to_parts(&input))),
    ("mktime", |(_, input)| bome(dates::to_seconds(&input))),
    ("fromdateiso8601", |(_, input)| bome(dates::from_iso(&input))),
];

const OF_INPUT_AND_ARGUMENT: &[(&str, RunPtr<Data>)] = &[
    ("has", |call| unary::<Data>(call, |input, key| has(&input, &key))),
    ("contains", |call| unary::<Data>(call, |input, part| contains(&input, &part))),
    ("indices", |call| unary::<Data>(call, |input, part| indices(&input, &part))),
    ("_join", |call| unary::<Data>(call, |input, gap| join(input, &gap))),
    ("startswith", |call| unary::<Data>(call, |input, part| Ok(input.text()?.starts_with(part.text()?).into()))),
    ("endswith", |call| unary::<Data>(call, |input, part| Ok(input.text()?.ends_with(part.text()?).into()))),
    ("strftime", |call| unary::<Data>(call, |input, format| dates::write(&input, format.text()?))),
    ("strptime", |call| unary::<Data>(call, |input, format| dates::read(input.text()?, format.text()?))),
    ("_power", |call| unary::<Data>(call, |base, exponent| Ok(base.number()?.powf(exponent.number()?).into()))),
    ("_group", |call| unary::<Data>(call, |input, keys| Ok(group(input.list()?, keys.list()?)))),
    ("_match", |call| unary::<Data>(call, |input, pattern| patterns::matches(input.text()?, &pattern))),
];

pub(super) fn all() -> impl Iterator<Item = Fun<Data>> {
    let with_arity =
        |arity| move |&(name, run): &(&'static str, RunPtr<Data>)| native::run::<Data>((name, v(arity), run));
    OF_INPUT.iter().map(with_arity(0)).chain(OF_INPUT_AND_ARGUMENT.iter().map(with_arity(1)))
}

fn on_number<T: Into<Val>>(input: &Val, compute: fn(f64) -> T) -> Outcome {
    Ok(compute(input.number()?).into())
}

fn on_text<'t, T: Into<Val>>(input: &'t Val, compute: fn(&'t str) -> T) -> Outcome {
    Ok(compute(input.text()?).into())
}

fn length(input: &Val) -> Outcome {
    match input {
        Val::Null => Ok(0_usize.into()),
        Val::Bool(_) => Err(Error::str("a boolean has no length")),
        Val::Number(number, _) => Ok(number.abs().into()),
        Val::Text(text) => Ok(text.chars().count().into()),
        Val::List(members) => Ok(members.len().into()),
        Val::Object(fields) => Ok(fields.len().into()),
    }
}

fn from_json(input: &Val) -> Outcome {
    let json: Json = serde_json::from_str(input.text()?).map_err(|error| Error::str(format!("not JSON: {error}")))?;
    Ok(Val::from(&json))
}

fn to_number(input: Val) -> Outcome {
    match &input {
        Val::Number(..) => Ok(input),
        Val::Text(text) => Val::from_num(text.trim()).map_err(|_| Error::str(format!("{input} is not a number"))),
        _ => Err(input.is_not("a number")),
    }
}

fn explode(text: &str) -> Val {
    text.chars().map(|c| Val::from(c as usize)).collect()
}

fn implode(input: &Val) -> Outcome {
    let character = |code: &Val| Ok(char::from_u32(code.number()? as u32).unwrap_or(char::REPLACEMENT_CHARACTER));
    input.list()?.iter().map(character).collect::<Outcome<String>>().map(Val::from)
}

fn from_base64(input: &Val) -> Outcome {
    let bytes = STANDARD_NO_PAD.decode(input.to_text().trim_end_matches('=')).map_err(|_| Error::str("not Base64"))?;
    Ok((*String::from_utf8_lossy(&bytes)).into())
}

fn has(input: &Val, key: &Val) -> Outcome {
    match input {
        Val::Object(fields) => Ok(fields.contains_key(key.text()?).into()),
        Val::List(members) => Ok((0.0..members.len() as f64).contains(&key.number()?).into()),
        Val::Null => Ok(false.into()),
        _ => Err(input.is_not("an array or an object")),
    }
}

fn contains(whole: &Val, part: &Val) -> Outcome {
    if whole.kind() == part.kind() { Ok(holds(whole, part).into()) } else { Err(whole.is_not(part.kind())) }
}

fn holds(whole: &Val, part: &Val) -> bool {
    match (whole, part) {
        (Val::Text(whole), Val::Text(part)) => whole.contains(&**part),
        (Val::List(whole), Val::List(parts)) => parts.iter().all(|part| whole.iter().any(|own| holds(own, part))),
        (Val::Object(whole), Val::Object(parts)) => {
            parts.iter().all(|(key, part)| whole.get(key).is_some_and(|own| holds(own, part)))
        }
        _ => whole == part,
    }
}

fn indices(whole: &Val, part: &Val) -> Outcome {
    match (whole, part) {
        (Val::Null, _) => Ok(Val::Null),
        (Val::Text(whole), Val::Text(part)) => indices(&explode(whole), &explode(part)),
        (Val::List(_), Val::List(run)) if run.is_empty() => Ok(Val::Null),
        _ => {
            let run = part.list().unwrap_or(std::slice::from_ref(part));
            let windows = whole.list()?.windows(run.len()).enumerate();
            Ok(windows.filter(|(_, window)| *window == run).map(|(at, _)| Val::from(at)).collect())
        }
    }
}

fn join(input: Val, gap: &Val) -> Outcome {
    let piece = |member: Outcome| match member? {
        Val::Null => Ok(String::new()),
        member @ (Val::List(_) | Val::Object(_)) => Err(member.is_not("a string")),
        member => Ok(member.to_text()),
    };
    let pieces: Vec<String> = input.values().map(piece).collect::<Outcome<_>>()?;
    Ok(pieces.join(gap.text()?).into())
}

/// The members in the order of their keys, in one list for each key.
fn group(members: &[Val], keys: &[Val]) -> Val {
    let mut keyed: Vec<(&Val, &Val)> = keys.iter().zip(members).collect();
    keyed.sort_by_key(|(key, _)| *key);
    let groups = keyed.chunk_by(|a, b| a.0 == b.0);
    groups.map(|group| group.iter().map(|(_, member)| (*member).clone()).collect::<Val>()).collect()
}
