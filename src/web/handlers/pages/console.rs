//! The query console: a query's rows as a table, or its backtest as a timeline.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::chart::{WIDTH, x_of};
use super::frame::{empty_page, page};
use super::recipes::{self, Recipe};
use super::results::{Card, ROWS_IN_BRIEF};
use crate::chorel::quote_label;
use crate::config::Diagnostic;
use crate::notice::{Notice, Row};
use crate::oem::Time;
use crate::oem::text::shorten;
use crate::service::backtest::{Basis, Sent};
use crate::service::look::Look;
use crate::service::rows;
use crate::web::handlers::api::queries::{Backtest, QueryRows, run_backtest, run_query};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Problem, Query, When};

const ROWS_SHOWN: usize = 500;
const LONGEST_CELL: usize = 400;
const ALERTS_SHOWN: usize = 60;

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ConsoleQuery {
    /// The query, in Chorel.
    q: Option<String>,
    /// The time as of which it runs; by default, now.
    at: Option<When>,
    #[serde(rename = "do")]
    action: Option<ConsoleAction>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ConsoleAction {
    Backtest,
    #[serde(other)]
    Run,
}

#[derive(Serialize)]
struct ConsolePage<'a> {
    labels: Vec<String>,
    recipes: Vec<Recipe>,
    #[serde(flatten)]
    shown: Option<Shown<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Shown<'a> {
    Table(Table),
    Backtest(Timeline<'a>),
    Problem(Problem),
}

pub(crate) fn show(call: &Call, query: Query<ConsoleQuery>) -> Answer<Text<Html>> {
    let Ok(look) = call.look() else { return empty_page(call, "query.html") };
    let ConsoleQuery { q, at, action } = query.read()?;
    let Some(text) = q else { return console(call, &look, None) };
    match action.unwrap_or(ConsoleAction::Run) {
        ConsoleAction::Run => match run_query(call, &look, &text, at.as_ref()) {
            Ok(found) => console(call, &look, Some(Shown::Table(table(found)))),
            Err(problem) => console(call, &look, Some(Shown::Problem(problem))),
        },
        ConsoleAction::Backtest => match run_backtest(call, &look, Some(&text), Basis::History) {
            Ok(backtest) => console_with_timeline(call, &look, backtest),
            Err(problem) => console(call, &look, Some(Shown::Problem(problem))),
        },
    }
}

fn console(call: &Call, look: &Look, shown: Option<Shown>) -> Answer<Text<Html>> {
    let present = look.present()?;
    let labels = present.labels.iter().map(|label| quote_label(label)).collect();
    page(call, "query.html", ConsolePage { labels, recipes: recipes::for_tree(&present.snapshot.tree), shown })
}

#[derive(Serialize)]
struct Table {
    columns: Vec<String>,
    cells: Vec<Vec<String>>,
    total: usize,
    warnings: Vec<Diagnostic>,
}

fn table(found: QueryRows) -> Table {
    let columns: Vec<String> = rows::columns(&found.rows).into_iter().map(str::to_owned).collect();
    let cell = |row: &Row, column: &str| shorten(&rows::cell(row, column), LONGEST_CELL).into_owned();
    let cells_of = |row: &Row| columns.iter().map(|column| cell(row, column)).collect();
    let cells = found.rows.iter().take(ROWS_SHOWN).map(cells_of).collect();
    Table { columns, cells, total: found.rows.len(), warnings: found.warnings }
}

/// Marks and alerts come latest first.
#[derive(Serialize)]
struct Timeline<'a> {
    marks: Vec<Mark>,
    alerts: Vec<Card<'a>>,
    start: Time,
    end: Time,
    polls: usize,
    warnings: Vec<Diagnostic>,
}

#[derive(Serialize)]
struct Mark {
    at: Time,
    x: i64,
}

fn console_with_timeline(call: &Call, look: &Look, Backtest { sent, warnings }: Backtest) -> Answer<Text<Html>> {
    let polls = look.polls(Time::END, usize::MAX)?;
    let start = polls.last().copied().unwrap_or(Time(0));
    let end = polls.first().copied().unwrap_or(Time(0));
    let mark = |at: Time| Mark { at, x: x_of(at, start, end).min(WIDTH) as i64 };
    let marks = sent.iter().rev().map(|alert| mark(alert.at)).collect();
    let latest = sent.into_iter().rev().take(ALERTS_SHOWN);
    let notices: Vec<Notice> = latest.map(Sent::into_notice).collect();
    let alerts = notices.iter().map(|notice| Card::new(call, notice, ROWS_IN_BRIEF)).collect();
    let timeline = Timeline { marks, alerts, start, end, polls: polls.len(), warnings };
    console(call, look, Some(Shown::Backtest(timeline)))
}
