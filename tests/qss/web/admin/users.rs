//! Users, their quotas, and the addresses that they confirm.

use super::*;

fn log_in(server: &Server, name: &str, password: &str) -> Option<String> {
    let answer = request(server, "POST", "/login").form(&[("name", name), ("password", password)]).send().unwrap();
    Some(answer.headers().get("set-cookie")?.to_str().unwrap().split(';').next().unwrap().to_owned())
}

fn is_logged_in(server: &Server, cookie: &str) -> bool {
    send(request(server, "GET", "/api/v1/account").header("cookie", cookie)).0 == 200
}

#[test]
fn users_are_added_changed_and_removed_but_for_the_last_admin() {
    let home = Home::new("");
    let server = home.serve();
    let local = Api::new(&server, "");
    let first = json!({ "name": "ann", "password": "the first word" });
    let from_afar = request(&server, "POST", "/api/v1/users").header("host", "qss.example").body(first.to_string());
    assert_eq!(send(from_afar).0, 403);
    local.refuses("POST /users", json!({ "name": "ann", "password": "short" }), 400, "8 characters");
    assert_eq!(local.ok("POST /users", first.clone())["admin"], true);
    local.refuses("POST /users", first.clone(), 401, "log in");

    let token = home.ok(&["user", "token", "ann"]);
    let ann = Api::new(&server, token.trim());
    ann.refuses("POST /users", first, 409, "already");
    assert_eq!(ann.ok("POST /users", json!({ "name": "bob", "password": "bob's first" }))["quotas"]["watches"], 500);
    ann.refuses("DELETE /users/ann", json!({}), 400, "last admin");
    ann.refuses("PATCH /users/ann", json!({ "admin": false }), 400, "last admin");
    assert_has(&home.fails(&["user", "remove", "ann"]), &["last admin"]);

    let token = home.ok(&["user", "token", "bob"]);
    let bob = Api::new(&server, token.trim());
    bob.refuses("PATCH /users/bob", json!({ "admin": true }), 403, "for admins");
    let session = log_in(&server, "bob", "bob's first").unwrap();
    bob.refuses("POST /account/password", json!({ "current": "a guess", "password": "bob's second" }), 403, "wrong");
    assert!(is_logged_in(&server, &session));
    bob.ok("POST /account/password", json!({ "current": "bob's first", "password": "bob's second" }));
    assert!(!is_logged_in(&server, &session));
    let session = log_in(&server, "bob", "bob's second").unwrap();
    ann.ok("PATCH /users/bob", json!({ "password": "bob's third", "admin": true }));
    assert!(!is_logged_in(&server, &session) && log_in(&server, "bob", "bob's third").is_some());
    bob.ok("DELETE /users/ann", json!({}));
    ann.refuses("GET /users", json!({}), 401, "log in");
}

#[test]
fn the_environment_makes_the_first_admin_and_no_later_one() {
    let mut home = Home::new("");
    home.environment = vec![("QSS_ADMIN_PASSWORD", "short".into())];
    assert_has(&home.fails(&["serve"]), &["QSS_ADMIN_PASSWORD", "8 characters"]);
    home.write("config.toml", "");
    home.write("word", "from a file\n");
    home.environment = vec![("QSS_LISTEN", "127.0.0.1:0".into()), ("QSS_ADMIN_PASSWORD_FILE", "word".into())];
    assert!(log_in(&home.serve(), "admin", "from a file").is_some());
    home.write("word", "another word\n");
    let server = home.serve();
    assert!(!server.url.ends_with(":7770") && log_in(&server, "admin", "another word").is_none());
}

#[test]
fn quotas_refuse_more_and_leave_what_is_in_use() {
    let site = receiver();
    let home = Home::new(OPEN);
    let tokens = ["admin", "ann"].map(|name| home.add_user(name));
    let server = home.serve();
    let [admin, ann] = tokens.each_ref().map(|token| Api::new(&server, token));
    let polled = |name: &str, poll: &str| json!({ "name": name, "url": site.url, "poll": poll, "paused": true });
    ann.refuses("POST /subscriptions", polled("a", "every 5 seconds"), 403, "1 minute");
    ann.ok("POST /subscriptions", polled("a", "every 5 minutes"));
    ann.ok("POST /subscriptions", polled("b", "every day"));
    admin.ok("PATCH /users/ann", json!({ "quotas": { "watches": 1, "shortest_interval": 3600, "channels": 1 } }));

    ann.refuses("POST /subscriptions", polled("c", "every day"), 403, "quota of watches is 1");
    ann.ok("PATCH /subscriptions/a", json!({ "tags": ["still mine"] }));
    ann.ok("PATCH /subscriptions/a", json!({ "poll": "every 10 minutes" }));
    ann.ok("PATCH /subscriptions/b", json!({ "poll": "0 * * * *" }));
    for keys in
        [json!({ "poll": "0,5 3 * * *" }), json!({ "poll": "every 59 minutes" }), json!({ "report": "every minute" })]
    {
        ann.refuses("PATCH /subscriptions/b", keys, 403, "1 hour");
    }
    ann.ok("POST /channels", hook("one", &site, "/1"));
    ann.refuses("POST /channels", hook("two", &site, "/2"), 403, "quota of channels is 1");
    ann.ok("PUT /channels/one", hook("renamed", &site, "/1"));
    admin.ok("POST /subscriptions", polled("d", "every 5 seconds"));
    assert_eq!(ann.get("/account")["user"]["watches"], 2);
}

#[test]
fn mail_waits_for_its_address_to_be_confirmed_and_for_room_in_the_quota() {
    let mailbox = Mailbox::new();
    let home = Home::new(&mailbox.config);
    let tokens = ["admin", "ann"].map(|name| home.add_user(name));
    let server = home.serve();
    let [admin, ann] = tokens.each_ref().map(|token| Api::new(&server, token));
    let address = "ann@example.org";
    let has = |word: &str| mailbox.messages_to(address).iter().any(|letter| letter.contains(word));
    let mail = json!({ "name": "mail", "type": "email", "to": [address] });
    ann.refuses("POST /channel-test", mail.clone(), 403, "confirmed first");
    ann.ok("POST /channels", mail.clone());
    ann.refuses("POST /channel-test", mail, 403, "not confirmed");
    ann.refuses("POST /addresses/code", json!({ "address": address }), 403, "wait a minute");
    ann.refuses("POST /addresses/code", json!({ "address": "other@example.org" }), 400, "does not wait");
    ann.watch("s", json!({ "notify": "mail" }));
    assert_has(&ann.page("/"), &["Address not confirmed"]);
    assert_has(&ann.page("/s/s"), &["Address not confirmed", "Confirm ann@example.org", "name=\"code\""]);
    assert_lacks(&admin.page("/s/s"), &["Healthy", "name=\"code\""]);
    ann.push("s", "apple");
    ann.await_error("ann@example.org is not confirmed");
    assert_has(&ann.page("/channels"), &["Confirm ann@example.org", "1 waiting"]);
    assert_eq!(mailbox.messages().len(), 1);
    for path in ["/", "/s/s", "/deliveries"] {
        assert_lacks(&ann.page(path), &["(@ann)"]);
    }

    admin.ok("PATCH /users/ann", json!({ "quotas": { "mail_per_day": 1 } }));
    ann.refuses("POST /addresses/confirm", json!({ "address": address, "code": "0000" }), 400, "not the last code");
    ann.ok("POST /addresses/confirm", json!({ "address": address, "code": code_sent_to(&mailbox, address) }));
    eventually("the first alert", || has("apple").then_some(()));
    assert_lacks(&ann.page("/s/s"), &["Address not confirmed"]);
    ann.push("s", "banana");
    ann.await_error("1 a day");
    assert!(!has("banana"));
    admin.ok("PATCH /users/ann", json!({ "quotas": { "mail_per_day": 2 } }));
    eventually("the second alert", || has("banana").then_some(()));

    ann.push("s", "cherry");
    ann.await_error("2 a day");
    drop(server);
    home.ok(&["outbox", "retry", "--now", "2999-01-01"]);
    assert!(has("cherry"));
}

#[test]
fn an_address_in_use_needs_no_code_and_codes_are_limited() {
    let mailbox = Mailbox::new();
    let home = Home::new(&mailbox.config);
    let tokens = ["admin", "ann", "bob", "cat", "dan"].map(|name| home.add_user(name));
    let server = home.serve();
    let [admin, ann, others @ ..] = tokens.each_ref().map(|token| Api::new(&server, token));
    let mailing = |to: &[&str]| json!({ "channels": { "mail": { "type": "email", "to": to } } });
    admin.ok("PATCH /users/ann", json!({ "admin": true }));
    ann.watch("old", mailing(&["old@example.org"]));
    admin.ok("PATCH /users/ann", json!({ "admin": false }));
    ann.ok("PATCH /subscriptions/old", mailing(&["old@example.org", "new@example.org"]));
    ann.push("old", "apple");
    ann.await_error("new@example.org is not confirmed");
    let letter = eventually("the alert", || mailbox.messages_to("old@example.org").pop());
    assert_has(&letter, &["apple"]);

    for (number, user) in others.iter().enumerate() {
        user.watch(&format!("w{number}"), mailing(&["NEW@example.org"]));
    }
    others[2].refuses("POST /addresses/code", json!({ "address": "new@example.org" }), 403, "3 codes a day");
    admin.ok("DELETE /users/ann", json!({}));
    admin.await_error("its user was removed");
    assert_eq!(admin.get("/subscriptions/old")["state"], "paused");
    assert_eq!(mailbox.messages_to("new@example.org").len(), 3);
}

#[test]
fn an_import_is_held_to_the_quotas_in_its_preview_too() {
    let site = receiver();
    let home = Home::new(OPEN);
    let tokens = ["admin", "ann"].map(|name| home.add_user(name));
    let server = home.serve();
    let [admin, ann] = tokens.each_ref().map(|token| Api::new(&server, token));
    admin.ok("PATCH /users/ann", json!({ "quotas": { "watches": 2, "shortest_interval": 600 } }));
    let mut team = hook("team", &site, "/in");
    team["default"] = true.into();
    ann.ok("POST /channels", team);
    let text = ["a", "b", "c"].map(|page| format!("{}/{page}?token=SECRET-{page}\n", site.url)).concat();
    for dry_run in [true, false] {
        let imported = ann.ok("POST /import", json!({ "text": text, "poll": "every minute", "dry_run": dry_run }));
        assert_eq!(column(&imported["watches"], "action"), json!(["created", "created", "skipped"]));
        assert_has(&imported["watches"].to_string(), &["interval is 10 minutes", "quota of watches is 2"]);
    }
    assert_eq!(ann.get("/channels")["items"][0]["watches"].as_array().unwrap().len(), 2);
    assert!(!home.stored().contains("SECRET-"));
}
