//! JSON Schemas for the three kinds of file, made from the code that reads them.

use serde_json::{Value as Json, json};

use super::subscription::Context;
use super::table::{Question, Step, questions};
use super::{Config, Trust, subscription, wrapper};

pub(crate) const KINDS: [&str; 3] = ["config", "subscription", "wrapper"];

pub(crate) fn schema(kind: &str) -> Json {
    let mut schema = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": format!("qss {kind} file"),
        "type": "object",
    });
    for question in questions_of(kind) {
        add(&mut schema, question);
    }
    schema
}

fn questions_of(kind: &str) -> Vec<Question> {
    let config = Config::default();
    let context = Context { config: &config, wrappers: &|_| Err(String::new()), trust: &Trust::Operator };
    match kind {
        "config" => questions(|table| Config::ask(table, &config.folder)),
        "wrapper" => questions(|table| wrapper::ask(table, &config.folder)),
        _ => questions(|table| subscription::ask(table, "", &context)),
    }
}

fn add(schema: &mut Json, question: Question) {
    let mut node = schema;
    for step in &question.path {
        node = child(node, step);
    }
    let mut kinds = node["type"].as_array().cloned().unwrap_or_default();
    let kind = Json::from(question.kind);
    if !kinds.contains(&kind) {
        kinds.push(kind);
    }
    node["type"] = kinds.into();
    if !question.choices.is_empty() {
        node["enum"] = question.choices.into();
    }
}

/// The schema of what `step` leads to, which is made if it is not there yet.
fn child<'a>(node: &'a mut Json, step: &Step) -> &'a mut Json {
    match step {
        Step::AnyMember => &mut node["items"],
        Step::AnyKey => {
            let others = &mut node["additionalProperties"];
            // A named key has closed this table, and it takes others after all.
            if others.is_boolean() {
                *others = Json::Null;
            }
            others
        }
        Step::Key { name, description } => {
            if node["additionalProperties"].is_null() {
                node["additionalProperties"] = false.into();
            }
            let property = &mut node["properties"][name];
            property["description"] = (*description).into();
            property
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const MANUAL: [&str; 5] = [
        include_str!("../../docs/configuration.md"),
        include_str!("../../docs/sources.md"),
        include_str!("../../docs/wrappers.md"),
        include_str!("../../docs/channels.md"),
        include_str!("../../docs/recipes.md"),
    ];

    #[test]
    fn every_key_is_described_and_is_in_a_table_of_the_manual() {
        let rows = MANUAL.iter().flat_map(|page| page.lines()).filter(|line| line.starts_with('|'));
        let code = rows.flat_map(|row| row.split('`').skip(1).step_by(2));
        let named: BTreeSet<&str> = code.flat_map(|code| code.split(['.', ',', ' '])).collect();
        for question in KINDS.into_iter().flat_map(questions_of) {
            if let Some(Step::Key { name, description }) = question.path.last() {
                assert!(!description.is_empty(), "`{name}` has no description");
                assert!(named.contains(name.as_str()), "the manual does not name `{name}`");
            }
        }
    }
}
