//! Writes a wrapper to start from, and selectors for the parts of a page.

use std::fmt::Write;

use anyhow::{Result, bail};
use serde_json::Value as Json;

use crate::oem::text::name_parts;
use crate::oem::{Flags, HashSet, NodeId, Tree, Value};
use crate::source::Document;
use crate::wrapper::formats::html;
use crate::wrapper::page::layout::Layout;
use crate::wrapper::page::outline::{Outline, Part, Role};
use crate::wrapper::page::price::is_price;
use crate::wrapper::support::decode;
use crate::wrapper::{Format, Wrapper};

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'))
}

/// A class that a person chose, and not a build tool.
fn steady_class<'a>(part: &Part<'a>) -> Option<&'a str> {
    steady_among(part.class)
}

pub(in crate::wrapper) fn steady_among(classes: &str) -> Option<&str> {
    classes.split_ascii_whitespace().find(|class| {
        is_plain_name(class) && class.bytes().filter(u8::is_ascii_digit).count() < 2 && !class.contains("__")
    })
}

fn simple_selector(part: &Part) -> String {
    steady_class(part).map_or_else(|| part.tag().to_owned(), |class| format!("{}.{class}", part.tag()))
}

/// A selector for just this element: from the nearest id or landmark, with positions only where they are needed.
pub(in crate::wrapper) fn unique_selector(outline: &Outline, index: usize) -> String {
    let part = &outline.parts[index];
    if let Some(id) = part.attr("id")
        && is_plain_name(id)
        && id.bytes().filter(u8::is_ascii_digit).count() < 4
    {
        return format!("#{id}");
    }
    if index == 0 || matches!(part.tag(), "body" | "main") {
        return part.tag().to_owned();
    }
    let twins =
        || outline.children(part.parent).take(500).filter(|&sibling| outline.parts[sibling].tag() == part.tag());
    let class = steady_class(part);
    let shares_class = |twin: usize| {
        class.is_none_or(|class| outline.parts[twin].class.split_ascii_whitespace().any(|other| other == class))
    };
    let selector = format!("{} > {}", unique_selector(outline, part.parent), simple_selector(part));
    if twins().any(|twin| twin != index && shares_class(twin)) {
        let position = twins().take_while(|&twin| twin < index).count() + 1;
        return format!("{selector}:nth-of-type({position})");
    }
    selector
}

pub(in crate::wrapper) fn card_selector(outline: &Outline, card: usize) -> String {
    let part = &outline.parts[card];
    if steady_class(part).is_some() {
        simple_selector(part)
    } else {
        format!("{} > {}", unique_selector(outline, part.parent), part.tag())
    }
}

/// For each of `values`, a selector for the innermost element of the page that shows it.
pub(crate) fn selectors_showing(document: &Document, values: &[String]) -> Result<Vec<Option<String>>> {
    let text = decode::decode(document, None);
    let html = html::parse(&text)?;
    let outline = Outline::of(html.root_element());
    Ok(values.iter().map(|value| selector_showing(&outline, value)).collect())
}

fn selector_showing(outline: &Outline, value: &str) -> Option<String> {
    let number = value.parse::<f64>().ok();
    let is_value = |text: &str| {
        let shown = || crate::oem::number::find_number(text, Some('.')).ok()??.as_number();
        let is_same_number = number.is_some() && text.len() < 40 && shown() == number;
        is_same_number || crate::oem::text::tidy(text) == value
    };
    if let Some(text) = outline.parts.iter().find(|part| part.role == Role::Text && is_value(part.text)) {
        return Some(selector_in_context(outline, &outline.parts[text.parent]));
    }
    let gives_value = |given: &str| {
        let is_its_path = given.len() > 3 && given.starts_with('/') && value.ends_with(given);
        !given.is_empty() && (given == value || is_its_path)
    };
    outline.parts.iter().find_map(|part| {
        let (name, _) = part.element?.attrs().find(|(_, given)| gives_value(given))?;
        Some(format!("{}[{name}]", selector_in_context(outline, part)))
    })
}

/// The part's own selector, after that of the nearest element above it that has a steady class.
fn selector_in_context(outline: &Outline, part: &Part) -> String {
    let mut above = part.parent;
    while above > 0 {
        let ancestor = &outline.parts[above];
        if steady_class(ancestor).is_some() {
            return format!("{} {}", simple_selector(ancestor), simple_selector(part));
        }
        above = ancestor.parent;
    }
    simple_selector(part)
}

/// The text of a wrapper file for the largest list in a document.
pub(crate) fn wrapper_for(document: &Document) -> Result<String> {
    let plain = Wrapper::default();
    let text = decode::decode(document, None);
    let format = plain.format_of(document);
    let records = match format {
        Format::Html => page_records(&text)?,
        Format::Json | Format::JsonLines | Format::Xml | Format::Csv | Format::Workbook => {
            data_records(&plain.read(document)?.tree, format)
        }
        _ => Some(String::new()),
    };
    let Some(records) = records else {
        bail!("no repeated structure was found to make records of; `select` can narrow the source instead")
    };
    Ok(format!("format = {}\n{records}", quoted(format.name())))
}

fn page_records(text: &str) -> Result<Option<String>> {
    let html = html::parse(text)?;
    let outline = Outline::of(html.root_element());
    let layout = Layout::of_page(&outline);
    let lists = layout.content_lists().map(|list| list.elements(&outline).collect::<Vec<usize>>());
    let list = lists.max_by_key(Vec::len).unwrap_or_default();
    if list.len() < crate::wrapper::page::table::body_rows(html.root_element()).len() {
        return Ok(Some("\n[records.row]\n".to_owned()));
    }
    let Some(&card) = list.first() else { return Ok(None) };
    let mut fields = String::new();
    let mut names = HashSet::default();
    let values =
        |name: &str| list.iter().filter_map(|&card| outline.parts[card].attr(name)).collect::<HashSet<_>>().len();
    let mut attributes =
        outline.parts[card].element.into_iter().flat_map(|element| element.attrs()).map(|(name, _)| name);
    let is_named_like_id =
        |name: &str| name.starts_with("data-") && ["id", "sku", "key"].iter().any(|end| name.ends_with(end));
    let identifier = attributes.find(|name| is_named_like_id(name) && values(name) == list.len());
    if let Some(name) = identifier {
        writeln!(fields, "id = {{ attr = {} }}", quoted(name))?;
    }
    for piece in outline.pieces_in(&outline.span(card)) {
        let part = &outline.parts[piece.holder];
        if piece.holder == card || piece.length < part.length {
            continue;
        }
        let is_price = is_price(&outline.text_in(&piece.parts));
        let is_name = piece.heading.is_some() || (names.is_empty() && piece.link.is_some());
        let name = if is_price {
            "price".to_owned()
        } else if is_name {
            "name".to_owned()
        } else {
            steady_class(part).and_then(|class| name_parts(class).pop()).unwrap_or_else(|| "text".to_owned())
        };
        if matches!(name.as_str(), "id" | "link") || names.contains(&name) {
            continue;
        }
        let select = quoted(&simple_selector(part));
        if is_price {
            writeln!(fields, "{name} = {{ select = {select}, type = \"number\" }}")?;
        } else {
            writeln!(fields, "{name} = {select}")?;
        }
        names.insert(name);
    }
    let has_link = outline.parts[card].links > 0;
    if has_link {
        let select = if outline.parts[card].role == Role::Link { "" } else { "select = \"a[href]\", " };
        writeln!(fields, "link = {{ {select}attr = \"href\", type = \"url\" }}")?;
    }
    let key = match identifier {
        Some(_) => "key = \"id\"\n",
        None if has_link => "key = \"link\"\n",
        None => "",
    };
    let select = quoted(&card_selector(&outline, card));
    Ok(Some(format!("\n[records.item]\nselect = {select}\n{key}\n[records.item.fields]\n{fields}")))
}

/// The JSONPath from a node's parent to the node and its like.
fn json_step(tree: &Tree, node: NodeId) -> String {
    let key = tree.label(node);
    let has_key = tree.parent(node).is_some_and(|parent| tree.value(parent) != Value::List);
    let mut step = if !has_key {
        String::new()
    } else if key.chars().all(|c| c.is_ascii_alphabetic() || c == '_') {
        format!(".{key}")
    } else {
        format!("[{}]", Json::from(key))
    };
    if tree.flags(node).has(Flags::LISTED) {
        step.push_str("[*]");
    }
    step
}

fn data_records(tree: &Tree, format: Format) -> Option<String> {
    let is_member = |node: &NodeId| tree.is_complex(*node) && tree.flags(*node).has(Flags::LISTED | Flags::RECORD);
    let lists = (0..tree.size()).flat_map(|parent| {
        let members: Vec<NodeId> = tree.children(parent).filter(is_member).collect();
        members.chunk_by(|a, b| tree.label(*a) == tree.label(*b)).map(<[NodeId]>::to_vec).collect::<Vec<_>>()
    });
    let list = lists.max_by_key(Vec::len)?;
    let first = *list.first()?;
    let is_distinct = |label: &&str| {
        let values = list
            .iter()
            .filter_map(|&record| tree.child(record, label))
            .filter(|&field| !tree.is_complex(field) && !tree.is_blank(field));
        values.map(|field| tree.hash(field)).collect::<HashSet<_>>().len() == list.len()
    };
    let is_named_like_id = |label: &str| {
        name_parts(label).iter().any(|part| ["id", "sku", "key", "code", "uuid"].contains(&part.as_str()))
    };
    let distinct = tree.children(first).map(|field| tree.label(field)).filter(is_distinct);
    let key = distinct.min_by_key(|label| !is_named_like_id(label));
    let steps = crate::oem::name::Namer::new(tree).trail(first);
    let select = match format {
        Format::Json => Some(format!("${}", steps.iter().map(|&step| json_step(tree, step)).collect::<String>())),
        Format::Xml => Some(steps.iter().map(|&step| tree.label(step)).collect::<Vec<_>>().join(" > ")),
        _ => None,
    };
    let line = |name: &str, value: Option<&str>| {
        value.map(|value| format!("{name} = {}\n", quoted(value))).unwrap_or_default()
    };
    let label = if is_plain_name(tree.label(first)) { tree.label(first) } else { "record" };
    Some(format!("\n[records.{label}]\n{}{}", line("select", select.as_deref()), line("key", key)))
}
