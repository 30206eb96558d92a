//! Tells a watch's owner, through a channel that works, that another does not; and again when it does.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;

use crate::config::saved::short_name;
use crate::config::{Catalog, Subscription, Trust};
use crate::notice::{Notice, NoticeKind};
use crate::notify::{Medium, Recipient};
use crate::oem::Time;
use crate::oem::text::count;
use crate::service::Service;
use crate::store::Sql;
use crate::store::outbox::outages::{self, Outage};
use crate::store::results::{NewResult, Whose};

/// How many channels of an owner's other watches are looked at.
const MOST_SPARES: usize = 10;

/// What a lane has seen since it was last reviewed.
#[derive(Default)]
pub(super) struct Signs {
    pub troubles: Vec<Trouble>,
    /// The keys of the recipients that took a message.
    pub reached: BTreeSet<String>,
}

/// A message that was given up, or has been failing for long.
pub(super) struct Trouble {
    pub subscription: String,
    pub recipient: Recipient,
    pub gist: String,
    pub since: Time,
    pub is_given_up: bool,
}

enum Turn {
    Began(Outage, NewResult),
    /// Its report needs another way.
    Stuck(Outage),
    /// With no report if the watch is no longer its owner's.
    Ended(Outage, Option<NewResult>),
}

/// Queues the reports that `signs` call for, and gives the channels that they wait in.
pub(super) async fn review(service: &Arc<Service>, channel: &str, signs: Signs) -> Result<Vec<String>> {
    if signs.troubles.is_empty() && signs.reached.is_empty() {
        return Ok(Vec::new());
    }
    let world = service.world();
    let now = service.clock.now();
    let channel = channel.to_owned();
    let turns = service.read(move |sql| Review { catalog: &world.catalog, channel: &channel, now }.turns(sql, &signs));
    let turns = turns.await?;
    if turns.is_empty() {
        return Ok(Vec::new());
    }
    let record = move |sql: &mut dyn Sql| {
        let mut through = Vec::new();
        for turn in turns {
            match &turn {
                Turn::Began(outage, report) => outages::begin(sql, outage, report)?,
                Turn::Stuck(outage) => outages::forward(sql, outage)?,
                Turn::Ended(outage, report) => outages::end(sql, outage, report.as_ref())?,
            }
            let (Turn::Began(outage, _) | Turn::Stuck(outage) | Turn::Ended(outage, _)) = turn;
            through.extend(outage.through);
        }
        Ok(through)
    };
    service.store.write(record).done().await
}

fn owner_of(watch: &Subscription) -> String {
    match &watch.trust {
        Trust::Operator => "operator".to_owned(),
        Trust::Web(user) => format!("user {user}"),
    }
}

struct Review<'a> {
    catalog: &'a Catalog,
    channel: &'a str,
    now: Time,
}

impl<'a> Review<'a> {
    fn turns(&self, sql: &mut dyn Sql, signs: &Signs) -> Result<Vec<Turn>> {
        let known = outages::of_channel(sql, self.channel)?;
        let mut told: BTreeSet<_> =
            known.iter().map(|outage| (outage.owner.clone(), outage.recipient.clone())).collect();
        let mut turns = Vec::new();
        for trouble in &signs.troubles {
            let Some(watch) = self.catalog.get(&trouble.subscription) else { continue };
            let key = (owner_of(watch), trouble.recipient.key.clone());
            if !told.contains(&key)
                && let Some(turn) = self.beginning(sql, watch, trouble)?
            {
                told.insert(key);
                turns.push(turn);
            }
        }
        if !signs.troubles.is_empty() {
            for outage in outages::stuck_in(sql, self.channel)? {
                turns.extend(self.detour(sql, outage)?);
            }
        }
        for outage in known {
            if self.is_over(sql, &outage, signs)? {
                turns.push(self.ending(sql, outage)?);
            }
        }
        Ok(turns)
    }

    /// `None` if there is no way to tell it.
    fn beginning(&self, sql: &mut dyn Sql, watch: &'a Subscription, trouble: &Trouble) -> Result<Option<Turn>> {
        let through = self.messengers(sql, watch)?;
        if through.is_empty() {
            return Ok(None);
        }
        let place = self.place(Some(&trouble.recipient));
        let what = if trouble.is_given_up {
            format!("A message to {place} was given up")
        } else {
            format!("Messages to {place} have been failing since {}", trouble.since.display(self.catalog.config.zone))
        };
        let text = format!("{what}: {}.\nWhat was not delivered is kept. {}", trouble.gist, self.pointer(watch));
        let report = self.report(watch, NoticeKind::Unreachable, text, &through)?;
        let outage = Outage {
            channel: self.channel.to_owned(),
            recipient: trouble.recipient.key.clone(),
            owner: owner_of(watch),
            subscription: watch.name.clone(),
            through,
        };
        Ok(Some(Turn::Began(outage, report)))
    }

    fn detour(&self, sql: &mut dyn Sql, mut outage: Outage) -> Result<Option<Turn>> {
        let Some(watch) = self.watch_of(&outage) else { return Ok(None) };
        let mut others = self.messengers(sql, watch)?;
        others.retain(|name| *name != outage.channel && !outage.through.contains(name));
        if others.is_empty() {
            return Ok(None);
        }
        outage.through = others;
        Ok(Some(Turn::Stuck(outage)))
    }

    fn watch_of(&self, outage: &Outage) -> Option<&'a Subscription> {
        self.catalog.get(&outage.subscription).map(Arc::as_ref).filter(|watch| owner_of(watch) == outage.owner)
    }

    fn is_over(&self, sql: &mut dyn Sql, outage: &Outage, signs: &Signs) -> Result<bool> {
        if self.recipient(&outage.recipient).is_none() {
            return Ok(!signs.reached.is_empty());
        }
        let has_trouble = signs.troubles.iter().any(|trouble| trouble.recipient.key == outage.recipient);
        let is_reached = signs.reached.contains(&outage.recipient);
        Ok(is_reached && !has_trouble && !outages::is_retrying(sql, self.channel, &outage.recipient)?)
    }

    fn ending(&self, sql: &mut dyn Sql, mut outage: Outage) -> Result<Turn> {
        let Some(watch) = self.watch_of(&outage) else { return Ok(Turn::Ended(outage, None)) };
        outage.through.retain(|name| watch.notify.contains(name) || self.spares(watch).any(|spare| spare == name));
        let whose = match &watch.trust {
            Trust::Operator => Whose::Everyone,
            Trust::Web(user) => Whose::Owner(user),
        };
        let place = self.place(self.recipient(&outage.recipient).as_ref());
        let mut text = format!("Messages to {place} are delivered again.");
        let given_up = outages::given_up(sql, whose, self.channel)?;
        if given_up > 0 {
            text += &format!("\n{} had been given up. {}", count(given_up, "message"), self.pointer(watch));
        }
        let report = self.report(watch, NoticeKind::Reachable, text, &outage.through)?;
        Ok(Turn::Ended(outage, Some(report)))
    }

    fn recipient(&self, key: &str) -> Option<Recipient> {
        self.catalog.channel(self.channel)?.recipients().into_iter().find(|recipient| recipient.key == key)
    }

    /// The watch's other channels that work; if those reach no person, also one of its owner's.
    fn messengers(&self, sql: &mut dyn Sql, watch: &'a Subscription) -> Result<Vec<String>> {
        let mut through = Vec::new();
        for name in &watch.notify {
            if self.works(sql, name)? {
                through.push(name.clone());
            }
        }
        if !through.iter().all(|name| self.is_console(name)) {
            return Ok(through);
        }
        let mut seen = BTreeSet::from_iter(&watch.notify);
        for name in self.spares(watch).filter(|name| seen.insert(name)).take(MOST_SPARES) {
            if !self.is_console(name) && self.works(sql, name)? {
                through.push(name.clone());
                break;
            }
        }
        Ok(through)
    }

    /// The channels by which the watch's owner hears of other watches.
    fn spares(&self, watch: &'a Subscription) -> impl Iterator<Item = &'a String> {
        // Watches with no owner may have been made by several people.
        let has_owner = watch.trust != Trust::Web(String::new());
        let siblings = self.catalog.subscriptions.iter().filter(move |other| has_owner && other.trust == watch.trust);
        let config = &self.catalog.config;
        let names = config.notify.iter().chain(siblings.flat_map(|sibling| &sibling.notify));
        // The config's channels are the operator's, even where a user's watch was allowed one.
        names.filter(move |name| watch.trust == Trust::Operator || !config.channels.contains_key(*name))
    }

    fn is_console(&self, name: &str) -> bool {
        self.catalog.channel(name).is_some_and(|channel| matches!(channel.medium, Medium::Console))
    }

    fn works(&self, sql: &mut dyn Sql, name: &str) -> Result<bool> {
        let Some(channel) = self.catalog.channel(name).filter(|_| name != self.channel) else { return Ok(false) };
        for recipient in channel.recipients() {
            if outages::seems_to_work(sql, name, &recipient.key)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn place(&self, recipient: Option<&Recipient>) -> String {
        let channel = format!("the channel `{}`", short_name(self.channel));
        match recipient.filter(|recipient| !recipient.name.is_empty()) {
            Some(recipient) => format!("{} in {channel}", recipient.name),
            None => channel,
        }
    }

    fn pointer(&self, watch: &Subscription) -> String {
        match (&watch.trust, self.catalog.config.site()) {
            (Trust::Operator, _) => "`qss outbox` says more, and `qss outbox retry` sends it again.".to_owned(),
            (Trust::Web(_), Some(site)) => format!("See it, and send it again, at {site}/deliveries"),
            (Trust::Web(_), None) => "See it, and send it again, on the page Deliveries.".to_owned(),
        }
    }

    fn report(&self, watch: &Subscription, kind: NoticeKind, text: String, through: &[String]) -> Result<NewResult> {
        let notice = Notice {
            subscription: watch.name.clone(),
            title: watch.title().to_owned(),
            source: watch.source_at(self.now),
            message: Some(text),
            ..Notice::sample(kind, self.now)
        };
        let channels = through.iter().filter_map(|name| Some((name, self.catalog.channel(name)?)));
        let zone = self.catalog.config.zone;
        let deliveries = channels.map(|(name, channel)| (name.clone(), channel.release_time(self.now, zone)));
        NewResult::new(&notice, true, deliveries.collect())
    }
}
