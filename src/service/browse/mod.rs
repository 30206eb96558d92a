//! Timestamp-restricted browsing (Chawathe, section 8.1.3): the objects of some interval, with their annotations.
//!
//! One pass over the interval finds the `members` of a page, and one over all before its end adds their `notes`.
//! Both go a stretch at a time, and keep only what the page could show.

mod members;
mod notes;

use anyhow::Result;

use self::members::Members;
pub(crate) use self::notes::Branch;
use super::look::Look;
use crate::doem::{Doem, ObjectId, Oid};
use crate::oem::{HashMap, Time};

/// How many children of one object a page has, how many objects in all, and how deep it goes.
const WIDTH: usize = 100;
const ROOM: usize = 2500;
const DEPTH: usize = 5;

/// The children of `under` from `offset` on, of those that were there at some time from `from` to `at`.
pub(crate) struct View {
    pub from: Time,
    pub at: Time,
    pub under: Oid,
    pub offset: usize,
}

/// The graph of one stretch, with its objects by identity.
struct Graph {
    doem: Doem,
    ids: HashMap<Oid, ObjectId>,
}

impl Graph {
    fn new(doem: Doem) -> Graph {
        Graph { ids: doem.oids().zip(0..).collect(), doem }
    }

    fn find(&self, oid: Oid) -> Option<ObjectId> {
        self.ids.get(&oid).copied()
    }
}

/// `None` if the history has never had the object.
pub(crate) fn branch(look: &Look, view: &View) -> Result<Option<Branch>> {
    let Some(members) = members_of(look, view)? else {
        let is_later = view.under < look.present()?.next_oid;
        return Ok(is_later.then(Branch::default));
    };
    let mut room = ROOM;
    let mut branch = Branch::of(members, view.offset, 0, &mut room);
    look.rewind(|mut rewind| {
        rewind.back_to(view.at)?;
        loop {
            let graph = Graph::new(rewind.stretch(Time::BEGINNING)?.doem);
            let is_unfinished = branch.annotate(&graph, view.under);
            if !is_unfinished || !rewind.has_more(Time::BEGINNING)? {
                return Ok(());
            }
        }
    })?;
    Ok(Some(branch))
}

fn members_of(look: &Look, view: &View) -> Result<Option<Members>> {
    look.rewind(|mut rewind| {
        rewind.back_to(view.at)?;
        let mut finder = members::Finder::new(view);
        loop {
            finder.add(&Graph::new(rewind.stretch(view.from.offset(1))?.doem));
            if !rewind.has_more(view.from.offset(1))? {
                break;
            }
        }
        // An object that was gone by then is shown as it last stood.
        while !finder.has_found_top() && rewind.has_more(Time::BEGINNING)? {
            finder.add(&Graph::new(rewind.stretch(Time::BEGINNING)?.doem));
        }
        Ok(finder.finish())
    })
}
