//! HTML tables as rows of fields named by their headers.

use html5ever::{LocalName, local_name as tag};

use super::fields::{Fields, Thing, is_worded};
use super::layout::Layout;
use super::outline::{Outline, Role, icon_name, text_of};
use crate::oem::number::Locale;
use crate::oem::{HashMap, MAX_NODES, Value};
use crate::wrapper::formats::table::{column_names, typed_unless_text};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::html::ElementRef;
use crate::wrapper::support::links;

const MAX_COLUMNS: usize = 200;
/// In a table with no header, cells with more text or more pieces than this, on average, are there for layout.
const LAYOUT_CELL: usize = 150;
const LAYOUT_PIECES: f32 = 1.5;

pub(super) struct Table {
    /// The caption and the header, on one line.
    pub columns: Option<String>,
    pub rows: Vec<Thing>,
}

fn is(element: &ElementRef, name: &str) -> bool {
    element.name() == name
}

fn rows(table: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    table.child_elements().flat_map(|group| group.child_elements()).filter(|row| is(row, "tr"))
}

fn cells(row: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    row.child_elements().filter(|cell| is(cell, "td") || is(cell, "th"))
}

fn span(cell: ElementRef, name: &str) -> usize {
    cell.attr(name).and_then(|span| span.trim().parse().ok()).unwrap_or(1).clamp(1, MAX_COLUMNS)
}

pub(in crate::wrapper) fn is_header_row(row: ElementRef) -> bool {
    let in_head = row.parent_element().is_some_and(|group| is(&group, "thead"));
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
        let rows_below = span(cell, "rowspan") - 1;
        if rows_below > 0 {
            spans.push((column, rows_below, cell));
        }
        column += span(cell, "colspan");
    }
    placed.sort_by_key(|(column, _)| *column);
    placed
}

fn table_of(row: ElementRef<'_>) -> Option<ElementRef<'_>> {
    row.ancestors().nth(1).and_then(|node| node.as_element()).filter(|table| is(&row, "tr") && is(table, "table"))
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
    let mut fields: Fields = cells.iter().map(|&(column, cell)| (name(column), value(cell, mark))).collect();
    let addresses = cells.iter().flat_map(|(_, cell)| addresses(*cell, setting));
    fields.extend(addresses.map(|link| ("link".to_owned(), Value::text(link))));
    fields
}

fn value(cell: ElementRef, decimal_mark: Option<char>) -> Value<'static> {
    let mut text = text_of(cell);
    if text.is_empty() {
        let icon = cell
            .descendent_elements()
            .find_map(|icon| ["alt", "aria-label", "title", "value"].iter().find_map(|name| icon.local_attr(name)));
        text = icon.unwrap_or_default().to_owned();
    }
    // `1.10` may be a version, so a number is kept only if it reads back the same.
    let typed = typed_unless_text(&text, decimal_mark);
    if let Some(typed) = typed.filter(|typed| text.is_empty() || (typed.as_text().is_none() && typed.to_text() == text))
    {
        return typed;
    }
    // An arrow beside a number only says again which way it went. Beside words, an icon may be their state.
    for name in cell.descendent_elements().filter_map(icon_name) {
        if !text.contains(name) {
            text.extend([" ", name]);
        }
    }
    Value::text(text)
}

fn addresses(cell: ElementRef, setting: &Setting) -> impl Iterator<Item = String> {
    cell.descendent_elements().filter_map(|link| links::clean(link.local_attr("href")?, setting.base.as_ref()))
}

pub(super) fn row_fields(row: ElementRef, setting: &Setting) -> Option<Fields> {
    Some(fields(&placed(row, &mut Vec::new()), &columns(table_of(row)?).unwrap_or_default(), setting))
}

fn holds_layout(table: ElementRef) -> bool {
    let lays_out = |name: &LocalName| matches!(*name, tag!("table") | tag!("h1") | tag!("h2") | tag!("form"));
    table.descendent_elements().skip(1).any(|inner| lays_out(inner.tag()))
}

/// Whether a table is one of data by its own account.
pub(super) fn is_headed(table: ElementRef) -> bool {
    rows(table).next().is_some_and(is_header_row) && !holds_layout(table)
}

/// Whether a table with no header has one record to a row and one value to a cell.
fn is_grid(outline: &Outline, layout: &Layout, index: usize, table: ElementRef) -> bool {
    let span = outline.span(index);
    if holds_layout(table) || !rows(table).any(|row| cells(row).count() > 1) {
        return false;
    }
    let filled =
        outline.within(index).iter().filter(|part| matches!(part.tag(), "td" | "th") && part.length > 0).count();
    let first_inside = layout.lists.partition_point(|list| list.records[0].start < index);
    let lists = layout.lists[first_inside..].iter().take_while(|list| span.contains(&list.records[0].start));
    let is_row = |record: &&std::ops::Range<usize>| {
        outline.parts[record.start].tag() == "tr" && outline.parts[record.start].end == record.end
    };
    let (in_rows, elsewhere): (Vec<_>, Vec<_>) = lists.flat_map(|list| &list.records).partition(is_row);
    let length_elsewhere: usize = elsewhere.iter().map(|record| outline.length_in(record)).sum();
    let is_rich = outline.pieces_in(&span).len() as f32 > LAYOUT_PIECES * filled as f32;
    let length = outline.parts[index].length;
    length <= LAYOUT_CELL * filled && length_elsewhere * 2 <= length && (in_rows.is_empty() || !is_rich)
}

/// The table of data that a part is; `None` for anything else, such as a table that only lays the page out.
pub(super) fn read(outline: &Outline, layout: &Layout, index: usize, setting: &Setting) -> Option<Table> {
    let part = &outline.parts[index];
    let table = part.element.filter(|_| part.role == Role::Table)?;
    if !part.is_headed_table && !is_grid(outline, layout, index, table) {
        return None;
    }
    let header_rows = rows(table).take_while(|row| is_header_row(*row)).count();
    let caption = table.child_elements().filter(|child| is(child, "caption"));
    let heading: Vec<String> = caption.chain(rows(table).take(header_rows).flat_map(cells)).map(text_of).collect();
    let body: Vec<ElementRef> = rows(table).skip(header_rows).take(MAX_NODES).collect();
    let rows = things(&body, &columns(table).unwrap_or_default(), setting);
    Some(Table { columns: (!heading.is_empty()).then(|| heading.join(" | ")), rows })
}

/// Whether a row is one wide cell.
fn is_note(row: ElementRef) -> bool {
    let mut filled = cells(row).filter(|cell| cell.text().any(|text| !text.trim().is_empty()));
    filled.next().is_some_and(|cell| is(&cell, "td") && span(cell, "colspan") > 1) && filled.next().is_none()
}

fn first_link(cell: ElementRef<'_>) -> Option<ElementRef<'_>> {
    cell.descendent_elements().find(|link| link.local_attr("href").is_some_and(links::leads_elsewhere))
}

/// Whether all of a cell's words are those of a link to another page.
fn is_one_link(cell: ElementRef) -> bool {
    let length = |element: ElementRef| element.text().map(|text| text.trim().len()).sum::<usize>();
    first_link(cell).is_some_and(|link| length(link) == length(cell))
}

fn things(body: &[ElementRef], names: &[String], setting: &Setting) -> Vec<Thing> {
    // Wide rows that follow most others tell more of them; one that starts the table heads a group.
    let notes = body.iter().filter(|row| is_note(**row)).count();
    let notes_go_on = notes * 3 > body.len() && !is_note(body[0]);
    let mut things: Vec<Thing> = Vec::new();
    let mut spans = Vec::new();
    for &row in body {
        let placed = placed(row, &mut spans);
        if let Some(last) = things.last_mut().filter(|_| notes_go_on && is_note(row)) {
            last.fields.push(("text".to_owned(), Value::text(text_of(row))));
            last.fields.extend(addresses(row, setting).map(|link| ("link".to_owned(), Value::text(link))));
            continue;
        }
        let fields = fields(&placed, names, setting);
        if fields.iter().all(|(_, value)| value.is_blank()) {
            continue;
        }
        // A link further along, such as "Download", may change while the row stays the same thing.
        let is_name = |(_, value): &(String, Value)| value.as_text().is_some_and(is_worded);
        let name_at = fields[..placed.len()].iter().position(is_name).unwrap_or(0);
        let has_own_link = placed[..=name_at].iter().any(|(_, cell)| first_link(*cell).is_some());
        let name = (0..placed.len()).find(|&at| is_name(&fields[at]) && is_one_link(placed[at].1));
        things.push(Thing { fields, name, key: has_own_link.then_some("link"), ..Thing::default() });
    }
    unkey_shared_links(&mut things);
    things
}

fn unkey_shared_links(rows: &mut [Thing]) {
    let link = |row: &Thing| row.fields.iter().find(|(label, _)| label == "link").map(|(_, link)| link.hash());
    let mut uses: HashMap<Option<u64>, usize> = HashMap::default();
    for row in rows.iter() {
        *uses.entry(link(row)).or_default() += 1;
    }
    for row in rows {
        if uses[&link(row)] > 1 {
            row.key = None;
        }
    }
}
