//! A record as a flat list of values, so that two can be laid side by side.

use crate::oem::{NodeId, Tree, mix};

/// One atomic value somewhere under a record.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub path: u64,
    pub value: u64,
    pub node: NodeId,
}

impl Field {
    pub fn feature(&self) -> u64 {
        mix(self.path, self.value)
    }
}

/// The fields of a record, sorted by path and value.
pub(super) fn fields(tree: &Tree, record: NodeId) -> Vec<Field> {
    let mut found = Vec::with_capacity(tree.subtree(record).len());
    let mut above = vec![(tree.end(record), tree.label_hash(record))];
    for node in tree.subtree(record).skip(1) {
        while above.pop_if(|(end, _)| *end <= node).is_some() {}
        let path = mix(above.last().map_or(0, |(_, path)| *path), tree.label_hash(node));
        if tree.is_complex(node) {
            above.push((tree.end(node), path));
        } else {
            found.push(Field { path, value: tree.hash(node), node });
        }
    }
    found.sort_unstable_by_key(|field| u128::from(field.path) << 64 | u128::from(field.value));
    found
}

/// The values of each path in two records, side by side.
pub(super) fn by_path<'a>(
    mut old: &'a [Field],
    mut new: &'a [Field],
) -> impl Iterator<Item = (&'a [Field], &'a [Field])> {
    std::iter::from_fn(move || {
        let path = old.first().into_iter().chain(new.first()).map(|field| field.path).min()?;
        let take = |fields: &mut &'a [Field]| {
            let (run, rest) = fields.split_at(fields.iter().take_while(|field| field.path == path).count());
            *fields = rest;
            run
        };
        Some((take(&mut old), take(&mut new)))
    })
}
