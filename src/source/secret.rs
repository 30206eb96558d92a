//! Text that may hold a secret. `${NAME}` is read from the environment only at the moment of use.

use anyhow::{Result, anyhow, ensure};

use crate::oem::text::name_parts;

/// Shorter pieces are ordinary words, and hiding them would garble messages.
const SECRET_LENGTH: usize = 8;
const SECRET_NAMES: [&str; 7] = ["key", "token", "secret", "pass", "auth", "sig", "credential"];
const HIDDEN: &str = "***";
/// How an encrypted secret starts. One is met here only if no key could open it.
pub(crate) const SEALED: &str = "qss-sealed~";

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Secret {
    written: String,
    reads_environment: bool,
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(HIDDEN)
    }
}

impl Secret {
    pub fn new(written: impl Into<String>, reads_environment: bool) -> Secret {
        Secret { written: written.into(), reads_environment }
    }

    /// The same with each `{name}` filled in. In a URL the values are escaped, unless one is its start.
    pub fn with_params(&self, params: &[(String, String)], reads_environment: bool) -> Secret {
        let mut text = String::new();
        let mut rest = self.written.as_str();
        let starts_with_site =
            rest.split_once("}/").is_some_and(|(start, _)| start.starts_with('{') && !start.contains([' ', '"']));
        let is_url = rest.starts_with("http") || starts_with_site;
        while let Some((before, after)) = rest.split_once('{') {
            text.push_str(before);
            let is_variable = before.ends_with('$');
            let named = if is_variable { None } else { leading_param(after, params) };
            let Some((value, after)) = named else {
                text.push('{');
                rest = after;
                continue;
            };
            let names_variable = reads_environment && value.starts_with("${");
            if !is_url || text.is_empty() || names_variable {
                text.push_str(value);
            } else if text.contains('?') {
                text.push_str(&escape(value));
            } else {
                text.push_str(&escape(value).replace("%2F", "/"));
            }
            rest = after;
        }
        Secret::new(text + rest, self.reads_environment && reads_environment)
    }

    /// For hiding where nobody looks: `sid` and `session` may as well be an article and a year.
    pub fn may_be_named(name: &str) -> bool {
        let is_telling = |word: &String| matches!(word.as_str(), "authorization" | "cookie" | "sid");
        is_secret_name(name) || name_parts(name).iter().any(is_telling) || name.to_ascii_lowercase().contains("sess")
    }

    pub fn written(&self) -> &str {
        &self.written
    }

    pub fn variables(&self) -> impl Iterator<Item = &str> {
        let names = self.written.split("${").skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
        names.filter(|name| {
            self.reads_environment && !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        })
    }

    pub fn reveal(&self) -> Result<String> {
        self.expand(false)
    }

    /// For a URL: a value in the user or password may hold `@`, `/` or `:`.
    pub fn reveal_url(&self) -> Result<String> {
        self.expand(true)
    }

    fn expand(&self, is_url: bool) -> Result<String> {
        let lost = "a saved secret cannot be read, because its key is missing or wrong; the Channels page says more";
        ensure!(!self.written.contains(SEALED), lost);
        let mut text = String::new();
        let mut rest = self.written.as_str();
        for name in self.variables() {
            let value = std::env::var(name).map_err(|_| anyhow!("the environment variable {name} is not set"))?;
            let Some((before, after)) = rest.split_once(&format!("${{{name}}}")) else { continue };
            text.push_str(before);
            let is_before_path = text.split_once("://").is_some_and(|(_, host)| !host.contains('/'));
            let is_before_host = after.split('/').next().is_some_and(|host| host.contains('@'));
            if is_url && is_before_path && is_before_host {
                text.push_str(&escape(&value));
            } else {
                text.push_str(&value);
            }
            rest = after;
        }
        Ok(text + rest)
    }

    /// The URL as written, without its login or any parameter that is named like a secret.
    pub fn masked_url(&self) -> String {
        let (address, rest) = self.written.split_at(self.written.find(['?', '#']).unwrap_or(self.written.len()));
        let mut masked = without_login(address);
        for piece in rest.split_inclusive(['&', '#']) {
            let pair = piece.strip_suffix(['&', '#']).unwrap_or(piece);
            match pair.split_once('=') {
                Some((name, _)) if is_secret_name(name) => masked.extend([name, "=", HIDDEN, &piece[pair.len()..]]),
                _ => masked.push_str(piece),
            }
        }
        masked
    }

    /// The URL without the secrets whose renewal does not make it another source. Histories are stored under a hash of
    /// this, so it must never hide more or less than it does.
    pub fn lasting_url(&self) -> String {
        let Some((address, query)) = self.written.split_once('?') else { return without_login(&self.written) };
        let lasting_pair = |pair: &str| match pair.split_once('=') {
            Some((name, _)) if name_parts(name).iter().any(|word| is_secret_word(word)) => format!("{name}={HIDDEN}"),
            _ => pair.to_owned(),
        };
        let pairs: Vec<String> = query.split('&').map(lasting_pair).collect();
        format!("{}?{}", without_login(address), pairs.join("&"))
    }

    /// Hides in `text` what came from the environment.
    pub fn scrub_variables(&self, text: String) -> String {
        let values = self.variables().filter_map(|name| std::env::var(name).ok()).filter(|value| value.len() >= 4);
        values.fold(text, |text, value| text.replace(&value, HIDDEN))
    }

    /// Hides in `text` the whole secret and each long piece of it, since a server may echo a part.
    pub fn scrub(&self, mut text: String) -> String {
        let Ok(whole) = self.reveal() else { return text };
        let private = match whole.split_once("://") {
            None => &whole,
            Some((_, rest)) if rest.contains('@') => rest,
            Some((_, rest)) => rest.split_once('/').map_or("", |(_, path)| path),
        };
        let pieces = private
            .split(['/', '?', '&', '=', ':', '@', ' '])
            .filter(|piece| piece.len() >= SECRET_LENGTH && !piece.contains('.'));
        if private.len() >= 4 {
            text = text.replace(private, HIDDEN);
        }
        for piece in pieces {
            text = text.replace(piece, HIDDEN);
        }
        self.scrub_variables(text)
    }
}

/// If `text` starts with `name}`: that parameter's value, and the rest of the text.
fn leading_param<'a>(text: &'a str, params: &'a [(String, String)]) -> Option<(&'a str, &'a str)> {
    let (name, rest) = text.split_once('}')?;
    let (_, value) = params.iter().find(|(known, _)| known == name)?;
    Some((value, rest))
}

/// For a part of a URL.
pub(crate) fn escape(value: &str) -> String {
    url::form_urlencoded::byte_serialize(value.as_bytes()).collect::<String>().replace('+', "%20")
}

fn without_login(address: &str) -> String {
    if let Some((scheme, rest)) = address.split_once("://")
        && let Some(authority) = rest.split('/').next()
        && let Some(login_end) = authority.rfind('@')
    {
        return format!("{scheme}://{}", &rest[login_end + 1..]);
    }
    address.to_owned()
}

fn is_secret_word(word: &str) -> bool {
    SECRET_NAMES.iter().any(|name| word.ends_with(name)) || matches!(word, "password" | "signature")
}

fn is_secret_name(name: &str) -> bool {
    let words = name_parts(name);
    let joined = words.concat();
    let names_session = joined.ends_with("sessid") || joined.ends_with("sessionid");
    names_session || words.iter().any(|word| is_secret_word(word) || word == "pwd")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_shown_without_its_secrets() {
        let url = Secret::new("https://me:pw@api.example/v1?q=tea&api_key=abc&keyword=pot", true);
        assert_eq!(url.masked_url(), "https://api.example/v1?q=tea&api_key=***&keyword=pot");
        let url = Secret::new("https://a.example/?pwd=a?b&session=2026&PHPSESSID=c#access_token=d&top", true);
        assert_eq!(url.masked_url(), "https://a.example/?pwd=***&session=2026&PHPSESSID=***#access_token=***&top");
        assert_eq!(url.lasting_url(), url.written());
        let hook = Secret::new("https://chat.example/hooks/T0123/s3cr3ts3cr3t", true);
        assert_eq!(hook.scrub("chat.example has no hook s3cr3ts3cr3t".into()), "chat.example has no hook ***");
    }

    #[test]
    fn text_from_the_web_does_not_read_the_environment() {
        assert_eq!(Secret::new("${PATH}", false).reveal().unwrap(), "${PATH}");
        assert_eq!(Secret::new("a${PATH}b", true).reveal().unwrap(), format!("a{}b", std::env::var("PATH").unwrap()));
    }
}
