//! The last check on what is left over. Readers cut, join and move text in more ways than can be foreseen, but they
//! seldom make it up or lose it. So words that are left over on both sides are no change, wherever they are.

use super::pieces::{Nearness, Piece, Pieces};
use super::side::{Side, own_label_words};
use crate::oem::{HashMap, HashSet};

/// The most words that a reader may have run together, and the most bytes in them.
const MOST_JOINED: usize = 4;
const LONGEST_JOINED: usize = 60;

/// A shorter phrase, such as a state, may be in the next record too without being repeated from it.
const TELLING: usize = 7;

/// Words in lower case, and how often each is left.
#[derive(Clone, Default)]
struct Bag {
    counts: HashMap<String, usize>,
    /// These never run out.
    labels: HashSet<String>,
}

impl Bag {
    fn has(&self, word: &str) -> bool {
        self.labels.contains(word) || self.counts.get(word).is_some_and(|&count| count > 0)
    }

    /// `word` as at most `most` words of the bag.
    fn spell<'w>(&self, word: &'w str, most: usize) -> Option<Vec<&'w str>> {
        if self.has(word) {
            return Some(vec![word]);
        }
        if most == 1 || word.len() > LONGEST_JOINED {
            return None;
        }
        word.char_indices().rev().filter(|&(at, _)| at > 0 && self.has(&word[..at])).find_map(|(at, _)| {
            let mut parts = self.spell(&word[at..], most - 1)?;
            parts.push(&word[..at]);
            Some(parts)
        })
    }

    /// Takes out all the words, or none.
    fn take(&mut self, words: &[String]) -> bool {
        let mut wanted: HashMap<&str, usize> = HashMap::default();
        for word in words.iter().filter(|word| !self.labels.contains(*word)) {
            *wanted.entry(word).or_default() += 1;
        }
        let has_all = wanted.iter().all(|(&word, count)| self.counts.get(word).is_some_and(|left| left >= count));
        if has_all {
            for (word, count) in wanted {
                self.counts.entry(word.to_owned()).and_modify(|left| *left -= count);
            }
        }
        has_all
    }
}

/// The "00" of a price that is set in two parts is no part of its number.
fn is_more_than_cents(letters: &str) -> bool {
    !letters.is_empty() && letters != "00"
}

/// The words of each piece, none for one that has been excused, and last those that have been.
fn words_of(side: &Side, pieces: &[Piece]) -> Vec<Vec<String>> {
    let words = |piece: &Piece| {
        let left = piece.words.clone().filter(|&word| side.is_left_over(word));
        left.map(|word| side.letters(&(word..word + 1))).filter(|letters| is_more_than_cents(letters)).collect()
    };
    pieces.iter().map(words).chain([excused_words(side)]).collect()
}

/// The words that were excused. They are no change themselves, but may be what the other side is left with.
fn excused_words(side: &Side) -> Vec<String> {
    let is_spare =
        |&word: &usize| side.partner[word].is_none() && side.excused[word] && !side.is_inferred(side.words[word].block);
    (0..side.words.len()).filter(is_spare).map(|word| side.letters(&(word..word + 1))).collect()
}

fn bag_of(side: &Side, other: &Side, words: &[Vec<String>]) -> Bag {
    let labels = own_label_words(side, other).into_iter().map(|(_, word)| word.to_lowercase()).collect();
    let mut bag = Bag { labels, ..Bag::default() };
    for word in words.iter().flatten() {
        *bag.counts.entry(word.clone()).or_default() += 1;
    }
    bag
}

/// Parts the words that the other side has apart, as "openclosed" or "0314".
fn part_joined(words: &mut [Vec<String>], other: &Bag) {
    for piece in words {
        let parts = piece.iter().flat_map(|word| other.spell(word, MOST_JOINED).unwrap_or_else(|| vec![word]));
        *piece = parts.map(str::to_owned).collect();
    }
}

/// Whether its record says the same anyway, on both sides. A reader may say such a thing once or twice.
fn is_repetition(side: &Side, other: &Side, piece: &Piece) -> bool {
    if piece.is_whole && side.repeats(&piece.words, |word| side.partner[word].is_some()) {
        return true;
    }
    let phrase = side.hashes(&piece.words);
    let is_in_host = |start: usize| {
        let block = other.block_at(start);
        let is_telling =
            phrase.len() >= TELLING || (block.words == (start..start + phrase.len()) && is_name(other, start));
        is_telling && other.partner[start].is_some() && block.record.is_some_and(|record| piece.hosts.contains(&record))
    };
    other.mentions(&phrase).any(is_in_host)
}

fn is_name(side: &Side, word: usize) -> bool {
    side.block_at(word).record.is_some_and(|record| side.records[record].name == Some(side.words[word].block))
}

/// By piece: whether it is a repetition, or the other side is left with all its words.
fn balanced(side: &Side, other: &Side, pieces: &[Piece], words: &[Vec<String>], mut spare: Bag) -> Vec<bool> {
    pieces.iter().zip(words).map(|(piece, words)| is_repetition(side, other, piece) || spare.take(words)).collect()
}

/// Lines that came or went together with one that is really new or gone are so too.
fn spread(pieces: &[Piece], is_balanced: &mut [bool]) {
    let is_one_run = |a: &Piece, b: &Piece| a.is_whole && b.is_whole && a.around == b.around;
    let mut start = 0;
    for run in pieces.chunk_by(is_one_run) {
        let verdicts = &mut is_balanced[start..start + run.len()];
        if verdicts.contains(&false) {
            verdicts.fill(false);
        }
        start += run.len();
    }
}

/// Two phrases without the words that both begin or end with, as "Status" in "Status: Open".
fn difference(mut old: Vec<u64>, mut new: Vec<u64>) -> (Vec<u64>, Vec<u64>) {
    let common = old.iter().zip(&new).take_while(|(was, now)| was == now).count();
    while old.len().min(new.len()) > common && old.last() == new.last() {
        old.pop();
        new.pop();
    }
    (old.split_off(common), new.split_off(common))
}

pub(super) fn excuse_balanced(old: &mut Side, new: &mut Side, pieces: &Pieces) {
    let mut old_words = words_of(old, &pieces.old);
    let mut new_words = words_of(new, &pieces.new);
    part_joined(&mut old_words, &bag_of(new, old, &new_words));
    part_joined(&mut new_words, &bag_of(old, new, &old_words));
    let mut old_balanced = balanced(old, new, &pieces.old, &old_words, bag_of(new, old, &new_words));
    let mut new_balanced = balanced(new, old, &pieces.new, &new_words, bag_of(old, new, &old_words));
    spread(&pieces.old, &mut old_balanced);
    spread(&pieces.new, &mut new_balanced);
    let pairs = || pieces.new.iter().enumerate().filter_map(|(now, piece)| Some((piece.counterpart?, now)));
    let old_text = |was: usize| old.text_of(&pieces.old[was].words);
    let new_text = |now: usize| new.text_of(&pieces.new[now].words);
    let differences =
        |(was, now): (usize, usize)| difference(old.hashes(&pieces.old[was].words), new.hashes(&pieces.new[now].words));
    let (replaced, replacing): (HashSet<Vec<u64>>, HashSet<Vec<u64>>) = pairs().map(differences).unzip();
    for (was, now) in pairs() {
        // Records that trade values leave the same words over on both sides, and so do signs, which are no words.
        let (lost, gained) = differences((was, now));
        let has_passed_on =
            !lost.is_empty() && !gained.is_empty() && (replacing.contains(&lost) || replaced.contains(&gained));
        let has_only_signs = old_words[was].is_empty() && new_words[now].is_empty();
        let is_same_size = pieces.old[was].words.len() == pieces.new[now].words.len();
        let is_certain = match pieces.new[now].nearness {
            Nearness::SameGap => is_same_size || has_passed_on,
            Nearness::SameRecord => has_passed_on || has_only_signs,
            Nearness::Other => false,
        };
        let differs = old_text(was).to_lowercase() != new_text(now).to_lowercase();
        if (is_certain && differs) || !(old_balanced[was] && new_balanced[now]) {
            old_balanced[was] = false;
            new_balanced[now] = false;
        }
    }
    excuse(old, &pieces.old, &old_balanced);
    excuse(new, &pieces.new, &new_balanced);
}

fn excuse(side: &mut Side, pieces: &[Piece], is_balanced: &[bool]) {
    for (piece, _) in pieces.iter().zip(is_balanced).filter(|(_, is_balanced)| **is_balanced) {
        side.excuse(piece.words.clone());
    }
}
