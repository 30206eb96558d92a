//! Excuses the words that one side has only because of how it was read: those that the other side has as a label,
//! as a number or on a link, and those that no page shows.

use std::ops::Range;

use super::pieces::Neighbours;
use super::side::{Side, split};
use crate::oem::number::{STRUCK, find_number};
use crate::oem::{HashMap, HashSet, NodeId, Tree, Value};

/// What a page tells machines. A reader may learn to understand more of it, or stop repeating what is shown.
const UNSEEN: [&str; 4] = ["product", "job", "event", "data"];
/// What stands for "3 minutes ago", and the most words that it stands for.
const SOME_TIME_AGO: &str = "(some time ago)";
const RELATIVE_TIME: usize = 6;
/// The most words in an amount with its unit, such as "From 25 EUR a night".
const AMOUNT: usize = 6;

pub(super) fn excuse(old: &mut Side, new: &mut Side) {
    release_former_prices(old, new);
    for excuse in [link_texts, unseen, relative_times, labels, amounts] {
        excuse(old, new);
        excuse(new, old);
    }
}

/// Each of the texts is excused as often as it is given, where it has no partner.
pub(super) fn excuse_unread(side: &mut Side, texts: &[String]) {
    let mut phrases: HashMap<u64, Vec<Vec<u64>>> = HashMap::default();
    for text in texts {
        let phrase: Vec<u64> = split(text).into_iter().map(|(hash, _)| hash).collect();
        if let Some(&first) = phrase.first() {
            phrases.entry(first).or_default().push(phrase);
        }
    }
    for start in 0..side.words.len() {
        let Some(waiting) = phrases.get_mut(&side.hashes(&(start..start + 1))[0]) else { continue };
        let stands_here = |phrase: &Vec<u64>| side.says(start, phrase) && side.is_free(&(start..start + phrase.len()));
        if let Some(found) = waiting.iter().position(stands_here) {
            side.excuse(start..start + waiting.swap_remove(found).len());
        }
    }
}

/// What a picture that is a link says of itself is a title to one reader, and only the link's text to another.
fn link_texts(side: &mut Side, other: &mut Side) {
    for block in 0..side.blocks.len() {
        let words = side.blocks[block].words.clone();
        let phrase = side.phrase(&words);
        let is_only_on_a_link = || other.mentions(&side.hashes(&words)).next().is_none();
        if side.is_free(&words) && other.link_texts.contains(&phrase) && is_only_on_a_link() {
            side.excuse(words);
        }
    }
}

/// Whether the node is a part of a page that came from its data for machines.
pub(super) fn is_unseen(tree: &Tree, node: NodeId) -> bool {
    tree.kind == crate::oem::Kind::Prose && tree.parent(node) == Some(Tree::ROOT) && UNSEEN.contains(&tree.label(node))
}

fn unseen(side: &mut Side, other: &mut Side) {
    let known: HashSet<&str> = other.tree.children(Tree::ROOT).map(|node| other.tree.label(node)).collect();
    let tree = side.tree;
    for node in tree.children(Tree::ROOT).filter(|&node| is_unseen(tree, node)) {
        let words = side.words_of(node);
        let name = tree.child(node, "name").map(|name| side.hashes(&side.words_of(name))).unwrap_or_default();
        let is_repetition = side.is_free(&words) && other.mentions(&name).next().is_some();
        if is_repetition || !known.contains(tree.label(node)) {
            side.excuse(words);
        }
    }
}

fn relative_times(side: &mut Side, other: &mut Side) {
    let phrase: Vec<u64> = split(SOME_TIME_AGO).into_iter().map(|(hash, _)| hash).collect();
    for start in 0..side.words.len() {
        let is_stand_in = side.partner[start].is_none() && side.says(start, &phrase);
        if !is_stand_in || !side.block_at(start).text.contains(SOME_TIME_AGO) {
            continue;
        }
        let words = start..start + phrase.len();
        side.excuse(words.clone());
        let is_free = |word: &usize| other.partner[*word].is_none();
        let next = (start..=words.end).find_map(|word| side.partner.get(word).copied().flatten());
        let previous = start.checked_sub(1).and_then(|word| side.partner[word]);
        let after: Vec<usize> =
            previous.iter().flat_map(|word| word + 1..other.words.len()).take_while(is_free).collect();
        let before: Vec<usize> = next.iter().flat_map(|&word| (0..word).rev()).take_while(is_free).collect();
        for word in [before, after].into_iter().filter(|time| time.len() <= RELATIVE_TIME).flatten() {
            other.excused[word] = true;
        }
    }
}

/// The words of each label among some blocks, longest first, with the label's hash.
fn label_phrases(side: &Side, blocks: impl Iterator<Item = usize>) -> Vec<(Vec<u64>, u64)> {
    let labels: HashMap<u64, &str> =
        blocks.map(|block| (side.tree.label_hash(side.blocks[block].node), side.label(block))).collect();
    let words = |label: &str| split(label).into_iter().map(|(hash, _)| hash).collect::<Vec<u64>>();
    let mut phrases: Vec<_> = labels.into_iter().map(|(hash, label)| (words(label), hash)).collect();
    phrases.retain(|(phrase, _)| !phrase.is_empty());
    phrases.sort_by_key(|(phrase, label)| (std::cmp::Reverse(phrase.len()), *label));
    phrases
}

/// "Status" beside a record that has a field of that name, or in a table's heading above it.
fn labels(side: &mut Side, other: &mut Side) {
    let neighbours = Neighbours::of(side, other);
    for block in 0..side.blocks.len() {
        let words = side.blocks[block].words.clone();
        if side.matched(&words) == words.len() {
            continue;
        }
        let hosts = neighbours.hosts(side, other, &words);
        let phrases = label_phrases(other, hosts.iter().flat_map(|&host| other.records[host].blocks.iter().copied()));
        let mut word = words.start;
        while word < words.end {
            let is_here = |(phrase, _): &&(Vec<u64>, u64)| {
                let end = word + phrase.len();
                end <= words.end && side.says(word, phrase) && side.is_free(&(word..end))
            };
            let Some((phrase, label)) = phrases.iter().find(is_here) else {
                word += 1;
                continue;
            };
            side.excuse(word..word + phrase.len());
            word += phrase.len();
            side.captions.insert(word, *label);
        }
    }
}

/// The number that a text gives, by either decimal mark.
pub(super) fn amounts_in(text: &str) -> Vec<Value<'static>> {
    ['.', ','].into_iter().filter_map(|mark| find_number(text, Some(mark)).ok().flatten()).collect()
}

/// The words around an amount that the other side has as a number, or has in another form, as `1.2k` is 1200.
fn amounts(side: &mut Side, other: &mut Side) {
    let neighbours = Neighbours::of(side, other);
    for block in 0..side.blocks.len() {
        let words = side.blocks[block].words.clone();
        if words.len() > AMOUNT || side.value(block).is_number() || side.matched(&words) == words.len() {
            continue;
        }
        let amounts = amounts_in(&side.blocks[block].text);
        let partners: Vec<usize> =
            words.clone().filter_map(|word| Some(other.words[side.partner[word]?].block)).collect();
        let hosts = neighbours.hosts(side, other, &words);
        let fields = hosts.iter().flat_map(|&host| other.records[host].blocks.iter().copied());
        let [before, _] = neighbours.around(side, other, &words);
        let following = before.and_then(|word| other.words.get(side.partner[word]? + 1)).map(|word| word.block);
        let is_this_amount = |&number: &usize| {
            let digits = &other.blocks[number].words;
            let is_respelled = other.is_free(digits) && !side.hashes(&words).contains(&other.words[digits.start].hash);
            let is_said_twice = side.blocks[block].record.is_some() && other.label(number) == "price";
            amounts.contains(&other.value(number)) && (partners.contains(&number) || is_respelled || is_said_twice)
        };
        if let Some(number) = partners.iter().copied().chain(fields).chain(following).find(is_this_amount) {
            side.excuse(words);
            other.excuse(other.blocks[number].words.clone());
        }
    }
}

/// When a sale starts or ends, the former price is still there, and is not the price.
fn release_former_prices(old: &mut Side, new: &mut Side) {
    for price in 0..new.blocks.len() {
        if new.label(price) != "price" || !new.value(price).is_number() {
            continue;
        }
        let words = new.blocks[price].words.clone();
        if let Some(partner) = new.partner[words.start] {
            let text = &old.block_at(partner).text;
            if text.contains(STRUCK) && !amounts_in(text).contains(&new.value(price)) {
                new.release(words, old);
            }
        } else if let Some(record) = new.blocks[price].record {
            let was_the_price = |field: &usize| {
                let partner = new.partner[new.blocks[*field].words.start];
                partner.is_some_and(|partner| old.label(old.words[partner].block) == "price")
            };
            if let Some(former) = new.records[record].blocks.iter().copied().find(was_the_price) {
                new.release(new.blocks[former].words.clone(), old);
            }
        }
    }
}

/// Each run of words that are left over, within one block.
pub(super) fn leftovers(side: &Side) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for word in (0..side.words.len()).filter(|&word| side.is_left_over(word)) {
        match runs.last_mut() {
            Some(run) if run.end == word && side.words[run.start].block == side.words[word].block => run.end += 1,
            _ => runs.push(word..word + 1),
        }
    }
    runs
}
