//! The reporters of the config file, as channels.

use serde_json::Value as Json;

use crate::switch::Draft;
use crate::switch::draft::table;
use crate::switch::values::{text_of, texts_of};

pub(super) fn add(draft: &mut Draft, reporters: &Json) {
    let enabled = reporters.as_object().into_iter().flatten().filter(|(_, reporter)| reporter["enabled"] == true);
    for (name, reporter) in enabled {
        let word = |key: &str| text_of(&reporter[key]).unwrap_or_default();
        match name.as_str() {
            "stdout" => {}
            "email" | "mailgun" => {
                let lists: Vec<String> = texts_of(&reporter["to"]).collect();
                draft.add_email(lists.iter().flat_map(|list| list.split(',')).map(|to| to.trim().to_owned()).collect());
            }
            "slack" | "mattermost" | "discord" => draft.add_webhook(name, &word("webhook_url")),
            // webchanges posts Slack's shape to any address.
            "webhook" => {
                let url = word("webhook_url");
                draft.add_webhook(if url.contains("slack.com") { "slack" } else { "mattermost" }, &url);
            }
            "telegram" => {
                for chat in texts_of(&reporter["chat_id"]) {
                    draft.add_channel(name, table([("token", word("bot_token").into()), ("chat_id", chat.into())]));
                }
            }
            "matrix" => {
                let [url, token, room] = ["homeserver", "access_token", "room_id"].map(|key| word(key).into());
                draft.add_channel(name, table([("url", url), ("token", token), ("room", room)]));
            }
            "ntfy" => add_ntfy(draft, &word("topic_url"), &word("authorization")),
            other => draft.note(format!("the reporter `{other}`")),
        }
    }
}

fn add_ntfy(draft: &mut Draft, topic_url: &str, authorization: &str) {
    let (server, topic) = topic_url.trim_end_matches('/').rsplit_once('/').unwrap_or_default();
    let mut keys = table([("url", server.into()), ("topic", topic.into())]);
    if let Some(token) = authorization.strip_prefix("Bearer ") {
        keys.insert("token".to_owned(), token.into());
    } else if !authorization.is_empty() {
        draft.note("the `authorization` of the reporter `ntfy`; give the channel a `token`");
    }
    draft.add_channel("ntfy", keys);
}
