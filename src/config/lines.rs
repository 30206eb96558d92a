//! The keys that have a document read as plain lines: `lines` and `pipe`.

use super::reading::regex;
use super::table::{Key, Table};
use crate::wrapper::{Action, Lines, Stage, Wrapper};

/// What `table` says, over what `wrapper` does.
pub(super) fn ask(table: &Table, wrapper: &mut Wrapper) {
    let key = Key::new("lines", "Compare plain lines: of the `text`, of `markdown`, or of the `source`");
    wrapper.lines = table.choice(key, &Lines::NAMES).or(wrapper.lines);
    let pipe = table.tables(Key::new("pipe", "Stages that cut and rewrite the lines, in order"), stage);
    if !pipe.is_empty() {
        wrapper.pipe = pipe;
        wrapper.lines.get_or_insert(Lines::Text);
    }
    if wrapper.lines.is_some() && (!wrapper.records.is_empty() || wrapper.next.is_some()) {
        let key = if table.has("lines") { "lines" } else { "pipe" };
        table.fault(key, "lines are read from one page, and have no records", "leave out `records` and `next`");
    }
}

fn stage(table: &Table) -> Option<Stage> {
    let with = table.text(Key::new("with", "What a match becomes; `$1` or `${1}` is its first group"));
    let actions = [
        (Key::new("keep", "Keeps the lines that match this regular expression"), Action::Keep),
        (Key::new("drop", "Drops the lines that match"), Action::Drop),
        (Key::new("after", "Keeps what is below the first line that matches"), Action::After),
        (Key::new("before", "Keeps what is above the first line that matches"), Action::Before),
        (Key::new("extract", "Makes a line of each match"), Action::Extract(with.unwrap_or("$0").to_owned())),
        (Key::new("replace", "Replaces each match"), Action::Replace(with.unwrap_or_default().to_owned())),
    ];
    let mut stages = Vec::new();
    for (key, action) in actions {
        if let Some(pattern) = table.parsed(key, regex) {
            stages.push(Stage::Matching(action, pattern));
        } else if table.has(key.name) {
            table.pass_over_the_rest();
            return None;
        }
    }
    if table.flag(Key::new("strip_tags", "`true` takes the markup out")) == Some(true) {
        stages.push(Stage::StripTags);
    }
    let takes_template = table.has("extract") || table.has("replace");
    if stages.len() != 1 || (with.is_some() && !takes_template) {
        let hint = "write { keep = '…' }, { drop = '…' }, { extract = '…' } or { replace = '…', with = '…' }";
        table.fault("", "a stage does one thing", hint);
    }
    stages.pop()
}
