//! What is set up once for the whole installation.

use anyhow::Result;

use super::Store;
use super::sql::{Sql, cells};
use super::subscriptions::touch;

#[derive(Clone, Copy)]
pub(crate) enum Setting {
    /// Sealed TOML, as under `[smtp]`.
    MailServer,
    /// The id of the key that new secrets are encrypted with.
    KeyId,
    /// Is there once no plain secret is left in the database's unused space.
    Scrubbed,
}

impl Setting {
    fn name(self) -> &'static str {
        match self {
            Setting::MailServer => "smtp",
            Setting::KeyId => "key",
            Setting::Scrubbed => "scrubbed",
        }
    }

    pub fn get(self, sql: &mut dyn Sql) -> Result<Option<String>> {
        let row = sql.first("SELECT text FROM settings WHERE name = ?1", cells![self.name()])?;
        Ok(row.map(|row| row.text(0).to_owned()))
    }

    pub fn set(self, sql: &mut dyn Sql, text: &str) -> Result<()> {
        let statement = "INSERT INTO settings VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET text = ?2";
        sql.execute(statement, cells![self.name(), text])?;
        touch(sql)
    }

    /// Sets it unless another has, and gives what it is now.
    pub fn claim(self, sql: &mut dyn Sql, text: &str) -> Result<String> {
        sql.execute("INSERT INTO settings VALUES (?1, ?2) ON CONFLICT DO NOTHING", cells![self.name(), text])?;
        Ok(self.get(sql)?.unwrap_or_default())
    }

    pub fn unset(self, sql: &mut dyn Sql) -> Result<()> {
        sql.execute("DELETE FROM settings WHERE name = ?1", cells![self.name()])?;
        touch(sql)
    }
}

/// Rewrites the files that have held definitions, so that nothing deleted is left in them. Blocks.
pub(crate) fn scrub(store: &Store) -> Result<()> {
    let mut connection = store.location.connect()?;
    if connection.is_postgres() {
        return connection.batch("VACUUM FULL definitions");
    }
    // The copy that this makes is as large as the database.
    connection.batch("PRAGMA temp_store = FILE; VACUUM")?;
    let is_busy = connection.number("PRAGMA wal_checkpoint(TRUNCATE)", &[])? != Some(0);
    anyhow::ensure!(!is_busy, "another process is reading the database");
    Ok(())
}
