//! A watch at a glance: what its source now says, its main figure over time, and its past changes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::doem::glance::Glance;
use crate::oem::money::describe;
use crate::oem::name::Namer;
use crate::oem::text::shorten;
use crate::oem::{Flags, NodeId, Time, Tree, Value};
use crate::service::chronicle::{self, Chronicle};
use crate::service::look::Look;
use crate::service::series::{self, Point};
use crate::web::shared::{Answer, Call, Query, When};

const CHANGES_ON_A_PAGE: usize = 8;
const LINES: usize = 40;
const LONGEST_LINE: usize = 240;
const FIELDS_IN_A_LINE: usize = 4;

#[derive(Deserialize, JsonSchema)]
pub(crate) struct SummaryQuery {
    /// The `next` of the past changes before.
    until: Option<When>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Summary {
    /// How its content now begins.
    lines: Vec<ContentLine>,
    /// Whether the content goes on.
    has_more: bool,
    /// Its `price` over time, earliest first; empty if it has none.
    pub points: Vec<Point>,
    /// That of `points`, if any.
    pub currency: String,
    past: Chronicle,
}

/// A value, or a record in one line.
#[derive(Serialize, JsonSchema)]
struct ContentLine {
    label: String,
    /// What a record is called.
    name: Option<String>,
    text: String,
}

pub(crate) fn show(call: &Call, query: Query<SummaryQuery>) -> Answer<Summary> {
    summarize(call, &call.look()?, &query.read()?)
}

pub(crate) fn summarize(call: &Call, look: &Look, query: &SummaryQuery) -> Answer<Summary> {
    let until = call.time("until", query.until.as_ref())?.unwrap_or(Time::END);
    let tree = look.present()?.snapshot.tree;
    let mut lines = content(&tree);
    let has_more = lines.len() > LINES;
    lines.truncate(LINES);
    let glance = Glance::of(&tree);
    drop(tree);
    // A product that is sold out often shows no price, and has had one.
    let may_have_prices = glance.figure.is_some() || glance.in_stock.is_some();
    let (points, latest) = if may_have_prices { series::of_main_figure(look)? } else { (Vec::new(), None) };
    let currency = latest.map(|figure| figure.currency).unwrap_or_default();
    Ok(Summary { lines, has_more, points, currency, past: chronicle::page(look, until, CHANGES_ON_A_PAGE)? })
}

/// One more line than is shown, if there is one.
fn content(tree: &Tree) -> Vec<ContentLine> {
    let mut namer = Namer::new(tree);
    let mut lines = Vec::new();
    let mut node = Tree::ROOT;
    while node < tree.size() && lines.len() <= LINES {
        let label = tree.label(node);
        let is_aside = tree.flags(node).has(Flags::QUIET) || is_link(tree, node) || tree.value(node) == Value::NoItems;
        let is_record = tree.is_complex(node) && tree.flags(node).has(Flags::RECORD | Flags::LISTED);
        let is_one_line = is_record && !matches!(label, "section" | "list" | "table");
        if is_aside {
            node = tree.end(node);
        } else if is_one_line {
            let name = namer.name(node).map(str::to_owned);
            lines.push(ContentLine { label: label.to_owned(), text: fields(tree, node, name.as_deref()), name });
            node = tree.end(node);
        } else {
            if !tree.is_complex(node) {
                lines.push(ContentLine { label: label.to_owned(), name: None, text: text_of(tree, node) });
            }
            node += 1;
        }
    }
    lines
}

fn is_link(tree: &Tree, node: NodeId) -> bool {
    matches!(tree.label(node), "link" | "other_link")
}

fn text_of(tree: &Tree, node: NodeId) -> String {
    shorten(&tree.value(node).to_text(), LONGEST_LINE).into_owned()
}

/// The first few, but for the one that names the record.
fn fields(tree: &Tree, record: NodeId, name: Option<&str>) -> String {
    let currency = tree.child(record, "currency").and_then(|node| tree.text(node)).unwrap_or_default();
    let name = name.map(|name| name.trim_end_matches('…'));
    let mut parts = Vec::new();
    for field in tree.children(record).filter(|&field| !tree.is_complex(field) && !is_link(tree, field)) {
        let value = tree.value(field);
        let text = text_of(tree, field);
        let is_name = name.is_some_and(|name| text.starts_with(name));
        if is_name || value.is_blank() || tree.flags(field).has(Flags::QUIET) {
            continue;
        }
        match (tree.label(field), value.as_number()) {
            ("currency", _) => {}
            ("price", Some(amount)) if !currency.is_empty() => parts.push(describe(amount, currency)),
            ("text", _) => parts.push(text),
            (label, _) => parts.push(format!("{label}: {text}")),
        }
        if parts.len() == FIELDS_IN_A_LINE {
            break;
        }
    }
    shorten(&parts.join(" · "), LONGEST_LINE).into_owned()
}
