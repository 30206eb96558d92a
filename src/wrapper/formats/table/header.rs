//! Finds where a table starts in a grid, and whether its first row names the columns.

use crate::oem::Value;

const SAMPLE_ROWS: usize = 50;
/// A row that starts with one of these is a header, whatever follows.
const HEADINGS: [&str; 8] = ["name", "id", "date", "year", "time", "item", "country", "region"];

type Row = [Value<'static>];

fn filled(row: &Row) -> usize {
    row.iter().filter(|cell| !cell.is_blank()).count()
}

fn has_number(row: &Row) -> bool {
    row.iter().any(Value::is_number)
}

/// Whether `row` names every column of the row below but the first, which names the rows.
fn has_blank_corner(row: &Row, below: &Row) -> bool {
    let is_filled = |row: &Row, column: usize| row.get(column).is_some_and(|cell| !cell.is_blank());
    let Some(corner) = (0..below.len()).find(|&column| is_filled(below, column)) else { return false };
    let mut others = (corner + 1..below.len()).filter(|&column| is_filled(below, column)).peekable();
    !is_filled(row, corner) && others.peek().is_some() && others.all(|column| is_filled(row, column))
}

/// The first row of the table; what is above it is a title or notes. `None` if every cell is blank.
pub(super) fn start(grid: &[Vec<Value<'static>>]) -> Option<usize> {
    let sample: Vec<usize> = (0..grid.len()).filter(|&row| filled(&grid[row]) > 0).take(SAMPLE_ROWS).collect();
    let widest = sample.iter().map(|&row| filled(&grid[row])).max()?;
    let below = |place: usize| sample.get(place + 1).map_or(&[][..], |&row| &grid[row][..]);
    let is_wide = |place: usize| filled(&grid[sample[place]]) * 2 > widest;
    let first =
        (0..sample.len()).find(|&place| is_wide(place) || has_blank_corner(&grid[sample[place]], below(place)))?;

    // Notes can be about as wide as the table. They give way to a row that is plainly a header.
    let is_full_of_words = |row: &Row| filled(row) == widest && !has_number(row);
    let Some(header) = (first..sample.len()).find(|&place| is_full_of_words(&grid[sample[place]])) else {
        return Some(sample[first]);
    };
    let notes = || sample[first..header].iter().map(|&row| &grid[row][..]);
    let stands_apart = header > first && sample[header] > sample[header - 1] + 1;
    let are_narrower = notes().all(|note| filled(note) < widest && !has_blank_corner(note, &grid[sample[header]]));
    let starts_with_value = has_number(&grid[sample[first]]);
    let heads_numbers = has_number(below(header));
    let is_short_note = header == first + 1 && ends_early(&grid[sample[first]], &grid[sample[header]]);
    let gives_way = if are_narrower {
        starts_with_value || (stands_apart && !below(header).is_empty()) || (is_short_note && heads_numbers)
    } else {
        starts_with_value && stands_apart && heads_numbers
    };
    Some(sample[if gives_way { header } else { first }])
}

/// Whether `row` stops short of the last columns of `other`.
fn ends_early(row: &Row, other: &Row) -> bool {
    let last = |row: &Row| row.iter().rposition(|cell| !cell.is_blank());
    last(row) < last(other)
}

/// What a cell looks like.
#[derive(PartialEq)]
enum Look {
    Words,
    Year,
    Number,
    Truth,
    /// A code, date or address, by its first marks, or by its length if it has none.
    Code(String),
}

fn look(cell: &Value) -> Look {
    match cell {
        Value::Int(1900..=2100) => Look::Year,
        Value::Bool(_) => Look::Truth,
        Value::Text(text) if text.contains(|c: char| c.is_ascii_digit() || c == '@') || text.contains("://") => {
            let marks: String = text.chars().filter(|c| !c.is_alphanumeric()).take(2).collect();
            Look::Code(if marks.is_empty() { text.len().to_string() } else { marks })
        }
        _ if cell.is_number() => Look::Number,
        _ => Look::Words,
    }
}

/// Numbers that rise evenly or are all round, as hours or quantities do across the top of a table.
fn is_scale(row: &Row) -> bool {
    let numbers: Vec<f64> = row.iter().filter(|cell| cell.is_number()).filter_map(Value::as_number).collect();
    let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let rises = !steps.is_empty() && steps.iter().all(|&step| step > 0.0);
    let is_even = steps.len() >= 2 && steps.iter().all(|&step| step == steps[0]);
    let are_round = numbers.iter().all(|number| number % 5.0 == 0.0);
    let has_code = row.iter().any(|cell| matches!(look(cell), Look::Code(_)));
    rises && (is_even || are_round) && !has_code
}

/// The first row is a header unless it looks like the rows below in more columns than it stands out in.
pub(super) fn is_header(first: &Row, others: &[Vec<Value<'static>>]) -> bool {
    let is_heading = |word: &str| HEADINGS.iter().any(|heading| word.eq_ignore_ascii_case(heading));
    let starts_with_heading = first.first().and_then(Value::as_text).is_some_and(is_heading);
    let has_corner = others.first().is_some_and(|below| has_blank_corner(first, below));
    let is_only_scale = is_scale(first) && others.iter().take(SAMPLE_ROWS).any(|below| !is_scale(below));
    if starts_with_heading || has_corner || is_only_scale {
        return true;
    }
    if others.is_empty() {
        return !first.iter().any(|cell| matches!(look(cell), Look::Number | Look::Truth));
    }
    let mut like_data = 0;
    let mut like_heading = 0;
    for (column, cell) in first.iter().enumerate().filter(|(_, cell)| !cell.is_blank()) {
        let below = others.iter().take(SAMPLE_ROWS).filter_map(|row| row.get(column)).filter(|cell| !cell.is_blank());
        let looks: Vec<Look> = below.map(look).collect();
        let own = look(cell);
        let is_alike = |other: &&Look| **other == own || (own == Look::Number && **other == Look::Year);
        let fits_in = looks.iter().filter(is_alike).count() * 2 >= looks.len();
        if !fits_in {
            like_heading += 1;
        } else if own != Look::Words && !looks.is_empty() {
            like_data += 1;
        }
    }
    like_heading >= like_data
}
