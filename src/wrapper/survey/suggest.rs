//! Writes a wrapper to start from, and selectors for the parts of a page.

use std::fmt::Write;

use anyhow::{Result, bail};
use serde_json::Value as Json;

use crate::oem::text::name_parts;
use crate::oem::{HashSet, NodeId, Tree};
use crate::source::Document;
use crate::wrapper::formats::html;
use crate::wrapper::page::outline::{Outline, Part, Role};
use crate::wrapper::page::{cards, furniture};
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
    match part.attr("id").filter(|id| is_plain_name(id) && id.bytes().filter(u8::is_ascii_digit).count() < 4) {
        Some(id) => format!("#{id}"),
        None if index == 0 || matches!(part.tag(), "body" | "main") => part.tag().to_owned(),
        None => {
            let twins = || {
                outline.children(part.parent).take(500).filter(|&sibling| outline.parts[sibling].tag() == part.tag())
            };
            let class = steady_class(part);
            let has_twin = twins().any(|twin| {
                twin != index
                    && class.is_none_or(|class| {
                        outline.parts[twin].class.split_ascii_whitespace().any(|other| other == class)
                    })
            });
            let position = if has_twin {
                format!(":nth-of-type({})", twins().take_while(|&twin| twin < index).count() + 1)
            } else {
                String::new()
            };
            format!("{} > {}{position}", unique_selector(outline, part.parent), simple_selector(part))
        }
    }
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
    let html = html::parse(&decode::decode(document, None))?;
    let outline = Outline::of(html.root_element());
    let locate = |value: &String| {
        let number = value.parse::<f64>().ok();
        let is_value = |text: &str| {
            let shown =
                || crate::oem::number::find_number(text, Some('.')).ok().flatten().and_then(|shown| shown.as_number());
            crate::oem::text::tidy(text) == *value || (number.is_some() && text.len() < 40 && shown() == number)
        };
        let in_text = outline
            .parts
            .iter()
            .find(|part| part.role == Role::Text && is_value(part.text))
            .map(|text| (text.parent, None));
        let in_attribute = || {
            outline.parts.iter().enumerate().find_map(|(index, part)| {
                let (name, _) = part.element?.value().attrs().find(|(_, given)| {
                    !given.is_empty()
                        && (given == value || (given.len() > 3 && given.starts_with('/') && value.ends_with(given)))
                })?;
                Some((index, Some(name)))
            })
        };
        let (index, attribute) = in_text.or_else(in_attribute)?;
        let part = &outline.parts[index];
        let above = std::iter::successors(Some(part), |part| (part.parent > 0).then(|| &outline.parts[part.parent]))
            .skip(1)
            .find(|part| steady_class(part).is_some());
        let context = above.map(|above| format!("{} ", simple_selector(above))).unwrap_or_default();
        Some(format!(
            "{context}{}{}",
            simple_selector(part),
            attribute.map(|name| format!("[{name}]")).unwrap_or_default()
        ))
    };
    Ok(values.iter().map(locate).collect())
}

/// The text of a wrapper file for the largest list in a document.
pub(crate) fn wrapper_for(document: &Document) -> Result<String> {
    let (plain, text) = (Wrapper::default(), decode::decode(document, None));
    let format = plain.format_of(document);
    let records = match format {
        Format::Html => page_records(&text)?,
        Format::Json | Format::JsonLines | Format::Xml | Format::Csv | Format::Xlsx => {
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
    let furniture = furniture::find(&outline);
    let lists = (0..outline.parts.len()).filter(|&index| !furniture[index]).map(|index| cards::among(&outline, index));
    let list = lists.max_by_key(Vec::len).unwrap_or_default();
    if list.len() < crate::wrapper::page::table::body_rows(html.root_element()).len() {
        return Ok(Some("\n[records.row]\n".to_owned()));
    }
    let Some(&card) = list.first() else { return Ok(None) };
    let (mut fields, mut names) = (String::new(), HashSet::default());
    let values =
        |name: &str| list.iter().filter_map(|&card| outline.parts[card].attr(name)).collect::<HashSet<_>>().len();
    let mut attributes =
        outline.parts[card].element.into_iter().flat_map(|element| element.value().attrs()).map(|(name, _)| name);
    let identifier = attributes.find(|name| {
        name.starts_with("data-")
            && ["id", "sku", "key"].iter().any(|end| name.ends_with(end))
            && values(name) == list.len()
    });
    if let Some(name) = identifier {
        let _ = writeln!(fields, "id = {{ attr = {} }}", quoted(name));
    }
    for piece in cards::pieces(&outline, card)
        .into_iter()
        .filter(|&piece| piece != card && outline.parts[piece].role != Role::Text)
    {
        let (part, is_price) = (&outline.parts[piece], cards::price(&outline.text(piece), None).is_some());
        let name = match steady_class(part).and_then(|class| name_parts(class).pop()) {
            _ if is_price => "price".to_owned(),
            _ if part.headings > 0 || (names.is_empty() && part.links > 0) => "name".to_owned(),
            name => name.unwrap_or_else(|| "text".to_owned()),
        };
        let select = quoted(&simple_selector(part));
        if !matches!(name.as_str(), "id" | "link") && names.insert(name.clone()) {
            let _ = if is_price {
                writeln!(fields, "{name} = {{ select = {select}, type = \"number\" }}")
            } else {
                writeln!(fields, "{name} = {select}")
            };
        }
    }
    let has_link = outline.parts[card].links > 0;
    if has_link {
        let select = if outline.parts[card].role == Role::Link { "" } else { "select = \"a[href]\", " };
        let _ = writeln!(fields, "link = {{ {select}attr = \"href\", type = \"url\" }}");
    }
    let key = identifier
        .map(|_| "id")
        .or(has_link.then_some("link"))
        .map(|key| format!("key = \"{key}\"\n"))
        .unwrap_or_default();
    Ok(Some(format!(
        "\n[records.item]\nselect = {}\n{key}\n[records.item.fields]\n{fields}",
        quoted(&card_selector(&outline, card))
    )))
}

fn data_records(tree: &Tree, format: Format) -> Option<String> {
    let is_member = |node: &NodeId| {
        tree.is_complex(*node) && tree.flags(*node).has(crate::oem::Flags::LISTED | crate::oem::Flags::RECORD)
    };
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
            .filter(|&field| !tree.is_complex(field) && !tree.value(field).is_blank());
        values.map(|field| tree.hash(field)).collect::<HashSet<_>>().len() == list.len()
    };
    let promise = |label: &&str| {
        !name_parts(label).iter().any(|part| ["id", "sku", "key", "code", "uuid"].contains(&part.as_str()))
    };
    let key = tree.children(first).map(|field| tree.label(field)).filter(is_distinct).min_by_key(promise);
    let steps = crate::oem::name::Namer::new(tree).trail(first);
    let json_step = |&step: &NodeId| {
        let key =
            tree.parent(step).filter(|&parent| tree.value(parent) != crate::oem::Value::List).map(|_| tree.label(step));
        let key = key.map(|key| {
            if key.chars().all(|c| c.is_ascii_alphabetic() || c == '_') {
                format!(".{key}")
            } else {
                format!("[{}]", Json::from(key))
            }
        });
        format!(
            "{}{}",
            key.unwrap_or_default(),
            if tree.flags(step).has(crate::oem::Flags::LISTED) { "[*]" } else { "" }
        )
    };
    let select = match format {
        Format::Json => Some(format!("${}", steps.iter().map(json_step).collect::<String>())),
        Format::Xml => Some(steps.iter().map(|&step| tree.label(step)).collect::<Vec<_>>().join(" > ")),
        _ => None,
    };
    let line = |name: &str, value: Option<&str>| {
        value.map(|value| format!("{name} = {}\n", quoted(value))).unwrap_or_default()
    };
    let label = Some(tree.label(first)).filter(|label| is_plain_name(label)).unwrap_or("record");
    Some(format!("\n[records.{label}]\n{}{}", line("select", select.as_deref()), line("key", key)))
}
