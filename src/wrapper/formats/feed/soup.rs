//! XML as feeds really come: a bare `&` or `<` is text, HTML's entities are known, and tags need not match.

use std::borrow::Cow;

use anyhow::{Result, ensure};

use crate::oem::{HashMap, MAX_DEPTH, MAX_NODES};
use crate::wrapper::support::markup::{VOID_TAGS, entity, replace_entities};

/// Declared entities may not add more than this many bytes to a document.
const MAX_EXPANSION: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Element<'a> {
    pub prefix: &'a str,
    pub name: &'a str,
    pub namespace: &'a str,
    pub attributes: Vec<(&'a str, String)>,
    pub children: Vec<Child<'a>>,
    /// The start tag as it was written.
    pub tag: &'a str,
    pub is_closed: bool,
}

pub(super) enum Child<'a> {
    Element(Element<'a>),
    Text(Cow<'a, str>),
}

impl<'a> Element<'a> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// By its name with the prefix, if it has one.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    pub fn elements(&self) -> impl Iterator<Item = &Element<'a>> + Clone {
        self.children.iter().filter_map(|child| if let Child::Element(element) = child { Some(element) } else { None })
    }

    /// The text that is not within a child.
    pub fn own_text(&self) -> String {
        let pieces = self.children.iter().map(|child| if let Child::Text(text) = child { &**text } else { "" });
        pieces.collect()
    }
}

fn split_name(qualified: &str) -> (&str, &str) {
    qualified.split_once(':').unwrap_or(("", qualified))
}

/// The name that `text` starts with.
fn name_at(text: &str) -> &str {
    let is_of_name = |c: char| c.is_alphanumeric() || matches!(c, ':' | '_' | '-' | '.');
    let starts_name = text.starts_with(|c: char| c.is_alphabetic() || c == '_');
    if starts_name { text.split(|c| !is_of_name(c)).next().unwrap_or_default() } else { "" }
}

/// The value that `text` starts with, in quotes or not, and what follows it.
fn value_at(text: &str) -> Option<(&str, &str)> {
    match text.chars().next()? {
        quote @ ('"' | '\'') => text[1..].split_once(quote),
        _ => Some(text.split_at(text.find(|c: char| c.is_whitespace() || c == '>')?)),
    }
}

struct StartTag<'a> {
    name: &'a str,
    attributes: Vec<(&'a str, &'a str)>,
    closes_itself: bool,
    length: usize,
}

/// `None` if the `<` that `text` starts with is just a character.
fn start_tag(text: &str) -> Option<StartTag<'_>> {
    let name = Some(name_at(&text[1..])).filter(|name| !name.is_empty())?;
    let mut rest = &text[1 + name.len()..];
    let mut attributes = Vec::new();
    loop {
        rest = rest.trim_start();
        if let Some(after) = rest.strip_prefix("/>").or_else(|| rest.strip_prefix('>')) {
            let closes_itself = rest.starts_with('/');
            return Some(StartTag { name, attributes, closes_itself, length: text.len() - after.len() });
        }
        let attribute = Some(name_at(rest)).filter(|name| !name.is_empty())?;
        rest = rest[attribute.len()..].trim_start();
        let mut value = "";
        if let Some(after) = rest.strip_prefix('=') {
            (value, rest) = value_at(after.trim_start())?;
        }
        attributes.push((attribute, value));
    }
}

struct Open<'a> {
    element: Element<'a>,
    /// How many namespaces were bound outside it.
    outer_bindings: usize,
}

#[derive(Default)]
struct Parser<'a> {
    document: Element<'a>,
    open: Vec<Open<'a>>,
    bindings: Vec<(&'a str, &'a str)>,
    entities: HashMap<&'a str, String>,
    expansion: usize,
    elements: usize,
}

/// An element with no name that holds all that is at the top, since there may be more than the feed.
pub(super) fn parse(text: &str) -> Result<Element<'_>> {
    let mut parser = Parser::default();
    let mut rest = text;
    while !rest.is_empty() {
        let (plain, markup) = rest.split_at(rest.find('<').unwrap_or(rest.len()));
        if !plain.is_empty() {
            let plain = parser.unescape(plain);
            parser.add(Child::Text(plain));
        }
        rest = if markup.is_empty() { markup } else { parser.markup(markup) };
        ensure!(parser.open.len() <= MAX_DEPTH, "the feed is nested more than {MAX_DEPTH} deep");
        ensure!(parser.elements <= MAX_NODES, "the feed has more than {MAX_NODES} elements");
        ensure!(
            parser.expansion <= MAX_EXPANSION,
            "the feed's entities expand to more than {} MB",
            MAX_EXPANSION >> 20
        );
    }
    parser.close_to(0);
    Ok(parser.document)
}

impl<'a> Parser<'a> {
    /// Takes in what starts with the `<` at the start of `text`, and gives what follows it.
    fn markup(&mut self, text: &'a str) -> &'a str {
        let past = |end: &str| text.split_once(end).map_or("", |(_, rest)| rest);
        if let Some(inner) = text.strip_prefix("<![CDATA[") {
            let (data, rest) = inner.split_once("]]>").unwrap_or((inner, ""));
            self.add(Child::Text(data.into()));
            return rest;
        }
        if text.starts_with("<!--") {
            return past("-->");
        }
        let is_at_top = self.open.is_empty();
        if is_at_top && let Some(declaration) = text.strip_prefix("<!ENTITY") {
            return self.declare(declaration.trim_start()).unwrap_or_else(|| past(">"));
        }
        if is_at_top && text.starts_with("<!") {
            return text.split_once(['>', '[']).map_or("", |(_, rest)| rest);
        }
        if text.starts_with("<?xml") {
            return past(">");
        }
        if let Some(after) = text.strip_prefix("</")
            && let Some(rest) = after[name_at(after).len()..].trim_start().strip_prefix('>')
        {
            self.end(name_at(after));
            return rest;
        }
        let Some(tag) = start_tag(text) else {
            self.add(Child::Text("<".into()));
            return &text[1..];
        };
        let (written, rest) = text.split_at(tag.length);
        self.start(tag, written);
        rest
    }

    /// An external entity is never fetched, and stays as its name.
    fn declare(&mut self, declaration: &'a str) -> Option<&'a str> {
        let name = name_at(declaration);
        let quoted = Some(declaration[name.len()..].trim_start()).filter(|value| value.starts_with(['"', '\'']))?;
        let (value, rest) = value_at(quoted)?;
        let value = self.unescape(value).into_owned();
        self.entities.insert(name, value);
        Some(rest.split_once('>')?.1)
    }

    fn unescape(&mut self, text: &'a str) -> Cow<'a, str> {
        replace_entities(text, |name| match self.entities.get(name) {
            Some(value) => {
                self.expansion += value.len();
                (self.expansion <= MAX_EXPANSION).then(|| value.clone())
            }
            None => entity(name),
        })
    }

    fn add(&mut self, child: Child<'a>) {
        let parent = self.open.last_mut().map_or(&mut self.document, |open| &mut open.element);
        parent.children.push(child);
    }

    fn start(&mut self, tag: StartTag<'a>, written: &'a str) {
        let (prefix, name) = split_name(tag.name);
        // An entry that was never closed ends where the next begins.
        let is_twin = |open: &Open| open.element.name == name && open.element.prefix == prefix;
        if matches!(name, "item" | "entry") && self.open.last().is_some_and(is_twin) {
            self.close_to(self.open.len() - 1);
        }
        let outer_bindings = self.bindings.len();
        let mut attributes = Vec::new();
        for (attribute, value) in tag.attributes {
            match split_name(attribute) {
                ("", "xmlns") => self.bindings.push(("", value)),
                ("xmlns", bound) => self.bindings.push((bound, value)),
                _ => attributes.push((attribute, self.unescape(value).into_owned())),
            }
        }
        let namespace = self.bindings.iter().rfind(|(bound, _)| *bound == prefix).map_or("", |(_, address)| address);
        let is_whole = tag.closes_itself || (prefix.is_empty() && VOID_TAGS.contains(&name));
        let element =
            Element { prefix, name, namespace, attributes, children: Vec::new(), tag: written, is_closed: is_whole };
        self.open.push(Open { element, outer_bindings });
        self.elements += 1;
        if is_whole {
            self.close_to(self.open.len() - 1);
        }
    }

    fn end(&mut self, qualified: &str) {
        let (prefix, name) = split_name(qualified);
        let is_ended = |open: &Open| open.element.is(name) && open.element.prefix.eq_ignore_ascii_case(prefix);
        if let Some(depth) = self.open.iter().rposition(is_ended) {
            self.open[depth].element.is_closed = true;
            self.close_to(depth);
        }
    }

    fn close_to(&mut self, depth: usize) {
        while self.open.len() > depth
            && let Some(Open { element, outer_bindings }) = self.open.pop()
        {
            self.bindings.truncate(outer_bindings);
            self.add(Child::Element(element));
        }
    }
}
