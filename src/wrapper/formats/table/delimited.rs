//! CSV and TSV as a grid of cells.

use anyhow::{Result, bail};

use super::Grid;
use super::cells::{decimal_mark_shown, is_ambiguous, is_figure, names_versions, typed_cell};
use crate::oem::number::Locale;
use crate::oem::{MAX_NODES, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::coverage::Gaps;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 50;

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

/// The parser skips empty lines, which part a table from what is above it.
fn follows_empty_line(text: &str, row: &csv::StringRecord) -> bool {
    let (before, after) = text.as_bytes().split_at(row.position().map_or(0, |start| start.byte() as usize));
    let is_break = |byte: &&u8| matches!(byte, b'\r' | b'\n');
    let breaks = || before.iter().rev().take_while(is_break).chain(after.iter().take_while(is_break));
    [b'\r', b'\n'].iter().any(|kind| breaks().filter(|byte| *byte == kind).count() > 1)
}

fn rows(text: &str, delimiter: u8) -> Result<Vec<csv::StringRecord>> {
    let mut rows = Vec::new();
    let mut cells = 0;
    for row in reader(text, delimiter).into_records() {
        let row = row?;
        cells += row.len();
        if cells > MAX_NODES {
            bail!("the table has more than {MAX_NODES} cells");
        }
        if rows.len() < SAMPLE_ROWS && follows_empty_line(text, &row) {
            rows.push(csv::StringRecord::new());
        }
        rows.push(row);
    }
    if let Some(last) = rows.last().filter(|row| ends_in_open_quote(text, row)) {
        let number = last.position().map_or(0, csv::Position::record) + 1;
        bail!("a quote in row {number} is never closed; the file may be cut short");
    }
    Ok(rows)
}

/// How the figures of one column are read.
#[derive(Clone, Copy)]
enum Figures {
    /// Version 1.10 is not version 1.1.
    Versions,
    Marked(char),
    /// Nothing shows the decimal mark, and a point is taken for one.
    Plain,
    /// Nothing shows it, and files like this come from where a point may part thousands.
    Doubtful,
}

fn figures(wrapper: &Wrapper, rows: &[csv::StringRecord], delimiter: u8) -> Vec<Figures> {
    let width = rows.iter().map(csv::StringRecord::len).max().unwrap_or(0);
    let mut columns = vec![Vec::new(); width];
    for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
        if cell.contains(['.', ',']) {
            columns[column].push(cell);
        }
    }
    let declared = wrapper.locale.as_ref().map(Locale::decimal_mark);
    let of_table = declared.or_else(|| decimal_mark_shown(rows.iter().flatten()));
    let top: Vec<_> = rows.iter().filter(|row| !row.is_empty()).take(3).collect();
    let of_column = |(column, cells): (usize, Vec<&str>)| {
        if top.iter().filter_map(|row| row.get(column)).any(names_versions) {
            return Figures::Versions;
        }
        match of_table.or_else(|| decimal_mark_shown(cells.into_iter())) {
            Some(mark) => Figures::Marked(mark),
            None if delimiter == b';' => Figures::Doubtful,
            None => Figures::Plain,
        }
    };
    columns.into_iter().enumerate().map(of_column).collect()
}

pub(super) fn grid(wrapper: &Wrapper, text: &str, gaps: &mut Gaps) -> Result<Grid> {
    // Excel's way to name the delimiter.
    let named = text
        .strip_prefix("sep=")
        .and_then(|rest| rest.split_once('\n'))
        .filter(|(line, _)| line.trim_end_matches('\r').len() == 1);
    let text = named.map_or(text, |(_, rest)| rest);
    let delimiter =
        wrapper.delimiter.or(named.map(|(line, _)| line.as_bytes()[0])).unwrap_or_else(|| likeliest_delimiter(text));
    let rows = rows(text, delimiter)?;
    let figures = figures(wrapper, &rows, delimiter);
    let mut first_doubt = None;
    let mut grid = Grid::with_capacity(rows.len());
    for row in &rows {
        let mut cells = Vec::with_capacity(row.len());
        for (cell, figures) in row.iter().map(str::trim).zip(&figures) {
            let is_in_doubt = match figures {
                Figures::Doubtful => is_ambiguous(cell),
                Figures::Plain => cell.contains(',') && is_ambiguous(cell),
                Figures::Versions | Figures::Marked(_) => false,
            };
            if is_in_doubt {
                first_doubt.get_or_insert((cell, row.position().map_or(0, csv::Position::record) + 1));
            }
            cells.push(match *figures {
                _ if is_in_doubt => Value::text(cell.to_owned()),
                Figures::Versions if is_figure(cell) => Value::text(cell.to_owned()),
                Figures::Marked(mark) => typed_cell(cell, Some(mark)),
                _ => typed_cell(cell, None),
            });
        }
        grid.push(cells);
    }
    if let Some((cell, row)) = first_doubt {
        gaps.warn(format!(
            "`{cell}` in row {row} may have a fraction or thousands, so it is text; set `locale`, such as \"de\" or \"en\""
        ));
    }
    Ok(grid)
}
