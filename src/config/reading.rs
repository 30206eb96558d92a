//! The keys that say how a source's bytes become a tree. A wrapper gives them, and a subscription may add its own.

use regex::Regex;

use super::table::{Key, Table};
use crate::oem::number::Locale;
use crate::oem::text::{regex_fault, suggest};
use crate::wrapper::{Field, FieldType, Follow, Format, Record, Selector, Wrapper};

pub(super) const KEYS: [&str; 20] = [
    "format",
    "select",
    "records",
    "ignore",
    "only",
    "lines",
    "pipe",
    "locale",
    "encoding",
    "allow_empty",
    "expect",
    "trust_page",
    "empty",
    "next",
    "max_pages",
    "max_details",
    "embedded",
    "delimiter",
    "header",
    "sheet",
];

const FORMAT: Key = Key::new("format", "The format, if the content does not tell");
const FIELDS: Key = Key::new("fields", "A record's fields; if left out, every field is taken as it is");

fn selector(text: &str, names_allowed: bool) -> Result<Selector, String> {
    Selector::parse(text, names_allowed).map_err(|fault| {
        format!(
            "{fault}; use CSS such as \".price\", XPath such as \"//h1\", JSONPath such as \"$.items[*]\", \
             or jq such as \"jq:.items[]\""
        )
    })
}

fn locale(tag: &str) -> Result<Locale, String> {
    Locale::parse(tag).ok_or_else(|| "this is not a locale; write \"de\" or \"en-GB\"".to_owned())
}

fn encoding(label: &str) -> Result<&'static encoding_rs::Encoding, String> {
    encoding_rs::Encoding::for_label(label.as_bytes())
        .ok_or_else(|| "this is not an encoding; write \"utf-8\" or \"shift_jis\"".to_owned())
}

fn delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        [byte] => Ok(*byte),
        _ => Err("a delimiter is one character; write \";\" or \"\\t\"".to_owned()),
    }
}

pub(super) fn regex(text: &str) -> Result<Regex, String> {
    Regex::new(text).map_err(|error| format!("this is not a valid regular expression; {}", regex_fault(&error)))
}

/// What `table` says, over what `wrapper` does.
pub(super) fn ask(table: &Table, mut wrapper: Wrapper) -> Wrapper {
    wrapper.format = table.choice(FORMAT, &Format::NAMES).or(wrapper.format);

    let key = Key::new("embedded", "The scripts of a page that hold the JSON to read");
    wrapper.embedded = table.parsed(key, |text| selector(text, false)).or(wrapper.embedded);
    let by_name = wrapper.embedded.is_some() || wrapper.format.is_some_and(Format::has_named_fields);

    let key = Key::new("select", "CSS, XPath, JSONPath or jq: the part to watch");
    wrapper.select = table.parsed(key, |text| selector(text, by_name)).or(wrapper.select);

    let key = Key::new("empty", "A selector for what a page shows when its list really is empty");
    wrapper.empty = table.parsed(key, |text| selector(text, false)).or(wrapper.empty);

    let key = Key::new("next", "The link to the next page");
    wrapper.next = table.parsed(key, |text| selector(text, by_name)).or(wrapper.next);

    let key = Key::new("max_pages", "How many pages to read; without it, more than 20 is an error");
    wrapper.max_pages = table.count(key, 1).or(wrapper.max_pages);

    let key = Key::new("max_details", "The most detail pages, 100 by default; more is an error");
    wrapper.max_details = table.count(key, 1).or(wrapper.max_details);

    let key =
        Key::new("ignore", "Parts to leave out: a selector, `path:a.b` from the root, `pattern:regex` or `line:regex`");
    table.each(key, |rule| {
        let added = wrapper.ignore.add(rule);
        added.map_err(|fault| format!("{fault}; write a selector, \"path:a.b\" or \"pattern:regex\""))
    });

    let key = Key::new(
        "only",
        "Parts to keep: lines with these words or `line:regex`, the matches of `pattern:regex`, or `path:a.b`",
    );
    table.each(key, |rule| {
        let added = wrapper.only.add(rule);
        added.map_err(|fault| format!("{fault}; write words, \"line:regex\", \"pattern:regex\" or \"path:a.b\""))
    });

    let key = Key::new("locale", "Such as `de` or `en-GB`, for numbers and dates; by default the page's language");
    wrapper.locale = table.parsed(key, locale).or(wrapper.locale);

    let key = Key::new("encoding", "Overrides the byte-order mark, header, declaration and detection");
    wrapper.encoding = table.parsed(key, encoding).or(wrapper.encoding);

    let key = Key::new("allow_empty", "`true` makes finding nothing an answer, not a failure");
    wrapper.allow_empty = table.flag(key).unwrap_or(wrapper.allow_empty);

    let key = Key::new("expect", "A label, such as `product`, without which a poll fails");
    wrapper.expect = table.text(key).map(str::to_owned).or(wrapper.expect);

    let key = Key::new("trust_page", "`true` reads a page even if it looks like a challenge or maintenance notice");
    wrapper.trust_page = table.flag(key).unwrap_or(wrapper.trust_page);

    let key = Key::new("delimiter", "Of a CSV file, if it is not found");
    wrapper.delimiter = table.parsed(key, delimiter).or(wrapper.delimiter);

    let key = Key::new("header", "Whether a table's first row names its columns; by default judged by its look");
    wrapper.header = table.flag(key).or(wrapper.header);

    let key = Key::new("sheet", "The one sheet of a workbook to read; by default all");
    wrapper.sheet = table.text(key).map(str::to_owned).or(wrapper.sheet);

    let records = records(table, &wrapper, by_name, true);
    if !records.is_empty() {
        wrapper.records = records;
    }
    super::lines::ask(table, &mut wrapper);
    wrapper
}

fn records(table: &Table, wrapper: &Wrapper, by_name: bool, is_top: bool) -> Vec<Record> {
    table.map(Key::new("records", "Named kinds of record, which may hold further `records`"), |records, label| {
        records.table(label, |one| record(one, label.name, wrapper, by_name, is_top))
    })
}

fn record(table: &Table, label: &str, wrapper: &Wrapper, by_name: bool, is_top: bool) -> Record {
    let select = Key::new("select", "CSS, XPath, JSONPath or jq: each match is a record");
    let select = table.parsed(select, |text| selector(text, by_name));
    // On a page, JSONPath looks in the scripts; but not within a part of the page.
    let is_in_markup = !is_top || wrapper.select.is_some() || wrapper.format != Some(Format::Html);
    let is_under_json = wrapper.select.as_ref().is_some_and(Selector::is_for_json);
    let is_markup = !by_name && wrapper.format.is_some() && is_in_markup && !is_under_json;
    if is_markup && select.as_ref().is_some_and(Selector::is_for_json) {
        table.fault(
            "select",
            "this is JSONPath or jq, but the format is not JSON",
            "use CSS or XPath, or set `format = \"json\"`",
        );
    }
    let by_name = by_name || select.as_ref().is_none_or(Selector::is_for_json);
    let fields = fields(table, by_name);
    let key = Key::new("key", "The field, or list of fields, that makes a record one object for ever");
    let key = table.each(key, |name| field_named(&fields, name)).unwrap_or_default();
    let follow = if is_top {
        let key = Key::new("follow", "Adds fields from the page that each record links to");
        table.table(key, |table| follow(table, &fields, wrapper, by_name)).flatten()
    } else {
        None
    };
    Record { label: label.to_owned(), select, key, records: records(table, wrapper, by_name, false), fields, follow }
}

/// `name`, if a record with these `fields` has it. One that lists none may have any.
fn field_named(fields: &[Field], name: &str) -> Result<String, String> {
    let first_label = name.split('.').next().unwrap_or(name);
    let labels = || fields.iter().map(|field| field.label.as_str());
    if fields.is_empty() || labels().any(|label| label == name || label == first_label) {
        Ok(name.to_owned())
    } else {
        Err(format!("the record has no field `{name}`; {}", suggest(name, labels())))
    }
}

fn follow(table: &Table, record_fields: &[Field], wrapper: &Wrapper, by_name: bool) -> Option<Follow> {
    table.need("link", "\"link\"");
    let link = Key::new("link", "The record's field that holds the address");
    let link = table.parsed(link, |name| field_named(record_fields, name));
    let format = table.choice(FORMAT, &Format::NAMES).or(wrapper.format);
    let by_name = format.map_or(by_name, Format::has_named_fields);
    let whole = Selector::parse(if by_name { "$" } else { ":root" }, false).ok();
    let select = Key::new("select", "CSS, XPath, JSONPath or jq: the part of the linked page that has the fields");
    let detail = Record {
        label: "detail".to_owned(),
        select: table.parsed(select, |text| selector(text, by_name)).or(whole),
        key: Vec::new(),
        fields: fields(table, by_name),
        records: Vec::new(),
        follow: None,
    };
    let wrapper = Wrapper {
        format,
        locale: wrapper.locale.clone(),
        encoding: wrapper.encoding,
        records: vec![detail],
        ..Wrapper::default()
    };
    Some(Follow { link: link?, wrapper })
}

fn fields(table: &Table, by_name: bool) -> Vec<Field> {
    table.map(FIELDS, |fields, label| {
        let short = || {
            let select = fields.parsed(label, |text| selector(text, by_name));
            Some(Field { label: label.name.to_owned(), select, attr: None, regex: None, kind: None, list: false })
        };
        fields.either(label, short, |long| Some(field(long, label.name, by_name)))
    })
}

fn field(table: &Table, label: &str, by_name: bool) -> Field {
    let select = Key::new("select", "CSS, XPath, JSONPath or jq: the field within its record");
    Field {
        label: label.to_owned(),
        attr: table.text(Key::new("attr", "The attribute to read instead of the text")).map(str::to_owned),
        regex: table.parsed(Key::new("regex", "Keeps the first group, or the whole match"), regex),
        kind: table.choice(Key::new("type", "What the field's text is read as"), &FieldType::NAMES),
        list: table.flag(Key::new("list", "`true` keeps every match, not only the first")).unwrap_or(false),
        select: table.parsed(select, |text| selector(text, by_name)),
    }
}
