//! The worked queries of chapters 7 and 8, on data made to fit the text.

use chrono_tz::UTC;
use serde_json::{Value as Json, json};

use super::run;
use crate::chorel::{Moment, Query};
use crate::doem::{History, loadfile};
use crate::oem::Time;
use crate::oem::testing::tree;

/// Two restaurants share a parking lot, which points back to one of them.
const GUIDE: &str = r#"
CRE: guide : -infinity
CRE: bangkok : -infinity
CRE: janta : -infinity
CRE: lot : -infinity
CRE: n1 : -infinity, "Bangkok Cuisine"
CRE: n2 : -infinity, "Janta"
CRE: p1 : -infinity, 10
CRE: p2 : -infinity, "moderate"
CRE: a1 : -infinity, "Lytton lot 2"
ADD: guide, bangkok, restaurant : -infinity
ADD: guide, janta, restaurant : -infinity
ADD: bangkok, n1, name : -infinity
ADD: bangkok, p1, price : -infinity
ADD: bangkok, lot, parking : -infinity
ADD: janta, n2, name : -infinity
ADD: janta, p2, price : -infinity
ADD: janta, lot, parking : -infinity
ADD: lot, a1, address : -infinity
ADD: lot, bangkok, nearby-eats : -infinity
UPD: p1 : 1997-01-01, 20
CRE: hakata : 1997-01-01
CRE: n3 : 1997-01-01, "Hakata"
ADD: guide, hakata, restaurant : 1997-01-01
ADD: hakata, n3, name : 1997-01-01
CRE: c1 : 1997-01-05, "need info"
ADD: hakata, c1, comment : 1997-01-05
REM: janta, lot, parking : 1997-01-08
"#;

fn at(text: &str) -> Time {
    Time::parse(text, UTC).unwrap()
}

fn answer(load_file: &str, query: &str) -> Vec<Json> {
    run(&loadfile::read(load_file).unwrap(), query, Time::BEGINNING, at("1998-01-01"))
}

/// One part of each row.
fn picked(rows: Vec<Json>, pointer: &str) -> Json {
    rows.iter().map(|row| row.pointer(pointer).unwrap_or_else(|| panic!("no {pointer} in {row}")).clone()).collect()
}

#[test]
fn chapter_7() {
    let name = "/restaurant/name";
    let lot = "/parking/address";
    for (query, pointer, expected) in [
        ("select guide.restaurant where guide.restaurant.price < 20.5;", name, json!(["Bangkok Cuisine"])),
        ("select guide.<add>restaurant;", name, json!(["Hakata"])),
        ("select guide.<add at T>restaurant where T < 4Jan97;", name, json!(["Hakata"])),
        ("select R from guide.<add at T>restaurant R where T < 4Jan97;", name, json!(["Hakata"])),
        (
            "select N, T, NV from guide.restaurant.price<upd at T to NV> guide.restaurant.name N where T >= 1Jan97 and NV > 15;",
            "",
            json!([{ "name": "Bangkok Cuisine", "update-time": "1997-01-01T00:00:00Z", "new-value": 20 }]),
        ),
        (
            "select N from guide.restaurant R, R.name N where R.<add at T>price = \"moderate\" and T >= 1Jan97;",
            "",
            json!([]),
        ),
        (
            "select P from guide.restaurant R, R.<at T>parking P where R.name = \"Janta\" and T = 1Jan97;",
            lot,
            json!(["Lytton lot 2"]),
        ),
        (
            "select B,E from guide.restaurant R, R.price<during B E> P where R.name = \"Bangkok Cuisine\" and P < 15;",
            "/end-time",
            json!(["1997-01-01T00:00:00Z"]),
        ),
        (
            "select P from guide.restaurant R, R.<during B E>parking P where R.name = \"Janta\" and B <= 1Jan97 and E > 1Jan97;",
            lot,
            json!(["Lytton lot 2"]),
        ),
        ("select R, P, A from guide.restaurant R, R.price P, R.parking.address A where R.price < 20;", "", json!([])),
        (
            "select R, P, A from guide.<at T>restaurant R, R.<at T>price<at T> P, R.<at T>parking.<at T>address<at T> A where R.<at T>price<at T> < 20 and T = 15Jun96;",
            "/price",
            json!([10]),
        ),
        (
            "select R, P, A from guide.<snap T>restaurant R, R.price P, R.parking.address A where R.price < 20 and T = 15Jun96;",
            "/restaurant/price",
            json!([10]),
        ),
        (
            "select distinct N from guide.(restaurant|parking|\"nearby-eats\")*.name N",
            "/name",
            json!(["Bangkok Cuisine", "Janta", "Hakata"]),
        ),
        ("select count(guide.#.address) as n", "/n", json!([1])),
    ] {
        assert_eq!(picked(answer(GUIDE, query), pointer), expected, "{query}");
    }
    let unbound = "select T from guide.restaurant R, R.price<at T> P where R.name = \"Bangkok Cuisine\" and P < 15;";
    assert!(Query::parse(unbound).unwrap_err().to_string().contains("during"));
}

#[test]
fn example_7_6_5_leaves_out_a_deleted_price() {
    let closed = format!(
        "{GUIDE}ADD: janta, lot, parking : 1997-06-20\nREM: guide, bangkok, restaurant : 1997-07-01\nREM: lot, bangkok, nearby-eats : 1997-07-01\n"
    );
    assert_eq!(
        picked(answer(&closed, "select P from guide.<at 1Jun97>restaurant R, R.price P;"), "/price"),
        json!(["moderate"])
    );
}

/// Polls each version a day apart through the polling query, and gives what the filter finds each time.
fn subscribe(polling: &str, filter: &str, versions: &[Json]) -> Vec<Vec<Json>> {
    let polling = Query::parse(polling).unwrap();
    let mut history = History::default();
    let filter = Query::parse_in(filter, UTC, polling.name.as_deref()).unwrap();
    let days = (0..).map(|day| at("1996-12-30T23:30:00Z").offset(day * 86_400_000));
    let poll = |(version, now): (&Json, Time)| {
        history.record(now, polling.keep(tree(version), &Moment::at(now)).unwrap()).unwrap();
        filter
            .run(&history, now.offset(-86_400_000), now)
            .unwrap()
            .iter()
            .map(|row| serde_json::from_str(row).unwrap())
            .collect()
    };
    versions.iter().zip(days).map(poll).collect()
}

#[test]
fn section_7_7() {
    let place = |name, street, parking| json!({ "name": name, "address": { "street": street }, "parking": parking });
    let bangkok = place("Bangkok Cuisine", "Lytton", 1);
    let janta = place("Janta", "Main", 2);
    let hakata = place("Hakata", "Lytton", 3);
    let before = json!({ "guide": { "restaurant": [bangkok, janta] } });
    let versions = [
        before.clone(),
        before,
        json!({ "guide": { "restaurant": [bangkok, janta, hakata], "cafe": place("Roma", "Lytton", 3) } }),
    ];
    let names = |polling, filter, pointer| {
        subscribe(polling, filter, &versions).into_iter().map(|rows| picked(rows, pointer)).collect::<Json>()
    };
    assert_eq!(
        names(
            "define polling query Restaurants as select guide.restaurant;",
            "define filter query NewRestaurants as select Restaurants.restaurant<cre at T> where T > t[-1];",
            "/restaurant/name"
        ),
        json!([["Bangkok Cuisine", "Janta"], [], ["Hakata"]])
    );
    assert_eq!(
        names(
            "define polling query LyttonRestaurants as select guide.restaurant where guide.restaurant.address.# like \"%Lytton%\" union select guide.cafe;",
            "define filter query NewOnLytton as select R.name, C.name from LyttonRestaurants.restaurant<cre at T1> R LyttonRestaurants.cafe<cre at T2> C
             where R.parking = C.parking and T1 > t[-1] and T2 >= 1Jan97;",
            "/name"
        ),
        json!([[], [], [["Hakata", "Roma"]]])
    );
}

#[test]
fn chapter_8() {
    let movie =
        |title, rating, category| json!({ "title": title, "rating": rating, "category": category, "star_rating": 3 });
    let ponette = movie("Ponette", "NR", "Drama");
    let rounders = movie("Rounders", "R", "Drama");
    let smoke = movie("Smoke Signals", "NR", "Comedy");
    let versions = [json!({ "movie": [ponette, rounders] }), json!({ "movie": [ponette, rounders, smoke] })];
    let titles = |polling, filter| {
        subscribe(polling, filter, &versions).into_iter().map(|rows| picked(rows, "/title")).collect::<Json>()
    };
    let added = "select X,T from ViewRoot.<add at T>%.title X where T > t[-1];";
    assert_eq!(titles("select movie where movie.rating = \"NR\";", added), json!([["Ponette"], ["Smoke Signals"]]));
    assert_eq!(titles("select movie where keyword(movie, \"drama\");", added), json!([["Ponette", "Rounders"], []]));
    assert_eq!(titles("select movie where movie.title = \"Rounders\";", added), json!([["Rounders"], []]));
    assert_eq!(titles("select movie where contains(movie.title, \"Smoke\");", added), json!([[], ["Smoke Signals"]]));
    let comedies = "select M.<add>title, M.<add>category, M.<add>star_rating, A from ViewRoot.<add at A>movie M where M.<add>category = \"Comedy\";";
    let expected =
        json!({ "title": "Smoke Signals", "category": "Comedy", "star_rating": 3, "add-time": "1996-12-31T23:30:00Z" });
    assert_eq!(subscribe("select movie", comedies, &versions), [vec![], vec![expected]]);
}
