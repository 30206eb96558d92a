//! Queries for the console to start from.

use serde::Serialize;

use crate::chorel::quote_label;
use crate::oem::name::Namer;
use crate::oem::{Flags, NodeId, Tree, Value};

#[derive(Serialize)]
pub(super) struct Recipe {
    title: &'static str,
    query: String,
}

fn recipe(title: &'static str, query: impl Into<String>) -> Recipe {
    Recipe { title, query: query.into() }
}

/// Written for the first record of this tree, if it has one.
pub(super) fn for_tree(tree: &Tree) -> Vec<Recipe> {
    let is_record = |&node: &NodeId| tree.is_complex(node) && tree.flags(node).has(Flags::RECORD | Flags::LISTED);
    match (1..tree.size()).find(is_record) {
        Some(record) => for_records(tree, record),
        None => for_text(),
    }
}

fn for_text() -> Vec<Recipe> {
    vec![
        recipe("Text that was added", "select X, T from #.<add at T>% X where T > t[-1] and length(X) > 0"),
        recipe("Text that was edited", "select Old, New, T from #<upd at T from Old to New> where T > t[-1]"),
        recipe("Everything that mentions a word", "select X from # X where lower(X) like \"%privacy%\""),
    ]
}

fn for_records(tree: &Tree, record: NodeId) -> Vec<Recipe> {
    let trail = Namer::new(tree).trail(record);
    let mut labels: Vec<String> = trail.into_iter().map(|step| quote_label(tree.label(step))).collect();
    let last = labels.pop().unwrap_or_default();
    let way: String = labels.iter().map(|label| format!("{label}.")).collect();
    let field = number_field(tree, record).map_or("%".to_owned(), |field| quote_label(tree.label(field)));
    let records = format!("from ViewRoot.{way}{last} R");
    vec![
        recipe("New ones", format!("select name(R), T\nfrom ViewRoot.{way}<add at T>{last} R\nwhere T > t[-1]")),
        recipe("Those that left", format!("select name(R), T\nfrom ViewRoot.{way}<rem at T>{last} R\nwhere T > t[-1]")),
        recipe(
            "A value changes",
            format!("select name(R), Old, New\n{records}, R.{field}<upd at T from Old to New>\nwhere T > t[-1]"),
        ),
        recipe(
            "Most often changed",
            format!(
                "select name(R), count(select T from R.%<upd at T>) as changes\n{records}\norder by changes desc limit 10"
            ),
        ),
        recipe("The highest now", format!("select name(R), R.{field}\n{records}\norder by R.{field} desc limit 10")),
    ]
}

/// The first whole number, or else the first number.
fn number_field(tree: &Tree, record: NodeId) -> Option<NodeId> {
    let whole = tree.children(record).find(|&field| matches!(tree.value(field), Value::Int(_)));
    whole.or_else(|| tree.children(record).find(|&field| tree.value(field).is_number()))
}
