//! The commands that write and check the config's files.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde_json::json;

use super::arguments::Add;
use super::output::{all_of, complain, print_json, say, warn};
use super::{App, CONFIG_FILE};
use crate::config::{BUILT_IN_WRAPPERS, Diagnostic, Loader, Trust};
use crate::notify::templates;
use crate::oem::text::count;
use crate::service::Service;
use crate::service::look::{Look, lint};
use crate::store::{Location, subscriptions};
use crate::switch::{self, Draft, name_for};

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
pub(super) fn loader_or_new(app: &App) -> Result<Loader> {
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
    let file_stem = Path::new(source).file_stem().filter(|_| draft.keys.contains_key("file"));
    let stem = name.clone().unwrap_or_else(|| name_for(file_stem.and_then(|stem| stem.to_str()).unwrap_or(source)));
    loader.base().parse(&stem, "the new subscription", &text, &Trust::Operator).map_err(|faults| all_of(&faults))?;
    let tries = if name.is_some() { 1 } else { NAMES_TRIED };
    let taken = names_made_over_the_web(app, &loader).unwrap_or_else(|error| {
        eprintln!("Its name cannot be compared with those in the database: {error:#}");
        Vec::new()
    });
    for name in switch::candidates(&stem).take(tries).filter(|name| !taken.contains(name)) {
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

/// No database is made, but one that exists is opened.
pub(super) fn with_database(app: &App, loader: &Loader) -> Result<Option<Arc<Service>>> {
    let has_database = match loader.base().config.location() {
        Ok(Location::Sqlite(path)) => path.exists(),
        Ok(Location::Postgres(_)) => true,
        Err(_) => false,
    };
    if has_database { app.service(None).map(Some) } else { Ok(None) }
}

/// A file of such a name would never be used.
fn names_made_over_the_web(app: &App, loader: &Loader) -> Result<Vec<String>> {
    let Some(service) = with_database(app, loader)? else { return Ok(Vec::new()) };
    Ok(service.store.read(subscriptions::definitions)?.into_iter().map(|definition| definition.name).collect())
}

fn examine(app: &App, mut loader: Loader) -> Result<Findings> {
    let service = with_database(app, &loader)?;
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
