//! Gives each of a product's offers a name and an identity that do not depend on their order.

use super::offers::Offer;
use crate::oem::stock::Stock;
use crate::oem::{HashMap, HashSet};

/// The currency that most offers are in; of several, the first in the alphabet.
pub(super) fn main_currency(offers: &[Offer]) -> Option<String> {
    let mut counts: HashMap<&str, usize> = HashMap::default();
    for currency in offers.iter().filter_map(|offer| offer.currency.as_deref()) {
        *counts.entry(currency).or_default() += 1;
    }
    let main = counts.into_iter().max_by_key(|&(currency, count)| (count, std::cmp::Reverse(currency)));
    main.map(|(currency, _)| currency.to_owned())
}

/// The variants that `offers` are, or none if they are all the same.
pub(super) fn tell_apart(offers: &[Offer], product: &Offer) -> Vec<Offer> {
    let marks = |offer: &Offer| -> Vec<String> {
        let own = offer.identity.iter().flat_map(|marks| marks.lines()).filter(|mark| !mark.is_empty());
        own.chain(offer.currency.as_deref()).map(str::to_owned).collect()
    };
    let mut seen = HashSet::default();
    let mut distinct = Vec::new();
    for offer in offers {
        let terms = (offer.price.map(f64::to_bits), offer.stock.map(Stock::term));
        if seen.insert((&offer.name, &offer.sku, marks(offer), terms)) {
            distinct.push(offer);
        }
    }
    if distinct.len() < 2 {
        return Vec::new();
    }
    let skus = counts(distinct.iter().filter_map(|offer| offer.sku.clone()));
    let names = counts(distinct.iter().filter_map(|offer| offer.name.clone()));
    let all_marks = counts(distinct.iter().flat_map(|offer| marks(offer).into_iter().collect::<HashSet<_>>()));
    let mut variants = Vec::new();
    for offer in &distinct {
        let sku = offer.sku.clone().filter(|sku| skus[sku] == 1);
        let name = offer.name.clone().filter(|name| names[name] == 1);
        let mut telling = marks(offer);
        telling.retain(|mark| all_marks[mark] < distinct.len());
        let readable: Vec<&str> = telling.iter().map(String::as_str).filter(|mark| !mark.contains('/')).collect();
        let listed = if readable.is_empty() { None } else { Some(readable.join(", ")) };
        let detail = name.clone().or(listed).or(sku.clone());
        let mut identity = sku.or(name);
        if identity.is_none() && !telling.is_empty() {
            identity = Some(format!("{:?} {:?} {:?}", offer.sku, offer.name, marks(offer)));
        }
        variants.push(Offer { name: full_name(product.name.as_deref(), detail), identity, ..(*offer).clone() });
    }
    let identities = counts(variants.iter().filter_map(|variant| variant.identity.clone()));
    for variant in &mut variants {
        variant.identity.take_if(|identity| identities[identity] > 1);
    }
    variants.sort_by(|one, other| {
        let by_price = one.price.unwrap_or(0.0).total_cmp(&other.price.unwrap_or(0.0));
        one.identity.cmp(&other.identity).then(by_price).then(one.stock.cmp(&other.stock))
    });
    variants
}

fn counts(texts: impl Iterator<Item = String>) -> HashMap<String, usize> {
    let mut counts = HashMap::default();
    for text in texts {
        *counts.entry(text).or_default() += 1;
    }
    counts
}

/// A message may name a variant alone, and "M" says little.
fn full_name(product: Option<&str>, detail: Option<String>) -> Option<String> {
    match (product, detail) {
        (Some(product), Some(detail)) if !detail.contains(product) => Some(format!("{product}, {detail}")),
        (product, detail) => detail.or(product.map(str::to_owned)),
    }
}
