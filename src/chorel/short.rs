//! The short form of a filter, and the Chorel that it stands for.

use std::time::Duration;

use super::{quote_label, quote_text};

const MONEY_WORDS: [&str; 3] = ["price", "amount", "cost"];
/// The labels that a short filter looks at of its own accord.
const IMPLIED_LABELS: [&str; 6] = ["product", "variant", "price", "currency", "availability", "link"];
const OWN: &str = "\n  and not beside_product(R) = true";
/// A variant whose price moves just as its product's does is no second row.
const NOT_WITH_PRODUCT: &str = "\n  and not (label(R) = \"variant\" and exists (select P from ViewRoot.product.price<upd at T from Old to New> P))";
/// For an earlier update, at `U`: the value before it was in the currency that `R` has now.
const SAME_CURRENCY: &str = "\n    and not exists (select C from R.currency<at U - 1 seconds> C where C != R.currency)";

/// One thing to be told about.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Trigger {
    Added,
    Removed,
    Updated,
    NeverSeen,
    BackAgain,
    BackInStock,
    Mentions(Vec<String>),
    Appears(String),
    Disappears(String),
    Below(f64),
    Above(f64),
    DropsBy(Step),
    RisesBy(Step),
    LowestIn(Duration),
    HighestIn(Duration),
}

/// How far a number has to move in one update.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Percent(f64),
    Amount(f64),
}

impl Step {
    /// The test that going from `low` to `high` is at least this far. Rounding makes 19.99 - 14.99 a whole 5.
    fn test(self, high: &str, low: &str) -> String {
        let least = match self {
            Step::Percent(percent) => format!("round(abs(number(Old)) * {} / 100, 9)", percent.abs()),
            Step::Amount(amount) => amount.abs().to_string(),
        };
        format!(" and round(number({high}) - number({low}), 9) >= {least}")
    }
}

impl std::fmt::Display for Step {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Step::Percent(percent) => write!(out, "{percent}%"),
            Step::Amount(amount) => write!(out, "{amount}"),
        }
    }
}

/// Which records and which of their fields the triggers are about.
#[derive(Clone, Copy, Default)]
pub(crate) struct Subject<'a> {
    pub record: Option<&'a str>,
    pub field: Option<&'a str>,
}

/// A short filter as it was written.
#[derive(Debug)]
pub(crate) struct Short {
    pub triggers: Vec<Trigger>,
    pub record: Option<String>,
    pub field: Option<String>,
}

/// What a source must have for a short filter ever to fire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Need {
    Number,
    Stock,
    /// Any value of its field.
    Value,
}

impl Short {
    /// `None` if it only waits for things to come or go.
    pub fn need(&self) -> Option<Need> {
        use Trigger::{Above, Below, DropsBy, HighestIn, LowestIn, RisesBy};
        let is_numeric = |trigger: &Trigger| {
            matches!(trigger, Below(_) | Above(_) | DropsBy(_) | RisesBy(_) | LowestIn(_) | HighestIn(_))
        };
        if self.triggers.iter().any(is_numeric) {
            Some(Need::Number)
        } else if self.triggers.contains(&Trigger::BackInStock) {
            Some(Need::Stock)
        } else if self.field.is_some() && self.triggers == [Trigger::Updated] {
            Some(Need::Value)
        } else {
            None
        }
    }

    /// Whether the going of all that is watched may be what it waits for.
    pub fn awaits_departure(&self) -> bool {
        self.triggers.iter().any(|trigger| matches!(trigger, Trigger::BackInStock | Trigger::Disappears(_)))
    }

    /// For each limit, a query for the values that are beyond it now.
    pub fn standing_limits(&self) -> Vec<String> {
        let subject = Subject { record: self.record.as_deref(), field: self.field.as_deref() };
        let query = |trigger: &Trigger| match trigger {
            Trigger::Below(limit) => Some(subject.beyond("below", '<', *limit)),
            Trigger::Above(limit) => Some(subject.beyond("above", '>', *limit)),
            _ => None,
        };
        self.triggers.iter().filter_map(query).collect()
    }
}

pub(crate) fn compile(triggers: &[Trigger], subject: Subject) -> String {
    triggers.iter().map(|trigger| subject.query(trigger)).collect::<Vec<_>>().join("\nunion all\n")
}

fn path(dotted: &str) -> String {
    dotted.split('.').map(quote_label).collect::<Vec<_>>().join(".")
}

impl Subject<'_> {
    /// Those that a filter may name, though the user has not.
    pub fn implied_labels(self) -> Vec<&'static str> {
        let named = || self.record.into_iter().chain(self.field).flat_map(|path| path.split('.'));
        IMPLIED_LABELS.into_iter().filter(|label| named().all(|own| own != *label)).collect()
    }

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

    /// On a product's page, its price and stock are its own, and not those of what is shown beside it.
    fn own_terms(self) -> &'static str {
        let is_of_product = self.record.is_none() && matches!(self.field, Some("price" | "availability"));
        if is_of_product { OWN } else { "" }
    }

    /// Whether the watched values may be amounts in their record's `currency`.
    fn is_money(self) -> bool {
        let is_called_so = |field: &str| MONEY_WORDS.iter().any(|word| field.to_lowercase().contains(word));
        self.field.is_none_or(is_called_so)
    }

    /// An update of a number. Amounts in two currencies are not compared.
    fn movement(self, change: &str, test: &str) -> String {
        let in_one_currency = if self.is_money() { "\n  and not exists R.currency<upd at T>" } else { "" };
        self.update(change, &format!("{test}{in_one_currency}"))
    }

    /// A value stops saying that `R` is out of stock, or goes; or `R` is newly said to be in stock, or returns so.
    fn restock(self) -> String {
        let records = self.records();
        let own = if self.record.is_none() { OWN } else { "" };
        let step = self.field.and_then(|field| field.rsplit('.').next()).map_or("%".to_owned(), quote_label);
        let way = self.field.and_then(|field| field.rsplit_once('.')).map(|(way, _)| format!(".{}", path(way)));
        let holder = format!("R{}", way.unwrap_or_default());
        // A field that the user names is about stock, whatever it is called.
        let called = if self.field.is_some() { " stock" } else { "" };
        let is_out =
            |value: &str, object: &str| format!("in_stock({value}, concat(label({object}), \"{called}\")) = false");
        // Where a record has `availability`, its words only repeat that.
        let unless_repeated = |availability: &str| match self.field {
            Some(_) => String::new(),
            None => format!("\n  and (label(X) = \"availability\" or not exists R.{availability})"),
        };
        let unless_by_variant = match self.record {
            Some(_) => "",
            None => "\n  and not (exists V in R.variant.availability<upd at T> : in_stock(V) = true)",
        };
        let select = "select \"back in stock\" as change, name(R) as within, R.price as price, R.currency as currency, \
                      R.link as link";
        let updated = format!(
            "{select}\nfrom {records} R, {holder}.{step}<upd at T from Old to New> X\n\
             where T > t[-1] and {} and not {}{}{unless_by_variant}{own}",
            is_out("Old", "X"),
            is_out("New", "X"),
            unless_repeated("availability"),
        );
        let removed = format!(
            "{select}\nfrom {records} R, {holder}.<rem at T>{step} X\n\
             where T > t[-1] and {} and not (exists Y in {holder}.{step} : {}){}\n  and not exists R.availability{own}",
            is_out("X", "X"),
            is_out("Y", "Y"),
            unless_repeated("<rem at T>availability"),
        );
        let added = format!(
            "{select}\nfrom {records} R, R.<add at T>availability X\n\
             where T > t[-1] and in_stock(X) = true and not exists R<cre at T>{own}"
        );
        let mut ways = vec![updated, removed, added];
        if self.record.is_none() {
            // Some shops leave out a variant, or all that makes a page a product's, while it is sold out.
            ways.push(format!(
                "{select}\nfrom ViewRoot.# H, H.<add at T>% R\n\
                 where T > t[-1] and label(R) in (\"product\", \"variant\") and in_stock(R.availability) = true\n  \
                 and not exists R<cre at T>"
            ));
        }
        if self.record.is_none() && self.field.is_none() {
            // A chosen badge that is a heading, or a line of a list, takes its section or list with it.
            ways.push(format!(
                "{select}\nfrom ViewRoot R, R.<rem at T>% H, H.% X\n\
                 where T > t[-1] and label(H) in (\"section\", \"list\") and {} and not exists R.%",
                is_out("X", "X"),
            ));
        }
        ways.join("\nunion\n")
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
        let once = if self.record.is_none() && self.field == Some("price") { NOT_WITH_PRODUCT } else { "" };
        format!(
            "select {} as change, name(R) as within, label(X) as field, Old as old, New as new\n\
             from {} R, {}<upd at T from Old to New> X\nwhere T > t[-1]{test}{}{once}",
            quote_text(change),
            self.records(),
            self.values(),
            self.own_terms(),
        )
    }

    /// A threshold is crossed by an update from the other side, or by a value that starts beyond it.
    fn threshold(self, word: &str, sign: char, limit: f64) -> String {
        let change = format!("{word} {limit}");
        let records = self.records();
        let values = self.values();
        let own = self.own_terms();
        let crossed = format!(
            "{}\nunion all\nselect \"{change}\" as change, name(R) as within, label(X) as field, New as new\n\
             from {records} R, {values}<cre at T> X, X<at T> New\nwhere T > t[-1] and number(New) {sign} {limit}{own}",
            self.movement(&change, &format!(" and number(New) {sign} {limit} and not number(Old) {sign} {limit}")),
        );
        if self.field != Some("price") {
            return crossed;
        }
        // A price that was hidden for a while is not created again, and may be as it was.
        format!(
            "{crossed}\nunion all\nselect \"{change}\" as change, name(R) as within, label(X) as field, New as new\n\
             from {records} R, R.<add at T>price X, X<at T> New\n\
             where T > t[-1] and number(New) {sign} {limit} and not exists X<cre at T>\n  \
             and not exists (select Old from X<upd at T from Old> where not number(Old) {sign} {limit}){own}"
        )
    }

    fn beyond(self, word: &str, sign: char, limit: f64) -> String {
        format!(
            "select \"{word} {limit}\" as change, name(R) as within, label(X) as field, New as new\n\
             from {} R, {} X, X<at t[0]> New\nwhere number(New) {sign} {limit}{}",
            self.records(),
            self.values(),
            self.own_terms(),
        )
    }

    fn extreme(self, word: &str, sign: char, window: Duration) -> String {
        let seconds = window.as_secs();
        let span = crate::oem::time::describe_duration(window);
        let window = if seconds.is_multiple_of(86_400) { span.clone() } else { format!("{seconds} seconds") };
        let in_this_currency = if self.is_money() { SAME_CURRENCY } else { "" };
        let earlier = format!(
            "select Was from X<upd at U from Was> where U > T - {window} and U <= T and number(Was) {sign}= number(New){in_this_currency}"
        );
        self.movement(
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
        let values = if self.field.is_some() { field.as_str() } else { ".#.%" };
        let lines = format!("select Y from {holder}<snap {has}>{values} Y where contains(lower(Y), lower({quoted}))");
        format!(
            "select \"{change}\" as change{within}, {quoted} as text,\n  ({lines}) as line\n{from}where {then}\n  and not {otherwise}"
        )
    }

    fn query(self, trigger: &Trigger) -> String {
        match trigger {
            Trigger::Added => self.arrival("added", "add", ""),
            Trigger::Removed => self.arrival("removed", "rem", ""),
            Trigger::NeverSeen => self.arrival("never seen before", "add", " and exists X<cre at T>"),
            Trigger::BackAgain => self.arrival("back again", "add", " and not exists X<cre at T>"),
            Trigger::BackInStock => format!("({})", self.restock()),
            Trigger::Updated => self.update("updated", ""),
            Trigger::Mentions(terms) => super::mentions::compile(terms, self),
            Trigger::Appears(text) => self.text("appeared", text, "t[0]", "t[-1]"),
            Trigger::Disappears(text) => self.text("disappeared", text, "t[-1]", "t[0]"),
            Trigger::Below(limit) => self.threshold("below", '<', *limit),
            Trigger::Above(limit) => self.threshold("above", '>', *limit),
            Trigger::DropsBy(step) => self.movement(&format!("down {step} or more"), &step.test("Old", "New")),
            Trigger::RisesBy(step) => self.movement(&format!("up {step} or more"), &step.test("New", "Old")),
            Trigger::LowestIn(window) => self.extreme("lowest", '<', *window),
            Trigger::HighestIn(window) => self.extreme("highest", '>', *window),
        }
    }
}
