//! A message as styled lines for chat tools, cut at a row to fit each one's limit.

use super::message::{ARROW, Entry, EntryKind};
use super::{Message, Outlet};
use crate::diff::words::Mark;
use crate::oem::text::{escape_html, printable, shorten};

/// The most characters of one row, so that even the smallest limit has room for one.
const ROW_LENGTH: usize = 700;
const FIELDS_SHOWN: usize = 6;
/// Longer addresses are left out: of the whole message, and of one row.
const MAX_PAGE_LINK: usize = 400;
const MAX_ROW_LINK: usize = 300;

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
            let mut headings: Vec<Line> = Vec::new();
            if message.is_digest {
                headings.push(vec![(Style::Bold, part.title.clone())]);
            }
            for group in &part.groups {
                if !group.title.is_empty() {
                    headings.push(vec![(Style::Bold, shorten(&group.title, 120).into_owned())]);
                }
                for entry in &group.entries {
                    page.add_row(&mut headings, entry_line(entry));
                }
            }
            for line in part.message.unwrap_or_default().lines() {
                page.add_row(&mut headings, plain(line));
            }
            page.unlisted += part.more;
        }
        page
    }

    /// The row takes the headings that are waiting for one.
    fn add_row(&mut self, headings: &mut Vec<Line>, line: Line) {
        let mut row = std::mem::take(headings);
        row.push(line);
        self.rows.push(row);
    }

    /// `lines` under the subject, in bold.
    pub fn headed(&self, lines: &[Line]) -> Vec<Line> {
        let mut all = vec![vec![(Style::Bold, self.subject.clone())]];
        all.extend_from_slice(lines);
        all
    }

    /// The first `shown` rows, followed by a count of the rest and a link.
    fn lines(&self, shown: usize) -> Vec<Line> {
        let mut ending = Line::new();
        let more = self.unlisted + self.rows.len() - shown;
        if more > 0 {
            ending.push((Style::Plain, format!("and {more} more ")));
        }
        if let Some(link) = &self.link
            && link.len() <= MAX_PAGE_LINK
        {
            ending.push((Style::Link, link.clone()));
        }
        let mut lines = self.rows[..shown].concat();
        if !ending.is_empty() {
            lines.push(ending);
        }
        lines
    }

    /// What `render` makes of as many rows as `fits` allows.
    pub fn fit<T>(&self, render: impl Fn(&[Line]) -> T, fits: impl Fn(&T) -> bool) -> T {
        let with = |shown: usize| render(&self.lines(shown));
        let whole = with(self.rows.len());
        if fits(&whole) {
            return whole;
        }
        let counts: Vec<usize> = (0..=self.rows.len()).collect();
        let too_many = counts.partition_point(|&shown| fits(&with(shown)));
        with(too_many.saturating_sub(1))
    }
}

fn entry_line(entry: &Entry) -> Line {
    let sign = match entry.change {
        EntryKind::Added => "➕ ",
        EntryKind::Removed => "➖ ",
        EntryKind::Updated | EntryKind::Moved | EntryKind::Row => "• ",
    };
    let colon = if entry.label.is_empty() || entry.spans.is_empty() { "" } else { ": " };
    let mut line = vec![(Style::Plain, format!("{sign}{}{colon}", entry.label))];
    let style = |mark: Mark| match mark {
        Mark::Removed if entry.spans.len() > 1 => Style::Removed,
        Mark::Added if entry.spans.len() > 1 => Style::Added,
        _ => Style::Plain,
    };
    let fields = entry.details.iter().take(FIELDS_SHOWN).map(|(name, value)| {
        let colon = if name.is_empty() { "" } else { ": " };
        (Style::Plain, format!(" · {name}{colon}{}", shorten(value, 80)))
    });
    let mut room = ROW_LENGTH;
    let spans = entry.spans.iter().map(|span| (style(span.mark), span.text.replace('\n', " ")));
    for (style, text) in spans.chain(fields) {
        if room > 0 {
            line.push((style, shorten(&text, room).into_owned()));
            room = room.saturating_sub(text.chars().count());
        }
    }
    if let Some(url) = &entry.url
        && url.len() <= MAX_ROW_LINK
    {
        line.push((Style::Plain, " ".to_owned()));
        line.push((Style::Link, url.clone()));
    }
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

/// The line with plain marks in place of its styles, and its addresses bare.
pub(super) fn unstyled(line: &Line) -> Line {
    let safe = |(style, text): &(Style, String)| match style {
        Style::Link => (Style::Plain, safe_url(text)),
        _ => (*style, text.clone()),
    };
    vec![(Style::Plain, as_text(&[line.iter().map(safe).collect()]))]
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

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in no_mentions(text).chars() {
        if "\\`*_~|<>#[]()-+!&$:".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// Markdown, with every mark in the text escaped.
pub(super) fn as_markdown(lines: &[Line]) -> String {
    joined(lines, "\n", |style, text| {
        let mark = match style {
            Style::Link => return format!("<{}>", safe_url(text)),
            _ if text.trim().is_empty() => "",
            Style::Plain => "",
            Style::Bold | Style::Added => "**",
            Style::Removed => "~~",
        };
        // A mark does not take next to a space.
        let start = text.len() - text.trim_start().len();
        let end = text.trim_end().len().max(start);
        format!("{}{mark}{}{mark}{}", &text[..start], escape_markdown(&text[start..end]), &text[end..])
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
