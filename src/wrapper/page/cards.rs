//! Finds repeated structures such as product cards and search results, and reads their fields.

use super::blocks::Fields;
use super::outline::{Outline, Part, Role, is_struck};
use crate::oem::Value;
use crate::oem::number::{Locale, STRUCK, find_number, is_currency_sign};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::links;

/// More text than this is a section of a document, not a card.
const MAX_LENGTH: usize = 600;
const MAX_TITLE: usize = 200;
const PRICE_PHRASE: usize = 32;
/// Class names that make an element a card even when it is the only one left.
const CARD_WORDS: [&str; 8] = ["card", "item", "product", "result", "job", "listing", "teaser", "offer"];
const CURRENCY_CODES: [&str; 12] = ["USD", "EUR", "GBP", "CHF", "CAD", "AUD", "JPY", "INR", "kr", "zł", "Kč", "R"];

fn first_class<'a>(part: &Part<'a>) -> &'a str {
    part.class.split_ascii_whitespace().next().unwrap_or_default()
}

/// The innermost elements of a part that have text of their own, and loose text between blocks.
pub(in crate::wrapper) fn pieces(outline: &Outline, index: usize) -> Vec<usize> {
    let mut found = Vec::new();
    let mut at = index;
    while at < outline.parts[index].end {
        let part = &outline.parts[at];
        let children = || outline.children(at).map(|child| &outline.parts[child]);
        let is_running_text = children()
            .any(|child| child.role == Role::Text && child.text.contains(char::is_alphanumeric))
            && children().all(|child| {
                child.length == 0 || matches!(child.role, Role::Text | Role::Inline | Role::Bold | Role::Link)
            });
        let is_price_in_parts = part.length < 16
            && part.role != Role::Text
            && part.class.contains("price")
            && children().all(|child| !child.class.contains("price"));
        let is_piece = match part.role {
            Role::Text => part.text.contains(char::is_alphanumeric),
            _ => part.length > 0 && (is_running_text || is_price_in_parts || matches!(part.role, Role::Heading(_))),
        };
        found.extend(is_piece.then_some(at));
        at = if is_piece { part.end } else { at + 1 };
    }
    found
}

/// The number in a text that is a price and nothing else.
pub(in crate::wrapper) fn price(text: &str, locale: Option<&Locale>) -> Option<Value<'static>> {
    let unit = unit(text);
    let is_currency = CURRENCY_CODES.contains(&unit) || (unit.contains(is_currency_sign) && unit.chars().count() <= 3);
    is_currency.then(|| find_number(text, locale.map(Locale::decimal_mark)).ok()?).flatten()
}

fn unit(price: &str) -> &str {
    price.trim_matches(|c: char| c.is_ascii_digit() || c.is_whitespace() || ".,'-–".contains(c))
}

/// The one amount that holds in a few words, such as "From $25" or "~~$40~~ $25".
fn price_among_words(text: &str, locale: Option<&Locale>) -> Option<Value<'static>> {
    let signs = text.split(STRUCK).step_by(2).flat_map(|part| part.matches(is_currency_sign));
    (text.len() <= PRICE_PHRASE && signs.count() == 1)
        .then(|| find_number(text, locale.map(Locale::decimal_mark)).ok()?)?
}

fn is_card_like(outline: &Outline, index: usize) -> bool {
    let part = &outline.parts[index];
    let is_container = matches!(part.role, Role::Block | Role::Link | Role::Inline)
        && !matches!(part.tag(), "p" | "td" | "tr" | "body" | "span" | "dd");
    if !is_container || part.has_h1 || part.headings > 1 || part.links > 6 || !(2..=MAX_LENGTH).contains(&part.length) {
        return false;
    }
    let inside = outline.within(index);
    let is_plain_section = part.tag() == "section" || inside.iter().any(|inner| inner.role == Role::Table);
    let pieces = pieces(outline, index);
    let is_priced = || {
        pieces.iter().any(|&piece| {
            outline.parts[piece].length < 20 && {
                let text = outline.text(piece);
                price(&text, None).is_some() || (text.contains(STRUCK) && price_among_words(&text, None).is_some())
            }
        })
    };
    let leads_somewhere = inside
        .iter()
        .any(|inner| inner.role == Role::Link && inner.attr("href").is_some_and(|href| !href.starts_with('#')));
    let has_linked_title = || {
        let title = pieces.iter().find(|&&piece| outline.parts[piece].headings > 0).or(pieces.first());
        title.is_some_and(|&title| {
            outline.parts[title].link_length * 2 > outline.parts[title].length || in_link(outline, title, index)
        })
    };
    let is_menu = part.links > 2 && part.link_length == part.length;
    pieces.len() >= 2
        && !is_menu
        && (is_priced() || (leads_somewhere && has_linked_title()) || (!is_plain_section && is_named(part)))
}

/// Whether a piece, or anything around it up to its card, passes `test`.
fn is_within(outline: &Outline, piece: usize, card: usize, test: impl Fn(&Part) -> bool) -> bool {
    std::iter::successors(Some(piece), |&at| (at > card).then(|| outline.parts[at].parent))
        .any(|at| test(&outline.parts[at]))
}

fn in_link(outline: &Outline, piece: usize, card: usize) -> bool {
    is_within(outline, piece, card, |part| part.role == Role::Link)
}

fn is_named(part: &Part) -> bool {
    let class = first_class(part).to_ascii_lowercase();
    class.rsplit(['-', '_']).next().is_some_and(|last| CARD_WORDS.contains(&last))
}

/// The children of `parent` that are cards, in order.
pub(in crate::wrapper) fn among(outline: &Outline, parent: usize) -> Vec<usize> {
    let shown = || {
        outline
            .children(parent)
            .filter(|&child| outline.parts[child].role != Role::Text && outline.parts[child].length > 0)
    };
    let likely: Vec<usize> =
        shown().filter(|&child| outline.parts[child].end > child + 3 && is_card_like(outline, child)).collect();
    let look = |index: usize| (outline.parts[index].tag(), first_class(&outline.parts[index]));
    let is_card = |&(at, &card): &(usize, &usize)| {
        let has_twin = likely[at.saturating_sub(2)..likely.len().min(at + 3)]
            .iter()
            .any(|&other| other != card && look(other) == look(card));
        let holds_cards = || {
            outline
                .children(card)
                .filter(|&child| is_named(&outline.parts[child]) && is_card_like(outline, child))
                .count()
                > 1
        };
        (has_twin || is_named(&outline.parts[card]) || look(card).0 == "li") && !holds_cards()
    };
    likely.iter().enumerate().filter(is_card).map(|(_, card)| *card).collect()
}

/// `title`, `link`, `price`, and the rest of the card's text as `text`.
pub(super) fn fields(outline: &Outline, card: usize, setting: &Setting) -> Fields {
    let pieces = pieces(outline, card);
    let texts: Vec<String> = pieces.iter().map(|&piece| outline.text(piece)).collect();
    let prices: Vec<Option<Value>> = texts.iter().map(|text| price(text, setting.locale.as_ref())).collect();
    let is_struck = |at: usize| {
        is_within(outline, pieces[at], card, |part| {
            part.element.is_some_and(|element| is_struck(&element.value().name.local))
        })
    };
    let price_at = (0..pieces.len()).find(|&at| prices[at].is_some() && !is_struck(at));
    let could_name = |at: &usize| prices[*at].is_none() && texts[*at].len() <= MAX_TITLE;
    let first = |test: &dyn Fn(usize) -> bool| (0..pieces.len()).filter(could_name).find(|&at| test(pieces[at]));
    let title_at = first(&|piece| outline.parts[piece].headings > 0)
        .or(first(&|piece| in_link(outline, piece, card)))
        .or(first(&|_| true));
    let href =
        |part: &Part| links::clean(part.attr("href").filter(|_| part.role == Role::Link)?, setting.base.as_ref());
    let mut links: Vec<String> = title_at
        .into_iter()
        .flat_map(|at| outline.within(pieces[at]))
        .chain(outline.within(card))
        .filter_map(href)
        .collect();
    let mut seen = crate::oem::HashSet::default();
    links.retain(|link| seen.insert(link.clone()));

    let phrases =
        texts.iter().enumerate().filter(|(at, _)| price_at.is_none() && title_at != Some(*at) && !is_struck(*at));
    let loose = phrases.filter_map(|(_, text)| price_among_words(text, setting.locale.as_ref())).next();
    let mut fields = Fields::new();
    for (at, text) in texts.into_iter().enumerate() {
        match prices[at].clone().filter(|_| price_at == Some(at)) {
            Some(price) => fields
                .extend([("price".to_owned(), price), ("currency".to_owned(), Value::text(unit(&text).to_owned()))]),
            None => fields.push((if title_at == Some(at) { "title" } else { "text" }.to_owned(), Value::text(text))),
        }
    }
    fields.extend(loose.map(|price| ("price".to_owned(), price)));
    fields.extend(
        links
            .into_iter()
            .enumerate()
            .map(|(at, link)| (if at == 0 { "link" } else { "other_link" }.to_owned(), Value::text(link))),
    );
    fields
}
