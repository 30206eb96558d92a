//! JSON and JSON Lines, and records from anything that has JSON's shape.

use anyhow::{Context, Result, anyhow, bail};
use serde_json::Value as Json;

use crate::oem::{Builder, Flags, Kind, ROOT_LABEL, Tree, Value, add_json};
use crate::source::Document;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records::{self, Items, Record};
use crate::wrapper::select::selector::SelectorKind;
use crate::wrapper::{Field, FieldType, Reading, Selector, Wrapper};

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document) -> Result<Reading> {
    if !wrapper.picks_parts() && wrapper.next.is_none() {
        return Ok(Tree::from_json(text)?.into());
    }
    let json: Json = serde_json::from_str(text).map_err(|error| anyhow!("not valid JSON: {error}"))?;
    let next = next_page(wrapper, &json, document)?;
    let setting = Setting { locale: wrapper.locale.clone(), base: document.url.clone() };
    Ok(Reading { next, ..shape(wrapper, &json, setting)?.into() })
}

fn next_page(wrapper: &Wrapper, json: &Json, document: &Document) -> Result<Option<url::Url>> {
    let Some(next) = &wrapper.next else { return Ok(None) };
    let link = find(next, json)?.first().and_then(|found| found.as_str()).filter(|link| !link.is_empty());
    Ok(link.and_then(|link| url::Url::options().base_url(document.url.as_ref()).parse(link).ok()))
}

pub(in crate::wrapper) fn read_lines(wrapper: &Wrapper, text: &str) -> Result<Tree> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let parsed = lines.map(|(number, line)| {
        serde_json::from_str::<Json>(line).with_context(|| format!("line {number} is not valid JSON"))
    });
    shape(wrapper, &parsed.collect::<Result<Json>>()?, Setting { locale: wrapper.locale.clone(), base: None })
}

/// Applies the wrapper's `select` and records to a document.
pub(in crate::wrapper) fn shape(wrapper: &Wrapper, json: &Json, setting: Setting) -> Result<Tree> {
    let selected = wrapper.select.as_ref().map(|select| find(select, json).map(|found| (select, found))).transpose()?;
    if let Some((select, found)) = &selected
        && found.is_empty()
        && !is_empty_list(select, json)
    {
        wrapper.nothing(format!("`{}` matches nothing", select.text))?;
    }
    if !wrapper.records.is_empty() {
        let scopes = selected.map_or(vec![None], |(_, found)| found.into_iter().map(Some).collect());
        return records::read(wrapper, &Objects { root: json, setting, is_table: false }, &scopes);
    }
    let mut out = Builder::rootless(Kind::Data);
    match selected {
        None => add_json(&mut out, ROOT_LABEL, json, Flags::NONE, false),
        Some((select, found)) if found.len() == 1 && !can_match_many(select) => {
            add_json(&mut out, ROOT_LABEL, found[0], Flags::NONE, false);
        }
        Some((_, found)) => {
            out.open(ROOT_LABEL, &Value::List, Flags::NONE);
            for member in found {
                add_json(&mut out, "item", member, Flags::LISTED, false);
            }
        }
    }
    Ok(out.finish())
}

fn can_match_many(select: &Selector) -> bool {
    select.text.contains(['*', '?', ':', ',']) || select.text.contains("..")
}

fn by_name<'a>(name: &str, json: &'a Json) -> Option<&'a Json> {
    let same = |key: &str| key.trim().eq_ignore_ascii_case(name);
    let loosely = || json.as_object()?.iter().find(|(key, _)| same(key)).map(|(_, value)| value);
    json.get(name).or_else(|| name.split('.').try_fold(json, |inner, key| inner.get(key))).or_else(loosely)
}

fn find<'a>(select: &Selector, json: &'a Json) -> Result<Vec<&'a Json>> {
    match &select.kind {
        SelectorKind::JsonPath(path) => Ok(path.query(json).all()),
        SelectorKind::XPath(_) => bail!("`{}` is XPath, but the source is not HTML or XML", select.text),
        _ => Ok(by_name(&select.text, json).into_iter().collect()),
    }
}

/// Whether the list that `select` picks from is there: then finding none of its members is an answer.
fn is_empty_list(select: &Selector, json: &Json) -> bool {
    let text = &select.text;
    let list = text
        .strip_suffix(".*")
        .or(text.strip_suffix("[*]"))
        .or_else(|| text.split_once("[?").map(|(list, _)| list))
        .unwrap_or(text);
    let found = Selector::parse(list, true).ok().and_then(|list| find(&list, json).ok()).unwrap_or_default();
    found.iter().any(|list| list.is_array() || (list.is_object() && json != *list))
}

pub(in crate::wrapper) struct Objects<'a> {
    pub root: &'a Json,
    pub setting: Setting,
    /// A table's text was written for people, and JSON's for machines.
    pub is_table: bool,
}

/// A match that is one list stands for its members.
fn members(found: Vec<&Json>) -> Vec<&Json> {
    match found[..] {
        [Json::Array(list)] => list.iter().collect(),
        _ => found,
    }
}

impl<'a> Items for Objects<'a> {
    type Item = &'a Json;

    fn find(&self, select: Option<&Selector>, within: Option<&&'a Json>) -> Result<Vec<&'a Json>> {
        let within = within.copied().unwrap_or(self.root);
        let Some(select) = select else { return Ok(members(vec![within])) };
        let found = find(select, within)?;
        Ok(if select.text.ends_with("*]") { found } else { members(found) })
    }

    fn add_field(&self, field: &Field, item: &&'a Json, out: &mut Builder) -> Result<bool> {
        let found = match &field.select {
            Some(select) => find(select, item)?,
            None => by_name(&field.label, item).into_iter().collect(),
        };
        let is_list = field.list || matches!(found[..], [Json::Array(_)]);
        let before = out.size();
        let flags = Flags::LISTED.only_if(is_list);
        for json in members(found).into_iter().take(if is_list { usize::MAX } else { 1 }) {
            let value = Value::of_json(json);
            let is_converted = field.kind.is_some() || field.regex.is_some();
            if !is_converted || value.is_complex() || value == Value::Null {
                add_json(out, &field.label, json, flags, false);
            } else if let (Some(FieldType::Date), Value::Int(stamp)) = (field.kind, &value) {
                // Seconds since 1970 reach this size only in the year 5138.
                let millis = if stamp.unsigned_abs() < 100_000_000_000 { stamp * 1000 } else { *stamp };
                out.leaf(&field.label, &Value::Time(crate::oem::Time(millis)), flags);
            } else if let Some(value) =
                field.convert(&value.to_text(), &self.setting, !self.is_table || value.is_number())?
            {
                out.leaf(&field.label, &value, flags);
            }
        }
        Ok(out.size() > before)
    }

    fn add_all(&self, item: &&'a Json, out: &mut Builder) {
        match item {
            Json::Object(fields) => {
                for (key, value) in fields {
                    add_json(out, key, value, Flags::NONE, true);
                }
            }
            other => add_json(out, "value", other, Flags::NONE, true),
        }
    }

    fn is_truly_empty(&self, record: &Record) -> Result<bool> {
        Ok(record.select.as_ref().map_or(self.root.is_array(), |select| is_empty_list(select, self.root)))
    }
}
