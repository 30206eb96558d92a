//! The runs of words that only one side has, and which of them replaced which.

use std::ops::Range;

use super::balance;
use super::excuse::{is_unseen, leftovers};
use super::side::{INFERRED, Side};
use crate::oem::{Flags, HashMap, HashSet, NodeId, Tree};

/// The most words on a button.
const BUTTON: usize = 4;
/// The most words in a constant, and in an amount with its unit.
const SHORT: usize = 8;
/// A phrase that goes from this many records in a row, or from all of a shorter list, is a constant of the list.
const STREAK: usize = 3;
/// More pieces than this in one place are not paired.
const CROWD: usize = 64;
/// Labels that say no more than that a page shows these words.
const SHOWN: [&str; 6] = ["text", "paragraph", "item", "heading", "title", "sentence"];

/// The words of one side by which the places of others are known: those that have partners, except on a button or
/// the like that has gone into the furniture or come out of it.
pub(super) struct Neighbours(Vec<usize>);

impl Neighbours {
    pub fn of(side: &Side, other: &Side) -> Neighbours {
        let is_landmark = |&word: &usize| {
            let Some(partner) = side.partner[word] else { return false };
            let own = side.block_at(word);
            let there = other.block_at(partner);
            own.is_quiet == there.is_quiet || own.words.len().min(there.words.len()) > BUTTON
        };
        Neighbours((0..side.words.len()).filter(is_landmark).collect())
    }

    /// The nearest such words before and after some words: of their own block or record, if that has any.
    pub fn around(&self, side: &Side, other: &Side, words: &Range<usize>) -> [Option<usize>; 2] {
        let at = self.0.partition_point(|&word| word < words.start);
        let nearest = [at.checked_sub(1).map(|before| self.0[before]), self.0.get(at).copied()];
        let block = side.block_at(words.start);
        let record = block.record.map(|record| side.words_of(side.records[record].node)).unwrap_or_default();
        let is_as_quiet =
            |word: usize| side.partner[word].is_some_and(|at| other.block_at(at).is_quiet == block.is_quiet);
        let tests: [&dyn Fn(usize) -> bool; 3] =
            [&|word| block.words.contains(&word), &|word| record.contains(&word), &is_as_quiet];
        let mut narrowed = tests.iter().map(|test| nearest.map(|word| word.filter(|&word| test(word))));
        narrowed.find(|words| *words != [None, None]).unwrap_or(nearest)
    }

    /// The other side's records that some words may belong to.
    pub fn hosts(&self, side: &Side, other: &Side, words: &Range<usize>) -> Vec<usize> {
        let record = side.block_at(words.start).record;
        if record.is_some_and(|record| !side.survives(record)) {
            return Vec::new();
        }
        let home = record.and_then(|record| side.records[record].home.as_ref()?.record);
        let around = self.around(side, other, words).into_iter().flatten();
        let beside = around.filter_map(|word| other.block_at(side.partner[word]?).record);
        let mut hosts: Vec<usize> = home.into_iter().chain(beside).collect();
        hosts.dedup();
        hosts
    }
}

/// Where a piece stands to the one that it may have replaced.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Nearness {
    /// Between the same two words.
    SameGap,
    SameRecord,
    Other,
}

pub(super) struct Piece {
    pub words: Range<usize>,
    pub block: usize,
    /// Whether nothing of its block is on the other side.
    pub is_whole: bool,
    /// The greatest record or section around it of which nothing is on the other side.
    pub within: Option<NodeId>,
    pub around: [Option<usize>; 2],
    pub hosts: Vec<usize>,
    pub is_constant: bool,
    /// The piece that stands in its place on the other side.
    pub counterpart: Option<usize>,
    /// How near that is.
    pub nearness: Nearness,
}

impl Piece {
    /// The words with partners that it lies between, even those of other blocks.
    fn gap(&self, side: &Side) -> [Option<usize>; 2] {
        let has_partner = |word: &usize| side.partner.get(*word).is_some_and(Option::is_some);
        let before = self.words.start.checked_sub(1).filter(has_partner);
        let after = Some(self.words.end).filter(has_partner);
        let is_field = side.blocks[self.block].record.is_some();
        if is_field { self.around } else { [self.around[0].or(before), self.around[1].or(after)] }
    }
}

fn cut(side: &Side, other: &Side) -> Vec<Piece> {
    let neighbours = Neighbours::of(side, other);
    let has_no_partner = |node: NodeId| {
        let words = side.words_of(node);
        let next = neighbours.0.get(neighbours.0.partition_point(|&word| word < words.start));
        next.is_none_or(|next| !words.contains(next))
    };
    let piece = |words: Range<usize>| {
        let block = side.words[words.start].block;
        let own = &side.blocks[block];
        let is_in_survivor = own.record.is_some_and(|record| side.survives(record));
        let is_more_than_the_block =
            |&node: &NodeId| side.tree.flags(node).has(Flags::RECORD) || side.words_of(node) != own.words;
        let around = side.tree.ancestors(own.node).take_while(|&node| node != Tree::ROOT && has_no_partner(node));
        Piece {
            block,
            is_whole: side.is_free(&own.words),
            within: around.last().filter(is_more_than_the_block).filter(|_| !is_in_survivor),
            around: neighbours.around(side, other, &words),
            hosts: neighbours.hosts(side, other, &words),
            is_constant: false,
            counterpart: None,
            nearness: Nearness::Other,
            words,
        }
    };
    leftovers(side).into_iter().map(piece).collect()
}

/// For each record that is on both sides: its place among those, and how many of them its list has.
fn standings(side: &Side) -> HashMap<usize, (usize, usize)> {
    let list = |record: usize| side.tree.parent(side.records[record].node);
    let survivors: Vec<usize> = (0..side.records.len()).filter(|&record| side.survives(record)).collect();
    let mut sizes: HashMap<Option<NodeId>, usize> = HashMap::default();
    for &record in &survivors {
        *sizes.entry(list(record)).or_default() += 1;
    }
    survivors.iter().enumerate().map(|(place, &record)| (record, (place, sizes[&list(record)]))).collect()
}

/// The phrases, such as "See details", that this side has in record after record and the other has in none.
fn constants(side: &Side, other: &Side, pieces: &[Piece]) -> Vec<Vec<u64>> {
    let own_standings = standings(side);
    let other_standings = standings(other);
    let mut by_phrase: HashMap<Vec<u64>, Vec<&Piece>> = HashMap::default();
    for piece in pieces.iter().filter(|piece| piece.words.len() <= SHORT && piece.within.is_none()) {
        by_phrase.entry(side.hashes(&piece.words)).or_default().push(piece);
    }
    let is_constant = |phrase: &Vec<u64>, pieces: &Vec<&Piece>| {
        let mut standings: Vec<(usize, usize)> = Vec::new();
        for piece in pieces {
            match side.blocks[piece.block].record {
                Some(record) => standings.extend(own_standings.get(&record)),
                None => standings.extend(piece.hosts.iter().filter_map(|host| other_standings.get(host))),
            }
        }
        standings.sort_unstable();
        standings.dedup();
        let is_enough = |streak: &[(usize, usize)]| streak.len().min(pieces.len()) >= streak[0].1.min(STREAK);
        let is_in_every_record = standings.chunk_by(|a, b| a.0 + 1 == b.0).any(is_enough);
        let is_repeated_line = standings.is_empty() && pieces.iter().filter(|piece| piece.is_whole).count() >= STREAK;
        let is_kept = |start: usize| {
            let is_all_there = side.matched(&(start..start + phrase.len())) == phrase.len();
            is_all_there && side.block_at(start).words.len() == phrase.len()
        };
        let is_mostly_kept = || side.mentions(phrase).filter(|&start| is_kept(start)).count() >= pieces.len();
        (is_in_every_record || is_repeated_line) && !is_mostly_kept()
    };
    by_phrase.retain(|phrase, pieces| pieces.len() > 1 && is_constant(phrase, pieces));
    let mut phrases: Vec<Vec<u64>> = by_phrase.into_keys().collect();
    phrases.sort();
    phrases
}

/// The pieces of one side. A constant that is only a part of one is excused.
fn pieces_of(side: &mut Side, other: &Side) -> Vec<Piece> {
    let pieces = cut(side, other);
    let constants = constants(side, other, &pieces);
    let is_beside_records = |piece: &&Piece| !piece.hosts.is_empty() || side.blocks[piece.block].record.is_some();
    let mut parts = Vec::new();
    for Piece { words, .. } in pieces.iter().filter(is_beside_records) {
        if constants.contains(&side.hashes(words)) {
            continue;
        }
        for constant in constants.iter().filter(|constant| constant.len() < words.len()) {
            let ends = [words.start, words.end - constant.len()];
            let found = ends.into_iter().find(|&start| side.says(start, constant));
            parts.extend(found.map(|start| start..start + constant.len()));
        }
    }
    for part in parts {
        side.excuse(part);
    }
    let mut pieces = cut(side, other);
    for piece in &mut pieces {
        piece.is_constant = constants.contains(&side.hashes(&piece.words));
    }
    pieces
}

/// Where a piece is, in terms that both sides share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    OldRecord(usize),
    NewRecord(usize),
    /// After or before a word of the new side.
    After(Option<usize>),
    Before(Option<usize>),
}

/// Why one piece may have replaced another, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    InOneLine,
    SameField,
    SameWords,
    Numbers,
    SameLabel,
    Place,
}

pub(super) struct Pieces {
    pub old: Vec<Piece>,
    pub new: Vec<Piece>,
}

impl Pieces {
    /// Those that the source really lost or gained.
    pub fn find(old: &mut Side, new: &mut Side) -> Pieces {
        let mut pieces = Pieces { old: pieces_of(old, new), new: pieces_of(new, old) };
        let mut candidates = pieces.candidates(old, new);
        candidates.sort_unstable();
        pieces.pair(&candidates);
        let old_inferred = inferred_labels(old, &pieces.old);
        let new_inferred = inferred_labels(new, &pieces.new);
        candidates.retain(|candidate| {
            let was_inferred = old_inferred.contains(old.label(pieces.old[candidate.old].block));
            let is_inferred = new_inferred.contains(new.label(pieces.new[candidate.new].block));
            candidate.reason <= Reason::SameField || !(was_inferred || is_inferred)
        });
        pieces.pair(&candidates);
        excuse_unpaired(old, &pieces.old, &old_inferred);
        excuse_unpaired(new, &pieces.new, &new_inferred);
        balance::excuse_balanced(old, new, &pieces);
        pieces
    }

    /// Anew, and in order.
    fn pair(&mut self, candidates: &[Candidate]) {
        for piece in self.old.iter_mut().chain(&mut self.new) {
            piece.counterpart = None;
        }
        for &Candidate { old, new, nearness, .. } in candidates {
            if self.old[old].counterpart.is_none() && self.new[new].counterpart.is_none() {
                self.old[old].counterpart = Some(new);
                self.new[new].counterpart = Some(old);
                self.new[new].nearness = nearness;
            }
        }
    }

    fn candidates(&self, old: &Side, new: &Side) -> Vec<Candidate> {
        let mut places: HashMap<Place, (Vec<usize>, Vec<usize>)> = HashMap::default();
        for (index, piece) in self.old.iter().enumerate().filter(|(_, piece)| piece.within.is_none()) {
            let [after, before] = piece.gap(old).map(|word| old.partner[word?]);
            let own = old.blocks[piece.block].record.map(Place::OldRecord);
            let hosts = piece.hosts.iter().copied().map(Place::NewRecord);
            for place in hosts.chain(own).chain([Place::After(after), Place::Before(before)]) {
                places.entry(place).or_default().0.push(index);
            }
        }
        for (index, piece) in self.new.iter().enumerate().filter(|(_, piece)| piece.within.is_none()) {
            let [after, before] = piece.gap(new);
            let own = new.blocks[piece.block].record.map(Place::NewRecord);
            let hosts = piece.hosts.iter().copied().map(Place::OldRecord);
            for place in hosts.chain(own).chain([Place::After(after), Place::Before(before)]) {
                places.entry(place).or_default().1.push(index);
            }
        }
        let mut candidates = Vec::new();
        for (place, (before, after)) in places {
            let is_nowhere = matches!(place, Place::After(None) | Place::Before(None));
            if before.len().max(after.len()) > CROWD || (is_nowhere && old.partner.iter().any(Option::is_some)) {
                continue;
            }
            let is_gap = matches!(place, Place::After(_) | Place::Before(_));
            for (old_turn, &was) in before.iter().enumerate() {
                for (new_turn, &now) in after.iter().enumerate() {
                    let Some(reason) = reason(old, new, &self.old[was], &self.new[now], is_gap) else { continue };
                    let apart = old_turn.abs_diff(new_turn);
                    let nearness = nearness(old, new, &self.old[was], &self.new[now], reason);
                    candidates.push(Candidate { reason, nearness, is_far: !is_gap, apart, new: now, old: was });
                }
            }
        }
        candidates
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    reason: Reason,
    nearness: Nearness,
    is_far: bool,
    apart: usize,
    new: usize,
    old: usize,
}

fn nearness(old: &Side, new: &Side, was: &Piece, now: &Piece, reason: Reason) -> Nearness {
    let beside = |side: &Side, words: &Range<usize>| {
        let counts = |&word: &usize| {
            side.partner[word].is_some() || (!side.excused[word] && !side.is_inferred(side.words[word].block))
        };
        [(0..words.start).rev().find(counts), (words.end..side.words.len()).find(counts)]
    };
    let [before, after] = beside(old, &was.words).map(|word| old.partner[word?]);
    let is_same_gap = before.is_some() && after.is_some() && [before, after] == beside(new, &now.words);
    let is_content = !old.blocks[was.block].is_quiet && !new.blocks[now.block].is_quiet;
    let is_same_record = old.blocks[was.block].record.is_some_and(|record| now.hosts.first() == Some(&record))
        && new.blocks[now.block].record.is_some();
    if !is_content || new.is_inferred(now.block) {
        Nearness::Other
    } else if is_same_gap {
        Nearness::SameGap
    } else if is_same_record || reason == Reason::SameField {
        Nearness::SameRecord
    } else {
        Nearness::Other
    }
}

fn have_most_words_in_common(old: &[u64], new: &[u64]) -> bool {
    let known: HashSet<u64> = old.iter().copied().collect();
    new.iter().filter(|word| known.contains(word)).count() * 2 > old.len().max(new.len())
}

fn reason(old: &Side, new: &Side, was: &Piece, now: &Piece, is_gap: bool) -> Option<Reason> {
    let label = new.label(now.block);
    let has_same_label = old.label(was.block) == label;
    let is_captioned = |side: &Side, piece: &Piece, other: &Side, block: usize| {
        side.captions.get(&piece.words.start) == Some(&other.tree.label_hash(other.blocks[block].node))
    };
    let is_short_number = |side: &Side, piece: &Piece| {
        piece.words.len() <= SHORT && side.text_of(&piece.words).contains(|c: char| c.is_ascii_digit())
    };
    let is_word = |side: &Side, piece: &Piece| side.text_of(&piece.words).contains(char::is_alphabetic);
    let is_typed = old.value(was.block).is_number() || new.value(now.block).is_number();
    let is_alike = was.is_constant == now.is_constant;
    if is_gap && !was.is_whole && !now.is_whole && is_alike {
        Some(Reason::InOneLine)
    } else if INFERRED.contains(&label) {
        // "$" and "USD" are two ways to write one thing, and so are `true` and "in stock".
        let is_text = old.value(was.block).as_text().is_some() == new.value(now.block).as_text().is_some();
        let is_same_form = is_text && is_word(old, was) == is_word(new, now);
        (has_same_label && is_same_form).then_some(Reason::SameField)
    } else if is_captioned(old, was, new, now.block)
        || is_captioned(new, now, old, was.block)
        || (has_same_label && !SHOWN.contains(&label))
    {
        Some(Reason::SameField)
    } else if have_most_words_in_common(&old.hashes(&was.words), &new.hashes(&now.words)) {
        Some(Reason::SameWords)
    } else if is_short_number(old, was) && is_short_number(new, now) {
        Some(Reason::Numbers)
    } else if is_typed || !is_alike {
        None
    } else if has_same_label && was.is_whole && now.is_whole {
        Some(Reason::SameLabel)
    } else {
        let is_possible = (was.is_whole && now.is_whole) || !is_gap;
        (is_possible && (!now.is_constant || (label == "text" && SHOWN.contains(&old.label(was.block)))))
            .then_some(Reason::Place)
    }
}

/// What became of the fields that have one label.
#[derive(Default)]
struct Tally {
    all: usize,
    found: usize,
    replaced: usize,
}

/// The labels of the fields that only one reader makes: they are in several records, are hardly ever found on the
/// other side, and often have nothing in their place.
fn inferred_labels<'a>(side: &Side<'a>, pieces: &[Piece]) -> HashSet<&'a str> {
    let paired = pieces.iter().filter(|piece| piece.counterpart.is_some());
    let replaced: HashSet<usize> = paired.map(|piece| piece.block).collect();
    let mut tallies: HashMap<&str, Tally> = HashMap::default();
    for (index, block) in side.blocks.iter().enumerate() {
        if block.record.is_some_and(|record| side.survives(record)) {
            let tally = tallies.entry(side.label(index)).or_default();
            tally.all += 1;
            if !side.is_free(&block.words) {
                tally.found += 1;
            } else if replaced.contains(&index) {
                tally.replaced += 1;
            }
        }
    }
    tallies.retain(|label, Tally { all, found, replaced }| {
        let is_unexplained = *found * 4 < *all && (*found + *replaced) * 3 < *all * 2;
        *all > 1 && is_unexplained && !SHOWN.contains(label)
    });
    tallies.into_keys().chain(INFERRED).collect()
}

/// Of two fields that say the same, the shorter is the repetition.
fn is_said_twice(side: &Side, piece: &Piece) -> bool {
    let is_longer = |word: usize| side.block_at(word).words.len() > piece.words.len();
    piece.is_whole && side.repeats(&piece.words, |word| is_longer(word) || !side.is_left_over(word))
}

fn excuse_unpaired(side: &mut Side, pieces: &[Piece], inferred: &HashSet<&str>) {
    for piece in pieces.iter().filter(|piece| piece.counterpart.is_none()) {
        let record = side.blocks[piece.block].record.map(|record| side.records[record].node);
        let label = side.label(piece.block);
        let is_inferred = INFERRED.contains(&label) || (record.is_some() && inferred.contains(label));
        let is_unseen = record.is_some_and(|record| is_unseen(side.tree, record));
        let is_separator = !side.text_of(&piece.words).contains(char::is_alphanumeric);
        let is_field_of_survivor = piece.within.is_none() && (is_inferred || is_unseen);
        if piece.is_constant || is_field_of_survivor || is_separator || is_said_twice(side, piece) {
            side.excuse(piece.words.clone());
        }
    }
}
