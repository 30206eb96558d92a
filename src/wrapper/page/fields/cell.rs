//! A record's pieces, each with what the markup around it says, and how the records of a list line up.

use crate::oem::number::STRUCK;
use crate::oem::{HashMap, HashSet, mix, stable_hash};
use crate::wrapper::page::outline::{Outline, Piece, Role};
use crate::wrapper::page::records::Record;

/// Hidden text that is shorter is a token or a state that is not in force; longer, it is folded away.
const SHORT_HIDDEN: usize = 150;
const TITLE_WORDS: [&str; 7] = ["title", "name", "headline", "heading", "subject", "titel", "titre"];
const LABEL_WORDS: [&str; 3] = ["label", "key", "term"];

/// One piece of a record.
pub(in crate::wrapper::page) struct Cell<'o> {
    pub piece: &'o Piece,
    pub text: String,
    /// The same for the pieces that stand in the same place in each record.
    pub slot: u64,
    pub is_bold: bool,
    pub is_struck: bool,
    pub is_button: bool,
    pub is_called_title: bool,
    pub is_called_label: bool,
    is_hidden: bool,
}

impl<'o> Cell<'o> {
    fn of(outline: &Outline, piece: &'o Piece, record: &Record) -> Cell<'o> {
        let mut cell = Cell {
            piece,
            text: outline.text_in(&piece.parts),
            slot: 0,
            is_bold: false,
            is_struck: false,
            is_button: false,
            is_called_title: false,
            is_called_label: false,
            is_hidden: false,
        };
        let is_one_element = outline.parts[record.start].end == record.end;
        for index in outline.upward(piece.holder).take_while(|&index| index >= record.start) {
            let part = &outline.parts[index];
            cell.is_struck |= part.is_struck();
            if is_one_element && index == record.start {
                break;
            }
            cell.slot = mix(cell.slot, stable_hash(part.tag()));
            cell.is_bold |= part.role == Role::Bold;
            cell.is_button |= matches!(part.tag(), "button" | "option" | "input") || part.aria_role() == "button";
            cell.is_hidden |= part.is_hidden && part.length < SHORT_HIDDEN;
            // A name on an element that holds more speaks of all of that.
            if part.length <= piece.length + piece.length / 2 {
                cell.is_called_title |= part.is_called(&TITLE_WORDS) || part.attr("itemprop") == Some("name");
                cell.is_called_label |= matches!(part.tag(), "dt" | "th") || part.is_called(&LABEL_WORDS);
            }
        }
        if cell.is_struck {
            cell.text = format!("{STRUCK}{}{STRUCK}", cell.text);
        }
        cell
    }

    /// Whether it is no part of the thing: hidden, or a button that counts its clicks.
    fn is_aside(&self) -> bool {
        let counts = self.text.contains(|c: char| c.is_ascii_digit()) && !self.piece.has_price && !self.piece.has_date;
        let is_tally = self.text.ends_with(')') || self.text.split(' ').count() <= 2;
        self.is_hidden || (self.is_button && counts && is_tally && self.piece.heading.is_none())
    }

    pub fn is_emphasised(&self) -> bool {
        self.is_bold || self.piece.heading.is_some()
    }
}

/// The cells of a record, and the texts in it that are no part of it.
pub(super) fn cells<'o>(outline: &'o Outline, record: &Record) -> (Vec<Cell<'o>>, Vec<String>) {
    let all = outline.pieces_in(record).iter().map(|piece| Cell::of(outline, piece, record));
    let (mut aside, mut cells): (Vec<Cell>, Vec<Cell>) =
        all.filter(|cell| !cell.text.is_empty()).partition(Cell::is_aside);
    if cells.is_empty() {
        std::mem::swap(&mut cells, &mut aside);
    }
    let mut turns: HashMap<u64, u64> = HashMap::default();
    for cell in &mut cells {
        let turn = turns.entry(cell.slot).or_default();
        *turn += 1;
        cell.slot = mix(cell.slot, *turn);
    }
    (cells, aside.into_iter().map(|cell| cell.text).collect())
}

#[derive(Default)]
struct Slot<'c> {
    cells: usize,
    length: usize,
    texts: HashSet<&'c str>,
}

/// What the records of a list have in common.
pub(super) struct Lineup<'c> {
    pub records: usize,
    slots: HashMap<u64, Slot<'c>>,
    /// For each text, and each start of one up to a colon: how many records have it, and the last of them.
    holders: HashMap<&'c str, (usize, usize)>,
}

impl<'c> Lineup<'c> {
    pub fn of(records: &'c [Vec<Cell>]) -> Lineup<'c> {
        let mut lineup = Lineup { records: records.len(), slots: HashMap::default(), holders: HashMap::default() };
        for (at, cells) in records.iter().enumerate() {
            for cell in cells {
                let slot = lineup.slots.entry(cell.slot).or_default();
                slot.cells += 1;
                slot.length += cell.piece.length;
                slot.texts.insert(&cell.text);
                lineup.note(&cell.text, at);
                if let Some((label, _)) = split_at_colon(&cell.text) {
                    lineup.note(label, at);
                }
            }
        }
        lineup
    }

    fn note(&mut self, text: &'c str, record: usize) {
        let (count, last) = self.holders.entry(text).or_insert((1, record));
        if *last != record {
            *count += 1;
            *last = record;
        }
    }

    /// How many records have this text.
    pub fn holders(&self, text: &str) -> usize {
        self.holders.get(text).map_or(0, |(count, _)| *count)
    }

    pub fn is_in_most(&self, text: &str) -> bool {
        self.holders(text) * 2 > self.records
    }

    /// From 0 if each record has its own text in this place, to 1 if all have the same.
    pub fn sameness(&self, cell: &Cell) -> f32 {
        let slot = &self.slots[&cell.slot];
        let of_slot = (slot.cells - slot.texts.len()) as f32 / (slot.cells - 1).max(1) as f32;
        let of_text = (self.holders(&cell.text) - 1) as f32 / (self.records - 1).max(1) as f32;
        of_slot.max(of_text)
    }

    /// The share of records that have anything in this place.
    pub fn coverage(&self, cell: &Cell) -> f32 {
        self.slots[&cell.slot].cells as f32 / self.records as f32
    }

    pub fn mean_length(&self, cell: &Cell) -> f32 {
        let slot = &self.slots[&cell.slot];
        slot.length as f32 / slot.cells as f32
    }
}

/// `Status: Open` as its two sides.
pub(super) fn split_at_colon(text: &str) -> Option<(&str, &str)> {
    let (label, value) = text.split_once(": ").or_else(|| text.split_once('：'))?;
    Some((label.trim_end(), value.trim_start()))
}
