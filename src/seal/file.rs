//! The sealed file: a heading, the nodes level by level with a blank line after each level, and a closing line.

use std::fmt::Write;
use std::io::BufRead;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use super::key::{Key, Purpose};
use crate::oem::name::Namer;
use crate::oem::text::hex;
use crate::oem::{Builder, Flags, Kind, MAX_DEPTH, Tree, Value, mix};

pub(crate) const MAGIC: &str = "qss-sealed 1 ";
/// How many hashes of a subtree's leaves its node carries, to tell which subtree it is a version of.
const SKETCH: usize = 8;

pub(super) struct Node {
    /// Its parent's place in the level above.
    pub parent: usize,
    pub flags: Flags,
    pub label: String,
    /// A token, or for a complex object or an empty list its kind in clear.
    pub value: String,
    /// Stand for the record's key, and for the whole subtree.
    pub key: u64,
    pub digest: u64,
    pub sketch: Vec<u32>,
    /// The encrypted breadth-first label.
    pub place: String,
}

const CLEAR: [(&str, Value); 3] = [("{}", Value::Object), ("[]", Value::List), ("-", Value::NoItems)];

pub(super) fn clear_value(text: &str) -> Option<Value<'static>> {
    CLEAR.into_iter().find(|(word, _)| *word == text).map(|(_, value)| value)
}

/// The least few hashes of the leaves under `node`, each after a space.
fn sketch(tree: &Tree, node: usize, digests: &[u64]) -> String {
    let mut hashes: Vec<u32> =
        tree.leaves(node).filter(|&leaf| leaf != node).map(|leaf| digests[leaf] as u32).collect();
    hashes.sort_unstable();
    hashes.dedup();
    hashes.iter().take(SKETCH).map(|hash| format!(" {hash:x}")).collect()
}

fn seal_value(value: &Value, key: &mut Key) -> Result<String> {
    match CLEAR.iter().find(|(_, kind)| kind == value) {
        Some((word, _)) => Ok((*word).to_owned()),
        None => key.seal(Purpose::Value, value),
    }
}

pub(crate) fn seal(tree: &Tree, key: &mut Key) -> Result<String> {
    let about = format!("{} {:x} {}", tree.size(), tree.hash(Tree::ROOT), tree.kind as u8);
    // The first token is the same in all that one key seals, which shows whether two files can be compared.
    let mut out = format!(
        "{MAGIC}{:x} {} {}\n",
        key.blind(0)?,
        u8::from(tree.kind == Kind::Data),
        key.seal(Purpose::Place, &Value::text(about))?
    );
    let digests: Vec<u64> = (0..tree.size()).map(|node| key.blind(tree.hash(node))).collect::<Result<_>>()?;
    let mut level = vec![(0, Tree::ROOT)];
    let mut names = Namer::new(tree);
    for depth in 0..=2 * MAX_DEPTH {
        for (position, &(parent, node)) in level.iter().enumerate() {
            let flags = tree.flags(node).0;
            let label = key.seal(Purpose::Label, &Value::text(tree.label(node)))?;
            let value = seal_value(&tree.value(node), key)?;
            let record = if tree.key(node) == 0 { 0 } else { key.blind(mix(tree.key(node), 1))? };
            let digest = digests[node];
            let place = format!("{depth} {position} {node} {:x} {}", tree.key(node), names.path(node));
            let place = key.seal(Purpose::Place, &Value::text(place))?;
            let sketch = sketch(tree, node, &digests);
            writeln!(out, "{parent} {flags} {label} {value} {record:x} {digest:x} {place}{sketch}")?;
        }
        out.push('\n');
        level = level
            .iter()
            .enumerate()
            .flat_map(|(position, &(_, node))| tree.children(node).map(move |child| (position, child)))
            .collect();
        if level.is_empty() {
            break;
        }
    }
    // Anyone can check the sum, and the key's holder that it is the sum that was sealed.
    let sum = hex(&Sha256::digest(&out));
    let signed = key.seal(Purpose::Digest, &Value::text(&sum))?;
    Ok(format!("{out}end {sum} {signed}\n"))
}

/// Reads a sealed file one level at a time.
pub(super) struct Levels<R> {
    input: R,
    sum: Sha256,
    above: usize,
    pub key_id: String,
    pub is_data: bool,
    /// Sealed: the tree's size, hash and kind.
    pub about: String,
    /// The sum, in clear and sealed, once the end has been reached and the sum found right.
    pub closing: Option<(String, String)>,
}

fn node(line: &str) -> Option<Node> {
    let mut words = line.split(' ');
    Some(Node {
        parent: words.next()?.parse().ok()?,
        flags: Flags(words.next()?.parse().ok()?),
        label: words.next()?.to_owned(),
        value: words.next()?.to_owned(),
        key: u64::from_str_radix(words.next()?, 16).ok()?,
        digest: u64::from_str_radix(words.next()?, 16).ok()?,
        place: words.next()?.to_owned(),
        sketch: words.map(|hash| u32::from_str_radix(hash, 16).ok()).collect::<Option<_>>()?,
    })
}

impl<R: BufRead> Levels<R> {
    pub fn open(input: R) -> Result<Levels<R>> {
        let mut levels = Levels {
            input,
            sum: Sha256::new(),
            above: 0,
            key_id: String::new(),
            is_data: false,
            about: String::new(),
            closing: None,
        };
        let heading = levels.line()?;
        let words: Vec<&str> = heading.strip_prefix(MAGIC).unwrap_or_default().split(' ').collect();
        let [key_id, is_data, about] = words[..] else { anyhow::bail!("this is not a sealed document") };
        levels.key_id = key_id.to_owned();
        levels.is_data = is_data == "1";
        levels.about = about.to_owned();
        Ok(levels)
    }

    fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.input.read_line(&mut line)? > 0, "the sealed document is cut short");
        line.truncate(line.trim_end().len());
        if !line.starts_with("end ") {
            self.sum.update(&line);
            self.sum.update("\n");
        }
        Ok(line)
    }

    /// The next level, which is empty at the end.
    pub fn next_level(&mut self) -> Result<Vec<Node>> {
        let mut level: Vec<Node> = Vec::new();
        while self.closing.is_none() {
            let line = self.line()?;
            if let Some((sum, signed)) = line.strip_prefix("end ").and_then(|closing| closing.split_once(' ')) {
                let is_after_a_level = level.is_empty() && self.above > 0;
                let sum_is_right = sum == hex(&self.sum.clone().finalize());
                ensure!(is_after_a_level && sum_is_right, "the sealed document was altered");
                self.closing = Some((sum.to_owned(), signed.to_owned()));
            } else if line.is_empty() {
                let has_right_size = if self.above == 0 { level.len() == 1 } else { !level.is_empty() };
                ensure!(has_right_size, "the sealed document was altered");
                self.above = level.len();
                break;
            } else {
                let fits = |node: &Node| {
                    node.parent < self.above.max(1) && level.last().is_none_or(|last| last.parent <= node.parent)
                };
                level.push(node(&line).filter(fits).context("the sealed document was altered")?);
            }
        }
        Ok(level)
    }

    pub fn all(&mut self) -> Result<Vec<Vec<Node>>> {
        let mut levels = Vec::new();
        while levels.len() < MAX_DEPTH + 2 {
            let level = self.next_level()?;
            if level.is_empty() {
                break;
            }
            levels.push(level);
        }
        ensure!(self.closing.is_some(), "the sealed document is nested too deeply");
        Ok(levels)
    }
}

pub(super) fn children_of(level: &[Node], parent: usize) -> std::ops::Range<usize> {
    level.partition_point(|node| node.parent < parent)..level.partition_point(|node| node.parent <= parent)
}

/// Builds the tree in document order, with `open` making each node.
pub(super) fn assemble(
    levels: &[Vec<Node>],
    at: usize,
    out: &mut Builder,
    open: &mut dyn FnMut(&Node, &mut Builder) -> Result<()>,
) -> Result<()> {
    let [level, below @ ..] = levels else { return Ok(()) };
    open(&level[at], out)?;
    for child in below.first().map_or(0..0, |next| children_of(next, at)) {
        ensure!(
            clear_value(&level[at].value).is_some_and(|value| value.is_complex()),
            "the sealed document was altered"
        );
        assemble(below, child, out, open)?;
    }
    out.close();
    Ok(())
}

/// A sealed document as a source: a tree of tokens, without the places, which shift whenever anything is inserted.
pub(crate) fn read_sealed(text: &str) -> Result<Tree> {
    let mut file = Levels::open(text.as_bytes())?;
    let mut out = Builder::rootless(if file.is_data { Kind::Data } else { Kind::Markup });
    assemble(&file.all()?, 0, &mut out, &mut |node, out| {
        let label = if out.size() == 0 { crate::oem::ROOT_LABEL } else { &node.label };
        let id = out.open(label, &clear_value(&node.value).unwrap_or(Value::text(&node.value)), node.flags);
        out.set_key(id, node.key);
        Ok(())
    })?;
    Ok(out.finish())
}
