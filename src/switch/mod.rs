//! Turns other tools' watches into subscriptions, and says what could not be carried over.

pub(crate) mod changedetection;
pub(crate) mod lists;
mod targets;
pub(crate) mod urlwatch;

use std::path::Path;

use serde::Serialize;
use serde_json::Value as Json;
use toml::{Table, Value};

use crate::config::{Catalog, Trust};
use crate::oem::HashSet;
use crate::oem::text::{hex, printable, tidy};

const NAME_LENGTH: usize = 50;
/// Starts the first line of an imported file, by which a later import knows the watch however it has been edited.
const ORIGIN_MARK: &str = "# Imported watch ";
/// Without one of these a subscription would watch nothing, or something else.
const ESSENTIAL: [&str; 3] = ["url", "file", "command"];

/// A subscription being put together.
#[derive(Default)]
pub(crate) struct Draft {
    pub keys: Table,
    /// What was left behind.
    pub notes: Vec<String>,
    /// Addresses to send email to, if the config has a mail server.
    pub emails: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Action {
    Created,
    Kept,
    Skipped,
}

#[derive(Serialize)]
pub(crate) struct Plan {
    pub name: String,
    pub action: Action,
    #[serde(rename = "not_carried_over")]
    pub notes: Vec<String>,
    #[serde(skip)]
    pub text: String,
}

impl Draft {
    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.keys.insert(key.to_owned(), value.into());
    }

    fn push(&mut self, key: &str, value: impl Into<Value>) {
        if let Value::Array(list) = self.keys.entry(key).or_insert(Value::Array(Vec::new())) {
            list.push(value.into());
        }
    }

    fn set_in(&mut self, table: &str, key: &str, value: impl Into<Value>) {
        if let Value::Table(table) = self.keys.entry(table).or_insert(Table::new().into()) {
            table.insert(key.to_owned(), value.into());
        }
    }

    fn add_tags(&mut self, list: &str, separators: &[char]) {
        for tag in list.split(separators).map(str::trim).filter(|tag| !tag.is_empty()) {
            self.push("tags", tag);
        }
    }

    fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Other tools drop the whole line that matches.
    fn ignore_lines(&mut self, pattern: &str) {
        let rule = format!("pattern:(?m)^.*(?:{pattern}).*$");
        if crate::wrapper::Ignore::default().add(&rule).is_ok() {
            self.push("ignore", rule)
        } else {
            self.note(format!("the pattern `{pattern}`, which qss cannot read"))
        }
    }

    fn ignore_selector(&mut self, selector: &str) {
        if crate::wrapper::Ignore::default().add(selector).is_ok() {
            self.push("ignore", selector)
        } else {
            self.note(format!("the selector to ignore `{selector}`, which qss cannot read"))
        }
    }

    fn set_address(&mut self, address: &str) {
        if let Ok(url) = url::Url::parse(address)
            && url.scheme() == "file"
            && let Ok(path) = url.to_file_path()
        {
            self.set("file", path.to_string_lossy().as_ref());
        } else {
            self.set("url", address.trim());
        }
    }

    pub fn text(&self) -> String {
        self.keys.to_string()
    }
}

/// A name for a file and a URL: lower-case words joined by hyphens.
pub(crate) fn name_for(text: &str) -> String {
    let masked = crate::source::Secret::new(text, false).masked_url();
    let plain = match masked.split_once("://") {
        Some((_, address)) => address.trim_start_matches("www.").split(['?', '#']).next().unwrap_or_default(),
        None if Path::new(text).is_file() => Path::new(text).file_stem().and_then(|stem| stem.to_str()).unwrap_or(text),
        None => text,
    };
    let words: Vec<String> = plain
        .trim_end_matches(".html")
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect();
    let name: String = words.join("-").chars().take(NAME_LENGTH).collect();
    let name = name.trim_end_matches('-');
    if name.is_empty() { "watch".to_owned() } else { name.to_owned() }
}

/// `stem`, `stem-2`, `stem-3` and so on.
pub(crate) fn candidates(stem: &str) -> impl Iterator<Item = String> + '_ {
    (1..).map(move |number| if number == 1 { stem.to_owned() } else { format!("{stem}-{number}") })
}

/// Drops each key that qss would refuse, with a note. False if the subscription cannot do without one of them.
fn make_valid(draft: &mut Draft, catalog: &Catalog) -> bool {
    let fault = |keys: &Table| {
        catalog
            .parse("imported", "imported", &keys.to_string(), &Trust::Operator)
            .err()
            .map(|faults| faults[0].message.clone())
    };
    let to = std::mem::take(&mut draft.emails);
    if !to.is_empty() {
        if catalog.config.smtp.is_some() {
            draft.add_channel("email", [("to", to.into())]);
        } else {
            let to = to.join(", ");
            draft.note(format!("email to {to}, because config.toml has no [smtp]; add that before importing"));
        }
    }
    if fault(&draft.keys).is_none() {
        return true;
    }
    let (essential, optional): (Table, Table) =
        std::mem::take(&mut draft.keys).into_iter().partition(|(key, _)| ESSENTIAL.contains(&key.as_str()));
    draft.keys = essential;
    if let Some(why) = fault(&draft.keys) {
        draft.note(format!("the whole watch: {why}"));
        return false;
    }
    for (key, value) in optional {
        draft.keys.insert(key.clone(), value);
        if let Some(why) = fault(&draft.keys) {
            // Any other value may be a secret.
            let may_be_shown = matches!(key.as_str(), "select" | "poll" | "encoding");
            match draft.keys.remove(&key) {
                Some(value) if may_be_shown => draft.note(format!("`{key}` = {value}: {why}")),
                _ => draft.note(format!("`{key}`: {why}")),
            }
        }
    }
    true
}

/// The name and first line of each file in `folder`.
fn first_lines(folder: &Path) -> Vec<(String, String)> {
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let first_line = |path: std::path::PathBuf| {
        let name = path.file_stem()?.to_str()?.to_owned();
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        Some((name, text.lines().next().unwrap_or_default().to_owned()))
    };
    files.filter_map(first_line).collect()
}

/// What to do with each draft. Nothing that exists is touched.
pub(crate) fn plan(drafts: Vec<Draft>, catalog: &Catalog) -> Vec<Plan> {
    let mut existing = first_lines(&catalog.config.folder.join("subscriptions"));
    let mut taken: HashSet<String> = existing.iter().map(|(name, _)| name.to_lowercase()).collect();
    let mut plans = Vec::new();
    for mut draft in drafts {
        let word = |key: &str| {
            draft.keys.get(key).map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
        };
        let stem = name_for(&["title"].iter().chain(&ESSENTIAL).find_map(|key| word(key)).unwrap_or_default());
        let identity: String =
            ESSENTIAL.iter().chain(&["select", "title", "body"]).filter_map(|key| word(key)).collect();
        let mark = format!("{ORIGIN_MARK}{}", hex(&crate::oem::stable_hash(identity).to_be_bytes()));
        let is_valid = make_valid(&mut draft, catalog);
        let (name, action) = match existing.iter().find(|(_, first_line)| *first_line == mark) {
            Some((name, _)) => (name.clone(), Action::Kept),
            None if !is_valid => (stem, Action::Skipped),
            None => (candidates(&stem).find(|name| !taken.contains(name)).unwrap_or_default(), Action::Created),
        };
        if action == Action::Created {
            taken.insert(name.clone());
            existing.push((name.clone(), mark.clone()));
        }
        let remarks: String =
            draft.notes.iter().map(|note| format!("# Not carried over: {}\n", printable(&tidy(note)))).collect();
        plans.push(Plan { name, action, text: format!("{mark}\n{remarks}{}", draft.text()), notes: draft.notes });
    }
    plans
}

/// Text, or a number as text; `None` for what is empty.
fn text_of(json: &Json) -> Option<String> {
    match json {
        Json::String(text) if !text.trim().is_empty() => Some(text.clone()),
        Json::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// Each of a list, or the one value.
fn members(json: &Json) -> &[Json] {
    match json {
        Json::Array(members) => members,
        Json::Null => &[],
        one => std::slice::from_ref(one),
    }
}

fn texts_of(json: &Json) -> impl Iterator<Item = String> + '_ {
    members(json).iter().filter_map(text_of)
}

fn pairs_of(json: &Json) -> impl Iterator<Item = (&String, String)> {
    json.as_object().into_iter().flatten().filter_map(|(name, value)| Some((name, text_of(value)?)))
}

/// Whether a setting has been given any value worth mentioning.
fn is_set(json: &Json) -> bool {
    match json {
        Json::Null => false,
        Json::Bool(truth) => *truth,
        Json::Number(_) => true,
        Json::String(text) => !text.is_empty(),
        Json::Array(members) => !members.is_empty(),
        Json::Object(fields) => !fields.is_empty(),
    }
}
