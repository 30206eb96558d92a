//! The changes between two snapshots as a person would count them: what a subscription with no filter reports.

mod change;
mod echoes;
mod json;
mod listing;
mod price_note;
mod side;
mod strays;

pub(crate) use change::{Change, ChangeKind, Role, Spot, Thing};
pub(crate) use listing::Listing;
pub(crate) use price_note::PriceNote;
use side::Side;
use strays::Strays;

use super::Snapshot;
use crate::diff::script::placements;
use crate::diff::{Matching, Placement};
use crate::oem::text::without_place;
use crate::oem::{Kind, NodeId, Tree};

/// What to report beyond changes of content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Extras {
    pub order: bool,
    pub furniture: bool,
}

/// In document order.
pub(crate) fn changes(old: &Snapshot, new: &Snapshot, extras: Extras) -> Vec<Change> {
    let matching = old.matching(new);
    let is_prose = new.tree.kind == Kind::Prose;
    let mut old = Side::new(&old.tree, |node| matching.new_of(node).is_some(), extras, is_prose);
    let mut new = Side::new(&new.tree, |node| matching.old_of(node).is_some(), extras, is_prose);
    if is_prose {
        if !extras.order && old.reads_like(&new) {
            return Vec::new();
        }
        old.elsewhere = Strays::of(&new, &old, |node| matching.old_of(node));
        new.elsewhere = Strays::of(&old, &new, |node| matching.new_of(node));
    }
    let mut report = Report { old, new, matching: &matching, extras, is_prose, changes: Vec::new() };
    report.compare(Tree::ROOT, Tree::ROOT);
    if is_prose {
        echoes::remove(&mut report.changes);
    }
    report.changes
}

/// The page that an address leads to, whatever the scheme or the place on that page.
fn page_of(url: &str) -> &str {
    let page = without_place(url);
    let without_scheme = page.strip_prefix("https://").or_else(|| page.strip_prefix("http://"));
    without_scheme.unwrap_or(page).trim_end_matches('/')
}

/// Whether an unmatched link is only markup: it comes and goes with the text that it follows.
fn is_markup(side: &Side, link: NodeId, follows_changed_text: bool, is_relinked: bool) -> bool {
    follows_changed_text || !(is_relinked || side.stands_alone(link))
}

struct Report<'a> {
    old: Side<'a>,
    new: Side<'a>,
    matching: &'a Matching,
    extras: Extras,
    is_prose: bool,
    changes: Vec<Change>,
}

impl Report<'_> {
    fn compare(&mut self, was: NodeId, node: NodeId) {
        let old = self.old.tree;
        let new = self.new.tree;
        let is_furniture = self.old.quiet[was] && self.new.quiet[node];
        if old.hash(was) == new.hash(node) || is_furniture {
            return;
        }
        if old.value(was) != new.value(node) {
            let is_same_page = self.new.in_link(node) && old.text(was).map(page_of) == new.text(node).map(page_of);
            if !self.new.is_link_text(node) && !is_same_page && !self.is_relabelled(was, node) {
                let kind = ChangeKind::Updated { old: old.json(was), new: new.json(node) };
                self.changes.push(self.new.change(node, kind));
            }
            return;
        }
        let is_relinked = self.old.has_own_link(was) && self.new.has_own_link(node);
        self.departures(was, is_relinked);
        self.arrivals(was, node, is_relinked);
    }

    /// Whether two of a record's texts have only traded the label `title`, as they may when its list changes.
    fn is_relabelled(&self, was: NodeId, node: NodeId) -> bool {
        let old = self.old.tree;
        let new = self.new.tree;
        self.is_prose && self.new.has_text_beside(node, old.text(was)) && self.old.has_text_beside(was, new.text(node))
    }

    fn departures(&mut self, was: NodeId, is_relinked: bool) {
        let old = self.old.tree;
        let new = self.new.tree;
        let mut text_changed = false;
        for child in old.children(was) {
            let is_link = self.old.is_link(child);
            let partner = self.matching.new_of(child);
            if !is_link {
                let differs = partner.is_none_or(|partner| new.hash(partner) != old.hash(child));
                text_changed = differs && !old.is_complex(child);
            }
            if partner.is_some() {
                continue;
            }
            let is_markup = is_link && is_markup(&self.old, child, text_changed, is_relinked);
            if is_markup {
                continue;
            }
            for (node, whole) in self.old.wholes(child) {
                self.changes.push(self.old.change(node, ChangeKind::Removed(whole)));
            }
        }
    }

    fn arrivals(&mut self, was: NodeId, parent: NodeId, is_relinked: bool) {
        let old = self.old.tree;
        let new = self.new.tree;
        let order = if self.extras.order { placements(old, new, self.matching, parent) } else { Vec::new() };
        let siblings: Vec<NodeId> = if self.extras.order { old.children(was).collect() } else { Vec::new() };
        let mut text_changed = false;
        for (position, child) in new.children(parent).enumerate() {
            let is_link = self.new.is_link(child);
            let partner = self.matching.old_of(child);
            if !is_link {
                let differs = partner.is_none_or(|partner| old.hash(partner) != new.hash(child));
                text_changed = differs && !new.is_complex(child);
            }
            let Some(partner) = partner else {
                let is_markup = is_link && is_markup(&self.new, child, text_changed, is_relinked);
                let wholes = if is_markup { Vec::new() } else { self.new.wholes(child) };
                for (node, whole) in wholes {
                    self.changes.push(self.new.change(node, ChangeKind::Added(whole)));
                }
                self.compare_survivors(child);
                continue;
            };
            let is_reordered = order.get(position) == Some(&Some(Placement::Moved));
            if is_reordered && !is_link && !self.new.quiet[child] {
                let before = siblings.partition_point(|&sibling| sibling < partner);
                self.moved(child, Spot::Position(before as u64 + 1), Spot::Position(position as u64 + 1));
            } else if old.parent(partner) != Some(was) && self.changed_home(partner, child) {
                let from = Spot::Within(self.old.within(partner).join(" › "));
                let to = Spot::Within(self.new.within(child).join(" › "));
                self.moved(child, from, to);
            }
            self.compare(partner, child);
        }
    }

    fn moved(&mut self, node: NodeId, from: Spot, to: Spot) {
        self.changes.push(self.new.change(node, ChangeKind::Moved { from, to }));
    }

    /// In a document, only going from one lasting section to another is a move; the rest is markup.
    fn changed_home(&self, was: NodeId, node: NodeId) -> bool {
        let is_content = !self.old.quiet[was] && !self.new.quiet[node] && !self.new.is_link(node);
        if !is_content || !self.is_prose {
            return is_content;
        }
        let from = self.old.section(was);
        let to = self.new.section(node);
        // A section that is furniture on the other side has only been read differently.
        let from_lasts = self.matching.new_of(from).is_some_and(|now| !self.new.quiet[now]);
        let to_lasts = self.matching.old_of(to).is_some_and(|was| !self.old.quiet[was]);
        let is_another_section = self.matching.new_of(from) != Some(to);
        from_lasts && to_lasts && is_another_section && !matches!(self.new.tree.label(node), "section" | "heading")
    }

    /// What moved into something new may have been edited on the way.
    fn compare_survivors(&mut self, added: NodeId) {
        for child in self.new.tree.children(added) {
            match self.matching.old_of(child) {
                Some(partner) => self.compare(partner, child),
                None => self.compare_survivors(child),
            }
        }
    }
}
