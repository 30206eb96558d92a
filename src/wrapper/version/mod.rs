//! The version of the built-in reader. When it rises, each history reads its last document again at its next poll,
//! so that the new reading is not reported as a change.

#[cfg(test)]
mod tests;

use super::Wrapper;
use super::formats::archive;
use super::formats::detect::{self, Format};
use super::support::decode;
use crate::source::Document;

/// One way of reading.
struct Way {
    name: &'static str,
    /// The version that last changed its trees.
    changed_in: u32,
    /// A hash of the trees that it makes of its samples in `tests.rs`.
    #[cfg_attr(not(test), expect(dead_code))]
    trees: u64,
}

/// A page that is read by records which all name their fields, with no guessing.
const HTML_FIELDS: &str = "html fields";

const WAYS: [Way; 18] = [
    Way { name: "html", changed_in: 2, trees: 0xc88909a70dc1ac25 },
    Way { name: "html fields", changed_in: 2, trees: 0x476ac26d4368ef36 },
    Way { name: "json", changed_in: 1, trees: 0x145c6548126a5996 },
    Way { name: "jsonl", changed_in: 1, trees: 0x2b04028be484e526 },
    Way { name: "xml", changed_in: 1, trees: 0xa3649c3dac0498c2 },
    Way { name: "feed", changed_in: 2, trees: 0xec15b95cd848e636 },
    Way { name: "csv", changed_in: 2, trees: 0xf5dffa4c9a0d832a },
    Way { name: "xlsx", changed_in: 2, trees: 0x7a61e3f03911f42c },
    Way { name: "text", changed_in: 2, trees: 0x479f06df892cafaf },
    Way { name: "markdown", changed_in: 2, trees: 0xf3b251998a28934f },
    Way { name: "pdf", changed_in: 2, trees: 0x5198e6e9d3572b0c },
    Way { name: "yaml", changed_in: 2, trees: 0x174904ede3932fe7 },
    Way { name: "ical", changed_in: 2, trees: 0x92ec1473bef1507b },
    Way { name: "docx", changed_in: 2, trees: 0x550f7324575a2fec },
    Way { name: "latex", changed_in: 1, trees: 0x4b73109518e1a48f },
    Way { name: "oem", changed_in: 1, trees: 0x91fbee2112ca3b47 },
    Way { name: "sealed", changed_in: 1, trees: 0x6d4ecc725112f6bc },
    Way { name: "binary", changed_in: 1, trees: 0xed3ba276d798cc4c },
];

/// The version of a history that does not say which read it.
pub(crate) const FIRST: u32 = 1;

pub(crate) const CURRENT: u32 = {
    let mut latest = FIRST;
    let mut index = 0;
    while index < WAYS.len() {
        if WAYS[index].changed_in > latest {
            latest = WAYS[index].changed_in;
        }
        index += 1;
    }
    latest
};

/// The texts of a page that are read now, and that the version `reader` did not see.
pub(crate) fn unread_by(reader: u32, page: &Document) -> Vec<String> {
    if reader == FIRST { super::formats::html::attribute_texts(page) } else { Vec::new() }
}

impl Wrapper {
    /// The earliest version that reads `document` as this one does.
    pub fn read_alike_since(&self, document: &Document) -> u32 {
        let name = self.way(document);
        let changed_in = WAYS.iter().find(|way| way.name == name).map_or(CURRENT, |way| way.changed_in);
        if self.was_mistaken_at_first(document) { changed_in.max(FIRST + 1) } else { changed_in }
    }

    /// The first version took gzip for binary, and any XML with a feed's root for a feed.
    fn was_mistaken_at_first(&self, document: &Document) -> bool {
        let has_feeds_root = || detect::has_root_of_feed(&decode::decode(document, self.encoding));
        self.format.is_none() && (archive::is_gzip(&document.bytes) || has_feeds_root())
    }

    fn way(&self, document: &Document) -> &'static str {
        match self.format_of(document) {
            _ if self.embedded.is_some() => Format::Json.name(),
            Format::Html if !self.records.is_empty() && self.records.iter().all(names_its_fields) => HTML_FIELDS,
            format => format.name(),
        }
    }
}

fn names_its_fields(record: &super::Record) -> bool {
    let is_guessed = record.fields.is_empty() && record.records.is_empty();
    let follows_blindly = record.follow.iter().any(|follow| !follow.wrapper.records.iter().all(names_its_fields));
    !is_guessed && !follows_blindly && record.records.iter().all(names_its_fields)
}
