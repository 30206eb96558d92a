//! The keyed records that have left a leased history, with what a job has changed laid over those that are stored.

use anyhow::Result;

use crate::doem::{Recalled, Snapshot, Sought, aliases};
use crate::oem::HashMap;
use crate::store::histories::{self, Growth};
use crate::store::{Packed, Store};

pub(super) struct Departed<'a> {
    store: &'a Store,
    history: i64,
    /// By slot; `None` for one that has returned.
    changed: HashMap<u64, Option<Snapshot>>,
    has_aliases: bool,
    /// Sorted. They replace those that are stored.
    new_aliases: Option<Vec<(u64, u64)>>,
}

impl<'a> Departed<'a> {
    pub fn new(store: &'a Store, history: i64, has_aliases: bool) -> Departed<'a> {
        Departed { store, history, changed: HashMap::default(), has_aliases, new_aliases: None }
    }

    fn get(&self, slot: u64) -> Result<Option<Snapshot>> {
        match self.changed.get(&slot) {
            Some(changed) => Ok(changed.clone()),
            None => self.store.read(|sql| histories::departed(sql, self.history, slot)),
        }
    }

    fn slots_by_alias(&self, sought: &[u64]) -> Result<Vec<u64>> {
        let Some(aliases) = &self.new_aliases else {
            return self.store.read(|sql| histories::slots_by_alias(sql, self.history, sought));
        };
        let bearers = |&alias: &u64| {
            let from = &aliases[aliases.partition_point(|pair| pair.0 < alias)..];
            from.iter().take_while(move |pair| pair.0 == alias).map(|pair| pair.1)
        };
        Ok(sought.iter().flat_map(bearers).collect())
    }

    pub fn recall(&self, Sought { slot, tree, node }: Sought) -> Result<Option<Recalled>> {
        let aliased = if self.has_aliases { self.slots_by_alias(&aliases::sought(tree, node))? } else { Vec::new() };
        if let Some(record) = self.get(slot)? {
            return Ok(Some(Recalled { slot, record, is_read_otherwise: aliased.contains(&slot) }));
        }
        for slot in aliased {
            if let Some(record) = self.get(slot)?
                && aliases::is_same_record(&record.tree, tree, node)
            {
                return Ok(Some(Recalled { slot, record, is_read_otherwise: true }));
            }
        }
        Ok(None)
    }

    pub fn note(&mut self, returned: Vec<u64>, departed: Vec<(u64, Snapshot)>) {
        self.changed.extend(returned.into_iter().map(|slot| (slot, None)));
        self.changed.extend(departed.into_iter().map(|(slot, record)| (slot, Some(record))));
    }

    /// Gives aliases to all that have left so far, and says whether there are any.
    pub fn renew_aliases(&mut self) -> Result<bool> {
        let mut all = self.store.read(|sql| histories::all_departed(sql, self.history))?;
        for (&slot, record) in &self.changed {
            match record {
                Some(record) => all.insert(slot, record.clone()),
                None => all.remove(&slot),
            };
        }
        let aliases = aliases::of_departed(&all);
        self.has_aliases = !aliases.is_empty();
        self.new_aliases = Some(aliases);
        Ok(self.has_aliases)
    }

    pub fn hand_over(&mut self, growth: &mut Growth) -> Result<()> {
        for (slot, record) in self.changed.drain() {
            let packed = record.map(|record| Packed::new(&record.to_bytes())).transpose()?;
            growth.departed.push((slot, packed));
        }
        growth.aliases = self.new_aliases.take();
        Ok(())
    }
}
