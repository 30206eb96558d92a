//! Importing the watches of other tools.

mod cases;
mod changedetection;
mod means;
mod urlwatch;

use crate::support::*;

#[test]
fn a_jobs_file_is_imported_once_with_a_list_of_what_was_lost() {
    let (site, home) = (Site::new(), Home::new(""));
    site.page("/", "<html><div id='main'><p>Kept</p><p>Visits: 7</p></div><p>Outside</p>");
    let job = format!(
        "name: My page\nurl: {}/\nheaders:\n  X-Key: a\nfilter:\n  - css: '#main'\n  - html2text\n  - grepi: Visits\n  - shellpipe: rev\n",
        site.url
    );
    home.write("jobs.yaml", job + "---\nname: Date\ncommand: echo hello\n");
    assert_has(&home.ok(&["import", "urlwatch", "jobs.yaml", "--dry-run"]), &["2 to create", "shellpipe"]);
    assert!(!home.path("subscriptions").exists());
    home.ok(&["import", "urlwatch", "jobs.yaml"]);
    assert_eq!(home.json(&["preview", "my-page"]), json!({ "paragraph": "Kept" }));
    assert_eq!(site.requests("/")[0].header("x-key"), "a");
    let edited = home.read("subscriptions/date.toml") + "paused = true\n";
    home.subscribe("date", &edited);
    assert_has(&home.ok(&["import", "urlwatch", "jobs.yaml"]), &["0 created, 2 there already"]);
    assert_eq!(home.read("subscriptions/date.toml"), edited);
}

#[test]
fn lists_and_opml_are_imported() {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write_row_matrix(0, 0, [["Name", "URL"], ["News", "https://example.org/a"]]).unwrap();
    for (kind, name, content) in [
        ("urls", "a.txt", b"# mine\rhttps://example.org/a\r\n".to_vec()),
        ("urls", "a.csv", b"Name;URL\nNews;https://example.org/a\n".to_vec()),
        ("urls", "a.xlsx", book.save_to_buffer().unwrap()),
        ("opml", "a.opml", b"<opml><body><outline text='Tech'><outline text='News' xmlUrl='https://example.org/a'/></outline></body></opml>".to_vec()),
    ] {
        let home = Home::new("");
        home.write(name, content);
        home.ok(&["import", kind, name]);
        assert_eq!(column(&home.json(&["status"]), "source"), json!(["https://example.org/a"]), "{name}");
    }
}

#[test]
#[ignore = "needs the Python packages urlwatch, webchanges and changedetection.io"]
fn the_files_that_the_tools_write_are_imported() {
    let (site, stage) = (Site::new(), cases::Stage::new(Vec::new()));
    site.page("/", "<html><div id='main'>Kept</div><p>Outside</p>");
    let url = format!("{}/", site.url);
    let (job, port) = (format!("url={url},name=Mine"), free_port().to_string());
    let options = json!({ "title": "Mine", "include_filters": ["#main"], "time_between_check": { "minutes": 5 }, "time_between_check_use_default": false }).to_string();
    for (tool, path, words) in [
        ("urlwatch", "jobs.yaml", vec!["--urls", "jobs.yaml", "--config", "c.yaml", "--cache", "c.db", "--add", &job]),
        (
            "webchanges",
            "jobs.yaml",
            vec!["--jobs", "./jobs.yaml", "--config", "./c.yaml", "--database", "./c.db", "--add", &job],
        ),
        (
            "changedetection.io",
            "data",
            vec!["-C", "-d", "data", "-h", "127.0.0.1", "-p", &port, "-b", "-u", &url, "-u0", &options],
        ),
    ] {
        let home = Home::new("");
        home.write("jobs.yaml", format!("url: {url}other\n"));
        home.write("c.yaml", "version_check: { enabled: false }");
        let output = stage.peer(&home, tool).args(words).output().unwrap();
        assert!(output.status.success(), "{tool}: {}", String::from_utf8_lossy(&output.stderr));
        home.ok(&["import", tool, path]);
        home.ok(&["check"]);
        assert_has(&home.ok(&["preview", "mine"]), &["Kept"]);
        if path == "data" {
            assert_has(&home.read("subscriptions/mine.toml"), &["every 5 minutes", "#main"]);
        }
    }
}
