//! What the key's holder can do: read a sealed document, a sealed script, or any text that has tokens in it.

use anyhow::{Context, Result, ensure};
use serde_json::{Value as Json, json};

use super::file::{Levels, assemble, clear_value};
use super::key::{Key, Purpose, TOKEN};
use crate::diff::script::{Content, Edit, Inserted, Place};
use crate::oem::{Builder, Flags, HashMap, Kind, MAX_DEPTH, Tree, Value};

/// A breadth-first label, opened.
struct Whereabouts {
    node: usize,
    key: u64,
    path: String,
}

/// What a sealed document says of its whole tree.
struct About {
    size: usize,
    hash: String,
    kind: Kind,
}

impl Key {
    fn text(&mut self, purpose: Purpose, token: &str) -> Result<String> {
        Ok(self.open(purpose, token)?.to_string())
    }

    fn value(&mut self, token: &str) -> Result<Value<'static>> {
        clear_value(token).map_or_else(|| self.open(Purpose::Value, token), Ok)
    }

    fn whereabouts(&mut self, token: &str) -> Result<Whereabouts> {
        let text = self.text(Purpose::Place, token)?;
        let [_, _, node, key, path] = text.splitn(5, ' ').collect::<Vec<_>>()[..] else {
            anyhow::bail!("the sealed text was altered")
        };
        Ok(Whereabouts { node: node.parse()?, key: u64::from_str_radix(key, 16)?, path: path.to_owned() })
    }

    fn about(&mut self, token: &str) -> Result<About> {
        let text = self.text(Purpose::Place, token)?;
        let [size, hash, kind] = text.split(' ').collect::<Vec<_>>()[..] else {
            anyhow::bail!("the sealed text was altered")
        };
        let size = size.parse()?;
        let kind = crate::oem::codec::Reader::new(&[kind.parse()?]).kind()?;
        Ok(About { size, hash: hash.to_owned(), kind })
    }
}

pub(crate) fn unseal_document(text: &str, key: &mut Key) -> Result<Tree> {
    let mut file = Levels::open(text.as_bytes())?;
    let levels = file.all()?;
    let (sum, signed) = file.closing.unwrap_or_default();
    ensure!(key.text(Purpose::Digest, &signed)? == sum, "the sealed document was altered");
    let mut out = Builder::rootless(key.about(&file.about)?.kind);
    assemble(&levels, 0, &mut out, &mut |node, out| {
        let id = out.open(&key.text(Purpose::Label, &node.label)?, &key.value(&node.value)?, node.flags);
        out.set_key(id, key.whereabouts(&node.place)?.key);
        Ok(())
    })?;
    Ok(out.finish())
}

fn fill(tree: &mut Inserted, fillings: &mut HashMap<usize, Vec<Inserted>>, depth: usize) {
    let children = fillings.remove(&tree.id).unwrap_or_default();
    if depth >= 2 * MAX_DEPTH {
        return;
    }
    tree.children = children;
    for child in &mut tree.children {
        fill(child, fillings, depth + 1);
    }
}

/// An ordinary script, for `qss patch`. It names the result's hash, so that a script that was tampered with fails.
pub(crate) fn unseal_script(sealed: &Json, key: &mut Key) -> Result<Json> {
    let mut about = |side: &str| key.about(sealed["sealed"][side].as_str().unwrap_or_default());
    let base = about("old")?;
    let result = about("new")?;
    let first_id = base.size;
    let mut edits = Vec::new();
    let mut fillings = HashMap::<usize, Vec<Inserted>>::default();
    for step in sealed["script"].as_array().context("the sealed script has no edits")? {
        let word = |name: &str| step[name].as_str().unwrap_or_default();
        let op = word("op");
        let flags = Flags(step["flags"].as_u64().unwrap_or(0) as u8);
        let subject = key.whereabouts(word(if step["node"].is_null() { "as" } else { "node" }))?;
        let place = |key: &mut Key| {
            anyhow::Ok(Place {
                parent: key.whereabouts(word("parent"))?.node,
                position: step["position"].as_u64().unwrap_or(0) as usize,
            })
        };
        let node = subject.node;
        let edit = match op {
            "delete" => Edit::Delete { node },
            "update" => Edit::Update { node, value: key.value(word("new"))? },
            "move" => Edit::Move { node, place: place(key)? },
            "shift" => Edit::Shift { node, place: place(key)? },
            "reshape" => Edit::Reshape {
                node,
                label: key.text(Purpose::Label, word("label"))?,
                flags,
                key: key.whereabouts(word("as"))?.key,
            },
            _ => {
                let content = Content {
                    label: key.text(Purpose::Label, word("label"))?,
                    value: key.value(word("new"))?,
                    flags,
                    key: subject.key,
                };
                let place = place(key)?;
                let tree = Inserted { id: first_id + node, content, children: Vec::new() };
                if op == "fill" {
                    fillings.entry(first_id + place.parent).or_default().push(tree);
                    continue;
                }
                Edit::Insert { place, tree }
            }
        };
        let old = step["old"].as_str().map(|old| key.value(old)).transpose()?;
        edits.push((edit, subject.path, old));
    }
    let mut script = Vec::new();
    for (mut edit, path, old) in edits {
        if let Edit::Insert { tree, .. } = &mut edit {
            fill(tree, &mut fillings, 0);
        }
        script.push(edit.json(&path, || old.map_or(Json::Null, |old| old.json())));
    }
    Ok(json!({
        "counts": sealed["counts"],
        "complete": sealed["complete"],
        "script": script,
        "base": base.hash,
        "result": result.hash,
    }))
}

/// Puts plain text in the place of each whole token, as in a message or a history from a qss that has no key.
/// In JSON text, what is put in is escaped.
pub(crate) fn unseal_text(text: &str, key: &mut Key) -> Result<String> {
    let is_json = serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
    let mut pieces = text.split(TOKEN);
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(piece.len()));
        let token = format!("{TOKEN}{digits}");
        // A message may have shortened a long token.
        let plain = if rest.starts_with('…') {
            "(cut short)".to_owned()
        } else {
            key.text(Purpose::Value, &token).or_else(|_| key.text(Purpose::Label, &token))?
        };
        if is_json {
            let quoted = Json::from(plain).to_string();
            out.push_str(&quoted[1..quoted.len() - 1]);
        } else {
            out.push_str(&plain);
        }
        out.push_str(rest);
    }
    ensure!(out != text, "there is nothing sealed in this");
    Ok(out)
}
