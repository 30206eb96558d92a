//! Guesses how a new reader would have read a document that is lost, from how the old reader did.

use std::ops::Range;

use super::align::align;
use super::excuse::{amounts_in, excuse, excuse_unread};
use super::patch::Patch;
use super::pieces::{Piece, Pieces};
use super::side::Side;
use super::{addresses, restore};
use crate::oem::number::is_currency_sign;
use crate::oem::{Flags, HashMap, NodeId, Tree, Value};

/// `new`, with all undone that the source has changed since it gave `old`: the words of `old` in the shape of `new`.
/// An ordinary comparison of that with `new` then finds the source's changes, and none of the reader's.
/// `unread` are texts that the old reader would not have seen.
pub(crate) fn rewind(old: &Tree, new: &Tree, unread: &[String]) -> Tree {
    let (mut old_side, mut new_side) = align(old, new);
    excuse(&mut old_side, &mut new_side);
    excuse_unread(&mut new_side, unread);
    let pieces = Pieces::find(&mut old_side, &mut new_side);
    let mut rewinder =
        Rewinder { old: &old_side, new: &new_side, patch: Patch::default(), splices: HashMap::default() };
    for piece in pieces.new.iter().filter(|piece| new_side.is_left_over(piece.words.start)) {
        rewinder.take_out(piece, piece.counterpart.map(|was| &pieces.old[was]));
    }
    let is_gone = |piece: &&Piece| piece.counterpart.is_none() && old_side.is_left_over(piece.words.start);
    let mut gone = Vec::new();
    for piece in pieces.old.iter().filter(is_gone) {
        if !rewinder.put_back_in_line(piece) && !rewinder.put_back_in_product(piece) {
            gone.push(piece);
        }
    }
    let mut patch = rewinder.finish();
    restore::put_back(&old_side, &new_side, &gone, &mut patch);
    addresses::rewind(&old_side, &new_side, &mut patch);
    patch.apply(new)
}

struct Rewinder<'s, 'a> {
    old: &'s Side<'a>,
    new: &'s Side<'a>,
    patch: Patch,
    /// By new block: ranges of its text, and what stood there.
    splices: HashMap<usize, Vec<(Range<usize>, String)>>,
}

impl Rewinder<'_, '_> {
    fn take_out(&mut self, piece: &Piece, replaced: Option<&Piece>) {
        let block = &self.new.blocks[piece.block];
        let is_all = piece.words == block.words;
        match (replaced, piece.within) {
            (Some(was), _) if is_all && (self.new.value(piece.block).as_text().is_none() || was.is_whole) => {
                self.patch.values.insert(block.node, self.value_for(piece.block, was));
            }
            (Some(was), _) => {
                let text = self.old.text_of(&was.words).to_owned();
                self.splices.entry(piece.block).or_default().push((self.new.span_of(&piece.words), text));
            }
            (None, Some(within)) => {
                self.patch.dropped.insert(within);
            }
            (None, None) if is_all => self.drop_line(block.node),
            (None, None) => {
                self.splices.entry(piece.block).or_default().push((self.new.span_of(&piece.words), String::new()));
            }
        }
    }

    /// With the links that follow it.
    fn drop_line(&mut self, line: NodeId) {
        let tree = self.new.tree;
        self.patch.dropped.insert(line);
        let mut next = tree.end(line);
        while next < tree.size() && tree.flags(next).has(Flags::DETAIL) {
            self.patch.dropped.insert(next);
            next = tree.end(next);
        }
    }

    /// An old piece as the value of a new block: a number if that is one.
    fn value_for(&self, block: usize, was: &Piece) -> Value<'static> {
        let old_block = &self.old.blocks[was.block];
        let is_all = was.words == old_block.words;
        let text = if is_all { &old_block.text } else { self.old.text_of(&was.words) };
        let old_value = self.old.value(was.block);
        let new_block = &self.new.blocks[block];
        match (self.new.value(block).as_number().filter(|_| self.new.value(block).is_number()), old_value.is_number()) {
            (Some(now), false) => {
                // Of 1299 and 1.299, the one that is nearer.
                let distance = |value: &Value| value.as_number().map_or(f64::MAX, |was| (was / now).abs().ln().abs());
                let nearest = amounts_in(text).into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                nearest.unwrap_or_else(|| Value::text(text.to_owned()))
            }
            (None, true) if new_block.words.len() == 1 => {
                let mut written = new_block.text.to_string();
                written.replace_range(self.new.span_of(&new_block.words), text);
                Value::text(written)
            }
            _ if is_all => old_value.into_owned(),
            _ => Value::text(text.to_owned()),
        }
    }

    /// False unless the words went from a line that is still there.
    fn put_back_in_line(&mut self, piece: &Piece) -> bool {
        let [before, after] = piece.around.map(|word| self.old.partner[word?]);
        let is_in_text = |word: &usize| self.new.value(self.new.words[*word].block).as_text().is_some();
        let text = self.old.text_of(&piece.words);
        let (word, at, text) = match (before.filter(is_in_text), after.filter(is_in_text)) {
            _ if piece.is_whole => return false,
            (Some(word), _) => (word, self.new.words[word].span.end, format!(" {text}")),
            (None, Some(word)) => (word, self.new.words[word].span.start, format!("{text} ")),
            (None, None) => return false,
        };
        self.splices.entry(self.new.words[word].block).or_default().push((at..at, text));
        true
    }

    /// False unless the piece is a line with a price, which is now read as the price of the page's product.
    fn put_back_in_product(&mut self, piece: &Piece) -> bool {
        let tree = self.new.tree;
        let is_line = self.old.label(piece.block) == "price"
            && self.old.blocks[piece.block].record.is_none()
            && piece.within.is_none();
        let product = tree
            .child(Tree::ROOT, "product")
            .filter(|_| is_line && self.old.tree.child(Tree::ROOT, "product").is_none());
        let Some(price) = product.and_then(|product| tree.child(product, "price")) else { return false };
        let words = self.new.words_of(price);
        let is_open = !words.is_empty() && self.new.is_free(&words) && !self.patch.values.contains_key(&price);
        if is_open {
            self.patch.values.insert(price, self.value_for(self.new.words[words.start].block, piece));
        }
        is_open
    }

    /// The old block that is this one and nothing more, if there is one.
    fn twin(&self, block: usize) -> Option<usize> {
        let only_partner = |side: &Side, other: &Side, block: usize| {
            let words = side.blocks[block].words.clone();
            let mut partners = words.clone().filter_map(|word| Some(other.words[side.partner[word]?].block));
            let first = partners.next()?;
            let has_excuse = words.clone().any(|word| side.partner[word].is_none() && side.excused[word]);
            (!has_excuse && partners.all(|partner| partner == first)).then_some(first)
        };
        only_partner(self.new, self.old, block).filter(|&was| only_partner(self.old, self.new, was) == Some(block))
    }

    fn finish(mut self) -> Patch {
        for (index, block) in self.new.blocks.iter().enumerate() {
            let twin = self.twin(index);
            let is_all_there = |was: usize| {
                let words = &self.old.blocks[was].words;
                self.old.matched(words) == words.len() && words.len() == block.words.len()
            };
            let is_text = |was: usize| self.old.value(was).as_text().is_some();
            let value = match (self.splices.remove(&index), twin) {
                (Some(splices), Some(was)) if is_text(was) && self.is_only_edited(was, &splices) => self.old.value(was),
                (Some(splices), _) => Value::text(spliced(&block.text, splices)),
                (None, Some(was)) if is_all_there(was) && self.differs_in_detail(was, index) => self.old.value(was),
                _ => continue,
            };
            self.patch.values.insert(block.node, value.into_owned());
        }
        self.patch
    }

    /// Whether all that goes into a block came from its twin, and all that the twin lost goes into it.
    fn is_only_edited(&self, was: usize, splices: &[(Range<usize>, String)]) -> bool {
        let block = &self.old.blocks[was];
        let restored: usize = splices.iter().map(|(_, text)| super::side::split(text).len()).sum();
        restored + self.old.matched(&block.words) == block.words.len()
    }

    /// The same words can still differ in case, sign, currency or order.
    fn differs_in_detail(&self, was: usize, block: usize) -> bool {
        if !self.new.is_in_place(block) {
            return false;
        }
        let before = self.old.value(was);
        let after = self.new.value(block);
        let (Some(old_text), Some(new_text)) = (before.as_text(), after.as_text()) else {
            let is_negative = |value: &Value| value.as_number().is_some_and(|number| number < 0.0);
            return before.is_number() && after.is_number() && is_negative(&before) != is_negative(&after);
        };
        let letters = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).collect::<String>();
        let currency = |text: &str| text.chars().find(|&c| is_currency_sign(c));
        let is_other_currency = currency(old_text).zip(currency(new_text)).is_some_and(|(was, now)| was != now);
        self.new.label(block) != "availability" && (letters(old_text) != letters(new_text) || is_other_currency)
    }
}

fn spliced(text: &str, mut splices: Vec<(Range<usize>, String)>) -> String {
    splices.sort_by_key(|(range, _)| (range.start, range.end));
    let mut out = String::new();
    let mut done = 0;
    for (range, was) in splices {
        out.push_str(&text[done..range.start.max(done)]);
        out.push_str(&was);
        done = range.end.max(done);
    }
    out.push_str(&text[done..]);
    crate::oem::text::tidy(&out)
}
