//! The commands that look at what is stored.

use std::collections::BTreeSet;

use std::io::IsTerminal;

use anyhow::Result;
use chrono_tz::Tz;
use serde_json::json;

use super::arguments::RowFormat;
use super::output::{self, print_json, print_table, print_tree, say, warn};
use super::{App, parse_time};
use crate::notice::{Notice, Rows};
use crate::notify::message::Part;
use crate::notify::{Message, Templates};
use crate::oem::Time;
use crate::oem::text::count;
use crate::service::backtest::Basis;
use crate::service::documents::Echoes;
use crate::service::look::Look;
use crate::service::muted::Muted;
use crate::service::noise::Noisy;
use crate::service::status::{self, Status};
use crate::service::{Service, backtest, rows};
use crate::store::results::{self, Whose};
use crate::store::{outbox, subscriptions};

const SHOWN: usize = 20;
/// With more subscriptions than this, `status` looks into the history only of one that is named.
const EXAMINED: usize = 200;
/// In a first result everything is new, so only this many rows are spelled out.
const INITIAL_ROWS: usize = 10;

fn limit(app: &App, given: Option<usize>) -> usize {
    given.unwrap_or(if app.json { usize::MAX } else { SHOWN })
}

fn time_cell(at: Option<Time>, zone: Tz) -> String {
    at.map_or("-".to_owned(), |at| at.display(zone))
}

fn statuses(service: &Service, name: Option<&str>) -> Result<Vec<Status>> {
    if let Some(name) = name {
        return Ok(vec![status::of_one(service, name)?]);
    }
    let mut statuses = status::of_all(service, |_| true)?;
    if statuses.len() <= EXAMINED {
        for status in &mut statuses {
            status::examine(service, status)?;
        }
    }
    Ok(statuses)
}

pub(super) fn status(app: &App, name: Option<&str>) -> Result<()> {
    let service = app.service(name)?;
    service.store.probe();
    let trouble = service.trouble();
    print_statuses(app, &service, &statuses(&service, name)?, trouble.as_ref())?;
    trouble.map_or(Ok(()), |trouble| Err(anyhow::Error::msg(trouble)))
}

/// `shared` is the trouble of all, which is told once.
fn print_statuses(app: &App, service: &Service, statuses: &[Status], shared: Option<&String>) -> Result<()> {
    if app.json {
        return print_json(&statuses);
    } else if statuses.is_empty() {
        return say!("There are no subscriptions yet; `qss add URL` makes one.");
    }
    let zone = service.world().catalog.config.zone;
    let row = |status: &Status| {
        vec![
            status.name.clone(),
            status.state.name().to_owned(),
            time_cell(status.last_poll, zone),
            time_cell(status.last_change, zone),
            time_cell(status.next_poll, zone),
            status.source.clone(),
        ]
    };
    print_table(&["NAME", "STATE", "LAST POLL", "LAST CHANGE", "NEXT POLL", "SOURCE"], statuses.iter().map(row))?;
    for Status { name, error, warnings, noisy, muted, .. } in statuses {
        for trouble in error.iter().filter(|&error| Some(error) != shared).chain(warnings) {
            say!("\n{name}: {trouble}")?;
        }
        for Muted { path, why, changes, polls, report, .. } in muted {
            let changes = count(*changes, "change");
            say!(
                "\n{name}: muted {why}, such as {path} ({changes} in the last {polls} polls); to hear of it, add\n  {report}"
            )?;
        }
        for Noisy { path, changes, polls, ignore, .. } in noisy {
            say!("\n{name}: {path} changed in {changes} of the last {polls} polls; to ignore it, add\n  {ignore}")?;
        }
    }
    let (waiting, failed) = service.store.read(outbox::counts)?;
    if waiting > 0 || failed > 0 {
        say!("\n{} waiting and {failed} failed; see `qss outbox`.", count(waiting as usize, "message"))?;
    }
    Ok(())
}

/// Prints a notice as the console channel would, but whole.
fn print_notice(service: &Service, notice: &Notice, remark: &str) -> Result<()> {
    let presenter = service.world().catalog.config.presenter();
    let room = if notice.initial { INITIAL_ROWS } else { usize::MAX };
    let mut message = Message::new(std::slice::from_ref(notice), presenter, None);
    message.parts = vec![Part::new(notice, presenter, None, room)];
    let body = Templates::default().render("body.txt", &message);
    let body = body.trim_end().rsplit_once('\n').map_or("", |(changes, _source)| changes.trim_end());
    let Part { time, summary, .. } = &message.parts[0];
    say!("── {time}: {summary}{remark}\n{body}\n")
}

fn notice(name: &str, at: Time, rows: Rows) -> Notice {
    Notice { subscription: name.to_owned(), ..Notice::of_rows(rows, at) }
}

pub(super) fn results(app: &App, name: &str, latest: Option<usize>) -> Result<()> {
    let service = app.service(Some(name))?;
    if service.store.read(|sql| subscriptions::standing(sql, name))?.is_none() {
        service.world().catalog.find(name)?;
    }
    let kept = service.store.read(|sql| results::list(sql, Whose::Subscription(name), i64::MAX, limit(app, latest)))?;
    let notices: Vec<Notice> = kept.into_iter().rev().map(|kept| kept.notice).collect();
    if app.json {
        return print_json(&notices);
    } else if notices.is_empty() {
        return say!("`{name}` has no results yet.");
    }
    for notice in &notices {
        let remark = if notice.initial { " (the first poll)" } else { "" };
        print_notice(&service, notice, remark)?;
    }
    Ok(())
}

pub(super) fn history(app: &App, name: &str, latest: Option<usize>) -> Result<()> {
    let service = app.service(Some(name))?;
    let look = Look::at(&service, name)?;
    let versions = look.versions(Time::END, limit(app, latest))?;
    if app.json {
        return print_json(&versions);
    }
    let polls = look.polls(Time::END, usize::MAX)?;
    let zone = service.world().catalog.config.zone;
    for version in versions {
        if version.changes.is_empty() {
            say!("── {}: only order or furniture changed\n", version.at.display(zone))?;
            continue;
        }
        let is_first = polls.last() == Some(&version.at) && look.standing.polling.pruned.is_none();
        let remark = if version.baseline {
            " (a new baseline)"
        } else if is_first {
            " (the first poll)"
        } else {
            ""
        };
        let mut notice = notice(name, version.at, Rows::Changes(version.changes));
        notice.initial = is_first || version.baseline;
        print_notice(&service, &notice, remark)?;
    }
    // A new baseline is no poll.
    let is_poll = |at: &&Time| polls.binary_search_by(|poll| (*at).cmp(poll)).is_ok();
    let changed = look.change_times(Time::END, usize::MAX)?.iter().filter(is_poll).count();
    let since = polls.last().map(|first| first.display(zone)).unwrap_or_default();
    say!("{} since {since}; {changed} changed something.", count(polls.len(), "poll"))
}

pub(super) fn show(app: &App, name: &str, at: Option<&str>) -> Result<()> {
    let service = app.service(Some(name))?;
    let at = at.map(|at| parse_time(at, service.world().catalog.config.zone)).transpose()?;
    print_tree(&Look::at(&service, name)?.snapshot(at)?.tree, app.json)
}

pub(super) fn document(app: &App, name: &str, at: Option<&str>, page: Option<usize>) -> Result<()> {
    let service = app.service(Some(name))?;
    let at = at.map(|at| parse_time(at, service.world().catalog.config.zone)).transpose()?;
    let kept = Look::at(&service, name)?.document(at, Echoes::Restored)?;
    if app.json {
        return print_json(&kept.describe(page)?);
    }
    if page.is_none() && kept.pages.len() > 1 {
        warn(format!("this is the first of {} documents; choose another with --page", kept.pages.len()));
    }
    let bytes = &kept.page(page.unwrap_or(1))?.document.bytes;
    if std::io::stdout().is_terminal() {
        return say!("{}", String::from_utf8_lossy(bytes).trim_end());
    }
    output::write(bytes)
}

pub(super) fn query(app: &App, name: &str, chorel: &str, at: Option<&str>, format: RowFormat) -> Result<()> {
    let service = app.service(Some(name))?;
    let at = at.map(|at| parse_time(at, service.world().catalog.config.zone)).transpose()?;
    let (found, warnings) = Look::at(&service, name)?.query(chorel, at)?;
    for warning in &warnings {
        warn(warning);
    }
    let columns = rows::columns(&found);
    let format = if app.json { RowFormat::Json } else { format };
    match format {
        RowFormat::Json => print_json(&found),
        RowFormat::Csv => output::write(&rows::csv(&found)?),
        RowFormat::Table if found.is_empty() => say!("No rows."),
        RowFormat::Table => print_table(
            &columns,
            found.iter().map(|row| columns.iter().map(|column| rows::cell(row, column)).collect()),
        ),
    }
}

pub(super) fn explain(app: &App, name: &str) -> Result<()> {
    let world = app.service(Some(name))?.world();
    let subscription = world.catalog.find(name)?;
    let query = subscription.query.as_ref().map(|placed| placed.query.text().trim());
    let filter = subscription.filter.as_ref().map(|placed| placed.query.text().trim());
    if app.json {
        return print_json(&json!({ "query": query, "filter": filter }));
    }
    if let Some(query) = query {
        say!("-- Kept from each poll:\n-- {}\n", query.replace('\n', "\n-- "))?;
    }
    say!("{}", filter.unwrap_or("-- There is no filter, so every change of content is reported, unless it is minor."))
}

pub(super) fn backtest(app: &App, name: &str, filter: Option<&str>, reread: bool) -> Result<()> {
    let service = app.service(Some(name))?;
    let world = service.world();
    let look = Look::at(&service, name)?;
    let subscription = world.catalog.find(name)?;
    let other = filter.map(|text| look.parse(text, "--filter")).transpose()?;
    let basis = if reread { Basis::Documents } else { Basis::History };
    let (sent, warnings) = backtest::run(&look, subscription, other.as_ref(), basis)?;
    for warning in &warnings {
        warn(warning);
    }
    if app.json {
        return print_json(&sent);
    }
    let total = sent.len();
    for alert in sent {
        print_notice(&service, &Notice { subscription: name.to_owned(), ..alert.into_notice() }, "")?;
    }
    say!("{} would have been sent.", count(total, "message"))
}

pub(super) fn outbox(app: &App, all: bool) -> Result<()> {
    let service = app.service(Some(""))?;
    let mut deliveries = service.store.read(|sql| outbox::list(sql, Whose::Everyone, all, i64::MAX, usize::MAX))?;
    deliveries.reverse();
    if app.json {
        return print_json(&deliveries);
    } else if deliveries.is_empty() {
        return say!("No message is waiting, and none has failed.");
    }
    let zone = service.world().catalog.config.zone;
    let row = |delivery: &outbox::Delivery| {
        let outbox::Delivery { id, subscription, channel, state, at, attempts, next_try, .. } = delivery;
        vec![
            id.to_string(),
            subscription.clone(),
            channel.clone(),
            state.clone(),
            at.display(zone),
            attempts.to_string(),
            time_cell(*next_try, zone),
        ]
    };
    print_table(&["ID", "SUBSCRIPTION", "CHANNEL", "STATE", "FROM", "TRIES", "NEXT TRY"], deliveries.iter().map(row))?;
    let errors: BTreeSet<_> =
        deliveries.iter().filter_map(|delivery| Some((&delivery.channel, delivery.error.as_ref()?))).collect();
    for (channel, error) in errors {
        say!("\n{channel}: {error}")?;
    }
    Ok(())
}
