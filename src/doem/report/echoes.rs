//! A page says its price and its stock in several places. One change of them is one row.
//!
//! A change is left out only if another that stays says all that it does.

use serde_json::Value as Json;

use super::change::{Change, ChangeKind};
use crate::oem::money::amounts;
use crate::oem::number::STRUCK;
use crate::oem::stock::{Stock, says_only_stock};
use crate::oem::{HashMap, Value};

const PRICE: &str = "product.price";
const AVAILABILITY: &str = "product.availability";
const VARIANT_PRICE: &str = "product.variant.price";
const VARIANT_AVAILABILITY: &str = "product.variant.availability";

impl Change {
    fn is_at(&self, labels: &str) -> bool {
        self.place.label_path.as_deref() == Some(labels)
    }

    /// The old and the new value.
    fn sides(&self) -> [Option<&Json>; 2] {
        match &self.kind {
            ChangeKind::Added(new) => [None, Some(new)],
            ChangeKind::Removed(old) => [Some(old), None],
            ChangeKind::Updated { old, new } => [Some(old), Some(new)],
            ChangeKind::Moved { .. } => [None, None],
        }
    }

    /// The path of what it is a field of.
    fn holder(&self) -> &str {
        self.place.path.strip_suffix(&self.thing.label).unwrap_or(&self.place.path)
    }

    /// Whether it is in the text of the page that `of_product` is from, and in no record of something else.
    fn is_beside(&self, of_product: &Change) -> bool {
        let mut holders = self.place.label_path.iter().flat_map(|path| path.rsplit('.').skip(1));
        let is_in_record = holders.any(|label| matches!(label, "item" | "row" | "product" | "event" | "job"));
        let is_same_thing = self.place.within.last() == of_product.place.within.last();
        !self.place.path.starts_with("product") && (!is_in_record || is_same_thing)
    }
}

pub(super) fn remove(changes: &mut Vec<Change>) {
    let mut is_echo = vec![false; changes.len()];
    for (at, change) in changes.iter().enumerate().take_while(|(_, change)| change.place.path.starts_with("product")) {
        if change.is_at(PRICE) && is_only_one(changes, PRICE) {
            mark_price(change, changes, &mut is_echo);
        } else if change.is_at(PRICE) {
            // A list may state its cards as products too.
            for (other, is_echo) in changes.iter().zip(&mut is_echo) {
                let is_its_card = other.place.within.last() == change.place.within.last() && other.is_beside(change);
                *is_echo |= is_its_card && other.thing.label == "price" && other.kind == change.kind;
            }
        } else if change.is_at(AVAILABILITY) && is_only_one(changes, AVAILABILITY) {
            let is_same_news = |other: &Change| other.is_at(VARIANT_AVAILABILITY) && states(other) == states(change);
            is_echo[at] = changes.iter().any(is_same_news);
            for (other, is_echo) in changes.iter().zip(&mut is_echo) {
                *is_echo |= other.is_beside(change) && repeats_stock(other, change);
            }
        }
    }
    let of_cards = changes.iter().filter(|change| change.thing.label == "availability");
    let of_cards: HashMap<&str, &Change> = of_cards.map(|change| (change.holder(), change)).collect();
    for (change, is_echo) in changes.iter().zip(&mut is_echo).filter(|(change, _)| change.thing.label != "availability")
    {
        if let Some(availability) = of_cards.get(change.holder()) {
            *is_echo |= repeats_stock(change, availability) || is_means_of_buying(change);
        }
    }
    let prices = changes.iter().filter(|change| change.thing.label == "price");
    let prices: HashMap<&str, &Change> = prices.map(|change| (change.holder(), change)).collect();
    let mut repeats: HashMap<&str, Vec<usize>> = HashMap::default();
    for (at, change) in changes.iter().enumerate().filter(|(_, change)| change.thing.label == "text") {
        if prices.get(change.holder()).is_some_and(|price| repeats_price(change, price)) {
            repeats.entry(change.holder()).or_default().push(at);
        }
    }
    // A price is read from one line. Of two, one tells of something else.
    for lines in repeats.values() {
        if let [only] = lines[..] {
            is_echo[only] = true;
        }
    }
    let mut is_echo = is_echo.into_iter();
    changes.retain(|_| is_echo.next() != Some(true));
}

fn is_only_one(changes: &[Change], labels: &str) -> bool {
    changes.iter().filter(|change| change.is_at(labels)).nth(1).is_none()
}

fn mark_price(price: &Change, changes: &[Change], is_echo: &mut [bool]) {
    let [Some(old), Some(new)] = price.sides().map(|side| side?.as_f64()) else { return };
    let mut worded = None;
    let mut has_bare = false;
    for (at, other) in changes.iter().enumerate() {
        if other.is_at(VARIANT_PRICE) {
            is_echo[at] = other.kind == price.kind;
        } else if other.is_beside(price) {
            let [before, after] = other.sides();
            let before = before.map(|text| words_beside(text, old, None));
            let after = after.map(|text| words_beside(text, new, Some(old)));
            match (before, after) {
                (Some(Some(before)), Some(Some(after))) if before == after && !before.is_empty() => {
                    worded.get_or_insert(at);
                }
                (None, None) => {}
                (before, after)
                    if [&before, &after].into_iter().flatten().all(|words| words.as_deref() == Some("")) =>
                {
                    is_echo[at] = true;
                    has_bare = true;
                }
                _ => {}
            }
        }
    }
    // Among words, the same figures may be those of something else. Only the line that the price was read from goes.
    if let Some(at) = worded.filter(|_| !has_bare) {
        is_echo[at] = true;
    }
}

/// Whether a card's words, such as "From $40", changed only as its price did.
fn repeats_price(change: &Change, price: &Change) -> bool {
    let [Some(old), Some(new)] = price.sides().map(|side| side?.as_f64()) else { return false };
    let is_bare = |words: Option<String>| words.is_some_and(|words| words.is_empty());
    match change.sides() {
        [Some(before), Some(after)] => {
            let words = words_beside(before, old, None);
            let has_same_words = words.is_some() && words == words_beside(after, new, Some(old));
            let settings = settings_of(after, new);
            has_same_words || settings_of(before, old).iter().any(|setting| settings.contains(setting))
        }
        [None, Some(after)] => is_bare(words_beside(after, new, Some(old))),
        [Some(before), None] => is_bare(words_beside(before, old, Some(new))),
        [None, None] => false,
    }
}

/// For each place where a text has `price`: all that is before it, its unit, and all that is after it.
fn settings_of(value: &Json, price: f64) -> Vec<(&str, String, &str)> {
    let text = value.as_str().unwrap_or_default();
    let found = amounts(text, None).into_iter().filter(|amount| amount.value == price);
    found.map(|amount| (&text[..amount.span.start], amount.unit, &text[amount.span.end..])).collect()
}

/// What else a value says, if its only amount is `price`, apart from a `former` one that is struck out.
fn words_beside(value: &Json, price: f64, former: Option<f64>) -> Option<String> {
    let Json::String(text) = value else { return (value.as_f64() == Some(price)).then(String::new) };
    let mut words = String::new();
    let mut has_price = false;
    for (at, stretch) in text.split(STRUCK).enumerate() {
        let is_struck = at % 2 == 1;
        let mut done = 0;
        for amount in amounts(stretch, None) {
            if Some(amount.value) != if is_struck { former } else { Some(price) } {
                return None;
            }
            has_price |= !is_struck;
            words.push_str(stretch[done..amount.span.start].trim());
            done = amount.span.end;
        }
        words.push_str(stretch[done..].trim());
    }
    has_price.then_some(words)
}

/// Whether each side says that it is in stock.
fn states(change: &Change) -> [Option<bool>; 2] {
    let state = |value: &Json| Stock::of_field("availability", &Value::of_json(value).to_text());
    change.sides().map(|side| Some(state(side?)?.is_in_stock()))
}

fn repeats_stock(change: &Change, availability: &Change) -> bool {
    let is_all_stock = change.sides().iter().flatten().all(|side| side.as_str().is_some_and(says_only_stock));
    let [own, told] = [change, availability].map(states);
    let agrees = own.iter().zip(told).all(|(own, told)| own.is_none() || *own == told);
    is_all_stock && agrees && own != [None, None]
}

/// A card's button and its link to the basket come and go with its stock.
fn is_means_of_buying(change: &Change) -> bool {
    let texts = || change.sides().into_iter().flatten().map(|side| side.as_str().unwrap_or_default());
    match change.thing.label.as_str() {
        "button" => texts().all(|text| !text.contains(|c: char| c.is_ascii_digit())),
        "other_link" => texts().all(|address| address.contains("cart") || address.contains("basket")),
        _ => false,
    }
}
