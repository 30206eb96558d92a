//! Renders the pages, and gathers the data of those that show more than one API route gives.

use std::sync::LazyLock;

use anyhow::Result;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use chrono_tz::Tz;
use minijinja::{Environment, State};
use serde_json::{Value as Json, json};

use super::call::{Answer, Call, content};
use super::read;
use crate::chorel::quote_label;
use crate::notice::{Notice, Row, Rows};
use crate::notify::message::Part;
use crate::notify::templates::{environment, template_value};
use crate::oem::time::describe_duration;
use crate::oem::{Flags, Time, Tree};
use crate::service::rows;

pub(super) const STYLE: &str = include_str!("assets/app.css");
const RESULTS_SHOWN: usize = 20;
const ROWS_SHOWN: usize = 500;
const ALERTS_SHOWN: usize = 60;

macro_rules! templates {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("pages/", $name)))),*] };
}

static PAGES: LazyLock<Environment> = LazyLock::new(|| {
    let sources = templates![
        "account.html",
        "add.html",
        "base.html",
        "changes.html",
        "deliveries.html",
        "diff.html",
        "history.html",
        "inbox.html",
        "login.html",
        "overview.html",
        "parts.html",
        "problem.html",
        "query.html",
        "results.html",
        "settings.html",
        "subscription.html"
    ];
    let mut pages = environment();
    pages.set_fuel(None);
    pages.set_loader(move |name| {
        Ok(sources.iter().find(|(known, _)| *known == name).map(|(_, source)| (*source).to_owned()))
    });
    pages.add_filter("local", |state: &State, at: &str| {
        let zone = state.lookup("zone").and_then(|zone| zone.as_str()?.parse().ok()).unwrap_or(Tz::UTC);
        Time::parse(at, zone)
            .and_then(|at| at.in_zone(zone))
            .map_or(String::new(), |at| at.format("%Y-%m-%d %H:%M").to_string())
    });
    pages.add_filter("ago", |state: &State, at: &str| {
        let (now, at) = (
            Time(state.lookup("now").and_then(|now| now.as_i64()).unwrap_or(0)),
            Time::parse(at, Tz::UTC).unwrap_or(Time(0)),
        );
        match at.millis() - now.millis() {
            -2000..2000 => "just now".to_owned(),
            ..-2000 => format!("{} ago", describe_duration(now.since(at))),
            _ => format!("in {}", describe_duration(at.since(now))),
        }
    });
    pages
});

pub(super) fn render_text(template: &str, data: &Json, zone: Tz) -> Result<String> {
    Ok(PAGES.get_template(template)?.render(minijinja::context! { zone => zone.name(), ..template_value(data) })?)
}

pub(super) fn render(template: &str, data: &Json, zone: Tz) -> Response {
    let broken =
        |error| (StatusCode::INTERNAL_SERVER_ERROR, format!("the page cannot be shown: {error:#}")).into_response();
    render_text(template, data, zone).map_or_else(broken, |html| content("text/html; charset=utf-8", html))
}

/// Adds what every page shows.
pub(super) fn page(call: &Call, template: &str, mut data: Json) -> Answer<Response> {
    let unread = call
        .read(crate::store::results::unread_counts)?
        .into_iter()
        .filter(|(name, _)| call.may_see(name))
        .map(|(_, count)| count)
        .sum::<i64>();
    data["site"] = json!({ "user": call.viewer.name(), "csrf": call.csrf_token(), "unread": unread, "page": template.trim_end_matches(".html") });
    (data["args"], data["now"]) = (json!(call.params), call.service().clock.now().millis().into());
    if !call.name().is_empty() {
        data["subscription"] = read::subscription(call)?;
        data["subscription"]["editable"] =
            call.world.catalog.get(call.name()).is_some_and(|own| own.trust != crate::config::Trust::Operator).into();
    }
    Ok(render(template, &data, call.world.catalog.config.zone))
}

pub(super) fn login(_: &Call) -> Answer<Response> {
    Ok(render("login.html", &json!({}), Tz::UTC))
}

fn laid_out(call: &Call, notice: &Notice, room: usize) -> Json {
    let mut part =
        json!(Part::new(notice, call.world.catalog.config.presenter(), None, if notice.initial { 3 } else { room }));
    (part["at"], part["initial"]) = (json!(notice.at), notice.initial.into());
    part
}

pub(super) fn inbox(call: &Call) -> Answer {
    let (kept, next) = read::kept(call, call.number("limit")?.unwrap_or(RESULTS_SHOWN).clamp(1, 200))?;
    let shown = kept.iter().filter(|kept| !call.name().is_empty() || kept.unread || !kept.notice.initial).map(|kept| {
        let mut part = laid_out(call, &kept.notice, if call.name().is_empty() { 8 } else { 40 });
        part["unread"] = kept.unread.into();
        part
    });
    Ok(json!({ "items": shown.collect::<Json>(), "next": next }))
}

/// Queries to start from, written for the commonest record of this tree.
fn recipes(tree: &Tree) -> Json {
    let is_record = |node: &usize| tree.is_complex(*node) && tree.flags(*node).has(Flags::RECORD | Flags::LISTED);
    let Some(record) = (1..tree.size()).find(is_record) else {
        return json!([
            ["Text that was added", "select X, T from #.<add at T>% X where T > t[-1] and length(X) > 0"],
            ["Text that was edited", "select Old, New, T from #<upd at T from Old to New> where T > t[-1]"],
            ["Everything that mentions a word", "select X from # X where lower(X) like \"%privacy%\""],
        ]);
    };
    let trail: Vec<String> = crate::oem::name::Namer::new(tree)
        .trail(record)
        .into_iter()
        .map(|step| quote_label(tree.label(step)))
        .collect();
    let (way, last) =
        (trail[..trail.len() - 1].iter().map(|label| format!("{label}.")).collect::<String>(), &trail[trail.len() - 1]);
    let number = tree
        .children(record)
        .filter(|&field| tree.value(field).is_number())
        .min_by_key(|&field| !matches!(tree.value(field), crate::oem::Value::Int(_)));
    let field = number.map_or("%".to_owned(), |field| quote_label(tree.label(field)));
    json!([
        ["New ones", format!("select name(R), T\nfrom ViewRoot.{way}<add at T>{last} R\nwhere T > t[-1]")],
        ["Those that left", format!("select name(R), T\nfrom ViewRoot.{way}<rem at T>{last} R\nwhere T > t[-1]")],
        [
            "A value changes",
            format!(
                "select name(R), Old, New\nfrom ViewRoot.{way}{last} R, R.{field}<upd at T from Old to New>\nwhere T > t[-1]"
            )
        ],
        [
            "Most often changed",
            format!(
                "select name(R), count(select T from R.%<upd at T>) as changes\nfrom ViewRoot.{way}{last} R\norder by changes desc limit 10"
            )
        ],
        [
            "The highest now",
            format!("select name(R), R.{field}\nfrom ViewRoot.{way}{last} R\norder by R.{field} desc limit 10")
        ],
    ])
}

fn table(call: &Call) -> Answer {
    let (found, warnings) = read::query_rows(call)?;
    let columns = rows::columns(&found);
    let cells = found.iter().take(ROWS_SHOWN).map(|row| {
        columns
            .iter()
            .map(|column| crate::oem::text::shorten(&rows::cell(row, column), 400).into_owned())
            .collect::<Json>()
    });
    Ok(json!({ "columns": columns, "cells": cells.collect::<Json>(), "total": found.len(), "warnings": warnings }))
}

fn timeline(call: &Call) -> Answer {
    let (mut answer, polls) = (read::backtest(call)?, call.look()?.polls(Time::END, usize::MAX)?);
    let (start, end) = (polls.last().copied().unwrap_or(Time(0)), polls.first().copied().unwrap_or(Time(0)));
    let sent = answer["sent"].as_array_mut().map(std::mem::take).unwrap_or_default();
    let at = |alert: &Json| alert["at"].as_str().and_then(|at| Time::parse(at, Tz::UTC)).unwrap_or(start);
    let marks = sent.iter().rev().map(|alert| json!({ "at": alert["at"], "x": (1000.0 * at(alert).since(start).as_secs_f64() / end.since(start).as_secs_f64().max(0.001)).min(1000.0) as i64 }));
    let notice = |alert: &Json| {
        let rows = alert["rows"].as_array().into_iter().flatten().cloned().map(Row::of_query);
        Notice::of_rows(Rows::Selected(rows.collect()), at(alert))
    };
    let alerts: Json = sent.iter().rev().take(ALERTS_SHOWN).map(|alert| laid_out(call, &notice(alert), 8)).collect();
    Ok(
        json!({ "marks": marks.collect::<Json>(), "alerts": alerts, "start": start, "end": end, "polls": polls.len(), "warnings": answer["warnings"] }),
    )
}

pub(super) fn console(call: &Call) -> Answer {
    let Ok(look) = call.look() else { return Ok(json!({ "empty": true })) };
    let present = look.present()?;
    let mut data = json!({ "labels": present.labels.iter().map(|label| quote_label(label)).collect::<Json>(), "recipes": recipes(&present.snapshot.tree) });
    if call.param("q").is_some() {
        let (key, outcome) =
            if call.param("do") == Some("backtest") { ("backtest", timeline(call)) } else { ("table", table(call)) };
        match outcome {
            Ok(outcome) => data[key] = outcome,
            Err(problem) => data["problem"] = problem.json(),
        }
    }
    Ok(data)
}
