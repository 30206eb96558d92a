//! PostgreSQL.

use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use postgres::config::{Host, SslMode};
use postgres::types::{ToSql, Type};
use postgres::{Client, Config, Statement};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::sql::{Cell, Row, Sql};
use crate::oem::HashMap;

/// A worker that is paused in a transaction must not keep its locks.
const SETTINGS: &str = "SET idle_in_transaction_session_timeout = '15s'; SET client_min_messages = warning";

pub(super) struct Postgres {
    client: Client,
    statements: HashMap<String, Statement>,
}

/// With `sslmode=require`, `verify-ca` or `verify-full`, the server's certificate and name are checked against
/// `sslrootcert` or the system's authorities. With no `sslmode`, TLS is used for all but loopback and sockets.
pub(super) fn connect(url: &str) -> Result<Postgres> {
    let (address, query) = url.split_once('?').unwrap_or((url, ""));
    let (roots, rest): (Vec<&str>, Vec<&str>) =
        query.split('&').filter(|pair| !pair.is_empty()).partition(|pair| pair.starts_with("sslrootcert="));
    let rest = rest
        .join("&")
        .replace("sslmode=verify-full", "sslmode=require")
        .replace("sslmode=verify-ca", "sslmode=require");
    let mut config: Config = format!("{address}?{rest}")
        .trim_end_matches('?')
        .parse()
        .map_err(explain)
        .context("the database's URL is not valid")?;
    if !rest.contains("sslmode=") {
        let needs_tls = !roots.is_empty() || config.get_hosts().iter().any(is_remote);
        config.ssl_mode(if needs_tls { SslMode::Require } else { SslMode::Disable });
    }
    config.connect_timeout(Duration::from_secs(10)).tcp_user_timeout(Duration::from_secs(30)).application_name("qss");
    let connected = if config.get_ssl_mode() == SslMode::Disable {
        config.connect(postgres::NoTls)
    } else {
        let roots = roots.first().and_then(|pair| pair.strip_prefix("sslrootcert="));
        config.connect(tokio_postgres_rustls::MakeRustlsConnect::new(tls(roots)?))
    };
    let mut client = connected.map_err(explain).context("cannot connect to PostgreSQL")?;
    client.batch_execute(SETTINGS).map_err(explain)?;
    Ok(Postgres { client, statements: HashMap::default() })
}

fn is_remote(host: &Host) -> bool {
    let is_loopback = |name: &str| name == "localhost" || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
    matches!(host, Host::Tcp(name) if !is_loopback(name))
}

fn tls(roots: Option<&str>) -> Result<rustls::ClientConfig> {
    let provider = std::sync::Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = rustls::ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let Some(path) = roots.filter(|path| *path != "system") else {
        return Ok(rustls_platform_verifier::BuilderVerifierExt::with_platform_verifier(builder)?.with_no_client_auth());
    };
    let mut trusted = rustls::RootCertStore::empty();
    trusted.add_parsable_certificates(
        CertificateDer::pem_file_iter(path).with_context(|| format!("cannot read {path}"))?.flatten(),
    );
    Ok(builder.with_root_certificates(trusted).with_no_client_auth())
}

fn explain(error: postgres::Error) -> anyhow::Error {
    error.as_db_error().map(|reported| anyhow!("{}", reported.message())).unwrap_or_else(|| error.into())
}

type Parameter<'a> = Box<dyn ToSql + Sync + 'a>;

impl Postgres {
    fn prepare<'a>(&mut self, text: &str, cells: &'a [Cell]) -> Result<(Statement, Vec<Parameter<'a>>)> {
        let statement = match self.statements.get(text) {
            Some(statement) => statement.clone(),
            None => {
                let statement = self.client.prepare(&text.replace('?', "$")).map_err(explain)?;
                self.statements.insert(text.to_owned(), statement.clone());
                statement
            }
        };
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
        let parameters = cells.iter().zip(statement.params()).map(parameter).collect();
        Ok((statement, parameters))
    }
}

fn borrowed<'a>(parameters: &'a [Parameter]) -> Vec<&'a (dyn ToSql + Sync)> {
    parameters.iter().map(|parameter| &**parameter as _).collect()
}

impl Sql for Postgres {
    fn is_postgres(&self) -> bool {
        true
    }

    fn begin(&mut self, writes: bool) -> Result<()> {
        // A reader may think for a long time between statements, and holds no lock that matters.
        self.batch(if writes {
            "BEGIN"
        } else {
            "BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL idle_in_transaction_session_timeout = 0"
        })
    }

    fn in_transaction(&mut self) -> bool {
        !self.client.is_closed()
    }

    fn batch(&mut self, statements: &str) -> Result<()> {
        // COMMIT of a failed transaction rolls it back and reports success; any other statement reports the failure.
        self.client.batch_execute(if statements == "COMMIT" { "SELECT 1; COMMIT" } else { statements }).map_err(explain)
    }

    fn execute(&mut self, statement: &str, cells: &[Cell]) -> Result<usize> {
        let (statement, parameters) = self.prepare(statement, cells)?;
        Ok(self.client.execute(&statement, &borrowed(&parameters)).map_err(explain)? as usize)
    }

    fn query(&mut self, statement: &str, cells: &[Cell]) -> Result<Vec<Row>> {
        let (statement, parameters) = self.prepare(statement, cells)?;
        let cell = |row: &postgres::Row, column: usize| {
            let cell = match *row.columns()[column].type_() {
                Type::INT8 => row.try_get::<_, Option<i64>>(column)?.map(Cell::Int),
                Type::INT4 => row.try_get::<_, Option<i32>>(column)?.map(|number| Cell::Int(number.into())),
                Type::BYTEA => row.try_get::<_, Option<Vec<u8>>>(column)?.map(|bytes| Cell::Blob(bytes.into())),
                _ => row.try_get::<_, Option<String>>(column)?.map(|text| Cell::Text(text.into())),
            };
            anyhow::Ok(cell.unwrap_or(Cell::Null))
        };
        let rows = self.client.query(&statement, &borrowed(&parameters)).map_err(explain)?;
        rows.iter().map(|row| (0..row.len()).map(|column| cell(row, column)).collect::<Result<_>>().map(Row)).collect()
    }
}
