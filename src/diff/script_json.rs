//! An edit script as JSON, which `qss diff --json` writes and `qss patch` reads.

use serde_json::{Value as Json, json};

use super::script::{Content, Edit, Inserted, Place};
use super::{Counts, PatchError, Script};
use crate::oem::name::Namer;
use crate::oem::{Flags, Time, Tree, Value};

pub(crate) fn counts_json(counts: Counts) -> Json {
    let Counts { insert, delete, update, moves, copy, glue } = counts;
    json!({ "insert": insert, "delete": delete, "update": update, "move": moves, "copy": copy, "glue": glue })
}

/// Values that JSON has no form for are objects with one key.
pub(crate) fn write_value(value: &Value) -> Json {
    match value {
        Value::NoItems => json!({ "empty": true }),
        Value::Time(time) => json!({ "time": time }),
        Value::Ref(key) => json!({ "ref": format!("{key:x}") }),
        other => other.json(),
    }
}

pub(crate) fn read_value(json: &Json) -> Value<'static> {
    let time = json["time"].as_str().and_then(|time| Time::parse(time, chrono_tz::UTC)).map(Value::Time);
    let special =
        time.or_else(|| hex(&json["ref"]).map(Value::Ref)).or_else(|| json.get("empty").map(|_| Value::NoItems));
    special.unwrap_or_else(|| Value::of_json(json).into_owned())
}

fn hex(json: &Json) -> Option<u64> {
    u64::from_str_radix(json.as_str()?, 16).ok()
}

/// A subtree is a flat list in document order, so that depth is no limit.
fn write_inserted(tree: &Inserted, depth: usize, out: &mut Vec<Json>) {
    let Content { label, value, flags, key } = &tree.content;
    let mut node = json!({ "id": tree.id, "depth": depth, "label": label, "value": write_value(value) });
    write_form(&mut node, *flags, *key);
    out.push(node);
    for child in &tree.children {
        write_inserted(child, depth + 1, out);
    }
}

fn write_form(node: &mut Json, flags: Flags, key: u64) {
    if flags != Flags::NONE {
        node["flags"] = flags.0.into();
    }
    if key != 0 {
        node["key"] = format!("{key:x}").into();
    }
}

fn read_content(json: &Json) -> Option<Content> {
    let label = json["label"].as_str()?.to_owned();
    let key = hex(&json["key"]).unwrap_or(0);
    Some(Content { label, value: read_value(&json["value"]), flags: read_flags(json), key })
}

fn read_flags(json: &Json) -> Flags {
    Flags(json["flags"].as_u64().unwrap_or(0) as u8)
}

fn read_inserted(nodes: &mut &[Json], depth: u64) -> Option<Inserted> {
    if depth > crate::oem::MAX_DEPTH as u64 {
        return None;
    }
    let node = nodes.split_off_first()?;
    let mut children = Vec::new();
    while nodes.first().is_some_and(|next| next["depth"].as_u64() > Some(depth)) {
        children.push(read_inserted(nodes, depth + 1)?);
    }
    Some(Inserted { id: node["id"].as_u64()? as usize, content: read_content(node)?, children })
}

fn read_edit(json: &Json) -> Option<Edit> {
    let number = |key: &str| json[key].as_u64().map(|number| number as usize);
    let place = || Some(Place { parent: number("parent")?, position: number("position")? });
    Some(match json["op"].as_str()? {
        "insert" => Edit::Insert { place: place()?, tree: read_inserted(&mut &json["nodes"].as_array()?[..], 0)? },
        "delete" => Edit::Delete { node: number("node")? },
        "update" => Edit::Update { node: number("node")?, value: read_value(json.get("new")?) },
        "move" => Edit::Move { node: number("node")?, place: place()? },
        "shift" => Edit::Shift { node: number("node")?, place: place()? },
        "copy" => Edit::Copy { node: number("node")?, place: place()?, flags: read_flags(json) },
        "glue" => Edit::Glue { node: number("node")?, onto: number("onto")? },
        "reshape" => {
            let Content { label, flags, key, .. } = read_content(json)?;
            Edit::Reshape { node: number("node")?, label, flags, key }
        }
        _ => return None,
    })
}

impl Edit {
    /// The old node that the edit is about; an insertion has none.
    pub(crate) fn subject(&self) -> Option<usize> {
        match self {
            Edit::Insert { .. } => None,
            Edit::Delete { node } | Edit::Update { node, .. } | Edit::Move { node, .. } | Edit::Shift { node, .. } => {
                Some(*node)
            }
            Edit::Copy { node, .. } | Edit::Glue { node, .. } | Edit::Reshape { node, .. } => Some(*node),
        }
    }

    /// With a path and the old value, for people, beside what `read_edit` needs.
    pub(crate) fn json(&self, path: &str, old: impl FnOnce() -> Json) -> Json {
        let (op, place, mut details) = match self {
            Edit::Insert { place, tree } => {
                let mut nodes = Vec::new();
                write_inserted(tree, 0, &mut nodes);
                ("insert", Some(place), json!({ "nodes": nodes }))
            }
            Edit::Delete { .. } => ("delete", None, json!({ "old": old() })),
            Edit::Update { value, .. } => ("update", None, json!({ "old": old(), "new": write_value(value) })),
            Edit::Move { place, .. } => ("move", Some(place), json!({})),
            Edit::Shift { place, .. } => ("shift", Some(place), json!({})),
            Edit::Copy { place, flags, .. } => ("copy", Some(place), json!({ "flags": flags.0 })),
            Edit::Glue { onto, .. } => ("glue", None, json!({ "onto": onto })),
            Edit::Reshape { label, .. } => ("reshape", None, json!({ "label": label })),
        };
        if let Edit::Reshape { flags, key, .. } = self {
            write_form(&mut details, *flags, *key);
        }
        let numbers = [
            ("node", self.subject()),
            ("parent", place.map(|place| place.parent)),
            ("position", place.map(|place| place.position)),
        ];
        let numbers = numbers.into_iter().filter_map(|(name, number)| Some((name.to_owned(), number?.into())));
        let heading = [("op".to_owned(), op.into()), ("path".to_owned(), path.into())];
        heading
            .into_iter()
            .chain(numbers)
            .chain(details.as_object_mut().map(std::mem::take).unwrap_or_default())
            .collect()
    }
}

impl Script {
    /// `script` has the edits that are counted, and `layout` those that only make the result exact.
    pub(crate) fn json(&self, old: &Tree, new: &Tree) -> Json {
        let mut old_names = Namer::new(old);
        let mut new_names = Namer::new(new);
        let mut script = Vec::new();
        let mut layout = Vec::new();
        for edit in &self.edits {
            let (path, is_layout) = match (edit, edit.subject().unwrap_or(Tree::ROOT)) {
                (Edit::Insert { tree, .. }, _) => {
                    (new_names.path(tree.id - old.size()), tree.content.value == Value::NoItems)
                }
                (Edit::Shift { .. } | Edit::Reshape { .. }, node) => (old_names.path(node), true),
                (_, node) => (old_names.path(node), old.value(node) == Value::NoItems),
            };
            let step = edit.json(&path, || edit.subject().map_or(Json::Null, |node| old.json(node)));
            if is_layout {
                layout.push(step);
            } else {
                script.push(step);
            }
        }
        json!({ "counts": counts_json(self.counts), "script": script, "layout": layout, "base": format!("{:x}", self.base) })
    }

    pub(crate) fn from_json(old: &Tree, json: &Json) -> Result<Script, PatchError> {
        let edits = json["script"]
            .as_array()
            .ok_or_else(|| PatchError("it has no `script`; make one with `qss diff --json`".into()))?;
        let is_misplaced = |step: &Json| {
            let node = read_edit(step)
                .and_then(|edit| edit.subject())
                .filter(|&node| node < old.size() && !old.is_complex(node));
            node.is_some_and(|node| step.get("old").is_some_and(|was| *was != old.json(node)))
        };
        // A streamed diff has no hash of its base.
        if json["base"].is_null() && edits.iter().any(is_misplaced) {
            return Err(PatchError("it was made for another document".into()));
        }
        let edits = edits.iter().chain(json["layout"].as_array().into_iter().flatten()).enumerate();
        let edits = edits.map(|(index, edit)| {
            read_edit(edit).ok_or_else(|| PatchError(format!("edit {} is not well formed", index + 1)))
        });
        let mut script = Script::of(old, edits.collect::<Result<_, _>>()?);
        script.base = hex(&json["base"]).unwrap_or(script.base);
        Ok(script)
    }
}
