//! Tells of a problem: to a program as JSON, and to a person as a page.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use chrono_tz::Tz;
use serde::Serialize;

use crate::web::shared::reply::Reply;
use crate::web::shared::{Problem, render};

const FOR_PROGRAMS: [&str; 4] = ["/api/", "/feeds/", "/metrics", "/healthz"];

#[derive(Serialize)]
struct ProblemPage<'a> {
    problem: &'a Problem,
    status: u16,
}

pub(super) fn is_for_programs(path: &str) -> bool {
    FOR_PROGRAMS.iter().any(|start| path.starts_with(start))
}

pub(super) fn send(problem: &Problem, path: &str) -> Response {
    if is_for_programs(path) {
        return (problem.status, axum::Json(problem)).into_response();
    }
    if problem.status == StatusCode::UNAUTHORIZED {
        return Redirect::to("/login").into_response();
    }
    let page = ProblemPage { problem, status: problem.status.as_u16() };
    match render::html("problem.html", &page, Tz::UTC) {
        Ok(html) => (problem.status, html.send()).into_response(),
        Err(broken) => (problem.status, broken.message).into_response(),
    }
}
