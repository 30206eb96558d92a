//! XML. Elements and attributes become arcs under their local names. No external entity is ever fetched.

use anyhow::{Result, anyhow, bail};
use html5ever::QualName;

use super::html::{Markup, select_scopes};
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, HashMap, Kind, MAX_DEPTH, MAX_NODES, Value};
use crate::source::Document;
use crate::wrapper::select::dom::{Dom, Found};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records;
use crate::wrapper::support::html::{Attribute, ElementRef, Html, NodeId};
use crate::wrapper::support::markup::tag_end;
use crate::wrapper::{Reading, Wrapper};

/// Entities may not add more than this many bytes to a document.
const MAX_EXPANSION: usize = 16 << 20;

pub(super) fn parse(text: &str) -> Result<roxmltree::Document<'_>> {
    let text = text.trim_start();
    check_bounds(text)?;
    let options =
        roxmltree::ParsingOptions { allow_dtd: true, nodes_limit: 3 * MAX_NODES as u32, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| anyhow!("not valid XML: {error}"))
}

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document) -> Result<Reading> {
    let xml = parse(text)?;
    let mut out = Builder::new(Kind::Markup);
    let uses_selectors = wrapper.picks_parts() || wrapper.next.is_some() || !wrapper.ignore.selectors.is_empty();
    if !uses_selectors {
        Writer { ignored: &[] }.element(xml.root_element(), Flags::NONE, &mut out);
        return Ok(out.finish().into());
    }
    let mut html = Html::new("".into(), 0);
    let mut originals = HashMap::default();
    mirror(xml.root_element(), &mut html, NodeId::DOCUMENT, &mut originals);
    let ignored = wrapper.ignore.detach(&mut html)?;
    let ignored: Vec<roxmltree::NodeId> =
        ignored.iter().filter_map(|id| originals.get(id).map(roxmltree::Node::id)).collect();
    let writer = Writer { ignored: &ignored };
    let add_fields = |element: ElementRef, out: &mut Builder| {
        if let Some(&original) = originals.get(&element.id()) {
            writer.content(original, out);
        }
    };
    Dom::with(&html, |dom| {
        let setting = Setting { locale: wrapper.locale.clone(), base: document.url.clone() };
        let markup = Markup { dom, wrapper, setting, xml_fields: Some(&add_fields) };
        let scopes = select_scopes(wrapper, dom)?;
        if !wrapper.records.is_empty() {
            let tree = records::read(wrapper, &markup, &scopes)?;
            return Ok(Reading { next: markup.next_page()?, ..tree.into() });
        }
        for scope in scopes {
            match scope.unwrap_or(Found::Element(dom.html.root_element())) {
                Found::Element(element) => {
                    if let Some(&original) = originals.get(&element.id()) {
                        writer.element(original, Flags::RECORD.only_if(wrapper.select.is_some()), &mut out);
                    }
                }
                Found::Text(text) => {
                    out.text("text", &tidy(&text));
                }
            }
        }
        Ok(Reading { next: markup.next_page()?, ..out.finish().into() })
    })
}

/// The document with the elements that the wrapper ignores cut out.
pub(super) fn without_ignored(wrapper: &Wrapper, text: &str) -> Result<String> {
    let xml = parse(text)?;
    let mut html = Html::new("".into(), 0);
    let mut originals = HashMap::default();
    mirror(xml.root_element(), &mut html, NodeId::DOCUMENT, &mut originals);
    let ignored = wrapper.ignore.detach(&mut html)?;
    let mut cuts: Vec<_> = ignored.iter().filter_map(|id| originals.get(id)).map(roxmltree::Node::range).collect();
    cuts.sort_by_key(|cut| cut.start);
    let text = xml.input_text();
    let mut kept = String::new();
    let mut at = 0;
    for cut in cuts {
        kept.push_str(&text[at..cut.start.max(at)]);
        at = cut.end.max(at);
    }
    Ok(kept + &text[at..])
}

/// The parser recurses and expands entities, so depth and expansion are measured before it runs.
fn check_bounds(text: &str) -> Result<()> {
    let mut depth = 0usize;
    let bytes = text.as_bytes();
    let mut at = 0;
    while let Some(open) = memchr::memchr(b'<', &bytes[at..]).map(|found| at + found) {
        let rest = &bytes[open..];
        let past = |end: &[u8]| memchr::memmem::find(rest, end).map_or(bytes.len(), |found| open + found + end.len());
        at = match rest.get(1) {
            Some(b'!') if rest.starts_with(b"<!--") => past(b"-->"),
            Some(b'!') if rest.starts_with(b"<![CDATA[") => past(b"]]>"),
            Some(b'!') => open + 1,
            Some(b'?') => past(b"?>"),
            Some(b'/') => {
                depth = depth.saturating_sub(1);
                open + 1
            }
            _ => {
                let end = tag_end(rest).unwrap_or(rest.len() - 1);
                let closes_itself = rest[end.saturating_sub(1)] == b'/';
                if !closes_itself {
                    depth += 1;
                }
                open + end + 1
            }
        };
        if depth > MAX_DEPTH {
            bail!("the XML is nested more than {MAX_DEPTH} deep");
        }
    }
    if let (Some(first), Some(end)) = (text.find("<!ENTITY"), text.rfind("]>")) {
        let declarations = text.get(first..end).unwrap_or_default();
        let nests = declarations
            .split("<!ENTITY")
            .any(|entity| entity.split_once('>').is_some_and(|(body, _)| body.contains('&') && !body.contains("&#")));
        let longest = declarations.split("<!ENTITY").map(str::len).max().unwrap_or(0);
        let references = text.matches('&').count();
        let expansion = longest.saturating_mul(references).saturating_mul(if nests { 255 } else { 1 });
        if expansion > MAX_EXPANSION {
            bail!("the XML's entities could expand to more than {} MB", MAX_EXPANSION >> 20);
        }
    }
    Ok(())
}

fn mirror<'a>(
    element: roxmltree::Node<'a, 'a>,
    html: &mut Html,
    parent: NodeId,
    originals: &mut HashMap<NodeId, roxmltree::Node<'a, 'a>>,
) {
    let name = |namespace: Option<&str>, local: &str| {
        let prefix = namespace.and_then(|uri| element.lookup_prefix(uri));
        QualName::new(prefix.map(Into::into), prefix.and(namespace).unwrap_or_default().into(), local.into())
    };
    let mirrored = |attribute: roxmltree::Attribute| Attribute {
        name: html.add_name(name(attribute.namespace(), attribute.name())),
        value: html.add_text(attribute.value().into()),
    };
    let attributes: Vec<Attribute> = element.attributes().map(mirrored).collect();
    let tag = html.add_name(name(element.tag_name().namespace(), element.tag_name().name()));
    let copy = html.create_element(tag, &attributes);
    html.insert(parent, None, copy);
    originals.insert(copy, element);
    for child in element.children() {
        if child.is_element() {
            mirror(child, html, copy, originals);
        } else if child.is_text()
            && let Some(text) = child.text()
        {
            let text = html.add_text(text.into());
            let text = html.create_text(text);
            html.insert(copy, None, text);
        }
    }
}

/// Whether an element is one of a list of things with fields.
fn is_record(element: roxmltree::Node, parent_name: &str) -> bool {
    let name = element.tag_name().name();
    // `<callouts><callout>` is a list even when it has one member.
    let parent_is_plural = parent_name
        .strip_prefix(name.trim_end_matches('y'))
        .is_some_and(|rest| matches!(rest, "s" | "es" | "ies" | "ys" | "List" | "list" | "set"));
    let is_member = parent_is_plural || matches!(name, "item" | "entry" | "record" | "row");
    let is_twin = |other: Option<roxmltree::Node>| other.is_some_and(|other| other.tag_name() == element.tag_name());
    let has_fields = element.attributes().len() > 0
        || element.children().any(|field| field.is_element() && field.first_element_child().is_none());
    has_fields && (is_member || is_twin(element.prev_sibling_element()) || is_twin(element.next_sibling_element()))
}

struct Writer<'a> {
    ignored: &'a [roxmltree::NodeId],
}

impl Writer<'_> {
    fn element(&self, element: roxmltree::Node, flags: Flags, out: &mut Builder) {
        let label = element.tag_name().name();
        if element.attributes().len() == 0 && element.first_element_child().is_none() {
            let pieces = || element.children().filter(roxmltree::Node::is_text).filter_map(|text| text.text());
            let text = if pieces().nth(1).is_some() {
                tidy(&pieces().collect::<String>())
            } else {
                tidy(pieces().next().unwrap_or_default())
            };
            out.text(label, &text);
        } else {
            out.open(label, &Value::Object, flags);
            self.content(element, out);
            out.close();
        }
    }

    fn content(&self, element: roxmltree::Node, out: &mut Builder) {
        // The order of attributes means nothing.
        let mut attributes: Vec<_> = element.attributes().collect();
        attributes.sort_by_key(|attribute| attribute.name());
        for attribute in attributes {
            out.text(attribute.name(), attribute.value());
        }
        let name = element.tag_name().name();
        for child in element.children().filter(|child| !self.ignored.contains(&child.id())) {
            if child.is_element() {
                self.element(child, Flags::RECORD.only_if(is_record(child, name)), out);
            } else if let Some(text) = child.text().filter(|text| child.is_text() && !text.trim_ascii().is_empty()) {
                out.text("text", &tidy(text));
            }
        }
    }
}
