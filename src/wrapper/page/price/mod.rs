//! Prices as a page shows them, and which of several is the one to pay. Cards and product pages share this.

mod cues;
mod mentions;
mod strip;

use std::ops::Range;

pub(super) use self::cues::is_named;
pub(super) use self::mentions::{Mention, Styles, mentions};
use super::outline::Outline;
use crate::oem::Value;
use crate::oem::money::{self, Amount};
use crate::oem::number::{Locale, STRUCK, is_currency_sign};

/// For each amount that comes before it in a card.
const LATER: f32 = -0.6;
/// Below this, an amount in a card is a saving, a charge or a price that has been.
const LEAST_IN_CARD: f32 = -1.8;

/// What is left of a price without its amount.
pub(super) fn unit(price: &str) -> &str {
    price.trim_matches(|c: char| c.is_ascii_digit() || c.is_whitespace() || ".,'-–".contains(c))
}

/// Whether a text is a price and nothing else.
pub(in crate::wrapper) fn is_price(text: &str) -> bool {
    let unit = unit(text);
    let is_sign = unit.contains(is_currency_sign) && unit.chars().count() <= 3;
    let is_known = || money::is_unit(unit) && has_price(text);
    text.contains(|c: char| c.is_ascii_digit()) && (is_sign || is_known())
}

/// Whether a short text has an amount of money in it.
pub(super) fn has_price(text: &str) -> bool {
    let has_unit = || {
        let has_letters = text.contains(|c: char| c.is_ascii_alphabetic() || !c.is_ascii());
        has_letters && !money::amounts(text, None).is_empty()
    };
    text.contains(|c: char| c.is_ascii_digit()) && (text.contains(is_currency_sign) || has_unit())
}

/// Whether the words of a short text leave its first amount as the one to pay, and not a saving or a charge.
pub(super) fn is_payable(text: &str) -> bool {
    let amounts = money::amounts(text, None);
    !amounts.is_empty() && cues::of_words(text, &amounts, 0) >= LEAST_IN_CARD
}

/// The price to pay in a card, of those in the parts that `is_eligible`.
pub(super) fn of_card(
    outline: &Outline,
    card: &Range<usize>,
    locale: Option<&Locale>,
    is_eligible: impl Fn(usize) -> bool,
) -> Option<Mention> {
    let mut found = mentions(outline, card, locale, &Styles::default());
    found.retain(|mention| !mention.is_struck && !mention.amount.unit.is_empty() && is_eligible(mention.part));
    found.retain(|mention| mention.score >= LEAST_IN_CARD);
    let ranked = found.into_iter().enumerate().map(|(at, mention)| (mention.score + LATER * at as f32, mention));
    ranked.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, mention)| mention)
}

/// The 59 of "Was $89, now $59". `None` unless the text starts with a price that it says is not the one to pay.
pub(in crate::wrapper) fn after_former(text: &str, locale: Option<&Locale>) -> Option<Value<'static>> {
    if text.contains(STRUCK) {
        return None;
    }
    let amounts = money::amounts(text, locale);
    let is_payable = |at: &usize| cues::of_words(text, &amounts, *at) >= LEAST_IN_CARD;
    let first = (0..amounts.len()).find(is_payable).filter(|&at| at > 0)?;
    Some(value(&amounts[first]))
}

pub(super) fn value(amount: &Amount) -> Value<'static> {
    Value::number(amount.value)
}
