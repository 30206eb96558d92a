//! Tells a watched part that has simply gone, as a "Sold out" badge or the last job does, from one that a selector
//! has lost.

use anyhow::Result;

use super::gather::{Gathered, Known, Unfit, can_stop_early};
use super::ledger::Ledger;
use super::{isolation, redesign};
use crate::config::{Subscription, Trust};
use crate::oem::stock::denials;
use crate::oem::{Flags, HashSet, Tree, stable_hash};
use crate::source::{Bundle, Document, Pages};
use crate::wrapper::{decode, visible_text};

const VALUES_SOUGHT: usize = 40;

pub(super) fn has_items(tree: &Tree) -> bool {
    (1..tree.size()).any(|node| tree.flags(node).has(Flags::RECORD) || tree.label(node) == "item")
}

/// Whether finding nothing, after `last`, can be an answer. The form has no `allow_empty` for its lists.
fn may_be_vacant(subscription: &Subscription, last: &Tree) -> bool {
    let awaits_departure = subscription.short_filter().is_some_and(|short| short.awaits_departure());
    let is_from_the_form = matches!(subscription.trust, Trust::Web(_));
    awaits_departure || (is_from_the_form && (last.size() == 1 || has_items(last)))
}

/// The empty reading of the page that gave `error`, if that is the last page without the watched part. An error is
/// the database's.
pub(super) fn reading(
    ledger: &mut Ledger,
    subscription: &Subscription,
    error: &anyhow::Error,
) -> Result<Option<Gathered>> {
    let Some(Unfit(page, _)) = error.downcast_ref() else { return Ok(None) };
    let feed = &subscription.feeds[0];
    let is_one_page = can_stop_early(subscription) && subscription.query.is_none() && feed.name.is_empty();
    // With `empty`, the user has said how an empty page is known.
    if !is_one_page || feed.wrapper.empty.is_some() || ledger.is_edited() {
        return Ok(None);
    }
    let Some(kept) = ledger.last_bundle(subscription)? else { return Ok(None) };
    let Some(before) = kept.0.first().map(Pages::first) else { return Ok(None) };
    let last = &ledger.present()?.snapshot.tree;
    let shown = |document: &Document| visible_text(&decode::decode(document, feed.wrapper.encoding));
    if !may_be_vacant(subscription, last) || !has_only_lost(last, &shown(before), &shown(page)) {
        return Ok(None);
    }
    if !redesign::keeps_its_design(ledger, page, !feed.wrapper.records.is_empty())? {
        return Ok(None);
    }
    let mut lenient = (*feed.wrapper).clone();
    lenient.allow_empty = true;
    let tree = isolation::read(&lenient, page, feed.allowance).ok().map(|reading| reading.tree);
    let Some(tree) = tree.filter(|tree| tree.size() == 1) else { return Ok(None) };
    // It has no `shape`, so later pages are still held against the last that had the part.
    Ok(Some(Gathered {
        tree: Some(tree),
        known: Known { bytes_hash: Some(stable_hash(&page.bytes)), ..Known::default() },
        bundle: Bundle(vec![Pages::new(&feed.name, feed.origin_hash, page.clone())]),
        ..Gathered::default()
    }))
}

/// Whether most values of `part` have left the page's text, and most of its other words have stayed.
fn has_only_lost(part: &Tree, before: &str, now: &str) -> bool {
    let values: Vec<&str> = part.leaves(Tree::ROOT).filter_map(|leaf| part.text(leaf)).collect();
    let sought: Vec<&&str> = values.iter().filter(|value| before.contains(**value)).take(VALUES_SOUGHT).collect();
    let stayed = sought.iter().filter(|value| now.matches(***value).count() >= before.matches(***value).count());
    let has_moved = !sought.is_empty() && stayed.count() * 2 >= sought.len();

    // "Sold out" that has become "Currently unavailable" is no restock.
    let is_reworded = sought.iter().any(|value| denials(value) > 0) && denials(now) >= denials(before);

    let own_words: HashSet<&str> = values.iter().flat_map(|value| value.split_whitespace()).collect();
    let other_words: HashSet<&str> = before.split_whitespace().filter(|word| !own_words.contains(word)).collect();
    let words_now: HashSet<&str> = now.split_whitespace().collect();
    let is_same_page = other_words.intersection(&words_now).count() * 2 >= other_words.len();
    !has_moved && !is_reworded && is_same_page && !now.is_empty()
}
