//! HTML tables as rows of fields named by their headers.

use scraper::ElementRef;

use super::blocks::{Block, Fields};
use super::outline::{attr, text_of};
use crate::oem::number::Locale;
use crate::oem::{MAX_NODES, Value};
use crate::wrapper::formats::table::{column_names, typed_cell};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::links;

const MAX_COLUMNS: usize = 200;
/// In a table with no header, a cell with more text than this shows that it is there for layout.
const LAYOUT_CELL: usize = 400;

fn is(element: &ElementRef, name: &str) -> bool {
    element.value().name() == name
}

fn rows(table: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    table.child_elements().flat_map(|group| group.child_elements()).filter(|row| is(row, "tr"))
}

fn cells(row: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    row.child_elements().filter(|cell| is(cell, "td") || is(cell, "th"))
}

fn span(cell: ElementRef, name: &str) -> usize {
    attr(cell, name).and_then(|span| span.trim().parse().ok()).unwrap_or(1).clamp(1, MAX_COLUMNS)
}

pub(in crate::wrapper) fn is_header_row(row: ElementRef) -> bool {
    let in_head = row.parent().and_then(ElementRef::wrap).is_some_and(|group| is(&group, "thead"));
    is(&row, "tr")
        && (in_head
            || (cells(row).any(|cell| is(&cell, "th"))
                && cells(row).all(|cell| is(&cell, "th") || cell.text().next().is_none())
                && cells(row).count() > 1))
}

/// The names of the columns, from the last row of the header.
fn columns(table: ElementRef) -> Option<Vec<String>> {
    let header = rows(table).take_while(|row| is_header_row(*row)).last()?;
    Some(column_names(
        cells(header).flat_map(|cell| std::iter::repeat_n(text_of(cell), span(cell, "colspan"))).take(MAX_COLUMNS),
    ))
}

/// The rows under the header of every table that has one, at or in `scope`.
pub(in crate::wrapper) fn body_rows(scope: ElementRef<'_>) -> Vec<ElementRef<'_>> {
    let tables = scope
        .descendent_elements()
        .filter(|table| is(table, "table") && rows(*table).next().is_some_and(is_header_row));
    tables.flat_map(rows).filter(|row| !is_header_row(*row)).collect()
}

/// Each cell of a row with its column. `spans` holds the cells from rows above that reach down into it.
fn placed<'a>(row: ElementRef<'a>, spans: &mut Vec<(usize, usize, ElementRef<'a>)>) -> Vec<(usize, ElementRef<'a>)> {
    let mut placed: Vec<(usize, ElementRef)> = spans.iter().map(|&(column, _, cell)| (column, cell)).collect();
    spans.retain_mut(|(_, left, _)| {
        *left -= 1;
        *left > 0
    });
    let mut column = 0;
    for cell in cells(row).take(MAX_COLUMNS) {
        while placed.iter().any(|(taken, _)| *taken == column) {
            column += 1;
        }
        placed.push((column, cell));
        spans.extend((span(cell, "rowspan") > 1).then(|| (column, span(cell, "rowspan") - 1, cell)));
        column += span(cell, "colspan");
    }
    placed.sort_by_key(|(column, _)| *column);
    placed
}

fn table_of(row: ElementRef<'_>) -> Option<ElementRef<'_>> {
    row.ancestors().nth(1).and_then(ElementRef::wrap).filter(|table| is(&row, "tr") && is(table, "table"))
}

/// The cell of `row` under `heading`.
pub(in crate::wrapper) fn cell<'a>(row: ElementRef<'a>, heading: &str) -> Option<ElementRef<'a>> {
    let column = columns(table_of(row)?)?.iter().position(|name| name.eq_ignore_ascii_case(heading))?;
    placed(row, &mut Vec::new()).into_iter().find(|(at, _)| *at == column).map(|(_, cell)| cell)
}

fn fields(cells: &[(usize, ElementRef)], names: &[String], setting: &Setting) -> Fields {
    let mark = setting.locale.as_ref().map(Locale::decimal_mark);
    let name = |column: usize| {
        names
            .get(column)
            .cloned()
            .unwrap_or_else(|| if column == 0 { "name".to_owned() } else { format!("column{}", column + 1) })
    };
    let value = |cell: ElementRef| {
        let text = Some(text_of(cell)).filter(|text| !text.is_empty());
        let text = text.or_else(|| {
            cell.descendent_elements()
                .find_map(|icon| attr(icon, "alt").or(attr(icon, "aria-label")))
                .map(str::to_owned)
        });
        let text = text.unwrap_or_default();
        // `1.10` may be a version, so a number is kept only if it reads back the same.
        Some(typed_cell(&text, mark))
            .filter(|typed| text.is_empty() || typed.to_text() == text)
            .unwrap_or(Value::text(text))
    };
    let mut fields: Fields = cells.iter().map(|&(column, cell)| (name(column), value(cell))).collect();
    let hrefs = cells
        .iter()
        .flat_map(|(_, cell)| cell.descendent_elements())
        .filter_map(|link| links::clean(attr(link, "href")?, setting.base.as_ref()));
    fields.extend(hrefs.map(|link| ("link".to_owned(), Value::text(link))));
    fields
}

pub(super) fn row_fields(row: ElementRef, setting: &Setting) -> Option<Fields> {
    Some(fields(&placed(row, &mut Vec::new()), &columns(table_of(row)?).unwrap_or_default(), setting))
}

/// A table of data as a block; `None` for one that only lays the page out.
pub(super) fn block(table: ElementRef, setting: &Setting) -> Option<Block> {
    let names = columns(table);
    let holds_layout =
        table.descendent_elements().skip(1).any(|inner| matches!(inner.value().name(), "table" | "h1" | "h2" | "form"));
    let is_grid = || {
        rows(table).any(|row| cells(row).count() > 1)
            && rows(table).flat_map(cells).all(|cell| cell.text().map(str::len).sum::<usize>() < LAYOUT_CELL)
    };
    if holds_layout || !(names.is_some() || is_grid()) {
        return None;
    }
    let header_rows = rows(table).take_while(|row| is_header_row(*row)).count();
    let caption = table.child_elements().filter(|child| is(child, "caption"));
    let heading: Vec<String> = caption.chain(rows(table).take(header_rows).flat_map(cells)).map(text_of).collect();
    let (names, mut spans) = (names.unwrap_or_default(), Vec::new());
    let body =
        rows(table).skip(header_rows).take(MAX_NODES).map(|row| fields(&placed(row, &mut spans), &names, setting));
    let rows = body.filter(|fields| fields.iter().any(|(_, value)| !value.is_blank())).collect();
    Some(Block::Table { columns: (!heading.is_empty()).then(|| heading.join(" | ")), rows })
}
