//! Puts what the source has lost back into the new tree, beside what stood beside it.

use std::ops::Range;

use super::excuse::amounts_in;
use super::patch::{Patch, Position, key_labels};
use super::pieces::Piece;
use super::side::Side;
use crate::oem::{Builder, Flags, NodeId, Tree, Value};
use crate::wrapper::set_key;

pub(super) fn put_back(old: &Side, new: &Side, gone: &[&Piece], patch: &mut Patch) {
    let restorer = Restorer { old, new };
    for run in gone.chunk_by(|a, b| a.around == b.around) {
        let mut run = run.to_vec();
        run.dedup_by(|b, a| a.is_whole && a.block == b.block);
        if restorer.as_records(&run, patch) {
            continue;
        }
        run.dedup_by(|b, a| a.within.is_some() && a.within == b.within);
        for piece in run {
            if let Some((position, subtree)) = restorer.as_it_was(piece) {
                patch.insert(position, subtree);
            }
        }
    }
}

struct Restorer<'s, 'a> {
    old: &'s Side<'a>,
    new: &'s Side<'a>,
}

/// An old block, and the new record's field that it became.
struct Field {
    was: usize,
    now: usize,
}

impl Restorer<'_, '_> {
    fn value_of(&self, piece: &Piece) -> Value<'_> {
        if piece.words == self.old.blocks[piece.block].words {
            self.old.value(piece.block)
        } else {
            Value::text(self.old.text_of(&piece.words))
        }
    }

    fn as_it_was(&self, piece: &Piece) -> Option<(Position, Tree)> {
        let block = &self.old.blocks[piece.block];
        let mut out = Builder::rootless(self.new.tree.kind);
        if let Some(within) = piece.within {
            out.copy(self.old.tree, within);
            return Some((self.position(piece, within)?, out.finish()));
        }
        let is_in_record = |word: &Option<usize>| {
            word.and_then(|word| self.old.partner[word]).is_some_and(|word| self.new.block_at(word).record.is_some())
        };
        let is_field = block.record.is_some() || !piece.is_whole || piece.around.iter().all(is_in_record);
        let host = piece.hosts.first().filter(|_| is_field);
        let label = if host.is_some() && block.record.is_none() { "text" } else { self.old.label(piece.block) };
        out.leaf(label, &self.value_of(piece), self.old.tree.flags(block.node));
        let position = match host {
            Some(&host) => Position::LastIn(self.new.records[host].node),
            None => self.position(piece, block.node)?,
        };
        Some((position, out.finish()))
    }

    /// The new record or value that has the partner of an old word.
    fn unit(&self, word: usize) -> Option<NodeId> {
        let block = self.new.block_at(self.old.partner[word]?);
        Some(block.record.map(|record| self.new.records[record].node).unwrap_or(block.node))
    }

    /// `None` for furniture that has no furniture to go back to.
    fn position(&self, piece: &Piece, node: NodeId) -> Option<Position> {
        let is_quiet = self.old.blocks[piece.block].is_quiet;
        let is_fit =
            |word: &usize| !is_quiet || self.old.partner[*word].is_some_and(|at| self.new.block_at(at).is_quiet);
        let [before, after] = piece.around.map(|word| word.filter(is_fit));
        let parent = self.old.tree.parent(node)?;
        let is_kin = |word: &usize| self.old.words_of(parent).contains(word);
        match (before, after) {
            (Some(before), _) if is_kin(&before) => Some(Position::After(self.whole_sibling(before, parent)?)),
            (_, Some(after)) if is_kin(&after) || before.is_none() => Some(Position::Before(self.unit(after)?)),
            (Some(before), _) => Some(Position::After(self.unit(before)?)),
            _ => (!is_quiet).then_some(Position::LastIn(Tree::ROOT)),
        }
    }

    /// What the old parent's child that has `word` became.
    fn whole_sibling(&self, word: usize, parent: NodeId) -> Option<NodeId> {
        let leaf = self.old.block_at(word).node;
        let sibling = self.old.tree.ancestors(leaf).take_while(|&above| above != parent).last().unwrap_or(leaf);
        let is_part_of_it = |&above: &NodeId| {
            let first = self.new.words_of(above).find_map(|word| self.new.partner[word]);
            let is_region = above == Tree::ROOT || self.new.tree.flags(above).has(Flags::QUIET);
            sibling != leaf && !is_region && first.is_some_and(|first| self.old.words_of(sibling).contains(&first))
        };
        let unit = self.unit(word)?;
        Some(self.new.tree.ancestors(unit).take_while(is_part_of_it).last().unwrap_or(unit))
    }

    /// How a new record stood in the old text.
    fn fields_of(&self, record: usize) -> Vec<Field> {
        let field = |&now: &usize| {
            let word = self.new.blocks[now].words.clone().find_map(|word| self.new.partner[word])?;
            Some(Field { was: self.old.words[word].block, now })
        };
        let mut fields: Vec<Field> = self.new.records[record].blocks.iter().filter_map(field).collect();
        fields.sort_by_key(|field| field.was);
        fields.dedup_by_key(|field| field.was);
        fields
    }

    /// Lines that went from beside what is now read as a record, and look like its lines, were records too.
    fn as_records(&self, run: &[&Piece], patch: &mut Patch) -> bool {
        let is_plain_line = |piece: &&Piece| {
            let block = &self.old.blocks[piece.block];
            piece.is_whole && block.record.is_none() && !block.is_quiet
        };
        let Some(&model) = run[0].hosts.first().filter(|_| run.iter().all(is_plain_line)) else { return false };
        let fields = self.fields_of(model);
        let Some(name) = fields.iter().find(|field| Some(field.now) == self.new.records[model].name) else {
            return false;
        };
        let name_label = self.old.label(name.was);
        let names: Vec<usize> = (0..run.len()).filter(|&at| self.old.label(run[at].block) == name_label).collect();
        if names.is_empty() || run.len() < fields.len().min(2) {
            return false;
        }
        let is_name_apart = fields.iter().filter(|field| self.old.label(field.was) == name_label).count() == 1;
        let mut starts = vec![0];
        if run.len().is_multiple_of(fields.len()) {
            starts.extend((fields.len()..run.len()).step_by(fields.len()));
        } else if is_name_apart {
            starts.extend(&names[1..]);
        }
        let ends = starts.iter().copied().skip(1).chain([run.len()]);
        for (&start, end) in starts.iter().zip(ends) {
            let record = self.record_like(model, &fields, name, &run[start..end]);
            patch.insert(Position::After(self.new.records[model].node), record);
        }
        true
    }

    fn record_like(&self, model: usize, fields: &[Field], name: &Field, lines: &[&Piece]) -> Tree {
        let tree = self.new.tree;
        let model = self.new.records[model].node;
        let mut out = Builder::rootless(tree.kind);
        let record = out.open(tree.label(model), &Value::Object, tree.flags(model));
        let mut unused: Vec<&Field> = fields.iter().collect();
        for line in lines {
            let is_like = |field: &&Field| self.old.label(field.was) == self.old.label(line.block);
            let is_sure = |field: &&Field| {
                lines.len() == fields.len() || field.now == name.now || self.old.label(field.was) == "price"
            };
            let at = unused.iter().position(|field| is_like(field) && is_sure(field));
            let field = at.map(|at| unused.remove(at).now);
            let value = self.value_of(line);
            let is_amount = field.is_some_and(|field| self.new.value(field).is_number());
            let amount = amounts_in(&value.to_text()).into_iter().next().filter(|_| is_amount);
            out.leaf(field.map_or("text", |field| self.new.label(field)), &amount.unwrap_or(value), Flags::NONE);
        }
        if let Some(url) = self.first_link(lines[0].block..lines[lines.len() - 1].block + 1) {
            out.text("link", url);
        }
        out.close();
        set_key(&mut out, record, &key_labels(tree, model));
        out.finish()
    }

    fn first_link(&self, blocks: Range<usize>) -> Option<&str> {
        let first = self.old.addresses.partition_point(|address| address.line < Some(blocks.start));
        let address = self.old.addresses.get(first).filter(|address| address.line < Some(blocks.end))?;
        Some(address.url)
    }
}
