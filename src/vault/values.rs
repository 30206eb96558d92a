//! The values in a TOML text: where each is written, and which hosts it may be sent to.

use std::collections::BTreeSet;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use url::Url;

/// What a text, or a table in it, defines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Subject {
    Watch,
    Channel,
    MailServer,
}

#[derive(Clone)]
pub(super) struct Value {
    pub subject: Subject,
    /// The keys that lead to it from its source's or channel's table.
    pub path: Vec<String>,
    pub text: String,
    /// The other keys of the table that it is in.
    pub siblings: Vec<String>,
    pub destinations: BTreeSet<String>,
    /// The `type` of its channel.
    pub medium: String,
    span: Range<usize>,
}

impl Value {
    pub fn has_the_place_of(&self, other: &Value) -> bool {
        self.subject == other.subject && self.path == other.path
    }
}

/// In the order of the text. What is not TOML has none.
pub(super) fn of(text: &str, subject: Subject) -> Vec<Value> {
    let mut found = Vec::new();
    if let Ok(document) = DeTable::parse(text) {
        add_subject(document.get_ref(), subject, &mut found);
    }
    found.sort_by_key(|value| value.span.start);
    found
}

fn add_subject(table: &DeTable, subject: Subject, found: &mut Vec<Value>) {
    let start = Value {
        subject,
        path: Vec::new(),
        text: String::new(),
        siblings: Vec::new(),
        destinations: destinations(table, subject),
        medium: text_at(table, "type").unwrap_or_default().to_owned(),
        span: 0..0,
    };
    add_table(table, &start, found);
}

fn add_table(table: &DeTable, outer: &Value, found: &mut Vec<Value>) {
    let is_top_of_watch = outer.subject == Subject::Watch && outer.path.is_empty();
    // Only `auth` is judged by its other keys, and a table of the user's own keys may be long.
    let is_auth = outer.path == ["auth"];
    let siblings: Vec<String> =
        if is_auth { table.keys().map(|key| key.get_ref().to_string()).collect() } else { Vec::new() };
    for (key, value) in table {
        let inner_subject = match &**key.get_ref() {
            "sources" if is_top_of_watch => Some(Subject::Watch),
            "channels" if is_top_of_watch => Some(Subject::Channel),
            _ => None,
        };
        if let Some(subject) = inner_subject {
            let members = value.get_ref().as_table().into_iter().flat_map(|named| named.values());
            for member in members.filter_map(|member| member.get_ref().as_table()) {
                add_subject(member, subject, found);
            }
            continue;
        }
        let mut place = Value { siblings: siblings.clone(), ..outer.clone() };
        place.path.push(key.get_ref().to_string());
        add_value(value, &place, found);
    }
}

fn add_value(value: &Spanned<DeValue>, place: &Value, found: &mut Vec<Value>) {
    let text = match value.get_ref() {
        DeValue::Table(table) => return add_table(table, place, found),
        DeValue::Array(members) => {
            for member in members {
                add_value(member, place, found);
            }
            return;
        }
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(whole) => match i128::from_str_radix(whole.as_str(), whole.radix()) {
            Ok(whole) => whole.to_string(),
            Err(_) => return,
        },
        DeValue::Float(_) | DeValue::Boolean(_) | DeValue::Datetime(_) => return,
    };
    found.push(Value { text, span: value.span(), ..place.clone() });
}

fn text_at<'a>(table: &'a DeTable, key: &str) -> Option<&'a str> {
    table.get(key)?.get_ref().as_str()
}

fn table_at<'a>(table: &'a DeTable, key: &str) -> Option<&'a DeTable<'a>> {
    table.get(key)?.get_ref().as_table()
}

/// All that decides which hosts a source's or a channel's requests go to.
fn destinations(table: &DeTable, subject: Subject) -> BTreeSet<String> {
    let url = text_at(table, "url");
    let login = table_at(table, "login").and_then(|login| text_at(login, "url"));
    let addresses = [url, login, text_at(table, "proxy")];
    let mut found: BTreeSet<String> = addresses.into_iter().flatten().map(|url| host_of(url, subject)).collect();
    if url.is_some_and(|url| !url.contains('{')) {
        return found;
    }
    // With no address of its own, the host is the service's or the wrapper's, or comes from a parameter.
    for key in ["type", "wrapper"] {
        found.extend(text_at(table, key).map(|name| format!("{key} {name}")));
    }
    for (name, value) in table_at(table, "params").into_iter().flatten() {
        if let Some(text) = value.get_ref().as_str().filter(|text| text.contains(['.', ':'])) {
            found.insert(format!("{} {}", name.get_ref(), host_of(text, subject)));
        }
    }
    found
}

/// A mail server's port and scheme are found by trial, and its password is never sent in the clear.
fn host_of(address: &str, subject: Subject) -> String {
    let Some(url) = Url::parse(address.trim()).ok().filter(Url::has_host) else { return super::mask(address) };
    let host = url.host_str().unwrap_or_default().to_lowercase();
    match subject {
        Subject::MailServer => host,
        Subject::Watch | Subject::Channel => {
            format!("{}://{host}:{}", url.scheme(), url.port_or_known_default().unwrap_or_default())
        }
    }
}

/// `text` with these values, which are in its order, written anew. Comments and layout stay.
pub(super) fn rewrite(text: &str, changed: &[Value]) -> String {
    let mut text = text.to_owned();
    for value in changed.iter().rev() {
        let was_literal = text[value.span.clone()].starts_with('\'');
        text.replace_range(value.span.clone(), &quoted(&value.text, was_literal));
    }
    text
}

/// Always one line, so that a fault has the same line number in each form of a text.
fn quoted(text: &str, prefers_literal: bool) -> String {
    if prefers_literal && !text.contains(|c: char| c == '\'' || c.is_control()) {
        return format!("'{text}'");
    }
    // JSON's escapes are TOML's too, but TOML also forbids a bare DEL.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
