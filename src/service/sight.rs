//! Whether a short filter still has anything to look at. A poll notes it, so that a list of watches loads no snapshots.

use anyhow::Result;

use super::ledger::Ledger;
use crate::chorel::short::{Need, Short};
use crate::config::Subscription;
use crate::oem::number::standing_number;
use crate::oem::stock::Stock;
use crate::oem::{Flags, NodeId, Tree, mix, stable_hash};
use crate::store::subscriptions::{Sight, SubscriptionState};

fn product(tree: &Tree) -> Option<NodeId> {
    let mut products = tree.children(Tree::ROOT).filter(|&node| tree.label(node) == "product");
    products.next().filter(|_| products.next().is_none())
}

/// The values in `part`, without a page's furniture.
fn values(tree: &Tree, part: NodeId) -> impl Iterator<Item = NodeId> {
    let content = tree.children(part).filter(|&node| !tree.flags(node).has(Flags::QUIET));
    let sole = Some(part).filter(|&part| !tree.is_complex(part));
    content.flat_map(|node| tree.leaves(node)).chain(sole).filter(|&node| !tree.is_complex(node))
}

fn stock(tree: &Tree, node: NodeId) -> Option<Stock> {
    Stock::of_field(tree.label(node), &tree.value(node).to_text())
}

/// On a page that `is_of_product`, what stands beside the product does not stand in for it.
fn sees(short: &Short, tree: &Tree, is_of_product: bool) -> bool {
    let Some(need) = short.need() else { return true };
    let [record, field] = [&short.record, &short.field].map(|path| path.as_deref()?.rsplit('.').next());
    let is_about_terms = matches!(field, Some("price" | "availability")) || (field.is_none() && need == Need::Stock);
    let part = if is_of_product && record.is_none() && is_about_terms { product(tree) } else { Some(Tree::ROOT) };
    let Some(part) = part else { return false };
    let is_under = |node: NodeId, label: Option<&str>| {
        label.is_none_or(|label| tree.label(node) == label || tree.ancestors(node).any(|up| tree.label(up) == label))
    };
    let mut watched = values(tree, part).filter(|&node| is_under(node, field) && is_under(node, record));
    watched.any(|node| match need {
        Need::Number => standing_number(&tree.value(node).to_text()).is_some(),
        Need::Stock => field.is_some() || stock(tree, node).is_some(),
        Need::Value => true,
    })
}

/// Shops hide the price of what is sold out.
fn is_sold_out(tree: &Tree) -> bool {
    let availability = product(tree).and_then(|product| tree.child(product, "availability"));
    let stated: Vec<Stock> = match availability {
        Some(availability) => stock(tree, availability).into_iter().collect(),
        None => values(tree, Tree::ROOT).filter_map(|node| stock(tree, node)).collect(),
    };
    !stated.is_empty() && stated.iter().all(|stock| !stock.is_in_stock())
}

/// Whether the filter has something to look at in `with`, and nothing in `without`.
pub(super) fn is_lost(subscription: &Subscription, with: &Tree, without: &Tree) -> bool {
    let is_of_product = product(with).is_some();
    let short = subscription.short_filter();
    short.is_some_and(|short| sees(short, with, is_of_product) && !sees(short, without, is_of_product))
}

fn warning(short: &Short) -> String {
    let missing = short.field.as_ref().map_or("price or other number".to_owned(), |field| format!("`{field}`"));
    format!(
        "This watch finds no {missing} to look at, so its alert cannot come. The source may have dropped or struck it \
         out, or a rule may ignore it."
    )
}

/// Judges the present snapshot, unless that was done. Gives what to tell, if the filter has just lost its subject.
pub(super) fn renew(
    subscription: &Subscription,
    state: &mut SubscriptionState,
    ledger: &mut Ledger,
) -> Result<Option<String>> {
    // A page that says nothing of stock may well be in stock.
    let short = subscription.short_filter().filter(|short| matches!(short.need(), Some(Need::Number | Need::Value)));
    let Some((short, tree_hash)) = short.zip(ledger.lease.state.tree_hash) else {
        state.sight = None;
        return Ok(None);
    };
    let question = stable_hash(format!("{:?} {:?} {:?}", short.need(), short.record, short.field));
    let judged = mix(question, tree_hash);
    if state.sight.as_ref().is_some_and(|sight| sight.judged == judged) {
        return Ok(None);
    }
    let reading = stable_hash(ledger.lease.state.read_as.as_deref().unwrap_or_default());
    let tree = &ledger.present()?.snapshot.tree;
    let earlier = state.sight.take();
    let was_of_product = earlier.as_ref().is_some_and(|earlier| earlier.product_read_as == Some(reading));
    let is_of_product = was_of_product || product(tree).is_some();
    let is_empty = values(tree, Tree::ROOT).next().is_none() && !is_of_product;
    let is_blind = !is_empty && !sees(short, tree, is_of_product) && !is_sold_out(tree);
    let warning = if is_blind { Some(warning(short)) } else { None };
    let was_well = earlier.is_some_and(|earlier| earlier.warning.is_none());
    state.sight = Some(Sight { judged, product_read_as: is_of_product.then_some(reading), warning: warning.clone() });
    Ok(warning.filter(|_| was_well))
}
