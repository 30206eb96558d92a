//! The amounts in a stretch of a page, each with its own evidence for being the price to pay.

use std::ops::Range;

use super::cues;
use super::strip::Strip;
use crate::oem::HashSet;
use crate::oem::money::{Amount, figures};
use crate::oem::number::Locale;
use crate::wrapper::page::outline::{Outline, Part};
use crate::wrapper::support::html::ElementRef;

const HIDDEN: f32 = -1.5;
const NO_CURRENCY: f32 = -1.5;
/// For the higher of two amounts side by side, which a style sheet most likely strikes out.
const UNDERCUT: f32 = -1.5;
/// A much smaller amount beside a price is a charge or a saving.
const DEEPEST_CUT: f64 = 0.3;
/// How many elements up an amount may be struck out or hidden from.
const DEPTH: usize = 8;
/// How many amounts, and how much text, apart a price and its former one may be.
const NEAR: usize = 3;
const NEAR_IN_BYTES: usize = 80;
const STRIKING: &str = "line-through";

pub(in crate::wrapper::page) struct Mention {
    pub amount: Amount,
    /// The run of text in which its figure starts.
    pub part: usize,
    pub is_struck: bool,
    /// Whether the page says, by that or otherwise, that it is not what is paid.
    pub is_ruled_out: bool,
    pub score: f32,
}

/// The classes that a page's own style sheets strike out.
#[derive(Default)]
pub(in crate::wrapper::page) struct Styles<'a>(HashSet<&'a str>);

impl<'a> Styles<'a> {
    /// Only a rule for one class counts, since any other may not apply.
    pub fn of(outline: &Outline<'a>) -> Styles<'a> {
        Styles::among(outline.unseen.iter().copied())
    }

    pub fn among(elements: impl Iterator<Item = ElementRef<'a>>) -> Styles<'a> {
        let sheets = elements.filter(|element| element.name() == "style");
        let sheets = sheets.filter_map(|sheet| sheet.text().next()).filter(|sheet| sheet.contains(STRIKING));
        let rules = sheets.flat_map(|sheet| sheet.split('}')).filter_map(|rule| rule.rsplit_once('{'));
        let selectors = rules.filter(|(_, body)| body.contains(STRIKING)).flat_map(|(list, _)| list.split(','));
        Styles(selectors.filter_map(|selector| selector.trim().strip_prefix('.')).collect())
    }

    pub fn strike(&self, part: &Part) -> bool {
        let is_struck_by_class = |class: &str| class == STRIKING || self.0.contains(class);
        part.is_struck()
            || part.attr("style").is_some_and(|style| style.contains(STRIKING))
            || part.class.split_ascii_whitespace().any(is_struck_by_class)
    }
}

/// In the order of the page. A figure with no currency counts if it is a whole line that is called a price.
pub(in crate::wrapper::page) fn mentions(
    outline: &Outline,
    parts: &Range<usize>,
    locale: Option<&Locale>,
    styles: &Styles,
) -> Vec<Mention> {
    let strip = Strip::of(outline, parts);
    let text = &strip.text;
    let is_bare_price = |amount: &Amount| {
        let starts_line = amount.span.start == 0 || text[..amount.span.start].ends_with('\n');
        let rest = text[amount.span.end..].trim_start_matches([',', '.', ':', '-', '–', '*']);
        let ends_line = rest.is_empty() || rest.starts_with('\n');
        starts_line && ends_line && cues::is_called_price(outline, strip.part_at(amount.first_digit))
    };
    let mut amounts = figures(text, locale);
    amounts.retain(|amount| !amount.unit.is_empty() || is_bare_price(amount));
    let runs: Vec<usize> = amounts.iter().map(|amount| strip.part_at(amount.first_digit)).collect();
    let of_words: Vec<f32> = (0..amounts.len()).map(|at| cues::of_words(text, &amounts, at)).collect();
    let mut found: Vec<Mention> = Vec::new();
    for (at, amount) in amounts.iter().enumerate() {
        let part = runs[at];
        let neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter(|&other| other < runs.len());
        let rivals = neighbours.filter(|&other| amounts[other].value != amount.value);
        let rivals: Vec<usize> = rivals.map(|other| runs[other]).collect();
        let mut around = outline.upward(part).take(DEPTH).map(|above| &outline.parts[above]);
        let undercuts = |other: usize| {
            let is_close = amounts[other].span.start.abs_diff(amount.span.start) <= NEAR_IN_BYTES;
            other != at && is_close && of_words[other] >= 0.0 && amounts[other].value <= amount.value
        };
        let is_undercut = (at.saturating_sub(NEAR)..amounts.len().min(at + NEAR + 1)).any(undercuts);
        let mut score = of_words[at] + cues::of_names(outline, part, &rivals, is_undercut);
        let is_disowned = cues::rules_out(score);
        if around.clone().any(|above| above.is_hidden) {
            score += HIDDEN;
        }
        if amount.unit.is_empty() {
            score += NO_CURRENCY;
        }
        let is_struck = around.any(|above| styles.strike(above));
        let mut mention =
            Mention { amount: amount.clone(), part, is_struck, is_ruled_out: is_struck || is_disowned, score };
        if let Some(last) = found.last_mut() {
            settle_pair(text, last, &mut mention);
        }
        found.push(mention);
    }
    found
}

fn settle_pair(text: &str, first: &mut Mention, second: &mut Mention) {
    let are_side_by_side = text[first.amount.span.end..second.amount.span.start].trim().is_empty();
    if !are_side_by_side || first.amount.unit != second.amount.unit {
        return;
    }
    let (lower, higher) = if first.amount.value < second.amount.value { (first, second) } else { (second, first) };
    let is_a_cut = (DEEPEST_CUT..1.0).contains(&(lower.amount.value / higher.amount.value));
    if is_a_cut && !lower.is_struck && lower.score >= 0.0 {
        higher.score += UNDERCUT;
    }
}
