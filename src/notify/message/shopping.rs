//! Prices and stock in a shopper's words: "$40 → $32", "lowest seen: $29", "back in stock".

use serde_json::{Map, Value as Json};

use super::entry::{Entry, EntryKind};
use super::readable::{Presenter, one_line};
use super::{MAX_TITLE, Titled};
use crate::diff::words::{Mark, Span};
use crate::doem::report::{Change, ChangeKind, PriceNote};
use crate::notice::{Reason, Row};
use crate::oem::Value;
use crate::oem::money::describe;
use crate::oem::stock::Stock;

const BACK_IN_STOCK: &str = "back in stock";
const LOWEST: &str = "lowest seen";

fn in_words(stock: Stock) -> &'static str {
    match stock {
        Stock::Ready => "in stock",
        Stock::Limited => "low in stock",
        Stock::OnlineOnly => "in stock online only",
        Stock::InStoreOnly => "in stock in shops only",
        Stock::MadeToOrder => "made to order",
        Stock::PreSale | Stock::PreOrder => "on pre-order",
        Stock::BackOrder => "on back order",
        Stock::Reserved => "reserved",
        Stock::Out => "out of stock",
        Stock::SoldOut => "sold out",
        Stock::Discontinued => "discontinued",
    }
}

/// The state that a value is the exact term of, as the page reader writes it.
fn term(value: &Json) -> Option<Stock> {
    let text = value.as_str()?;
    Stock::of_term(text).filter(|stock| stock.term() == text)
}

/// A record's field, in words if it is a term for its stock.
pub(super) fn field(name: &str, value: &Json) -> Option<&'static str> {
    if name == "availability" { term(value).map(in_words) } else { None }
}

fn statement(words: &str) -> Entry {
    Entry::new(EntryKind::Row, "", vec![Span::new(Mark::Added, words)])
}

fn money(value: &Json, currency: Option<&str>) -> Json {
    value.as_f64().zip(currency).map_or_else(|| value.clone(), |(amount, currency)| describe(amount, currency).into())
}

fn old_money(value: &Json, note: &PriceNote) -> Json {
    money(value, note.old_currency.as_deref().or(note.currency.as_deref()))
}

fn lowest(note: &PriceNote, new: &Json) -> Option<String> {
    let lowest = note.lowest?;
    let when = if new.as_f64() == Some(lowest) { " (now)" } else { "" };
    Some(format!("{}{when}", describe(lowest, note.currency.as_deref().unwrap_or_default())))
}

/// `None` for a change that is not of a price or of stock.
pub(super) fn of_change(change: &Change, presenter: Presenter) -> Option<Entry> {
    let label = &change.thing.label;
    match &change.kind {
        ChangeKind::Updated { old, new } if change.price != PriceNote::default() => {
            let note = &change.price;
            let mut entry =
                Entry::updated(label, &old_money(old, note), &money(new, note.currency.as_deref()), presenter);
            entry.fields.extend(lowest(note, new).map(|lowest| (LOWEST.to_owned(), lowest)));
            Some(entry)
        }
        ChangeKind::Updated { old, new } => {
            let is_in_stock =
                |value: &Json| Some(Stock::of_field(label, &Value::of_json(value).to_text())?.is_in_stock());
            let is_back = is_in_stock(old) == Some(false) && is_in_stock(new) == Some(true);
            if let Some(words) = field(label, new) {
                return Some(statement(if is_back { BACK_IN_STOCK } else { words }));
            }
            if !is_back {
                return None;
            }
            let mut entry = Entry::updated(label, old, new, presenter);
            entry.fields.push(("text".to_owned(), BACK_IN_STOCK.to_owned()));
            Some(entry)
        }
        ChangeKind::Added(new) => field(label, new).map(statement),
        ChangeKind::Removed(old) => {
            let words = field(label, old)?;
            let is_back = term(old).is_some_and(|stock| !stock.is_in_stock());
            Some(statement(&if is_back { BACK_IN_STOCK.to_owned() } else { format!("no longer marked {words}") }))
        }
        ChangeKind::Moved { .. } => None,
    }
}

/// `None` for a row that does not tell of a restock.
pub(super) fn of_restock(row: &Row, presenter: Presenter) -> Option<Titled> {
    let parts = row.parts();
    if parts.reason != Reason::Other(BACK_IN_STOCK) {
        return None;
    }
    let name = parts.within.or(row.get("name")).map(|name| presenter.value(name)).unwrap_or_default();
    let fields = parts.rest.into_iter().filter(|(label, _)| *label != "name");
    let entry = Entry { is_record: true, ..statement(BACK_IN_STOCK).with_fields(fields, presenter) };
    Some(Titled { title: one_line(&name, MAX_TITLE), entry })
}

/// A row about a price, with its amounts written out. `None` for any other.
pub(super) fn with_money(row: &Row) -> Option<Row> {
    let note = row.price_note().filter(|note| *note != PriceNote::default())?;
    let mut columns = Map::new();
    for (label, value) in row.labels().filter_map(|label| Some((label, row.get(label)?))) {
        let shown = match label {
            "old" | "old-value" => old_money(value, &note),
            "new" | "new-value" => money(value, note.currency.as_deref()),
            "currency" | "old_currency" | "lowest" => continue,
            _ => value.clone(),
        };
        columns.insert(label.to_owned(), shown);
    }
    let new = row.get("new").or(row.get("new-value")).unwrap_or(&Json::Null);
    columns.extend(lowest(&note, new).map(|lowest| (LOWEST.to_owned(), lowest.into())));
    Some(Row::of_query(columns.into()))
}
