//! Email and Apprise, whose recipients each get a message once, whatever becomes of the others.

use super::{answer, change, notifying};
use crate::support::*;

fn to_all(mail: &Mailbox, names: &[&str]) -> String {
    let addresses: Vec<String> = names.iter().map(|name| format!("'{name}@example.org'")).collect();
    mail.config.replace("'me@example.org'", &addresses.join(", "))
}

/// The new values that someone was told of, in order.
fn told(mail: &Mailbox, name: &str) -> String {
    let value =
        |message: &String| message.split_once("~ n: ").unwrap().1.lines().next().unwrap().chars().last().unwrap();
    mail.messages_to(&format!("{name}@example.org")).iter().map(value).collect()
}

#[test]
fn a_refused_recipient_costs_the_others_nothing_and_catches_up_in_order() {
    let mail = Mailbox::new();
    let home = notifying(&to_all(&mail, &["full", "gone", "well", "well"]), "'me'");
    mail.refuse("RCPT TO:<full", "452 4.2.2 over quota");
    mail.refuse("RCPT TO:<gone", "550 5.1.1 no such user");
    for number in 1..=3 {
        change(&home, number);
        let said = home.poll_fails();
        assert_has(&said, &["full@example.org: ", "tried again", "gone@example.org: ", "no such user"]);
        assert_lacks(&said, &["well@"]);
    }
    assert_eq!(["full", "gone", "well"].map(|name| told(&mail, name)), ["", "", "123"]);
    assert_has(&home.json(&["outbox"]).to_string(), &[r#""recipient":"gone@example.org","state":"failed""#]);
    mail.refuse_nothing();
    home.poll();
    assert_eq!(["full", "gone", "well"].map(|name| told(&mail, name)), ["123", "", "123"]);
    home.ok(&["outbox", "retry"]);
    assert_eq!(["full", "gone", "well"].map(|name| told(&mail, name)), ["123"; 3]);
    assert_eq!(
        mail.messages_to("full@example.org")[0].lines().find(|line| line.starts_with("Message-ID")),
        mail.messages_to("well@example.org")[0].lines().find(|line| line.starts_with("Message-ID"))
    );
}

#[test]
fn a_corrected_address_gets_what_it_missed_and_a_removed_one_nothing() {
    for (mended, expected) in [(&["ann", "bob"][..], "1"), (&["ann"], "")] {
        let mail = Mailbox::new();
        let home = notifying(&to_all(&mail, &["ann", "bbo"]), "'me'");
        home.subscribe("s", "file = 'a.json'\nnotify = ['me']\nkeep = '1 hour'");
        mail.refuse("RCPT TO:<bbo", "550 5.1.1 no such user");
        change(&home, 1);
        home.poll_fails();
        // Results that are past keeping go at this poll.
        home.poll();
        mail.refuse_nothing();
        home.configure(&to_all(&mail, mended));
        home.ok(&["outbox", "retry"]);
        assert_eq!(["ann", "bob", "bbo"].map(|name| told(&mail, name)), ["1", expected, ""]);
        assert_eq!(home.json(&["outbox"]), json!([]));
    }
}

#[test]
fn each_recipient_of_a_digest_gets_each_notice_once() {
    let mail = Mailbox::new();
    let home = notifying(&(to_all(&mail, &["ann", "bob"]) + "digest = 'every day at 08:00'"), "'me'");
    home.subscribe("t", "file = 'a.json'\nnotify = ['me']");
    home.poll();
    change(&home, 1);
    home.poll();
    mail.refuse("RCPT TO:<ann", "451 4.7.1 greylisted");
    change(&home, 2);
    home.poll_fails();
    mail.refuse_nothing();
    home.poll();
    assert_eq!(["ann", "bob"].map(|name| told(&mail, name)), ["12"; 2]);
    assert!(mail.messages().iter().all(|message| message.matches("~ n: ").count() == 2));
}

#[test]
fn a_test_message_goes_to_all_and_names_who_refused() {
    let mail = Mailbox::new();
    mail.refuse("RCPT TO:<ann", "550 5.1.1 no such user");
    let home = Home::new(&to_all(&mail, &["ann", "bob"]));
    assert_has(&home.fails(&["notify", "test", "me"]), &["ann@example.org: "]);
    assert_eq!(mail.messages_to("bob@example.org").len(), 1);
}

#[test]
fn mail_waits_out_a_refused_login_and_a_sending_limit() {
    for (command, reply, hint, tries) in [
        ("AUTH", "535 5.7.8 Authentication credentials invalid", "check the login", 1),
        ("AUTH", "534 5.7.9 Application-specific password required", "check the login", 1),
        ("MAIL", "530 5.7.0 Authentication required", "check the login", 1),
        ("DATA", "550 5.4.5 Daily user sending limit exceeded", "sending limit", 2),
    ] {
        let mail = Mailbox::new();
        let home = notifying(&to_all(&mail, &["ann", "bob"]).replace("smtp://", "smtp://me:hunter2hunter2@"), "'me'");
        mail.refuse(command, reply);
        change(&home, 1);
        let said = home.poll_fails();
        assert_has(&said, &[hint, "tried again"]);
        assert_lacks(&said, &["hunter2"]);
        assert_eq!(mail.commands(command), tries, "{reply}");
        mail.refuse_nothing();
        home.poll();
        assert_eq!(["ann", "bob"].map(|name| told(&mail, name)), ["1"; 2], "{reply}");
    }
}

#[test]
fn html_stays_under_gmails_clipping_and_counts_what_it_leaves_out() {
    let mail = Mailbox::new();
    let home = notifying(&mail.config, "'me'");
    let records = |text: &str| {
        let record = |id| json!({ "id": id, "name": format!("Item {id}"), "a": text, "b": text, "c": text });
        json!({ "n": 0, "item": (0..140).map(record).collect::<Json>() }).to_string()
    };
    home.poll_with("a.json", records(&"Größe <und> Maße ".repeat(12)));
    let html = mail.latest_html();
    assert!((80_000..100_000).contains(&html.len()), "{}", html.len());
    assert_has(&html.replace("=\r\n", ""), &["Item 0", " more: ", "</html>"]);

    home.configure(&format!("{}digest = 'every day at 08:00'", mail.config));
    for number in 0..120 {
        home.subscribe(&format!("t{number}"), "file = 'b.json'\nnotify = ['me']");
    }
    home.poll_with("b.json", r#"{"n": 1}"#);
    home.poll_with("b.json", r#"{"n": 2}"#);
    home.poll();
    let html = mail.latest_html();
    assert!(html.len() < 100_000, "{}", html.len());
    assert_eq!(html.replace("=\r\n", "").matches("<s>1</s>").count(), 120);
}

fn apprise(site: &Site, path: &str, keys: &str) -> Home {
    notifying(&format!("[channels.c]\ntype = 'apprise'\nurl = '{}{path}'\n{keys}", site.url), "'c'")
}

#[test]
fn apprise_retries_only_the_target_that_failed() {
    let site = Site::new();
    let home = apprise(&site, "", "targets = ['tgram://hunter2hunter2/1', 'discord://2/other']");
    site.on("*", |request| Reply::status(if request.body.contains("tgram") { 424 } else { 200 }));
    change(&home, 1);
    let said = home.poll_fails() + &home.poll_fails();
    assert_has(&said, &["target 1 (tgram): ", "424", "tried again"]);
    assert_lacks(&(said + &home.stored()), &["hunter2"]);
    site.page("*", "");
    home.poll();
    let tries = |target: &str| site.requests("/").iter().filter(|request| request.body.contains(target)).count();
    assert_eq!([tries("tgram"), tries("discord")], [3, 1]);
}

#[test]
fn apprise_is_not_asked_again_when_some_may_have_the_message() {
    let log = json!({ "details": [["INFO", "", "Sent Telegram notification."], ["WARNING", "", "Failed to send"]] });
    for (path, keys, body) in [
        ("/notify/key", "", &Json::Null),
        ("", "targets = 'tgram://t/1 discord://2/t'", &Json::Null),
        ("", "targets = 'tgram://t/1/2'", &log),
    ] {
        let site = Site::new();
        let home = apprise(&site, path, keys);
        site.set("*", answer(424, body));
        change(&home, 1);
        assert_has(&home.poll_fails(), &["would repeat", "qss outbox retry"]);
        home.poll();
        assert_eq!(site.requests("/").len(), 1);
    }
}
