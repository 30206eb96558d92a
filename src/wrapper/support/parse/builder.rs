//! Puts tokens into the document: directly while they are plainly nested, and else through html5ever's tree builder.
//!
//! An element that is opened and closed in the plain way leaves no trace in the tree builder, which so need not hear
//! of it. At the first token that is not plain, it is told of the elements that are still open, and takes over.

use std::cell::{RefCell, RefMut};

use html5ever::tendril::StrTendril;
use html5ever::tokenizer::states::RawKind;
use html5ever::tokenizer::{self, BufferQueue, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer};
use html5ever::tree_builder::{Tracer, TreeBuilder};
use html5ever::{expanded_name, local_name, ns};

use super::drawings::Drawings;
use super::nesting::{Nesting, Sort};
use super::sink::Sink;
use crate::wrapper::support::html::{Attribute, Html, NameId, NodeId, NodeRef, Text};

pub(super) type Html5ever<'t> = Tokenizer<TreeBuilder<NodeId, Sink<'t>>>;

/// The elements that may be traced for each start tag of the page.
const TRACED_PER_TAG: isize = 8;
/// With more formatting elements than this in a trace, they are not compared.
const MOST_TRACED_FORMATTING: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct TagName {
    pub id: NameId,
    pub sort: Sort,
}

pub(super) struct Tag<'t> {
    pub name: TagName,
    pub attributes: &'t [Attribute],
    pub self_closing: bool,
}

/// What follows a tag.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Follows {
    Markup,
    /// Up to its end tag.
    TextWithReferences,
    RawText,
    Script,
    /// To the end of the page.
    Plaintext,
}

#[derive(Clone, Copy)]
struct Open {
    element: NodeId,
    name: NameId,
    nesting: Nesting,
}

pub(super) struct Builder<'p, 't> {
    html5ever: &'p Html5ever<'t>,
    /// The tree builder's current element, then those in it that it has not heard of. Empty while it is in charge.
    open: Vec<Open>,
    /// Before the `body` tag, a frameset may still take its place. After its end, comments go elsewhere.
    is_in_body: bool,
    drawings: Drawings,
    traced: Traced,
    /// How many elements may still be traced. Or a deep page that is never plain would be traced at every tag.
    allowance: isize,
}

/// The document, the open elements, the formatting elements, the head, and the form if there is one.
#[derive(Default)]
struct Traced(RefCell<Vec<NodeId>>);

impl Tracer for Traced {
    type Handle = NodeId;

    fn trace_handle(&self, node: &NodeId) {
        self.0.borrow_mut().push(*node);
    }
}

impl<'p, 't> Builder<'p, 't> {
    pub fn new(html5ever: &'p Html5ever<'t>) -> Builder<'p, 't> {
        Builder {
            html5ever,
            open: Vec::new(),
            is_in_body: false,
            drawings: Drawings::default(),
            traced: Traced::default(),
            allowance: 0,
        }
    }

    pub fn html(&self) -> RefMut<'p, Html<'t>> {
        self.html5ever.sink.sink.html.borrow_mut()
    }

    pub fn is_in_foreign_element(&self) -> bool {
        match self.open.last() {
            Some(current) => current.nesting.in_drawing,
            None => self.html5ever.sink.adjusted_current_node_present_but_not_in_html_namespace(),
        }
    }

    /// Space in a table stays there only if no words follow it before the next tag.
    #[inline]
    pub fn text(&mut self, text: Text, is_before_tag: impl FnOnce() -> bool) {
        if let Some(current) = self.open.last() {
            let mut html = self.html();
            if current.nesting.takes_words() || (html.text(text).trim_ascii().is_empty() && is_before_tag()) {
                return html.insert_text(current.element, None, text);
            }
        }
        self.send_text(text, Token::CharacterTokens);
    }

    pub fn comment(&mut self, text: Text) {
        let Some(current) = self.open.last() else { return self.send_text(text, Token::CommentToken) };
        let mut html = self.html();
        let comment = html.create_comment(text);
        html.insert(current.element, None, comment);
    }

    pub fn start_tag(&mut self, tag: &Tag) -> Follows {
        self.allowance += TRACED_PER_TAG;
        self.open_plainly(tag).unwrap_or_else(|| self.send_tag(TagKind::StartTag, tag))
    }

    /// `None` if it is for the tree builder.
    fn open_plainly(&mut self, tag: &Tag) -> Option<Follows> {
        let Open { element: parent, nesting: outer, .. } = *self.open.last()?;
        let name = tag.name.id;
        let sort = if outer.in_drawing { Sort::Drawing } else { tag.name.sort };
        let nesting = outer.inside(sort).filter(|_| outer.admits(sort))?;
        let mut html = self.html();
        let element = match sort {
            Sort::Drawing => self.drawings.create_element(&mut html, name, tag.attributes)?,
            _ => html.create_element(name, tag.attributes),
        };
        html.insert(parent, None, element);
        let is_empty = matches!(sort, Sort::Void | Sort::VoidBlock) || (sort == Sort::Drawing && tag.self_closing);
        if !is_empty {
            self.open.push(Open { element, name, nesting });
        }
        Some(match sort {
            Sort::Script => Follows::Script,
            Sort::Raw => Follows::RawText,
            _ => Follows::Markup,
        })
    }

    /// Most end tags are the current element's name and no more. If `markup` starts so, gives the length of the name.
    #[inline]
    pub fn close_current(&mut self, markup: &[u8]) -> Option<usize> {
        let [_known, .., current] = &self.open[..] else { return None };
        let html = self.html();
        let name = html.name(current.name).local.as_bytes();
        if markup.get(name.len()) != Some(&b'>') || name.iter().zip(markup).any(|(own, written)| own != written) {
            return None;
        }
        self.open.pop();
        Some(name.len())
    }

    pub fn end_tag(&mut self, name: TagName) -> Follows {
        if self.open.len() > 1 && self.open.pop_if(|current| current.name == name.id).is_some() {
            return Follows::Markup;
        }
        self.send_tag(TagKind::EndTag, &Tag { name, attributes: &[], self_closing: false })
    }

    /// Leaves `markup` to html5ever's own tokenizer.
    pub fn pass_on(&mut self, markup: &str) {
        self.hand_over();
        let input = BufferQueue::default();
        input.push_back(StrTendril::from_slice(markup));
        while !input.is_empty() {
            let _ = self.html5ever.feed(&input);
        }
    }

    fn send(&self, token: Token) -> TokenSinkResult<NodeId> {
        self.html5ever.sink.process_token(token, 1)
    }

    fn send_text(&mut self, text: Text, token: fn(StrTendril) -> Token) {
        self.hand_over();
        let text = StrTendril::from_slice(self.html().text(text));
        let _ = self.send(token(text));
    }

    fn send_tag(&mut self, kind: TagKind, tag: &Tag) -> Follows {
        self.hand_over();
        let mut token = spelled_out(&self.html(), tag.name.id, tag.attributes);
        token.kind = kind;
        token.self_closing = tag.self_closing;
        match (kind, &token.name) {
            (TagKind::StartTag, &local_name!("body")) => self.is_in_body = true,
            (TagKind::EndTag, &local_name!("body") | &local_name!("html")) => self.is_in_body = false,
            _ => {}
        }
        let size = self.html().size();
        let follows = match self.send(Token::TagToken(token)) {
            TokenSinkResult::RawData(RawKind::Rcdata) => Follows::TextWithReferences,
            TokenSinkResult::RawData(RawKind::Rawtext) => Follows::RawText,
            TokenSinkResult::RawData(_) => Follows::Script,
            TokenSinkResult::Plaintext => Follows::Plaintext,
            _ => Follows::Markup,
        };
        if kind == TagKind::StartTag {
            let html = self.html();
            if let Some(made) = html.nodes().next_back().filter(|_| html.size() > size).and_then(NodeRef::as_element) {
                self.drawings.learn(&html, made.id(), tag.name.id, tag.attributes);
            }
        }
        // These leave state that a trace does not show: after `pre`, for one, a line feed is to be dropped.
        let may_take_over = self.is_in_body && follows == Follows::Markup && tag.name.sort != Sort::Container;
        if may_take_over && self.allowance >= 0 && !self.is_in_foreign_element() {
            self.open.extend(self.current_if_ordinary());
            self.allowance -= self.traced.0.borrow().len() as isize;
        }
        follows
    }

    /// Tells the tree builder of the open elements that it has not heard of.
    fn hand_over(&mut self) {
        let sink = &self.html5ever.sink.sink;
        for open in self.open.iter().skip(1) {
            let html = sink.html.borrow();
            // It compares those of formatting elements, and copies them when it reopens one.
            let is_reopened = Sort::of(&html.name(open.name).qualified).is_reopened();
            let token = spelled_out(&html, open.name, if is_reopened { html.attributes(open.element) } else { &[] });
            drop(html);
            sink.placed.set(Some(open.element));
            let _ = self.send(Token::TagToken(token));
        }
        sink.placed.set(None);
        self.open.clear();
    }

    /// The tree builder's current element, if the plain rules hold in it and no formatting waits to be reopened.
    fn current_if_ordinary(&self) -> Option<Open> {
        self.traced.0.borrow_mut().clear();
        self.html5ever.sink.trace_handles(&self.traced);
        let traced = self.traced.0.borrow();
        let html = self.html();
        let name = |element: NodeId| &html.name(html.name_of(element)).qualified;
        let head = traced.iter().rposition(|&node| name(node).expanded() == expanded_name!(html "head"))?;
        let elements = traced.get(1..head)?;
        // Each formatting element must be there twice: among the open ones, and in the list after them.
        let count = elements.iter().filter(|&&element| Sort::of(name(element)).is_reopened()).count();
        let (open, formatting) = elements.split_at(elements.len() - count / 2);
        let is_paired = count <= MOST_TRACED_FORMATTING && count.is_multiple_of(2);
        if !is_paired || !formatting.iter().all(|element| open.contains(element)) {
            return None;
        }
        let mut nesting = Nesting::default();
        for &element in open {
            nesting = nesting.inside(Sort::of(name(element)))?;
        }
        let &[_html, .., element] = open else { return None };
        Some(Open { element, name: html.name_of(element), nesting })
    }
}

fn spelled_out(html: &Html, name: NameId, attributes: &[Attribute]) -> tokenizer::Tag {
    let spell = |attribute: &Attribute| html5ever::Attribute {
        name: html.name(attribute.name).qualified.clone(),
        value: StrTendril::from_slice(html.text(attribute.value)),
    };
    tokenizer::Tag {
        kind: TagKind::StartTag,
        name: html.name(name).qualified.local.clone(),
        self_closing: false,
        attrs: attributes.iter().map(spell).collect(),
        had_duplicate_attributes: false,
    }
}
