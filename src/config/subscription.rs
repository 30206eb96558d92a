//! A subscription: a source, how to read it, what to report, and to whom.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use chrono_tz::Tz;
use sha2::{Digest, Sha256};

use super::filter::{self, Placed};
use super::gate::{self, Gate};
use super::request::{ACCESS_KEYS, SourceKeys};
use super::settings::{CHANNELS, NOTIFY};
use super::table::{Key, Table};
use super::wrapper::Param;
use super::{Config, Health, WrapperFile, channel, reading};
use crate::chorel::short::Short;
use crate::diff::Algorithm;
use crate::doem::news::{Minor, Wanted};
use crate::doem::report::Extras;
use crate::notify::{Channel, Medium};
use crate::oem::text::{hex, suggest};
use crate::schedule::Frequency;
use crate::source::client::Route;
use crate::source::{Credentials, Origin};
use crate::store::attach::Attachable;
use crate::wrapper::Wrapper;

const SOURCE_KEYS: [&str; 10] =
    ["include", "url", "file", "command", "push", "method", "body", "browser", "steps", "params"];
static NO_WRAPPER: LazyLock<Arc<WrapperFile>> = LazyLock::new(Arc::default);

/// Who wrote a subscription, which decides what it may do.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Trust {
    Operator,
    /// A user of the web interface; with no name, someone on a server that had no users.
    Web(String),
}

impl Trust {
    pub(super) fn require(&self, table: &Table, key: &str, allowed: bool, setting: &str) {
        if *self != Trust::Operator && !allowed {
            table.fault(
                key,
                &format!("what is made over the web may not use `{key}`"),
                &format!("the operator can allow it with `{setting}` under [server]"),
            );
        }
    }

    /// A proxy would be reached, and would reach, past the guard.
    pub(super) fn confine(&self, table: &Table, route: &mut Route, config: &Config) {
        route.guard = match self {
            Trust::Operator => None,
            Trust::Web(_) => config.server.guard.clone(),
        };
        self.require(table, "proxy", route.proxy.is_none() || route.guard.is_none(), "allow_private = true");
        self.require(table, "ca", route.ca.is_none() || config.server.allow_files, "allow_files");
    }

    pub(super) fn reads_environment(&self, config: &Config) -> bool {
        *self == Trust::Operator || config.server.allow_environment
    }
}

/// One source and its wrapper.
pub(crate) struct Feed {
    /// Its name in a mediator.
    pub name: String,
    pub origin: Origin,
    /// Tells the documents that were kept of it from those of another source.
    pub origin_hash: u64,
    pub wrapper: Arc<Wrapper>,
    pub allowance: super::Allowance,
}

pub(crate) struct Subscription {
    pub name: String,
    pub title: Option<String>,
    pub trust: Trust,
    /// Never empty. Several are fused by key.
    pub feeds: Vec<Feed>,
    pub query: Option<Box<Placed>>,
    pub algorithm: Algorithm,
    /// How many polls in a row must show a new version before it counts.
    pub confirm: u32,
    pub poll: Frequency,
    pub filter: Option<Box<Placed>>,
    /// While it is shut, the filter waits.
    pub gate: Option<Box<Gate>>,
    pub extras: Extras,
    /// The minor changes that are reported all the same.
    pub minor: Wanted,
    /// `None` is after each poll.
    pub report: Option<Frequency>,
    /// Names of the config's channels, full names of saved ones, and `NAME/channel` for its own.
    pub notify: Vec<String>,
    pub channels: Vec<Arc<Channel>>,
    pub notify_initial: bool,
    pub template: Option<String>,
    pub health: Health,
    pub keep: Option<Duration>,
    pub keep_documents: bool,
    pub tags: Vec<String>,
    pub paused: bool,
    /// Stands for the watch of another tool that it was made from.
    pub imported: Option<String>,
    /// Whether a source, or its wrapper, names a variable.
    pub reads_environment: bool,
    /// Hashes of what decides its tree, of all that must be equal to share a history, and of its schedule.
    reading: [u8; 12],
    share: [u8; 16],
    timing: u64,
}

pub(super) struct Context<'a> {
    pub config: &'a Config,
    pub wrappers: &'a dyn Fn(&str) -> Result<Arc<WrapperFile>, String>,
    pub trust: &'a Trust,
}

/// A feed, its wrapper's file, and fingerprints of its reading and its access.
struct Source {
    feed: Option<Feed>,
    file: Arc<WrapperFile>,
    reading: String,
    access: String,
    reads_environment: bool,
}

/// The values that the subscription gives to its wrapper's parameters. `is_known` is false if there is no such wrapper.
fn given_params(table: &Table, file: &WrapperFile, is_known: bool) -> Vec<(String, String)> {
    table.map(Key::new("params", "Values for the `{name}` parameters of the wrapper"), |params, key| {
        let name = key.name;
        if is_known && file.params.iter().all(|param| param.name != name) {
            let hint = suggest(name, file.params.iter().map(|param| param.name.as_str()));
            params.fault(name, &format!("the wrapper has no parameter `{name}`"), &hint);
        }
        Some((name.to_owned(), params.secret(key)?.written().to_owned()))
    })
}

fn add_default_params(table: &Table, file: &WrapperFile, keys: &mut SourceKeys, params: &mut Vec<(String, String)>) {
    for Param { name, default, .. } in &file.params {
        if params.iter().any(|(given, _)| given == name) {
            continue;
        }
        if let Some(default) = default {
            params.push((name.clone(), default.clone()));
        } else if keys.texts().any(|text| text.written().contains(&format!("{{{name}}}"))) {
            let hint = format!("add params = {{ {name} = \"…\" }}");
            table.fault("wrapper", &format!("the wrapper needs the parameter `{name}`"), &hint);
        }
    }
}

fn check_origin(table: &Table, origin: &Origin, context: &Context) {
    let trust = context.trust;
    let server = &context.config.server;
    match origin {
        Origin::File(_) => trust.require(table, "file", server.allow_files, "allow_files"),
        Origin::Command(_) => trust.require(table, "command", server.allow_commands, "allow_commands"),
        Origin::Http(request) if request.browser.is_some() => {
            trust.require(table, "browser", server.guard.is_none(), "allow_private = true")
        }
        Origin::Http(_) | Origin::Push => {}
    }
}

fn source(table: &Table, name: &str, context: &Context) -> Source {
    let Context { config, trust, wrappers } = context;
    let named = table.parsed(Key::new("wrapper", "The name of a file in `wrappers/`, or of a built-in one"), wrappers);
    let is_known = named.is_some() || !table.has("wrapper");
    let file = named.unwrap_or_else(|| NO_WRAPPER.clone());

    let mut params = given_params(table, &file, is_known);
    let mut keys = file.source.clone().ask(table, &config.folder);
    add_default_params(table, &file, &mut keys, &mut params);
    for text in keys.texts() {
        *text = text.with_params(&params, trust.reads_environment(config));
    }
    let reads_environment = keys.texts().any(|text| text.variables().next().is_some());
    trust.confine(table, &mut keys.request.route, config);
    keys.take_dates_in(config.zone);
    let origin = keys.into_origin();
    let names_source = ["url", "file", "command"].iter().any(|key| table.has(key));
    if let Some(origin) = &origin {
        check_origin(table, origin, context);
    } else if is_known && !names_source {
        table.fault("url", "there is nothing to watch", "add url = \"https://…\", or `file` or `command`");
    }

    let own = reading::ask(table, (*file.wrapper).clone());
    let wrapper = if reading::KEYS.iter().any(|key| table.has(key)) { Arc::new(own) } else { file.wrapper.clone() };
    params.sort();
    let written =
        table.fingerprint(|key| key != "params" && (SOURCE_KEYS.contains(&key) || reading::KEYS.contains(&key)));
    let reading = format!("{name}{written}|{}|{}", serde_json::json!(params), file.reading);
    let access = table.fingerprint(|key| ACCESS_KEYS.contains(&key)) + &file.access;
    let feed = origin.map(|origin| Feed {
        name: name.to_owned(),
        origin_hash: origin.fingerprint(&config.folder),
        origin,
        wrapper,
        allowance: config.allowance,
    });
    Source { feed, file, reading, access, reads_environment }
}

fn digest<const N: usize>(parts: &[&str]) -> [u8; N] {
    let hash = parts.iter().fold(Sha256::new(), |hash, part| hash.chain_update(part).chain_update([0])).finalize();
    std::array::from_fn(|index| hash[index])
}

fn polling_query(table: &Table, file: &WrapperFile, zone: Tz) -> Option<Placed> {
    let key = Key::new("query", "A polling query, or a wrapper's template for one: what is kept");
    let placed = filter::query(table, key, &file.queries, zone, None)?;
    if placed.query.reads_history() {
        table.fault(
            "query",
            "a polling query sees one snapshot, which has no annotations",
            "to ask about changes, use `filter`",
        );
    }
    Some(placed)
}

fn filter_or_when(table: &Table, file: &WrapperFile, zone: Tz, root: Option<&str>) -> Option<Placed> {
    let key = Key::new("filter", "A Chorel query, or a wrapper's template for one: what is sent");
    let written = filter::query(table, key, &file.filters, zone, root);
    let short = filter::when(table, zone);
    if table.has("filter") && table.has("when") {
        table.fault(
            "when",
            "`when` and `filter` are two ways to say one thing",
            "keep one; `qss explain` shows `when` as a filter",
        );
    }
    written.or(short)
}

/// The full names of the channels to send to. `own` are those that the subscription itself defines.
fn notify(table: &Table, name: &str, own: &[&str], context: &Context) -> Vec<String> {
    let Context { config, trust, .. } = context;
    let may_run_commands = **trust == Trust::Operator || config.server.allow_commands;
    let owner = match trust {
        Trust::Operator => None,
        Trust::Web(owner) => Some(owner.as_str()),
    };
    let named = table.each(NOTIFY, |channel| {
        if own.contains(&channel) {
            return Ok(format!("{name}/{channel}"));
        }
        if let Some(saved) = owner.and_then(|owner| config.saved.named(owner, channel)) {
            return Ok(saved.full_name());
        }
        let is_command = config.channels.get(channel).is_some_and(|shared| matches!(shared.medium, Medium::Command(_)));
        if is_command && !may_run_commands {
            return Err("what is made over the web may not run a command".to_owned());
        }
        let saved = owner.into_iter().flat_map(|owner| config.saved.owned_by(owner));
        let others: Vec<&str> = saved.map(|saved| saved.row.name.as_str()).chain(own.iter().copied()).collect();
        config.channel_named(channel, &others)
    });
    let mut notify = match named {
        Some(named) => named,
        None if own.is_empty() && **trust == Trust::Operator => config.notify.clone(),
        None => own.iter().map(|own| format!("{name}/{own}")).collect(),
    };
    notify.sort();
    notify.dedup();
    notify
}

fn report_frequency(text: &str) -> Result<Option<Frequency>, String> {
    match text {
        "after each poll" | "tied" => Ok(None),
        _ => Frequency::parse(text).map(Some),
    }
}

/// The text that opens a gate may well be in a banner.
fn extras(table: &Table, has_gate: bool) -> Extras {
    let order = Key::new("report_order", "With no filter, also report changes of order");
    let furniture = Key::new("report_furniture", "With no filter, also report changes in menus, banners and footers");
    Extras { order: table.flag(order).unwrap_or(false), furniture: table.flag(furniture).unwrap_or(has_gate) }
}

fn wanted_minor(table: &Table, has_gate: bool) -> Wanted {
    let key =
        Key::new("report_minor", "With no filter, also report minor changes: `true`, or a list of kinds and `path:…`");
    let mut wanted = Wanted::default();
    if has_gate {
        // Its text comes and goes by nature.
        wanted.kinds.extend([Minor::Flips, Minor::Rotations]);
    }
    if table.is_flag(key.name) {
        wanted.all = table.flag(key).unwrap_or(false);
    }
    if !table.is_flag(key.name) || table.is_for_schema() {
        table.each(key, |word| {
            match (word.strip_prefix("path:"), Minor::ALL.into_iter().find(|kind| kind.name() == word)) {
                (Some(part), _) => wanted.parts.push(part.to_owned()),
                (None, Some(kind)) => wanted.kinds.push(kind),
                (None, None) => {
                    return Err(format!(
                        "`{word}` is not a kind of minor change; {}",
                        suggest(word, Minor::ALL.map(Minor::name))
                    ));
                }
            }
            Ok(())
        });
    }
    wanted
}

pub(super) fn ask(table: &Table, name: &str, context: &Context) -> Option<Subscription> {
    let Context { config, trust, .. } = context;
    let several = Key::new("sources", "Several named sources, fused by key into one tree");
    let mut sources = table.map(several, |sources, key| sources.table(key, |one| source(one, key.name, context)));
    if sources.is_empty() || table.is_for_schema() {
        sources.push(source(table, "", context));
    }
    let query = polling_query(table, &sources[0].file, config.zone);
    let root = query.as_ref().and_then(|placed| placed.query.name.as_deref());
    let filter = filter_or_when(table, &sources[0].file, config.zone, root);
    let channels = table.map(CHANNELS, |channels, key| {
        let channel = channels.table(key, |one| channel::ask(one, &format!("{name}/{}", key.name), config, trust))?;
        Some((key.name, channel))
    });
    let own: Vec<&str> = channels.iter().map(|(own, _)| *own).collect();
    let notify = notify(table, name, &own, context);

    let poll = table.parsed(Key::new("poll", "When the source is polled"), Frequency::parse);
    let poll = poll.unwrap_or(Frequency::Every(Duration::from_secs(3600)));
    let report = table.parsed(Key::new("report", "When the filter runs"), report_frequency);
    let algorithm = table.choice(Key::new("algorithm", "How two versions are matched"), &Algorithm::NAMES);
    let confirm = table.count(Key::new("confirm", "How many polls in a row must show a version before it counts"), 1);
    let title = table.text(Key::new("title", "What messages and pages call it"));
    let gate = gate::ask(table);
    let extras = extras(table, gate.is_some());
    let mut minor = wanted_minor(table, gate.is_some());
    let mut feeds = sources.iter().filter_map(|source| source.feed.as_ref());
    minor.all |= query.is_some() || feeds.any(|feed| feed.wrapper.is_handpicked());
    let notify_initial =
        table.flag(Key::new("notify_initial", "Send the result of the first poll, in which everything is new"));
    let template = table.text(channel::TEMPLATE);
    let health = config.health.ask(table);
    let keep = table.duration(Key::new("keep", "How long the past and its results are kept"));
    let keep_documents = table
        .flag(Key::new("keep_documents", "Keep the bytes of each poll that changed anything, and not just the last"));
    let tags = table.texts(Key::new("tags", "Words to find it by"));
    let paused = table.flag(Key::new("paused", "Polled only when it is named"));
    let imported = table.text(Key::new("imported", "Written by an import, so that the next one makes no twin"));

    let pushes = sources.iter().any(|source| matches!(source.feed, Some(Feed { origin: Origin::Push, .. })));
    let pace = match poll {
        Frequency::Every(interval) => interval.as_millis().to_string(),
        _ => table.fingerprint(|key| key == "poll"),
    };
    let mut reading: String = sources.iter().map(|source| source.reading.as_str()).collect();
    if let Some(placed) = &query {
        reading.push_str(placed.query.text().trim());
    }
    let access: String = sources.iter().map(|source| source.access.as_str()).collect();
    let owner = match trust {
        Trust::Operator => String::new(),
        Trust::Web(owner) => format!("web {owner}"),
    };
    let mut subscription = Subscription {
        name: name.to_owned(),
        title: title.map(str::to_owned),
        trust: (*trust).clone(),
        reading: digest(&[&reading]),
        // What is pushed to one subscription is for that one alone.
        share: digest(&[
            &reading,
            &access,
            &pace,
            &owner,
            &table.fingerprint(|key| matches!(key, "algorithm" | "confirm")),
            if pushes { name } else { "" },
        ]),
        timing: crate::oem::stable_hash(table.fingerprint(|key| key == "report") + config.zone.name()),
        query: query.map(Box::new),
        algorithm: algorithm.unwrap_or_default(),
        confirm: confirm.unwrap_or(1) as u32,
        poll: if pushes { Frequency::Manual } else { poll },
        filter: filter.map(Box::new),
        gate,
        extras,
        minor,
        report: report.flatten(),
        notify,
        channels: channels.into_iter().filter_map(|(_, channel)| channel.map(Arc::new)).collect(),
        notify_initial: notify_initial.unwrap_or(false),
        template: template.map(str::to_owned),
        health,
        keep,
        keep_documents: keep_documents.unwrap_or(true),
        tags: tags.unwrap_or_default(),
        paused: paused.unwrap_or(false),
        imported: imported.map(str::to_owned),
        reads_environment: sources.iter().any(|source| source.reads_environment),
        feeds: sources.into_iter().map(|source| source.feed).collect::<Option<_>>()?,
    };
    // It has the room of `sources`, which is a third of all that a subscription holds.
    subscription.feeds.shrink_to_fit();
    Some(subscription)
}

impl Subscription {
    pub fn title(&self) -> &str {
        self.title.as_deref().unwrap_or(&self.name)
    }

    pub fn short_filter(&self) -> Option<&Short> {
        self.filter.as_ref()?.short.as_deref()
    }

    /// A query for each limit that is to be told if an edit leaves it already met. A file has to ask for that.
    pub fn standing_limits(&self) -> Vec<String> {
        let tells_at_once = self.notify_initial || matches!(self.trust, Trust::Web(_));
        self.short_filter().filter(|_| tells_at_once).map(Short::standing_limits).unwrap_or_default()
    }

    /// For people, with no secrets.
    pub fn source(&self) -> String {
        self.feeds.iter().map(|feed| feed.origin.describe()).collect::<Vec<_>>().join(" + ")
    }

    /// Whether `error` is of a kind that it expects of its source now and then.
    pub fn tolerates(&self, error: &anyhow::Error) -> bool {
        self.feeds.iter().all(|feed| matches!(&feed.origin, Origin::Http(request) if request.tolerates(error)))
    }

    /// With the dates of `now` in its addresses.
    pub fn source_at(&self, now: crate::oem::Time) -> String {
        self.feeds.iter().map(|feed| feed.origin.describe_at(now)).collect::<Vec<_>>().join(" + ")
    }

    pub fn credentials(&self) -> Credentials {
        Credentials::of(self.feeds.iter().map(|feed| &feed.origin))
    }

    /// Shifts its interval polls; subscriptions that share a history have the same.
    pub fn poll_seed(&self) -> u64 {
        crate::oem::stable_hash(self.share)
    }

    /// The name by which a query may call the root.
    pub fn root_name(&self) -> Option<&str> {
        self.query.as_ref()?.query.name.as_deref()
    }
}

impl Attachable for Subscription {
    fn name(&self) -> &str {
        &self.name
    }

    fn stamp(&self) -> String {
        let schedule = crate::oem::mix(self.poll_seed(), self.timing ^ u64::from(self.paused));
        // A new limit is looked at without waiting for a poll.
        let limits = self.standing_limits().into_iter().map(crate::oem::stable_hash);
        format!("{:x}", limits.fold(schedule, crate::oem::mix))
    }

    fn share(&self) -> String {
        hex(&self.share)
    }

    fn reading(&self) -> String {
        hex(&self.reading)
    }

    fn host(&self) -> String {
        let Origin::Http(request) = &self.feeds[0].origin else { return String::new() };
        request.url.masked_url().split(['/', '?']).nth(2).unwrap_or_default().replace(' ', "")
    }

    fn wants_initial(&self) -> bool {
        self.notify_initial
    }

    fn prunes(&self) -> bool {
        self.keep.is_some() || !self.keep_documents
    }
}
