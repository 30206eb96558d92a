//! A record's fields, and how text becomes a typed value.

use anyhow::{Result, anyhow};
use regex::Regex;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::oem::Value;
use crate::oem::number::{Ambiguous, Locale, find_number};
use crate::oem::text::{extract, name_parts};
use crate::wrapper::Selector;
use crate::wrapper::page::price;
use crate::wrapper::support::{dates, links};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum FieldType {
    Text,
    Number,
    Date,
    Url,
    Boolean,
}

impl FieldType {
    pub const NAMES: [(&str, FieldType); 5] = [
        ("text", FieldType::Text),
        ("number", FieldType::Number),
        ("date", FieldType::Date),
        ("url", FieldType::Url),
        ("boolean", FieldType::Boolean),
    ];
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Field {
    pub label: String,
    /// Without one: the record's own element, or the key or column named like the field.
    pub select: Option<Selector>,
    pub attr: Option<String>,
    #[serde(with = "crate::wrapper::portable::as_texts")]
    pub regex: Option<Regex>,
    pub kind: Option<FieldType>,
    /// Every match, and not just the first.
    pub list: bool,
}

/// What is known of the document that a value comes from.
#[derive(Clone, Default)]
pub(in crate::wrapper) struct Setting {
    pub locale: Option<Locale>,
    pub base: Option<Url>,
}

const FALSE_WORDS: [&str; 14] =
    ["false", "no", "n", "0", "off", "none", "nein", "non", "falsch", "faux", "✗", "✘", "×", "-"];
const DENIALS: [&str; 10] =
    ["not", "no", "out", "unavailable", "discontinued", "closed", "nicht", "ausverkauft", "épuisé", "agotado"];

/// That there is text at all means true, unless it says no.
fn is_true(text: &str) -> bool {
    !FALSE_WORDS.contains(&text.to_lowercase().as_str())
        && !name_parts(text).iter().any(|word| DENIALS.contains(&word.as_str()))
}

impl Field {
    /// Text that does not have the field's type, like a price "on request", stays text. `for_machines` is for
    /// attributes and JSON, whose numbers have a decimal point in every country.
    pub(in crate::wrapper) fn convert(
        &self,
        text: &str,
        setting: &Setting,
        for_machines: bool,
    ) -> Result<Option<Value<'static>>> {
        let Some(text) = self.regex.as_ref().map_or(Some(text), |regex| extract(regex, text)).map(str::trim) else {
            return Ok(None);
        };
        let ambiguous = |what: &str| {
            anyhow!(
                "the field `{}` has `{what}`, which reads differently from one country to another; set `locale`, such as \"en-US\" or \"de\"",
                self.label
            )
        };
        let typed = match self.kind {
            None | Some(FieldType::Text) => None,
            Some(FieldType::Number) => match Value::parse_number(text) {
                Some(plain) if for_machines => Some(plain),
                _ if let Some(paid) = price::after_former(text, setting.locale.as_ref())
                    && !for_machines =>
                {
                    Some(paid)
                }
                _ => find_number(text, setting.locale.as_ref().map(Locale::decimal_mark))
                    .map_err(|Ambiguous(what)| ambiguous(&what))?,
            },
            Some(FieldType::Date) => dates::find_date(text, setting.locale.as_ref())
                .map_err(|Ambiguous(what)| ambiguous(&what))?
                .map(Value::Time),
            Some(FieldType::Url) => links::clean(text, setting.base.as_ref()).map(Value::text),
            Some(FieldType::Boolean) => Some(Value::Bool(is_true(text))),
        };
        if typed.is_some() || text.is_empty() {
            return Ok(typed);
        }
        Ok(Some(Value::text(text.to_owned())))
    }
}
