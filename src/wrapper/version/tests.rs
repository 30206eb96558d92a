//! Fails when a reader's trees change and its version does not.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::{CURRENT, WAYS};
use crate::oem::{Tree, mix};
use crate::source::Document;
use crate::wrapper::samples::{docx, pdf, xlsx};
use crate::wrapper::{Field, FieldType, Format, Record, Selector, Wrapper};

const SHOP: &str = r#"<!doctype html><html lang="en"><head><title>Tools | Shed</title></head><body>
<header><a href="/">Shed</a><form><input name="q"><button>Search</button></form></header>
<nav><ul><li><a href="/tools">Tools</a><li><a href="/seeds">Seeds</a><li><a href="/help">Help</a></ul></nav>
<main><h1>Tools</h1><p>Showing 3 of 3, updated 5 minutes ago</p><div class="grid">
<div class="card" data-sku="a1"><h3><a href="/p/1?utm_source=x">Garden spade</a></h3><p>Ash handle, steel blade.</p>
  <span class="price"><del>$44.00</del> $40.00</span><p>Status: In stock</p><a class="button" href="/p/1">See details</a></div>
<div class="card" data-sku="a2"><h3><a href="/p/2">Leaf rake</a></h3><p>Twenty tines.</p>
  <span class="price">$18.50</span><p>Status: Sold out</p><a class="button" href="/p/2">See details</a></div>
<div class="card" data-sku="a3"><h3><a href="/p/3">Ride-on mower</a></h3><p>For large lawns.</p>
  <span class="price">$1,299.00</span><p>Status: In stock</p><a class="button" href="/p/3">See details</a></div></div>
<table><tr><th>Shop<th>Opens<th>Staff<tr><td><a href="/north">North</a><td>08:00<td>4<tr><td>South<td>09:30<td>12</table>
<ul><li><a href="/n/1">Spring hours</a> 2 March<li><a href="/n/2">New stock of bulbs</a> 9 March</ul></main>
<div class="cookie-banner" role="dialog"><h2>Cookies</h2><button>Accept all</button></div>
<footer><p>© 2026 Shed</p><a href="/terms">Terms</a></footer></body></html>"#;

const ARTICLE: &str = r#"<!doctype html><html lang="en"><title>Terms</title><body><div id="menu"><a href="/">Home</a>
<a href="/blog">Blog</a> <a href="/jobs">Jobs</a></div><main><article><h1>Terms of use</h1><p class="byline">By Ann Lee</p>
<h2>1. Accounts</h2><p>The society was founded 75 years ago. You must keep your <a href="/keys#lost">keys</a> safe,
and tell us <b>at once</b> if they are lost.<br>We may close an account that is not used.</p>
<ol><li>No sharing.<li>No selling.<ul><li>Not even for charity.</ul></ol><p><strong>Fees and refunds</strong></p>
<p>Fees are due on the first day of each month, and are not refunded.</p><dl><dt>Notice<dd>30 days<dt>Law<dd>Scots</dl>
<pre>one
two</pre></article><form><h2>Newsletter</h2><label>Email <input></label></form>
<aside><h2>Related</h2><a href="/privacy">Privacy</a></aside></main><noscript>Turn scripts on.</noscript></body></html>"#;

const PRODUCT: &str = r#"<!doctype html><html lang="de"><title>Kessel</title><meta property="og:title" content="Kessel">
<script type="application/ld+json">[{"@type": "Product", "name": "Kessel", "sku": "k1", "offers": {"price": "39.90",
"priceCurrency": "EUR", "availability": "https://schema.org/InStock"}}, {"@type": "Event", "name": "Messe",
"startDate": "2026-05-01"}, {"@type": "JobPosting", "title": "Koch", "hiringOrganization": {"name": "Hof"}}]</script>
<main><h1>Kessel</h1><div class="price">39,90 €</div><p>Auf Lager</p><button>In den Warenkorb</button></main></html>"#;

const UNMARKED_PRODUCT: &str = r#"<!doctype html><html lang="en"><title>Kettle</title><main><h1>Kettle</h1>
<p class="price"><s>£40</s> £32</p><p>Only 3 left</p><button>Add to basket</button><p>Boils in a minute.</p></main></html>"#;

const TEXTS: [(&str, &str); 16] = [
    ("shop.html", SHOP),
    ("terms.html", ARTICLE),
    ("kessel.html", PRODUCT),
    ("kettle.html", UNMARKED_PRODUCT),
    (
        "a.json",
        r#"{"items": [{"id": 1, "name": "Kettle", "price": 35.0, "url": "/k", "tags": [], "at": "2026-03-01T08:00:00Z"},
            {"id": 2, "name": "Mug", "price": 8.5, "url": "/m", "tags": ["a"], "at": null}], "rows": [[1, 2]], "ok": true}"#,
    ),
    ("a.jsonl", "{\"name\": \"Kettle\", \"price\": 40}\n{\"name\": \"Mug\", \"price\": 8}\n"),
    ("a.xml", r#"<?xml version="1.0"?><s:shop xmlns:s="urn:s"><s:item id="1">A <b>red</b> jug<price>40</price></s:item></s:shop>"#),
    (
        "a.rss",
        "<rss version='2.0'><channel><title>News</title><item><guid>1</guid><title>Open</title><link>https://a.example/1</link>
        <pubDate>Sun, 01 Mar 2026 08:00:00 GMT</pubDate><description>&lt;p&gt;At last.</description></item></channel></rss>",
    ),
    ("a.csv", "name,price,code,since\nKettle,40.50,007,2026-03-01\n\"Mug, blue\",8,,2026-03-02\n"),
    ("a.txt", "Notice\n\nThe pool is shut. It opens in May.\n\n- Bring a towel\n- No running\n"),
    ("a.md", "# Notes\n\nSee [the plan](/plan). It is *new*.\n\n## Steps\n\n1. One\n2. Two\n\n```\ncode\n```\n"),
    ("a.tex", "\\documentclass{article}\\begin{document}\\section{Aims}\nWe watch. % quietly\nWe tell.\n\\end{document}"),
    ("a.oem", "1 guide complex\n2 a &one complex\n3 name string Jug\n2 b ref &one\n"),
    ("a.yml", "# Sizes\nweb:\n  replicas: 3\n  version: 1.10\n"),
    ("a.ics", "BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:1\nSUMMARY:Fair\nDTSTART:20260401T180000Z\nEND:VEVENT\nEND:VCALENDAR\n"),
    ("a.bin", "\0\x01\x02\x03"),
];

fn sealed() -> Vec<u8> {
    let fresh = crate::seal::Key::generate().unwrap();
    let heading = &fresh[..fresh.trim_end().len() - 128];
    let mut key = crate::seal::Key::parse(&format!("{heading}{}", "5a".repeat(64))).unwrap();
    crate::seal::seal(&Tree::from_json(r#"{"jug": [{"price": 40}]}"#).unwrap(), &mut key).unwrap().into_bytes()
}

fn cards(with_fields: bool) -> Wrapper {
    let field = |label: &str, select: &str, attr: Option<&str>, kind| Field {
        label: label.to_owned(),
        select: Selector::parse(select, false).ok(),
        attr: attr.map(str::to_owned),
        regex: None,
        kind,
        list: false,
    };
    let fields = vec![
        field("name", "h3", None, None),
        field("price", ".price", None, Some(FieldType::Number)),
        field("shown", ".price", None, None),
        field("link", "a", Some("href"), Some(FieldType::Url)),
    ];
    let record = Record {
        label: "product".to_owned(),
        select: Selector::parse(".card", false).ok(),
        key: vec!["link".to_owned()],
        fields: if with_fields { fields } else { Vec::new() },
        records: Vec::new(),
        follow: None,
    };
    Wrapper { records: vec![record], ..Wrapper::default() }
}

fn samples() -> Vec<(Wrapper, Document)> {
    let document = |name: &str, bytes: Vec<u8>| Document {
        bytes,
        content_type: None,
        name: name.to_owned(),
        url: format!("https://shed.example/{name}").parse().ok(),
    };
    let texts = TEXTS.map(|(name, text)| document(name, text.into()));
    let files = [
        document("a.pdf", pdf("BT /F1 12 Tf 72 720 Td (The pool is shut. It opens in May.) Tj ET")),
        document("a.xlsx", xlsx("name,price\nKettle,40\nMug,8.5\n---\nPrices include tax\n")),
        document("a.docx", docx("<w:p><w:t>The pool is shut.</w:t></w:p>---<w:p><w:t>Until May.</w:t></w:p>")),
        document("a.sealed", sealed()),
    ];
    let selecting = Wrapper { select: Selector::parse("main", false).ok(), ..Wrapper::default() };
    let wrapped = [selecting, cards(false), cards(true)].map(|wrapper| (wrapper, document("shop.html", SHOP.into())));
    texts.into_iter().chain(files).map(|document| (Wrapper::default(), document)).chain(wrapped).collect()
}

#[test]
fn trees_change_only_with_the_version() {
    let mut hashes: BTreeMap<&str, u64> = BTreeMap::new();
    for (wrapper, document) in samples() {
        let tree = wrapper.read(&document).unwrap().tree;
        let hash = hashes.entry(wrapper.way(&document)).or_default();
        *hash = mix(mix(*hash, tree.kind as u64), tree.hash(Tree::ROOT));
    }
    for (_, format) in Format::NAMES {
        let name = format.name();
        assert!(
            WAYS.iter().any(|way| way.name == name),
            "add the format `{name}` to WAYS in src/wrapper/version/mod.rs"
        );
    }
    let mut lines = String::new();
    for way in &WAYS {
        let name = way.name;
        let Some(&trees) = hashes.get(name) else { panic!("add a sample of `{name}` to src/wrapper/version/tests.rs") };
        if trees != way.trees {
            writeln!(lines, "    Way {{ name: {name:?}, changed_in: {}, trees: {trees:#018x} }},", CURRENT + 1)
                .unwrap();
        }
    }
    assert!(
        lines.is_empty(),
        "The reader makes other trees than before, which every watch would report as changes.\n\
         If that is meant, raise its version: in src/wrapper/version/mod.rs, replace the lines of WAYS that have these \
         names with\n\n{lines}\nIf you changed only a sample, take the new `trees` and leave `changed_in` as it is."
    );
}
