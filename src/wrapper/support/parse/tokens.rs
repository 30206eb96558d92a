//! Cuts HTML into tokens for html5ever's tree builder.
//!
//! html5ever's own tokenizer takes input as it arrives, and so goes by characters and copies them. With the whole page
//! at hand, text, tags and comments can be found by searching, and handed over as slices. Whatever else there is, such
//! as a doctype or a tag that is cut off, is still passed to that tokenizer.

use html5ever::tendril::StrTendril;
use html5ever::tokenizer::states::RawKind;
use html5ever::tokenizer::{BufferQueue, Tag, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer};
use html5ever::{Attribute, LocalName, QualName, ns};
use memchr::{memchr, memchr_iter, memchr2, memmem};

use super::references::{self, Place};
use crate::oem::HashMap;

/// A name up to this long is stored in itself, and needs no looking up.
const SHORT_NAME: usize = 7;
/// Each attribute is compared with those before it, so a tag may not have ever more.
const MOST_ATTRIBUTES: usize = 1000;

pub(super) struct Tokens<'t, Sink: TokenSink> {
    /// Has no NUL and no carriage return, and is under 4 GB.
    text: &'t str,
    /// The same, for tokens to share.
    shared: StrTendril,
    at: usize,
    tokenizer: &'t Tokenizer<Sink>,
    long_names: HashMap<&'t str, LocalName>,
    attributes: Vec<Attribute>,
    decoded: String,
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t' | b'\x0c')
}

fn ends_name(byte: u8) -> bool {
    byte <= b'>' && (is_space(byte) || byte == b'/' || byte == b'>')
}

impl<'t, Sink: TokenSink> Tokens<'t, Sink> {
    pub fn new(text: &'t str, tokenizer: &'t Tokenizer<Sink>) -> Self {
        Tokens {
            text,
            shared: StrTendril::from_slice(text),
            at: 0,
            tokenizer,
            long_names: HashMap::default(),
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
        let rest = self.rest();
        let opens =
            |at: &usize| rest.get(at + 1).is_some_and(|next| next.is_ascii_alphabetic() || b"/!?".contains(next));
        if rest.starts_with(b"<") && opens(&0) {
            return self.at;
        }
        self.at + memchr_iter(b'<', rest).find(opens).unwrap_or(rest.len())
    }

    fn send(&self, token: Token) -> TokenSinkResult<Sink::Handle> {
        self.tokenizer.sink.process_token(token, 1)
    }

    /// The text from `start` to `end`. References are replaced if it has a `place`.
    fn slice(&mut self, start: usize, end: usize, place: Option<Place>) -> StrTendril {
        let text = &self.text[start..end];
        match place {
            Some(place) if memchr(b'&', text.as_bytes()).is_some() => {
                self.decoded.clear();
                references::decode(text, place, &mut self.decoded);
                StrTendril::from_slice(&self.decoded)
            }
            _ => self.shared.subtendril(start as u32, text.len() as u32),
        }
    }

    fn send_text(&mut self, end: usize, place: Option<Place>) {
        if end > self.at {
            let text = self.slice(self.at, end, place);
            let _ = self.send(Token::CharacterTokens(text));
            self.at = end;
        }
    }

    /// Leaves all up to `end` to html5ever's tokenizer.
    fn pass_on(&mut self, end: usize) {
        let input = BufferQueue::default();
        input.push_back(self.slice(self.at, end, None));
        while !input.is_empty() {
            let _ = self.tokenizer.feed(&input);
        }
        self.at = end;
    }

    /// `None` if the page ends before it does.
    fn send_markup(&mut self) -> Option<()> {
        let rest = self.rest();
        match rest {
            [_, first, ..] if first.is_ascii_alphabetic() => self.send_tag(TagKind::StartTag, self.at + 1)?,
            [_, b'/', first, ..] if first.is_ascii_alphabetic() => self.send_tag(TagKind::EndTag, self.at + 2)?,
            _ if rest.starts_with(b"<!--") => self.send_comment()?,
            _ => {
                let is_foreign = self.tokenizer.sink.adjusted_current_node_present_but_not_in_html_namespace();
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
        let _ = self.send(Token::CommentToken(comment));
        self.at += bracket + 1;
        Some(())
    }

    /// The place of the first byte from `start` on that `stops`.
    fn find(&self, start: usize, stops: impl Fn(u8) -> bool) -> Option<usize> {
        Some(start + self.text.as_bytes()[start..].iter().position(|&byte| stops(byte))?)
    }

    fn name(&mut self, start: usize, end: usize) -> LocalName {
        let name = &self.text[start..end];
        if name.len() <= SHORT_NAME && !name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            return LocalName::from(name);
        }
        self.long_names.entry(name).or_insert_with(|| LocalName::from(name.to_ascii_lowercase())).clone()
    }

    fn send_tag(&mut self, kind: TagKind, start: usize) -> Option<()> {
        let bytes = self.text.as_bytes();
        let name_end = self.find(start, ends_name)?;
        let mut self_closing = false;
        let mut at = name_end;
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
        let name = self.name(start, name_end);
        // Moved, so that each element's are allocated once and at their size.
        let attrs = self.attributes.drain(..).collect();
        let tag = Tag { kind, name, self_closing, attrs, had_duplicate_attributes: false };
        self.at = at + 1;
        let name = &bytes[start..name_end];
        match self.send(Token::TagToken(tag)) {
            TokenSinkResult::RawData(RawKind::Rcdata) => self.send_text(self.end_tag(name), Some(Place::Text)),
            TokenSinkResult::RawData(RawKind::Rawtext) => self.send_text(self.end_tag(name), None),
            TokenSinkResult::RawData(_) => self.send_text(self.at + script_length(self.rest()), None),
            TokenSinkResult::Plaintext => self.send_text(self.text.len(), None),
            _ => {}
        }
        Some(())
    }

    /// Gives the place after the attribute.
    fn add_attribute(&mut self, start: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let name_end = self.find(start + 1, |byte| ends_name(byte) || byte == b'=')?;
        let mut end = self.find(name_end, |byte| !is_space(byte))?;
        let mut value = StrTendril::new();
        if bytes[end] == b'=' {
            let first = self.find(end + 1, |byte| !is_space(byte))?;
            if let quote @ (b'"' | b'\'') = bytes[first] {
                let stop = first + 1 + memchr2(quote, b'&', &bytes[first + 1..])?;
                let has_reference = bytes[stop] == b'&';
                let last = if has_reference { stop + memchr(quote, &bytes[stop..])? } else { stop };
                value = self.slice(first + 1, last, has_reference.then_some(Place::Attribute));
                end = last + 1;
            } else {
                end = self.find(first, |byte| is_space(byte) || byte == b'>')?;
                value = self.slice(first, end, Some(Place::Attribute));
            }
        }
        let name = self.name(start, name_end);
        let has_room = self.attributes.len() < MOST_ATTRIBUTES;
        if has_room && self.attributes.iter().all(|earlier| earlier.name.local != name) {
            self.attributes.push(Attribute { name: QualName::new(None, ns!(), name), value });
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
