//! The words of a title or body, which may be text, escaped HTML, inline XHTML or Base64, whatever it claims.

use std::sync::LazyLock;

use base64::Engine;
use regex::Regex;
use url::Url;

use super::soup::{Child, Element};
use crate::oem::HashSet;
use crate::oem::text::{escape_html, tidy};
use crate::wrapper::formats::html::visible_text;
use crate::wrapper::support::links;
use crate::wrapper::support::markup::{VOID_TAGS, entity, replace_entities, tag_name};

/// Tags that are markup in a body even if nothing closes them.
const UNCLOSED_TAGS: [&str; 14] =
    ["p", "li", "ul", "ol", "div", "span", "b", "i", "em", "strong", "td", "tr", "dt", "dd"];

static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"<[a-zA-Z][^<>]*?[ \t\n](?i-u:(href|src))=["']?([^"'> ]+)"#).expect("a fixed pattern")
});

/// How to take an element that does not say what it holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expect {
    /// As in an Atom title.
    Text,
    /// As in an RSS title, where only what is surely a tag is one.
    Either,
    Html,
}

/// A title or body, as HTML.
pub(super) struct Body(String);

impl Body {
    pub fn of(element: &Element, expect: Expect) -> Body {
        if element.elements().next().is_some() {
            let is_xhtml = element.attribute("type").is_some_and(|kind| kind.contains("xhtml"));
            let mut html = String::new();
            write_children(element, is_xhtml || expect == Expect::Text, &mut html);
            return Body::from_html(&html, expect);
        }
        let mut text = element.own_text();
        let kind = element.attribute("type").unwrap_or_default().to_ascii_lowercase();
        let is_binary = kind.contains('/') && !kind.starts_with("text/") && !kind.contains("xml");
        let is_base64 = is_binary || element.attribute("mode") == Some("base64");
        if is_base64 && let Some(decoded) = from_base64(&text) {
            text = decoded;
        }
        match expect {
            _ if kind.contains("html") => Body::from_html(&text, Expect::Html),
            Expect::Text => Body::from_text(&text),
            _ if matches!(kind.as_str(), "text" | "text/plain") => Body::from_html(&text, Expect::Either),
            _ => Body::from_html(&text, expect),
        }
    }

    pub fn from_text(text: &str) -> Body {
        Body(escape_html(text))
    }

    /// What only looks like a tag, as in `Vec<T>`, stays text.
    pub fn from_html(html: &str, expect: Expect) -> Body {
        let Some((first, others)) = html.split_once('<') else { return Body(html.to_owned()) };
        let lower_name = |piece: &str| tag_name(piece).to_ascii_lowercase();
        let closed: HashSet<String> = html.split("</").skip(1).map(lower_name).collect();
        let mut out = first.to_owned();
        for piece in others.split('<') {
            let name = lower_name(piece);
            let inside = piece.split_once('>').map(|(inside, _)| inside);
            let is_surely_tag = inside.is_some_and(|inside| inside.contains("=\"") || inside.ends_with('/'));
            let may_stay_open = VOID_TAGS.contains(&name.as_str())
                || (expect == Expect::Html && UNCLOSED_TAGS.contains(&name.as_str()));
            let is_element = inside.is_some() && !name.is_empty() && (closed.contains(&name) || may_stay_open);
            let is_tag = is_surely_tag || is_element || piece.starts_with(['/', '!']);
            out.extend([if is_tag { "<" } else { "&lt;" }, piece]);
        }
        Body(out)
    }

    pub fn text(&self) -> String {
        if self.0.contains('<') { visible_text(&self.0) } else { tidy(&replace_entities(&self.0, entity)) }
    }

    /// The values of every `href`, or of every `src`.
    pub fn addresses(&self, attribute: &str, base: Option<&Url>) -> Vec<String> {
        let found = ADDRESS.captures_iter(&self.0).filter(|found| found[1].eq_ignore_ascii_case(attribute));
        found.filter_map(|found| links::clean(&replace_entities(&found[2], entity), base)).collect()
    }
}

fn from_base64(text: &str) -> Option<String> {
    let digits: String = text.split_whitespace().collect();
    String::from_utf8(base64::engine::general_purpose::STANDARD.decode(digits).ok()?).ok()
}

/// Unless `is_literal`, the text beside the elements may be escaped HTML itself.
fn write_children(element: &Element, is_literal: bool, out: &mut String) {
    for child in &element.children {
        match child {
            Child::Text(text) if is_literal => out.push_str(&escape_html(text)),
            Child::Text(text) => out.push_str(text),
            Child::Element(inner) => {
                match inner.prefix {
                    "" => out.push_str(inner.tag),
                    prefix => out.extend(["<", &inner.tag[prefix.len() + 2..]]),
                }
                write_children(inner, is_literal, out);
                if inner.is_closed && !VOID_TAGS.contains(&inner.name) {
                    out.extend(["</", inner.name, ">"]);
                }
            }
        }
    }
}
