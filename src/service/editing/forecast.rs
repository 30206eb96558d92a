//! Says, before a watch is saved, how things stand and what will raise an alert.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::survey::{Figure, Survey};
use crate::chorel::mentions::Term;
use crate::config::Subscription;
use crate::oem::money::amounts;
use crate::oem::text::count;
use crate::oem::{NodeId, Tree};

const BY_THE_FILTER: &str = "You will hear of whatever its filter finds.";

/// How things stand, and what will raise an alert.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Forecast {
    text: String,
    outlook: Outlook,
}

/// `met` is a limit that is met already; `doubtful` is an alert that may never come.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Outlook {
    Waiting,
    Met,
    Doubtful,
}

impl Outlook {
    fn saying(self, text: impl Into<String>) -> Forecast {
        Forecast { text: text.into(), outlook: self }
    }
}

/// A `when` with one trigger.
struct Wish<'a> {
    trigger: &'a str,
    value: &'a Json,
    record: Option<&'a str>,
    field: Option<&'a str>,
}

impl<'a> Wish<'a> {
    fn of(when: &'a Json) -> Option<Wish<'a>> {
        let Json::Object(table) = when else {
            return Some(Wish { trigger: "change", value: when, record: None, field: None });
        };
        let mut triggers = table.iter().filter(|(key, _)| !matches!(key.as_str(), "record" | "field"));
        let (trigger, value) = triggers.next().filter(|_| triggers.next().is_none())?;
        let text = |key: &str| table.get(key).and_then(Json::as_str);
        Some(Wish { trigger, value, record: text("record"), field: text("field") })
    }

    fn texts(&self) -> Vec<String> {
        let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        match self.value {
            Json::Array(several) => several.iter().map(text).collect(),
            one => vec![text(one)],
        }
    }

    fn quoted(&self) -> String {
        self.texts().iter().map(|text| format!("“{text}”")).collect::<Vec<_>>().join(" or ")
    }

    fn number(&self) -> Option<f64> {
        let text = self.texts().pop()?;
        text.trim().parse().ok().or_else(|| Some(amounts(&text, None).first()?.value))
    }
}

/// `keys` are those of `subscription`, which reads its source as `tree`. It `tells_at_once` of a limit that is met.
pub(crate) fn of(subscription: &Subscription, keys: &Map<String, Json>, tree: &Tree, tells_at_once: bool) -> Forecast {
    let survey = Survey::of(tree);
    if subscription.filter.is_none() {
        return of_any_change(subscription, &survey);
    }
    let Some(wish) = keys.get("when").and_then(Wish::of) else { return Outlook::Waiting.saying(BY_THE_FILTER) };
    let forecast = match (wish.trigger, wish.value.as_str()) {
        ("below" | "above", _) => of_limit(&wish, &survey, tells_at_once),
        ("drops_by", _) => Some(of_drop(&wish, &survey)),
        ("mentions", _) => Some(of_mention(&wish, &survey)),
        ("appears", _) => Some(of_appearance(&wish, &survey)),
        ("disappears", _) => Some(of_departure(&wish, &survey)),
        ("change", Some("back in stock")) => Some(of_restock(&survey)),
        ("change", Some("added")) => Some(of_arrival(&wish, &survey)),
        ("change", Some("updated")) if wish.field == Some("price") => {
            Some(about_figures(&survey.figures(wish.field), "changes"))
        }
        _ => None,
    };
    forecast.unwrap_or_else(|| Outlook::Waiting.saying(BY_THE_FILTER))
}

fn of_any_change(subscription: &Subscription, survey: &Survey) -> Forecast {
    let mut prices = survey.figures(Some("price"));
    let price = prices.pop().filter(|_| prices.is_empty()).or_else(|| survey.sole_figure());
    let now = match (price, survey.list()) {
        (_, Some((_, items))) if items > 1 => format!("Now {}. ", count(items, "item")),
        (Some(price), _) if !price.currency.is_empty() => format!("Now {}. ", price.text()),
        _ => String::new(),
    };
    let except = if subscription.minor.all { "" } else { ", apart from counters, time stamps and the like" };
    Outlook::Waiting.saying(format!("{now}You will hear of any change{except}."))
}

/// Such as "Now $165. You will hear when it …".
fn about_figures(figures: &[Figure], happens: &str) -> Forecast {
    let by_number = |one: &&Figure, other: &&Figure| one.number.total_cmp(&other.number);
    let Some((lowest, highest)) = figures.iter().min_by(by_number).zip(figures.iter().max_by(by_number)) else {
        return Outlook::Doubtful.saying("No such number is found now. If the page shows it, click on it.");
    };
    Outlook::Waiting.saying(if lowest.number == highest.number {
        format!("Now {}. You will hear when it {happens}.", lowest.text())
    } else {
        format!("Now from {} to {}. You will hear when one {happens}.", lowest.text(), highest.text())
    })
}

fn of_limit(wish: &Wish, survey: &Survey, tells_at_once: bool) -> Option<Forecast> {
    let limit = wish.number()?;
    let side = wish.trigger;
    let figures = survey.figures(wish.field);
    let written = figures.first().map_or_else(|| limit.to_string(), |figure| figure.like(limit));
    let is_beyond = |figure: &&Figure| if side == "below" { figure.number < limit } else { figure.number > limit };
    let beyond: Vec<&Figure> = figures.iter().filter(is_beyond).collect();
    let now = match beyond[..] {
        [] => return Some(about_figures(&figures, &format!("is {side} {written}"))),
        [only] if figures.len() == 1 => format!("Now {}, which is already {side} {written}.", only.text()),
        [only] => format!("One is already {side} {written}, at {}.", only.text()),
        _ => format!("{} are already {side} {written}.", beyond.len()),
    };
    let then = if tells_at_once {
        "You will hear at once, and again each time the limit is crossed."
    } else {
        "You will hear the next time the limit is crossed."
    };
    Some(Outlook::Met.saying(format!("{now} {then}")))
}

fn of_drop(wish: &Wish, survey: &Survey) -> Forecast {
    let step = wish.texts().concat();
    let unit = if step.trim().parse::<f64>().is_ok() { "%" } else { "" };
    about_figures(&survey.figures(wish.field), &format!("drops by {step}{unit} or more from one check to the next"))
}

fn of_restock(survey: &Survey) -> Forecast {
    let stock = survey.stock();
    let out = stock.iter().filter(|&&is_in| !is_in).count();
    match (out, stock.len()) {
        (_, 0) => {
            Outlook::Doubtful.saying("Nothing here tells of stock now. You will hear if it sells out and returns.")
        }
        (0, _) => Outlook::Met.saying("In stock now. You will hear when it returns after selling out."),
        (1, 1) if survey.list().is_none_or(|(_, items)| items == 1) => {
            Outlook::Waiting.saying("Out of stock now. You will hear when it is back.")
        }
        _ => Outlook::Waiting.saying(format!("{out} out of stock now. You will hear of each that comes back.")),
    }
}

fn of_arrival(wish: &Wish, survey: &Survey) -> Forecast {
    Outlook::Waiting.saying(match wish.record {
        Some(record) => {
            format!("Now {}. You will hear of each new one.", count(survey.labelled(record).count(), "item"))
        }
        None => "You will hear of whatever is added, and not of what changes or goes.".to_owned(),
    })
}

/// How many records, or else values, have a text that `fits`.
fn holders(survey: &Survey, record: Option<&str>, fits: impl Fn(&str) -> bool) -> usize {
    let tree = survey.tree;
    let is_words = |node: NodeId| !matches!(tree.label(node), "link" | "url" | "other_link");
    let says_it = |node: NodeId| is_words(node) && fits(&tree.value(node).to_text());
    match record {
        Some(record) => survey.labelled(record).filter(|&record| tree.leaves(record).any(says_it)).count(),
        None => {
            let is_link_text = |node: NodeId| tree.parent(node).is_some_and(|parent| tree.label(parent) == "link");
            survey.values().filter(|&node| !is_link_text(node) && says_it(node)).count()
        }
    }
}

fn of_mention(wish: &Wish, survey: &Survey) -> Forecast {
    let terms: Vec<Term> = wish.texts().iter().filter_map(|text| Term::parse(text).ok()).collect();
    let record = wish.record.or(survey.list().map(|(record, _)| record));
    let now = match holders(survey, record, |text| terms.iter().any(|term| term.is_in(text))) {
        0 => "is not mentioned now".to_owned(),
        some => format!("is in {} now", count(some, if record.is_some() { "item" } else { "place" })),
    };
    Outlook::Waiting.saying(format!("{} {now}. You will hear of each new mention, as a whole word.", wish.quoted()))
}

fn holders_of_text(wish: &Wish, survey: &Survey) -> usize {
    let texts: Vec<String> = wish.texts().iter().map(|text| text.to_lowercase()).collect();
    holders(survey, wish.record, |text| texts.iter().any(|sought| text.to_lowercase().contains(sought)))
}

fn of_appearance(wish: &Wish, survey: &Survey) -> Forecast {
    let text = wish.quoted();
    if wish.record.is_some() {
        Outlook::Waiting.saying(format!("You will hear of each item in which {text} appears."))
    } else if holders_of_text(wish, survey) == 0 {
        Outlook::Waiting.saying(format!("You will hear when {text} first appears, and not of a second place."))
    } else {
        Outlook::Doubtful.saying(format!("{text} is there already, so another is not told. Choose mentions for that."))
    }
}

fn of_departure(wish: &Wish, survey: &Survey) -> Forecast {
    let found = holders_of_text(wish, survey);
    let text = wish.quoted();
    match (found, wish.record) {
        (0, _) => Outlook::Doubtful.saying(format!("{text} is not there now. You will hear only if it comes and goes.")),
        (_, Some(_)) => Outlook::Waiting
            .saying(format!("{text} is in {} now. You will hear of each that it goes from.", count(found, "item"))),
        (1, None) => Outlook::Waiting.saying(format!("{text} is there now. You will hear when it has gone.")),
        (_, None) => Outlook::Doubtful.saying(format!(
            "{text} is in {found} places. You will hear only when it has gone from all; click on one to watch just that."
        )),
    }
}
