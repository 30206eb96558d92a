//! OPML, and lists of URLs as text, CSV or xlsx.

use anyhow::{Context, Result, ensure};

use super::files::File;
use super::{Draft, Files, Import};
use crate::source::Document;
use crate::wrapper::rows_of;

/// Each key, and the headings under which a list may have it.
const COLUMNS: [(&str, &[&str]); 5] = [
    ("url", &["url", "link", "address", "website"]),
    ("title", &["title", "name"]),
    ("tags", &["tags", "tag", "group", "category"]),
    ("select", &["select", "selector", "css", "xpath", "include_filters"]),
    ("poll", &["poll", "schedule", "every", "interval", "interval_minutes"]),
];

pub(super) fn read_each(files: &Files, read: fn(&File) -> Result<Vec<Draft>>) -> Result<Import> {
    let mut drafts = Vec::new();
    for file in files.iter() {
        drafts.extend(read(file)?);
    }
    Ok(Import { drafts, remarks: Vec::new() })
}

pub(super) fn is_opml(text: &str) -> bool {
    text.trim_start().starts_with('<') && text.contains("<opml")
}

pub(super) fn read_opml(file: &File) -> Result<Vec<Draft>> {
    // Exports often have bare ampersands in their addresses.
    let ampersand = regex::Regex::new("&(#?[0-9A-Za-z]+;)?")?;
    let text = ampersand
        .replace_all(
            &file.text(),
            |found: &regex::Captures| {
                if found.get(1).is_some() { found[0].to_owned() } else { "&amp;".to_owned() }
            },
        )
        .into_owned();
    let opml = roxmltree::Document::parse(text.trim_start()).context("it is not valid OPML")?;
    let attribute = |node: roxmltree::Node, names: &[&str]| {
        names.iter().find_map(|name| {
            node.attributes()
                .find(|given| given.name().eq_ignore_ascii_case(name) && !given.value().is_empty())
                .map(|given| given.value().to_owned())
        })
    };
    let feed = |outline: roxmltree::Node| {
        let mut draft = Draft::default();
        draft.set("url", attribute(outline, &["xmlUrl"])?.replacen("feed://", "https://", 1));
        draft.set("wrapper", "feed");
        draft.set("filter", toml::Table::from_iter([("template".to_owned(), "new".into())]));
        if let Some(title) = attribute(outline, &["title", "text"]) {
            draft.set("title", title);
        }
        for tag in outline.ancestors().skip(1).filter_map(|folder| attribute(folder, &["title", "text"])) {
            draft.push("tags", tag);
        }
        Some(draft)
    };
    let drafts: Vec<Draft> = opml.descendants().filter_map(feed).collect();
    ensure!(!drafts.is_empty(), "it lists no feeds");
    Ok(drafts)
}

fn is_address(text: &str) -> bool {
    let host = text.split(['/', ' ']).next().unwrap_or_default();
    let ending = host.rsplit_once('.').map_or("", |(_, ending)| ending);
    let ends_like_domain = ending.len() >= 2 && ending.chars().all(char::is_alphabetic);
    text.contains("://") || (ends_like_domain && !text.contains([' ', '@']))
}

fn key_of_heading(heading: &str) -> Option<&'static str> {
    COLUMNS.iter().find(|(_, names)| names.contains(&heading.to_lowercase().as_str())).map(|(key, _)| *key)
}

/// A line with several addresses is a row for each.
fn apart(row: &[String]) -> Vec<Vec<String>> {
    let words = row.iter().flat_map(|cell| cell.split_whitespace());
    let addresses: Vec<&str> = words.filter(|word| word.contains("://")).collect();
    if addresses.len() < 2 {
        return vec![row.to_vec()];
    }
    addresses.into_iter().map(|address| vec![address.trim_end_matches([',', ';']).to_owned()]).collect()
}

fn draft_of_row(row: &[String], headings: &[String]) -> Draft {
    let mut draft = Draft::default();
    for (column, cell) in row.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        let first_word = cell.split(' ').next().unwrap_or_default();
        let key = match headings.get(column) {
            Some(heading) => key_of_heading(heading),
            // With no header, a line is an address and then perhaps tags, as changedetection.io has it.
            None if is_address(first_word) && !draft.keys.contains_key("url") => Some("url"),
            None => Some("title"),
        };
        match key {
            Some("url") => {
                let (address, tags) = cell.split_once(char::is_whitespace).unwrap_or((cell, ""));
                if is_address(address) && !address.contains("://") {
                    draft.set_address(&format!("https://{address}"));
                } else {
                    draft.set_address(address);
                }
                draft.add_tags(tags, &[',']);
            }
            Some("tags") => draft.add_tags(cell, &[',', ';']),
            Some("poll") if headings[column].ends_with("minutes") => draft.set("poll", format!("every {cell} minutes")),
            Some(key) => draft.set(key, cell.as_str()),
            None => draft.note(format!("the column `{}`", headings[column])),
        }
    }
    draft
}

pub(super) fn read_urls(file: &File) -> Result<Vec<Draft>> {
    let mut rows = rows_of(&Document { bytes: file.bytes.clone(), name: file.name.clone(), ..Document::default() })?;
    rows.retain(|row| row.iter().any(|cell| !cell.is_empty()) && !row[0].starts_with('#'));
    let header = rows.iter().position(|row| row.iter().any(|cell| key_of_heading(cell) == Some("url")));
    let (headings, body) = match header {
        Some(at) => (&rows[at][..], &rows[at + 1..]),
        None => (&[][..], &rows[..]),
    };
    let rows = body.iter().flat_map(|row| if headings.is_empty() { apart(row) } else { vec![row.clone()] });
    let drafts: Vec<Draft> = rows.map(|row| draft_of_row(&row, headings)).collect();
    ensure!(
        drafts.iter().any(|draft| draft.keys.contains_key("url") || draft.keys.contains_key("file")),
        "it lists no addresses"
    );
    Ok(drafts)
}
