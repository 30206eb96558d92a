//! From a change that is not wanted to the rule that ignores its place, whatever that says tomorrow.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::survey::Survey;
use super::views::{first_document, kept};
use crate::config::Subscription;
use crate::doem::report::{Change, ChangeKind, changes};
use crate::oem::text::{count, shorten};
use crate::oem::{NodeId, Time, Tree};
use crate::service::look::Look;
use crate::service::{isolation, noise, sight};
use crate::source::Document;
use crate::wrapper::path_to;
use crate::wrapper::shown::{Choice, ShownPage};

const CHANGES_EXAMINED: usize = 20;
const LONGEST_SAMPLE: usize = 90;
/// How far back to look for the text that a user points at.
const VERSIONS_SEARCHED: usize = 50;

/// A part that changed, and the rule that would ignore it.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Ignorable {
    /// What it said.
    sample: String,
    /// How much the rule covers.
    scope: String,
    /// For `ignore`.
    rule: String,
}

/// One of the two versions that are compared.
struct Version {
    tree: Tree,
    document: Option<Document>,
    page: Option<ShownPage>,
}

struct Comparison<'a> {
    subscription: &'a Subscription,
    old: Version,
    new: Version,
    changes: Vec<Change>,
}

/// The parts that changed between two times. Blocks.
pub(crate) fn between(look: &Look, subscription: &Subscription, from: Time, to: Time) -> Result<Vec<Ignorable>> {
    let comparison = Comparison::new(look, subscription, from, to)?;
    let mut parts: Vec<Ignorable> = Vec::new();
    for change in comparison.changes.iter().take(CHANGES_EXAMINED) {
        for part in comparison.parts(change) {
            if parts.iter().all(|known| known.rule != part.rule) && comparison.leaves_something(&part.rule) {
                parts.push(part);
            }
        }
    }
    Ok(parts)
}

/// The rule for the text at `path` that went from `old` to `new`. `None` if no recent version has it. Blocks.
pub(crate) fn rule_for_text(
    look: &Look,
    subscription: &Subscription,
    path: &str,
    [old, new]: [&str; 2],
) -> Result<Option<String>> {
    let times = look.change_times(Time::END, VERSIONS_SEARCHED)?;
    let (past, _) = look.past(times.last().copied().unwrap_or(Time::END))?;
    let has = |at: Time, text: &str| {
        let tree = past.doem.snapshot(at).tree;
        (0..tree.size()).find(|&node| tree.text(node) == Some(text) && noise::label_path(&tree, node) == path)
    };
    let Some((to, node)) = times.iter().find_map(|&at| Some((at, has(at, new)?))) else { return Ok(None) };
    let from = times.iter().copied().find(|&at| at < to && has(at, old).is_some());
    let comparison = Comparison::new(look, subscription, from.unwrap_or(to), to)?;
    Ok(Some(comparison.of_rewritten(node, from.map(|_| old), old).rule))
}

/// After a polling query, the filter sees other labels than a wrapper gives.
fn blinds(subscription: &Subscription, with: &Tree, without: &Tree) -> bool {
    subscription.query.is_none() && sight::is_lost(subscription, with, without)
}

/// Whether `rule` would leave the watch's own filter nothing to look at. Blocks.
pub(crate) fn disables_filter(look: &Look, subscription: &Subscription, rule: &str) -> Result<bool> {
    if subscription.short_filter().is_none() {
        return Ok(false);
    }
    let present = Version::new(look, subscription, look.present()?.snapshot.tree, Time::END);
    let Some(document) = &present.document else { return Ok(false) };
    let feed = &subscription.feeds[0];
    let mut wrapper = (*feed.wrapper).clone();
    wrapper.allow_empty = true;
    if wrapper.ignore.add(rule).is_err() {
        return Ok(false);
    }
    let reading = isolation::read(&wrapper, document, feed.allowance);
    Ok(reading.is_ok_and(|reading| blinds(subscription, &present.tree, &reading.tree)))
}

fn ignorable(sample: &str, scope: impl Into<String>, rule: String) -> Ignorable {
    Ignorable { sample: shorten(sample, LONGEST_SAMPLE).into_owned(), scope: scope.into(), rule }
}

impl Version {
    fn new(look: &Look, subscription: &Subscription, tree: Tree, at: Time) -> Version {
        let bundle = kept(look, Some(at)).ok().filter(|_| subscription.feeds.len() == 1);
        let document = bundle.as_ref().and_then(first_document).cloned();
        let page =
            document.as_ref().and_then(|document| ShownPage::of(document, &subscription.feeds[0].wrapper).ok()?);
        Version { tree, document, page }
    }

    /// The page, and the one element of it that shows `text`.
    fn showing(&self, text: &str) -> Option<(&ShownPage, usize)> {
        let page = self.page.as_ref()?;
        if let [only] = page.showing(text)[..] { Some((page, only)) } else { None }
    }
}

impl<'a> Comparison<'a> {
    fn new(look: &Look, subscription: &'a Subscription, from: Time, to: Time) -> Result<Comparison<'a>> {
        look.check_kept(from.min(to))?;
        let (old, new) = look.snapshots(from, to)?;
        Ok(Comparison {
            subscription,
            changes: changes(&old, &new, subscription.extras),
            old: Version::new(look, subscription, old.tree, from),
            new: Version::new(look, subscription, new.tree, to),
        })
    }

    fn parts(&self, change: &Change) -> Vec<Ignorable> {
        let Some(node) = change.place.node else { return Vec::new() };
        match &change.kind {
            ChangeKind::Updated { old, .. } => self.of_update(node, old.as_str()),
            ChangeKind::Added(_) => self.of_arrival(&self.new, &self.old, node).into_iter().collect(),
            ChangeKind::Removed(_) => self.of_arrival(&self.old, &self.new, node).into_iter().collect(),
            ChangeKind::Moved { .. } => Vec::new(),
        }
    }

    fn of_update(&self, node: NodeId, old: Option<&str>) -> Vec<Ignorable> {
        let tree = &self.new.tree;
        let label = tree.label(node);
        let text = tree.value(node).to_text().into_owned();
        if let Some(old) = old.filter(|_| noise::is_text(label)) {
            let mut parts = vec![self.of_rewritten(node, Some(old), old)];
            let everywhere = self.new.showing(&text).and_then(|(page, number)| page.choices(number));
            if let Some(Choice { selector, count, .. }) = everywhere.map(|choices| choices.exclusion)
                && count > 1
            {
                parts.push(ignorable(&text, format!("This part of all {count} items"), selector));
            }
            return parts;
        }
        // A record that has another title is another record in the same place.
        if label == "title" && self.new.page.is_some() {
            return self.of_arrival(&self.new, &self.old, node).into_iter().collect();
        }
        let sample = format!("{label}: {text}");
        let column = noise::label_path(tree, node);
        let like = tree
            .leaves(Tree::ROOT)
            .filter(|&leaf| tree.label(leaf) == label && noise::label_path(tree, leaf) == column);
        let whole_column = format!("path:{column}");
        match like.count() {
            0 | 1 => vec![ignorable(&sample, "This value", whole_column)],
            all => vec![
                ignorable(&sample, "This one value", format!("path:{}", path_to(tree, node))),
                ignorable(&sample, format!("All {all} values like it"), whole_column),
            ],
        }
    }

    /// By its name in the markup if it has one, then by the words that stay, and last by its place in the tree.
    fn of_rewritten(&self, node: NodeId, shown_before: Option<&str>, old: &str) -> Ignorable {
        let tree = &self.new.tree;
        let new = tree.text(node).unwrap_or_default();
        let held_it_before = |place: &Choice| match self.old.page.as_ref().zip(shown_before) {
            Some((page, text)) => page.text_at(&place.selector).is_some_and(|shown| shown == text),
            None => true,
        };
        let places = self.new.showing(new).map(|(page, number)| page.places(number, false)).unwrap_or_default();
        let named = places.into_iter().filter(|place| !place.positional).find(held_it_before);
        let rule = named.map(|place| place.selector).filter(|rule| self.leaves_something(rule));
        let rule = rule.or_else(|| noise::pattern_rule(old, new));
        ignorable(new, "This part", rule.unwrap_or_else(|| format!("path:{}", path_to(tree, node))))
    }

    /// What came or went is in `with`, and not in `without`. Its place may hold something else there.
    fn of_arrival(&self, with: &Version, without: &Version, node: NodeId) -> Option<Ignorable> {
        let tree = &with.tree;
        let first_text = || tree.leaves(node).find_map(|leaf| tree.text(leaf)).map(str::to_owned);
        let text = tree.name(node).or_else(first_text).unwrap_or_else(|| tree.value(node).to_text().into_owned());
        let Some((page, number)) = with.showing(&text) else {
            let rule = format!("path:{}", noise::label_path(tree, node));
            let is_field = with.page.is_none() && !tree.is_complex(node) && !noise::is_text(tree.label(node));
            return Some(ignorable(&text, format!("Every “{}” here", tree.label(node)), rule)).filter(|_| is_field);
        };
        let list = page.choices(number)?.items;
        let is_lasting = |place: &Choice| {
            let found_there = without.page.as_ref().map_or(0, |other| other.count(&place.selector));
            // A banner with a name of its own may come and go.
            let is_banner = found_there == 0 && list.is_none() && place.is_named();
            !place.positional && (found_there == 1 || is_banner)
        };
        let is_replaced = |place: &Choice| {
            let other_text = without.page.as_ref().and_then(|other| other.text_at(&place.selector));
            list.is_none() && other_text.is_some_and(|other_text| page.showing(&other_text).is_empty())
        };
        let places = page.places(number, true);
        let place =
            places.iter().find(|place| is_lasting(place)).or_else(|| places.iter().find(|place| is_replaced(place)))?;
        let scope = match &list {
            Some(list) => format!("The whole list of {}", count(list.count, "item")),
            None if place.positional => "The part at this position".to_owned(),
            None => "This part".to_owned(),
        };
        Some(ignorable(&text, scope, place.selector.clone()))
    }

    /// False if the watch or its filter would see nothing with this rule, and so be silent for ever.
    fn leaves_something(&self, rule: &str) -> bool {
        let Some(document) = &self.new.document else { return true };
        let feed = &self.subscription.feeds[0];
        let mut wrapper = (*feed.wrapper).clone();
        if wrapper.ignore.add(rule).is_err() {
            return false;
        }
        let reading = isolation::read(&wrapper, document, feed.allowance);
        let Ok(reading) = reading else { return false };
        let has_values = Survey::of(&reading.tree).values().next().is_some();
        has_values && !blinds(self.subscription, &self.new.tree, &reading.tree)
    }
}
