//! Finds, in a page that has changed, the part or the items that a watch used to read.

use schemars::JsonSchema;
use serde::Serialize;

use super::survey::Survey;
use crate::oem::Tree;
use crate::wrapper::Wrapper;
use crate::wrapper::shown::{Choice, ShownPage};

const VALUES_SOUGHT: usize = 8;

/// Where what was watched seems to be now.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Suggestion {
    /// Whether it is for a record's `select`, and not the subscription's.
    is_for_records: bool,
    choice: Choice,
    /// Whether the last known values were found there, or it only looks like the right place.
    has_old_values: bool,
}

/// `last` is what `wrapper` read before.
pub(crate) fn suggest(last: &Tree, wrapper: &Wrapper, page: &ShownPage) -> Option<Suggestion> {
    let page = &page.without(&wrapper.ignore);
    if wrapper.records.is_empty() {
        wrapper.select.as_ref()?;
        return for_part(last, page);
    }
    let names = last.children(Tree::ROOT).filter_map(|record| last.name(record)).take(VALUES_SOUGHT);
    let was_one_item = last.children(Tree::ROOT).count() == 1;
    let mut found = names.flat_map(|name| page.showing(&name)).filter_map(|number| page.choices(number));
    if let Some(choice) = found.find_map(|choices| if was_one_item { choices.item } else { choices.items }) {
        return Some(Suggestion { is_for_records: true, choice, has_old_values: true });
    }
    let choice = page.choices(page.main_list()?)?.items.filter(|_| !was_one_item)?;
    Some(Suggestion { is_for_records: true, choice, has_old_values: false })
}

fn for_part(last: &Tree, page: &ShownPage) -> Option<Suggestion> {
    let survey = Survey::of(last);
    let texts: Vec<&str> = survey.values().filter_map(|node| last.text(node)).collect();
    let ends = texts.iter().take(VALUES_SOUGHT).chain(texts.iter().skip(VALUES_SOUGHT).rev().take(VALUES_SOUGHT));
    let places: Vec<Vec<usize>> = ends.map(|text| page.showing(text)).collect();
    let is_price = survey.sole_figure().is_some_and(|figure| !figure.currency.is_empty());
    let (number, has_old_values) = if is_price {
        // The old price may still be shown, struck out beside the new one.
        let prices = page.prices();
        let same = places.iter().flatten().find(|number| prices.contains(number));
        (*same.or(prices.first())?, same.is_some())
    } else {
        let unique: Vec<usize> = places.iter().filter(|found| found.len() == 1).map(|found| found[0]).collect();
        (page.around(&unique).or(places.iter().flatten().next().copied())?, true)
    };
    Some(Suggestion { is_for_records: false, choice: page.choices(number)?.part, has_old_values })
}
