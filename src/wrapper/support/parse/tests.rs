//! The quick parser against html5ever's own, as scraper runs it.

use super::*;
use crate::wrapper::support::html::{Node, NodeId};

/// Bits of markup, parted by `|`, that join into what is hard to cut.
const BITS: &str = "<|>|</|/>|/|=|'|\"| |\n|\r|\r\n|\t|-|--|!|?|;|#|x|é|A|b|7|<p|<P>|</p|<div>|</div>|<a href=|<b>|</b>|<pre>\
    |<table>|<tr>|<td>|<input type|<select>|<option>|<template>|</template>| class| CLASS=a| data-Long-name='|<br/>\
    |<script>|</script>|</SCRIPT |<script |</script|<style>|</style>|<title>|</title|<textarea>|</textarea>|<noscript>\
    |<!--|-->|--!>|<!|<?|<!DOCTYPE html>|<!doctype html public 'x|<svg>|<svg viewBox=|</svg>|<![CDATA[|]]>|]\
    |&|&amp;|&amp|&AMP|&copy|&notit;|&notin;|&nvlt;|&#|&#x|&#65|&#x1F600;|&#150;|&#0;|&#xD800;|&#99999999999;|&#13;";

/// Each node with its depth.
fn outline(html: &Html) -> Vec<(usize, String)> {
    let describe = |node: Node| match node {
        Node::Root => String::new(),
        Node::Element(element) => format!("{:?} {:?}", element.qualified_name(), element.sorted_attributes()),
        Node::Text(text) => format!("{text:?}"),
        Node::Comment(text) => format!("<!--{text}"),
    };
    html.get(NodeId::DOCUMENT).descendants().map(|node| (node.ancestors().count(), describe(node.value()))).collect()
}

fn expected_outline(html: &scraper::Html) -> Vec<(usize, String)> {
    let describe = |node: &scraper::Node| match node {
        scraper::Node::Element(element) => {
            let attributes: Vec<_> = element.attrs.iter().map(|(name, value)| (name, &**value)).collect();
            format!("{:?} {attributes:?}", element.name)
        }
        scraper::Node::Text(text) => format!("{:?}", &**text),
        scraper::Node::Comment(text) => format!("<!--{}", &**text),
        _ => String::new(),
    };
    // Its links to parents are not all kept when children move, so depths are counted on the way down.
    let mut waiting = vec![(0, html.tree.root())];
    let mut nodes = Vec::new();
    while let Some((depth, node)) = waiting.pop() {
        waiting.extend(node.children().rev().map(|child| (depth + 1, child)));
        if !node.value().is_doctype() {
            nodes.push((depth, describe(node.value())));
        }
    }
    nodes
}

#[track_caller]
fn assert_as_html5ever(text: &str) {
    let quick = parse(text).unwrap();
    let expected = scraper::Html::parse_document(text);
    assert_eq!(outline(&quick), expected_outline(&expected), "{text:?}");
    assert_eq!(quick.quirks_mode, expected.quirks_mode, "{text:?}");
}

/// Every element that the standard has a rule for, and some that it has none for.
const NAMES: &str = "a address applet area article aside b base basefont bgsound big blockquote body br button caption \
    center code col colgroup dd desc details dialog dir div dl dt em embed fieldset figcaption figure font footer \
    foreignObject form frame frameset h1 h2 h6 head header hgroup hr html i iframe image img input isindex keygen label \
    legend li link listing main marquee math menu menuitem meta lineargradient mi nav nobr noembed noframes noscript object ol optgroup \
    option p param picture pre rb rp rt rtc ruby s script search section select selectedcontent small source span strike \
    strong style sub summary svg table tbody td template textarea tfoot th thead title tr track tt u ul var wbr x-y xmp";
const COMMON_NAMES: &str = "a b b div form li p span svg svg table tbody td tr ul";

/// Mostly well nested, so that the two ways of building take turns.
fn nested_markup(rng: &mut fastrand::Rng) -> String {
    let names: Vec<&str> = NAMES.split(' ').collect();
    let common: Vec<&str> = COMMON_NAMES.split(' ').collect();
    let mut few = rng.choose_multiple(names.iter().copied(), 3);
    few.extend(rng.choose_multiple(common.iter().copied(), 4));
    rng.shuffle(&mut few);
    few.truncate(rng.usize(1..8));
    let mut text =
        ["<body><i></i>", "<!doctype html><body><br>", "<body><table><tr>", "<br>"][rng.usize(..4)].to_owned();
    let mut open = Vec::new();
    for _ in 0..rng.usize(..40) {
        let name = few[rng.usize(..few.len())];
        match rng.usize(..20) {
            0..8 => {
                text += &format!(
                    "<{name}{}>",
                    ["", "", " id=a", " type=hidden", "/", " viewbox xlink:href", " color"][rng.usize(..7)]
                );
                open.push(name);
            }
            8..13 => text.extend(open.pop().map(|name| format!("</{name}>"))),
            13 => text += &format!("</{name}>"),
            _ => text += ["x", "y", " ", "\n", "&#32;", "<!--c-->", "</>", "<table><tbody><tr><td>"][rng.usize(..8)],
        }
    }
    text
}

/// After a change to the builder, set `QSS_TEST_SEEDS` to a million.
#[test]
fn any_nesting_gives_the_document_that_html5ever_gives() {
    let count = std::env::var("QSS_TEST_SEEDS").map_or(10_000, |count| count.parse().unwrap());
    for seed in 0..count {
        assert_as_html5ever(&nested_markup(&mut fastrand::Rng::with_seed(seed)));
    }
}

#[test]
fn so_does_any_jumble_of_markup() {
    let bits: Vec<&str> = BITS.split('|').collect();
    for seed in 0..20_000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // A few bits at a time meet each other more often.
        let few: Vec<&str> = (0..rng.usize(3..20)).map(|_| bits[rng.usize(..bits.len())]).collect();
        let jumble: String = (0..rng.usize(..24)).map(|_| few[rng.usize(..few.len())]).collect();
        assert_as_html5ever(&format!("{}{jumble}", if rng.bool() { "<body><br>" } else { "" }));
    }
}

#[test]
fn so_do_the_rare_ways_to_end() {
    for text in [
        "<script><!--<script></script>--></script>a",
        "<script><!--<script>--></script>a",
        "<script><!--></script>a",
        "<!---!>a--!>b<!--->c",
        "<plaintext>a</plaintext>&amp;",
        "\u{feff}<p a='\0'>\0",
    ] {
        assert_as_html5ever(text);
    }
}

/// `QSS_TEST_PAGES` names a folder of saved pages, at any depth.
#[test]
#[ignore = "needs a folder of pages in QSS_TEST_PAGES"]
fn so_do_real_pages() {
    let mut waiting = vec![std::path::PathBuf::from(std::env::var_os("QSS_TEST_PAGES").unwrap())];
    let mut pages = 0;
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "html") {
            // html5ever drops this mark wherever it happens to resume.
            let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).replace('\u{feff}', "");
            let Ok(quick) = parse(&text) else { continue };
            assert!(outline(&quick) == expected_outline(&scraper::Html::parse_document(&text)), "{}", path.display());
            pages += 1;
        }
    }
    assert!(pages > 0);
    println!("{pages} pages are the same");
}
