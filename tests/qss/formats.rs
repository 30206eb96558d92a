//! Each format, as it really comes.

mod feeds;
mod files;
mod limits;
mod pdfs;
#[path = "../../src/wrapper/samples.rs"]
mod samples;
mod selectors;

use crate::support::*;

fn read(name: &str, content: impl AsRef<[u8]>, keys: &str) -> Json {
    let home = Home::new("");
    home.write(name, content);
    home.subscribe("s", &format!("file = '{name}'\n{keys}"));
    home.json(&["preview", "s"])
}

/// What `preview` warns of.
fn warnings(name: &str, content: impl AsRef<[u8]>, keys: &str) -> String {
    let home = Home::new("");
    home.write(name, content);
    home.subscribe("s", &format!("file = '{name}'\n{keys}"));
    let output = home.run(&["preview", "s"]);
    assert!(output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

fn refusal(name: &str, content: impl AsRef<[u8]>, keys: &str) -> String {
    let home = Home::new("");
    home.write(name, content);
    home.subscribe("s", &format!("file = '{name}'\n{keys}"));
    home.fails(&["preview", "s"])
}

/// What is sent at each poll after the first.
fn alerts<T: AsRef<[u8]>>(name: &str, versions: &[T], keys: &str) -> Vec<String> {
    let home = Home::new("");
    home.subscribe("s", &format!("file = '{name}'\n{keys}"));
    let sent: Vec<String> = versions.iter().map(|version| home.poll_with(name, version)).collect();
    sent[1..].to_vec()
}

fn pdf(text: &str) -> Vec<u8> {
    samples::pdf(&format!("BT /F1 12 Tf 72 720 Td ({text}) Tj ET"))
}

fn xlsx(price: &str) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "A cover sheet").unwrap();
    book.add_worksheet().write_row_matrix(0, 0, [["name", "price"], ["Kettle", price], ["Mug", "8"]]).unwrap();
    book.save_to_buffer().unwrap()
}

#[test]
fn a_change_is_found_in_every_format_whatever_the_server_calls_it() {
    let texts = [
        r#"{"items": [{"name": "Kettle", "price": PRICE.5}]}"#,
        "{\"name\": \"Kettle\", \"price\": PRICE}\n{\"name\": \"Mug\", \"price\": 8}\n",
        r#"<?xml version="1.0"?><s:shop xmlns:s="urn:shop"><s:item name="Kettle"><s:price>PRICE</s:price></s:item></s:shop>"#,
        "<rss version='2.0'><channel><title>T</title><item><guid>1</guid><title>Kettle at PRICE</title></item></channel></rss>",
        "<feed xmlns='http://www.w3.org/2005/Atom'><title>T</title><entry><id>1</id><title>Kettle at PRICE</title></entry></feed>",
        r#"{"version": "https://jsonfeed.org/version/1.1", "title": "T", "items": [{"id": "1", "title": "Kettle at PRICE"}]}"#,
        "products:\n  - name: Kettle\n    price: PRICE\n  - name: Mug\n    price: 8\n",
        "BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:1\nSUMMARY:Kettle sale\nCOST:PRICE\nEND:VEVENT\nEND:VCALENDAR\n",
        "name,price\nKettle,PRICE\nMug,8\n",
        "name\tprice\nKettle\tPRICE\nMug\t8\n",
        "Welcome. The Kettle now costs PRICE in every shop.\n\nGoodbye.",
        "\\documentclass{article}\\begin{document}\\section{Gear} The Kettle now costs PRICE in every shop.\\end{document}",
    ];
    let mut versions: Vec<[Vec<u8>; 2]> =
        texts.iter().map(|text| ["40", "32"].map(|price| text.replace("PRICE", price).into_bytes())).collect();
    versions.extend([["40", "32"].map(xlsx), ["The Kettle costs 40 today.", "The Kettle costs 32 today."].map(pdf)]);
    for [old, new] in versions {
        let (site, home) = (Site::new(), Home::new(""));
        home.subscribe("s", &format!("url = '{}/data'", site.url));
        let [_, sent] = [old, new].map(|body| {
            site.set("/data", Reply::ok(body).with("content-type", "text/html"));
            home.poll()
        });
        assert_has(&sent, &["Kettle", "~ ", "40", "32"]);
        assert_lacks(&sent, &["Mug", "<", "\\"]);
    }
    assert_eq!(read("a.bin", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "")["size"], 20);
}

#[test]
fn a_json_document_comes_back_equal() {
    let (home, text) = (Home::new(""), r#"{"a":[],"b":[1],"c":[[1.5,null]],"id":12345678901234567890123,"zip":"007"}"#);
    home.subscribe("s", "file = 'a.json'");
    home.poll_with("a.json", text);
    assert_eq!(home.json(&["show", "s"]).to_string(), text);
}

#[test]
fn another_encoding_is_no_change() {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251};
    for (encoding, text) in [
        (SHIFT_JIS, "本日の営業時間は午前十時から午後六時までです。ご来店をお待ちしております。"),
        (GBK, "今天的营业时间是上午十点到下午六点，欢迎各位顾客光临本店选购商品。"),
        (WINDOWS_1251, "Сегодня магазин работает с десяти утра до шести вечера, ждём вас."),
    ] {
        let (site, home, page) = (Site::new(), Home::new(""), format!("<html><p>{text}</p></html>"));
        home.subscribe("s", &format!("url = '{}/'", site.url));
        for reply in [
            Reply::ok(page.clone()),
            Reply::ok(encoding.encode(&page).0),
            Reply::ok(encoding.encode(&page).0)
                .with("content-type", &format!("text/html; charset={}", encoding.name())),
            Reply::ok(encoding.encode(&format!("<meta charset={}>{page}", encoding.name())).0),
            Reply::ok(format!("\u{feff}{page}").encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>())
                .with("content-type", "text/html; charset=utf-8"),
        ] {
            site.set("/", reply);
            assert_eq!(home.poll(), "");
        }
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let clean = read("a.csv", "name,price\nKettle,40\nMug,8\n", "");
    for text in [
        "\u{feff}name;price\r\nKettle;40\r\n;\r\nMug;8",
        "name,price\n\"Kettle\",40\n\nMug,8\n",
        "sep=;\nname;price\nKettle;40\nMug;8\n",
    ] {
        assert_eq!(read("a.csv", text, ""), clean, "{text}");
    }
    assert_eq!(read("a.csv", "Größe,Preis\nM,8\n", ""), json!({ "row": [{ "Größe": "M", "Preis": 8 }] }));
    assert_eq!(
        read("a.csv", "Price list,\n\nname,price\n\"Kettle\",40\n\nMug,8\n", ""),
        json!({ "row": clean["row"], "note": "Price list" })
    );
    assert_eq!(
        read("a.xlsx", xlsx("40"), ""),
        json!({ "row": clean["row"], "sheet": [{ "name": "Sheet1", "header": "A cover sheet" }] })
    );
    assert_eq!(read("a.xlsx", xlsx("40"), "sheet = 'Sheet2'"), clean);
    assert_eq!(read("a.csv", "version,cost\n1.10,1.10\n", ""), json!({ "row": [{ "version": "1.10", "cost": 1.1 }] }));
    assert_eq!(
        read("a.html", [&b"<html><!-- \xE9 --><p>"[..], "Très bon café".as_bytes()].concat(), "")["paragraph"],
        "Très bon café"
    );
}

#[test]
fn numbers_and_dates_are_read_as_written_or_refused() {
    let keys = |kind| format!("[records.r]\nselect = 'p'\nfields.v = {{ type = '{kind}' }}");
    let page = |lang: &str, texts: &[&str]| format!("<html lang='{lang}'><p>{}</p></html>", texts.join("</p><p>"));
    let values = |kind, lang, texts: &[&str]| column(&read("a.html", page(lang, texts), &keys(kind))["r"], "v");
    assert_eq!(
        values("number", "", &["1.299,00 €", "$1,299.00", "1 299,00", "CHF 1'299.–", "(12.50)"]),
        json!([1299, 1299, 1299, 1299, -12.5])
    );
    assert_eq!(
        [values("number", "en", &["1,299", "2"]), values("number", "de", &["1,299", "2"])],
        [json!([1299, 2]), json!([1.299, 2])]
    );
    assert_eq!(
        values("date", "en-GB", &["03/04/2026", "4 March 2026"]),
        json!(["2026-04-03T00:00:00Z", "2026-03-04T00:00:00Z"])
    );
    assert_eq!(values("boolean", "", &["In stock", "false", "Out of stock"]), json!([true, false, false]));
    for (kind, text) in [("number", "1,299"), ("date", "03/04/2026")] {
        let home = Home::new("");
        home.write("a.html", page("", &[text]));
        home.subscribe("s", &format!("file = 'a.html'\n{}", keys(kind)));
        assert_has(&String::from_utf8_lossy(&home.run(&["preview", "s"]).stderr), &[text, "locale"]);
    }
}

#[test]
fn fields_take_xpath_patterns_lists_and_nested_records() {
    let page = "<div id='a'><b>Ref: X12</b><i>red</i><i>tall</i><ul><li>S</li><li>M</li></ul></div>";
    let keys = r#"
        [records.r]
        select = "//div[@id]"
        fields = { code = { select = "./b", regex = 'Ref: (\w+)' }, tag = { select = "i", list = true } }
        records.size = { select = "li", fields.name = {} }"#;
    assert_eq!(
        read("a.html", page, keys),
        json!({ "r": [{ "code": "X12", "tag": ["red", "tall"], "size": [{ "name": "S" }, { "name": "M" }] }] })
    );
}

#[test]
fn hostile_documents_are_refused_with_the_cause() {
    let laughs: String = (1..12).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10))).collect();
    for (name, content, cause) in [
        ("a.html", "<div>".repeat(200_000), "nested"),
        ("a.json", "[".repeat(200_000), "recursion"),
        ("a.xml", format!("<?xml version='1.0'?>{}", "<a>".repeat(200_000)), "nested"),
        ("a.xml", format!("<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e0 'x'>{laughs}]><a>&e11;</a>"), "entit"),
        ("a.xml", "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e SYSTEM 'config.toml'>]><a>&e;</a>".to_owned(), "entit"),
        ("a.pdf", "%PDF-1.4 broken".to_owned(), "PDF"),
    ] {
        let home = Home::new("");
        home.write(name, content);
        assert_has(&home.fails(&["preview", &format!("./{name}")]), &[cause]);
    }
}
