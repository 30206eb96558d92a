//! What a new subscription can be made of.

use schemars::JsonSchema;
use serde::Serialize;

use crate::config::{WrapperFile, placeholders};
use crate::notify::Medium;
use crate::web::shared::{Answer, Call};

#[derive(Serialize, JsonSchema)]
pub(crate) struct Choices {
    wrappers: Vec<WrapperChoice>,
    /// The operator's channels, which only admins may use.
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
    /// Whether the config's `notify` names it.
    default: bool,
}

pub(crate) fn list(call: &Call) -> Answer<Choices> {
    let wrappers = call.world.catalog.wrappers.iter().map(|(name, file)| wrapper(name, file)).collect();
    Ok(Choices { wrappers, channels: channels(call), email: call.config().smtp.is_some() })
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

fn channels(call: &Call) -> Vec<ChannelChoice> {
    if !call.viewer.is_admin() {
        return Vec::new();
    }
    let config = call.config();
    let is_allowed = |medium: &Medium| config.server.allow_commands || !matches!(medium, Medium::Command(_));
    let allowed = config.channels.values().filter(|channel| is_allowed(&channel.medium));
    allowed
        .map(|channel| ChannelChoice { name: channel.name.clone(), default: config.notify.contains(&channel.name) })
        .collect()
}
