//! How subscriptions stand.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::service::status::{self, State, Status};
use crate::web::shared::{Answer, Call, Query, page_size};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ListQuery {
    /// Text in the name, title or source, in any case.
    search: Option<String>,
    tag: Option<String>,
    state: Option<StateFilter>,
    /// The most items on a page: 50 by default, and up to 1,000.
    limit: Option<usize>,
    /// The `next` of the page before.
    offset: Option<usize>,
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

impl ListQuery {
    fn takes(&self, status: &Status) -> bool {
        let has_text = self.search.as_ref().is_none_or(|search| mentions(status, &search.to_lowercase()));
        let has_tag = self.tag.as_ref().is_none_or(|tag| status.tags.contains(tag));
        let has_state = self.state.is_none_or(|filter| filter.takes(status.state));
        has_text && has_tag && has_state
    }
}

fn mentions(status: &Status, lowercase: &str) -> bool {
    [&status.name, &status.title, &status.source].iter().any(|text| text.to_lowercase().contains(lowercase))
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
    /// The tags of `all`.
    tags: BTreeSet<String>,
}

pub(crate) fn list(call: &Call, query: Query<ListQuery>) -> Answer<SubscriptionList> {
    let query = query.read()?;
    let mut statuses = status::of_all(call.service(), |name| call.may_see(name))?;
    let all = statuses.len();
    let failing = statuses.iter().filter(|status| StateFilter::Failing.takes(status.state)).count();
    let tags = statuses.iter().flat_map(|status| status.tags.iter().cloned()).collect();

    statuses.retain(|status| query.takes(status));
    let total = statuses.len();
    let start = query.offset.unwrap_or(0).min(total);
    let end = total.min(start + page_size(query.limit));
    let items = statuses.drain(start..end).collect();
    Ok(SubscriptionList { items, next: (end < total).then_some(end), total, all, failing, tags })
}

pub(crate) fn status(call: &Call) -> Answer<Status> {
    Ok(status::of_one(call.service(), call.name())?)
}
