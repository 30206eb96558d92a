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

pub(crate) fn compare(call: &Call, look: &Look, interval: &Interval) -> Answer<Compared> {
    let latest_news = Time(look.standing.polling.last_news.unwrap_or(0));
    let to = call.time("to", interval.to.as_ref())?.unwrap_or(latest_news);
    let from = match call.time("from", interval.from.as_ref())? {
        Some(from) => from,
        None => look.change_times(to, 1)?.first().copied().unwrap_or(to.offset(-1)),
    };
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
