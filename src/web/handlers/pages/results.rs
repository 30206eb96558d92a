//! The inbox, and a watch's first tab.

use serde::Serialize;

use super::chart::{Chart, plot};
use super::frame::page;
use crate::notice::Notice;
use crate::notify::message::Part;
use crate::oem::Time;
use crate::store::results::Which;
use crate::web::handlers::api::results::{self, ResultList, ResultsQuery, StoredResult};
use crate::web::handlers::api::summary::{Summary, SummaryQuery, summarize};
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
    /// Of a stored result.
    number: Option<i64>,
}

impl<'a> Card<'a> {
    pub fn new(call: &Call, notice: &'a Notice, rows: usize) -> Card<'a> {
        let rows = if notice.initial { ROWS_OF_A_FIRST_POLL } else { rows };
        let part = Part::new(notice, call.config().presenter(), None, rows);
        Card { part, at: notice.at, initial: notice.initial, unread: false, number: None }
    }

    fn of_result(call: &Call, result: &'a StoredResult, rows: usize) -> Card<'a> {
        Card { unread: result.unread, number: Some(result.number), ..Card::new(call, &result.notice, rows) }
    }
}

#[derive(Serialize)]
struct Cards<'a> {
    items: Vec<Card<'a>>,
    next: Option<i64>,
}

fn list(call: &Call, query: &ResultsQuery) -> Answer<ResultList> {
    let which = if query.which() == Which::Unread { Which::Unread } else { Which::Told };
    results::page(call, which, query.before, query.limit.unwrap_or(PAGE_SIZE).clamp(1, LARGEST_PAGE))
}

pub(crate) fn inbox(call: &Call, query: Query<ResultsQuery>) -> Answer<Text<Html>> {
    let results = list(call, &query.read()?)?.with_captions(call)?;
    let items = results.items.iter().map(|result| Card::of_result(call, result, ROWS_IN_BRIEF)).collect();
    page(call, "inbox.html", Cards { items, next: results.next })
}

#[derive(Serialize)]
struct FirstTab<'a> {
    #[serde(flatten)]
    cards: Cards<'a>,
    summary: Option<Summary>,
    chart: Option<Chart>,
}

pub(crate) fn of_subscription(
    call: &Call,
    query: Query<ResultsQuery>,
    past: Query<SummaryQuery>,
) -> Answer<Text<Html>> {
    let query = query.read()?;
    let mut summary = None;
    let mut chart = None;
    if query.before.is_none()
        && let Ok(look) = call.look()
    {
        let found = summary.insert(summarize(call, &look, &past.read()?)?);
        let points = std::mem::take(&mut found.points);
        chart = plot(&points, Time(look.standing.polling.last_poll.unwrap_or(0)), &found.currency);
    }
    let results = list(call, &query)?;
    let items = results.items.iter().map(|result| Card::of_result(call, result, ROWS_IN_FULL)).collect();
    page(call, "results.html", FirstTab { cards: Cards { items, next: results.next }, summary, chart })
}
