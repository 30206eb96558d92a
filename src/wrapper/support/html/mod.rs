//! A parsed document, in a few flat lists. Its texts and attributes are places in its source, and cost no allocation.

mod nodes;
mod write;

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::ops::Range;

use html5ever::QualName;
use html5ever::tendril::StrTendril;
use html5ever::tree_builder::QuirksMode;

pub(in crate::wrapper) use self::nodes::{Edge, ElementRef, Node, NodeRef};
use crate::oem::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::wrapper) struct NodeId(NonZeroU32);

impl NodeId {
    pub const DOCUMENT: NodeId = NodeId(NonZeroU32::MIN);

    fn place(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::wrapper) struct NameId(u32);

/// That of an element or an attribute.
#[derive(Clone)]
pub(in crate::wrapper) struct Name {
    pub qualified: QualName,
    /// The local name again, since an atom is slow to spell out.
    pub local: Box<str>,
}

/// Where a document keeps a text.
#[derive(Clone, Copy)]
pub(in crate::wrapper) enum Text {
    Source {
        start: u32,
        end: u32,
    },
    /// One that the source does not have as it is.
    Made(u32),
}

#[derive(Clone, Copy)]
pub(in crate::wrapper) struct Attribute {
    pub name: NameId,
    pub value: Text,
}

#[derive(Clone, Copy)]
enum Content {
    Document,
    /// What a `template` holds.
    Fragment,
    Element,
    Text(Text),
    Comment(Text),
}

#[derive(Clone)]
struct Slot {
    content: Content,
    name: NameId,
    attributes: Range<u32>,
    parent: Option<NodeId>,
    previous: Option<NodeId>,
    next: Option<NodeId>,
    first_child: Option<NodeId>,
    last_child: Option<NodeId>,
}

#[derive(Clone)]
pub(in crate::wrapper) struct Html<'t> {
    slots: Vec<Slot>,
    attributes: Vec<Attribute>,
    names: Vec<Name>,
    name_ids: HashMap<QualName, NameId>,
    source: Cow<'t, str>,
    made: Vec<StrTendril>,
    pub quirks_mode: QuirksMode,
}

impl<'t> Html<'t> {
    /// Has no nodes yet, but room for so many.
    pub fn new(source: Cow<'t, str>, nodes: usize) -> Html<'t> {
        let mut html = Html {
            slots: Vec::with_capacity(nodes + 1),
            attributes: Vec::with_capacity(nodes),
            names: Vec::new(),
            name_ids: HashMap::default(),
            source,
            made: Vec::new(),
            quirks_mode: QuirksMode::NoQuirks,
        };
        html.create(Content::Document);
        html
    }

    pub fn into_owned(self) -> Html<'static> {
        let Html { slots, attributes, names, name_ids, source, made, quirks_mode } = self;
        Html { slots, attributes, names, name_ids, source: source.into_owned().into(), made, quirks_mode }
    }

    /// With the nodes that were detached.
    pub fn size(&self) -> usize {
        self.slots.len()
    }

    pub fn get(&self, id: NodeId) -> NodeRef<'_> {
        NodeRef::new(self, id)
    }

    pub fn root_element(&self) -> ElementRef<'_> {
        self.get(NodeId::DOCUMENT).child_elements().next().expect("every parser makes a root")
    }

    /// With those that were detached, in the order in which they were made.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeRef<'_>> {
        (1..=self.slots.len() as u32).filter_map(NonZeroU32::new).map(|id| self.get(NodeId(id)))
    }

    pub fn name(&self, id: NameId) -> &Name {
        &self.names[id.0 as usize]
    }

    /// False only if no element or attribute has it.
    pub fn may_have_name(&self, local: &str) -> bool {
        self.names.iter().any(|name| *name.local == *local)
    }

    pub fn name_of(&self, element: NodeId) -> NameId {
        self.slot(element).name
    }

    #[inline]
    pub fn text(&self, text: Text) -> &str {
        match text {
            Text::Source { start, end } => &self.source[start as usize..end as usize],
            Text::Made(place) => &self.made[place as usize],
        }
    }

    pub fn add_name(&mut self, name: QualName) -> NameId {
        *self.name_ids.entry(name).or_insert_with_key(|name| {
            self.names.push(Name { qualified: name.clone(), local: (*name.local).into() });
            NameId(self.names.len() as u32 - 1)
        })
    }

    pub fn add_text(&mut self, text: StrTendril) -> Text {
        self.made.push(text);
        Text::Made(self.made.len() as u32 - 1)
    }

    fn slot(&self, id: NodeId) -> &Slot {
        &self.slots[id.place()]
    }

    fn slot_mut(&mut self, id: NodeId) -> &mut Slot {
        &mut self.slots[id.place()]
    }

    fn create(&mut self, content: Content) -> NodeId {
        let id = NodeId(NonZeroU32::MIN.saturating_add(self.slots.len() as u32));
        self.slots.push(Slot {
            content,
            name: NameId::default(),
            attributes: 0..0,
            parent: None,
            previous: None,
            next: None,
            first_child: None,
            last_child: None,
        });
        id
    }

    pub fn create_element(&mut self, name: NameId, attributes: &[Attribute]) -> NodeId {
        let id = self.create(Content::Element);
        let start = self.attributes.len() as u32;
        self.attributes.extend_from_slice(attributes);
        let slot = self.slot_mut(id);
        slot.name = name;
        slot.attributes = start..start + attributes.len() as u32;
        id
    }

    pub fn create_text(&mut self, text: Text) -> NodeId {
        self.create(Content::Text(text))
    }

    pub fn create_comment(&mut self, text: Text) -> NodeId {
        self.create(Content::Comment(text))
    }

    pub fn create_fragment(&mut self) -> NodeId {
        self.create(Content::Fragment)
    }

    pub fn attributes(&self, element: NodeId) -> &[Attribute] {
        let places = &self.slot(element).attributes;
        &self.attributes[places.start as usize..places.end as usize]
    }

    pub fn add_attributes(&mut self, element: NodeId, more: &[Attribute]) {
        let Range { start, end } = self.slot(element).attributes;
        let new_start = self.attributes.len() as u32;
        self.attributes.extend_from_within(start as usize..end as usize);
        self.attributes.extend_from_slice(more);
        self.slot_mut(element).attributes = new_start..self.attributes.len() as u32;
    }

    /// `child` has no parent. It goes before `next`, or last.
    #[inline]
    pub fn insert(&mut self, parent: NodeId, next: Option<NodeId>, child: NodeId) {
        let previous = self.link_back(parent, next).replace(child);
        *self.link_on(parent, previous) = Some(child);
        let slot = self.slot_mut(child);
        slot.parent = Some(parent);
        slot.previous = previous;
        slot.next = next;
    }

    /// As `insert`, but a text that would follow another becomes part of it.
    #[inline]
    pub fn insert_text(&mut self, parent: NodeId, next: Option<NodeId>, text: Text) {
        if let Some(previous) = *self.link_back(parent, next)
            && let Content::Text(before) = self.slot(previous).content
        {
            self.slot_mut(previous).content = Content::Text(self.join(before, text));
        } else {
            let child = self.create_text(text);
            self.insert(parent, next, child);
        }
    }

    /// `first` grows in place where it can, so that a text of many pieces is not copied for each.
    fn join(&mut self, first: Text, second: Text) -> Text {
        let addition = StrTendril::from_slice(self.text(second));
        if let Text::Made(place) = first {
            self.made[place as usize].push_tendril(&addition);
            return first;
        }
        let mut joined = StrTendril::from_slice(self.text(first));
        joined.push_tendril(&addition);
        self.add_text(joined)
    }

    pub fn detach(&mut self, node: NodeId) {
        let slot = self.slot_mut(node);
        let Some(parent) = slot.parent.take() else { return };
        let previous = slot.previous.take();
        let next = slot.next.take();
        *self.link_back(parent, next) = previous;
        *self.link_on(parent, previous) = next;
    }

    /// The link to the child before `next`, or to the last.
    fn link_back(&mut self, parent: NodeId, next: Option<NodeId>) -> &mut Option<NodeId> {
        match next {
            Some(next) => &mut self.slot_mut(next).previous,
            None => &mut self.slot_mut(parent).last_child,
        }
    }

    /// The link to the child after `previous`, or to the first.
    fn link_on(&mut self, parent: NodeId, previous: Option<NodeId>) -> &mut Option<NodeId> {
        match previous {
            Some(previous) => &mut self.slot_mut(previous).next,
            None => &mut self.slot_mut(parent).first_child,
        }
    }
}
