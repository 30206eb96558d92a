//! What a poll is compared with when the way of reading has changed: the source as it last was, read the new way.

use anyhow::Result;

use super::ledger::Ledger;
use super::vacancy::has_items;
use super::{assemble, redesign, reread};
use crate::chorel::{Budget, Moment};
use crate::config::Subscription;
use crate::diff::across::{rewind, rewind_data};
use crate::doem::glance::main_figure;
use crate::oem::{HashSet, Time, Tree};
use crate::source::{Bundle, Document};
use crate::wrapper::{Format, version};

/// A poll that has been read the new way.
pub(super) struct Polled<'a> {
    pub tree: &'a Tree,
    pub bundle: &'a Bundle,
    /// Whether its bytes are known to be those of the last poll.
    pub is_unchanged: bool,
}

pub(super) struct Baseline {
    pub tree: Tree,
    pub gap: Option<Gap>,
}

/// Why a baseline is the poll itself, in whole or in part, so that a change at this poll cannot be seen.
pub(super) enum Gap {
    OtherSource,
    NoDocument,
    Unreadable(String),
}

impl Gap {
    pub fn message(&self) -> String {
        let cause = match self {
            Gap::OtherSource => "it is from another source",
            Gap::NoDocument => "the subscription was edited, and no document is kept from before that",
            Gap::Unreadable(cause) => &format!("the last document cannot be read in the new way ({cause})"),
        };
        format!("This one poll could not be compared with the last: {cause}. Changes from here on are reported.")
    }
}

impl Baseline {
    fn plain(polled: &Polled, gap: Option<Gap>) -> Baseline {
        Baseline { tree: polled.tree.clone(), gap }
    }
}

/// `None` if the poll can be compared with the history as it stands. An error is the database's.
pub(super) fn find(
    ledger: &mut Ledger,
    subscription: &Subscription,
    polled: &Polled,
    budget: Budget,
) -> Result<Option<Baseline>> {
    if !ledger.is_rebasing() {
        return Ok(None);
    }
    if polled.is_unchanged {
        return Ok(Some(Baseline::plain(polled, None)));
    }
    let is_edited = ledger.is_edited();
    let is_mended = is_edited && ledger.lease.state.failures > 0;
    let reader = ledger.lease.state.reader();
    let moment = Moment { budget, ..Moment::at(Time(ledger.lease.state.last_poll.unwrap_or(0))) };
    let kept = ledger.last_bundle(subscription)?;
    let old = &ledger.present()?.snapshot.tree;
    let reread = kept.map(|kept| read_again(subscription, &kept, polled, is_edited, &moment));
    let baseline = match reread {
        Some(Baseline { tree, gap: None }) if is_edited && is_misread(subscription, old, &tree, polled.tree) => {
            let cause = "much of it is not found".to_owned();
            Some(Baseline::plain(polled, Some(Gap::Unreadable(cause))))
        }
        Some(baseline) if is_edited || baseline.gap.is_none() => Some(baseline),
        _ if old == polled.tree => None,
        _ if is_edited => Some(Baseline::plain(polled, Some(Gap::NoDocument))),
        _ if is_read_alike(subscription, polled.bundle, reader) => None,
        _ => Some(Baseline { tree: guess(subscription, old, polled, reader), gap: None }),
    };
    let is_unread = |baseline: &Baseline| matches!(baseline.gap, Some(Gap::Unreadable(_) | Gap::NoDocument));
    if is_mended
        && baseline.as_ref().is_some_and(is_unread)
        && let Some(tree) = last_good_reading(old, polled.tree)
    {
        return Ok(Some(Baseline { tree, gap: None }));
    }
    Ok(baseline)
}

/// A watch that is mended reads the same thing as before it broke. `None` unless the two readings are of a kind.
fn last_good_reading(old: &Tree, new: &Tree) -> Option<Tree> {
    if let Some(data) = rewind_data(old, new) {
        return Some(data);
    }
    if has_items(old) && has_items(new) {
        return Some(rewind(old, new, &[]));
    }
    let labels = |tree: &Tree| (0..tree.size()).map(|node| tree.label_hash(node)).collect::<HashSet<u64>>();
    let is_of_a_kind = match (main_figure(old), main_figure(new)) {
        (Some((_, was)), Some((_, now))) => was.is_comparable(&now),
        _ => old.size() == 1 || labels(old) == labels(new),
    };
    is_of_a_kind.then(|| old.clone())
}

/// How this reader would have read the last document, which was not kept.
fn guess(subscription: &Subscription, old: &Tree, polled: &Polled, reader: u32) -> Tree {
    // A page's fields are themselves guessed, and may have the same labels for other things.
    let sources = subscription.feeds.iter().zip(&polled.bundle.0);
    let html = sources.filter(|(feed, pages)| feed.wrapper.format_of(pages.first()) == Format::Html);
    let pages: Vec<&Document> = html.map(|(_, pages)| pages.first()).collect();
    let as_data = if pages.is_empty() { rewind_data(old, polled.tree) } else { None };
    let unread: Vec<String> = pages.into_iter().flat_map(|page| version::unread_by(reader, page)).collect();
    as_data.unwrap_or_else(|| rewind(old, polled.tree, &unread))
}

/// A source of which nothing readable is kept is taken as it is now, and the others are still compared.
fn read_again(
    subscription: &Subscription,
    kept: &Bundle,
    polled: &Polled,
    is_edited: bool,
    moment: &Moment,
) -> Baseline {
    let credentials = subscription.credentials();
    let unreadable = |error: anyhow::Error| {
        // What follows is advice for a poll that failed.
        let cause = format!("{error:#}");
        Gap::Unreadable(cause.split("; ").next().unwrap_or_default().to_owned())
    };
    let mut gap = None;
    let mut trees = Vec::new();
    for (feed, now) in subscription.feeds.iter().zip(&polled.bundle.0) {
        let before = if is_edited { kept.by_origin(feed.origin_hash) } else { kept.by_name(&feed.name) };
        match before.map(|before| reread::source(feed, &credentials, before, Some(now))) {
            Some(Ok(tree)) => {
                trees.push((feed.name.clone(), tree));
                continue;
            }
            Some(Err(error)) => gap = Some(unreadable(error)),
            None if subscription.feeds.len() == 1 || kept.by_name(&feed.name).is_some() => {
                gap = gap.or(Some(Gap::OtherSource));
            }
            None => {}
        }
        match reread::source(feed, &credentials, now, None) {
            Ok(tree) if subscription.feeds.len() > 1 => trees.push((feed.name.clone(), tree)),
            _ => return Baseline::plain(polled, gap),
        }
    }
    match assemble::keep(subscription, assemble::whole(trees), moment) {
        Ok(tree) => Baseline { tree, gap },
        Err(error) => Baseline::plain(polled, Some(unreadable(error))),
    }
}

/// Whether a wrapper that was mended for a new design misses in the old one what both designs have.
fn is_misread(subscription: &Subscription, old: &Tree, reread: &Tree, new: &Tree) -> bool {
    let labels = |tree: &'_ Tree| tree.leaves(Tree::ROOT).map(|leaf| tree.label_hash(leaf)).collect::<HashSet<u64>>();
    let found = labels(reread);
    let has_records = subscription.feeds.iter().any(|feed| !feed.wrapper.records.is_empty());
    let lacks_a_field = has_records && labels(old).intersection(&labels(new)).any(|label| !found.contains(label));
    let is_empty = reread.size() == 1 && old.size() > 1 && new.size() > 1 && subscription.query.is_none();
    let has_collapsed = redesign::has_collapsed(old, reread) && redesign::has_collapsed(new, reread);
    (lacks_a_field && subscription.query.is_none()) || is_empty || has_collapsed
}

/// Whether the version `reader` made the same trees of these documents as this one does.
fn is_read_alike(subscription: &Subscription, bundle: &Bundle, reader: u32) -> bool {
    let mut sources = subscription.feeds.iter().zip(&bundle.0);
    reader <= version::CURRENT && sources.all(|(feed, pages)| feed.wrapper.read_alike_since(pages.first()) <= reader)
}
