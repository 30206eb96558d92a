//! Which parts of a value are secret. The rest stays readable, so that a form still shows where things go.

use std::ops::Range;
use std::sync::LazyLock;

use percent_encoding::percent_decode_str;
use regex::Regex;

use super::values::{Subject, Value};
use super::{is_sealed, pattern};
use crate::source::Secret;

const HARMLESS_HEADERS: [&str; 9] = [
    "accept",
    "accept-encoding",
    "accept-language",
    "cache-control",
    "content-type",
    "dnt",
    "origin",
    "pragma",
    "user-agent",
];
/// The fields of a login that say who, and prove nothing.
const HARMLESS_FIELDS: [&str; 5] = ["user", "username", "name", "login", "email"];

static PARAMETER: LazyLock<Regex> = LazyLock::new(|| pattern("[?&;#]([^=?&;#]+)=([^&#]+)"));
static JSON_FIELD: LazyLock<Regex> = LazyLock::new(|| pattern(r#""([^"]+)"\s*:\s*"((?:[^"\\]|\\.)+)""#));
static FORM_FIELD: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?:^|&)([^=&]+)([^&]+)"));
static PLACEHOLDER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\$?\{[\w ]+\}$"));

enum Secrecy {
    None,
    Whole,
    /// Its login, and the parameters that are named like secrets.
    Address,
    /// Its login, and all that follows its host: to know it is to be let in.
    Hook,
    /// The fields that are named like secrets.
    Body,
}

/// In order, with none that overlap, and none that is sealed already.
pub(super) fn within(value: &Value) -> Vec<Range<usize>> {
    let text = value.text.as_str();
    let found = match secrecy(value) {
        Secrecy::None => Vec::new(),
        Secrecy::Whole => std::iter::once(0..text.len()).collect(),
        Secrecy::Address if !text.contains("://") && value.path != ["proxy"] => named(&PARAMETER, text),
        Secrecy::Address => login(text).into_iter().chain(named(&PARAMETER, text)).collect(),
        Secrecy::Hook => login(text).into_iter().chain(after_host(text)).collect(),
        Secrecy::Body if text.trim_start().starts_with(['{', '[']) => named(&JSON_FIELD, text),
        Secrecy::Body => named(&FORM_FIELD, text),
    };
    let mut secrets: Vec<Range<usize>> = Vec::new();
    for range in found {
        let part = &text[range.clone()];
        let overlaps = secrets.last().is_some_and(|last| range.start < last.end);
        if !(part.is_empty() || overlaps || is_sealed(part) || PLACEHOLDER.is_match(part)) {
            secrets.push(range);
        }
    }
    secrets
}

fn secrecy(value: &Value) -> Secrecy {
    let path: Vec<&str> = value.path.iter().map(String::as_str).collect();
    let is_channel = value.subject == Subject::Channel;
    let is_among = |names: &[&str], name: &str| names.contains(&name.to_lowercase().as_str());
    match path[..] {
        ["url"] if is_channel => Secrecy::Hook,
        ["url" | "proxy" | "command"] | ["login", "url"] => Secrecy::Address,
        ["body"] => Secrecy::Body,
        ["headers", name] if is_among(&HARMLESS_HEADERS, name) => Secrecy::None,
        ["login", "fields", name] if is_among(&HARMLESS_FIELDS, name) => Secrecy::None,
        // A name with no password is an API key.
        ["auth", "user"] if value.siblings.iter().any(|key| key == "password") => Secrecy::None,
        ["headers" | "cookies" | "auth", _] | ["login", "fields", _] | ["steps", "value"] => Secrecy::Whole,
        ["params", name] if Secret::may_be_named(name) => Secrecy::Whole,
        ["params", _] => Secrecy::Address,
        ["topic"] if value.medium == "ntfy" => Secrecy::Whole,
        ["targets" | "user"] if is_channel => Secrecy::Whole,
        [name] if is_channel && Secret::may_be_named(name) => Secrecy::Whole,
        _ => Secrecy::None,
    }
}

/// What is between a URL's scheme and its path.
fn authority(url: &str) -> Range<usize> {
    // A proxy may be written without one.
    let start = url.find("://").map_or(0, |scheme| scheme + "://".len());
    let length = url[start..].find(['/', '?', '#']).unwrap_or(url.len() - start);
    start..start + length
}

/// The password, or the name if that is all there is.
fn login(url: &str) -> Option<Range<usize>> {
    let authority = authority(url);
    let (login, _) = url[authority.clone()].rsplit_once('@')?;
    let end = authority.start + login.len();
    match login.split_once(':') {
        Some((name, "")) => Some(authority.start..authority.start + name.len()),
        Some((_, password)) => Some(end - password.len()..end),
        None => Some(authority.start..end),
    }
}

fn after_host(url: &str) -> Option<Range<usize>> {
    let start = authority(url).end + 1;
    (start < url.len()).then_some(start..url.len())
}

/// The values of the `pairs` whose names are like a secret's.
fn named(pairs: &Regex, text: &str) -> Vec<Range<usize>> {
    let is_secret = |name: &str| Secret::may_be_named(&percent_decode_str(name).decode_utf8_lossy());
    let secret = pairs.captures_iter(text).filter(|pair| is_secret(&pair[1]));
    secret.filter_map(|pair| Some(pair.get(2)?.range())).collect()
}
