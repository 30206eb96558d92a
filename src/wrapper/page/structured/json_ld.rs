//! Reads JSON-LD as shops serve it: in CDATA or comments, with raw line breaks, stray commas, or several in a row.

use serde_json::{Deserializer, Value as Json};

pub(super) fn parse(text: &str) -> Vec<Json> {
    if let Ok(json) = serde_json::from_str(text) {
        return vec![json];
    }
    let mended = mend(&text.replace("<![CDATA[", "").replace("]]>", ""));
    Deserializer::from_str(&mended).into_iter().map_while(Result::ok).collect()
}

/// Keeps what is inside the outermost brackets, with its strings made legal and without comments or trailing commas.
fn mend(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut depth = 0_usize;
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match c {
            '{' | '[' => {
                depth += 1;
                out.push(c);
            }
            _ if depth == 0 => {}
            '}' | ']' => {
                depth -= 1;
                out.truncate(out.trim_end_matches([',', ' ']).len());
                out.push(c);
            }
            '"' => rest = copy_string(rest, &mut out),
            '/' if rest.starts_with('/') => rest = rest.split_once('\n').map_or("", |(_, later)| later),
            '/' if rest.starts_with('*') => rest = rest.split_once("*/").map_or("", |(_, later)| later),
            _ if c.is_whitespace() => out.push(' '),
            _ => out.push(c),
        }
    }
    out
}

/// Copies the string that `text` is the inside of, and gives what follows it.
fn copy_string<'t>(text: &'t str, out: &mut String) -> &'t str {
    out.push('"');
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        let rest = chars.as_str();
        match c {
            '"' if ends_string(rest) => break,
            '"' => out.push_str("\\\""),
            '\\' if rest.starts_with(['"', '\\', '/', 'b', 'f', 'n', 'r', 't', 'u']) => {
                out.push(c);
                out.extend(chars.next());
            }
            '\\' => {}
            _ if c.is_control() => out.push(' '),
            _ => out.push(c),
        }
    }
    out.push('"');
    chars.as_str()
}

/// A quote that JSON could not go on from is an inch mark, or one inside the text.
fn ends_string(after: &str) -> bool {
    let after = after.trim_start();
    match after.strip_prefix(',') {
        Some(next) => next.trim_start().starts_with(['"', '{', '[', '}', ']', '/']),
        None => after.starts_with([':', '}', ']']) || after.starts_with("//") || after.starts_with("/*"),
    }
}
