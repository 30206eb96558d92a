//! One action on many subscriptions. What cannot be done to one does not stop the rest.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::saving;
use super::subscriptions::Matching;
use crate::config::Subscription;
use crate::config::saved::Saved;
use crate::oem::{HashMap, HashSet};
use crate::service::job::Task;
use crate::service::once;
use crate::service::status::{State, Status, Survey};
use crate::store::Sql;
use crate::store::results::{self, Whose};
use crate::store::subscriptions::{self, Definition};
use crate::web::shared::{Answer, Body, Call, Problem};

/// Polls of one host take turns, so many take long. They go on after the answer.
const WAIT_FOR_POLLS: Duration = Duration::from_secs(5);
/// Polls commit between these writes.
const NAMES_IN_A_WRITE: usize = 200;

/// Give `names` or `matching`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BulkRequest {
    action: BulkAction,
    names: Option<Vec<String>>,
    matching: Option<Matching>,
    /// With `matching`: if another number of subscriptions match, nothing is done.
    expected: Option<usize>,
    /// For `add_tag` and `remove_tag`: one tag, or several with commas between.
    tag: Option<String>,
    /// For `add_channel`, `remove_channel` and `set_channel`, which makes it the only one.
    channel: Option<String>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum BulkAction {
    Pause,
    Resume,
    Poll,
    MarkRead,
    AddTag,
    RemoveTag,
    AddChannel,
    RemoveChannel,
    SetChannel,
    Delete,
}

#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct BulkOutcome {
    /// How many are now as was asked.
    done: usize,
    /// How many polls are still under way.
    pending: usize,
    refused: Vec<Refused>,
}

/// A subscription for which the action failed.
#[derive(Serialize, JsonSchema)]
struct Refused {
    name: String,
    caption: String,
    reason: String,
}

impl BulkOutcome {
    fn refuse(&mut self, status: &Status, reason: String) {
        self.refused.push(Refused { name: status.name.clone(), caption: status.caption.clone(), reason });
    }

    fn note(&mut self, status: &Status, outcome: Answer<()>) {
        match outcome {
            Ok(()) => self.done += 1,
            Err(problem) => self.refuse(status, problem.message),
        }
    }
}

pub(crate) fn run(call: &Call, body: Body<BulkRequest>) -> Answer<BulkOutcome> {
    let request = body.read()?;
    let mut batch = Batch { call, outcome: BulkOutcome::default() };
    let chosen = batch.choose(&request)?;
    let tags = || tags_in(word(&request.tag, "tag")?);
    let channel = || word(&request.channel, "channel");
    match request.action {
        BulkAction::Pause => batch.set_paused(&chosen, true)?,
        BulkAction::Resume => batch.set_paused(&chosen, false)?,
        BulkAction::Poll => batch.poll(&chosen),
        BulkAction::MarkRead => batch.mark_read(&chosen)?,
        BulkAction::AddTag => batch.edit(&chosen, Edit::AddTags(&tags()?))?,
        BulkAction::RemoveTag => {
            // TOML can give one tag a comma.
            let whole = word(&request.tag, "tag")?;
            batch.edit(&chosen, Edit::RemoveTags(&with(tags()?, whole)))?;
        }
        BulkAction::AddChannel => batch.edit(&chosen, Edit::AddChannel(channel()?))?,
        BulkAction::RemoveChannel => batch.edit(&chosen, Edit::RemoveChannel(channel()?))?,
        BulkAction::SetChannel => batch.edit(&chosen, Edit::SetChannel(channel()?))?,
        BulkAction::Delete => batch.delete(&chosen)?,
    }
    Ok(batch.outcome)
}

fn word<'a>(given: &'a Option<String>, key: &str) -> Answer<&'a str> {
    let word = given.as_deref().map(str::trim).filter(|word| !word.is_empty());
    word.ok_or_else(|| Problem::bad(format!("this action needs a `{key}`")))
}

fn tags_in(text: &str) -> Answer<Vec<&str>> {
    let tags: Vec<&str> = text.split(',').map(str::trim).filter(|tag| !tag.is_empty()).collect();
    if tags.is_empty() { Err(Problem::bad("this action needs a `tag`")) } else { Ok(tags) }
}

/// A change to a definition's keys.
#[derive(Clone, Copy)]
enum Edit<'a> {
    Pause,
    Resume,
    AddTags(&'a [&'a str]),
    RemoveTags(&'a [&'a str]),
    AddChannel(&'a str),
    RemoveChannel(&'a str),
    SetChannel(&'a str),
}

impl Edit<'_> {
    fn apply(self, keys: &mut toml::Table, subscription: &Subscription, saved: &Saved) {
        let tags = || subscription.tags.iter().map(String::as_str).collect();
        match self {
            Edit::Pause => _ = keys.insert("paused".to_owned(), true.into()),
            Edit::Resume => _ = keys.remove("paused"),
            Edit::AddTags(added) => set_list(keys, "tags", added.iter().copied().fold(tags(), with)),
            Edit::RemoveTags(removed) => {
                let left = removed.iter().copied().fold(tags(), without);
                if left.is_empty() {
                    keys.remove("tags");
                } else {
                    set_list(keys, "tags", left);
                }
            }
            Edit::AddChannel(channel) => set_list(keys, "notify", with(channels(subscription, saved), channel)),
            Edit::RemoveChannel(channel) => set_list(keys, "notify", without(channels(subscription, saved), channel)),
            Edit::SetChannel(channel) => set_list(keys, "notify", vec![channel]),
        }
    }
}

/// Those that it sends to, as its `notify` would name them.
fn channels<'a>(subscription: &'a Subscription, saved: &'a Saved) -> Vec<&'a str> {
    let own_prefix = format!("{}/", subscription.name);
    let as_named = |channel: &'a String| match saved.channels.get(channel) {
        Some(saved) => saved.row.name.as_str(),
        None => channel.strip_prefix(&own_prefix).unwrap_or(channel),
    };
    subscription.notify.iter().map(as_named).collect()
}

fn with<'a>(mut words: Vec<&'a str>, word: &'a str) -> Vec<&'a str> {
    if !words.contains(&word) {
        words.push(word);
    }
    words
}

fn without<'a>(mut words: Vec<&'a str>, word: &str) -> Vec<&'a str> {
    words.retain(|other| *other != word);
    words
}

fn set_list(keys: &mut toml::Table, key: &str, words: Vec<&str>) {
    keys.insert(key.to_owned(), words.into());
}

fn is_in_a_file(name: &str) -> Problem {
    Problem::conflict(format!("it is defined by subscriptions/{name}.toml; edit that"))
}

struct Batch<'a> {
    call: &'a Call,
    outcome: BulkOutcome,
}

impl<'a> Batch<'a> {
    fn choose(&mut self, request: &BulkRequest) -> Answer<Vec<Status>> {
        let call = self.call;
        match (&request.names, &request.matching) {
            (Some(names), None) => {
                let mut missing: HashSet<&str> = names.iter().map(String::as_str).collect();
                let (_, chosen) = Survey::take(call.service(), |name| missing.contains(name) && call.may_see(name))?;
                for status in &chosen {
                    missing.remove(status.name.as_str());
                }
                for name in names.iter().filter(|name| missing.remove(name.as_str())) {
                    let reason = "there is no such watch".to_owned();
                    self.outcome.refused.push(Refused { name: name.clone(), caption: name.clone(), reason });
                }
                Ok(chosen)
            }
            (None, Some(matching)) => {
                let (_, mut chosen) = Survey::take(call.service(), |name| call.may_see(name))?;
                chosen.retain(|status| matching.takes(status));
                let count = chosen.len();
                if let Some(expected) = request.expected.filter(|&expected| expected != count) {
                    let message = format!("{count} watches match now, not {expected}, so nothing was done; look again");
                    return Err(Problem::conflict(message));
                }
                Ok(chosen)
            }
            _ => Err(Problem::bad("give either `names` or `matching`")),
        }
    }

    fn defined(&self, status: &Status) -> Answer<&'a Subscription> {
        match self.call.world.catalog.get(&status.name) {
            Some(subscription) => Ok(subscription),
            None if status.state == State::Broken => Err(Problem::conflict("its definition has a mistake")),
            None => Err(Problem::conflict("it is no longer defined")),
        }
    }

    fn write_each(
        &self,
        statuses: &[&Status],
        write: impl Fn(&mut dyn Sql, &str) -> anyhow::Result<()> + Copy + Send + 'static,
    ) -> Answer<()> {
        for some in statuses.chunks(NAMES_IN_A_WRITE) {
            let names: Vec<String> = some.iter().map(|status| status.name.clone()).collect();
            self.call.write(move |sql| {
                for name in &names {
                    write(sql, name)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The names of those that were made over the web.
    fn in_database(&self) -> Answer<HashSet<String>> {
        Ok(self.call.read(subscriptions::definitions)?.into_iter().map(|definition| definition.name).collect())
    }

    fn edit<'s>(&mut self, chosen: impl IntoIterator<Item = &'s Status>, edit: Edit) -> Answer<()> {
        for status in chosen {
            let edited = self.edit_one(status, edit);
            self.outcome.note(status, edited);
        }
        self.call.service().reload(false)?;
        Ok(())
    }

    fn edit_one(&self, status: &Status, edit: Edit) -> Answer<()> {
        let subscription = self.defined(status)?;
        // As it is stored, and not as it is shown: the text goes nowhere but back, so its secrets need no masks.
        let definition = self.call.read(|sql| subscriptions::definition(sql, &status.name))?;
        let definition = definition.ok_or_else(|| is_in_a_file(&status.name))?;
        let before: toml::Table =
            definition.text.parse().map_err(|_| Problem::conflict("its definition is no TOML"))?;
        let mut keys = before.clone();
        edit.apply(&mut keys, subscription, &self.call.config().saved);
        if keys == before {
            return Ok(());
        }
        saving::change(self.call, Definition { text: keys.to_string(), ..definition })
    }

    fn set_paused(&mut self, chosen: &[Status], paused: bool) -> Answer<()> {
        let in_database = self.in_database()?;
        let is_in_file = |status: &&Status| !in_database.contains(&status.name) && self.defined(status).is_ok();
        let (in_files, others): (Vec<&Status>, Vec<&Status>) = chosen.iter().partition(is_in_file);
        self.write_each(&in_files, move |sql, name| subscriptions::set_paused(sql, name, paused))?;
        self.edit(others, if paused { Edit::Pause } else { Edit::Resume })?;
        let world = self.call.service().world();
        for status in in_files {
            if world.catalog.get(&status.name).is_some_and(|subscription| subscription.paused != paused) {
                self.outcome.refuse(status, "its file says `paused = true`; edit that".to_owned());
            } else {
                self.outcome.done += 1;
            }
        }
        Ok(())
    }

    fn mark_read(&mut self, chosen: &[Status]) -> Answer<()> {
        let unread: Vec<&Status> = chosen.iter().filter(|status| status.unread > 0).collect();
        self.write_each(&unread, |sql, name| {
            results::mark_read(sql, Whose::Subscription(name), 0..=i64::MAX).map(drop)
        })?;
        self.outcome.done = chosen.len();
        Ok(())
    }

    fn delete(&mut self, chosen: &[Status]) -> Answer<()> {
        let in_database = self.in_database()?;
        let may_go = |status: &&Status| in_database.contains(&status.name) || status.state == State::Removed;
        let (going, staying): (Vec<&Status>, Vec<&Status>) = chosen.iter().partition(may_go);
        for status in staying {
            self.outcome.note(status, Err(is_in_a_file(&status.name)));
        }
        self.write_each(&going, subscriptions::undefine)?;
        self.outcome.done = going.len();
        self.call.service().reload(false)?;
        Ok(())
    }

    fn poll(&mut self, chosen: &[Status]) {
        let mut waiting: HashMap<&str, &Status> = HashMap::default();
        let mut names = Vec::new();
        for status in chosen {
            match self.defined(status) {
                Ok(_) if status.is_pushed => {
                    self.outcome.refuse(status, "it is not polled; its source pushes snapshots".to_owned());
                }
                Ok(_) => {
                    waiting.insert(&status.name, status);
                    names.push(status.name.clone());
                }
                Err(problem) => self.outcome.refuse(status, problem.message),
            }
        }
        let (sender, outcomes) = mpsc::channel();
        let service = self.call.service().clone();
        self.call.site.runtime.spawn(async move {
            // Nobody need be listening any more.
            if let Err(error) = once::on_all(&service, names, Task::Poll, move |outcome| _ = sender.send(outcome)).await
            {
                tracing::error!("cannot poll the chosen watches: {error:#}");
            }
        });
        let deadline = Instant::now() + WAIT_FOR_POLLS;
        loop {
            match outcomes.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(outcome) => {
                    let Some(status) = waiting.remove(outcome.subscription.as_str()) else { continue };
                    self.outcome.note(status, outcome.error.map_or(Ok(()), |error| Err(Problem::bad(error))));
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    self.outcome.pending = waiting.len();
                    return;
                }
                Err(mpsc::RecvTimeoutError::Disconnected) => break,
            }
        }
        for status in waiting.into_values() {
            self.outcome.refuse(status, "the poll could not be started; the log says why".to_owned());
        }
    }
}
