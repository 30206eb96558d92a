//! A file in wrappers/: how to read a source, perhaps where it is, and queries that suit it.

use std::path::Path;
use std::sync::Arc;

use super::filter::sample_query;
use super::reading;
use super::request::{ACCESS_KEYS, SourceKeys};
use super::table::{Key, Table};
use crate::wrapper::Wrapper;

/// A file of the same name in wrappers/ takes the place of one of these.
pub(crate) const BUILT_IN: [(&str, &str); 5] = [
    ("feed", include_str!("../../wrappers/feed.toml")),
    ("github-releases", include_str!("../../wrappers/github-releases.toml")),
    ("product", include_str!("../../wrappers/product.toml")),
    ("sitemap", include_str!("../../wrappers/sitemap.toml")),
    ("status-page", include_str!("../../wrappers/status-page.toml")),
];

#[derive(Clone, serde::Serialize)]
pub(crate) struct Param {
    pub name: String,
    pub default: Option<String>,
    pub description: String,
}

/// A query with `$placeholders`.
#[derive(Clone, serde::Serialize)]
pub(crate) struct QueryTemplate {
    pub name: String,
    pub description: String,
    pub query: String,
}

#[derive(Clone, Default)]
pub(crate) struct WrapperFile {
    pub description: String,
    pub wrapper: Arc<Wrapper>,
    pub params: Vec<Param>,
    pub queries: Vec<QueryTemplate>,
    pub filters: Vec<QueryTemplate>,
    pub(super) source: SourceKeys,
    /// Fingerprints of what decides the tree, and of what decides only how the source is asked.
    pub(super) reading: String,
    pub(super) access: String,
}

impl WrapperFile {
    pub fn has_source(&self) -> bool {
        self.source.clone().into_origin().is_some()
    }
}

fn description(table: &Table) -> String {
    table.text(Key::new("description", "What this is for")).unwrap_or_default().to_owned()
}

fn template(templates: &Table, key: Key) -> Option<QueryTemplate> {
    let short = || {
        let query = sample_query(templates, key)?;
        Some(QueryTemplate { name: key.name.to_owned(), description: String::new(), query })
    };
    templates.either(key, short, |long| {
        long.need("query", "\"select …\"");
        let description = description(long);
        let query = sample_query(long, Key::new("query", "A Chorel query, with `$placeholders`"))?;
        Some(QueryTemplate { name: key.name.to_owned(), description, query })
    })
}

fn param(params: &Table, key: Key) -> Option<Param> {
    let short = || Some(Param { name: key.name.to_owned(), default: params.scalar(key), description: String::new() });
    params.either(key, short, |long| {
        let default = long.scalar(Key::new("default", "The value, if a subscription gives none"));
        Some(Param { name: key.name.to_owned(), default, description: description(long) })
    })
}

pub(super) fn ask(table: &Table, folder: &Path) -> WrapperFile {
    WrapperFile {
        params: table.map(Key::new("params", "The `{name}` parameters, with their defaults and descriptions"), param),
        description: description(table),
        wrapper: Arc::new(reading::ask(table, Wrapper::default())),
        queries: table.map(Key::new("queries", "Named polling queries, with `$placeholders`"), template),
        filters: table.map(Key::new("filters", "Named filters, with `$placeholders`"), template),
        source: SourceKeys::default().ask(table, folder),
        reading: table.fingerprint(|key| {
            !ACCESS_KEYS.contains(&key) && !["description", "queries", "filters", "params"].contains(&key)
        }),
        access: table.fingerprint(|key| ACCESS_KEYS.contains(&key)),
    }
}
