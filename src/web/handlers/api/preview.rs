//! What a subscription would see, before it is saved.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::keys::SubscriptionKeys;
use super::saving::check;
use crate::config::Subscription;
use crate::oem::text::shorten;
use crate::oem::{Flags, NodeId, Tree};
use crate::service::gather::{Gatherer, Known};
use crate::source::{Accept, Document, Origin, Validators, sitemap};
use crate::web::shared::{Answer, Body, Call};
use crate::wrapper::{Format, picker_page, portable};

const OUTLINE_LINES: usize = 300;
const LONGEST_VALUE: usize = 200;

#[derive(Serialize, JsonSchema)]
pub(crate) struct Preview {
    title: Option<String>,
    /// For a page with no wrapper or selector, the page itself, as HTML that has been made inert.
    page: Option<String>,
    /// The tree's first lines.
    outline: Vec<OutlineLine>,
    /// How many objects the tree has.
    size: usize,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct OutlineLine {
    depth: usize,
    label: String,
    /// Null for an object with children.
    value: Option<String>,
}

pub(crate) fn show(call: &Call, body: Body<SubscriptionKeys>) -> Answer<Preview> {
    let subscription = Arc::new(check(call, "preview", call.viewer.name(), &body.read()?.text())?);
    let document = fetch_if_bare(call, &subscription)?;
    let page = match &document {
        Some(document) if !portable::is_packed(document) => {
            let wrapper = subscription.feeds[0].wrapper.clone();
            let document = document.clone();
            let render =
                move || (wrapper.format_of(&document) == Format::Html).then(|| picker_page(&document)).transpose();
            call.wait(call.service().cpu.run_within(call.config().allowance.time, render))?
        }
        _ => None,
    };
    let gatherer = Gatherer {
        fetcher: &call.world.fetcher,
        cpu: &call.service().cpu,
        budget: call.config().budget,
        now: call.service().clock.now(),
    };
    let gathered = call.wait(gatherer.gather(&subscription, Known::default(), document))?;
    let tree = gathered.tree.unwrap_or_else(Tree::empty);
    Ok(Preview { title: title(&tree), page, outline: outline(&tree), size: tree.size() })
}

/// The document of a subscription that reads the whole of one address.
fn fetch_if_bare(call: &Call, subscription: &Subscription) -> Answer<Option<Document>> {
    let [feed] = subscription.feeds.as_slice() else { return Ok(None) };
    let is_narrowed = feed.wrapper.select.is_some() || !feed.wrapper.records.is_empty();
    let is_one_address =
        matches!(&feed.origin, Origin::Http(request) if request.include.is_empty()) && feed.wrapper.next.is_none();
    if is_narrowed || !is_one_address {
        return Ok(None);
    }
    let (fetched, _) = call.wait(call.world.fetcher.fetch(&feed.origin, &Validators::default(), Accept::Page))?;
    Ok(fetched.map(|fetched| fetched.document).filter(|document| !sitemap::is_index(document)))
}

pub(crate) fn title(tree: &Tree) -> Option<String> {
    let furniture = tree.child(Tree::ROOT, "furniture")?;
    tree.text(tree.child(furniture, "title")?).map(str::to_owned)
}

pub(crate) fn outline(tree: &Tree) -> Vec<OutlineLine> {
    let is_quiet = |node: NodeId| tree.flags(node).has(Flags::QUIET);
    let is_shown = |&node: &NodeId| !is_quiet(node) && !tree.ancestors(node).any(is_quiet);
    (1..tree.size()).filter(is_shown).take(OUTLINE_LINES).map(|node| line(tree, node)).collect()
}

fn line(tree: &Tree, node: NodeId) -> OutlineLine {
    let is_atomic = !tree.is_complex(node);
    OutlineLine {
        depth: tree.ancestors(node).count() - 1,
        label: tree.label(node).to_owned(),
        value: is_atomic.then(|| shorten(&tree.value(node).to_text(), LONGEST_VALUE).into_owned()),
    }
}
