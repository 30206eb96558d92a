//! Channels that are made over the web, and the watches that name them.

use super::*;

#[test]
fn a_changed_channel_changes_its_watches_and_a_new_default_does_not() {
    let site = receiver();
    let home = Home::new(OPEN);
    let server = home.serve();
    let api = Api::new(&server, "");
    api.watch("before", json!({}));
    let mut team = hook("team", &site, "/one");
    team["default"] = true.into();
    api.ok("POST /channels", team);
    api.watch("a", json!({}));
    api.watch("b", json!({ "notify": "team" }));
    api.watch("quiet", json!({ "notify": [] }));
    api.push("a", "apple");
    await_hook(&site, "/one", "apple");

    let mut other = hook("other", &site, "/other");
    other["default"] = true.into();
    api.ok("POST /channels", other);
    api.ok("PUT /channels/team", hook("my team", &site, "/two"));
    for (watch, word) in [("before", "no"), ("quiet", "no"), ("a", "apricot"), ("b", "banana")] {
        api.push(watch, word);
    }
    await_hook(&site, "/two", "apricot");
    await_hook(&site, "/two", "banana");
    assert_eq!(["/one", "/two", "/other"].map(|path| site.requests(path).len()), [1, 2, 0]);
    let channels = &api.get("/channels")["items"];
    assert_eq!(column(channels, "watches"), json!([["a", "b"], []]));
    assert_eq!(column(channels, "default"), json!([false, true]));
    assert_eq!(api.get("/choices")["channels"][1], json!({ "name": "other", "default": true }));
}

#[test]
fn deleting_a_channel_in_use_loses_no_alert() {
    let site = receiver();
    site.set("/down", Reply::status(503));
    let home = Home::new(OPEN);
    let server = home.serve();
    let api = Api::new(&server, "");
    for (name, path) in [("old", "/down"), ("dead", "/down"), ("new", "/new")] {
        api.ok("POST /channels", hook(name, &site, path));
    }
    api.ok("POST /subscriptions", json!({ "name": "s", "toml": "# Mine\npush = true\nnotify = ['old', 'dead']" }));
    api.push("s", "first");
    api.push("s", "apple");
    let is_resting = |delivery: &Json| delivery["attempts"] != 0;
    eventually("tries", || api.get("/deliveries")["items"].as_array().unwrap().iter().all(is_resting).then_some(()));
    assert_has(&api.page("/channels"), &["503", "1 waiting"]);

    api.refuses("DELETE /channels/old", json!({}), 409, "`s`");
    api.ok("DELETE /channels/old?move_to=new", json!({}));
    await_hook(&site, "/new", "apple");
    api.ok("DELETE /channels/dead?detach=1", json!({}));
    api.await_error("its channel was deleted");
    assert_eq!(api.definition("s"), "# Mine\npush = true\nnotify = [\"new\"]");
}

#[test]
fn a_test_tells_the_real_error_and_a_channel_is_confined() {
    let site = receiver();
    site.set("/gone", Reply::status(404));
    let mailbox = Mailbox::new();
    let home = Home::new(OPEN);
    let server = home.serve();
    let api = Api::new(&server, "");
    api.refuses("POST /channel-test", hook("x", &site, "/gone"), 422, "404");
    api.refuses("POST /channels", json!({ "type": "email", "to": "me@example.org" }), 400, "needs a mail server");
    api.refuses("POST /channels", json!({ "type": "telegram", "token": "t" }), 400, "`chat_id` is missing");
    api.refuses("POST /channels", json!({ "type": "command", "command": ["true"] }), 400, "allow_commands");
    api.refuses("POST /channels", hook("console", &site, "/"), 409, "already");
    api.refuses("POST /channels", hook("a/b", &site, "/"), 400, "name");
    api.ok("PUT /smtp", mail_server(&mailbox));
    assert_eq!(api.ok("POST /channels", json!({ "type": "email", "to": "me@example.org" }))["name"], "email");
    mailbox.refuse("RCPT", "550 nobody lives here");
    api.refuses("POST /channels/email/test", json!({}), 422, "nobody lives here");
    api.refuses("DELETE /smtp", json!({}), 409, "needs it");

    let home = Home::new("");
    let server = home.serve();
    let api = Api::new(&server, "");
    api.refuses("POST /channel-test", hook("x", &site, "/in"), 422, "allow_private");
    api.refuses("PUT /smtp", mail_server(&mailbox), 400, "allow_private");
    assert!(site.requests("/in").is_empty());
}

#[test]
fn channels_are_their_owners_alone_and_pass_to_the_admins() {
    let site = receiver();
    let home = Home::new(OPEN);
    let server = home.serve();
    let local = Api::new(&server, "");
    local.ok("POST /channels", hook("early", &site, "/early"));
    local.watch("nobodys", json!({}));
    let tokens = ["admin", "ann", "bob"].map(|name| home.add_user(name));
    let [admin, ann, bob] = tokens.each_ref().map(|token| Api::new(&server, token));
    ann.ok("POST /channels", hook("team", &site, "/ann"));
    for target in ["PUT /channels/team", "DELETE /channels/team", "POST /channels/team/test", "DELETE /channels/early"]
    {
        bob.refuses(target, hook("team", &site, "/bob"), 404, "no such channel");
    }
    bob.refuses("POST /subscriptions", json!({ "push": true, "notify": "team" }), 400, "no channel");
    bob.refuses("POST /subscriptions", json!({ "push": true, "notify": "early" }), 403, "operator's");
    let mut stolen = ann.get("/channels")["items"][0]["keys"].clone();
    stolen["name"] = "stolen".into();
    bob.refuses("POST /channels", stolen, 400, "no saved secret");
    assert_eq!(bob.get("/channels")["items"], json!([]));

    admin.ok("POST /channels", hook("team", &site, "/admin"));
    admin.ok("PATCH /subscriptions/nobodys", json!({ "notify": ["team", "early"] }));
    ann.ok("POST /channels", hook("solo", &site, "/solo"));
    ann.watch("anns", json!({ "notify": ["team", "solo"] }));
    admin.ok("DELETE /users/ann", json!({}));
    assert_eq!(column(&admin.get("/channels")["items"], "name"), json!(["early", "solo", "team", "team of ann"]));
    admin.push("anns", "apple");
    admin.push("nobodys", "banana");
    for (path, word) in [("/ann", "apple"), ("/solo", "apple"), ("/admin", "banana"), ("/early", "banana")] {
        await_hook(&site, path, word);
        assert_eq!(site.requests(path).len(), 1, "{path}");
    }
}

#[test]
fn channels_are_added_and_removed_in_bulk_and_secrets_stay() {
    let site = receiver();
    let home = Home::new(OPEN);
    let server = home.serve();
    let api = Api::new(&server, "");
    for name in ["one", "two"] {
        api.ok("POST /channels", hook(name, &site, "/in"));
    }
    let keys = json!({ "name": "s", "url": site.url, "poll": "manual", "cookies": { "a": "crumb" }, "notify": "one" });
    api.ok("POST /subscriptions", keys);
    for (action, channel, watches) in
        [("add_channel", "two", json!([["s"], ["s"]])), ("remove_channel", "one", json!([[], ["s"]]))]
    {
        api.in_browser().ok("POST /bulk", json!({ "names": ["s"], "action": action, "channel": channel }));
        assert_eq!(column(&api.get("/channels")["items"], "watches"), watches);
    }
    assert_has(&api.definition("s"), &["crumb"]);
}

#[test]
fn a_renamed_channel_neither_repeats_nor_drops_what_only_some_have_got() {
    let mailbox = Mailbox::new();
    mailbox.refuse("RCPT TO:<typo", "450 not now");
    let home = Home::new(OPEN);
    let server = home.serve();
    let api = Api::new(&server, "");
    api.ok("PUT /smtp", mail_server(&mailbox));
    let mail = |name: &str, second: &str| json!({ "name": name, "type": "email", "to": ["a@example.org", second] });
    api.ok("POST /channels", mail("x", "typo@example.org"));
    api.watch("s", json!({ "notify": "x" }));
    api.push("s", "apple");
    api.await_error("not now");
    api.ok("PUT /channels/x", mail("y", "typo@example.org"));
    api.ok("PUT /channels/y", mail("x", "typo@example.org"));
    api.ok("PUT /channels/x", mail("z", "b@example.org"));
    eventually("the mended address", || mailbox.messages_to("b@example.org").pop());
    assert_eq!(mailbox.messages_to("a@example.org").len(), 1);
}

#[test]
fn a_watch_that_cannot_be_read_any_more_does_not_stay_with_a_removed_user() {
    let home = Home::new(OPEN);
    home.write("wrappers/data.toml", "format = 'json'");
    let tokens = ["admin", "cy"].map(|name| home.add_user(name));
    let server = home.serve();
    let [admin, cy] = tokens.each_ref().map(|token| Api::new(&server, token));
    cy.watch("s", json!({ "wrapper": "data" }));
    std::fs::remove_file(home.path("wrappers/data.toml")).unwrap();
    server.wait_for("no wrapper");
    admin.ok("DELETE /users/cy", json!({}));
    let namesake = home.add_user("cy");
    assert_eq!(Api::new(&server, &namesake).call("GET /subscriptions/s/results", &json!({})).0, 404);
}
