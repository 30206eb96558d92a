//! The product that a page is about: what its markup states, held against what it shows.

mod shown;
pub(super) mod stock;
mod title;

use self::shown::Shown;
use super::layout::Layout;
use super::outline::Outline;
use super::price::{Mention, is_named};
use super::sections::keep_if_price;
use super::structured::{NoPrice, Offer, Product, Stated};
use crate::oem::money::may_be_same_currency;
use crate::oem::number::Locale;
use crate::oem::stock::Stock;
use crate::oem::{Builder, Flags, NodeId, Value, stable_hash};
use crate::wrapper::select::records::set_key;

/// The least evidence for a shown price: on a page that is known to be a product's, on one that has a shop's buttons,
/// on any other, and against a stated price that is shown too.
const PLAUSIBLE: f32 = 0.9;
const LIKELY: f32 = 1.5;
const CONVINCING: f32 = 2.4;
const OVERRULING: f32 = 3.3;
/// Markup that is stale, or leaves out tax, is still near the truth. A shown price far from it needs more evidence.
const PLAUSIBLE_MOVE: std::ops::Range<f64> = 0.5..2.0;
const UNMISTAKABLE: f32 = 4.5;
/// A stated price that is shown stands, unless another has this much more evidence.
const STATED_MARGIN: f32 = 1.5;
/// A page that goes from its title straight to this many cards is a list.
const LIST_CARDS: usize = 3;
/// With no other sign of a shop, a page has no more prices than this, and its price is this close to its title.
const FEW_PRICES: usize = 3;
const CLOSE: usize = 4;
/// How many pieces after a first-level heading may show that a page is a shop's.
const GLANCE: usize = 20;
/// The least likeness between a title and a name that is of the same thing.
const SAME_NAME: f32 = 0.4;

/// A page, and what is known of it.
pub(super) struct Subject<'s, 'a> {
    pub outline: &'s Outline<'a>,
    pub layout: &'s Layout,
    pub stated: &'s Stated,
    /// Its `<title>`.
    pub title: Option<&'s str>,
    pub locale: Option<&'s Locale>,
    /// Whether the user has said that it is a product's.
    pub is_expected: bool,
}

impl Subject<'_, '_> {
    /// Adds the page's own product; or else, as members of a list, any that its markup states.
    pub fn add_products(&self, out: &mut Builder) {
        let is_watchable = |product: &&Product| {
            let offer = &product.offer;
            let is_offered = offer.has_terms() || offer.availability.is_some() || product.no_price.is_some();
            is_offered || (!self.is_expected && offer.name.is_some() && offer.sku.is_some())
        };
        if let Some(product) = self.own_product().as_ref().filter(is_watchable) {
            let record = add(product, Flags::NONE, out);
            // Whatever it is renamed to, it is the page's product.
            if product.offer.sku.is_none() {
                out.set_key(record, stable_hash("product"));
            }
        } else if self.stated.products.len() > 1 {
            for product in self.stated.products.iter().filter(is_watchable) {
                add(product, Flags::LISTED, out);
            }
        }
    }

    fn is_known(&self) -> bool {
        self.is_expected || self.stated.is_called_product
    }

    /// A quick look, so that an article costs next to nothing.
    fn may_be_a_products(&self) -> bool {
        if self.is_known() || !self.stated.products.is_empty() {
            return true;
        }
        let outline = self.outline;
        let top = outline.pieces.iter().skip_while(|piece| piece.heading != Some(1)).take(GLANCE);
        outline.pieces.iter().any(|piece| piece.has_price)
            || top.clone().any(|piece| is_named(&outline.parts[piece.holder], &["availability", "stock", "price"]))
            || top.skip(1).take(CLOSE).any(|piece| stock::is_bare_denial(outline, piece))
    }

    fn own_product(&self) -> Option<Product> {
        if !self.may_be_a_products() {
            return None;
        }
        let stated = self.stated;
        let sole = stated.products.first().filter(|_| stated.products.len() == 1);
        let sole_name = sole.and_then(|product| product.offer.name.as_deref());
        let names: Vec<&str> = [sole_name, stated.title.as_deref(), self.title].into_iter().flatten().collect();
        let Some(title) = title::find(self.outline, self.layout, &names) else {
            return self.named(&names).or(sole).cloned();
        };
        let heading = self.outline.text_in(&self.outline.pieces[title].parts);
        let shown = Shown::of(self.outline, self.layout, title, self.locale);
        let is_list = shown.cards_first >= LIST_CARDS && shown.best().is_none_or(|best| best.score < OVERRULING);
        let is_of_several = shown.is_of_several(self.outline, self.layout);
        let named = self.named(&[&heading]);
        // A category may state itself as one product, with a range of prices.
        let has_one_offer = |product: &&Product| !product.is_range && product.offer.has_terms();
        // Its name may be a link, as the last of the breadcrumbs is, and its variants may look like a list.
        let namesake = sole.filter(|sole| self.is_titled_after(sole));
        let chosen = if namesake.is_some() {
            namesake
        } else if is_list {
            named.filter(has_one_offer)
        } else {
            named.or(sole.filter(|sole| !sole.is_listed && !is_of_several))
        };
        let mut product = match chosen {
            Some(product) => product.clone(),
            None if !is_list && (!is_of_several || self.is_known()) && self.shows_a_product(&shown, title) => {
                Product::default()
            }
            None => return None,
        };
        let has_stated_offer = product.offer.has_terms();
        product.offer.name.get_or_insert(heading);
        settle_price(&mut product, &shown);
        settle_stock(&mut product, &shown);
        let is_gone = product.offer.price.is_none() && product.offer.stock == Some(Stock::Discontinued);
        (has_stated_offer || !is_gone).then_some(product)
    }

    /// Whether the page's `<title>` starts with the name of a product that is on offer.
    fn is_titled_after(&self, product: &Product) -> bool {
        let is_offered = !product.is_range && (product.offer.has_terms() || product.no_price.is_some());
        let rest = self.title.zip(product.offer.name.as_deref()).and_then(|(title, name)| title.strip_prefix(name));
        is_offered && rest.is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
    }

    /// The stated product that is most like one of `names`, if it is like enough.
    fn named(&self, names: &[&str]) -> Option<&Product> {
        let likeness = |product: &Product| {
            let own = product.offer.name.as_deref().unwrap_or_default();
            names.iter().map(|name| title::likeness(own, name)).fold(0.0, f32::max)
        };
        let unlisted = self.stated.products.iter().filter(|product| !product.is_listed);
        let alike = unlisted.map(|product| (likeness(product), product)).filter(|(likeness, _)| *likeness >= SAME_NAME);
        alike.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, product)| product)
    }

    /// For a page whose markup states no product of its own.
    fn shows_a_product(&self, shown: &Shown, title: usize) -> bool {
        let is_known = self.is_known();
        let is_a_shops = shown.signs.are_a_shops() || shown.has_buy_control;
        let pieces = &self.outline.pieces;
        let Some(best) = shown.best().filter(|best| best.score >= PLAUSIBLE) else {
            let is_unavailable = shown.signs.stock().is_some_and(|stock| !stock.is_in_stock());
            let is_denied =
                pieces[title + 1..].iter().take(CLOSE).any(|piece| stock::is_bare_denial(self.outline, piece));
            return (is_known && shown.signs.stock().is_some()) || ((is_a_shops || is_denied) && is_unavailable);
        };
        if is_known {
            return true;
        }
        let mut values: Vec<f64> =
            shown.prices.iter().filter(|it| !it.is_ruled_out).map(|it| it.amount.value).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        // Under a heading of its own, a price is that of a plan, a dish or a pick.
        let between = || pieces[title + 1..].iter().take_while(|piece| piece.parts.end <= best.part);
        let is_under_subheading = between().any(|piece| piece.heading.is_some() && !piece.has_price);
        let is_one_of_several = is_under_subheading && values.len() > FEW_PRICES;
        let is_in_table = self.outline.upward(best.part).take(4).any(|above| self.outline.parts[above].tag() == "tr");
        if is_a_shops || (shown.signs.stock().is_some() && best.score >= OVERRULING) {
            return best.score >= LIKELY && !is_one_of_several;
        }
        let is_close = best.part > pieces[title].parts.start
            && between().count() <= if best.score >= OVERRULING { 3 * CLOSE } else { CLOSE };
        let is_alone = values.len() == 1 || (best.score >= OVERRULING && values.len() <= FEW_PRICES);
        let stands_out = is_close && is_alone && !is_under_subheading && !is_in_table;
        best.score >= CONVINCING && stands_out && !self.stated.is_called_article
    }
}

fn settle_price(product: &mut Product, shown: &Shown) {
    let Some(best) = shown.best().filter(|best| best.score >= PLAUSIBLE) else { return };
    let take = |offer: &mut Offer, mention: &Mention| {
        offer.price = Some(mention.amount.value);
        if offer.currency.is_none() && !mention.amount.unit.is_empty() {
            offer.currency = Some(mention.amount.unit.clone());
        }
    };
    let stated: Vec<f64> = product.variants.iter().chain([&product.offer]).filter_map(|offer| offer.price).collect();
    if stated.is_empty() {
        return take(&mut product.offer, best);
    }
    let currency = product.offer.currency.clone().unwrap_or_default();
    let is_in_currency = |mention: &Mention| may_be_same_currency(&currency, &mention.amount.unit);
    let confirming = || shown.prices.iter().filter(|it| stated.contains(&it.amount.value) && is_in_currency(it));
    let standing = confirming().filter(|mention| !mention.is_ruled_out);
    let confirmed = standing.reduce(|best, next| if next.score > best.score { next } else { best });
    let least = match confirmed {
        Some(confirmed) => OVERRULING.max(confirmed.score + STATED_MARGIN),
        None if confirming().any(|former| former.amount.value > best.amount.value) => LIKELY,
        None if stated.iter().any(|price| PLAUSIBLE_MOVE.contains(&(best.amount.value / price))) => CONVINCING,
        None => UNMISTAKABLE,
    };
    if best.score >= least && !best.amount.unit.is_empty() && is_in_currency(best) {
        take(&mut product.offer, best);
    } else if let Some(confirmed) = confirmed {
        take(&mut product.offer, confirmed);
    }
}

fn settle_stock(product: &mut Product, shown: &Shown) {
    let is_stale = product.variants.is_empty() && shown.signs.deny_stock();
    let is_stated_in_stock = product.offer.stock.is_some_and(Stock::is_in_stock);
    if product.offer.stock.is_none() || (is_stale && is_stated_in_stock) {
        product.offer.stock = shown.signs.stock();
        // The markup's own word stands unless the page denies it, and a yes turns into a no.
        if product.offer.stock.is_some_and(|stock| !stock.is_in_stock()) {
            product.offer.availability = match product.offer.availability {
                Some(Value::Bool(_)) => Some(Value::Bool(false)),
                _ => None,
            };
        }
    }
}

fn add(product: &Product, flags: Flags, out: &mut Builder) -> NodeId {
    let record = out.open("product", &Value::Object, Flags::RECORD | flags);
    // While a thing cannot be had, a zero does not mean that it is free.
    let can_be_had = product.offer.stock.is_none_or(Stock::is_in_stock);
    add_fields(&product.offer, product.no_price.as_ref().filter(|_| can_be_had), out);
    for offer in &product.variants {
        let variant = out.open("variant", &Value::Object, Flags::RECORD | Flags::LISTED);
        add_fields(offer, None, out);
        out.close();
        if let Some(identity) = &offer.identity {
            out.set_key(variant, stable_hash(identity));
        }
    }
    out.close();
    set_key(out, record, &["sku"]);
    record
}

fn add_fields(offer: &Offer, no_price: Option<&NoPrice>, out: &mut Builder) {
    let no_price = no_price.filter(|_| offer.price.is_none());
    let currency = offer.currency.as_deref().or_else(|| no_price?.currency.as_deref());
    let term = offer.stock.map(|stock| Value::text(stock.term()));
    let fields = [
        ("name", offer.name.as_deref().map(Value::text)),
        ("sku", offer.sku.as_deref().map(Value::text)),
        ("price", offer.price.map(Value::number).or_else(|| Some(no_price?.value.clone()))),
        ("currency", currency.map(Value::text)),
        ("availability", offer.availability.clone().or(term)),
    ];
    for (label, value) in fields {
        if let Some(value) = value {
            let field = out.leaf(label, &value, Flags::NONE);
            keep_if_price(label, field, out);
        }
    }
}
