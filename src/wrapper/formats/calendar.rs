//! iCalendar (RFC 5545), as `event` records.

use std::sync::LazyLock;

use anyhow::{Result, bail, ensure};
use chrono::{NaiveDate, NaiveDateTime};
use regex::bytes::Regex;
use serde_json::{Map, Value as Json};

use super::keyed::{Scheme, append};
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, Kind, Time, Tree, add_json};
use crate::source::Document;
use crate::wrapper::Wrapper;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::decode;

const MAX_NESTING: usize = 16;
const EVENTS: Scheme = Scheme {
    key: &["id", "recurrence_id"],
    tie_breakers: &["start", "title"],
    telling: "start",
    quiet: &["created", "last_modified", "sequence"],
};
const RECORDS: [&str; 4] = ["event", "todo", "journal", "freebusy"];
const HOUSEKEEPING: [&str; 7] =
    ["version", "prodid", "calscale", "method", "timezone", "last_modified", "x_published_ttl"];
const TIMES: [&str; 9] =
    ["start", "end", "due", "recurrence_id", "exdate", "rdate", "created", "last_modified", "completed"];

/// A line may be folded within a character, so the folds go before the bytes are decoded.
pub(in crate::wrapper) fn unfolded(document: &Document) -> Document {
    static FOLD: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(\r\n|\n|\r)[ \t]").expect("a fixed pattern"));
    let mut unfolded = document.clone();
    if decode::is_wide(&document.bytes) {
        unfolded.bytes = decode::decode(document, None).into_owned().into_bytes();
        unfolded.content_type = None;
    }
    unfolded.bytes = FOLD.replace_all(&unfolded.bytes, b"").into_owned();
    unfolded
}

/// Splits at each `mark` that is not in quotes.
fn split_unquoted(text: &str, mark: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    text.split(move |c| {
        is_quoted ^= c == '"';
        c == mark && !is_quoted
    })
}

fn label_of(name: &str) -> String {
    let name = name.trim().to_ascii_lowercase().replace('-', "_");
    let label = match name.as_str() {
        "uid" => "id",
        "summary" => "title",
        "dtstart" => "start",
        "dtend" => "end",
        "url" => "link",
        other => other,
    };
    label.to_owned()
}

fn unescaped(value: &str) -> String {
    let plain = |piece: &str| piece.replace("\\n", " ").replace("\\N", " ").replace("\\,", ",").replace("\\;", ";");
    tidy(&value.split("\\\\").map(plain).collect::<Vec<_>>().join("\\"))
}

/// An instant if the zone is known, and else the day or the time on the clock.
fn time(value: &str, zone: Option<&str>) -> Option<String> {
    if let Ok(day) = NaiveDate::parse_from_str(value, "%Y%m%d") {
        return Some(day.to_string());
    }
    let clock = NaiveDateTime::parse_from_str(value.trim_end_matches('Z'), "%Y%m%dT%H%M%S").ok()?;
    let known = if value.ends_with('Z') { Some(chrono_tz::UTC) } else { zone.and_then(|zone| zone.parse().ok()) };
    Some(match known {
        Some(zone) => Time::from_local(clock, zone)?.to_string(),
        None => tidy(&format!("{clock} {}", zone.unwrap_or_default())),
    })
}

/// `head` is the name with its parameters, each of which becomes a field of its own, such as `organizer_cn`.
fn add_property(fields: &mut Map<String, Json>, head: &str, value: &str) {
    let mut parts = split_unquoted(head, ';');
    let label = label_of(parts.next().unwrap_or_default());
    // When the file was written, which most say anew at each request.
    if label == "dtstamp" {
        return;
    }
    let mut zone = None;
    let mut details = Vec::new();
    for (name, setting) in parts.map(|parameter| parameter.split_once('=').unwrap_or((parameter, ""))) {
        match label_of(name).as_str() {
            "tzid" => zone = Some(setting.trim_matches('"')),
            "value" | "language" | "charset" => {}
            name => details.push((name.to_owned(), Json::from(tidy(setting.trim_matches('"'))))),
        }
    }
    if TIMES.contains(&label.as_str()) {
        for written in value.split(',').map(str::trim) {
            append(fields, &label, time(written, zone).unwrap_or_else(|| written.to_owned()).into());
        }
    } else if matches!(label.as_str(), "attendee" | "attach") {
        // There may be several, so each holds its own parameters.
        details.insert(0, ("address".to_owned(), unescaped(value).into()));
        append(fields, &label, details.drain(..).collect());
    } else {
        append(fields, &label, unescaped(value).into());
    }
    for (name, setting) in details {
        append(fields, &format!("{label}_{name}"), setting);
    }
}

struct Component {
    name: String,
    fields: Map<String, Json>,
}

#[derive(Default)]
struct Calendar {
    records: Vec<Component>,
    about: Map<String, Json>,
}

fn parse(text: &str) -> Result<Calendar> {
    let mut calendar = Calendar::default();
    let mut open: Vec<Component> = Vec::new();
    let mut is_begun = false;
    for line in text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()) {
        let head = split_unquoted(line, ':').next().unwrap_or_default();
        let value = line.get(head.len() + 1..).unwrap_or_default();
        if head.eq_ignore_ascii_case("BEGIN") {
            is_begun = true;
            let name = label_of(value);
            open.push(Component { name: name.strip_prefix('v').unwrap_or(&name).to_owned(), fields: Map::new() });
            ensure!(open.len() <= MAX_NESTING, "the calendar is nested more than {MAX_NESTING} deep");
        } else if head.eq_ignore_ascii_case("END") {
            let Some(component) = open.pop() else { bail!("not a valid calendar: `{line}` ends nothing") };
            match open.last_mut() {
                _ if RECORDS.contains(&component.name.as_str()) => calendar.records.push(component),
                Some(parent) => append(&mut parent.fields, &component.name, component.fields.into()),
                None => {
                    for (label, value) in component.fields {
                        append(&mut calendar.about, &label, value);
                    }
                }
            }
        } else {
            let fields = open.last_mut().map_or(&mut calendar.about, |component| &mut component.fields);
            let is_property = head.len() < line.len() && !head.split(';').next().unwrap_or_default().contains(' ');
            // Some writers break a description without folding it.
            if is_property { add_property(fields, head, value) } else { append(fields, "text", unescaped(line).into()) }
        }
    }
    ensure!(is_begun, "not a calendar: it has no BEGIN:VCALENDAR");
    ensure!(open.is_empty(), "not a whole calendar: it lacks END:VCALENDAR");
    Ok(calendar)
}

/// `text` is already unfolded.
pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str) -> Result<Tree> {
    let Calendar { mut records, about } = parse(text)?;
    if wrapper.picks_parts() {
        let records = records.into_iter().map(|record| Json::Object(record.fields)).collect();
        return super::json::shape(wrapper, &records, Setting { locale: wrapper.locale.clone(), base: None });
    }
    let mut out = Builder::new(Kind::Data);
    for label in RECORDS {
        let alike: Vec<_> = records.extract_if(.., |record| record.name == label).map(|record| record.fields).collect();
        EVENTS.write(label, &alike, &mut out);
    }
    let (furniture, about): (Map<_, _>, Map<_, _>) =
        about.into_iter().partition(|(label, _)| HOUSEKEEPING.contains(&label.as_str()));
    for (label, fields, flags) in [("calendar", about, Flags::NONE), ("furniture", furniture, Flags::QUIET)] {
        if !fields.is_empty() {
            add_json(&mut out, label, &fields.into(), flags, true);
        }
    }
    Ok(out.finish())
}

/// The values of the properties.
pub(in crate::wrapper) fn plain_text(text: &str) -> String {
    let properties = text.lines().filter_map(|line| line.split_once(':'));
    let is_structure = |name: &str| ["BEGIN", "END"].iter().any(|word| name.eq_ignore_ascii_case(word));
    properties.filter(|(name, _)| !is_structure(name)).map(|(_, value)| unescaped(value) + " ").collect()
}
