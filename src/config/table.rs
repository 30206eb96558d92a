//! Reads TOML by asking for keys. Whatever was not asked for is an unknown key, and the same questions, put to no
//! file at all, give the JSON Schema.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Diagnostic;
use crate::oem::text::suggest;
use crate::oem::time::parse_duration;
use crate::source::Secret;

/// Stands for any key of a map, while a schema is made.
const ANY_KEY: &str = "*";
/// Records nest without end; the schema follows them this far.
const SCHEMA_DEPTH: usize = 7;

/// All that reads a value takes one of these, so no key is without a description.
#[derive(Clone, Copy)]
pub(super) struct Key<'a> {
    pub name: &'a str,
    /// `None` if the user chose the name.
    description: Option<&'static str>,
}

impl<'a> Key<'a> {
    pub const fn new(name: &'a str, description: &'static str) -> Key<'a> {
        Key { name, description: Some(description) }
    }
}

/// One step of the way from the top of a file to a value.
#[derive(Clone)]
pub(super) enum Step {
    Key { name: String, description: &'static str },
    AnyKey,
    AnyMember,
}

/// A value that was asked for while a schema was made.
pub(super) struct Question {
    pub path: Vec<Step>,
    /// A JSON type that it may have.
    pub kind: &'static str,
    pub choices: Vec<&'static str>,
}

struct File<'a> {
    name: &'a str,
    text: &'a str,
    reads_environment: bool,
    faults: RefCell<Vec<Diagnostic>>,
    unset: RefCell<Vec<Diagnostic>>,
    /// Only while a schema is made.
    questions: Option<RefCell<Vec<Question>>>,
}

pub(super) struct Table<'a> {
    file: &'a File<'a>,
    entries: Option<&'a DeTable<'a>>,
    span: Range<usize>,
    path: Vec<Step>,
    /// The keys asked for so far, each ended by a NUL.
    asked: RefCell<String>,
}

/// Where a value's text starts in a file.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub file: &'a str,
    /// Of the whole file.
    pub text: &'a str,
    pub start: usize,
}

/// What was read, and the environment variables that it names and that are not set.
pub(super) type Read<T> = Result<(T, Vec<Diagnostic>), Vec<Diagnostic>>;

pub(super) fn read<T>(name: &str, text: &str, reads_environment: bool, ask: impl FnOnce(&Table) -> T) -> Read<T> {
    let document = DeTable::parse(text).map_err(|error| vec![syntax_fault(name, text, &error)])?;
    let file =
        File { name, text, reads_environment, faults: RefCell::default(), unset: RefCell::default(), questions: None };
    let value = Table::open(&file, Some(document.get_ref()), 0..0, Vec::new(), ask);
    let mut faults = file.faults.take();
    faults.sort_by_key(|fault| (fault.line == 0, fault.line));
    if faults.is_empty() { Ok((value, file.unset.take())) } else { Err(faults) }
}

fn syntax_fault(name: &str, text: &str, error: &toml::de::Error) -> Diagnostic {
    let fault = Diagnostic::at(name, text, error.span().unwrap_or(0..0), error.message());
    let line = fault.excerpt.concat();
    if line.contains(['“', '”', '‘', '’']) {
        fault.hint("use straight quotes")
    } else if line.contains('\\') {
        fault.hint("text with backslashes goes in 'single quotes'")
    } else {
        fault.hint("a line reads key = \"text\", and each key comes once")
    }
}

pub(super) fn questions<T>(ask: impl FnOnce(&Table) -> T) -> Vec<Question> {
    let file = File {
        name: "",
        text: "",
        reads_environment: true,
        faults: RefCell::default(),
        unset: RefCell::default(),
        questions: Some(RefCell::default()),
    };
    Table::open(&file, None, 0..0, Vec::new(), ask);
    file.questions.map(RefCell::into_inner).unwrap_or_default()
}

impl<'a> Table<'a> {
    fn open<T>(
        file: &'a File,
        entries: Option<&'a DeTable>,
        span: Range<usize>,
        path: Vec<Step>,
        ask: impl FnOnce(&Table<'a>) -> T,
    ) -> T {
        let table = Table { file, entries, span, path, asked: RefCell::default() };
        let value = ask(&table);
        table.report_unknown_keys();
        value
    }

    fn report_unknown_keys(&self) {
        let asked = self.asked.borrow();
        let known = || asked.split_terminator('\0');
        for (key, _) in self.entries.into_iter().flatten() {
            let name = key.get_ref();
            if known().all(|known| known != name) {
                let fault = Diagnostic::at(self.file.name, self.file.text, key.span(), format!("unknown key `{name}`"));
                self.report(fault.hint(suggest(name, known().collect::<BTreeSet<_>>())));
            }
        }
    }

    fn peek(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.entries?.get(key)
    }

    fn span_of(&self, key: &str) -> Range<usize> {
        self.peek(key).map_or(0..0, Spanned::span)
    }

    fn ask(&self, key: Key, kinds: &[&'static str], choices: &[&'static str]) -> Option<&'a Spanned<DeValue<'a>>> {
        self.asked.borrow_mut().extend([key.name, "\0"]);
        if let Some(questions) = &self.file.questions {
            for kind in kinds {
                questions.borrow_mut().push(Question { path: self.path_to(key), kind, choices: choices.to_vec() });
            }
        }
        self.peek(key.name)
    }

    fn path_to(&self, key: Key) -> Vec<Step> {
        let mut path = self.path.clone();
        path.push(match key.description {
            Some(description) => Step::Key { name: key.name.to_owned(), description },
            None => Step::AnyKey,
        });
        path
    }

    pub fn is_for_schema(&self) -> bool {
        self.file.questions.is_some()
    }

    pub fn has(&self, key: &str) -> bool {
        self.peek(key).is_some()
    }

    pub fn is_table(&self, key: &str) -> bool {
        self.peek(key).is_some_and(|value| value.get_ref().is_table())
    }

    /// For a key that may be a truth value or something else.
    pub fn is_flag(&self, key: &str) -> bool {
        self.is_for_schema() || self.peek(key).is_some_and(|value| value.get_ref().is_bool())
    }

    /// After a fault that leaves it open which keys belong here, none is called unknown.
    pub fn pass_over_the_rest(&self) {
        for key in self.keys() {
            self.ask(key, &[], &[]);
        }
    }

    pub fn report(&self, fault: Diagnostic) {
        self.file.faults.borrow_mut().push(fault);
    }

    /// A diagnostic at the value of `key`, or at this table if it lacks the key.
    pub fn at(&self, key: &str, message: impl Into<String>) -> Diagnostic {
        let span = self.peek(key).map_or(self.span.clone(), Spanned::span);
        if span.is_empty() {
            Diagnostic::general(self.file.name, message)
        } else {
            Diagnostic::at(self.file.name, self.file.text, span, message)
        }
    }

    /// What follows a semicolon in `message` is its hint.
    fn fault_at(&self, span: Range<usize>, message: &str) {
        let fault = |message: &str| Diagnostic::at(self.file.name, self.file.text, span, message);
        match message.split_once("; ") {
            Some((message, hint)) => self.report(fault(message).hint(hint)),
            None => self.report(fault(message)),
        }
    }

    pub fn fault(&self, key: &str, message: &str, hint: &str) {
        self.report(self.at(key, message).hint(hint));
    }

    /// Reports a key that must be there and is not.
    pub fn need(&self, key: &str, example: &str) {
        if !self.has(key) {
            self.fault(key, &format!("`{key}` is missing"), &format!("add a line such as {key} = {example}"));
        }
    }

    /// Where the text of `key` is written, unless escapes make that unknowable.
    pub fn place(&self, key: &str) -> Option<Place<'a>> {
        let value = self.peek(key)?;
        let written = self.file.text.get(value.span())?;
        let start = value.span().start + written.find(value.get_ref().as_str()?)?;
        Some(Place { file: self.file.name, text: self.file.text, start })
    }

    fn typed<T>(
        &self,
        key: Key,
        kinds: &[&'static str],
        wanted: &str,
        convert: impl FnOnce(&'a DeValue<'a>) -> Option<T>,
    ) -> Option<T> {
        let value = self.ask(key, kinds, &[])?;
        let converted = convert(value.get_ref());
        if converted.is_none() {
            self.fault_at(value.span(), &format!("`{}` must be {wanted}", key.name));
        }
        converted
    }

    pub fn text(&self, key: Key) -> Option<&'a str> {
        self.typed(key, &["string"], "text; put it in quotes", DeValue::as_str)
    }

    /// Text, or a number or truth value as text.
    pub fn scalar(&self, key: Key) -> Option<String> {
        self.typed(key, &["string", "number", "boolean"], "text or a number", |value| match value {
            DeValue::Array(_) | DeValue::Table(_) => None,
            DeValue::String(text) => Some(text.to_string()),
            other => Some(canonical(other)),
        })
    }

    pub fn flag(&self, key: Key) -> Option<bool> {
        self.typed(key, &["boolean"], "true or false; write it without quotes", DeValue::as_bool)
    }

    pub fn count(&self, key: Key, least: usize) -> Option<usize> {
        let wanted = if self.has(key.name) { format!("a whole number, {least} or more") } else { String::new() };
        self.typed(key, &["integer"], &wanted, |value| {
            let whole = value.as_integer()?;
            let count = u32::from_str_radix(whole.as_str(), whole.radix()).ok()? as usize;
            (count >= least).then_some(count)
        })
    }

    pub fn parsed<T>(&self, key: Key, parse: impl FnOnce(&'a str) -> Result<T, String>) -> Option<T> {
        match parse(self.text(key)?) {
            Ok(value) => Some(value),
            Err(message) => {
                self.fault_at(self.span_of(key.name), &message);
                None
            }
        }
    }

    /// Each of a list of texts, or the one text.
    pub fn each<T>(&self, key: Key, mut parse: impl FnMut(&'a str) -> Result<T, String>) -> Option<Vec<T>> {
        let value = self.ask(key, &["string", "array"], &[])?;
        let members = value.get_ref().as_array().map_or(std::slice::from_ref(value), |members| &members[..]);
        let mut values = Vec::new();
        for member in members {
            let parsed = match member.get_ref().as_str() {
                Some(text) => parse(text),
                None => Err(format!("`{}` must be text, or a list of texts", key.name)),
            };
            match parsed {
                Ok(value) => values.push(value),
                Err(message) => self.fault_at(member.span(), &message),
            }
        }
        Some(values)
    }

    pub fn texts(&self, key: Key) -> Option<Vec<String>> {
        self.each(key, |text| Ok(text.to_owned()))
    }

    pub fn duration(&self, key: Key) -> Option<Duration> {
        self.parsed(key, |text| {
            parse_duration(text)
                .ok_or_else(|| "this is not a length of time; write \"30s\", \"10 minutes\" or \"90 days\"".to_owned())
        })
    }

    pub fn choice<T: Copy>(&self, key: Key, names: &[(&'static str, T)]) -> Option<T> {
        let words = || names.iter().map(|(name, _)| *name);
        if self.is_for_schema() {
            self.ask(key, &["string"], &words().collect::<Vec<_>>());
        }
        self.parsed(key, |text| match names.iter().find(|(name, _)| *name == text) {
            Some((_, value)) => Ok(*value),
            None => Err(format!("`{}` cannot be `{text}`; {}", key.name, suggest(text, words()))),
        })
    }

    /// Makes `text`, which came from `key`, a secret.
    pub fn secret_of(&self, key: &str, text: &str) -> Secret {
        let secret = Secret::new(text, self.file.reads_environment);
        for name in secret.variables().filter(|name| std::env::var_os(name).is_none()) {
            let fault = self.at(key, format!("the environment variable {name} is not set"));
            self.file.unset.borrow_mut().push(fault.hint("set it where qss runs"));
        }
        secret
    }

    pub fn secret(&self, key: Key) -> Option<Secret> {
        self.scalar(key).map(|text| self.secret_of(key.name, &text))
    }

    pub fn table<T>(&self, key: Key, ask: impl FnOnce(&Table<'a>) -> T) -> Option<T> {
        let wanted = "a table; write { key = \"value\" }, or give it a [section]";
        let entries = self.typed(key, &["object"], wanted, DeValue::as_table);
        let schema_goes_deeper = self.is_for_schema() && self.path.len() < SCHEMA_DEPTH;
        if entries.is_none() && !schema_goes_deeper {
            return None;
        }
        Some(Table::open(self.file, entries, self.span_of(key.name), self.path_to(key), ask))
    }

    /// A key that may be a table, or a short form of one.
    pub fn either<T>(
        &self,
        key: Key,
        short: impl FnOnce() -> Option<T>,
        long: impl FnOnce(&Table<'a>) -> Option<T>,
    ) -> Option<T> {
        if self.is_table(key.name) {
            return self.table(key, long).flatten();
        }
        if self.is_for_schema() {
            self.table(key, long);
        }
        short()
    }

    /// The keys of this table, in the order of the file.
    pub fn keys(&self) -> Vec<Key<'a>> {
        if self.is_for_schema() {
            return vec![Key { name: ANY_KEY, description: None }];
        }
        let mut names: Vec<_> = self.entries.into_iter().flatten().map(|(name, _)| name).collect();
        names.sort_by_key(|name| name.span().start);
        names.into_iter().map(|name| Key { name: name.get_ref(), description: None }).collect()
    }

    /// A table whose keys the user chooses. `ask` is given the table and each key.
    pub fn map<T>(&self, key: Key, mut ask: impl FnMut(&Table<'a>, Key<'a>) -> Option<T>) -> Vec<T> {
        self.table(key, |table| table.keys().into_iter().filter_map(|chosen| ask(table, chosen)).collect())
            .unwrap_or_default()
    }

    pub fn secrets(&self, key: Key) -> Vec<(String, Secret)> {
        self.map(key, |table, chosen| Some((chosen.name.to_owned(), table.secret(chosen)?)))
    }

    pub fn tables<T>(&self, key: Key, mut ask: impl FnMut(&Table<'a>) -> Option<T>) -> Vec<T> {
        let members = self.typed(key, &["array"], "a list of tables", |value| {
            value.as_array().filter(|members| members.iter().all(|member| member.get_ref().is_table()))
        });
        let mut path = self.path_to(key);
        path.push(Step::AnyMember);
        if self.is_for_schema() {
            return Table::open(self.file, None, 0..0, path, ask).into_iter().collect();
        }
        let read = |member: &'a Spanned<DeValue<'a>>| {
            Table::open(self.file, member.get_ref().as_table(), member.span(), path.clone(), &mut ask)
        };
        members.into_iter().flatten().filter_map(read).collect()
    }

    /// The keys that `wanted` takes, in a form that does not depend on how they were written.
    pub fn fingerprint(&self, wanted: impl Fn(&str) -> bool) -> String {
        self.entries.map(|entries| canonical_table(entries, &wanted)).unwrap_or_default()
    }
}

fn canonical_table(table: &DeTable, wanted: &dyn Fn(&str) -> bool) -> String {
    let kept = table.iter().filter(|(key, _)| wanted(key.get_ref()));
    let mut entries: Vec<String> = kept
        .map(|(key, value)| format!("{}={};", serde_json::Value::from(&**key.get_ref()), canonical(value.get_ref())))
        .collect();
    entries.sort();
    entries.concat()
}

fn canonical(value: &DeValue) -> String {
    match value {
        DeValue::String(text) => serde_json::Value::from(&**text).to_string(),
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix())
            .map_or_else(|_| whole.as_str().to_owned(), |whole| whole.to_string()),
        DeValue::Float(real) => real.as_str().to_owned(),
        DeValue::Boolean(truth) => truth.to_string(),
        DeValue::Datetime(time) => time.to_string(),
        DeValue::Array(members) => {
            format!("[{}]", members.iter().map(|member| canonical(member.get_ref())).collect::<Vec<_>>().join(","))
        }
        DeValue::Table(table) => format!("{{{}}}", canonical_table(table, &|_| true)),
    }
}
