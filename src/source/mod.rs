//! Gets bytes: from HTTP, a browser, a file or a command, politely and within limits.

mod body;
mod browser;
mod bundle;
pub(crate) mod client;
pub(crate) mod command;
mod cookies;
mod credentials;
pub(crate) mod dates;
mod document;
mod encoding;
pub(crate) mod git;
pub(crate) mod guard;
mod hosts;
mod http;
mod include;
mod login;
mod refresh;
mod refusal;
mod robots;
mod secret;
pub(crate) mod sitemap;
mod trouble;
pub(crate) mod trust;
mod validators;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tokio::io::AsyncReadExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(crate) use browser::BrowserStep;
pub(crate) use bundle::{Bundle, Pages, Role};
pub(crate) use credentials::Credentials;
pub(crate) use document::Document;
pub(crate) use hosts::{Busy, SharedTurns};
pub(crate) use http::{Accept, Auth, Request, Session};
pub(crate) use include::{Answer, Part};
pub(crate) use login::Login;
pub(crate) use refusal::Refused;
pub(crate) use secret::{SEALED, Secret, escape};
pub(crate) use trouble::Trouble;
pub(crate) use validators::Validators;

use crate::oem::Time;

const COMMANDS_AT_ONCE: usize = 8;

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Http(Box<Request>),
    File(PathBuf),
    Command(command::Program),
    /// The source hands its snapshots over itself.
    Push,
}

impl Origin {
    /// Stands for what is asked for, but not by whom, nor where the config's `folder` is.
    pub fn fingerprint(&self, folder: &std::path::Path) -> u64 {
        let asked = match self {
            Origin::Http(request) => {
                let body = request.body.as_ref().map(Secret::written);
                let steps = request.browser.as_ref().map(Vec::len);
                serde_json::json!([request.url.lasting_url(), request.method.as_str(), body, steps])
            }
            Origin::File(path) => serde_json::json!(path.strip_prefix(folder).unwrap_or(path).to_string_lossy()),
            Origin::Command(program) => program.words.iter().map(Secret::written).collect(),
            Origin::Push => serde_json::Value::Null,
        };
        crate::oem::stable_hash(asked.to_string())
    }

    pub fn date_warning(&self) -> Option<String> {
        let Origin::Http(request) = self else { return None };
        let is_mere_text = request.dates.is_none() && dates::are_in(request.url.written());
        is_mere_text.then(|| "`{today}` is sent as it is written; add `dates = true` to make it a date".to_owned())
    }

    /// As `describe`, with the dates of `now` in its address.
    pub fn describe_at(&self, now: Time) -> String {
        let Origin::Http(request) = self else { return self.describe() };
        request.dated(self.describe(), now).unwrap_or_else(|_| self.describe())
    }

    /// For people, with no secrets.
    pub fn describe(&self) -> String {
        match self {
            Origin::Http(request) => request.url.masked_url(),
            Origin::File(path) => path.display().to_string(),
            Origin::Command(program) => format!("the command {}", program.name()),
            Origin::Push => "pushed snapshots".to_owned(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Limits {
    pub timeout: Duration,
    /// Of a body after decompression, in bytes.
    pub max_size: usize,
    pub per_host_concurrency: usize,
    pub per_host_delay: Duration,
    pub user_agent: String,
    pub browser_path: Option<PathBuf>,
    pub browsers: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            timeout: Duration::from_secs(30),
            max_size: 50_000_000,
            per_host_concurrency: 2,
            per_host_delay: Duration::from_secs(1),
            user_agent: concat!("Mozilla/5.0 (compatible; qss/", env!("CARGO_PKG_VERSION"), ")").to_owned(),
            browser_path: None,
            browsers: 2,
        }
    }
}

pub(crate) struct Fetched {
    pub document: Document,
    pub validators: Validators,
    /// If it came by HTTP.
    pub answer: Option<Answer>,
    /// Its place in the queue for parsing.
    pub ticket: OwnedSemaphorePermit,
}

pub(crate) struct Fetcher {
    pub limits: Limits,
    pub clients: client::Clients,
    hosts: hosts::Hosts,
    robots: robots::Robots,
    /// One document may wait for each core. Past that, fetching slows down and memory stays flat.
    tickets: Arc<Semaphore>,
    commands: Semaphore,
    browsers: Semaphore,
}

impl Fetcher {
    pub fn new(limits: Limits, shared: Option<Arc<dyn SharedTurns>>) -> Fetcher {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Fetcher {
            clients: client::Clients::default(),
            hosts: hosts::Hosts::new(&limits, shared),
            robots: robots::Robots::default(),
            tickets: Arc::new(Semaphore::new(cores)),
            commands: Semaphore::new(COMMANDS_AT_ONCE),
            browsers: Semaphore::new(limits.browsers),
            limits,
        }
    }

    /// `None` if the source says that nothing has changed since `known`. A session is for following links.
    pub async fn fetch<'a>(
        &'a self,
        origin: &'a Origin,
        known: &Validators,
        accept: Accept,
    ) -> Result<(Option<Fetched>, Option<Session<'a>>)> {
        self.fetch_at(origin, known, accept, Time::now()).await
    }

    /// As `fetch`, with the dates of `now` in the request.
    pub async fn fetch_at<'a>(
        &'a self,
        origin: &'a Origin,
        known: &Validators,
        accept: Accept,
        now: Time,
    ) -> Result<(Option<Fetched>, Option<Session<'a>>)> {
        let document = match origin {
            Origin::Http(request) => {
                let session = Session::open(self, request, accept, now).await?;
                return Ok((session.first_page(known).await?, Some(session)));
            }
            Origin::File(path) => {
                let _turn = self.commands.acquire().await?;
                let read = async { read_limited(tokio::fs::File::open(path).await?, self.limits.max_size).await };
                let bytes = tokio::time::timeout(self.limits.timeout, read).await.context("it took too long").flatten();
                let bytes = bytes.with_context(|| format!("cannot read {}", path.display()))?;
                Document { bytes, name: path.to_string_lossy().into_owned(), ..Document::default() }
            }
            Origin::Command(program) => {
                let _turn = self.commands.acquire().await?;
                let bytes = program.run(&[], &[], self.limits.timeout, self.limits.max_size).await?;
                Document { bytes, ..Document::default() }
            }
            Origin::Push => bail!("this source is not polled; it pushes its snapshots to the API"),
        };
        let fetched = self.queue(document, Validators::default()).await?;
        Ok((Some(fetched), None))
    }

    pub async fn queue(&self, document: Document, validators: Validators) -> Result<Fetched> {
        Ok(Fetched { document, validators, answer: None, ticket: self.tickets.clone().acquire_owned().await? })
    }
}

fn too_large(limit: usize) -> anyhow::Error {
    anyhow::anyhow!("it is larger than the limit of {limit} bytes; raise `max_size` under [http]")
}

async fn read_limited(reader: impl tokio::io::AsyncRead + Unpin, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit as u64 + 1).read_to_end(&mut bytes).await?;
    if bytes.len() > limit { Err(too_large(limit)) } else { Ok(bytes) }
}
