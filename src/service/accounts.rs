//! Passwords and tokens.

use anyhow::{Result, anyhow, ensure};
use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use sha2::{Digest, Sha256};

use super::Service;
use crate::oem::text::hex;
use crate::store::accounts::{self, User};

const SHORTEST_PASSWORD: usize = 8;

fn hash_password(password: &str) -> Result<String> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    Ok(hash.map_err(|error| anyhow!("cannot hash the password: {error}"))?.to_string())
}

/// Adds a user, or gives one a new password. Blocks.
pub(crate) fn save_user(service: &Service, name: &str, password: &str, admin: bool) -> Result<()> {
    let is_allowed = |c: char| c.is_alphanumeric() || "-_.@".contains(c);
    let is_valid_name = (1..=64).contains(&name.len()) && name.chars().all(is_allowed);
    ensure!(is_valid_name, "a user's name has only letters, digits and - _ . @");
    ensure!(password.chars().count() >= SHORTEST_PASSWORD, "a password needs at least {SHORTEST_PASSWORD} characters");
    let user = User { name: name.to_owned(), password_hash: hash_password(password)?, admin };
    service.store.write(move |sql| accounts::save_user(sql, &user)).wait()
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
