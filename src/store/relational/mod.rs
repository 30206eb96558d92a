//! XANDY (Leonardi and Bhowmick), bottom-up: a diff inside a scratch database, for documents larger than memory.
//!
//! The database is one of SQLite's temporary ones, which has no name on disk and so is gone however qss ends.

mod changes;
mod shred;

use anyhow::Result;
use rusqlite::Connection;

pub(crate) use changes::Change;
pub(crate) use shred::Shredder;

use crate::oem::{Kind, Tree};

/// The paper's θ: subtrees with a lower similarity score do not match.
const LEAST_SCORE: f64 = 0.3;
/// A leaf that more subtrees than this share proposes no pairs, which keeps the joins linear. It still scores.
const CROWD: usize = 8;

/// What a live node keeps of its row.
const COLUMNS: &str = "n.id, n.parent, n.position, n.label, n.hash, n.last, n.leaves, n.flags";

const SETTINGS: &str =
    "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA temp_store = FILE; PRAGMA page_size = 16384;
    PRAGMA cache_size = -32000; PRAGMA temp.cache_size = -16000; BEGIN;
    -- `points` is the paper's 2|A| + |B|: fixed leaves count twice, shifted ones once. `whole` subtrees are equal.
    CREATE TABLE pair (old INTEGER PRIMARY KEY, new INTEGER NOT NULL UNIQUE, points INTEGER, whole INTEGER);
    INSERT INTO pair VALUES (0, 0, 0, 0);";

pub(crate) struct Scratch {
    connection: Connection,
    kind: Kind,
}

#[derive(Clone, Copy)]
pub(crate) enum Side {
    Old,
    New,
}

impl Side {
    fn name(self) -> &'static str {
        if let Side::Old = self { "old" } else { "new" }
    }
}

impl Scratch {
    pub fn new(kind: Kind) -> Result<Scratch> {
        let scratch = Scratch { connection: Connection::open("")?, kind };
        scratch.connection.execute_batch(SETTINGS)?;
        // A `live` node is one whose parent is not part of an equal pair: all that the rest of the work is about.
        scratch.on_both(
            "CREATE TABLE {side}_node (id INTEGER PRIMARY KEY, parent, position, label, hash, last, leaves, flags, name, value);
             CREATE TABLE {side}_live (id INTEGER PRIMARY KEY, parent INTEGER, position, label, hash INTEGER, last, leaves, flags, level INTEGER);
             CREATE INDEX {side}_level ON {side}_live (level);",
        )?;
        Ok(scratch)
    }

    /// With two trees that are in memory, matched.
    pub fn of_trees(old: &Tree, new: &Tree) -> Result<Scratch> {
        let scratch = Scratch::new(new.kind)?;
        for (side, tree) in [(Side::Old, old), (Side::New, new)] {
            let mut shredder = scratch.shredder(side)?;
            tree.stream(Tree::ROOT, &mut shredder);
            shredder.finish()?;
        }
        scratch.find_matches(&|_| {})?;
        Ok(scratch)
    }

    fn on_both(&self, statements: &str) -> Result<()> {
        for side in [Side::Old, Side::New] {
            self.connection.execute_batch(&statements.replace("{side}", side.name()))?;
        }
        Ok(())
    }

    pub fn shredder(&self, side: Side) -> Result<Shredder<'_>> {
        Shredder::new(&self.connection, side)
    }

    /// Finds the best matching subtrees. `stage` is told what is being done.
    pub fn find_matches(&self, stage: &dyn Fn(&str)) -> Result<()> {
        self.on_both("INSERT INTO {side}_live SELECT id, parent, position, label, hash, last, leaves, flags, 0 FROM {side}_node WHERE id = 0")?;
        let mut depth = 0;
        while self.descend(depth + 1)? {
            depth += 1;
            stage(&format!("finding equal subtrees at level {depth}"));
        }
        for level in (1..depth).rev() {
            stage(&format!("scoring subtrees at level {level}"));
            self.score(level)?;
        }
        stage("matching leaves");
        for level in 1..=depth {
            self.complete(level)?;
        }
        Ok(())
    }

    /// Brings a level to life, and pairs its subtrees that occur once on each side: their score is 1.
    fn descend(&self, level: usize) -> Result<bool> {
        // A node's next sibling follows its last descendant. Hopping there reads no more of the document than it must.
        self.on_both(&format!(
            "WITH RECURSIVE child AS (
                 SELECT {COLUMNS}, p.last AS bound FROM {{side}}_live p CROSS JOIN {{side}}_node n ON n.id = p.id + 1
                 WHERE p.level = {level} - 1 AND p.last > p.id AND NOT EXISTS (SELECT 1 FROM pair WHERE {{side}} = p.id AND whole)
                 UNION ALL SELECT {COLUMNS}, c.bound FROM child c CROSS JOIN {{side}}_node n ON n.id = c.last + 1 WHERE c.last < c.bound
                 ORDER BY 1)
             INSERT INTO {{side}}_live SELECT {COLUMNS}, {level} FROM child n"
        ))?;
        self.connection.execute_batch(&format!(
            "INSERT INTO pair SELECT max(old), max(new), 2 * leaves, 1 FROM (
                 SELECT hash, id AS old, NULL AS new, leaves FROM old_live WHERE level = {level} AND last > id UNION ALL
                 SELECT hash, NULL, id, leaves FROM new_live WHERE level = {level} AND last > id
             ) GROUP BY hash HAVING count(old) = 1 AND count(new) = 1 ORDER BY 1"
        ))?;
        let any = "SELECT EXISTS (SELECT 1 FROM old_live WHERE level = ?1) OR EXISTS (SELECT 1 FROM new_live WHERE level = ?1)";
        Ok(self.connection.query_row(any, [level as i64], |row| row.get(0))?)
    }

    /// Scores the possible matching subtrees of a level, and takes the best first.
    fn score(&self, level: usize) -> Result<()> {
        self.on_both(&format!(
            "CREATE TABLE {{side}}_leaf (parent INTEGER, hash INTEGER, position, PRIMARY KEY (parent, hash)) WITHOUT ROWID;
             INSERT OR IGNORE INTO {{side}}_leaf SELECT parent, hash, position FROM {{side}}_live WHERE level = {level} + 1 AND last = id;
             CREATE TABLE {{side}}_rare AS SELECT hash, parent FROM (
                 SELECT hash, parent, count(*) OVER (PARTITION BY hash) AS holders FROM {{side}}_leaf) WHERE holders <= {CROWD};"
        ))?;
        self.connection.execute_batch(&format!(
            "CREATE INDEX new_rare_hash ON new_rare (hash);
             -- Summed as they come, since GROUP BY would sort every matched child.
             CREATE TABLE possible (old INTEGER, new INTEGER, points INTEGER, PRIMARY KEY (old, new)) WITHOUT ROWID;
             INSERT INTO possible SELECT a.parent, b.parent, p.points
                 FROM old_live a CROSS JOIN pair p ON p.old = a.id CROSS JOIN new_live b ON b.id = p.new WHERE a.level = {level} + 1
                 ON CONFLICT DO UPDATE SET points = points + excluded.points;
             INSERT OR IGNORE INTO possible SELECT a.parent, b.parent, 0 FROM old_rare a CROSS JOIN new_rare b USING (hash) ORDER BY 1, 2;
             UPDATE possible SET points = points + (
                 SELECT coalesce(sum(1 + (a.position = b.position)), 0) FROM old_leaf a CROSS JOIN new_leaf b ON b.parent = possible.new AND b.hash = a.hash
                 WHERE a.parent = possible.old);
             INSERT OR IGNORE INTO pair SELECT old, new, points, 0 FROM (
                 SELECT p.*, 1.0 * p.points / (a.leaves + b.leaves) AS score, abs(a.position - b.position) AS apart
                 FROM possible p CROSS JOIN old_live a ON a.id = p.old CROSS JOIN new_live b ON b.id = p.new WHERE a.label = b.label
             ) WHERE score >= {LEAST_SCORE} ORDER BY score DESC, apart, old, new;
             DROP TABLE possible;"
        ))?;
        self.on_both("DROP TABLE {side}_leaf; DROP TABLE {side}_rare")
    }

    /// Under parents that match, pairs the children that are left: equal ones, and then fields by their label.
    fn complete(&self, level: usize) -> Result<()> {
        self.on_both(&format!(
            "CREATE TABLE {{side}}_open AS SELECT n.id, p.old AS home, n.parent, n.hash, n.label, n.flags, n.last = n.id AS leaf
                 FROM {{side}}_live n CROSS JOIN pair p ON p.{{side}} = n.parent
                 WHERE n.level = {level} AND NOT EXISTS (SELECT 1 FROM pair WHERE {{side}} = n.id);
             -- Counted as they come, and only up to two, since a window would sort every member of a long list.
             CREATE TABLE {{side}}_twins (parent INTEGER, label INTEGER, count INTEGER, PRIMARY KEY (parent, label)) WITHOUT ROWID;
             INSERT INTO {{side}}_twins SELECT parent, label, 1 FROM {{side}}_live
                 WHERE level = {level} AND parent IN (SELECT parent FROM {{side}}_open WHERE NOT leaf)
                 ON CONFLICT DO UPDATE SET count = 2 WHERE count = 1"
        ))?;
        // An inner node with no twin, or a leaf, is a field. Members of a list are not.
        let is_field = "flags & 3 = 0 AND (leaf OR (SELECT count FROM {side}_twins t WHERE t.parent = n.parent AND t.label = n.label) = 1)";
        for (by, is_eligible) in [("hash", "1"), ("label", is_field)] {
            self.on_both(&format!(
                "CREATE TABLE {{side}}_left AS SELECT id, home, {by} AS kind, leaf FROM {{side}}_open n
                 WHERE NOT EXISTS (SELECT 1 FROM pair WHERE {{side}} = n.id) AND {is_eligible}"
            ))?;
            self.connection.execute_batch(
                "INSERT INTO pair SELECT max(old), max(new), 0, 0 FROM (
                     SELECT home, kind, leaf, id AS old, NULL AS new, row_number() OVER (PARTITION BY home, kind, leaf ORDER BY id) AS turn FROM old_left UNION ALL
                     SELECT home, kind, leaf, NULL, id, row_number() OVER (PARTITION BY home, kind, leaf ORDER BY id) FROM new_left
                 ) GROUP BY home, kind, leaf, turn HAVING count(*) = 2 ORDER BY 1",
            )?;
            self.on_both("DROP TABLE {side}_left")?;
        }
        self.on_both("DROP TABLE {side}_open; DROP TABLE {side}_twins")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diff::Script;
    use crate::oem::testing;

    #[test]
    fn every_script_turns_the_old_tree_into_the_new() {
        for seed in 0..300 {
            let (old, new) = testing::pair(seed);
            let mut edits = Vec::new();
            let keep = |change: Change| {
                edits.push(change.edit);
                Ok(())
            };
            Scratch::of_trees(&old, &new).unwrap().changes(keep).unwrap();
            assert_eq!(Script::of(&old, edits).apply(&old).ok(), Some(new), "seed {seed}");
        }
    }
}
