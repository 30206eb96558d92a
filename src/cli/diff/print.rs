//! Prints what `qss diff` found. What gives a `bool` says whether the two documents are the same.

use std::io::IsTerminal;

use anyhow::{Result, bail, ensure};
use serde_json::{Value as Json, json};

use crate::cli::arguments::{Diff, DiffFormat};
use crate::cli::output::{self, print_json, say};
use crate::diff::delta::{Line, Status, delta};
use crate::diff::json_patch::json_patch;
use crate::diff::script::Edit;
use crate::diff::script_json::counts_json;
use crate::diff::words::{Mark, fold_unchanged, plain_marks};
use crate::diff::{Matching, Script};
use crate::oem::Tree;
use crate::oem::text::printable;
use crate::store::relational::{Change, Scratch};

const CONTEXT: usize = 60;
const INSERTED_VALUES_SHOWN: usize = 12;

/// With its ANSI code.
#[derive(Clone, Copy)]
enum Colour {
    Default = 0,
    Red = 31,
    Green = 32,
    Yellow = 33,
    Magenta = 35,
    Cyan = 36,
}

impl Colour {
    fn of(mark: Mark) -> Colour {
        match mark {
            Mark::Same => Colour::Default,
            Mark::Removed => Colour::Red,
            Mark::Added => Colour::Green,
        }
    }
}

pub(super) fn print_trees(
    old: &Tree,
    new: &Tree,
    matching: &Matching,
    format: DiffFormat,
    arguments: &Diff,
) -> Result<bool> {
    let script = Script::build(old, new, matching);
    match format {
        DiffFormat::Json => print_json(&script.json(old, new))?,
        DiffFormat::JsonPatch => print_json(&json_patch(old, new, matching))?,
        DiffFormat::Html => {
            let lines = delta(old, new, matching, true);
            let page = crate::web::diff_page(&arguments.old, &arguments.new, &counts_json(script.counts()), &lines)?;
            output::write(page.as_bytes())?;
        }
        DiffFormat::Text if script.is_empty() => {}
        DiffFormat::Text => {
            let in_colour = std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
            let changed = delta(old, new, matching, false).into_iter().filter(|line| line.status != Status::Same);
            let text: String = changed.map(|line| terminal_line(line, in_colour)).collect();
            output::write(text.as_bytes())?;
            print_counts(&counts_json(script.counts()))?;
        }
    }
    Ok(script.is_empty())
}

fn terminal_line(mut line: Line, in_colour: bool) -> String {
    let paint = |colour: Colour, text: &str| {
        if in_colour { format!("\x1b[{}m{text}\x1b[0m", colour as u8) } else { text.to_owned() }
    };
    let (sign, colour, note) = match line.status {
        Status::Same | Status::Holds => (' ', Colour::Default, String::new()),
        Status::Inserted => ('+', Colour::Green, String::new()),
        Status::Deleted => ('-', Colour::Red, String::new()),
        Status::Updated => ('~', Colour::Yellow, String::new()),
        Status::Moved => ('>', Colour::Magenta, format!("  (move {}: to here)", line.link.unwrap_or(0))),
        Status::MovedAway => ('<', Colour::Magenta, format!("  (move {}: from here)", line.link.unwrap_or(0))),
        Status::Copied => ('+', Colour::Cyan, "  (a copy)".to_owned()),
        Status::Glued => ('-', Colour::Cyan, "  (glued to its twin)".to_owned()),
    };
    fold_unchanged(&mut line.spans, CONTEXT);
    for span in &mut line.spans {
        span.text = printable(&span.text).replace('\n', "⏎");
    }
    let value = match &line.spans[..] {
        [] => line.name.map(|name| format!(" [{}]", printable(&name))).unwrap_or_default(),
        [whole] => format!(": {}", paint(colour, &whole.text)),
        spans if in_colour => {
            let painted: String = spans.iter().map(|span| paint(Colour::of(span.mark), &span.text)).collect();
            format!(": {painted}")
        }
        spans => format!(": {}", plain_marks(spans)),
    };
    format!("{} {}{}{value}{note}\n", paint(colour, &sign.to_string()), "  ".repeat(line.depth), printable(&line.label))
}

fn print_counts(counts: &Json) -> Result<()> {
    let words = [
        ("insert", "inserted"),
        ("delete", "deleted"),
        ("update", "updated"),
        ("move", "moved"),
        ("copy", "copied"),
        ("glue", "glued"),
    ];
    let parts: Vec<String> =
        words.iter().filter(|(op, _)| counts[op] != 0).map(|(op, word)| format!("{} {word}", counts[op])).collect();
    if parts.is_empty() {
        return say!("They differ only in form, such as an empty list or a list of one; --json says where.");
    }
    say!("{}", parts.join(", "))
}

/// One line for an edit of a script in its JSON form.
pub(in crate::cli) fn print_edit(edit: &Json) -> Result<()> {
    let path = edit["path"].as_str().unwrap_or_default();
    let is_complex = |value: &Json| value.is_object() || value.is_array();
    match edit["op"].as_str().unwrap_or_default() {
        "insert" => {
            let values = edit["nodes"].as_array().into_iter().flatten().map(|node| &node["value"]);
            let leaves = values.filter(|value| !is_complex(value));
            let shown: Vec<String> = leaves.take(INSERTED_VALUES_SHOWN).map(Json::to_string).collect();
            say!("+ {path}: {}", shown.join(", "))
        }
        "delete" if is_complex(&edit["old"]) => say!("- {path}"),
        "delete" => say!("- {path}: {}", edit["old"]),
        "update" => say!("~ {path}: {} → {}", edit["old"], edit["new"]),
        "move" => say!("> {path}: to position {}", edit["position"]),
        _ => Ok(()),
    }
}

/// The changes are printed as they are found, so that they need not fit in memory either.
pub(super) fn print_changes(scratch: &Scratch, format: DiffFormat) -> Result<bool> {
    ensure!(matches!(format, DiffFormat::Text | DiffFormat::Json), "the relational algorithm gives text or JSON");
    let mut separator = "";
    let mut same = true;
    if format == DiffFormat::Json {
        output::write(b"{\"script\": [")?;
    }
    let kinds = scratch.changes(|Change { edit, path, old }| {
        same &= matches!(edit, Edit::Shift { .. });
        let edit = edit.json(&path, || old.json());
        if format == DiffFormat::Json {
            output::write(format!("{separator}\n{edit}").as_bytes())?;
            separator = ",";
            Ok(())
        } else {
            print_edit(&edit)
        }
    })?;
    match format {
        DiffFormat::Json => say!("],\n\"counts\": {},\n\"kinds\": {}}}", counts_json(kinds.counts()), json!(kinds))?,
        _ if same => {}
        _ => print_counts(&counts_json(kinds.counts()))?,
    }
    Ok(same)
}

pub(super) fn print_sealed(script: &Json, format: DiffFormat) -> Result<bool> {
    let is_complete = script["complete"] == true;
    let mut edits = script["script"].as_array().into_iter().flatten();
    let same = is_complete && edits.all(|edit| edit["op"] == "shift");
    match format {
        DiffFormat::Json => print_json(script)?,
        DiffFormat::Text if same => {}
        DiffFormat::Text => {
            let counts = &script["counts"];
            let has_counts = counts.as_object().is_some_and(|counts| counts.values().any(|count| *count != 0));
            if is_complete || has_counts {
                print_counts(counts)?;
            }
            let deeper = if is_complete { "" } else { "There may be differences below these levels. " };
            say!("{deeper}With --json, the key's holder can read the script by `qss unseal`.")?;
        }
        DiffFormat::Html | DiffFormat::JsonPatch => bail!("sealed documents are compared as text or JSON"),
    }
    Ok(same)
}
