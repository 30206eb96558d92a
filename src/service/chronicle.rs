//! A history's changes in a line each, whether they were sent, filtered out or imported.

use std::ops::ControlFlow;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::look::{Look, Turn};
use super::{Service, filter};
use crate::doem::news::Verdict;
use crate::doem::report::{Change, Extras, changes};
use crate::notice::{Notice, NoticeKind, Rows};
use crate::notify::message::Part;
use crate::oem::Time;
use crate::store::{backwards, results};

/// One page looks at no more polls than this, or than have this many nodes in all.
const POLLS_EXAMINED: usize = 200;
const NODES_EXAMINED: usize = 1_000_000;
/// A row of a list loads no snapshot or result that takes more bytes than this in the database.
const LARGEST_FOR_A_ROW: usize = 48 << 10;
const POLLS_FOR_A_ROW: usize = 3;

/// What one poll changed, in a few words.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Headline {
    pub at: Time,
    pub summary: String,
    /// Whether this is the version that the history begins with.
    pub first: bool,
}

#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct Chronicle {
    /// Latest first. Changes of furniture, of order and of the way of reading are left out, as are those that look
    /// minor.
    pub items: Vec<Headline>,
    /// The `until` of the next page.
    pub next: Option<Time>,
}

fn summary(service: &Service, notice: &Notice) -> String {
    Part::new(notice, service.world().catalog.config.presenter(), None, 0).summary
}

fn news(look: &Look, turn: &Turn) -> Result<Vec<Change>> {
    let world = look.service.world();
    let Some(subscription) = world.catalog.get(&look.standing.name) else {
        return Ok(changes(turn.old, turn.new, Extras::default()));
    };
    let poll_before = look.polls(turn.at.offset(-1), 1)?;
    let judged = filter::verdicts(subscription, turn.past, &poll_before, turn.at, [turn.old, turn.new]);
    Ok(judged
        .into_iter()
        .filter(|(_, verdict)| !matches!(verdict, Verdict::Minor(_)))
        .map(|(change, _)| change)
        .collect())
}

fn headline(look: &Look, turn: &Turn) -> Result<Option<Headline>> {
    let is_first = turn.old.oids.len() == 1 && look.polls(turn.at.offset(-1), 1)?.is_empty();
    if is_first {
        return Ok(Some(Headline { at: turn.at, summary: "The first version".to_owned(), first: true }));
    }
    if turn.is_baseline() {
        return Ok(None);
    }
    let news = news(look, turn)?;
    if news.is_empty() {
        return Ok(None);
    }
    let summary = summary(look.service, &Notice::of_rows(Rows::Changes(news), turn.at));
    Ok(Some(Headline { at: turn.at, summary, first: false }))
}

fn examine(look: &Look, before: Time, count: usize, mut polls_left: usize) -> Result<Chronicle> {
    let mut chronicle = Chronicle::default();
    let mut nodes_left = NODES_EXAMINED;
    let mut reached = None;
    look.each_turn(before, Time::BEGINNING, |turn| {
        chronicle.items.extend(headline(look, turn)?);
        polls_left -= 1;
        nodes_left = nodes_left.saturating_sub(turn.new.oids.len());
        if chronicle.items.len() < count && polls_left > 0 && nodes_left > 0 {
            return Ok(ControlFlow::Continue(()));
        }
        reached = Some(turn.at);
        Ok(ControlFlow::Break(()))
    })?;
    if let Some(reached) = reached
        && !look.change_times(reached, 1)?.is_empty()
    {
        chronicle.next = Some(reached);
    }
    Ok(chronicle)
}

/// Up to `count` changes from before a time. Blocks.
pub(crate) fn page(look: &Look, before: Time, count: usize) -> Result<Chronicle> {
    examine(look, before, count, POLLS_EXAMINED)
}

/// The latest change, if it is cheap to tell: as it was reported, or else as the history has it. Blocks.
pub(super) fn latest(look: &Look, changed: Time) -> Result<Option<Headline>> {
    let service = look.service;
    let name = &look.standing.name;
    let told = service.store.read(|sql| results::latest_told(sql, name, LARGEST_FOR_A_ROW))?;
    let told = told.filter(|notice| matches!(notice.kind, NoticeKind::Changes | NoticeKind::Rows) && !notice.initial);
    let told = told.map(|notice| Headline { at: notice.at, summary: summary(service, &notice), first: false });
    if told.as_ref().is_some_and(|told| told.at >= changed) || !is_small(look)? {
        return Ok(told);
    }
    let recorded = examine(look, changed.offset(1), 1, POLLS_FOR_A_ROW)?.items.pop();
    let is_later = |recorded: &Headline| !recorded.first && told.as_ref().is_none_or(|told| told.at < recorded.at);
    Ok(recorded.filter(is_later).or(told))
}

/// Whether its snapshot may be loaded for a row of a list.
pub(super) fn is_small(look: &Look) -> Result<bool> {
    look.service.store.read(|sql| backwards::is_within(sql, look.standing.history, LARGEST_FOR_A_ROW))
}
