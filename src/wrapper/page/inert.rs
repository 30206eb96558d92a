//! A page reduced to structure and text, so that it can be shown for clicking on without running or loading anything.

use std::fmt::Write;

use scraper::Html;

use super::outline::{Outline, Role};
use super::{cards, furniture};
use crate::oem::text::escape_html;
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
    let mut out = String::new();
    write_part(&outline, &furniture::find(&outline), 0, false, &mut out);
    out
}

fn write_part(outline: &Outline, furniture: &[bool], index: usize, is_card: bool, out: &mut String) {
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
    let cards = if furniture[index] { Vec::new() } else { cards::among(outline, index) };
    outline
        .children(index)
        .for_each(|child| write_part(outline, furniture, child, cards.binary_search(&child).is_ok(), out));
    let _ = write!(out, "</{tag}>");
}
