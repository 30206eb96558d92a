//! One of the two trees as a run of words, with what is known of each word's place in the other.

use std::borrow::Cow;
use std::ops::Range;

use crate::oem::text::{name_parts, tokens};
use crate::oem::{Flags, HashMap, HashSet, Kind, NodeId, Tree, Value, mix, stable_hash};

pub(super) const INFERRED: [&str; 2] = ["currency", "availability"];
/// The words of a longer text may all be elsewhere in its record by chance.
const LONGEST_REPETITION: usize = 12;
/// How many places are tried for a phrase.
const MOST_PLACES: usize = 1000;

pub(super) struct Word {
    pub hash: u64,
    pub block: usize,
    /// Its bytes in its block's text.
    pub span: Range<usize>,
}

/// A value that has words.
pub(super) struct Block<'a> {
    pub node: NodeId,
    pub text: Cow<'a, str>,
    pub words: Range<usize>,
    pub record: Option<usize>,
    /// The same for the fields that stand in one place in records of one kind.
    pub column: u64,
    /// Whether another field of its record has its label.
    pub is_repeated: bool,
    pub is_quiet: bool,
}

pub(super) struct Record {
    pub node: NodeId,
    /// Its own, without those of records inside it.
    pub blocks: Vec<usize>,
    pub name: Option<usize>,
    pub home: Option<Home>,
    /// Whether it is known to be on this side only.
    pub is_lone: bool,
}

/// Where a record is on the other side.
#[derive(Clone)]
pub(super) struct Home {
    /// The word there that it was found by.
    pub centre: usize,
    /// Its own block that has that word.
    pub block: Option<usize>,
    pub record: Option<usize>,
}

/// A value that is where a link leads.
pub(super) struct Address<'a> {
    pub node: NodeId,
    pub url: &'a str,
    pub record: Option<usize>,
    /// The block that it follows.
    pub line: Option<usize>,
}

pub(super) struct Side<'a> {
    pub tree: &'a Tree,
    pub words: Vec<Word>,
    pub blocks: Vec<Block<'a>>,
    pub records: Vec<Record>,
    pub addresses: Vec<Address<'a>>,
    /// The phrases on its links. They are mostly said in the text too, and else a reader may keep them or not.
    pub link_texts: HashSet<u64>,
    /// By word: the same word on the other side.
    pub partner: Vec<Option<usize>>,
    /// By word: whether it is here only because of how the tree was read.
    pub excused: Vec<bool>,
    /// By word: the other side's label that stands just before it here, as `Status` does in "Status: Open".
    pub captions: HashMap<usize, u64>,
    /// By node, and one more: the number of words before it.
    words_before: Vec<usize>,
    places: HashMap<u64, Vec<usize>>,
}

/// `1,299.50` and `1.299,5` are one word, and so are `40.00` and `40`.
fn number_hash(number: &str) -> u64 {
    let digits = |text: &str| text.replace(['.', ','], "");
    match number.rsplit_once(['.', ',']) {
        Some((whole, fraction)) if fraction.len() != 3 || whole == "0" => {
            let plain = format!("{}.{}", digits(whole), fraction.trim_end_matches('0'));
            stable_hash(plain.trim_end_matches('.'))
        }
        _ => stable_hash(digits(number)),
    }
}

/// The words of a text. Readers differ in whether they put a space between elements, so `StatusOpen` is two.
pub(super) fn split(text: &str) -> Vec<(u64, Range<usize>)> {
    let mut spans = Vec::new();
    let mut offset = 0;
    for token in tokens(text) {
        if token.starts_with(char::is_alphanumeric) {
            let mut start = offset;
            for (before, (at, after)) in token.chars().zip(token.char_indices().skip(1)) {
                let starts_number = before.is_alphabetic() && after.is_ascii_digit();
                let ends_number = before.is_ascii_digit() && after.is_alphabetic();
                if starts_number || ends_number || (before.is_lowercase() && after.is_uppercase()) {
                    spans.push(start..offset + at);
                    start = offset + at;
                }
            }
            spans.push(start..offset + token.len());
        }
        offset += token.len();
    }
    let hash = |word: &str| {
        if word.starts_with(|c: char| c.is_ascii_digit()) {
            number_hash(word)
        } else {
            stable_hash(word.to_lowercase())
        }
    };
    spans.into_iter().map(|span| (hash(&text[span.clone()]), span)).collect()
}

fn is_address(label: &str, text: &str) -> bool {
    let is_named_so = || name_parts(label).last().is_some_and(|last| matches!(&**last, "link" | "url" | "image"));
    !text.is_empty() && !text.contains(' ') && is_named_so()
}

/// A page's record keeps its labelled fields a second time, as the page words them.
pub(super) fn is_restated(tree: &Tree, node: NodeId) -> bool {
    let is_field = tree.parent(node).is_some_and(|parent| tree.is_record(parent));
    tree.kind == Kind::Prose && is_field && tree.flags(node).has(Flags::QUIET)
}

impl<'a> Side<'a> {
    pub fn new(tree: &'a Tree) -> Side<'a> {
        let mut side = Side {
            tree,
            words: Vec::new(),
            blocks: Vec::new(),
            records: Vec::new(),
            addresses: Vec::new(),
            link_texts: HashSet::default(),
            partner: Vec::new(),
            excused: Vec::new(),
            captions: HashMap::default(),
            words_before: Vec::new(),
            places: HashMap::default(),
        };
        let mut record_of: Vec<Option<usize>> = vec![None; tree.size()];
        let mut quiet = vec![false; tree.size()];
        for node in 0..tree.size() {
            side.words_before.push(side.words.len());
            if let Some(parent) = tree.parent(node) {
                record_of[node] = record_of[parent];
                quiet[node] = quiet[parent] || tree.flags(node).has(Flags::QUIET);
            }
            if tree.is_record(node) {
                record_of[node] = Some(side.records.len());
                side.records.push(Record { node, blocks: Vec::new(), name: None, home: None, is_lone: false });
            } else if !tree.is_complex(node) && !is_restated(tree, node) {
                side.add_value(node, record_of[node], quiet[node]);
            }
        }
        side.words_before.push(side.words.len());
        for record in 0..side.records.len() {
            side.describe_fields(record);
        }
        for (at, word) in side.words.iter().enumerate() {
            side.places.entry(word.hash).or_default().push(at);
        }
        side.partner = vec![None; side.words.len()];
        side.excused = vec![false; side.words.len()];
        side
    }

    fn add_value(&mut self, node: NodeId, record: Option<usize>, is_quiet: bool) {
        let tree = self.tree;
        let text: Cow<str> = match (tree.text(node), tree.value(node)) {
            (Some(url), _) if is_address(tree.label(node), url) => {
                return self.addresses.push(Address { node, url, record, line: self.blocks.len().checked_sub(1) });
            }
            (Some(text), _) => text.into(),
            (None, Value::Null | Value::NoItems | Value::Ref(_)) => return,
            (None, value) => value.to_string().into(),
        };
        let mut words = split(&text);
        if tree.parent(node).is_some_and(|parent| tree.flags(parent).has(Flags::DETAIL)) {
            self.link_texts.insert(words.iter().fold(0, |hash, word| mix(hash, word.0)));
            return;
        }
        if text.is_empty() {
            return;
        }
        if words.is_empty() {
            words.push((stable_hash(&*text), 0..text.len()));
        }
        let block = self.blocks.len();
        let first = self.words.len();
        self.words.extend(words.into_iter().map(|(hash, span)| Word { hash, block, span }));
        let words = first..self.words.len();
        self.blocks.push(Block { node, text, words, record, column: 0, is_repeated: false, is_quiet });
        if let Some(record) = record {
            self.records[record].blocks.push(block);
        }
    }

    fn describe_fields(&mut self, record: usize) {
        let tree = self.tree;
        let Record { node, blocks, .. } = &self.records[record];
        let mut counts: HashMap<u64, u64> = HashMap::default();
        for &block in blocks {
            let label = tree.label_hash(self.blocks[block].node);
            let count = counts.entry(label).or_default();
            self.blocks[block].column = mix(mix(tree.label_hash(*node), label), *count);
            *count += 1;
        }
        for &block in blocks {
            self.blocks[block].is_repeated = counts[&tree.label_hash(self.blocks[block].node)] > 1;
        }
        let rank = |&block: &usize| {
            if matches!(self.label(block), "name" | "title" | "heading" | "headline") {
                0
            } else if tree.flags(self.blocks[block].node).has(Flags::KEY) {
                1
            } else if self.blocks[block].text.contains(char::is_alphabetic) {
                2
            } else {
                3
            }
        };
        self.records[record].name = blocks.iter().copied().min_by_key(rank);
    }

    pub fn label(&self, block: usize) -> &'a str {
        self.tree.label(self.blocks[block].node)
    }

    pub fn value(&self, block: usize) -> Value<'a> {
        self.tree.value(self.blocks[block].node)
    }

    pub fn block_at(&self, word: usize) -> &Block<'a> {
        &self.blocks[self.words[word].block]
    }

    pub fn words_of(&self, node: NodeId) -> Range<usize> {
        self.words_before[node]..self.words_before[self.tree.end(node)]
    }

    /// The text of some words of one block, with what is between them.
    pub fn text_of(&self, words: &Range<usize>) -> &str {
        &self.block_at(words.start).text[self.span_of(words)]
    }

    pub fn span_of(&self, words: &Range<usize>) -> Range<usize> {
        self.words[words.start].span.start..self.words[words.end - 1].span.end
    }

    /// Some words of one block in lower case, with nothing between them.
    pub fn letters(&self, words: &Range<usize>) -> String {
        self.text_of(words).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
    }

    /// Whether a reader worked the block out, so that a page need not show it in those words.
    pub fn is_inferred(&self, block: usize) -> bool {
        INFERRED.contains(&self.label(block))
    }

    pub fn hashes(&self, words: &Range<usize>) -> Vec<u64> {
        self.words[words.clone()].iter().map(|word| word.hash).collect()
    }

    pub fn phrase(&self, words: &Range<usize>) -> u64 {
        self.words[words.clone()].iter().fold(0, |hash, word| mix(hash, word.hash))
    }

    pub fn says(&self, start: usize, phrase: &[u64]) -> bool {
        let words = self.words.get(start..start + phrase.len());
        words.is_some_and(|words| words.iter().map(|word| word.hash).eq(phrase.iter().copied()))
    }

    /// Where the phrase starts, whether or not its words have partners.
    pub fn mentions<'s>(&'s self, phrase: &'s [u64]) -> impl Iterator<Item = usize> + 's {
        let places = phrase.iter().map(|hash| self.places.get(hash).map_or(&[][..], Vec::as_slice));
        let (offset, rarest) = places.enumerate().min_by_key(|(_, places)| places.len()).unwrap_or_default();
        let starts = rarest.iter().take(MOST_PLACES).filter_map(move |place| place.checked_sub(offset));
        starts.filter(|&start| self.says(start, phrase))
    }

    pub fn is_free(&self, words: &Range<usize>) -> bool {
        self.partner[words.clone()].iter().all(Option::is_none)
    }

    pub fn matched(&self, words: &Range<usize>) -> usize {
        self.partner[words.clone()].iter().flatten().count()
    }

    /// Whether a block and the words on each side of it are together on the other side too.
    pub fn is_in_place(&self, block: usize) -> bool {
        let words = &self.blocks[block].words;
        let follows = |word: usize| match (word.checked_sub(1), self.partner.get(word)) {
            (Some(before), Some(&partner)) => partner.is_some() && self.partner[before].map(|at| at + 1) == partner,
            _ => true,
        };
        follows(words.start) && follows(words.end)
    }

    /// Whether the rest of their record has all these words, as when a price is also given as a number. Only
    /// the words that `count` do.
    pub fn repeats(&self, words: &Range<usize>, count: impl Fn(usize) -> bool) -> bool {
        let record = self.block_at(words.start).record.filter(|_| words.len() <= LONGEST_REPETITION);
        let Some(record) = record else { return false };
        let mut known = HashSet::default();
        for &block in &self.records[record].blocks {
            known.extend(split(self.label(block)).into_iter().map(|(hash, _)| hash));
            for word in self.blocks[block].words.clone().filter(|word| !words.contains(word) && count(*word)) {
                known.insert(self.words[word].hash);
                // A price may be set in two parts.
                let parts = self.text_of(&(word..word + 1)).split(['.', ',']);
                known.extend(parts.flat_map(split).map(|(hash, _)| hash));
            }
        }
        self.words[words.clone()].iter().all(|word| known.contains(&word.hash))
    }

    pub fn is_left_over(&self, word: usize) -> bool {
        self.partner[word].is_none() && !self.excused[word]
    }

    /// Whether anything of the record is on the other side.
    pub fn survives(&self, record: usize) -> bool {
        let record = &self.records[record];
        record.home.is_some() || !self.is_free(&self.words_of(record.node))
    }

    pub fn excuse(&mut self, words: Range<usize>) {
        self.excused[words].fill(true);
    }

    /// Pairs some words with as many from `start` on the other side.
    pub fn pair(&mut self, words: Range<usize>, other: &mut Side, start: usize) {
        for (own, partner) in words.zip(start..) {
            self.partner[own] = Some(partner);
            other.partner[partner] = Some(own);
        }
    }

    pub fn release(&mut self, words: Range<usize>, other: &mut Side) {
        for own in words {
            if let Some(partner) = self.partner[own].take() {
                other.partner[partner] = None;
            }
        }
    }

    /// How many words each pair of blocks shares, by this side's block and the other's.
    pub fn shares(&self, other: &Side) -> HashMap<(usize, usize), usize> {
        let mut shares = HashMap::default();
        for (word, partner) in self.words.iter().zip(&self.partner) {
            if let Some(partner) = partner {
                *shares.entry((word.block, other.words[*partner].block)).or_default() += 1;
            }
        }
        shares
    }
}

/// The words in the labels that only `side` has.
pub(super) fn own_label_words<'a>(side: &Side<'a>, other: &Side) -> Vec<(u64, &'a str)> {
    let known: HashSet<&str> = other.tree.labels().collect();
    let labels = side.tree.labels().filter(|label| !known.contains(label));
    labels.flat_map(|label| split(label).into_iter().map(move |(hash, span)| (hash, &label[span]))).collect()
}
