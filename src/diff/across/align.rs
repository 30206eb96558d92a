//! Pairs the words of two trees: first by what occurs once in each, as in Heckel's diff, and then by what stands
//! beside that. Order counts for little, since a reader may move a field or a whole region.

use std::collections::VecDeque;
use std::ops::Range;

use super::homes::{self, Claims};
use super::side::{Side, own_label_words};
use crate::oem::{HashMap, HashSet, Tree, mix, stable_hash};

/// The lengths of the phrases that are tried as anchors.
const PHRASES: [usize; 4] = [8, 4, 2, 1];
/// Two blocks do not share this many words by chance.
pub(super) const LONG: usize = 6;
/// Nor this many, where they begin or end alike.
const LONG_AT_AN_END: usize = 4;
/// How many free places are tried for a block that has no neighbour to go by.
const PLACES_TRIED: usize = 64;

pub(super) fn align<'a>(old: &'a Tree, new: &'a Tree) -> (Side<'a>, Side<'a>) {
    let mut old_side = Side::new(old);
    let mut new_side = Side::new(new);
    pair_all(&mut old_side, &mut new_side);
    (old_side, new_side)
}

fn pair_all(old: &mut Side, new: &mut Side) {
    pair_equal_records(old, new, true);
    pair_equal_records(old, new, false);
    pair_unique(old, new, |side| side.blocks.iter().map(|block| block.words.clone()).collect());
    for length in PHRASES {
        pair_unique(old, new, |side| phrases(side, length));
    }
    release_chance_pairs(old, new);

    let unbroken = close_gaps(old, new);

    homes::settle(old, new, &unbroken);
    close_gaps(old, new);
    let claims = homes::fill(old, new);
    extend(old, new);
    pair_anywhere(new, old, &claims.new, &claims.old);
    pair_anywhere(old, new, &claims.old, &claims.new);
    extend(old, new);
    release_strangers(old, new);
    release_strangers(new, old);
}

/// The free records, by their words and perhaps their first link.
fn records_by_words(side: &Side, with_link: bool) -> HashMap<u64, Vec<Range<usize>>> {
    let mut links = HashMap::default();
    for address in side.addresses.iter().filter(|_| with_link) {
        links.entry(address.record).or_insert_with(|| stable_hash(address.url));
    }
    let mut records: HashMap<u64, Vec<Range<usize>>> = HashMap::default();
    for (index, record) in side.records.iter().enumerate() {
        let words = side.words_of(record.node);
        let own: usize = record.blocks.iter().map(|&block| side.blocks[block].words.len()).sum();
        if own > 0 && own == words.len() && side.is_free(&words) {
            let link = links.get(&Some(index)).copied().unwrap_or(0);
            records.entry(mix(side.phrase(&words), link)).or_default().push(words);
        }
    }
    records
}

fn pair_equal_records(old: &mut Side, new: &mut Side, with_link: bool) {
    let in_new = records_by_words(new, with_link);
    for (hash, before) in records_by_words(old, with_link) {
        let Some(after) = in_new.get(&hash) else { continue };
        for (before, after) in before.into_iter().zip(after) {
            old.pair(before, new, after.start);
        }
    }
}

fn phrases(side: &Side, length: usize) -> Vec<Range<usize>> {
    let starts = side.blocks.iter().flat_map(|block| block.words.start..(block.words.end + 1).saturating_sub(length));
    starts.map(|start| start..start + length).collect()
}

/// Pairs the candidates that are free once on each side, and what is equal around them in their blocks.
fn pair_unique(old: &mut Side, new: &mut Side, candidates: impl Fn(&Side) -> Vec<Range<usize>>) {
    let free = |side: &Side| -> Vec<(u64, Range<usize>)> {
        let free = candidates(side).into_iter().filter(|words| side.is_free(words));
        free.map(|words| (side.phrase(&words), words)).collect()
    };
    let starts = |phrases: &[(u64, Range<usize>)]| {
        let mut starts: HashMap<u64, Option<usize>> = HashMap::default();
        for (hash, words) in phrases {
            starts.entry(*hash).and_modify(|start| *start = None).or_insert(Some(words.start));
        }
        starts
    };
    let phrases = free(old);
    let in_old = starts(&phrases);
    let in_new = starts(&free(new));
    for (hash, words) in phrases {
        if let Some(&Some(start)) = in_new.get(&hash)
            && in_old[&hash].is_some()
            && old.is_free(&words)
            && new.is_free(&(start..start + words.len()))
        {
            let (before, after) = equal_around(old, new, words.start, start);
            old.pair(words.start - before..words.start + after, new, start - before);
        }
    }
}

/// How many free words are equal before two places, and from them on, within their blocks.
fn equal_around(old: &Side, new: &Side, old_word: usize, new_word: usize) -> (usize, usize) {
    let is_equal = |&(was, now): &(usize, usize)| {
        old.partner[was].is_none() && new.partner[now].is_none() && old.words[was].hash == new.words[now].hash
    };
    let old_block = &old.block_at(old_word).words;
    let new_block = &new.block_at(new_word).words;
    let before = (old_block.start..old_word).rev().zip((new_block.start..new_word).rev());
    let after = (old_word..old_block.end).zip(new_word..new_block.end);
    (before.take_while(is_equal).count(), after.take_while(is_equal).count())
}

fn release_chance_pairs(old: &mut Side, new: &mut Side) {
    let shares = old.shares(new);
    let is_chance = |&word: &usize| {
        let Some(partner) = old.partner[word] else { return false };
        let shared = shares[&(old.words[word].block, new.words[partner].block)];
        let was = &old.block_at(word).words;
        let now = &new.block_at(partner).words;
        let is_at_an_end = old.partner[was.start] == Some(now.start) || old.partner[was.end - 1] == Some(now.end - 1);
        let is_enough = shared >= LONG || (is_at_an_end && shared >= LONG_AT_AN_END);
        !is_enough && shared * 2 <= was.len().min(now.len())
    };
    for word in (0..old.words.len()).filter(is_chance).collect::<Vec<_>>() {
        old.release(word..word + 1, new);
    }
}

/// Pairs what lies between two pairs, where that is mostly the same on both sides, but for labels and inferred fields.
/// Gives the pairs of blocks, as (old, new), that thus read on from one another with no difference at all.
fn close_gaps(old: &mut Side, new: &mut Side) -> HashSet<(usize, usize)> {
    let labels: HashSet<u64> =
        own_label_words(old, new).into_iter().chain(own_label_words(new, old)).map(|(hash, _)| hash).collect();
    let shown = |side: &Side, words: Range<usize>| -> Vec<usize> {
        words
            .filter(|&word| !labels.contains(&side.words[word].hash) && !side.is_inferred(side.words[word].block))
            .collect()
    };
    let pairs: Vec<(usize, usize)> = (0..old.words.len()).filter_map(|word| Some((word, old.partner[word]?))).collect();
    let mut unbroken = HashSet::default();
    for ends in pairs.windows(2) {
        let old_gap = ends[0].0 + 1..ends[1].0;
        let new_gap = ends[0].1 + 1..ends[1].1;
        if new_gap.start > new_gap.end || !new.is_free(&new_gap) {
            continue;
        }
        let before = shown(old, old_gap);
        let after = shown(new, new_gap);
        let is_equal = |(was, now): &(&usize, &usize)| old.words[**was].hash == new.words[**now].hash;
        let head = before.iter().zip(&after).take_while(is_equal).count();
        let tail = before[head..].iter().rev().zip(after[head..].iter().rev()).take_while(is_equal).count();
        let longer = before.len().max(after.len());
        if (head + tail) * 2 < longer {
            continue;
        }
        let heads = before.iter().zip(&after).take(head);
        let tails = before.iter().rev().zip(after.iter().rev()).take(tail);
        let mut blocks = Vec::new();
        for (was, now) in heads.chain(tails).map(|(&was, &now)| (was, now)).chain(ends.iter().copied()) {
            old.pair(was..was + 1, new, now);
            blocks.push((old.words[was].block, new.words[now].block));
        }
        if head == longer && blocks.iter().any(|pair| *pair != blocks[0]) {
            unbroken.extend(blocks);
        }
    }
    unbroken
}

/// Whether a word is in a record whose place, or lack of one, is known.
fn is_settled(side: &Side, word: usize) -> bool {
    let record = side.block_at(word).record.map(|record| &side.records[record]);
    record.is_some_and(|record| record.home.is_some() || record.is_lone)
}

fn is_lone(side: &Side, word: usize) -> bool {
    side.block_at(word).record.is_some_and(|record| side.records[record].is_lone)
}

/// Goes on from each pair to the next end of a block on either side, if all is equal up to there.
fn extend(old: &mut Side, new: &mut Side) {
    for word in 1..old.words.len() {
        let next = old.partner[word - 1].map(|partner| partner + 1).filter(|&next| next < new.words.len());
        if let Some(next) = next {
            let length = (old.block_at(word).words.end - word).min(new.block_at(next).words.end - next);
            pair_if_equal(old, new, word..word + length, next);
        }
    }
    for end in (1..old.words.len()).rev() {
        if let Some(partner) = old.partner[end].filter(|&partner| partner > 0) {
            let length = (end - old.block_at(end - 1).words.start).min(partner - new.block_at(partner - 1).words.start);
            pair_if_equal(old, new, end - length..end, partner - length);
        }
    }
}

fn pair_if_equal(old: &mut Side, new: &mut Side, words: Range<usize>, start: usize) {
    let is_free = old.is_free(&words) && new.is_free(&(start..start + words.len()));
    if is_free && !is_settled(old, words.start) && !is_settled(new, start) && new.says(start, &old.hashes(&words)) {
        old.pair(words, new, start);
    }
}

/// Pairs each free block with the same words anywhere, unless those are just the middle of something else.
fn pair_anywhere(side: &mut Side, other: &mut Side, claims: &Claims, other_claims: &Claims) {
    let mut places: HashMap<u64, VecDeque<usize>> = HashMap::default();
    for word in (0..other.words.len()).filter(|&word| other.partner[word].is_none() && !is_lone(other, word)) {
        places.entry(other.words[word].hash).or_default().push_back(word);
    }
    let mut blocks: Vec<usize> = (0..side.blocks.len()).collect();
    blocks.sort_by_key(|&block| std::cmp::Reverse(side.blocks[block].words.len()));
    for block in blocks {
        let words = side.blocks[block].words.clone();
        if !side.is_free(&words) || is_lone(side, words.start) {
            continue;
        }
        let phrase = side.hashes(&words);
        let Some(places) = places.get_mut(&phrase[0]) else { continue };
        while places.front().is_some_and(|&place| other.partner[place].is_some()) {
            places.pop_front();
        }
        let fits = |&start: &usize| {
            let is_claimed =
                claims.forbid(&side.blocks[block], start) || other_claims.forbid(other.block_at(start), words.start);
            other.says(start, &phrase) && other.is_free(&(start..start + phrase.len())) && !is_claimed
        };
        let rank = |start: usize| {
            let is_alike = other.block_at(start).is_quiet == side.blocks[block].is_quiet;
            (edges(other, &(start..start + phrase.len())), is_alike, std::cmp::Reverse(start))
        };
        let found = places.iter().copied().filter(fits).take(PLACES_TRIED).map(rank).max();
        if let Some((1.., _, std::cmp::Reverse(start))) = found {
            side.pair(words, other, start);
        }
    }
}

/// At how many of its two ends a phrase has no free word of its block beside it.
pub(super) fn edges(side: &Side, words: &Range<usize>) -> usize {
    let opens = side.block_at(words.start).words.start == words.start || side.partner[words.start - 1].is_some();
    let closes = side.block_at(words.end - 1).words.end == words.end || side.partner[words.end].is_some();
    usize::from(opens) + usize::from(closes)
}

/// A record that only shares a few common values with the other side is not there.
fn release_strangers(side: &mut Side, other: &mut Side) {
    for index in 0..side.records.len() {
        let record = &side.records[index];
        let words = side.words_of(record.node);
        let is_nameless = record.name.is_some_and(|name| side.is_free(&side.blocks[name].words));
        if record.home.is_none() && is_nameless && side.matched(&words) * 2 < words.len() {
            side.release(words, other);
        }
    }
}
