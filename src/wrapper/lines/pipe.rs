//! The stages that a document's text goes through, in order, before its lines are compared.

use anyhow::{Result, ensure};
use regex::Regex;
use serde::{Deserialize, Serialize};

use crate::wrapper::support::markup::{entity, replace_entities, strip_tags};

/// A replacement can make a text grow at each stage.
const MAX_TEXT: usize = 64 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Action {
    Keep,
    Drop,
    /// Keeps what is below the first line that matches.
    After,
    /// Keeps what is above it.
    Before,
    /// Makes a line of each match, by this template.
    Extract(String),
    Replace(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Stage {
    Matching(Action, #[serde(with = "pattern")] Regex),
    StripTags,
}

impl Stage {
    pub(super) fn apply(&self, text: &str) -> Result<String> {
        let Stage::Matching(action, pattern) = self else {
            return Ok(replace_entities(&strip_tags(text, ""), entity).into_owned());
        };
        let lines = text.lines();
        let kept: Vec<&str> = match action {
            Action::Keep => lines.filter(|line| pattern.is_match(line)).collect(),
            Action::Drop => lines.filter(|line| !pattern.is_match(line)).collect(),
            Action::After => lines.skip_while(|line| !pattern.is_match(line)).skip(1).collect(),
            Action::Before => lines.take_while(|line| !pattern.is_match(line)).collect(),
            Action::Extract(template) => return rewrite(text, pattern, template, |_| "\n"),
            Action::Replace(template) => return rewrite(text, pattern, template, |between| between),
        };
        Ok(kept.join("\n"))
    }
}

/// Each match by `template`, and what `gap` makes of the text around the matches.
fn rewrite(text: &str, pattern: &Regex, template: &str, gap: fn(&str) -> &str) -> Result<String> {
    let mut out = String::new();
    let mut done = 0;
    for found in pattern.captures_iter(text) {
        let whole = found.get_match();
        let longest = template.len() + whole.len() * template.matches('$').count();
        ensure!(out.len() + longest <= MAX_TEXT, "`pipe` makes more than {} MB of text", MAX_TEXT >> 20);
        out.push_str(gap(&text[done..whole.start()]));
        found.expand(template, &mut out);
        done = whole.end();
    }
    out.push_str(gap(&text[done..]));
    Ok(out.trim_start_matches('\n').to_owned())
}

mod pattern {
    use regex::Regex;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(pattern: &Regex, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(pattern.as_str())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Regex, D::Error> {
        Regex::new(&String::deserialize(input)?).map_err(D::Error::custom)
    }
}
