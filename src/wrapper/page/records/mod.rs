//! The second pass: finds the things on a page by repetition.
//!
//! Under each element, from the leaves up, the children are sorted into kinds by their shape. Each kind, and each way
//! of cutting the children into like runs, is a candidate list, and the evidence of all its members decides it.

mod cousins;
mod evidence;
mod kinds;
mod lone;
mod runs;

use std::ops::Range;

use self::evidence::{Member, Verdict};
use self::kinds::{Shapes, Sibling, Sorted};
use super::outline::{Outline, Part, Role};
use crate::oem::HashMap;

/// An element holds a list, and is no record itself, if the list or a table has this share of its text.
const HOLDER_SHARE: f32 = 0.55;
const TABLE_SHARE: f32 = 0.4;

/// A record's parts: one element, or a run of siblings.
pub(in crate::wrapper) type Record = Range<usize>;

/// Records of one kind under one parent, in order.
pub(in crate::wrapper) struct List {
    pub records: Vec<Record>,
    pub verdict: Verdict,
}

impl List {
    /// The records that are one element each, which a selector can name.
    pub fn elements(&self, outline: &Outline) -> impl Iterator<Item = usize> {
        self.records.iter().filter(|record| outline.parts[record.start].end == record.end).map(|record| record.start)
    }
}

/// The lists of a page, none inside another, in the order in which they start.
pub(in crate::wrapper) fn find(outline: &Outline) -> Vec<List> {
    let mut finder = Finder {
        outline,
        shapes: Shapes::of(outline),
        sorted: Sorted::default(),
        tables: Vec::new(),
        cousins: cousins::find(outline),
        lists: Vec::new(),
    };
    finder.visit(0);
    let mut lists = finder.lists;
    lone::add(outline, &mut lists);
    lists.sort_by_key(|list| list.records[0].start);
    lists
}

struct Finder<'o, 'a> {
    outline: &'o Outline<'a>,
    shapes: Shapes,
    sorted: Sorted,
    /// The tables with a header that have been passed, in order.
    tables: Vec<usize>,
    cousins: HashMap<usize, Verdict>,
    /// Those under the element being visited are last.
    lists: Vec<List>,
}

/// A record that has been found under the element being visited.
struct Found<'a> {
    first_link: Option<&'a str>,
    start: usize,
    length: usize,
    verdict: Verdict,
    has_like_sibling: bool,
}

/// In order.
struct Inner<'a>(Vec<Found<'a>>);

impl<'a> Inner<'a> {
    fn of(outline: &Outline<'a>, lists: &[List]) -> Inner<'a> {
        let mut found = Vec::new();
        for list in lists {
            let has_like_sibling = list.records.len() > 1;
            for record in &list.records {
                let length = outline.length_in(record);
                let first_link = outline.parts[record.clone()].iter().take(64).find_map(Part::target);
                found.push(Found { first_link, start: record.start, length, verdict: list.verdict, has_like_sibling });
            }
        }
        found.sort_by_key(|found| found.start);
        Inner(found)
    }

    /// Whether `outer` is a row, column or section of records.
    fn fill(&self, outline: &Outline, outer: &Record, verdict: Verdict) -> bool {
        let before = |at: usize| self.0.partition_point(|found| found.start < at);
        // A record that starts where `outer` does is `outer`, or its first line.
        let inside = &self.0[before(outer.start + 1)..before(outer.end)];
        // Cards inside that all lead to one page are parts of this one.
        let mut cards = inside.iter().filter(|found| found.verdict.is_of_cards);
        let has_cards = cards.next().is_some_and(|first| cards.any(|other| other.first_link != first.first_link));
        let counted = inside.iter().filter(|found| found.has_like_sibling || has_cards);
        // Where the price belongs to the whole, a list without prices is its colours or features.
        let counted = counted.filter(|found| found.verdict.is_priced || !verdict.is_priced);
        let weight: f32 = counted.map(|found| found.length as f32 * found.verdict.standing).sum();
        inside.len() > 1 && weight >= HOLDER_SHARE * outline.length_in(outer) as f32
    }
}

impl Finder<'_, '_> {
    fn visit(&mut self, parent: usize) {
        let outline = self.outline;
        let part = &outline.parts[parent];
        if part.is_headed_table {
            return self.tables.push(parent);
        }
        if outline.pieces_in(&outline.span(parent)).len() < 2 || matches!(part.tag(), "select" | "button") {
            return;
        }
        let first_inner = self.lists.len();
        for child in outline.shown(parent).filter(|&child| outline.parts[child].role != Role::Text) {
            self.visit(child);
        }
        if outline.shown(parent).nth(1).is_some() {
            self.shapes.sort(outline, parent, &mut self.sorted);
            let found = self.among(&self.sorted.siblings, first_inner);
            self.add(found, first_inner);
        }
        if let Some(&verdict) = self.cousins.get(&parent).filter(|_| self.is_one_card(parent, first_inner)) {
            self.add(vec![List { records: vec![outline.span(parent)], verdict }], first_inner);
        }
    }

    /// Whether an element is no box of records, nor a card under a heading that is not its own.
    fn is_one_card(&self, index: usize, first_inner: usize) -> bool {
        let outline = self.outline;
        let inner = &self.lists[first_inner..];
        let heart =
            inner.iter().find(|list| list.verdict.is_of_cards).map(|list| &outline.parts[list.records[0].start]);
        let adds_heading = heart.is_some_and(|heart| heart.headings < outline.parts[index].headings);
        !adds_heading
            && !self.is_mostly_table(&outline.span(index))
            && !Inner::of(outline, inner).fill(outline, &outline.span(index), self.cousins[&index])
    }

    fn add(&mut self, found: Vec<List>, first_inner: usize) {
        if found.is_empty() {
            return;
        }
        // What was taken for a list inside a record is some of its fields.
        let mut taken: Vec<Record> = found.iter().flat_map(|list| list.records.iter().cloned()).collect();
        taken.sort_by_key(|record| record.start);
        let inner = self.lists.split_off(first_inner);
        self.lists.extend(inner.into_iter().filter(|list| !is_within(&list.records[0], &taken)));
        self.lists.extend(found);
    }

    /// The lists that these siblings make.
    fn among(&self, siblings: &[Sibling], first_inner: usize) -> Vec<List> {
        let outline = self.outline;
        let kinds = kinds::members(outline, siblings);
        let candidates = runs::candidates(outline, siblings);
        if kinds.is_empty() && candidates.is_empty() {
            return Vec::new();
        }
        let inner = std::cell::LazyCell::new(|| Inner::of(outline, &self.lists[first_inner..]));
        let judge = |records: Vec<Record>| {
            let candidate = self.judge(records)?;
            self.without_holders(candidate, &inner)
        };
        let mut lists: Vec<List> = kinds.into_iter().filter_map(judge).collect();
        let runs =
            candidates.into_iter().filter(|runs| !runs::join_whole_records(outline, runs, &lists)).find_map(judge);
        if let Some(runs) = runs {
            for list in &mut lists {
                list.records.retain(|record| !is_within(record, &runs.records));
            }
            lists.retain(|list| !list.records.is_empty());
            lists.push(runs);
        }
        lists
    }

    /// A table's rows are records already.
    fn is_mostly_table(&self, record: &Record) -> bool {
        let before = |at: usize| self.tables.partition_point(|&table| table < at);
        let inside = &self.tables[before(record.start)..before(record.end)];
        let length: usize = inside.iter().map(|&table| self.outline.parts[table].length).sum();
        length as f32 >= TABLE_SHARE * self.outline.length_in(record) as f32
    }

    fn judge(&self, records: Vec<Record>) -> Option<List> {
        if evidence::are_mere_lines(self.outline, &records) {
            return None;
        }
        let members: Vec<Member> = records.iter().map(|record| Member::of(self.outline, record)).collect();
        let verdict = evidence::weigh(&members, true);
        (verdict.score > 0.0).then_some(List { records, verdict })
    }

    fn without_holders(&self, mut list: List, inner: &Inner) -> Option<List> {
        let outline = self.outline;
        let count = list.records.len();
        let is_holder = |record: &Record| inner.fill(outline, record, list.verdict) || self.is_mostly_table(record);
        let (holders, things): (Vec<&Record>, Vec<&Record>) = list.records.iter().partition(|record| is_holder(record));
        // Among many of one class, the odd one that is mostly a list is only a longer one.
        let class = |record: &Record| outline.parts[record.start].first_class();
        let are_of_one_class =
            things.first().is_some_and(|thing| holders.iter().all(|holder| class(holder) == class(thing)));
        if are_of_one_class && holders.len() * 2 < things.len() {
            return Some(list);
        }
        list.records = things.into_iter().cloned().collect();
        // If most are rows or sections, the rest are too, though they hold less.
        (list.records.len() * 2 > count).then_some(list)
    }
}

/// Whether a record starts in any of `others`, which are in order.
fn is_within(record: &Record, others: &[Record]) -> bool {
    let after = others.partition_point(|other| other.start <= record.start);
    after > 0 && others[after - 1].contains(&record.start)
}
