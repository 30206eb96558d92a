//! Undoes the changes to where links lead. Readers differ in which links they keep, so one that is only on one side
//! says little, unless it stands where another stood.

use super::patch::Patch;
use super::side::{Address, Side};
use crate::oem::{Flags, HashMap, HashSet, Value};

/// What a link belongs to, in terms that both sides share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    OldRecord(usize),
    NewRecord(usize),
    /// A block of the new side that is content on both.
    Line(usize),
}

/// A word of what the link belongs to, and that word's partner.
fn anchor(side: &Side, address: &Address) -> Option<(usize, usize)> {
    let mut words = match address.record {
        Some(record) => side.words_of(side.records[record].node),
        None => side.blocks[address.line?].words.clone(),
    };
    words.find_map(|word| Some((word, side.partner[word]?)))
}

fn owner(old: &Side, new: &Side, old_word: usize, new_word: usize) -> Option<Owner> {
    let was = old.block_at(old_word);
    let now = new.block_at(new_word);
    match (now.record, was.record) {
        _ if was.is_quiet || now.is_quiet => None,
        (Some(record), _) => Some(Owner::NewRecord(record)),
        (None, Some(record)) => Some(Owner::OldRecord(record)),
        (None, None) => Some(Owner::Line(new.words[new_word].block)),
    }
}

pub(super) fn rewind(old: &Side, new: &Side, patch: &mut Patch) {
    let old_urls: HashSet<&str> = old.addresses.iter().map(|address| address.url).collect();
    let new_urls: HashSet<&str> = new.addresses.iter().map(|address| address.url).collect();
    let mut lost: HashMap<Owner, Vec<&str>> = HashMap::default();
    let mut kept = HashSet::default();
    for address in old.addresses.iter().rev() {
        let Some(owner) = anchor(old, address).and_then(|(was, now)| owner(old, new, was, now)) else { continue };
        if new_urls.contains(address.url) {
            kept.insert((owner, address.url));
        } else {
            lost.entry(owner).or_default().push(address.url);
        }
    }
    let mut replaced = Vec::new();
    let mut gained = Vec::new();
    for address in &new.addresses {
        let Some(owner) = anchor(new, address).and_then(|(now, was)| owner(old, new, was, now)) else { continue };
        if kept.contains(&(owner, address.url)) {
            continue;
        }
        let is_picture = new.tree.label(address.node).ends_with("image");
        let link = new.tree.parent(address.node).filter(|&link| new.tree.flags(link).has(Flags::DETAIL));
        if let Some(url) = lost.get_mut(&owner).filter(|_| !is_picture).and_then(Vec::pop) {
            replaced.push((address.node, url));
        } else if let (Owner::Line(line), Some(link)) = (owner, link) {
            let text = new.tree.child(link, "text").and_then(|text| new.tree.text(text)).unwrap_or_default();
            let is_on_old_words = !text.is_empty() && new.blocks[line].text.contains(text) && new.is_in_place(line);
            if is_on_old_words && !old_urls.contains(address.url) {
                gained.push(link);
            }
        }
    }
    // When most links differ, it is the reader that writes them otherwise.
    if replaced.len() + gained.len() > kept.len().max(1) {
        return;
    }
    patch.values.extend(replaced.into_iter().map(|(node, url)| (node, Value::text(url.to_owned()))));
    patch.dropped.extend(gained);
}
