//! CSV and TSV as a grid of cells.

use anyhow::{Result, bail, ensure};

use super::Grid;
use super::cells::{Marks, decimal_mark_shown, is_ambiguous, is_figure, names_versions, typed_cell};
use crate::oem::number::Locale;
use crate::oem::{MAX_NODES, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::coverage::Gaps;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 50;
/// A heading may be in any of so many first rows.
const HEADER_ROWS: usize = 3;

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

/// Calls `take` with each row. All the rows at once would take ten times the memory of the file.
fn each_row(text: &str, delimiter: u8, mut take: impl FnMut(&csv::StringRecord) -> Result<()>) -> Result<()> {
    let mut reader = reader(text, delimiter);
    let mut row = csv::StringRecord::new();
    let mut next = csv::StringRecord::new();
    while reader.read_record(&mut next)? {
        std::mem::swap(&mut row, &mut next);
        take(&row)?;
    }
    if ends_in_open_quote(text, &row) {
        let number = row.position().map_or(0, csv::Position::record) + 1;
        bail!("a quote in row {number} is never closed; the file may be cut short");
    }
    Ok(())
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

/// What one column shows of how its figures are written.
#[derive(Clone, Default)]
struct Column {
    marks: Marks,
    is_of_versions: bool,
}

/// Also refuses a table that is too large, before any of it is kept.
fn figures(wrapper: &Wrapper, text: &str, delimiter: u8) -> Result<Vec<Figures>> {
    let mut columns: Vec<Column> = Vec::new();
    let mut of_table = Marks::None;
    let mut rows = 0;
    let mut cells = 0;
    let mut filled_rows = 0;
    let mut filled_cells = 0;
    each_row(text, delimiter, |row| {
        let filled = row.iter().filter(|cell| !cell.trim().is_empty()).count();
        rows += 1;
        cells += row.len();
        filled_rows += usize::from(filled > 0);
        filled_cells += filled;
        ensure!(cells <= MAX_NODES, "the table has more than {MAX_NODES} cells");
        let is_too_large = filled_rows + filled_cells > MAX_NODES + row.len() && !wrapper.picks_parts();
        ensure!(!is_too_large, "the table has more than {MAX_NODES} cells and rows");
        columns.resize(columns.len().max(row.len()), Column::default());
        for (cell, column) in row.iter().zip(&mut columns) {
            column.is_of_versions |= rows <= HEADER_ROWS && names_versions(cell);
            if let Some(mark) = decimal_mark_shown(cell) {
                column.marks.add(mark);
                of_table.add(mark);
            }
        }
        Ok(())
    })?;
    let of_table = wrapper.locale.as_ref().map(Locale::decimal_mark).or(of_table.agreed());
    let of_column = |column: Column| match of_table.or(column.marks.agreed()) {
        _ if column.is_of_versions => Figures::Versions,
        Some(mark) => Figures::Marked(mark),
        None if delimiter == b';' => Figures::Doubtful,
        None => Figures::Plain,
    };
    Ok(columns.into_iter().map(of_column).collect())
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
    let figures = figures(wrapper, text, delimiter)?;
    let mut first_doubt = None;
    let mut grid = Grid::new();
    each_row(text, delimiter, |row| {
        if grid.len() < SAMPLE_ROWS && follows_empty_line(text, row) {
            grid.push(Vec::new());
        }
        let mut cells = Vec::with_capacity(row.len());
        for (cell, figures) in row.iter().map(str::trim).zip(&figures) {
            let is_in_doubt = match figures {
                Figures::Doubtful => is_ambiguous(cell),
                Figures::Plain => cell.contains(',') && is_ambiguous(cell),
                Figures::Versions | Figures::Marked(_) => false,
            };
            if is_in_doubt && first_doubt.is_none() {
                first_doubt = Some((cell.to_owned(), row.position().map_or(0, csv::Position::record) + 1));
            }
            cells.push(match *figures {
                _ if is_in_doubt => Value::text(cell.to_owned()),
                Figures::Versions if is_figure(cell) => Value::text(cell.to_owned()),
                Figures::Marked(mark) => typed_cell(cell, Some(mark)),
                _ => typed_cell(cell, None),
            });
        }
        grid.push(cells);
        Ok(())
    })?;
    if let Some((cell, row)) = first_doubt {
        gaps.warn(format!(
            "`{cell}` in row {row} may have a fraction or thousands, so it is text; set `locale`, such as \"de\" or \"en\""
        ));
    }
    Ok(grid)
}
