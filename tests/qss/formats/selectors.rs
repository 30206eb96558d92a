//! The selectors that people bring from other tools.

use super::{read, refusal, warnings};
use crate::support::*;

const PAGE: &str = r#"<html lang="en-GB"><body>
    <ul><li class="a hot">Awl <b>12</b></li><!-- sale --><li class="a">Saw <b>9</b><b>30</b></li><li>Big
        AXE <b>20</b></li></ul>
    <a href="/f/awl-1.2.zip">zip</a><a href="/f/awl.tar">tar</a><a name="end">end</a>
    <table><thead><tr><td>head</td></tr></thead><tr><td>one</td></tr><tr><td>two</td></tr></table>
    <form><button id="on">on</button><button disabled>off</button>
    <fieldset disabled><legend><button>legend</button></legend><button>inner</button></fieldset>
    <select><option>S</option><option selected>M</option></select></form>
    <template><i>kept</i></template></body></html>"#;

const FEED: &str = r#"<rss version="2.0" xmlns:dc="http://purl.org/dc/elements/1.1/"><channel><title>Port</title>
    <item><title>Pier</title><guid isPermaLink="false">2</guid><dc:creator>Ann</dc:creator></item>
    <item><title>Sale</title><guid>1</guid><category>Ad</category></item></channel></rss>"#;

fn keys(select: &str) -> String {
    format!("select = {}", json!(select))
}

/// Tries each selector as a field of the one record that `whole` finds.
fn assert_finds(name: &str, content: &str, whole: &str, cases: &[(&str, Json)]) {
    let mut wrapper = format!("[records.r]\n{}\n", keys(whole));
    for (at, (select, _)) in cases.iter().enumerate() {
        wrapper += &format!("fields.f{at} = {{ {}, list = true }}\n", keys(select));
    }
    let tree = read(name, content, &wrapper);
    for (at, (select, wanted)) in cases.iter().enumerate() {
        assert_eq!(&tree["r"][0][format!("f{at}")], wanted, "{select}");
    }
}

#[test]
fn xpath_has_the_functions_and_syntax_of_later_versions() {
    let cases = [
        ("//a[ends-with(@href, '.zip')]", json!(["zip"])),
        ("//li[contains(lower-case(.), 'axe')]/b", json!(["20"])),
        ("//li[matches(., '^saw', 'i')]/b[last()]", json!(["30"])),
        ("//li[re:test(@class, 'h.t') or re:match(., 'AXE')]/b", json!(["12", "20"])),
        (r"xpath:re:replace(//a/@href, '.*-(.*)\.zip', '', 'v\1')", json!(["v1.2"])),
        (r"replace(//a/@href, '(\d)', '$1x')", json!(["/f/awl-1x.2x.zip"])),
        ("tokenize(//a/@href, '/')[last()]", json!(["awl-1.2.zip"])),
        ("string-join(//li/count(b), '+')", json!(["1+2+1"])),
        ("max(//b) - min(//b) idiv 2", json!(["26"])),
        ("xpath:for $li in //li[@class] return $li/b[1] || '!'", json!(["12!", "9!"])),
        ("//li[every $b in b satisfies $b gt 10]/b", json!(["12", "20"])),
        ("xpath:if (exists(//video)) then 'yes' else 'no'", json!(["no"])),
        ("(//b except //li[2]/b) ! (. * 2) => reverse()", json!(["40", "24"])),
        ("//b[. = ('9', '20')]", json!(["9", "20"])),
        ("//li[3]/preceding-sibling::li[1]/b[1] | //li[3]/preceding::b[3]", json!(["12", "9"])),
        ("//comment()/following-sibling::*[1]/b[1]", json!(["9"])),
        ("//li[has-class('hot')][lang('en')]/b | id('on')", json!(["12", "on"])),
        ("//template/i/text()", json!(["kept"])),
        ("//table/tr[2]/td", json!(["two"])),
        ("//table/tbody/tr[1]/td", json!(["one"])),
        ("count(//tr[parent::table])", json!(["2"])),
    ];
    assert_finds("a.html", PAGE, "body", &cases);
}

#[test]
fn xpath_compares_as_it_was_released_unless_it_asks_for_the_standard() {
    let cases = [
        ("//li[@class != 'a']/b", json!(["12", "20"])),
        ("xpath1://li[@class != 'a']/b", json!(["12"])),
        ("//li[b > 15]/b[1]", json!(["20"])),
        ("xpath1://li[b > 15]/b[1]", json!(["9", "20"])),
        ("//li[last() div 2]/b", json!(["12"])),
        ("xpath1://li[last() div 2]/b", Json::Null),
        ("//ul/node()[2]/b[1]", json!(["9"])),
        ("//button[@disabled = 'disabled']", json!(["off"])),
    ];
    assert_finds("a.html", PAGE, "body", &cases);
}

#[test]
fn css_selects_by_text_and_state() {
    let cases = [
        ("li:contains('Awl', 'Big AXE') b", json!(["12", "20"])),
        ("li:contains(awl)", Json::Null),
        ("li:has-text(big axe) b", json!(["20"])),
        ("ul :-soup-contains-own('9')", json!(["9"])),
        ("li:not(:has(b:contains('2'))) b", json!(["9", "30"])),
        ("button:enabled", json!(["on", "legend"])),
        ("button:disabled", json!(["off", "inner"])),
        ("option:checked", json!(["M"])),
        ("a:link:lang(en):not(:hover)", json!(["zip", "tar"])),
        (":nth-child(2 of .a) > b:first-child", json!(["9"])),
        ("#on, table > tr > td", json!(["one", "two", "on"])),
        ("table > * > tr > td", json!(["head", "one", "two"])),
        (":scope > a:last-of-type", json!(["end"])),
    ];
    assert_finds("a.html", PAGE, "body", &cases);
}

#[test]
fn check_names_what_is_wrong_with_a_selector() {
    let deep = format!("{}1{}", "(".repeat(900), ")".repeat(900));
    for (select, words) in [
        ("//a[end-with(@href, 'x')]", "there is no function `end-with` (did you mean `ends-with`?)"),
        ("//a[doc('config.toml')]", "there is no function `doc`"),
        ("//a[contains(.)]", "`contains` takes 2 arguments, not 1"),
        ("//a[matches(., '(')]", "`(` is not a valid regular expression"),
        ("//a/folowing::b", "did you mean `following`?"),
        ("//a[@b = $c]", "there is no variable `$c`"),
        ("//a[@b", "it ends where `]` should follow"),
        (&format!("xpath:{deep}"), "nested more than"),
        ("a:enabeld", "did you mean `:enabled`?"),
        ("a::text", "`::text` is no element"),
        ("jq:.a | lenght", "there is no function `lenght`"),
        ("jq:.a | (", "closing parenthesis"),
        ("jq:env", "sees only its document"),
        ("jq:$ENV.HOME", "sees only its document"),
        ("jq:input", "sees only its document"),
        ("jq:include \"config\"; .", "sees only its document"),
        ("jq:import \"config\" as $c; $c", "sees only its document"),
    ] {
        let home = Home::new("");
        home.subscribe("s", &format!("file = 'a'\n{}", keys(select)));
        assert_has(&home.fails(&["check"]), &[words]);
    }
    assert_eq!(read("a.json", "{}", &keys(&format!("jq:[{deep}]"))), json!([1]));
}

#[test]
fn a_comment_parts_two_texts_in_xml() {
    assert_finds("a.xml", "<r><a>one<!--c-->two</a></r>", "a", &[("//a/text()", json!(["one", "two"]))]);
}

#[test]
fn css_and_xpath_select_from_a_feed_even_if_it_is_not_well_formed() {
    let broken = FEED.replace("Port", "Port & bay&nbsp;").replace("xmlns:dc", "unbound");
    for feed in [FEED, &broken] {
        let cases = [
            ("//item/title/text()", json!(["Pier", "Sale"])),
            ("item:has(category) > title", json!(["Sale"])),
            ("//dc:creator", json!(["Ann"])),
            ("//*:creator | //media:title", json!(["Ann"])),
            ("//*[name() = 'dc:creator']", json!(["Ann"])),
            (r"dc|creator, dc\:creator", json!(["Ann"])),
        ];
        assert_finds("a.xml", feed, "channel", &cases);
        let declared = "format = 'feed'\n[records.r]\nselect = '//item[1]'\nfields.a = './guid/@isPermaLink'";
        assert_eq!(read("a.xml", feed, declared), json!({ "r": [{ "a": "false" }] }));
        let kept = read("a.xml", feed, "ignore = [\"//item[category = 'Ad']\"]");
        assert_eq!(column(&kept["entry"], "title"), json!(["Pier"]));
        assert_eq!(read("a.xml", feed, &keys("$[*].title")), json!(["Pier", "Sale"]));
    }
    assert_has(&refusal("a.xml", FEED.replace("</rss>", ""), &keys("//title")), &["lacks its closing tag"]);
}

#[test]
fn json_is_selected_from_all_of_a_pages_scripts() {
    let page = r#"<html><script>track({price: 1})</script>
        <script type="application/ld+json">{"@type": "Crumbs"}</script>
        <script type="application/ld+json">//<![CDATA[
            {"name": "two
lines", "offers": [{"price": 5}]} //]]></script>
        <script>{"offers": [{"price": 7}]}</script><script id="s">window.state = {"n": 3};</script><p>Text</p></html>"#;
    assert_eq!(read("a.html", page, &keys("$..price")), json!([5, 7]));
    assert_eq!(read("a.html", page, &keys("jq:.offers[].price")), json!([5, 7]));
    assert_eq!(read("a.html", page, &keys("jq:.name")), json!("two lines"));
    let records = read("a.html", page, "format = 'html'\nrecords.r.select = '$.offers[*]'");
    assert_eq!(records, json!({ "r": [{ "price": 5 }, { "price": 7 }] }));
    assert_eq!(read("a.html", page, "embedded = 'script'\nselect = '$.n'"), json!(3));
    let whole = read("a.html", page, "embedded = 'script[type]'");
    assert_eq!((&whole["@type"], &whole["script"]["offers"]), (&json!("Crumbs"), &json!([{ "price": 5 }])));

    assert_has(&refusal("a.html", page, &keys("$.gone")), &["matches nothing in the page's scripts"]);
    assert_has(&refusal("a.html", PAGE, "select = '$.a'\nallow_empty = true"), &["no JSON in its scripts"]);
    assert_has(&warnings("a.html", page.replace("\"Crumbs\"", "?"), &keys("$..price")), &["is not watched"]);
    assert_eq!(read("a.html", r#"<html><body><pre>{"a": 1}</pre></body></html>"#, &keys("$.a")), json!(1));
}

#[test]
fn padded_json_is_read_as_its_json() {
    for text in [
        r#"cb({"a": 1});"#,
        "/**/ typeof a.b_1 === 'function' && a.b_1(\n{\"a\": 1}\n)\n",
        ")]}'\n{\"a\": 1}",
        r#"for (;;);{"a": 1}"#,
    ] {
        assert_eq!(read("a.js", text, ""), json!({ "a": 1 }), "{text}");
    }
    assert_has(&read("a.js", r#"first({"a": 1}); second({"b": 2});"#, "").to_string(), &["second"]);
}

const STOCK: &str = r#"{"id": 12345678901234567891, "at": "2026-03-01T08:30:00Z", "none": [],
    "items": [{"n": "Awl", "p": 12.5, "t": ["a", "b"]}, {"n": "Saw 2", "p": 9, "t": []}, {"n": "Axe", "p": 9}]}"#;

#[test]
fn jq_gives_what_jq_gives() {
    let cases = [
        (".items | map(select(.p < 10).n) | join(\", \")", json!("Saw 2, Axe")),
        (".items | sort_by(.p, .n) | map(.n[:2]) | add", json!("AxSaAw")),
        (".items | group_by(.p) | map(length) | tojson", json!("[2,1]")),
        (".items | [min_by(.p).n, max_by(.p).p * 2] | @csv", json!("\"Saw 2\",25")),
        (
            ".items[0] | del(.t[0, 1], .x.y) | with_entries(.key |= ascii_upcase) | tojson",
            json!(r#"{"N":"Awl","P":12.5,"T":[]}"#),
        ),
        (r#".items[1].n | gsub("(?<c>[a-z])"; "<\(.c)>")"#, json!("S<a><w> 2")),
        (r#".items[1].n | capture("(?<n>\\d+)").n | tonumber"#, json!(2)),
        ("[.items[].t[]?] | index(\"b\")", json!(1)),
        (".missing.deeper // \"none\"", json!("none")),
        ("{} | .a.b[1] = 1 | tojson", json!(r#"{"a":{"b":[null,1]}}"#)),
        (".at | fromdate + 86400 | strftime(\"%d %b\")", json!("02 Mar")),
        ("\"\\(.id) \\(.id == 12345678901234567890)\"", json!("12345678901234567891 false")),
    ];
    let programs = cases.map(|(program, result)| (format!("jq:{program}"), json!([result])));
    let cases: Vec<_> = programs.iter().map(|(program, result)| (program.as_str(), result.clone())).collect();
    assert_finds("a.json", STOCK, "$", &cases);
}

#[test]
fn jq_makes_trees_and_records_and_is_not_silent() {
    assert_eq!(read("a.json", STOCK, &keys("jq:.items[] | select(.p > 10) | {n}")), json!([{ "n": "Awl" }]));
    assert_eq!(read("a.json", STOCK, &keys("jq:{all: [.items[].p]}")), json!({ "all": [12.5, 9, 9] }));
    assert_eq!(read("a.json", STOCK, &keys("jq:.items[] | select(.p > 99)")), json!([]));
    let records = "[records.r]\nselect = 'jq:.items[:2]'\nfields = { n = 'n', tag = 'jq:.t[0]' }";
    assert_eq!(read("a.json", STOCK, records), json!({ "r": [{ "n": "Awl", "tag": "a" }, { "n": "Saw 2" }] }));
    assert_eq!(read("a.csv", "n,p\na,1\nb,2\n", &keys("jq:map(.p) | add")), json!(3));
    assert_has(&refusal("a.json", STOCK, &keys("jq:.gone[]")), &["cannot iterate over null"]);
    assert_has(&refusal("a.json", STOCK, &keys("jq:.gone[]?")), &["matches nothing"]);
    assert_has(&warnings("a.json", STOCK, &keys("jq:.gone")), &["gives null"]);
}

#[test]
fn a_jq_program_that_never_ends_or_grows_fails_its_poll() {
    for (limit, program, cause) in [
        ("read_time = '1s'", "last(repeat(1))", "read_time"),
        ("read_memory = '100MB'", "\"x\" | last(recurse(. + .))", "read_memory"),
        ("", "reduce range(60) as $n (1; [., .])", "more than 5000000 values"),
    ] {
        let home = Home::new(&format!("[limits]\n{limit}"));
        home.write("a.json", "{}");
        home.subscribe("s", &format!("file = 'a.json'\n{}", keys(&format!("jq:{program}"))));
        assert_has(&home.poll_fails(), &[cause]);
    }
}
