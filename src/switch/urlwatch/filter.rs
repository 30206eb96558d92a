//! One filter of a job, in qss's words.

use regex::{Captures, Regex};
use serde_json::Value as Json;
use toml::Table;

use crate::switch::draft::table;
use crate::switch::values::{is_set, members, text_of};

pub(super) struct Filter {
    pub name: String,
    pub options: Json,
}

impl Filter {
    /// An option, of which the first may be given as the filter's only value.
    pub fn main_option(&self, keys: &[&str]) -> Option<String> {
        let plain = self.options.as_str().map(str::to_owned).or_else(|| text_of(&self.options));
        plain.or_else(|| keys.iter().find_map(|key| text_of(&self.options[key])))
    }

    pub fn value(&self) -> String {
        let keys = ["selector", "path", "id", "class", "tag", "style", "re", "pattern", "query", "text"];
        self.main_option(&keys).unwrap_or_default()
    }

    pub fn is_among(&self, names: &str) -> bool {
        names.split(' ').any(|name| name == self.name)
    }

    pub fn describe(&self) -> String {
        match self.value() {
            value if value.is_empty() => format!("the filter `{}`", self.name),
            value => format!("the filter `{}` ({value})", self.name),
        }
    }
}

/// The oldest form is one line: `element-by-id:main,html2text`.
pub(super) fn filters_of(json: &Json) -> Vec<Filter> {
    let in_line = |one: &str| match one.split_once(':') {
        Some((name, value)) => Filter { name: name.to_owned(), options: value.into() },
        None => Filter { name: one.to_owned(), options: Json::Null },
    };
    let in_list = |one: &Json| match one.as_object().and_then(|fields| fields.iter().next()) {
        Some((name, options)) => Filter { name: name.clone(), options: options.clone() },
        None => Filter { name: text_of(one).unwrap_or_default(), options: Json::Null },
    };
    match json.as_str() {
        Some(line) => line.split(',').filter(|one| !one.is_empty()).map(in_line).collect(),
        None => members(json).iter().map(in_list).collect(),
    }
}

/// Python's `\1`, `\g<name>` and escapes, as a template of the regex crate.
fn template(python: &str) -> String {
    let mut out = String::new();
    let mut rest = python;
    while let Some((before, after)) = rest.split_once('\\') {
        out.push_str(&before.replace('$', "$$"));
        let digits = after.find(|c: char| !c.is_ascii_digit()).unwrap_or(after.len());
        let named = after.strip_prefix("g<").and_then(|inside| inside.split_once('>'));
        if let Some((group, later)) = named.or((digits > 0).then(|| after.split_at(digits))) {
            out.push_str(&format!("${{{group}}}"));
            rest = later;
        } else {
            let escapes = [('n', '\n'), ('t', '\t'), ('\\', '\\')];
            let escape = escapes.into_iter().find(|(letter, _)| after.starts_with(*letter));
            out.push(escape.map_or('\\', |(_, meant)| meant));
            rest = if escape.is_some() { &after[1..] } else { after };
        }
    }
    out + &rest.replace('$', "$$")
}

/// `None` if the filter is no rule about lines.
pub(super) fn stages(filter: &Filter) -> Option<Vec<Table>> {
    let value = filter.value();
    let stage = |key: &str, pattern: String| table([(key, pattern.into())]);
    let by_text_or_pattern = || if is_set(&filter.options["re"]) { value.clone() } else { regex::escape(&value) };
    let rewriting = |key: &str| {
        let mut stage = stage(key, value.clone());
        let replacement = filter.options["repl"].as_str().filter(|text| !text.is_empty());
        stage.extend(replacement.map(|text| ("with".to_owned(), template(text).into())));
        stage
    };
    Some(match filter.name.as_str() {
        "grep" => vec![stage("keep", value)],
        "grepi" => vec![stage("drop", value)],
        "keep_lines_containing" => vec![stage("keep", by_text_or_pattern())],
        "delete_lines_containing" => vec![stage("drop", by_text_or_pattern())],
        "re.sub" => vec![rewriting("replace")],
        "re.findall" => vec![rewriting("extract")],
        "between" => {
            let ends = [("start", "after"), ("end", "before")].into_iter();
            ends.filter_map(|(option, key)| Some(stage(key, text_of(&filter.options[option])?))).collect()
        }
        _ => return None,
    })
}

/// A job makes up its own prefixes for namespaces, and qss knows only the document's. This rewrites each name that
/// has one of them before `separator`, given the prefix and the rest of the name.
fn rewrite_prefixed(filter: &Filter, selector: &str, separator: &str, rewrite: fn(&str, &str) -> String) -> String {
    let Some(namespaces) = filter.options["namespaces"].as_object() else { return selector.to_owned() };
    let quoted_or_name = format!(r#""[^"]*"|'[^']*'|([\w-]+){}([\w-]+\(?|\*)"#, regex::escape(separator));
    let Ok(names) = Regex::new(&quoted_or_name) else { return selector.to_owned() };
    let rewritten = names.replace_all(selector, |found: &Captures| match (found.get(1), found.get(2)) {
        (Some(prefix), Some(name)) if namespaces.contains_key(prefix.as_str()) && !name.as_str().ends_with('(') => {
            rewrite(prefix.as_str(), name.as_str())
        }
        _ => found[0].to_owned(),
    });
    rewritten.into_owned()
}

pub(super) fn xpath_without_namespaces(filter: &Filter, path: &str) -> String {
    rewrite_prefixed(filter, path, ":", |_, name| match name {
        "*" => name.to_owned(),
        _ => format!("*[local-name()='{name}']"),
    })
}

pub(super) fn css_without_namespaces(filter: &Filter, selector: &str) -> String {
    rewrite_prefixed(filter, selector, "|", |prefix, name| match name {
        "*" => name.to_owned(),
        _ => format!(r":is({name}, {prefix}\:{name})"),
    })
}

pub(super) fn markup_selector(filter: &Filter) -> Option<String> {
    let value = filter.value();
    let by_attribute = |name: &str| format!("[{name}={}]", Json::from(value.as_str()));
    Some(match filter.name.as_str() {
        "css" | "element-by-tag" => css_without_namespaces(filter, &value),
        "xpath" => format!("xpath:{}", xpath_without_namespaces(filter, &value)),
        "element-by-id" => by_attribute("id"),
        "element-by-class" => by_attribute("class"),
        "element-by-style" => by_attribute("style"),
        _ => return None,
    })
}

/// A plain path is JSONPath, which names what it finds.
pub(super) fn json_selector(program: &str) -> String {
    let is_path = program.starts_with('.') && program.chars().all(|c| c.is_ascii_alphanumeric() || "._[]".contains(c));
    if is_path && !program.contains("..") {
        format!("${}", program.trim_end_matches('.').replace("[]", "[*]").replace(".[", "["))
    } else {
        format!("jq:{program}")
    }
}
