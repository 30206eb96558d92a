//! What a shopper reads off the part of a page around its title.

use std::ops::Range;

use super::stock::{Signs, is_called_buy};
use crate::oem::number::Locale;
use crate::wrapper::page::layout::Layout;
use crate::wrapper::page::outline::{Outline, Piece};
use crate::wrapper::page::price::{self, Mention, Styles, is_named};

/// How many pieces before and after the title are looked at.
const BEFORE: usize = 30;
const AFTER: usize = 200;
const STOCK_BEFORE: usize = 3;

const AT_TITLE: f32 = 2.0;
/// For each doubling of the distance from the title, counted in steps of a few pieces.
const FURTHER: f32 = -0.7;
const STEP: f32 = 5.0;
const BEFORE_TITLE: f32 = -1.0;
/// For the first after the title that may be a price.
const FIRST: f32 = 0.5;
const AT_BUTTON: f32 = 1.5;
const FURNITURE: f32 = -0.7;
const LINKED: f32 = -2.0;
/// For one of a list of choices or extras.
const CHOICE: f32 = -1.5;

/// Two prices look alike if this many elements around them do, and rivals if they differ no more than that in evidence.
const LOOK_DEPTH: usize = 2;
const RIVAL_MARGIN: f32 = 2.5;

const ELSEWHERE_NAMES: [&str; 16] = [
    "related",
    "recommended",
    "recommendations",
    "recommendation",
    "upsell",
    "upsells",
    "crosssell",
    "similar",
    "recently",
    "accessories",
    "minicart",
    "footer",
    "nav",
    "navigation",
    "megamenu",
    "announcement",
];

pub(super) struct Shown {
    /// Those that may be the product's, each with all of its evidence.
    pub prices: Vec<Mention>,
    pub signs: Signs,
    /// Whether an element is named as a buy button is, though it may be only a picture.
    pub has_buy_control: bool,
    /// How many cards with prices come before the first price that is in none.
    pub cards_first: usize,
}

/// The cards of other things: records that lead to other pages, and do not hold the title.
struct Neighbours(Vec<Range<usize>>);

impl Neighbours {
    fn of(outline: &Outline, layout: &Layout, title: usize) -> Neighbours {
        let leads_away = |record: &Range<usize>| {
            let has_picture = outline.siblings(record.clone()).any(|part| outline.parts[part].images > 0);
            let is_name = |piece: &Piece| {
                piece.link.is_some_and(|link| outline.parts[link].target().is_some())
                    && (piece.heading.is_some() || has_picture)
            };
            let links_picture = || outline.parts[record.clone()].iter().any(|p| p.images > 0 && p.target().is_some());
            outline.pieces_in(record).iter().any(is_name) || links_picture()
        };
        let has_price = |record: &&Range<usize>| outline.pieces_in(record).iter().any(|piece| piece.has_price);
        let has_link = |record: &Range<usize>| outline.parts[record.clone()].iter().any(|p| p.target().is_some());
        let mut cards = Vec::new();
        for list in &layout.lists {
            let priced: Vec<&Range<usize>> = list.records.iter().filter(has_price).collect();
            let is_of_things = priced.len() > 1 && priced.iter().all(|record| has_link(record));
            // A lone record may be the product's own box, with its maker's logo.
            let is_headed_by_link = |record: &Range<usize>| {
                outline.pieces_in(record).iter().any(|piece| piece.heading.is_some() && piece.link.is_some())
            };
            let is_card = |record: &&Range<usize>| {
                let is_in_row = priced.len() > 1 && leads_away(record);
                !record.contains(&title) && (is_of_things || is_in_row || is_headed_by_link(record))
            };
            cards.extend(list.records.iter().filter(is_card).cloned());
        }
        cards.sort_by_key(|card| card.start);
        Neighbours(cards)
    }

    fn hold(&self, part: usize) -> bool {
        let after = self.0.partition_point(|card| card.start <= part);
        after > 0 && self.0[after - 1].contains(&part)
    }
}

/// The elements around a part that are not around the title too.
fn apart_from<'o>(outline: &'o Outline, part: usize, title: usize) -> impl Iterator<Item = usize> + 'o {
    outline.upward(part).take_while(move |&above| !outline.span(above).contains(&title))
}

fn nearness(pieces: usize) -> f32 {
    1.0 / (1.0 + pieces as f32 / STEP)
}

impl Shown {
    /// `title` is a place among the pieces.
    pub fn of(outline: &Outline, layout: &Layout, title: usize, locale: Option<&Locale>) -> Shown {
        let title_part = outline.pieces[title].parts.start;
        let neighbours = Neighbours::of(outline, layout, title_part);
        let is_own = |part: usize| {
            let is_elsewhere = |above: usize| {
                let above = &outline.parts[above];
                matches!(above.tag(), "nav" | "footer" | "dialog") || is_named(above, &ELSEWHERE_NAMES)
            };
            !neighbours.hold(part) && !apart_from(outline, part, title_part).any(is_elsewhere)
        };
        let count = outline.pieces.len();
        let near = title.saturating_sub(STOCK_BEFORE)..count.min(title + AFTER);
        let signs = Signs::of(outline, near, |piece| piece.parts.start != title_part && is_own(piece.parts.start));
        let start = outline.pieces[title.saturating_sub(BEFORE)].parts.start;
        let end = outline.pieces.get(title + AFTER).map_or(outline.parts.len(), |piece| piece.parts.start);
        let mut prices = price::mentions(outline, &(start..end), locale, &Styles::of(outline));
        prices.retain(|mention| mention.amount.value > 0.0 && is_own(mention.part));
        let is_payable = |mention: &&Mention| mention.score > 0.0 && !mention.is_struck;
        let first_own = prices.iter().filter(is_payable).find(|mention| mention.part > title_part);
        let until = first_own.map_or(outline.parts.len(), |mention| mention.part);
        let cards = neighbours.0.iter().filter(|card| (title_part..until).contains(&card.start));
        let cards_first = cards.filter(|card| outline.pieces_in(card).iter().any(|piece| piece.has_price)).count();
        let first_part = first_own.map(|mention| mention.part);
        for mention in &mut prices {
            if Some(mention.part) == first_part {
                mention.score += FIRST;
            }
            mention.score += placing(outline, layout, mention.part, title, &signs);
        }
        let has_buy_control = (title_part..end).any(|part| is_called_buy(&outline.parts[part]) && is_own(part));
        Shown { prices, signs, has_buy_control, cards_first }
    }

    /// Whether the likeliest price is one of several things', each set out in the same way. To take such a page for one
    /// product's would hide the others from a filter.
    pub fn is_of_several(&self, outline: &Outline, layout: &Layout) -> bool {
        let Some(best) = self.best() else { return false };
        let is_rival = |other: &&Mention| {
            let is_elsewhere = outline.parts[other.part].parent != outline.parts[best.part].parent;
            !other.is_ruled_out && is_elsewhere && other.score + RIVAL_MARGIN >= best.score
        };
        let look = |mention: &Mention| {
            let holders = outline.upward(mention.part).skip(1).take(LOOK_DEPTH);
            holders.map(|above| (outline.parts[above].tag(), outline.parts[above].first_class())).collect::<Vec<_>>()
        };
        let twins: Vec<&Mention> = self.prices.iter().filter(is_rival).filter(|it| look(it) == look(best)).collect();
        let has_twin = |record: &Range<usize>| {
            !record.contains(&best.part) && twins.iter().any(|twin| record.contains(&twin.part))
        };
        let mut lists = layout.lists.iter().filter(|list| list.records.iter().any(|it| it.contains(&best.part)));
        let mut other_prices = twins.iter().filter(|twin| twin.amount.value != best.amount.value);
        lists.any(|list| list.records.iter().any(has_twin)) || other_prices.nth(1).is_some()
    }

    /// The likeliest price to pay.
    pub fn best(&self) -> Option<&Mention> {
        let payable = self.prices.iter().filter(|mention| !mention.is_struck);
        payable.reduce(|best, next| if next.score > best.score { next } else { best })
    }
}

/// What its place on the page says for an amount.
fn placing(outline: &Outline, layout: &Layout, part: usize, title: usize, signs: &Signs) -> f32 {
    let piece = outline.piece_range(&(0..part + 1)).end.saturating_sub(1);
    let title_part = outline.pieces[title].parts.start;
    let around = || apart_from(outline, part, title_part).map(|above| &outline.parts[above]);
    let flaws = [
        (piece < title, BEFORE_TITLE),
        (layout.is_furniture[part], FURNITURE),
        (around().any(|above| above.target().is_some()), LINKED),
        (around().any(|above| matches!(above.tag(), "option" | "label")), CHOICE),
    ];
    let of_flaws: f32 = flaws.iter().filter(|(holds, _)| *holds).map(|(_, weight)| weight).sum();
    let of_button = signs.button.map_or(0.0, |button| AT_BUTTON * nearness(button.piece.abs_diff(piece)));
    AT_TITLE - FURTHER * nearness(piece.abs_diff(title)).log2() + of_button + of_flaws
}
