//! The commands that move histories in and out.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use super::arguments::LoadFormat;
use super::documents::read_text;
use super::output::{self, print_json, progress, say, warn};
use super::{App, block_on, parse_time};
use crate::doem::loadfile;
use crate::oem::Time;
use crate::oem::text::count;
use crate::service::import::{Imported, Importer, snapshots_in};
use crate::service::look::Look;
use crate::source::git;
use crate::store::{Location, Sql, Store, attach, leases, subscriptions, transfer};

fn import(app: &App, name: &str, record: impl FnOnce(Importer) -> Result<Imported>) -> Result<()> {
    let service = app.service(None)?;
    let world = service.world();
    let subscription = world.catalog.find(name)?;
    service.attach()?;
    let imported = block_on(Importer::open(&service, subscription))?.and_then(record);
    service.leave();
    let imported = imported?;
    for failure in &imported.failed {
        warn(format!("left out {failure}"));
    }
    for warning in &imported.warnings {
        warn(warning);
    }
    ensure!(imported.recorded + imported.known > 0, "nothing could be read, so nothing was recorded");
    if app.json {
        return print_json(&imported);
    }
    let mut others = String::new();
    if imported.known > 0 {
        others += &format!("; {} known already", imported.known);
    }
    if !imported.failed.is_empty() {
        others += &format!("; {} left out", imported.failed.len());
    }
    say!("Recorded {}, of which {} changed something{others}.", count(imported.recorded, "poll"), imported.changed)
}

pub(super) fn import_snapshots(app: &App, name: &str, folder: &Path) -> Result<()> {
    let files = snapshots_in(folder)?;
    let bar = progress(files.len() as u64, "{pos}/{len}");
    import(app, name, move |importer| {
        importer.versions(&files, |path| {
            bar.inc(1);
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            (name, std::fs::read(path).map_err(Into::into))
        })
    })
}

pub(super) fn import_git(app: &App, name: &str, repository: &Path, path: &str) -> Result<()> {
    let versions = git::versions(repository, path)?;
    let mut repository = git::Repository::open(repository)?;
    let bar = progress(versions.len() as u64, "{pos}/{len}");
    import(app, name, move |importer| {
        importer.versions(&versions, |version| {
            bar.inc(1);
            (version.clone(), repository.read(version))
        })
    })
}

pub(super) fn import_history(app: &App, name: &str, file: &Path) -> Result<()> {
    let history = loadfile::read(&read_text(file)?)?;
    ensure!(!history.polls.is_empty(), "{} has no polls", file.display());
    import(app, name, |importer| importer.history(history))
}

pub(super) fn export(app: &App, name: &str, file: Option<&Path>, format: LoadFormat, at: Option<&str>) -> Result<()> {
    let service = app.service(Some(name))?;
    let look = Look::at(&service, name)?;
    let at = at.map(|at| parse_time(at, service.world().catalog.config.zone)).transpose()?;
    let text = match format {
        LoadFormat::Oem => crate::wrapper::oem::write(&look.snapshot(at)?.tree),
        LoadFormat::Doem if at.is_some() => bail!("--at is for one snapshot; add --format oem"),
        LoadFormat::Doem => {
            let mut polls = look.polls(Time::END, usize::MAX)?;
            polls.reverse();
            let (past, _) = look.past(Time::BEGINNING)?;
            loadfile::write(&past.doem, &polls)
        }
    };
    match file {
        Some(file) => std::fs::write(file, &text).with_context(|| format!("cannot write {}", file.display())),
        None => output::write(text.as_bytes()),
    }
}

fn copy_to(app: &App, location: &Location) -> Result<usize> {
    transfer::copy(&app.service(Some(""))?.store, &Store::open(location)?)
}

fn key_reminder(app: &App) -> Result<String> {
    let file = app.loader()?.base().config.key_file();
    let reminder = format!("\nThe secrets in the copy need the key in {}, which is not in it.", file.display());
    Ok(if file.exists() { reminder } else { String::new() })
}

pub(super) fn backup(app: &App, file: &Path) -> Result<()> {
    ensure!(!file.exists(), "{} exists already; a backup never overwrites", file.display());
    // Under another name until it is whole.
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let scratch = tempfile::tempdir_in(folder).with_context(|| format!("cannot write in {}", folder.display()))?;
    let rows = copy_to(app, &Location::Sqlite(scratch.path().join("qss.db")))?;
    std::fs::rename(scratch.path().join("qss.db"), file)?;
    if app.json {
        print_json(&json!({ "file": file, "rows": rows }))
    } else {
        say!(
            "Wrote {}. To restore it, stop qss and point `database` at a copy; never copy it over a database.{}",
            file.display(),
            key_reminder(app)?
        )
    }
}

pub(super) fn migrate(app: &App, to: String) -> Result<()> {
    let location = app.loader()?.base().config.location_of(crate::source::Secret::new(to, true).reveal_url()?);
    ensure!(
        matches!(location, Location::Postgres(_)),
        "give a postgres:// URL; for a copy in SQLite, use `qss backup`"
    );
    let rows = copy_to(app, &location)?;
    if app.json {
        print_json(&json!({ "rows": rows }))
    } else {
        say!("Copied {}. Now set `database` to that URL.{}", count(rows, "row"), key_reminder(app)?)
    }
}

pub(super) fn forget(app: &App, name: String) -> Result<()> {
    let service = app.service(Some(&name))?;
    let owned = name.clone();
    let forget = move |sql: &mut dyn Sql| {
        let history = attach::history_of(sql, &owned)?
            .with_context(|| format!("`{owned}` has no history; `qss status` lists those that do"))?;
        subscriptions::forget(sql, &owned)?;
        leases::exists(sql, history)
    };
    let is_shared = service.store.write(forget).wait()?;
    if app.json {
        print_json(&json!({ "forgotten": name, "history_kept": is_shared }))
    } else if is_shared {
        say!("`{name}` is forgotten. Its history is kept, because another subscription shares it.")
    } else {
        say!("The history of `{name}` is deleted.")
    }
}
