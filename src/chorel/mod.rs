//! Chorel, the query language over histories: lexer, parser, planner and evaluator.

mod ast;
mod compare;
mod datum;
mod eval;
mod functions;
mod horizon;
mod lexer;
pub(crate) mod mentions;
mod parse_path;
mod parser;
mod place;
mod plan;
mod planner;
mod resolve;
pub(crate) mod short;
#[cfg(test)]
mod tests;
mod walk;

use std::ops::Range;
use std::time::Duration;

use chrono_tz::Tz;
use serde_json::Value as Json;

use crate::doem::{Doem, History};
use crate::oem::{Time, Tree};

/// A mistake in a query, or a limit that it ran into.
#[derive(Clone, Debug)]
pub struct QueryError {
    pub(crate) span: Range<usize>,
    pub(crate) message: String,
    pub(crate) hint: Option<String>,
}

impl QueryError {
    pub(crate) fn new(span: &Range<usize>, message: impl Into<String>) -> QueryError {
        QueryError { span: span.clone(), message: message.into(), hint: None }
    }

    pub(crate) fn hint(self, hint: impl Into<String>) -> QueryError {
        QueryError { hint: Some(hint.into()), ..self }
    }

    /// The bytes of the query that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }
}

impl std::fmt::Display for QueryError {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.message)?;
        if let Some(hint) = &self.hint {
            write!(out, "; {hint}")?;
        }
        Ok(())
    }
}

impl std::error::Error for QueryError {}

type Outcome<T> = Result<T, QueryError>;

/// What one run of a query may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub time: Duration,
    pub rows: usize,
}

impl Default for Budget {
    fn default() -> Budget {
        Budget { time: Duration::from_secs(10), rows: 100_000 }
    }
}

/// When a query is run, and what has run before.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    /// `t[0]`: the query sees nothing later.
    pub now: Time,
    /// `t[-1]`, `t[-2]` and so on.
    pub filter_times: Vec<Time>,
    /// `t'[0]`, `t'[-1]` and so on.
    pub poll_times: Vec<Time>,
    /// Polls that set a new baseline, whose annotations a filter does not see.
    pub muted: Vec<Time>,
    pub budget: Budget,
}

impl Moment {
    pub fn at(now: Time) -> Moment {
        Moment { now, filter_times: Vec::new(), poll_times: Vec::new(), muted: Vec::new(), budget: Budget::default() }
    }

    fn filter_time(&self, back: usize) -> Time {
        if back == 0 {
            return self.now;
        }
        self.filter_times.get(back - 1).copied().unwrap_or(Time::BEGINNING)
    }

    fn poll_time(&self, back: usize) -> Time {
        self.poll_times.get(back).copied().unwrap_or(Time::BEGINNING)
    }
}

/// A query, ready to run.
#[derive(Debug)]
pub struct Query {
    text: String,
    /// From `define … query NAME as`.
    pub(crate) name: Option<String>,
    program: plan::Program,
    zone: Tz,
}

impl Query {
    /// Reads a query. Times with no offset are in UTC.
    pub fn parse(text: &str) -> Result<Query, QueryError> {
        Query::parse_in(text, Tz::UTC, None)
    }

    /// Runs the query on a history as it stood at `now`, with `since` as `t[-1]`. Each row is a JSON object.
    pub fn run(&self, history: &History, since: Time, now: Time) -> Result<Vec<String>, QueryError> {
        let poll_times =
            history.polls.iter().rev().copied().filter(|&at| at <= now).take(self.polls_needed()).collect();
        let moment = Moment { filter_times: vec![since], poll_times, ..Moment::at(now) };
        let rows = self.rows(&history.doem(self.horizon(&moment)), &moment)?;
        Ok(rows.iter().map(Json::to_string).collect())
    }

    /// `zone` is for the calendar functions. `root` is another name for `ViewRoot`: that of the polling query.
    pub(crate) fn parse_in(text: &str, zone: Tz, root: Option<&str>) -> Outcome<Query> {
        let (name, body) = parser::parse(text)?;
        Ok(Query { text: text.to_owned(), name, program: planner::plan(&body, root)?, zone })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn rows(&self, doem: &Doem, moment: &Moment) -> Outcome<Vec<Json>> {
        let mut evaluator = eval::Evaluator::new(self, doem, moment);
        evaluator.rows(&self.program.plan)?.iter().map(|row| evaluator.row_json(row)).collect()
    }

    /// Runs a polling query: what it selects from `tree` becomes the tree that is kept.
    pub(crate) fn keep(&self, tree: Tree, moment: &Moment) -> Outcome<Tree> {
        let doem = Doem::of_tree(tree);
        let mut evaluator = eval::Evaluator::new(self, &doem, moment);
        let rows = evaluator.rows(&self.program.plan)?;
        evaluator.tree_of(&rows)
    }

    /// The earliest annotation that could affect the result.
    pub(crate) fn horizon(&self, moment: &Moment) -> Time {
        horizon::earliest(&self.program.plan, moment).min(moment.now.offset(1))
    }

    /// Whether there can be no rows unless something has changed since `t[-1]`.
    pub(crate) fn needs_a_change(&self, moment: &Moment) -> bool {
        horizon::needs_a_change(&self.program.plan, moment)
    }

    /// Whether the same data could give other rows at another time.
    pub(crate) fn reads_clock(&self) -> bool {
        use plan::Term::{Call, FilterTime};
        plan::Part::Plan(&self.program.plan)
            .has(|part| matches!(part, plan::Part::Term(FilterTime(_) | Call(functions::Function::Now, _))))
    }

    pub(crate) fn reads_history(&self) -> bool {
        plan::Part::Plan(&self.program.plan).has(|part| matches!(part, plan::Part::Annotation(_)))
    }

    /// Whether it looks at the history as it stood at an earlier run or poll.
    pub(crate) fn compares_times(&self) -> bool {
        use plan::{Argument, Part, Term};
        let is_earlier = |part| matches!(part, Part::Term(Term::FilterTime(1..) | Term::PollTime(1..)));
        Part::Plan(&self.program.plan).has(|part| {
            let Part::Annotation(annotation) = part else { return false };
            let Argument::Equal(time) = &annotation.arguments[0] else { return false };
            matches!(annotation.event, ast::Event::At | ast::Event::Snap) && Part::Term(time).has(is_earlier)
        })
    }

    /// Labels that are `optional` raise no warning when a history lacks them.
    pub(crate) fn excuse_labels(&mut self, optional: &[&str]) {
        self.program.labels.retain(|(label, _)| !optional.contains(&label.as_str()));
    }

    pub(crate) fn names_label(&self, label: &str) -> bool {
        self.program.labels.iter().any(|(named, _)| named == label)
    }

    /// How many earlier filter times the query names.
    pub(crate) fn filters_needed(&self) -> usize {
        self.program.filters_needed
    }

    pub(crate) fn polls_needed(&self) -> usize {
        self.program.polls_needed
    }

    /// A warning for each label that the query names and `known` lacks.
    pub(crate) fn unknown_labels(&self, known: &std::collections::BTreeSet<String>) -> Vec<QueryError> {
        let unknown = self.program.labels.iter().filter(|(label, _)| !known.contains(label));
        let warn = |(label, span): &(String, Range<usize>)| {
            let hint = crate::oem::text::suggest(label, known.iter().map(String::as_str));
            QueryError::new(span, format!("this history has never had the label `{label}`")).hint(hint)
        };
        unknown.map(warn).collect()
    }

    /// A warning, if as a filter this would report the same rows again and again.
    pub(crate) fn repetition(&self) -> Option<QueryError> {
        if self.filters_needed() > 0 || self.polls_needed() > 0 {
            return None;
        }
        let warning =
            QueryError::new(&(0..0), "this filter does not use t[-1], so every run will send the same rows again");
        Some(warning.hint("name a change, as in `P.price<upd at T>`, and add `where T > t[-1]`"))
    }
}

/// A label as it must be written in a query.
pub(crate) fn quote_label(label: &str) -> String {
    let is_plain = label.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && label.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { label.to_owned() } else { quote_text(label) }
}

pub(crate) fn quote_text(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
