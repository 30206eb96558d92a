//! The delta tree (Chawathe, section 4.4): the new tree with what was deleted put back, and every change marked.
//! It is a flat list of lines, for the terminal and for HTML.

use serde::Serialize;

use super::script::placements;
use super::words::{Mark, Span, mark_words};
use super::{Matching, Placement};
use crate::oem::{HashMap, NodeId, Tree, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Same,
    /// Unchanged itself, with a change somewhere under it.
    Holds,
    Inserted,
    Deleted,
    Updated,
    Moved,
    /// Where a moved node was.
    MovedAway,
    Copied,
    Glued,
}

#[derive(Debug, Serialize)]
pub(crate) struct Line {
    pub depth: usize,
    pub status: Status,
    pub label: String,
    /// What a record or section is called.
    pub name: Option<String>,
    pub spans: Vec<Span>,
    /// Shared by the two ends of a move.
    pub link: Option<usize>,
    /// The labels from the root down, for `ignore`.
    pub path: String,
}

/// The lines of the delta tree. Unchanged subtrees are spelled out only if `whole`.
pub(crate) fn delta(old: &Tree, new: &Tree, matching: &Matching, whole: bool) -> Vec<Line> {
    let mut special: HashMap<(bool, NodeId), Status> = HashMap::default();
    special.extend(matching.copies.iter().map(|&(_, copy)| ((false, copy), Status::Copied)));
    special.extend(matching.glues.iter().map(|&(gone, _)| ((true, gone), Status::Glued)));
    let mut delta = Delta { old, new, matching, whole, special, links: HashMap::default(), lines: Vec::new() };
    if old.is_complex(Tree::ROOT) && new.is_complex(Tree::ROOT) {
        delta.children(Tree::ROOT, 0);
    } else {
        delta.present(Tree::ROOT, false, 0);
    }
    delta.lines
}

struct Delta<'a> {
    old: &'a Tree,
    new: &'a Tree,
    matching: &'a Matching,
    whole: bool,
    /// Copies and glues, by (is old, node).
    special: HashMap<(bool, NodeId), Status>,
    links: HashMap<NodeId, usize>,
    lines: Vec<Line>,
}

impl Delta<'_> {
    fn line(&mut self, tree: &Tree, node: NodeId, status: Status, mark: Mark, depth: usize) -> usize {
        let spans =
            if tree.is_complex(node) { Vec::new() } else { vec![Span::new(mark, tree.value(node).to_string())] };
        let mut labels: Vec<&str> =
            std::iter::once(node).chain(tree.ancestors(node)).map(|step| tree.label(step)).collect();
        labels.pop();
        labels.reverse();
        let label = tree.label(node).to_owned();
        let name = tree.name(node);
        self.lines.push(Line { depth, status, label, name, spans, link: None, path: labels.join(".") });
        self.lines.len() - 1
    }

    fn link(&mut self, line: usize, old: NodeId) {
        let next = self.links.len() + 1;
        self.lines[line].link = Some(*self.links.entry(old).or_insert(next));
    }

    fn children(&mut self, parent: NodeId, depth: usize) {
        let old = self.old;
        let new = self.new;
        let matching = self.matching;
        let children: Vec<(NodeId, Option<Placement>)> =
            new.children(parent).zip(placements(old, new, matching, parent)).collect();
        let is_here = |node: NodeId| {
            let index =
                matching.new_of(node).and_then(|partner| children.binary_search_by_key(&partner, |child| child.0).ok());
            index.is_some_and(|index| children[index].1 != Some(Placement::Moved))
        };
        let mut gone = matching
            .old_of(parent)
            .into_iter()
            .flat_map(|was| old.children(was))
            .filter(|&node| !is_here(node))
            .peekable();
        // What left is shown before whatever took its place: up to the next child that stayed.
        let mut anchors = children
            .iter()
            .filter(|child| child.1 == Some(Placement::Stays))
            .filter_map(|child| matching.old_of(child.0));
        let mut anchor = anchors.next();
        for &(child, placement) in &children {
            while let Some(node) = gone.next_if(|&node| anchor.is_none_or(|anchor| node < anchor)) {
                self.absent(node, depth);
            }
            if placement == Some(Placement::Stays) {
                anchor = anchors.next();
            }
            self.present(child, matches!(placement, None | Some(Placement::Moved)), depth);
        }
        for node in gone {
            self.absent(node, depth);
        }
    }

    fn present(&mut self, node: NodeId, arrived: bool, depth: usize) {
        let old = self.old;
        let new = self.new;
        let Some(was) = self.matching.old_of(node) else {
            if new.value(node) != Value::NoItems {
                let status = self.special.get(&(false, node)).copied().unwrap_or(Status::Inserted);
                self.line(new, node, status, Mark::Added, depth);
                self.children(node, depth + 1);
            }
            return;
        };
        let line = self.line(new, node, Status::Same, Mark::Same, depth);
        if old.value(was) != new.value(node) {
            let before = old.value(was);
            let after = new.value(node);
            self.lines[line].spans = if before.to_text() == after.to_text() {
                mark_words(&before.json().to_string(), &after.json().to_string())
            } else {
                mark_words(&before.to_text(), &after.to_text())
            };
            self.lines[line].status = Status::Updated;
        }
        if self.whole || old.hash(was) != new.hash(node) {
            self.children(node, depth + 1);
        }
        if arrived {
            self.lines[line].status = Status::Moved;
            self.link(line, was);
        } else if self.lines[line].status == Status::Same
            && self.lines[line..].iter().any(|under| under.status != Status::Same)
        {
            self.lines[line].status = Status::Holds;
        }
    }

    fn absent(&mut self, node: NodeId, depth: usize) {
        let old = self.old;
        if self.matching.new_of(node).is_some() {
            let line = self.line(old, node, Status::MovedAway, Mark::Same, depth);
            self.link(line, node);
        } else if old.value(node) != Value::NoItems {
            let status = self.special.get(&(true, node)).copied().unwrap_or(Status::Deleted);
            self.line(old, node, status, Mark::Removed, depth);
            for child in old.children(node) {
                self.absent(child, depth + 1);
            }
        }
    }
}
