//! Makes a feed well-formed, so that selectors work on every feed that can be read.

use std::borrow::Cow;

use anyhow::Result;

use super::soup::{self, Child, Element};
use super::syndication;
use crate::oem::text::escape_html;
use crate::wrapper::coverage::Gaps;
use crate::wrapper::formats::xml;

pub(in crate::wrapper) fn well_formed<'t>(text: &'t str, gaps: &mut Gaps) -> Result<Cow<'t, str>> {
    if xml::parse(text).is_ok() {
        return Ok(text.into());
    }
    let document = soup::parse(text)?;
    let roots = syndication::roots(&document, text, gaps)?;
    let mut out = String::new();
    for root in &roots {
        write(root, &mut out);
    }
    Ok(if roots.len() == 1 { out } else { format!("<feeds>{out}</feeds>") }.into())
}

fn escape(text: &str) -> String {
    let is_forbidden = |c: char| (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{fffe}' | '\u{ffff}');
    escape_html(&text.replace(is_forbidden, " "))
}

/// `name` with only the characters that XML is sure to take.
fn plain(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_alphanumeric() && !matches!(c, '-' | '.'), "_");
    if name.starts_with(|c: char| c.is_alphabetic() || c == '_') { name } else { format!("_{name}") }
}

/// A name as it is written. Its prefix is noted, to be declared where it is used.
fn qualified(prefix: &str, name: &str, prefixes: &mut Vec<String>) -> String {
    if prefix.is_empty() || prefix == "xmlns" {
        return plain(name);
    }
    let prefix = plain(prefix);
    if prefix != "xml" && !prefixes.contains(&prefix) {
        prefixes.push(prefix.clone());
    }
    format!("{prefix}:{}", plain(name))
}

fn write(element: &Element, out: &mut String) {
    let mut prefixes = Vec::new();
    let tag = qualified(element.prefix, element.name, &mut prefixes);
    let mut attributes = std::collections::BTreeMap::new();
    for (name, value) in &element.attributes {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        attributes.entry(qualified(prefix, local, &mut prefixes)).or_insert_with(|| escape(value));
    }
    if element.prefix.is_empty() && !element.namespace.is_empty() {
        attributes.insert("xmlns".to_owned(), escape(element.namespace));
    }
    for prefix in prefixes {
        let is_bound = prefix == element.prefix && !element.namespace.is_empty();
        let namespace = if is_bound { escape(element.namespace) } else { format!("urn:{prefix}") };
        attributes.insert(format!("xmlns:{prefix}"), namespace);
    }
    out.extend(["<", &tag]);
    for (name, value) in &attributes {
        out.extend([" ", name, "=\"", value, "\""]);
    }
    out.push('>');
    for child in &element.children {
        match child {
            Child::Element(inner) => write(inner, out),
            Child::Text(text) => out.push_str(&escape(text)),
        }
    }
    out.extend(["</", &tag, ">"]);
}
