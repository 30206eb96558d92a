//! What a new subscription can be made of.

use schemars::JsonSchema;
use serde::Serialize;

use super::saving::default_channel;
use crate::config::{WrapperFile, placeholders};
use crate::notify::{CONSOLE, Medium};
use crate::web::shared::{Answer, Call};

#[derive(Serialize, JsonSchema)]
pub(crate) struct Choices {
    wrappers: Vec<WrapperChoice>,
    /// What `notify` may name: the caller's own channels, and for an admin the operator's too.
    channels: Vec<ChannelChoice>,
    /// Whether there is a mail server.
    email: bool,
}

#[derive(Serialize, JsonSchema)]
struct WrapperChoice {
    name: String,
    description: String,
    /// Whether it knows where its source is, and so needs no `url`.
    has_source: bool,
    params: Vec<WrapperParam>,
    templates: Vec<TemplateChoice>,
}

#[derive(Serialize, JsonSchema)]
struct WrapperParam {
    name: String,
    default: Option<String>,
    description: String,
}

#[derive(Serialize, JsonSchema)]
struct TemplateChoice {
    key: TemplateKey,
    name: String,
    description: String,
    placeholders: Vec<String>,
}

/// The key of a subscription that a template is for.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum TemplateKey {
    Query,
    Filter,
}

#[derive(Serialize, JsonSchema)]
struct ChannelChoice {
    name: String,
    /// Whether it is the caller's default or, if they have none, the config's `notify` names it.
    default: bool,
}

pub(crate) fn list(call: &Call) -> Answer<Choices> {
    let wrappers = call.world.catalog.wrappers.iter().map(|(name, file)| wrapper(name, file)).collect();
    Ok(Choices { wrappers, channels: channels(call), email: call.config().smtp.is_some() })
}

/// Without `console`, which prints where nobody at a page sees it, and is not on the Channels page.
pub(crate) fn for_pages(call: &Call) -> Answer<Choices> {
    let mut choices = list(call)?;
    choices.channels.retain(|channel| channel.name != CONSOLE);
    Ok(choices)
}

fn wrapper(name: &str, file: &WrapperFile) -> WrapperChoice {
    let params = file.params.iter().map(|param| WrapperParam {
        name: param.name.clone(),
        default: param.default.clone(),
        description: param.description.clone(),
    });
    WrapperChoice {
        name: name.to_owned(),
        description: file.description.clone(),
        has_source: file.has_source(),
        params: params.collect(),
        templates: templates(file),
    }
}

fn templates(file: &WrapperFile) -> Vec<TemplateChoice> {
    let queries = file.queries.iter().map(|query| (TemplateKey::Query, query));
    let filters = file.filters.iter().map(|filter| (TemplateKey::Filter, filter));
    let choices = queries.chain(filters).map(|(key, template)| TemplateChoice {
        key,
        name: template.name.clone(),
        description: template.description.clone(),
        placeholders: placeholders(&template.query).into_iter().map(str::to_owned).collect(),
    });
    choices.collect()
}

/// On a watch's own pages, those that the watch may name: an admin may be editing another user's.
fn channels(call: &Call) -> Vec<ChannelChoice> {
    let config = call.config();
    let is_admin = call.viewer.is_admin();
    let owner = call.world.catalog.owner(call.name()).filter(|owner| !owner.is_empty()).unwrap_or(call.viewer.name());
    let default = default_channel(call).map(|default| &default.row);
    let mut choices = Vec::new();
    for row in config.saved.channels.values().map(|saved| &saved.row) {
        if row.owner == owner || (row.owner.is_empty() && is_admin) {
            let default = default.is_some_and(|default| default.owner == row.owner && default.name == row.name);
            choices.push(ChannelChoice { name: row.name.clone(), default });
        }
    }
    for channel in config.channels.values().filter(|_| is_admin) {
        if config.server.allow_commands || !matches!(channel.medium, Medium::Command(_)) {
            let default = default.is_none() && config.notify.contains(&channel.name);
            choices.push(ChannelChoice { name: channel.name.clone(), default });
        }
    }
    choices
}
