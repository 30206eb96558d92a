//! The data folder, and what each watch inherits from it.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use regex::Regex;
use serde_json::Value as Json;

use crate::switch::Files;
use crate::switch::files::File;
use crate::switch::values::{text_of, texts_of};

/// The first that is there counts.
pub(super) const MAIN_FILES: [&str; 2] = ["changedetection.json", "url-watches.json"];

pub(super) struct Folder<'a> {
    /// By their paths from the main file's folder.
    files: BTreeMap<&'a str, &'a File>,
    settings: Json,
    /// In the order in which they were made, with their ids.
    watches: Vec<(String, Json)>,
    tags: Vec<Tag>,
}

struct Tag {
    id: String,
    settings: Json,
    /// It applies to every watch whose address matches.
    addresses: Option<Regex>,
}

/// A watch, with the settings that it inherits.
pub(super) struct Watch<'a> {
    pub id: &'a str,
    pub own: &'a Json,
    pub tags: Vec<&'a Json>,
    pub folder: &'a Folder<'a>,
}

fn json_of(file: &File) -> Result<Json> {
    serde_json::from_str(&file.text()).with_context(|| format!("{} is not valid JSON", file.name))
}

/// A shell's pattern for the whole address, or else text that it contains; in any case.
fn address_pattern(pattern: &str) -> Option<Regex> {
    if !pattern.contains(['*', '?', '[']) {
        return Regex::new(&format!("(?i){}", regex::escape(pattern))).ok();
    }
    let mut source = String::from("(?is)^");
    let mut rest = pattern;
    while let Some(first) = rest.chars().next() {
        rest = &rest[first.len_utf8()..];
        match (first, rest.split_once(']')) {
            ('*', _) => source.push_str(".*"),
            ('?', _) => source.push('.'),
            ('[', Some((set, after))) if !set.is_empty() => {
                let (negation, set) = set.strip_prefix('!').map_or(("", set), |set| ("^", set));
                source.push_str(&format!("[{negation}{}]", regex::escape(set).replace(r"\-", "-")));
                rest = after;
            }
            _ => source.push_str(&regex::escape(&first.to_string())),
        }
    }
    Regex::new(&(source + "$")).ok()
}

impl<'a> Folder<'a> {
    pub fn read(given: &'a Files) -> Result<Folder<'a>> {
        let named = MAIN_FILES.iter().find_map(|name| given.iter().find(|file| file.base_name() == *name));
        let main_file = named.or_else(|| given.iter().find(|file| !file.name.contains('/')));
        let root = main_file.map_or("", |file| &file.name[..file.name.len() - file.base_name().len()]);
        let files = given.iter().filter_map(|file| Some((file.name.strip_prefix(root)?, file))).collect();
        let main = main_file.map(json_of).transpose()?.unwrap_or_default();
        let mut folder = Folder { files, settings: main["settings"].clone(), watches: Vec::new(), tags: Vec::new() };
        folder.watches = folder.gather("/watch.json", &main["watching"])?;
        folder.watches.sort_by_key(|(_, watch)| watch["date_created"].as_i64());
        for (id, settings) in folder.gather("/tag.json", &main["settings"]["application"]["tags"])? {
            let addresses = text_of(&settings["url_match_pattern"]).and_then(|pattern| address_pattern(pattern.trim()));
            folder.tags.push(Tag { id, settings, addresses });
        }
        Ok(folder)
    }

    /// Those in the main file, and those in files of their own, which are newer.
    fn gather(&self, ending: &str, inline: &Json) -> Result<Vec<(String, Json)>> {
        let mut found = inline.as_object().cloned().unwrap_or_default();
        for (name, file) in &self.files {
            if let Some(id) = name.strip_suffix(ending) {
                found.insert(id.to_owned(), json_of(file)?);
            }
        }
        Ok(found.into_iter().collect())
    }

    pub fn watches(&self) -> impl Iterator<Item = Watch<'_>> {
        self.watches.iter().map(|(id, own)| {
            let ids: Vec<String> = texts_of(&own["tags"]).collect();
            let address = own["url"].as_str().unwrap_or_default();
            let (given, others): (Vec<&Tag>, Vec<&Tag>) = self.tags.iter().partition(|tag| ids.contains(&tag.id));
            let matches = |tag: &&Tag| tag.addresses.as_ref().is_some_and(|pattern| pattern.is_match(address));
            let tags = given.into_iter().chain(others.into_iter().filter(matches)).map(|tag| &tag.settings).collect();
            Watch { id, own, tags, folder: self }
        })
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.files.get(name).map(|file| file.text().into_owned())
    }

    pub fn json(&self, name: &str) -> Json {
        self.files.get(name).and_then(|file| json_of(file).ok()).unwrap_or_default()
    }

    pub fn application(&self) -> &Json {
        &self.settings["application"]
    }

    pub fn requests(&self) -> &Json {
        &self.settings["requests"]
    }

    pub fn headers(&self) -> &Json {
        &self.settings["headers"]
    }
}

impl Watch<'_> {
    pub fn address(&self) -> &str {
        self.own["url"].as_str().unwrap_or_default().trim()
    }

    pub fn application(&self) -> &Json {
        self.folder.application()
    }

    /// The watch and then its tags.
    pub fn layers(&self) -> impl Iterator<Item = &Json> {
        [self.own].into_iter().chain(self.tags.iter().copied())
    }

    /// Those of all layers and of the setting `global_…`, each once.
    pub fn texts(&self, key: &str) -> Vec<String> {
        let lists = self.layers().map(|layer| &layer[key]).chain([&self.application()[format!("global_{key}")]]);
        let mut texts = Vec::new();
        for text in lists.flat_map(texts_of) {
            if !texts.contains(&text) {
                texts.push(text);
            }
        }
        texts
    }

    pub fn uses_default_schedule(&self) -> bool {
        self.own["time_between_check_use_default"] == true
    }

    /// Whether its last answer was something other than a page.
    pub fn is_data(&self) -> bool {
        let kind = text_of(&self.own["content-type"]).or_else(|| text_of(&self.own["content_type"]));
        kind.is_some_and(|kind| !kind.contains("html"))
    }
}
