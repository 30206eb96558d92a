//! Changes that are minor by the look of one value: counts, stamps, ages and countdowns.

use super::Minor;
use super::line::{self, Setting};
use super::pieces::{Piece, has_any, pieces};
use super::scene::{Scene, content, link_of, record_around, texts};
use super::vocabulary::{FUTURE, MAGNITUDES, REACTIONS, STAMPS};
use crate::doem::Oid;
use crate::doem::report::{Change, ChangeKind};
use crate::oem::text::name_parts;
use crate::oem::{HashMap, NodeId, Tree};

/// A value is what its source exists to give unless the source has this many times as much text.
const LEAST_CONTEXT: usize = 2;
/// How many blocks either way may belong to a countdown that is laid out in boxes.
const BOXES: usize = 8;
const MAX_BOX: usize = 16;
const MAX_DEADLINE: usize = 80;
/// A stamp in seconds or milliseconds has at least this many digits.
const EPOCH_DIGITS: usize = 10;
/// The other words that the label of a count or a stamp may have.
const LABEL_WORDS: [&str; 22] = [
    "count",
    "num",
    "number",
    "of",
    "total",
    "no",
    "n",
    "anzahl",
    "last",
    "at",
    "on",
    "date",
    "time",
    "build",
    "utc",
    "letzte",
    "zuletzt",
    "dernière",
    "mise",
    "à",
    "última",
    "ultimo",
];

/// A verdict for each change.
pub(super) fn judge(scene: &Scene, changes: &[Change]) -> Vec<Option<Minor>> {
    let mut verdicts: Vec<Option<Minor>> = changes.iter().map(|change| alone(scene, change)).collect();
    for [(gone, was), (came, node)] in replacements(scene, changes) {
        if let Some(kind) = updated(scene, was, node) {
            verdicts[gone] = Some(kind);
            verdicts[came] = Some(kind);
        }
    }
    verdicts
}

fn alone(scene: &Scene, change: &Change) -> Option<Minor> {
    let node = change.place.node?;
    match &change.kind {
        ChangeKind::Updated { .. } => updated(scene, scene.matching().old_of(node)?, node),
        ChangeKind::Added(_) => {
            count_in_lasting_record(&scene.new.tree, node, |parent| scene.matching().old_of(parent))
        }
        ChangeKind::Removed(_) => {
            count_in_lasting_record(&scene.old.tree, node, |parent| scene.matching().new_of(parent))
        }
        ChangeKind::Moved { .. } => None,
    }
}

/// A change's index, and its node.
type Located = (usize, NodeId);

/// "59m" and "1h" share nothing, so one goes and the other comes. This pairs those that stand in the same place.
fn replacements(scene: &Scene, changes: &[Change]) -> Vec<[Located; 2]> {
    let mut slots: HashMap<(Oid, u64), (Vec<Located>, Vec<Located>)> = HashMap::default();
    for (index, change) in changes.iter().enumerate() {
        let (snapshot, is_gone) = match change.kind {
            ChangeKind::Removed(_) => (scene.old, true),
            ChangeKind::Added(_) => (scene.new, false),
            ChangeKind::Updated { .. } | ChangeKind::Moved { .. } => continue,
        };
        let tree = &snapshot.tree;
        let has_number = |&node: &NodeId| tree.text(node).is_some_and(|text| text.contains(char::is_numeric));
        let Some(node) = change.place.node.filter(has_number) else { continue };
        let Some(parent) = tree.parent(node) else { continue };
        let (gone, came) = slots.entry((snapshot.oids[parent], tree.label_hash(node))).or_default();
        let side = if is_gone { gone } else { came };
        side.push((index, node));
    }
    let even = slots.into_values().filter(|(gone, came)| gone.len() == came.len());
    even.flat_map(|(gone, came)| gone.into_iter().zip(came).map(<[Located; 2]>::from)).collect()
}

/// Whether one of the two texts before `node` is such as "Offer ends in".
fn follows_deadline(tree: &Tree, node: NodeId) -> bool {
    let before = (0..node).rev().take(BOXES).filter_map(|other| tree.text(other));
    let mut lines = before.filter(|text| text.len() > MAX_BOX || !text.contains(char::is_numeric)).take(2);
    lines.any(|text| text.len() <= MAX_DEADLINE && line::is_running_out(&pieces(text)))
}

fn is_plain_label(label: &str) -> bool {
    matches!(label, "paragraph" | "sentence" | "text" | "item" | "heading" | "title" | "button" | "cell")
}

/// The words of a label that say what it is about.
fn label_words(label: &str) -> Vec<Piece> {
    let mut words = pieces(&name_parts(label).join(" "));
    words.retain(|piece| piece.word().is_some_and(|word| !LABEL_WORDS.contains(&word)));
    words
}

/// Whether a field is called "last updated" or the like.
pub(super) fn is_stamp_label(label: &str) -> bool {
    let words = label_words(label);
    !words.is_empty() && words.iter().all(|word| word.is_among(&STAMPS)) && !has_any(&words, &FUTURE)
}

pub(super) fn is_time(text: &str) -> bool {
    line::is_date(text)
        || (text.len() >= EPOCH_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
}

fn is_post(tree: &Tree, record: NodeId) -> bool {
    link_of(tree, record).is_some() && texts(tree, record).any(|text| has_any(&pieces(text), &REACTIONS))
}

/// The first comment brings its count with it.
fn count_in_lasting_record(tree: &Tree, node: NodeId, partner: impl Fn(NodeId) -> Option<NodeId>) -> Option<Minor> {
    let text = tree.text(node)?;
    let record = tree.parent(node).filter(|&parent| tree.is_record(parent))?;
    let is_count = line::is_only_counts(text, Setting::default());
    if is_count && partner(record).is_some() { Some(Minor::Counts) } else { None }
}

fn updated(scene: &Scene, was: NodeId, node: NodeId) -> Option<Minor> {
    let tree = &scene.new.tree;
    let old_value = scene.old.tree.value(was);
    let new_value = tree.value(node);
    if old_value.is_complex() || new_value.is_complex() {
        return None;
    }
    let old = old_value.to_text();
    let new = new_value.to_text();
    if !new.contains(char::is_numeric) {
        return None;
    }
    let record = record_around(tree, node);
    let reason = by_label(tree, node, record, &old, &new)
        .or_else(|| by_words(scene, node, record, &old, &new))
        .or_else(|| as_number_of_records(scene, record, &old, &new))
        .or_else(|| as_box_of_countdown(scene, was, node))?;
    let has_context = record.is_some() || scene.census().text >= LEAST_CONTEXT * new.len();
    if has_context { Some(reason) } else { None }
}

fn by_label(tree: &Tree, node: NodeId, record: Option<NodeId>, old: &str, new: &str) -> Option<Minor> {
    let label = tree.label(node);
    let Some(record) = record else {
        // A record's own stamp may be the only sign that what it stands for has changed, and so may that of a
        // source that says little else.
        let describes_a_list =
            || tree.parent(node).is_some_and(|parent| tree.subtree(parent).any(|other| tree.is_record(other)));
        let is_stamp = is_stamp_label(label) && is_time(old) && is_time(new) && describes_a_list();
        return if is_stamp { Some(Minor::Stamps) } else { None };
    };
    // With no link it is a table of statistics, and no list of posts.
    link_of(tree, record)?;
    let words = label_words(label);
    let is_count_label = !words.is_empty() && words.iter().all(|word| word.is_among(&REACTIONS));
    let is_amount = |text: &str| match &pieces(text)[..] {
        [Piece::Number(_)] => true,
        [Piece::Number(_), scale] => scale.is_among(&MAGNITUDES),
        _ => false,
    };
    if is_count_label && is_amount(old) && is_amount(new) { Some(Minor::Counts) } else { None }
}

fn by_words(scene: &Scene, node: NodeId, record: Option<NodeId>, old: &str, new: &str) -> Option<Minor> {
    let tree = &scene.new.tree;
    tree.text(node)?;
    let label = tree.label(node);
    let setting = Setting {
        elapsed: scene.elapsed,
        is_in_post: scene.is_prose() && record.is_some_and(|record| is_post(tree, record)),
        is_beside_list: record.is_none() && scene.census().records > 0,
        follows_deadline: scene.is_prose() && record.is_none() && follows_deadline(tree, node),
        is_labelled: !is_plain_label(label) && !["age", "posted"].contains(&label.to_lowercase().as_str()),
    };
    let reason = line::compare(old, new, setting)?;
    let is_stamp_of_record = reason == Minor::Stamps && record.is_some();
    // In a column of waiting times or lap times, a fall by the time between two polls is chance.
    let is_column = reason == Minor::Countdowns && setting.is_labelled && !line::is_running_out(&label_words(label));
    if is_stamp_of_record || is_column { None } else { Some(reason) }
}

/// As in "47 flats", in any language, above a list of just so many.
fn as_number_of_records(scene: &Scene, record: Option<NodeId>, old: &str, new: &str) -> Option<Minor> {
    if record.is_some() || !scene.is_prose() {
        return None;
    }
    let now = scene.census().records.to_string();
    if now == "0" || !new.contains(&now) {
        return None;
    }
    let tree = &scene.old.tree;
    let before = content(tree, Tree::ROOT).filter(|&node| tree.is_record(node)).count().to_string();
    let is_their_number = before != now && old.contains(&before) && old.replacen(&before, &now, 1) == new;
    if is_their_number { Some(Minor::Counts) } else { None }
}

/// A countdown whose numbers and units each have a block of their own.
fn as_box_of_countdown(scene: &Scene, was: NodeId, node: NodeId) -> Option<Minor> {
    if !scene.is_prose() {
        return None;
    }
    let old = boxes_around(&scene.old.tree, was)?;
    let new = boxes_around(&scene.new.tree, node)?;
    let follows_deadline = follows_deadline(&scene.new.tree, node);
    let reason = line::compare(&old, &new, Setting { elapsed: scene.elapsed, follows_deadline, ..Setting::default() });
    reason.filter(|reason| *reason == Minor::Countdowns)
}

/// The run of blocks around `node` that hold only numbers and units of time, as one line.
fn boxes_around(tree: &Tree, node: NodeId) -> Option<String> {
    let as_box = |leaf: NodeId| {
        let text = tree.value(leaf).to_text().into_owned();
        let fits = |piece: &Piece| piece.word().is_none_or(|word| line::unit_of(word).is_some());
        if text.len() <= MAX_BOX && pieces(&text).iter().all(fits) { Some(text) } else { None }
    };
    let is_leaf = |other: &NodeId| !tree.is_complex(*other);
    let own = as_box(node)?;
    let mut boxes: Vec<String> = (0..node).rev().filter(is_leaf).take(BOXES).map_while(as_box).collect();
    boxes.reverse();
    boxes.push(own);
    boxes.extend((node + 1..tree.size()).filter(is_leaf).take(BOXES).map_while(as_box));
    // The cells of a table have labels of their own, and are figures.
    if boxes.len() > 1 && is_plain_label(tree.label(node)) { Some(boxes.join(" ")) } else { None }
}
