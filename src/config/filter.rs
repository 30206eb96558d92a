//! A subscription's queries: written out, filled in from a wrapper's template, or in the short form `when`.

use chrono_tz::Tz;

use super::Diagnostic;
use super::table::{Key, Table};
use super::wrapper::QueryTemplate;
use crate::chorel::mentions::Term;
use crate::chorel::short::{Short, Step, Subject, Trigger, compile};
use crate::chorel::{Query, QueryError, quote_text};
use crate::oem::Value;
use crate::oem::money::amounts;
use crate::oem::text::suggest;

const EVENTS: [(&str, Trigger); 6] = [
    ("added", Trigger::Added),
    ("removed", Trigger::Removed),
    ("updated", Trigger::Updated),
    ("never seen", Trigger::NeverSeen),
    ("back again", Trigger::BackAgain),
    ("back in stock", Trigger::BackInStock),
];

/// A query that remembers where it was written, for what goes wrong later.
#[derive(Debug)]
pub(crate) struct Placed {
    pub query: Query,
    /// The `when` that it stands for.
    pub short: Option<Box<Short>>,
    file: String,
    /// The lines of the file that come before it.
    lines_before: usize,
    /// The key that it was made from, if it is not written in the file.
    made_from: Option<Diagnostic>,
}

impl Placed {
    pub fn parse(text: &str, file: &str, zone: Tz, root: Option<&str>) -> Result<Placed, Diagnostic> {
        let query = Query::parse_in(text, zone, root).map_err(|error| Diagnostic::in_query(file, text, &error))?;
        Ok(Placed { query, short: None, file: file.to_owned(), lines_before: 0, made_from: None })
    }

    pub fn diagnose(&self, error: &QueryError) -> Diagnostic {
        if let Some(key) = &self.made_from {
            return Diagnostic { message: error.message.clone(), hint: error.hint.clone(), ..key.clone() };
        }
        let found = Diagnostic::in_query(&self.file, self.query.text(), error);
        Diagnostic { line: if found.line == 0 { 0 } else { found.line + self.lines_before }, ..found }
    }
}

/// Parses `text`, which is the value of `key` or was made from it.
fn parse(table: &Table, key: &str, text: &str, zone: Tz, root: Option<&str>) -> Option<Placed> {
    let here = table.at(key, "");
    let lines_before_key = here.line.saturating_sub(1);
    let exact = table.place(key).filter(|place| place.text[place.start..].starts_with(text));
    match (Query::parse_in(text, zone, root), exact) {
        (Ok(query), Some(place)) => {
            let lines_before = place.text[..place.start].matches('\n').count();
            Some(Placed { query, short: None, file: here.file, lines_before, made_from: None })
        }
        (Ok(query), None) => Some(Placed {
            query,
            short: None,
            file: here.file.clone(),
            lines_before: lines_before_key,
            made_from: Some(here),
        }),
        (Err(error), Some(place)) => {
            let span = place.start + error.span.start..place.start + error.span.end;
            let found = Diagnostic::at(place.file, place.text, span, error.message);
            table.report(Diagnostic { hint: error.hint, ..found });
            None
        }
        (Err(error), None) => {
            let found = Diagnostic::in_query(&here.file, text, &error);
            table.report(Diagnostic { line: found.line + lines_before_key, ..found });
            None
        }
    }
}

/// Cuts what follows a `$` into the placeholder's name, which may be empty, and the rest.
fn split_placeholder(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()))
}

/// The names after `$` in a template, each once.
pub(crate) fn placeholders(query: &str) -> Vec<&str> {
    let mut names: Vec<&str> = Vec::new();
    for rest in query.split('$').skip(1) {
        let (name, _) = split_placeholder(rest);
        if !name.is_empty() && !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// Values go in as literals, so they cannot change the query.
fn fill(query: &str, value: impl Fn(&str) -> String) -> String {
    let mut pieces = query.split('$');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, mut rest) = split_placeholder(piece);
        if name.is_empty() {
            filled.extend(["$", piece]);
            continue;
        }
        let text = value(name);
        // The dissertation writes both $1 and "$1".
        let is_quoted = filled.ends_with('"') && rest.starts_with('"');
        if is_quoted {
            filled.pop();
            rest = &rest[1..];
        }
        let is_number = !is_quoted && Value::parse_number(&text).is_some_and(|number| number.to_string() == text);
        let literal = if is_number { format!("({text})") } else { quote_text(&text) };
        filled.extend([&literal, rest]);
    }
    filled
}

/// A template's text, after checking that it is a query once it is filled in.
pub(super) fn sample_query(table: &Table, key: Key) -> Option<String> {
    let text = table.text(key)?;
    parse(table, key.name, &fill(text, |_| "1".to_owned()), Tz::UTC, None)?;
    Some(text.to_owned())
}

/// `key = "select …"`, or `key = { template = "name", placeholder = "value" }`.
pub(super) fn query(
    table: &Table,
    key: Key,
    templates: &[QueryTemplate],
    zone: Tz,
    root: Option<&str>,
) -> Option<Placed> {
    let written = || table.text(key).map(str::to_owned);
    let text = table.either(key, written, |choice| from_template(choice, templates))?;
    parse(table, key.name, &text, zone, root)
}

fn from_template(table: &Table, templates: &[QueryTemplate]) -> Option<String> {
    table.need("template", "\"name\"");
    let template = table.parsed(Key::new("template", "The name of one of the wrapper's templates"), |name| {
        let hint = || suggest(name, templates.iter().map(|template| template.name.as_str()));
        let found = templates.iter().find(|template| template.name == name);
        found.ok_or_else(|| format!("the wrapper has no such template; {}", hint()))
    });
    let Some(template) = template else {
        // Any key may be a placeholder of the template that was meant.
        for key in table.keys() {
            table.scalar(key);
        }
        return None;
    };
    for name in placeholders(&template.query) {
        table.need(name, "\"…\"");
    }
    Some(fill(&template.query, |name| table.scalar(Key::new(name, "A placeholder's value")).unwrap_or_default()))
}

fn events(table: &Table, key: Key) -> Option<Vec<Trigger>> {
    table.each(key, |word| {
        let known = EVENTS.iter().find(|(name, _)| *name == word.replace(['_', '-'], " ").trim_end_matches(" before"));
        known
            .map(|(_, trigger)| trigger.clone())
            .ok_or_else(|| format!("`{word}` is not a kind of change; {}", suggest(word, EVENTS.map(|(name, _)| name))))
    })
}

fn plain_number(text: &str) -> Option<f64> {
    text.trim_end_matches([' ', '%']).parse::<f64>().ok().filter(|number| number.is_finite())
}

/// From a text that is one amount with its currency, such as `$5` or `4,50 €`.
fn money(text: &str) -> Option<f64> {
    let text = text.trim();
    amounts(text, None).first().filter(|amount| amount.span.len() == text.len()).map(|amount| amount.value)
}

/// A bare number is a percentage.
fn step(table: &Table, key: Key) -> Option<Step> {
    let text = table.scalar(key)?;
    let step = plain_number(&text).map(Step::Percent).or_else(|| money(&text).map(Step::Amount));
    if step.is_none() {
        let fault = format!("`{}` must be a number of percent, or an amount", key.name);
        table.fault(key.name, &fault, "write it as \"10%\", \"$5\" or \"5 EUR\"");
    }
    step
}

fn number(table: &Table, key: Key) -> Option<f64> {
    let text = table.scalar(key)?;
    let number = plain_number(&text).or_else(|| money(&text));
    if number.is_none() {
        table.fault(key.name, &format!("`{}` must be a number", key.name), "write it as 30 or 9.99");
    }
    number
}

/// The Chorel that a `when` stands for.
struct Compiled {
    text: String,
    implied_labels: Vec<&'static str>,
    short: Short,
}

impl Compiled {
    fn of(triggers: &[Trigger], subject: Subject) -> Option<Compiled> {
        if triggers.is_empty() {
            return None;
        }
        let [record, field] = [subject.record, subject.field].map(|path| path.map(str::to_owned));
        let short = Short { triggers: triggers.to_vec(), record, field };
        Some(Compiled { text: compile(triggers, subject), implied_labels: subject.implied_labels(), short })
    }
}

fn long_when(table: &Table) -> Option<Compiled> {
    let change = events(
        table,
        Key::new("change", "`added`, `removed`, `updated`, `never seen`, `back again` or `back in stock`"),
    );
    let appears = table.texts(Key::new("appears", "Fires when this text has appeared since the last run"));
    let disappears = table.texts(Key::new("disappears", "Fires when this text has disappeared since the last run"));
    let mentions = Key::new(
        "mentions",
        "Fires for each new record or newly written text with one of these words, or `pattern:regex`",
    );
    let mentions = table.each(mentions, |text| Term::parse(text).map(|_| text.to_owned())).unwrap_or_default();
    let moves_by =
        step(table, Key::new("moves_by", "Fires when one update is of this percentage or amount, up or down"));
    let below = number(table, Key::new("below", "Fires when a number falls below this, or starts there"));
    let above = number(table, Key::new("above", "Fires when a number rises above this, or starts there"));
    let drops_by = step(table, Key::new("drops_by", "Fires when one update is down by this percentage or amount"));
    let rises_by = step(table, Key::new("rises_by", "Fires when one update is up by this percentage or amount"));
    let lowest_in = table.duration(Key::new("lowest_in", "Fires on a new low within this time"));
    let highest_in = table.duration(Key::new("highest_in", "Fires on a new high within this time"));
    let subject = Subject {
        record: table.text(Key::new("record", "Narrows the triggers to this kind of record")),
        field: table.text(Key::new("field", "Narrows the triggers to this field")),
    };
    if table.keys().iter().all(|key| matches!(key.name, "record" | "field")) {
        return Compiled::of(&[Trigger::Added, Trigger::Removed, Trigger::Updated], subject);
    }
    let mut triggers = change.unwrap_or_default();
    if !mentions.is_empty() {
        // First, so that its `union` drops no row of another trigger.
        triggers.insert(0, Trigger::Mentions(mentions));
    }
    triggers.extend(appears.into_iter().flatten().map(Trigger::Appears));
    triggers.extend(disappears.into_iter().flatten().map(Trigger::Disappears));
    let numeric = [
        below.map(Trigger::Below),
        above.map(Trigger::Above),
        drops_by.or(moves_by).map(Trigger::DropsBy),
        rises_by.or(moves_by).map(Trigger::RisesBy),
        lowest_in.map(Trigger::LowestIn),
        highest_in.map(Trigger::HighestIn),
    ];
    triggers.extend(numeric.into_iter().flatten());
    Compiled::of(&triggers, subject)
}

pub(super) fn when(table: &Table, zone: Tz) -> Option<Placed> {
    let key = Key::new("when", "A filter in short form: kinds of change, or a table of triggers");
    let short = || Compiled::of(&events(table, key)?, Subject::default());
    let compiled = table.either(key, short, long_when)?;
    let mut placed = parse(table, key.name, &compiled.text, zone, None)?;
    placed.query.excuse_labels(&compiled.implied_labels);
    placed.short = Some(Box::new(compiled.short));
    Some(placed)
}
