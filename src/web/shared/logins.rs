//! Limits how fast passwords can be guessed.

use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::oem::{HashMap, Time};
use crate::service::accounts::token_hash;

/// How many failed logins are allowed in the window.
const FAILURES_FOR_A_NAME: usize = 5;
const FAILURES_FROM_AN_ADDRESS: usize = 20;
const WINDOW: Duration = Duration::from_secs(300);

#[derive(PartialEq, Eq, Hash)]
enum Counter {
    /// A name's hash, which is short however long the name is.
    Name(String),
    Address(IpAddr),
}

impl Counter {
    fn both(name: &str, address: IpAddr) -> [Counter; 2] {
        [Counter::Name(token_hash(name)), Counter::Address(address)]
    }

    fn limit(&self) -> usize {
        match self {
            Counter::Name(_) => FAILURES_FOR_A_NAME,
            Counter::Address(_) => FAILURES_FROM_AN_ADDRESS,
        }
    }
}

/// The times of recent logins that did not succeed.
#[derive(Default)]
pub(crate) struct Logins(Mutex<HashMap<Counter, Vec<Time>>>);

impl Logins {
    fn attempts(&self) -> MutexGuard<'_, HashMap<Counter, Vec<Time>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts an attempt before it is checked, so that many at once gain nothing.
    pub fn allows(&self, name: &str, address: IpAddr, now: Time) -> bool {
        let mut attempts = self.attempts();
        attempts.retain(|_, times| {
            times.retain(|&at| now.since(at) < WINDOW);
            !times.is_empty()
        });
        let counters = Counter::both(name, address);
        let is_full = |counter: &Counter| attempts.get(counter).map_or(0, Vec::len) >= counter.limit();
        if counters.iter().any(is_full) {
            return false;
        }
        for counter in counters {
            attempts.entry(counter).or_default().push(now);
        }
        true
    }

    pub fn succeeded(&self, name: &str, address: IpAddr) {
        let mut attempts = self.attempts();
        for counter in Counter::both(name, address) {
            if let Some(times) = attempts.get_mut(&counter) {
                times.pop();
            }
        }
    }
}
