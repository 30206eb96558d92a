//! The channels and the mail server that were set up over the web. They have the keys of those in the config.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Catalog, Config, Diagnostic, Trust, channel, table};
use crate::notify::Channel;
use crate::notify::channels::email::Smtp;
use crate::oem::{mix, stable_hash};
use crate::store::channels::ChannelRow;
use crate::vault;

/// As the database has them.
#[derive(Default)]
pub(crate) struct SavedRows {
    pub channels: Vec<ChannelRow>,
    pub mail_server: Option<String>,
}

pub(crate) struct SavedChannel {
    pub row: ChannelRow,
    /// One that cannot be read keeps its name, so its watches go on and their alerts wait.
    pub channel: Option<Arc<Channel>>,
    /// Why nothing can be sent to it.
    pub fault: Option<Diagnostic>,
}

#[derive(Default)]
pub(crate) struct Saved {
    /// By full name.
    pub channels: BTreeMap<String, SavedChannel>,
    /// Sealed, and only if it is the one in force: the config's comes first.
    pub mail_server: Option<String>,
}

/// What the outbox calls a channel. No user's name has a space or a bracket.
pub(crate) fn full_name(owner: &str, name: &str) -> String {
    if owner.is_empty() { format!("{name} (web)") } else { format!("{name} (@{owner})") }
}

/// What people call a channel: without the owner of a saved one, or the watch that has it for its own.
pub(crate) fn short_name(full_name: &str) -> &str {
    let saved = full_name.strip_suffix(" (web)").or_else(|| Some(full_name.strip_suffix(')')?.rsplit_once(" (@")?.0));
    saved.unwrap_or_else(|| full_name.rsplit_once('/').map_or(full_name, |(_, own)| own))
}

impl SavedChannel {
    pub fn full_name(&self) -> String {
        full_name(&self.row.owner, &self.row.name)
    }
}

impl Saved {
    /// What `name` means in a watch of `owner`'s: their own channel, or else the admins'.
    pub fn named(&self, owner: &str, name: &str) -> Option<&SavedChannel> {
        self.channels.get(&full_name(owner, name)).or_else(|| self.channels.get(&full_name("", name)))
    }

    pub fn owned_by<'a>(&'a self, owner: &'a str) -> impl Iterator<Item = &'a SavedChannel> {
        self.channels.values().filter(move |saved| saved.row.owner == owner)
    }
}

/// Reads sealed or plain TOML. A fault on a line with a secret shows the line as the page does.
pub(super) fn read_sealed<T>(
    catalog: &Catalog,
    sealed: &str,
    read: impl FnOnce(&str) -> table::Read<T>,
) -> table::Read<T> {
    let hide = |faults: &mut Vec<Diagnostic>| {
        for fault in faults {
            let line = fault.line.checked_sub(1).and_then(|index| sealed.lines().nth(index));
            if let Some(line) = line.filter(|line| vault::is_sealed(line)) {
                *fault.excerpt = [String::new(), vault::mask(line), String::new()];
            }
        }
    };
    let mut outcome = read(&vault::open(sealed, &catalog.keyring));
    match &mut outcome {
        Ok((_, unset)) => hide(unset),
        Err(faults) => hide(faults),
    }
    outcome
}

impl Catalog {
    pub fn parse_channel(&self, owner: &str, name: &str, text: &str) -> Result<Channel, Vec<Diagnostic>> {
        let trust = Trust::Web(owner.to_owned());
        let file = format!("channel {name}");
        let ask = |table: &table::Table| channel::ask(table, &full_name(owner, name), &self.config, &trust);
        let read = |plain: &str| table::read(&file, plain, trust.reads_environment(&self.config), ask);
        let (channel, _unset) = read_sealed(self, text, read)?;
        channel.ok_or_else(|| vec![Diagnostic::general(&file, "it has nowhere to send to")])
    }

    pub fn parse_mail_server(&self, text: &str) -> Result<Smtp, Vec<Diagnostic>> {
        let file = "the mail server";
        let read = |plain: &str| table::read(file, plain, false, |table| channel::smtp(table, &self.config.folder));
        let (smtp, _unset) = read_sealed(self, text, read)?;
        smtp.ok_or_else(|| vec![Diagnostic::general(file, "it has no address")])
    }

    /// Whether some of its secrets cannot be read.
    pub fn lacks_key_for(&self, sealed: &str) -> bool {
        vault::is_sealed(&vault::open(sealed, &self.keyring))
    }

    pub(super) fn key_fault(&self, file: &str) -> Diagnostic {
        Diagnostic::general(file, self.keyring.complaint()).hint("or type the secrets again; nothing else is lost")
    }

    /// Gives a hash of what a subscription's reading depends on among them.
    pub(super) fn add_saved(&mut self, rows: &SavedRows) -> u64 {
        let mut saved = Saved::default();
        if let Some(text) = &rows.mail_server
            && self.config.smtp.is_none()
        {
            match self.parse_mail_server(text) {
                Ok(smtp) => self.config = Arc::new(Config { smtp: Some(smtp), ..(*self.config).clone() }),
                Err(faults) => self.faults.extend(faults.into_iter().map(|fault| (None, fault))),
            }
            saved.mail_server = Some(text.clone());
        }
        for row in &rows.channels {
            let channel = self.read_saved(row);
            self.faults.extend(channel.fault.clone().map(|fault| (None, fault)));
            saved.channels.insert(channel.full_name(), channel);
        }
        let texts = saved.channels.keys().chain(&saved.mail_server).cloned().chain(self.keyring.ids());
        let hash = texts.fold(0, |hash, text| mix(hash, stable_hash(text)));
        self.config = Arc::new(Config { saved: Arc::new(saved), ..(*self.config).clone() });
        hash
    }

    fn read_saved(&self, row: &ChannelRow) -> SavedChannel {
        let (channel, mut fault) = match self.parse_channel(&row.owner, &row.name, &row.text) {
            Ok(channel) => (Some(Arc::new(channel)), None),
            Err(faults) => (None, faults.into_iter().next()),
        };
        if self.lacks_key_for(&row.text) {
            fault = Some(self.key_fault(&format!("channel {}", row.name)));
        }
        SavedChannel { row: row.clone(), channel, fault }
    }
}
