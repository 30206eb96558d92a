//! The lines that a page shows: one for each block, row or break.

use super::Lines;
use crate::oem::text::tidy;
use crate::wrapper::support::html::{ElementRef, Node};

const UNSEEN: [&str; 6] = ["head", "script", "style", "template", "noscript", "svg"];
const CELLS: [&str; 2] = ["td", "th"];
const BLOCKS: &str = "address article aside blockquote br caption dd details dialog div dl dt fieldset figcaption figure \
                      footer form h1 h2 h3 h4 h5 h6 header hr legend li main nav ol option p pre section summary table tr ul";

pub(super) fn text_of(element: ElementRef, lines: Lines) -> String {
    let mut writer = Writer { text: String::new(), has_marks: lines == Lines::Markdown };
    writer.write(element, Within::default());
    let shown: Vec<String> = writer.text.lines().map(tidy).filter(|line| !line.is_empty()).collect();
    shown.join("\n")
}

#[derive(Clone, Copy, Default)]
struct Within {
    pre: bool,
    /// A row is one line, whatever blocks its cells have, unless the table only lays the page out.
    row: bool,
}

struct Writer {
    text: String,
    has_marks: bool,
}

impl Writer {
    fn write(&mut self, element: ElementRef, mut within: Within) {
        let name = element.name();
        let is_block = BLOCKS.split(' ').any(|block| block == name);
        let edge = match name {
            _ if CELLS.contains(&name) || (within.row && matches!(name, "div" | "p")) => " ",
            _ if is_block => "\n",
            _ => "",
        };
        within.pre |= name == "pre";
        if name == "tr" {
            within.row = element.child_elements().count() > 1;
        }
        let (opening, closing) = if self.has_marks { marks(element) } else { Default::default() };
        self.text.extend([edge, &opening]);
        for child in element.children() {
            if let Node::Text(text) = child.value() {
                self.text.extend(text.chars().map(|c| if c == '\n' && !within.pre { ' ' } else { c }));
            } else if let Some(inner) = child.as_element()
                && !UNSEEN.contains(&inner.name())
            {
                self.write(inner, within);
            }
        }
        self.text.extend([&closing, edge]);
    }
}

/// What Markdown puts before and after an element.
fn marks(element: ElementRef) -> (String, String) {
    let name = element.name();
    let level = name.strip_prefix('h').and_then(|digit| digit.parse().ok()).filter(|level| (1..=6).contains(level));
    match (name, element.attr("href"), level) {
        ("a", Some(address), _) => ("[".to_owned(), format!("]({address})")),
        ("b" | "strong", ..) => ("**".to_owned(), "**".to_owned()),
        ("li", ..) => ("* ".to_owned(), String::new()),
        (_, _, Some(level)) => (format!("{} ", "#".repeat(level)), String::new()),
        _ => Default::default(),
    }
}
