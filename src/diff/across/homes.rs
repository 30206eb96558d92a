//! Finds each record on the other side, and its fields there. A common value such as "Open" then counts as the
//! same only in the same record, so that two records cannot trade values unseen.

use std::cmp::Reverse;
use std::ops::Range;

use super::align::{LONG, edges};
use super::side::{Block, Home, Side};
use crate::oem::{HashMap, HashSet};

/// How many words from its name a field may be, in text that is not cut into records.
const REACH: usize = 300;
/// In a list this short, a column may have changed in every record.
const SHORT_LIST: usize = 3;

/// By column: the words on the other side where a record's field should have been, and was not.
#[derive(Default)]
pub(super) struct Claims(HashMap<u64, Vec<Range<usize>>>);

impl Claims {
    /// Whether the word is what another record had in the block's column.
    pub fn forbid(&self, block: &Block, word: usize) -> bool {
        let Some(claims) = self.0.get(&block.column) else { return false };
        let starting_before = claims.partition_point(|claim| claim.start <= word);
        claims[..starting_before].last().is_some_and(|claim| claim.contains(&word))
    }
}

pub(super) struct AllClaims {
    pub old: Claims,
    pub new: Claims,
}

/// Finds the homes, and releases the pairs that go against them, except the `unbroken` pairs of blocks.
pub(super) fn settle(old: &mut Side, new: &mut Side, unbroken: &HashSet<(usize, usize)>) {
    find_homes(old, new);
    find_homes(new, old);
    release_strays(old, new, unbroken);
}

/// Pairs the fields of the records that have homes.
pub(super) fn fill(old: &mut Side, new: &mut Side) -> AllClaims {
    let new_windows = windows(new, old);
    let old_windows = windows(old, new);
    let new_columns = pair_fields(new, old, &new_windows);
    let old_columns = pair_fields(old, new, &old_windows);
    pair_loose_words(new, old);
    pair_loose_words(old, new);
    AllClaims { old: claims(old, &old_windows, &old_columns), new: claims(new, &new_windows, &new_columns) }
}

/// The records by their first link, unless several have it.
fn by_link<'a>(side: &Side<'a>) -> HashMap<&'a str, Option<usize>> {
    let mut seen = HashSet::default();
    let mut records = HashMap::default();
    for address in &side.addresses {
        if address.record.is_some() && seen.insert(address.record) {
            records.entry(address.url).and_modify(|record| *record = None).or_insert(address.record);
        }
    }
    records
}

fn find_homes(side: &mut Side, other: &Side) {
    let linked = by_link(other);
    for (url, record) in by_link(side) {
        if let (Some(record), Some(&Some(partner))) = (record, linked.get(url))
            && let Some(name) = other.records[partner].name
        {
            let centre = other.blocks[name].words.start;
            side.records[record].home = Some(Home { centre, block: None, record: Some(partner) });
        }
    }
    let shares = side.shares(other);
    for index in 0..side.records.len() {
        let record = &side.records[index];
        let Some(name) = record.name.filter(|_| record.home.is_none()) else { continue };
        let name_words = &side.blocks[name].words;
        let is_named = side.matched(name_words) * 2 >= name_words.len();
        let is_mentioned = is_named || other.mentions(&side.hashes(name_words)).next().is_some();
        let words: Vec<usize> = record.blocks.iter().flat_map(|&block| side.blocks[block].words.clone()).collect();
        let pairs: Vec<(usize, usize)> = words.iter().filter_map(|&word| Some((word, side.partner[word]?))).collect();
        let strength = |&&(word, partner): &&(usize, usize)| {
            let block = side.words[word].block;
            (is_named && block == name, shares[&(block, other.words[partner].block)], Reverse(word))
        };
        let is_there = is_mentioned || pairs.len() * 2 >= words.len();
        let home = pairs.iter().max_by_key(strength).filter(|_| is_there).map(|&(word, centre)| Home {
            centre,
            block: Some(side.words[word].block),
            record: other.block_at(centre).record,
        });
        side.records[index].is_lone = !is_there;
        side.records[index].home = home;
    }
}

fn is_at_home(side: &Side, other: &Side, word: usize, partner: usize) -> bool {
    let Some(home) = side.block_at(word).record.and_then(|record| side.records[record].home.as_ref()) else {
        return false;
    };
    if home.record.is_some() {
        return home.record == other.block_at(partner).record;
    }
    home.block == Some(side.words[word].block) && other.words[home.centre].block == other.words[partner].block
}

/// A short value that is rare on both sides may still have passed from one record to another.
fn release_strays(old: &mut Side, new: &mut Side, unbroken: &HashSet<(usize, usize)>) {
    let shares = old.shares(new);
    let is_lone = |side: &Side, word| side.block_at(word).record.is_some_and(|record| side.records[record].is_lone);
    for word in 0..old.words.len() {
        let Some(partner) = old.partner[word] else { continue };
        if old.block_at(word).record.is_none() && new.block_at(partner).record.is_none() {
            continue;
        }
        let is_home = is_at_home(old, new, word, partner) || is_at_home(new, old, partner, word);
        let blocks = (old.words[word].block, new.words[partner].block);
        let is_long = shares[&blocks] >= LONG;
        let stays = is_home || unbroken.contains(&blocks) || (is_long && !is_lone(old, word) && !is_lone(new, partner));
        if !stays {
            old.release(word..word + 1, new);
        }
    }
}

/// The words on the other side that may be a record's.
#[derive(Clone)]
struct Window {
    words: Range<usize>,
    /// In running text, the record's place. What lies between two such places may belong to either record.
    centre: Option<usize>,
}

impl Window {
    fn half(&self, is_before: bool) -> Range<usize> {
        match self.centre {
            Some(centre) if is_before => self.words.start..centre,
            Some(centre) => centre..self.words.end,
            None => self.words.clone(),
        }
    }
}

fn windows(side: &Side, other: &Side) -> Vec<Option<Window>> {
    let window = |record: usize| {
        let home = side.records[record].home.as_ref()?;
        if let Some(partner) = home.record {
            return Some(Window { words: other.words_of(other.records[partner].node), centre: None });
        }
        let is_open = |&word: &usize| match other.partner[word].map(|partner| side.block_at(partner)) {
            Some(block) => block.record == Some(record) || block.is_quiet,
            None => other.block_at(word).record.is_none(),
        };
        let before = (0..home.centre).rev().take(REACH).take_while(is_open).count();
        let after = (home.centre..other.words.len()).take(REACH).take_while(is_open).count();
        Some(Window { words: home.centre - before..home.centre + after, centre: Some(home.centre) })
    };
    (0..side.records.len()).map(window).collect()
}

/// In how many records a column's value stands before the record's place, and after it.
#[derive(Clone, Copy, Default)]
struct Column {
    before: usize,
    after: usize,
}

impl Column {
    fn is_before(self) -> bool {
        self.before > self.after
    }
}

/// The best free place for a block's words among some of the other side's.
fn find(side: &Side, other: &Side, block: usize, within: Range<usize>, centre: Option<usize>) -> Option<usize> {
    let phrase = side.hashes(&side.blocks[block].words);
    let starts = within.start..(within.end + 1).saturating_sub(phrase.len());
    let fitting = starts.filter(|&start| other.says(start, &phrase) && other.is_free(&(start..start + phrase.len())));
    fitting.min_by_key(|&start| {
        let has_other_label = other.label(other.words[start].block) != side.label(block);
        let edges = edges(other, &(start..start + phrase.len()));
        (Reverse(edges), has_other_label, start.abs_diff(centre.unwrap_or(0)))
    })
}

/// Looks for each field in its record's window, on the side of the name where its column mostly is.
fn pair_fields(side: &mut Side, other: &mut Side, windows: &[Option<Window>]) -> HashMap<u64, Column> {
    let mut sought: Vec<(usize, &Window)> = Vec::new();
    for (record, window) in side.records.iter().zip(windows) {
        let Some(window) = window else { continue };
        let free = record.blocks.iter().filter(|&&block| side.is_free(&side.blocks[block].words));
        sought.extend(free.map(|&block| (block, window)));
    }
    sought.sort_by_key(|&(block, _)| Reverse(side.blocks[block].words.len()));
    let mut columns: HashMap<u64, Column> = HashMap::default();
    for block in &side.blocks {
        let centre = block.record.and_then(|record| windows[record].as_ref()?.centre);
        if let Some((centre, partner)) = centre.zip(side.partner[block.words.start]) {
            let column = columns.entry(block.column).or_default();
            column.before += usize::from(partner < centre);
            column.after += usize::from(partner >= centre);
        }
    }
    for &(block, window) in sought.iter().filter(|(_, window)| window.centre.is_some()) {
        let is_found = |is_before| find(side, other, block, window.half(is_before), window.centre).is_some();
        let column = columns.entry(side.blocks[block].column).or_default();
        column.before += usize::from(is_found(true));
        column.after += usize::from(is_found(false));
    }
    for &(block, window) in &sought {
        let is_before = columns.get(&side.blocks[block].column).is_some_and(|column| column.is_before());
        if let Some(start) = find(side, other, block, window.half(is_before), window.centre) {
            side.pair(side.blocks[block].words.clone(), other, start);
        }
    }
    // Fields that share a label, such as `text`, do not keep to columns.
    for &(block, window) in &sought {
        let words = side.blocks[block].words.clone();
        if side.blocks[block].is_repeated
            && side.is_free(&words)
            && let Some(start) = find(side, other, block, window.words.clone(), window.centre)
        {
            side.pair(words, other, start);
        }
    }
    columns
}

/// What is left of a record is sought word by word in the blocks that it has been found in.
fn pair_loose_words(side: &mut Side, other: &mut Side) {
    for index in (0..side.records.len()).filter(|&index| side.records[index].home.is_some()).collect::<Vec<_>>() {
        let blocks = side.records[index].blocks.iter().map(|&block| side.blocks[block].words.clone());
        let words: Vec<usize> = blocks.flatten().collect();
        let mut touched: Vec<usize> =
            words.iter().filter_map(|&word| Some(other.words[side.partner[word]?].block)).collect();
        touched.sort_unstable();
        touched.dedup();
        let mut free: HashMap<u64, Vec<usize>> = HashMap::default();
        for word in touched.into_iter().flat_map(|block| other.blocks[block].words.clone()).rev() {
            if other.partner[word].is_none() {
                free.entry(other.words[word].hash).or_default().push(word);
            }
        }
        for word in words {
            if side.partner[word].is_none()
                && let Some(partner) = free.get_mut(&side.words[word].hash).and_then(Vec::pop)
            {
                side.pair(word..word + 1, other, partner);
            }
        }
    }
}

/// Only a column that is mostly found where it is expected says where a value belongs.
fn claims(side: &Side, windows: &[Option<Window>], columns: &HashMap<u64, Column>) -> Claims {
    let mut members: HashMap<u64, Vec<(&Block, &Window)>> = HashMap::default();
    for block in &side.blocks {
        if let Some(window) = block.record.and_then(|record| windows[record].as_ref()) {
            members.entry(block.column).or_default().push((block, window));
        }
    }
    let mut claims = Claims::default();
    for (column, members) in members {
        let is_before = columns.get(&column).is_some_and(|column| column.is_before());
        let missing: Vec<_> = members.iter().filter(|(block, _)| side.is_free(&block.words)).collect();
        let is_mostly_found = missing.len() * 2 <= members.len();
        let is_sure = |block: &Block, window: &Window| match window.centre {
            Some(_) => is_mostly_found && !block.is_repeated,
            None => is_mostly_found || members.len() <= SHORT_LIST,
        };
        let sure = missing.iter().filter(|(block, window)| is_sure(block, window));
        let mut ranges: Vec<Range<usize>> = sure.map(|(_, window)| window.half(is_before)).collect();
        ranges.sort_by_key(|range| range.start);
        claims.0.insert(column, ranges);
    }
    claims
}
