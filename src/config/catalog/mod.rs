//! All that is defined: the config, wrappers, templates, subscriptions and channels, with the faults of each.

mod loader;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub(crate) use self::loader::Loader;
use super::saved::read_sealed;
use super::subscription::{self, Context};
use super::table::{self, Read};
use super::{Config, Diagnostic, Subscription, Trust, WrapperFile, wrapper};
use crate::notice::{Notice, NoticeKind};
use crate::notify::{Channel, Message, Templates};
use crate::oem::text::suggest;
use crate::oem::{HashMap, HashSet};
use crate::vault::{self, Keyring};
use crate::wrapper::decode::decode_bytes;

/// All that is defined, at one moment.
#[derive(Clone, Default)]
pub(crate) struct Catalog {
    pub config: Arc<Config>,
    pub templates: Templates,
    pub wrappers: BTreeMap<String, Arc<WrapperFile>>,
    /// In order of name.
    pub subscriptions: Vec<Arc<Subscription>>,
    /// Subscriptions that have no good version.
    pub broken: Vec<String>,
    /// The subscriptions with a secret that no key opens.
    locked: HashSet<String>,
    /// What is wrong, with the name of the subscription that it is in, if any.
    pub faults: Vec<(Option<String>, Diagnostic)>,
    /// Environment variables that are named and not set. That fails only what uses them.
    pub unset: Vec<Diagnostic>,
    /// Of the subscriptions and wrappers in files, by which workers tell whether they agree.
    pub digest: u64,
    pub keyring: Arc<Keyring>,
    /// Who made each of the `broken` that was made over the web.
    broken_owners: HashMap<String, String>,
}

impl Catalog {
    pub fn get(&self, name: &str) -> Option<&Arc<Subscription>> {
        self.subscriptions
            .binary_search_by(|subscription| subscription.name.as_str().cmp(name))
            .ok()
            .map(|index| &self.subscriptions[index])
    }

    /// The subscription, or why there is none of that name.
    pub fn find(&self, name: &str) -> anyhow::Result<&Arc<Subscription>> {
        if let Some(subscription) = self.get(name) {
            return Ok(subscription);
        }
        if let Some((_, fault)) = self.faults.iter().find(|(owner, _)| owner.as_deref() == Some(name)) {
            return Err(fault.clone().into());
        }
        let names = self.subscriptions.iter().map(|subscription| subscription.name.as_str());
        anyhow::bail!("there is no subscription `{name}`; {}", suggest(name, names))
    }

    pub fn channel(&self, name: &str) -> Option<&Arc<Channel>> {
        if let Some(shared) = self.config.channels.get(name) {
            return Some(shared);
        }
        if let Some(saved) = self.config.saved.channels.get(name) {
            return saved.channel.as_ref();
        }
        let (subscription, _) = name.split_once('/')?;
        self.get(subscription)?.channels.iter().find(|channel| channel.name == name)
    }

    /// Who made a subscription over the web, even if it is broken.
    pub fn owner(&self, name: &str) -> Option<&str> {
        match self.get(name).map(|subscription| &subscription.trust) {
            Some(Trust::Web(owner)) => Some(owner),
            Some(Trust::Operator) => None,
            None => self.broken_owners.get(name).map(String::as_str),
        }
    }

    pub fn owner_of_channel(&self, name: &str) -> Option<&str> {
        match self.config.saved.channels.get(name) {
            Some(saved) => Some(&saved.row.owner),
            None => self.owner(name.split_once('/')?.0),
        }
    }

    /// Whether sending to a channel may need a secret that no key opens, other than a saved channel's own.
    pub fn is_locked(&self, channel: &str, is_mail: bool) -> bool {
        let mail_server = self.config.saved.mail_server.as_deref().filter(|_| is_mail);
        let watch = channel.split_once('/').map(|(watch, _)| watch);
        mail_server.is_some_and(|text| self.lacks_key_for(text)) || watch.is_some_and(|name| self.locked.contains(name))
    }

    pub fn wrapper(&self, name: &str) -> Result<Arc<WrapperFile>, String> {
        if let Some(wrapper) = self.wrappers.get(name) {
            return Ok(wrapper.clone());
        }
        if let Some(Diagnostic { file, line, message, .. }) = self.wrapper_fault(name) {
            return Err(format!("the wrapper `{name}` is broken; {file}:{line}: {message}"));
        }
        Err(format!("there is no wrapper `{name}`; {}", suggest(name, self.wrappers.keys().map(String::as_str))))
    }

    fn wrapper_fault(&self, name: &str) -> Option<&Diagnostic> {
        let file = format!("wrappers/{name}.toml");
        self.faults.iter().map(|(_, fault)| fault).find(|fault| fault.file == file)
    }

    /// Reads a subscription from `text`. `file` is what errors call it.
    pub fn parse(&self, name: &str, file: &str, text: &str, trust: &Trust) -> Result<Subscription, Vec<Diagnostic>> {
        self.read(name, file, text, trust).map(|(subscription, _)| subscription)
    }

    fn read(&self, name: &str, file: &str, text: &str, trust: &Trust) -> Read<Subscription> {
        let context = Context { config: &self.config, wrappers: &|name| self.wrapper(name), trust };
        let read = |plain: &str| {
            // Read with a secret missing, it would seem to be of another source. A channel's messages can wait.
            if vault::source_is_sealed(plain) {
                return Err(vec![self.key_fault(file)]);
            }
            table::read(file, plain, trust.reads_environment(&self.config), |table| {
                subscription::ask(table, name, &context)
            })
        };
        let (subscription, unset) = read_sealed(self, text, read)?;
        let subscription = subscription.ok_or_else(|| vec![Diagnostic::general(file, "there is nothing to watch")])?;
        Ok((subscription, unset))
    }

    /// What is wrong beyond any one file: templates that fail, and sets of them that are named and not there.
    pub fn template_faults(&self) -> Vec<Diagnostic> {
        let notices = [Notice::sample(NoticeKind::Changes, crate::oem::Time(0))];
        let errors = self.templates.try_all(&Message::new(&notices, self.config.presenter(), None));
        let mut faults = Vec::new();
        for error in &errors {
            // A template may be written for a filter's rows, which the sample does not have.
            if matches!(error.kind(), minijinja::ErrorKind::UndefinedError | minijinja::ErrorKind::InvalidOperation) {
                continue;
            }
            let file = format!("templates/{}", error.name().unwrap_or_default());
            faults.push(template_fault(&file, error.template_source().unwrap_or_default(), error));
        }
        let of_channels =
            self.config.channels.values().map(|channel| (format!("channel {}", channel.name), &channel.template));
        let of_subscriptions = self
            .subscriptions
            .iter()
            .map(|subscription| (format!("subscriptions/{}.toml", subscription.name), &subscription.template));
        for (user, set) in of_channels.chain(of_subscriptions) {
            if let Some(set) = set
                && !self.templates.has_set(set)
            {
                let fault = Diagnostic::general(&user, format!("there is no template `{set}`"));
                faults.push(fault.hint(format!("put subject.txt, body.txt or email.html in templates/{set}/")));
            }
        }
        faults
    }

    /// Reads a wrapper from a path, for commands that need no config.
    pub fn wrapper_at(path: &Path) -> anyhow::Result<WrapperFile> {
        let name = path.display().to_string();
        let text = read_text(path, &name)?;
        let read = read_wrapper(&name, &text, path.parent().unwrap_or(path));
        Ok(read.map_err(|mut faults| faults.swap_remove(0))?)
    }
}

fn read_wrapper(name: &str, text: &str, folder: &Path) -> Result<WrapperFile, Vec<Diagnostic>> {
    let (wrapper, _unset) = table::read(name, text, true, |table| wrapper::ask(table, folder))?;
    Ok(wrapper)
}

fn read_text(path: &Path, name: &str) -> Result<String, Diagnostic> {
    let bytes = std::fs::read(path).map_err(|error| Diagnostic::general(name, format!("cannot read it: {error}")))?;
    Ok(decode_bytes(&bytes).replace("\r\n", "\n"))
}

fn template_fault(file: &str, source: &str, error: &minijinja::Error) -> Diagnostic {
    let message =
        error.detail().map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
    let fault = error
        .range()
        .map_or_else(|| Diagnostic::general(file, &message), |span| Diagnostic::at(file, source, span, &message));
    fault.hint("templates are Jinja: {{ value }}, and {% for … %} with {% endfor %}")
}
