//! What the form asks for, for each type of channel.

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
pub(crate) struct ChannelType {
    /// The value of `type`.
    pub name: &'static str,
    pub label: &'static str,
    /// Where to get what it needs.
    help: &'static str,
    fields: &'static [ChannelField],
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub(crate) struct ChannelField {
    key: &'static str,
    label: &'static str,
    example: &'static str,
    required: bool,
    shape: FieldShape,
}

/// How a value is typed.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum FieldShape {
    Line,
    /// A list, with commas between.
    Commas,
    /// A list, with one to a line.
    Lines,
    /// A table, with `Name: value` on each line.
    Pairs,
    Text,
}

const fn needed(key: &'static str, label: &'static str, example: &'static str) -> ChannelField {
    ChannelField { key, label, example, required: true, shape: FieldShape::Line }
}

const fn optional(key: &'static str, label: &'static str, example: &'static str) -> ChannelField {
    ChannelField { required: false, ..needed(key, label, example) }
}

impl ChannelField {
    const fn as_shape(self, shape: FieldShape) -> ChannelField {
        ChannelField { shape, ..self }
    }
}

const fn hook(example: &'static str) -> ChannelField {
    needed("url", "Webhook URL", example)
}

pub(super) const TYPES: &[ChannelType] = &[
    ChannelType {
        name: "email",
        label: "Email",
        help: "Put commas between several addresses.",
        fields: &[needed("to", "To", "me@example.org").as_shape(FieldShape::Commas)],
    },
    ChannelType {
        name: "slack",
        label: "Slack",
        help: "In a Slack app, turn on Incoming Webhooks and add one for the channel.",
        fields: &[hook("https://hooks.slack.com/services/…")],
    },
    ChannelType {
        name: "discord",
        label: "Discord",
        help: "In the channel's settings, open Integrations, then Webhooks, and copy one's URL.",
        fields: &[
            hook("https://discord.com/api/webhooks/…"),
            optional("thread_id", "Thread", "The last number in its link"),
            optional("thread_name", "Title of a new post, in a forum", "Alerts"),
        ],
    },
    ChannelType {
        name: "telegram",
        label: "Telegram",
        help: "Make a bot with @BotFather, and send it a message or add it to a group first.",
        fields: &[
            needed("token", "Bot token", "123456:ABC…"),
            needed("chat_id", "Chat", "123456789 or @channel"),
            optional("topic", "Topic of a group", "The last number in its link"),
            optional("url", "Bot API server", "https://api.telegram.org"),
        ],
    },
    ChannelType {
        name: "ntfy",
        label: "ntfy",
        help: "Subscribe to the same topic in the ntfy app. Whoever knows a public topic can read it.",
        fields: &[
            needed("topic", "Topic", "A name that is hard to guess"),
            optional("url", "Server", "https://ntfy.sh"),
            optional("token", "Access token", "tk_…"),
        ],
    },
    ChannelType {
        name: "teams",
        label: "Teams",
        help: "In the channel, open Workflows, and choose the one that posts what a webhook receives.",
        fields: &[hook("https://…")],
    },
    ChannelType {
        name: "matrix",
        label: "Matrix",
        help: "The account must have joined the room. Messages are not encrypted.",
        fields: &[
            needed("url", "Homeserver", "https://matrix.org"),
            needed("token", "Access token", "syt_…"),
            needed("room", "Room ID", "!abc:matrix.org"),
        ],
    },
    ChannelType {
        name: "mattermost",
        label: "Mattermost",
        help: "Under Integrations, add an Incoming Webhook.",
        fields: &[hook("https://chat.example.org/hooks/…")],
    },
    ChannelType {
        name: "google-chat",
        label: "Google Chat",
        help: "In the space, open Apps & integrations, and add a webhook.",
        fields: &[hook("https://chat.googleapis.com/v1/spaces/…")],
    },
    ChannelType {
        name: "apprise",
        label: "Apprise",
        help: "An Apprise API server reaches many other services. End its address with /notify/KEY for a stored key.",
        fields: &[
            needed("url", "Apprise API server", "https://apprise.example.org/notify"),
            optional("targets", "Apprise URLs, one to a line", "pover://user@token").as_shape(FieldShape::Lines),
        ],
    },
    ChannelType {
        name: "webhook",
        label: "Webhook",
        help: "Each alert is posted as JSON.",
        fields: &[
            needed("url", "URL", "https://example.org/in"),
            optional("secret", "Signing secret", "whsec_…"),
            optional("headers", "Headers, one to a line", "Authorization: Bearer …").as_shape(FieldShape::Pairs),
            optional("body", "Body, as a template", "{\"text\": {{ summary }}}").as_shape(FieldShape::Text),
        ],
    },
];

/// Every type takes these.
pub(super) const COMMON_FIELDS: &[ChannelField] = &[
    optional("digest", "Gather alerts into one message", "every day at 08:00"),
    optional("quiet_hours", "Quiet hours, in which alerts wait", "22:00-07:00"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_form_has_every_type_and_asks_only_for_keys_that_exist() {
        let schema = crate::config::schema::schema("config");
        let keys = &schema["properties"]["channels"]["additionalProperties"]["properties"];
        let mut offered: Vec<&str> = TYPES.iter().map(|kind| kind.name).chain(["console", "command"]).collect();
        let mut known: Vec<&str> =
            keys["type"]["enum"].as_array().unwrap().iter().flat_map(|name| name.as_str()).collect();
        offered.sort();
        known.sort();
        assert_eq!(offered, known);
        for field in TYPES.iter().flat_map(|kind| kind.fields).chain(COMMON_FIELDS) {
            assert!(keys[field.key].is_object(), "{}", field.key);
        }
    }
}
