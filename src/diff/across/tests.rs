//! Random pages, read in random ways. Whatever the two readers, only what the page changed is found.

use fastrand::Rng;

use super::{match_readings, rewind, rewind_data};
use crate::diff::{Algorithm, diff};
use crate::oem::{Builder, Flags, Kind, NodeId, Tree, Value};
use crate::wrapper::set_key;

const SEEDS: u64 = 1500;
const COMMON: [&str; 12] = ["the", "of", "and", "to", "we", "may", "your", "is", "not", "any", "for", "with"];
const STATES: [&str; 3] = ["Open", "Closed", "On hold"];

#[derive(Clone)]
struct Card {
    name: String,
    link: String,
    price: i64,
    state: &'static str,
    about: String,
}

#[derive(Clone)]
struct Page {
    /// Each clause is a heading, and sentences.
    clauses: Vec<(String, Vec<String>)>,
    cards: Vec<Card>,
    aside: Vec<String>,
    /// Whether a card's state stands before its name.
    state_leads: bool,
}

fn word(rng: &mut Rng) -> String {
    (0..rng.usize(5..9)).map(|_| rng.lowercase()).collect()
}

fn sentence(rng: &mut Rng) -> String {
    let mut words = vec![word(rng)];
    for _ in 0..rng.usize(3..12) {
        words.push(if rng.bool() { word(rng) } else { COMMON[rng.usize(..COMMON.len())].to_owned() });
    }
    words.push(word(rng));
    words.join(" ") + "."
}

fn card(rng: &mut Rng) -> Card {
    Card {
        name: format!("Garden {}", word(rng)),
        link: format!("https://shop.example/{}", word(rng)),
        price: [12, 18, 40, 1299, rng.i64(50..999)][rng.usize(..5)],
        state: STATES[rng.usize(..STATES.len())],
        about: sentence(rng),
    }
}

fn page(rng: &mut Rng) -> Page {
    let clause = |rng: &mut Rng| (word(rng), (0..rng.usize(2..6)).map(|_| sentence(rng)).collect());
    Page {
        clauses: (0..rng.usize(1..4)).map(|_| clause(rng)).collect(),
        cards: (0..rng.usize(5..10)).map(|_| card(rng)).collect(),
        aside: vec!["Home".to_owned(), "Contact".to_owned(), sentence(rng)],
        state_leads: rng.bool(),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cards {
    Lines,
    Sections,
    /// Records whose fields are `text`, as they stand.
    Plain,
    /// Records with named and inferred fields.
    Rich,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Button {
    Kept,
    Dropped,
    Furniture,
}

#[derive(Clone, Copy, Debug)]
struct Reader {
    cards: Cards,
    button: Button,
    sentences_in_a_block: usize,
    has_sections: bool,
    aside_is_content: bool,
    is_keyed: bool,
}

fn reader(rng: &mut Rng) -> Reader {
    Reader {
        cards: [Cards::Lines, Cards::Sections, Cards::Plain, Cards::Rich][rng.usize(..4)],
        button: [Button::Kept, Button::Dropped, Button::Furniture][rng.usize(..3)],
        sentences_in_a_block: rng.usize(1..4),
        has_sections: rng.bool(),
        aside_is_content: rng.bool(),
        is_keyed: rng.bool(),
    }
}

fn written(price: i64) -> String {
    if price < 1000 { format!("${price}.00") } else { format!("${},{:03}.00", price / 1000, price % 1000) }
}

impl Reader {
    fn has_records(self) -> bool {
        matches!(self.cards, Cards::Plain | Cards::Rich)
    }

    fn read(self, page: &Page) -> Tree {
        let mut out = Builder::new(Kind::Prose);
        let add_aside = |out: &mut Builder| {
            for line in &page.aside {
                out.text("paragraph", line);
            }
        };
        if self.aside_is_content {
            add_aside(&mut out);
        }
        for card in &page.cards {
            if self.has_records() {
                self.add_record(page, card, &mut out);
            } else {
                self.add_lines(page, card, &mut out);
            }
        }
        for (heading, sentences) in &page.clauses {
            if self.has_sections {
                out.open("section", &Value::Object, Flags::NONE);
            }
            out.text(if self.has_sections { "heading" } else { "paragraph" }, heading);
            for block in sentences.chunks(self.sentences_in_a_block) {
                out.text("paragraph", &block.join(" "));
            }
            if self.has_sections {
                out.close();
            }
        }
        out.open("furniture", &Value::Object, Flags::QUIET);
        out.text("title", "A shop");
        if !self.aside_is_content {
            add_aside(&mut out);
        }
        for _ in page.cards.iter().filter(|_| self.button == Button::Furniture) {
            out.text("paragraph", "See details");
        }
        out.finish()
    }

    fn add_lines(self, page: &Page, card: &Card, out: &mut Builder) {
        let state = format!("Status: {}", card.state);
        if page.state_leads {
            out.text("paragraph", &state);
        }
        if self.cards == Cards::Sections {
            out.open("section", &Value::Object, Flags::NONE);
        }
        out.text(if self.cards == Cards::Sections { "heading" } else { "paragraph" }, &card.name);
        out.open("link", &Value::Object, Flags::DETAIL);
        out.text("text", &card.name);
        out.text("url", &card.link);
        out.close();
        out.text("paragraph", &card.about);
        out.text("price", &written(card.price));
        if !page.state_leads {
            out.text("paragraph", &state);
        }
        if self.button == Button::Kept {
            out.text("paragraph", "See details");
        }
        if self.cards == Cards::Sections {
            out.close();
        }
    }

    fn add_record(self, page: &Page, card: &Card, out: &mut Builder) {
        let record = out.open("item", &Value::Object, Flags::RECORD);
        let state = format!("Status: {}", card.state);
        if self.cards == Cards::Rich {
            out.text("title", &card.name);
            out.leaf("price", &Value::Int(card.price), Flags::NONE);
            out.text("currency", "USD");
            out.text("Status", card.state);
            out.text("availability", "in stock");
            out.text("reference", &format!("r{}", card.link.len() + 7000));
            out.text("text", &card.about);
        } else {
            if page.state_leads {
                out.text("text", &state);
            }
            out.text("title", &card.name);
            out.text("text", &card.about);
            out.leaf("price", &Value::Int(card.price), Flags::NONE);
            out.text("currency", "$");
            if !page.state_leads {
                out.text("text", &state);
            }
        }
        if self.button == Button::Kept {
            out.text("text", "See details");
        }
        out.text("link", &card.link);
        out.close();
        set_key(out, record, &[if self.is_keyed { "link" } else { "title" }]);
    }
}

/// The words of the content, record by record and then the rest, in an order that hides how they are cut.
fn content(tree: &Tree) -> Vec<Vec<String>> {
    let words = |leaves: &mut dyn Iterator<Item = NodeId>| {
        let mut words = Vec::new();
        for leaf in leaves {
            let is_link = tree.parent(leaf).is_some_and(|parent| tree.flags(parent).has(Flags::DETAIL));
            if !is_link && !matches!(tree.label(leaf), "currency" | "availability" | "reference" | "link") {
                words
                    .extend(super::side::split(&tree.value(leaf).to_text()).into_iter().map(|word| word.0.to_string()));
            }
        }
        // A record that is put back as it was read may have words that the new reader leaves out, or the reverse.
        let constant: Vec<String> = super::side::split("Status See details").iter().map(|w| w.0.to_string()).collect();
        words.retain(|word| !constant.contains(word));
        words.sort();
        words
    };
    let is_within = |node: NodeId, flags: Flags| tree.ancestors(node).any(|above| tree.flags(above).has(flags));
    let records = (0..tree.size()).filter(|&node| tree.flags(node).has(Flags::RECORD));
    let mut parts: Vec<Vec<String>> = records.map(|record| words(&mut tree.leaves(record))).collect();
    parts.sort();
    parts.push(words(&mut tree.leaves(Tree::ROOT).filter(|&leaf| !is_within(leaf, Flags::RECORD | Flags::QUIET))));
    parts
}

fn shown(tree: &Tree) -> String {
    let line =
        |node| format!("{}{} {}\n", "  ".repeat(tree.ancestors(node).count()), tree.label(node), tree.value(node));
    (1..tree.size()).map(line).collect()
}

/// The lines in which two trees differ.
fn differences(a: &Tree, b: &Tree) -> String {
    let mut spans = crate::diff::words::mark_words(&shown(a), &shown(b));
    crate::diff::words::fold_unchanged(&mut spans, 100);
    crate::diff::words::plain_marks(&spans)
}

#[track_caller]
fn assert_none(faults: &[(String, String)]) {
    let names: Vec<&str> = faults.iter().map(|(name, _)| name.as_str()).take(40).collect();
    let details: Vec<&str> = faults.iter().map(|(_, detail)| detail.as_str()).take(8).collect();
    assert!(faults.is_empty(), "{} faults:\n{}\n\n{}", faults.len(), names.join("\n"), details.join("\n----\n"));
}

#[test]
fn an_unchanged_page_is_unchanged_however_it_is_read() {
    let mut faults = Vec::new();
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let page = page(rng);
        let readers = [reader(rng), reader(rng)];
        let [old, new] = readers.map(|reader| reader.read(&page));
        let rewound = rewind(&old, &new, &[]);
        if rewound != new {
            faults.push((
                format!("seed {seed}, {:?} to {:?}", readers[0].cards, readers[1].cards),
                differences(&rewound, &new),
            ));
        }
    }
    assert_none(&faults);
}

/// Makes one change, and says what it was.
fn change(rng: &mut Rng, page: &mut Page, can_see_swaps: bool) -> &'static str {
    let card_at = rng.usize(..page.cards.len());
    let clause_at = rng.usize(..page.clauses.len());
    let sentences = &mut page.clauses[clause_at].1;
    let sentence_at = rng.usize(..sentences.len());
    let other_state = STATES.into_iter().find(|&state| state != page.cards[card_at].state).unwrap();
    let twin = page.cards.iter().position(|card| card.state != page.cards[card_at].state);
    match (rng.usize(..10), twin) {
        (0, _) => {
            page.cards[card_at].price = if page.cards[card_at].price == 12 { 18 } else { 12 };
            "price"
        }
        (1, _) => {
            page.cards.insert(card_at, card(rng));
            "new card"
        }
        (2, _) => {
            page.cards.remove(card_at);
            "lost card"
        }
        (3, _) => {
            sentences.insert(sentence_at, sentence(rng));
            "new sentence"
        }
        (4, _) => {
            sentences.remove(sentence_at);
            "lost sentence"
        }
        (5, _) => {
            sentences[sentence_at] = sentences[sentence_at].replacen(' ', " never ", 1);
            "new word"
        }
        (6, _) => {
            page.cards[card_at].about = page.cards[card_at].about.split_once(' ').unwrap().1.to_owned();
            "lost word"
        }
        (7, _) => {
            page.cards.remove(card_at);
            page.cards.insert(0, card(rng));
            "slide"
        }
        (8, Some(twin)) if can_see_swaps => {
            let state = page.cards[twin].state;
            page.cards[twin].state = std::mem::replace(&mut page.cards[card_at].state, state);
            "swap"
        }
        _ => {
            page.cards[card_at].state = other_state;
            "state"
        }
    }
}

#[test]
fn what_is_undone_is_what_the_page_changed() {
    let mut vague_swaps = Vec::new();
    let mut faults = Vec::new();
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let before = page(rng);
        let [old_reader, new_reader] = [reader(rng), reader(rng)];
        let mut after = before.clone();
        let is_flat_or_unnamed = !old_reader.has_records() && new_reader.cards == Cards::Plain;
        let what = change(rng, &mut after, new_reader.has_records() && !is_flat_or_unnamed);
        let old = old_reader.read(&before);
        let new = new_reader.read(&after);
        let rewound = rewind(&old, &new, &[]);
        let truth = new_reader.read(&before);
        let [found, wanted] = [&rewound, &truth].map(|tree| {
            let parts = content(tree);
            let mut all = parts.concat();
            all.sort();
            if new_reader.has_records() { parts } else { vec![all] }
        });
        let is_one_update = || {
            let counts = diff(&rewound, &new, Algorithm::Auto).counts();
            (counts.insert, counts.delete, counts.update) == (0, 0, 1)
        };
        let needs_one_update = matches!(what, "price" | "new word") || (what == "state" && new_reader.has_records());
        // In running text, a value between two records may be either's, so a swap can look like no change at all.
        if what == "swap" && !old_reader.has_records() {
            vague_swaps.push(found == wanted);
            continue;
        }
        if found != wanted || (needs_one_update && !is_one_update()) {
            let trees = differences(&rewound, &truth);
            faults.push((format!("seed {seed}, {what}, {:?} to {:?}", old_reader.cards, new_reader.cards), trees));
        }
    }
    assert_none(&faults);
    assert!(vague_swaps.iter().filter(|&&is_exact| is_exact).count() * 3 > vague_swaps.len() * 2, "{vague_swaps:?}");
}

#[test]
fn each_price_and_record_is_known_again() {
    for seed in 0..SEEDS / 3 {
        let rng = &mut Rng::with_seed(seed);
        let page = page(rng);
        let readers = [reader(rng), reader(rng)];
        let [old, new] = readers.map(|reader| reader.read(&page));
        let matching = match_readings(&old, &new);
        let labelled =
            |tree: &Tree, label| (0..tree.size()).filter(|&node| tree.label(node) == label).collect::<Vec<_>>();
        let has_items = readers.iter().all(|reader| reader.has_records());
        for label in if has_items { &["price", "item"][..] } else { &["price"] } {
            let partners: Vec<NodeId> =
                labelled(&old, *label).iter().filter_map(|&node| matching.new_of(node)).collect();
            assert_eq!(partners, labelled(&new, *label), "seed {seed}, {readers:?}:\n{}\n{}", shown(&old), shown(&new));
        }
    }
}

#[test]
fn any_two_trees_can_be_compared_and_a_tree_is_itself() {
    for seed in 0..SEEDS {
        let (old, new) = crate::oem::testing::pair(seed);
        assert!(rewind(&old, &old, &[]) == old, "seed {seed}");
        let rewound = rewind(&old, &new, &[]);
        let script = crate::diff::Script::build(&old, &rewound, &match_readings(&old, &rewound));
        assert!(script.counts().copy == 0 && rewound.kind == new.kind, "seed {seed}");
    }
}

/// Each line is a paragraph, or a record of fields such as `title=Jug|price=12`.
fn lines(lines: &[&str]) -> Tree {
    let mut out = Builder::new(Kind::Prose);
    for line in lines {
        if !line.contains('=') {
            out.text("paragraph", line);
            continue;
        }
        out.open("item", &Value::Object, Flags::RECORD);
        for (label, text) in line.split('|').filter_map(|field| field.split_once('=')) {
            out.leaf(
                label,
                &Value::parse_number(text).filter(|_| label != "text").unwrap_or(Value::text(text)),
                Flags::NONE,
            );
        }
        out.close();
    }
    out.finish()
}

#[test]
fn other_ways_to_write_the_same_are_no_change() {
    let cases: [[&[&str]; 2]; 7] = [
        [&["Posted 2025-11-0314 min readby ann"], &["Posted 2025-11-03", "14 min read", "by ann"]],
        [
            &["title=Desk|text=$|text=64|text=99", "title=Lamp|text=95|text=.00"],
            &["title=Desk|price=64.99", "title=Lamp|price=95"],
        ],
        [&["Desk", "1 299 kr a month"], &["title=Desk|price=1299|currency=NOK"]],
        [&["title=Desk|text=From $25 a night"], &["title=Desk|text=From $25 a night|price=25"]],
        [
            &["Sofa", "title=Item number:|text=4049", "title=Origin:|text=India"],
            &["title=Sofa|Item number=4049|Origin=India"],
        ],
        [&["We met (some time ago) in Leeds."], &["We met 75 years ago in Leeds."]],
        [&["title=Desk|text=Oak", "title=Lamp|text=Brass"], &["title=Desk", "title=Oak|text=Lamp", "Brass"]],
    ];
    for [old, new] in cases {
        let old = lines(&[&["The shop of many things"], old].concat());
        let new = lines(&[&["The shop of many things"], new].concat());
        assert_eq!(shown(&rewind(&old, &new, &[])), shown(&new));
    }
}

#[test]
fn a_value_is_changed_though_another_record_had_it() {
    let before = [
        "title=Flood|text=1 comment|link=/a",
        "title=Fire|text=3 comments|link=/b",
        "title=Frost|text=5 comments|link=/",
    ];
    let after = [
        "title=Flood|text=3 comment|link=/a",
        "title=Fire|text=5 comments|link=/",
        "title=Frost|text=1 comments|link=/",
    ];
    assert_eq!(shown(&rewind(&lines(&before), &lines(&after), &[])), shown(&lines(&before)));
}

#[test]
fn the_start_and_end_of_a_sale_change_the_price() {
    let cases = [
        ["title=Desk|price=40", "title=Desk|price=32|was=40", "title=Desk|price=40"],
        ["title=Desk|text=~~$40~~ $25", "title=Desk|price=40", "title=Desk|price=25"],
    ];
    for case in cases {
        let [old, new, rewound] = case.map(|line| lines(&[line]));
        assert_eq!(shown(&rewind(&old, &new, &[])), shown(&rewound));
    }
}

#[test]
fn data_of_one_form_loses_nothing_but_a_change_of_type() {
    let tree = |json: &str| Tree::from_json(json).unwrap();
    let old =
        tree(r#"{"row": [{"id": "a", "x": "1.50", "y": 2, "z": null}, {"id": "b", "x": "7", "y": 4, "z": "-"}]}"#);
    let new = tree(r#"{"row": [{"id": "a", "x": 1.5, "y": 4, "z": ""}, {"id": "b", "x": 7, "y": 2, "z": "+"}]}"#);
    let rewound = rewind_data(&old, &new).unwrap();
    assert_eq!(diff(&rewound, &new, Algorithm::Auto).counts().update, 4);
    assert!(rewind_data(&old, &tree(r#"{"row": [{"name": "a"}]}"#)).is_none());
}

#[test]
fn a_text_that_the_old_reader_could_not_see_is_no_change() {
    let page = |lines: &[&str]| {
        let mut out = Builder::new(Kind::Prose);
        for line in lines {
            out.text("paragraph", line);
        }
        out.finish()
    };
    let old = page(&["The ferry leaves at nine", "Tickets are sold on board"]);
    let new = page(&["The ferry leaves at ten", "Book now", "Tickets are sold on board"]);
    let expected = page(&["The ferry leaves at nine", "Book now", "Tickets are sold on board"]);
    assert_eq!(shown(&rewind(&old, &new, &["Book now".to_owned()])), shown(&expected));
}
