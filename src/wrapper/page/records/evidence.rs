//! Whether like siblings are things, or only sections, paragraphs or a menu: one score from all of them together.

use super::Record;
use crate::oem::text::without_place;
use crate::wrapper::page::outline::{Outline, Piece, name_words};
use crate::wrapper::support::links::is_file;

/// No more of a record than this is looked at.
const PIECES_SEEN: usize = 120;
/// A link's text is a title from about the second length; up to the first, it is a menu's.
const MENU_TEXT: f32 = 14.0;
const TITLE_TEXT: f32 = 26.0;
/// The most text in the number that a list gives a line.
const NUMBER: usize = 4;
/// What authors call one thing of a list, and a list of things.
const THING_WORDS: [&str; 16] = [
    "card", "item", "product", "result", "job", "listing", "teaser", "offer", "tile", "hit", "event", "entry", "post",
    "story", "comment", "review",
];

/// What each kind of evidence adds when every member has it. A list needs more than nothing.
const PRIOR: f32 = -4.0;
const REPEATED: f32 = 2.5;
const OWN_LINK: f32 = 2.0;
const LINKED_TITLE: f32 = 2.5;
const HEADING: f32 = 0.75;
const PRICE: f32 = 2.5;
const DATE: f32 = 1.5;
const IMAGE: f32 = 0.75;
const NAMED: f32 = 1.25;
const SHORT_FIELDS: f32 = 1.75;
const PROSE: f32 = -2.5;
/// One titled text is the page's article.
const LONE_PROSE: f32 = -6.0;
/// The sections of a page differ in size, as records do not.
const UNEVEN: f32 = -3.0;
const MENU: f32 = -6.0;
const FILTER_CHOICE: f32 = -5.0;
const PAGE_TITLE: f32 = -6.0;
const HEADED_LIST: f32 = -7.0;
const MERE_LINE: f32 = -6.0;

/// What one candidate shows. The amounts are from 0 to 1.
pub(super) struct Member<'a> {
    pieces: usize,
    class: &'a str,
    /// The page that it most plainly leads to.
    link: Option<&'a str>,
    linked_title: f32,
    has_heading: bool,
    has_price: bool,
    has_date: bool,
    has_image: bool,
    is_named: bool,
    /// Whether it is one element that is meant to be one of many.
    is_list_item: bool,
    short_fields: f32,
    prose: f32,
    menu: f32,
    is_filter_choice: bool,
    has_page_title: bool,
    is_headed_list: bool,
}

/// Whether an element's tag or class says that it is one thing of a list.
pub(super) fn is_named(outline: &Outline, index: usize) -> bool {
    let part = &outline.parts[index];
    let is_thing = |class: &str| {
        let letters = class.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
        let last_run = letters.rsplit(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        name_words(last_run).last().is_some_and(|last| THING_WORDS.iter().any(|word| word.eq_ignore_ascii_case(last)))
    };
    matches!(part.tag(), "article" | "li") || part.class.split_ascii_whitespace().any(is_thing)
}

/// From 0 at `low` to 1 at `high`.
fn ramp(value: f32, low: f32, high: f32) -> f32 {
    ((value - low) / (high - low)).clamp(0.0, 1.0)
}

impl<'a> Member<'a> {
    pub fn of(outline: &Outline<'a>, record: &Record) -> Member<'a> {
        let all = outline.pieces_in(record);
        let pieces = &all[..all.len().min(PIECES_SEEN)];
        let first = &outline.parts[record.start];
        let is_named = is_named(outline, record.start);
        let lead = Lead::of(outline, record, pieces);
        let mut has_image = false;
        let mut has_input = false;
        for top in outline.siblings(record.clone()).map(|part| &outline.parts[part]) {
            has_image |= top.images > 0;
            has_input |= top.inputs > 0;
        }
        let Census { has_price, has_date, has_heading, has_page_title, prose, tallies } = Census::of(pieces);
        let short = pieces.len() - prose;
        // A heading and one short value are a name and a state; two plain pieces are a label and its value.
        let fields = short + usize::from(has_heading && short > 1);
        let is_all_links = pieces.windows(2).all(|pair| pair[0].link.is_some() && pair[0].link != pair[1].link);
        let is_furnished = has_price || has_date || has_image;
        let has_tick_box = has_input && lead.as_title < 0.5;
        let has_tally = prose == 0 && tallies > 0 && tallies * 3 >= pieces.len();
        Member {
            pieces: pieces.len(),
            class: first.first_class(),
            // A document's links to its own sections all lead to one page.
            link: lead.target.map(without_place),
            linked_title: lead.as_title,
            has_heading,
            has_price,
            has_date,
            has_image,
            is_named: is_named && first.tag() != "li",
            is_list_item: matches!(first.tag(), "li" | "p" | "tr"),
            short_fields: if fields > 2 && !is_all_links { short as f32 / (short + 2 * prose) as f32 } else { 0.0 },
            prose: if prose > 0 { ramp(prose as f32, -0.5, 3.0) } else { 0.0 },
            menu: if is_furnished { 0.0 } else { menu_likeness(pieces, lead.as_title) },
            is_filter_choice: (has_tally || (has_tick_box && !has_heading)) && !has_image && !has_date,
            is_headed_list: !is_named && is_headed_list(outline, record, pieces),
            has_page_title,
        }
    }

    /// Whether it has a title that leads somewhere, and more, and so needs no neighbour to complete it.
    pub fn is_card(&self) -> bool {
        let is_titled = self.linked_title >= 0.5 || self.has_heading;
        self.pieces > 1 && self.link.is_some() && is_titled && (self.has_heading || self.has_image)
    }
}

/// What the pieces of a candidate have between them.
#[derive(Default)]
struct Census {
    has_price: bool,
    has_date: bool,
    has_heading: bool,
    has_page_title: bool,
    prose: usize,
    tallies: usize,
}

impl Census {
    fn of(pieces: &[Piece]) -> Census {
        let mut census = Census::default();
        for piece in pieces {
            let is_unlinked = piece.link.is_none();
            census.has_price |= piece.has_price;
            census.has_date |= piece.has_date;
            census.has_heading |= piece.heading.is_some();
            census.has_page_title |= (piece.heading == Some(1)) & is_unlinked;
            census.prose += usize::from(piece.is_prose & is_unlinked);
            census.tallies += usize::from(piece.has_tally);
        }
        census
    }
}

/// The link by which a candidate most plainly leads somewhere.
struct Lead<'a> {
    target: Option<&'a str>,
    /// How much it reads as the candidate's title, from 0 to 1.
    as_title: f32,
}

impl<'a> Lead<'a> {
    fn of(outline: &Outline<'a>, record: &Record, pieces: &[Piece]) -> Lead<'a> {
        // A script that differs from record to record also leads to each one's page.
        let target = |piece: &Piece| {
            let link = piece.link.filter(|&link| link >= record.start)?;
            outline.parts[link].href.filter(|href| !href.is_empty() && !href.starts_with('#'))
        };
        let linked = pieces.iter().filter(|piece| target(piece).is_some());
        let Some(lead) = linked.rev().max_by_key(|piece| (piece.heading.is_some(), piece.length)) else {
            let mut inside = outline.parts[record.clone()].iter().take(4 * PIECES_SEEN);
            return Lead { target: inside.find_map(|part| part.target().filter(|_| part.length == 0)), as_title: 0.0 };
        };
        // The lowest headings are often only small print.
        let heading = pieces.iter().find(|piece| piece.heading.is_some_and(|level| level < 5));
        let after_number = if pieces[0].length <= NUMBER && pieces[0].link.is_none() { &pieces[1..] } else { pieces };
        let opens_with_link =
            matches!(after_number, [first, second, ..] if target(first).is_some() && second.link.is_none());
        let by_length = ramp(lead.length as f32, MENU_TEXT, TITLE_TEXT);
        let as_title = match heading {
            _ if lead.heading.is_some() || target(lead).is_some_and(is_file) => 1.0,
            // Under a heading, a link is a button or a reference, unless it says the heading again.
            Some(heading) => f32::from(heading.length == lead.length),
            None if opens_with_link => by_length.max(0.5),
            None => by_length,
        };
        Lead { target: target(lead), as_title }
    }
}

/// Whether these pieces are a plain heading over the lines of a list, which are things of their own.
fn is_headed_list(outline: &Outline, record: &Record, pieces: &[Piece]) -> bool {
    let is_listed = |piece: &Piece| {
        let mut around = outline.upward(piece.holder).take_while(|&above| above > record.start);
        around.any(|above| outline.parts[above].tag() == "li")
    };
    let [heading, lines @ ..] = pieces else { return false };
    heading.heading.is_some() && heading.link.is_none() && lines.iter().all(is_listed)
}

/// How much these pieces are a menu's entry, or a whole menu, from 0 to 1.
fn menu_likeness(pieces: &[Piece], as_title: f32) -> f32 {
    let links = pieces.iter().filter(|piece| piece.link.is_some()).count();
    let is_one_link = pieces.iter().all(|piece| piece.link == pieces[0].link);
    let is_titled_menu = links > 2 && links + 1 >= pieces.len();
    match pieces.len() {
        1 if links == 1 => 1.0 - as_title,
        _ if is_one_link || !(links == pieces.len() || is_titled_menu) => 0.0,
        _ if pieces.iter().any(|piece| piece.heading.is_some() && piece.link.is_some()) => 0.0,
        // A title stands out from the tags beside it; a menu's entries are much of a length.
        _ => {
            let longest = pieces.iter().map(|piece| piece.length).max().unwrap_or(0);
            let others = pieces.iter().map(|piece| piece.length).sum::<usize>() - longest;
            let standing_out = longest as f32 / (others as f32 / (pieces.len() - 1).max(1) as f32).max(1.0);
            1.0 - as_title.min(ramp(standing_out, 1.5, 3.0))
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::wrapper) struct Verdict {
    /// How far above doubt the evidence is.
    pub score: f32,
    /// How surely the members are things in their own right, and not the fields of one, from 0 to 1.
    pub(super) standing: f32,
    pub(super) is_of_cards: bool,
    pub(super) is_priced: bool,
}

/// Whether each is one line with no link, as paragraphs are. No other evidence outweighs that.
pub(super) fn are_mere_lines(outline: &Outline, records: &[Record]) -> bool {
    const _: () = assert!(PRIOR + REPEATED + HEADING + PRICE + DATE + IMAGE + NAMED + MERE_LINE <= 0.0);
    records.iter().all(|record| {
        outline.pieces_in(record).len() == 1 && outline.parts[record.clone()].iter().all(|part| part.href.is_none())
    })
}

fn mean(members: &[Member], amount: impl Fn(&Member) -> f32) -> f32 {
    members.iter().map(amount).sum::<f32>() / members.len() as f32
}

fn share(members: &[Member], has: impl Fn(&Member) -> bool) -> f32 {
    members.iter().filter(|member| has(member)).count() as f32 / members.len() as f32
}

/// `is_repeated` says whether the page has more than one of their kind.
pub(super) fn weigh(members: &[Member], is_repeated: bool) -> Verdict {
    let mut links: Vec<&str> = members.iter().filter_map(|member| member.link).collect();
    links.sort_unstable_by_key(|link| (link.len(), *link));
    links.dedup();
    // One page that all lead to is the own page of none.
    let first = usize::from(members.len() > 1);
    let own_link = links.len().saturating_sub(first) as f32 / (members.len() - first) as f32;
    let linked_title = mean(members, |member| member.linked_title) * own_link;
    let has_price = share(members, |member| member.has_price);
    let usual_size = mean(members, |member| member.pieces as f32);
    let unevenness = mean(members, |member| (member.pieces as f32 - usual_size).abs()) / usual_size.max(1.0);
    // One line is a thing only by being a link, and then only among others or in a list of its own.
    let is_mere_line =
        |member: &Member| member.pieces == 1 && (member.link.is_none() || !(is_repeated || member.is_list_item));
    let evidence = [
        (REPEATED, f32::from(is_repeated)),
        (OWN_LINK, own_link),
        (LINKED_TITLE, linked_title),
        (HEADING, share(members, |member| member.has_heading)),
        (PRICE, has_price),
        (DATE, share(members, |member| member.has_date)),
        (IMAGE, share(members, |member| member.has_image)),
        (NAMED, share(members, |member| member.is_named)),
        (SHORT_FIELDS, mean(members, |member| member.short_fields)),
        (if is_repeated { PROSE } else { LONE_PROSE }, mean(members, |member| member.prose)),
        (UNEVEN, ramp(unevenness, 0.15, 0.5) * (1.0 - linked_title)),
        (MENU, mean(members, |member| member.menu)),
        (FILTER_CHOICE, share(members, |member| member.is_filter_choice)),
        (PAGE_TITLE, share(members, |member| member.has_page_title)),
        (HEADED_LIST, share(members, |member| member.is_headed_list)),
        (MERE_LINE, share(members, is_mere_line)),
    ];
    // Two or three blocks with different names are more likely the halves of one card.
    let is_rich = share(members, |member| member.pieces > 1 || member.has_image) > 0.5;
    let is_uniform = members.iter().all(|member| member.class == members[0].class);
    let is_of_cards = share(members, |member| member.is_card()) > 0.5 && own_link > 0.5;
    let is_plainly_list = is_of_cards || members.len() > 3 || (is_uniform && (is_rich || members.len() > 2));
    let standing = match (is_plainly_list, own_link > 0.5 || has_price > 0.5) {
        (true, true) => 1.0,
        (true, false) => 0.7,
        (false, _) => 0.5,
    };
    let score = PRIOR + evidence.iter().map(|(weight, amount)| weight * amount).sum::<f32>();
    Verdict { score, standing, is_of_cards, is_priced: has_price > 0.5 }
}
