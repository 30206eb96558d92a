//! Divides a page so as to agree with its pieces' scores, at a cost for each border. So an odd line does not leave the
//! text that it stands in, and a list or a table is judged whole.

use crate::wrapper::page::outline::Outline;
use crate::wrapper::page::records::List;

/// The cost of furniture inside content, and of content inside furniture.
const INTO_FURNITURE: f32 = 0.6;
const INTO_CONTENT: f32 = 0.4;
/// No one piece counts for more than this, however sure the model is of it.
const SUREST: f32 = 6.0;

/// For each part, whether it is furniture. One pass up the tree and one down find the best division.
pub(super) fn divide(outline: &Outline, lists: &[List], scores: &[f32]) -> Vec<bool> {
    let parts = &outline.parts;
    // The part whose side each part must take: its list's first, its table, the holder of its piece, or itself.
    let mut leaders: Vec<usize> = (0..parts.len()).collect();
    for piece in &outline.pieces {
        leaders[piece.parts.clone()].fill(piece.holder);
    }
    for index in (0..parts.len()).rev().filter(|&index| parts[index].is_headed_table) {
        leaders[outline.span(index)].fill(index);
    }
    for list in lists {
        for record in &list.records {
            leaders[record.clone()].fill(list.records[0].start);
        }
    }
    // How much better each part's subtree does as content than as furniture.
    let mut gains = vec![0.0; parts.len()];
    for (piece, score) in outline.pieces.iter().zip(scores) {
        gains[leaders[piece.holder]] += score.clamp(-SUREST, SUREST);
    }
    let borders = |index: usize| {
        let splits_line = if parts[index].breaks_line { 1.0 } else { 2.0 };
        (-INTO_FURNITURE * splits_line, INTO_CONTENT * splits_line)
    };
    for index in (1..parts.len()).rev().filter(|&index| leaders[index] == index) {
        let (lowest, highest) = borders(index);
        gains[leaders[parts[index].parent]] += gains[index].clamp(lowest, highest);
    }
    let mut is_furniture = vec![false; parts.len()];
    is_furniture[0] = gains[0] < 0.0;
    for index in 1..parts.len() {
        let (lowest, highest) = borders(index);
        is_furniture[index] = match is_furniture[parts[index].parent] {
            _ if leaders[index] != index => is_furniture[leaders[index]],
            true => gains[index] <= highest,
            false => gains[index] < lowest,
        };
    }
    is_furniture
}
