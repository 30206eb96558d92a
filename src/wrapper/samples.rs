//! Small files of the binary formats, for tests. It needs nothing of the crate, so the tests of the binary use it too.

use std::fmt::Write as _;
use std::io::{Cursor, Write};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in members {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// `sheets` is CSV, with a line of `---` before each further sheet.
pub fn xlsx(sheets: &str) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for lines in sheets.split("---\n") {
        let sheet = book.add_worksheet();
        for (row, line) in (0..).zip(lines.lines()) {
            for (column, cell) in (0..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    book.save_to_buffer().unwrap()
}

/// As for `xlsx`.
pub fn ods(sheets: &str) -> Vec<u8> {
    let mut content = "<office:document-content><office:body><office:spreadsheet>".to_owned();
    for (number, lines) in (1..).zip(sheets.split("---\n")) {
        write!(content, r#"<table:table table:name="Sheet{number}">"#).unwrap();
        for line in lines.lines() {
            content.push_str("<table:table-row>");
            for cell in line.split(',') {
                let kind = if cell.parse::<f64>().is_ok() {
                    format!(r#"float" office:value="{cell}"#)
                } else {
                    "string".into()
                };
                write!(
                    content,
                    r#"<table:table-cell office:value-type="{kind}"><text:p>{cell}</text:p></table:table-cell>"#
                )
                .unwrap();
            }
            content.push_str("</table:table-row>");
        }
        content.push_str("</table:table>");
    }
    content.push_str("</office:spreadsheet></office:body></office:document-content>");
    let kind = "application/vnd.oasis.opendocument.spreadsheet";
    zip(&[("mimetype", kind), ("META-INF/manifest.xml", "<manifest:manifest/>"), ("content.xml", &content)])
}

/// `markup` is the body and, after `---`, the footnotes.
pub fn docx(markup: &str) -> Vec<u8> {
    let (body, footnotes) = markup.split_once("---").unwrap_or((markup, ""));
    zip(&[
        ("word/document.xml", &format!("<w:document xmlns:w='urn:w'><w:body>{body}</w:body></w:document>")),
        (
            "word/footnotes.xml",
            &format!("<w:footnotes xmlns:w='urn:w'><w:footnote>{footnotes}</w:footnote></w:footnotes>"),
        ),
    ])
}

pub fn pdf_stream(keys: &str, content: &str) -> String {
    format!("<< {keys} /Length {} >>\nstream\n{content}\nendstream", content.len())
}

/// One page of drawing operators, with Helvetica as `/F1`.
pub fn pdf(content: &str) -> Vec<u8> {
    pdf_with(content, "", &[])
}

/// The further objects are numbered from 6. The first of them is both the font `/F2` and the form or picture `/X`.
pub fn pdf_with(content: &str, page_keys: &str, further: &[&str]) -> Vec<u8> {
    let resources = if further.is_empty() {
        "/Font << /F1 5 0 R >>"
    } else {
        "/Font << /F1 5 0 R /F2 6 0 R >> /XObject << /X 6 0 R >>"
    };
    let objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        &format!(
            "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents 4 0 R /Resources << {resources} >> {page_keys} >>"
        ),
        &pdf_stream("", content),
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ];
    let size = objects.len() + further.len() + 1;
    let mut file = "%PDF-1.4\n".to_owned();
    let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
    for (number, object) in (1..).zip(objects.iter().chain(further)) {
        writeln!(table, "{:010} 00000 n ", file.len()).unwrap();
        writeln!(file, "{number} 0 obj\n{object}\nendobj").unwrap();
    }
    format!("{file}{table}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{}\n%%EOF", file.len()).into_bytes()
}
