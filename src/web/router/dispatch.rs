//! Takes a request from tokio to its handler, on the web's own threads.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{RawPathParams, Request};
use axum::http::{StatusCode, Uri};
use axum::response::Response;

use super::admit::admit;
use super::refusal;
use super::route::Route;
use crate::oem::HashMap;
use crate::web::shared::{Answer, Call, Problem, Site, Viewer};

const MAX_BODY: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) async fn answer(
    site: Arc<Site>,
    route: Arc<Route>,
    peer: SocketAddr,
    path_params: RawPathParams,
    request: Request,
) -> Response {
    let (head, body) = request.into_parts();
    let call = Call {
        world: site.service.world(),
        site,
        viewer: Viewer::Nobody,
        peer: peer.ip(),
        path: head.uri.path().to_owned(),
        headers: head.headers,
        params: params(&head.uri, &path_params),
        body: Bytes::new(),
    };
    match respond(call, route, body).await {
        Ok(response) => response,
        Err(problem) => refusal::send(&problem, head.uri.path()),
    }
}

fn params(uri: &Uri, path_params: &RawPathParams) -> HashMap<String, String> {
    let query = uri.query().unwrap_or_default();
    let mut params: HashMap<String, String> = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
    // Only the path may name a subscription, because only that is checked.
    params.remove("name");
    for (name, value) in path_params {
        params.insert(name.to_owned(), value.to_owned());
    }
    params
}

/// The body is read only once the caller has been let in.
async fn respond(call: Call, route: Arc<Route>, body: Body) -> Answer<Response> {
    let site = call.site.clone();
    let guarded = route.clone();
    let mut call = site.pool.run(move || Ok(admit(call, &guarded))).await??;
    let limit = if route.takes_documents { call.config().limits.max_size } else { MAX_BODY };
    call.body = read_body(body, limit).await?;
    site.pool.run(move || Ok((route.respond)(&call))).await?
}

async fn read_body(body: Body, limit: usize) -> Answer<Bytes> {
    match tokio::time::timeout(BODY_TIMEOUT, axum::body::to_bytes(body, limit)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        _ => Err(Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body did not arrive whole, or has more than {limit} bytes"),
        )),
    }
}
