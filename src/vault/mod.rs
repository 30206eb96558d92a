//! The secrets in TOML that was made over the web.
//!
//! Such a text has three forms, which differ only where its secrets are: plain, to be read; sealed, in the database;
//! and masked, on pages. All three are valid TOML.

mod keyring;
mod secrets;
#[cfg(test)]
mod tests;
mod values;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use anyhow::{Result, bail, ensure};
use regex::{Captures, Regex};

pub(crate) use self::keyring::{KEY_VARIABLE, Key, Keyring};
pub(crate) use self::values::Subject;
use self::values::{Value, rewrite};
use crate::source::SEALED;

/// Its groups are the key's id, the cipher text, and the start of that, by which a mask names it.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("{SEALED}([0-9a-f]+)~(([0-9a-f]{{8}})[0-9a-f]+)~")));
static MASK: LazyLock<Regex> = LazyLock::new(|| pattern(r"\*\*\*hidden-[0-9a-f]{8}\*\*\*"));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is a constant")
}

pub(crate) fn is_sealed(text: &str) -> bool {
    TOKEN.is_match(text)
}

pub(crate) fn has_plain_secrets(text: &str, subject: Subject) -> bool {
    values::of(text, subject).iter().any(|value| !secrets::within(value).is_empty())
}

/// Whether a secret that is needed to reach the source is sealed. Those of channels do not count.
pub(crate) fn source_is_sealed(text: &str) -> bool {
    let is_needed = |value: &Value| value.subject == Subject::Watch && is_sealed(&value.text);
    is_sealed(text) && values::of(text, Subject::Watch).iter().any(is_needed)
}

pub(crate) fn seal(text: &str, subject: Subject, key: &Key) -> Result<String> {
    let mut changed = Vec::new();
    for mut value in values::of(text, subject) {
        let secrets = secrets::within(&value);
        if secrets.is_empty() {
            continue;
        }
        for secret in secrets.into_iter().rev() {
            let token = format!("{SEALED}{}~{}~", key.id(), key.encrypt(&value.text[secret.clone()])?);
            value.text.replace_range(secret, &token);
        }
        changed.push(value);
    }
    Ok(rewrite(text, &changed))
}

/// What no key of the ring opens stays sealed.
pub(crate) fn open(text: &str, keyring: &Keyring) -> String {
    if !is_sealed(text) {
        return text.to_owned();
    }
    let plain = |token: &Captures| {
        let opened = keyring.key(&token[1]).and_then(|key| key.decrypt(&token[2]));
        opened.unwrap_or_else(|| token[0].to_owned())
    };
    let mut sealed = values::of(text, Subject::Watch);
    sealed.retain(|value| is_sealed(&value.text));
    for value in &mut sealed {
        value.text = TOKEN.replace_all(&value.text, plain).into_owned();
    }
    rewrite(text, &sealed)
}

/// Needs no key.
pub(crate) fn mask(sealed: &str) -> String {
    TOKEN.replace_all(sealed, "***hidden-${3}***").into_owned()
}

pub(crate) fn has_masks(text: &str) -> bool {
    values::of(text, Subject::Watch).iter().any(is_hidden)
}

/// By what it says, and not by how it is written: TOML has escapes.
fn is_hidden(value: &Value) -> bool {
    MASK.is_match(&value.text) || is_sealed(&value.text)
}

/// As `open`, for a text that is to be sealed again. Secrets must not add up to a token that nobody has checked.
pub(crate) fn open_to_reseal(text: &str, keyring: &Keyring) -> Result<String> {
    let opened = open(text, keyring);
    ensure!(tokens(&opened).is_subset(&tokens(text)), "a secret cannot have `{SEALED}` in it");
    Ok(opened)
}

/// Those in values, and not in comments.
fn tokens(text: &str) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for value in values::of(text, Subject::Watch) {
        found.extend(TOKEN.find_iter(&value.text).map(|token| token.as_str().to_owned()));
    }
    found
}

/// Puts back what the masks stand for, from the `earlier` sealed texts. A secret comes back only under the key that it
/// had, and only if it would go to no host that it did not go to before. Needs no key.
pub(crate) fn unmask(text: &str, subject: Subject, earlier: &[String]) -> Result<String> {
    let mut masked = values::of(text, subject);
    masked.retain(is_hidden);
    for value in &mut masked {
        // A token that was typed in gets no further than its mask would.
        value.text = mask(&value.text);
        let masks: Vec<String> = MASK.find_iter(&value.text).map(|found| found.as_str().to_owned()).collect();
        for hidden in masks {
            let token = token_for(&hidden, value, subject, earlier)?;
            value.text = value.text.replace(&hidden, &token);
        }
    }
    Ok(rewrite(text, &masked))
}

fn token_for(hidden: &str, wanted: &Value, subject: Subject, earlier: &[String]) -> Result<String> {
    let mut is_known = false;
    for text in earlier.iter().filter(|text| mask(text).contains(hidden)) {
        for value in values::of(text, subject).iter().filter(|value| value.has_the_place_of(wanted)) {
            let Some(token) = TOKEN.find_iter(&value.text).find(|token| mask(token.as_str()) == hidden) else {
                continue;
            };
            if wanted.destinations.is_subset(&value.destinations) {
                return Ok(token.as_str().to_owned());
            }
            is_known = true;
        }
    }
    let key = wanted.path.join(".");
    if is_known {
        bail!("the address has changed, and a hidden secret is never sent to a new one; type `{key}` again");
    }
    bail!("`{key}` has a mask that stands for no saved secret; type it again")
}
