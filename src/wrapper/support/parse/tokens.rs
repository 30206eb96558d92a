//! Cuts HTML into tokens.
//!
//! html5ever's own tokenizer takes input as it arrives, and so goes by characters and copies them. With the whole page
//! at hand, text, tags and comments can be found by searching, and handed over as places. Whatever else there is, such
//! as a doctype or a tag that is cut off, is still passed to that tokenizer.

use html5ever::tendril::StrTendril;
use html5ever::tokenizer::TagKind;
use html5ever::{Namespace, QualName, ns};
use memchr::{memchr, memchr_iter, memchr2, memmem};

use super::MOST_ATTRIBUTES;
use super::builder::{Builder, Follows, Tag, TagName};
use super::nesting::Sort;
use super::references::{self, Place};
use crate::oem::HashMap;
use crate::oem::scan::find_near;
use crate::wrapper::support::html::{Attribute, NameId, Text};

pub(super) struct Tokens<'t, 'h> {
    /// The document's source. It has no NUL and no carriage return, and is under 4 GB.
    text: &'t str,
    at: usize,
    /// The place of the first `&` that has not been passed.
    ampersand: usize,
    builder: Builder<'t, 'h>,
    tag_names: Spellings<'t, TagName>,
    attribute_names: Spellings<'t, NameId>,
    attributes: Vec<Attribute>,
    decoded: String,
}

/// What each name stands for, by how it is written. Most fit in a number, which is quicker to look up.
struct Spellings<'t, T> {
    short: HashMap<u64, T>,
    long: HashMap<&'t [u8], T>,
}

impl<'t, T: Copy> Spellings<'t, T> {
    fn new() -> Self {
        Spellings { short: HashMap::default(), long: HashMap::default() }
    }

    /// The name is the first `length` bytes of `text`.
    #[inline]
    fn get(&mut self, text: &'t [u8], length: usize, first_time: impl FnOnce() -> T) -> T {
        let short =
            text.first_chunk().filter(|_| length <= 8).map(|&word| u64::from_le_bytes(word) << (64 - 8 * length));
        match short.and_then(|short| self.short.get(&short)) {
            Some(known) => *known,
            None => self.get_slowly(&text[..length], short, first_time),
        }
    }

    #[inline(never)]
    fn get_slowly(&mut self, name: &'t [u8], short: Option<u64>, first_time: impl FnOnce() -> T) -> T {
        match short {
            Some(short) => *self.short.entry(short).or_insert_with(first_time),
            None => *self.long.entry(name).or_insert_with(first_time),
        }
    }
}

fn qualified(namespace: Namespace, written: &str) -> QualName {
    QualName::new(None, namespace, written.to_ascii_lowercase().into())
}

fn starts_with_tag(text: &[u8]) -> bool {
    matches!(text, [b'<', b'/', first, ..] | [b'<', first, ..] if first.is_ascii_alphabetic())
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t' | b'\x0c')
}

fn ends_name(byte: u8) -> bool {
    byte <= b'>' && (is_space(byte) || byte == b'/' || byte == b'>')
}

impl<'t, 'h> Tokens<'t, 'h> {
    pub fn new(text: &'t str, builder: Builder<'t, 'h>) -> Self {
        Tokens {
            text,
            at: 0,
            ampersand: memchr(b'&', text.as_bytes()).unwrap_or(text.len()),
            builder,
            tag_names: Spellings::new(),
            attribute_names: Spellings::new(),
            attributes: Vec::new(),
            decoded: String::new(),
        }
    }

    pub fn are_done(&self) -> bool {
        self.at == self.text.len()
    }

    /// Goes on until `length` more bytes are passed.
    pub fn feed(&mut self, length: usize) {
        let stop = self.text.len().min(self.at + length);
        while self.at < stop {
            let markup = self.next_markup();
            self.send_text(markup, Some(Place::Text));
            if !self.are_done() && self.send_markup().is_none() {
                self.pass_on(self.text.len());
            }
        }
    }

    fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// The place of the next `<` that opens something.
    fn next_markup(&self) -> usize {
        let bytes = self.text.as_bytes();
        let mut at = self.at;
        while let Some(found) = find_near(b'<', &bytes[at..]) {
            at += found + 1;
            if let Some(b'a'..=b'z' | b'/' | b'A'..=b'Z' | b'!' | b'?') = bytes.get(at) {
                return at - 1;
            }
        }
        bytes.len()
    }

    /// The text from `start` to `end`. References are replaced if it has a `place`.
    #[inline]
    fn slice(&mut self, start: usize, end: usize, place: Option<Place>) -> Text {
        match place {
            Some(place) if self.has_ampersand(start, end) => self.decode(start, end, place),
            _ => Text::Source { start: start as u32, end: end as u32 },
        }
    }

    /// They are few, so one search serves many texts.
    #[inline]
    fn has_ampersand(&mut self, start: usize, end: usize) -> bool {
        if self.ampersand < start {
            let rest = &self.text.as_bytes()[start..];
            self.ampersand = start + memchr(b'&', rest).unwrap_or(rest.len());
        }
        self.ampersand < end
    }

    fn decode(&mut self, start: usize, end: usize, place: Place) -> Text {
        self.decoded.clear();
        references::decode(&self.text[start..end], place, &mut self.decoded);
        self.builder.html().add_text(StrTendril::from_slice(&self.decoded))
    }

    #[inline]
    fn send_text(&mut self, end: usize, place: Option<Place>) {
        if end > self.at {
            let text = self.slice(self.at, end, place);
            self.builder.text(text, || starts_with_tag(&self.text.as_bytes()[end..]));
            self.at = end;
        }
    }

    /// Leaves all up to `end` to html5ever's tokenizer.
    fn pass_on(&mut self, end: usize) {
        self.builder.pass_on(&self.text[self.at..end]);
        self.at = end;
    }

    /// `None` if the page ends before it does.
    fn send_markup(&mut self) -> Option<()> {
        let rest = self.rest();
        match rest {
            [_, first, ..] if first.is_ascii_alphabetic() => self.send_tag(TagKind::StartTag, self.at + 1)?,
            [_, b'/', name @ ..] if let Some(length) = self.builder.close_current(name) => {
                self.at += "</>".len() + length
            }
            [_, b'/', first, ..] if first.is_ascii_alphabetic() => self.send_tag(TagKind::EndTag, self.at + 2)?,
            _ if rest.starts_with(b"<!--") => self.send_comment()?,
            _ => {
                let is_foreign = self.builder.is_in_foreign_element();
                let closer = if is_foreign && rest.starts_with(b"<![CDATA[") { "]]>" } else { ">" };
                self.pass_on(self.at + memmem::find(rest, closer.as_bytes())? + closer.len());
            }
        }
        Some(())
    }

    fn send_comment(&mut self) -> Option<()> {
        let rest = self.rest();
        let opener = "<!--".len();
        // In `<!-->`, the same dashes open and close.
        let closer = |at: usize| match &rest[..at] {
            [.., b'-', b'-'] => Some((at - 2, at)),
            [.., b'-', b'-', b'!'] if at - 3 >= opener => Some((at - 3, at)),
            _ => None,
        };
        let (end, bracket) = memchr_iter(b'>', rest).find_map(closer)?;
        let comment = self.slice(self.at + opener, self.at + end.max(opener), None);
        self.builder.comment(comment);
        self.at += bracket + 1;
        Some(())
    }

    /// The place of the first byte from `start` on that `stops`.
    fn find(&self, start: usize, stops: impl Fn(u8) -> bool) -> Option<usize> {
        Some(start + self.text.as_bytes()[start..].iter().position(|&byte| stops(byte))?)
    }

    fn tag_name(&mut self, start: usize, end: usize) -> TagName {
        self.tag_names.get(&self.text.as_bytes()[start..], end - start, || {
            let name = qualified(ns!(html), &self.text[start..end]);
            TagName { sort: Sort::of(&name), id: self.builder.html().add_name(name) }
        })
    }

    fn attribute_name(&mut self, start: usize, end: usize) -> NameId {
        let first_time = || self.builder.html().add_name(qualified(ns!(), &self.text[start..end]));
        self.attribute_names.get(&self.text.as_bytes()[start..], end - start, first_time)
    }

    fn send_tag(&mut self, kind: TagKind, start: usize) -> Option<()> {
        let bytes = self.text.as_bytes();
        let name_end = self.find(start, ends_name)?;
        let mut self_closing = false;
        let mut at = name_end;
        self.attributes.clear();
        loop {
            match *bytes.get(at)? {
                b'>' => break,
                b'/' => {
                    at += 1;
                    self_closing = bytes.get(at) == Some(&b'>');
                }
                byte if is_space(byte) => at += 1,
                _ => at = self.add_attribute(at)?,
            }
        }
        let name = self.tag_name(start, name_end);
        self.at = at + 1;
        let follows = match kind {
            TagKind::StartTag => self.builder.start_tag(&Tag { name, attributes: &self.attributes, self_closing }),
            TagKind::EndTag => self.builder.end_tag(name),
        };
        let (end, place) = match follows {
            Follows::Markup => return Some(()),
            Follows::TextWithReferences => (self.end_tag(&bytes[start..name_end]), Some(Place::Text)),
            Follows::RawText => (self.end_tag(&bytes[start..name_end]), None),
            Follows::Script => (self.at + script_length(self.rest()), None),
            Follows::Plaintext => (self.text.len(), None),
        };
        self.send_text(end, place);
        Some(())
    }

    /// Gives the place after the attribute.
    fn add_attribute(&mut self, start: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let name_end = self.find(start + 1, |byte| ends_name(byte) || byte == b'=')?;
        let mut end = self.find(name_end, |byte| !is_space(byte))?;
        let mut value = self.slice(end, end, None);
        if bytes[end] == b'=' {
            let first = self.find(end + 1, |byte| !is_space(byte))?;
            if let quote @ (b'"' | b'\'') = bytes[first] {
                let last = first + 1 + find_near(quote, &bytes[first + 1..])?;
                value = self.slice(first + 1, last, Some(Place::Attribute));
                end = last + 1;
            } else {
                end = self.find(first, |byte| is_space(byte) || byte == b'>')?;
                value = self.slice(first, end, Some(Place::Attribute));
            }
        }
        let name = self.attribute_name(start, name_end);
        let has_room = self.attributes.len() < MOST_ATTRIBUTES;
        if has_room && self.attributes.iter().all(|earlier| earlier.name != name) {
            self.attributes.push(Attribute { name, value });
        }
        Some(end)
    }

    /// The place of the tag that ends an element whose content is only text.
    fn end_tag(&self, name: &[u8]) -> usize {
        let rest = self.rest();
        let ends = |at: &usize| rest[at + 1..].strip_prefix(b"/").is_some_and(|tag| starts_with_name(tag, name));
        self.at + memchr_iter(b'<', rest).find(ends).unwrap_or(rest.len())
    }
}

fn starts_with_name(text: &[u8], name: &[u8]) -> bool {
    text.get(name.len()).is_some_and(|&after| ends_name(after)) && text[..name.len()].eq_ignore_ascii_case(name)
}

/// Old pages put a script in a comment, and there it may write another script without ending.
fn script_length(text: &[u8]) -> usize {
    #[derive(PartialEq)]
    enum Within {
        Script,
        Comment,
        WrittenScript,
    }
    let mut within = Within::Script;
    let mut at = 0;
    loop {
        let found = if within == Within::Script { memchr(b'<', &text[at..]) } else { memchr2(b'<', b'>', &text[at..]) };
        let Some(found) = found else { return text.len() };
        at += found + 1;
        let (before, after) = text.split_at(at);
        if before.ends_with(b">") {
            if before.ends_with(b"-->") {
                within = Within::Script;
            }
            continue;
        }
        within = match within {
            Within::WrittenScript if starts_with_name(after, b"/script") => Within::Comment,
            _ if starts_with_name(after, b"/script") => return at - 1,
            Within::Script if after.starts_with(b"!--") => Within::Comment,
            Within::Comment if starts_with_name(after, b"script") => Within::WrittenScript,
            unchanged => unchanged,
        };
    }
}
