//! Printing for people and for programs. Text from a source never reaches the terminal raw.

use std::io::Write;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::config::Diagnostic;
use crate::oem::text::{printable, shorten, tidy};
use crate::oem::{Tree, Value};

const CELL_WIDTH: usize = 70;

/// Standard output was closed, as by `head`.
#[derive(Debug)]
pub(super) struct ReaderLeft;

impl std::fmt::Display for ReaderLeft {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("the output was closed")
    }
}

impl std::error::Error for ReaderLeft {}

pub(super) fn write(bytes: &[u8]) -> Result<()> {
    match std::io::stdout().write_all(bytes) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Err(ReaderLeft.into()),
        written => Ok(written?),
    }
}

/// Prints a line to standard output.
macro_rules! say {
    ($($format:tt)*) => {
        $crate::cli::output::write($crate::oem::text::printable(&(format!($($format)*) + "\n")).as_bytes())
    };
}
pub(super) use say;

pub(super) fn warn(warning: impl std::fmt::Display) {
    eprintln!("warning: {}", printable(&warning.to_string()));
}

pub(super) fn complain(error: impl std::fmt::Display) {
    eprintln!("error: {}", printable(&error.to_string()));
}

pub(super) fn all_of(faults: &[Diagnostic]) -> anyhow::Error {
    anyhow::anyhow!(faults.iter().map(ToString::to_string).collect::<Vec<_>>().join("\nerror: "))
}

pub(super) fn print_json(value: &impl Serialize) -> Result<()> {
    let mut text = serde_json::to_vec_pretty(value)?;
    text.push(b'\n');
    write(&text)
}

pub(super) fn print_table(headings: &[impl AsRef<str>], rows: impl Iterator<Item = Vec<String>>) -> Result<()> {
    let headings = headings.iter().map(|heading| heading.as_ref().to_owned()).collect();
    let cell = |text: String| shorten(&printable(&tidy(&text)), CELL_WIDTH).into_owned();
    let rows: Vec<Vec<String>> =
        std::iter::once(headings).chain(rows).map(|row: Vec<String>| row.into_iter().map(cell).collect()).collect();
    let widths: Vec<usize> =
        (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0)).collect();
    let mut lines = Vec::new();
    for row in &rows {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line.push_str(cell);
            line.push_str(&" ".repeat(width + 2 - cell.width()));
        }
        lines.push(line.trim_end().to_owned());
    }
    say!("{}", lines.join("\n"))
}

pub(super) fn print_tree(tree: &Tree, as_json: bool) -> Result<()> {
    if as_json {
        return print_json(&tree.json(Tree::ROOT));
    }
    let line = |node| {
        let indent = "  ".repeat(tree.ancestors(node).count().saturating_sub(1));
        let label = tree.label(node);
        match tree.value(node) {
            Value::Object | Value::List if tree.subtree(node).len() > 1 => format!("{indent}{label}"),
            value => format!("{indent}{label}: {}", value.to_text().replace('\n', &format!("\n{indent}    "))),
        }
    };
    // The root is shown only if it is all there is.
    let first = if tree.size() > 1 { 1 } else { Tree::ROOT };
    let lines: Vec<String> = (first..tree.size()).map(line).collect();
    say!("{}", lines.join("\n"))
}

/// Drawn on standard error, and only if that is a terminal.
pub(super) fn progress(total: u64, counts: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{msg}} {{wide_bar}} {counts} {{elapsed}}"))
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}
