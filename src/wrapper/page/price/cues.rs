//! What an amount calls itself: the words beside it, and the names of the elements around it.

use crate::oem::money::Amount;
use crate::oem::phrases::Phrases;
use crate::wrapper::page::outline::{Outline, Part, name_words};

const FORMER: f32 = -4.5;
/// A saving, a charge or a limit.
const NO_PRICE: f32 = -5.0;
/// A price, but not the main one: for a month or a kilo, without tax, or for members.
const SECONDARY: f32 = -2.5;
const CURRENT: f32 = 0.8;
const CALLED_PRICE: f32 = 1.5;
/// Some shops call the price regular only during a sale, and others only outside one.
const REGULAR: f32 = -0.6;
const STANDS_ALONE: f32 = 0.8;
const IN_PROSE: f32 = -2.0;
/// In characters: how far words reach to an amount, and the line that is prose.
const REACH: usize = 32;
const PROSE: usize = 70;
/// An element's names are about one amount if it holds no more than this besides, and about prices if no more than that.
const OWN_SLACK: usize = 16;
const BOX_SLACK: usize = 100;

static FORMER_WORDS: Phrases = Phrases::new(
    "was|rrp|msrp|mrp|m.r.p|list price|original price|originally|old price|previous price|compare at|\
     retail price|lowest price in|statt|uvp|vorher|bisher|ehemals|war|alter preis|avant|ancien prix|prix conseillé|\
     au lieu de|antes|precio anterior|pvp recomendado|pvpr|prima|anziché|prezzo di listino|adviesprijs|ord. pris|\
     tidigare|førpris|før|najniższa cena|původní cena|pôvodná cena|stara cena|redna cena|старая цена|\
     原价|原價|定価|定價|通常価格|参考価格|市场价|정가|소비자가",
);
static CURRENT_WORDS: Phrases = Phrases::new(
    "now|sale|our price|your price|price|only|jetzt|nur|preis|maintenant|prix|ahora|precio|ora|prezzo|agora|preço|\
     nu|prijs|pris|hinta|cena|cijena|ár|preț|fiyat|цена|ціна|価格|特価|价|價|价格|價格|판매가|가격|giá|harga|ราคา|السعر",
);
static NO_PRICE_BEFORE: Phrases = Phrases::new(
    "save|saving|savings|saved|discount|coupon|voucher|cashback|earn|shipping|delivery|postage|over|under|above|orders|\
     spend|up to|trade-in|fee|deposit|subtotal|worth|sparen|spare|ersparnis|rabatt|gutschein|versand|versandkosten|lieferung|\
     pfand|économisez|économie|remise|livraison|dès|dont|ahorra|ahorras|ahorro|descuento|envío|risparmi|risparmia|\
     sconto|spedizione|economize|poupe|desconto|frete|portes|bespaar|korting|verzending|verzendkosten|spara|spar|\
     frakt|fragt|oszczędzasz|dostawa|ušetříte|ušetríte|sleva|zľava|doprava|ušteda|prihranek|popust|dostava|kargo|\
     скидка|экономия|доставка|送料|割引|运费|運費|节省|立减|滿|满|배송비|적립|쿠폰",
);
static NO_PRICE_AFTER: Phrases = Phrases::new(
    "off|shipping|delivery|postage|discount|cashback|coupon|credit|gift card|or more|and up|and over|rabatt|gespart|\
     sparen|versand|gutschein|de réduction|de remise|offerts|d'achat|de descuento|di sconto|de desconto|korting|\
     引き|以上|이상|할인|적립",
);
static SECONDARY_BEFORE: Phrases = Phrases::new(
    "payments of|instalments|installments|as low as|monthly|per month|unit price|member price|members|ex vat|excl|\
     excluding|ex. vat|without vat|approx|approximately|netto|grundpreis|raten|monatlich|ohne mwst|fois|mensualités|\
     cuotas|sin iva|rate da|parcelas|x de|x|×|bez dph|brez ddv|bez pdv|без ндс|税抜|税別",
);
static SECONDARY_AFTER: Phrases = Phrases::new(
    "/mo|/month|/mth|/wk|/week|/kg|/100|/1|/l|/lb|/oz|/fl|/m|/count|/monat|/mois|/mes|/mese|/мес|/月|per month|\
     a month|monthly|per week|per kg|per 100|per litre|pro monat|mtl|pro kg|par mois|al mes|al mese|per maand|\
     в месяц|ex vat|ex. vat|excl|exc|excluding|exkl|zzgl. mwst|netto|ht|+ iva|+ vat|sin iva|bez dph|brez ddv|税抜|税別",
);

const PRICE_NAMES: [&str; 13] = [
    "price", "prices", "pricing", "preis", "prix", "precio", "prezzo", "preco", "prijs", "pris", "cena", "amount",
    "cost",
];
const FORMER_NAMES: [&str; 22] = [
    "old",
    "was",
    "strike",
    "strikethrough",
    "striked",
    "struck",
    "through",
    "crossed",
    "compare",
    "original",
    "origin",
    "rrp",
    "msrp",
    "mrp",
    "uvp",
    "previous",
    "before",
    "former",
    "oldprice",
    "priceold",
    "listprice",
    "wasprice",
];
const CURRENT_NAMES: [&str; 13] = [
    "sale",
    "special",
    "final",
    "current",
    "now",
    "new",
    "our",
    "actual",
    "sell",
    "selling",
    "main",
    "saleprice",
    "pay",
];
const REGULAR_NAMES: [&str; 5] = ["regular", "list", "standard", "retail", "normal"];
const NO_PRICE_NAMES: [&str; 10] =
    ["save", "saving", "savings", "saved", "shipping", "delivery", "postage", "coupon", "fee", "subtotal"];
const SECONDARY_NAMES: [&str; 12] = [
    "installment",
    "installments",
    "instalment",
    "monthly",
    "finance",
    "financing",
    "klarna",
    "afterpay",
    "affirm",
    "excluding",
    "excl",
    "notax",
];

fn sum(signs: &[(bool, f32)]) -> f32 {
    signs.iter().filter(|(holds, _)| *holds).map(|(_, weight)| weight).sum()
}

fn last_chars(text: &str) -> &str {
    &text[text.char_indices().rev().nth(REACH).map_or(0, |(at, _)| at)..]
}

/// The words that lead up to an amount: those on its line, or else a label on the line before.
fn lead<'t>(text: &'t str, amounts: &[Amount], at: usize) -> &'t str {
    let since = at.checked_sub(1).map_or(0, |before| amounts[before].span.end);
    let mut lines = text[since..amounts[at].span.start].rsplit('\n');
    let own = lines.next().unwrap_or_default();
    let above = lines.next().filter(|line| line.trim_end().ends_with([':', '：']));
    last_chars(if own.is_empty() { above.unwrap_or_default() } else { own })
}

/// What the words around one of the amounts in `text` say for its being the price to pay.
pub(super) fn of_words(text: &str, amounts: &[Amount], at: usize) -> f32 {
    let span = &amounts[at].span;
    let line_start = text[..span.start].rsplit('\n').next().unwrap_or_default();
    let line_end = text[span.end..].split('\n').next().unwrap_or_default();
    let before = lead(text, amounts, at).to_lowercase();
    // In "Save 20% – now $59" and "Free delivery. $59" only the last clause is about the amount.
    let clause = before.rsplit(['%', '!', '|', '·', ',', ';']).next().unwrap_or_default();
    let clause = clause.trim_end();
    let last = |phrases: &Phrases| phrases.places(clause).map(|place| place.end).max();
    let current = last(&CURRENT_WORDS);
    let says = |phrases: &Phrases| last(phrases).is_some_and(|end| current.is_none_or(|current| current <= end));
    // Words between two amounts on a line lead up to the second.
    let is_followed = amounts.get(at + 1).is_some_and(|next| next.span.start < span.end + line_end.len());
    let after: String = line_end.chars().take(REACH).collect();
    let after = after.to_lowercase().replace("/ ", "/");
    let after = after.trim_start_matches([' ', '(', '*', '（']);
    let is_signed = clause.ends_with('+') || (before.ends_with(['-', '−']) && clause.chars().count() == 1);
    let is_label = is_followed && after.contains(':');
    let words = line_start.chars().chain(line_end.chars()).filter(|c| c.is_alphabetic()).take(PROSE).count();
    let is_range_end = at > 0 && is_signed && !clause.ends_with('+') && line_start.len() > before.len();
    sum(&[
        (says(&FORMER_WORDS), FORMER),
        (says(&NO_PRICE_BEFORE) || (is_signed && !is_range_end), NO_PRICE),
        (NO_PRICE_AFTER.start(after) && !is_label, NO_PRICE),
        (says(&SECONDARY_BEFORE) || SECONDARY_AFTER.start(after), SECONDARY),
        (current.is_some() && !says(&FORMER_WORDS), CURRENT),
        (words <= 3, STANDS_ALONE),
        (words == PROSE, IN_PROSE),
    ])
}

pub(in crate::wrapper::page) fn is_named(part: &Part, known: &[&str]) -> bool {
    let others = ["id", "itemprop", "data-testid", "data-test", "data-price-type"];
    let names = others.iter().filter_map(|name| part.attr(name)).chain([part.class]);
    names.flat_map(name_words).any(|word| known.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

/// Whether an element close around a run of text is called a price.
pub(super) fn is_called_price(outline: &Outline, text: usize) -> bool {
    around(outline, text, BOX_SLACK).any(|part| is_named(part, &PRICE_NAMES))
}

fn around<'o, 'a>(outline: &'o Outline<'a>, text: usize, slack: usize) -> impl Iterator<Item = &'o Part<'a>> {
    let most = outline.parts[text].length + slack;
    outline.upward(text).skip(1).map(|above| &outline.parts[above]).take_while(move |part| part.length <= most)
}

/// What the names of the elements around an amount say. `others` are the runs of text of the amounts beside it.
/// Some shops always call their price old, so that counts only where it `is_undercut` by another.
pub(super) fn of_names(outline: &Outline, text: usize, others: &[usize], is_undercut: bool) -> f32 {
    let is_its_own = |above: &usize| {
        let is_small = outline.parts[*above].length <= outline.parts[text].length + OWN_SLACK;
        is_small && others.iter().all(|other| !outline.span(*above).contains(other))
    };
    let own: Vec<&Part> = outline.upward(text).skip(1).take_while(is_its_own).map(|at| &outline.parts[at]).collect();
    let is_called = |known: &[&str]| own.iter().any(|part| is_named(part, known));
    let is_former = is_undercut && is_called(&FORMER_NAMES);
    sum(&[
        (is_called_price(outline, text), CALLED_PRICE),
        (is_former, FORMER),
        (is_called(&CURRENT_NAMES) && !is_former, CURRENT),
        (is_called(&REGULAR_NAMES), REGULAR),
        (is_called(&NO_PRICE_NAMES), NO_PRICE),
        (is_called(&SECONDARY_NAMES), SECONDARY),
    ])
}

/// Whether the evidence is that an amount is the price that has been, or no price at all.
pub(super) fn rules_out(score: f32) -> bool {
    score <= FORMER + STANDS_ALONE + CALLED_PRICE + 0.1
}
