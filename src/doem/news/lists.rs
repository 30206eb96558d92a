//! Changes that are minor by what happened to a whole list: old entries that roll off, dates that all churn, and
//! teasers that move between the sections of a front page.

use super::Minor;
use super::look::{is_stamp_label, is_time};
use super::scene::{Scene, content, is_for_sale, link_of, tells_a_state, texts};
use crate::doem::report::{Change, ChangeKind, Spot};
use crate::oem::{HashMap, HashSet, NodeId, Tree};

/// A shorter list on a page is more likely whole than a window on a longer one.
const LEAST_WINDOW: usize = 10;
/// A page with fewer lists of links is more likely sorted by state than a front page.
const LEAST_FRONT_PAGE_SECTIONS: usize = 4;

/// A teaser's link and title.
type Teaser<'a> = (&'a str, &'a str);

/// Remembers what it has worked out for one change, since the next will ask the same.
pub(super) struct Lists<'s, 'a> {
    scene: &'s Scene<'a>,
    /// By the parent of a list in the old snapshot: the first record that rolled off.
    rolled_off: HashMap<NodeId, Option<NodeId>>,
    /// By the parent of a list and the label of a field.
    churns: HashMap<(NodeId, u64), bool>,
    /// The teasers that a front page has both before and after.
    lasting: Option<HashSet<Teaser<'a>>>,
}

impl<'s, 'a> Lists<'s, 'a> {
    pub fn new(scene: &'s Scene<'a>) -> Lists<'s, 'a> {
        Lists { scene, rolled_off: HashMap::default(), churns: HashMap::default(), lasting: None }
    }

    pub fn judge(&mut self, change: &Change) -> Option<Minor> {
        let node = change.place.node?;
        let old = &self.scene.old.tree;
        let new = &self.scene.new.tree;
        match &change.kind {
            ChangeKind::Updated { .. } if self.is_churn(node) => Some(Minor::Stamps),
            ChangeKind::Removed(_) if self.is_lasting_teaser(old, node) => Some(Minor::Teasers),
            ChangeKind::Removed(_) if self.has_rolled_off(node) => Some(Minor::Rolloffs),
            ChangeKind::Added(_) | ChangeKind::Moved { to: Spot::Within(_), .. }
                if self.is_lasting_teaser(new, node) =>
            {
                Some(Minor::Teasers)
            }
            _ => None,
        }
    }

    /// Whether the field is a date that every record of its list has renewed at once.
    fn is_churn(&mut self, field: NodeId) -> bool {
        let scene = self.scene;
        let tree = &scene.new.tree;
        let label = tree.label(field);
        let Some(record) = tree.parent(field).filter(|&parent| tree.is_record(parent)) else { return false };
        let Some(list) = tree.parent(record) else { return false };
        *self.churns.entry((list, tree.label_hash(field))).or_insert_with(|| {
            let is_of_feed = label == "published" && tree.label(record) == "entry";
            if !is_of_feed && !is_stamp_label(label) {
                return false;
            }
            let fields = tree.children(list).filter_map(|sibling| tree.child(sibling, label));
            let lasting: Vec<(NodeId, NodeId)> =
                fields.filter_map(|own| Some((scene.matching().old_of(own)?, own))).collect();
            let is_renewed = |&(was, own): &(NodeId, NodeId)| {
                scene.old.tree.hash(was) != tree.hash(own) && is_time(&tree.value(own).to_text())
            };
            lasting.len() > 1 && lasting.iter().all(is_renewed)
        })
    }

    fn has_rolled_off(&mut self, record: NodeId) -> bool {
        let scene = self.scene;
        let tree = &scene.old.tree;
        let Some(list) = tree.parent(record).filter(|_| tree.is_record(record)) else { return false };
        let first = *self.rolled_off.entry(list).or_insert_with(|| first_rolled_off(scene, list));
        first.is_some_and(|first| record >= first) && !is_for_sale(tree, record)
    }

    fn is_lasting_teaser(&mut self, tree: &'a Tree, node: NodeId) -> bool {
        let scene = self.scene;
        let Some(teaser) = teaser(tree, node).filter(|_| scene.is_prose()) else { return false };
        let lasting = self.lasting.get_or_insert_with(|| {
            let before = front_page_teasers(&scene.old.tree);
            let mut after = front_page_teasers(&scene.new.tree);
            after.retain(|teaser| before.contains(teaser));
            after
        });
        lasting.contains(&teaser)
    }
}

/// A window slides when as many records come at its head as leave at its tail, or more.
fn first_rolled_off(scene: &Scene, list: NodeId) -> Option<NodeId> {
    let old = &scene.old.tree;
    let new = &scene.new.tree;
    let matching = scene.matching();
    let records: Vec<NodeId> = old.children(list).filter(|&node| old.is_record(node)).collect();
    let is_feed = records.iter().all(|&record| old.label(record) == "entry");
    let is_dated = |record: NodeId| texts(old, record).any(|text| is_time(text) || text.ends_with("ago)"));
    let is_dated_link = |&record: &NodeId| link_of(old, record).is_some() && is_dated(record);
    let is_ticker = || scene.is_prose() && records.len() >= LEAST_WINDOW && records.iter().all(is_dated_link);
    if !is_feed && !is_ticker() {
        return None;
    }
    let staying = records.iter().rposition(|&record| matching.new_of(record).is_some())? + 1;
    let now = new.children(matching.new_of(list)?).filter(|&node| new.is_record(node));
    let arrived = now.take_while(|&record| matching.old_of(record).is_none()).count();
    if records.len() - staying <= arrived { records.get(staying).copied() } else { None }
}

fn teaser(tree: &Tree, node: NodeId) -> Option<Teaser<'_>> {
    if !tree.is_record(node) || tree.label(node) != "item" {
        return None;
    }
    let link = link_of(tree, node)?;
    let page = link.split_once('#').map_or(link, |(page, _)| page);
    Some((page, tree.text(tree.child(node, "title")?)?))
}

/// None if the page is no front page. Under a heading such as "Closed", where a record stands is its state.
fn front_page_teasers(tree: &Tree) -> HashSet<Teaser<'_>> {
    let mut states: HashMap<NodeId, bool> = HashMap::default();
    let mut teasers = HashSet::default();
    let mut stated = Vec::new();
    for node in content(tree, Tree::ROOT) {
        let Some(teaser) = teaser(tree, node) else { continue };
        let section = tree.ancestors(node).find(|&above| tree.label(above) == "section").unwrap_or(Tree::ROOT);
        let heading = || tree.child(section, "heading").and_then(|heading| tree.text(heading));
        let is_state = *states.entry(section).or_insert_with(|| heading().is_some_and(tells_a_state));
        if is_state || tree.child(node, "price").is_some() {
            stated.push(teaser);
        } else {
            teasers.insert(teaser);
        }
    }
    if states.len() < LEAST_FRONT_PAGE_SECTIONS {
        return HashSet::default();
    }
    for teaser in stated {
        teasers.remove(&teaser);
    }
    teasers
}
