//! The ways to point at part of a document.

use serde_json_path::JsonPath;

use super::css::Css;
use super::jq::Jq;
use super::xpath::{Dialect, XPath};

const XPATH_PREFIXES: [(&str, Dialect); 2] = [("xpath:", Dialect::Released), ("xpath1:", Dialect::Standard)];
const XPATH_STARTS: [&str; 6] = ["/", "./", "../", "(/", "(./", "@"];

#[derive(Clone, Debug)]
pub(crate) struct Selector {
    pub text: String,
    pub(in crate::wrapper) kind: SelectorKind,
}

#[derive(Clone, Debug)]
pub(in crate::wrapper) enum SelectorKind {
    Css(Css),
    XPath(XPath),
    JsonPath(JsonPath),
    Jq(Jq),
    /// A key, dotted keys or a column's heading.
    Name,
}

impl Selector {
    /// Tells the kind by its first characters. If `names_allowed`, what is no selector is a name.
    pub fn parse(text: &str, names_allowed: bool) -> Result<Selector, String> {
        let text = text.trim();
        let kind = match declared(text) {
            Some(kind) => kind?,
            None => undeclared(text, names_allowed)?,
        };
        Ok(Selector { text: text.to_owned(), kind })
    }

    pub fn is_for_json(&self) -> bool {
        matches!(self.kind, SelectorKind::JsonPath(_) | SelectorKind::Jq(_))
    }

    pub(in crate::wrapper) fn is_for_markup(&self) -> bool {
        matches!(self.kind, SelectorKind::Css(_) | SelectorKind::XPath(_))
    }
}

/// A selector that says which kind it is.
fn declared(text: &str) -> Option<Result<SelectorKind, String>> {
    if text == "$" || text.starts_with("$.") || text.starts_with("$[") {
        let path = JsonPath::parse(text).map_err(|error| format!("this is not valid JSONPath: {error}"));
        return Some(path.map(SelectorKind::JsonPath));
    }
    if let Some(program) = text.strip_prefix("jq:") {
        return Some(Jq::parse(program).map(SelectorKind::Jq));
    }
    let (path, dialect) =
        XPATH_PREFIXES.into_iter().find_map(|(prefix, dialect)| Some((text.strip_prefix(prefix)?, dialect)))?;
    Some(XPath::parse(path, dialect).map(SelectorKind::XPath))
}

fn undeclared(text: &str, names_allowed: bool) -> Result<SelectorKind, String> {
    let is_path = XPATH_STARTS.iter().any(|start| text.starts_with(start)) || text == "." || text == "..";
    // A heading such as `count(all)` is no call.
    let parsed = if is_path || (starts_with_call(text) && !names_allowed) {
        XPath::parse(text, Dialect::Released).map(SelectorKind::XPath)
    } else {
        Css::parse(text).map(SelectorKind::Css)
    };
    let is_surely_xpath = text.starts_with("//") && text.contains('(');
    if parsed.is_err() && names_allowed && !is_surely_xpath { Ok(SelectorKind::Name) } else { parsed }
}

/// As in `count(//li)`, which CSS never does.
fn starts_with_call(text: &str) -> bool {
    text.split_once('(').is_some_and(|(name, _)| name.chars().all(|c| c.is_ascii_lowercase() || c == '-'))
}
