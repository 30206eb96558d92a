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
    let starts_comment = |c: char| {
        !std::mem::replace(&mut escaped, false) && {
            escaped = c == '\\';
            c == '%'
        }
    };
    line.find(starts_comment).map_or(line, |at| &line[..at])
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
    let end = text.find(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    })?;
    Some((&text[..end], &text[end + 1..]))
}

pub(in crate::wrapper) fn read(source: &str) -> Tree {
    let lines = source.lines().map(str::trim).filter(|line| !line.starts_with('%')).map(without_comment);
    let text = lines.collect::<Vec<_>>().join("\n");
    let mut prose = Prose::new();
    for paragraph in text.split("\n\n") {
        let (mut rest, mut from) = (paragraph, 0);
        while let Some(at) = rest[from..].find('\\').map(|found| from + found) {
            let command = &rest[at..];
            let heading = (1..).zip(HEADINGS).find_map(|(level, name)| Some((level, argument(after(command, name)?)?)));
            let (item, pause) = (after(command, "\\item"), BREAKS.iter().find_map(|name| after(command, name)));
            let Some(following) = heading.map(|(_, (_, following))| following).or(item).or(pause) else {
                from = at + 1;
                continue;
            };
            prose.text(&rest[..at], true);
            match heading {
                Some((level, (title, _))) => prose.heading(level, title),
                None if item.is_some() => prose.item(""),
                None => prose.end_paragraph(),
            }
            (rest, from) = (following, 0);
        }
        prose.text(rest, true);
        prose.end_paragraph();
    }
    prose.finish()
}
