//! `qss import` of another tool's watches, into files.

use anyhow::{Context, Result};

use super::App;
use super::arguments::Switch;
use super::output::{print_json, say};
use super::setup::{create, loader_or_new, with_database};
use crate::config::{Catalog, Loader, Subscription, Trust};
use crate::store::accounts;
use crate::switch::{self, Action, Existing, Import, Place, Plan, Tool};

/// The keys whose values may be the other tool's tokens.
const PRIVATE_KEYS: [&str; 5] = ["[channels", "[headers]", "[cookies]", "[auth]", "proxy ="];

/// The operator's own watches are those in files, and those that an admin made over the web.
fn existing(app: &App, loader: &mut Loader) -> Result<Existing> {
    let (catalog, users) = match with_database(app, loader)? {
        Some(service) => (service.world().catalog.clone(), service.store.read(accounts::users)?),
        None => (loader.catalog(None, &[], &[]), Vec::new()),
    };
    let is_own = |subscription: &Subscription| match &subscription.trust {
        Trust::Operator => true,
        Trust::Web(owner) => users.iter().all(|user| user.name != *owner || user.admin),
    };
    let mut existing = Existing::of(&catalog, is_own);
    existing.add_files(&loader.folder().join("subscriptions"));
    Ok(existing)
}

fn write(plans: &[Plan], catalog: &Catalog) -> Result<()> {
    for plan in plans.iter().filter(|plan| plan.action == Action::Created) {
        let path = catalog.config.folder.join(format!("subscriptions/{}.toml", plan.name));
        create(&path, &plan.text, PRIVATE_KEYS.iter().any(|key| plan.text.contains(key)))?;
    }
    Ok(())
}

pub(super) fn import(app: &App, tool: Tool, Switch { path, dry_run }: &Switch) -> Result<()> {
    let read = tool.files_at(path).and_then(|files| tool.read(files));
    let Import { drafts, remarks } = read.with_context(|| format!("cannot import {}", path.display()))?;
    let (catalog, existing) = if *dry_run && app.config_path().is_none() {
        (Loader::bare(), Existing::default())
    } else {
        let mut loader = loader_or_new(app)?;
        (loader.base().clone(), existing(app, &mut loader)?)
    };
    let fault = |text: &str| {
        let fault = catalog.parse("imported", "imported", text, &Trust::Operator).err()?.swap_remove(0);
        Some([fault.message].into_iter().chain(fault.hint).collect::<Vec<_>>().join("; "))
    };
    let plans = switch::plan(drafts, existing, Place::Files, |_| {}, &fault);
    if !dry_run {
        write(&plans, &catalog)?;
    }
    if app.json {
        for remark in &remarks {
            eprintln!("{remark}");
        }
        return print_json(&plans);
    }
    tell(&plans, &remarks, *dry_run)
}

fn tell(plans: &[Plan], remarks: &[String], is_dry_run: bool) -> Result<()> {
    for plan in plans {
        let action = match plan.action {
            Action::Created if is_dry_run => "would be created",
            Action::Created => "created",
            Action::Kept => "is there already",
            Action::Skipped => "skipped",
        };
        say!("{}: {action}", plan.name)?;
        for note in &plan.notes {
            say!("    not carried over: {note}")?;
        }
    }
    if !remarks.is_empty() {
        say!("For all of them:\n    {}", remarks.join("\n    "))?;
    }
    let with = |action| plans.iter().filter(|plan| plan.action == action).count();
    let created = with(Action::Created);
    let kept = with(Action::Kept);
    let skipped = with(Action::Skipped);
    let done = if is_dry_run { "to create" } else { "created" };
    say!("{created} {done}, {kept} there already, {skipped} skipped.")
}
