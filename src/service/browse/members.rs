//! Which objects were under one object during an interval, in their order.

use std::rc::Rc;

use super::{DEPTH, Graph, View, WIDTH};
use crate::doem::{ObjectId, Oid, Stint};
use crate::oem::{HashMap, HashSet, Time, Value};

/// The children of one object. Those past the page are kept too, but only to be counted once.
pub(super) type Members = Vec<Member>;

pub(super) struct Member {
    pub oid: Oid,
    pub label: Rc<str>,
    pub presence: Presence,
    pub is_complex: bool,
    /// `None` until it has been looked into.
    pub inside: Option<Members>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Presence {
    There,
    Removed,
    /// It only stands for a list with no items.
    Unseen,
}

pub(super) struct Finder<'v> {
    view: &'v View,
    top: Option<Members>,
    labels: HashSet<Rc<str>>,
}

impl<'v> Finder<'v> {
    pub fn new(view: &'v View) -> Finder<'v> {
        Finder { view, top: None, labels: HashSet::default() }
    }

    pub fn has_found_top(&self) -> bool {
        self.top.is_some()
    }

    pub fn finish(self) -> Option<Members> {
        self.top
    }

    /// Stretches come latest first.
    pub fn add(&mut self, graph: &Graph) {
        let mut top = self.top.take();
        self.look_into(graph, self.view.under, &mut top, 0);
        self.top = top;
    }

    fn look_into(&mut self, graph: &Graph, oid: Oid, inside: &mut Option<Members>, depth: usize) {
        let parent = graph.find(oid);
        if let Some(parent) = parent {
            *inside = Some(self.merge(graph, parent, inside.take()));
        }
        // An earlier stretch only adds members, so one that is past the page never comes back into it.
        let page_end = match depth {
            0 => self.view.offset.saturating_add(WIDTH),
            DEPTH => 0,
            _ => WIDTH,
        };
        let seen = inside.iter_mut().flatten().filter(|member| member.presence != Presence::Unseen);
        for (place, member) in seen.enumerate() {
            if place >= page_end {
                member.inside = None;
            } else if member.is_complex && parent.is_some() {
                self.look_into(graph, member.oid, &mut member.inside, depth + 1);
            }
        }
    }

    /// Puts each child that only this stretch has after the one that it then followed.
    fn merge(&mut self, graph: &Graph, parent: ObjectId, later: Option<Members>) -> Members {
        let doem = &graph.doem;
        let is_latest = later.is_none();
        let later = later.unwrap_or_default();
        let stints = doem.object(parent).stints.iter().filter(|stint| stint.until > self.view.from);
        let stints: Vec<&Stint> = stints.collect();
        let arc = |stint: &Stint| (doem.object(stint.child).oid, doem.label(stint));
        let lasting: HashSet<_> =
            stints.iter().filter(|stint| stint.until == Time::END).map(|stint| arc(stint)).collect();
        let candidates = later.iter().enumerate().filter(|(_, member)| graph.find(member.oid).is_some());
        let places: HashMap<_, usize> =
            candidates.map(|(place, member)| ((member.oid, &*member.label), place)).collect();

        let mut newcomers = Vec::new();
        let mut added = HashSet::default();
        let mut place = 0;
        for stint in stints {
            let is_there = is_latest && lasting.contains(&arc(stint));
            let is_former_place = is_there && stint.until != Time::END;
            if let Some(known) = places.get(&arc(stint)) {
                place = known + 1;
            } else if !is_former_place && added.insert(arc(stint)) {
                newcomers.push((place, self.member(graph, stint, is_there)));
            }
        }
        interleave(later, newcomers)
    }

    fn member(&mut self, graph: &Graph, stint: &Stint, is_there: bool) -> Member {
        let object = graph.doem.object(stint.child);
        let value = object.value_at(Time::END);
        let presence = match value {
            Value::NoItems => Presence::Unseen,
            _ if is_there => Presence::There,
            _ => Presence::Removed,
        };
        let label = self.label(graph.doem.label(stint));
        Member { oid: object.oid, label, presence, is_complex: value.is_complex(), inside: None }
    }

    fn label(&mut self, label: &str) -> Rc<str> {
        if let Some(known) = self.labels.get(label) {
            return known.clone();
        }
        let label: Rc<str> = label.into();
        self.labels.insert(label.clone());
        label
    }
}

/// Each newcomer comes with the number of `members` that go before it.
fn interleave(members: Members, mut newcomers: Vec<(usize, Member)>) -> Members {
    if newcomers.is_empty() {
        return members;
    }
    newcomers.sort_by_key(|(place, _)| *place);
    let mut all = Vec::with_capacity(members.len() + newcomers.len());
    let mut members = members.into_iter();
    let mut taken = 0;
    for (place, newcomer) in newcomers {
        all.extend(members.by_ref().take(place - taken));
        taken = place;
        all.push(newcomer);
    }
    all.extend(members);
    all
}
