//! The functions and aggregates that a query can call.

use std::ops::RangeInclusive;

use chrono::{Datelike, Timelike};
use regex::{Regex, RegexBuilder};

use super::ast::{Expr, ExprKind, Span};
use super::compare::finite;
use super::datum::{Datum, Place};
use super::eval::Evaluator;
use super::mentions::Term;
use super::{Outcome, QueryError};
use crate::doem::Doem;
use crate::oem::name::name_from;
use crate::oem::number::find_number;
use crate::oem::stock::Stock;
use crate::oem::text::suggest;
use crate::oem::{Flags, HashSet, Kind, Time, Value};

/// The longest text that a function may make.
const MAX_TEXT: usize = 1 << 20;
const MAX_REGEX_SIZE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
    Avg,
}

const AGGREGATES: [(&str, Aggregate); 5] = [
    ("count", Aggregate::Count),
    ("sum", Aggregate::Sum),
    ("min", Aggregate::Min),
    ("max", Aggregate::Max),
    ("avg", Aggregate::Avg),
];

impl Aggregate {
    pub fn named(name: &str) -> Option<Aggregate> {
        AGGREGATES.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)).map(|(_, aggregate)| *aggregate)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Function {
    Text(fn(&[&str]) -> Option<Value<'static>>),
    Number(fn(&[f64]) -> f64),
    Calendar(fn(chrono::DateTime<chrono_tz::Tz>) -> Option<Value<'static>>),
    Matches(Regex),
    Extract(Regex),
    Coalesce,
    Keyword,
    Mentions(Vec<Term>),
    Name,
    BesideProduct,
    Label,
    Now,
}

fn text(text: impl Into<String>) -> Option<Value<'static>> {
    Some(Value::text(text.into()))
}

fn whole(number: impl Into<i64>) -> Option<Value<'static>> {
    Some(Value::Int(number.into()))
}

fn substring(arguments: &[&str]) -> Option<Value<'static>> {
    let length = arguments.get(2).map_or(Some(usize::MAX), |length| length.parse().ok())?;
    let start = arguments[1].parse::<usize>().ok()?.saturating_sub(1);
    text(arguments[0].chars().skip(start).take(length).collect::<String>())
}

fn replace(arguments: &[&str]) -> Option<Value<'static>> {
    let growth = arguments[0].matches(arguments[1]).count().saturating_mul(arguments[2].len());
    if growth > MAX_TEXT { None } else { text(arguments[0].replace(arguments[1], arguments[2])) }
}

fn in_stock(arguments: &[&str]) -> Option<Value<'static>> {
    let label = arguments.get(1).copied().unwrap_or("stock");
    Some(Value::Bool(Stock::of_field(label, arguments[0])?.is_in_stock()))
}

fn round(arguments: &[f64]) -> f64 {
    let scale = 10f64.powf(arguments.get(1).copied().unwrap_or(0.0));
    (arguments[0] * scale).round() / scale
}

/// Names, how many arguments each takes, and what it does.
const FUNCTIONS: [(&str, RangeInclusive<usize>, Function); 31] = [
    ("lower", 1..=1, Function::Text(|of| text(of[0].to_lowercase()))),
    ("upper", 1..=1, Function::Text(|of| text(of[0].to_uppercase()))),
    ("trim", 1..=1, Function::Text(|of| text(of[0].trim()))),
    ("text", 1..=1, Function::Text(|of| text(of[0]))),
    ("length", 1..=1, Function::Text(|of| whole(of[0].chars().count() as i64))),
    ("number", 1..=1, Function::Text(|of| Value::parse_number(of[0]).or_else(|| find_number(of[0], None).ok()?))),
    ("contains", 2..=2, Function::Text(|of| Some(Value::Bool(of[0].contains(of[1]))))),
    ("starts_with", 2..=2, Function::Text(|of| Some(Value::Bool(of[0].starts_with(of[1]))))),
    ("ends_with", 2..=2, Function::Text(|of| Some(Value::Bool(of[0].ends_with(of[1]))))),
    ("concat", 1..=20, Function::Text(|of| text(of.concat()).filter(|joined| joined.to_text().len() <= MAX_TEXT))),
    ("replace", 3..=3, Function::Text(replace)),
    ("substring", 2..=3, Function::Text(substring)),
    ("abs", 1..=1, Function::Number(|of| of[0].abs())),
    ("floor", 1..=1, Function::Number(|of| of[0].floor())),
    ("ceil", 1..=1, Function::Number(|of| of[0].ceil())),
    ("round", 1..=2, Function::Number(round)),
    ("time", 1..=1, Function::Calendar(|at| Some(Value::Time(Time(at.timestamp_millis()))))),
    ("date", 1..=1, Function::Calendar(|at| Time::from_local(at.date_naive().into(), at.timezone()).map(Value::Time))),
    ("year", 1..=1, Function::Calendar(|at| whole(at.year()))),
    ("month", 1..=1, Function::Calendar(|at| whole(at.month()))),
    ("day", 1..=1, Function::Calendar(|at| whole(at.day()))),
    ("hour", 1..=1, Function::Calendar(|at| whole(at.hour()))),
    ("minute", 1..=1, Function::Calendar(|at| whole(at.minute()))),
    ("weekday", 1..=1, Function::Calendar(|at| whole(at.weekday().number_from_monday()))),
    ("now", 0..=0, Function::Now),
    ("coalesce", 1..=20, Function::Coalesce),
    ("keyword", 2..=2, Function::Keyword),
    ("name", 1..=1, Function::Name),
    ("in_stock", 1..=2, Function::Text(in_stock)),
    ("beside_product", 1..=1, Function::BesideProduct),
    ("label", 1..=1, Function::Label),
];

/// The arguments of `mentions` after the first.
fn terms(arguments: &[Expr], span: &Span) -> Outcome<Vec<Term>> {
    let misuse = || QueryError::new(span, "`mentions` takes a value, and words or patterns in quotes");
    let term = |argument: &Expr| match &argument.kind {
        ExprKind::Literal(Value::Text(text)) => {
            Term::parse(text).map_err(|fault| QueryError::new(&argument.span, fault))
        }
        _ => Err(misuse()),
    };
    if arguments.len() < 2 { Err(misuse()) } else { arguments[1..].iter().map(term).collect() }
}

impl Function {
    pub fn named(name: &str, arguments: &[Expr], span: &Span) -> Outcome<Function> {
        let name = name.to_lowercase();
        if let "matches" | "extract" = name.as_str() {
            let [_, Expr { kind: ExprKind::Literal(Value::Text(pattern)), span }] = arguments else {
                return Err(QueryError::new(
                    span,
                    format!("`{name}` takes a value and a regular expression in quotes"),
                ));
            };
            let regex = RegexBuilder::new(pattern).size_limit(MAX_REGEX_SIZE).build().map_err(|error| {
                QueryError::new(span, "this is not a valid regular expression")
                    .hint(crate::oem::text::regex_fault(&error))
            })?;
            return Ok(if name == "matches" { Function::Matches(regex) } else { Function::Extract(regex) });
        }
        if name == "mentions" {
            return terms(arguments, span).map(Function::Mentions);
        }
        match FUNCTIONS.into_iter().find(|function| function.0 == name) {
            Some((_, counts, function)) if counts.contains(&arguments.len()) => Ok(function),
            Some((_, counts, _)) => {
                let most = crate::oem::text::count(*counts.end(), "argument");
                let wanted =
                    if counts.start() == counts.end() { most } else { format!("{} to {most}", counts.start()) };
                Err(QueryError::new(span, format!("`{name}` takes {wanted}")))
            }
            None => {
                let known =
                    FUNCTIONS.map(|function| function.0).into_iter().chain(AGGREGATES.map(|aggregate| aggregate.0));
                Err(QueryError::new(span, format!("there is no function `{name}`"))
                    .hint(suggest(&name, known.chain(["matches", "extract", "mentions"]))))
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn call(&mut self, function: &Function, arguments: &[Datum<'a>]) -> Outcome<Datum<'a>> {
        let place = arguments.first().and_then(Datum::place);
        let value = match function {
            Function::Text(apply) => {
                let texts: Option<Vec<_>> =
                    arguments.iter().map(|argument| self.text(argument)).collect::<Outcome<_>>()?;
                texts.and_then(|texts| apply(&texts.iter().map(|text| &**text).collect::<Vec<_>>()))
            }
            Function::Number(apply) => {
                let numbers: Option<Vec<f64>> =
                    arguments.iter().map(|argument| self.value(argument)?.as_number()).collect();
                return Ok(numbers.and_then(|numbers| finite(apply(&numbers))).unwrap_or_default());
            }
            Function::Calendar(apply) => {
                self.value(&arguments[0]).and_then(|value| apply(self.as_time(&value)?.in_zone(self.zone)?))
            }
            Function::Matches(regex) => {
                Some(Value::Bool(self.text(&arguments[0])?.is_some_and(|text| regex.is_match(&text))))
            }
            Function::Extract(regex) => {
                self.text(&arguments[0])?.and_then(|found| text(crate::oem::text::extract(regex, &found)?))
            }
            Function::Coalesce => {
                let is_something =
                    |datum: &&Datum<'a>| self.is_present(datum) && self.value(datum) != Some(Value::Null);
                return Ok(arguments.iter().find(is_something).cloned().unwrap_or_default());
            }
            Function::Keyword => match self.text(&arguments[1])? {
                Some(word) => Some(Value::Bool(self.mentions(&arguments[0], &word.to_lowercase())?)),
                None => None,
            },
            Function::Mentions(terms) => Some(Value::Bool(self.has_term(&arguments[0], terms)?)),
            Function::Name => place.and_then(|place| self.name(place)).and_then(text),
            Function::BesideProduct => place.map(|place| Value::Bool(self.is_beside_product(place))),
            Function::Label => place.and_then(|place| text(place.label)),
            Function::Now => Some(Value::Time(self.moment.now)),
        };
        self.produced += value.as_ref().and_then(Value::as_text).map_or(0, str::len) / 4096;
        Ok(value.map_or(Datum::Missing, Datum::Value))
    }

    fn name(&self, place: Place<'a>) -> Option<String> {
        let doem = self.doem;
        let at = self.as_it_last_stood(place).at;
        let fields = || {
            let arcs = doem.arcs_at(place.id, at);
            arcs.map(|stint| (doem.label(stint), doem.object(stint.child).value_at(at).borrowed(), stint.flags))
        };
        // A table's row is known by its first cell.
        let first_cell = || fields().next().and_then(|(_, value, _)| value.as_text().map(str::to_owned));
        name_from(fields()).or_else(|| first_cell().filter(|_| place.label == "row"))
    }

    /// Whether the document is one product's page, and this is neither that product nor a variant of it.
    fn is_beside_product(&self, place: Place<'a>) -> bool {
        let doem = self.doem;
        let now = self.moment.now;
        if doem.kind_at(now) != Kind::Prose || matches!(place.label, "product" | "variant") {
            return false;
        }
        // A page's own product is first in its tree, and is no member of a list.
        let first = doem.arcs_at(Doem::ROOT, now).next();
        first.is_some_and(|first| doem.label(first) == "product" && !first.flags.has(Flags::LISTED))
    }

    /// Whether any text at or under `datum` holds `word`, in any case.
    fn mentions(&mut self, datum: &Datum<'a>, word: &str) -> Outcome<bool> {
        let mut pending = vec![datum.clone()];
        let mut seen = HashSet::default();
        while let Some(datum) = pending.pop() {
            if self.text(&datum)?.is_some_and(|text| text.to_lowercase().contains(word)) {
                return Ok(true);
            }
            if let Datum::Object(place) = datum
                && self.is_readable(&place)
                && seen.insert(place.id)
            {
                let content =
                    self.doem.arcs_at(place.id, place.at).filter(|stint| !stint.flags.has(crate::oem::Flags::QUIET));
                pending.extend(content.map(|stint| Datum::Object(Place { id: stint.child, ..place })));
                self.tick(1)?;
            }
        }
        Ok(false)
    }

    /// Sums and averages pass over what is not a number; `min` and `max` prefer numbers, then times, then text.
    pub(super) fn aggregate(&self, aggregate: Aggregate, members: Vec<Datum<'a>>) -> Datum<'a> {
        let numbers = || members.iter().filter_map(|member| self.value(member)?.as_number());
        let durations = || {
            members
                .iter()
                .filter_map(|member| if let Datum::Duration(millis) = member { Some(*millis as f64) } else { None })
        };
        let mean_of = |count: usize| if aggregate == Aggregate::Avg { count as f64 } else { 1.0 };
        let found = match aggregate {
            Aggregate::Count => Some(Datum::Value(Value::Int(members.len() as i64))),
            Aggregate::Sum | Aggregate::Avg => match durations().count() {
                0 => finite(numbers().sum::<f64>() / mean_of(numbers().count())),
                count => Some(Datum::Duration((durations().sum::<f64>() / mean_of(count)) as i64)),
            },
            Aggregate::Min | Aggregate::Max => {
                let extreme = members.iter().min_by(|a, b| self.sort_order(a, b, aggregate == Aggregate::Max));
                extreme.and_then(|datum| match self.value(datum) {
                    Some(value) if value.is_complex() || value == Value::Null => None,
                    Some(value) if value.is_number() => Some(Datum::Value(value)),
                    Some(value) => match value.as_number() {
                        Some(number) => Some(Datum::Value(Value::number(number))),
                        None => Some(Datum::Value(value)),
                    },
                    None => Some(datum.clone()),
                })
            }
        };
        found.unwrap_or_default()
    }
}
