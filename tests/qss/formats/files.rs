//! Tables, archives, YAML, calendars and office documents.

use super::samples::{docx, gzip, ods, xlsx, zip};
use super::{alerts, read, refusal, warnings};
use crate::support::*;

#[test]
fn a_header_is_found_or_known_to_be_missing() {
    for (text, tree) in [
        ("K-1,Kettle,30\n", json!({ "row": [{ "column1": "K-1", "column2": "Kettle", "column3": 30 }] })),
        ("A,1\nB,2\n", json!({ "row": [{ "column1": "A", "column2": 1 }, { "column1": "B", "column2": 2 }] })),
        (",2025\nNorth,10\n", json!({ "row": [{ "column1": "North", "2025": 10 }] })),
        ("Town,2024,2025\nAyr,7,9\n", json!({ "row": [{ "Town": "Ayr", "2024": 7, "2025": 9 }] })),
        (
            "Rate,1.3\nsku,size,price\nK,M,4\n",
            json!({ "row": [{ "sku": "K", "size": "M", "price": 4 }], "note": "Rate | 1.3" }),
        ),
        ("Rate,1.3\r\n\r\nsku,price\r\nK,4\r\n", json!({ "row": [{ "sku": "K", "price": 4 }], "note": "Rate | 1.3" })),
        ("Box,50,100\nSmall,7,9\n", json!({ "row": [{ "Box": "Small", "50": 7, "100": 9 }] })),
        ("a,a,a2\nx,y,z\n", json!({ "row": [{ "a": "x", "a2": "y", "a22": "z" }] })),
    ] {
        assert_eq!(read("a.csv", text, ""), tree, "{text}");
    }
    assert_eq!(read("a.csv", "A,1\nB,2\n", "header = true"), json!({ "row": [{ "A": "B", "1": 2 }] }));
    assert_eq!(read("a.csv", "A,open\n", "header = false"), json!({ "row": [{ "column1": "A", "column2": "open" }] }));
    assert_has(&warnings("a.csv", "A,open\n", ""), &["header = false"]);
}

#[test]
fn a_figure_is_a_number_only_if_that_is_sure() {
    let row = |text: &str, keys| read("a.csv", text, keys)["row"][0].clone();
    assert_eq!(
        row("ip;load;sum;height\n192.168.100.200;1,5;1.234.567.890;5'10\n", ""),
        json!({ "ip": "192.168.100.200", "load": 1.5, "sum": 1_234_567_890, "height": "5'10" })
    );
    assert_eq!(row("a,b,code\n1.25E+03,４０．５,1E5\n", ""), json!({ "a": 1250, "b": 40.5, "code": "1E5" }));
    let doubtful = "town;count\nAyr;126.949\n";
    assert_eq!(row(doubtful, "")["count"], "126.949");
    assert_has(&warnings("a.csv", doubtful, ""), &["126.949", "row 2", "locale"]);
    assert_eq!(row(doubtful, "locale = 'de'")["count"], 126_949);
    assert_eq!(row(doubtful, "locale = 'en'")["count"], 126.949);
    assert_eq!(row("town,count\nAyr,126.949\n", "")["count"], 126.949);
}

#[test]
fn every_sheet_of_every_kind_of_workbook_is_read() {
    let sheets = "name,price\nKettle,40\n---\nname,price\nMug,8.5\n";
    let tree = json!({
        "row": [{ "name": "Kettle", "price": 40 }],
        "sheet": [{ "name": "Sheet2", "row": [{ "name": "Mug", "price": 8.5 }] }],
    });
    for bytes in [xlsx(sheets), ods(sheets), include_bytes!("../../fixtures/two-sheets.xls").to_vec()] {
        assert_eq!(read("a", &bytes, ""), tree);
        assert_has(&warnings("a", &bytes, "records.r.key = 'name'"), &["Sheet2", "not watched"]);
        assert_has(&refusal("a", &bytes, "sheet = 'Sheet3'"), &["no sheet"]);
    }
    let whole = xlsx(sheets);
    assert_has(&refusal("a", &whole[..whole.len() - 30], ""), &["not a valid workbook"]);
}

#[test]
fn gzip_is_read_as_what_it_holds() {
    let members = [gzip(b"name,price\n"), gzip(b"Kettle,40\n"), vec![0; 9]].concat();
    for packed in [gzip(&members), members.clone()] {
        assert_eq!(read("a.csv.gz", packed, ""), json!({ "row": [{ "name": "Kettle", "price": 40 }] }));
    }
    assert_has(&refusal("a.gz", &members[..20], ""), &["cut short"]);
    assert_eq!(read("a.gz", &members, "format = 'binary'")["size"], members.len());
}

#[test]
fn yaml_is_data_and_prose_is_not_yaml() {
    let yaml = "base: &base\n  version: 1.10\n  price: 1.50\n  zip: 007\n  on: true\ncopy: *base\n7: [a, null]\n";
    let base = json!({ "version": "1.10", "price": 1.5, "zip": "007", "on": true });
    assert_eq!(read("a", yaml, ""), json!({ "base": base, "copy": base, "7": ["a", null] }));
    assert_eq!(read("a.yml", "a: 1\n---\na: 2\n", ""), json!([{ "a": 1 }, { "a": 2 }]));
    assert_eq!(read("a.yml", yaml, "select = '$.copy.price'"), 1.5);
    assert_eq!(alerts("a.yml", &["# Monday\na: 1\n", "# Tuesday\n{a: 1}\n"], ""), [""]);
    assert_eq!(read("a", "Note:\n- Bring a towel\n", "")["list"], json!({ "item": "Bring a towel" }));
    assert_has(&warnings("a.yml", "a: {{ .Values.a }}: [\n", ""), &["read as text", "line 1"]);
    assert_has(&refusal("a.yml", "a: [\n", "format = 'yaml'"), &["not valid YAML"]);
}

#[test]
fn a_calendar_is_its_events() {
    let calendar = |id: &str, stamp: &str, hour: &str| {
        format!(
            "BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nUID:{id}\r\nDTSTAMP:{stamp}\r\nSUMMARY:Soup\\, and mus\r\n ic\r\n\
             DTSTART;TZID=Europe/Berlin:20260401T{hour}0000\r\nDTEND;VALUE=DATE:20260402\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n"
        )
    };
    let event = json!({ "id": "1", "title": "Soup, and music", "start": "2026-04-01T16:00:00Z", "end": "2026-04-02" });
    let first = calendar("1", "20260301T000000Z", "18");
    assert_eq!(read("a", &first, ""), json!({ "event": [event] }));
    assert_has(&refusal("a", &first[..first.len() - 15], ""), &["not a whole calendar"]);
    let sent =
        alerts("a", &[first, calendar("2", "20260302T000000Z", "18"), calendar("2", "20260303T000000Z", "19")], "");
    assert_eq!(sent[0], "");
    assert_has(&sent[1], &["Soup, and music", "start"]);
}

#[test]
fn a_word_document_is_its_text_with_changes_accepted() {
    let document = docx(
        "<w:p><w:pPr><w:outlineLvl w:val='0'/></w:pPr><w:r><w:t>Terms</w:t></w:r></w:p>
        <w:p><w:r><w:t>Re</w:t></w:r><w:r><w:t>turn in </w:t></w:r><w:del><w:r><w:delText>30</w:delText></w:r></w:del>
        <w:ins><w:r><w:t>14</w:t></w:r></w:ins><w:r><w:t> days.</w:t></w:r></w:p>
        <w:p><w:pPr><w:numPr><w:numId w:val='1'/></w:numPr></w:pPr><w:r><w:t>Unused</w:t></w:r></w:p>
        <w:tbl><w:tr><w:tc><w:p><w:t>Fee</w:t></w:p></w:tc><w:tc><w:p><w:t>5</w:t></w:p></w:tc></w:tr></w:tbl>
        ---<w:p><w:r><w:t>Working days.</w:t></w:r></w:p>",
    );
    let section = json!({
        "heading": "Terms", "paragraph": { "sentence": "Return in 14 days." }, "list": { "item": "Unused" },
        "table": { "row": [{ "column1": "Fee", "column2": "5" }] },
    });
    assert_eq!(read("a", document, ""), json!({ "section": section, "footnote": ["Working days."] }));
}

#[test]
fn what_cannot_be_read_is_a_warning_and_is_still_seen_to_change() {
    let with_chart =
        |chart| zip(&[("word/document.xml", "<d><p><t>Sales</t></p></d>"), ("word/charts/chart1.xml", chart)]);
    let home = Home::new("");
    home.subscribe("s", "file = 'a'");
    home.poll_with("a", with_chart("<v>1</v>"));
    assert_has(&home.json(&["status"]).to_string(), &["charts and embedded files cannot be read"]);
    assert_has(&home.poll_with("a", with_chart("<v>2</v>")), &["charts and embedded files"]);

    assert_has(&warnings("a", zip(&[("a", "b")]), ""), &["only size and hash"]);
    assert_eq!(warnings("a", zip(&[("a", "b")]), "format = 'binary'"), "");
    assert_has(&warnings("a.txt", b"Gr\xf6\xdfe und Ma\xdf", ""), &["guessed", "encoding"]);
}

#[test]
fn data_is_known_in_a_fence_or_with_other_line_ends() {
    for text in ["```json\n{\"a\": 1}\n{\"a\": 2}\n```\n", "{\"a\": 1}\r{\"a\": 2}\r", "[\n{\"a\": 1},\n{\"a\": 2}\n]"]
    {
        assert_eq!(read("a.jsonl", text, ""), json!([{ "a": 1 }, { "a": 2 }]), "{text}");
    }
    assert_eq!(read("a.tex", "% Draft\rWe tell.\r", "")["paragraph"]["sentence"], "We tell.");
    assert_has(&warnings("a.json", "// Prices\n{}", ""), &["called JSON", "read as text"]);
    assert_eq!(read("a.txt", "The pool is shut today.\0", "")["paragraph"]["sentence"], "The pool is shut today.");
}

#[test]
fn a_charset_in_a_comment_does_not_count() {
    let page = b"<!doctype html><!--<meta charset='iso-8859-1'>--><meta charset='iso-8859-2'><p>g\xea\xb6l\xb1</p>";
    assert_eq!(read("a.html", page, "")["paragraph"], "gęślą");
}

#[test]
fn marks_in_text_are_kept_where_they_are_values() {
    for versions in [["30. June: fair", "14. June: fair"], ["- 5 degrees", "+ 5 degrees"], ["# C", "# C#"]] {
        assert_ne!(alerts("a.txt", &versions, ""), [""], "{versions:?}");
    }
    assert_eq!(read("a.txt", "1. A\n2. B\n", ""), json!({ "list": { "item": ["A", "B"] } }));
}

#[test]
fn xml_may_be_nested_512_deep() {
    let nested = |depth: usize, price: &str| {
        format!("<?xml version='1.0'?>{}<p n='{price}'>x</p>{}", "<e>".repeat(depth - 1), "</e>".repeat(depth - 1))
    };
    let home = Home::new("");
    home.subscribe("s", "file = 'a.xml'");
    home.poll_with("a.xml", "<?xml version='1.0'?><top/>");
    assert_has(&home.poll_with("a.xml", nested(512, "40")), &["+ "]);
    assert_has(&home.poll_with("a.xml", nested(512, "32")), &["40 → 32"]);
    assert_has(&home.ok(&["show", "s", "--json"]), &["\"32\""]);
    assert_has(&home.ok(&["query", "s", "select e", "--json"]), &["\"32\""]);
    assert_has(&home.ok(&["results", "s", "--json"]), &["\"40\""]);
    assert_has(&refusal("a.xml", nested(513, "40"), ""), &["more than 512 deep"]);
}
