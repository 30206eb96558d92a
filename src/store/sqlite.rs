//! SQLite, in WAL mode with every commit synced.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, ToSql, params_from_iter};

use super::sql::{Cell, Row, Sql};

const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) fn connect(path: &Path) -> Result<Connection> {
    let open = || {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)?;
        }
        let connection = Connection::open(path)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        // Or else a statement with `LIMIT ?` is planned anew each time that it runs.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.set_prepared_statement_cache_capacity(64);
        connection.execute_batch(
            "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216; PRAGMA temp_store = MEMORY; PRAGMA cache_size = -1000",
        )?;
        anyhow::Ok(connection)
    };
    open().with_context(|| format!("cannot open the database {}", path.display()))
}

fn is_busy(error: &anyhow::Error) -> bool {
    let code = error.downcast_ref::<rusqlite::Error>().and_then(rusqlite::Error::sqlite_error_code);
    code == Some(ErrorCode::DatabaseBusy)
}

/// SQLite does not wait for a busy database when the journal mode changes, so this does.
pub(super) fn use_wal(sql: &mut dyn Sql) -> Result<()> {
    let start = Instant::now();
    loop {
        match sql.query("PRAGMA journal_mode = WAL", &[]) {
            Err(error) if is_busy(&error) && start.elapsed() < BUSY_TIMEOUT => {
                std::thread::sleep(Duration::from_millis(20))
            }
            outcome => return outcome.map(drop),
        }
    }
}

impl ToSql for Cell<'_> {
    fn to_sql(&self, assign: Assign) -> rusqlite::Result<()> {
        let value = match self {
            Cell::Null => ValueRef::Null,
            Cell::Int(number) => ValueRef::Integer(*number),
            Cell::Text(text) => ValueRef::Text(text.as_bytes()),
            Cell::Blob(bytes) => ValueRef::Blob(bytes),
        };
        value.to_sql(assign)
    }
}

impl Sql for Connection {
    fn is_postgres(&self) -> bool {
        false
    }

    fn begin(&mut self, writes: bool) -> Result<()> {
        self.batch(if writes { "BEGIN IMMEDIATE" } else { "BEGIN" })
    }

    fn in_transaction(&mut self) -> bool {
        !self.is_autocommit()
    }

    fn batch(&mut self, statements: &str) -> Result<()> {
        Ok(self.execute_batch(statements)?)
    }

    fn execute(&mut self, statement: &str, parameters: &[Cell]) -> Result<usize> {
        Ok(self.prepare_cached(statement)?.execute(params_from_iter(parameters))?)
    }

    fn query(&mut self, statement: &str, parameters: &[Cell]) -> Result<Vec<Row>> {
        let mut statement = self.prepare_cached(statement)?;
        let width = statement.column_count();
        let cell = |value: ValueRef| match value {
            ValueRef::Integer(number) => Cell::Int(number),
            ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text).into_owned().into()),
            ValueRef::Blob(bytes) => Cell::Blob(bytes.to_vec().into()),
            ValueRef::Null | ValueRef::Real(_) => Cell::Null,
        };
        let rows = statement.query_map(params_from_iter(parameters), |row| {
            (0..width).map(|column| row.get_ref(column).map(cell)).collect::<Result<_, _>>().map(Row)
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}
