//! Tells a document's format from its content, trusting its name and Content-Type only where content cannot tell.

use crate::source::Document;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Html,
    Json,
    JsonLines,
    Xml,
    Feed,
    Csv,
    Xlsx,
    Text,
    Markdown,
    Pdf,
    Latex,
    Oem,
    Sealed,
    Binary,
}

const HTML_TAGS: [&str; 33] = [
    "html", "head", "body", "meta", "title", "link", "script", "style", "div", "span", "p", "a", "b", "h1", "h2", "h3",
    "h4", "h5", "h6", "ul", "ol", "li", "table", "main", "section", "article", "header", "nav", "pre", "br", "img",
    "form", "strong",
];

impl Format {
    pub const NAMES: [(&str, Format); 15] = [
        ("html", Format::Html),
        ("json", Format::Json),
        ("jsonl", Format::JsonLines),
        ("xml", Format::Xml),
        ("feed", Format::Feed),
        ("csv", Format::Csv),
        ("tsv", Format::Csv),
        ("xlsx", Format::Xlsx),
        ("text", Format::Text),
        ("markdown", Format::Markdown),
        ("pdf", Format::Pdf),
        ("latex", Format::Latex),
        ("oem", Format::Oem),
        ("sealed", Format::Sealed),
        ("binary", Format::Binary),
    ];

    pub fn name(self) -> &'static str {
        Format::NAMES.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }

    /// Whether fields are picked by name and not by CSS or XPath.
    pub fn has_named_fields(self) -> bool {
        !matches!(self, Format::Html | Format::Xml)
    }
}

/// The formats that are not text.
pub(in crate::wrapper) fn of_bytes(document: &Document) -> Option<Format> {
    let bytes = &document.bytes[..];
    let head = &bytes[..bytes.len().min(2048)];
    if head.trim_ascii_start().starts_with(b"%PDF-") {
        Some(Format::Pdf)
    } else if head.starts_with(b"PK\x03\x04") {
        Some(if memchr::memmem::find(bytes, b"xl/workbook").is_some() { Format::Xlsx } else { Format::Binary })
    } else {
        let controls = head.iter().filter(|&&byte| byte < 9 || (14..27).contains(&byte)).count();
        (controls * 100 > head.len() && crate::wrapper::support::decode::utf16(bytes).is_none())
            .then_some(Format::Binary)
    }
}

pub(in crate::wrapper) fn of_text(text: &str, document: &Document) -> Format {
    let text = text.trim_start();
    let extension =
        document.name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default();
    let declared = document.content_type.as_deref().unwrap_or_default().to_ascii_lowercase();
    let says = |extensions: &[&str], kind: &str| extensions.contains(&extension.as_str()) || declared.contains(kind);
    let head = text[..text.floor_char_boundary(2048)].to_ascii_lowercase();
    let after_bracket = text.get(1..).unwrap_or_default().trim_start();
    let opens_json = match text.as_bytes().first() {
        Some(b'{') => after_bracket.starts_with(['"', '}']),
        Some(b'[') => {
            after_bracket.starts_with(['"', '{', '[', ']'])
                || serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
        }
        _ => says(&["json"], "json") && serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok(),
    };
    let is_record = |line: &str| line.starts_with('{') && serde_json::from_str::<serde::de::IgnoredAny>(line).is_ok();
    match root_tag(&head) {
        _ if text.starts_with(crate::seal::MAGIC) => Format::Sealed,
        _ if opens_json && head.contains("jsonfeed.org/version") => Format::Feed,
        _ if opens_json && says(&["jsonl", "ndjson"], "ndjson") => Format::JsonLines,
        _ if opens_json && text.trim_end().split_once('\n').is_some_and(|(first, _)| is_record(first)) => {
            Format::JsonLines
        }
        _ if opens_json => Format::Json,
        _ if says(&["md", "markdown"], "markdown") && !head.contains("<html") => Format::Markdown,
        Some("rss" | "feed" | "rdf:rdf") => Format::Feed,
        Some(tag) if tag == "html" || head.starts_with("<!doctype html") => Format::Html,
        Some(_) if head.starts_with("<?xml") || extension == "xml" => Format::Xml,
        Some(tag) if HTML_TAGS.contains(&tag) => Format::Html,
        Some(_)
            if says(&["html", "htm"], "html") && HTML_TAGS.iter().any(|tag| head.contains(&format!("</{tag}>"))) =>
        {
            Format::Html
        }
        Some(_) => Format::Xml,
        None if text.starts_with('<')
            || head.contains("<html")
            || (says(&["html", "htm"], "html") && head.contains("</")) =>
        {
            Format::Html
        }
        None if says(&["tex"], "tex;") || head.contains("\\documentclass") => Format::Latex,
        None if extension == "oem" => Format::Oem,
        None if says(&["csv", "tsv"], "csv")
            || declared.contains("tab-separated")
            || super::table::looks_tabular(text) =>
        {
            Format::Csv
        }
        None => Format::Text,
    }
}

/// The name of the first element, past any declarations and comments.
fn root_tag(mut head: &str) -> Option<&str> {
    loop {
        let tag = head.trim_start().strip_prefix('<')?;
        head = match tag.as_bytes().first()? {
            b'!' if tag.starts_with("!--") => tag.split_once("-->")?.1,
            b'!' if tag.split('>').next()?.contains('[') => tag.split_once("]>")?.1,
            b'!' | b'?' => tag.split_once('>')?.1,
            _ => return tag.split(|c: char| c.is_whitespace() || c == '>' || c == '/').next(),
        };
    }
}
