//! Excel workbooks.

use std::io::Cursor;

use anyhow::{Context, Result, bail};
use calamine::{Data, Reader, SheetVisible, Xlsx};

use super::table::{Grid, read_grid, typed_cell};
use crate::oem::number::Locale;
use crate::oem::text::suggest;
use crate::oem::{MAX_NODES, Tree, Value};
use crate::wrapper::Wrapper;

/// The most that a workbook may unpack to.
const MAX_UNPACKED: u64 = 512 << 20;

pub(in crate::wrapper) fn read(wrapper: &Wrapper, bytes: &[u8]) -> Result<Tree> {
    read_grid(wrapper, grid(wrapper, bytes)?)
}

/// The cells of the named sheet, or of the first visible one that is a table and not a cover.
pub(in crate::wrapper) fn grid(wrapper: &Wrapper, bytes: &[u8]) -> Result<Grid> {
    check_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).context("not a valid xlsx workbook")?;
    let sheets = workbook.sheets_metadata().to_vec();
    if let Some(name) = wrapper.sheet.as_ref().filter(|name| sheets.iter().all(|sheet| sheet.name != **name)) {
        bail!("the workbook has no sheet `{name}`; {}", suggest(name, sheets.iter().map(|sheet| sheet.name.as_str())));
    }
    let mut longest = Grid::new();
    let is_wanted = |sheet: &&calamine::Sheet| match &wrapper.sheet {
        Some(name) => *name == sheet.name,
        None => sheet.visible == SheetVisible::Visible,
    };
    for sheet in sheets.iter().filter(is_wanted) {
        // Cell by cell, because a range would allocate every cell up to the farthest one.
        let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
        let mut grid = Grid::new();
        let mut last_row = None;
        let mut size = 0;
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            let value = value(cell.get_value().clone().into(), wrapper);
            if value.is_blank() {
                continue;
            }
            if last_row != Some(row) {
                last_row = Some(row);
                grid.push(Vec::new());
            }
            let Some(cells) = grid.last_mut().filter(|cells| cells.len() <= column as usize) else { continue };
            size += column as usize + 1 - cells.len();
            if size > MAX_NODES {
                bail!("the sheet has more than {MAX_NODES} cells");
            }
            cells.resize(column as usize, Value::Null);
            cells.push(value);
        }
        let wide_rows = grid.iter().filter(|row| row.iter().filter(|cell| !cell.is_blank()).count() > 1);
        if wide_rows.count() > 1 {
            return Ok(grid);
        } else if grid.len() > longest.len() {
            longest = grid;
        }
    }
    Ok(longest)
}

/// Unpacks to nowhere first, since the sizes that an archive declares can be false.
fn check_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).context("not a valid xlsx workbook")?;
    let mut room = MAX_UNPACKED;
    for index in 0..archive.len() {
        room -= std::io::copy(&mut std::io::Read::take(archive.by_index(index)?, room), &mut std::io::sink())?;
        if room == 0 {
            bail!("the workbook unpacks to more than {} MB", MAX_UNPACKED >> 20);
        }
    }
    Ok(())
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
        other => typed_cell(&other.to_string(), wrapper.locale.as_ref().map(Locale::decimal_mark)),
    }
}
