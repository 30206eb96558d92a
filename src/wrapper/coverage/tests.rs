//! The two rules, as properties of every format.

use std::collections::BTreeSet;

use super::*;
use crate::source::Document;
use crate::wrapper::samples::{docx, gzip, ods, pdf, xlsx};
use crate::wrapper::{Format, Wrapper};

/// A kind of document. Each `@` is a word and each `^` a number; the middle part repeats.
struct Template {
    name: &'static str,
    parts: [&'static str; 3],
    pack: fn(&str) -> Vec<u8>,
}

const fn text(name: &'static str, parts: [&'static str; 3]) -> Template {
    Template { name, parts, pack: |text| text.into() }
}

const SHEETS: [&str; 3] = ["@\n---\n@ @\nname,@,@\n", "@,^,@\n", "@,^,@\n---\n@,^\n@,^\n---\n@,@\n"];

const TEMPLATES: [Template; 24] = [
    text(
        "a.html",
        [
            "<!doctype html><html><body><nav><a href='/'>@</a></nav><main><h1>@</h1>",
            "<h2>@</h2><p>@ @ ^ <b>@</b>.</p><ul><li>@<li>@</ul>",
            "<table><tr><th>@<th>@<tr><td>@<td>^</table></main><footer>@</footer></body></html>",
        ],
    ),
    text("a.json", [r#"{"@": ["#, r#"{"@": "@ @", "n": [^, {"@": ^}]},"#, r#""@"]}"#]),
    text("a.jsonl", ["{\"a\": \"@\"}\n", "{\"@\": \"@\", \"n\": ^}\n", ""]),
    text("a.xml", ["<?xml version='1.0'?><shop a='@'>", "<item @='@'>@<b>^</b><![CDATA[@]]></item>", "</shop>"]),
    text("a.xml", ["<feed>", "<product><sku>@</sku><price>^</price></product>", "</feed>"]),
    text(
        "a.rdf",
        ["<rdf:RDF xmlns:rdf='urn:r'>", "<rdf:Description rdf:about='@'><n>^</n></rdf:Description>", "</rdf:RDF>"],
    ),
    text(
        "a.rss",
        [
            "<rss version='9'><channel><title>@ & @</title><description>@</description><copyright>@</copyright>",
            "<item><guid>@</guid><title>@ < @ Vec<@></title><comments>http://a.example/@</comments>\
         <link>http://a.example/@</link><pubDate>@</pubDate><author>@</author><dc:creator>@</dc:creator>\
         <category>@</category><description>&lt;p&gt;@ &lt;a href=\"http://a.example/@\"&gt;@&lt;/a&gt;</description>\
         <content:encoded><![CDATA[<p>@ ^</p><img src='http://a.example/@'>]]></content:encoded><title>@</title>\
         <enclosure url='http://a.example/@' length='^'/><g:price>^ @</g:price><g:id>@</g:id>\
         <media:group><media:title>@</media:title></media:group></item>",
            "</channel></rss>",
        ],
    ),
    text(
        "a.rdf",
        [
            "<rdf:RDF xmlns='http://my.netscape.com/rdf/simple/0.9/'><channel><title>@</title></channel>",
            "<item><title>@</title><dc:subject>@</dc:subject></item>",
            "<textinput><name>@</name></textinput></rdf:RDF>",
        ],
    ),
    text(
        "a.atom",
        [
            "<feed version='0.3' xmlns='http://purl.org/atom/ns#'><tagline>@</tagline>",
            "<entry><id>same</id><title>@ &lt;@&gt;</title><link rel='related' href='http://a.example/@'/>\
         <link href='http://a.example/@'/><link rel='enclosure' href='http://a.example/@'/><modified>@</modified>\
         <author><name>@</name><email>@</email></author><author><name>@</name></author><summary>@</summary>\
         <content type='xhtml'><x:div><x:p>@</x:p><x:p>^</x:p></x:div></content></entry>",
            "<offer><price>^</price></offer></feed>",
        ],
    ),
    text(
        "a.json",
        [
            r#"{"version": "https://jsonfeed.org/version/1", "title": "@", "items": ["#,
            r#"{"id": ^, "title": "@", "summary": "@", "content_html": "<p>@", "content_text": "@", "tags": ["@"],
            "authors": [{"name": "@", "url": "@"}], "attachments": [{"url": "@"}], "_price": ^},"#,
            r#"{"id": "@"}]}"#,
        ],
    ),
    text("a.csv", ["@\n@,^\n\nname,@,@,@\n", "@,^,\"@, @\",@\n", "@,^\n"]),
    text("a.csv", ["", "@,@,^\n", ""]),
    text("a.csv", [";@\n", "@;^\n", ""]),
    text("a.csv", ["a,a,a2\n", "@,@,@\n", ""]),
    text("a.csv", ["@,@\n", "", ""]),
    text("a.txt", ["@\n====\n\n", "@ @ ^. @\n- @\n+ @\n\n```@ @```\n\n", "# @"]),
    text("a.md", ["# @\n\n", "@ [@](/@) ^\n\n1. @\n2. @\n\n```\n@\n```\n| @ | ^ |\n\n", "## @ ##"]),
    text("a.tex", ["\\documentclass{article}\n", "\\section{@} @ \\emph{@} ^.\n\n\\item @\n", "\\end{document}"]),
    text("a.oem", ["1 guide complex\n", "2 @ complex\n3 name string @\n", ""]),
    text("a.yml", ["# @\n", "@:\n  @: ^ # @\n  list: [@, !tag @]\n  text: |\n    @\n", "---\n- @\n"]),
    text(
        "a.ics",
        [
            "BEGIN:VCALENDAR\r\nX-WR-CALNAME:@\r\n",
            "BEGIN:VEVENT\r\nUID:@\r\nSUMMARY:@\\, @\r\n  @\r\nDTSTART;TZID=@:20260401T180000\r\nX-SEATS:^\r\n\
         ORGANIZER;CN=\"@: @\":mailto:@\r\nATTENDEE;PARTSTAT=@:@\r\nBEGIN:VALARM\r\nACTION:@\r\nEND:VALARM\r\nEND:VEVENT\r\n",
            "BEGIN:VTODO\r\nSUMMARY:@\r\nEND:VTODO\r\nEND:VCALENDAR\r\n",
        ],
    ),
    Template { name: "a.xlsx", parts: SHEETS, pack: xlsx },
    Template { name: "a.ods", parts: SHEETS, pack: ods },
    Template { name: "a.csv.gz", parts: ["name,price\n", "@,^\n", ""], pack: |text| gzip(text.as_bytes()) },
];

const DOCUMENTS: [Template; 2] = [
    Template {
        name: "a.pdf",
        parts: ["BT /F1 12 Tf 14 TL 72 720 Td (@) Tj ", "(@ ^) ' 0 0 (@) \" T* [(@) -300 (@)] TJ ", "ET"],
        pack: pdf,
    },
    Template {
        name: "a.docx",
        parts: [
            "<w:p><w:pPr><w:outlineLvl w:val='0'/></w:pPr><w:r><w:t>@</w:t></w:r></w:p>",
            "<w:p><w:r><w:t>@</w:t><w:tab/></w:r><w:ins><w:r><w:t>^</w:t></w:r></w:ins></w:p>\
             <w:sdt><w:tbl><w:tr><w:tc><w:p><w:t>@</w:t></w:p></w:tc><w:tc><w:p><w:t>^</w:t></w:p></w:tc></w:tr></w:tbl></w:sdt>",
            "---<w:p><w:r><w:t>@</w:t></w:r></w:p>",
        ],
        pack: docx,
    },
];

/// A document as the text around its values, and the values.
struct Filled<'a> {
    template: &'a Template,
    text: String,
    values: Vec<String>,
}

fn draw(is_number: bool, rng: &mut fastrand::Rng) -> String {
    if is_number { rng.u32(10_000_000..100_000_000).to_string() } else { (0..9).map(|_| rng.lowercase()).collect() }
}

impl Filled<'_> {
    fn new<'a>(template: &'a Template, rng: &mut fastrand::Rng) -> Filled<'a> {
        let [start, middle, end] = template.parts;
        let text = format!("{start}{}{end}", middle.repeat(rng.usize(1..4)));
        let values = text.matches(['@', '^']).map(|slot| draw(slot == "^", rng)).collect();
        Filled { template, text, values }
    }

    fn document(&self, values: &[String]) -> Document {
        let values = values.iter().map(String::as_str).chain([""]);
        let text: String =
            self.text.split(['@', '^']).zip(values).flat_map(|(around, value)| [around, value]).collect();
        Document { bytes: (self.template.pack)(&text), name: self.template.name.to_owned(), ..Document::default() }
    }

    fn tree(&self, values: &[String]) -> Tree {
        let reading = Wrapper::default().read(&self.document(values));
        reading.unwrap_or_else(|error| panic!("{}: {error:#}", self.text)).tree
    }
}

fn for_each_document(seeds: u64, mut check: impl FnMut(&Filled, &mut fastrand::Rng)) {
    for seed in 0..seeds {
        let mut rng = fastrand::Rng::with_seed(seed);
        for template in TEMPLATES.iter().chain(&DOCUMENTS) {
            check(&Filled::new(template, &mut rng), &mut rng);
        }
    }
}

#[test]
fn every_format_with_words_has_a_template() {
    let mut read = BTreeSet::from([Format::Binary.name(), Format::Sealed.name()]);
    for_each_document(1, |filled, _| {
        read.insert(Wrapper::default().format_of(&filled.document(&filled.values)).name());
    });
    assert_eq!(read, Format::NAMES.iter().map(|(_, format)| format.name()).collect());
}

#[test]
fn content_that_goes_in_comes_out() {
    for_each_document(10, |filled, _| {
        let reading = Wrapper::default().read(&filled.document(&filled.values)).unwrap();
        let json = reading.tree.to_json();
        for (place, value) in filled.values.iter().enumerate() {
            assert!(json.contains(value), "value {place}, `{value}`, of {} is not in {json}", filled.text);
        }
        let fell_back = reading.warnings.iter().any(|warning| warning.contains("read as"));
        assert!(!fell_back, "{}: {:?}", filled.text, reading.warnings);
    });
}

#[test]
fn a_tree_changes_with_any_value_and_when_two_change_places() {
    for_each_document(2, |filled, rng| {
        let tree = filled.tree(&filled.values);
        for place in 0..filled.values.len() {
            let is_number = |value: &str| value.starts_with(char::is_numeric);
            let mut changed = filled.values.clone();
            changed[place] = draw(is_number(&changed[place]), rng);
            assert!(filled.tree(&changed) != tree, "value {place} of {}", filled.text);

            let other = rng.usize(..filled.values.len());
            if other != place && is_number(&filled.values[other]) == is_number(&filled.values[place]) {
                let mut swapped = filled.values.clone();
                swapped.swap(place, other);
                assert!(filled.tree(&swapped) != tree, "values {place} and {other} of {}", filled.text);
            }
        }
    });
}

#[test]
fn a_document_that_is_cut_or_damaged_never_breaks_its_reader() {
    for_each_document(20, |filled, rng| {
        let mut document = filled.document(&filled.values);
        let at = rng.usize(..document.bytes.len());
        if rng.bool() {
            document.bytes.truncate(at);
        } else {
            let insert = rng.choice(["<", "&", "\"", "é", "\n", "</", ":", "<!"]).unwrap();
            document.bytes.splice(at..at, insert.bytes());
        }
        let fault = Wrapper::default().read(&document).err().map(|error| format!("{error:#}"));
        assert!(!fault.unwrap_or_default().contains("broke down"), "at {at} of {}", filled.text);
    });
}

#[test]
fn a_page_whose_text_is_mostly_unseen_says_so_however_much_its_attributes_add() {
    let warnings = |tag: &str| {
        let text = "Every harbour ferry leaves from the northern pier. ".repeat(20);
        let cell = format!("<td><img alt='{}'>", "Picture number seven. ".repeat(80));
        let page = format!("<!doctype html><{tag}>{text}</{tag}><table><tr><th>Name<th>View<tr><td>Quay{cell}</table>");
        Wrapper::default().read(&Document { bytes: page.into(), ..Document::default() }).unwrap().warnings
    };
    assert!(warnings("p").is_empty());
    assert!(warnings("canvas")[0].starts_with("most of the text is hidden"));
}

#[test]
fn a_reader_that_loses_most_of_the_text_gives_way_or_fails() {
    let text = "Every harbour ferry leaves from the northern pier, except during storms and public holidays.";
    let tree = |text: &str| Tree::from_json(&format!("[{text:?}]")).unwrap();
    let plainly = || Ok(tree(text));

    let mut gaps = Gaps::default();
    let most = tree(&text[..70]);
    assert_eq!(gaps.keep_content(most.clone(), text, Plainer::Reader("text", &plainly)).unwrap(), most);
    assert!(gaps.warnings.is_empty());

    assert_eq!(gaps.keep_content(tree("Every ferry"), text, Plainer::Reader("text", &plainly)).unwrap(), tree(text));
    assert!(gaps.warnings[0].ends_with("so it is read as text"));

    let failing = || Err(anyhow::anyhow!("not valid XML"));
    let error = gaps.keep_content(tree("Every ferry"), text, Plainer::Reader("XML", &failing)).unwrap_err();
    assert!(format!("{error:#}").contains("leaves out most of the document's text: not valid XML"));
}
