//! Where other tools send their alerts, as channels of the subscription.

use toml::{Table, Value};

use super::Draft;

impl Draft {
    pub(super) fn add_channel<const N: usize>(&mut self, kind: &str, keys: [(&str, Value); N]) {
        let channel: Table =
            [("type", kind.into())].into_iter().chain(keys).map(|(key, value)| (key.to_owned(), value)).collect();
        let own = self.keys.get("channels").and_then(Value::as_table).cloned().unwrap_or_default();
        if own.values().all(|other| other.as_table() != Some(&channel)) {
            let name = super::candidates(kind).find(|name| !own.contains_key(name)).unwrap_or_default();
            self.set_in("channels", &name, channel);
        }
    }

    /// A target in Apprise's form.
    pub(super) fn add_apprise(&mut self, target: &str) {
        let (scheme, rest) = target.trim().split_once("://").unwrap_or((target, ""));
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (login, address) =
            address.rsplit_once('@').filter(|(login, _)| !login.contains('/')).unwrap_or(("", address));
        let parts: Vec<&str> = address.split('/').filter(|part| !part.is_empty()).collect();
        let web = if scheme.ends_with('s') { "https" } else { "http" };
        let url = |text: String| [("url", text.into())];
        match (scheme, &parts[..]) {
            ("discord", [id, token]) => {
                self.add_channel("discord", url(format!("https://discord.com/api/webhooks/{id}/{token}")))
            }
            ("slack", [a, b, c, ..]) if a.starts_with('T') => {
                self.add_channel("slack", url(format!("https://hooks.slack.com/services/{a}/{b}/{c}")))
            }
            ("https", ["hooks.slack.com", ..]) => self.add_channel("slack", url(target.to_owned())),
            ("https", ["discord.com" | "discordapp.com", ..]) => self.add_channel("discord", url(target.to_owned())),
            ("tgram", [token, chats @ ..]) if !chats.is_empty() => {
                let token = token.trim_start_matches("bot");
                for &chat in chats {
                    self.add_channel("telegram", [("token", token.into()), ("chat_id", chat.into())]);
                }
            }
            ("gchat", [space, key, token]) => self.add_channel(
                "google-chat",
                url(format!("https://chat.googleapis.com/v1/spaces/{space}/messages?key={key}&token={token}")),
            ),
            ("mmost" | "mmosts", [host, token]) => {
                self.add_channel("mattermost", url(format!("{web}://{host}/hooks/{token}")))
            }
            ("ntfy" | "ntfys", [topic]) if login.is_empty() => self.add_channel("ntfy", [("topic", (*topic).into())]),
            ("ntfy" | "ntfys", [host, topic]) if login.is_empty() => {
                self.add_channel("ntfy", [("url", format!("{web}://{host}").into()), ("topic", (*topic).into())])
            }
            ("json" | "jsons" | "post" | "posts", [_, ..]) => {
                let separator = if login.is_empty() { "" } else { "@" };
                self.add_channel("webhook", url(format!("{web}://{login}{separator}{address}")));
                self.note(format!(
                    "the body that {scheme}:// sent; qss posts its own JSON, unless the channel sets `body`"
                ));
            }
            ("mailto" | "mailtos", [host, others @ ..]) => {
                let named = url::form_urlencoded::parse(query.as_bytes())
                    .filter(|(name, _)| name == "to")
                    .flat_map(|(_, to)| to.split(',').map(str::to_owned).collect::<Vec<_>>());
                let mut to: Vec<String> = named.chain(others.iter().map(|other| other.replace("%40", "@"))).collect();
                if to.is_empty() {
                    let user = login.split(':').next().unwrap_or_default();
                    let domain = host.split(':').next().unwrap_or_default();
                    to.push(format!("{user}@{domain}"));
                }
                self.emails.extend(to);
            }
            _ => {
                self.note(format!("the notification target {scheme}://…; a channel of type \"apprise\" can send to it"))
            }
        }
    }
}
