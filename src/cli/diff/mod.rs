//! `qss diff`: chooses how two documents are compared.

mod print;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
pub(super) use print::print_edit;
use print::{print_changes, print_sealed, print_trees};

use super::arguments::{Diff, DiffFormat};
use super::documents::{read_document, read_tree};
use super::output::progress;
use super::{App, parse_time};
use crate::diff::{Algorithm, Profile, match_trees};
use crate::oem::Kind;
use crate::service::look::Look;
use crate::source::Document;
use crate::store::relational::{Scratch, Side};
use crate::wrapper::{Format, Wrapper, stream};

/// A file larger than this is compared in a scratch database.
const LARGEST_IN_MEMORY: u64 = 64 << 20;
const PEEKED_BYTES: u64 = 16_384;

/// What the start of a file tells.
#[derive(Default)]
struct Peek {
    format: Option<Format>,
    size: u64,
}

/// A pipe can be read only once, so it is not looked into.
fn peek(path: &str) -> Result<Peek> {
    let size = match std::fs::metadata(path) {
        Ok(file) if file.is_file() => file.len(),
        _ => return Ok(Peek::default()),
    };
    let mut bytes = Vec::new();
    File::open(path)?.take(PEEKED_BYTES).read_to_end(&mut bytes).with_context(|| format!("cannot read {path}"))?;
    let is_cut = size > bytes.len() as u64;
    if is_cut && let Some(end) = bytes.iter().rposition(|&byte| byte == b'\n' || byte == b'>') {
        bytes.truncate(end + 1);
    }
    let is_utf8 = str::from_utf8(&bytes).err().is_none_or(|error| error.error_len().is_none());
    if !is_utf8 {
        return Ok(Peek { format: None, size });
    }
    let start = Document { bytes, name: path.to_owned(), ..Document::default() };
    Ok(Peek { format: Some(Wrapper::default().format_of(&start)), size })
}

/// True if the two are the same.
pub(super) fn run(app: &App, arguments: &Diff) -> Result<bool> {
    let format = if app.json && arguments.format == DiffFormat::Text { DiffFormat::Json } else { arguments.format };
    if let Some(name) = &arguments.subscription {
        return compare_snapshots(app, name, arguments, format);
    }
    let old = peek(&arguments.old)?;
    let new = peek(&arguments.new)?;
    if old.format == Some(Format::Sealed) || new.format == Some(Format::Sealed) {
        for (path, file) in [(&arguments.old, &old), (&arguments.new, &new)] {
            if file.format.is_some_and(|format| format != Format::Sealed) {
                bail!("{path} is not sealed, and the other file is");
            }
        }
        return compare_sealed(arguments, format);
    }
    ensure!(arguments.levels.is_none(), "--levels is for sealed documents");
    let can_stream =
        old.format == new.format && old.format.is_some_and(stream::can_stream) && arguments.reading.is_default();
    let is_large = old.size.max(new.size) > LARGEST_IN_MEMORY;
    let is_relational = match &arguments.algorithm {
        Some(name) => name == "relational",
        None => can_stream && is_large,
    };
    let is_small_table = old.format == Some(Format::Csv) && !is_large;
    if is_relational
        && can_stream
        && !is_small_table
        && let Some(streamed) = old.format
    {
        return print_changes(&match_streams(arguments, streamed, old.size + new.size)?, format);
    }
    compare_in_memory(app, arguments, is_relational, format)
}

/// The two arguments are times in a subscription's history.
fn compare_snapshots(app: &App, name: &str, arguments: &Diff, format: DiffFormat) -> Result<bool> {
    let service = app.service(Some(name))?;
    let look = Look::at(&service, name)?;
    let zone = service.world().catalog.config.zone;
    let snapshot = |time: &str| match time {
        "now" => look.snapshot(None),
        _ => look.snapshot(Some(parse_time(time, zone)?)),
    };
    let old = snapshot(&arguments.old)?;
    let new = snapshot(&arguments.new)?;
    print_trees(&old.tree, &new.tree, &old.matching(&new), format, arguments)
}

fn compare_sealed(arguments: &Diff, format: DiffFormat) -> Result<bool> {
    let open = |path: &str| File::open(path).map(BufReader::new).with_context(|| format!("cannot read {path}"));
    let script = crate::seal::compare(open(&arguments.old)?, open(&arguments.new)?, arguments.levels)?;
    print_sealed(&script, format)
}

/// Reads both files into a scratch database, and matches them there.
fn match_streams(arguments: &Diff, streamed: Format, total_size: u64) -> Result<Scratch> {
    let bar = progress(total_size, "{bytes}/{total_bytes}").with_message("reading");
    let scratch = Scratch::new(if streamed == Format::Xml { Kind::Markup } else { Kind::Data })?;
    for (side, path) in [(Side::Old, &arguments.old), (Side::New, &arguments.new)] {
        let mut shredder = scratch.shredder(side)?;
        let input = BufReader::with_capacity(1 << 16, bar.wrap_read(File::open(path)?));
        let read = stream::stream(streamed, input, &mut shredder);
        shredder.finish()?;
        read.with_context(|| format!("cannot read {path}"))?;
    }
    bar.enable_steady_tick(Duration::from_millis(200));
    scratch.find_matches(&|stage| bar.set_message(stage.to_owned()))?;
    bar.finish_and_clear();
    Ok(scratch)
}

fn compare_in_memory(app: &App, arguments: &Diff, is_relational: bool, format: DiffFormat) -> Result<bool> {
    let wrapper = arguments.reading.wrapper(app)?;
    let old = read_document(Path::new(&arguments.old))?;
    let new = read_document(Path::new(&arguments.new))?;
    if format == DiffFormat::JsonPatch {
        let are_json = wrapper.format_of(&old) == Format::Json && wrapper.format_of(&new) == Format::Json;
        let are_whole = wrapper.records.is_empty() && wrapper.select.is_none();
        ensure!(are_json && are_whole, "a JSON Patch is for two whole JSON files; use --json for others");
    }
    let old = read_tree(&wrapper, &old)?;
    let new = read_tree(&wrapper, &new)?;
    if is_relational {
        return print_changes(&Scratch::of_trees(&old, &new)?, format);
    }
    let named = Algorithm::NAMES.iter().find(|(name, _)| arguments.algorithm.as_deref() == Some(name));
    let algorithm = named.map_or(Algorithm::Auto, |(_, algorithm)| *algorithm);
    let matching = match_trees(&old, &new, algorithm, &mut Profile::default());
    print_trees(&old, &new, &matching, format, arguments)
}
