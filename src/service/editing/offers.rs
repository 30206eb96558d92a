//! The kinds of alert that fit what a watch sees.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::survey::Survey;
use crate::config::{WrapperFile, placeholders};
use crate::oem::Tree;

/// A kind of alert, and the key of a subscription that asks for it.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Offer {
    /// The same from one draft to the next, though `value` may differ.
    id: String,
    label: String,
    key: OfferKey,
    /// The key's value, to which each input is added under its name.
    value: Json,
    inputs: Vec<OfferInput>,
    /// Whether to set `notify_initial` with it, so that a limit which is already met is told at once.
    at_once: bool,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum OfferKey {
    When,
    Filter,
    Query,
}

#[derive(Serialize, JsonSchema)]
struct OfferInput {
    name: String,
    kind: InputKind,
    placeholder: String,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum InputKind {
    /// A number, perhaps with a currency or a percent sign.
    Amount,
    Text,
    /// A list of texts.
    Words,
}

impl Offer {
    fn new(id: &str, label: &str, when: Json) -> Offer {
        let label = label.to_owned();
        Offer { id: id.to_owned(), label, key: OfferKey::When, value: when, inputs: Vec::new(), at_once: false }
    }

    /// The trigger is the offer's id.
    fn taking(mut self, kind: InputKind, placeholder: &str) -> Offer {
        let name = self.id.split(' ').next().unwrap_or_default().to_owned();
        self.inputs.push(OfferInput { name, kind, placeholder: placeholder.to_owned() });
        self
    }

    fn limit(trigger: &str, label: &str, subject: Json, now: &str) -> Offer {
        Offer { at_once: true, ..Offer::new(trigger, label, subject).taking(InputKind::Amount, now) }
    }
}

/// With no tree, those that fit anything.
pub(crate) fn for_tree(tree: Option<&Tree>, wrapper: Option<&WrapperFile>) -> Vec<Offer> {
    let empty = Tree::empty();
    let survey = Survey::of(tree.unwrap_or(&empty));
    let list = survey.list().filter(|(_, count)| *count > 1);
    let mut offers = Vec::new();
    if let Some((record, _)) = list {
        offers.push(Offer::new("added", "New items", json!({ "change": "added", "record": record })));
        offers.push(Offer::new("mentions", "New mentions of", json!({})).taking(InputKind::Words, "one, another"));
    }
    offers.extend(about_numbers(&survey, list.is_some()));
    if survey.is_of_a_product() || !survey.stock().is_empty() {
        let label = if list.is_some() { "An item coming back in stock" } else { "It coming back in stock" };
        offers.push(Offer::new("restock", label, json!("back in stock")));
    }
    if let Some((record, _)) = list {
        let from_an_item =
            Offer::new("disappears from an item", "Text disappearing from an item", json!({ "record": record }));
        offers.push(from_an_item.taking(InputKind::Text, "Full"));
    } else {
        offers.push(Offer::new("added", "Anything new", json!("added")));
        offers.push(Offer::new("mentions", "New mentions of", json!({})).taking(InputKind::Words, "one, another"));
    }
    let label = if list.is_some() { "Text disappearing from the whole list" } else { "Text disappearing" };
    offers.push(Offer::new("disappears", label, json!({})).taking(InputKind::Text, "Closed"));
    offers.extend(wrapper.into_iter().flat_map(of_templates));
    offers
}

fn about_numbers(survey: &Survey, is_list: bool) -> Vec<Offer> {
    // A clicked price may gain a word, and so another label. With no `field` it is still watched.
    if let Some(figure) = survey.sole_figure() {
        let it = if figure.currency.is_empty() { "The number" } else { "The price" };
        return vec![
            Offer::limit("below", &format!("{it} falling below"), json!({}), &figure.text()),
            Offer::limit("above", &format!("{it} rising above"), json!({}), &figure.text()),
            Offer::new("drops_by", &format!("{it} dropping by"), json!({})).taking(InputKind::Amount, "10%"),
        ];
    }
    let prices = survey.figures(Some("price"));
    let lowest = prices.iter().min_by(|one, other| one.number.total_cmp(&other.number));
    if lowest.is_none() && !survey.is_of_a_product() {
        return Vec::new();
    }
    let it = if is_list { "A price" } else { "The price" };
    let price = || json!({ "field": "price" });
    let now = lowest.map(|lowest| lowest.text()).unwrap_or_default();
    vec![
        Offer::limit("below", &format!("{it} falling below"), price(), &now),
        Offer::new("drops_by", &format!("{it} dropping by"), price()).taking(InputKind::Amount, "10%"),
        Offer::new("price", &format!("{it} changing"), json!({ "change": "updated", "field": "price" })),
    ]
}

fn of_templates(wrapper: &WrapperFile) -> Vec<Offer> {
    let filters = wrapper.filters.iter().map(|filter| (OfferKey::Filter, filter));
    let queries = wrapper.queries.iter().map(|query| (OfferKey::Query, query));
    let input = |name: &str| OfferInput { name: name.to_owned(), kind: InputKind::Text, placeholder: name.to_owned() };
    let offers = filters.chain(queries).map(|(key, template)| Offer {
        id: format!("template {}", template.name),
        label: if template.description.is_empty() { template.name.clone() } else { template.description.clone() },
        key,
        value: json!({ "template": template.name }),
        inputs: placeholders(&template.query).into_iter().map(input).collect(),
        at_once: false,
    });
    offers.collect()
}
