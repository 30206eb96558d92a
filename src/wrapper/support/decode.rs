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

/// UTF-16 by its mark or, lacking one, by the zero bytes of its ASCII characters.
pub(in crate::wrapper) fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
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
    choose(bytes, None, None).decode(bytes).0
}

pub(crate) fn decode<'a>(document: &'a Document, forced: Option<&'static Encoding>) -> Cow<'a, str> {
    let charset = document.content_type.as_deref().and_then(|header| {
        let label = header.to_ascii_lowercase().split_once("charset=")?.1.split(';').next()?.replace(['"', '\''], "");
        Encoding::for_label(label.as_bytes())
    });
    let top_level = document.url.as_ref().and_then(|url| url.domain()?.rsplit('.').next());
    forced.unwrap_or_else(|| choose(&document.bytes, charset, top_level)).decode(&document.bytes).0
}

fn choose(bytes: &[u8], header: Option<&'static Encoding>, top_level: Option<&str>) -> &'static Encoding {
    if let Some(encoding) = utf16(bytes) {
        return encoding;
    }
    // Text in another encoding is almost never valid UTF-8 as well, so that outweighs a label that says otherwise.
    let is_utf8 = Encoding::utf8_valid_up_to(bytes) == bytes.len();
    let may_be_iso_2022 = || bytes.contains(&0x1b);
    let may_be_utf16 = header.is_some_and(|header| header == UTF_16LE || header == UTF_16BE) && !bytes.is_ascii();
    if is_utf8 && !may_be_iso_2022() && !may_be_utf16 {
        return UTF_8;
    }
    let declared =
        DECLARATION.captures(&bytes[..bytes.len().min(4096)]).and_then(|found| Encoding::for_label(&found[1]));
    let mut labels = header.into_iter().chain(declared.map(Encoding::output_encoding));
    if let Some(labelled) = labels.find(|encoding| fits(bytes, encoding)) {
        return labelled;
    }
    if !bytes.is_ascii() && fits(bytes, UTF_8) {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Allow);
    detector.feed(&bytes[..bytes.len().min(1 << 20)], bytes.len() <= 1 << 20);
    let top_level = top_level.filter(|name| name.bytes().all(|byte| byte.is_ascii_lowercase()));
    detector.guess(top_level.map(str::as_bytes), Utf8Detection::Allow)
}

/// Whether few of the characters beyond ASCII come out broken.
fn fits(bytes: &[u8], encoding: &'static Encoding) -> bool {
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    // Any valid sequence speaks for UTF-8, so a stray byte weighs less there.
    let weight = if encoding == UTF_8 { 3 } else { 10 };
    let broken = text.matches('\u{fffd}').count();
    broken * weight <= text.chars().filter(|c| !c.is_ascii()).count()
}
