//! A subscription being put together.

use toml::{Table, Value};

use crate::wrapper::Ignore;

#[derive(Default)]
pub(crate) struct Draft {
    pub keys: Table,
    /// What was left behind, or differs.
    pub notes: Vec<String>,
    /// What the other tool knows the watch by, if it has ids.
    pub id: Option<String>,
}

pub(super) fn table<const N: usize>(keys: [(&str, Value); N]) -> Table {
    keys.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

impl Draft {
    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.keys.insert(key.to_owned(), value.into());
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.keys.contains_key(key)
    }

    /// Adds to a list of texts what it does not have yet.
    pub(super) fn push(&mut self, key: &str, text: impl Into<String>) {
        let value = Value::from(text.into());
        if let Value::Array(list) = self.keys.entry(key).or_insert(Value::Array(Vec::new()))
            && !list.contains(&value)
        {
            list.push(value);
        }
    }

    pub(super) fn set_in(&mut self, table: &str, key: &str, value: impl Into<Value>) {
        if let Value::Table(table) = self.keys.entry(table).or_insert(Table::new().into()) {
            table.insert(key.to_owned(), value.into());
        }
    }

    /// In place of one of that name in any case.
    pub(super) fn set_header(&mut self, name: &str, value: &str) {
        if let Some(Value::Table(headers)) = self.keys.get_mut("headers") {
            headers.retain(|other, _| !other.eq_ignore_ascii_case(name));
        }
        self.set_in("headers", name, value);
    }

    /// For a source of data, which may answer a browser's `Accept` with a page.
    pub(super) fn accept_anything(&mut self) {
        let mut names = self.keys.get("headers").and_then(Value::as_table).into_iter().flat_map(Table::keys);
        if self.has("url") && !names.any(|name| name.eq_ignore_ascii_case("accept")) {
            self.set_header("Accept", "*/*");
        }
    }

    pub fn add_tags(&mut self, list: &str, separators: &[char]) {
        for tag in list.split(separators).map(str::trim).filter(|tag| !tag.is_empty()) {
            self.push("tags", tag);
        }
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn ignore(&mut self, rule: &str) {
        match Ignore::default().add(rule) {
            Ok(()) => self.push("ignore", rule),
            Err(why) => self.note(format!("the rule to ignore `{rule}`: {why}")),
        }
    }

    pub(super) fn set_address(&mut self, address: &str) {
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
