//! One file per channel. The limits in them are listed, with their sources, in docs/channels.md.

pub(crate) mod apprise;
pub(super) mod command;
pub(super) mod console;
pub(crate) mod discord;
pub(crate) mod email;
pub(crate) mod google_chat;
mod letter;
pub(crate) mod matrix;
pub(crate) mod mattermost;
pub(crate) mod ntfy;
pub(crate) mod slack;
pub(crate) mod teams;
pub(crate) mod telegram;
pub(crate) mod webhook;

/// Services count characters, UTF-16 units or code points; this is never less than any of them.
fn units(text: &str) -> usize {
    text.encode_utf16().count()
}
