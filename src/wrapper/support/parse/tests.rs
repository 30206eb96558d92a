//! The quick tokenizer against html5ever's own.

use super::*;

/// Bits of markup, parted by `|`, that join into what is hard to cut.
const BITS: &str = "<|>|</|/>|/|=|'|\"| |\n|\r|\r\n|\t|-|--|!|?|;|#|x|é|A|b|7|<p|<P>|</p|<div>|</div>|<a href=|<b>|</b>|<pre>\
    |<table>|<tr>|<td>|<input type|<select>|<option>|<template>|</template>| class| CLASS=a| data-Long-name='|<br/>\
    |<script>|</script>|</SCRIPT |<script |</script|<style>|</style>|<title>|</title|<textarea>|</textarea>|<noscript>\
    |<!--|-->|--!>|<!|<?|<!DOCTYPE html>|<!doctype html public 'x|<svg>|<svg viewBox=|</svg>|<![CDATA[|]]>|]\
    |&|&amp;|&amp|&AMP|&copy|&notit;|&notin;|&nvlt;|&#|&#x|&#65|&#x1F600;|&#150;|&#0;|&#xD800;|&#99999999999;|&#13;";

fn outline(html: &Html) -> Vec<(usize, &Node)> {
    html.tree.root().descendants().map(|node| (node.ancestors().count(), node.value())).collect()
}

#[track_caller]
fn assert_as_html5ever(text: &str) {
    let quick = parse(text).unwrap();
    let expected = Html::parse_document(text);
    assert_eq!(outline(&quick), outline(&expected), "{text:?}");
    assert_eq!(quick.quirks_mode, expected.quirks_mode, "{text:?}");
}

#[test]
fn any_jumble_of_markup_gives_the_document_that_html5ever_gives() {
    let bits: Vec<&str> = BITS.split('|').collect();
    for seed in 0..20_000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // A few bits at a time meet each other more often.
        let few: Vec<&str> = (0..rng.usize(3..20)).map(|_| bits[rng.usize(..bits.len())]).collect();
        assert_as_html5ever(&(0..rng.usize(..24)).map(|_| few[rng.usize(..few.len())]).collect::<String>());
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
            assert!(outline(&quick) == outline(&Html::parse_document(&text)), "{}", path.display());
            pages += 1;
        }
    }
    assert!(pages > 0);
    println!("{pages} pages are the same");
}
