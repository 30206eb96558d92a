//! The title of a page of which only a part is read, so that its tree has none.

use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::source::Document;
use crate::wrapper::decode::decode;
use crate::wrapper::visible_text;

/// Scripts and comments are matched so as to be passed over. A title in the body is a drawing's.
static LANDMARKS: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?is-u)<!--.*?-->|<script\b.*?</script|<title\b[^>]*>(?<title>.*?)</title|(?<body><body|<svg)";
    Regex::new(pattern).expect("a fixed pattern")
});
const SEARCHED_BYTES: usize = 512 << 10;

fn place_of_title(bytes: &[u8]) -> Option<std::ops::Range<usize>> {
    let mut landmarks = LANDMARKS.captures_iter(bytes);
    let found = landmarks.find(|found| found.name("title").is_some() || found.name("body").is_some())?;
    Some(found.name("title")?.range())
}

pub(super) fn of_page(document: &Document) -> Option<String> {
    if !document.bytes.trim_ascii_start().iter().take(4).any(|&byte| byte == b'<') {
        return None;
    }
    let place = place_of_title(&document.bytes[..document.bytes.len().min(SEARCHED_BYTES)])?;
    // The encoding may be declared just after the title.
    let rest = &document.bytes[place.end..];
    let after = rest.iter().take(1024).rposition(|&byte| byte == b'>').map_or(0, |at| at + 1);
    let head = Document {
        bytes: document.bytes[..place.end + after].to_vec(),
        content_type: document.content_type.clone(),
        name: String::new(),
        url: document.url.clone(),
    };
    let text = decode(&head, None);
    let title = text.get(place_of_title(text.as_bytes())?)?;
    let title = title.trim().trim_start_matches("<![CDATA[").trim_end_matches("]]>");
    Some(visible_text(&title.replace('<', "&lt;")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn title(bytes: &[u8]) -> Option<String> {
        of_page(&Document { bytes: bytes.to_vec(), ..Document::default() })
    }

    #[test]
    fn the_title_is_the_heads_in_the_pages_encoding() {
        let page = b"<!-- <title>Old</title> --><script>'<title>'</script>\
                     <TITLE>Caf\xe9 &amp; <b>\n</TITLE><meta charset=latin1>";
        assert_eq!(title(page).unwrap(), "Café & <b>");
        assert_eq!(title(b"<html><body><svg><title>Cart</title></svg>"), None);
        assert_eq!(title(br#"{"html": "<title>Quoted</title>"}"#), None);
    }
}
