//! Two times of a history, compared.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::doem::Snapshot;
use crate::doem::report::{Change, changes};
use crate::oem::Time;
use crate::service::look::Look;
use crate::web::shared::{Answer, Call, Query, When};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Interval {
    /// By default, the last change before `to`.
    from: Option<When>,
    /// By default, the latest change of content.
    to: Option<When>,
}

pub(crate) struct Compared {
    pub from: Time,
    pub to: Time,
    pub old: Snapshot,
    pub new: Snapshot,
}

impl Interval {
    fn end(&self, call: &Call, look: &Look) -> Answer<Time> {
        let latest_news = Time(look.standing.polling.last_news.unwrap_or(0));
        Ok(call.time("to", self.to.as_ref())?.unwrap_or(latest_news))
    }

    fn start(&self, call: &Call, look: &Look, end: Time) -> Answer<Time> {
        match call.time("from", self.from.as_ref())? {
            Some(from) => Ok(from),
            None => Ok(look.change_times(end, 1)?.first().copied().unwrap_or(end.offset(-1))),
        }
    }
}

pub(crate) fn times(call: &Call, look: &Look, interval: &Interval) -> Answer<[Time; 2]> {
    let to = interval.end(call, look)?;
    Ok([interval.start(call, look, to)?, to])
}

/// As `times`, but ending at the last change up to `to`: a scheduled report comes later than the change it tells of.
pub(crate) fn times_of_a_change(call: &Call, look: &Look, interval: &Interval) -> Answer<[Time; 2]> {
    let end = interval.end(call, look)?;
    let to = look.change_times(end.offset(1), 1)?.first().copied().unwrap_or(end);
    Ok([interval.start(call, look, to)?, to])
}

pub(crate) fn compare(call: &Call, look: &Look, interval: &Interval) -> Answer<Compared> {
    let [from, to] = times(call, look, interval)?;
    look.check_kept(from.min(to))?;
    let (old, new) = look.snapshots(from, to)?;
    Ok(Compared { from, to, old, new })
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Comparison {
    from: Time,
    to: Time,
    changes: Vec<Change>,
}

pub(crate) fn list(call: &Call, interval: Query<Interval>) -> Answer<Comparison> {
    let Compared { from, to, old, new } = compare(call, &call.look()?, &interval.read()?)?;
    let extras = call.subscription().map(|subscription| subscription.extras).unwrap_or_default();
    Ok(Comparison { from, to, changes: changes(&old, &new, extras) })
}
