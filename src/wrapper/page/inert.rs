//! A page reduced to structure and text, so that it can be shown for clicking on without running or loading anything.

use std::fmt::Write;

use super::layout::Layout;
use super::outline::{Outline, Role};
use crate::oem::HashSet;
use crate::oem::text::escape_html;
use crate::wrapper::support::html::Html;
use crate::wrapper::survey::suggest::{card_selector, unique_selector};

const KEPT_TAGS: [&str; 24] = [
    "h1",
    "h2",
    "h3",
    "h4",
    "h5",
    "h6",
    "p",
    "ul",
    "ol",
    "li",
    "dl",
    "dt",
    "dd",
    "table",
    "thead",
    "tbody",
    "tr",
    "td",
    "th",
    "b",
    "strong",
    "em",
    "pre",
    "blockquote",
];

/// No attribute of the page is copied. `data-part` and `data-items` hold the selectors that a click would choose.
pub(in crate::wrapper) fn render(html: &Html) -> String {
    let outline = Outline::of(html.root_element());
    let layout = Layout::of_page(&outline);
    let cards = layout.content_lists().flat_map(|list| list.elements(&outline)).collect();
    let mut out = String::new();
    write_part(&outline, &layout.is_furniture, &cards, 0, &mut out);
    out
}

fn write_part(outline: &Outline, furniture: &[bool], cards: &HashSet<usize>, index: usize, out: &mut String) {
    let is_card = cards.contains(&index);
    let part = &outline.parts[index];
    let tag = match part.role {
        Role::Text => return out.push_str(&escape_html(part.text)),
        Role::Break => return out.push_str("<br>"),
        _ if part.length == 0 => return,
        _ if KEPT_TAGS.contains(&part.tag()) => part.tag(),
        Role::Block => "div",
        _ if is_card => "div",
        Role::Link => "u",
        _ => "span",
    };
    let _ = write!(out, "<{tag}");
    if furniture[index] && !furniture[part.parent] {
        out.push_str(" data-furniture");
    }
    if is_card {
        let _ = write!(out, " data-items=\"{}\"", escape_html(&card_selector(outline, index)));
    }
    if index > 1 && (!matches!(part.role, Role::Inline | Role::Bold | Role::Link) || !part.class.is_empty()) {
        let _ = write!(out, " data-part=\"{}\"", escape_html(&unique_selector(outline, index)));
    }
    out.push('>');
    for child in outline.children(index) {
        write_part(outline, furniture, cards, child, out);
    }
    let _ = write!(out, "</{tag}>");
}
