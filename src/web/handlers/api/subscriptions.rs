//! How subscriptions stand.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::oem::Time;
use crate::service::status::{self, State, Status, Survey};
use crate::web::shared::{Answer, Call, Query, page_size};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ListQuery {
    /// Text in the name, title, caption or source, in any case.
    search: Option<String>,
    tag: Option<String>,
    state: Option<StateFilter>,
    /// Only those with unread results.
    unread: Option<bool>,
    /// By default, `name`.
    pub sort: Option<Order>,
    /// Whether each item gets its `latest` change.
    pub latest: Option<bool>,
    /// The most items on a page: 50 by default, and up to 1,000.
    limit: Option<usize>,
    /// The `next` of the page before.
    offset: Option<usize>,
}

/// The subscriptions that a list with the same parameters has. With no keys, all the caller's.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Matching {
    search: Option<String>,
    tag: Option<String>,
    state: Option<StateFilter>,
    unread: Option<bool>,
}

/// `attention` has the failing first, then those with unread results, and each by its last change. `changed` and
/// `polled` have the latest first, `price` the lowest, and `due` the next to be polled.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Order {
    Attention,
    Changed,
    Polled,
    Due,
    Price,
    Caption,
    Name,
}

impl Order {
    /// Ties stay in order of name.
    fn sort(self, statuses: &mut [Status]) {
        let changed = |status: &Status| Reverse(status.last_change.filter(|_| status.has_changed));
        let price = |status: &Status| status.price.as_ref().map_or(f64::INFINITY, |price| price.amount);
        match self {
            Order::Attention => statuses.sort_by_cached_key(|status| {
                (!StateFilter::Failing.takes(status.state), status.unread == 0, changed(status))
            }),
            Order::Changed => statuses.sort_by_cached_key(changed),
            Order::Polled => statuses.sort_by_cached_key(|status| Reverse(status.last_poll)),
            Order::Due => statuses.sort_by_cached_key(|status| status.next_poll.unwrap_or(Time::END)),
            Order::Price => statuses.sort_by(|one, other| price(one).total_cmp(&price(other))),
            Order::Caption => statuses.sort_by_cached_key(|status| status.caption.to_lowercase()),
            Order::Name => {}
        }
    }
}

/// `failing` takes in `broken`.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum StateFilter {
    Ok,
    New,
    Failing,
    Paused,
    Broken,
    Removed,
    #[serde(other)]
    #[schemars(skip)]
    Unknown,
}

impl StateFilter {
    fn takes(self, state: State) -> bool {
        match self {
            StateFilter::Ok => state == State::Ok,
            StateFilter::New => state == State::New,
            StateFilter::Failing => matches!(state, State::Failing | State::Broken),
            StateFilter::Paused => state == State::Paused,
            StateFilter::Broken => state == State::Broken,
            StateFilter::Removed => state == State::Removed,
            StateFilter::Unknown => false,
        }
    }
}

impl Matching {
    pub fn takes(&self, status: &Status) -> bool {
        let has_text = self.search.as_ref().is_none_or(|search| mentions(status, &search.to_lowercase()));
        let has_tag = self.tag.as_ref().is_none_or(|tag| status.tags.contains(tag));
        let has_state = self.state.is_none_or(|filter| filter.takes(status.state));
        let has_unread = self.unread != Some(true) || status.unread > 0;
        has_text && has_tag && has_state && has_unread
    }
}

fn mentions(status: &Status, lowercase: &str) -> bool {
    [&status.name, &status.title, &status.caption, &status.source]
        .iter()
        .any(|text| text.to_lowercase().contains(lowercase))
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct SubscriptionList {
    items: Vec<Status>,
    /// The `offset` of the next page.
    next: Option<usize>,
    /// How many match, on all pages.
    total: usize,
    /// How many the caller has, whether or not they match.
    all: usize,
    /// How many of `all` are failing or broken.
    failing: usize,
    /// How many of `all` have unread results.
    unread: usize,
    /// How many of `all` are paused.
    paused: usize,
    /// The tags of `all`.
    tags: BTreeSet<String>,
}

pub(crate) fn list(call: &Call, query: Query<ListQuery>) -> Answer<SubscriptionList> {
    page(call, query.read()?)
}

pub(crate) fn page(call: &Call, query: ListQuery) -> Answer<SubscriptionList> {
    let matching = Matching { search: query.search, tag: query.tag, state: query.state, unread: query.unread };
    let (survey, mut statuses) = Survey::take(call.service(), |name| call.may_see(name))?;
    let all = statuses.len();
    let failing = statuses.iter().filter(|status| StateFilter::Failing.takes(status.state)).count();
    let unread = statuses.iter().filter(|status| status.unread > 0).count();
    let paused = statuses.iter().filter(|status| status.state == State::Paused).count();
    let tags = statuses.iter().flat_map(|status| status.tags.iter().cloned()).collect();

    statuses.retain(|status| matching.takes(status));
    let order = query.sort.unwrap_or(Order::Name);
    if matches!(order, Order::Due) {
        survey.complete(&mut statuses);
    }
    order.sort(&mut statuses);
    let total = statuses.len();
    let start = query.offset.unwrap_or(0).min(total);
    let end = total.min(start + page_size(query.limit));
    let mut items: Vec<Status> = statuses.drain(start..end).collect();
    survey.complete(&mut items);
    if query.latest == Some(true) {
        for item in &mut items {
            // One damaged history must not hide the list.
            if let Err(error) = status::add_latest(call.service(), item) {
                item.warnings.push(format!("its history cannot be read: {error:#}"));
            }
        }
    }
    Ok(SubscriptionList { items, next: (end < total).then_some(end), total, all, failing, unread, paused, tags })
}

pub(crate) fn status(call: &Call) -> Answer<Status> {
    Ok(status::of_one(call.service(), call.name())?)
}
