//! Decides what becomes of each draft: its name, the keys that qss takes, and whether it is there already.

use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use toml::{Table, Value};

use super::{Draft, name_for};
use crate::config::{Catalog, Subscription};
use crate::oem::text::{hex, printable, tidy};
use crate::oem::{HashMap, HashSet, stable_hash};
use crate::source::{Origin, Secret};

/// Starts the first line of an imported file, by which a later import knows the watch however it has been edited.
const ORIGIN_MARK: &str = "# Imported watch ";
/// Without one of these a subscription would watch nothing, or something else.
const ESSENTIAL: [&str; 3] = ["url", "file", "command"];

#[derive(Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "ImportAction")]
pub(crate) enum Action {
    Created,
    Kept,
    Skipped,
}

/// What becomes of one watch.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "ImportedWatch")]
pub(crate) struct Plan {
    pub name: String,
    /// With no secrets.
    pub source: String,
    pub action: Action,
    #[serde(rename = "not_carried_over")]
    pub notes: Vec<String>,
    #[serde(skip)]
    pub text: String,
}

/// Where the subscriptions are to be kept.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Files,
    /// An edit there loses comments, so the mark is a key.
    Database,
}

/// What is watched already.
#[derive(Default)]
pub(crate) struct Existing {
    /// In lower case, as some file systems compare them.
    taken: HashSet<String>,
    /// The importer's own, by the marks of earlier imports.
    imported: HashMap<String, String>,
    /// Those of them that watch all of an address, by that address.
    whole: HashMap<String, String>,
}

/// The mark in the text of a file that an import wrote.
pub(crate) fn mark_in(text: &str) -> Option<&str> {
    text.lines().next()?.strip_prefix(ORIGIN_MARK)
}

fn whole_address(subscription: &Subscription) -> Option<&str> {
    let [feed] = &subscription.feeds[..] else { return None };
    let Origin::Http(request) = &feed.origin else { return None };
    let is_narrowed = subscription.filter.is_some() || subscription.query.is_some() || subscription.gate.is_some();
    if is_narrowed || feed.wrapper.is_handpicked() { None } else { Some(request.url.written()) }
}

impl Existing {
    /// Every name is taken, but only what `is_own` can make an import needless.
    pub fn of(catalog: &Catalog, is_own: impl Fn(&Subscription) -> bool) -> Existing {
        let mut existing = Existing::default();
        existing.take_names(&catalog.broken);
        for subscription in &catalog.subscriptions {
            let name = &subscription.name;
            existing.taken.insert(name.to_lowercase());
            if !is_own(subscription) {
                continue;
            }
            if let Some(mark) = &subscription.imported {
                existing.imported.insert(mark.clone(), name.clone());
            }
            if let Some(address) = whole_address(subscription) {
                existing.whole.insert(address.to_owned(), name.clone());
            }
        }
        existing
    }

    pub fn take_names<'a>(&mut self, names: impl IntoIterator<Item = &'a String>) {
        self.taken.extend(names.into_iter().map(|name| name.to_lowercase()));
    }

    /// Counts what was imported into the files of `folder` as the importer's own.
    pub fn add_files(&mut self, folder: &Path) {
        for path in std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
            let file_name = path.file_name().unwrap_or_default().to_string_lossy();
            let Some(name) = file_name.strip_suffix(".toml") else { continue };
            self.taken.insert(name.to_lowercase());
            if let Some(mark) = mark_in(&std::fs::read_to_string(&path).unwrap_or_default()) {
                self.imported.insert(mark.to_owned(), name.to_owned());
            }
        }
    }
}

/// Why qss would refuse a subscription with this text, if it would.
type Fault<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Drops each key that qss would refuse, with a note. False if the subscription cannot do without one of them.
fn make_valid(draft: &mut Draft, fault: Fault) -> bool {
    if fault(&draft.text()).is_none() {
        return true;
    }
    let (essential, optional): (Table, Table) =
        std::mem::take(&mut draft.keys).into_iter().partition(|(key, _)| ESSENTIAL.contains(&key.as_str()));
    draft.keys = essential;
    if let Some(why) = fault(&draft.text()) {
        draft.notes = vec![format!("the whole watch: {why}")];
        return false;
    }
    let had_proxy = optional.contains_key("proxy");
    for (key, value) in optional {
        match value {
            Value::Table(entries) if matches!(key.as_str(), "channels" | "headers") => {
                add_valid_entries(draft, &key, entries, fault)
            }
            value => add_if_valid(draft, &key, value, fault),
        }
    }
    if had_proxy && !draft.has("proxy") {
        draft.set("paused", true);
        draft.note("polling: it is paused, so that the site is not asked without the proxy");
    }
    true
}

fn add_if_valid(draft: &mut Draft, key: &str, value: Value, fault: Fault) {
    draft.set(key, value);
    let Some(why) = fault(&draft.text()) else { return };
    // Any other value may be a secret.
    let may_be_shown = matches!(key, "select" | "poll" | "encoding" | "method" | "hold_until" | "hold_while");
    match draft.keys.remove(key) {
        Some(value) if may_be_shown => draft.note(format!("`{key}` = {value}: {why}")),
        _ => draft.note(format!("`{key}`: {why}")),
    }
}

fn add_valid_entries(draft: &mut Draft, key: &str, entries: Table, fault: Fault) {
    for (name, value) in entries {
        let valid = draft.keys.clone();
        draft.set_in(key, &name, value);
        if let Some(why) = fault(&draft.text()) {
            draft.keys = valid;
            draft.note(format!("`{name}` of its {key}: {why}"));
        }
    }
}

/// In a file `${NAME}` is read from the environment, which the other tool would not have sent.
fn pause_if_it_names_a_variable(draft: &mut Draft) {
    let sent = ["url", "headers", "cookies", "body", "auth", "steps", "channels"];
    let text: String = sent.iter().filter_map(|key| draft.keys.get(*key)).map(Value::to_string).collect();
    if let Some(name) = Secret::new(text, true).variables().next() {
        draft.set("paused", true);
        draft.note(format!("the text ${{{name}}}, for which qss would send a variable's value, so it is paused"));
    }
}

fn word(draft: &Draft, key: &str) -> Option<String> {
    draft.keys.get(key).map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

fn mark_of(text: &str) -> String {
    hex(&stable_hash(text).to_be_bytes())
}

/// What a watch is known by.
struct Marks {
    own: String,
    /// Of its source, part and title alone: the mark that it had if it was once the only watch with those.
    plain: String,
}

fn marks(drafts: &[Draft]) -> Vec<Marks> {
    let plain_mark = |draft: &Draft| {
        let keys = ESSENTIAL.iter().chain(&["select", "title", "body"]);
        mark_of(&keys.filter_map(|key| word(draft, key)).collect::<String>())
    };
    let mut variants: HashMap<String, HashSet<String>> = HashMap::default();
    for draft in drafts {
        variants.entry(plain_mark(draft)).or_default().insert(mark_of(&draft.text()));
    }
    let marks_of = |draft: &Draft| {
        let plain = plain_mark(draft);
        let own = match &draft.id {
            Some(id) => mark_of(id),
            None if variants[&plain].len() > 1 => mark_of(&draft.text()),
            None => plain.clone(),
        };
        Marks { own, plain }
    };
    drafts.iter().map(marks_of).collect()
}

fn stem_of(draft: &Draft) -> String {
    let file = word(draft, "file").and_then(|path| Some(Path::new(&path).file_stem()?.to_str()?.to_owned()));
    let text = word(draft, "title").or(file).or_else(|| ESSENTIAL.iter().find_map(|key| word(draft, key)));
    name_for(&text.unwrap_or_default())
}

/// Its address, if it says no more of what to watch.
fn bare_address(draft: &Draft) -> Option<String> {
    let is_bare = draft.keys.keys().all(|key| matches!(key.as_str(), "url" | "title" | "tags" | "poll" | "notify"));
    word(draft, "url").filter(|_| is_bare)
}

fn text_of(mut draft: Draft, mark: &str, place: Place) -> String {
    let remarks: String =
        draft.notes.iter().map(|note| format!("# Not carried over: {}\n", printable(&tidy(note)))).collect();
    if place == Place::Files {
        return format!("{ORIGIN_MARK}{mark}\n{remarks}{}", draft.text());
    }
    draft.set("imported", mark);
    remarks + &draft.text()
}

/// Hands out names. It remembers its last number for each stem, since thousands of addresses may share one.
struct Names {
    taken: HashSet<String>,
    numbers: HashMap<String, usize>,
}

impl Names {
    fn next(&mut self, stem: &str) -> String {
        let number = self.numbers.entry(stem.to_owned()).or_default();
        loop {
            *number += 1;
            let name = if *number == 1 { stem.to_owned() } else { format!("{stem}-{number}") };
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}

/// What to do with each draft. `given` adds what the importer chose for all. Nothing that exists is touched.
pub(crate) fn plan(
    drafts: Vec<Draft>,
    existing: Existing,
    place: Place,
    given: impl Fn(&mut Draft),
    fault: Fault,
) -> Vec<Plan> {
    let Existing { taken, mut imported, mut whole } = existing;
    let mut names = Names { taken, numbers: HashMap::default() };
    let marks = marks(&drafts);
    let mut plans = Vec::new();
    for (mut draft, Marks { own, plain }) in drafts.into_iter().zip(marks) {
        let stem = stem_of(&draft);
        let address = bare_address(&draft);
        let source = match word(&draft, "url") {
            Some(url) => Secret::new(url, false).masked_url(),
            None => word(&draft, "file").unwrap_or_default(),
        };
        let twin = imported.get(&own).cloned().or_else(|| imported.remove(&plain));
        let twin = twin.or_else(|| whole.get(address.as_ref()?).cloned());
        given(&mut draft);
        if place == Place::Files {
            pause_if_it_names_a_variable(&mut draft);
        }
        let (name, action) = match twin {
            Some(name) => (name, Action::Kept),
            None if make_valid(&mut draft, fault) => (names.next(&stem), Action::Created),
            None => (stem, Action::Skipped),
        };
        if action != Action::Skipped {
            imported.insert(own.clone(), name.clone());
            whole.extend(address.map(|address| (address, name.clone())));
        }
        plans.push(Plan { name, source, action, notes: draft.notes.clone(), text: text_of(draft, &own, place) });
    }
    plans
}
