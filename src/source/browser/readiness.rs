//! Waits until a page has drawn what it is going to draw, and refuses one that never does.

use std::time::Duration;

use anyhow::{Result, bail};
use serde::Deserialize;
use serde_json::json;
use tokio::time::Instant;

use super::tab::{Declined, Tab};

const LOOK_AGAIN: Duration = Duration::from_millis(100);
/// A page has settled when it has asked for nothing, and its text has stayed the same, for this long.
const QUIET: Duration = Duration::from_millis(500);
/// A clock or a ticker never settles, and is waited for this long.
const RESTLESS: Duration = Duration::from_secs(4);
/// A request that is still open after this long is taken for a long poll, unless the page says that it is loading.
const LONG_POLL: Duration = Duration::from_secs(15);
/// With no request open, a placeholder may still be waiting for a timer.
const TIMER: Duration = Duration::from_secs(8);
/// Kept back from the time limit, for reading the page.
const RESERVE: Duration = Duration::from_secs(2);
/// A page with less text than this is little more than its placeholder.
const LITTLE_TEXT: usize = 500;
/// An endless list grows each time that its end is reached. A fixed number keeps two polls alike.
const SCROLLS: usize = 5;

/// What `look.js` sees.
#[derive(Default, Deserialize, PartialEq)]
struct Look {
    is_parsed: bool,
    length: usize,
    hash: i64,
    /// Words or a mark by which the page says that it is loading.
    has_placeholder: bool,
    /// An element that is named as if it said so.
    has_spinner: bool,
    has_timer: bool,
}

impl Look {
    fn seems_unfinished(&self) -> bool {
        !self.is_parsed || self.has_placeholder || self.has_spinner || self.has_timer || self.length == 0
    }

    /// After all waiting. A full page may have a widget that says "Loading…" for ever, and a page may be blank.
    fn is_unfinished(&self, lacks_an_answer: bool) -> bool {
        let is_only_placeholder = self.has_placeholder && self.length < LITTLE_TEXT;
        !self.is_parsed || is_only_placeholder || (lacks_an_answer && self.seems_unfinished())
    }
}

impl Tab<'_> {
    /// A page that is navigating shows nothing.
    async fn look(&mut self) -> Result<Look> {
        match self.evaluate(include_str!("look.js"), json!([])).await {
            Ok(look) => Ok(serde_json::from_value(look).unwrap_or_default()),
            Err(error) if error.is::<Declined>() => Ok(Look::default()),
            Err(error) => Err(error),
        }
    }

    /// Whether what began at `start` may go on, if it is given `patience` and no more than `share` of the time left.
    fn has_time(&self, start: Instant, patience: Duration, share: f64) -> bool {
        let left = self.deadline.saturating_duration_since(start).saturating_sub(RESERVE);
        start.elapsed() < patience.min(left.mul_f64(share))
    }

    pub(super) async fn settle(&mut self) -> Result<()> {
        let start = Instant::now();
        let mut last = Look::default();
        let mut last_change = start;
        while self.traffic.file.is_none() {
            let look = self.look().await?;
            if look != last {
                last = look;
                last_change = Instant::now();
            }
            let is_quiet = last_change.max(self.traffic.last_activity).elapsed() >= QUIET && !self.traffic.is_waiting();
            if last.is_parsed && (is_quiet || !self.has_time(start, RESTLESS, 0.25)) {
                break;
            }
            self.idle(LOOK_AGAIN).await?;
        }
        Ok(())
    }

    /// Brings each part of the page into view, for what loads only then.
    pub(super) async fn scroll_through(&mut self) -> Result<()> {
        let start = Instant::now();
        for _ in 0..SCROLLS {
            if !self.scroll("down").await? {
                break;
            }
            self.settle().await?;
            if !self.has_time(start, Duration::MAX, 0.5) {
                break;
            }
        }
        // Some lists keep only the rows that are in view, and their first rows matter most.
        if self.scroll("back").await? {
            self.idle(LOOK_AGAIN).await?;
        }
        Ok(())
    }

    /// Whether anything moved.
    async fn scroll(&mut self, direction: &str) -> Result<bool> {
        if self.traffic.file.is_some() {
            return Ok(false);
        }
        match self.evaluate(include_str!("scroll.js"), json!([direction])).await {
            Ok(has_moved) => Ok(has_moved == true),
            Err(error) if error.is::<Declined>() => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Waits for slow requests and for placeholders, and fails if the page is still loading after that.
    pub(super) async fn await_content(&mut self) -> Result<()> {
        let start = Instant::now();
        let mut has_waited = false;
        while self.traffic.file.is_none() {
            let look = self.look().await?;
            let is_waiting = self.traffic.is_waiting();
            let patience = match (look.seems_unfinished(), is_waiting) {
                (false, false) if has_waited => return self.settle().await,
                (false, false) => break,
                (false, true) => LONG_POLL,
                (true, false) => TIMER,
                (true, true) => Duration::MAX,
            };
            if !self.has_time(start, patience, 1.0) {
                if look.is_unfinished(is_waiting || self.traffic.has_failures) {
                    bail!(
                        "the page was still loading; raise `timeout`, or end `steps` with a `wait` for what shows that it is ready"
                    );
                }
                break;
            }
            has_waited = true;
            self.idle(LOOK_AGAIN).await?;
        }
        Ok(())
    }
}
