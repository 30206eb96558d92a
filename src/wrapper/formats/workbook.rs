//! Workbooks: xlsx, xlsb, xls and ods.

use std::io::Cursor;

use anyhow::{Context, Result, bail, ensure};
use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

use super::archive;
use super::table::{Grid, Table, typed_cell};
use crate::oem::number::Locale;
use crate::oem::text::suggest;
use crate::oem::{Builder, Flags, Kind, MAX_NODES, Tree, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::coverage::Gaps;
use crate::wrapper::select::records::set_key;

struct Sheet {
    name: String,
    is_visible: bool,
    grid: Grid,
}

impl Sheet {
    fn rows_wider_than(&self, cells: usize) -> usize {
        self.grid.iter().filter(|row| row.iter().filter(|cell| !cell.is_blank()).count() > cells).count()
    }
}

/// The rows of the main sheet are under the root, and each other sheet is a `sheet`.
pub(in crate::wrapper) fn read(wrapper: &Wrapper, bytes: &[u8], gaps: &mut Gaps) -> Result<Tree> {
    let mut others = sheets(wrapper, bytes)?;
    let main = Table::of(wrapper, take_main(&mut others))?;
    if others.is_empty() {
        return main.read(wrapper);
    }
    if wrapper.picks_parts() {
        let names: Vec<String> = others.iter().map(|sheet| format!("`{}`", sheet.name)).collect();
        gaps.warn(format!("records are read from one sheet, so {} is not watched; set `sheet`", names.join(" or ")));
        return main.read(wrapper);
    }
    let mut out = Builder::new(Kind::Data);
    main.write(Flags::NONE, &mut out);
    for sheet in others {
        let node = out.open("sheet", &Value::Object, Flags::LISTED);
        out.text("name", &sheet.name);
        Table::of(wrapper, sheet.grid)?.write(Flags::NONE, &mut out);
        out.close();
        set_key(&mut out, node, &["name"]);
    }
    Ok(out.finish())
}

pub(in crate::wrapper) fn main_grid(wrapper: &Wrapper, bytes: &[u8]) -> Result<Grid> {
    Ok(take_main(&mut sheets(wrapper, bytes)?))
}

/// The first visible sheet that is a table and not a cover, or else the longest.
fn take_main(sheets: &mut Vec<Sheet>) -> Grid {
    let table = sheets.iter().position(|sheet| sheet.is_visible && sheet.rows_wider_than(1) > 1);
    let longest = || (0..sheets.len()).rev().max_by_key(|&at| (sheets[at].is_visible, sheets[at].rows_wider_than(0)));
    table.or_else(longest).map(|main| sheets.remove(main).grid).unwrap_or_default()
}

/// The sheet that the wrapper names, or else all that have any cells.
fn sheets(wrapper: &Wrapper, bytes: &[u8]) -> Result<Vec<Sheet>> {
    if bytes.starts_with(b"PK") {
        archive::open_zip(bytes).context("not a valid workbook")?;
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .context("not a valid xlsx, xls or ods workbook, or one that needs a password")?;
    let mut listed = workbook.sheets_metadata().to_vec();
    if let Some(name) = &wrapper.sheet {
        if listed.iter().all(|sheet| sheet.name != *name) {
            let names = listed.iter().map(|sheet| sheet.name.as_str());
            bail!("the workbook has no sheet `{name}`; {}", suggest(name, names));
        }
        listed.retain(|sheet| sheet.name == *name);
    }
    let mut filler = Filler { wrapper, grid: Grid::new(), last_row: None, cells: 0 };
    let mut sheets = Vec::new();
    for sheet in listed.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let grid = filler.read(&mut workbook, &sheet.name).with_context(|| format!("the sheet `{}`", sheet.name))?;
        if !grid.is_empty() {
            sheets.push(Sheet { name: sheet.name, is_visible: sheet.visible == SheetVisible::Visible, grid });
        }
    }
    Ok(sheets)
}

/// Fills grids from cells that come in order. One empty row stands for any number.
struct Filler<'a> {
    wrapper: &'a Wrapper,
    grid: Grid,
    last_row: Option<usize>,
    /// In all the sheets so far.
    cells: usize,
}

impl Filler<'_> {
    fn read(&mut self, workbook: &mut Sheets<Cursor<&[u8]>>, name: &str) -> Result<Grid> {
        if let Sheets::Xlsx(xlsx) = workbook {
            // Cell by cell, because a range would allocate every cell up to the farthest one.
            let mut cells = xlsx.worksheet_cells_reader(name)?;
            while let Some(cell) = cells.next_cell()? {
                let (row, column) = cell.get_position();
                self.add(row as usize, column as usize, cell.get_value().clone().into())?;
            }
        } else {
            for (row, column, data) in workbook.worksheet_range(name)?.used_cells() {
                self.add(row, column, data.clone())?;
            }
        }
        self.last_row = None;
        Ok(std::mem::take(&mut self.grid))
    }

    fn add(&mut self, row: usize, column: usize, data: Data) -> Result<()> {
        let value = value(data, self.wrapper);
        if value.is_blank() {
            return Ok(());
        }
        if self.last_row.is_some_and(|last| row > last + 1) {
            self.grid.push(Vec::new());
        }
        if self.last_row.replace(row) != Some(row) {
            self.grid.push(Vec::new());
        }
        let Some(cells) = self.grid.last_mut() else { return Ok(()) };
        if column >= cells.len() {
            self.cells += column + 1 - cells.len();
            ensure!(self.cells <= MAX_NODES, "the workbook has more than {MAX_NODES} cells");
            cells.resize(column + 1, Value::Null);
        }
        cells[column] = value;
        Ok(())
    }
}

/// Dates become the text that a CSV export in ISO form would have.
fn value(data: Data, wrapper: &Wrapper) -> Value<'static> {
    match data {
        Data::Empty => Value::Null,
        Data::Int(whole) => Value::Int(whole),
        Data::Float(real) => Value::number(format!("{real:.14e}").parse().unwrap_or(real)),
        Data::Bool(truth) => Value::Bool(truth),
        Data::DateTime(moment) if moment.is_datetime() => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let date = format!("{year:04}-{month:02}-{day:02}");
            let clock = format!("{hour:02}:{minute:02}:{second:02}");
            if moment.as_f64() < 1.0 {
                Value::text(clock)
            } else if clock == "00:00:00" {
                Value::text(date)
            } else {
                Value::text(format!("{date} {clock}"))
            }
        }
        Data::DateTimeIso(moment) => Value::text(moment.trim_end_matches("T00:00:00").replace('T', " ")),
        other => typed_cell(&other.to_string(), wrapper.locale.as_ref().map(Locale::decimal_mark)),
    }
}
