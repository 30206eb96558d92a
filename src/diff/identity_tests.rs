//! Identity with no key, on made-up feeds whose records carry a number that the matcher never sees.

use std::ops::Range;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::fields::fields;
use super::profile::Question;
use super::{Algorithm, Profile, diff, match_trees};
use crate::oem::codec::{Reader, Writer};
use crate::oem::testing::{tree, written};
use crate::oem::{Kind, NodeId, Tree};

/// How a source behaves.
struct Feed {
    name: &'static str,
    length: Range<usize>,
    arrivals: Range<usize>,
    /// The chance that a record is edited between two polls.
    edits: f32,
    /// Makes the record of a given second.
    make: fn(&mut Rng, u32) -> Json,
    edit: fn(&mut Rng, &mut Json, u32),
    habit: Habit,
}

#[derive(PartialEq)]
enum Habit {
    Slides,
    /// Any record may be the next to go.
    ClosesAtRandom,
    EditsGoFirst,
    NumbersItsRows,
}

/// Low numbers are far more common.
fn skewed(rng: &mut Rng, count: usize) -> usize {
    (rng.f32().powi(2) * count as f32) as usize
}

fn pick(rng: &mut Rng, words: &[&'static str]) -> &'static str {
    words[skewed(rng, words.len())]
}

fn clock(second: u32) -> String {
    format!("{:02}:{:02}", second / 3600 % 24, second / 60 % 60)
}

fn day(second: u32) -> String {
    format!("2026-{:02}-{:02}", 1 + second / 86_400 / 28, 1 + second / 86_400 % 28)
}

fn stamp(second: u32) -> String {
    format!("{}T{}:{:02}Z", day(second), clock(second), second % 60)
}

/// The address decides the district, the station and the position, and some addresses call often.
fn call(rng: &mut Rng, second: u32) -> Json {
    let address = skewed(rng, 400);
    let position =
        |base: f64| if address.is_multiple_of(3) { Json::Null } else { json!(base + address as f64 / 1024.0) };
    json!({
        "date": day(second), "time": format!("{}:{:02}", clock(second), second % 60),
        "nature": pick(rng, &["Medical", "Alarm", "Collision", "Fire", "Rescue"]),
        "location": format!("{address} Mill Lane"), "district": format!("District {}", address % 5),
        "station": format!("Station {}", address % 10), "lat": position(51.1), "lon": position(0.3),
        "unit": format!("E{}", address % 10), "agency": "County"
    })
}

fn dispatch(rng: &mut Rng, call: &mut Json, _: u32) {
    call["unit"] = json!(format!("E{} M{}", rng.u8(..10), rng.u8(..10)));
    if rng.u8(..25) == 0 {
        call["location"] = json!(format!("{} High Street", rng.u16(..400)));
    }
}

fn outage(rng: &mut Rng, second: u32) -> Json {
    let area = skewed(rng, 40);
    json!({
        "area": format!("Ward {area}"), "county": format!("County {}", area % 3), "began": stamp(second),
        "customers": 1 + skewed(rng, 60), "cause": "Unknown", "crew": "Waiting", "restore_by": stamp(second / 3600 * 3600 + 14_400)
    })
}

fn repair(rng: &mut Rng, outage: &mut Json, now: u32) {
    outage["crew"] = json!(pick(rng, &["Assigned", "On the way", "At work"]));
    if rng.bool() {
        outage["cause"] = json!(pick(rng, &["Tree", "Equipment", "Animal"]));
        outage["restore_by"] = json!(stamp(now / 3600 * 3600 + 7200));
    }
    if rng.bool() {
        outage["customers"] = json!(1 + skewed(rng, 60));
    }
}

/// Trains of one line differ in little but their time.
fn departure(rng: &mut Rng, second: u32) -> Json {
    let line = skewed(rng, 6);
    json!({
        "line": format!("S{line}"), "towards": format!("Town {line}"), "planned": clock(second), "expected": clock(second),
        "platform": 1 + line / 2, "operator": "Rail", "delay": 0
    })
}

fn delay(rng: &mut Rng, train: &mut Json, now: u32) {
    train["delay"] = json!(rng.u8(1..15));
    train["expected"] = json!(clock(now + rng.u32(..900)));
    if rng.u8(..8) == 0 {
        train["platform"] = json!(rng.u8(1..5));
    }
}

fn quake(rng: &mut Rng, second: u32) -> Json {
    let zone = skewed(rng, 8);
    json!({
        "mag": f64::from(rng.u8(5..35)) / 10.0, "place": format!("{} km N of Town {zone}", rng.u8(1..12)),
        "time": 1_770_000_000_000_u64 + u64::from(second) * 1000, "updated": 1_770_000_090_000_u64 + u64::from(second) * 1000,
        "net": format!("n{}", zone / 2), "depth": f64::from(rng.u16(..300)) / 10.0, "status": "automatic", "type": "earthquake",
        "at": { "lat": 30.0 + zone as f64 + rng.f64(), "lon": -120.0 + rng.f64() }
    })
}

fn review(rng: &mut Rng, quake: &mut Json, now: u32) {
    quake["status"] = json!("reviewed");
    quake["updated"] = json!(1_770_000_000_500_u64 + u64::from(now) * 1000);
    quake["mag"] = json!(f64::from(rng.u8(5..35)) / 10.0);
    quake["depth"] = json!(f64::from(rng.u16(..300)) / 10.0);
}

fn offer(rng: &mut Rng, second: u32) -> Json {
    json!({ "title": format!("Lot {second}"), "price": 5 * rng.u8(1..9), "seller": pick(rng, &["Ann", "Bob", "Cy"]) })
}

fn reprice(rng: &mut Rng, offer: &mut Json, _: u32) {
    offer["price"] = json!(5 * rng.u8(1..9));
}

/// Any link or picture may carry a token that is new at each poll.
fn sign(rng: &mut Rng, offer: &mut Json, _: u32) {
    offer["link"] = json!(format!("https://shop.example/?token={}", rng.u32(..)));
    offer["picture"] = json!(format!("{:012}", rng.u32(..)));
}

fn sensor(_: &mut Rng, second: u32) -> Json {
    json!({ "value": 0, "sensor": format!("Mast {second}") })
}

fn measure(rng: &mut Rng, sensor: &mut Json, now: u32) {
    sensor["value"] = json!(rng.u8(..30));
    sensor["at"] = json!(stamp(now + rng.u32(..60)));
    sensor["wind"] = json!(pick(rng, &["W", "S", "N", "E"]));
}

const DISPATCH: Feed = Feed {
    name: "dispatch",
    length: 1..8,
    arrivals: 0..5,
    edits: 0.5,
    make: call,
    edit: dispatch,
    habit: Habit::Slides,
};

const FEEDS: [Feed; 13] = [
    DISPATCH,
    Feed { name: "rush of calls", length: 3..5, arrivals: 2..7, edits: 0.2, ..DISPATCH },
    Feed { name: "signed links", length: 6..7, arrivals: 0..2, edits: 1.0, make: offer, edit: sign, ..DISPATCH },
    Feed { name: "sensors", length: 5..6, arrivals: 0..1, edits: 1.0, make: sensor, edit: measure, ..DISPATCH },
    Feed { name: "one call", length: 1..2, arrivals: 0..2, ..DISPATCH },
    Feed { name: "log", length: 6..7, edits: 0.0, ..DISPATCH },
    Feed { name: "busy log", length: 15..25, arrivals: 5..15, edits: 0.1, ..DISPATCH },
    Feed { name: "numbered calls", length: 5..6, habit: Habit::NumbersItsRows, ..DISPATCH },
    Feed {
        name: "outages",
        length: 3..9,
        arrivals: 0..4,
        edits: 0.4,
        make: outage,
        edit: repair,
        habit: Habit::ClosesAtRandom,
    },
    Feed {
        name: "departures",
        length: 8..9,
        arrivals: 1..4,
        edits: 0.2,
        make: departure,
        edit: delay,
        habit: Habit::Slides,
    },
    Feed {
        name: "earthquakes",
        length: 4..10,
        arrivals: 0..4,
        edits: 0.15,
        make: quake,
        edit: review,
        habit: Habit::EditsGoFirst,
    },
    Feed {
        name: "offers",
        length: 6..7,
        arrivals: 0..4,
        edits: 0.02,
        make: offer,
        edit: reprice,
        habit: Habit::ClosesAtRandom,
    },
    Feed {
        name: "standing outages",
        length: 6..7,
        arrivals: 0..1,
        edits: 0.9,
        make: outage,
        edit: repair,
        habit: Habit::Slides,
    },
];

/// Records, each with the second at which it was made.
type Version = Vec<(u32, Json)>;

impl Feed {
    fn next(&self, rng: &mut Rng, now: &mut u32, before: &Version) -> Version {
        let mut list = before.clone();
        *now += 60;
        for index in 0..list.len() {
            if rng.f32() < self.edits {
                (self.edit)(rng, &mut list[index].1, *now);
                if self.habit == Habit::EditsGoFirst {
                    list[..=index].rotate_right(1);
                }
            }
        }
        let arrivals = if list.is_empty() { self.length.start } else { rng.usize(self.arrivals.clone()) };
        for _ in 0..arrivals {
            *now += rng.u32(60..400);
            list.insert(0, (*now, (self.make)(rng, *now)));
        }
        let length = rng.usize(self.length.clone());
        while list.len() > length {
            let first = if self.habit == Habit::ClosesAtRandom { 0 } else { list.len() - 1 };
            list.remove(rng.usize(first..list.len()));
        }
        if self.habit == Habit::NumbersItsRows {
            for (row, (_, record)) in list.iter_mut().enumerate() {
                record["row"] = json!(row);
            }
        }
        list
    }

    /// For each step, whether every record was given its true past.
    fn follow(&self, seed: u64, steps: usize, mut profile: Profile) -> Vec<bool> {
        let rng = &mut Rng::with_seed(seed);
        let mut now = 0;
        let mut before = self.next(rng, &mut now, &Vec::new());
        let mut verdicts = Vec::new();
        for _ in 0..steps {
            let after = self.next(rng, &mut now, &before);
            let old = tree_of(&before);
            let new = tree_of(&after);
            let matching = match_trees(&old, &new, Algorithm::Auto, &mut profile);
            let nodes: Vec<NodeId> = old.children(Tree::ROOT).collect();
            let true_past = |made: u32| before.iter().position(|record| record.0 == made).map(|index| nodes[index]);
            verdicts.push(
                new.children(Tree::ROOT).zip(&after).all(|(node, record)| matching.old_of(node) == true_past(record.0)),
            );
            before = after;
        }
        verdicts
    }

    /// The percentage of steps that are right in each third of a history, over several histories.
    fn scores(&self, steps: usize, profile: &Profile) -> [f32; 3] {
        const SEEDS: u64 = 2;
        let mut right = [0_usize; 3];
        for seed in 0..SEEDS {
            for (step, is_right) in self.follow(seed, steps, profile.clone()).into_iter().enumerate() {
                right[step * 3 / steps] += usize::from(is_right);
            }
        }
        right.map(|count| 100.0 * count as f32 / (SEEDS as usize * steps / 3) as f32)
    }
}

fn tree_of(version: &Version) -> Tree {
    tree(&version.iter().map(|(_, record)| record.clone()).collect())
}

#[test]
fn records_keep_their_identity_however_old_the_history() {
    let mut faults = Vec::new();
    for feed in FEEDS {
        let [young, grown, old] = feed.scores(300, &Profile::default());
        println!("{}: {young:.1}%, {grown:.1}%, {old:.1}%", feed.name);
        let falls_with_age = old < young - 1.0;
        if young < 95.0 || grown.min(old) < 98.0 || falls_with_age {
            faults.push(feed.name);
        }
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn a_profile_that_was_taught_wrongly_heals() {
    let sample = tree(&json!([call(&mut Rng::with_seed(0), 0)]));
    let mut profile = Profile::default();
    for field in fields(&sample, 1) {
        for _ in 0..400 {
            profile.observe(Question::Kept, field.path, !matches!(sample.label(field.node), "time" | "location"));
        }
    }
    let [young, _, old] = DISPATCH.scores(900, &profile);
    assert!(old >= 98.0 && old > young, "from {young}% to {old}%");
}

#[test]
fn a_profile_is_stored_whole_and_one_of_the_first_release_starts_afresh() {
    let mut profile = Profile::default();
    profile.observe(Question::Kept, 7, true);
    profile.observe(Question::Shared, 7, false);
    let mut out = Writer::default();
    profile.write(&mut out);
    assert_eq!(Profile::read(&mut Reader::new(&out.bytes)).unwrap(), profile);

    // One field, kept 3 times in 90 and shared once in 50, and then whatever follows the profile.
    let mut input = Reader::new(&[1, 7, 3, 90, 1, 50, 42]);
    assert_eq!(Profile::read(&mut input).unwrap(), Profile::default());
    assert_eq!(input.byte().unwrap(), 42);
}

/// Inserts, deletes, updates and moves.
fn counts(old: &Tree, new: &Tree) -> [usize; 4] {
    let counts = diff(old, new, Algorithm::Auto).counts();
    [counts.insert, counts.delete, counts.update, counts.moves]
}

#[test]
fn records_with_other_names_are_other_records_however_much_they_share() {
    let case = |number: u32, name: &str| {
        let mut case = json!({ "title": name, "link": format!("https://register.example/cases/of/this/year/by/their/number/{number}"), "case": format!("WA-{number}") });
        for field in 0..30 {
            case[format!("field{field}")] = json!(format!("value {field}"));
        }
        tree(&json!([case]))
    };
    assert_eq!(counts(&case(60_008, "Mill"), &case(90_006, "Quay")), [1, 1, 0, 0]);
    assert_eq!(counts(&case(60_008, "Mill"), &case(60_008, "Quay")), [0, 0, 1, 0]);
}

#[test]
fn records_that_swap_their_states_are_both_updated() {
    for width in 1..6 {
        let record = |name: &str, state: &str| {
            let mut record = json!({ "name": name });
            for field in 0..width {
                record[format!("field{field}")] = json!(format!("{state} {field}"));
            }
            record
        };
        let old = tree(&json!([record("Mill", "Open"), record("Quay", "Paused"), record("Dock", "Closed")]));
        let new = tree(&json!([record("Mill", "Paused"), record("Quay", "Open"), record("Dock", "Closed")]));
        assert_eq!(counts(&old, &new), [0, 0, 2 * width, 0], "{width} fields");
    }
}

#[test]
fn a_short_text_is_updated_only_if_it_is_the_value_that_belongs_there() {
    let page = |outline: &str, values: [&str; 2]| {
        let outline = outline.replace("p=", "paragraph=").replace('X', values[0]).replace('Y', values[1]);
        let mut page = written(&format!("page({outline})"));
        page.kind = Kind::Prose;
        page
    };
    let swap = "section(heading=Mill p=X) section(heading=Quay p=Y)";
    for (outline, old, new, expected) in [
        ("p=X", ["Open", ""], ["Closed", ""], [0, 0, 1, 0]),
        ("heading=Bridge p=X p=Ask_us", ["Open", ""], ["Closed", ""], [0, 0, 1, 0]),
        ("p=Bridge: p=X p=Status p=Y", ["Open", "Late"], ["Closed", "Early"], [0, 0, 2, 0]),
        ("p=Ward p=North p=Gate p=X", ["Open", ""], ["Closed", ""], [0, 0, 1, 0]),
        ("p=Kettle p=X p=Y p=Steel", ["€40", "7"], ["€32.50", "6"], [0, 0, 2, 0]),
        (swap, ["Open", "Paused"], ["Paused", "Open"], [0, 0, 2, 0]),
        ("p=Ann p=X p=Cy", ["Bob", ""], ["Dee", ""], [1, 1, 0, 0]),
        ("heading=Calls p=X p=Y p=Leak", ["9:45", "Meter_fault"], ["10:02", "Flooded_cellar"], [2, 2, 0, 0]),
    ] {
        assert_eq!(counts(&page(outline, old), &page(outline, new)), expected, "{outline}");
    }
}

#[test]
fn a_section_is_known_by_its_heading_only_if_no_other_has_it() {
    let page = |outline: &str| {
        let mut page = written(&format!("page({})", outline.replace("p=", "paragraph=").replace("h=", "heading=")));
        page.kind = Kind::Prose;
        page
    };
    let old = page("section(h=Mill p=a p=b section(h=Gate p=c p=d)) section(h=Quay p=e p=f)");
    let new = page("section(h=Mill p=a p=b section(h=Gate p=c p=d p=x)) section(h=Quay p=e)");
    assert_eq!(counts(&old, &new), [1, 1, 0, 0]);

    let old = page("section(h=Notes p=a p=b p=c p=same) section(h=Notes p=d p=e p=f p=same)");
    let new = page("section(h=Notes p=d p=e p=f p=same p=x)");
    assert_eq!(counts(&old, &new)[0], 1);
    assert_eq!(counts(&old, &new)[2..], [0, 0]);
}

#[test]
fn in_a_long_list_strangers_that_share_a_value_by_chance_stay_apart() {
    const EACH: usize = 600;
    let rng = &mut Rng::with_seed(1);
    let mut record = |_| {
        json!({
            "name": format!("Thing {}", rng.u32(..)), "city": format!("City {}", rng.u8(..30)), "price": rng.u16(..),
            "stock": rng.u8(..20), "open": rng.bool(), "kind": rng.u8(..4), "weight": rng.u16(..5000),
        })
    };
    let old: Vec<Json> = (0..3 * EACH).map(&mut record).collect();
    let mut new = old.clone();
    for (at, unit) in new.iter_mut().enumerate() {
        match at % 3 {
            0 => *unit = record(at),
            1 => unit["stock"] = 99.into(),
            _ => {}
        }
    }
    let [old, new] = [old, new].map(|units| Tree::from_json(&json!({ "unit": units }).to_string()).unwrap());
    let counts = diff(&old, &new, Algorithm::Auto).counts();
    assert!(counts.update >= EACH && counts.insert * 100 >= EACH * 99, "{counts:?}");
}
