//! PostgreSQL, directly or through a pooler such as PgBouncer.

mod connect;

use anyhow::{Result, anyhow};
use postgres::types::{ToSql, Type};
use postgres::{Client, Statement};

use super::sql::{Cell, Row, Sql};
use crate::oem::HashMap;

/// A worker that is paused in a transaction must not keep its locks.
const BEGIN_WRITING: &str = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '15s'";
/// A reader may think for a long time between statements, and holds no lock that matters.
const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL idle_in_transaction_session_timeout = 0";

pub(super) struct Postgres {
    client: Client,
    /// A pooler may give each transaction another session, so nothing can be left in one.
    is_pooled: bool,
    statements: HashMap<String, Prepared>,
}

enum Prepared {
    InSession(Statement),
    /// Its text is sent each time, which costs the server half as much again.
    Unnamed {
        text: String,
        types: Vec<Type>,
    },
}

pub(super) fn connect(url: &str) -> Result<Postgres> {
    // Only a session that was opened for this very client began under its name. A pooler sets the name afterwards.
    let name = format!("qss-{:08x}", fastrand::u32(..));
    let mut client = connect::open(url, &name)?;
    let began_so = "SELECT 1 FROM pg_settings WHERE name = 'application_name' AND reset_val = $1";
    let is_pooled = client.query_typed(began_so, &[(&name, Type::TEXT)]).map_err(explain)?.is_empty();
    client.batch_execute("SET application_name = qss").map_err(explain)?;
    Ok(Postgres { client, is_pooled, statements: HashMap::default() })
}

fn explain(error: postgres::Error) -> anyhow::Error {
    error.as_db_error().map(|reported| anyhow!("{}", reported.message())).unwrap_or_else(|| error.into())
}

type Parameter<'a> = Box<dyn ToSql + Sync + 'a>;

fn parameters<'a>(cells: &'a [Cell], types: &[Type]) -> Vec<Parameter<'a>> {
    let parameter = |(cell, kind): (&'a Cell, &Type)| -> Parameter<'a> {
        match cell {
            Cell::Int(number) if *kind == Type::INT4 => Box::new(*number as i32),
            Cell::Int(number) => Box::new(*number),
            // PostgreSQL's text cannot hold a NUL.
            Cell::Text(text) => Box::new(text.replace('\0', "\u{fffd}")),
            Cell::Blob(bytes) => Box::new(&**bytes),
            Cell::Null if *kind == Type::INT8 => Box::new(None::<i64>),
            Cell::Null if *kind == Type::BYTEA => Box::new(None::<&[u8]>),
            Cell::Null => Box::new(None::<&str>),
        }
    };
    cells.iter().zip(types).map(parameter).collect()
}

fn borrowed<'a>(parameters: &'a [Parameter]) -> Vec<&'a (dyn ToSql + Sync)> {
    parameters.iter().map(|parameter| &**parameter as _).collect()
}

fn typed<'a>(parameters: &'a [Parameter], types: &[Type]) -> Vec<(&'a (dyn ToSql + Sync), Type)> {
    borrowed(parameters).into_iter().zip(types.iter().cloned()).collect()
}

impl Postgres {
    fn prepare(&mut self, statement: &str, cells: &[Cell]) -> Result<(&mut Client, &Prepared)> {
        if !self.statements.contains_key(statement) {
            let text = statement.replace('?', "$");
            let prepared = if !self.is_pooled {
                Prepared::InSession(self.client.prepare(&text).map_err(explain)?)
            } else if cells.is_empty() {
                Prepared::Unnamed { text, types: Vec::new() }
            } else {
                // This is closed again at once, within the transaction.
                let types = self.client.prepare(&text).map_err(explain)?.params().to_vec();
                Prepared::Unnamed { text, types }
            };
            self.statements.insert(statement.to_owned(), prepared);
        }
        Ok((&mut self.client, &self.statements[statement]))
    }
}

impl Sql for Postgres {
    fn is_postgres(&self) -> bool {
        true
    }

    fn begin(&mut self, writes: bool) -> Result<()> {
        self.batch(if writes { BEGIN_WRITING } else { BEGIN_READING })
    }

    fn in_transaction(&mut self) -> bool {
        !self.client.is_closed()
    }

    fn batch(&mut self, statements: &str) -> Result<()> {
        // COMMIT of a failed transaction rolls it back and reports success; any other statement reports the failure.
        self.client.batch_execute(if statements == "COMMIT" { "SELECT 1; COMMIT" } else { statements }).map_err(explain)
    }

    fn execute(&mut self, statement: &str, cells: &[Cell]) -> Result<usize> {
        let (client, prepared) = self.prepare(statement, cells)?;
        let changed = match prepared {
            Prepared::InSession(statement) => {
                client.execute(statement, &borrowed(&parameters(cells, statement.params())))
            }
            Prepared::Unnamed { text, types } => client.execute_typed(text, &typed(&parameters(cells, types), types)),
        };
        Ok(changed.map_err(explain)? as usize)
    }

    fn query(&mut self, statement: &str, cells: &[Cell]) -> Result<Vec<Row>> {
        let (client, prepared) = self.prepare(statement, cells)?;
        let rows = match prepared {
            Prepared::InSession(statement) => {
                client.query(statement, &borrowed(&parameters(cells, statement.params())))
            }
            Prepared::Unnamed { text, types } => client.query_typed(text, &typed(&parameters(cells, types), types)),
        };
        let rows = rows.map_err(explain)?;
        let cell = |row: &postgres::Row, column: usize| {
            let cell = match *row.columns()[column].type_() {
                Type::INT8 => row.try_get::<_, Option<i64>>(column)?.map(Cell::Int),
                Type::INT4 => row.try_get::<_, Option<i32>>(column)?.map(|number| Cell::Int(number.into())),
                Type::BYTEA => row.try_get::<_, Option<Vec<u8>>>(column)?.map(|bytes| Cell::Blob(bytes.into())),
                _ => row.try_get::<_, Option<String>>(column)?.map(|text| Cell::Text(text.into())),
            };
            anyhow::Ok(cell.unwrap_or(Cell::Null))
        };
        rows.iter().map(|row| (0..row.len()).map(|column| cell(row, column)).collect::<Result<_>>().map(Row)).collect()
    }
}
