//! Any grid of cells as records named by its header.

mod cells;
mod delimited;
mod header;

use anyhow::{Result, bail};
use serde_json::Value as Json;

pub(in crate::wrapper) use self::cells::{names_versions, typed_cell, typed_unless_text};
pub(in crate::wrapper) use self::delimited::{likeliest_delimiter, looks_tabular};
use super::json::Objects;
use crate::oem::text::{suggest, tidy};
use crate::oem::{Builder, Flags, HashMap, HashSet, Kind, MAX_NODES, Tree, Value, add_json};
use crate::source::Document;
use crate::wrapper::coverage::Gaps;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records;
use crate::wrapper::{Format, Wrapper};

pub(in crate::wrapper) type Grid = Vec<Vec<Value<'static>>>;

pub(in crate::wrapper) fn read_csv(wrapper: &Wrapper, text: &str, gaps: &mut Gaps) -> Result<Tree> {
    let opens_with =
        |tag: &str| text.trim_start().get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag));
    if opens_with("<!doctype") || opens_with("<html") {
        bail!("the source is an HTML page, not a table");
    }
    let table = Table::of(wrapper, delimited::grid(wrapper, text, gaps)?)?;
    if table.rows.is_empty() && !table.names.is_empty() && wrapper.header.is_none() {
        gaps.warn(
            "the table's one line is taken for a header, and is not reported; if it is data, set `header = false`",
        );
    }
    table.read(wrapper)
}

/// The cells of a CSV file or workbook, or the lines of any other text.
pub(crate) fn rows_of(document: &Document) -> Result<Vec<Vec<String>>> {
    let wrapper = Wrapper::default();
    let text = || crate::wrapper::support::decode::decode(document, None);
    let grid = match wrapper.format_of(document) {
        Format::Workbook => super::workbook::main_grid(&wrapper, &document.bytes)?,
        Format::Csv => delimited::grid(&wrapper, &text(), &mut Gaps::default())?,
        _ => return Ok(text().split(['\n', '\r']).map(|line| vec![line.trim().to_owned()]).collect()),
    };
    Ok(grid
        .iter()
        .filter(|row| !row.is_empty())
        .map(|row| row.iter().map(|cell| if cell.is_blank() { String::new() } else { cell.to_string() }).collect())
        .collect())
}

/// Gives each column a name of its own.
pub(in crate::wrapper) fn column_names(header: impl Iterator<Item = String>) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::default();
    let mut taken = HashSet::default();
    let mut names = Vec::new();
    for (index, heading) in header.enumerate() {
        let wanted = if heading.is_empty() { format!("column{}", index + 1) } else { heading };
        let count = counts.entry(wanted.clone()).or_insert(1);
        let mut name = wanted.clone();
        while !taken.insert(name.clone()) {
            *count += 1;
            name = format!("{wanted}{count}");
        }
        names.push(name);
    }
    names
}

#[derive(Default)]
pub(in crate::wrapper) struct Table {
    /// The rows above the header.
    notes: Vec<String>,
    names: Vec<String>,
    /// The place in a row of each column that has a name.
    columns: Vec<usize>,
    rows: Grid,
}

fn cell<'a>(row: &'a [Value<'static>], column: usize) -> Option<&'a Value<'static>> {
    row.get(column).filter(|cell| !cell.is_blank())
}

fn note(row: &[Value<'static>]) -> String {
    let cells = row.iter().filter(|cell| !cell.is_blank()).map(|cell| tidy(&cell.to_text()));
    cells.collect::<Vec<_>>().join(" | ")
}

impl Table {
    pub fn of(wrapper: &Wrapper, mut grid: Grid) -> Result<Table> {
        let start = if wrapper.header == Some(false) { Some(0) } else { header::start(&grid) };
        let mut rows = grid.split_off(start.unwrap_or(grid.len()));
        rows.retain(|row| row.iter().any(|cell| !cell.is_blank()));
        let Some((first, others)) = rows.split_first() else { return Ok(Table::default()) };
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        if width.saturating_mul(others.len()) > MAX_NODES {
            bail!("the table has more than {MAX_NODES} cells");
        }
        let columns: Vec<usize> = (0..width).filter(|&at| rows.iter().any(|row| cell(row, at).is_some())).collect();
        let has_header =
            wrapper.header.unwrap_or_else(|| is_named_by(wrapper, first) || header::is_header(first, others));
        let header = if has_header { rows.remove(0) } else { Vec::new() };
        let heading = |&column: &usize| cell(&header, column).map(|name| tidy(&name.to_text())).unwrap_or_default();
        let notes = grid.iter().map(|row| note(row)).filter(|note| !note.is_empty()).collect();
        Ok(Table { notes, names: column_names(columns.iter().map(heading)), columns, rows })
    }

    pub fn is_blank(&self) -> bool {
        self.names.is_empty()
    }

    fn objects(&self) -> impl Iterator<Item = Json> {
        self.rows.iter().map(|row| {
            let values = self.columns.iter().map(|&column| cell(row, column).map_or(Json::Null, Value::json));
            self.names.iter().cloned().zip(values).collect()
        })
    }

    /// `lone_header` are the flags for a header with no rows, whose words would otherwise be nowhere.
    pub fn write(&self, lone_header: Flags, out: &mut Builder) {
        for row in self.objects() {
            add_json(out, "row", &row, Flags::RECORD | Flags::LISTED, false);
        }
        for note in &self.notes {
            out.text("note", note);
        }
        if self.rows.is_empty() && !self.is_blank() {
            out.leaf("header", &Value::text(self.names.join(" | ")), lone_header);
        }
    }

    pub fn read(&self, wrapper: &Wrapper) -> Result<Tree> {
        if self.is_blank() {
            wrapper.nothing("the table has no rows, not even a header")?;
            return Ok(Tree::empty());
        }
        if !wrapper.picks_parts() {
            let mut out = Builder::new(Kind::Data);
            self.write(Flags::QUIET, &mut out);
            return Ok(out.finish());
        }
        let setting = Setting { locale: wrapper.locale.clone(), base: None };
        if wrapper.select.is_some() {
            return super::json::shape(wrapper, &self.objects().collect(), setting);
        }
        let mut keys = wrapper.records.iter().filter(|record| record.fields.is_empty()).flat_map(|record| &record.key);
        if let Some(key) = keys.find(|key| !self.names.contains(key)) {
            bail!("the table has no column `{key}`; {}", suggest(key, self.names.iter().map(String::as_str)));
        }
        records::read(wrapper, &Objects { root: &self.objects().collect(), setting, is_table: true }, &[None])
    }
}

/// Whether the wrapper asks for a column by a name that is in `row`, which settles that it is the header.
fn is_named_by(wrapper: &Wrapper, row: &[Value<'static>]) -> bool {
    let is_in_row = |name: &String| row.iter().any(|cell| cell.to_text().eq_ignore_ascii_case(name));
    wrapper.records.iter().any(|record| {
        let fields =
            record.fields.iter().map(|field| field.select.as_ref().map_or(&field.label, |select| &select.text));
        fields.chain(&record.key).any(is_in_row)
    })
}
