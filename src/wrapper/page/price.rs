//! Prices as a page shows them.

use crate::oem::Value;
use crate::oem::number::{Locale, STRUCK, find_number, is_currency_sign};

/// The most text around an amount that is still a price, and not a sentence that mentions one.
const PRICE_PHRASE: usize = 32;
const CURRENCY_CODES: [&str; 12] = ["USD", "EUR", "GBP", "CHF", "CAD", "AUD", "JPY", "INR", "kr", "zł", "Kč", "R"];

/// What is left of a price without its amount.
pub(super) fn unit(price: &str) -> &str {
    price.trim_matches(|c: char| c.is_ascii_digit() || c.is_whitespace() || ".,'-–".contains(c))
}

/// Whether a text is a price and nothing else.
pub(in crate::wrapper) fn is_price(text: &str) -> bool {
    let unit = unit(text);
    let is_sign = unit.contains(is_currency_sign) && unit.chars().count() <= 3;
    (is_sign || CURRENCY_CODES.contains(&unit)) && text.contains(|c: char| c.is_ascii_digit())
}

/// Whether a short text has an amount of money in it.
pub(super) fn has_price(text: &str) -> bool {
    let has_code =
        || text.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 1 && CURRENCY_CODES.contains(&word));
    text.contains(|c: char| c.is_ascii_digit()) && (text.contains(is_currency_sign) || has_code())
}

/// The number in a text that is a price and nothing else.
pub(super) fn amount(text: &str, locale: Option<&Locale>) -> Option<Value<'static>> {
    if !is_price(text) {
        return None;
    }
    find_number(text, locale.map(Locale::decimal_mark)).ok()?
}

/// The one amount that holds in a few words, such as "From $25" or "~~$40~~ $25".
pub(super) fn amount_among_words(text: &str, locale: Option<&Locale>) -> Option<Value<'static>> {
    let signs = text.split(STRUCK).step_by(2).flat_map(|part| part.matches(is_currency_sign));
    if text.len() > PRICE_PHRASE || signs.count() != 1 {
        return None;
    }
    find_number(text, locale.map(Locale::decimal_mark)).ok()?
}
