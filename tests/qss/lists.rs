//! With only a URL: the things on a page are found whatever their markup, and each is known by its name.

use crate::support::*;

const STATES: [&str; 5] = ["Open", "Paused", "Approved", "Refused", "Withdrawn"];
const WORDS: [&str; 16] = [
    "almond", "bracken", "cobalt", "drizzle", "ember", "fennel", "gravel", "heron", "indigo", "juniper", "kestrel",
    "lichen", "marrow", "nutmeg", "osprey", "pewter",
];

/// A name, the list's start, one record, the list's end, and the fewest records that still make it a list.
type Markup = (&'static str, &'static str, &'static str, &'static str, usize);

const MARKUPS: [Markup; 18] = [
    ("cards", "<div>", "<div class='card'><h3><a href='/{id}'>{name}</a></h3><span>{state}</span></div>", "</div>", 1),
    (
        "rich cards",
        "",
        "<div class='row'><a href='/{id}'><h3>{name}</h3><div><h4>Status</h4><div>{state}</div></div>\
         <div><h4>Number</h4><div>N-{id}</div></div></a></div>",
        "",
        1,
    ),
    (
        "teasers",
        "<ul>",
        "<li><article><a href='/{id}'><time>10:15</time><header><h1>{name}</h1></header><footer>{state}</footer></a>\
         </article></li>",
        "</ul>",
        1,
    ),
    (
        "buttons",
        "<section>",
        "<div class='tile'><img src='x'><div class='tile-title'>{name}</div><p>Status: {state}</p>\
         <a href='/{id}'>See details</a></div>",
        "</section>",
        1,
    ),
    ("link list", "<ul>", "<li><a href='/{id}'>{name}</a></li>", "</ul>", 1),
    ("link paragraphs", "", "<p><a href='/{id}'>{name}</a></p>", "", 1),
    ("links with notes", "<ol>", "<li><a href='/{id}'>{name}</a> – {state}</li>", "</ol>", 1),
    ("lines", "<div>", "<a href='/{id}'>{name}</a> ({state})<br>", "</div>", 1),
    ("credits", "<ul>", "<li>* <a href='/{id}'>{name}</a> by the council<br>{state}</li>", "</ul>", 2),
    ("scripts", "<ul>", "<li><a href='javascript:show({id})'>{name}</a><div>{state}</div></li>", "</ul>", 1),
    ("flat grid", "<div>", "<div>9:30</div><div>{name}</div><div>{state}</div>", "</div>", 2),
    ("headings", "", "<h2><a href='/{id}'>{name}</a></h2><p>{state}</p><p>Filed in the spring.</p>", "", 2),
    ("terms", "<dl>", "<dt><a href='/{id}'>{name}</a></dt><dd>{state}</dd>", "</dl>", 1),
    ("no links", "<div>", "<div class='c'><h3>{name}</h3><span class='s'>{state}</span></div>", "</div>", 2),
    (
        "table",
        "<table><tr><th>Ward<th>Site<th>Status",
        "<tr><td>North<td><a href='/{id}'>{name}</a><td>{state}",
        "</table>",
        1,
    ),
    ("plain table", "<table><tr><th>Site<th>Status", "<tr><td>{name}<td>{state}", "</table>", 1),
    ("layout table", "<table>", "<tr><td><a href='/{id}'>{name}</a><br><small>{state}</small>", "</table>", 1),
    ("several rows", "<table>", "<tr><td height='4'><tr><td>9:30 N-{id}<tr><td>{name}<tr><td>{state}", "</table>", 2),
];

#[derive(Clone)]
struct Thing {
    id: usize,
    name: String,
    state: &'static str,
}

fn page(body: &str) -> String {
    format!(
        "<html lang='en'><title>Register</title><nav><a href='/'>Home</a> <a href='/about'>About</a></nav>\
         <main><h1>Register</h1>{body}</main><footer><a href='/privacy'>Privacy</a> © 2026</footer></html>"
    )
}

fn list((_, start, record, end, _): Markup, things: &[Thing]) -> String {
    let fill = |thing: &Thing| {
        record.replace("{id}", &thing.id.to_string()).replace("{name}", &thing.name).replace("{state}", thing.state)
    };
    page(&format!("{start}{}{end}", things.iter().map(fill).collect::<Vec<_>>().join("\n")))
}

fn new_thing(id: usize, random: &mut fastrand::Rng) -> Thing {
    let mut word = || WORDS[random.usize(..WORDS.len())];
    let name = format!("The {} {} of {} {} {}", word(), word(), word(), WORDS[id % 16], WORDS[id / 16 % 16]);
    Thing { id, name, state: STATES[random.usize(..STATES.len())] }
}

/// Changes the list at random, and gives the rows that should be reported.
fn plant(markup: Markup, things: &mut Vec<Thing>, next_id: &mut usize, random: &mut fastrand::Rng) -> Vec<String> {
    let mut rows = Vec::new();
    let before = things.clone();
    for _ in 0..random.usize(..3) {
        if things.len() > markup.4 {
            rows.push(format!("removed {}", things.remove(random.usize(..things.len())).name));
        }
    }
    let one = random.usize(..things.len());
    let other = random.usize(..things.len());
    match random.usize(..4) {
        0 => things[one].state = STATES[random.usize(..STATES.len())],
        1 => {
            let state = things[one].state;
            things[one].state = std::mem::replace(&mut things[other].state, state);
        }
        2 => random.shuffle(things),
        _ => {}
    }
    for thing in things.iter().filter(|_| markup.2.contains("{state}")) {
        if before.iter().any(|was| was.id == thing.id && was.state != thing.state) {
            rows.push(format!("updated {}", thing.name));
        }
    }
    for _ in 0..random.usize(..3) {
        *next_id += 1;
        let thing = new_thing(*next_id, random);
        rows.push(format!("added {}", thing.name));
        things.insert(random.usize(..=things.len()), thing);
    }
    rows.sort();
    rows
}

fn told(rows: &Json) -> Vec<String> {
    let told = |row: &Json| {
        let record =
            if row["change"] == "updated" { row["within"].as_array().unwrap().last() } else { row.get("name") };
        format!("{} {}", row["change"].as_str().unwrap(), record.and_then(Json::as_str).unwrap_or("nothing"))
    };
    let mut rows: Vec<String> = rows.as_array().unwrap().iter().map(told).collect();
    rows.sort();
    rows
}

#[test]
fn planted_changes_give_exactly_their_rows_in_every_markup() {
    let mut faults = Vec::new();
    for (seed, markup) in MARKUPS.into_iter().enumerate() {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let home = Home::new("");
        home.subscribe("s", "file = 'page.html'");
        let mut next_id = 103;
        let mut things: Vec<Thing> = (100..=next_id).map(|id| new_thing(id, &mut random)).collect();
        home.write("past/2026-01-01T000000Z.html", list(markup, &things));
        let mut expected = Vec::new();
        for minute in 10..60 {
            let rows = plant(markup, &mut things, &mut next_id, &mut random);
            expected.push((format!("2026-01-01T00:{minute}:00Z"), rows));
            home.write(&format!("past/2026-01-01T00{minute}00Z.html"), list(markup, &things));
        }
        home.ok(&["import", "snapshots", "s", "past"]);
        let sent = home.json(&["backtest", "s"]);
        for (at, rows) in expected {
            let alert = sent.as_array().unwrap().iter().find(|alert| alert["at"] == at);
            if alert.map(|alert| told(&alert["rows"])).unwrap_or_default() != rows {
                faults.push(format!("{} at {at}: wanted {rows:?}, got {}", markup.0, json!(alert)));
                break;
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

fn read(body: &str) -> Json {
    let home = Home::new("");
    home.write("page.html", page(body));
    home.json(&["preview", "./page.html"])["section"].take()
}

#[test]
fn a_label_names_its_value_and_a_button_names_nothing() {
    let thing = |id, name: &str, state| Thing { id, name: name.to_owned(), state };
    let things = [thing(1, "Mill roof", "Open"), thing(2, "Quay wall", "Open")];
    for markup in [MARKUPS[1], MARKUPS[3]] {
        let home = Home::new("");
        home.write("page.html", list(markup, &things));
        let items = &home.json(&["preview", "./page.html"])["section"]["item"];
        assert_eq!(column(items, "title"), json!(["Mill roof", "Quay wall"]));
        assert_eq!(column(items, "Status"), json!(["Open", "Open"]));
        assert_eq!(column(items, "link"), json!(["/1", "/2"]));
    }
}

#[test]
fn a_filter_still_finds_a_label_with_its_value_as_text() {
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'");
    let things = [1, 2].map(|id| Thing { id, name: format!("Plot {id}"), state: STATES[id] });
    home.poll_with("page.html", list(MARKUPS[3], &things));
    let query = "select I.title from #.item I where I.text = \"Status: Approved\"";
    assert_eq!(home.json(&["query", "s", query]), json!([{ "title": "Plot 2" }]));
}

#[test]
fn sections_paragraphs_and_menus_are_not_records() {
    let clause = |n| {
        format!(
            "<section class='clause'><h2><a href='/terms#c{n}'>Clause {n}</a></h2><p>You agree to rule {n}, as the \
             <a href='/rule/{n}'>rules</a> set it out.</p><p>We may change it with notice.</p></section>"
        )
    };
    let menu = "<ul><li><a href='/a'>Boats</a><li><a href='/b'>Nets</a><li><a href='/c'>Rope</a></ul>";
    let tree = read(&format!("{}{menu}", (1..5).map(clause).collect::<String>()));
    assert_eq!(column(&tree["section"], "heading"), json!(["Clause 1", "Clause 2", "Clause 3", "Clause 4"]));
    assert_lacks(&tree.to_string(), &["\"title\""]);
}

#[test]
fn cards_are_found_in_the_rows_of_a_grid_and_in_boxes_of_their_own() {
    let card = |n: usize| format!("<div class='c'><h3><a href='/{n}'>{}</a></h3><p>Seen at dawn</p></div>", WORDS[n]);
    let grid = format!("<div class='r'>{}{}</div><div class='r'>{}</div>", card(0), card(1), card(2));
    let boxes =
        format!("<div class='a'><p>Top</p>{}</div><div class='b'><div>{}</div>{}</div>", card(0), card(1), card(2));
    for body in [grid, boxes] {
        assert_eq!(column(&read(&body)["item"], "title"), json!(WORDS[..3]));
    }
}

#[test]
fn records_under_a_new_heading_are_each_a_row() {
    let day = |heading: &str, ids: &[usize]| {
        let story = |id: &usize| {
            format!("<article><h3><a href='/{id}'>News of {}</a></h3><time>9:00</time></article>", WORDS[*id])
        };
        format!("<section><h2>{heading}</h2>{}</section>", ids.iter().map(story).collect::<String>())
    };
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'");
    home.poll_with("page.html", page(&day("Monday", &[0, 1])));
    home.poll_with("page.html", page(&(day("Tuesday", &[2, 3]) + &day("Monday", &[0, 1]))));
    assert_eq!(told(&home.json(&["backtest", "s"])[0]["rows"]), ["added News of cobalt", "added News of drizzle"]);
}

#[test]
fn a_row_or_a_json_record_is_named_by_the_field_that_tells_it_apart() {
    let json = |state| {
        json!([
            { "team": "Harbour and river works", "task": "Dredge", "state": state },
            { "team": "Harbour and river works", "task": "Paint", "state": "due" },
        ])
    };
    let home = Home::new("");
    home.subscribe("s", "file = 'a.json'");
    home.poll_with("a.json", json("due").to_string());
    home.poll_with("a.json", json("done").to_string());
    assert_eq!(told(&home.json(&["backtest", "s"])[0]["rows"]), ["updated Dredge"]);
}

#[test]
fn links_that_only_pass_between_content_and_furniture_are_no_change() {
    let links = "<ul><li><a href='/a'>Ferry timetable changes in the spring</a><li><a href='/b'>Library opens a shelf of tools</a></ul>";
    let text = format!("<p>{}</p>", "The harbour is open to all. ".repeat(8));
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'");
    home.poll_with("page.html", page(&format!("{text}{links}")));
    assert_has(&home.ok(&["query", "s", "select #.item.title"]), &["Ferry"]);
    assert_eq!(home.poll_with("page.html", page(&text).replace("</nav>", &format!("{links}</nav>"))), "");
    assert_eq!(home.poll_with("page.html", page(&format!("{text}{links}"))), "");
}

#[test]
fn a_new_link_in_the_run_of_the_text_is_reported() {
    let text = format!("<p>{}</p>", "Reports of faults are welcome, and we answer each. ".repeat(4)).repeat(6);
    let thanks = |count: usize| {
        WORDS[..count].iter().map(|name| format!("<li><a href='/{name}'>{name}</a>")).collect::<String>()
    };
    let home = Home::new("");
    home.subscribe("s", "file = 'page.html'");
    home.poll_with("page.html", format!("<html><div>{text}<ul>{}</ul></div>", thanks(15)));
    assert_has(&home.poll_with("page.html", format!("<html><div>{text}<ul>{}</ul></div>", thanks(16))), &["pewter"]);
}

#[test]
fn what_looks_like_order_or_a_control_is_reported() {
    let roads = |open, closed| {
        format!("<h2>Open</h2><ul><li>Mill Lane<li>High Street{open}</ul><h2>Closed</h2><ul><li>Quay Side{closed}</ul>")
    };
    let slots = |time| format!("<h2>Free</h2><a href='/a'>09:00</a> <button>{time}</button>");
    let days = |time| format!("<table><tr><th>Day<th>Slot<tr><td>Mon<td>09:00<tr><td>Tue<td>{time}</table>");
    let icon = |state| format!("<table><tr><th>Part<th>Now<tr><td>API<td><i title='{state}'></i></table>");
    let marked = |icon| format!("<ul><li>API{icon}<li>Mail{icon}</ul>");
    let in_cell = |state| format!("<table><tr><th>Part<th>Now<tr><td>API<td>Europe<i title='{state}'></i></table>");
    let gauge = |level| format!("<p>Reservoir <meter max='100' value='{level}'></meter></p>");
    for (old, new, expected) in [
        (roads("<li>Ford Road", ""), roads("", "<li>Ford Road"), "Ford Road"),
        (slots("10:30"), slots("14:00"), "14:00"),
        (days("10:30"), days("14:00"), "10:30 → 14:00"),
        (icon("Up"), icon("Down"), "Up → Down"),
        (gauge(80), gauge(35), "Reservoir 35"),
        (marked("<svg aria-label='Up'/>"), marked("<svg aria-label='Down'/>"), "API Down"),
        (
            marked("<svg role='img'><title>Up</title></svg>"),
            marked("<svg role='img'><title>Down</title></svg>"),
            "API Down",
        ),
        (marked("<span class='dot' title='Up'></span>"), marked("<span class='dot' title='Down'></span>"), "API Down"),
        (marked("<img width='16' alt='Up'>"), marked("<img width='16' alt='Down'>"), "API Down"),
        (in_cell("Up"), in_cell("Down"), "Europe Down"),
    ] {
        let text = "<p>This page is checked on every working day by our staff.</p>";
        let home = Home::new("");
        home.subscribe("s", "file = 'page.html'");
        home.poll_with("page.html", page(&format!("{text}{old}")));
        assert_has(&home.poll_with("page.html", page(&format!("{text}{new}"))), &[expected]);
    }
}

#[test]
fn a_row_of_icons_is_a_picture_and_not_words() {
    let days: String = (1..=9).map(|day| format!("<span title='{day} May'></span> ")).collect();
    let tree = read(&format!("<p>Mail <i title='Working'></i></p><p>Uptime {days}</p>"));
    assert_eq!(tree["paragraph"], json!(["Mail Working", "Uptime"]));
}

#[test]
fn a_cell_whose_state_is_a_sprite_has_its_address() {
    let row = |name: &str, icon: &str| format!("<tr><td>{name}<td><svg><use xlink:href='/icons.svg#{icon}'/></svg>");
    let tree =
        read(&format!("<body><table><tr><th>Service<th>State{}{}</table>", row("Mail", "up"), row("Chat", "down")));
    assert_has(&tree.to_string(), &["icons.svg#up", "icons.svg#down"]);
}

#[test]
fn a_bulletin_at_the_edge_of_a_page_is_reported_and_an_advertisement_is_not() {
    let text = format!("<p>{}</p>", "The harbour is open to all. ".repeat(8));
    let bar = "<div class='announcement-bar'>{}</div>";
    let hours = "<aside class='sidebar'><h3>Öffnungszeiten</h3><p>{}</p></aside>";
    let widget = "<aside class='widget'><p>{}</p></aside>";
    for (edge, old, new, is_news) in [
        (bar, "Bins are emptied on Monday", "Bins are emptied on Friday", true),
        (hours, "Mo bis Fr 9 bis 17 Uhr", "Mo bis Fr 9 bis 12 Uhr", true),
        (widget, "Welcome to the baths", "The pool is closed today", true),
        (widget, "Welcome to the baths", "Welcome to our baths", false),
        (bar, "Free shipping this week", "Save 20% this week", false),
    ] {
        let version = |words| page(&text).replace("<nav>", &(edge.replace("{}", words) + "<nav>"));
        let home = Home::new("");
        home.subscribe("s", "file = 'page.html'");
        home.poll_with("page.html", version(old));
        assert_eq!(!home.poll_with("page.html", version(new)).is_empty(), is_news, "{new}");
    }
}

#[test]
fn noscript_is_read_only_when_there_is_nothing_else() {
    let home = Home::new("");
    let fallback = "<noscript><h1>Moorings</h1><p>Two are free on the north side.</p></noscript>";
    home.write("page.html", format!("<html><body><div id='app'></div>{fallback}"));
    assert_has(&home.ok(&["preview", "./page.html"]), &["Two are free"]);
    home.write("page.html", page(&format!("<p>{}</p>{fallback}", "The harbour is open to all. ".repeat(8))));
    assert_lacks(&home.ok(&["preview", "./page.html"]), &["Two are free"]);
    home.write("page.html", "<html><body><noscript>This app needs JavaScript to run.</noscript>");
    assert_has(&home.fails(&["preview", "./page.html"]), &["no text"]);
}
