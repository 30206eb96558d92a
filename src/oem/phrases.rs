//! Finds any of many phrases in a text at once, as whole words.

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind};

/// Phrases in lower case, parted by `|`. The texts that are searched must be in lower case too.
pub(crate) struct Phrases {
    list: &'static str,
    searcher: OnceLock<AhoCorasick>,
}

/// Scripts without case either write no spaces or join small words on, so a phrase may start anywhere in them.
fn is_one_word(before: &str, after: &str) -> bool {
    before.ends_with(char::is_lowercase) && after.starts_with(char::is_lowercase)
}

impl Phrases {
    pub const fn new(list: &'static str) -> Phrases {
        Phrases { list, searcher: OnceLock::new() }
    }

    pub fn places<'t>(&'t self, text: &'t str) -> impl Iterator<Item = Range<usize>> + 't {
        let searcher = self.searcher.get_or_init(|| {
            // The quickest kind takes far more memory, and the texts are short.
            let mut builder = AhoCorasick::builder();
            builder.kind(Some(AhoCorasickKind::ContiguousNFA)).build(self.list.split('|')).expect("a fixed list")
        });
        let is_edge = |at: usize| !is_one_word(&text[..at], &text[at..]);
        let places = searcher.find_overlapping_iter(text).map(|found| found.range());
        places.filter(move |place| is_edge(place.start) && is_edge(place.end))
    }

    pub fn are_in(&self, text: &str) -> bool {
        self.places(text).next().is_some()
    }

    pub fn start(&self, text: &str) -> bool {
        self.places(text).any(|place| place.start == 0)
    }

    /// Whether one of them is all the words that `text` has.
    pub fn are_all_of(&self, text: &str) -> bool {
        let words = text.trim_matches(|c: char| !c.is_alphanumeric());
        self.places(words).any(|place| place.len() == words.len())
    }
}
