//! Tells a document's format from its content, trusting its name and Content-Type only where content cannot tell.

use std::sync::LazyLock;

use memchr::memmem;
use regex::Regex;

use super::{archive, table, yaml};
use crate::source::Document;
use crate::wrapper::support::decode;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Format {
    Html,
    Json,
    JsonLines,
    Xml,
    Feed,
    Csv,
    Workbook,
    Yaml,
    Calendar,
    Docx,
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
    pub const NAMES: [(&str, Format); 20] = [
        ("html", Format::Html),
        ("json", Format::Json),
        ("jsonl", Format::JsonLines),
        ("xml", Format::Xml),
        ("feed", Format::Feed),
        ("csv", Format::Csv),
        ("tsv", Format::Csv),
        ("xlsx", Format::Workbook),
        ("xls", Format::Workbook),
        ("ods", Format::Workbook),
        ("yaml", Format::Yaml),
        ("ical", Format::Calendar),
        ("docx", Format::Docx),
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

    /// Whether `select` and records can pick parts of it.
    pub(in crate::wrapper) fn takes_selectors(self) -> bool {
        use Format::*;
        matches!(self, Html | Xml | Json | JsonLines | Yaml | Feed | Calendar | Csv | Workbook)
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
    // A server may print something before the file.
    let has_late_pdf_header = || memmem::find(head, b"%PDF-").is_some() && bytes.trim_ascii_end().ends_with(b"%%EOF");
    if head.starts_with(b"PK\x03\x04") {
        Some(of_zip(bytes))
    } else if head.starts_with(b"\xd0\xcf\x11\xe0") {
        Some(of_compound_file(bytes))
    } else if head.trim_ascii_start().starts_with(b"%PDF-") || has_late_pdf_header() {
        Some(Format::Pdf)
    } else {
        let controls = head.iter().filter(|&&byte| byte < 9 || (14..27).contains(&byte)).count();
        let has_stray_control = controls <= 2 && head.len() > 16 && str::from_utf8(head).is_ok();
        let is_binary = controls * 100 > head.len() && !has_stray_control && !decode::is_wide(bytes);
        (is_binary || archive::is_gzip(bytes)).then_some(Format::Binary)
    }
}

fn of_zip(bytes: &[u8]) -> Format {
    // An archive that is cut short has no index, but must still fail as what it is.
    let index = zip::ZipArchive::new(std::io::Cursor::new(bytes)).ok();
    let has = |name: &str| match &index {
        Some(index) => index.index_for_name(name).is_some(),
        None => memmem::find(bytes, name.as_bytes()).is_some(),
    };
    let is_ods = || memmem::find(&bytes[..bytes.len().min(200)], b"opendocument.spreadsheet").is_some();
    if has("word/document.xml") || has("word/document2.xml") {
        Format::Docx
    } else if has("xl/workbook.xml") || has("xl/workbook.bin") || is_ods() {
        Format::Workbook
    } else {
        Format::Binary
    }
}

/// The container of the older Office formats, which names its streams in UTF-16.
fn of_compound_file(bytes: &[u8]) -> Format {
    let has = |name: &str| {
        let name: Vec<u8> = name.encode_utf16().chain([0]).flat_map(u16::to_le_bytes).collect();
        memmem::find(bytes, &name).is_some()
    };
    let is_other_document = has("WordDocument") || has("PowerPoint Document");
    if (has("Workbook") || has("Book")) && !is_other_document { Format::Workbook } else { Format::Binary }
}

/// Told from the start alone. Aliases let a small YAML file stand for a huge one.
pub(in crate::wrapper) fn may_be_yaml(document: &Document) -> bool {
    let start = &document.bytes[..document.bytes.len().min(1 << 16)];
    let lines = &start[..memchr::memrchr(b'\n', start).unwrap_or(start.len())];
    let is_markup_or_json = matches!(start.trim_ascii_start().first(), Some(b'<' | b'{' | b'['));
    is_called_yaml(document) || (!is_markup_or_json && yaml::looks_nested(&String::from_utf8_lossy(lines)))
}

/// Whether a document's name or Content-Type says that it is JSON.
pub(in crate::wrapper) fn is_called_json(document: &Document) -> bool {
    Labels::of(document).say(&["json", "jsonl", "ndjson"], "json")
}

/// The data in a document that is nothing but one block of Markdown code, as chat programs give it.
pub(in crate::wrapper) fn fenced_data<'a>(text: &'a str, document: &Document) -> Option<&'a str> {
    let (_language, rest) = text.trim().strip_prefix("```")?.split_once('\n')?;
    let code = rest.strip_suffix("```").filter(|code| !code.contains("```"))?;
    of_text(code, document).takes_selectors().then_some(code)
}

/// The JSON in a call, as JSONP has it, or after a line that keeps it from being run as a script.
pub(in crate::wrapper) fn padded_json(text: &str) -> Option<&str> {
    const GUARDS: [&str; 5] = [")]}',", ")]}'", "while(1);", "for(;;);", "for (;;);"];
    // A comment, and a test that the function is there, may come first.
    static CALL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?-u)\A(/\*[ -)+-~]*\*/\s*)?([\w$.'"= ]+&&\s*)?[\w$.]+\s*\("#).expect("a fixed pattern")
    });
    let text = text.trim();
    let inner = match GUARDS.iter().find_map(|guard| text.strip_prefix(guard)) {
        Some(guarded) => guarded,
        None => {
            let call = text.trim_end_matches(';').trim_end().strip_suffix(')')?;
            &call[CALL.find(call)?.end()..]
        }
    };
    (inner.trim_start().starts_with(['{', '[']) && is_json(inner)).then_some(inner)
}

/// Whether a document's name or Content-Type says that it is YAML.
pub(in crate::wrapper) fn is_called_yaml(document: &Document) -> bool {
    Labels::of(document).say(&["yaml", "yml"], "yaml")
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
    } else if head.starts_with("begin:vcalendar") {
        Format::Calendar
    } else if is_feed(text, &head) {
        Format::Feed
    } else if let Some(tag) = root_tag(text) {
        of_markup(&tag.to_ascii_lowercase(), &head, &labels)
    } else if !text.starts_with('<') && (is_called_yaml(document) || yaml::looks_nested(text)) {
        Format::Yaml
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
        || text.trim_end().split_once(['\n', '\r']).is_some_and(|(first, _)| first.starts_with('{') && is_json(first));
    let is_one_list = || text.starts_with('[') && text.trim_end().contains('\n') && is_json(text);
    if head.contains("jsonfeed.org/version") {
        Format::Feed
    } else if (labels.say(&["jsonl", "ndjson"], "ndjson") && !is_one_list()) || first_line_is_record() {
        Format::JsonLines
    } else {
        Format::Json
    }
}

pub(in crate::wrapper) fn has_root_of_feed(text: &str) -> bool {
    root_tag(text).is_some_and(|root| ["rss", "feed", "rdf:rdf"].iter().any(|name| root.eq_ignore_ascii_case(name)))
}

/// Other XML has roots called `feed` and `RDF` too, so those must show more than the name.
fn is_feed(text: &str, head: &str) -> bool {
    let root = root_tag(text).unwrap_or_default().to_ascii_lowercase();
    let has_any = |signs: &[&str]| signs.iter().any(|sign| text.contains(sign));
    match root.rsplit(':').next().unwrap_or_default() {
        "rss" => true,
        "feed" => has_any(&["w3.org/2005/Atom", "purl.org/atom/ns", "<entry>", "<entry "]),
        "rdf" => has_any(&["purl.org/rss/1.0/\"", "purl.org/rss/1.0/'", "/rdf/simple/0.9", "<channel>", "<channel "]),
        _ => {
            // A server may print its warnings before the feed.
            let is_enclosed =
                |name: &str| head.contains(&format!("<{name} ")) && text.trim_end().ends_with(&format!("</{name}>"));
            !head.contains("<html") && ["rss", "feed"].into_iter().any(is_enclosed)
        }
    }
}

fn of_markup(root: &str, head: &str, labels: &Labels) -> Format {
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
    } else if is_called_table || table::looks_tabular(text) {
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
