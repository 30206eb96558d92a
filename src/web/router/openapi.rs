//! The OpenAPI document, made from the routes and their handlers' types.

use anyhow::Result;
use axum::http::StatusCode;
use schemars::Schema;
use serde_json::{Map, Value as Json, json};

use super::refusal;
use super::route::{Access, Route};
use super::schemas::{Schemas, without_null};
use crate::web::shared::reply::Variant;
use crate::web::shared::{Problem, Shape};

const BYTES: &str = "application/octet-stream";

pub(crate) fn document(routes: &[Route]) -> Result<Json> {
    let mut schemas = Schemas::new();
    let mut paths = json!({});
    for route in routes {
        paths[route.path][route.method.as_str().to_lowercase()] = operation(route, &mut schemas);
    }
    Ok(json!({
        "openapi": "3.1.0",
        "info": {
            "title": "qss",
            "version": "1",
            "description": "A list has `items`, and `next`: the `offset` or `before` of its next page, or null.",
        },
        "security": [{ "token": [] }],
        "paths": paths,
        "components": {
            "securitySchemes": {
                "token": { "type": "http", "scheme": "bearer" },
                "feed_token": { "type": "apiKey", "in": "query", "name": "token" },
            },
            "schemas": schemas.into_components()?,
        },
    }))
}

fn operation(route: &Route, schemas: &mut Schemas) -> Json {
    let tag = if route.path.starts_with("/api/") { "api" } else { "site" };
    let mut operation = json!({ "operationId": route.operation.id, "summary": route.operation.summary, "tags": [tag] });
    let mut parameters = path_parameters(route.path);
    for input in (route.inputs)(&mut schemas.requests) {
        match input {
            Shape::Query(fields) => parameters.extend(query_parameters(&fields)),
            Shape::Json(schema) => operation["requestBody"] = required_body("application/json", &schema),
            Shape::Form(schema) => {
                operation["requestBody"] = required_body("application/x-www-form-urlencoded", &schema);
            }
            Shape::Bytes => operation["requestBody"] = json!({ "content": { BYTES: bytes() } }),
        }
    }
    operation["parameters"] = parameters.into();
    operation["responses"] = responses(route, schemas).into();
    match route.access {
        Access::Anyone => operation["security"] = json!([]),
        Access::FeedReaders => operation["security"] = json!([{ "token": [] }, { "feed_token": [] }]),
        Access::Users | Access::Admins => {}
    }
    operation
}

fn path_parameters(path: &str) -> Vec<Json> {
    let names = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    names.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } })).collect()
}

fn query_parameters(fields: &Schema) -> Vec<Json> {
    let fields = fields.as_value();
    let mut parameters = Vec::new();
    for (name, field) in fields["properties"].as_object().into_iter().flatten() {
        let is_required = fields["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
        let mut parameter = json!({ "name": name, "in": "query", "required": is_required });
        if let Some(description) = field.get("description") {
            parameter["description"] = description.clone();
        }
        parameter["schema"] = without_null(field);
        parameters.push(parameter);
    }
    parameters
}

fn required_body(media_type: &str, schema: &Schema) -> Json {
    json!({ "required": true, "content": { media_type: { "schema": schema } } })
}

fn bytes() -> Json {
    json!({ "schema": { "type": "string", "format": "binary" } })
}

fn responses(route: &Route, schemas: &mut Schemas) -> Map<String, Json> {
    let mut responses = Map::new();
    for variant in (route.replies)(&mut schemas.responses) {
        add_variant(&mut responses, variant);
    }
    let is_guarded = route.access != Access::Anyone;
    if !refusal::is_for_programs(route.path) {
        if is_guarded {
            add_variant(&mut responses, Variant::redirect());
        }
        let page = json!({ "text/html": { "schema": { "type": "string" } } });
        responses.insert("default".to_owned(), json!({ "description": "What went wrong", "content": page }));
        return responses;
    }

    let problem = json!({ "application/json": { "schema": schemas.responses.subschema_for::<Problem>() } });
    let mut add_problem = |status: &str, description: &str| {
        responses.insert(status.to_owned(), json!({ "description": description, "content": problem }));
    };
    if is_guarded {
        add_problem(StatusCode::UNAUTHORIZED.as_str(), "No valid token was given");
        add_problem(StatusCode::FORBIDDEN.as_str(), "The caller may not do this");
    }
    if route.path.contains('{') {
        add_problem(StatusCode::NOT_FOUND.as_str(), "The caller has no such thing");
    }
    add_problem("default", "What went wrong");
    responses
}

fn add_variant(responses: &mut Map<String, Json>, Variant { status, content }: Variant) {
    let described = json!({ "description": status.canonical_reason() });
    let response = responses.entry(status.as_str()).or_insert(described);
    let Some((media_type, schema)) = content else { return };
    response["content"][media_type] = json!({ "schema": schema });
    // A generator drops a response of a type that it does not know, unless it may take it as bytes.
    let is_known_to_all = media_type == "application/json" || media_type.starts_with("text/");
    if !is_known_to_all {
        response["content"][BYTES] = bytes();
    }
}
