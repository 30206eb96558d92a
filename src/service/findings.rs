//! What a filter run has to tell: its rows, and a word on the minor changes that are not among them.

use std::collections::BTreeSet;

use crate::doem::news::{Minor, Verdict};
use crate::doem::report::{Change, ChangeKind};
use crate::notice::Rows;
use crate::oem::text::{count, shorten};

const PARTS_NAMED: usize = 3;
const MAX_PART: usize = 50;

#[derive(Default)]
pub(super) struct Findings {
    pub rows: Rows,
    pub minor: usize,
    pub remark: Option<String>,
}

impl From<Rows> for Findings {
    fn from(rows: Rows) -> Findings {
        Findings { rows, ..Findings::default() }
    }
}

impl Findings {
    pub fn of(judged: Vec<(Change, Verdict)>) -> Findings {
        let mut news = Vec::new();
        let mut minor = 0;
        let mut kinds = BTreeSet::new();
        let mut last_words: BTreeSet<(Minor, String)> = BTreeSet::new();
        for (change, verdict) in judged {
            match verdict {
                Verdict::News => news.push(change),
                Verdict::LastNews(kind) => {
                    last_words.insert((kind, part_name(&change)));
                    news.push(change);
                }
                Verdict::Minor(kind) => {
                    minor += 1;
                    kinds.insert(kind);
                }
            }
        }
        let mut lines: Vec<String> = Minor::ALL.into_iter().filter_map(|kind| last_word(kind, &last_words)).collect();
        if minor > 0 {
            let kinds: Vec<&str> = kinds.into_iter().map(Minor::description).collect();
            lines.push(format!("Not shown: {} ({}).", count(minor, "minor change"), kinds.join("; ")));
        }
        let remark = if lines.is_empty() { None } else { Some(lines.join("\n")) };
        Findings { rows: Rows::Changes(news), minor, remark }
    }
}

/// A record by its name, and text by where it is.
fn part_name(change: &Change) -> String {
    let is_whole = matches!(change.kind, ChangeKind::Added(_) | ChangeKind::Removed(_));
    match (&change.thing.name, change.place.within.last()) {
        (Some(name), _) if is_whole => format!("“{}”", shorten(name, MAX_PART)),
        (_, Some(section)) => format!("this text in “{}”", shorten(section, MAX_PART)),
        (_, None) => "this text".to_owned(),
    }
}

fn last_word(kind: Minor, last_words: &BTreeSet<(Minor, String)>) -> Option<String> {
    let parts: Vec<&str> = last_words.iter().filter(|(own, _)| *own == kind).map(|(_, part)| part.as_str()).collect();
    if parts.is_empty() {
        return None;
    }
    let mut named = parts[..parts.len().min(PARTS_NAMED)].join(", ");
    if parts.len() > PARTS_NAMED {
        named.push_str(&format!(" and {} more", parts.len() - PARTS_NAMED));
    }
    let habit =
        if kind == Minor::Flips { "flipping between versions already seen" } else { "changing at nearly every poll" };
    Some(format!(
        "qss will stop alerting for {named} for as long as it keeps {habit}. To hear of it all the same, set report_minor = [\"{}\"].",
        kind.name()
    ))
}
