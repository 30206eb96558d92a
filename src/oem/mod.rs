//! Values and trees: the one data model that every stage shares.

pub(crate) mod codec;
mod json;
pub(crate) mod money;
pub(crate) mod name;
pub(crate) mod number;
pub(crate) mod phrases;
pub(crate) mod scan;
mod sink;
pub(crate) mod stock;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod text;
pub(crate) mod time;
mod tree;
mod value;

pub use json::JsonError;
pub(crate) use json::{AsJson, add_json, object_from, stream_json};
pub(crate) use sink::{Sink, Tally};
pub use time::Time;
pub(crate) use tree::{Builder, Flags, Kind, MAX_DEPTH, MAX_NODES, ROOT_LABEL};
pub use tree::{NodeId, Tree};
pub use value::Value;

pub(crate) use foldhash::{HashMap, HashSet};

/// A hash that is the same in every release, because histories store it.
pub(crate) fn stable_hash(bytes: impl AsRef<[u8]>) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytes.as_ref())
}

/// Folds `next` into `seed`; order matters.
pub(crate) fn mix(seed: u64, next: u64) -> u64 {
    let product = u128::from(seed ^ 0x9e37_79b9_7f4a_7c15) * u128::from(next ^ 0xd1b5_4a32_d192_ed03);
    ((product >> 64) as u64 ^ product as u64).wrapping_add(seed.rotate_left(23))
}
