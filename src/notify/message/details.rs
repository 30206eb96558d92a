//! A record's fields as a person would list them: no label that only a program needs, and a price with its currency.

use super::readable::is_web_address;
use crate::oem::money::describe;

/// Labels that say only that something is text, a record or the whole.
const UNTOLD: [&str; 10] =
    ["paragraph", "sentence", "text", "value", "list", "item", "entry", "row", "section", "ViewRoot"];
const PRICE: &str = "price";
const CURRENCY: &str = "currency";
const PRICE_LABEL: &str = "price_label";
pub(super) const OTHER_LINK: &str = "other_link";

/// What a label is called in a message, which may be nothing.
pub(super) fn label(label: &str) -> &str {
    match label {
        OTHER_LINK => "link",
        "other_author" => "author",
        PRICE_LABEL => "kind of price",
        _ if UNTOLD.contains(&label) => "",
        _ => label,
    }
}

fn field<'a>(fields: &'a [(String, String)], wanted: &str) -> Option<&'a str> {
    fields.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.as_str())
}

/// Such as `€790` or `12.50 CHF`.
pub(super) fn price(fields: &[(String, String)]) -> Option<String> {
    let amount = field(fields, PRICE)?;
    let money = amount.parse().ok().zip(field(fields, CURRENCY));
    Some(money.map_or_else(|| amount.to_owned(), |(amount, currency)| describe(amount, currency)))
}

/// The price comes first. A value that needs no name has an empty one.
pub(super) fn of(fields: &[(String, String)]) -> Vec<(String, String)> {
    let price = price(fields);
    let mut details = Vec::new();
    for (name, value) in fields {
        let is_in_price = price.is_some() && matches!(name.as_str(), PRICE | CURRENCY | PRICE_LABEL);
        let is_plumbing = match name.as_str() {
            OTHER_LINK | "button" => true,
            "id" | "image" => is_web_address(value),
            _ => false,
        };
        let is_price_again = label(name).is_empty() && Some(value) == price.as_ref();
        if !is_in_price && !is_plumbing && !is_price_again {
            details.push((label(name).to_owned(), value.clone()));
        }
    }
    if let Some(price) = price {
        details.insert(0, (field(fields, PRICE_LABEL).unwrap_or(PRICE).to_owned(), price));
    }
    details
}
