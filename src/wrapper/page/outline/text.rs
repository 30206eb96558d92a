//! What an element, or a range of parts, shows on one line.

use std::ops::Range;

use html5ever::local_name as tag;

use super::{Outline, Role, is_formatting, is_struck, role, steady};
use crate::oem::number::{STRUCK, is_currency_sign};
use crate::oem::text::tidy;
use crate::wrapper::support::html::{Edge, ElementRef};

/// Room for most lines, in bytes.
const LINE: usize = 256;

/// Whether a superscript is the 99 of `$25⁹⁹`.
fn is_cents(before: &str, raised: ElementRef) -> bool {
    let digits = raised.first_child().and_then(|child| child.as_text());
    let lead = before.trim_end_matches(|c: char| c.is_ascii_digit());
    lead.len() < before.len()
        && lead.ends_with(is_currency_sign)
        && digits.is_some_and(|digits| digits.len() == 2 && digits.parse::<u8>().is_ok())
}

/// What an element shows, on one line.
pub(in crate::wrapper) fn text_of(element: ElementRef) -> String {
    if let Some(only) = element.first_child().filter(|child| child.next_sibling().is_none())
        && let Some(text) = only.as_text()
    {
        return steady(tidy(text));
    }
    let mut text = String::with_capacity(LINE);
    let mut unseen = 0;
    for edge in element.traverse() {
        let (Edge::Open(node) | Edge::Close(node)) = edge;
        let opens = matches!(edge, Edge::Open(_));
        if opens
            && unseen == 0
            && let Some(piece) = node.as_text()
        {
            text.push_str(piece);
        }
        let Some(inner) = node.as_element() else { continue };
        let name = inner.tag();
        match role(name) {
            Role::Unseen if inner != element => unseen += if opens { 1 } else { -1 },
            Role::Inline if is_struck(name) && inner != element => text.push_str(STRUCK),
            Role::Inline if opens && *name == tag!("sup") && is_cents(&text, inner) => text.push('.'),
            Role::Inline | Role::Link | Role::Bold => {}
            _ => text.push(' '),
        }
    }
    steady(tidy(&text))
}

impl Outline<'_> {
    pub fn text(&self, part: usize) -> String {
        self.text_in(&self.span(part))
    }

    pub fn text_in(&self, parts: &Range<usize>) -> String {
        steady(tidy(self.written(parts, &mut String::new())))
    }

    /// What `write` gives, but for space around it. Most pieces are one run of text, and need no `room`.
    pub fn written<'t>(&'t self, parts: &Range<usize>, room: &'t mut String) -> &'t str {
        let mut inside = &self.parts[parts.clone()];
        while let [outer, rest @ ..] = inside
            && outer.element.is_some()
            && outer.end == parts.end
            && !outer.is_struck()
        {
            inside = rest;
        }
        if let [only] = inside
            && only.role == Role::Text
        {
            return only.text;
        }
        room.clear();
        self.write(parts, room);
        room
    }

    /// Adds the text of a range of siblings as it stands, spaces and all.
    pub fn write(&self, parts: &Range<usize>, out: &mut String) {
        let mut follows_element = false;
        for index in self.siblings(parts.clone()) {
            let part = &self.parts[index];
            let Some(element) = part.element else {
                out.push_str(part.text);
                self.write(&(index + 1..part.end), out);
                follows_element = false;
                continue;
            };
            // A style sheet parts a kicker from its headline; the markup need not.
            let is_set_apart = !is_formatting(part.tag());
            if follows_element && is_set_apart && out.ends_with(char::is_alphabetic) && self.starts_with_capital(index)
            {
                out.push(' ');
            }
            follows_element = is_set_apart;
            let mark = match part.role {
                Role::Inline if part.is_struck() && part.length > 0 => STRUCK,
                role if role.is_inline() => "",
                _ => " ",
            };
            if part.tag() == "sup" && is_cents(out, element) {
                out.push('.');
            }
            out.push_str(mark);
            self.write(&(index + 1..part.end), out);
            out.push_str(mark);
        }
    }

    fn starts_with_capital(&self, part: usize) -> bool {
        let first = self.within(part).iter().find(|inner| inner.role == Role::Text && inner.length > 0);
        first.is_some_and(|first| first.length > 1 && first.text.starts_with(char::is_uppercase))
    }
}
