//! Jobs files of urlwatch and webchanges, and the config file beside them.

mod chain;
mod filter;
mod job;
mod reporters;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::files::File;
use super::values::members;
use super::{Files, Import, Tool};

pub(super) const CONFIG_FILES: [&str; 2] = ["urlwatch.yaml", "config.yaml"];
const SOURCE_KEYS: [&str; 3] = ["url", "navigate", "command"];
/// Words that urlwatch would refuse.
const SIGNS_OF_WEBCHANGES: [&str; 7] =
    ["filters:", "_lines_containing", "additions_only", "deletions_only", "use_browser", "differ", "_note:"];
const REMARKS: [&str; 5] = [
    "qss compares what a page shows, and not its markup; `lines = \"source\"` compares that. Unless a job selects a \
     part, it is silent about menus, footers, counters and time stamps; `report_furniture` and `report_minor` bring \
     them back. It is always silent about spacing and order.",
    "A jobs file has no schedule. A watch with no `poll` is polled every hour.",
    "A job that fails is reported once, and again when it works. A new job is not announced.",
    "Messages have qss's own wording and layout; of a reporter, only where it sends is carried over.",
    "Old snapshots are not imported: the first poll is what later ones are compared with.",
];

fn documents(file: &File) -> Result<Vec<Json>> {
    let read = |document| {
        let mut yaml = serde_norway::Value::deserialize(document)?;
        yaml.apply_merge()?;
        anyhow::Ok(serde_json::to_value(yaml)?)
    };
    let documents: Result<Vec<Json>> = serde_norway::Deserializer::from_str(&file.text()).map(read).collect();
    documents.with_context(|| format!("{} is not valid YAML", file.name))
}

/// Which of the two tools wrote the files, if either did.
pub(super) fn author(files: &Files) -> Option<Tool> {
    let names_a_source = |line: &str| {
        let key = line.trim_start_matches(['-', ' ']).split_once(": ").map(|(key, _)| key);
        key.is_some_and(|key| SOURCE_KEYS.contains(&key))
    };
    if !files.texts().any(|text| text.lines().any(names_a_source)) {
        return None;
    }
    let has_its_name = files.iter().any(|file| file.base_name() == "jobs.yaml");
    let has_its_words = files.texts().any(|text| SIGNS_OF_WEBCHANGES.iter().any(|sign| text.contains(sign)));
    Some(if has_its_name || has_its_words { Tool::Webchanges } else { Tool::Urlwatch })
}

pub(super) fn read(files: &Files, tool: Tool) -> Result<Import> {
    let mut jobs = Vec::new();
    let mut configs = Vec::new();
    for file in files.iter() {
        let documents = documents(file)?;
        let entries: Vec<&Json> = documents.iter().flat_map(members).collect();
        if entries.iter().any(|entry| SOURCE_KEYS.iter().any(|key| entry.get(key).is_some())) {
            jobs.extend(entries.into_iter().cloned());
        } else {
            configs.extend(documents);
        }
    }
    ensure!(!jobs.is_empty(), "it has no jobs; give the jobs file, such as urls.yaml or jobs.yaml");
    let config = configs.first().unwrap_or(&Json::Null);
    let drafts = jobs.iter().map(|own| job::draft(&with_defaults(own, config, tool), config, tool)).collect();
    let mut remarks = Vec::from(REMARKS.map(str::to_owned));
    if config.is_null() {
        remarks.push(format!("Reporters and job defaults are in {}, which was not given.", CONFIG_FILES.join(" or ")));
    }
    if config["display"]["unchanged"] == true {
        remarks.push("qss sends nothing for a job that has not changed.".to_owned());
    }
    Ok(Import { drafts, remarks })
}

/// webchanges merges a job's tables with the defaults by key. In urlwatch a job's table replaces the default.
fn with_defaults(job: &Json, config: &Json, tool: Tool) -> Json {
    let kinds: &[&str] = if job.get("command").is_some() {
        &["command", "shell", "all"]
    } else if job.get("navigate").is_some() || job["use_browser"] == true {
        &["browser", "all"]
    } else {
        &["url", "all"]
    };
    let mut settings: Map<String, Json> = job.as_object().cloned().unwrap_or_default();
    for (key, default) in kinds.iter().filter_map(|kind| config["job_defaults"][kind].as_object()).flatten() {
        let is_spelled_otherwise = matches!(key.as_str(), "filter" | "filters")
            && (settings.contains_key("filter") || settings.contains_key("filters"));
        if is_spelled_otherwise {
            continue;
        }
        match (settings.entry(key).or_insert(Json::Null), default) {
            (own @ Json::Null, _) => *own = default.clone(),
            (Json::Object(own), Json::Object(defaults)) if tool == Tool::Webchanges => {
                for (name, value) in defaults {
                    let is_own =
                        own.keys().any(|other| other == name || (key == "headers" && other.eq_ignore_ascii_case(name)));
                    if !is_own {
                        own.insert(name.clone(), value.clone());
                    }
                }
            }
            _ => {}
        }
    }
    settings.into()
}
