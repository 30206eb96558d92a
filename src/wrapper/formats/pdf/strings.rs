//! The strings of a PDF that are for people, and are not drawn with a font.

use hayro_syntax::object::{self, Object};

pub(super) fn text_in(value: Object) -> String {
    let single = |value: Object| match value {
        Object::String(text) => text_string(&text),
        Object::Name(name) => String::from_utf8_lossy(&name).into_owned(),
        Object::Stream(text) => String::from_utf8_lossy(&text.decoded().unwrap_or_default()).into_owned(),
        _ => String::new(),
    };
    match value {
        Object::Array(choices) => choices.iter::<Object>().map(single).collect::<Vec<_>>().join(", "),
        other => single(other),
    }
}

/// Unicode with a byte-order mark, or else PDFDocEncoding.
pub(super) fn text_string(string: &object::String) -> String {
    /// Codes 128 to 160, where that encoding is not Latin-1.
    const UPPER: &str = "•†‡…—–ƒ⁄‹›−‰„“”‘’‚™ﬁﬂŁŒŠŸŽıłœšž\u{9f}€";
    let bytes = string.as_bytes();
    if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(bytes) {
        return encoding.decode(bytes).0.into_owned();
    }
    let upper = |byte: u8| UPPER.chars().nth(usize::from(byte.checked_sub(128)?));
    bytes.iter().map(|&byte| upper(byte).unwrap_or(char::from(byte))).collect()
}
