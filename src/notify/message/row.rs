//! How a filter's row is shown: as a change where it has an old and a new value, and under its name where it has one.

use serde_json::Value as Json;

use super::entry::{Entry, EntryKind};
use super::readable::{Presenter, is_web_address, one_line};
use super::{MAX_TITLE, Titled, details, shopping};
use crate::diff::words::{Mark, Span};
use crate::notice::{Reason, Row, RowParts};
use crate::oem::name::name_from;
use crate::oem::{Flags, Value};

const MAX_WORDS: usize = 60;

pub(super) fn entry(row: &Row, presenter: Presenter) -> Titled {
    if let Some(titled) = with_line(row, presenter) {
        return titled;
    }
    if let Some(restock) = shopping::of_restock(row, presenter) {
        return restock;
    }
    let with_money = shopping::with_money(row);
    let mut parts = with_money.as_ref().unwrap_or(row).parts();
    // A row that is one record stands for that record's fields.
    let is_one_record = matches!(parts.rest[..], [(_, Json::Object(_))]);
    if let [(label, Json::Object(fields))] = parts.rest[..] {
        parts.field = label;
        parts.rest = fields.iter().collect();
    }
    let name = name_from(parts.rest.iter().map(|(label, value)| (label.as_str(), Value::of_json(value), Flags::NONE)));
    let label = label(&parts, name.is_some());
    let within = parts.within.map(|within| presenter.value(within)).unwrap_or_default();
    if let Some((old, new)) = parts.update {
        let title = one_line(&name.unwrap_or(within), MAX_TITLE);
        let fields = parts.rest.into_iter().filter(|(_, value)| presenter.value(value) != title);
        let entry = Entry::updated(&label, old, new, presenter).with_fields(fields, presenter);
        return Titled { title, entry };
    }
    let (kind, mark) = match parts.reason {
        Reason::Added => (EntryKind::Added, Mark::Same),
        Reason::Removed => (EntryKind::Removed, Mark::Removed),
        Reason::Unstated | Reason::Updated | Reason::Other(_) => (EntryKind::Row, Mark::Same),
    };
    let is_record = name.is_some() || is_one_record;
    let spans = match (name, &parts.rest[..]) {
        (Some(name), _) => vec![Span::new(mark, name)],
        (None, [(_, only)]) => vec![Span::new(mark, presenter.value(only))],
        (None, _) => Vec::new(),
    };
    let values = parts.rest.iter().map(|(_, value)| *value);
    let entry = Entry::new(kind, &label, spans).with_whole_name(values).with_fields(parts.rest, presenter);
    let entry = Entry { is_record, ..entry };
    Titled { title: one_line(&within, MAX_TITLE), entry }
}

/// Words that appeared or disappeared, shown in the lines that hold them.
fn with_line(row: &Row, presenter: Presenter) -> Option<Titled> {
    let Reason::Other(reason @ ("appeared" | "disappeared")) = row.reason() else { return None };
    let words = row.get("text")?.as_str()?;
    let lines = row.get("line")?;
    let lines = lines.as_array().map_or(std::slice::from_ref(lines), Vec::as_slice);
    let mut lines: Vec<String> = lines.iter().map(|line| presenter.value(line)).collect();
    lines.dedup();
    let (addresses, lines): (Vec<String>, Vec<String>) = lines.into_iter().partition(|line| is_web_address(line));
    let shown = if lines.is_empty() { &addresses } else { &lines };
    let within = row.parts().within.map(|within| presenter.value(within)).unwrap_or_default();
    let is_gone = reason == "disappeared";
    let says = match (is_gone, within.is_empty()) {
        (true, true) => "No longer says",
        (true, false) => "no longer says",
        (false, true) => "Now says",
        (false, false) => "now says",
    };
    let entry = match &shown[..] {
        [line] if line.to_lowercase() == words.to_lowercase() => {
            Entry::new(EntryKind::Row, "", vec![Span::new(Mark::Same, format!("{says} “{line}”"))])
        }
        _ => {
            let label = format!("{says} “{}”{}", one_line(words, MAX_WORDS), if is_gone { "; it said" } else { "" });
            Entry::new(EntryKind::Row, &label, vec![Span::new(Mark::Same, shown.join("\n"))])
        }
    };
    Some(Titled { title: one_line(&within, MAX_TITLE), entry })
}

/// The field that the row is about, with any reason that the entry's kind does not show.
fn label(parts: &RowParts, is_named: bool) -> String {
    let lone_column = match parts.rest[..] {
        [(label, _)] if parts.field.is_empty() && parts.update.is_none() => Some(label.as_str()),
        _ => None,
    };
    let own = lone_column.unwrap_or(parts.field);
    match parts.reason {
        Reason::Other(reason) if details::label(own).is_empty() => reason.to_owned(),
        Reason::Other(reason) => format!("{} ({reason})", details::label(own)),
        _ if is_named => parts.field.to_owned(),
        _ => own.to_owned(),
    }
}
