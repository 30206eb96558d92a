//! HTML into a document as a browser builds it, within limits.

pub(super) mod references;
#[cfg(test)]
mod tests;
mod tokens;

use std::borrow::Cow;

use anyhow::{Result, bail};
use html5ever::Parser;
use html5ever::tendril::{StrTendril, TendrilSink};
use scraper::{Html, HtmlTreeSink, Node};

use self::tokens::Tokens;
use crate::oem::{MAX_DEPTH, MAX_NODES};

/// Depth is checked after each piece of this size, because the parser takes quadratic time in it.
const PIECE: usize = 8192;
/// The parser counts bytes in 32 bits, and needs room to grow.
const LONGEST: usize = 1 << 30;

pub(in crate::wrapper) fn parse(text: &str) -> Result<Html> {
    if text.len() > LONGEST {
        bail!("the page is over 1 GB");
    }
    let mut html = Html::new_document();
    // An element has two tags, and a text may follow each.
    let nodes = memchr::memchr_iter(b'<', text.as_bytes()).count() * 3 / 2;
    html.tree = ego_tree::Tree::with_capacity(Node::Document, nodes.min(MAX_NODES));
    let mut parser = html5ever::parse_document(HtmlTreeSink::new(html), Default::default());
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    // NUL has a rule of its own in each part of a page, and is rare.
    if memchr::memchr(0, text.as_bytes()).is_some() {
        feed_by_characters(text, &mut parser)?;
    } else {
        let text = with_line_feeds(text);
        let mut tokens = Tokens::new(&text, &parser.tokenizer);
        while !tokens.are_done() {
            tokens.feed(PIECE);
            check_limits(&parser)?;
        }
    }
    Ok(parser.finish())
}

fn with_line_feeds(text: &str) -> Cow<'_, str> {
    let mut returns = memchr::memchr_iter(b'\r', text.as_bytes()).peekable();
    if returns.peek().is_none() {
        return text.into();
    }
    let mut out = String::with_capacity(text.len());
    let mut start = 0;
    for at in returns {
        out.push_str(&text[start..at]);
        start = at + 1;
        if !text[start..].starts_with('\n') {
            out.push('\n');
        }
    }
    out.push_str(&text[start..]);
    out.into()
}

fn feed_by_characters(text: &str, parser: &mut Parser<HtmlTreeSink>) -> Result<()> {
    let mut rest = text;
    while !rest.is_empty() {
        let (piece, later) = rest.split_at(rest.ceil_char_boundary(PIECE));
        rest = later;
        parser.process(StrTendril::from_slice(piece));
        check_limits(parser)?;
    }
    Ok(())
}

fn check_limits(parser: &Parser<HtmlTreeSink>) -> Result<()> {
    let html = parser.tokenizer.sink.sink.0.borrow();
    if html.tree.nodes().next_back().is_some_and(|newest| newest.ancestors().nth(MAX_DEPTH).is_some()) {
        bail!("the page is nested more than {MAX_DEPTH} elements deep");
    }
    if html.tree.nodes().len() > MAX_NODES {
        bail!("the page has more than {MAX_NODES} nodes");
    }
    Ok(())
}
