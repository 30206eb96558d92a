//! The channels through which messages are not arriving, as the outbox shows them.

use anyhow::Result;

use super::sql::Sql;
use crate::oem::HashMap;

/// The latest message of one subscription that one channel has not taken.
struct Stall {
    result: i64,
    error: String,
    /// Whether it is still being tried, and so holds up the subscription's later messages.
    is_pending: bool,
}

#[derive(Default)]
struct Channel {
    /// The result of the last message that it took.
    last_sent: i64,
    by_subscription: HashMap<String, Stall>,
    /// The subscription with the latest stall.
    latest: String,
}

#[derive(Default)]
pub(crate) struct Stalled(HashMap<String, Channel>);

impl Stalled {
    pub fn read(sql: &mut dyn Sql) -> Result<Stalled> {
        let statement = "SELECT o.channel, o.subscription, o.result, o.error, o.state, \
             (SELECT s.result FROM outbox s WHERE s.state = 'sent' AND s.channel = o.channel ORDER BY s.id DESC LIMIT 1) \
             FROM outbox o WHERE o.state <> 'sent' \
             AND o.id IN (SELECT max(id) FROM outbox WHERE error IS NOT NULL GROUP BY channel, subscription) \
             ORDER BY o.id";
        let mut stalled = Stalled::default();
        for row in sql.query(statement, &[])? {
            let channel = stalled.0.entry(row.text(0).to_owned()).or_default();
            let stall =
                Stall { result: row.int(2), error: row.text(3).to_owned(), is_pending: row.text(4) == "pending" };
            channel.last_sent = row.int(5);
            channel.latest = row.text(1).to_owned();
            channel.by_subscription.insert(row.text(1).to_owned(), stall);
        }
        Ok(stalled)
    }

    /// Why the subscription's next message is not expected to arrive: one of its own is stuck, or the channel has
    /// taken nothing since it failed anyone's.
    pub fn cause(&self, subscription: &str, channel: &str) -> Option<&str> {
        let channel = self.0.get(channel)?;
        // One message may have reached some of its recipients and not others.
        let is_standing = |stall: &&Stall| stall.result >= channel.last_sent;
        let own = channel.by_subscription.get(subscription).filter(|stall| stall.is_pending || is_standing(stall));
        if let Some(own) = own {
            return Some(&own.error);
        }
        // An error may quote the message, and the other watch may be someone else's.
        let other = channel.by_subscription.get(&channel.latest).filter(is_standing);
        other.map(|_| "the last one, from another watch, failed")
    }
}
