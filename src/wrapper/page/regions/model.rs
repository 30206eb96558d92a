//! The weights that `fit/regions.py` writes, and the score that they give a piece. Above nothing means content.

use std::sync::LazyLock;

use super::features::{Features, NAMES};
use super::names::Sort;
use crate::oem::HashMap;

/// How many ways of combining the features the model has.
const UNITS: usize = 16;

pub(super) static MODEL: LazyLock<Model> =
    LazyLock::new(|| Model::parse(include_str!("weights.tsv")).expect("weights that a test has read"));

/// One feature's weight in the score itself, and in each unit.
#[derive(Clone, Copy, Default)]
struct Row {
    direct: f32,
    units: [f32; UNITS],
}

#[derive(Default)]
pub(super) struct Model {
    names: HashMap<u64, f32>,
    features: Vec<Row>,
    bias: Row,
    /// The weight of each unit in the score.
    output: Row,
}

/// Stands for `sort:name`, whatever its case.
pub(super) fn name_key(sort: Sort, name: &str) -> u64 {
    spelled_key(sort.prefix(), name)
}

fn spelled_key(prefix: &str, name: &str) -> u64 {
    let bytes = prefix.bytes().chain(name.bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte.to_ascii_lowercase())).wrapping_mul(0x100_0000_01b3)
    })
}

impl Model {
    fn parse(text: &str) -> Option<Model> {
        let mut model = Model::default();
        let mut rows = HashMap::default();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let (name, numbers) = line.split_once('\t')?;
            let numbers: Vec<f32> = numbers.split('\t').map(|number| number.parse().ok()).collect::<Option<_>>()?;
            let (&direct, units) = numbers.split_first()?;
            if let Some((prefix, name)) = name.split_once(':') {
                model.names.insert(spelled_key(prefix, name), direct);
            } else {
                rows.insert(name, Row { direct, units: units.try_into().ok()? });
            }
        }
        model.features = NAMES.iter().map(|name| rows.get(name).copied()).collect::<Option<_>>()?;
        model.bias = *rows.get("bias")?;
        model.output = *rows.get("output")?;
        Some(model)
    }

    pub fn of_name(&self, key: u64) -> Option<f32> {
        self.names.get(&key).copied()
    }

    pub fn of_features(&self, features: &Features) -> f32 {
        let Row { mut direct, mut units } = self.bias;
        let values = features.values().into_iter().zip(&self.features);
        for (value, row) in values.filter(|(value, _)| *value != 0.0) {
            direct += value * row.direct;
            for (unit, weight) in units.iter_mut().zip(row.units) {
                *unit += value * weight;
            }
        }
        direct + units.iter().zip(self.output.units).map(|(unit, weight)| unit.max(0.0) * weight).sum::<f32>()
    }
}
