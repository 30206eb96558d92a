//! Secrets at rest, on pages, and without their key.

use std::os::unix::fs::PermissionsExt;

use super::*;

fn guarded(site: &Site) -> String {
    let url = &site.url;
    format!("url = '{url}/page?token=SECRET-query'\npoll = 'manual'\nheaders.x-pass = 'SECRET-header'\n")
}

fn sqlite_home() -> Home {
    Home::on("qss.db", OPEN)
}

#[test]
fn secrets_are_encrypted_and_masked_and_a_mask_keeps_to_its_host() {
    let site = receiver();
    let elsewhere = receiver();
    site.page("/page?token=SECRET-query", r#"{"n": 1}"#);
    let home = sqlite_home();
    let server = home.serve();
    let program = Api::new(&server, "");
    let browser = program.in_browser();
    program.watch("open", json!({}));
    assert!(!home.path("secret.key").exists());
    browser.ok("POST /subscriptions", json!({ "name": "s", "toml": guarded(&site) }));
    let mut keys = hook("team", &site, "/SECRET-path");
    keys["headers"] = json!({ "x-key": "SECRET-key" });
    let mut keys = browser.ok("POST /channels", keys)["keys"].take();
    let mailbox = Mailbox::new();
    let mut smtp = mail_server(&mailbox);
    smtp["user"] = "me@example.org".into();
    smtp["password"] = "SECRET p@ss/word".into();
    browser.ok("PUT /smtp", smtp.clone());
    assert_eq!(home.path("secret.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(program.definition("s"), guarded(&site));

    let masked = browser.definition("s");
    browser.ok("POST /preview", json!({ "toml": masked }));
    browser.ok("PUT /subscriptions/s", json!({ "toml": format!("{masked}tags = ['t']") }));
    browser.ok("POST /subscriptions/s/poll", json!({}));
    assert_eq!(site.requests("/page?token=SECRET-query").pop().unwrap().header("x-pass"), "SECRET-header");
    browser.ok("PUT /channels/team", keys.clone());
    browser.ok("POST /channels/team/test", json!({}));
    assert_eq!(site.requests("/SECRET-path")[0].header("x-key"), "SECRET-key");
    smtp["password"] = browser.get("/channels")["mail_server"]["password"].take();
    browser.ok("PUT /smtp", smtp.clone());
    browser.ok("POST /channel-test", json!({ "type": "email", "to": "me@example.org" }));
    // Base64 of the name and the password as they were typed.
    assert_eq!(mailbox.commands("AUTH PLAIN AG1lQGV4YW1wbGUub3JnAFNFQ1JFVCBwQHNzL3dvcmQ="), 1);

    let moved = json!({ "toml": masked.replace(&site.url, &elsewhere.url) });
    keys["url"] = elsewhere.url.clone().into();
    for (target, body) in [
        ("POST /preview", &moved),
        ("PUT /subscriptions/s", &moved),
        ("PATCH /subscriptions/s", &json!({ "url": elsewhere.url })),
        ("PUT /channels/team", &keys),
        ("POST /channel-test", &keys),
    ] {
        browser.refuses(target, body.clone(), 400, "address has changed");
    }
    smtp["host"] = "localhost".into();
    browser.refuses("PUT /smtp", smtp, 400, "type it again");
    assert!(elsewhere.requests("/").is_empty());

    let faulty =
        masked.replace("headers.x-pass =", "headers.'x pass2' = 1\nheaders.x-pass =").replace("url =", "urll =");
    let fault = browser.call("PUT /subscriptions/s", &json!({ "toml": faulty })).1;
    home.ok(&["backup", "copy.db"]);
    let pages = ["/channels", "/s/s/settings", "/s/s", "/"].map(|path| program.page(path)).concat();
    let listed = program.get("/channels").to_string();
    for text in [home.stored(), home.read("copy.db"), server.log(), pages, listed, masked, fault] {
        assert!(!text.contains("SECRET-") && !text.contains("SECRET%20"));
    }
    program.ok("PATCH /subscriptions/s", json!({ "url": elsewhere.url }));
    assert_has(&program.definition("s"), &["SECRET-header"]);
}

#[test]
fn secrets_that_were_kept_in_the_clear_are_encrypted_without_a_trace() {
    let site = receiver();
    site.page("/page?token=SECRET-query", r#"{"n": 1}"#);
    let home = sqlite_home();
    home.ok(&["status"]);
    let text = format!("{}[channels.c]\ntype = 'webhook'\nurl = '{}/SECRET-path'", guarded(&site), site.url);
    let database = rusqlite::Connection::open(home.path("qss.db")).unwrap();
    let deleted = format!("cookies.a = 'SECRET-deleted'\n# {}", "x".repeat(20_000)).repeat(3);
    for (name, text) in [("gone", &deleted), ("s", &text)] {
        database.execute("INSERT INTO definitions VALUES (?1, '', ?2)", [name, text]).unwrap();
    }
    database.execute("DELETE FROM definitions WHERE name = 'gone'", []).unwrap();
    drop(database);
    home.poll();
    assert!(home.stored().contains("SECRET-deleted") && home.stored().contains("SECRET-header"));

    let server = home.serve();
    assert!(!home.stored().contains("SECRET-"));
    let api = Api::new(&server, "");
    assert_eq!(api.definition("s"), text);
    site.page("/page?token=SECRET-query", r#"{"n": "apple"}"#);
    assert_eq!(api.ok("POST /subscriptions/s/poll", json!({}))["baseline"], false);
    await_hook(&site, "/SECRET-path", "apple");
}

#[test]
fn a_secret_is_found_however_its_name_is_written() {
    let home = Home::on("qss.db", "server.allow_private = true");
    let server = home.serve();
    let url = format!("url = '{}/'\npaused = true\n", receiver().url);
    for (number, keys) in [
        "body = 'user[password]=SECRET-a'",
        "body = 'user%5Bpassword%5D=SECRET-b'",
        r#"body = '{"auth.token": "SECRET-c"}'"#,
        "proxy = 'me:SECRET-d@127.0.0.1:9'",
    ]
    .into_iter()
    .enumerate()
    {
        let toml = format!("{url}{keys}");
        Api::new(&server, "").ok("POST /subscriptions", json!({ "name": format!("s{number}"), "toml": toml }));
    }
    assert_lacks(&home.stored(), &["SECRET-"]);
}

#[test]
fn an_alert_to_a_channel_in_the_watch_waits_for_a_lost_key() {
    let site = receiver();
    let home = sqlite_home();
    let server = home.serve();
    let channel = json!({ "type": "webhook", "url": format!("{}/own", site.url), "give_up_after": "1ms" });
    Api::new(&server, "").watch("s", json!({ "channels": { "c": channel } }));
    drop(server);
    let key = home.read("secret.key");
    std::fs::remove_file(home.path("secret.key")).unwrap();
    let server = home.serve();
    let api = Api::new(&server, "");
    api.push("s", "apple");
    api.await_error("secret.key");
    assert_eq!(column(&api.get("/deliveries")["items"], "state"), json!(["pending"]));
    home.write("secret.key", key);
    await_hook(&site, "/own", "apple");
}

#[test]
fn a_lost_key_is_told_and_loses_nothing() {
    let site = receiver();
    site.page("/page?token=SECRET-query", r#"{"n": 1}"#);
    let home = sqlite_home();
    let tokens = ["admin", "ann"].map(|name| home.add_user(name));
    let server = home.serve();
    let ann = Api::new(&server, &tokens[1]);
    ann.ok("POST /channels", hook("team", &site, "/first"));
    ann.ok("POST /subscriptions", json!({ "name": "guarded", "toml": guarded(&site) }));
    ann.ok("POST /subscriptions/guarded/poll", json!({}));
    ann.watch("open", json!({ "notify": "team" }));
    drop(server);
    let key = home.read("secret.key");
    home.write("secret.key", "another key, which is quite long enough\n");
    assert_has(&home.fails(&["check"]), &["another key", "secret.key"]);
    std::fs::remove_file(home.path("secret.key")).unwrap();

    let server = home.serve();
    let [admin, ann] = tokens.each_ref().map(|token| Api::new(&server, token));
    assert_eq!(column(&ann.get("/subscriptions")["items"], "state"), json!(["broken", "failing"]));
    assert_has(&ann.page("/channels"), &["is missing", "guarded"]);
    ann.push("open", "apple");
    ann.await_error("is missing");
    ann.refuses("POST /channels", hook("new", &site, "/second"), 400, "start a new one");
    assert!(!home.path("secret.key").exists());
    admin.ok("POST /secrets/new-key", json!({}));
    ann.ok("POST /channels", hook("new", &site, "/second"));

    home.write("secret.key", home.read("secret.key") + &key);
    await_hook(&site, "/first", "apple");
    ann.ok("POST /channels/new/test", json!({}));
    site.page("/page?token=SECRET-query", r#"{"n": 2}"#);
    assert_eq!(ann.ok("POST /subscriptions/guarded/poll", json!({}))["rows"], 1);
    assert_eq!(ann.get("/channels")["lost_key"], Json::Null);
}

#[test]
fn workers_share_a_key_from_the_environment_and_one_without_it_makes_no_other() {
    let site = receiver();
    let mut home = Home::new(OPEN);
    home.environment.push(("QSS_SECRET_KEY", "a key that is long enough not to be guessed".into()));
    let first = home.serve();
    Api::new(&first, "").ok("POST /channels", hook("team", &site, "/in"));
    let second = home.serve();
    Api::new(&second, "").ok("POST /channels/team/test", json!({}));
    home.environment.clear();
    let third = home.serve();
    Api::new(&third, "").refuses("POST /channels", hook("other", &site, "/in"), 400, "QSS_SECRET_KEY");
    assert!(!home.path("secret.key").exists() && !home.path("data/secret.key").exists());
}
