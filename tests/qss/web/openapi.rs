//! The OpenAPI document against what qss really takes and gives.

use std::collections::BTreeSet;

use reqwest::blocking::RequestBuilder;

use super::{json_of, request};
use crate::support::*;

/// Checks each value against its schema. Objects are closed first, so that a field which is not documented fails too.
const VALIDATE: &str = r#"
import json, jsonschema
cases = json.load(open("cases.json"))
for schema in cases["components"]["schemas"].values():
    jsonschema.Draft202012Validator.check_schema(schema)
    if "properties" in schema:
        schema.setdefault("additionalProperties", False)
for case in cases["bodies"]:
    validator = jsonschema.Draft202012Validator({**case["schema"], "components": cases["components"]})
    for error in validator.iter_errors(case["value"]):
        print(case["operation"], error.json_path, error.message)
"#;

struct Operation {
    method: String,
    path: String,
    described: Json,
}

fn operations(document: &Json) -> Vec<Operation> {
    let mut found = Vec::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, described) in methods.as_object().unwrap() {
            found.push(Operation { method: method.clone(), path: path.clone(), described: described.clone() });
        }
    }
    found
}

/// Calls operations by their ids, and checks that each status and media type is documented.
pub(super) struct Tour {
    pub(super) server: Server,
    pub(super) token: String,
    document: Json,
    /// What stands for `{name}` and the like.
    pub(super) subject: String,
    succeeded: BTreeSet<String>,
    /// Each JSON body that was sent or received, with its documented schema.
    bodies: Vec<Json>,
}

impl Tour {
    fn operation(&self, id: &str) -> Operation {
        operations(&self.document).into_iter().find(|operation| operation.described["operationId"] == id).expect(id)
    }

    #[track_caller]
    pub(super) fn exchange(
        &mut self,
        id: &str,
        status: u16,
        fill: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Json {
        let operation = self.operation(id);
        let path = ["{name}", "{id}", "{channel}", "{user}"]
            .iter()
            .fold(operation.path.clone(), |path, mark| path.replace(mark, &self.subject));
        let response = fill(request(&self.server, &operation.method, &path).bearer_auth(&self.token)).send().unwrap();
        let given = response.status().as_u16();
        let content_type = response.headers().get("content-type").map(|value| value.to_str().unwrap().to_owned());
        let text = response.text().unwrap();
        assert_eq!(given, status, "{id}: {text}");

        let responses = &operation.described["responses"];
        let documented = responses.get(status.to_string());
        if status < 400 {
            assert!(documented.is_some(), "{id} does not document {status}");
            self.succeeded.insert(id.to_owned());
        }
        let Some(content_type) = content_type else { return Json::Null };
        let media_type = content_type.split(';').next().unwrap();
        let schema = &documented.unwrap_or(&responses["default"])["content"][media_type]["schema"];
        assert!(schema.is_object(), "{id} does not document {media_type} for {status}");
        if media_type != "application/json" {
            return text.into();
        }
        let value: Json = serde_json::from_str(&text).unwrap();
        self.bodies.push(json!({ "operation": id, "schema": schema, "value": value }));
        value
    }

    #[track_caller]
    pub(super) fn call(&mut self, id: &str, query: &[(&str, &str)], status: u16) -> Json {
        let described = self.operation(id).described;
        for (name, _) in query {
            assert!(column(&described["parameters"], "name").as_array().unwrap().contains(&json!(name)), "{id} {name}");
        }
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
        self.exchange(id, status, |builder| {
            let (client, request) = builder.build_split();
            let mut request = request.unwrap();
            request.url_mut().set_query(Some(&query));
            RequestBuilder::from_parts(client, request)
        })
    }

    #[track_caller]
    pub(super) fn send(&mut self, id: &str, body: Json, status: u16) -> Json {
        let schema = self.operation(id).described["requestBody"]["content"]["application/json"]["schema"].take();
        assert!(schema.is_object(), "{id} documents no JSON body");
        self.bodies.push(json!({ "operation": id, "schema": schema, "value": body }));
        self.exchange(id, status, |builder| builder.body(body.to_string()))
    }
}

fn make_a_history(tour: &mut Tour, site: &Site) {
    let url = format!("{}/shop", site.url);
    let serve = |products: &[(&str, u32)]| site.page("/shop", shop(products));
    serve(&[("Kettle", 40), ("Toaster", 25), ("Mixer", 90)]);
    tour.send("preview_subscription", json!({ "url": url }), 200);
    let keys = json!({
        "name": "shop", "url": url, "wrapper": "shop", "poll": "manual", "tags": ["t"], "notify": "hook",
        "report_order": true, "headers": { "x-count": 1 }, "algorithm": null,
    });
    tour.send("create_subscription", keys, 201);
    tour.call("get_tree", &[], 409);
    tour.call("poll_subscription", &[], 200);
    serve(&[("Mixer", 90), ("Kettle", 32), ("Whisk", 5)]);
    tour.call("poll_subscription", &[], 200);
    for price in 33..38 {
        let page = shop(&[("Mixer", 90), ("Kettle", price), ("Whisk", 5)]);
        tour.exchange("push_snapshot", 200, |builder| builder.body(page));
    }
    tour.exchange("push_snapshot", 422, |builder| builder.body("<html><p>Closed</p></html>"));
    tour.call("report_subscription", &[], 200);
}

fn read_the_history(tour: &mut Tour) {
    let tree = tour.call("get_tree", &[("removed", "on")], 200);
    let fields = tree["items"][0]["children"]["items"].as_array().unwrap();
    let price = fields.iter().find(|field| field["label"] == "price").unwrap()["id"].to_string();
    tour.call("get_series", &[("object", &price)], 200);
    tour.call("history_page", &[("object", &price)], 200);
    tour.call("list_versions", &[("limit", "1")], 200);
    tour.call("list_subscription_results", &[("limit", "1")], 200);
    tour.call("list_deliveries", &[("all", "on"), ("limit", "1")], 200);
    tour.call("run_query", &[("q", "select product.name, product.prize")], 200);
    tour.call("run_query", &[("q", "select product.name"), ("format", "csv")], 200);
    tour.call("run_query", &[("q", "select (")], 400);
    tour.call("run_backtest", &[("q", "select New from product.price<upd at T to New> where T > t[-1]")], 200);
    tour.call("changes_page", &[("to", "noon")], 400);
    for Operation { method, described, .. } in operations(&tour.document) {
        let needs_more = described["parameters"].as_array().unwrap().iter().any(is_required_in_query);
        if method == "get" && !needs_more {
            tour.call(described["operationId"].as_str().unwrap(), &[], 200);
        }
    }
}

fn is_required_in_query(parameter: &Json) -> bool {
    parameter["in"] == "query" && parameter["required"] == true
}

fn change_and_delete(tour: &mut Tour) {
    tour.send("ignore_change", json!({ "path": "product.price", "label": "price", "old": "1", "new": "2" }), 200);
    tour.send("update_subscription", json!({ "when": { "field": "price", "below": 30 }, "tags": null }), 200);
    tour.send("update_subscription", json!({ "poll": "now and then" }), 400);
    tour.send("replace_subscription", json!({ "toml": "push = true" }), 200);
    for id in ["pause_subscription", "resume_subscription", "mark_subscription_read", "mark_all_read"] {
        tour.call(id, &[], 200);
    }
    tour.call("retry_deliveries", &[("id", "1")], 200);
    tour.call("delete_subscription", &[], 200);
    tour.call("get_subscription", &[], 404);
}

fn use_the_account(tour: &mut Tour) {
    for (password, status) in [("the password of ann", 303), ("a guess", 401)] {
        tour.exchange("log_in", status, |builder| builder.form(&[("name", "ann"), ("password", password)]));
    }
    tour.call("log_out", &[], 200);
    tour.send("create_token", json!({ "kind": "feed", "label": "reader" }), 200);
    let tokens = tour.call("list_tokens", &[], 200);
    let own = tokens["items"].as_array().unwrap().iter().find(|token| token["kind"] == "api").unwrap();
    tour.subject = own["id"].as_str().unwrap().to_owned();
    tour.call("revoke_token", &[], 200);
    tour.call("list_tokens", &[], 401);
    tour.call("inbox_page", &[], 303);
}

fn tour_every_operation() -> (Home, Tour) {
    let site = Site::new();
    site.set("/hook", Reply::status(200));
    let hook = format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/hook'", site.url);
    let home = Home::new(&format!("server.allow_private = true\n{hook}"));
    home.write("wrappers/shop.toml", PRODUCTS);
    let token = home.add_user("ann");
    let server = home.serve();
    let document = json_of(request(&server, "GET", "/api/v1/openapi.json"));
    let mut tour =
        Tour { server, token, document, subject: "shop".to_owned(), succeeded: BTreeSet::new(), bodies: Vec::new() };
    make_a_history(&mut tour, &site);
    read_the_history(&mut tour);
    super::editing::tour(&mut tour, &site);
    super::triage::tour(&mut tour);
    super::importing::tour(&mut tour);
    super::taking_over::tour(&mut tour, &home);
    change_and_delete(&mut tour);
    super::admin::tour(&mut tour, &home, &site);
    use_the_account(&mut tour);
    (home, tour)
}

#[test]
fn every_operation_has_its_own_id_and_answers_with_a_documented_status_and_type() {
    let (_home, tour) = tour_every_operation();
    let id = |operation: &Operation| operation.described["operationId"].as_str().unwrap().to_owned();
    let mut ids: Vec<String> = operations(&tour.document).iter().map(id).collect();
    ids.sort();
    assert_eq!(ids, Vec::from_iter(tour.succeeded));
}

#[test]
#[ignore = "needs Python with jsonschema"]
fn real_requests_and_responses_fit_their_schemas() {
    let (home, tour) = tour_every_operation();
    home.write("cases.json", json!({ "components": tour.document["components"], "bodies": tour.bodies }).to_string());
    let output = python().args(["-c", VALIDATE]).current_dir(home.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout), "");
}
