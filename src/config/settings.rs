//! config.toml.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use chrono_tz::Tz;

use super::table::Table;
use super::{channel, request};
use crate::chorel::Budget;
use crate::notify::channels::email::Smtp;
use crate::notify::{CONSOLE, Channel, Medium, Presenter};
use crate::oem::text::{nearest, suggest};
use crate::source::guard::Guard;
use crate::source::{Limits, Secret};
use crate::store::Location;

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
        Health {
            alert_after: table.count("alert_after", 0).map_or(self.alert_after, |count| count as u32),
            remind_every: table.duration("remind_every").unwrap_or(self.remind_every),
            stale_after: table.duration("stale_after").or(self.stale_after),
        }
    }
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
    pub smtp: Option<Smtp>,
    pub channels: BTreeMap<String, Arc<Channel>>,
    /// For subscriptions that name no channels.
    pub notify: Vec<String>,
    pub health: Health,
    pub heartbeat: Option<(Secret, Duration)>,
    pub lease: Duration,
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
            smtp: None,
            channels: BTreeMap::from([(CONSOLE.to_owned(), Arc::new(Channel::new(CONSOLE, Medium::Console)))]),
            notify: vec![CONSOLE.to_owned()],
            health: Health { alert_after: 5, remind_every: Duration::from_secs(7 * 86_400), stale_after: None },
            heartbeat: None,
            lease: Duration::from_secs(60),
        }
    }
}

fn zone(name: &str) -> Result<Tz, String> {
    name.parse().map_err(|_| {
        let names = || chrono_tz::TZ_VARIANTS.iter().map(|zone| zone.name());
        let near = names()
            .find(|known| known.rsplit('/').next().is_some_and(|city| city.eq_ignore_ascii_case(name)))
            .or_else(|| nearest(name, names()));
        format!(
            "this is not a time zone; {}",
            near.map_or("write one such as \"Europe/Berlin\"".to_owned(), |near| format!("did you mean `{near}`?"))
        )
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
    let bytes = number.parse::<f64>().ok()? * units.iter().find(|(name, _)| unit.trim().eq_ignore_ascii_case(name))?.1;
    (1.0..=2e9).contains(&bytes).then_some(bytes as usize)
}

impl Server {
    fn ask(table: &Table) -> Server {
        let network = |text: &str| {
            let parsed = text.parse().or_else(|_| text.parse::<std::net::IpAddr>().map(ipnet::IpNet::from));
            parsed.map_err(|_| "this is not an address or network; write \"192.168.1.0/24\"".to_owned())
        };
        let allows_all = table.is_flag("allow_private").then(|| table.flag("allow_private")).flatten();
        let networks = if allows_all.is_none() { table.each("allow_private", network) } else { None };
        let listen = |text: &str| {
            text.replace("localhost", "127.0.0.1")
                .parse()
                .map_err(|_| "this is not an address and port; write \"127.0.0.1:7770\"".to_owned())
        };
        Server {
            listen: table.parsed("listen", listen),
            url: table.parsed("url", |text| {
                request::check_url(text).and_then(|()| text.parse().map_err(|_| "this is not a valid URL".to_owned()))
            }),
            guard: (allows_all != Some(true)).then(|| Guard(networks.unwrap_or_default().into())),
            allow_files: table.flag("allow_files").unwrap_or(false),
            allow_commands: table.flag("allow_commands").unwrap_or(false),
            allow_environment: table.flag("allow_environment").unwrap_or(false),
        }
    }
}

impl Config {
    pub(super) fn ask(table: &Table, folder: &Path) -> Config {
        let mut config = Config { folder: folder.to_owned(), ..Config::default() };
        config.database = table.secret("database").unwrap_or(config.database);
        config.zone = table.parsed("timezone", zone).unwrap_or(config.zone);
        config.server = table.table("server", Server::ask).unwrap_or(config.server);
        config.lease = table.duration("lease").unwrap_or(config.lease).max(Duration::from_secs(1));
        let limits = &mut config.limits;
        table.table("http", |http| {
            limits.per_host_concurrency = http.count("per_host_concurrency", 1).unwrap_or(limits.per_host_concurrency);
            limits.per_host_delay = http.duration("per_host_delay").unwrap_or(limits.per_host_delay);
            limits.timeout = http.duration("timeout").unwrap_or(limits.timeout);
            http.text("user_agent").into_iter().for_each(|agent| limits.user_agent = agent.to_owned());
            match http.scalar("max_size").map(|text| size(&text)) {
                Some(None) => http.fault("max_size", "this is not a size", "write \"50 MB\"; the most is 2 GB"),
                given => limits.max_size = given.flatten().unwrap_or(limits.max_size),
            }
        });
        table.table("browser", |browser| {
            limits.browser_path =
                browser.text("path").map(|path| if path.contains('/') { folder.join(path) } else { path.into() });
            limits.browsers = browser.count("pool", 1).unwrap_or(limits.browsers);
        });
        table.table("limits", |limits| {
            config.budget.time = limits.duration("query_time").unwrap_or(config.budget.time);
            config.budget.rows = limits.count("query_rows", 1).unwrap_or(config.budget.rows);
        });
        table.table("health", |health| {
            config.health = config.health.ask(health);
            let every =
                health.duration("heartbeat_every").unwrap_or(Duration::from_secs(300)).max(Duration::from_millis(100));
            config.heartbeat = request::url(health, "heartbeat").map(|url| (url, every));
        });
        config.smtp = table.table("smtp", |smtp| channel::smtp(smtp, folder)).flatten();
        let named = table.map("channels", |channels, name| {
            Some((name, channels.table(name, |one| channel::ask(one, name, &config, &super::Trust::Operator))?))
        });
        let written: Vec<&str> = named.iter().map(|(name, _)| *name).collect();
        config
            .channels
            .extend(named.into_iter().filter_map(|(name, channel)| Some((name.to_owned(), Arc::new(channel?)))));
        config.notify =
            table.each("notify", |name| config.channel_named(name, &written)).unwrap_or(config.notify.clone());
        config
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
        let given = self.server.url.as_ref().map(|url| url.as_str().trim_end_matches('/').to_owned());
        given.or_else(|| {
            self.server
                .listen
                .filter(|address| !address.ip().is_unspecified() && address.port() != 0)
                .map(|address| format!("http://{address}"))
        })
    }
}
