//! robots.txt, for the links that qss follows by itself. The address that a user gives is always fetched.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use texting_robots::Robot;
use url::Url;

use super::{Refused, Session};
use crate::oem::HashMap;

const KEPT_FOR: Duration = Duration::from_secs(3600);

/// A site with no usable file allows everything.
type Rules = Arc<Option<Robot>>;

#[derive(Default)]
pub(super) struct Robots(Mutex<HashMap<Url, (Instant, Rules)>>);

/// Whether the server has said that there is no such file to be had, and not just that it cannot answer now.
fn is_absent(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Refused>().is_some_and(|refused| refused.status.is_client_error() && refused.status != 429)
}

impl Robots {
    pub async fn check(&self, session: &Session<'_>, url: &Url) -> Result<()> {
        let address = url.join("/robots.txt")?;
        let cache = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let cached =
            cache().get(&address).filter(|(read, _)| read.elapsed() < KEPT_FOR).map(|(_, rules)| rules.clone());
        let rules = match cached {
            Some(rules) => rules,
            None => {
                let rules = Arc::new(match session.get(address.clone()).await {
                    Ok(file) => Robot::new("qss", &file.document.bytes).ok(),
                    Err(error) if is_absent(&error) => None,
                    Err(error) => return Err(error.context("cannot read robots.txt")),
                });
                cache().retain(|_, (read, _)| read.elapsed() < KEPT_FOR);
                cache().insert(address, (Instant::now(), rules.clone()));
                rules
            }
        };
        let allowed = Option::as_ref(&rules).is_none_or(|robot| robot.allowed(url.as_str()));
        ensure!(allowed, "robots.txt forbids {}; if the site is yours, set `robots = false`", url.path());
        Ok(())
    }
}
