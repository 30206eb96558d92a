//! OEM load files (Chawathe, section 8.2.1): one object a line, as depth, label, type and value.
//!
//! `&name` after the label names an object, and the type `ref` makes a further arc to it.

use std::fmt::Write;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value as Json;

use crate::oem::text::unwrap_lines;
use crate::oem::{Builder, Flags, HashMap, HashSet, Kind, MAX_DEPTH, Time, Tree, Value, stable_hash};

/// The next word, which may be a JSON string.
fn word(rest: &mut &str) -> Option<String> {
    let text = rest.trim_start();
    if text.starts_with('"') {
        let mut quoted = serde_json::Deserializer::from_str(text).into_iter::<String>();
        let word = quoted.next()?.ok()?;
        *rest = &text[quoted.byte_offset()..];
        return Some(word);
    }
    let word = text.split_whitespace().next()?;
    *rest = &text[word.len()..];
    Some(word.to_owned())
}

pub(in crate::wrapper) fn read(text: &str) -> Result<Tree> {
    let mut out = Builder::rootless(Kind::Markup);
    let mut named = HashSet::default();
    let mut wanted = Vec::new();
    let mut above_is_complex = true;
    for (number, line) in unwrap_lines(text) {
        let mut add = || {
            let mut rest = line.as_str();
            let mut next = || word(&mut rest).context("expected a depth, a label and a type");
            let depth: usize = next()?.parse().context("the depth is not a number")?;
            let label = next()?;
            let mut kind = next()?;
            let name = kind.strip_prefix('&').map(str::to_owned);
            if name.is_some() {
                kind = next()?;
            }
            let deepest = (out.depth() + usize::from(above_is_complex)).min(MAX_DEPTH);
            let is_first = out.size() == 0;
            let has_place = if is_first { depth == 1 } else { (2..=deepest).contains(&depth) };
            ensure!(has_place, "an object at depth {depth} has no parent here");
            for _ in depth..=out.depth() {
                out.close();
            }
            let value = value(&kind, rest.trim())?;
            if let Value::Ref(_) = value {
                wanted.push((number, rest.trim().trim_start_matches('&').to_owned()));
            }
            above_is_complex = value.is_complex();
            let node = out.open(&label, &value, Flags::ANCHOR.only_if(name.is_some()));
            if let Some(name) = name {
                out.set_key(node, stable_hash(&name));
                ensure!(named.insert(name), "this name is taken");
            }
            Ok(())
        };
        add().with_context(|| format!("line {number} of the OEM load file"))?;
    }
    if let Some((number, name)) = wanted.iter().find(|(_, name)| !named.contains(name)) {
        bail!("line {number} of the OEM load file refers to `&{name}`, which no object is named");
    }
    ensure!(out.size() > 0, "the OEM load file has no objects");
    Ok(out.finish())
}

fn value(kind: &str, text: &str) -> Result<Value<'static>> {
    let value = match kind {
        "complex" => Some(Value::Object),
        "list" => Some(Value::List),
        "empty" => Some(Value::NoItems),
        "null" => Some(Value::Null),
        "string" => Some(Value::text(serde_json::from_str::<String>(text).unwrap_or_else(|_| text.to_owned()))),
        "integer" | "int" | "real" => Value::parse_number(text),
        "boolean" => text.parse().ok().map(Value::Bool),
        "time" => Time::parse(text, chrono_tz::UTC).map(Value::Time),
        "ref" => Some(Value::Ref(stable_hash(text.trim_start_matches('&')))),
        _ => bail!("`{kind}` is not a type; use complex, string, integer, real, boolean, time, null or ref"),
    };
    value.ok_or_else(|| anyhow!("`{text}` is not of type {kind}"))
}

pub(crate) fn write(tree: &Tree) -> String {
    let anchors = (0..tree.size()).filter(|&node| tree.flags(node).has(Flags::ANCHOR));
    let names: HashMap<u64, usize> = anchors.map(|node| (tree.key(node), node)).collect();
    let mut out = String::new();
    for node in 0..tree.size() {
        let depth = tree.ancestors(node).count();
        let label = tree.label(node);
        let value = tree.value(node);
        let label = if label.is_empty() || label.contains(|c: char| c.is_whitespace() || c == '"') {
            Json::from(label).to_string()
        } else {
            label.to_owned()
        };
        let name = if tree.flags(node).has(Flags::ANCHOR) { format!(" &n{node}") } else { String::new() };
        let typed = match &value {
            Value::Object => "complex".to_owned(),
            Value::List => "list".to_owned(),
            Value::NoItems => "empty".to_owned(),
            Value::Null => "null".to_owned(),
            Value::Text(text) if text.trim() != text || text.starts_with('"') || text.contains(char::is_control) => {
                format!("string {}", value.json())
            }
            Value::Text(text) => format!("string {text}"),
            Value::Int(_) | Value::Digits(_) => format!("integer {value}"),
            Value::Real(_) => format!("real {value}"),
            Value::Bool(_) => format!("boolean {value}"),
            Value::Time(_) => format!("time {value}"),
            Value::Ref(key) => format!("ref &n{}", names.get(key).copied().unwrap_or(0)),
        };
        let _ = writeln!(out, "{} {:indent$}{label}{name} {typed}", depth + 1, "", indent = 2 * depth);
    }
    out
}
