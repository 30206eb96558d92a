//! HTML into a document as a browser builds it, within limits.

mod builder;
mod drawings;
mod nesting;
pub(super) mod references;
mod sink;
#[cfg(test)]
mod tests;
mod tokens;

use std::borrow::Cow;

use anyhow::{Result, bail};
use html5ever::Parser;
use html5ever::tendril::{StrTendril, TendrilSink};

use self::builder::Builder;
use self::sink::Sink;
use self::tokens::Tokens;
use super::html::Html;
use crate::oem::{MAX_DEPTH, MAX_NODES};

/// Depth is checked after each piece of this size, because the parser takes quadratic time in it.
const PIECE: usize = 8192;
/// The parser counts bytes in 32 bits, and needs room to grow.
const LONGEST: usize = 1 << 30;
/// Each attribute is compared with those before it, so an element may not have ever more.
const MOST_ATTRIBUTES: usize = 1000;

pub(in crate::wrapper) fn parse(text: &str) -> Result<Html<'_>> {
    if text.len() > LONGEST {
        bail!("the page is over 1 GB");
    }
    let text = with_line_feeds(text.strip_prefix('\u{feff}').unwrap_or(text));
    // An element has two tags, and a text may follow each.
    let nodes = memchr::memchr_iter(b'<', text.as_bytes()).count() * 3 / 2;
    let sink = Sink::new(Html::new(text.clone(), nodes.min(MAX_NODES)));
    let mut parser = html5ever::parse_document(sink, Default::default());
    // NUL has a rule of its own in each part of a page, and is rare.
    if memchr::memchr(0, text.as_bytes()).is_some() {
        feed_by_characters(&text, &mut parser)?;
    } else {
        let mut tokens = Tokens::new(&text, Builder::new(&parser.tokenizer));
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

fn feed_by_characters(text: &str, parser: &mut Parser<Sink>) -> Result<()> {
    let mut rest = text;
    while !rest.is_empty() {
        let (piece, later) = rest.split_at(rest.ceil_char_boundary(PIECE));
        rest = later;
        parser.process(StrTendril::from_slice(piece));
        check_limits(parser)?;
    }
    Ok(())
}

fn check_limits(parser: &Parser<Sink>) -> Result<()> {
    let html = parser.tokenizer.sink.sink.html.borrow();
    if html.nodes().next_back().is_some_and(|newest| newest.ancestors().nth(MAX_DEPTH).is_some()) {
        bail!("the page is nested more than {MAX_DEPTH} elements deep");
    }
    if html.size() > MAX_NODES {
        bail!("the page has more than {MAX_NODES} nodes");
    }
    Ok(())
}
