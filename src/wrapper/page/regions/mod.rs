//! The fourth pass: tells a page's content from its furniture.
//!
//! Each piece gets one score, from its features and the names of the elements around it. The weights hold a margin
//! that favours content, since a missed change is worse than a false alert.

mod bulletins;
mod divide;
mod features;
mod model;
mod names;
mod sample;
mod survey;

use self::divide::divide;
use self::model::{MODEL, name_key};
use self::names::Sort;
pub(crate) use self::sample::Sample;
pub(super) use self::sample::sample;
use self::survey::Survey;
use super::outline::{Outline, Role};
use super::records::List;
use crate::oem::HashMap;

/// In the run of the main text, a list of links is content by its looks. Only a name can make it furniture.
const LEAST_IN_TEXT: f32 = 1.0;
/// Enough for a bulletin to be content alone, and too little to take its neighbours along.
const BULLETIN: f32 = 1.0;
/// What a list gains if it outweighs all of the content.
const OUTWEIGHS_CONTENT: f32 = 6.0;

/// For each part, whether it is furniture.
pub(in crate::wrapper) fn furniture(outline: &Outline, lists: &[List]) -> Vec<bool> {
    let survey = Survey::of(outline, lists);
    let mut scores = scores(outline, &survey);
    let is_furniture = divide(outline, lists, &scores);
    // Teasers are furniture beside an article. If they outweigh all that is left, there was no article.
    let content = outline.pieces.iter().filter(|piece| !is_furniture[piece.holder]);
    let content_weight: usize = content.map(|piece| survey.weight(piece)).sum();
    let mut is_raised = false;
    for (piece, score) in outline.pieces.iter().zip(&mut scores) {
        if is_furniture[piece.holder] && survey.list_weight(piece).is_some_and(|weight| weight > content_weight) {
            *score += OUTWEIGHS_CONTENT;
            is_raised = true;
        }
    }
    if is_raised { divide(outline, lists, &scores) } else { is_furniture }
}

/// Whether an element's names count. Those inside a record are about its fields, and not about where it stands.
fn has_a_say(outline: &Outline, survey: &Survey, index: usize) -> bool {
    let part = &outline.parts[index];
    part.length > 0 && part.role != Role::Text && !survey.is_in_record(part.parent)
}

fn scores(outline: &Outline, survey: &Survey) -> Vec<f32> {
    let model = &*MODEL;
    let cues = names::cues(outline);
    let of_names = of_names(outline, survey, &cues);
    let mut scorer = model.scorer();
    let pieces = outline.pieces.iter().zip(features::of_pieces(survey)).zip(cues);
    let scores = pieces.map(|((piece, features), cue)| {
        let cue = cue.filter(|_| !survey.is_in_record(piece.holder));
        let of_cue = cue.and_then(|cue| model.of_name(name_key(Sort::Says, cue))).unwrap_or(0.0);
        let least = if features.is_in_text() { LEAST_IN_TEXT } else { f32::MIN };
        let score = of_names[piece.holder] + of_cue + scorer.score(&features).max(least);
        if score < BULLETIN && bulletins::is_bulletin(survey, piece) { BULLETIN } else { score }
    });
    scores.collect()
}

/// A name that is in force until the part `end`.
struct Held {
    key: u64,
    end: usize,
    say: f32,
}

/// For each part, what its names and those of the elements around it add up to. Each counts once, however often
/// `nav__list` and `nav__item` say it again.
fn of_names(outline: &Outline, survey: &Survey, cues: &[Option<&str>]) -> Vec<f32> {
    let model = &*MODEL;
    let weighed = |sort: Sort, name: &str| {
        let key = name_key(sort, name);
        Some((key, model.of_name(key)?))
    };
    let mut of_classes: HashMap<&str, Vec<(u64, f32)>> = HashMap::default();
    let mut held: Vec<Held> = Vec::new();
    let mut own = Vec::new();
    let mut sums = vec![0.0; outline.parts.len()];
    for (index, part) in outline.parts.iter().enumerate() {
        sums[index] = sums[part.parent];
        if !has_a_say(outline, survey, index) {
            continue;
        }
        while held.pop_if(|held| held.end <= index).is_some() {}
        let of_class = || names::class_words(part.class).filter_map(|word| weighed(Sort::Word, word)).collect();
        if !part.class.is_empty() {
            own.extend_from_slice(of_classes.entry(part.class).or_insert_with(of_class));
        }
        names::of_element(outline, index, cues, |sort, name| own.extend(weighed(sort, name)));
        let most_say = survey.say(index);
        for (key, weight) in own.drain(..) {
            let said: f32 = held.iter().filter(|held| held.key == key).map(|held| held.say).sum();
            let say = most_say.min(1.0 - said);
            if say > 0.0 {
                sums[index] += say * weight;
                held.push(Held { key, end: part.end, say });
            }
        }
    }
    sums
}
