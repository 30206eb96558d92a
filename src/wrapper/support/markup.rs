//! Markup handled as a string, where parsing it would be too strict or too slow.

use std::borrow::Cow;

use memchr::memmem;

use super::parse::references;

/// Elements of HTML that have no end tag.
pub(in crate::wrapper) const VOID_TAGS: [&str; 4] = ["br", "hr", "img", "wbr"];
/// Elements whose text is not for reading.
pub(in crate::wrapper) const UNREAD_TAGS: [&str; 8] =
    ["script", "style", "template", "svg", "noscript", "select", "textarea", "iframe"];
const LONGEST_ENTITY: usize = 40;

/// What `&name;` stands for in HTML.
pub(in crate::wrapper) fn entity(name: &str) -> Option<String> {
    let Some(digits) = name.strip_prefix('#') else {
        return references::named(&format!("{name};")).map(String::from_iter);
    };
    let code = match digits.strip_prefix(['x', 'X']) {
        Some(hex) => u32::from_str_radix(hex, 16).ok()?,
        None => digits.parse().ok()?,
    };
    references::numbered(code).map(String::from)
}

/// An `&` that starts no known entity stays as it is.
pub(in crate::wrapper) fn replace_entities(
    text: &str,
    mut meaning: impl FnMut(&str) -> Option<String>,
) -> Cow<'_, str> {
    let Some((first, others)) = text.split_once('&') else { return text.into() };
    let mut out = first.to_owned();
    for piece in others.split('&') {
        let end = piece.bytes().take(LONGEST_ENTITY).position(|byte| byte == b';');
        match end.and_then(|end| Some((meaning(&piece[..end])?, &piece[end + 1..]))) {
            Some((meant, rest)) => out.extend([&meant, rest]),
            None => out.extend(["&", piece]),
        }
    }
    out.into()
}

/// The name of the tag that follows a `<`.
pub(in crate::wrapper) fn tag_name(after_bracket: &str) -> &str {
    let end = after_bracket.find(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, ':' | '-'));
    &after_bracket[..end.unwrap_or(after_bracket.len())]
}

/// The place of the first `>` that is not in quotes.
pub(in crate::wrapper) fn tag_end(tag: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr3(b'>', b'"', b'\'', &tag[at..])?;
        if tag[at] == b'>' {
            return Some(at);
        }
        at += 2 + memchr::memchr(tag[at], &tag[at + 1..])?;
    }
}

/// The text between the tags, with `gap` in the place of each. Comments, scripts and the like are left out.
pub(in crate::wrapper) fn strip_tags(markup: &str, gap: &str) -> String {
    let mut out = String::new();
    let mut rest = markup;
    while let Some(start) = memchr::memchr(b'<', rest.as_bytes()) {
        out.extend([&rest[..start], gap]);
        rest = &rest[start + 1..];
        if !rest.starts_with(|c: char| c.is_ascii_alphabetic() || matches!(c, '/' | '!' | '?')) {
            continue;
        }
        let name = tag_name(rest);
        let past = |end: &str| memmem::find(rest.as_bytes(), end.as_bytes()).map(|at| at + end.len());
        let end = if rest.starts_with("!--") {
            past("-->")
        } else if UNREAD_TAGS.iter().any(|unread| name.eq_ignore_ascii_case(unread)) {
            past(&format!("</{name}>"))
        } else {
            tag_end(rest.as_bytes()).map(|at| at + 1)
        };
        rest = &rest[end.unwrap_or(rest.len())..];
    }
    out.push_str(rest);
    out
}
