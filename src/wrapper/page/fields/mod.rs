//! The third pass: lines the records of a list up, to learn what each part of them is.

mod cell;
mod labels;
mod title;

use self::cell::{Cell, Lineup};
use self::labels::Naming;
pub(super) use self::title::is_worded;
use super::outline::{Outline, Piece};
use super::price::{self, Mention};
use super::product::stock;
use super::records::Record;
use crate::oem::{HashMap, Value};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::links;

pub(in crate::wrapper) type Fields = Vec<(String, Value<'static>)>;

/// A record, read.
#[derive(Default)]
pub(super) struct Thing {
    pub fields: Fields,
    /// The label of the field that makes it one object for ever. With none, the diff looks for a key.
    pub key: Option<&'static str>,
    /// The place in `fields` of its name, where no label says that it is one.
    pub name: Option<usize>,
    /// Its labels and their values as the page words them, kept for filters that look for text.
    pub wording: Vec<String>,
    /// Text in it that is furniture.
    pub aside: Vec<String>,
}

/// Reads the records of one list.
pub(super) fn read(outline: &Outline, records: &[Record], setting: &Setting) -> Vec<Thing> {
    let (cells, asides): (Vec<_>, Vec<_>) = records.iter().map(|record| cell::cells(outline, record)).unzip();
    let lineup = Lineup::of(&cells);
    let links: Vec<Vec<Link>> = records.iter().map(|record| links_in(outline, record, setting)).collect();
    let mut uses: HashMap<&str, usize> = HashMap::default();
    for link in links.iter().flatten() {
        *uses.entry(&link.address).or_default() += 1;
    }
    // A card that is sold out may show no price.
    let is_of_goods = cells.iter().flatten().any(|cell| cell.piece.has_price);
    let mut things = Vec::new();
    for (at, aside) in asides.into_iter().enumerate() {
        let cells = &cells[at];
        let namings = labels::name(outline, &records[at], cells, &lineup);
        let title = title::choose(outline, cells, &namings, &lineup);
        let price = price_of(outline, &records[at], cells, title, setting);
        let mut fields = fields(outline, cells, &namings, title, price, &lineup);
        let title = title.map(|title| &cells[title]);
        if is_of_goods {
            let is_eligible = |piece: &Piece| title.is_none_or(|title| title.piece.parts != piece.parts);
            let stock = stock::of_card(outline, &records[at], is_eligible);
            fields.extend(stock.map(|stock| field("availability", stock.term())));
        }
        let own = own_link(&links[at], title, &uses);
        fields.extend(own.map(|own| field("link", &own.address)));
        let others = links[at].iter().filter(|link| own.is_none_or(|own| own.address != link.address));
        fields.extend(others.map(|link| field("other_link", &link.address)));
        let key = match own {
            Some(own) => (uses[own.address.as_str()] == 1).then_some("link"),
            None => title.is_some_and(|title| is_lasting_name(title, &lineup)).then_some("title"),
        };
        let named = cells.iter().zip(&namings).filter(|(_, naming)| **naming != Naming::None);
        let wording = named.map(|(cell, _)| cell.text.clone()).collect();
        things.push(Thing { fields, key, name: None, wording, aside });
    }
    things
}

fn field(label: &str, text: &str) -> (String, Value<'static>) {
    (label.to_owned(), Value::text(text.to_owned()))
}

fn is_lasting_name(title: &Cell, lineup: &Lineup) -> bool {
    let is_prominent = title.is_emphasised() || title.is_called_title;
    let has_figures = title.text.contains(|c: char| c.is_ascii_digit());
    is_prominent && !has_figures && !title.is_struck && lineup.holders(&title.text) == 1
}

/// The price to pay, and the place of its cell.
fn price_of(
    outline: &Outline,
    record: &Record,
    cells: &[Cell],
    title: Option<usize>,
    setting: &Setting,
) -> Option<(usize, Mention)> {
    let payable: Vec<usize> = (0..cells.len()).filter(|&at| cells[at].piece.has_price && title != Some(at)).collect();
    if payable.is_empty() {
        return None;
    }
    let cell_of = |part: usize| payable.iter().copied().find(|&at| cells[at].piece.parts.contains(&part));
    let mention = price::of_card(outline, record, setting.locale.as_ref(), |part| cell_of(part).is_some())?;
    Some((cell_of(mention.part)?, mention))
}

fn fields(
    outline: &Outline,
    cells: &[Cell],
    namings: &[Naming],
    title: Option<usize>,
    price: Option<(usize, Mention)>,
    lineup: &Lineup,
) -> Fields {
    let value = |at: usize| match &namings[at] {
        Naming::Value { start, .. } => &cells[at].text[*start..],
        _ => cells[at].text.as_str(),
    };
    // A price among other words leaves them as they are.
    let bare_price = price.as_ref().filter(|(at, _)| price::is_price(value(*at)));
    let is_shops_button = |cell: &Cell| {
        let mut around = outline.upward(cell.piece.holder).take(2);
        price.is_some() && around.any(|above| stock::is_button(&outline.parts[above]))
    };
    let mut fields = Fields::new();
    for (at, cell) in cells.iter().enumerate() {
        let is_title = title == Some(at);
        if is_title {
            fields.push(field("title", if cell.piece.link.is_some() { &cell.text } else { value(at) }));
        }
        let is_button = cell.piece.link.is_some() && lineup.records > 1 && lineup.is_in_most(&cell.text);
        match (&namings[at], bare_price.filter(|(price_at, _)| *price_at == at)) {
            (naming, Some((_, mention))) => {
                if let Naming::Value { label, .. } = naming {
                    fields.push(field("price_label", label));
                }
                fields.push(("price".to_owned(), price::value(&mention.amount)));
                fields.push(field("currency", price::unit(value(at))));
            }
            (Naming::Value { label, .. }, None) => fields.push(field(label, value(at))),
            (Naming::Label, None) => {}
            // A link that covers a card often says its title again, for screen readers.
            (Naming::None, None) if title.is_some_and(|title| cells[title].text == cell.text) => {}
            (Naming::None, None) if is_shops_button(cell) || (is_button && is_all_of_its_link(cells, cell)) => {
                fields.push(field("button", &cell.text))
            }
            (Naming::None, None) => fields.push(field("text", &cell.text)),
        }
    }
    if let Some((_, mention)) = price.as_ref().filter(|_| bare_price.is_none()) {
        fields.push(("price".to_owned(), price::value(&mention.amount)));
        fields.push(field("currency", &mention.amount.unit));
    }
    fields
}

fn is_all_of_its_link(cells: &[Cell], cell: &Cell) -> bool {
    cells.iter().filter(|other| other.piece.link == cell.piece.link).nth(1).is_none()
}

/// A page that a record leads to.
struct Link {
    address: String,
    /// The elements that lead there.
    parts: Vec<usize>,
}

fn links_in(outline: &Outline, record: &Record, setting: &Setting) -> Vec<Link> {
    let mut found: Vec<Link> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::default();
    for index in record.clone() {
        let Some(address) = outline.parts[index].href.and_then(|href| links::clean(href, setting.base.as_ref())) else {
            continue;
        };
        let place = *places.entry(address.clone()).or_insert(found.len());
        if place == found.len() {
            found.push(Link { address, parts: Vec::new() });
        }
        found[place].parts.push(index);
    }
    found
}

/// The link on the title; else the one that the record has most often, of those that no other record has.
fn own_link<'l>(links: &'l [Link], title: Option<&Cell>, uses: &HashMap<&str, usize>) -> Option<&'l Link> {
    let on_title = title.and_then(|title| title.piece.link);
    let rank = |link: &&Link| {
        let is_on_title = on_title.is_some_and(|part| link.parts.contains(&part));
        (is_on_title, uses[link.address.as_str()] == 1, link.parts.len())
    };
    links.iter().rev().max_by_key(rank)
}
