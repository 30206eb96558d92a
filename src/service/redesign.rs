//! Tells a site that was redesigned from a list that has shrunk, and finds the old values in the new page.

use anyhow::Result;

use super::ledger::Ledger;
use crate::diff::structure::relative_distance;
use crate::oem::codec::Reader;
use crate::oem::text::shorten;
use crate::oem::{Flags, HashSet, NodeId, Tree, mix};
use crate::source::Document;
use crate::store::histories;
use crate::wrapper::{portable, shape, suggest};

/// A yield has collapsed when it is no more than one part in this many of the last.
const COLLAPSE: usize = 4;
/// Fewer values than this are too few for their loss to be a collapse.
const LEAST_YIELD: usize = 8;
/// The distance per node from which a page counts as another design.
const FAR: f64 = 0.4;
const LEAST_NEW_PARTS: usize = 4;
const RECORDS_SOUGHT: usize = 5;
const FIELDS_SOUGHT: usize = 8;

fn values(tree: &Tree) -> usize {
    tree.leaves(Tree::ROOT).count()
}

pub(super) fn has_collapsed(old: &Tree, new: &Tree) -> bool {
    values(old) >= LEAST_YIELD && values(new) * COLLAPSE <= values(old)
}

/// How many parts of `now` are in a place that `before` did not have.
fn new_parts(before: &Tree, now: &Tree) -> usize {
    let path = |tree: &Tree, node| {
        tree.ancestors(node).fold(tree.label_hash(node), |path, above| mix(path, tree.label_hash(above)))
    };
    let known: HashSet<u64> = (0..before.size()).map(|node| path(before, node)).collect();
    (0..now.size()).filter(|&node| !known.contains(&path(now, node))).count()
}

/// A page that has only lost its list is far from the old one too, but has nothing new in it.
fn is_redesign(before: &Tree, now: &Tree) -> bool {
    new_parts(before, now) >= LEAST_NEW_PARTS && relative_distance(before, now) >= FAR
}

/// The structure of the last page that was read well, and that of `page`.
fn shapes(ledger: &Ledger, page: &Document) -> Result<Option<(Tree, Tree)>> {
    let Some(stored) = ledger.store.read(|sql| histories::outline(sql, ledger.lease.history))? else { return Ok(None) };
    // A file is no redesign, and is not to be opened in this process.
    if portable::is_packed(page) {
        return Ok(None);
    }
    Ok(Reader::new(&stored).tree().ok().zip(shape::of_document(page).ok()))
}

/// Whether `page` is known to be built as the last that was read well. Where a list was, a few new parts may be that
/// list under another name.
pub(super) fn keeps_its_design(ledger: &Ledger, page: &Document, is_of_list: bool) -> Result<bool> {
    let Some((before, now)) = shapes(ledger, page)? else { return Ok(false) };
    Ok(if is_of_list { new_parts(&before, &now) < LEAST_NEW_PARTS } else { !is_redesign(&before, &now) })
}

/// What to tell the subscriber, if `page` is far from the last one that was read well.
pub(super) fn explain(ledger: &mut Ledger, page: &Document) -> Result<Option<String>> {
    if !shapes(ledger, page)?.is_some_and(|(before, now)| is_redesign(&before, &now)) {
        return Ok(None);
    }
    let found = find_old_values(&ledger.present()?.snapshot.tree, page)?;
    let mut lines =
        vec!["This site was redesigned and the wrapper no longer fits. The history is kept as it was.".to_owned()];
    if found.is_empty() {
        lines.push("None of the last known values is in the new page.".to_owned());
    } else {
        lines.push("The last known values are now found by these selectors:".to_owned());
        lines.extend(found);
    }
    lines.push("`qss preview --suggest` writes a wrapper for the new page.".to_owned());
    Ok(Some(lines.join("\n")))
}

/// A line for each field of `tree` that has a value in `page`, with the selector that finds it.
fn find_old_values(tree: &Tree, page: &Document) -> Result<Vec<String>> {
    let is_record = |node: &NodeId| tree.flags(*node).has(Flags::RECORD);
    let records: Vec<NodeId> = tree.children(Tree::ROOT).filter(is_record).take(RECORDS_SOUGHT).collect();
    let scopes = if records.is_empty() { vec![Tree::ROOT] } else { records };
    let sought: Vec<NodeId> = scopes.into_iter().flat_map(|scope| tree.leaves(scope).take(FIELDS_SOUGHT)).collect();
    let texts: Vec<String> = sought.iter().map(|&node| tree.value(node).to_string()).collect();
    let selectors = suggest::selectors_showing(page, &texts)?;
    let mut told = HashSet::default();
    let mut lines = Vec::new();
    for ((&node, text), selector) in sought.iter().zip(&texts).zip(selectors) {
        let label = tree.label(node);
        if let Some(selector) = selector
            && told.insert(label)
        {
            lines.push(format!("  {label}: {selector}  (\"{}\")", shorten(text, 50)));
        }
    }
    Ok(lines)
}
