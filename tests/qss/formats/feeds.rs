//! Feeds, as they really come.

use super::{alerts, read, refusal, warnings};
use crate::support::*;

fn rss(items: &str) -> String {
    format!("<rss version='2.0'><channel><title>Harbour</title>{items}</channel></rss>")
}

fn item(guid: &str, title: &str) -> String {
    format!("<item><guid>{guid}</guid><title>{title}</title><link>https://a.example/{title}</link></item>")
}

#[test]
fn every_version_and_every_common_fault_gives_the_same_entry() {
    let item = "<item><title>Q&amp;A</title><link>https://a.example/?a=1&amp;b=2</link></item>";
    let link = "https://a.example/?a=1&b=2";
    let atom = "<entry><title>Q&amp;A</title><link rel='alternate' href='/?a=1&amp;b=2'/></entry>";
    for feed in [
        rss(item),
        rss(item).replace("2.0", "2.00b"),
        rss(item).replace("&amp;", "&"),
        rss(item).replace("</item>", ""),
        rss(item).replace("title>", "TITLE>"),
        rss(item).replace("Q&amp;A", "&nbsp;<a href='#'>Q&amp;amp;A</a>"),
        rss(item).replace("<rss", "<!DOCTYPE rss [<!ENTITY q 'Q&amp;A'>]><rss").replace(">Q&amp;A<", ">&q;<"),
        format!("\n<!-- {} -->{}<script>a < b</script>", "licence ".repeat(500), rss(item)),
        format!("<br /><b>Warning</b>: no such key<br /><?xml version='1.0'?>{}", rss(item)),
        rss(item)
            .replace('<', "<r:")
            .replace("<r:/", "</r:")
            .replace("version", "xmlns:r='http://backend.userland.com/rss2' v"),
        format!("<rdf:RDF xmlns='http://my.netscape.com/rdf/simple/0.9/'><channel/>{item}</rdf:RDF>"),
        format!("<feed version='0.3' xmlns='http://purl.org/atom/ns#' xml:base='https://a.example/x'>{atom}</feed>"),
    ] {
        assert_eq!(read("a", &feed, "")["entry"], json!([{ "id": link, "title": "Q&A", "link": link }]), "{feed}");
    }
    let wide: Vec<u8> = rss(item).chars().flat_map(|c| u32::from(c).to_be_bytes()).collect();
    assert_eq!(read("a", wide, "")["entry"][0]["title"], "Q&A");
}

#[test]
fn an_entry_keeps_all_its_fields() {
    let feed = rss("<item><comments>https://a.example/talk</comments><title>Vec&lt;T&gt; in <b>1</b> < 2</title>
        <link>https://a.example/1?utm_source=rss</link><guid>1</guid><author>jo@a.example (Jo)</author>
        <pubDate>Mon, 1 Mar 2026 09:00 +0100</pubDate><description>Short</description><category>Rust</category>
        <content:encoded><![CDATA[<p>Long, with <a href='https://b.example/'>more</a></p>]]></content:encoded>
        <enclosure url='https://a.example/1.mp3' type='audio/mpeg'/><g:id>K</g:id><g:price>30 USD</g:price></item>");
    let entry = json!({
        "id": "1", "title": "Vec<T> in 1 < 2", "link": "https://a.example/1", "published": "2026-03-01T08:00:00Z",
        "author": "Jo", "author_email": "jo@a.example", "category": ["Rust"], "summary": "Short",
        "content": "Long, with more", "other_link": ["https://b.example/"], "comments": "https://a.example/talk",
        "enclosure": { "type": "audio/mpeg", "url": "https://a.example/1.mp3" }, "g_id": "K", "price": "30 USD",
    });
    assert_eq!(read("a.xml", feed, ""), json!({ "entry": [entry], "feed": { "title": "Harbour" } }));
}

#[test]
fn ids_that_churn_or_repeat_neither_invent_nor_hide_entries() {
    let versions = [
        [("a1", "Ferry"), ("a2", "Pier")],
        [("b1", "Ferry"), ("b2", "Pier")],
        [("c1", "Pier"), ("c2", "Regatta")],
        [("same", "Pier"), ("same", "Regatta")],
        [("same", "Regatta"), ("same", "Dredging")],
    ];
    let versions = versions.map(|items| rss(&items.map(|(guid, title)| item(guid, title)).concat()));
    let [churned, regatta, repeated, dredging] = &alerts("a.xml", &versions, "when = 'never seen'")[..] else {
        panic!()
    };
    assert_eq!([churned, repeated], ["", ""]);
    assert_has(regatta, &["Regatta"]);
    assert_lacks(regatta, &["Pier"]);
    assert_has(dredging, &["Dredging"]);
    assert_lacks(dredging, &["Regatta"]);
    assert_eq!(alerts("a.xml", &versions[..2], ""), [""]);

    let by_place = [rss(&item("1", "Ferry")), rss(&(item("1", "Pier") + &item("2", "Ferry")))];
    let sent = alerts("a.xml", &by_place, "when = 'never seen'").concat();
    assert_has(&sent, &["Pier"]);
    assert_lacks(&sent, &["Ferry"]);

    let renamed = [rss(&item("1", "Ferry")), rss(&item("1", "Ferries"))];
    assert_eq!(alerts("a.xml", &renamed, "when = 'never seen'"), [""]);
    assert_has(&alerts("a.xml", &renamed, "")[0], &["Ferry → Ferries"]);
}

#[test]
fn build_times_and_counters_are_no_news() {
    let version = |number: u8| {
        rss(&format!(
            "<lastBuildDate>0{number} Mar 2026 09:00 GMT</lastBuildDate><generator>v{number}</generator>
            <item><title>Ferry</title><atom:updated>2026-03-0{number}</atom:updated><slash:comments>{number}</slash:comments>
            <media:group><media:community><media:statistics views='{number}'/></media:community></media:group></item>"
        ))
    };
    assert_eq!(alerts("a.xml", &[version(1), version(2)], ""), [""]);
}

#[test]
fn what_is_not_a_whole_feed_fails_or_is_named() {
    let feed = rss(&item("1", "Ferry"));
    assert_has(&refusal("a.xml", &feed[..feed.len() - 10], ""), &["not a whole feed"]);
    assert_has(&refusal("a.xml", "<html><p>Please log in</p></html>", "format = 'feed'"), &["not a feed", "log in"]);
    assert_has(&warnings("a.xml", format!("{feed}Warning: no such key"), ""), &["outside the feed", "no such key"]);
    assert_eq!(warnings("a.xml", format!("{feed}<!-- cached -->"), ""), "");
    let laughs: String = (1..12).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10))).collect();
    assert_has(&refusal("a.xml", format!("<!DOCTYPE rss [<!ENTITY e0 'x'>{laughs}]>{feed}"), ""), &["entities"]);
    assert_eq!(read("a.xml", "<feed><price>30</price></feed>", ""), json!({ "feed": { "price": "30" } }));
}

#[test]
fn a_feed_that_is_mostly_dropped_is_read_as_xml() {
    let words = "Every harbour ferry leaves from the northern pier, except during storms and public holidays.";
    let feed = rss(&format!("<pubDate>{words}</pubDate>"));
    assert_eq!(read("a.xml", &feed, "")["rss"]["channel"]["pubDate"], words);
    assert_has(&warnings("a.xml", &feed, ""), &["read as XML"]);
}
