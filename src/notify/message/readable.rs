//! Values as a person would read them.

use chrono_tz::Tz;
use serde_json::Value as Json;

use super::details;
use crate::oem::Time;
use crate::oem::text::{printable, shorten, tidy};

const MIDNIGHT: &str = "T00:00:00Z";
const MAX_ADDRESS: usize = 1000;

/// What it takes to show a value.
#[derive(Clone, Copy)]
pub(crate) struct Presenter {
    pub zone: Tz,
    /// Gives the text that a piece of HTML shows.
    pub visible_text: fn(&str) -> String,
}

impl Presenter {
    pub(super) fn value(self, json: &Json) -> String {
        match json {
            Json::Null => String::new(),
            Json::String(text) => self.text(text),
            Json::Array(members) => self.texts(members).join(", "),
            Json::Object(fields) => {
                let texts = fields.iter().map(|(name, value)| (details::label(name), self.value(value)));
                let filled = texts.filter(|(_, text)| !text.is_empty());
                let named = filled.map(|(name, text)| if name.is_empty() { text } else { format!("{name}: {text}") });
                named.collect::<Vec<_>>().join(", ")
            }
            other => other.to_string(),
        }
    }

    /// A record's lines of text have commas of their own, and often repeat each other or its `title`.
    pub(super) fn field(self, name: &str, json: &Json, title: &str) -> String {
        match json {
            Json::Array(lines) if details::label(name).is_empty() => {
                let mut texts = self.texts(lines);
                texts.retain(|text| text != title);
                texts.dedup();
                texts.join(" · ")
            }
            _ => self.value(json),
        }
    }

    fn texts(self, members: &[Json]) -> Vec<String> {
        members.iter().map(|member| self.value(member)).filter(|text| !text.is_empty()).collect()
    }

    /// Markup is shown as its text, a time in UTC as a local one, and midnight in UTC as a date.
    pub(super) fn text(self, text: &str) -> String {
        let is_markup = text.contains("</") && text.trim_start().starts_with('<');
        if is_markup {
            return (self.visible_text)(text);
        }
        match Time::parse(text, self.zone) {
            Some(time) if text.ends_with(MIDNIGHT) => time.to_string().replace(MIDNIGHT, ""),
            Some(time) if text.ends_with('Z') => time.display(self.zone),
            _ => text.trim().to_owned(),
        }
    }
}

pub(super) fn is_web_address(text: &str) -> bool {
    let has_scheme = text.starts_with("https://") || text.starts_with("http://");
    let is_one_word = !text.contains(|c: char| c.is_whitespace() || c.is_control());
    has_scheme && is_one_word && text.len() < MAX_ADDRESS
}

pub(in crate::notify) fn one_line(text: &str, limit: usize) -> String {
    shorten(&printable(&tidy(text)), limit).into_owned()
}
