//! The commands that poll and deliver.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde_json::json;

use super::output::{complain, print_json, say, warn};
use super::{App, block_on};
use crate::notice::{Notice, NoticeKind};
use crate::oem::text::{count, suggest};
use crate::service::job::{Outcome, Task};
use crate::service::{Service, deliver, once, serve};
use crate::store::outbox;
use crate::store::results::Whose;

/// With more subscriptions than this, only their troubles and a total are printed.
const LISTED: usize = 20;

/// Resolves on SIGINT or SIGTERM. It listens from when it is made.
fn stop_signal() -> Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

pub(super) fn serve(app: &App) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(16 << 20).build()?;
    let stop = runtime.block_on(async { stop_signal() })?;
    let service = app.service(None)?;
    let catalog = service.world().catalog.clone();
    catalog.faults.iter().for_each(|(_, fault)| tracing::error!("{fault}"));
    catalog.unset.iter().for_each(|unset| tracing::warn!("{unset}"));
    drop(catalog);
    let site = crate::web::bind(&service)?;
    let ready = || {
        let subscriptions = &service.world().catalog.subscriptions;
        let active = subscriptions.iter().filter(|subscription| !subscription.paused).count();
        tracing::info!("watching {} ({} paused)", count(active, "subscription"), subscriptions.len() - active);
    };
    runtime.block_on(async {
        let web = site.map(|site| tokio::spawn(crate::web::serve(service.clone(), site)));
        serve::run(&service, stop, ready).await;
        web.inspect(|web| web.abort());
    });
    runtime.shutdown_timeout(std::time::Duration::from_secs(1));
    service.leave();
    tracing::info!("stopped");
    Ok(())
}

/// The subscriptions to work on, and whether nothing is wrong with them or their files.
fn choose(service: &Service, names: Vec<String>) -> (Vec<String>, bool) {
    let catalog = &service.world().catalog;
    if names.is_empty() {
        catalog.faults.iter().for_each(|(_, fault)| complain(fault));
        let active = catalog.subscriptions.iter().filter(|subscription| !subscription.paused);
        return (active.map(|subscription| subscription.name.clone()).collect(), catalog.faults.is_empty());
    }
    let asked = names.len();
    let found: Vec<String> =
        names.into_iter().filter(|name| catalog.find(name).inspect_err(|error| complain(error)).is_ok()).collect();
    let is_whole = found.len() == asked;
    (found, is_whole)
}

fn describe(outcome: &Outcome) -> String {
    match outcome {
        Outcome { baseline: true, .. } => "recorded as it is now; changes from here on are reported".to_owned(),
        Outcome { rows: 0, changed: true, .. } => "changed, with nothing to report yet".to_owned(),
        Outcome { rows: 0, polled: true, .. } => "no change".to_owned(),
        Outcome { rows: 0, .. } => "nothing to report".to_owned(),
        Outcome { rows, .. } => format!("{rows} to report"),
    }
}

async fn deliver_all(service: &Arc<Service>) -> Result<(usize, bool)> {
    let lanes = deliver::flush(service).await?;
    for lane in &lanes {
        lane.errors.iter().for_each(|error| complain(format!("channel {}: {error}", lane.name())));
    }
    Ok((lanes.iter().map(|lane| lane.sent).sum(), lanes.iter().all(|lane| lane.errors.is_empty())))
}

/// Gives leases back even if the work is interrupted.
fn to_its_end<T>(service: &Arc<Service>, work: impl Future<Output = Result<T>>) -> Result<T> {
    let outcome = block_on(async {
        tokio::select! {
            outcome = once::tended(service, work) => outcome,
            () = stop_signal()? => bail!("interrupted"),
        }
    });
    service.leave();
    outcome?
}

fn work_on(
    app: &App,
    service: &Arc<Service>,
    names: Vec<String>,
    task: fn(Vec<String>) -> Task,
    is_quiet: bool,
) -> Result<bool> {
    let (total, mut outcomes) = (names.len(), Vec::new());
    let done = |outcome: Outcome| {
        outcome.warnings.iter().for_each(|warning| warn(format!("{}: {warning}", outcome.subscription)));
        match &outcome.error {
            Some(error) => complain(format!("{}: {error}", outcome.subscription)),
            None if total <= LISTED && !app.json && !is_quiet => {
                eprintln!("{}: {}", outcome.subscription, describe(&outcome))
            }
            None => {}
        }
        outcomes.push(outcome);
    };
    let (_, delivered) = to_its_end(service, async {
        once::on_all(service, names, task, done).await?;
        serve::beat(service).await;
        deliver_all(service).await
    })?;
    let failed = outcomes.iter().filter(|outcome| outcome.error.is_some()).count();
    if app.json {
        outcomes.sort_by(|a, b| a.subscription.cmp(&b.subscription));
        print_json(&outcomes)?;
    } else if !is_quiet && (total > LISTED || total == 0) {
        eprintln!(
            "{}: {} changed, {failed} failed",
            count(total, "subscription"),
            outcomes.iter().filter(|outcome| outcome.changed).count()
        );
    }
    Ok(failed == 0 && delivered)
}

pub(super) fn poll(app: &App, names: Vec<String>, only_due: bool) -> Result<bool> {
    let service = app.service(None)?;
    service.attach()?;
    let is_for_all = names.is_empty();
    let (mut names, is_sound) = choose(&service, names);
    let catalog = &service.world().catalog;
    names.retain(|name| {
        !is_for_all
            || catalog
                .get(name)
                .is_some_and(|subscription| !matches!(subscription.feeds[0].origin, crate::source::Origin::Push))
            || only_due
    });
    if only_due {
        let due = once::due_names(&service)?;
        names.retain(|name| due.binary_search(name).is_ok());
    }
    Ok(work_on(app, &service, names, if only_due { |_| Task::Due } else { Task::Poll }, only_due)? && is_sound)
}

pub(super) fn report(app: &App, names: Vec<String>) -> Result<bool> {
    let service = app.service(None)?;
    service.attach()?;
    let (names, is_sound) = choose(&service, names);
    Ok(work_on(app, &service, names, Task::Report, false)? && is_sound)
}

pub(super) fn retry(app: &App, id: Option<i64>) -> Result<bool> {
    let service = app.service(None)?;
    service.store.free_abandoned(service.clock.now())?;
    let queued = service.store.write(move |sql| outbox::retry(sql, Whose::Everyone, id)).wait()?;
    if let Some(id) = id.filter(|_| queued == 0) {
        bail!("message {id} has not failed; `qss outbox` lists those that have");
    }
    let (sent, is_sound) = to_its_end(&service, deliver_all(&service))?;
    if app.json {
        print_json(&json!({ "queued": queued, "sent": sent }))
    } else {
        say!("{} queued again, and {sent} sent.", count(queued, "message"))
    }?;
    Ok(is_sound)
}

pub(super) fn test_channel(app: &App, name: &str) -> Result<()> {
    let service = app.service(Some(name.split('/').next().unwrap_or_default()))?;
    let world = service.world();
    let channel = world.catalog.channel(name).with_context(|| {
        format!(
            "there is no channel `{name}`; {}",
            suggest(name, world.catalog.config.channels.keys().map(String::as_str))
        )
    })?;
    let notice = Notice {
        message: Some(format!("If you can read this, the channel `{name}` works.")),
        ..Notice::sample(NoticeKind::Test, service.clock.now())
    };
    if let Err(failure) = block_on(deliver::send(&service, &world, channel, &[notice]))? {
        bail!(
            "the channel `{name}` does not work: {}{}",
            failure.reason,
            if failure.is_permanent { "" } else { " (this may pass)" }
        );
    }
    if app.json {
        print_json(&json!({ "channel": name, "sent": true }))
    } else {
        say!("A test message was sent to `{name}`.")
    }
}
