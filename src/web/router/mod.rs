//! Serves a table of routes: lets callers in, runs their handlers, and describes it all as OpenAPI.

mod admit;
mod dispatch;
pub(super) mod openapi;
mod refusal;
mod route;
mod schemas;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Result;
use axum::Router;
use axum::extract::{ConnectInfo, RawPathParams, Request};
use axum::http::HeaderValue;
use axum::response::Response;
use axum::routing::{MethodFilter, on};

pub(super) use self::route::{Access, Route, operation};
use super::shared::{Problem, Site};

const SECURITY_HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub(super) fn build(site: &Arc<Site>, routes: Vec<Route>) -> Result<Router> {
    let mut router = Router::new();
    for route in routes {
        let path = route.path;
        let method = MethodFilter::try_from(route.method.clone())?;
        let site = site.clone();
        let route = Arc::new(route);
        let handle = move |ConnectInfo(peer): ConnectInfo<SocketAddr>, params: RawPathParams, request: Request| {
            dispatch::answer(site, route, peer, params, request)
        };
        router = router.route(path, on(method, handle));
    }
    Ok(router.fallback(no_such_page).layer(axum::middleware::map_response(add_security_headers)))
}

async fn no_such_page(request: Request) -> Response {
    refusal::send(&Problem::not_found("there is no such page"), request.uri().path())
}

/// A response that has one of them already keeps its own.
async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in SECURITY_HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
