//! What a watch keeps quiet about: the parts that it is told to ignore, and those that qss has muted by itself.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::service::editing::parts::{self, Ignorable};
use crate::service::muted::Muted;
use crate::service::noise;
use crate::service::status::{self, Status};
use crate::web::handlers::api::changes::{Interval, times_of_a_change};
use crate::web::handlers::api::definitions::{editable, keys_of, save};
use crate::web::handlers::api::saving::stored;
use crate::web::shared::{Answer, Body, Call, Problem, Query, text_or_empty};

/// `ignore` leaves a part out; `report_minor` brings back what qss has muted.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum RuleKey {
    Ignore,
    ReportMinor,
}

impl RuleKey {
    fn name(self) -> &'static str {
        match self {
            RuleKey::Ignore => "ignore",
            RuleKey::ReportMinor => "report_minor",
        }
    }

    fn rules_in(self, keys: &toml::Table) -> Vec<String> {
        match keys.get(self.name()) {
            Some(toml::Value::Array(rules)) => {
                rules.iter().filter_map(toml::Value::as_str).map(str::to_owned).collect()
            }
            Some(toml::Value::String(only)) => vec![only.clone()],
            _ => Vec::new(),
        }
    }
}

/// One entry of a subscription's list of rules.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct Rule {
    key: RuleKey,
    rule: String,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Rules {
    /// Empty for a subscription in a file, as is `report_minor`.
    ignore: Vec<String>,
    report_minor: Vec<String>,
    /// What has lately raised no alert, though no rule says so.
    muted: Vec<Muted>,
}

pub(crate) fn list(call: &Call) -> Answer<Rules> {
    let keys = stored(call, call.name())?.as_ref().map(keys_of).unwrap_or_default();
    Ok(Rules {
        ignore: RuleKey::Ignore.rules_in(&keys),
        report_minor: RuleKey::ReportMinor.rules_in(&keys),
        muted: status::of_one(call.service(), call.name())?.muted,
    })
}

pub(crate) fn add(call: &Call, body: Body<Rule>) -> Answer<Status> {
    add_rule(call, body.read()?)
}

fn add_rule(call: &Call, Rule { key, rule }: Rule) -> Answer<Status> {
    let Some(definition) = stored(call, call.name())? else {
        let line = format!("{} = [{}]", key.name(), toml::Value::from(rule));
        return Err(Problem::conflict(format!("Add this to subscriptions/{}.toml:\n{line}", call.name())));
    };
    let mut keys = keys_of(&definition);
    let mut rules = key.rules_in(&keys);
    let has_all = keys.get(key.name()).and_then(toml::Value::as_bool) == Some(true);
    if !has_all && !rules.contains(&rule) {
        rules.push(rule);
        keys.insert(key.name().to_owned(), rules.into());
    }
    save(call, definition, keys.to_string())
}

pub(crate) fn remove(call: &Call, body: Body<Rule>) -> Answer<Status> {
    let definition = editable(call)?;
    let Rule { key, rule } = body.read()?;
    let mut keys = keys_of(&definition);
    let mut rules = key.rules_in(&keys);
    let place = rules.iter().position(|known| *known == rule);
    rules.remove(place.ok_or_else(|| Problem::not_found(format!("`{}` has no such rule", key.name())))?);
    if rules.is_empty() {
        keys.remove(key.name());
    } else {
        keys.insert(key.name().to_owned(), rules.into());
    }
    save(call, definition, keys.to_string())
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct IgnorableParts {
    items: Vec<Ignorable>,
}

pub(crate) fn ignorable(call: &Call, interval: Query<Interval>) -> Answer<IgnorableParts> {
    let look = call.look()?;
    let subscription = call.subscription().ok_or_else(|| Problem::bad("the subscription is no longer defined"))?;
    let [from, to] = times_of_a_change(call, &look, &interval.read()?)?;
    Ok(IgnorableParts { items: parts::between(&look, subscription, from, to)? })
}

/// A change of the kind that is to be ignored.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct UnwantedChange {
    /// The labels from the root down, such as `product.stock`.
    #[serde(default, deserialize_with = "text_or_empty")]
    path: String,
    /// The last of them.
    #[serde(default, deserialize_with = "text_or_empty")]
    label: String,
    #[serde(default, deserialize_with = "text_or_empty")]
    old: String,
    #[serde(default, deserialize_with = "text_or_empty")]
    new: String,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Ignored {
    #[serde(flatten)]
    status: Status,
    /// What was added to `ignore`.
    rule: String,
}

pub(crate) fn ignore(call: &Call, body: Body<UnwantedChange>) -> Answer<Ignored> {
    let rule = rule_for(call, body.read()?)?;
    let rule =
        rule.ok_or_else(|| Problem::bad("no recent version has this text; add a selector to `ignore` instead"))?;
    if let Some((look, subscription)) = call.look().ok().zip(call.subscription())
        && parts::disables_filter(&look, subscription, &rule)?
    {
        return Err(Problem::bad("this is what the watch's alert looks at; change the alert under Settings instead"));
    }
    Ok(Ignored { status: add_rule(call, Rule { key: RuleKey::Ignore, rule: rule.clone() })?, rule })
}

fn rule_for(call: &Call, UnwantedChange { path, label, old, new }: UnwantedChange) -> Answer<Option<String>> {
    if !noise::is_text(&label) {
        return Ok(Some(format!("path:{path}")));
    }
    let found = match call.look().ok().zip(call.subscription()) {
        Some((look, subscription)) => parts::rule_for_text(&look, subscription, &path, [&old, &new])?,
        None => None,
    };
    Ok(found.or_else(|| noise::pattern_rule(&old, &new)))
}
