//! Users, their passwords and their tokens.

use anyhow::{Context, Result, anyhow, ensure};
use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use sha2::{Digest, Sha256};

use super::{Service, channels, mail};
use crate::config::Catalog;
use crate::oem::text::hex;
use crate::store::accounts::{self, User};
use crate::store::channels::fail_messages;
use crate::store::quotas::{self, Quotas};
use crate::store::{Sql, subscriptions};

const SHORTEST_PASSWORD: usize = 8;

fn hash_password(password: &str) -> Result<String> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    Ok(hash.map_err(|error| anyhow!("cannot hash the password: {error}"))?.to_string())
}

fn checked_hash(password: &str) -> Result<String> {
    ensure!(password.chars().count() >= SHORTEST_PASSWORD, "a password needs at least {SHORTEST_PASSWORD} characters");
    hash_password(password)
}

pub(crate) struct NewUser<'a> {
    pub name: &'a str,
    pub password: &'a str,
    /// The first user is one in any case.
    pub admin: bool,
    pub quotas: Quotas,
    /// For a caller who was let in because there were no users.
    pub only_if_first: bool,
}

/// False if there is a user of that name, or any user where there was to be none. Blocks.
pub(crate) fn add_user(service: &Service, new: &NewUser) -> Result<bool> {
    let NewUser { name, password, admin, quotas, only_if_first } = *new;
    let is_allowed = |c: char| c.is_alphanumeric() || "-_.@".contains(c);
    let is_valid_name = (1..=64).contains(&name.len()) && name.chars().all(is_allowed) && !matches!(name, "." | "..");
    ensure!(is_valid_name, "a user's name has only letters, digits and - _ . @");
    let mut user = User { name: name.to_owned(), password_hash: checked_hash(password)?, admin };
    let add = move |sql: &mut dyn Sql| {
        let users = accounts::users_to_change(sql)?;
        if users.iter().any(|other| only_if_first || other.name == user.name) {
            return Ok(false);
        }
        user.admin |= users.is_empty();
        accounts::add_user(sql, &user)?;
        quotas::set(sql, &user.name, quotas)?;
        Ok(true)
    };
    service.store.write(add).wait()
}

/// What is `None` stays as it is.
#[derive(Default)]
pub(crate) struct UserChange<'a> {
    /// A new one ends the user's sessions.
    pub password: Option<&'a str>,
    pub admin: Option<bool>,
    pub quotas: Option<Quotas>,
}

/// Blocks.
pub(crate) fn change_user(service: &Service, name: &str, change: &UserChange) -> Result<()> {
    let UserChange { password, admin, quotas } = *change;
    let hash = password.map(checked_hash).transpose()?;
    let name = name.to_owned();
    let change = move |sql: &mut dyn Sql| {
        let users = accounts::users_to_change(sql)?;
        ensure!(users.iter().any(|user| user.name == name), "there is no user `{name}`");
        if let Some(admin) = admin {
            ensure!(admin || !is_last_admin(&users, &name), "`{name}` is the last admin; first make another");
            accounts::set_admin(sql, &name, admin)?;
        }
        if let Some(hash) = &hash {
            accounts::set_password(sql, &name, hash)?;
        }
        if let Some(quotas) = quotas {
            quotas::set(sql, &name, quotas)?;
        }
        Ok(())
    };
    service.store.write(change).wait()?;
    mail::reconsider(service)
}

fn is_last_admin(users: &[User], name: &str) -> bool {
    users.iter().filter(|user| user.admin).map(|user| user.name.as_str()).eq([name])
}

/// Whether a removal may leave no users, and so no login.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LastUser {
    Stays,
    MayGo,
}

/// The user's watches and channels pass to the admins. The service must have every subscription. Blocks.
pub(crate) fn remove_user(service: &Service, name: &str, last: LastUser) -> Result<()> {
    let world = service.world();
    let name = name.to_owned();
    let remove = move |sql: &mut dyn Sql| {
        let users = accounts::users_to_change(sql)?;
        let may_be_last = last == LastUser::MayGo && users.len() == 1;
        ensure!(may_be_last || !is_last_admin(&users, &name), "`{name}` is the last admin; first make another");
        stop_unconfirmed_mail(sql, &world.catalog, &name)?;
        let reserved: Vec<String> = world.catalog.config.channels.keys().cloned().collect();
        channels::pass_to_admins(sql, &name, &reserved)?;
        ensure!(accounts::remove_user(sql, &name)?, "there is no user `{name}`");
        Ok(())
    };
    service.store.write(remove).wait()
}

/// The admins' mail needs no confirmation, so what a user could not send must not start when they are removed.
fn stop_unconfirmed_mail(sql: &mut dyn Sql, catalog: &Catalog, owner: &str) -> Result<()> {
    let unconfirmed = mail::unconfirmed(sql, owner)?;
    let is_unconfirmed = |channel: &&String| {
        let to = catalog.channel(channel).map(|channel| mail::recipients(channel)).unwrap_or_default();
        to.iter().any(|address| unconfirmed.contains(address))
    };
    for definition in subscriptions::definitions(sql)?.iter().filter(|definition| definition.owner == owner) {
        let Some(watch) = catalog.get(&definition.name) else { continue };
        let stopped: Vec<&String> = watch.notify.iter().filter(is_unconfirmed).collect();
        if stopped.is_empty() {
            continue;
        }
        for channel in stopped {
            fail_messages(sql, channel, "its user was removed, and had not confirmed the address")?;
        }
        let mut keys: toml::Table = definition.text.parse()?;
        keys.insert("paused".to_owned(), true.into());
        subscriptions::redefine(sql, &definition.name, &keys.to_string())?;
    }
    Ok(())
}

/// For a container, which has no terminal. It does nothing once there is a user. Blocks.
pub(crate) fn add_admin_from_environment(service: &Service) -> Result<()> {
    let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    if service.store.read(accounts::any_users)? {
        return Ok(());
    }
    let password = match (variable("QSS_ADMIN_PASSWORD"), variable("QSS_ADMIN_PASSWORD_FILE")) {
        (Some(password), _) => password,
        (None, Some(file)) => {
            let text = std::fs::read_to_string(&file).with_context(|| format!("cannot read {file}"))?;
            text.lines().next().unwrap_or_default().to_owned()
        }
        (None, None) => return Ok(()),
    };
    let name = variable("QSS_ADMIN_USER").unwrap_or_else(|| "admin".to_owned());
    let admin =
        NewUser { name: &name, password: &password, admin: true, quotas: Quotas::FOR_NEW_USERS, only_if_first: true };
    if add_user(service, &admin).context("cannot make the first admin from QSS_ADMIN_USER and QSS_ADMIN_PASSWORD")? {
        tracing::info!("the admin `{name}` was made from the environment");
    }
    Ok(())
}

/// Takes as long for a name that does not exist as for one that does. Blocks.
pub(crate) fn check_password(service: &Service, name: &str, password: &str) -> Result<Option<User>> {
    let Some(user) = service.store.read(|sql| accounts::user(sql, name))? else {
        hash_password(password)?;
        return Ok(None);
    };
    let is_right = PasswordHash::new(&user.password_hash)
        .is_ok_and(|hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok());
    Ok(is_right.then_some(user))
}

pub(crate) fn token_hash(token: &str) -> String {
    hex(&Sha256::digest(token))
}

/// Makes a token of `kind` session, api or feed. It is shown once; only its hash is kept. Blocks.
pub(crate) fn new_token(service: &Service, owner: &str, kind: &'static str, label: &str) -> Result<String> {
    let mut random = [0; 24];
    getrandom::fill(&mut random)?;
    let token = format!("qss_{}", hex(&random));
    let hash = token_hash(&token);
    let owner = owner.to_owned();
    let label = label.to_owned();
    let now = service.clock.now();
    service.store.write(move |sql| accounts::add_token(sql, &hash, &owner, kind, &label, now)).wait()?;
    Ok(token)
}
