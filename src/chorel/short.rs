//! The short form of a filter, and the Chorel that it stands for.

use std::time::Duration;

use super::{quote_label, quote_text};

/// One thing to be told about.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Trigger {
    Added,
    Removed,
    Updated,
    NeverSeen,
    BackAgain,
    Appears(String),
    Disappears(String),
    Below(f64),
    Above(f64),
    /// In percent.
    DropsBy(f64),
    RisesBy(f64),
    LowestIn(Duration),
    HighestIn(Duration),
}

/// Which records and which of their fields the triggers are about.
#[derive(Clone, Copy, Default)]
pub(crate) struct Subject<'a> {
    pub record: Option<&'a str>,
    pub field: Option<&'a str>,
}

pub(crate) fn compile(triggers: &[Trigger], subject: Subject) -> String {
    triggers.iter().map(|trigger| subject.query(trigger)).collect::<Vec<_>>().join("\nunion all\n")
}

fn path(dotted: &str) -> String {
    dotted.split('.').map(quote_label).collect::<Vec<_>>().join(".")
}

impl Subject<'_> {
    fn records(self) -> String {
        self.record.map_or("ViewRoot.#".to_owned(), |record| format!("ViewRoot.#.{}", path(record)))
    }

    /// Every value that is watched, from its record `R`.
    fn values(self) -> String {
        match (self.field, self.record) {
            (Some(field), _) => format!("R.{}", path(field)),
            (None, Some(_)) => "R.#.%".to_owned(),
            (None, None) => "R.%".to_owned(),
        }
    }

    /// The ranges for `X` arriving in or leaving `R`.
    fn arc(self, annotation: &str) -> String {
        let holder = if self.field.is_some() { self.records() } else { "ViewRoot.#".to_owned() };
        let Some(target) = self.field.or(self.record) else {
            return format!("{holder} R, R.<{annotation} at T>% X");
        };
        match target.rsplit_once('.') {
            Some((way, last)) => format!("{holder} R, R.{}.<{annotation} at T>{} X", path(way), quote_label(last)),
            None => format!("{holder} R, R.<{annotation} at T>{} X", quote_label(target)),
        }
    }

    fn arrival(self, change: &str, annotation: &str, test: &str) -> String {
        // The parts of something new came with it, and are not news of their own.
        let is_part = self.record.is_none() || self.field.is_some();
        let on_its_own = if is_part && annotation == "add" { " and not exists R<cre at T>" } else { "" };
        let arc = self.arc(annotation);
        format!("select \"{change}\" as change, name(R) as within, X\nfrom {arc}\nwhere T > t[-1]{on_its_own}{test}")
    }

    fn update(self, change: &str, test: &str) -> String {
        format!(
            "select {} as change, name(R) as within, label(X) as field, Old as old, New as new\n\
             from {} R, {}<upd at T from Old to New> X\nwhere T > t[-1]{test}",
            quote_text(change),
            self.records(),
            self.values(),
        )
    }

    /// A threshold is crossed by an update from the other side, or by a value that starts beyond it.
    fn threshold(self, word: &str, sign: char, limit: f64) -> String {
        let change = format!("{word} {limit}");
        let records = self.records();
        let values = self.values();
        format!(
            "{}\nunion all\nselect \"{change}\" as change, name(R) as within, label(X) as field, New as new\n\
             from {records} R, {values}<cre at T> X, X<at T> New\nwhere T > t[-1] and number(New) {sign} {limit}",
            self.update(&change, &format!(" and number(New) {sign} {limit} and not number(Old) {sign} {limit}")),
        )
    }

    fn extreme(self, word: &str, sign: char, window: Duration) -> String {
        let seconds = window.as_secs();
        let span = crate::oem::time::describe_duration(window);
        let window = if seconds.is_multiple_of(86_400) { span.clone() } else { format!("{seconds} seconds") };
        let earlier = format!(
            "select Was from X<upd at U from Was> where U > T - {window} and U <= T and number(Was) {sign}= number(New)"
        );
        self.update(
            &format!("{word} in {span}"),
            &format!(" and number(New) {sign} number(Old)\n  and not exists ({earlier})"),
        )
    }

    /// Compares two times, so that text that only moves does not fire: each record if one is named, else the whole.
    fn text(self, change: &str, text: &str, has: &str, lacks: &str) -> String {
        let quoted = quote_text(text);
        let field = self.field.map(|field| format!(".#.{}", path(field))).unwrap_or_default();
        let found = |holder: String| format!("(exists X in {holder}{field} : keyword(X, {quoted}))");
        let within = if self.record.is_some() { ", name(R) as within" } else { "" };
        let holder = if self.record.is_some() { "R" } else { "ViewRoot" };
        let from = match self.record {
            Some(record) => format!("from ViewRoot<snap {has}>.#.{} R\n", path(record)),
            None => String::new(),
        };
        let [then, otherwise] = [has, lacks].map(|at| found(format!("{holder}<snap {at}>")));
        format!("select \"{change}\" as change{within}, {quoted} as text\n{from}where {then}\n  and not {otherwise}")
    }

    fn query(self, trigger: &Trigger) -> String {
        let by = |percent: &f64| format!("abs(number(Old)) * {} / 100", percent.abs());
        match trigger {
            Trigger::Added => self.arrival("added", "add", ""),
            Trigger::Removed => self.arrival("removed", "rem", ""),
            Trigger::NeverSeen => self.arrival("never seen before", "add", " and exists X<cre at T>"),
            Trigger::BackAgain => self.arrival("back again", "add", " and not exists X<cre at T>"),
            Trigger::Updated => self.update("updated", ""),
            Trigger::Appears(text) => self.text("appeared", text, "t[0]", "t[-1]"),
            Trigger::Disappears(text) => self.text("disappeared", text, "t[-1]", "t[0]"),
            Trigger::Below(limit) => self.threshold("below", '<', *limit),
            Trigger::Above(limit) => self.threshold("above", '>', *limit),
            Trigger::DropsBy(percent) => self.update(
                &format!("down {percent}% or more"),
                &format!(" and number(Old) - number(New) >= {}", by(percent)),
            ),
            Trigger::RisesBy(percent) => self.update(
                &format!("up {percent}% or more"),
                &format!(" and number(New) - number(Old) >= {}", by(percent)),
            ),
            Trigger::LowestIn(window) => self.extreme("lowest", '<', *window),
            Trigger::HighestIn(window) => self.extreme("highest", '>', *window),
        }
    }
}
