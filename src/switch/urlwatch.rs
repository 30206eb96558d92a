//! Jobs files of urlwatch and webchanges, and the reporters in the config file beside them.

use std::path::Path;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::Value as Json;

use super::{Draft, is_set, members, pairs_of, text_of, texts_of};
use crate::wrapper::decode::decode_bytes;

/// Filters whose work qss does by itself.
const NEEDLESS_FILTERS: [&str; 17] = [
    "html2text",
    "strip",
    "striplines",
    "sort",
    "beautify",
    "format-json",
    "format-xml",
    "pretty-xml",
    "pdf2text",
    "pypdf",
    "sha1sum",
    "sha256sum",
    "hexdump",
    "csv2text",
    "absolute_links",
    "remove_repeated",
    "reverse",
];
const NEEDLESS_KEYS: [&str; 7] =
    ["kind", "index_number", "ignore_cached", "no_conditional_request", "is_markdown", "monospace", "contextlines"];

fn documents(path: &Path) -> Result<Vec<Json>> {
    let bytes = std::fs::read(path)?;
    let read = |document| {
        let mut yaml = serde_norway::Value::deserialize(document)?;
        yaml.apply_merge()?;
        Ok(serde_json::to_value(yaml)?)
    };
    serde_norway::Deserializer::from_str(&decode_bytes(&bytes)).map(read).collect()
}

pub(crate) fn read(path: &Path) -> Result<Vec<Draft>> {
    let beside = ["urlwatch.yaml", "config.yaml"].map(|name| path.with_file_name(name));
    let config = beside
        .iter()
        .filter(|other| *other != path)
        .find_map(|other| documents(other).ok()?.into_iter().next())
        .unwrap_or_default();
    let documents = documents(path)?;
    let jobs: Vec<&Json> = documents.iter().flat_map(members).collect();
    let is_job = |job: &&Json| ["url", "navigate", "command"].iter().any(|key| job.get(key).is_some());
    ensure!(jobs.iter().any(is_job), "it has no jobs; give the jobs file, such as urls.yaml or jobs.yaml");
    Ok(jobs.into_iter().map(|job| draft(job, &config)).collect())
}

fn draft(job: &Json, config: &Json) -> Draft {
    let kinds: &[&str] = if job.get("command").is_some() { &["all", "shell", "command"] } else { &["all", "url"] };
    let layers = kinds.iter().map(|kind| &config["job_defaults"][kind]).chain([job]);
    let settings: serde_json::Map<String, Json> =
        layers.filter_map(Json::as_object).flatten().map(|(key, value)| (key.clone(), value.clone())).collect();
    let mut draft = Draft::default();
    for (key, value) in &settings {
        // `enabled: false` says something, though it is not set.
        let says_something = is_set(value) || key == "enabled";
        if !says_something || key.starts_with('_') {
            continue;
        }
        let text = text_of(value).unwrap_or_default();
        match key.as_str() {
            "name" => draft.set("title", text),
            "url" => draft.set_address(&text),
            "navigate" => {
                draft.set_address(&text);
                draft.set("browser", true);
            }
            "use_browser" => draft.set("browser", true),
            // The shell joins the lines again, and so reads `${NAME}` itself.
            "command" => draft.set("command", vec!["sh", "-c", &text.replace("${", "$\\\n{")]),
            "tags" => draft.set("tags", texts_of(value).collect::<Vec<_>>()),
            "enabled" if *value == false => draft.set("paused", true),
            "method" | "encoding" => draft.set(key, text),
            "headers" | "cookies" => {
                for (name, value) in pairs_of(value) {
                    draft.set_in(key, name, value);
                }
            }
            "data" if settings.get("data_as_json") == Some(&true.into()) => draft.set("body", value.to_string()),
            "data" if value.is_object() => draft.set(
                "body",
                url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs_of(value)).finish(),
            ),
            "data" => draft.set("body", text),
            "http_proxy" | "https_proxy" | "proxy" => draft.set("proxy", text),
            "timeout" if text != "0" => draft.set("timeout", format!("{text}s")),
            "max_tries" => {
                if let Some(tries) = value.as_i64() {
                    draft.set("alert_after", tries);
                }
            }
            "wait_for" | "wait_for_selector" if value.is_string() => {
                draft.push("steps", toml::Table::from_iter([("wait".to_owned(), text.into())]))
            }
            "additions_only" => draft.set("when", "added"),
            "deletions_only" => draft.set("when", "removed"),
            "filter" | "filters" => add_filters(&mut draft, value),
            "enabled" | "data_as_json" => {}
            other if NEEDLESS_KEYS.contains(&other) => {}
            other => draft.note(format!("`{other}`")),
        }
    }
    add_reporters(&mut draft, &config["report"]);
    draft
}

/// The oldest form is one line: `element-by-id:main,html2text`.
fn filters_in_line(line: &str) -> Vec<Json> {
    let filter = |one: &str| match one.split_once(':') {
        Some((name, value)) => serde_json::json!({ name: value }),
        None => one.into(),
    };
    line.split(',').map(filter).collect()
}

fn add_filters(draft: &mut Draft, filters: &Json) {
    for filter in filters.as_str().map_or_else(|| members(filters).to_vec(), filters_in_line) {
        let (name, options) = match filter.as_object().and_then(|one| one.iter().next()) {
            Some((name, options)) => (name.as_str(), options),
            None => (filter.as_str().unwrap_or_default(), &Json::Null),
        };
        let option = |keys: &[&str]| text_of(options).or_else(|| keys.iter().find_map(|key| text_of(&options[key])));
        let value =
            option(&["selector", "path", "id", "class", "tag", "style", "re", "pattern", "query"]).unwrap_or_default();
        let selector = match name {
            "css" | "element-by-tag" => Some(value.clone()),
            "xpath" => Some(format!("xpath:{value}")),
            "element-by-id" => Some(format!("[id={}]", Json::from(&*value))),
            "element-by-class" => Some(format!("[class={}]", Json::from(&*value))),
            "element-by-style" => Some(format!("[style={}]", Json::from(&*value))),
            "jq" if value.starts_with('.') && !value.contains(['|', ' ', '(', '{', ',']) => {
                Some(format!("${}", value.trim_end_matches('.').replace("[]", "[*]").replace(".[", "[")))
            }
            _ => None,
        };
        match (name, selector) {
            (_, Some(selector)) if !draft.keys.contains_key("select") => {
                draft.set("select", selector);
                if let Some(exclude) = text_of(&options["exclude"]) {
                    let prefix = if name == "xpath" { "xpath:" } else { "" };
                    draft.ignore_selector(&format!("{prefix}{exclude}"));
                }
                for key in ["skip", "maxitems"] {
                    if is_set(&options[key]) {
                        draft.note(format!("`{key}` of the filter `{name}`"));
                    }
                }
            }
            ("delete_lines_containing", _) if options.get("re").is_none() => {
                draft.ignore_lines(&regex::escape(&option(&["text"]).unwrap_or_default()))
            }
            ("grepi" | "delete_lines_containing", _) => draft.ignore_lines(&value),
            ("re.sub", _) if !is_set(&options["repl"]) && regex::Regex::new(&value).is_ok() => {
                draft.push("ignore", format!("pattern:{value}"))
            }
            _ if NEEDLESS_FILTERS.contains(&name) => {}
            _ if value.is_empty() => draft.note(format!("the filter `{name}`")),
            _ => draft.note(format!("the filter `{name}` ({value})")),
        }
    }
}

fn add_reporters(draft: &mut Draft, reporters: &Json) {
    for (name, reporter) in
        reporters.as_object().into_iter().flatten().filter(|(_, reporter)| reporter["enabled"] == true)
    {
        let word = |key: &str| toml::Value::from(text_of(&reporter[key]).unwrap_or_default());
        match name.as_str() {
            "stdout" => {}
            "email" => {
                for to in texts_of(&reporter["to"]) {
                    draft.emails.extend(to.split(',').map(|one| one.trim().to_owned()));
                }
            }
            "slack" | "mattermost" | "discord" => draft.add_channel(name, [("url", word("webhook_url"))]),
            // webchanges posts Slack's shape to any address.
            "webhook" => {
                let url = word("webhook_url");
                let kind = if url.to_string().contains("slack.com") { "slack" } else { "mattermost" };
                draft.add_channel(kind, [("url", url)]);
            }
            "telegram" => {
                for chat in texts_of(&reporter["chat_id"]) {
                    draft.add_channel(name, [("token", word("bot_token")), ("chat_id", chat.into())]);
                }
            }
            "matrix" => draft.add_channel(
                name,
                [("url", word("homeserver")), ("token", word("access_token")), ("room", word("room_id"))],
            ),
            other => draft.note(format!("the reporter `{other}`")),
        }
    }
}
