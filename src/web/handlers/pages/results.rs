//! The inbox, and one subscription's results.

use serde::Serialize;

use super::frame::page;
use crate::notice::Notice;
use crate::notify::message::Part;
use crate::oem::Time;
use crate::web::handlers::api::results::{self, ResultList, ResultsQuery, StoredResult};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Query};

const PAGE_SIZE: usize = 20;
const LARGEST_PAGE: usize = 200;
/// How many rows a card spells out.
pub(super) const ROWS_IN_BRIEF: usize = 8;
const ROWS_IN_FULL: usize = 40;
const ROWS_OF_A_FIRST_POLL: usize = 3;

/// A notice, laid out.
#[derive(Serialize)]
pub(super) struct Card<'a> {
    #[serde(flatten)]
    part: Part<'a>,
    at: Time,
    initial: bool,
    unread: bool,
}

impl<'a> Card<'a> {
    pub fn new(call: &Call, notice: &'a Notice, rows: usize) -> Card<'a> {
        let rows = if notice.initial { ROWS_OF_A_FIRST_POLL } else { rows };
        let part = Part::new(notice, call.config().presenter(), None, rows);
        Card { part, at: notice.at, initial: notice.initial, unread: false }
    }

    fn of_result(call: &Call, result: &'a StoredResult, rows: usize) -> Card<'a> {
        Card { unread: result.unread, ..Card::new(call, &result.notice, rows) }
    }
}

#[derive(Serialize)]
struct Cards<'a> {
    items: Vec<Card<'a>>,
    next: Option<i64>,
}

fn list(call: &Call, query: Query<ResultsQuery>) -> Answer<ResultList> {
    let ResultsQuery { before, limit } = query.read()?;
    results::page(call, before, limit.unwrap_or(PAGE_SIZE).clamp(1, LARGEST_PAGE))
}

pub(crate) fn inbox(call: &Call, query: Query<ResultsQuery>) -> Answer<Text<Html>> {
    let results = list(call, query)?;
    let shown = results.items.iter().filter(|result| result.unread || !result.notice.initial);
    let items = shown.map(|result| Card::of_result(call, result, ROWS_IN_BRIEF)).collect();
    page(call, "inbox.html", Cards { items, next: results.next })
}

pub(crate) fn of_subscription(call: &Call, query: Query<ResultsQuery>) -> Answer<Text<Html>> {
    let results = list(call, query)?;
    let items = results.items.iter().map(|result| Card::of_result(call, result, ROWS_IN_FULL)).collect();
    page(call, "results.html", Cards { items, next: results.next })
}
