//! Users and their tokens. Only hashes are stored.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::sql::{Row, Sql, cells};
use crate::oem::Time;

#[derive(Clone, Serialize)]
pub(crate) struct User {
    pub name: String,
    #[serde(skip)]
    pub password_hash: String,
    pub admin: bool,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Token {
    /// The start of its hash, by which it is revoked.
    pub id: String,
    pub kind: String,
    pub label: String,
    pub created: Time,
}

const ID_LENGTH: usize = 12;

fn user_of(row: &Row) -> User {
    User { name: row.text(0).to_owned(), password_hash: row.text(1).to_owned(), admin: row.int(2) == 1 }
}

pub(crate) fn any_users(sql: &mut dyn Sql) -> Result<bool> {
    Ok(sql.first("SELECT 1 FROM users LIMIT 1", &[])?.is_some())
}

pub(crate) fn users(sql: &mut dyn Sql) -> Result<Vec<User>> {
    Ok(sql.query("SELECT name, password, admin FROM users ORDER BY name", &[])?.iter().map(user_of).collect())
}

pub(crate) fn user(sql: &mut dyn Sql, name: &str) -> Result<Option<User>> {
    Ok(sql.first("SELECT name, password, admin FROM users WHERE name = ?1", cells![name])?.as_ref().map(user_of))
}

/// As `users`, and no other worker changes one until this transaction ends.
pub(crate) fn users_to_change(sql: &mut dyn Sql) -> Result<Vec<User>> {
    super::subscriptions::touch(sql)?;
    users(sql)
}

pub(crate) fn add_user(sql: &mut dyn Sql, user: &User) -> Result<()> {
    sql.execute("INSERT INTO users VALUES (?1, ?2, ?3)", cells![&user.name, &user.password_hash, user.admin]).map(drop)
}

pub(crate) fn set_admin(sql: &mut dyn Sql, name: &str, admin: bool) -> Result<()> {
    sql.execute("UPDATE users SET admin = ?2 WHERE name = ?1", cells![name, admin]).map(drop)
}

/// Ends the user's sessions.
pub(crate) fn set_password(sql: &mut dyn Sql, name: &str, hash: &str) -> Result<()> {
    sql.execute("UPDATE users SET password = ?2 WHERE name = ?1", cells![name, hash])?;
    sql.execute("DELETE FROM tokens WHERE owner = ?1 AND kind = 'session'", cells![name]).map(drop)
}

/// The user's subscriptions pass to the admins, so that a later user of the same name does not get them.
pub(crate) fn remove_user(sql: &mut dyn Sql, name: &str) -> Result<bool> {
    for table in ["tokens", "quotas", "addresses", "mail"] {
        sql.execute(&format!("DELETE FROM {table} WHERE owner = ?1"), cells![name])?;
    }
    sql.execute("UPDATE definitions SET owner = '' WHERE owner = ?1", cells![name])?;
    super::subscriptions::touch(sql)?;
    Ok(sql.execute("DELETE FROM users WHERE name = ?1", cells![name])? == 1)
}

pub(crate) fn add_token(sql: &mut dyn Sql, hash: &str, owner: &str, kind: &str, label: &str, now: Time) -> Result<()> {
    sql.execute("INSERT INTO tokens VALUES (?1, ?2, ?3, ?4, ?5)", cells![hash, owner, kind, label, now]).map(drop)
}

pub(crate) fn bearer(sql: &mut dyn Sql, hash: &str, kind: &str, created_after: Time) -> Result<Option<User>> {
    let statement = "SELECT u.name, u.password, u.admin FROM tokens t JOIN users u ON u.name = t.owner WHERE t.hash = ?1 AND t.kind = ?2 AND t.created > ?3";
    Ok(sql.first(statement, cells![hash, kind, created_after])?.as_ref().map(user_of))
}

pub(crate) fn tokens(sql: &mut dyn Sql, owner: &str) -> Result<Vec<Token>> {
    let rows = sql.query(
        "SELECT hash, kind, label, created FROM tokens WHERE owner = ?1 AND kind <> 'session' ORDER BY created",
        cells![owner],
    )?;
    let token = |row: &Row| Token {
        id: row.text(0).chars().take(ID_LENGTH).collect(),
        kind: row.text(1).to_owned(),
        label: row.text(2).to_owned(),
        created: row.time(3),
    };
    Ok(rows.iter().map(token).collect())
}

/// `id` is a token's id, or its whole hash.
pub(crate) fn revoke(sql: &mut dyn Sql, owner: &str, id: &str) -> Result<bool> {
    let statement = format!("DELETE FROM tokens WHERE owner = ?1 AND (substr(hash, 1, {ID_LENGTH}) = ?2 OR hash = ?2)");
    Ok(sql.execute(&statement, cells![owner, id])? > 0)
}
