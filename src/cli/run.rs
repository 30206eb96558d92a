//! The commands that poll and deliver.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde_json::json;

use super::output::{complain, print_json, say, warn};
use super::{App, block_on};
use crate::config::Catalog;
use crate::notice::{Notice, NoticeKind};
use crate::oem::text::{count, suggest};
use crate::service::job::{Outcome, Task};
use crate::service::{Service, deliver, once, serve};
use crate::source::Origin;
use crate::store::outbox;
use crate::store::results::Whose;

/// With more subscriptions than this, only their troubles and a total are printed.
const LISTED: usize = 20;

/// Resolves on SIGINT or SIGTERM. It listens from when it is made.
fn stop_signal() -> Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        Ok(async move {
            tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async {
        let _ = tokio::signal::ctrl_c().await;
    })
}

fn log_faults(catalog: &Catalog) {
    for (_, fault) in &catalog.faults {
        tracing::error!("{fault}");
    }
    for unset in &catalog.unset {
        tracing::warn!("{unset}");
    }
}

pub(super) fn serve(app: &App) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(16 << 20).build()?;
    let stop = runtime.block_on(async { stop_signal() })?;
    let service = app.service(None)?;
    service.seal_old_secrets();
    log_faults(&service.world().catalog);
    let site = crate::web::bind(&service)?;
    let ready = || {
        let subscriptions = &service.world().catalog.subscriptions;
        let active = subscriptions.iter().filter(|subscription| !subscription.paused).count();
        tracing::info!("watching {} ({} paused)", count(active, "subscription"), subscriptions.len() - active);
    };
    runtime.block_on(async {
        let web = site.map(|site| tokio::spawn(crate::web::serve(service.clone(), site)));
        serve::run(&service, stop, ready).await;
        if let Some(web) = web {
            web.abort();
        }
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
        for (_, fault) in &catalog.faults {
            complain(fault);
        }
        let active = catalog.subscriptions.iter().filter(|subscription| !subscription.paused);
        return (active.map(|subscription| subscription.name.clone()).collect(), catalog.faults.is_empty());
    }
    let mut found = Vec::new();
    let mut is_whole = true;
    for name in names {
        match catalog.find(&name) {
            Ok(_) => found.push(name),
            Err(error) => {
                complain(error);
                is_whole = false;
            }
        }
    }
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

struct Delivered {
    sent: usize,
    /// Whether no channel had an error.
    is_sound: bool,
}

async fn deliver_all(service: &Arc<Service>) -> Result<Delivered> {
    let mut delivered = Delivered { sent: 0, is_sound: true };
    for lane in deliver::flush(service).await? {
        delivered.sent += lane.sent;
        for error in &lane.errors {
            complain(format!("channel {}: {error}", lane.name()));
            delivered.is_sound = false;
        }
    }
    Ok(delivered)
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
    let total = names.len();
    let is_talkative = !app.json && !is_quiet;
    let is_each_listed = (1..=LISTED).contains(&total);
    let mut outcomes = Vec::new();
    let done = |outcome: Outcome| {
        let name = &outcome.subscription;
        for warning in &outcome.warnings {
            warn(format!("{name}: {warning}"));
        }
        if let Some(error) = &outcome.error {
            complain(format!("{name}: {error}"));
        } else if is_talkative && is_each_listed {
            eprintln!("{name}: {}", describe(&outcome));
        }
        outcomes.push(outcome);
    };
    let delivered = to_its_end(service, async {
        once::on_all(service, names, task, done).await?;
        serve::beat(service).await;
        deliver_all(service).await
    })?;
    let failed = outcomes.iter().filter(|outcome| outcome.error.is_some()).count();
    if app.json {
        outcomes.sort_by(|a, b| a.subscription.cmp(&b.subscription));
        print_json(&outcomes)?;
    } else if is_talkative && !is_each_listed {
        let changed = outcomes.iter().filter(|outcome| outcome.changed).count();
        eprintln!("{}: {changed} changed, {failed} failed", count(total, "subscription"));
    }
    Ok(failed == 0 && delivered.is_sound)
}

pub(super) fn poll(app: &App, names: Vec<String>, only_due: bool) -> Result<bool> {
    let service = app.service(None)?;
    service.attach()?;
    let is_for_all = names.is_empty();
    let (mut names, is_sound) = choose(&service, names);
    let catalog = &service.world().catalog;
    if only_due {
        let due = once::due_names(&service)?;
        names.retain(|name| due.binary_search(name).is_ok());
    } else if is_for_all {
        // A source that is pushed to has nothing to ask.
        names.retain(|name| {
            catalog.get(name).is_some_and(|subscription| !matches!(subscription.feeds[0].origin, Origin::Push))
        });
    }
    let task: fn(Vec<String>) -> Task = if only_due { |_| Task::Due } else { Task::Poll };
    let has_worked = work_on(app, &service, names, task, only_due)?;
    Ok(has_worked && is_sound)
}

pub(super) fn report(app: &App, names: Vec<String>) -> Result<bool> {
    let service = app.service(None)?;
    service.attach()?;
    let (names, is_sound) = choose(&service, names);
    let has_worked = work_on(app, &service, names, Task::Report, false)?;
    Ok(has_worked && is_sound)
}

pub(super) fn retry(app: &App, id: Option<i64>) -> Result<bool> {
    let service = app.service(None)?;
    service.store.free_abandoned(service.taker())?;
    let queued = service.store.write(move |sql| outbox::retry(sql, Whose::Everyone, id)).wait()?;
    if queued == 0
        && let Some(id) = id
    {
        bail!("message {id} has not failed; `qss outbox` lists those that have");
    }
    let Delivered { sent, is_sound } = to_its_end(&service, deliver_all(&service))?;
    if app.json {
        print_json(&json!({ "queued": queued, "sent": sent }))?;
    } else {
        say!("{} queued again, and {sent} sent.", count(queued, "message"))?;
    }
    Ok(is_sound)
}

pub(super) fn test_channel(app: &App, name: &str) -> Result<()> {
    let service = app.service(Some(name.split('/').next().unwrap_or_default()))?;
    let world = service.world();
    let channel = world.catalog.channel(name).with_context(|| {
        let config = &world.catalog.config;
        let hint = suggest(name, config.channels.keys().chain(config.saved.channels.keys()).map(String::as_str));
        format!("there is no channel `{name}`; {hint}")
    })?;
    let notice = Notice {
        message: Some(format!("If you can read this, the channel `{name}` works.")),
        ..Notice::sample(NoticeKind::Test, service.clock.now())
    };
    if let Err(failure) = block_on(deliver::send(&service, &world, channel, &[notice]))? {
        let hope = if failure.is_permanent { "" } else { " (this may pass)" };
        bail!("the channel `{name}` does not work: {}{hope}", failure.reason);
    }
    if app.json {
        print_json(&json!({ "channel": name, "sent": true }))
    } else {
        say!("A test message was sent to `{name}`.")
    }
}
