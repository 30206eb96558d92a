//! Renders messages from templates. One that fails gives way to the next, and in the end to the built-in one.

use std::sync::LazyLock;

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, Value, context};
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::Message;
use super::message::one_line;
use crate::oem::text::hex;

pub(crate) const BUILT_IN: [(&str, &str); 3] = [
    ("subject.txt", include_str!("../../templates/subject.txt")),
    ("body.txt", include_str!("../../templates/body.txt")),
    ("email.html", include_str!("../../templates/email.html")),
];
/// The SHA-256 of each built-in template of an earlier release, which `qss init --all` copied for its user.
const RELEASED: [&str; 3] = [
    "53541ec33f4c6f629017dd9eab9e604af66c38dfa882f33e228c9a5ebd7d0579",
    "f8b7cc5ccd573af0ef75b5087d39768e781c4ab9753736e9eb6d0a26bd42dbc2",
    "03d507235b65bf920242390224d7bcae749ad962ff60ebecbb394044fc23f130",
];
/// Stops a template that loops without end.
const FUEL: u64 = 20_000_000;

static DEFAULTS: LazyLock<Environment> = LazyLock::new(|| {
    let mut environment = environment();
    environment.set_loader(|name| {
        Ok(BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, source)| (*source).to_owned()))
    });
    environment
});

pub(crate) fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    environment
        .set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build().expect("fixed settings"));
    environment.set_fuel(Some(FUEL));
    environment
}

/// The user's own templates, by their paths under `templates/`.
#[derive(Clone)]
pub(crate) struct Templates(Environment<'static>);

impl Default for Templates {
    fn default() -> Templates {
        Templates(environment())
    }
}

/// serde_json keeps numbers as text, which a template could not count with.
pub(crate) fn template_value(json: &Json) -> Value {
    match json {
        Json::Null => Value::from(()),
        Json::Bool(truth) => Value::from(*truth),
        Json::Number(number) => match number.as_i64() {
            Some(whole) => whole.into(),
            None if number.is_f64() => number.as_f64().into(),
            None => number.as_str().into(),
        },
        Json::String(text) => text.as_str().into(),
        Json::Array(members) => members.iter().map(template_value).collect::<Vec<_>>().into(),
        Json::Object(fields) => {
            Value::from_pairs(fields.iter().map(|(name, value)| (name.as_str(), template_value(value))))
        }
    }
}

fn variables(message: &Message, with_rows: bool) -> Value {
    let notice = &message.notices[0];
    let part = &message.parts[0];
    let rows = if with_rows { message.rows_json() } else { Vec::new() };
    context! {
        id => &message.id,
        subscription => &notice.subscription,
        title => &part.title,
        source => &notice.source,
        at => notice.at.to_string(),
        time => &part.time,
        kind => Value::from(Serde(notice.kind)),
        summary => &part.summary,
        message => part.message,
        link => message.link(),
        count => message.parts.iter().map(|part| part.count).sum::<usize>(),
        digest => message.is_digest,
        parts => Value::from(Serde(&message.parts)),
        rows => rows.iter().map(template_value).collect::<Vec<_>>(),
    }
}

impl Templates {
    /// A copy of a built-in template is no override.
    pub fn add(&mut self, name: &str, source: &str) -> Result<(), minijinja::Error> {
        let has_built_in_name = BUILT_IN.iter().any(|(known, _)| *known == name);
        let is_released = has_built_in_name && RELEASED.contains(&hex(&Sha256::digest(source)).as_str());
        if is_released || BUILT_IN.contains(&(name, source)) {
            Ok(())
        } else {
            self.0.add_template_owned(name.to_owned(), source.to_owned())
        }
    }

    pub fn has_set(&self, set: &str) -> bool {
        self.0.templates().any(|(name, _)| name.split_once('/').is_some_and(|(folder, _)| folder == set))
    }

    /// Renders each of the user's templates for `message`, and gives the errors.
    pub fn try_all(&self, message: &Message) -> Vec<minijinja::Error> {
        self.0.templates().filter_map(|(_, template)| template.render(variables(message, true)).err()).collect()
    }

    /// From the first of the user's templates for `file` that works.
    pub(super) fn custom(&self, file: &str, message: &Message) -> Option<String> {
        let names = message.templates.iter().map(|set| format!("{set}/{file}")).chain([file.to_owned()]);
        for template in names.filter_map(|name| self.0.get_template(&name).ok()) {
            match template.render(variables(message, true)) {
                Ok(rendered) => return Some(rendered),
                Err(error) => {
                    tracing::warn!("the template {} failed, so the default was used: {error}", template.name())
                }
            }
        }
        None
    }

    /// Renders a template that is written in a channel's settings; its values come out as JSON.
    pub(crate) fn inline_json(source: &str, message: &Message) -> Result<String, minijinja::Error> {
        DEFAULTS.render_named_str("body.json", source, variables(message, true))
    }

    pub(crate) fn render(&self, file: &str, message: &Message) -> String {
        self.custom(file, message).unwrap_or_else(|| {
            let rendered = DEFAULTS.get_template(file).and_then(|template| template.render(variables(message, false)));
            rendered.unwrap_or_else(|_| format!("{}: {}", message.parts[0].title, message.parts[0].summary))
        })
    }

    pub(crate) fn subject(&self, message: &Message) -> String {
        one_line(&self.render("subject.txt", message), 150)
    }
}
