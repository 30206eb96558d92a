//! Reading other tools' settings, whose types are loose.

use serde_json::Value as Json;

/// Text, or a number as text; `None` for what is empty.
pub(super) fn text_of(json: &Json) -> Option<String> {
    match json {
        Json::String(text) if !text.trim().is_empty() => Some(text.clone()),
        Json::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// Each of a list, or the one value.
pub(super) fn members(json: &Json) -> &[Json] {
    match json {
        Json::Array(members) => members,
        Json::Null => &[],
        one => std::slice::from_ref(one),
    }
}

pub(super) fn texts_of(json: &Json) -> impl Iterator<Item = String> + '_ {
    members(json).iter().filter_map(text_of)
}

pub(super) fn pairs_of(json: &Json) -> impl Iterator<Item = (&String, String)> {
    json.as_object().into_iter().flatten().filter_map(|(name, value)| Some((name, text_of(value)?)))
}

/// Whether a setting has been given any value worth mentioning.
pub(super) fn is_set(json: &Json) -> bool {
    match json {
        Json::Null => false,
        Json::Bool(truth) => *truth,
        Json::Number(number) => number.as_f64() != Some(0.0),
        Json::String(text) => !text.is_empty(),
        Json::Array(members) => !members.is_empty(),
        Json::Object(fields) => !fields.is_empty(),
    }
}

pub(super) fn number_of(json: &Json) -> Option<f64> {
    text_of(json)?.trim().parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite())
}

/// The keys of an object that are set, and are not among the words of `known`. A word that ends in `_` is a prefix.
pub(super) fn other_keys<'a>(json: &'a Json, known: &'a [&str]) -> impl Iterator<Item = &'a str> {
    let is_known = |key: &str| {
        let mut words = known.iter().flat_map(|list| list.split_whitespace());
        words.any(|word| key == word || (word.ends_with('_') && key.starts_with(word)))
    };
    let fields = json.as_object().into_iter().flatten();
    fields.filter(move |(key, value)| is_set(value) && !is_known(key)).map(|(key, _)| key.as_str())
}
