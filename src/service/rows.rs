//! Query results as a grid, and as CSV.

use anyhow::Result;
use serde_json::Value as Json;

use crate::notice::Row;
use crate::oem::HashSet;
use crate::oem::text::printable;

/// Every label that any row has, in order of first appearance.
pub(crate) fn columns(rows: &[Row]) -> Vec<&str> {
    let mut seen = HashSet::default();
    rows.iter().flat_map(Row::labels).filter(|label| seen.insert(*label)).collect()
}

pub(crate) fn cell(row: &Row, column: &str) -> String {
    match row.get(column) {
        None => String::new(),
        Some(Json::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    }
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
fn inert(text: &str) -> String {
    let starts_with_control = text.starts_with(['\t', '\r']);
    let starts_with_operator = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let guard = if starts_with_control || starts_with_operator { "'" } else { "" };
    format!("{guard}{}", printable(text))
}

fn csv_cell(row: &Row, column: &str) -> String {
    match row.get(column) {
        Some(Json::Number(number)) => number.to_string(),
        _ => inert(&cell(row, column)),
    }
}

pub(crate) fn csv(rows: &[Row]) -> Result<Vec<u8>> {
    let columns = columns(rows);
    let mut out = csv::Writer::from_writer(Vec::new());
    if !columns.is_empty() {
        out.write_record(columns.iter().map(|column| inert(column)))?;
    }
    for row in rows {
        out.write_record(columns.iter().map(|column| csv_cell(row, column)))?;
    }
    Ok(out.into_inner()?)
}
