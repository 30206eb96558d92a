//! Records whose source gives them an `id` that cannot be trusted, as feeds and calendars do.

use serde_json::map::Entry;
use serde_json::{Map, Value as Json};

use crate::oem::{Builder, Flags, HashMap, add_json};
use crate::wrapper::select::records::set_key;

type Fields = Map<String, Json>;

pub(super) struct Scheme {
    pub key: &'static [&'static str],
    /// Join the key, one after another, for as long as it is repeated.
    pub tie_breakers: &'static [&'static str],
    /// A record that has this field is known by its content too, so a new `id` alone is no change.
    pub telling: &'static str,
    /// Kept but not reported, at any depth: they change when nothing has happened.
    pub quiet: &'static [&'static str],
}

impl Scheme {
    pub fn write(&self, label: &str, records: &[Fields], out: &mut Builder) {
        for (fields, key) in records.iter().zip(self.keys(records)) {
            let record = out.open(label, &crate::oem::Value::Object, Flags::RECORD | Flags::LISTED);
            for (label, value) in fields {
                let is_dispensable = label == "id" && fields.contains_key(self.telling);
                add_json(out, label, value, Flags::QUIET.only_if(is_dispensable), true);
            }
            out.close();
            for node in record + 1..out.size() {
                if self.quiet.contains(&out.partial().label(node)) {
                    out.add_flags(node, Flags::QUIET);
                }
            }
            set_key(out, record, &key);
        }
    }

    /// For each record, the fields that tell it from the others.
    fn keys(&self, records: &[Fields]) -> Vec<Vec<&'static str>> {
        let mut keys = vec![self.key.to_vec(); records.len()];
        for &breaker in self.tie_breakers {
            let mut holders: HashMap<Vec<Option<&Json>>, Vec<usize>> = HashMap::default();
            for (index, (fields, key)) in records.iter().zip(&keys).enumerate() {
                holders.entry(key.iter().map(|&label| fields.get(label)).collect()).or_default().push(index);
            }
            for index in holders.into_values().filter(|holders| holders.len() > 1).flatten() {
                keys[index].push(breaker);
            }
        }
        keys
    }
}

/// Adds a field, making a list of one that repeats.
pub(super) fn append(fields: &mut Fields, label: &str, value: Json) {
    match fields.entry(label) {
        Entry::Vacant(slot) => {
            slot.insert(value);
        }
        Entry::Occupied(mut slot) => match slot.get_mut() {
            Json::Array(list) => list.push(value),
            single => *single = Json::Array(vec![single.take(), value]),
        },
    }
}
