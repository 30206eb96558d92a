//! Two versions compared, on the site and as the stand-alone page of `qss diff`.

use anyhow::Result;
use chrono_tz::Tz;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::frame::{empty_page, page};
use crate::diff::Script;
use crate::diff::delta::{Line, Status, delta};
use crate::diff::script_json::counts_json;
use crate::oem::Time;
use crate::web::handlers::api::changes::{Compared, Interval, compare};
use crate::web::handlers::editing::rules::{self, Rules};
use crate::web::handlers::editing::views::marked_page;
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Query, render};

/// Unchanged lines that stay in view beside a change.
const CONTEXT: usize = 1;
const LEAST_FOLDED: usize = 3;
/// On the site: how many lines a fold holds, and a page.
const FOLD_LINES: usize = 60;
const PAGE_LINES: usize = 4000;
const TIMES_OFFERED: usize = 500;

#[derive(Serialize)]
struct Stretch<'a> {
    folded: bool,
    count: usize,
    /// Fewer than `count`, if there is no room for all.
    lines: &'a [Line],
    /// Whether it fills the page.
    is_last: bool,
}

fn is_in_view(lines: &[Line], index: usize) -> bool {
    let is_change = |line: &Line| !matches!(line.status, Status::Same | Status::Holds);
    let around = &lines[index.saturating_sub(CONTEXT)..lines.len().min(index + CONTEXT + 1)];
    lines[index].status != Status::Same || around.iter().any(is_change)
}

/// The lines in stretches, of which those far from any change are folded.
fn stretches(lines: &[Line], fold_lines: usize, mut room: usize) -> Vec<Stretch<'_>> {
    let in_view: Vec<bool> = (0..lines.len()).map(|index| is_in_view(lines, index)).collect();
    let mut stretches = Vec::new();
    let mut start = 0;
    for run in in_view.chunk_by(|one, next| one == next) {
        let count = run.len();
        let folded = !run[0] && count >= LEAST_FOLDED;
        let wanted = if folded { count.min(fold_lines) } else { count };
        let shown = wanted.min(room);
        if shown == 0 {
            break;
        }
        room -= shown;
        stretches.push(Stretch { folded, count, lines: &lines[start..start + shown], is_last: room == 0 });
        start += count;
    }
    stretches
}

#[derive(Serialize)]
struct DiffPage<'a> {
    old: &'a str,
    new: &'a str,
    counts: &'a Json,
    stretches: Vec<Stretch<'a>>,
    style: &'a str,
}

pub(crate) fn diff_page(old: &str, new: &str, counts: &Json, lines: &[Line]) -> Result<String> {
    let stretches = stretches(lines, usize::MAX, usize::MAX);
    render::to_string("diff.html", &DiffPage { old, new, counts, stretches, style: render::STYLE }, Tz::UTC)
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ViewQuery {
    view: Option<View>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum View {
    /// The page itself, if the source is one, above the inline view.
    Page,
    Sides,
    #[serde(other)]
    Inline,
}

#[derive(Serialize)]
struct ChangesPage<'a> {
    view: View,
    /// Those on offer, latest first.
    times: Vec<Time>,
    since: Time,
    to: Time,
    earlier: Option<Time>,
    later: Option<Time>,
    counts: Json,
    stretches: Vec<Stretch<'a>>,
    /// The address of the marked page.
    page: Option<String>,
    rules: Rules,
}

pub(crate) fn show(call: &Call, interval: Query<Interval>, view: Query<ViewQuery>) -> Answer<Text<Html>> {
    let Ok(look) = call.look() else { return empty_page(call, "changes.html") };
    let Compared { from, to, old, new } = compare(call, &look, &interval.read()?)?;
    let mut times = look.change_times(Time::END, TIMES_OFFERED)?;
    let earlier = times.iter().find(|&&at| at < to).copied();
    let later = times.iter().rfind(|&&at| at > to).copied();
    times.extend([from, to]);
    times.sort_by(|a, b| b.cmp(a));
    times.dedup();

    let matching = old.matching(&new);
    let lines = delta(&old.tree, &new.tree, &matching, true);
    let view = view.read()?.view.unwrap_or(View::Page);
    let data = ChangesPage {
        page: if matches!(view, View::Page) { marked_page(call, &look, from, to) } else { None },
        rules: rules::list(call)?,
        view,
        times,
        since: from,
        to,
        earlier,
        later,
        counts: counts_json(Script::build(&old.tree, &new.tree, &matching).counts()),
        stretches: stretches(&lines, FOLD_LINES, PAGE_LINES),
    };
    page(call, "changes.html", data)
}
