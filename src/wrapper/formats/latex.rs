//! LaTeX as LaDiff reads it: sections, paragraphs, lists and sentences. Other commands stay in the text.

use super::text::Prose;
use crate::oem::Tree;

const HEADINGS: [&str; 6] = ["\\part", "\\chapter", "\\section", "\\subsection", "\\subsubsection", "\\paragraph"];
const BREAKS: [&str; 9] = [
    "\\begin{itemize}",
    "\\end{itemize}",
    "\\begin{enumerate}",
    "\\end{enumerate}",
    "\\begin{description}",
    "\\end{description}",
    "\\begin{document}",
    "\\end{document}",
    "\\par",
];

fn without_comment(line: &str) -> &str {
    let mut escaped = false;
    for (at, c) in line.char_indices() {
        if c == '%' && !escaped {
            return &line[..at];
        }
        escaped = c == '\\' && !escaped;
    }
    line
}

/// What follows a command, if `text` starts with just that command.
fn after<'a>(text: &'a str, command: &str) -> Option<&'a str> {
    text.strip_prefix(command).filter(|rest| command.ends_with('}') || !rest.starts_with(char::is_alphabetic))
}

/// The first group in braces, and what follows it.
fn argument(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start_matches('*');
    let text = text
        .strip_prefix('[')
        .and_then(|rest| rest.split_once(']'))
        .map_or(text, |(_, rest)| rest)
        .trim_start()
        .strip_prefix('{')?;
    let mut depth = 1;
    for (at, c) in text.char_indices() {
        match c {
            '{' => depth += 1,
            '}' if depth == 1 => return Some((&text[..at], &text[at + 1..])),
            '}' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// A command that gives a document its structure.
enum Command<'a> {
    Heading { level: u8, title: &'a str },
    Item,
    Break,
}

/// The command that `text` starts with, if it is one of those, and what follows it.
fn command(text: &str) -> Option<(Command<'_>, &str)> {
    for (level, name) in (1..).zip(HEADINGS) {
        if let Some((title, following)) = after(text, name).and_then(argument) {
            return Some((Command::Heading { level, title }, following));
        }
    }
    if let Some(following) = after(text, "\\item") {
        return Some((Command::Item, following));
    }
    let following = BREAKS.iter().find_map(|name| after(text, name))?;
    Some((Command::Break, following))
}

pub(in crate::wrapper) fn read(source: &str) -> Tree {
    let lines = source.lines().map(str::trim).filter(|line| !line.starts_with('%')).map(without_comment);
    let text = lines.collect::<Vec<_>>().join("\n");
    let mut prose = Prose::new();
    for paragraph in text.split("\n\n") {
        let mut rest = paragraph;
        let mut from = 0;
        while let Some(at) = rest[from..].find('\\').map(|found| from + found) {
            let Some((command, following)) = command(&rest[at..]) else {
                from = at + 1;
                continue;
            };
            prose.text(&rest[..at], true);
            match command {
                Command::Heading { level, title } => prose.heading(level, title),
                Command::Item => prose.item(""),
                Command::Break => prose.end_paragraph(),
            }
            rest = following;
            from = 0;
        }
        prose.text(rest, true);
        prose.end_paragraph();
    }
    prose.finish()
}

/// The text without its comments and commands.
pub(in crate::wrapper) fn plain_text(source: &str) -> String {
    let words = source.lines().map(without_comment).flat_map(str::split_whitespace);
    words.filter(|word| !word.starts_with('\\')).collect::<Vec<_>>().join(" ")
}
