//! Tells a document's format from its content, trusting its name and Content-Type only where content cannot tell.

use crate::source::Document;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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
        let is_binary = controls * 100 > head.len() && crate::wrapper::support::decode::utf16(bytes).is_none();
        is_binary.then_some(Format::Binary)
    }
}

/// What a document's name and Content-Type say that it is, in lower case.
struct Labels {
    extension: String,
    content_type: String,
}

impl Labels {
    fn of(document: &Document) -> Labels {
        let extension = document.name.rsplit_once('.').map_or("", |(_, extension)| extension);
        Labels {
            extension: extension.to_ascii_lowercase(),
            content_type: document.content_type.as_deref().unwrap_or_default().to_ascii_lowercase(),
        }
    }

    fn say(&self, extensions: &[&str], content_type: &str) -> bool {
        extensions.contains(&self.extension.as_str()) || self.content_type.contains(content_type)
    }
}

pub(in crate::wrapper) fn of_text(text: &str, document: &Document) -> Format {
    let text = text.trim_start();
    let labels = Labels::of(document);
    let head = text[..text.floor_char_boundary(2048)].to_ascii_lowercase();
    if text.starts_with(crate::seal::MAGIC) {
        Format::Sealed
    } else if opens_json(text, &labels) {
        of_json(text, &head, &labels)
    } else if labels.say(&["md", "markdown"], "markdown") && !head.contains("<html") {
        Format::Markdown
    } else if let Some(tag) = root_tag(&head) {
        of_markup(tag, &head, &labels)
    } else {
        of_untagged(text, &head, &labels)
    }
}

fn is_json(text: &str) -> bool {
    serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}

fn opens_json(text: &str, labels: &Labels) -> bool {
    let after_bracket = text.get(1..).unwrap_or_default().trim_start();
    match text.as_bytes().first() {
        Some(b'{') => after_bracket.starts_with(['"', '}']),
        Some(b'[') => after_bracket.starts_with(['"', '{', '[', ']']) || is_json(text),
        _ => labels.say(&["json"], "json") && is_json(text),
    }
}

fn of_json(text: &str, head: &str, labels: &Labels) -> Format {
    let first_line_is_record =
        || text.trim_end().split_once('\n').is_some_and(|(first, _)| first.starts_with('{') && is_json(first));
    if head.contains("jsonfeed.org/version") {
        Format::Feed
    } else if labels.say(&["jsonl", "ndjson"], "ndjson") || first_line_is_record() {
        Format::JsonLines
    } else {
        Format::Json
    }
}

fn of_markup(root: &str, head: &str, labels: &Labels) -> Format {
    if matches!(root, "rss" | "feed" | "rdf:rdf") {
        return Format::Feed;
    }
    if root == "html" || head.starts_with("<!doctype html") {
        return Format::Html;
    }
    if head.starts_with("<?xml") || labels.extension == "xml" {
        return Format::Xml;
    }
    let closes_html_tag = || HTML_TAGS.iter().any(|tag| head.contains(&format!("</{tag}>")));
    let is_html = HTML_TAGS.contains(&root) || (labels.say(&["html", "htm"], "html") && closes_html_tag());
    if is_html { Format::Html } else { Format::Xml }
}

/// For text that does not start with an element.
fn of_untagged(text: &str, head: &str, labels: &Labels) -> Format {
    let is_html_fragment = labels.say(&["html", "htm"], "html") && head.contains("</");
    let is_called_table = labels.say(&["csv", "tsv"], "csv") || labels.content_type.contains("tab-separated");
    if text.starts_with('<') || head.contains("<html") || is_html_fragment {
        Format::Html
    } else if labels.say(&["tex"], "tex;") || head.contains("\\documentclass") {
        Format::Latex
    } else if labels.extension == "oem" {
        Format::Oem
    } else if is_called_table || super::table::looks_tabular(text) {
        Format::Csv
    } else {
        Format::Text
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
