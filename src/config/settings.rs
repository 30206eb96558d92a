//! config.toml.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use chrono_tz::Tz;

use super::saved::Saved;
use super::table::{Key, Table};
use super::{channel, request};
use crate::chorel::Budget;
use crate::notify::channels::email::Smtp;
use crate::notify::{CONSOLE, Channel, Medium, Presenter};
use crate::oem::text::{nearest, suggest};
use crate::source::guard::Guard;
use crate::source::{Limits, Secret};
use crate::store::Location;

const KEY_FILE: &str = "secret.key";
/// The config has these, and so may a subscription.
pub(super) const CHANNELS: Key = Key::new("channels", "Named channels, in the config or in one subscription");
pub(super) const NOTIFY: Key =
    Key::new("notify", "The channels to send to; in the config, for subscriptions that name none");

/// When a subscriber is told about the watch itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Health {
    /// After this many failed polls in a row; 0 for never.
    pub alert_after: u32,
    pub remind_every: Duration,
    pub stale_after: Option<Duration>,
}

impl Health {
    pub(super) fn ask(self, table: &Table) -> Health {
        let alert_after =
            table.count(Key::new("alert_after", "Failed polls in a row before a message; 0 for never"), 0);
        let remind_every =
            table.duration(Key::new("remind_every", "How often the message on failure is repeated until recovery"));
        let stale_after =
            table.duration(Key::new("stale_after", "One message when the content has not changed for this long"));
        Health {
            alert_after: alert_after.map_or(self.alert_after, |count| count as u32),
            remind_every: remind_every.unwrap_or(self.remind_every),
            stale_after: stale_after.or(self.stale_after),
        }
    }
}

/// What reading one document may use.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Allowance {
    pub time: Duration,
    /// In bytes, for a reading in a process of its own.
    pub memory: usize,
}

impl Allowance {
    /// For a file that someone has named and is waiting for.
    pub const UNLIMITED: Allowance = Allowance { time: Duration::MAX, memory: usize::MAX };
}

#[derive(Clone, Default)]
pub(crate) struct Server {
    pub listen: Option<SocketAddr>,
    /// The address by which people reach the web interface.
    pub url: Option<url::Url>,
    /// What subscriptions made over the web may do. No guard means any address.
    pub guard: Option<Guard>,
    pub allow_files: bool,
    pub allow_commands: bool,
    pub allow_environment: bool,
}

#[derive(Clone)]
pub(crate) struct Config {
    pub folder: PathBuf,
    pub database: Secret,
    pub zone: Tz,
    pub server: Server,
    pub limits: Limits,
    pub budget: Budget,
    pub allowance: Allowance,
    pub smtp: Option<Smtp>,
    pub channels: BTreeMap<String, Arc<Channel>>,
    /// For subscriptions that name no channels.
    pub notify: Vec<String>,
    pub health: Health,
    pub heartbeat: Option<(Secret, Duration)>,
    pub lease: Duration,
    pub(super) secret_key_file: Option<PathBuf>,
    /// What was set up over the web.
    pub saved: Arc<Saved>,
}

impl Default for Config {
    fn default() -> Config {
        let system_zone = std::env::var("TZ")
            .ok()
            .and_then(|name| name.parse().ok())
            .or_else(|| iana_time_zone::get_timezone().ok()?.parse().ok());
        Config {
            folder: PathBuf::from("."),
            database: Secret::new("data/qss.db", false),
            zone: system_zone.unwrap_or(Tz::UTC),
            server: Server { guard: Some(Guard::default()), ..Server::default() },
            limits: Limits::default(),
            budget: Budget::default(),
            allowance: Allowance { time: Duration::from_secs(30), memory: 1_000_000_000 },
            smtp: None,
            channels: BTreeMap::from([(CONSOLE.to_owned(), Arc::new(Channel::new(CONSOLE, Medium::Console)))]),
            notify: vec![CONSOLE.to_owned()],
            health: Health { alert_after: 5, remind_every: Duration::from_secs(7 * 86_400), stale_after: None },
            heartbeat: None,
            lease: Duration::from_secs(60),
            secret_key_file: None,
            saved: Arc::default(),
        }
    }
}

fn zone(name: &str) -> Result<Tz, String> {
    name.parse().map_err(|_| {
        let names = || chrono_tz::TZ_VARIANTS.iter().map(|zone| zone.name());
        let near = names()
            .find(|known| known.rsplit('/').next().is_some_and(|city| city.eq_ignore_ascii_case(name)))
            .or_else(|| nearest(name, names()));
        match near {
            Some(near) => format!("this is not a time zone; did you mean `{near}`?"),
            None => "this is not a time zone; write one such as \"Europe/Berlin\"".to_owned(),
        }
    })
}

fn size(text: &str) -> Option<usize> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let units = [
        ("", 1.0),
        ("b", 1.0),
        ("kb", 1e3),
        ("mb", 1e6),
        ("gb", 1e9),
        ("kib", 1024.0),
        ("mib", 1_048_576.0),
        ("gib", 1_073_741_824.0),
    ];
    let (_, factor) = units.iter().find(|(name, _)| unit.trim().eq_ignore_ascii_case(name))?;
    let bytes = number.parse::<f64>().ok()? * factor;
    (1.0..=2e9).contains(&bytes).then_some(bytes as usize)
}

fn size_at(table: &Table, key: Key) -> Option<usize> {
    let bytes = size(&table.scalar(key)?);
    if bytes.is_none() {
        table.fault(key.name, "this is not a size", "write \"50 MB\"; the most is 2 GB");
    }
    bytes
}

fn network(text: &str) -> Result<ipnet::IpNet, String> {
    let parsed = text.parse().or_else(|_| text.parse::<std::net::IpAddr>().map(ipnet::IpNet::from));
    parsed.map_err(|_| "this is not an address or network; write \"192.168.1.0/24\"".to_owned())
}

fn socket_address(text: &str) -> Result<SocketAddr, String> {
    let parsed = text.replace("localhost", "127.0.0.1").parse();
    parsed.map_err(|_| "this is not an address and port; write \"127.0.0.1:7770\"".to_owned())
}

fn web_address(text: &str) -> Result<url::Url, String> {
    request::check_url(text)?;
    text.parse().map_err(|_| "this is not a valid URL".to_owned())
}

fn guard(table: &Table) -> Option<Guard> {
    let key = Key::new("allow_private", "`true`, or the private networks that what is made over the web may reach");
    let allows_all = if table.is_flag(key.name) { table.flag(key) } else { None };
    match allows_all {
        Some(true) => None,
        Some(false) => Some(Guard::default()),
        None => Some(Guard(table.each(key, network).unwrap_or_default().into())),
    }
}

impl Server {
    fn ask(table: &Table) -> Server {
        let listen = Key::new("listen", "The web interface's address; any but loopback needs a user");
        let url = Key::new("url", "The address at which people reach it, for links in messages and behind a proxy");
        let files = Key::new("allow_files", "Lets what is made over the web read files");
        let commands = Key::new("allow_commands", "Lets what is made over the web run commands");
        let environment = Key::new("allow_environment", "Lets what is made over the web read the environment");
        Server {
            guard: guard(table),
            listen: table.parsed(listen, socket_address),
            url: table.parsed(url, web_address),
            allow_files: table.flag(files).unwrap_or(false),
            allow_commands: table.flag(commands).unwrap_or(false),
            allow_environment: table.flag(environment).unwrap_or(false),
        }
    }
}

impl Config {
    pub(super) fn ask(table: &Table, folder: &Path) -> Config {
        let mut config = Config { folder: folder.to_owned(), ..Config::default() };
        if let Some(database) = table.secret(Key::new("database", "A SQLite file, or a `postgres://` URL")) {
            config.database = database;
        }
        let key_file = Key::new("secret_key_file", "Holds the key to the secrets that are typed in the browser");
        config.secret_key_file = table.text(key_file).map(|path| folder.join(path));
        let timezone = Key::new("timezone", "For schedules and display, such as `Europe/Berlin`");
        if let Some(zone) = table.parsed(timezone, zone) {
            config.zone = zone;
        }
        if let Some(server) = table.table(Key::new("server", "The web interface"), Server::ask) {
            config.server = server;
        }
        let lease = Key::new("lease", "How long the work of a worker that has vanished waits for another");
        if let Some(lease) = table.duration(lease) {
            config.lease = lease.max(Duration::from_secs(1));
        }
        table.table(Key::new("http", "How sources are fetched"), |http| config.ask_http(http));
        table.table(Key::new("browser", "How headless Chromium is run"), |browser| config.ask_browser(browser));
        table.table(Key::new("limits", "What one query, or reading one document, may use"), |limits| {
            config.ask_budget(limits)
        });
        table.table(Key::new("health", "Messages about the watches themselves"), |health| config.ask_health(health));
        config.smtp = table.table(Key::new("smtp", "The mail server"), |smtp| channel::smtp(smtp, folder)).flatten();
        config.ask_channels(table);
        config
    }

    fn ask_http(&mut self, table: &Table) {
        if let Some(count) = table.count(Key::new("per_host_concurrency", "Requests to one host at once"), 1) {
            self.limits.per_host_concurrency = count;
        }
        let delay = Key::new("per_host_delay", "The least time between the starts of two requests to one host");
        if let Some(delay) = table.duration(delay) {
            self.limits.per_host_delay = delay;
        }
        if let Some(timeout) = table.duration(Key::new("timeout", "How long a whole request may take")) {
            self.limits.timeout = timeout;
        }
        if let Some(agent) = table.text(Key::new("user_agent", "Sent with each request")) {
            self.limits.user_agent = agent.to_owned();
        }
        if let Some(size) = size_at(table, Key::new("max_size", "The largest body, after decompression")) {
            self.limits.max_size = size;
        }
    }

    fn ask_browser(&mut self, table: &Table) {
        if let Some(path) = table.text(Key::new("path", "The Chromium program")) {
            self.limits.browser_path = Some(if path.contains('/') { self.folder.join(path) } else { path.into() });
        }
        if let Some(browsers) = table.count(Key::new("pool", "Browsers at once"), 1) {
            self.limits.browsers = browsers;
        }
    }

    fn ask_budget(&mut self, table: &Table) {
        if let Some(time) = table.duration(Key::new("query_time", "How long one query may run")) {
            self.budget.time = time;
        }
        if let Some(rows) = table.count(Key::new("query_rows", "How many rows one query may give"), 1) {
            self.budget.rows = rows;
        }
        if let Some(time) = table.duration(Key::new("read_time", "How long reading one document may take")) {
            self.allowance.time = time;
        }
        let memory = Key::new("read_memory", "The memory for reading a PDF, an archive, or by a costly selector");
        if let Some(memory) = size_at(table, memory) {
            self.allowance.memory = memory;
        }
    }

    fn ask_health(&mut self, table: &Table) {
        self.health = self.health.ask(table);
        let every = Key::new("heartbeat_every", "How often the heartbeat is fetched; `qss poll` calls it once");
        let every = table.duration(every).unwrap_or(Duration::from_secs(300)).max(Duration::from_millis(100));
        let heartbeat =
            Key::new("heartbeat", "A URL that is fetched while polls are being committed, for an outside monitor");
        self.heartbeat = request::url(table, heartbeat).map(|url| (url, every));
    }

    fn ask_channels(&mut self, table: &Table) {
        let named = table.map(CHANNELS, |channels, key| {
            let channel = channels.table(key, |one| channel::ask(one, key.name, self, &super::Trust::Operator))?;
            Some((key.name, channel))
        });
        // A channel with a fault has been reported, and is not also called unknown.
        let written: Vec<&str> = named.iter().map(|(name, _)| *name).collect();
        for (name, channel) in named {
            if let Some(channel) = channel {
                self.channels.insert(name.to_owned(), Arc::new(channel));
            }
        }
        if let Some(notify) = table.each(NOTIFY, |name| self.channel_named(name, &written)) {
            self.notify = notify;
        }
    }

    /// `name`, if it is one of the config's channels or of the `others`.
    pub(super) fn channel_named(&self, name: &str, others: &[&str]) -> Result<String, String> {
        let known = || self.channels.keys().map(String::as_str).chain(others.iter().copied());
        if known().any(|known| known == name) {
            Ok(name.to_owned())
        } else {
            Err(format!("there is no channel `{name}`; {}", suggest(name, known())))
        }
    }

    pub fn location(&self) -> anyhow::Result<Location> {
        Ok(self.location_of(self.database.reveal_url()?))
    }

    /// By default beside a SQLite database, where qss can write.
    pub fn key_file(&self) -> PathBuf {
        match (&self.secret_key_file, self.location()) {
            (Some(file), _) => file.clone(),
            (None, Ok(Location::Sqlite(database))) => database.with_file_name(KEY_FILE),
            (None, _) => self.folder.join("data").join(KEY_FILE),
        }
    }

    pub fn location_of(&self, database: String) -> Location {
        let is_postgres = ["postgres://", "postgresql://"].iter().any(|scheme| database.starts_with(scheme));
        if is_postgres { Location::Postgres(database) } else { Location::Sqlite(self.folder.join(database)) }
    }

    /// How values are shown in messages.
    pub fn presenter(&self) -> Presenter {
        Presenter { zone: self.zone, visible_text: crate::wrapper::visible_text }
    }

    /// Where links in messages lead, if the web interface has an address that is known.
    pub fn site(&self) -> Option<String> {
        if let Some(url) = &self.server.url {
            return Some(url.as_str().trim_end_matches('/').to_owned());
        }
        let address = self.server.listen?;
        let is_known = !address.ip().is_unspecified() && address.port() != 0;
        is_known.then(|| format!("http://{address}"))
    }
}
