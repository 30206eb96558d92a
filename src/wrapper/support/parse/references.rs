//! Character references, by the rules of the HTML standard for text and for attributes.

use html5ever::data::{C1_REPLACEMENTS, NAMED_ENTITIES};

/// The longest name that counts without its semicolon, as `&middot` does.
const LONGEST_BARE_NAME: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Text,
    /// Here `?a=1&copy=2` is an address, and has no `©`.
    Attribute,
}

/// Adds `text` to `out`, with each reference replaced by what it stands for.
pub(super) fn decode(text: &str, place: Place, out: &mut String) {
    let mut rest = text;
    while let Some(ampersand) = memchr::memchr(b'&', rest.as_bytes()) {
        out.push_str(&rest[..ampersand]);
        rest = &rest[ampersand + 1..];
        let after = match rest.strip_prefix('#') {
            Some(number) => add_numbered(number, out),
            None => add_named(rest, place, out),
        };
        match after {
            Some(after) => rest = after,
            None => out.push('&'),
        }
    }
    out.push_str(rest);
}

/// Gives the text after the reference.
fn add_numbered<'t>(text: &'t str, out: &mut String) -> Option<&'t str> {
    let (radix, text) = match text.strip_prefix(['x', 'X']) {
        Some(hexadecimal) => (16, hexadecimal),
        None => (10, text),
    };
    let (digits, after) = text.split_at(text.find(|c: char| !c.is_digit(radix)).unwrap_or(text.len()));
    if digits.is_empty() {
        return None;
    }
    let character = u32::from_str_radix(digits, radix).ok().filter(|&code| code != 0).and_then(numbered);
    out.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    Some(after.strip_prefix(';').unwrap_or(after))
}

/// Windows has its quotes and dashes where Unicode has controls, and pages mean those.
pub(in crate::wrapper) fn numbered(code: u32) -> Option<char> {
    let from_windows = code.checked_sub(0x80).and_then(|place| *C1_REPLACEMENTS.get(place as usize)?);
    from_windows.or(char::from_u32(code))
}

/// Gives the text after the reference.
fn add_named<'t>(text: &'t str, place: Place, out: &mut String) -> Option<&'t str> {
    let letters = text.bytes().take_while(u8::is_ascii_alphanumeric).count();
    let with_semicolon = text[letters..].starts_with(';').then_some(letters + 1);
    let mut lengths = with_semicolon.into_iter().chain((1..=letters.min(LONGEST_BARE_NAME)).rev());
    let (length, characters) = lengths.find_map(|length| Some((length, named(&text[..length])?)))?;
    let (name, after) = text.split_at(length);
    let runs_on = !name.ends_with(';') && after.starts_with(|c: char| c == '=' || c.is_ascii_alphanumeric());
    if runs_on && place == Place::Attribute {
        return None;
    }
    out.extend(characters);
    Some(after)
}

/// `name` has its semicolon, if it needs one.
pub(in crate::wrapper) fn named(name: &str) -> Option<impl Iterator<Item = char> + use<>> {
    // The table also holds the start of every name, as zeros.
    let &(first, second) = NAMED_ENTITIES.get(name).filter(|(first, _)| *first != 0)?;
    Some([first, second].into_iter().filter(|&code| code != 0).filter_map(char::from_u32))
}
