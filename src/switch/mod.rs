//! Turns other tools' watches into subscriptions, and says what could not be carried over.

mod changedetection;
mod draft;
mod files;
mod lists;
mod plan;
mod targets;
mod urlwatch;
mod values;

use std::path::Path;

use anyhow::Result;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use self::draft::Draft;
pub(crate) use self::files::Files;
pub(crate) use self::plan::{Action, Existing, Place, Plan, mark_in, plan};

const NAME_LENGTH: usize = 50;

/// What wrote the files that are imported.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tool {
    Changedetection,
    Urlwatch,
    Webchanges,
    Opml,
    Urls,
}

/// What another tool's files hold.
pub(crate) struct Import {
    pub drafts: Vec<Draft>,
    /// What differs for all of them.
    pub remarks: Vec<String>,
}

impl Tool {
    pub fn guess(files: &Files) -> Tool {
        if changedetection::is_among(files) {
            Tool::Changedetection
        } else if files.texts().any(|text| lists::is_opml(&text)) {
            Tool::Opml
        } else {
            urlwatch::author(files).unwrap_or(Tool::Urls)
        }
    }

    /// What is at `path`, with what the tool keeps beside it.
    pub fn files_at(self, path: &Path) -> Result<Files> {
        match self {
            Tool::Changedetection if path.is_dir() => Files::of_data_folder(path),
            Tool::Urlwatch | Tool::Webchanges => Files::beside(path, &urlwatch::CONFIG_FILES),
            _ => Files::beside(path, &[]),
        }
    }

    pub fn read(self, files: Files) -> Result<Import> {
        match self {
            Tool::Changedetection => changedetection::read(&files.unpacked()?),
            Tool::Urlwatch | Tool::Webchanges => urlwatch::read(&files, self),
            Tool::Opml => lists::read_each(&files, lists::read_opml),
            Tool::Urls => lists::read_each(&files, lists::read_urls),
        }
    }
}

/// A name for a file and a URL: lower-case words joined by hyphens.
pub(crate) fn name_for(text: &str) -> String {
    let masked = crate::source::Secret::new(text, false).masked_url();
    let plain = match masked.split_once("://") {
        Some((_, address)) => address.trim_start_matches("www.").split(['?', '#']).next().unwrap_or_default(),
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
