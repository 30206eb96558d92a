//! Setting up, and being told of mistakes.

use crate::support::*;

#[test]
fn a_newcomer_needs_only_a_url() {
    let (site, home) = (Site::new(), Home::new(""));
    std::fs::remove_file(home.path("config.toml")).unwrap();
    assert_has(&home.fails(&["status"]), &["qss init"]);
    site.page("/shop", shop(&[("Kettle", 40), ("Mug", 8)]));
    home.ok(&["init"]);
    home.ok(&["add", &format!("{}/shop", site.url), "--name", "gear"]);
    assert_has(&home.ok(&["preview", "gear"]), &["Kettle"]);
    home.ok(&["check"]);
    home.poll();
    site.page("/shop", shop(&[("Jug", 12), ("Kettle", 32), ("Mug", 8)]));
    assert_has(&home.poll(), &["New: Jug", "+ Jug", "$40 → $32"]);
    assert_eq!(home.json(&["status"])[0]["state"], "ok");
    assert_has(&home.ok(&["results", "gear"]), &["Jug"]);
}

#[test]
fn check_shows_where_each_mistake_is() {
    for (file, text, expected) in [
        ("subscriptions/s.toml", "file = 'a'\nnotfy = []", ["s.toml:2", "notfy", "`notify`"]),
        ("subscriptions/s.toml", "file = 'a'\npoll = 'every Fryday'", ["s.toml:2", "Fryday", "every"]),
        ("subscriptions/s.toml", "file = 'a'\nselect = 'div[['", ["s.toml:2", "div[[", "CSS"]),
        (
            "subscriptions/s.toml",
            "file = 'a'\nfilter = '''\nselect a\nwhere lowr(a)'''",
            ["s.toml:4", "lowr", "`lower`"],
        ),
        ("subscriptions/s.toml", "file = 'a'\nnotify = ['consol']", ["s.toml:2", "consol", "`console`"]),
        ("subscriptions/s.toml", "\nurl = \"a", ["s.toml:2", "url = \"a", "string"]),
        ("wrappers/w.toml", "format = 'htm'", ["w.toml:1", "htm", "`html`"]),
        ("templates/body.txt", "Hello\n{{ title | }}", ["body.txt:2", "title |", "template"]),
        ("config.toml", "timezone = 'Berlin'", ["config.toml:1", "Berlin", "Europe/Berlin"]),
    ] {
        let home = Home::new("");
        home.write(file, text);
        assert_has(&home.fails(&["check"]), &expected);
    }
}

#[test]
fn a_config_may_have_a_bom_or_be_utf_16() {
    let (home, text) = (Home::new(""), "\u{feff}title = 'Café'\r\nfile = 'a'\r\n");
    home.subscribe("a", text);
    home.write("subscriptions/b.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(column(&home.json(&["status"]), "title"), json!(["Café", "Café"]));
}

#[test]
fn completions_the_man_page_and_schemas_are_whole() {
    let home = Home::new("");
    assert_has(&home.ok(&["completions", "bash"]), &["backtest"]);
    assert_has(&home.ok(&["man"]), &["qss import snapshots", "qss outbox retry"]);
    for (kind, key) in [("config", "timezone"), ("subscription", "filter"), ("wrapper", "records")] {
        let schema = home.json(&["schema", kind]);
        let keys = schema["properties"].as_object().unwrap();
        let undocumented: Vec<_> =
            keys.iter().filter(|(_, about)| about["description"].is_null()).map(|(name, _)| name).collect();
        assert!(keys.contains_key(key) && undocumented.is_empty(), "{kind}: {undocumented:?}");
    }
}

#[test]
fn the_help_groups_the_commands_that_the_man_page_and_completions_list() {
    let home = Home::new("");
    let help = home.ok(&["--help"]);
    assert_has(&help, &["\nSet up:\n  init ", "\nCompare files:\n  diff ", "--config", "--version", "To begin"]);
    let entries = help.split("Options:").next().unwrap().lines().filter(|line| line.starts_with("  "));
    let mut grouped: Vec<&str> = entries.filter_map(|line| line.split_whitespace().next()).collect();
    grouped.retain(|name| *name != "help");
    grouped.sort();
    let man = home.ok(&["man"]);
    let headings = man.lines().filter_map(|line| line.strip_prefix(".SS \"qss ")?.strip_suffix('"'));
    let mut described: Vec<&str> = headings.filter(|name| !name.contains(' ')).collect();
    described.sort();
    assert_eq!(grouped, described);
    let completions = home.ok(&["completions", "bash"]);
    for name in grouped {
        assert_has(&completions, &[&format!("qss,{name})")]);
    }
    assert_lacks(&home.ok(&["import", "--help"]), &["Set up:"]);
}
