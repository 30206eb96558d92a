//! A database of format 2, with all that the format added: documents, a patched snapshot, recipients and secrets.

use super::*;

const KEY: &str = "the key of the fixture, which guards nothing";
/// Of its three polls. The alert of the last has yet to be delivered.
const PRICES: [u32; 3] = [40, 36, 32];

/// Long enough to be stored as differences.
fn page(kettle: u32) -> String {
    let names: Vec<String> =
        (1..200_u64).map(|part| format!("Part {}", part.wrapping_mul(0x9e37_79b9_7f4a_7c15))).collect();
    let mut products = vec![("Kettle", kettle)];
    products.extend(names.iter().map(|name| (name.as_str(), 5)));
    shop(&products)
}

fn installation(site: &Site) -> Home {
    let mut home = Home::on("qss.db", &format!("{OPEN}\n[channels.hook]\ntype = 'webhook'\nurl = '{}/in'", site.url));
    home.environment.push(("QSS_SECRET_KEY", KEY.to_owned()));
    home.subscribe("s", &format!("file = 'shop.html'\npoll = 'manual'\nnotify = ['hook']\n{PRODUCTS}"));
    home
}

#[test]
fn a_database_of_format_2_opens_whole() {
    let site = receiver();
    let home = installation(&site);
    home.write("qss.db", include_bytes!("../../../fixtures/format-2.db"));
    for price in PRICES {
        let evening = format!("{}T23:00:00Z", &home.tomorrow()[..10]);
        assert_eq!(home.ok(&["show", "s", "--document", "--at", &evening]), page(price));
    }
    home.poll_with("shop.html", page(30));
    let told = |request: &Request| column(&request.json()["rows"], "new");
    assert_eq!(site.requests("/in").iter().map(told).collect::<Vec<_>>(), [json!([32]), json!([30])]);
    assert_eq!(home.ok(&["show", "s", "--document"]), page(30));

    let token = home.ok(&["user", "token", "ann"]);
    let server = home.serve();
    let ann = Api::new(&server, token.trim());
    assert_has(&ann.definition("own"), &["token=SECRET-query"]);
    let channels = ann.get("/channels");
    assert_eq!(column(&channels["items"], "watches"), json!([["own"]]));
    assert_eq!(channels["lost_key"], Json::Null);
    assert_lacks(&home.stored(), &["SECRET-"]);
}
