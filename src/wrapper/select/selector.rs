//! The ways to point at part of a document.

use serde_json_path::JsonPath;

#[derive(Clone, Debug)]
pub(crate) struct Selector {
    pub text: String,
    pub(in crate::wrapper) kind: SelectorKind,
}

#[derive(Clone, Debug)]
pub(in crate::wrapper) enum SelectorKind {
    Css(scraper::Selector),
    /// Kept as text, because a compiled one cannot be shared between threads.
    XPath(String),
    JsonPath(JsonPath),
    /// A key, dotted keys or a column's heading.
    Name,
}

impl Selector {
    /// Tells the kind by its first characters. If `names_allowed`, what is no selector is a name.
    pub fn parse(text: &str, names_allowed: bool) -> Result<Selector, String> {
        let trimmed = text.trim();
        let is_xpath = ["/", "./", "../", "(/", "(./", "@"].iter().any(|start| trimmed.starts_with(start))
            || trimmed == "."
            || trimmed == "..";
        let is_json_path = trimmed == "$" || trimmed.starts_with("$.") || trimmed.starts_with("$[");
        let xpath = if is_xpath && !names_allowed { Some(trimmed) } else { trimmed.strip_prefix("xpath:") };
        let kind = if is_json_path {
            let path = JsonPath::parse(trimmed).map_err(|error| format!("this is not valid JSONPath: {error}"))?;
            SelectorKind::JsonPath(path)
        } else if let Some(path) = xpath {
            compile_xpath(path)?;
            SelectorKind::XPath(path.to_owned())
        } else {
            match scraper::Selector::parse(trimmed) {
                Ok(css) => SelectorKind::Css(css),
                Err(_) if names_allowed => SelectorKind::Name,
                Err(_) => return Err("this is not a valid CSS selector".to_owned()),
            }
        };
        Ok(Selector { text: trimmed.to_owned(), kind })
    }

    pub fn is_json_path(&self) -> bool {
        matches!(self.kind, SelectorKind::JsonPath(_))
    }
}

pub(in crate::wrapper) fn compile_xpath(path: &str) -> Result<sxd_xpath::XPath, String> {
    if path.len() > 2000 {
        return Err("this XPath is too long".to_owned());
    }
    let built = sxd_xpath::Factory::new().build(path).map_err(|error| format!("this is not valid XPath: {error}"))?;
    built.ok_or_else(|| "this XPath is empty".to_owned())
}
