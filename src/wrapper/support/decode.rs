//! Bytes to text, as a browser decides it: byte-order mark, header, declaration in the document, then detection.

use std::borrow::Cow;
use std::sync::LazyLock;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use regex::bytes::Regex;

use crate::source::Document;

static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?i-u)(?:<meta[^>]*charset|<\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)"#).expect("a fixed pattern")
});

static COMMENT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?s-u)<!--.*?(-->|$)").expect("a fixed pattern"));

/// How far into a document a declaration is looked for.
const DECLARED_WITHIN: usize = 16 << 10;

/// Whether the text is in UTF-16 or UTF-32, whose zero bytes do not make it binary.
pub(in crate::wrapper) fn is_wide(bytes: &[u8]) -> bool {
    utf32_order(bytes).is_some() || utf16(bytes).is_some()
}

/// How to read a unit of UTF-32, if the text starts with its mark or with a tag.
fn utf32_order(bytes: &[u8]) -> Option<fn([u8; 4]) -> u32> {
    let first = *bytes.first_chunk::<4>()?;
    let orders: [fn([u8; 4]) -> u32; 2] = [u32::from_le_bytes, u32::from_be_bytes];
    orders.into_iter().find(|order| order(first) == 0xfeff || order(first) == u32::from('<'))
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let order = utf32_order(bytes)?;
    let character = |unit: &[u8; 4]| char::from_u32(order(*unit)).unwrap_or(char::REPLACEMENT_CHARACTER);
    Some(bytes.as_chunks().0.iter().map(character).skip_while(|&first| first == '\u{feff}').collect())
}

/// UTF-16 by its mark or, lacking one, by the zero bytes of its ASCII characters.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(200)];
    let zeros = |offset: usize| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match Encoding::for_bom(bytes) {
        Some((marked, _)) if marked != UTF_8 => Some(marked),
        None if zeros(1) * 4 > head.len() && zeros(0) * 20 < head.len() => Some(UTF_16LE),
        None if zeros(0) * 4 > head.len() && zeros(1) * 20 < head.len() => Some(UTF_16BE),
        _ => None,
    }
}

/// A file that names no encoding, such as a config file.
pub(crate) fn decode_bytes(bytes: &[u8]) -> Cow<'_, str> {
    let (Choice::Known(encoding) | Choice::Guessed(encoding)) = choose(bytes, None, None);
    encoding.decode(bytes).0
}

enum Choice {
    Known(&'static Encoding),
    Guessed(&'static Encoding),
}

pub(crate) fn decode<'a>(document: &'a Document, forced: Option<&'static Encoding>) -> Cow<'a, str> {
    decode_with_doubt(document, forced).0
}

/// The text, and a warning if some of its characters may be wrong.
pub(in crate::wrapper) fn decode_with_doubt<'a>(
    document: &'a Document,
    forced: Option<&'static Encoding>,
) -> (Cow<'a, str>, Option<String>) {
    if let Some(text) = utf32(&document.bytes) {
        return (text.into(), None);
    }
    let charset = document.content_type.as_deref().and_then(|header| {
        let label = header.to_ascii_lowercase().split_once("charset=")?.1.split(';').next()?.replace(['"', '\''], "");
        Encoding::for_label(label.as_bytes())
    });
    let top_level = document.url.as_ref().and_then(|url| url.domain()?.rsplit('.').next());
    let choice = forced.map_or_else(|| choose(&document.bytes, charset, top_level), Choice::Known);
    let (Choice::Known(encoding) | Choice::Guessed(encoding)) = choice;
    let (text, encoding, is_broken) = encoding.decode(&document.bytes);
    let name = encoding.name();
    let doubt = match choice {
        _ if is_broken => Some(format!("some bytes are not valid {name}, and are read as `\u{fffd}`")),
        Choice::Guessed(_) if !text.is_ascii() => Some(format!("the encoding is guessed to be {name}")),
        _ => None,
    };
    (text, doubt.map(|doubt| format!("{doubt}; set `encoding` to the right one")))
}

fn choose(bytes: &[u8], header: Option<&'static Encoding>, top_level: Option<&str>) -> Choice {
    if let Some(encoding) = utf16(bytes) {
        return Choice::Known(encoding);
    }
    // Text in another encoding is almost never valid UTF-8 as well, so that outweighs a label that says otherwise.
    let is_utf8 = Encoding::utf8_valid_up_to(bytes) == bytes.len();
    let may_be_iso_2022 = || memchr::memchr(0x1b, bytes).is_some();
    let may_be_utf16 = header.is_some_and(|header| header == UTF_16LE || header == UTF_16BE) && !bytes.is_ascii();
    if is_utf8 && !may_be_iso_2022() && !may_be_utf16 {
        return Choice::Known(UTF_8);
    }
    let head = COMMENT.replace_all(&bytes[..bytes.len().min(DECLARED_WITHIN)], b"");
    let declared = DECLARATION.captures(&head).and_then(|found| Encoding::for_label(&found[1]));
    let mut labels = header.into_iter().chain(declared.map(Encoding::output_encoding));
    if let Some(labelled) = labels.find(|encoding| fits(bytes, encoding)) {
        return Choice::Known(labelled);
    }
    if !bytes.is_ascii() && fits(bytes, UTF_8) {
        return Choice::Known(UTF_8);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Allow);
    detector.feed(&bytes[..bytes.len().min(1 << 20)], bytes.len() <= 1 << 20);
    let top_level = top_level.filter(|name| name.bytes().all(|byte| byte.is_ascii_lowercase()));
    Choice::Guessed(detector.guess(top_level.map(str::as_bytes), Utf8Detection::Allow))
}

/// Whether few of the characters beyond ASCII come out broken.
fn fits(bytes: &[u8], encoding: &'static Encoding) -> bool {
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    // Any valid sequence speaks for UTF-8, so a stray byte weighs less there.
    let weight = if encoding == UTF_8 { 3 } else { 10 };
    let broken = text.matches('\u{fffd}').count();
    broken * weight <= text.chars().filter(|c| !c.is_ascii()).count()
}
