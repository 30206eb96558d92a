//! PDFs, as different programs write them.

use super::samples::{pdf, pdf_stream, pdf_with};
use super::{alerts, read, refusal, warnings};
use crate::support::*;

fn text(operators: &str) -> String {
    format!("BT /F1 10 Tf 12 TL 72 720 Td {operators} ET")
}

fn sentence(file: Vec<u8>) -> Json {
    read("a.pdf", file, "")["paragraph"]["sentence"].clone()
}

#[test]
fn words_are_whole_however_they_are_set() {
    for operators in [
        "(Tea is five) Tj",
        "(Tea is five) '",
        "1 0.2 (Tea is five) \"",
        "[(T) 80 (ea) -280 (is) -280 (\\256) 10 (ve)] TJ",
        "(T) Tj 6.11 0 Td (e) Tj 5.56 0 Td (a) Tj 8.3 0 Td (is five) Tj",
        "2 Tc (Tea is five) Tj",
        "0 1 -1 0 72 72 Tm (Tea is five) Tj",
        "(Tea is fi-) Tj (ve) '",
        "(Tea is ) Tj /Span << /ActualText (five) >> BDC (5) Tj EMC",
    ] {
        assert_eq!(sentence(pdf(&text(operators))), "Tea is five", "{operators}");
    }
    assert_eq!(sentence(pdf(&text("[(Gr) (\\310) 445 (un)] TJ"))), "Grün");
}

#[test]
fn japanese_is_read_by_the_name_of_its_encoding() {
    for (encoding, codes) in
        [("90ms-RKSJ-H", "<93FA967B>"), ("UniJIS-UCS2-H", "<65E5672C>"), ("UniJIS-UCS2-V", "<65E5672C>")]
    {
        let font = format!(
            "<< /Type /Font /Subtype /Type0 /BaseFont /Mincho /Encoding /{encoding} /DescendantFonts [<< /Type /Font
            /Subtype /CIDFontType0 /BaseFont /Mincho /CIDSystemInfo << /Registry (Adobe) /Ordering (Japan1) >> >>] >>"
        );
        assert_eq!(sentence(pdf_with(&text(&format!("/F2 10 Tf {codes} Tj")), "", &[&font])), "日本", "{encoding}");
    }
}

#[test]
fn one_odd_entry_does_not_spoil_a_fonts_map() {
    let font =
        "<< /Subtype /Type0 /Encoding /Identity-H /ToUnicode 7 0 R /DescendantFonts [<< /Subtype /CIDFontType2 >>] >>";
    let map = pdf_stream(
        "",
        "2 beginbfchar <0001> <00540065> <0002> <> endbfchar 1 beginbfrange <0003> <0004> <0061> endbfrange",
    );
    assert_eq!(sentence(pdf_with(&text("/F2 10 Tf <000100020003> Tj"), "", &[font, &map])), "Tea");
}

#[test]
fn hebrew_is_put_in_reading_order() {
    let font = "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /FirstChar 97 /LastChar 99 /Widths [500 500 500]
        /Encoding << /Differences [97 /uni05D0 /uni05D1 /uni05D2] >> >>";
    assert_eq!(sentence(pdf_with(&text("(12 ) Tj /F2 10 Tf (cba) Tj"), "", &[font])), "אבג 12");
}

#[test]
fn a_form_that_draws_itself_is_read_once() {
    let form = pdf_stream("/Subtype /Form", &format!("{} /X Do", text("(Price list) Tj")));
    assert_eq!(sentence(pdf_with("/X Do", "", &[&form])), "Price list");
}

#[test]
fn fields_notes_and_links_are_watched() {
    let annotations = "/Annots [<< /Subtype /Widget /T (fee) /V (30\\240) >> << /Subtype /Text /Contents (Draft) >>
        << /Subtype /Link /A << /URI (https://a.example/) >> >>]";
    let tree = json!({
        "paragraph": { "sentence": "Form" }, "field": [{ "name": "fee", "value": "30€" }], "note": ["Draft"],
        "other_link": ["https://a.example/"],
    });
    assert_eq!(read("a.pdf", pdf_with(&text("(Form) Tj"), annotations, &[]), ""), tree);
}

#[test]
fn scans_and_nameless_glyphs_are_a_warning_and_are_still_seen_to_change() {
    let scan = |pixels| pdf_with(&format!("/X Do {}", text("(1) Tj")), "", &[&pdf_stream("/Subtype /Image", pixels)]);
    assert_has(&warnings("a.pdf", scan("ab"), ""), &["page 1 cannot be read"]);
    assert_has(&alerts("a.pdf", &[scan("ab"), scan("ac")], "")[0], &["page 1"]);

    let font =
        "<< /Type /Font /Subtype /Type0 /Encoding /Identity-H /DescendantFonts [<< /Subtype /CIDFontType2 >>] >>";
    let nameless = |codes| pdf_with(&text(&format!("(Fee) Tj /F2 10 Tf {codes} Tj")), "", &[font]);
    assert_has(&warnings("a.pdf", nameless("<0001>"), ""), &["characters", "cannot be read"]);
    assert_has(&alerts("a.pdf", &[nameless("<0001>"), nameless("<0002>")], "")[0], &["characters"]);

    assert_has(&warnings("a.pdf", pdf(""), ""), &["no text"]);
    assert_eq!(warnings("a.pdf", pdf(&text("(Fee) Tj")), ""), "");
}

#[test]
fn a_file_that_is_cut_short_fails() {
    let whole = pdf(&text("(Fee) Tj"));
    assert_has(&refusal("a.pdf", &whole[..whole.len() - 200], ""), &["cut short"]);
}
