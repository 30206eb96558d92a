//! Turns notices into messages, and sends them: one file per channel.

mod answer;
pub(crate) mod channels;
mod failure;
mod lines;
pub(crate) mod message;
mod post;
pub(crate) mod templates;

use std::sync::Arc;
use std::time::Duration;

use chrono_tz::Tz;

pub(crate) use failure::{Blame, Failure};
pub(crate) use message::{Message, Presenter};
pub(crate) use post::Service;
pub(crate) use templates::Templates;

use crate::oem::time::describe_duration;
use crate::oem::{HashSet, Time, stable_hash};
use crate::schedule::{Frequency, Hours};
use crate::source::client::{Clients, Route};
use crate::source::command::Program;

/// The channel that needs no set-up, and that a subscription uses if nothing names another.
pub(crate) const CONSOLE: &str = "console";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const DEFAULT_PATIENCE: Duration = Duration::from_secs(3 * 86_400);
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

#[derive(Clone)]
pub(crate) enum Medium {
    Console,
    Email(channels::email::Email),
    Command(Program),
    Http(Arc<dyn Service>),
}

#[derive(Clone)]
pub(crate) struct Channel {
    pub name: String,
    pub medium: Medium,
    /// When to send all that has gathered as one message.
    pub digest: Option<Frequency>,
    pub quiet_hours: Option<Hours>,
    pub template: Option<String>,
    pub timeout: Duration,
    pub give_up_after: Duration,
    pub route: Route,
}

/// One of those who get a channel's messages, each in a try of their own.
#[derive(Clone, Default)]
pub(crate) struct Recipient {
    /// Stands for it in the outbox. Both are empty if the channel is all there is.
    pub key: String,
    pub name: String,
}

/// What sending needs, besides a channel and a message.
pub(crate) struct Outlet<'a> {
    pub templates: &'a Templates,
    pub clients: &'a Clients,
    pub now: Time,
    /// Whether standard output is taken by JSON.
    pub console_on_stderr: bool,
}

/// A service's rate limit: a burst, and then one message each `interval`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pace {
    pub burst: u32,
    pub interval: Duration,
}

impl Channel {
    pub fn new(name: &str, medium: Medium) -> Channel {
        Channel {
            name: name.to_owned(),
            medium,
            digest: None,
            quiet_hours: None,
            template: None,
            timeout: DEFAULT_TIMEOUT,
            give_up_after: DEFAULT_PATIENCE,
            route: Route::default(),
        }
    }

    /// The earliest time at which something that happened at `at` may be sent.
    pub fn release_time(&self, at: Time, zone: Tz) -> Time {
        let gathered = self.digest.as_ref().and_then(|digest| digest.next_after(at, zone, stable_hash(&self.name)));
        self.quiet_until(gathered.unwrap_or(at), zone).or(gathered).unwrap_or(Time(0))
    }

    pub fn quiet_until(&self, at: Time, zone: Tz) -> Option<Time> {
        self.quiet_hours?.end_after(at, zone)
    }

    pub fn pace(&self) -> Pace {
        if let Medium::Http(service) = &self.medium { service.pace() } else { Pace::default() }
    }

    /// Never empty.
    pub fn recipients(&self) -> Vec<Recipient> {
        let mut recipients = match &self.medium {
            Medium::Email(email) => email.recipients(),
            Medium::Http(service) => service.recipients(),
            Medium::Console | Medium::Command(_) => Vec::new(),
        };
        let mut seen = HashSet::default();
        recipients.retain(|recipient| seen.insert(recipient.key.clone()));
        if recipients.is_empty() { vec![Recipient::default()] } else { recipients }
    }

    /// Sends to the message's recipient.
    pub async fn send(&self, message: &Message<'_>, outlet: &Outlet<'_>) -> Result<(), Failure> {
        let attempt = async {
            match &self.medium {
                Medium::Console => channels::console::print(message, outlet),
                Medium::Email(email) => email.send(message, outlet).await,
                Medium::Command(program) => channels::command::run(program, message, outlet, self.timeout).await,
                Medium::Http(service) => post::send(&**service, &self.route, message, outlet).await,
            }
        };
        match tokio::time::timeout(self.timeout, attempt).await {
            Ok(outcome) => outcome,
            Err(_) => Err(Failure::new(format!("it timed out after {}", describe_duration(self.timeout)))),
        }
    }
}

/// How long to wait after the `attempts`th failure. `luck`, from 0 to 1, keeps retries from falling together.
pub(crate) fn back_off(attempts: u32, luck: f64) -> Duration {
    let doublings = attempts.saturating_sub(1).min(20);
    let full_wait = FIRST_WAIT.saturating_mul(1 << doublings).min(LONGEST_WAIT);
    full_wait.mul_f64(0.5 + luck / 2.0)
}
