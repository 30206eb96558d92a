//! Holds every reader to two rules.
//!
//! 1. Content that goes in comes out. A tree that lacks most of its document's words gives way to a plainer reading.
//! 2. If a document's words or values change, its tree changes. What a reader cannot read is in the tree as a hash.
//!
//! Whatever is left unwatched for all that is a warning.

#[cfg(test)]
mod tests;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

use super::Reading;
use crate::oem::text::{hex, words};
use crate::oem::{Builder, Flags, HashMap, NodeId, Tree, Value};

/// How many words of a document are looked for in its tree, and the fewest that prove anything.
const SAMPLE: usize = 200;
const LEAST_SAMPLE: usize = 10;
/// Shorter words are everywhere, so finding them says nothing.
const SHORTEST_WORD: usize = 4;
const NEARLY_ALL: f32 = 0.9;

/// What a reader knows that it has left out.
#[derive(Default)]
pub(super) struct Gaps {
    warnings: Vec<String>,
    /// What could not be read, and its hash.
    unread: Vec<(String, String)>,
}

impl Gaps {
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// `bytes` stand for a part that cannot be read, so that a change in it is seen even so.
    pub fn unread(&mut self, what: &str, bytes: &[u8]) {
        self.warn(format!("{what} cannot be read, so a change there is told only as a new hash"));
        self.unread.push((what.to_owned(), hex(&Sha256::digest(bytes))));
    }

    /// Rule 1. `text` is the document's text, found without the reader that made `tree`.
    pub fn keep_content(&mut self, tree: Tree, text: &str, plainer: Plainer) -> Result<Tree> {
        if holds_most(&tree, text) {
            return Ok(tree);
        }
        match plainer {
            Plainer::None => {
                self.warn("most of the text is hidden or left out, and is not watched; see `qss preview`");
                Ok(tree)
            }
            Plainer::Reader(name, read) => {
                let fault = "its usual reader leaves out most of the document's text";
                self.warn(format!("{fault}, so it is read as {name}"));
                read().context(fault)
            }
        }
    }

    /// Rule 2, and the warnings.
    pub fn disclose(self, mut reading: Reading) -> Reading {
        reading.warnings.extend(self.warnings);
        if self.unread.is_empty() {
            return reading;
        }
        let tree = &reading.tree;
        let mut out = Builder::new(tree.kind);
        for child in tree.children(Tree::ROOT) {
            out.copy(tree, child);
        }
        for (what, hash) in self.unread {
            out.open("unread", &Value::Object, Flags::RECORD | Flags::LISTED);
            out.text("name", &what);
            out.text("sha256", &hash);
            out.close();
        }
        Reading { tree: out.finish(), ..reading }
    }
}

/// What to read a document with if its own reader loses most of it.
pub(super) enum Plainer<'a> {
    /// The reader leaves things out on purpose, as a browser does.
    None,
    Reader(&'static str, &'a dyn Fn() -> Result<Tree>),
}

/// Whether nearly all of a page's bytes of text are `seen`, and `tree` has as many, so that no words need be looked for.
/// Addresses do not count, nor do the texts that the page reader writes twice.
pub(super) fn is_about_as_long(tree: &Tree, seen: usize, unseen: usize) -> bool {
    let is_extra = |leaf: NodeId| {
        let is_in_link = tree.parent(leaf).is_some_and(|parent| tree.flags(parent).has(Flags::DETAIL));
        is_in_link || tree.flags(leaf).has(Flags::QUIET) || tree.label(leaf).ends_with("link")
    };
    let shown = tree.leaves(Tree::ROOT).filter(|&leaf| !is_extra(leaf)).filter_map(|leaf| tree.text(leaf));
    seen.min(shown.map(str::len).sum()) as f32 >= NEARLY_ALL * (seen + unseen) as f32
}

/// Numbers and dates are left aside, since readers rewrite them.
fn is_telling(word: &&str) -> bool {
    let is_whole_word = word.len() >= SHORTEST_WORD || !word.is_ascii();
    is_whole_word && word.chars().all(char::is_alphabetic)
}

/// Words from all over `text`, and how often each was drawn.
fn sample(text: &str) -> HashMap<&str, usize> {
    let mut drawn = HashMap::default();
    let mut rest = text;
    while !rest.is_empty() {
        let reach = rest.ceil_char_boundary(text.len() / SAMPLE + 1);
        let end = rest[reach..].find(|c: char| !c.is_alphanumeric()).map_or(rest.len(), |gap| reach + gap);
        let (stretch, after) = rest.split_at(end);
        if let Some(word) = words(stretch).find(is_telling) {
            *drawn.entry(word).or_default() += 1;
        }
        rest = after;
    }
    drawn
}

/// Whether half of the words of `text` are in `tree`. It stops as soon as they are, which is early.
fn holds_most(tree: &Tree, text: &str) -> bool {
    let mut missing = sample(text);
    let drawn: usize = missing.values().sum();
    if drawn < LEAST_SAMPLE {
        return true;
    }
    let mut found = 0;
    let texts = tree.leaves(Tree::ROOT).filter_map(|leaf| match tree.value(leaf) {
        Value::Bool(true) => Some("true True TRUE"),
        Value::Bool(false) => Some("false False FALSE"),
        Value::Null => Some("null"),
        _ => tree.text(leaf),
    });
    for word in tree.labels().chain(texts).flat_map(words) {
        found += missing.remove(word).unwrap_or(0);
        if found * 2 >= drawn {
            return true;
        }
    }
    false
}
