//! Plain text and Markdown as sections, paragraphs and sentences.

use anyhow::Result;
use unicode_segmentation::UnicodeSegmentation;

use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, Kind, MAX_NODES, Tree, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::page::Sections;

/// In plain text, a shorter line was ended on purpose and not wrapped.
const WRAPPED_LINE: usize = 40;
const ABBREVIATIONS: [&str; 12] =
    ["Mr.", "Mrs.", "Ms.", "Dr.", "Prof.", "St.", "No.", "Fig.", "e.g.", "i.e.", "vs.", "cf."];

/// Builds a document from headings and runs of text.
pub(in crate::wrapper) struct Prose {
    out: Builder,
    sections: Sections,
    /// The pieces of the open paragraph, each of which ends a sentence.
    runs: Vec<String>,
    in_list: bool,
    is_item: bool,
    /// The mark of the open item, where it says more than that this is one.
    marker: Option<String>,
}

impl Prose {
    pub fn new() -> Prose {
        Prose {
            out: Builder::new(Kind::Prose),
            sections: Sections::default(),
            runs: Vec::new(),
            in_list: false,
            is_item: false,
            marker: None,
        }
    }

    /// Adds text to the open paragraph, going on with its last sentence if `continues`.
    pub fn text(&mut self, text: &str, continues: bool) {
        match self.runs.last_mut() {
            Some(run) if continues => run.extend([" ", text]),
            _ => self.runs.push(text.to_owned()),
        }
    }

    pub fn heading(&mut self, level: u8, text: &str) {
        self.end_paragraph();
        self.end_list();
        if self.out.size() <= MAX_NODES {
            self.sections.open(level, &tidy(text), &mut self.out);
        }
    }

    pub fn item(&mut self, text: &str) {
        self.end_paragraph();
        self.is_item = true;
        self.text(text, false);
    }

    /// For a block that is not text.
    pub fn between_blocks(&mut self) -> &mut Builder {
        self.end_paragraph();
        self.end_list();
        &mut self.out
    }

    /// For what belongs to the whole document. No text may follow.
    pub fn after_sections(&mut self) -> &mut Builder {
        let out = self.between_blocks();
        while out.depth() > 1 {
            out.close();
        }
        out
    }

    fn end_list(&mut self) {
        if std::mem::take(&mut self.in_list) {
            self.out.close();
        }
    }

    pub fn end_paragraph(&mut self) {
        let runs: Vec<String> = self.runs.drain(..).map(|run| tidy(&run)).filter(|run| !run.is_empty()).collect();
        if runs.is_empty() || self.out.size() > MAX_NODES {
            return;
        }
        if std::mem::take(&mut self.is_item) {
            if !self.in_list {
                self.in_list = true;
                self.out.open("list", &Value::Object, Flags::NONE);
            }
            if let Some(marker) = self.marker.take() {
                self.out.text("marker", &marker);
            }
            self.out.text("item", &runs.join(" "));
            return;
        }
        self.end_list();
        self.out.open("paragraph", &Value::Object, Flags::NONE);
        for run in &runs {
            let mut start = 0;
            for (at, piece) in run.split_sentence_bound_indices() {
                let end = at + piece.len();
                let last_word = piece.split_whitespace().next_back().unwrap_or_default();
                let is_numbering = piece.trim().len() <= 3;
                if end == run.len() || !(ABBREVIATIONS.contains(&last_word) || is_numbering) {
                    self.out.text("sentence", run[start..end].trim());
                    start = end;
                }
            }
        }
        self.out.close();
    }

    pub fn finish(mut self) -> Tree {
        self.end_paragraph();
        self.out.finish()
    }
}

/// The mark of an item, and its text.
fn list_item(line: &str) -> Option<(&str, &str)> {
    let after_digits = line.trim_start_matches(|c: char| c.is_ascii_digit());
    let after_mark = match line.len() - after_digits.len() {
        0 => line.strip_prefix(['-', '*', '+', '•']),
        1..=3 => after_digits.strip_prefix(['.', ')']),
        _ => None,
    };
    let after_mark = after_mark?;
    Some((&line[..line.len() - after_mark.len()], after_mark.strip_prefix(' ')?))
}

/// The last number of each list that is open, outermost first.
#[derive(Default)]
struct Numbering(Vec<u32>);

impl Numbering {
    const MAX_LISTS: usize = 16;

    /// Whether a mark only counts items. One that does not, as in `30. June` or `+ 5`, is a value.
    fn only_counts(&mut self, mark: &str) -> bool {
        let Ok(number) = mark.trim_end_matches(['.', ')']).parse::<u32>() else { return mark != "+" };
        let continued = self.0.iter().rposition(|last| last + 1 == number);
        self.0.truncate(continued.unwrap_or(Numbering::MAX_LISTS - 1));
        self.0.push(number);
        number == 1 || continued.is_some()
    }
}

/// A heading may be closed by hashes after a space, which `C#` is not.
fn heading_text(line: &str) -> &str {
    let text = line.trim_start_matches('#');
    Some(text.trim_end_matches('#')).filter(|bare| bare.ends_with(' ')).unwrap_or(text)
}

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, is_markdown: bool) -> Result<Tree> {
    if text.len() < 200
        && !wrapper.trust_page
        && let Some(refusal) = super::html::parse(text).ok().and_then(|html| crate::wrapper::page::refusal(&html))
    {
        return Err(refusal);
    }
    Ok(structure(text, is_markdown))
}

/// The level of the heading that this line underlines.
fn underline_level(line: &str) -> Option<u8> {
    let is_all = |mark: char| line.len() >= 3 && line.chars().all(|c| c == mark);
    if is_all('=') {
        Some(1)
    } else if is_all('-') {
        Some(2)
    } else {
        None
    }
}

/// Whether, in plain text, `line` goes on with a sentence that was wrapped.
fn continues(previous: &str, line: &str) -> bool {
    let is_full_line = previous.len() >= WRAPPED_LINE && previous.contains(' ');
    let is_mid_sentence =
        line.starts_with(char::is_lowercase) || previous.ends_with(|c: char| c.is_lowercase() || c == ',');
    let is_like_last =
        line.get(..4).is_some_and(|start| previous.starts_with(start)) && !line.starts_with(char::is_alphabetic);
    is_full_line && is_mid_sentence && !is_like_last
}

pub(in crate::wrapper) fn structure(text: &str, is_markdown: bool) -> Tree {
    prose_of(text, is_markdown).finish()
}

pub(super) fn prose_of(text: &str, is_markdown: bool) -> Prose {
    let text = text.replace("\r\n", "\n");
    let mut lines = text.split(['\n', '\r', '\u{c}']).map(str::trim).peekable();
    let mut prose = Prose::new();
    let mut numbering = Numbering::default();
    let mut in_code = false;
    let mut previous = "";
    while let Some(line) = lines.next() {
        let hashes = line.len() - line.trim_start_matches('#').len();
        let underline = lines.peek().copied().and_then(underline_level);
        let after_fence = line.trim_start_matches('`');
        if line.starts_with("```") && !after_fence.contains('`') {
            prose.end_paragraph();
            let names_language = !in_code && !after_fence.trim().contains(' ');
            if !names_language {
                prose.text(after_fence, false);
            }
            in_code = !in_code;
        } else if in_code {
            prose.text(line, false);
        } else if line.is_empty() {
            prose.end_paragraph();
        } else if (1..=6).contains(&hashes) && line[hashes..].starts_with(' ') {
            prose.heading(hashes as u8, heading_text(line));
        } else if previous.is_empty()
            && let Some(level) = underline
        {
            prose.heading(level, line);
            lines.next();
        } else if let Some((mark, item)) = list_item(line) {
            prose.item(item);
            if !numbering.only_counts(mark) {
                prose.marker = Some(mark.to_owned());
            }
        } else {
            let is_table_row = line.starts_with('|');
            prose.text(line, !is_table_row && (is_markdown || continues(previous, line)));
        }
        previous = line;
    }
    prose
}
