//! A product with its offers and variants, as schema.org and Google's merchant listings define them.

use serde_json::Value as Json;

use super::graph::{Graph, has_type, local_name, types, values};
use super::{microdata, specifications, variants};
use crate::oem::Value;
use crate::oem::money::figures;
use crate::oem::number::Locale;
use crate::oem::stock::Stock;
use crate::oem::text::tidy;
use crate::wrapper::support::markup::{entity, replace_entities};

const PRODUCT_TYPES: [&str; 7] =
    ["Product", "ProductGroup", "ProductModel", "IndividualProduct", "SomeProducts", "ProductCollection", "Vehicle"];
/// These are products where they are offered.
const OFFERED_TYPES: [&str; 16] = [
    "Book",
    "Audiobook",
    "Car",
    "Motorcycle",
    "MotorizedBicycle",
    "BusOrCoach",
    "Movie",
    "MusicAlbum",
    "VideoGame",
    "Game",
    "SoftwareApplication",
    "MobileApplication",
    "DietarySupplement",
    "Drug",
    "Course",
    "VisualArtwork",
];
const OFFER_TYPES: [&str; 2] = ["Offer", "AggregateOffer"];
const SKUS: [&str; 10] =
    ["sku", "gtin13", "productID", "productGroupID", "isbn", "gtin", "gtin14", "gtin12", "gtin8", "mpn"];
const STOCK: [&str; 3] = ["availability", "available", "inStock"];
const CURRENCY: [&str; 2] = ["priceCurrency", "currency"];
/// What tells variants apart, where they have no names of their own.
const TRAITS: [&str; 5] = ["color", "size", "material", "pattern", "bookFormat"];
/// Offers may hold and refer to each other, so both are bounded.
const DEEPEST: usize = 5;
const MOST_VISITS: usize = 3000;

/// A product or one of its variants, and the terms on which it is sold.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::wrapper::page) struct Offer {
    pub name: Option<String>,
    pub sku: Option<String>,
    pub price: Option<f64>,
    pub currency: Option<String>,
    pub stock: Option<Stock>,
    /// Its stock as the markup puts it, which may be a word, a count or a yes or no.
    pub availability: Option<Value<'static>>,
    /// What makes a variant the same one from poll to poll.
    pub identity: Option<String>,
}

#[derive(Clone, Default)]
pub(in crate::wrapper::page) struct Product {
    /// With variants: the lowest of their prices, and the best of their stock.
    pub offer: Offer,
    /// None, or several.
    pub variants: Vec<Offer>,
    /// Whether its price is only the low end of a range.
    pub is_range: bool,
    /// Whether it is stated as one of a list, or as related to another.
    pub is_listed: bool,
    /// What the markup has in the place of a price.
    pub no_price: Option<NoPrice>,
    /// As they are stated.
    offers: Vec<Offer>,
    is_microdata: bool,
    /// Whether it is stated once for each variant, so that no sku is its own.
    has_several_skus: bool,
}

/// A zero, or words such as "On request".
#[derive(Clone)]
pub(in crate::wrapper::page) struct NoPrice {
    pub value: Value<'static>,
    pub currency: Option<String>,
}

pub(super) fn is_product(json: &Json) -> bool {
    let is_called_so = types(json).any(|given| given.ends_with("Product"));
    is_called_so || has_type(json, &PRODUCT_TYPES) || (has_type(json, &OFFERED_TYPES) && is_offered(json))
}

fn is_offered(json: &Json) -> bool {
    !values(json, "offers").is_empty() || values(json, "workExample").iter().any(is_offered)
}

pub(super) fn text(json: &Json, names: &[&str]) -> Option<String> {
    let as_text = |value: &Json| {
        let plain = ["name", "@value", "@id"].iter().find_map(|name| values(value, name).first()).unwrap_or(value);
        let plain = Some(Value::of_json(plain)).filter(|plain| !plain.is_complex() && !plain.is_blank())?;
        Some(tidy(&replace_entities(&plain.to_text(), entity))).filter(|text| !text.is_empty())
    };
    names.iter().find_map(|name| values(json, name).iter().find_map(as_text))
}

/// A price of nothing often stands for one that is not known.
fn number(json: &Json, names: &[&str], locale: Option<&Locale>) -> Option<f64> {
    let as_number = |value: &Json| {
        let plain = ["amount", "value", "@value"].iter().find_map(|name| value.get(name)).unwrap_or(value);
        let for_people = || figures(plain.as_str()?, locale).first().map(|figure| figure.value);
        Value::of_json(plain).as_number().or_else(for_people).filter(|price| *price > 0.0)
    };
    names.iter().find_map(|name| values(json, name).iter().find_map(as_number))
}

/// Filters compare with it, so it keeps its type and its spelling, and loses only the address before a term.
pub(super) fn availability_as_stated(value: Value) -> Value<'static> {
    let Some(text) = value.as_text().map(tidy) else { return value.into_owned() };
    Value::text(text.trim_end_matches('/').rsplit('/').next().unwrap_or_default().to_owned())
}

fn availability(json: &Json) -> Option<Value<'static>> {
    let mut stated = STOCK.iter().flat_map(|name| values(json, name)).map(Value::of_json);
    let plain = stated.find(|value| !value.is_complex() && !value.is_blank());
    plain.map(availability_as_stated)
}

fn no_price(json: &Json) -> Option<NoPrice> {
    let words = text(json, &["price"])?;
    let is_zero = words.contains('0') && !words.contains(|c| matches!(c, '1'..='9'));
    let value = if is_zero { Value::number(0.0) } else { Value::text(words) };
    Some(NoPrice { value, currency: text(json, &CURRENCY) })
}

impl Offer {
    pub fn has_terms(&self) -> bool {
        self.price.is_some() || self.stock.is_some()
    }

    pub(super) fn fill_from(&mut self, other: Offer) {
        self.name = self.name.take().or(other.name);
        self.sku = self.sku.take().or(other.sku);
        self.price = self.price.or(other.price);
        self.currency = self.currency.take().or(other.currency);
        if self.stock.is_none() && (other.stock.is_some() || self.availability.is_none()) {
            self.stock = other.stock;
            self.availability = other.availability;
        }
    }
}

/// Gathers the offers at and under a product.
struct Gatherer<'g, 'j> {
    graph: &'g Graph<'j>,
    locale: Option<&'g Locale>,
    offers: Vec<Offer>,
    visits: usize,
    has_range: bool,
    no_price: Option<NoPrice>,
}

impl<'j> Gatherer<'_, 'j> {
    /// What an object says itself, whether it is a product or an offer.
    fn terms(&mut self, json: &'j Json) -> Offer {
        let specifications = specifications::payable(self.graph.objects(json, "priceSpecification"));
        let mut sources = [json].into_iter().chain(specifications);
        let exact = sources.clone().find_map(|source| Some((number(source, &["price"], self.locale)?, source)));
        let least = || sources.find_map(|it| Some((number(it, &["lowPrice", "minPrice"], self.locale)?, it)));
        let priced = exact.or_else(least);
        let highest = number(json, &["highPrice"], self.locale);
        self.has_range |= exact.is_none() && priced.is_some_and(|(lowest, _)| highest != Some(lowest));
        if priced.is_none() && self.no_price.is_none() {
            self.no_price = no_price(json);
        }
        let currency = |source: &Json| text(source, &CURRENCY);
        let stock = text(json, &STOCK);
        let traits: Vec<String> = TRAITS.iter().filter_map(|name| text(json, &[name])).collect();
        let seller = text(json, &["seller"]).filter(|seller| !seller.contains("://"));
        let condition = text(json, &["itemCondition"]).map(|it| local_name(&it).replace("Condition", ""));
        let marks = [seller, condition, text(json, &["url"])];
        Offer {
            name: text(json, &["name", "title"]).or((!traits.is_empty()).then(|| traits.join(", "))),
            sku: text(json, &SKUS),
            price: priced.map(|(price, _)| price),
            currency: priced.and_then(|(_, source)| currency(source)).or_else(|| currency(json)),
            stock: stock.and_then(|stock| Stock::of_field("availability", &stock)),
            availability: availability(json),
            identity: Some(traits.into_iter().chain(marks.into_iter().flatten()).collect::<Vec<_>>().join("\n")),
        }
    }

    /// Only the innermost are offers; each has what those around it say and it does not.
    fn gather(&mut self, json: &'j Json, outer: &Offer, depth: usize) {
        self.visits += 1;
        if depth > DEEPEST || self.visits > MOST_VISITS {
            return;
        }
        let mut offer = self.terms(json);
        for item in self.graph.objects(json, "itemOffered") {
            let item = self.terms(item);
            offer.fill_from(Offer { name: item.name, sku: item.sku, ..Offer::default() });
        }
        offer.fill_from(outer.clone());
        offer.identity =
            Some([&outer.identity, &offer.identity].into_iter().flatten().cloned().collect::<Vec<_>>().join("\n"));
        let before = self.offers.len();
        let mut inner = self.graph.objects(json, "hasVariant");
        if inner.is_empty() {
            inner = ["offers", "workExample"].iter().flat_map(|name| self.graph.objects(json, name)).collect();
        }
        if !inner.iter().copied().all(specifications::is_for_members) {
            inner.retain(|offer| !specifications::is_for_members(offer));
        }
        for inner in inner {
            self.gather(inner, &offer, depth + 1);
        }
        if self.offers.len() == before && (offer.has_terms() || offer.availability.is_some()) {
            self.offers.push(offer);
        }
    }
}

impl Product {
    /// It is complete once it is `summed_up`.
    pub(super) fn of<'j>(json: &'j Json, graph: &Graph<'j>, locale: Option<&Locale>) -> Product {
        let mut gatherer = Gatherer { graph, locale, offers: Vec::new(), visits: 0, has_range: false, no_price: None };
        let own = gatherer.terms(json);
        gatherer.gather(json, &Offer::default(), 0);
        let group = graph.group_of(json).and_then(|group| text(group, &["name"]));
        let offer = match group {
            Some(name) => Offer { name: Some(name), ..Offer::default() },
            None => Offer { name: text(json, &["name", "title"]), sku: own.sku, ..Offer::default() },
        };
        let is_microdata = json.get(microdata::IN_MARKUP).is_some();
        Product {
            offer,
            is_range: gatherer.has_range,
            no_price: gatherer.no_price,
            offers: gatherer.offers,
            is_microdata,
            ..Product::default()
        }
    }

    /// The product of an offer that stands outside it.
    pub(super) fn offered_by<'j>(json: &'j Json, graph: &Graph<'j>, locale: Option<&Locale>) -> Option<Product> {
        let mut items = graph.objects(json, "itemOffered");
        items.retain(|item| has_type(item, &PRODUCT_TYPES));
        // Several are a list, and each has its own offers.
        let [item] = items[..] else { return None };
        if !has_type(json, &OFFER_TYPES) {
            return None;
        }
        let offer = Offer { name: text(item, &["name"]), sku: text(item, &SKUS), ..Offer::default() };
        Some(Product { offer, ..Product::of(json, graph, locale) })
    }

    pub(super) fn is_same_as(&self, other: &Product) -> bool {
        let has_same_sku = self.offer.sku.is_some() && self.offer.sku == other.offer.sku;
        let has_same_name = match (&self.offer.name, &other.offer.name) {
            (Some(one), Some(other)) => one.eq_ignore_ascii_case(other),
            _ => true,
        };
        has_same_sku || (has_same_name && !self.is_listed && !other.is_listed)
    }

    /// A second statement adds variants if it is of the same syntax, and otherwise only what the first lacks.
    pub(super) fn merge(&mut self, other: Product) {
        let has_price = |product: &Product| product.offers.iter().any(|offer| offer.price.is_some());
        let gains_price = !has_price(self) && has_price(&other);
        let is_sibling =
            self.is_microdata == other.is_microdata && self.offer.name.is_some() == other.offer.name.is_some();
        let mut offer = Offer { name: self.offer.name.take(), sku: self.offer.sku.take(), ..Offer::default() };
        let is_other_variant = offer.sku.is_some() && other.offer.sku.is_some() && offer.sku != other.offer.sku;
        offer.fill_from(Offer { name: other.offer.name, sku: other.offer.sku, ..Offer::default() });
        if gains_price {
            self.offers = other.offers;
            self.is_range = other.is_range;
            self.is_microdata = other.is_microdata;
        } else if is_sibling && !other.is_listed {
            self.has_several_skus |= is_other_variant;
            self.offers.extend(other.offers);
            self.offers.truncate(MOST_VISITS);
        } else if let [only] = &mut self.offers[..] {
            let best = other.offers.into_iter().filter(|offer| offer.stock.is_some()).min_by_key(|offer| offer.stock);
            if let Some(best) = best {
                only.fill_from(Offer { stock: best.stock, availability: best.availability, ..Offer::default() });
            }
        }
        self.is_listed &= other.is_listed;
        self.no_price = self.no_price.take().or(other.no_price);
        self.offer = offer;
    }

    /// Works out `variants`, and the product's own terms, in a way that does not depend on the order of its offers.
    pub(super) fn summed_up(mut self) -> Product {
        self.variants = variants::tell_apart(&self.offers, &self.offer);
        let currency = variants::main_currency(&self.offers);
        let comparable = self.offers.iter().filter(|offer| offer.currency.is_none() || offer.currency == currency);
        self.offer.price = comparable.filter_map(|offer| offer.price).reduce(f64::min);
        self.offer.currency = currency;
        let best = self.offers.iter().filter_map(|offer| offer.stock).min();
        let is_one_of_several = !self.variants.is_empty() && best.is_some_and(Stock::is_in_stock);
        self.offer.stock = if is_one_of_several { Some(Stock::Ready) } else { best };
        let alike = self.offers.iter().filter(|offer| offer.stock == self.offer.stock);
        let stated = alike.filter_map(|offer| offer.availability.as_ref());
        self.offer.availability = stated.min_by_key(|value| value.to_text().to_string()).cloned();
        if self.has_several_skus {
            self.offer.sku = None;
        } else if let [only] = &self.offers[..] {
            self.offer.sku = self.offer.sku.take().or(only.sku.clone());
        }
        self
    }
}
