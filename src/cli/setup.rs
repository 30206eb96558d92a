//! The commands that write and check the config's files.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde_json::json;

use super::arguments::{Add, Switch};
use super::output::{all_of, complain, print_json, say, warn};
use super::{App, CONFIG_FILE};
use crate::config::{BUILT_IN_WRAPPERS, Diagnostic, Loader, Trust};
use crate::notify::templates;
use crate::oem::text::count;
use crate::service::look::{Look, lint};
use crate::store::Location;
use crate::switch::{self, Action, Draft, name_for};

const CONFIG: &str = include_str!("../../config.toml");
/// How many numbered names `add` tries, if the user chose none.
const NAMES_TRIED: usize = 1000;

/// False, and nothing is written, if the file exists.
pub(super) fn create(path: &Path, text: &str, is_private: bool) -> Result<bool> {
    let write = || {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)?;
        }
        let mut options = std::fs::File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if is_private { 0o600 } else { 0o666 });
        options.write(true).create_new(true).open(path)?.write_all(text.as_bytes())
    };
    match write() {
        Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists && path.exists() => Ok(false),
        Err(error) => Err(error).with_context(|| format!("cannot write {}", path.display())),
        Ok(()) => Ok(true),
    }
}

fn make_config(app: &App, all: bool) -> Result<Vec<PathBuf>> {
    let named = if app.config.is_some() { app.config_path() } else { None };
    let path = named.unwrap_or(CONFIG_FILE.into());
    let folder = path.parent().unwrap_or(Path::new("")).to_owned();
    let mut files = vec![(path, CONFIG)];
    if all {
        files.extend(templates::BUILT_IN.iter().map(|(name, text)| (folder.join("templates").join(name), *text)));
        files
            .extend(BUILT_IN_WRAPPERS.iter().map(|(name, text)| (folder.join(format!("wrappers/{name}.toml")), *text)));
    }
    let mut made = Vec::new();
    for (path, text) in files {
        if create(&path, text, false)? {
            made.push(path);
        }
    }
    for name in ["subscriptions", "wrappers", "templates"] {
        std::fs::create_dir_all(folder.join(name))?;
    }
    Ok(made)
}

pub(super) fn init(app: &App, all: bool) -> Result<()> {
    let made = make_config(app, all)?;
    if app.json {
        return print_json(&json!({ "created": made }));
    }
    for path in &made {
        say!("Wrote {}.", path.display())?;
    }
    if made.is_empty() {
        say!("The config is there already, and was left as it is.")?;
    }
    say!("Next: `qss add URL`, then `qss serve`.")
}

/// A newcomer's first command may be `add` or `import`.
fn loader_or_new(app: &App) -> Result<Loader> {
    if app.config_path().is_none() {
        for path in make_config(app, false)? {
            eprintln!("Wrote {}.", path.display());
        }
    }
    app.loader()
}

/// The keys that name a URL or a file as the source.
pub(super) fn source_keys(source: &str) -> Result<toml::Table> {
    let host = source.split('/').next().unwrap_or_default();
    let starts_with_host = host.trim_matches('.').contains(['.', ':']) && !host.contains(' ');
    let (key, value) = if source.contains("://") {
        ("url", source.to_owned())
    } else if Path::new(source).is_file() {
        ("file", std::path::absolute(source)?.to_string_lossy().into_owned())
    } else if starts_with_host {
        ("url", format!("https://{source}"))
    } else {
        bail!("`{source}` is neither a URL nor a file")
    };
    Ok(toml::Table::from_iter([(key.to_owned(), value.into())]))
}

fn can_name_a_file(name: &str) -> bool {
    let is_hidden = name.starts_with(['.', '#']);
    let has_forbidden_character = name.contains(['/', '\\']) || name.contains(char::is_control);
    !name.is_empty() && !is_hidden && !has_forbidden_character
}

pub(super) fn add(app: &App, arguments: &Add) -> Result<()> {
    let Add { source, name, reading, poll, notify, filter } = arguments;
    let mut draft = Draft { keys: source_keys(source)?, ..Draft::default() };
    let given = [("wrapper", &reading.wrapper), ("select", &reading.select), ("poll", poll), ("filter", filter)];
    for (key, value) in given {
        if let Some(value) = value {
            draft.set(key, value.as_str());
        }
    }
    if !notify.is_empty() {
        draft.set("notify", notify.clone());
    }
    if let Some(name) = name
        && !can_name_a_file(name)
    {
        bail!("a name becomes a file's name, so it cannot be empty, start with a dot or hold a slash");
    }
    let loader = loader_or_new(app)?;
    let text = draft.text();
    let stem = name.clone().unwrap_or_else(|| name_for(source));
    loader.base().parse(&stem, "the new subscription", &text, &Trust::Operator).map_err(|faults| all_of(&faults))?;
    let tries = if name.is_some() { 1 } else { NAMES_TRIED };
    for name in switch::candidates(&stem).take(tries) {
        let path = loader.folder().join(format!("subscriptions/{name}.toml"));
        let is_new = create(&path, &text, false)?;
        if is_new || std::fs::read_to_string(&path).is_ok_and(|there| there == text) {
            let path = path.strip_prefix(".").unwrap_or(&path);
            if app.json {
                return print_json(&json!({ "name": name, "path": path, "created": is_new }));
            }
            let done = if is_new { "Wrote" } else { "It is watched already, by" };
            return say!(
                "{done} {}.\n`qss preview {name}` shows what qss sees; `qss serve` watches it.",
                path.display()
            );
        }
    }
    bail!("there is a subscription `{stem}` already; choose another with --name")
}

/// What `check` found.
#[derive(Default)]
struct Findings {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    subscriptions: usize,
}

pub(super) fn check(app: &App) -> Result<bool> {
    let Findings { errors, warnings, subscriptions } = match Loader::open(&app.existing_config()?) {
        Ok(loader) => examine(app, loader)?,
        Err(errors) => Findings { errors, ..Findings::default() },
    };
    let is_well = errors.is_empty();
    if app.json {
        print_json(&json!({ "ok": is_well, "subscriptions": subscriptions, "errors": errors, "warnings": warnings }))?;
    }
    for error in &errors {
        complain(error);
    }
    for warning in &warnings {
        warn(warning);
    }
    if !app.json {
        if is_well {
            say!("All is well: {}.", count(subscriptions, "subscription"))?;
        } else {
            eprintln!("{} found.", count(errors.len(), "mistake"));
        }
    }
    Ok(is_well)
}

/// No database is made, but one that exists is consulted.
fn examine(app: &App, mut loader: Loader) -> Result<Findings> {
    let has_database = match loader.base().config.location() {
        Ok(Location::Sqlite(path)) => path.exists(),
        Ok(Location::Postgres(_)) => true,
        Err(_) => false,
    };
    let service = if has_database { Some(app.service(None)?) } else { None };
    let catalog = match &service {
        Some(service) => service.world().catalog.clone(),
        None => loader.catalog(None, &[], &[]),
    };
    let mut errors: Vec<Diagnostic> = catalog.faults.iter().map(|(_, fault)| fault.clone()).collect();
    errors.extend(catalog.unset.iter().cloned());
    errors.extend(catalog.template_faults());
    let mut warnings = Vec::new();
    for subscription in catalog.subscriptions.iter() {
        let Some(placed) = &subscription.filter else { continue };
        let look = service.as_ref().and_then(|service| Look::at(service, &subscription.name).ok());
        let present = look.and_then(|look| look.present().ok()).unwrap_or_default();
        warnings.extend(lint(placed, true, &present));
    }
    Ok(Findings { errors, warnings, subscriptions: catalog.subscriptions.len() })
}

pub(super) fn switch(
    app: &App,
    read: fn(&Path) -> Result<Vec<Draft>>,
    Switch { path, dry_run }: &Switch,
) -> Result<()> {
    let drafts = read(path).with_context(|| format!("cannot import {}", path.display()))?;
    let catalog = if *dry_run { app.catalog_if_any()? } else { loader_or_new(app)?.base().clone() };
    let plans = switch::plan(drafts, &catalog);
    if !dry_run {
        for plan in plans.iter().filter(|plan| plan.action == Action::Created) {
            let path = catalog.config.folder.join(format!("subscriptions/{}.toml", plan.name));
            // What comes from another tool may hold its tokens.
            let is_private = plan.text.contains("[channels") || plan.text.contains("[headers]");
            create(&path, &plan.text, is_private)?;
        }
    }
    if app.json {
        return print_json(&plans);
    }
    for plan in &plans {
        let action = match plan.action {
            Action::Created if *dry_run => "would be created",
            Action::Created => "created",
            Action::Kept => "is there already",
            Action::Skipped => "skipped",
        };
        say!("{}: {action}", plan.name)?;
        for note in &plan.notes {
            say!("    not carried over: {note}")?;
        }
    }
    let with = |action| plans.iter().filter(|plan| plan.action == action).count();
    let created = with(Action::Created);
    let kept = with(Action::Kept);
    let skipped = with(Action::Skipped);
    let done = if *dry_run { "to create" } else { "created" };
    say!("{created} {done}, {kept} there already, {skipped} skipped.")
}
