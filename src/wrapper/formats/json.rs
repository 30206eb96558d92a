//! JSON and JSON Lines, and records from anything that has JSON's shape.

use std::borrow::Cow;

use anyhow::{Context, Result, anyhow};
use serde_json::Value as Json;

use crate::oem::{Builder, Flags, Kind, ROOT_LABEL, Tree, Value, add_json};
use crate::source::Document;
use crate::wrapper::select::data::{self, Match};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records::{self, Items, Record};
use crate::wrapper::{Field, FieldType, Reading, Selector, Wrapper};

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document) -> Result<Reading> {
    if !wrapper.picks_parts() && wrapper.next.is_none() {
        return Ok(Tree::from_json(text)?.into());
    }
    let json = parse(text)?;
    let next = next_page(wrapper, &json, document)?;
    let setting = Setting { locale: wrapper.locale.clone(), base: document.url.clone() };
    Ok(Reading { next, ..shape(wrapper, &json, setting)?.into() })
}

pub(super) fn parse(text: &str) -> Result<Json> {
    serde_json::from_str(text).map_err(|error| anyhow!("not valid JSON: {error}"))
}

pub(super) fn next_page(wrapper: &Wrapper, json: &Json, document: &Document) -> Result<Option<url::Url>> {
    let Some(next) = &wrapper.next else { return Ok(None) };
    let found = data::find(next, json)?;
    let link = found.first().and_then(|found| found.as_str()).filter(|link| !link.is_empty());
    Ok(link.and_then(|link| url::Url::options().base_url(document.url.as_ref()).parse(link).ok()))
}

pub(in crate::wrapper) fn read_lines(wrapper: &Wrapper, text: &str) -> Result<Tree> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let parsed = lines.map(|(number, line)| {
        serde_json::from_str::<Json>(line).with_context(|| format!("line {number} is not valid JSON"))
    });
    if wrapper.picks_parts() {
        let setting = Setting { locale: wrapper.locale.clone(), base: None };
        return shape(wrapper, &parsed.collect::<Result<Json>>()?, setting);
    }
    let mut out = Builder::with_root(Kind::Data, ROOT_LABEL, &Value::List);
    for line in parsed {
        add_json(&mut out, "item", &line?, Flags::LISTED, false);
    }
    Ok(out.finish())
}

/// Applies the wrapper's `select` and records to a document.
pub(in crate::wrapper) fn shape(wrapper: &Wrapper, json: &Json, setting: Setting) -> Result<Tree> {
    shape_all(wrapper, json, &[], setting)
}

/// The same for several documents, whose matches are put together.
pub(super) fn shape_all(wrapper: &Wrapper, first: &Json, others: &[Json], setting: Setting) -> Result<Tree> {
    let mut found = Vec::new();
    for json in std::iter::once(first).chain(others) {
        match &wrapper.select {
            Some(select) => found.extend(data::find(select, json)?),
            None => found.push(Cow::Borrowed(json)),
        }
    }
    if let Some(select) = &wrapper.select
        && found.is_empty()
        && !data::is_empty_list(select, first)
    {
        wrapper.nothing(format!("`{}` matches nothing", select.text))?;
    }
    if !wrapper.records.is_empty() {
        let scopes: Vec<_> = found.into_iter().map(Some).collect();
        return records::read(wrapper, &Objects { root: first, setting, is_table: false }, &scopes);
    }
    let mut out = Builder::rootless(Kind::Data);
    match &found[..] {
        [only] if !wrapper.select.as_ref().is_some_and(data::can_match_many) => {
            add_json(&mut out, ROOT_LABEL, only, Flags::NONE, false);
        }
        _ => {
            out.open(ROOT_LABEL, &Value::List, Flags::NONE);
            for member in &found {
                add_json(&mut out, "item", member, Flags::LISTED, false);
            }
        }
    }
    Ok(out.finish())
}

pub(in crate::wrapper) struct Objects<'a> {
    pub root: &'a Json,
    pub setting: Setting,
    /// A table's text was written for people, and JSON's for machines.
    pub is_table: bool,
}

/// A match that is one list stands for its members.
fn members(mut found: Vec<Match<'_>>) -> Vec<Match<'_>> {
    match &mut found[..] {
        [Cow::Borrowed(Json::Array(list))] => list.iter().map(Cow::Borrowed).collect(),
        [Cow::Owned(Json::Array(list))] => list.drain(..).map(Cow::Owned).collect(),
        _ => found,
    }
}

impl<'a> Items for Objects<'a> {
    type Item = Match<'a>;

    fn find(&self, select: Option<&Selector>, within: Option<&Match<'a>>) -> Result<Vec<Match<'a>>> {
        let root = Cow::Borrowed(self.root);
        let within = within.unwrap_or(&root);
        let Some(select) = select else { return Ok(members(vec![within.clone()])) };
        let found = data::find_within(select, within)?;
        Ok(if data::lists_members(select) { found } else { members(found) })
    }

    fn add_field(&self, field: &Field, item: &Match<'a>, out: &mut Builder) -> Result<bool> {
        let found = match &field.select {
            Some(select) => data::find_present(select, item)?,
            None => data::by_name(&field.label, item).map(Cow::Borrowed).into_iter().collect(),
        };
        let is_list = field.list || matches!(&found[..], [only] if only.is_array());
        let before = out.size();
        let flags = Flags::LISTED.only_if(is_list);
        for json in members(found).iter().take(if is_list { usize::MAX } else { 1 }) {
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

    fn add_all(&self, item: &Match<'a>, out: &mut Builder) {
        match &**item {
            Json::Object(fields) => {
                for (key, value) in fields {
                    add_json(out, key, value, Flags::NONE, true);
                }
            }
            other => add_json(out, "value", other, Flags::NONE, true),
        }
    }

    fn is_truly_empty(&self, record: &Record) -> Result<bool> {
        Ok(record.select.as_ref().map_or(self.root.is_array(), |select| data::is_empty_list(select, self.root)))
    }
}
