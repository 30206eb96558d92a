//! Copies a whole database: for a backup, or to move between SQLite and PostgreSQL.

use anyhow::{Result, ensure};

use super::Store;
use super::settings::Setting;
use super::sql::{Cell, Sql};

/// Each table and its key, which is its leading columns.
const TABLES: [(&str, &[&str]); 21] = [
    ("histories", &["id"]),
    ("snapshots", &["history"]),
    ("patches", &["history"]),
    ("polls", &["history", "at"]),
    ("changes", &["history", "at"]),
    ("departed", &["history", "slot"]),
    ("aliases", &["history", "alias", "slot"]),
    ("documents", &["history", "at"]),
    ("subscriptions", &["name"]),
    ("definitions", &["name"]),
    ("pauses", &["name"]),
    ("results", &["id"]),
    ("outbox", &["id"]),
    ("outages", &["channel", "recipient", "owner"]),
    ("users", &["name"]),
    ("tokens", &["hash"]),
    ("channels", &["owner", "name"]),
    ("settings", &["name"]),
    ("quotas", &["owner"]),
    ("addresses", &["owner", "address"]),
    ("mail", &["owner", "id"]),
];
const ROWS_AT_ONCE: usize = 200;
/// Each may take megabytes.
const DOCUMENTS_AT_ONCE: usize = 16;

fn marks(count: usize) -> String {
    (1..=count).map(|number| format!("?{number}")).collect::<Vec<_>>().join(", ")
}

/// Copies one consistent view of `from` into `to`, which must be empty, in one transaction. Gives the rows copied.
pub(crate) fn copy(from: &Store, to: &Store) -> Result<usize> {
    from.read(|from| to.alone(true, |to| copy_tables(from, to)))
}

fn copy_tables(from: &mut dyn Sql, to: &mut dyn Sql) -> Result<usize> {
    // A server that was started on the empty database has left this.
    Setting::Scrubbed.unset(to)?;
    let mut copied = 0;
    for (table, key) in TABLES {
        copied += copy_table(from, to, table, key)?;
        if to.is_postgres() && key == ["id"] {
            to.batch(&format!(
                "SELECT setval(pg_get_serial_sequence('{table}', 'id'), coalesce(max(id), 0) + 1, false) FROM {table}"
            ))?;
        }
    }
    to.batch("UPDATE histories SET worker = NULL, due = 0 WHERE worker IS NOT NULL")?;
    to.batch("UPDATE outbox SET worker = NULL WHERE worker IS NOT NULL")?;
    Ok(copied)
}

fn copy_table(from: &mut dyn Sql, to: &mut dyn Sql, table: &str, key: &[&str]) -> Result<usize> {
    let is_empty = to.first(&format!("SELECT 1 FROM {table} LIMIT 1"), &[])?.is_none();
    ensure!(is_empty, "the database to copy to is not empty");
    let limit = if table == "documents" { DOCUMENTS_AT_ONCE } else { ROWS_AT_ONCE };
    let order = key.join(", ");
    let mut after: Vec<Cell> = Vec::new();
    let mut copied = 0;
    loop {
        let condition =
            if after.is_empty() { String::new() } else { format!("WHERE ({order}) > ({})", marks(key.len())) };
        let rows = from.query(&format!("SELECT * FROM {table} {condition} ORDER BY {order} LIMIT {limit}"), &after)?;
        let Some(last) = rows.last() else { return Ok(copied) };
        let insert = format!("INSERT INTO {table} VALUES ({})", marks(last.0.len()));
        for row in &rows {
            to.execute(&insert, &row.0)?;
        }
        after = last.0[..key.len()].to_vec();
        copied += rows.len();
    }
}
