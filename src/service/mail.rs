//! Whether a message may go out now. A user's mail waits for its address to be confirmed, and for room in their quota.
//!
//! An address is entered as unconfirmed when a user first saves it. One that has no entry was in use before there
//! were confirmations, or was put there by an admin.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::accounts::token_hash;
use super::quotas::OverQuota;
use super::{Service, World};
use crate::config::{Catalog, Config, Trust};
use crate::notify::channels::email::Smtp;
use crate::notify::{Channel, Medium};
use crate::oem::Time;
use crate::oem::text::hex;
use crate::store::mail::{self, DAY, Mail};
use crate::store::{Sql, accounts, quotas};

const LOOK_AGAIN: Duration = Duration::from_secs(60);
const CODE_LIFE: Duration = Duration::from_secs(3 * 86_400);
const BETWEEN_CODES: Duration = Duration::from_secs(60);
const CODES_A_DAY_BY_A_USER: i64 = 10;
const CODES_A_DAY_TO_AN_ADDRESS: i64 = 3;
const SEND_TIMEOUT: Duration = Duration::from_secs(20);

/// In lower case.
pub(crate) fn recipients(channel: &Channel) -> Vec<String> {
    match &channel.medium {
        Medium::Email(email) => email.to.iter().map(|to| to.email.to_string().to_lowercase()).collect(),
        _ => Vec::new(),
    }
}

/// All that the owner's watches and channels send mail to.
pub(crate) fn addresses_in_use(catalog: &Catalog, owner: &str) -> BTreeSet<String> {
    let trust = Trust::Web(owner.to_owned());
    let watches = catalog.subscriptions.iter().filter(|watch| watch.trust == trust);
    let saved = catalog.config.saved.owned_by(owner).filter_map(|saved| saved.channel.as_ref());
    watches.flat_map(|watch| &watch.channels).chain(saved).flat_map(|channel| recipients(channel)).collect()
}

/// The addresses among `wanted` that the owner is not yet sending to.
pub(crate) fn new_addresses(
    catalog: &Catalog,
    owner: &str,
    wanted: impl Iterator<Item = String>,
) -> Result<Vec<String>> {
    let wanted: BTreeSet<String> = wanted.collect();
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let new: Vec<String> = wanted.difference(&addresses_in_use(catalog, owner)).cloned().collect();
    ensure!(new.len() as i64 <= CODES_A_DAY_BY_A_USER, "add at most {CODES_A_DAY_BY_A_USER} new addresses at a time");
    Ok(new)
}

/// Gives those that the user has never had before.
pub(crate) fn enter_addresses(sql: &mut dyn Sql, owner: &str, addresses: Vec<String>) -> Result<Vec<String>> {
    let mut entered = Vec::new();
    for address in addresses {
        if mail::add_address(sql, owner, &address)? {
            entered.push(address);
        }
    }
    Ok(entered)
}

/// The addresses that a user's mail may not go to yet.
pub(crate) fn unconfirmed(sql: &mut dyn Sql, owner: &str) -> Result<Vec<String>> {
    if accounts::user(sql, owner)?.is_none_or(|user| user.admin) {
        return Ok(Vec::new());
    }
    let entered = mail::addresses(sql, owner)?;
    Ok(entered.into_iter().filter(|entry| !entry.is_confirmed).map(|entry| entry.address).collect())
}

pub(crate) struct Wait {
    pub reason: String,
    until: Time,
}

/// Counts the message `id` against its owner's quota, unless it has to wait.
pub(crate) fn permit(sql: &mut dyn Sql, owner: &str, to: &[String], id: &str, now: Time) -> Result<Option<Wait>> {
    if accounts::user(sql, owner)?.is_none_or(|user| user.admin) {
        return Ok(None);
    }
    if let Some(address) = unconfirmed(sql, owner)?.iter().find(|address| to.contains(address)) {
        let reason = format!("{address} is not confirmed; enter the code that was sent to it on the Channels page");
        return Ok(Some(Wait { reason, until: now.plus(LOOK_AGAIN) }));
    }
    mail::lock(sql)?;
    let message = Mail { owner, id, recipients: to.len(), confirms: None };
    if mail::is_recorded(sql, &message)? {
        return Ok(None);
    }
    let sent = mail::sent(sql, owner, now)?;
    if let Some(limit) = quotas::of(sql, owner)?.mail_per_day
        && sent.count + to.len() > limit as usize
    {
        let reason = format!("the quota of mail, {limit} a day, has no room; a digest sends less, or ask an admin");
        return Ok(Some(Wait { reason, until: sent.first.unwrap_or(now).plus(DAY) }));
    }
    mail::record(sql, &message, now)?;
    Ok(None)
}

/// A mail server that was set up over the web is kept from private addresses, as all else is that was.
pub(crate) async fn check_mail_server(config: &Config, smtp: &Smtp) -> Result<()> {
    let Some(guard) = &config.server.guard else { return Ok(()) };
    let url = url::Url::parse(&smtp.url.masked_url()).context("the mail server's address is not valid")?;
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let mut found = tokio::net::lookup_host((host, 0)).await.with_context(|| format!("cannot find {host}"))?;
    if let Some(private) = found.find(|address| !guard.allows(address.ip())) {
        let allowance = format!("add allow_private = [\"{}\"] under [server] in config.toml", private.ip());
        bail!("{host} is a private address, which what is made over the web may not reach; {allowance}");
    }
    Ok(())
}

/// Checks the mail server in force, if it was set up over the web.
pub(crate) async fn check_saved_mail_server(config: &Config) -> Result<()> {
    match (&config.saved.mail_server, &config.smtp) {
        (Some(_), Some(smtp)) => check_mail_server(config, smtp).await,
        _ => Ok(()),
    }
}

/// If the message `id` may not go to this recipient yet, has all theirs in the channel wait, and gives the reason.
pub(super) async fn keep_back(
    service: &Service,
    world: &World,
    name: &str,
    recipient: &str,
    id: i64,
) -> Result<Option<String>> {
    let catalog = &world.catalog;
    let now = service.clock.now();
    let is_mail = catalog.channel(name).is_some_and(|channel| matches!(channel.medium, Medium::Email(_)));
    let saved = catalog.config.saved.channels.get(name);
    let mut obstacle = saved.and_then(|saved| saved.fault.as_ref()).map(|fault| fault.message.clone());
    if obstacle.is_none() && catalog.is_locked(name, is_mail) {
        obstacle = Some(catalog.keyring.complaint());
    }
    if obstacle.is_none() && is_mail {
        obstacle = check_saved_mail_server(&catalog.config).await.err().map(|error| format!("{error:#}"));
    }
    let owner = catalog.owner_of_channel(name).unwrap_or_default().to_owned();
    let is_a_users_mail = is_mail && !owner.is_empty();
    if obstacle.is_none() && !is_a_users_mail {
        return Ok(None);
    }
    let name = name.to_owned();
    let recipient = recipient.to_owned();
    let decide = move |sql: &mut dyn Sql| {
        let wait = match obstacle {
            Some(reason) => Some(Wait { reason, until: now.plus(LOOK_AGAIN) }),
            None => permit(sql, &owner, &[recipient.to_lowercase()], &id.to_string(), now)?,
        };
        let Some(Wait { reason, until }) = wait else { return Ok(None) };
        mail::keep_back(sql, &name, &recipient, &reason, until)?;
        Ok(Some(reason))
    };
    service.store.write(decide).done().await
}

/// Has what was kept back looked at again, after a change that may let it go. Blocks.
pub(crate) fn reconsider(service: &Service) -> Result<()> {
    service.store.write(mail::reconsider).wait()?;
    service.outbox_changed.notify_one();
    Ok(())
}

fn code_hash(code: &str) -> String {
    let digits: String = code.chars().filter(char::is_ascii_alphanumeric).collect();
    token_hash(&digits.to_lowercase())
}

fn allow_code(sql: &mut dyn Sql, owner: &str, address: &str, now: Time) -> Result<()> {
    let entry = mail::addresses(sql, owner)?.into_iter().find(|entry| entry.address == address && !entry.is_confirmed);
    let entry = entry.with_context(|| format!("{address} does not wait to be confirmed"))?;
    mail::lock(sql)?;
    let refusal = if entry.asked.is_some_and(|asked| now.since(asked) < BETWEEN_CODES) {
        "a code was sent just now; wait a minute".to_owned()
    } else if mail::codes_sent_to(sql, address, now)? >= CODES_A_DAY_TO_AN_ADDRESS {
        format!("an address gets at most {CODES_A_DAY_TO_AN_ADDRESS} codes a day; try again tomorrow")
    } else if mail::codes_sent_by(sql, owner, now)? >= CODES_A_DAY_BY_A_USER {
        format!("you may have at most {CODES_A_DAY_BY_A_USER} codes sent a day; try again tomorrow")
    } else {
        let id = format!("code {} {address}", now.millis());
        return mail::record(sql, &Mail { owner, id: &id, recipients: 1, confirms: Some(address) }, now);
    };
    Err(OverQuota(refusal).into())
}

/// Mails a code to an address that waits to be confirmed. Nothing in it is the user's own text but their name.
pub(crate) async fn send_code(service: &Service, owner: &str, address: &str) -> Result<()> {
    let config = service.world().catalog.config.clone();
    let smtp = config.smtp.as_ref().context("there is no mail server; an admin sets one up on the Channels page")?;
    check_saved_mail_server(&config).await?;
    let now = service.clock.now();
    let user = owner.to_owned();
    let to = address.to_owned();
    service.store.write(move |sql| allow_code(sql, &user, &to, now)).done().await?;

    let mut random = [0; 6];
    getrandom::fill(&mut random)?;
    let code = random.chunks(2).map(hex).collect::<Vec<_>>().join("-");
    let page = config.site().map(|site| format!(" ({site}/channels)")).unwrap_or_default();
    let text = format!(
        "The qss user {owner} wants alerts sent to this address.\n\nIf that is you, enter this code on the Channels page{page}:\n\n    {code}\n\nIf not, do nothing, and no alerts will come.\n"
    );
    let sending = smtp.send_text(address.parse()?, "Confirm your address for qss", text);
    let sent =
        tokio::time::timeout(SEND_TIMEOUT, sending).await.unwrap_or(Err(anyhow!("the mail server did not answer")));
    let hash = if sent.is_ok() { Some(code_hash(&code)) } else { None };
    let user = owner.to_owned();
    let to = address.to_owned();
    let note = move |sql: &mut dyn Sql| match hash {
        Some(hash) => mail::set_code(sql, &user, &to, &hash, now),
        None => mail::note_unsent_code(sql, &user, &to, now),
    };
    service.store.write(note).done().await?;
    sent
}

/// A failure here undoes no save: the Channels page shows that no code was sent, and can send one.
pub(crate) async fn send_codes(service: &Service, owner: &str, addresses: &[String]) {
    let send = async |address: &String| {
        if let Err(error) = send_code(service, owner, address).await {
            tracing::warn!("no code was sent for an address of {owner}'s: {error:#}");
        }
    };
    futures_util::future::join_all(addresses.iter().map(send)).await;
}

/// Blocks.
pub(crate) fn confirm(service: &Service, owner: &str, address: &str, code: &str) -> Result<()> {
    let owner = owner.to_owned();
    let address = address.to_owned();
    let hash = code_hash(code);
    let oldest = service.clock.now().minus(CODE_LIFE);
    let is_right = service.store.write(move |sql| mail::confirm(sql, &owner, &address, &hash, oldest)).wait()?;
    ensure!(is_right, "this is not the last code that was sent to that address, or it is over 3 days old");
    reconsider(service)
}
