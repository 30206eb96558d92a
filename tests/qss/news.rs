//! News and minor changes, and how a message tells them.

use crate::support::*;

const TERMS: &str = "<h1>Hire terms</h1><p>Boats are hired by the day and must be back at the slipway by dusk.</p>
    <p>A deposit is returned within 30 days of the end of the hire, unless the boat is damaged.</p>
    <p>Children under twelve wear a life jacket at all times, and so does anyone who cannot swim.</p>";
const TIPS: [&str; 7] = [
    "Rincez la coque à l'eau douce.",
    "Lovez chaque cordage dans le même sens.",
    "Consultez deux fois la table des marées.",
    "Emportez une dame de nage de rechange.",
    "Écopez bien avant de prendre le large.",
    "Portez toujours un chapeau sur l'eau.",
    "Dites à quelqu'un où vous allez.",
];

fn page(body: &str) -> String {
    format!("<html><body><main>{body}</main></body></html>")
}

fn terms_with(part: &str) -> String {
    page(&format!("{TERMS}<h2>Harbour</h2>{part}"))
}

fn cards(names: &[&str], more: &str) -> String {
    let card = |name: &&str| {
        format!(
            "<article class='card'><h3><a href='https://example.org/{}'>{name}</a></h3>{more}</article>",
            name.replace(' ', "-")
        )
    };
    names.iter().map(card).collect()
}

/// What each version after the first sends. A backtest must agree.
fn watch(keys: &str, file: &str, versions: &[String]) -> (Home, Vec<String>) {
    let home = Home::new("");
    home.subscribe("s", &format!("file = '{file}'\n{keys}"));
    let sent: Vec<String> = versions.iter().map(|version| home.poll_with(file, version)).skip(1).collect();
    let mut live = home.json(&["results", "s"]).as_array().unwrap().clone();
    live.retain(|result| result["initial"] == false);
    let backtest = home.json(&["backtest", "s"]);
    assert_eq!(live.len(), backtest.as_array().unwrap().len());
    for (live, replayed) in live.iter().zip(backtest.as_array().unwrap()) {
        assert_eq!([&live["rows"], &live["message"]], [&replayed["rows"], &replayed["message"]]);
    }
    (home, sent)
}

/// An `x` for each version that alerts.
fn alerts(keys: &str, versions: &[String]) -> String {
    marks(&watch(keys, "page.html", versions).1)
}

fn marks(sent: &[String]) -> String {
    sent.iter().map(|message| if message.is_empty() { '.' } else { 'x' }).collect()
}

fn in_turn(first: &str, second: &str) -> Vec<String> {
    [first, second].repeat(3).into_iter().map(terms_with).collect()
}

/// The last line of `text` that sets `key`.
fn suggested<'a>(text: &'a str, key: &str) -> &'a str {
    text.lines().map(str::trim).rfind(|line| line.starts_with(key)).expect(text)
}

#[test]
fn counts_raise_no_alert_are_counted_in_one_and_can_be_brought_back() {
    let front = |names: &[&str], count: u32| {
        page(&format!("<h1>Nieuws</h1>{}", cards(names, &format!("<span>{count} reacties</span>"))))
    };
    let old = ["Veerboot vaart vaker", "Bibliotheek leent gereedschap uit", "Roeiers winnen de beker"];
    let versions = [front(&old, 4), front(&old, 9), front(&[&["Vuurtoren weer wit"], &old[..]].concat(), 12)];
    let (home, sent) = watch("", "page.html", &versions);
    assert_eq!(marks(&sent), ".x");
    assert_has(&sent[1], &["── New: Vuurtoren weer wit · s", "Not shown: 3 minor changes (counts"]);
    assert_has(&home.ok(&["query", "s", "select New from ViewRoot.#.%<upd to New>"]), &["9 reacties"]);
    let status = home.ok(&["status", "s"]);
    assert_has(&status, &["muted counts", "6 changes"]);
    for keys in [suggested(&status, "report_minor"), "report_minor = true", "when = 'updated'", "select = 'main'"] {
        assert_eq!(alerts(keys, &versions), "xx", "{keys}");
    }
    assert_eq!(alerts("report_minor = ['stamps', 'path:Elsewhere']", &versions), ".x");
    home.subscribe("s", "file = 'page.html'\nreport_minor = ['cuonts']");
    assert_has(&home.fails(&["check"]), &["s.toml:2", "`counts`"]);
}

#[test]
fn a_slot_that_rotates_is_muted_after_a_warning() {
    let versions: Vec<String> = TIPS.iter().map(|tip| terms_with(&format!("<p>{tip}</p>"))).collect();
    let (home, sent) = watch("", "page.html", &versions);
    assert_eq!(marks(&sent), "xxx...");
    assert_lacks(&sent[1], &["will stop"]);
    assert_has(&sent[2], &["qss will stop alerting for this text in “Harbour”", "report_minor"]);
    assert_eq!(alerts(suggested(&home.ok(&["status", "s"]), "report_minor"), &versions), "xxxxxx");
    let edited = home.poll_with("page.html", versions[0].replace("30 days", "14 days"));
    assert_has(&edited, &["── Hire terms: 30 → 14 days · s"]);
    assert_lacks(&edited, &["Rincez"]);
    for _ in 0..3 {
        home.poll();
    }
    assert_has(&home.poll_with("page.html", terms_with("<p>Huilez les avirons à chaque printemps.</p>")), &["Huilez"]);
}

#[test]
fn a_page_that_says_nothing_else_is_never_muted() {
    let versions: Vec<String> = TIPS.iter().map(|tip| page(&format!("<h1>Conseil</h1><p>{tip}</p>"))).collect();
    assert_eq!(alerts("", &versions), "xxxxxx");
    assert_eq!(alerts("", &[page("<p>10 comments</p>"), page("<p>11 comments</p>")]), "x");
}

#[test]
fn wording_and_links_that_flip_are_muted_but_a_new_wording_is_not() {
    let mut versions = in_turn("<p>Rufen Sie das Hafenbüro an.</p>", "<p>Schreiben Sie bitte dem Hafenmeister.</p>");
    versions.push(terms_with("<p>Buchungen nimmt jetzt allein die Werft entgegen.</p>"));
    let (_, sent) = watch("", "page.html", &versions);
    assert_eq!(marks(&sent), "xx...x");
    assert_has(&sent[1], &["qss will stop"]);
    let links = "<p>Write to us.</p><p><a href='https://a.example/h'>Mastodon</a></p><p><a href='https://b.example/h'>Forum</a></p>";
    assert_eq!(alerts("", &in_turn("<p>Write to us.</p>", links)), "xx...");
}

#[test]
fn states_prices_and_figures_are_news_however_often_they_flip() {
    for (first, second) in [
        ("<p>Nyitva</p>", "<p>Zárva</p>"),
        ("<p>A híd ma a forgalom előtt nyitva van.</p>", "<p>A híd ma a forgalom előtt zárva van.</p>"),
        ("<p>Le bac circule comme à son habitude.</p>", "<p>Traversées annulées en raison du vent.</p>"),
        ("<p>A day on the water costs €40 this week.</p>", "<p>Special offer for everyone: only €32.</p>"),
        ("<p>The river stands at 1.20 metres.</p>", "<p>The river stands at 1.90 metres.</p>"),
        ("<p>Concert</p>", "<p>Concert</p><p><a href='https://example.org/buy'>Tickets</a></p>"),
    ] {
        assert_eq!(alerts("", &in_turn(first, second)), "xxxxx", "{second}");
    }
    let shop = |names: &[&str]| cards(names, "<span class='price'>$9</span>");
    assert_eq!(
        alerts("", &in_turn(&shop(&["Brass cleat", "Oak oar"]), &shop(&["Brass cleat", "Oak oar", "Deck lamp"]))),
        "xxxxx"
    );
}

#[test]
fn a_countdown_in_boxes_is_minor() {
    let boxes = |days: u32| {
        let one = |number: u32, unit: &str| format!("<div><div>{number:02}</div><div>{unit}</div></div>");
        terms_with(&[one(days, "Tage"), one(days + 3, "Stunden"), one(days * 7, "Minuten")].concat())
    };
    assert_eq!(alerts("", &[boxes(5), boxes(4), boxes(3)]), "..");
}

#[test]
fn a_value_that_shares_nothing_with_its_last_is_judged_all_the_same() {
    for (old, new) in [
        ("<p>23h</p>", "<p>2d</p>"),
        ("<p>1 Kommentar</p>", "<p>27 Kommentare</p>"),
        ("<p>Stand: 28. Februar 2026</p>", "<p>Stand: Sonntag, 1. März 2026, 9:15 Uhr</p>"),
        ("<p>Offer ends in</p><p>03:10:59</p>", "<p>Offer ends in</p><p>02:10:41</p>"),
    ] {
        assert_eq!(alerts("", &[terms_with(old), terms_with(new)]), ".", "{new}");
    }
}

#[test]
fn the_oldest_line_of_a_ticker_rolls_off() {
    let stories = ["Anchor", "Buoy", "Cleat", "Davit", "Ensign", "Fender", "Galley", "Helm", "Inlet", "Jetty", "Keel"];
    let ticker = |first: usize| {
        let line =
            |at: usize| cards(&[&format!("{} in the news", stories[at])], &format!("<span>{}:30</span>", 22 - at));
        page(&format!("<h1>Ticker</h1>{}", (first..first + 10).map(line).collect::<String>()))
    };
    let (_, sent) = watch("", "page.html", &[ticker(1), ticker(0)]);
    assert_has(&sent[0], &["── New: Anchor in the news · s", "roll off the end"]);
}

#[test]
fn teasers_that_move_on_a_front_page_are_minor_but_a_case_that_closes_is_news() {
    let names = ["Puerto", "Cultura", "Deportes", "Opinión"];
    let front = |headings: [&str; 4], home_of_story: usize| {
        let section = |(index, heading): (usize, &&str)| {
            let own = [format!("Primera noticia de {}", names[index]), format!("Segunda noticia de {}", names[index])];
            let mut stories: Vec<&str> = own.iter().map(String::as_str).collect();
            if index == home_of_story {
                stories.push("El faro cumple un siglo");
            }
            format!("<section><h2>{heading}</h2>{}</section>", cards(&stories, "<p>Por la redacción</p>"))
        };
        page(&headings.iter().enumerate().map(section).collect::<String>())
    };
    assert_eq!(alerts("", &[front(names, 0), front(names, 1)]), ".");
    let states = ["Casos abiertos", "Casos cerrados", "Deportes", "Opinión"];
    assert_eq!(alerts("", &[front(states, 0), front(states, 1)]), "x");
}

#[test]
fn a_feed_tells_of_its_new_entry_and_of_one_that_is_withdrawn() {
    let feed = |titles: &[&str], hour: u32| {
        let entry = |title: &&str| {
            format!(
                "<item><title>{title}</title><guid>{title}</guid><pubDate>05 Mar 2026 0{hour}:00:00 +0000</pubDate></item>"
            )
        };
        format!(
            "<rss version='2.0'><channel><title>Harbour</title>{}</channel></rss>",
            titles.iter().map(entry).collect::<String>()
        )
    };
    let versions = [
        feed(&["Pier", "Ferry", "Buoy"], 1),
        feed(&["Pier", "Ferry", "Buoy"], 2),
        feed(&["Light", "Pier", "Ferry"], 2),
        feed(&["Light", "Pier"], 2),
    ];
    let (_, sent) = watch("", "feed.xml", &versions);
    assert_eq!(marks(&sent), ".xx");
    assert_lacks(&sent[1], &["Buoy"]);
    assert_has(&sent[2], &["Gone: Ferry"]);
}

#[test]
fn a_digest_judges_each_poll_as_an_alert_would() {
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'\nreport = 'manual'");
    for tip in TIPS {
        home.poll_with("page.html", terms_with(&format!("<p>{tip}</p>")));
    }
    let digest = home.ok(&["report", "s", "--now", &home.tomorrow()]);
    assert_has(&digest, &["Emportez", "will stop", "Not shown: "]);
    assert_lacks(&digest, &["chapeau"]);
}

fn ferries(states: [&str; 4]) -> String {
    let rows = ["North quay", "South quay", "St. Anne", "Island"].iter().zip(states);
    let rows: String = rows.map(|(route, state)| format!("<tr><td>{route}</td><td>{state}</td></tr>")).collect();
    page(&format!("<h1>Ferry</h1><table><tr><th>Route</th><th>Status</th></tr>{rows}</table>"))
}

#[test]
fn status_counts_by_object_and_its_rule_names_only_that_part() {
    let mut states = ["Running"; 4];
    let mut versions = Vec::new();
    for poll in 0..9 {
        states[poll % 4] = if states[poll % 4] == "Running" { "Cancelled" } else { "Running" };
        versions.push(ferries(states));
    }
    assert_lacks(&watch("", "page.html", &versions).0.ok(&["status", "s"]), &["ignore"]);

    let one_row =
        ["Late", "Running"].repeat(3).into_iter().map(|state| ferries(["Running", "Running", state, "Running"]));
    let mut versions: Vec<String> = one_row.collect();
    let status = watch("", "page.html", &versions).0.ok(&["status", "s"]);
    versions.push(ferries(["Late", "Running", "Running", "Running"]));
    assert_eq!(alerts(suggested(&status, "ignore"), &versions), ".....x");
}

#[test]
fn a_rule_for_a_text_holds_for_the_next_days_text() {
    let tip =
        |text: &str| terms_with(&format!("<p>Moorings are let by the year.</p><p>Advice for sailors, {text}</p>"));
    let advice = [
        "rinse all ropes in fresh water",
        "coil all ropes with the sun",
        "stow all ropes somewhere dry",
        "check all ropes for any wear",
        "mark all ropes with tape",
    ];
    let mut versions: Vec<String> = advice.into_iter().map(tip).collect();
    let status = watch("report_minor = true", "page.html", &versions).0.ok(&["status", "s"]);
    versions.push(tip("whatever comes to mind tomorrow"));
    versions.push(tip("anything").replace("by the year", "by the month"));
    assert_eq!(alerts(suggested(&status, "ignore"), &versions), ".....x");
}

#[test]
fn patterns_apply_to_numbers() {
    let versions = [json!({ "name": "a", "n": 1.5 }), json!({ "name": "a", "n": -20 }), json!({ "name": "b", "n": 3 })];
    assert_eq!(marks(&watch(r"ignore = ['pattern:\d+']", "a.json", &versions.map(|json| json.to_string())).1), ".x");
}

#[test]
fn only_keeps_lines_or_matches() {
    let notes = |version: &str, date: &str, other: &str| {
        terms_with(&format!("<p>Version {version} came out in {date}.</p><p>{other}</p>"))
    };
    let versions = [
        notes("1.2", "May", "Hello"),
        notes("1.2", "May", "Bye"),
        notes("1.2", "June", "Bye"),
        notes("1.3", "June", "Bye"),
    ];
    assert_eq!(alerts("only = 'version'", &versions), ".xx");
    assert_eq!(alerts("only = 'line:^(Hello|Bye)'", &versions), "x..");
    let (_, sent) = watch(r"only = ['pattern:Version (\d+\.\d+)']", "page.html", &versions);
    assert_eq!(marks(&sent), "..x");
    assert_has(&sent[2], &["1.2 → 1.3"]);
    let (home, sent) = watch("only = 'june'", "page.html", &versions[..2]);
    assert_eq!(marks(&sent), ".");
    assert_has(&home.ok(&["status", "s"]), &["nothing matches `only`"]);
    assert_has(&home.poll_with("page.html", &versions[2]), &["came out in June"]);
    let tables = [ferries(["Running"; 4]), ferries(["Late", "Running", "Running", "Running"]), ferries(["Late"; 4])];
    assert_eq!(alerts("only = 'Island'", &tables), ".x");
}

#[test]
fn mentions_fires_for_whole_words_in_what_is_new() {
    let jobs = |names: &[&str], note: &str| {
        page(&format!("<h1>Jobs</h1><p>{note}</p>{}", cards(names, "<span>Full time</span>")))
    };
    let all = ["Rust tester", "Baker", "Trust officer", "Senior RUST developer", "Rustエンジニア", "Grade 7 clerk"];
    let note = "We are hiring in all of our offices this year.";
    let mut versions: Vec<String> = (2..=all.len()).map(|count| jobs(&all[..count], note)).collect();
    versions.push(jobs(&all, "We are hiring Rust people in all of our offices this year."));
    versions.push(jobs(&all[1..], "We are hiring Rust people in all of our offices this year."));
    let (_, sent) = watch(r"when = { mentions = ['rust', 'pattern:Grade \d'] }", "page.html", &versions);
    assert_eq!(marks(&sent), ".xxxx.");
    assert_has(&sent[1], &["── New: Senior RUST developer · s", "https://example.org/Senior-RUST-developer"]);
    assert_eq!(alerts("when = { mentions = 'rust', record = 'item', field = 'title' }", &versions), ".xx...");
}

#[test]
fn mentions_sees_what_came_and_went_within_a_digest() {
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'\nreport = 'manual'\nwhen = { mentions = 'permit' }");
    for part in ["", "<p>A permit is needed for the weir.</p>", "<h2>Marina</h2><p>Permit granted.</p>", ""] {
        home.poll_with("page.html", terms_with(&format!("<p>Moorings are let by the year.</p>{part}")));
    }
    let digest = home.ok(&["report", "s", "--now", &home.tomorrow()]);
    assert_has(&digest, &["needed for the weir", "Permit granted", "and 1 more"]);
}

#[test]
fn a_message_leads_with_what_is_new_and_shows_no_plumbing() {
    let flat = |name: &str, price: u32| {
        format!(
            "<article class='flat'><h3><a href='https://example.org/{price}'>{name}</a></h3><p>Near the {name} stop</p><span>€{price}</span><a href='https://example.org/map/{price}'>Map</a></article>"
        )
    };
    let flats = |list: [(&str, u32); 3]| {
        page(&format!("<h1>Flats</h1>{}", list.map(|(name, price)| flat(name, price)).concat()))
    };
    let versions = [
        flats([("Attic studio", 410), ("Two rooms", 640), ("Loft", 900)]),
        flats([("Two rooms", 640), ("Loft", 900), ("Garden flat with shed", 790)]),
    ];
    let message = &watch("", "page.html", &versions).1[0];
    assert_has(message, &["── New: Garden flat with shed, €790, and 1 more · s", "https://example.org/790"]);
    assert_lacks(message, &["null", "other_link", "ViewRoot", "text:", "item:", "currency"]);
    assert!(message.find("+ Garden").unwrap() < message.find("- Attic").unwrap(), "{message}");
}

#[test]
fn a_record_never_seen_comes_before_one_that_is_back() {
    let notices = |names: &[&str]| page(&format!("<h1>Notices</h1>{}", cards(names, "<p>From the harbour office</p>")));
    let all = ["Pier repainted", "Lighthouse reopens", "Ferry times change", "New buoys laid", "Regatta in June"];
    let (home, sent) =
        watch("", "page.html", &[notices(&[&all[..1], &all[2..]].concat()), notices(&all[2..]), notices(&all)]);
    assert_has(&sent[1], &["── New: Lighthouse reopens, and 1 more", "+ back again: Pier repainted"]);
    assert_eq!(home.json(&["backtest", "s"])[1]["rows"][0]["returned"], true);
}

#[test]
fn a_rewrite_is_summed_up_by_section() {
    let terms = |party: &str| {
        let clause = |topic: &str, number: u32| {
            format!("<p>Under rule {number} on {topic}, {party} must keep a written record of every hire.</p>")
        };
        let section =
            |topic: &str| format!("<h2>{topic}</h2>{}", (1..8).map(|number| clause(topic, number)).collect::<String>());
        page(&format!("<h1>Terms</h1>{}", ["Fees", "Damage", "Privacy", "Disputes"].map(section).concat()))
    };
    let (home, sent) = watch("", "page.html", &[terms("the owner"), terms("the hirer")]);
    assert_has(
        &sent[0],
        &["── Rewritten: Fees and 3 more sections (28 changes)", "Disputes: 7 changed", "and 18 more"],
    );
    assert_has(&home.ok(&["results", "s"]), &["rule 7 on Disputes"]);
}

#[test]
fn a_template_from_the_first_release_still_has_its_variables() {
    let home = Home::new("");
    let body = "{% for entry in parts[0].groups[0].entries %}{{ entry.text }}{% for name, value in entry.fields %} {{ name }}={{ value }}{% endfor %}{% endfor %}";
    home.write("templates/body.txt", body);
    home.write("templates/subject.txt", "{{ title }}: {{ count }}");
    home.subscribe("s", "file = 'a.json'");
    home.poll_with("a.json", r#"{"p": [{"name": "Jug", "text": "Blue"}]}"#);
    let sent = home.poll_with("a.json", r#"{"p": [{"name": "Jug", "text": "Blue"}, {"name": "Mug", "text": "Red"}]}"#);
    assert_has(&sent, &["── s: 1", "Mug text=Red"]);
    assert_eq!(column(&home.json(&["backtest", "s"]), "subject"), json!(["s: 1"]));
}
