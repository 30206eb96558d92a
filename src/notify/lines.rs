//! A message as styled lines for chat tools, cut at a row to fit each one's limit.

use super::message::{ARROW, Entry, EntryKind};
use super::{Message, Outlet};
use crate::diff::words::Mark;
use crate::oem::text::{escape_html, printable, shorten};

/// The most characters of one row, so that even the smallest limit has room for one.
const ROW_LENGTH: usize = 700;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Plain,
    Bold,
    Removed,
    Added,
    /// A web address with no spaces in it.
    Link,
}

pub(super) type Line = Vec<(Style, String)>;

pub(super) struct Page {
    pub subject: String,
    /// Each is the lines of one row, with any heading that it is the first under.
    rows: Vec<Vec<Line>>,
    /// Rows that were left out before any limit was met.
    unlisted: usize,
    link: Option<String>,
}

impl Page {
    pub fn new(message: &Message, outlet: &Outlet) -> Page {
        let plain = |text: &str| vec![(Style::Plain, shorten(&printable(text), ROW_LENGTH).into_owned())];
        let mut page = Page {
            subject: outlet.templates.subject(message),
            rows: Vec::new(),
            unlisted: 0,
            link: message.link().map(str::to_owned),
        };
        if let Some(text) = outlet.templates.custom("body.txt", message) {
            page.rows = text.trim().lines().map(|line| vec![plain(line)]).collect();
            return page;
        }
        for part in &message.parts {
            let mut headings: Vec<Line> =
                message.is_digest.then(|| vec![(Style::Bold, part.title.clone())]).into_iter().collect();
            for line in part.message.iter().flat_map(|text| text.lines()) {
                page.rows.push(headings.drain(..).chain([plain(line)]).collect());
            }
            for group in &part.groups {
                headings.extend(
                    (!group.title.is_empty()).then(|| vec![(Style::Bold, shorten(&group.title, 120).into_owned())]),
                );
                page.rows
                    .extend(group.entries.iter().map(|entry| headings.drain(..).chain([entry_line(entry)]).collect()));
            }
            page.unlisted += part.more;
        }
        page
    }

    /// What `render` makes of as many rows as `fits` allows, followed by a count of the rest and a link.
    pub fn fit<T>(&self, render: impl Fn(&[Line]) -> T, fits: impl Fn(&T) -> bool) -> T {
        let with = |shown: usize| {
            let mut lines = self.rows[..shown].concat();
            let more = self.unlisted + self.rows.len() - shown;
            let ending = (more > 0).then(|| (Style::Plain, format!("and {more} more ")));
            let ending: Line = ending
                .into_iter()
                .chain(self.link.clone().filter(|link| link.len() <= 400).map(|link| (Style::Link, link)))
                .collect();
            lines.extend((!ending.is_empty()).then_some(ending));
            render(&lines)
        };
        let counts: Vec<usize> = (0..=self.rows.len()).collect();
        Some(with(self.rows.len()))
            .filter(&fits)
            .unwrap_or_else(|| with(counts.partition_point(|&shown| fits(&with(shown))).saturating_sub(1)))
    }
}

fn entry_line(entry: &Entry) -> Line {
    let sign = match entry.change {
        EntryKind::Added => "➕ ",
        EntryKind::Removed => "➖ ",
        EntryKind::Updated | EntryKind::Moved | EntryKind::Row => "• ",
    };
    let mut line = vec![(
        Style::Plain,
        format!("{sign}{}{}", entry.label, if entry.label.is_empty() || entry.spans.is_empty() { "" } else { ": " }),
    )];
    let style = |mark: Mark| match mark {
        Mark::Removed if entry.spans.len() > 1 => Style::Removed,
        Mark::Added if entry.spans.len() > 1 => Style::Added,
        _ => Style::Plain,
    };
    let fields =
        entry.fields.iter().take(6).map(|(name, value)| (Style::Plain, format!(" · {name}: {}", shorten(value, 80))));
    let mut room = ROW_LENGTH;
    for (style, text) in entry.spans.iter().map(|span| (style(span.mark), span.text.replace('\n', " "))).chain(fields) {
        if room > 0 {
            line.push((style, shorten(&text, room).into_owned()));
            room = room.saturating_sub(text.chars().count());
        }
    }
    line.extend(
        entry
            .url
            .iter()
            .filter(|url| url.len() <= 300)
            .flat_map(|url| [(Style::Plain, " ".to_owned()), (Style::Link, url.clone())]),
    );
    line
}

/// Joins lines, writing each piece with `write`.
pub(super) fn joined(lines: &[Line], separator: &str, write: impl Fn(Style, &str) -> String) -> String {
    lines
        .iter()
        .map(|line| line.iter().map(|(style, text)| write(*style, text)).collect::<String>())
        .collect::<Vec<_>>()
        .join(separator)
}

/// With no styles to show them, changed words get plain marks. `40 → 32` needs none.
pub(super) fn as_text(lines: &[Line]) -> String {
    let text = |line: &Line| {
        let is_whole = line.iter().any(|(_, text)| text == ARROW);
        joined(std::slice::from_ref(line), "", |style, text| match style {
            Style::Removed if !is_whole => format!("[-{text}-]"),
            Style::Added if !is_whole => format!("{{+{text}+}}"),
            _ => text.to_owned(),
        })
    };
    lines.iter().map(text).collect::<Vec<_>>().join("\n")
}

/// The few tags that Telegram, Matrix and Google Chat all take.
pub(super) fn as_html(lines: &[Line], separator: &str, guard: impl Fn(&str) -> String) -> String {
    joined(lines, separator, |style, text| match (style, escape_html(&guard(text))) {
        (Style::Plain, text) => text,
        (Style::Bold | Style::Added, text) => format!("<b>{text}</b>"),
        (Style::Removed, text) => format!("<s>{text}</s>"),
        (Style::Link, _) => format!("<a href=\"{0}\">{0}</a>", escape_html(&safe_url(text))),
    })
}

/// Markdown, with every mark in the text escaped.
pub(super) fn as_markdown(lines: &[Line]) -> String {
    let escape = |text: &str| {
        no_mentions(text)
            .chars()
            .flat_map(|c| "\\`*_~|<>#[]()-+!&$:".contains(c).then_some('\\').into_iter().chain([c]))
            .collect::<String>()
    };
    joined(lines, "\n", |style, text| {
        let mark = match style {
            Style::Link => return format!("<{}>", safe_url(text)),
            _ if text.trim().is_empty() => "",
            Style::Plain => "",
            Style::Bold | Style::Added => "**",
            Style::Removed => "~~",
        };
        // A mark does not take next to a space.
        let (start, end) =
            (text.len() - text.trim_start().len(), text.trim_end().len().max(text.len() - text.trim_start().len()));
        format!("{}{mark}{}{mark}{}", &text[..start], escape(&text[start..end]), &text[end..])
    })
}

/// An invisible space after `@` and `<` keeps `@channel` and `<!here>` from calling anyone.
pub(super) fn no_mentions(text: &str) -> String {
    text.replace('@', "@\u{200b}").replace('<', "<\u{200b}")
}

/// An address with nothing in it that could end a link, or read as a mention.
pub(super) fn safe_url(url: &str) -> String {
    url.chars().map(|c| if "<>|\"`@".contains(c) { format!("%{:02X}", c as u32) } else { c.to_string() }).collect()
}
