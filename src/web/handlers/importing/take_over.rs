//! Moving a subscription from its file into the database, where it can be edited. Its name stays, and so do its
//! history and results.

use std::net::ToSocketAddrs;
use std::path::{Path, PathBuf};

use anyhow::Context;
use schemars::JsonSchema;
use serde::Serialize;
use toml::{Table, Value};
use url::Url;

use crate::config::{Subscription, Trust};
use crate::service::status::{self, Status};
use crate::source::guard::Guard;
use crate::source::{Origin, Secret};
use crate::store::subscriptions::{self, Definition};
use crate::switch::mark_in;
use crate::web::handlers::api::saving;
use crate::web::shared::{Answer, Call, Problem};
use crate::wrapper::decode::decode_bytes;

#[derive(Serialize, JsonSchema)]
pub(crate) struct TakenOver {
    subscription: Status,
    /// What its file is now called. qss no longer reads it.
    file: String,
    /// False while other workers still have the file: it takes effect when all agree.
    in_force: bool,
}

fn refusal(why: impl std::fmt::Display) -> Problem {
    Problem::conflict(format!("this has to stay in its file: {why}"))
}

/// Over the web, `${NAME}` would be sent as it is written.
fn check_environment(call: &Call, subscription: &Subscription, keys: &Table) -> Answer<()> {
    let channels = Secret::new(keys.get("channels").map(Value::to_string).unwrap_or_default(), true);
    let names_a_variable = subscription.reads_environment || channels.variables().next().is_some();
    if names_a_variable && !call.config().server.allow_environment {
        return Err(refusal("it reads the environment, which needs `allow_environment` under [server]"));
    }
    Ok(())
}

/// The guard would fail every poll or message, where today they work.
fn check_addresses(guard: &Guard, subscription: &Subscription, keys: &Table) -> Answer<()> {
    let of_sources = subscription.feeds.iter().filter_map(|feed| match &feed.origin {
        Origin::Http(request) => Some(request.url.clone()),
        _ => None,
    });
    let channels = keys.get("channels").and_then(Value::as_table).into_iter().flat_map(Table::values);
    let of_channels = channels.filter_map(|channel| Some(Secret::new(channel.get("url")?.as_str()?, true)));
    for url in of_sources.chain(of_channels).filter_map(|url| Url::parse(&url.reveal_url().ok()?).ok()) {
        let host = url.host_str().unwrap_or_default();
        let found: Vec<_> = format!("{host}:0").to_socket_addrs().into_iter().flatten().collect();
        if !found.is_empty() && !found.iter().any(|address| guard.allows(address.ip())) {
            return Err(refusal(format!("{host} is a private address, which needs `allow_private` under [server]")));
        }
    }
    Ok(())
}

/// The file's text, with what it only implied written out.
fn definition_text(subscription: &Subscription, text: &str, keys: &Table) -> String {
    let mut implied = Table::new();
    if !keys.contains_key("notify") && !keys.contains_key("channels") {
        implied.insert("notify".to_owned(), subscription.notify.clone().into());
    }
    if let Some(mark) = mark_in(text).filter(|_| !keys.contains_key("imported")) {
        implied.insert("imported".to_owned(), mark.into());
    }
    if subscription.paused {
        implied.insert("paused".to_owned(), true.into());
    }
    implied.retain(|key, value| keys.get(key) != Some(value));
    if implied.keys().any(|key| keys.contains_key(key)) {
        // Only a rewrite can change a key, and it loses the comments.
        return keys.clone().into_iter().chain(implied).collect::<Table>().to_string();
    }
    format!("{implied}{text}")
}

/// Beside the file, under a name that is not read and that nothing has.
fn resting_place(file: &Path) -> Option<PathBuf> {
    let mut places = crate::switch::candidates("toml.taken-over").map(|ending| file.with_extension(ending));
    places.find(|place| place.symlink_metadata().is_err())
}

pub(crate) fn run(call: &Call) -> Answer<TakenOver> {
    let name = call.name();
    if saving::stored(call, name)?.is_some() {
        return Err(Problem::conflict("this is not defined by a file, and can be edited already"));
    }
    let file = call.config().folder.join(format!("subscriptions/{name}.toml"));
    let shown = format!("subscriptions/{name}.toml");
    let bytes = std::fs::read(&file).map_err(|error| Problem::conflict(format!("cannot read {shown}: {error}")))?;
    let text = decode_bytes(&bytes).replace("\r\n", "\n");
    let parsed = call.world.catalog.parse(name, &shown, &text, &Trust::Operator);
    let mut subscription = parsed.map_err(Problem::of_faults)?;
    subscription.paused |= call.subscription().is_some_and(|in_force| in_force.paused);
    let keys: Table = text.parse().unwrap_or_default();
    let owner = call.viewer.name().to_owned();
    let text = definition_text(&subscription, &text, &keys);
    saving::check(call, name, &owner, &text).map_err(|problem| refusal(problem.message))?;
    check_environment(call, &subscription, &keys)?;
    if let Some(guard) = &call.config().server.guard {
        check_addresses(guard, &subscription, &keys)?;
    }

    let retired = resting_place(&file).context("no name is free for the file")?;
    let from = file.clone();
    let to = retired.clone();
    let stored = saving::store(call, Definition { name: name.to_owned(), owner, text }, move |sql, definition| {
        let is_defined = subscriptions::take_over(sql, definition)?;
        if is_defined {
            // Within the transaction, so that the watch is never in both places or in neither.
            std::fs::rename(from, to).with_context(|| format!("{shown} cannot be renamed, so it stays in force"))?;
        }
        Ok(is_defined)
    });
    if stored.is_err() && retired.exists() {
        std::fs::rename(&retired, &file).with_context(|| format!("cannot put {} back", retired.display()))?;
    }
    if !stored? {
        return Err(Problem::conflict("this has just been taken over"));
    }
    let in_force = call.service().reload(false)?;
    let file = format!("subscriptions/{}", retired.file_name().unwrap_or_default().display());
    Ok(TakenOver { subscription: status::of_one(call.service(), name)?, file, in_force })
}
