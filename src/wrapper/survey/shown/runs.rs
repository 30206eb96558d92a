//! The runs of text in the watched parts of a page, and marks to put on them.

use super::{ShownPage, choosing_selectors, hooks};
use crate::oem::{HashMap, HashSet, stable_hash};
use crate::wrapper::Wrapper;
use crate::wrapper::page::layout::Layout;
use crate::wrapper::page::outline::{Outline, Role, role};
use crate::wrapper::support::html::{ElementRef, Node, NodeId};

/// The text between two tags.
pub(crate) struct Run {
    node: NodeId,
    /// As it is written, with the space around it.
    pub text: String,
    /// Stands for the record that it is in, so that the same price in two records is two things.
    pub record: u64,
    /// Stands for the kind of element that it is in.
    pub shape: u64,
    /// The depth of the innermost element that holds both it and the run before.
    pub joint: usize,
    /// The element of its record.
    home: Option<NodeId>,
}

pub(crate) enum Words {
    Kept(String),
    Added(String),
    Removed(String),
    /// What stood beside the run, and has nothing in its place.
    Gone(String),
}

/// What to show in the place of some runs.
#[derive(Default)]
pub(crate) struct Marks {
    pub(super) words: HashMap<NodeId, Vec<Words>>,
    /// What is gone from one side of a record's element.
    pub(super) gone: HashMap<(NodeId, Side), Vec<String>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Before,
    After,
}

impl Marks {
    /// What is shown for a run, which at first is its text.
    pub fn of(&mut self, run: &Run) -> &mut Vec<Words> {
        self.words.entry(run.node).or_insert_with(|| vec![Words::Kept(run.text.clone())])
    }

    /// Shows beside a run the `text` that is gone from a `record`. It is never drawn inside another record.
    pub fn put_gone(&mut self, text: String, record: u64, side: Side, run: &Run) {
        match (run.home.filter(|_| run.record != record), side) {
            (Some(home), _) => self.gone.entry((home, side)).or_default().push(text),
            (None, Side::Before) => self.of(run).insert(0, Words::Gone(text)),
            (None, Side::After) => self.of(run).push(Words::Gone(text)),
        }
    }
}

struct Collector {
    skipped: HashSet<NodeId>,
    records: HashMap<NodeId, u64>,
    runs: Vec<Run>,
    /// The least depth that was passed since the last run.
    joint: usize,
}

impl ShownPage {
    /// In document order. A page's furniture is left out, unless parts were chosen or `with_furniture`.
    pub fn runs(&self, wrapper: &Wrapper, with_furniture: bool) -> Vec<Run> {
        let outline = Outline::of(self.html.root_element());
        let layout = Layout::of_page(&outline);
        let rest = self.without(&wrapper.ignore);
        let chosen: HashSet<NodeId> =
            choosing_selectors(wrapper).into_iter().flat_map(|each| rest.find(each)).collect();
        let is_whole = choosing_selectors(wrapper).is_empty();
        let mut furniture = HashSet::default();
        let mut records = HashMap::default();
        for (index, part) in outline.parts.iter().enumerate() {
            let Some(element) = part.element else { continue };
            let is_all_furniture = || layout.is_furniture[outline.span(index)].iter().all(|&is| is);
            if is_whole && !with_furniture && layout.is_furniture[index] && is_all_furniture() {
                furniture.insert(element.id());
            }
            if part.tag() == "tr" {
                records.insert(element.id(), key_of(&outline, index));
            }
        }
        for item in layout.lists.iter().flat_map(|list| list.elements(&outline)) {
            records.extend(outline.parts[item].element.map(|element| (element.id(), key_of(&outline, item))));
        }
        let ignored = wrapper.ignore.selectors.iter().flat_map(|selector| self.find(selector));
        let mut collector =
            Collector { skipped: ignored.chain(furniture).collect(), records, runs: Vec::new(), joint: 0 };
        collector.visit(self.html.root_element(), Some(&chosen).filter(|_| !is_whole), None, 0);
        collector.runs
    }
}

/// By its first link, or else its first words.
fn key_of(outline: &Outline, record: usize) -> u64 {
    let parts = outline.within(record);
    let link = parts.iter().find_map(|part| part.target()?.split('?').next());
    let words = || parts.iter().map(|part| part.text.trim()).find(|text| text.contains(char::is_alphabetic));
    stable_hash(link.or_else(words).unwrap_or_default())
}

impl Collector {
    /// `awaited` are the chosen elements, until one has been entered.
    fn visit(&mut self, element: ElementRef, awaited: Option<&HashSet<NodeId>>, home: Option<NodeId>, depth: usize) {
        if self.skipped.contains(&element.id()) || role(element.tag()) == Role::Unseen {
            return;
        }
        let awaited = awaited.filter(|chosen| !chosen.contains(&element.id()));
        let home = if self.records.contains_key(&element.id()) { Some(element.id()) } else { home };
        let record = home.map_or(0, |home| self.records[&home]);
        for child in element.children() {
            self.joint = self.joint.min(depth);
            if let Some(child) = child.as_element() {
                self.visit(child, awaited, home, depth + 1);
            } else if let Node::Text(text) = child.value()
                && awaited.is_none()
                && !text.trim().is_empty()
            {
                let name = hooks::of(element).into_iter().next().unwrap_or_default();
                let shape = stable_hash(format!("{}{name}", element.name()));
                self.runs.push(Run {
                    node: child.id(),
                    text: text.to_string(),
                    record,
                    shape,
                    joint: self.joint,
                    home,
                });
                self.joint = depth;
            }
        }
    }
}
