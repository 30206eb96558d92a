//! Makes one tree of several: the pages of a list, records with their detail pages, and a mediator's sources.

use crate::oem::{Builder, Flags, HashMap, HashSet, NodeId, Tree, Value, mix};

/// The pages in order. A keyed record that slid onto the next page while they were fetched is kept once.
pub(crate) fn concatenate(pages: Vec<Tree>) -> Tree {
    let pages = match <[Tree; 1]>::try_from(pages) {
        Ok([only]) => return only,
        Err(pages) => pages,
    };
    let Some(first) = pages.first() else { return Tree::empty() };
    let root = if first.value(Tree::ROOT) == Value::List { Value::List } else { Value::Object };
    let mut out = Builder::with_root(first.kind, first.label(Tree::ROOT), &root);
    let mut earlier = HashSet::default();
    for (number, page) in pages.iter().enumerate() {
        let identity = |node: NodeId| (page.key(node) != 0).then(|| mix(page.label_hash(node), page.key(node)));
        for node in page.children(Tree::ROOT) {
            let is_later_furniture = number > 0 && page.flags(node).has(Flags::QUIET);
            let is_repeat = identity(node).is_some_and(|identity| earlier.contains(&identity));
            if !is_later_furniture && !is_repeat {
                out.copy(page, node);
            }
        }
        earlier.extend(page.children(Tree::ROOT).filter_map(identity));
    }
    out.finish()
}

/// Gives records the fields that were read from their detail pages, each as a tree of one record.
pub(crate) fn graft(tree: &Tree, details: &HashMap<NodeId, Tree>) -> Tree {
    let mut out = Builder::new(tree.kind);
    for record in tree.children(Tree::ROOT) {
        out.open_like(tree, record, tree.flags(record));
        for field in tree.children(record) {
            out.copy(tree, field);
        }
        if let Some(detail) = details.get(&record)
            && let Some(only) = detail.children(Tree::ROOT).next()
        {
            for field in detail.children(only) {
                out.copy(detail, field);
            }
        }
        out.close();
    }
    out.finish()
}

/// Records with the same label and key become one, which has the key's fields and, under each source's name, what
/// that source says of it. Whatever has no key stays under its source's name.
pub(crate) fn mediate(sources: &[(String, Tree)]) -> Tree {
    let mut order: Vec<Vec<(usize, NodeId)>> = Vec::new();
    let mut places = HashMap::default();
    for (source, (_, tree)) in sources.iter().enumerate() {
        for record in tree.children(Tree::ROOT).filter(|&node| tree.key(node) != 0) {
            let place = *places.entry((tree.label_hash(record), tree.key(record))).or_insert(order.len());
            if place == order.len() {
                order.push(Vec::new());
            }
            order[place].push((source, record));
        }
    }
    let mut out = Builder::new(crate::oem::Kind::Data);
    for versions in &order {
        let (source, record) = versions[0];
        let (_, first) = &sources[source];
        out.open_like(first, record, first.flags(record));
        for field in first.children(record).filter(|&field| first.flags(field).has(Flags::KEY)) {
            out.copy(first, field);
        }
        for &(source, record) in versions {
            let (name, tree) = &sources[source];
            out.open(name, &Value::Object, Flags::NONE);
            for field in tree.children(record).filter(|&field| !tree.flags(field).has(Flags::KEY)) {
                out.copy(tree, field);
            }
            out.close();
        }
        out.close();
    }
    for (name, tree) in sources {
        out.open(name, &Value::Object, Flags::NONE);
        for node in tree.children(Tree::ROOT).filter(|&node| tree.key(node) == 0) {
            out.copy(tree, node);
        }
        out.close_unless_empty();
    }
    out.finish()
}
