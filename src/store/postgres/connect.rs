//! Opens a connection, with `sslmode` as libpq reads it, except where that would check less than qss always has.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use postgres::config::{Host, SslMode};
use postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::explain;
use crate::source::trust::{self, Scrutiny};

const CERTIFICATE_HINT: &str = "name the server's certificate or its authority's with `sslrootcert=FILE`; `sslmode=verify-ca` then takes it for any host";

#[derive(Clone, Copy)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    VerifyCa,
    /// Also `require`, which in libpq would take any certificate.
    VerifyFull,
}

/// The value of `sslrootcert`.
enum Roots {
    System,
    File(PathBuf),
}

fn mode(word: &str) -> Result<Mode> {
    Ok(match word {
        "disable" => Mode::Disable,
        "allow" => Mode::Allow,
        "prefer" => Mode::Prefer,
        "verify-ca" => Mode::VerifyCa,
        "require" | "verify-full" => Mode::VerifyFull,
        _ => bail!("`sslmode` cannot be `{word}`; write disable, allow, prefer, require, verify-ca or verify-full"),
    })
}

fn roots(written: &str) -> Roots {
    if written == "system" {
        return Roots::System;
    }
    let as_written = PathBuf::from(written);
    let decoded = percent_encoding::percent_decode_str(written).decode_utf8_lossy();
    Roots::File(if as_written.exists() { as_written } else { PathBuf::from(&*decoded) })
}

fn is_remote(host: &Host) -> bool {
    let is_loopback = |name: &str| name == "localhost" || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
    matches!(host, Host::Tcp(name) if !is_loopback(name))
}

pub(super) fn open(url: &str, name: &str) -> Result<Client> {
    let (address, query) = url.split_once('?').unwrap_or((url, ""));
    let mut given_mode = None;
    let mut given_roots = None;
    let mut others = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        match pair.split_once('=') {
            Some(("sslmode", word)) => given_mode = Some(mode(word)?),
            Some(("sslrootcert", path)) => given_roots = Some(roots(path)),
            _ => others.push(pair),
        }
    }
    let url = format!("{address}?{}", others.join("&"));
    let config = url.trim_end_matches('?').parse().map_err(explain);
    let mut config: Config = config.context("the database's URL is not valid")?;
    config.connect_timeout(Duration::from_secs(10)).tcp_user_timeout(Duration::from_secs(30)).application_name(name);
    let hosts = config.get_hosts();
    let is_by_socket = config.get_hostaddrs().is_empty() && !hosts.iter().any(|host| matches!(host, Host::Tcp(_)));
    let mode = match given_mode {
        _ if is_by_socket => Mode::Disable,
        Some(mode) => mode,
        None if given_roots.is_some() || hosts.iter().any(is_remote) => Mode::VerifyFull,
        None => Mode::Disable,
    };
    Server { config, mode, roots: given_roots }.connect().context("cannot connect to PostgreSQL")
}

struct Server {
    config: Config,
    mode: Mode,
    roots: Option<Roots>,
}

impl Server {
    fn connect(&self) -> Result<Client> {
        match self.mode {
            Mode::Disable => self.in_the_clear(),
            Mode::Allow => self.in_the_clear().or_else(|first| self.by_tls(SslMode::Require).map_err(|_| first)),
            // A certificate that fails the check which was asked for is no reason to do without one.
            Mode::Prefer if self.roots.is_some() => self.by_tls(SslMode::Prefer),
            Mode::Prefer => self.by_tls(SslMode::Prefer).or_else(|first| self.in_the_clear().map_err(|_| first)),
            Mode::VerifyCa | Mode::VerifyFull => self.by_tls(SslMode::Require),
        }
    }

    fn in_the_clear(&self) -> Result<Client> {
        self.config.clone().ssl_mode(SslMode::Disable).connect(postgres::NoTls).map_err(explain)
    }

    fn by_tls(&self, insistence: SslMode) -> Result<Client> {
        let tls = match (&self.roots, self.mode) {
            (Some(Roots::File(path)), Mode::VerifyFull) => trust::only_file(path, Scrutiny::IssuerAndHost),
            (Some(Roots::File(path)), _) => trust::only_file(path, Scrutiny::Issuer),
            (None, Mode::Allow | Mode::Prefer) => trust::anyone(),
            // Anyone can get a certificate from the system's authorities, so only its host says anything.
            (Some(Roots::System) | None, _) => trust::only_system(),
        };
        self.config.clone().ssl_mode(insistence).connect(MakeRustlsConnect::new(tls?)).map_err(|error| {
            let error = explain(error);
            if format!("{error:#}").contains("invalid peer certificate") {
                anyhow::anyhow!("{error:#}; {CERTIFICATE_HINT}")
            } else {
                error
            }
        })
    }
}
