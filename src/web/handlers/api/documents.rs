//! What a source gave, as it was.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::Deserialize;

use crate::service::documents::{Documents, Echoes, Kept};
use crate::web::shared::reply::{Reply, Variant};
use crate::web::shared::{Answer, Call, Query, When};

const BYTES: &str = "application/octet-stream";

#[derive(Deserialize, JsonSchema)]
pub(crate) struct DocumentQuery {
    /// By default, now.
    at: Option<When>,
    /// Which document, from 1, if the poll got several.
    page: Option<usize>,
}

/// A download whatever its type, so that a browser never runs a source's page as one of ours.
pub(crate) struct Download(Vec<u8>);

impl Reply for Download {
    fn send(self) -> Response {
        let headers = [(header::CONTENT_TYPE, BYTES), (header::CONTENT_DISPOSITION, "attachment; filename=document")];
        (headers, self.0).into_response()
    }

    fn variants(_: &mut SchemaGenerator) -> Vec<Variant> {
        let schema = json_schema!({ "type": "string", "format": "binary" });
        vec![Variant { status: StatusCode::OK, content: Some((BYTES, schema)) }]
    }
}

fn kept(call: &Call, at: Option<&When>) -> Answer<Kept> {
    Ok(call.look()?.document(call.time("at", at)?, Echoes::Hidden)?)
}

pub(crate) fn download(call: &Call, query: Query<DocumentQuery>) -> Answer<Download> {
    let DocumentQuery { at, page } = query.read()?;
    let kept = kept(call, at.as_ref())?;
    Ok(Download(kept.page(page.unwrap_or(1))?.document.bytes.clone()))
}

pub(crate) fn list(call: &Call, query: Query<DocumentQuery>) -> Answer<Documents> {
    let DocumentQuery { at, page } = query.read()?;
    Ok(kept(call, at.as_ref())?.describe(page)?)
}
