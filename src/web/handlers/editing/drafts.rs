//! A definition that is not saved yet: its faults, what it would see, and what it would have sent.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use super::views::{find, hold, in_time, page_address};
use crate::chorel::Moment;
use crate::config::{Diagnostic, Subscription};
use crate::oem::{Time, Tree};
use crate::service::backtest::{self, Basis};
use crate::service::editing::forecast::{self, Forecast};
use crate::service::editing::mend::{self, Suggestion};
use crate::service::editing::offers::{self, Offer};
use crate::service::editing::views::{self, Sight, View};
use crate::source::Origin;
use crate::store::attach::Attachable;
use crate::web::handlers::api::definitions::editable;
use crate::web::handlers::api::keys::SubscriptionKeys;
use crate::web::handlers::api::preview::{OutlineLine, outline, title};
use crate::web::handlers::api::saving::check;
use crate::web::shared::{Answer, Body, Call, Problem};

/// The keys that decide which documents a source gives, and whether they are pages.
const ASKING_KEYS: [&str; 21] = [
    "url", "file", "command", "push", "wrapper", "params", "sources", "method", "body", "browser", "steps", "headers",
    "auth", "cookies", "login", "proxy", "ca", "timeout", "include", "format", "encoding",
];
const ALERTS_SHOWN: usize = 5;

/// A definition that is being written.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct Draft {
    /// Its text. By default the subscription's own, or nothing.
    toml: Option<String>,
    /// Keys to lay over that text. All others are kept.
    keys: Option<SubscriptionKeys>,
    /// The `view` of the last answer. The source is not fetched again while it is asked for in the same way.
    view: Option<String>,
    /// Whether to fetch the source even if a document of it is at hand.
    fetch: Option<bool>,
}

/// What a draft would do. With faults, only `toml` and `keys` are filled in besides.
#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct Trial {
    /// The whole definition, ready to be saved.
    toml: String,
    /// The same as JSON. Null if it is not TOML.
    keys: Option<Map<String, Json>>,
    faults: Vec<Diagnostic>,
    /// Names the documents that were read.
    view: Option<String>,
    /// If the source is a page: the address of a copy that is safe to frame.
    page: Option<String>,
    title: Option<String>,
    /// Why a poll would fail.
    error: Option<String>,
    /// Whether a browser might get what a plain request did not.
    needs_browser: bool,
    /// The tree's first lines.
    outline: Vec<OutlineLine>,
    offers: Vec<Offer>,
    forecast: Option<Forecast>,
    /// The numbers of the page's elements that are watched, unless all are.
    chosen: Vec<usize>,
    /// The numbers of those that are ignored.
    ignored: Vec<usize>,
    suggestion: Option<Suggestion>,
}

/// Who a draft is for, and what it starts from.
struct Start {
    name: String,
    owner: String,
    text: String,
}

impl Start {
    fn of(call: &Call) -> Answer<Start> {
        if call.name().is_empty() {
            return Ok(Start { name: "new".to_owned(), owner: call.viewer.name().to_owned(), text: String::new() });
        }
        let definition = editable(call)?;
        Ok(Start { name: definition.name, owner: definition.owner, text: definition.text })
    }
}

impl Draft {
    /// With no keys to lay over it, or a mistake in it, the text stays as it was typed.
    fn text(&self, start: &Start) -> String {
        let text = self.toml.as_ref().unwrap_or(&start.text);
        match (&self.keys, text.parse()) {
            (Some(keys), Ok(table)) => keys.text_over(table),
            _ => text.clone(),
        }
    }
}

fn keys_of(text: &str) -> Option<Map<String, Json>> {
    let table: toml::Table = text.parse().ok()?;
    serde_json::from_value(serde_json::to_value(table).ok()?).ok()
}

fn asked_as(keys: &Map<String, Json>) -> String {
    Json::from_iter(ASKING_KEYS.map(|key| keys.get(key).cloned())).to_string()
}

pub(crate) fn try_out(call: &Call, body: Body<Draft>) -> Answer<Trial> {
    let start = Start::of(call)?;
    let draft = body.read()?;
    let toml = draft.text(&start);
    let keys = keys_of(&toml);
    let subscription = match check(call, &start.name, &start.owner, &toml) {
        Ok(subscription) => Arc::new(subscription),
        Err(problem) if problem.status.is_server_error() => return Err(problem),
        Err(problem) => {
            let general = || vec![Diagnostic::general("definition", &problem.message)];
            let faults = if problem.faults.is_empty() { general() } else { problem.faults.clone() };
            return Ok(Trial { toml, keys, faults, ..Trial::default() });
        }
    };
    let keys = keys.unwrap_or_default();
    let view = view_for(call, &draft, &start, &subscription, asked_as(&keys))?;
    let trial = examine(call, &view, &subscription, &keys)?;
    Ok(Trial { toml, keys: Some(keys), ..trial })
}

/// The one at hand, or one of the kept document, or else of the source as it is now.
fn view_for(
    call: &Call,
    draft: &Draft,
    start: &Start,
    subscription: &Arc<Subscription>,
    asked_as: String,
) -> Answer<Arc<View>> {
    let is_pushed = matches!(subscription.feeds[0].origin, Origin::Push);
    let must_fetch = draft.fetch == Some(true) && !is_pushed;
    let at_hand = draft.view.as_ref().and_then(|id| find(call, id));
    if let Some(view) = at_hand.filter(|view| view.asked_as == asked_as && !must_fetch) {
        return Ok(view);
    }
    let is_asked_as_saved = keys_of(&start.text).is_some_and(|saved| self::asked_as(&saved) == asked_as);
    // What was kept of a failing source is not what it shows now.
    let look = call.look().ok().filter(|look| is_pushed || look.standing.polling.failures == 0);
    let kept = look.filter(|_| is_asked_as_saved && !must_fetch).and_then(|look| views::kept(&look, None).ok());
    let documents = kept.map_or_else(|| call.wait(views::fetch(call.service(), subscription)), Ok);
    hold(call, subscription, Sight { documents, earlier: None, asked_as })
}

fn examine(call: &Call, view: &Arc<View>, subscription: &Arc<Subscription>, keys: &Map<String, Json>) -> Answer<Trial> {
    let moment = Moment { budget: call.config().budget, ..Moment::at(call.service().clock.now()) };
    let mut read = view.read(subscription, &moment);
    if read.is_err()
        && let Some(vacant) = vacant_reading(call, subscription)?
    {
        read = Ok(vacant);
    }
    let tree = read.as_ref().ok();
    let error = read.as_ref().err().map(|error| format!("{error:#}"));
    let look = call.look().ok();
    let is_failing = look.as_ref().is_some_and(|look| look.standing.polling.failures > 0);
    let last = look.as_ref().filter(|_| is_failing || error.is_some()).map(|look| look.present()).transpose()?;
    let wrapper = keys.get("wrapper").and_then(Json::as_str).and_then(|name| call.world.catalog.wrappers.get(name));
    let uses_browser = matches!(&subscription.feeds[0].origin, Origin::Http(request) if request.browser.is_some());
    let has_new_limit =
        call.subscription().is_some_and(|saved| saved.standing_limits() != subscription.standing_limits());
    let tells_at_once = if look.is_none() { subscription.notify_initial } else { has_new_limit };
    let page_title = view.replica.as_ref().and_then(|replica| replica.title.clone());
    Ok(Trial {
        view: Some(view.id.clone()),
        page: page_address(view),
        title: page_title.or_else(|| title(tree?)),
        needs_browser: !uses_browser && error.as_ref().is_some_and(|error| error.contains("`browser = true`")),
        error,
        outline: tree.map(outline).unwrap_or_default(),
        offers: offers::for_tree(tree, wrapper.map(Arc::as_ref)),
        forecast: tree.map(|tree| forecast::of(subscription, keys, tree, tells_at_once)),
        ..on_the_page(call, view, subscription, last.map(|present| present.snapshot.tree))?
    })
}

/// The empty tree of a healthy watch whose part has gone, if the draft reads as that watch does.
fn vacant_reading(call: &Call, draft: &Subscription) -> Answer<Option<Tree>> {
    let is_read_alike = call.subscription().is_some_and(|saved| saved.reading() == draft.reading());
    let look = call.look().ok().filter(|look| is_read_alike && look.standing.polling.failures == 0);
    let Some(look) = look else { return Ok(None) };
    Ok(Some(look.present()?.snapshot.tree).filter(|tree| tree.size() == 1))
}

/// `last` is what the subscription read before it broke, if it has.
fn on_the_page(call: &Call, view: &Arc<View>, subscription: &Subscription, last: Option<Tree>) -> Answer<Trial> {
    let view = view.clone();
    let wrapper = subscription.feeds[0].wrapper.clone();
    let saved = call.subscription().map(|saved| saved.feeds[0].wrapper.clone());
    let find_elements = move || {
        let Some(page) = view.page() else { return Ok(Trial::default()) };
        Ok(Trial {
            chosen: page.chosen_by(&wrapper),
            ignored: page.ignored_by(&wrapper),
            suggestion: last.zip(saved).and_then(|(last, saved)| mend::suggest(&last, &saved, &page)),
            ..Trial::default()
        })
    };
    Ok(in_time(call, find_elements)?)
}

/// What a draft would have sent, had it been in force all along.
#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct DraftBacktest {
    /// Why there is no backtest, as when the kept pages are from before a redesign.
    unavailable: Option<String>,
    /// How many alerts there would have been.
    count: usize,
    /// The last few of them, latest first.
    latest: Vec<PastAlert>,
    /// The time of the first poll that is kept.
    since: Option<Time>,
    warnings: Vec<Diagnostic>,
}

#[derive(Serialize, JsonSchema)]
struct PastAlert {
    at: Time,
    subject: String,
}

pub(crate) fn backtest(call: &Call, body: Body<Draft>) -> Answer<DraftBacktest> {
    let start = Start::of(call)?;
    let look = call.look()?;
    let subscription = check(call, &start.name, &start.owner, &body.read()?.text(&start))?;
    let is_read_alike = call.subscription().is_some_and(|saved| saved.reading() == subscription.reading());
    let basis = if is_read_alike { Basis::History } else { Basis::Documents };
    let (sent, warnings) = match backtest::run(&look, &subscription, None, basis).map_err(Problem::from) {
        Ok(outcome) => outcome,
        Err(problem) if problem.status.is_server_error() => return Err(problem),
        Err(problem) => return Ok(DraftBacktest { unavailable: Some(problem.message), ..DraftBacktest::default() }),
    };
    let latest = sent.iter().rev().take(ALERTS_SHOWN);
    Ok(DraftBacktest {
        unavailable: None,
        count: sent.len(),
        latest: latest.map(|alert| PastAlert { at: alert.at, subject: alert.subject.clone() }).collect(),
        since: look.polls(Time::END, usize::MAX)?.last().copied(),
        warnings,
    })
}
