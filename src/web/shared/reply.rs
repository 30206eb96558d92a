//! What a handler can return. The type of each both sends it and documents it.

use std::marker::PhantomData;

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;

pub(crate) trait Reply {
    fn send(self) -> Response;
    /// Every response that `send` can give.
    fn variants(schemas: &mut SchemaGenerator) -> Vec<Variant>;
}

pub(crate) struct Variant {
    pub status: StatusCode,
    /// The body's media type and schema.
    pub content: Option<(&'static str, Schema)>,
}

impl Variant {
    pub fn json<T: JsonSchema>(status: StatusCode, schemas: &mut SchemaGenerator) -> Variant {
        Variant { status, content: Some(("application/json", schemas.subschema_for::<T>())) }
    }

    pub fn text<M: MediaType>(status: StatusCode) -> Variant {
        let essence = M::CONTENT_TYPE.split(';').next().unwrap_or_default();
        Variant { status, content: Some((essence, json_schema!({ "type": "string" }))) }
    }

    pub fn redirect() -> Variant {
        Variant { status: StatusCode::SEE_OTHER, content: None }
    }
}

/// Plain data is sent as JSON.
impl<T: Serialize + JsonSchema> Reply for T {
    fn send(self) -> Response {
        axum::Json(self).into_response()
    }

    fn variants(schemas: &mut SchemaGenerator) -> Vec<Variant> {
        vec![Variant::json::<T>(StatusCode::OK, schemas)]
    }
}

/// It is done, and there is nothing to add.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Done {}

pub(crate) struct Created<T>(pub T);

impl<T: Serialize + JsonSchema> Reply for Created<T> {
    fn send(self) -> Response {
        (StatusCode::CREATED, axum::Json(self.0)).into_response()
    }

    fn variants(schemas: &mut SchemaGenerator) -> Vec<Variant> {
        vec![Variant::json::<T>(StatusCode::CREATED, schemas)]
    }
}

pub(crate) trait MediaType {
    const CONTENT_TYPE: &str;
}

pub(crate) struct Html;

impl MediaType for Html {
    const CONTENT_TYPE: &str = "text/html; charset=utf-8";
}

/// A body that is not JSON.
pub(crate) struct Text<M>(Body, PhantomData<M>);

impl<M> Text<M> {
    pub fn new(text: impl Into<Body>) -> Text<M> {
        Text(text.into(), PhantomData)
    }
}

impl<M: MediaType> Reply for Text<M> {
    fn send(self) -> Response {
        ([(header::CONTENT_TYPE, M::CONTENT_TYPE)], self.0).into_response()
    }

    fn variants(_: &mut SchemaGenerator) -> Vec<Variant> {
        vec![Variant::text::<M>(StatusCode::OK)]
    }
}
