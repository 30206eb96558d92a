//! Gives each subscription a history: its own, one that it can share, or after an edit a copy of the one it had.

use anyhow::{Context, Result};

use super::histories::{HistoryState, TABLES};
use super::sql::{Sql, cells};
use super::subscriptions::SubscriptionState;
use crate::oem::{HashMap, HashSet};

/// Marks a `share` that no newcomer joins, because its past was imported for one subscription.
const PRIVATE: char = '!';

/// What decides a subscription's history.
pub(crate) trait Attachable {
    fn name(&self) -> &str;
    /// Changes whenever the schedule or the history might.
    fn stamp(&self) -> String;
    fn share(&self) -> String;
    fn reading(&self) -> String;
    fn host(&self) -> String;
    /// Whether it wants all that a history already holds as its first result.
    fn wants_initial(&self) -> bool;
    fn prunes(&self) -> bool;
}

struct Attached {
    history: i64,
    stamp: String,
}

/// Brings the database in line with `wanted`. The `broken` are defined but cannot be read, and are left as they
/// are; all others are marked as gone, and keep their histories.
pub(crate) fn attach_all<S: Attachable>(sql: &mut dyn Sql, wanted: &[&S], broken: &[String]) -> Result<()> {
    if sql.is_postgres() {
        sql.batch("SELECT pg_advisory_xact_lock(7771)")?;
    }
    let rows = sql.query("SELECT name, history, stamp FROM subscriptions", &[])?;
    let attached: HashMap<&str, Attached> =
        rows.iter().map(|row| (row.text(0), Attached { history: row.int(1), stamp: row.text(2).to_owned() })).collect();
    let names: HashSet<&str> =
        wanted.iter().map(|wanted| wanted.name()).chain(broken.iter().map(String::as_str)).collect();
    let mut gone = Vec::new();
    for (&name, row) in &attached {
        if !row.stamp.is_empty() && !names.contains(name) {
            sql.execute("UPDATE subscriptions SET stamp = '' WHERE name = ?1", cells![name])?;
            wake(sql, row.history)?;
            gone.push((row.history, name));
        }
    }
    attach_changed(sql, wanted, broken, &attached, &gone.iter().copied().collect())?;
    if gone.is_empty() {
        return Ok(());
    }
    // What one subscription leaves behind is not for another to prune.
    let mut pruned = HashSet::default();
    for pruning in wanted.iter().filter(|wanted| wanted.prunes()) {
        pruned.insert(history_of(sql, pruning.name())?);
    }
    for (history, name) in gone {
        if pruned.contains(&Some(history)) {
            make_private(sql, name)?;
        }
    }
    Ok(())
}

/// The `share` of each history.
type Shares = HashMap<i64, String>;

fn fits(shares: &Shares, history: i64, wanted: &impl Attachable) -> bool {
    shares.get(&history).is_some_and(|share| share.trim_start_matches(PRIVATE) == wanted.share())
}

/// `just_left` names a subscription that has now left a history. One that arrives there was renamed, and goes on
/// from where that one was.
fn attach_changed<S: Attachable>(
    sql: &mut dyn Sql,
    wanted: &[&S],
    broken: &[String],
    attached: &HashMap<&str, Attached>,
    just_left: &HashMap<i64, &str>,
) -> Result<()> {
    let mut edited = Vec::new();
    let mut newcomers = Vec::new();
    for &subscription in wanted {
        match attached.get(subscription.name()) {
            Some(row) if row.stamp == subscription.stamp() => {}
            Some(row) => edited.push((subscription, row.history)),
            None => newcomers.push(subscription),
        }
    }
    if edited.is_empty() && newcomers.is_empty() {
        return Ok(());
    }
    let rows = sql.query("SELECT id, share FROM histories ORDER BY id", &[])?;
    let mut shares: Shares = rows.iter().map(|row| (row.int(0), row.text(1).to_owned())).collect();
    // A history that some reader still wants as it is cannot be changed in place.
    let mut taken = HashSet::default();
    for &subscription in wanted {
        if let Some(row) = attached.get(subscription.name())
            && fits(&shares, row.history, subscription)
        {
            taken.insert(row.history);
        }
    }
    taken.extend(broken.iter().filter_map(|name| attached.get(name.as_str())).map(|row| row.history));
    attach_edited(sql, &edited, &mut shares, taken)?;
    attach_newcomers(sql, &newcomers, shares, just_left)
}

/// Each of `edited` comes with the history that it had.
fn attach_edited<S: Attachable>(
    sql: &mut dyn Sql,
    edited: &[(&S, i64)],
    shares: &mut Shares,
    mut taken: HashSet<i64>,
) -> Result<()> {
    let mut successors: HashMap<(i64, String), i64> = HashMap::default();
    for &(wanted, old) in edited {
        let history = match successors.get(&(old, wanted.share())) {
            Some(&successor) => successor,
            None if fits(shares, old, wanted) => old,
            None => {
                let was_free = taken.insert(old);
                let history = if was_free { old } else { copy(sql, old)? };
                let statement = "UPDATE histories SET share = ?2, reading = ?3, host = ?4 WHERE id = ?1";
                sql.execute(statement, cells![history, &wanted.share(), &wanted.reading(), &wanted.host()])?;
                shares.insert(history, wanted.share());
                successors.insert((old, wanted.share()), history);
                history
            }
        };
        sql.execute(
            "UPDATE subscriptions SET history = ?2, stamp = ?3 WHERE name = ?1",
            cells![wanted.name(), history, &wanted.stamp()],
        )?;
        wake(sql, old)?;
    }
    Ok(())
}

fn attach_newcomers<S: Attachable>(
    sql: &mut dyn Sql,
    newcomers: &[&S],
    shares: Shares,
    just_left: &HashMap<i64, &str>,
) -> Result<()> {
    let mut by_share: HashMap<String, i64> = shares.into_iter().map(|(history, share)| (share, history)).collect();
    for wanted in newcomers {
        let mut state = SubscriptionState::default();
        let history = match by_share.get(&wanted.share()).copied() {
            Some(history) if just_left.contains_key(&history) && !wanted.wants_initial() => {
                let earlier =
                    sql.first("SELECT state FROM subscriptions WHERE name = ?1", cells![just_left[&history]])?;
                state = serde_json::from_str(earlier.context("a subscription is gone")?.text(0))?;
                history
            }
            Some(history) => {
                let row = sql.first("SELECT state FROM histories WHERE id = ?1", cells![history])?;
                let polling: HistoryState = serde_json::from_str(row.context("a history is gone")?.text(0))?;
                if let Some(last_poll) = polling.last_poll
                    && !wanted.wants_initial()
                {
                    state.runs.push(last_poll);
                }
                wake(sql, history)?;
                history
            }
            None => {
                let statement = "INSERT INTO histories (share, reading, host, due, state) VALUES (?1, ?2, ?3, 0, '{}') RETURNING id";
                let history = sql
                    .number(statement, cells![&wanted.share(), &wanted.reading(), &wanted.host()])?
                    .context("no id")?;
                by_share.insert(wanted.share(), history);
                history
            }
        };
        sql.execute(
            "INSERT INTO subscriptions VALUES (?1, ?2, ?3, ?4)",
            cells![wanted.name(), history, &wanted.stamp(), &serde_json::to_string(&state)?],
        )?;
    }
    Ok(())
}

/// Has the history looked at again, and turns away a job that started before the edit.
fn wake(sql: &mut dyn Sql, history: i64) -> Result<()> {
    sql.execute("UPDATE histories SET due = 0, fence = fence + 1 WHERE id = ?1", cells![history]).map(drop)
}

fn copy(sql: &mut dyn Sql, history: i64) -> Result<i64> {
    wake(sql, history)?;
    let statement = "INSERT INTO histories (share, reading, host, due, state) SELECT share, reading, host, 0, state FROM histories WHERE id = ?1 RETURNING id";
    let copy = sql.number(statement, cells![history])?.context("a history is gone")?;
    for (table, columns) in TABLES {
        sql.execute(
            &format!("INSERT INTO {table} SELECT ?2, {columns} FROM {table} WHERE history = ?1"),
            cells![history, copy],
        )?;
    }
    Ok(copy)
}

/// The history of a subscription, made its own first, for an import.
pub(crate) fn make_private(sql: &mut dyn Sql, name: &str) -> Result<i64> {
    let shared = sql
        .number("SELECT history FROM subscriptions WHERE name = ?1", cells![name])?
        .context("the subscription is gone")?;
    let has_others = sql
        .first("SELECT 1 FROM subscriptions WHERE history = ?1 AND name <> ?2 AND stamp <> ''", cells![shared, name])?
        .is_some();
    let history = if has_others { copy(sql, shared)? } else { shared };
    sql.execute("UPDATE subscriptions SET history = ?2 WHERE name = ?1", cells![name, history])?;
    sql.execute(
        &format!("UPDATE histories SET share = '{PRIVATE}' || share WHERE id = ?1 AND share NOT LIKE '{PRIVATE}%'"),
        cells![history],
    )?;
    Ok(history)
}

pub(crate) fn history_of(sql: &mut dyn Sql, name: &str) -> Result<Option<i64>> {
    sql.number("SELECT history FROM subscriptions WHERE name = ?1", cells![name])
}
