//! Records: the repeated things that a wrapper names, read from any format by one routine.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::oem::{Builder, Flags, Kind, NodeId, Tree, Value, mix, stable_hash};
use crate::wrapper::{Field, FieldType, Selector, Wrapper};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub label: String,
    /// Left out for a table's rows.
    pub select: Option<Selector>,
    /// Paths of fields, with dots.
    pub key: Vec<String>,
    /// If there are none, every field is taken as it is.
    pub fields: Vec<Field>,
    pub records: Vec<Record>,
    pub follow: Option<Follow>,
}

/// A page of details that each record links to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Follow {
    /// The field that has the link.
    pub link: String,
    /// Reads the page as one record.
    pub wrapper: Wrapper,
}

/// What a format must offer for records to be read from it.
pub(in crate::wrapper) trait Items {
    type Item: Clone;

    /// The items that `select` finds in `within`, or in the whole document.
    fn find(&self, select: Option<&Selector>, within: Option<&Self::Item>) -> Result<Vec<Self::Item>>;

    /// Adds the values of `field` in `item`, and says whether there were any.
    fn add_field(&self, field: &Field, item: &Self::Item, out: &mut Builder) -> Result<bool>;

    /// Adds every field of `item` as it is.
    fn add_all(&self, item: &Self::Item, out: &mut Builder);

    /// Whether the document shows that there are none of these on purpose.
    fn is_truly_empty(&self, record: &Record) -> Result<bool>;
}

/// Reads the wrapper's records from each of `scopes`; `None` is the whole document.
pub(in crate::wrapper) fn read<I: Items>(wrapper: &Wrapper, items: &I, scopes: &[Option<I::Item>]) -> Result<Tree> {
    let mut out = Builder::new(Kind::Data);
    let mut filled = false;
    for record in &wrapper.records {
        for scope in scopes {
            filled |= add_records(record, items, scope.as_ref(), &mut out)?;
        }
    }
    let selectors =
        || wrapper.records.iter().map(|record| record.select.as_ref().map_or(&record.label, |select| &select.text));
    let named = || selectors().map(|text| format!("`{text}`")).collect::<Vec<_>>().join(" or ");
    if !filled {
        if out.size() > 1 {
            wrapper.nothing(format!("the wrapper found {} but none of the fields in it", named()))?;
        } else if !shows_none(wrapper, items)? {
            wrapper.nothing(format!("the wrapper found nothing for {}", named()))?;
        }
    }
    Ok(out.finish())
}

/// Whether the document shows, for any kind of record, that it has none on purpose.
fn shows_none(wrapper: &Wrapper, items: &impl Items) -> Result<bool> {
    let mut is_empty = false;
    for record in &wrapper.records {
        is_empty |= items.is_truly_empty(record)?;
    }
    Ok(is_empty)
}

/// Says whether any record had any field.
fn add_records<I: Items>(record: &Record, items: &I, within: Option<&I::Item>, out: &mut Builder) -> Result<bool> {
    let mut filled = false;
    for item in items.find(record.select.as_ref(), within)? {
        let node = out.open(&record.label, &Value::Object, Flags::RECORD | Flags::LISTED);
        if record.fields.is_empty() && record.records.is_empty() {
            items.add_all(&item, out);
            filled = true;
        }
        for field in &record.fields {
            if items.add_field(field, &item, out)? {
                filled = true;
            } else if field.kind == Some(FieldType::Boolean) {
                out.leaf(&field.label, &Value::Bool(false), Flags::NONE);
            }
        }
        for nested in &record.records {
            filled |= add_records(nested, items, Some(&item), out)?;
        }
        out.close();
        set_key(out, node, &record.key);
        anyhow::ensure!(
            out.size() <= crate::oem::MAX_NODES,
            "the wrapper makes more than {} values",
            crate::oem::MAX_NODES
        );
    }
    Ok(filled)
}

/// Keys a closed record by its fields. `7` and `"7"` are one key; a record with every part blank has none.
pub(crate) fn set_key(out: &mut Builder, record: NodeId, paths: &[impl AsRef<str>]) {
    let mut key = 1;
    let mut is_known = false;
    for path in paths.iter().map(AsRef::as_ref) {
        let tree = out.partial();
        let field = tree
            .child(record, path)
            .or_else(|| path.split('.').try_fold(record, |node, label| tree.child(node, label)));
        let Some(field) = field.filter(|&field| !tree.is_blank(field)) else {
            key = mix(key, 0);
            continue;
        };
        let hash = tree.leaves(field).fold(0, |hash, leaf| mix(hash, stable_hash(&*tree.value(leaf).to_text())));
        key = mix(key, hash);
        is_known = true;
        out.add_flags(field, Flags::KEY);
    }
    out.set_key(record, if is_known { key } else { 0 });
}

fn key_warning(record: &Record, tree: &Tree) -> Option<String> {
    let label = &record.label;
    let keys: Vec<u64> =
        tree.children(Tree::ROOT).filter(|&node| tree.label(node) == label).map(|node| tree.key(node)).collect();
    let all = keys.len();
    let missing = keys.iter().filter(|&&key| key == 0).count();
    let distinct = keys.iter().filter(|&&key| key != 0).collect::<crate::oem::HashSet<_>>().len();
    let repeated = all - missing - distinct;
    let fault = match (missing, repeated) {
        (0, 0) => return None,
        (_, 0) => format!("missing from {missing}"),
        (0, _) => format!("repeated in {repeated}"),
        _ => format!("missing from {missing} and repeated in {repeated}"),
    };
    let key = record.key.join(", ");
    Some(format!("the key `{key}` is {fault} of {all} `{label}` records; those are matched by likeness"))
}

/// The fields that a record's key was made of. A page's record may mark its name as well.
pub(crate) fn key_fields(tree: &Tree, record: NodeId) -> Vec<NodeId> {
    let marked = || tree.subtree(record).skip(1).filter(|&field| tree.flags(field).has(Flags::KEY));
    let is_the_key = |&field: &NodeId| mix(1, mix(0, stable_hash(&*tree.value(field).to_text()))) == tree.key(record);
    match marked().find(is_the_key) {
        Some(only) => vec![only],
        None if tree.key(record) == 0 => Vec::new(),
        None => marked().collect(),
    }
}

impl Wrapper {
    /// The selectors that are tried on the whole document.
    pub(in crate::wrapper) fn outer_selectors(&self) -> Vec<&Selector> {
        match &self.select {
            Some(select) => vec![select],
            None => self.records.iter().filter_map(|record| record.select.as_ref()).collect(),
        }
    }

    /// One warning for each kind of record whose declared key does not tell all its records apart.
    pub fn key_warnings(&self, tree: &Tree) -> Vec<String> {
        self.records
            .iter()
            .filter(|record| !record.key.is_empty())
            .filter_map(|record| key_warning(record, tree))
            .collect()
    }
}
