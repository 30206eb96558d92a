//! The API and pages, and who may use them.

mod admin;
mod editing;
mod importing;
mod openapi;
mod stretches;
mod taking_over;
mod triage;

use reqwest::blocking::{Client, RequestBuilder};

use crate::support::*;

fn request(server: &Server, method: &str, path: &str) -> RequestBuilder {
    let client = Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap();
    client.request(method.to_uppercase().parse().unwrap(), format!("{}{path}", server.url))
}

fn send(request: RequestBuilder) -> (u16, String) {
    let response = request.send().unwrap();
    (response.status().as_u16(), response.text().unwrap())
}

#[track_caller]
fn json_of(request: RequestBuilder) -> Json {
    let (status, text) = send(request);
    assert!(status < 300, "{status}: {text}");
    serde_json::from_str(&text).unwrap()
}

#[test]
fn every_route_refuses_no_user_and_another_user() {
    let home = Home::new("");
    let [admin, ann, bob] = ["admin", "ann", "bob"].map(|name| home.add_user(name));
    let server = home.serve();
    let call = |token: &str, method: &str, path: &str| request(&server, method, path).bearer_auth(token);
    json_of(
        call(&ann, "POST", "/api/v1/subscriptions")
            .body(json!({ "name": "private", "push": true, "notify": [] }).to_string()),
    );
    for number in [1, 2] {
        json_of(
            call(&ann, "POST", "/api/v1/subscriptions/private/push")
                .body(json!({ "<script>salary": number }).to_string()),
        );
    }
    let token_id = json_of(call(&ann, "GET", "/api/v1/tokens"))["items"][0]["id"].as_str().unwrap().to_owned();
    let document = json_of(request(&server, "GET", "/api/v1/openapi.json"));
    let mut open = Vec::new();
    for (pattern, methods) in document["paths"].as_object().unwrap() {
        let path = pattern.replace("{name}", "private").replace("{id}", &token_id) + "?q=select+1&object=1";
        for (method, operation) in methods.as_object().unwrap() {
            if operation["security"] == json!([]) {
                open.push(pattern.as_str());
                continue;
            }
            for stranger in [request(&server, method, &path), call("made-up", method, &path)] {
                assert!(matches!(send(stranger).0, 303 | 401), "{method} {path}");
            }
            let (status, text) = send(call(&bob, method, &path).body("{}"));
            let of_admins = ["/metrics", "/users", "/api/v1/users", "/api/v1/smtp", "/api/v1/secrets"];
            let is_for_admins = of_admins.iter().any(|start| pattern.starts_with(start));
            if pattern.contains('{') || is_for_admins {
                assert!(matches!(status, 403 | 404), "{method} {path}: {status}");
            }
            assert_lacks(&text, &["private", "salary"]);
            // A view is made by a request, and has an access test of its own.
            if method != "get" || pattern.trim_start_matches("/api/v1").starts_with("/view") {
                continue;
            }
            let readers = if is_for_admins { vec![&admin] } else { vec![&ann, &admin] };
            for token in readers {
                let (status, text) = send(call(token, method, &path));
                assert_eq!(status, 200, "{path}: {text}");
                assert!(pattern.starts_with("/api") || !text.contains("<script>salary"), "{path}");
            }
        }
    }
    assert_eq!(
        open,
        [
            "/login",
            "/login",
            "/assets/app.css",
            "/assets/app.js",
            "/assets/icon.svg",
            "/healthz",
            "/api/v1/openapi.json"
        ]
    );
    assert_eq!(json_of(call(&ann, "GET", "/api/v1/subscriptions/private"))["unread"], 1);

    let feed =
        json_of(call(&ann, "POST", "/api/v1/tokens").body(r#"{"kind": "feed"}"#))["token"].as_str().unwrap().to_owned();
    assert_has(&send(request(&server, "GET", &format!("/feeds/all?token={feed}"))).1, &["<feed", "salary"]);
    json_of(call(&ann, "DELETE", &format!("/api/v1/tokens/{token_id}")));
    assert_eq!([&feed, &ann].map(|token| send(call(token, "GET", "/api/v1/results")).0), [401; 2]);
}

#[test]
fn with_no_users_only_this_machine_and_this_site_are_served() {
    let home = Home::new("");
    let server = home.serve();
    let page = request(&server, "GET", "/").send().unwrap();
    assert_has(page.headers()["content-security-policy"].to_str().unwrap(), &["default-src 'none'"]);
    assert_eq!(send(request(&server, "GET", "/").header("host", "evil.example")).0, 403);
    assert_eq!(send(request(&server, "POST", "/api/v1/results/read").header("origin", "http://evil.example")).0, 403);
    home.write("open.toml", "server.listen = '0.0.0.0:0'");
    assert_has(&home.fails(&["--config", "open.toml", "serve"]), &["qss user add"]);
}

#[test]
fn a_session_needs_its_csrf_token_and_guessing_is_limited() {
    let home = Home::new("");
    home.add_user("ann");
    let server = home.serve();
    let log_in = |password: &str| {
        request(&server, "POST", "/login").form(&[("name", "ann"), ("password", password)]).send().unwrap()
    };
    let cookie =
        log_in("the password of ann").headers()["set-cookie"].to_str().unwrap().split(';').next().unwrap().to_owned();
    let as_ann = |method, path| request(&server, method, path).header("cookie", &cookie);
    let page = send(as_ann("GET", "/")).1;
    let csrf = page.split("name=\"csrf\" content=\"").nth(1).unwrap().split('"').next().unwrap();
    assert_eq!(send(as_ann("POST", "/api/v1/logout")).0, 403);
    json_of(as_ann("POST", "/api/v1/logout").header("x-csrf-token", csrf));
    assert_eq!(send(as_ann("GET", "/api/v1/results")).0, 401);
    assert_eq!([(); 6].map(|()| log_in("guess").status().as_u16()), [401, 401, 401, 401, 401, 429]);
}

#[test]
fn what_is_made_over_the_web_is_confined() {
    let site = Site::new();
    let home = Home::new("");
    site.page("*", "Private.");
    let server = home.serve();
    let by_name = site.url.replace("127.0.0.1", "localhost");
    for (keys, cause) in [
        (json!({ "file": "config.toml" }), "allow_files"),
        (json!({ "command": ["true"] }), "allow_commands"),
        (json!({ "url": site.url, "ca": "config.toml" }), "allow_files"),
        (json!({ "url": site.url }), "allow_private"),
        (json!({ "url": by_name }), "allow_private"),
        (json!({ "url": site.url, "browser": true }), "allow_private"),
        (json!({ "url": site.url, "proxy": site.url }), "allow_private"),
        (json!({ "sources": { "a": { "file": "config.toml" } } }), "allow_files"),
        (json!({ "url": site.url, "channels": { "c": { "type": "command", "command": ["true"] } } }), "allow_commands"),
    ] {
        let (status, text) = send(request(&server, "POST", "/api/v1/preview").body(keys.to_string()));
        assert!(status >= 400 && text.contains(cause), "{keys}: {status} {text}");
    }
    let keys = json!({ "name": "s", "push": true, "notify_initial": true, "notify": ["c"], "channels": { "c": { "type": "webhook", "url": by_name } } });
    json_of(request(&server, "POST", "/api/v1/subscriptions").body(keys.to_string()));
    json_of(request(&server, "POST", "/api/v1/subscriptions/s/push").body("[1]"));
    server.wait_for("allow_private");
    assert!(site.requests("/").is_empty());
}

#[test]
fn what_is_made_over_the_web_keeps_to_the_allowed_network_and_out_of_the_environment() {
    let site = Site::new();
    let mut home = Home::new("server.allow_private = ['127.0.0.1']");
    home.environment.push(("WORD", "hunter2".into()));
    let closed = std::net::TcpListener::bind("127.0.0.2:0").unwrap();
    let beyond = format!("http://{}/", closed.local_addr().unwrap());
    site.set("/moved", Reply::status(302).with("location", &beyond));
    site.page("/list", format!("<html><p>One</p><a href='{beyond}'>Next</a>"));
    let server = home.serve();
    for path in ["moved", "list"] {
        let keys = json!({ "url": format!("{}/{path}", site.url), "select": "p", "next": "a", "headers": { "x-word": "${WORD}" } });
        assert_has(&send(request(&server, "POST", "/api/v1/preview").body(keys.to_string())).1, &["allow_private"]);
    }
    closed.set_nonblocking(true).unwrap();
    assert!(closed.accept().is_err() && site.requests("/list")[0].header("x-word") == "${WORD}");
}

#[test]
fn a_subscription_is_made_run_read_and_deleted_over_the_api() {
    let site = Site::new();
    let home = Home::new("server.allow_private = true");
    let server = home.serve();
    let call = |method, path: &str| request(&server, method, &format!("/api/v1/subscriptions{path}"));
    json_of(
        call("POST", "")
            .body(json!({ "name": "s", "url": format!("{}/", site.url), "poll": "manual", "tags": ["t"] }).to_string()),
    );
    for number in 1..=4 {
        site.page("/", json!({ "n": number, "clock": number }).to_string());
        json_of(call("POST", "/s/poll"));
    }
    let first = json_of(call("GET", "/s/results?limit=2"));
    let rest = json_of(call("GET", &format!("/s/results?before={}", first["next"])));
    assert_eq!([&first, &rest].map(|page| page["items"].as_array().unwrap().len()), [2, 2]);
    assert_eq!(json_of(call("GET", "?tag=t"))["total"], 1);
    assert_has(&send(request(&server, "GET", "/metrics")).1, &["qss_polls_total{outcome=\"changed\"} 4"]);

    json_of(call("POST", "/s/ignore").body(r#"{"path": "clock", "label": "clock", "old": "3", "new": "4"}"#));
    json_of(call("POST", "/s/poll"));
    assert_eq!(json_of(call("GET", "/s/snapshot")), json!({ "n": 4 }));
    assert_eq!(json_of(call("POST", "/s/pause"))["state"], "paused");
    assert_has(&send(call("PATCH", "/s").body(r#"{"filter": "select ("}"#)).1, &["faults"]);
    json_of(call("DELETE", "/s"));
    assert_eq!(home.json(&["status"]), json!([]));
}

#[test]
fn loose_requests_are_taken_and_wrong_ones_are_told_why() {
    let home = Home::new("");
    let token = home.add_user("ann");
    let server = home.serve();
    let call = |method, path: &str| request(&server, method, &format!("/api/v1{path}")).bearer_auth(&token);
    let made = json_of(call("POST", "/subscriptions").body(r#"{"name": 7, "title": "S", "push": true, "toml": null}"#));
    assert_eq!(made["name"], "s");
    // Having no history is told before a wrong parameter.
    assert_eq!(send(call("GET", "/subscriptions/s/tree?offset=x")).0, 409);
    json_of(call("POST", "/subscriptions/s/push").body(r#"{"n": 1}"#));

    for (query, total) in [("state=odd", 0), ("state=&limit=+&odd=1", 1), ("limit=x&limit=+0+&name=other", 1)] {
        assert_eq!(json_of(call("GET", &format!("/subscriptions?{query}")))["total"], total, "{query}");
    }
    assert_eq!(json_of(call("GET", "/subscriptions/s/query?q=select+n&format=xml"))["rows"], json!([{ "n": 1 }]));
    assert_eq!(json_of(call("GET", "/subscriptions/s/snapshot?at=2999-01-01")), json!({ "n": 1 }));
    json_of(call("POST", "/subscriptions/s/ignore").body(r#"{"path": "a", "path": "b", "old": 3, "new": null}"#));
    assert_has(&json_of(call("GET", "/subscriptions/s/definition"))["toml"].to_string(), &["path:b"]);
    json_of(call("POST", "/tokens").body(r#"{"kind": "api", "label": 5, "odd": true}"#));

    for (method, path, body, error) in [
        ("GET", "/results?limit=-1", "", "`limit` must be a whole number"),
        ("GET", "/subscriptions/s/snapshot?at=noon", "", "`at` must be a time, such as 2026-03-02T10:00:00Z"),
        ("GET", "/subscriptions/s/query", "", "give the query as `q`"),
        ("POST", "/tokens", "", "`kind` must be api or feed"),
        ("POST", "/tokens", r#"{"kind": "session"}"#, "`kind` must be api or feed"),
        ("POST", "/tokens", r#"["api"]"#, "the body must be a JSON object"),
    ] {
        let problem = json!({ "error": error, "faults": [] });
        assert_eq!(send(call(method, path).body(body)), (400, problem.to_string()), "{path}");
    }
}
