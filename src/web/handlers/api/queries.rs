//! Chorel over a history: once, or as a filter at each past run.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Deserialize, Serialize};

use crate::config::Diagnostic;
use crate::notice::Row;
use crate::service::backtest::{self, Basis, Sent};
use crate::service::look::Look;
use crate::service::rows;
use crate::web::shared::reply::{MediaType, Reply, Text, Variant};
use crate::web::shared::{Answer, Call, Problem, Query, When};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ChorelQuery {
    /// The query, in Chorel.
    #[schemars(required)]
    q: Option<String>,
    /// The time as of which it runs; by default, now.
    at: Option<When>,
    format: Option<RowFormat>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum RowFormat {
    Csv,
    #[serde(other)]
    Json,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct QueryRows {
    pub rows: Vec<Row>,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) struct Csv;

impl MediaType for Csv {
    const CONTENT_TYPE: &str = "text/csv; charset=utf-8";
}

pub(crate) enum QueryReply {
    Json(QueryRows),
    Csv(Text<Csv>),
}

impl Reply for QueryReply {
    fn send(self) -> Response {
        match self {
            QueryReply::Json(rows) => rows.send(),
            QueryReply::Csv(file) => {
                ([(header::CONTENT_DISPOSITION, "attachment; filename=rows.csv")], file.send()).into_response()
            }
        }
    }

    fn variants(schemas: &mut SchemaGenerator) -> Vec<Variant> {
        vec![Variant::json::<QueryRows>(StatusCode::OK, schemas), Variant::text::<Csv>(StatusCode::OK)]
    }
}

pub(crate) fn query(call: &Call, query: Query<ChorelQuery>) -> Answer<QueryReply> {
    let look = call.look()?;
    let ChorelQuery { q, at, format } = query.read()?;
    let text = q.ok_or_else(|| Problem::bad("give the query as `q`"))?;
    let found = run_query(call, &look, &text, at.as_ref())?;
    match format {
        Some(RowFormat::Csv) => Ok(QueryReply::Csv(Text::new(rows::csv(&found.rows)?))),
        Some(RowFormat::Json) | None => Ok(QueryReply::Json(found)),
    }
}

pub(crate) fn run_query(call: &Call, look: &Look, text: &str, at: Option<&When>) -> Answer<QueryRows> {
    let (rows, warnings) = look.query(text, call.time("at", at)?)?;
    Ok(QueryRows { rows, warnings })
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct BacktestQuery {
    /// A filter in Chorel, in place of the subscription's own.
    q: Option<String>,
    /// Whether to read the kept documents again, with the subscription as it now stands.
    reread: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Backtest {
    /// One for each notification, earliest first.
    pub sent: Vec<Sent>,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) fn backtest(call: &Call, query: Query<BacktestQuery>) -> Answer<Backtest> {
    let look = call.look()?;
    let BacktestQuery { q, reread } = query.read()?;
    let basis = if reread == Some(true) { Basis::Documents } else { Basis::History };
    run_backtest(call, &look, q.as_deref(), basis)
}

pub(crate) fn run_backtest(call: &Call, look: &Look, filter: Option<&str>, basis: Basis) -> Answer<Backtest> {
    let other = filter.map(|text| look.parse(text, "query")).transpose()?;
    let subscription = call.subscription().ok_or_else(|| Problem::bad("the subscription is no longer defined"))?;
    let (sent, warnings) = backtest::run(look, subscription, other.as_ref(), basis)?;
    Ok(Backtest { sent, warnings })
}
