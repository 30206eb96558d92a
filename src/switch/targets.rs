//! Where other tools send their alerts, as channels of the subscription.

use percent_encoding::percent_decode_str;
use toml::{Table, Value};

use super::Draft;
use super::draft::table;

/// An address in Apprise's form, which is not always a valid URL.
struct Target<'a> {
    scheme: &'a str,
    login: &'a str,
    /// The host and the path.
    address: &'a str,
    /// Those that have yet to be carried over.
    options: Vec<(String, String)>,
}

fn unescaped(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl<'a> Target<'a> {
    fn parse(text: &'a str) -> Target<'a> {
        let (scheme, rest) = text.split_once("://").unwrap_or(("", text));
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let host_end = address.find('/').unwrap_or(address.len());
        let (login, address) = match address[..host_end].rfind('@') {
            Some(at) => (&address[..at], &address[at + 1..]),
            None => ("", address),
        };
        let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        let options = pairs.map(|(name, value)| (unescaped(name).to_lowercase(), unescaped(value))).collect();
        Target { scheme, login, address, options }
    }

    fn parts(&self) -> Vec<String> {
        self.address.split('/').filter(|part| !part.is_empty()).map(unescaped).collect()
    }

    fn take(&mut self, name: &str) -> Option<String> {
        let at = self.options.iter().position(|(own, _)| own == name)?;
        Some(self.options.remove(at).1)
    }

    /// `in_path`, and those of the option `to`.
    fn recipients(&mut self, in_path: &[String]) -> Vec<String> {
        let named = self.take("to").unwrap_or_default();
        let named = named.split([',', ' ']).filter(|one| !one.is_empty()).map(str::to_owned);
        in_path.iter().cloned().chain(named).collect()
    }

    /// The start of a web address, up to its host.
    fn web(&self, login: &str) -> String {
        let scheme = if self.scheme.ends_with('s') { "https" } else { "http" };
        if login.is_empty() { format!("{scheme}://") } else { format!("{scheme}://{login}@") }
    }
}

impl Draft {
    pub(super) fn add_channel(&mut self, kind: &str, keys: Table) {
        let channel: Table = table([("type", kind.into())]).into_iter().chain(keys).collect();
        let own = self.keys.get("channels").and_then(Value::as_table).cloned().unwrap_or_default();
        if own.values().all(|other| other.as_table() != Some(&channel)) {
            let name = super::candidates(kind).find(|name| !own.contains_key(name)).unwrap_or_default();
            self.set_in("channels", &name, channel);
        }
    }

    pub(super) fn add_webhook(&mut self, kind: &str, url: &str) {
        self.add_channel(kind, table([("url", url.into())]));
    }

    pub(super) fn add_email(&mut self, to: Vec<String>) {
        self.add_channel("email", table([("to", to.into())]));
    }

    pub(super) fn add_apprise(&mut self, text: &str) {
        let text = text.trim();
        if text.starts_with('#') {
            return;
        }
        let mut target = Target::parse(text);
        let scheme = target.scheme;
        let parts = target.parts();
        match (scheme, &parts[..]) {
            _ if text.contains("{{") => return self.note(format!("the target {scheme}://…, which is a template")),
            ("discord", [id, token]) => {
                let mut keys = table([("url", format!("https://discord.com/api/webhooks/{id}/{token}").into())]);
                keys.extend(target.take("thread").map(|thread| ("thread_id".to_owned(), thread.into())));
                self.add_channel("discord", keys);
            }
            ("slack", [a, b, c, channels @ ..]) if a.starts_with('T') => {
                self.add_webhook("slack", &format!("https://hooks.slack.com/services/{a}/{b}/{c}"));
                if !channels.is_empty() {
                    self.note(format!("the Slack channel {}; a webhook posts to its own", channels.join(", ")));
                }
            }
            ("https", [host, ..]) if host == "hooks.slack.com" => return self.add_webhook("slack", text),
            ("https", [host, ..]) if host == "discord.com" || host == "discordapp.com" => {
                return self.add_webhook("discord", text);
            }
            ("tgram", [token, chats @ ..]) => self.add_telegram(token, chats, &mut target),
            ("gchat", [space, key, token]) => self.add_webhook(
                "google-chat",
                &format!("https://chat.googleapis.com/v1/spaces/{space}/messages?key={key}&token={token}"),
            ),
            ("mmost" | "mmosts", [server @ .., token]) if !server.is_empty() => {
                self.add_webhook("mattermost", &format!("{}{}/hooks/{token}", target.web(""), server.join("/")))
            }
            ("ntfy" | "ntfys", [host, topics @ ..]) => self.add_ntfy(host, topics, &mut target),
            ("json" | "jsons" | "post" | "posts", [_, ..]) => {
                self.add_webhook("webhook", &(target.web(target.login) + target.address));
                self.note(format!(
                    "the body that {scheme}:// sent; qss posts its own JSON, unless the channel sets `body`"
                ));
            }
            ("mailto" | "mailtos", [host, others @ ..]) => self.add_mailto(host, others, &mut target),
            _ => {
                let way = "a channel of type \"apprise\" can send to it";
                return self.note(format!("the notification target {scheme}://…; {way}"));
            }
        }
        for (name, _) in target.options {
            self.note(format!("the option `{name}` of the target {scheme}://…"));
        }
    }

    /// A chat may name its own topic, as `chat:topic`.
    fn add_telegram(&mut self, token: &str, chats: &[String], target: &mut Target) {
        let chats = target.recipients(chats);
        let common_topic = target.take("topic").or_else(|| target.take("thread"));
        if chats.is_empty() {
            self.note("the Telegram target, which names no chat; add a channel with its `chat_id`");
        }
        for chat in &chats {
            let (chat, topic) = match chat.split_once(':') {
                Some((chat, topic)) => (chat, Some(topic)),
                None => (chat.as_str(), common_topic.as_deref()),
            };
            let is_bare_name = chat.starts_with(|c: char| c.is_alphabetic() || c == '_');
            let chat = if is_bare_name { format!("@{chat}") } else { chat.to_owned() };
            let mut keys = table([("token", token.trim_start_matches("bot").into()), ("chat_id", chat.into())]);
            keys.extend(topic.map(|topic| ("topic".to_owned(), topic.into())));
            self.add_channel("telegram", keys);
        }
    }

    fn add_ntfy(&mut self, host: &str, topics: &[String], target: &mut Target) {
        let mut topics = target.recipients(topics);
        let is_cloud = target.take("mode").map_or(topics.is_empty(), |mode| mode == "cloud");
        if is_cloud && host != "ntfy.sh" {
            topics.insert(0, host.to_owned());
        }
        let login_is_token = match target.take("auth") {
            Some(kind) => kind == "token",
            None => target.login.starts_with("tk_") && !target.login.contains(':'),
        };
        let in_login = target.login.rsplit(':').next().filter(|_| login_is_token).map(unescaped);
        let token = target.take("token").or(in_login);
        let login = if token.is_some() { "" } else { target.login };
        for topic in topics {
            let mut keys = table([("topic", topic.into())]);
            if !is_cloud {
                keys.insert("url".to_owned(), (target.web(login) + host).into());
            } else if !login.is_empty() {
                keys.insert("url".to_owned(), format!("https://{login}@ntfy.sh").into());
            }
            keys.extend(token.clone().map(|token| ("token".to_owned(), token.into())));
            self.add_channel("ntfy", keys);
        }
    }

    /// Mail goes by qss's own server, so the target's is left.
    fn add_mailto(&mut self, host: &str, others: &[String], target: &mut Target) {
        let mut to = target.recipients(others);
        let user = target.take("user").unwrap_or_else(|| unescaped(target.login.split(':').next().unwrap_or_default()));
        let sender = target.take("from");
        if to.is_empty() {
            let domain = host.split(':').next().unwrap_or_default();
            to.push(sender.unwrap_or_else(|| if user.contains('@') { user } else { format!("{user}@{domain}") }));
        }
        to.extend(target.take("cc").iter().flat_map(|copies| copies.split(',')).map(str::to_owned));
        target.options.retain(|(name, _)| !matches!(name.as_str(), "smtp" | "pass" | "mode" | "name"));
        self.add_email(to);
    }
}
