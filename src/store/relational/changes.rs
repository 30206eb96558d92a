//! Reads the paper's seven kinds of change off the matching, one at a time.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use super::{Scratch, Side};
use crate::diff::Counts;
use crate::diff::script::{Content, Edit, Inserted, Place};
use crate::oem::codec::Reader;
use crate::oem::{Flags, Kind, Value};

pub(crate) struct Change {
    pub edit: Edit,
    pub path: String,
    pub old: Value<'static>,
}

#[derive(Default, Serialize)]
pub(crate) struct Kinds {
    pub internal_insertions: usize,
    pub leaf_insertions: usize,
    pub internal_deletions: usize,
    pub leaf_deletions: usize,
    pub updates: usize,
    pub moves_among_siblings: usize,
    pub moves_to_other_parents: usize,
}

impl Kinds {
    pub fn counts(&self) -> Counts {
        Counts {
            insert: self.internal_insertions + self.leaf_insertions,
            delete: self.internal_deletions + self.leaf_deletions,
            update: self.updates,
            moves: self.moves_among_siblings + self.moves_to_other_parents,
            copy: 0,
            glue: 0,
        }
    }
}

/// Siblings that follow each other in both versions.
#[derive(Clone, Copy)]
struct Run {
    /// The first position in each version.
    new: usize,
    old: usize,
    length: usize,
}

/// Which runs stay in place: those of the heaviest subsequence that is in the old order.
fn staying(runs: &[Run]) -> Vec<bool> {
    // By old position: the heaviest chain that ends there, and its last run. Weights rise with positions.
    let mut best = BTreeMap::<usize, (usize, usize)>::new();
    let mut before = Vec::new();
    for (index, &Run { old, length, .. }) in runs.iter().enumerate() {
        let previous = best.range(..old).next_back().map(|(_, chain)| *chain);
        let weight = previous.map_or(0, |chain| chain.0) + length;
        before.push(previous.map(|chain| chain.1));
        while let Some(beaten) =
            best.range(old..).next().filter(|(_, chain)| chain.0 <= weight).map(|(position, _)| *position)
        {
            best.remove(&beaten);
        }
        best.insert(old, (weight, index));
    }
    let mut stays = vec![false; runs.len()];
    let last = best.last_key_value().map(|(_, chain)| chain.1);
    for index in std::iter::successors(last, |&index| before[index]) {
        stays[index] = true;
    }
    stays
}

impl Scratch {
    fn each<const N: usize>(
        &self,
        statement: &str,
        parameters: &[usize],
        mut take: impl FnMut([usize; N]) -> Result<()>,
    ) -> Result<()> {
        let mut statement = self.connection.prepare_cached(statement)?;
        let mut rows = statement.query(rusqlite::params_from_iter(parameters.iter().map(|&number| number as i64)))?;
        while let Some(row) = rows.next()? {
            take(std::array::from_fn(|column| row.get::<_, i64>(column).unwrap_or(0) as usize))?;
        }
        Ok(())
    }

    fn content(&self, side: Side, id: usize) -> Result<Content> {
        let mut statement = self
            .connection
            .prepare_cached(&format!("SELECT name, flags, value FROM {}_node WHERE id = ?", side.name()))?;
        let (label, flags, value): (String, u8, Vec<u8>) =
            statement.query_row([id as i64], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?;
        Ok(Content { label, flags: Flags(flags), key: 0, value: Reader::new(&value).value()?.0.into_owned() })
    }

    /// Labels, with the position of each inner node that is not a first child.
    fn path(&self, side: Side, mut id: usize) -> Result<String> {
        let mut statement = self.connection.prepare_cached(&format!(
            "SELECT parent, name, position * (last > id) FROM {}_node WHERE id = ?",
            side.name()
        ))?;
        let mut steps = Vec::new();
        while id != 0 {
            let (parent, name, position): (i64, String, i64) =
                statement.query_row([id as i64], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?;
            steps.push(if position == 0 { name } else { format!("{name}[{position}]") });
            id = parent as usize;
        }
        steps.reverse();
        Ok(steps.join("."))
    }

    fn inserted(&self, id: usize, first_id: usize) -> Result<Inserted> {
        let mut fresh = Vec::new();
        let children =
            "SELECT c.id FROM new_live n CROSS JOIN new_live c ON c.id > n.id AND c.id <= n.last AND c.parent = n.id
                        WHERE n.id = ? AND c.id NOT IN (SELECT new FROM pair) ORDER BY c.id";
        self.each(children, &[id], |[child]| {
            fresh.push(child);
            Ok(())
        })?;
        let children = fresh.into_iter().map(|child| self.inserted(child, first_id)).collect::<Result<_>>()?;
        Ok(Inserted { id: first_id + id, content: self.content(Side::New, id)?, children })
    }

    /// Gives each change to `take`, and counts them.
    pub fn changes(&self, mut take: impl FnMut(Change) -> Result<()>) -> Result<Kinds> {
        let mut kinds = Kinds::default();
        let first_id =
            self.connection.query_row("SELECT last + 1 FROM old_node WHERE id = 0", [], |row| row.get::<_, i64>(0))?
                as usize;
        let mut tell = |edit: Edit, side: Side, id: usize| {
            take(Change { edit, path: self.path(side, id)?, old: self.content(side, id)?.value })
        };
        let tops = |side: &str| {
            format!(
                "SELECT n.id, n.last > n.id, p.old, n.position FROM {side}_live n CROSS JOIN pair p ON p.{side} = n.parent WHERE n.id NOT IN (SELECT {side} FROM pair)"
            )
        };
        self.each(&tops("old"), &[], |[node, is_inner]| {
            let counted = usize::from(self.content(Side::Old, node)?.value != Value::NoItems);
            if is_inner == 1 {
                kinds.internal_deletions += counted;
            } else {
                kinds.leaf_deletions += counted;
            }
            tell(Edit::Delete { node }, Side::Old, node)
        })?;
        self.each(&tops("new"), &[], |[id, is_inner, parent, position]| {
            let tree = self.inserted(id, first_id)?;
            let counted = usize::from(tree.content.value != Value::NoItems);
            if is_inner == 1 {
                kinds.internal_insertions += counted;
            } else {
                kinds.leaf_insertions += counted;
            }
            tell(Edit::Insert { place: Place { parent, position }, tree }, Side::New, id)
        })?;
        // The hashes rule out most pairs, which spares reading both documents again.
        let differing = "SELECT p.old, p.new, a.value <> b.value, a.flags <> b.flags
                         FROM pair p CROSS JOIN old_live x ON x.id = p.old CROSS JOIN new_live y ON y.id = p.new
                         CROSS JOIN old_node a ON a.id = p.old CROSS JOIN new_node b ON b.id = p.new
                         WHERE (x.hash <> y.hash OR x.flags <> y.flags) AND (a.value <> b.value OR a.flags <> b.flags)";
        self.each(differing, &[], |[node, id, in_value, in_form]| {
            let Content { label, value, flags, key } = self.content(Side::New, id)?;
            kinds.updates += in_value;
            if in_value == 1 {
                tell(Edit::Update { node, value }, Side::Old, node)?;
            }
            if in_form == 1 {
                tell(Edit::Reshape { node, label, flags, key }, Side::Old, node)?;
            }
            Ok(())
        })?;
        let rehomed = "SELECT p.old, coalesce(q.old, ? + b.parent), b.position FROM pair p CROSS JOIN old_live a ON a.id = p.old CROSS JOIN new_live b ON b.id = p.new
                       LEFT JOIN pair q ON q.new = b.parent WHERE p.old > 0 AND q.old IS NOT a.parent";
        self.each(rehomed, &[first_id], |[node, parent, position]| {
            kinds.moves_to_other_parents += 1;
            tell(Edit::Move { node, place: Place { parent, position } }, Side::Old, node)
        })?;
        self.reorderings(|node, place, flags| {
            let is_key_order = self.kind == Kind::Data && !flags.has(Flags::LISTED);
            kinds.moves_among_siblings += usize::from(!is_key_order);
            tell(if is_key_order { Edit::Shift { node, place } } else { Edit::Move { node, place } }, Side::Old, node)
        })?;
        Ok(kinds)
    }

    fn reorderings(&self, mut moved: impl FnMut(usize, Place, Flags) -> Result<()>) -> Result<()> {
        let siblings = "SELECT a.id, a.position, b.position, b.flags FROM new_live n CROSS JOIN new_live b ON b.id > n.id AND b.id <= n.last AND b.parent = n.id
                        CROSS JOIN pair p ON p.new = b.id CROSS JOIN old_live a ON a.id = p.old WHERE n.id = ? AND a.parent = ? ORDER BY b.id";
        let parents = "SELECT old, new FROM pair WHERE NOT whole AND EXISTS (SELECT 1 FROM new_live WHERE id = new AND last > id)";
        self.each(parents, &[], |[parent, id]| {
            let mut runs: Vec<Run> = Vec::new();
            self.each(siblings, &[id, parent], |[_, old, new]| {
                match runs.last_mut() {
                    Some(run) if run.new + run.length == new && run.old + run.length == old => run.length += 1,
                    _ => runs.push(Run { new, old, length: 1 }),
                }
                Ok(())
            })?;
            if runs.is_sorted_by_key(|run| run.old) {
                return Ok(());
            }
            let stays = staying(&runs);
            self.each(siblings, &[id, parent], |[node, _, position, flags]| {
                let run = runs.partition_point(|run| run.new <= position) - 1;
                if !stays[run] {
                    moved(node, Place { parent, position }, Flags(flags as u8))?;
                }
                Ok(())
            })
        })
    }
}
