//! YAML, as the JSON that it stands for.

use std::fmt;
use std::sync::LazyLock;

use anyhow::{Result, anyhow, ensure};
use regex::Regex;
use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value as Json};
use serde_norway::Value as Yaml;

use super::keyed::append;
use super::table::names_versions;
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, Tree, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::select::fields::Setting;

/// How many lines are looked at to tell YAML from other text.
const SAMPLE_LINES: usize = 200;

static KEY: LazyLock<Regex> = LazyLock::new(|| Regex::new(r#"^[\w"'$/.<-][^ :]*:( |$)"#).expect("a fixed pattern"));

/// Nearly any text is valid YAML, so this asks for what prose does not have: keys within keys, and only keys at the top.
pub(super) fn looks_nested(text: &str) -> bool {
    let is_content = |line: &&str| !line.trim().is_empty() && !line.trim_start().starts_with('#') && *line != "---";
    let mut is_nested = false;
    for line in text.lines().map(str::trim_end).filter(is_content).take(SAMPLE_LINES) {
        let inner = line.trim_start_matches([' ', '-']);
        let is_at_top = inner.len() == line.len();
        if is_at_top && !KEY.is_match(line) {
            return false;
        }
        is_nested |= !is_at_top && KEY.is_match(inner);
    }
    is_nested
}

/// Several documents are a list.
fn parse(text: &str) -> Result<Json> {
    let mut documents = Vec::new();
    let passes = serde_norway::Deserializer::from_str(text).zip(serde_norway::Deserializer::from_str(text));
    for (first, second) in passes {
        let read = Yaml::deserialize(first)
            .and_then(|shape| AsWritten { shape: &shape, is_version: false }.deserialize(second));
        documents.push(read.map_err(|error| anyhow!("not valid YAML: {error}"))?);
    }
    documents.retain(|document| !document.is_null());
    let json = if documents.len() == 1 { documents.remove(0) } else { Json::Array(documents) };
    ensure!(json.is_object() || json.is_array(), "not valid YAML: it has neither keys nor a list");
    Ok(json)
}

/// Comments are kept. They are reported too unless `is_declared`, since the text may be something else after all.
pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, is_declared: bool) -> Result<Tree> {
    let json = parse(text)?;
    let comments = comments(text);
    let setting = Setting { locale: wrapper.locale.clone(), base: None };
    let tree = super::json::shape(wrapper, &json, setting)?;
    if comments.is_empty() || wrapper.picks_parts() {
        return Ok(tree);
    }
    // A list has no place for fields, so one with comments is an object of `item`s. Paths are the same in both.
    let mut out = Builder::new(tree.kind);
    for child in tree.children(Tree::ROOT) {
        out.copy(&tree, child);
    }
    for comment in comments {
        out.leaf("comment", &Value::text(comment), Flags::LISTED | Flags::QUIET.only_if(is_declared));
    }
    Ok(out.finish())
}

fn comments(text: &str) -> Vec<String> {
    let comment = |line: &str| {
        let is_start = |&(at, _): &(usize, &str)| {
            let before = &line[..at];
            let is_quoted = before.matches('"').count() % 2 == 1 || before.matches('\'').count() % 2 == 1;
            !is_quoted && (before.is_empty() || before.ends_with([' ', '\t']))
        };
        let (at, _) = line.match_indices('#').take(8).find(is_start)?;
        Some(tidy(line[at..].trim_start_matches('#')))
    };
    text.lines().filter_map(comment).filter(|comment| !comment.is_empty()).collect()
}

/// Reads a value whose shape is known from a first pass, so as to ask for a number's own digits: 1.10 is not 1.1.
#[derive(Clone, Copy)]
struct AsWritten<'a> {
    shape: &'a Yaml,
    is_version: bool,
}

impl<'de> DeserializeSeed<'de> for AsWritten<'_> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Json, D::Error> {
        match self.shape {
            Yaml::Mapping(_) => input.deserialize_map(self),
            Yaml::Sequence(_) => input.deserialize_seq(self),
            Yaml::Tagged(tagged) => {
                let value = AsWritten { shape: &tagged.value, ..self }.deserialize(input)?;
                Ok(Map::from_iter([(tagged.tag.to_string(), value)]).into())
            }
            Yaml::Null => IgnoredAny::deserialize(input).map(|_| Json::Null),
            Yaml::Bool(truth) => IgnoredAny::deserialize(input).map(|_| Json::Bool(*truth)),
            Yaml::String(_) => String::deserialize(input).map(Json::String),
            Yaml::Number(number) => {
                let written = String::deserialize(input)?;
                let stays_text = self.is_version && number.is_f64();
                let value = Value::parse_number(&written).filter(|_| !stays_text);
                Ok(value.map_or(Json::String(written), |value| value.json()))
            }
        }
    }
}

impl<'de> Visitor<'de> for AsWritten<'_> {
    type Value = Json;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("what the first pass found")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Json, A::Error> {
        let mut members = Vec::new();
        for shape in self.shape.as_sequence().into_iter().flatten() {
            members.extend(list.next_element_seed(AsWritten { shape, ..self })?);
        }
        Ok(members.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut mapping: A) -> Result<Json, A::Error> {
        let mut fields = Map::new();
        for (key, shape) in self.shape.as_mapping().into_iter().flatten() {
            let label = match mapping.next_key_seed(AsWritten { shape: key, is_version: true })? {
                Some(Json::String(label)) => label,
                other => other.unwrap_or_default().to_string(),
            };
            let is_version = label == "tag" || names_versions(&label);
            let value = mapping.next_value_seed(AsWritten { shape, is_version })?;
            append(&mut fields, &label, value);
        }
        Ok(fields.into())
    }
}
