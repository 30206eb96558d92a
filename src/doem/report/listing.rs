//! What a first poll of data reports, which is all of it, written straight from the tree.
//!
//! The same rows as `Change`s would take ten times the memory of the tree.

use serde::ser::{Serialize, SerializeSeq, Serializer};
use serde_json::Value as Json;

use super::side::Side;
use super::{ChangeKind, Extras};
use crate::oem::{AsJson, Flags, Kind, NodeId, Tree, Value};

pub(crate) struct Listing<'a> {
    old: &'a Tree,
    new: &'a Tree,
    extras: Extras,
}

impl<'a> Listing<'a> {
    /// `None` unless there was nothing before, and the rows are the tree's parts as they are.
    pub fn of(old: &'a Tree, new: &'a Tree, extras: Extras) -> Option<Listing<'a>> {
        let has_links = || new.children(Tree::ROOT).any(|node| new.flags(node).has(Flags::DETAIL));
        let was_empty = old.size() == 1 && old.is_complex(Tree::ROOT);
        (was_empty && new.kind != Kind::Prose && !has_links()).then_some(Listing { old, new, extras })
    }

    pub fn count(&self) -> usize {
        if self.is_one_update() { 1 } else { self.added().count() }
    }

    /// As when the document is a list, and the empty root was an object.
    fn is_one_update(&self) -> bool {
        self.old.value(Tree::ROOT) != self.new.value(Tree::ROOT)
    }

    fn unreported(&self) -> Flags {
        Flags::QUIET.only_if(!self.extras.furniture)
    }

    fn added(&self) -> impl Iterator<Item = NodeId> {
        let is_told =
            |&node: &NodeId| !self.new.flags(node).has(self.unreported()) && self.new.value(node) != Value::NoItems;
        self.new.children(Tree::ROOT).filter(is_told)
    }
}

impl Serialize for Listing<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut side = Side::new(self.new, |node| node == Tree::ROOT, self.extras, false);
        let mut rows = out.serialize_seq(None)?;
        let mut write = |node, kind, without| {
            rows.serialize_element(&side.change(node, kind).written_with(AsJson { tree: self.new, node, without }))
        };
        if self.is_one_update() {
            write(Tree::ROOT, ChangeKind::Updated { old: self.old.json(Tree::ROOT), new: Json::Null }, Flags::NONE)?;
        } else {
            for node in self.added() {
                write(node, ChangeKind::Added(Json::Null), self.unreported())?;
            }
        }
        rows.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diff::Algorithm;
    use crate::doem::Present;
    use crate::doem::report::changes;
    use crate::oem::{Builder, testing};

    #[test]
    fn a_listing_is_written_as_the_changes_of_a_first_poll_are() {
        for seed in 0..500 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let plain = Tree::from_json(&testing::json(rng, 4).to_string()).unwrap();
            let mut out = Builder::rootless(Kind::Data);
            out.copy(&plain, Tree::ROOT);
            for node in (1..plain.size()).filter(|_| rng.usize(..10) == 0) {
                out.add_flags(node, Flags::QUIET);
            }
            let mut present = Present::default();
            let old = present.advance(out.finish(), Algorithm::Auto, |_| Ok::<_, ()>(None)).unwrap().previous;
            let extras = Extras { order: seed % 2 == 0, furniture: seed % 3 == 0 };
            let wanted = changes(&old, &present.snapshot, extras);
            let listing = Listing::of(&old.tree, &present.snapshot.tree, extras).unwrap();
            assert_eq!(listing.count(), wanted.len(), "seed {seed}");
            assert_eq!(
                serde_json::to_string(&listing).unwrap(),
                serde_json::to_string(&wanted).unwrap(),
                "seed {seed}"
            );
        }
    }
}
