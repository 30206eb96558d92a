//! The weights that `fit/regions.py` writes, and the score that they give a piece. Above nothing means content.

use std::sync::LazyLock;

use wide::f32x4;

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
#[inline]
pub(super) fn name_key(sort: Sort, name: &str) -> u64 {
    spelled_key(sort.prefix(), name)
}

#[inline]
fn spelled_key(prefix: &str, name: &str) -> u64 {
    let add = |hash: u64, byte: u8| (hash ^ u64::from(byte.to_ascii_lowercase())).wrapping_mul(0x100_0000_01b3);
    name.bytes().fold(prefix.bytes().fold(0xcbf2_9ce4_8422_2325, add), add)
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

    pub fn scorer(&self) -> Scorer<'_> {
        Scorer { model: self, values: [0.0; NAMES.len()], sums: self.bias }
    }
}

/// Scores pieces in turn. Neighbours have most features in common, so only those that differ are weighed.
pub(super) struct Scorer<'m> {
    model: &'m Model,
    /// Of the last piece.
    values: [f32; NAMES.len()],
    sums: Row,
}

impl Scorer<'_> {
    pub fn score(&mut self, features: &Features) -> f32 {
        let values = features.values();
        let Row { mut direct, mut units } = self.sums;
        let mut differing = differing(&values, &self.values);
        while differing != 0 {
            let feature = differing.trailing_zeros() as usize;
            differing &= differing - 1;
            let row = &self.model.features[feature];
            let change = values[feature] - self.values[feature];
            direct += change * row.direct;
            for (unit, weight) in units.iter_mut().zip(&row.units) {
                *unit += change * weight;
            }
        }
        self.values = values;
        self.sums = Row { direct, units };
        let outputs = units.iter().zip(&self.model.output.units);
        direct + outputs.map(|(unit, weight)| unit.max(0.0) * weight).sum::<f32>()
    }
}

/// A bit for each feature.
fn differing(one: &[f32; NAMES.len()], other: &[f32; NAMES.len()]) -> u128 {
    const GROUP: usize = 4;
    let mut bits = 0;
    let (groups, rest) = one.as_chunks::<GROUP>();
    for (group, (one, other)) in groups.iter().zip(other.as_chunks::<GROUP>().0).enumerate() {
        bits |= u128::from(f32x4::from_array(*one).simd_ne(f32x4::from_array(*other)).to_bitmask()) << (GROUP * group);
    }
    for place in one.len() - rest.len()..one.len() {
        bits |= u128::from(one[place] != other[place]) << place;
    }
    bits
}
