//! Fills in the compiled-in templates.

use std::sync::LazyLock;

use anyhow::Result;
use axum::http::StatusCode;
use chrono_tz::Tz;
use minijinja::{Environment, State, Value};
use regex::Regex;
use serde::Serialize;

use super::problem::{Answer, Problem};
use super::reply::{Html, Text};
use crate::config::saved::short_name;
use crate::notify::templates::{environment, template_value};
use crate::oem::Time;
use crate::oem::text::escape_html;
use crate::oem::time::describe_duration;

pub(crate) const STYLE: &str = include_str!("../assets/app.css");
const JUST_NOW_MILLIS: i64 = 2000;

macro_rules! templates {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../templates/", $name)))),*] };
}

const SOURCES: &[(&str, &str)] = templates![
    "account.html",
    "add.html",
    "base.html",
    "changes.html",
    "channels.html",
    "deliveries.html",
    "diff.html",
    "editor.html",
    "fixes.html",
    "history.html",
    "import.html",
    "inbox.html",
    "login.html",
    "overview.html",
    "parts.html",
    "problem.html",
    "query.html",
    "results.html",
    "settings.html",
    "subscription.html",
    "users.html"
];

static TEMPLATES: LazyLock<Environment> = LazyLock::new(|| {
    let mut templates = environment();
    templates.set_fuel(None);
    templates.set_loader(|name| Ok(source(name)));
    templates.add_filter("local", local);
    templates.add_filter("ago", ago);
    templates.add_filter("prose", |message: &str| Value::from_safe_string(prose(message)));
    templates.add_filter("channel", |name: &str| short_name(name).to_owned());
    templates
});

fn source(name: &str) -> Option<String> {
    let (_, source) = SOURCES.iter().find(|(known, _)| *known == name)?;
    Some((*source).to_owned())
}

/// A message of qss's as HTML, with what it has in backticks as code.
fn prose(message: &str) -> String {
    static QUOTED: LazyLock<Regex> = LazyLock::new(|| Regex::new("`([^`\n]+)`").expect("a fixed pattern"));
    QUOTED.replace_all(&escape_html(message).to_string(), "<code>$1</code>").into_owned()
}

/// A time in the page's `zone`.
fn local(state: &State, at: &str) -> String {
    let zone = state.lookup("zone").and_then(|zone| zone.as_str()?.parse().ok()).unwrap_or(Tz::UTC);
    match Time::parse(at, zone).and_then(|at| at.in_zone(zone)) {
        Some(at) => at.format("%Y-%m-%d %H:%M").to_string(),
        None => String::new(),
    }
}

/// How far a time is from the page's `now`.
fn ago(state: &State, at: &str) -> String {
    let now = Time(state.lookup("now").and_then(|now| now.as_i64()).unwrap_or(0));
    let at = Time::parse(at, Tz::UTC).unwrap_or(Time(0));
    let ahead = at.millis() - now.millis();
    if ahead < -JUST_NOW_MILLIS {
        format!("{} ago", describe_duration(now.since(at)))
    } else if ahead < JUST_NOW_MILLIS {
        "just now".to_owned()
    } else {
        format!("in {}", describe_duration(at.since(now)))
    }
}

pub(crate) fn to_string(template: &str, data: &impl Serialize, zone: Tz) -> Result<String> {
    let data = template_value(&serde_json::to_value(data)?);
    Ok(TEMPLATES.get_template(template)?.render(minijinja::context! { zone => zone.name(), ..data })?)
}

pub(crate) fn html(template: &str, data: &impl Serialize, zone: Tz) -> Answer<Text<Html>> {
    match to_string(template, data, zone) {
        Ok(html) => Ok(Text::new(html)),
        Err(error) => {
            Err(Problem::new(StatusCode::INTERNAL_SERVER_ERROR, format!("the page cannot be shown: {error:#}")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backticks_make_code_and_text_stays_text() {
        assert_eq!(
            prose("<b> has no `a > <i>`, nor `$1`"),
            "&lt;b&gt; has no <code>a &gt; &lt;i&gt;</code>, nor <code>$1</code>"
        );
        assert_eq!(prose("one ` alone\nand ` another"), "one ` alone\nand ` another");
    }
}
