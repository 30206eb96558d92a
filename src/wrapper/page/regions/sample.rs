//! All that the model is given of a page, for the script that fits its weights.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;

use super::features::{self, NAMES};
use super::names::{self, Sort};
use super::survey::Survey;
use crate::wrapper::page::outline::Outline;
use crate::wrapper::page::records::List;

#[derive(Serialize)]
pub(crate) struct Sample {
    feature_names: &'static [&'static str],
    parts: Vec<PartSample>,
    pieces: Vec<PieceSample>,
}

#[derive(Serialize)]
struct PartSample {
    parent: usize,
    say: f32,
    names: Vec<String>,
}

#[derive(Serialize)]
struct PieceSample {
    holder: usize,
    text: String,
    names: Vec<String>,
    /// Little-endian 32-bit floats in Base64, which a script reads far sooner than as many numbers.
    features: String,
}

fn spelled(sort: Sort, name: &str) -> String {
    format!("{}:{}", sort.prefix(), name.to_ascii_lowercase())
}

pub(in crate::wrapper) fn sample(outline: &Outline, lists: &[List]) -> Sample {
    let survey = Survey::of(outline, lists);
    let cues = names::cues(outline);
    let mut parts = Vec::new();
    for (index, part) in outline.parts.iter().enumerate() {
        let mut names = Vec::new();
        if super::has_a_say(outline, &survey, index) {
            names.extend(names::class_words(part.class).map(|word| spelled(Sort::Word, word)));
            names::of_element(outline, index, &cues, |sort, name| names.push(spelled(sort, name)));
        }
        parts.push(PartSample { parent: part.parent, say: survey.say(index), names });
    }
    let mut pieces = Vec::new();
    for ((piece, features), cue) in outline.pieces.iter().zip(features::of_pieces(&survey)).zip(cues) {
        pieces.push(PieceSample {
            holder: piece.holder,
            text: outline.text_in(&piece.parts),
            names: cue
                .iter()
                .filter(|_| !survey.is_in_record(piece.holder))
                .map(|cue| spelled(Sort::Says, cue))
                .collect(),
            features: BASE64_STANDARD.encode(features.values().map(f32::to_le_bytes).as_flattened()),
        });
    }
    Sample { feature_names: NAMES, parts, pieces }
}
