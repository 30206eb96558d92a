//! CSV and TSV, and any grid of cells as records named by its header.

use anyhow::{Result, bail};
use serde_json::Value as Json;

use super::json::Objects;
use crate::oem::number::{Locale, find_number};
use crate::oem::text::{composed, name_parts, tidy};
use crate::oem::{Builder, Flags, HashMap, Kind, MAX_NODES, Tree, Value, add_json};
use crate::source::Document;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records::{self, set_key};
use crate::wrapper::{Format, Wrapper};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 50;

pub(in crate::wrapper) type Grid = Vec<Vec<Value<'static>>>;

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// How well a delimiter fits the first rows. The greater fits better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Regularity {
    /// How many rows have the commonest width.
    agreeing: usize,
    width: usize,
    rows: usize,
}

fn regularity(text: &str, delimiter: u8) -> Regularity {
    let widths: Vec<usize> =
        reader(text, delimiter).records().take(SAMPLE_ROWS).flatten().map(|row| row.len()).collect();
    let counted = widths
        .iter()
        .filter(|&&width| width > 1)
        .map(|&width| (widths.iter().filter(|&&other| other == width).count(), width));
    let (agreeing, width) = counted.max().unwrap_or((0, 1));
    Regularity { agreeing, width, rows: widths.len() }
}

pub(in crate::wrapper) fn likeliest_delimiter(text: &str) -> u8 {
    DELIMITERS.into_iter().rev().max_by_key(|&delimiter| regularity(text, delimiter)).unwrap_or(b',')
}

/// Prose has commas too, but spaces after them and no steady count.
pub(in crate::wrapper) fn looks_tabular(text: &str) -> bool {
    let first = text.lines().next().unwrap_or_default();
    let is_like_prose = first.contains(", ") || first.contains("; ");
    let is_regular = |fit: Regularity| fit.rows >= 2 && fit.agreeing == fit.rows;
    !is_like_prose && DELIMITERS[..3].iter().any(|&delimiter| is_regular(regularity(text, delimiter)))
}

/// A quote that is never closed swallows the rest of the file without an error.
fn ends_in_open_quote(text: &str, last_row: &csv::StringRecord) -> bool {
    let written = last_row.position().map_or("", |start| &text[start.byte() as usize..]);
    let has_odd_quotes = written.matches('"').count() % 2 == 1;
    has_odd_quotes && last_row.iter().next_back().is_some_and(|cell| written.ends_with(&format!("\"{cell}")))
}

fn csv_grid(wrapper: &Wrapper, text: &str) -> Result<Grid> {
    // Excel's way to name the delimiter.
    let named = text
        .strip_prefix("sep=")
        .and_then(|rest| rest.split_once('\n'))
        .filter(|(line, _)| line.trim_end_matches('\r').len() == 1);
    let text = named.map_or(text, |(_, rest)| rest);
    let delimiter =
        wrapper.delimiter.or(named.map(|(line, _)| line.as_bytes()[0])).unwrap_or_else(|| likeliest_delimiter(text));
    let mut rows = Vec::new();
    let mut cells = 0;
    for row in reader(text, delimiter).into_records() {
        let row = row?;
        cells += row.len();
        if cells > MAX_NODES {
            bail!("the table has more than {MAX_NODES} cells");
        }
        rows.push(row);
    }
    if rows.last().is_some_and(|row| ends_in_open_quote(text, row)) {
        bail!("a quote in row {} is never closed; the file may be cut short", rows.len());
    }
    let mark = wrapper.locale.as_ref().map(Locale::decimal_mark).or_else(|| decimal_mark_shown(rows.iter().flatten()));
    // Version 1.10 is not version 1.1.
    let heads_versions = |cell: &str| {
        name_parts(cell).last().is_some_and(|word| matches!(word.as_str(), "version" | "release" | "firmware"))
    };
    let is_version = |column| rows.iter().take(3).filter_map(|row| row.get(column)).any(heads_versions);
    let versions: Vec<usize> = (0..rows.iter().take(3).map(csv::StringRecord::len).max().unwrap_or(0))
        .filter(|&column| is_version(column))
        .collect();
    let cell = |(column, cell): (usize, &str)| {
        if versions.contains(&column) && is_figure(cell.trim()) {
            Value::text(cell.trim().to_owned())
        } else {
            typed_cell(cell, mark)
        }
    };
    Ok(rows.iter().map(|row| row.iter().enumerate().map(cell).collect()).collect())
}

fn is_figure(cell: &str) -> bool {
    let digits = cell.strip_prefix(['-', '−']).unwrap_or(cell);
    let keeps_zero = digits.starts_with('0') && digits[1..].starts_with(|c: char| c.is_ascii_digit());
    !keeps_zero
        && digits.starts_with(|c: char| c.is_ascii_digit())
        && digits.ends_with(|c: char| c.is_ascii_digit())
        && digits.chars().all(|c| c.is_ascii_digit() || matches!(c, '.' | ',' | '\'' | '\u{a0}' | '\u{202f}'))
}

/// The decimal mark that the unambiguous numbers of a table agree on.
fn decimal_mark_shown<'a>(cells: impl Iterator<Item = &'a str>) -> Option<char> {
    let mut shown = cells.map(str::trim).filter(|cell| is_figure(cell)).filter_map(|cell| {
        let at = cell.rfind(['.', ','])?;
        let mark = char::from(cell.as_bytes()[at]);
        (cell.matches(mark).count() == 1 && matches!(find_number(cell, None), Ok(Some(_)))).then_some(mark)
    });
    let first = shown.next()?;
    shown.all(|mark| mark == first).then_some(first)
}

/// A cell that is just a number becomes one. One that is ambiguous, has leading zeros or is an address stays text.
pub(in crate::wrapper) fn typed_cell(cell: &str, mark: Option<char>) -> Value<'static> {
    let cell = cell.trim();
    let number = || match mark {
        _ if cell.matches('.').count() > 1 && mark != Some(',') => None,
        None if !cell.contains(',') => find_number(cell, Some('.')).ok()?,
        _ => find_number(cell, mark).ok()?,
    };
    let typed = if is_figure(cell) {
        number()
    } else if cell.is_empty() {
        Some(Value::Null)
    } else if cell.eq_ignore_ascii_case("true") {
        Some(Value::Bool(true))
    } else if cell.eq_ignore_ascii_case("false") {
        Some(Value::Bool(false))
    } else {
        None
    };
    typed.unwrap_or_else(|| Value::text(composed(cell.replace("\r\n", "\n"))))
}

pub(in crate::wrapper) fn read_csv(wrapper: &Wrapper, text: &str) -> Result<Tree> {
    let opens_with =
        |tag: &str| text.trim_start().get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag));
    if opens_with("<!doctype") || opens_with("<html") {
        bail!("the source is an HTML page, not a table");
    }
    read_grid(wrapper, csv_grid(wrapper, text)?)
}

/// The cells of a CSV or xlsx file, or the lines of any other text.
pub(crate) fn rows_of(document: &Document) -> Result<Vec<Vec<String>>> {
    let wrapper = Wrapper::default();
    let text = || crate::wrapper::support::decode::decode(document, None);
    let grid = match wrapper.format_of(document) {
        Format::Xlsx => super::xlsx::grid(&wrapper, &document.bytes)?,
        Format::Csv => csv_grid(&wrapper, &text())?,
        _ => return Ok(text().split(['\n', '\r']).map(|line| vec![line.trim().to_owned()]).collect()),
    };
    Ok(grid
        .iter()
        .map(|row| row.iter().map(|cell| if cell.is_blank() { String::new() } else { cell.to_string() }).collect())
        .collect())
}

/// Gives each column a name of its own.
pub(in crate::wrapper) fn column_names(header: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen: HashMap<String, usize> = HashMap::default();
    let mut names = Vec::new();
    for (index, heading) in header.enumerate() {
        let name = if heading.is_empty() { format!("column{}", index + 1) } else { heading };
        let count = seen.entry(name.clone()).or_default();
        *count += 1;
        names.push(if *count == 1 { name } else { format!("{name}{count}") });
    }
    names
}

pub(in crate::wrapper) fn read_grid(wrapper: &Wrapper, mut grid: Grid) -> Result<Tree> {
    let filled = |row: &Vec<Value>| row.iter().filter(|cell| !cell.is_blank()).count();
    grid.retain(|row| filled(row) > 0);
    // The header is the first row about as wide as the table; what is above it is a title.
    let widest = grid.iter().take(SAMPLE_ROWS).map(filled).max().unwrap_or(0);
    let Some(header) = grid.iter().position(|row| filled(row) * 2 > widest) else {
        wrapper.nothing("the table has no rows, not even a header")?;
        return Ok(Tree::empty());
    };
    let rows = &grid[header + 1..];
    let header = &grid[header];
    let width = rows.iter().map(Vec::len).max().unwrap_or(0).max(header.len());
    if width.saturating_mul(rows.len()) > MAX_NODES {
        bail!("the table has more than {MAX_NODES} cells");
    }
    let cell = |row: &[Value<'static>], column: usize| row.get(column).filter(|cell| !cell.is_blank()).cloned();
    let columns: Vec<usize> =
        (0..width).filter(|&column| rows.iter().chain([header]).any(|row| cell(row, column).is_some())).collect();
    let names = column_names(
        columns.iter().map(|&column| cell(header, column).map(|name| tidy(&name.to_text())).unwrap_or_default()),
    );
    let object = |row: &Vec<Value<'static>>| -> Json {
        names
            .iter()
            .zip(&columns)
            .map(|(name, &column)| (name.clone(), cell(row, column).map_or(Json::Null, |cell| cell.json())))
            .collect()
    };
    let setting = Setting { locale: wrapper.locale.clone(), base: None };
    if wrapper.select.is_some() {
        return super::json::shape(wrapper, &rows.iter().map(object).collect(), setting);
    }
    if wrapper.records.is_empty() {
        return Ok(listed("row", rows.iter().map(object), &[]));
    }
    let mut wanted = wrapper.records.iter().filter(|record| record.fields.is_empty()).flat_map(|record| &record.key);
    if let Some(key) = wanted.find(|key| !names.contains(key)) {
        bail!("the table has no column `{key}`; {}", crate::oem::text::suggest(key, names.iter().map(String::as_str)));
    }
    records::read(wrapper, &Objects { root: &rows.iter().map(object).collect(), setting, is_table: true }, &[None])
}

/// A tree of nothing but records.
pub(in crate::wrapper) fn listed(label: &str, records: impl Iterator<Item = Json>, key: &[&str]) -> Tree {
    let mut out = Builder::new(Kind::Data);
    for record in records {
        let node = out.size();
        add_json(&mut out, label, &record, Flags::RECORD | Flags::LISTED, false);
        set_key(&mut out, node, key);
    }
    out.finish()
}
