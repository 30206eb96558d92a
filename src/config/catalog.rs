//! Reads the config's folder. On each reading only changed files are parsed, and a broken file keeps its last good
//! version.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::subscription::{self, Context};
use super::table::{self, Read};
use super::{BUILT_IN_WRAPPERS, Config, Diagnostic, Subscription, Trust, WrapperFile, wrapper};
use crate::notice::{Notice, NoticeKind};
use crate::notify::{Channel, Message, Templates};
use crate::oem::text::suggest;
use crate::oem::{HashMap, HashSet, mix, stable_hash};
use crate::store::subscriptions::Definition;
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
    /// What is wrong, with the name of the subscription that it is in, if any.
    pub faults: Vec<(Option<String>, Diagnostic)>,
    /// Environment variables that are named and not set. That fails only what uses them.
    pub unset: Vec<Diagnostic>,
    /// Of the subscriptions and wrappers in files, by which workers tell whether they agree.
    pub digest: u64,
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
        self.get(name).ok_or_else(|| match self.faults.iter().find(|(owner, _)| owner.as_deref() == Some(name)) {
            Some((_, fault)) => fault.clone().into(),
            None => anyhow::anyhow!(
                "there is no subscription `{name}`; {}",
                suggest(name, self.subscriptions.iter().map(|subscription| subscription.name.as_str()))
            ),
        })
    }

    pub fn channel(&self, name: &str) -> Option<&Arc<Channel>> {
        self.config
            .channels
            .get(name)
            .or_else(|| self.get(name.split_once('/')?.0)?.channels.iter().find(|channel| channel.name == name))
    }

    pub fn wrapper(&self, name: &str) -> Result<Arc<WrapperFile>, String> {
        let file = format!("wrappers/{name}.toml");
        match (self.wrappers.get(name), self.faults.iter().find(|(_, fault)| fault.file == file)) {
            (Some(wrapper), _) => Ok(wrapper.clone()),
            (None, Some((_, fault))) => {
                Err(format!("the wrapper `{name}` is broken; {file}:{}: {}", fault.line, fault.message))
            }
            (None, None) => Err(format!(
                "there is no wrapper `{name}`; {}",
                suggest(name, self.wrappers.keys().map(String::as_str))
            )),
        }
    }

    /// Reads a subscription from `text`. `file` is what errors call it.
    pub fn parse(&self, name: &str, file: &str, text: &str, trust: &Trust) -> Result<Subscription, Vec<Diagnostic>> {
        self.read(name, file, text, trust).map(|(subscription, _)| subscription)
    }

    fn read(&self, name: &str, file: &str, text: &str, trust: &Trust) -> Read<Subscription> {
        let context = Context { config: &self.config, wrappers: &|name| self.wrapper(name), trust };
        let (subscription, unset) = table::read(file, text, trust.reads_environment(&self.config), |table| {
            subscription::ask(table, name, &context)
        })?;
        Ok((subscription.ok_or_else(|| vec![Diagnostic::general(file, "there is nothing to watch")])?, unset))
    }

    /// What is wrong beyond any one file: templates that fail, and sets of them that are named and not there.
    pub fn template_faults(&self) -> Vec<Diagnostic> {
        let notices = [Notice::sample(NoticeKind::Changes, crate::oem::Time(0))];
        let errors = self.templates.try_all(&Message::new(&notices, self.config.presenter(), None));
        // A template may be written for a filter's rows, which the sample does not have.
        let failing = errors.iter().filter(|error| {
            !matches!(error.kind(), minijinja::ErrorKind::UndefinedError | minijinja::ErrorKind::InvalidOperation)
        });
        let failing = failing.map(|error| {
            template_fault(
                &format!("templates/{}", error.name().unwrap_or_default()),
                error.template_source().unwrap_or_default(),
                error,
            )
        });
        let of_channels =
            self.config.channels.values().map(|channel| (format!("channel {}", channel.name), &channel.template));
        let named = of_channels.chain(
            self.subscriptions
                .iter()
                .map(|subscription| (format!("subscriptions/{}.toml", subscription.name), &subscription.template)),
        );
        let missing =
            named.filter_map(|(user, set)| Some((user, set.as_ref().filter(|set| !self.templates.has_set(set))?)));
        let missing = missing.map(|(user, set)| {
            Diagnostic::general(&user, format!("there is no template `{set}`"))
                .hint(format!("put subject.txt, body.txt or email.html in templates/{set}/"))
        });
        failing.chain(missing).collect()
    }

    /// Reads a wrapper from a path, for commands that need no config.
    pub fn wrapper_at(path: &Path) -> anyhow::Result<WrapperFile> {
        let name = path.display().to_string();
        let read = table::read(&name, &read_text(path, &name)?, true, |table| {
            wrapper::ask(table, path.parent().unwrap_or(path))
        });
        Ok(read.map_err(|mut faults| faults.swap_remove(0))?.0)
    }
}

fn read_text(path: &Path, name: &str) -> Result<String, Diagnostic> {
    let bytes = std::fs::read(path).map_err(|error| Diagnostic::general(name, format!("cannot read it: {error}")))?;
    Ok(decode_bytes(&bytes).replace("\r\n", "\n"))
}

/// The files of a folder, in order, without those that editors leave behind.
fn files(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> =
        entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path())).collect();
    files.retain(|(name, _)| !name.starts_with(['.', '#']) && !name.ends_with('~'));
    files.sort_by(|a, b| a.0.cmp(&b.0));
    files
}

fn toml_files(folder: &Path) -> impl Iterator<Item = (String, PathBuf)> {
    files(folder).into_iter().filter_map(|(name, path)| Some((name.strip_suffix(".toml")?.to_owned(), path)))
}

/// A subscription as it was last read.
#[derive(Default)]
struct Entry {
    /// Tells whether it has to be read again.
    version: u64,
    text_hash: u64,
    good: Option<Arc<Subscription>>,
    faults: Vec<Diagnostic>,
    unset: Vec<Diagnostic>,
}

pub(crate) struct Loader {
    path: PathBuf,
    /// With no subscriptions.
    base: Catalog,
    /// Of the config and wrappers, on which every subscription depends.
    base_hash: u64,
    wrappers_hash: u64,
    template_sources: HashMap<String, String>,
    entries: HashMap<String, Entry>,
}

impl Loader {
    /// Fails only if the config itself cannot be read.
    pub fn open(path: &Path) -> Result<Loader, Vec<Diagnostic>> {
        let (base, template_sources, entries) = Default::default();
        let mut loader =
            Loader { path: path.to_owned(), base, base_hash: 0, wrappers_hash: 0, template_sources, entries };
        let faults = loader.read_base();
        if faults.is_empty() { Ok(loader) } else { Err(faults) }
    }

    /// With defaults and the built-in wrappers, for commands that can do without a config.
    pub fn bare() -> Catalog {
        let mut catalog = Catalog::default();
        add_built_in_wrappers(&mut catalog);
        catalog
    }

    pub fn base(&self) -> &Catalog {
        &self.base
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    pub fn config_path(&self) -> &Path {
        &self.path
    }

    /// Reads the config, wrappers and templates again. Gives the faults of the config.
    pub fn read_base(&mut self) -> Vec<Diagnostic> {
        let (folder, name) =
            (self.folder().to_owned(), self.path.file_name().unwrap_or_default().to_string_lossy().into_owned());
        let earlier = std::mem::take(&mut self.base);
        let text = read_text(&self.path, &name);
        let read = text
            .clone()
            .map_err(|fault| vec![fault])
            .and_then(|text| table::read(&name, &text, true, |table| Config::ask(table, &folder)));
        let config_faults = read.as_ref().err().cloned().unwrap_or_default();
        (self.base.config, self.base.unset) =
            read.map_or((earlier.config, Vec::new()), |(config, unset)| (Arc::new(config), unset));
        self.base.faults.extend(config_faults.iter().map(|fault| (None, fault.clone())));
        self.wrappers_hash = 0;
        for (stem, path) in toml_files(&folder.join("wrappers")) {
            let file = format!("wrappers/{stem}.toml");
            let text = read_text(&path, &file)
                .inspect(|text| self.wrappers_hash = mix(self.wrappers_hash, stable_hash(format!("{stem}={text}"))));
            match text
                .map_err(|fault| vec![fault])
                .and_then(|text| table::read(&file, &text, true, |table| wrapper::ask(table, &folder)))
            {
                Ok((wrapper, _)) => _ = self.base.wrappers.insert(stem, Arc::new(wrapper)),
                Err(faults) => {
                    self.base.faults.extend(faults.into_iter().map(|fault| (None, fault)));
                    self.base.wrappers.extend(earlier.wrappers.get(&stem).map(|good| (stem, good.clone())));
                }
            }
        }
        add_built_in_wrappers(&mut self.base);
        self.base_hash = mix(self.wrappers_hash, stable_hash(text.unwrap_or_default()));
        self.read_templates(&folder.join("templates"));
        config_faults
    }

    fn read_templates(&mut self, folder: &Path) {
        let nested = |(name, path): (String, PathBuf)| match path.is_dir() {
            true => files(&path).into_iter().map(|(file, path)| (format!("{name}/{file}"), path)).collect(),
            false => vec![(name, path)],
        };
        let is_template = |(name, _): &(String, PathBuf)| {
            [".txt", ".html", ".json"].iter().any(|extension| name.ends_with(extension))
        };
        for (name, path) in files(folder).into_iter().flat_map(nested).filter(is_template) {
            let file = format!("templates/{name}");
            let added = read_text(&path, &file).and_then(|source| match self.base.templates.add(&name, &source) {
                Ok(()) => Ok(source),
                Err(error) => Err(template_fault(&file, &source, &error)),
            });
            match added {
                Ok(source) => _ = self.template_sources.insert(name, source),
                Err(fault) => {
                    self.base.faults.push((None, fault));
                    self.template_sources.get(&name).map(|good| self.base.templates.add(&name, good));
                }
            }
        }
    }

    /// The subscriptions in files, or `only` one of them, and those from the database.
    pub fn catalog(&mut self, only: Option<&str>, definitions: &[Definition], paused: &[String]) -> Catalog {
        let (mut catalog, mut entries) = (self.base.clone(), HashMap::default());
        let paused: HashSet<&str> = paused.iter().map(String::as_str).collect();
        let mut refresh =
            |name: &str, file: &str, stamp: u64, trust: Trust, text: &dyn Fn() -> Result<String, Diagnostic>| {
                let mut entry = self.entries.remove(name).unwrap_or_default();
                let version = mix(mix(stamp, self.base_hash), u64::from(paused.contains(name)));
                if entry.version != version {
                    let text = text().inspect(|text| entry.text_hash = stable_hash(text));
                    (entry.version, entry.faults) = (version, Vec::new());
                    match text.map_err(|fault| vec![fault]).and_then(|text| self.base.read(name, file, &text, &trust)) {
                        Ok((mut subscription, unset)) => {
                            subscription.paused |= paused.contains(name);
                            (entry.good, entry.unset) = (Some(Arc::new(subscription)), unset);
                        }
                        Err(faults) => entry.faults = faults,
                    }
                }
                entry
            };
        let folder = self.base.config.folder.join("subscriptions");
        catalog.digest = self.wrappers_hash;
        for (name, path) in toml_files(&folder).filter(|(name, _)| only.is_none_or(|only| only == name)) {
            let file = format!("subscriptions/{name}.toml");
            let entry = refresh(&name, &file, file_stamp(&path), Trust::Operator, &|| read_text(&path, &file));
            catalog.digest = mix(mix(catalog.digest, stable_hash(&name)), entry.text_hash);
            entries.insert(name, entry);
        }
        for Definition { name, owner, text } in
            definitions.iter().filter(|definition| only.is_none_or(|only| only == definition.name))
        {
            let entry =
                refresh(name, name, mix(stable_hash(text), stable_hash(owner)), Trust::Web(owner.clone()), &|| {
                    Ok(text.clone())
                });
            // A file must not take over what a user has made, nor show its results to that user.
            if entries.insert(name.clone(), entry).is_some() {
                let fault = Diagnostic::general(
                    &format!("subscriptions/{name}.toml"),
                    "a subscription made over the web has this name",
                );
                catalog.faults.push((None, fault.hint("rename the file")));
            }
        }
        for (name, entry) in &entries {
            catalog.subscriptions.extend(entry.good.clone());
            catalog.broken.extend(entry.good.is_none().then(|| name.clone()));
            catalog.faults.extend(entry.faults.iter().map(|fault| (Some(name.clone()), fault.clone())));
            catalog.unset.extend(entry.unset.iter().cloned());
        }
        catalog.subscriptions.sort_by(|a, b| a.name.cmp(&b.name));
        catalog.broken.sort();
        catalog.faults.sort_by(|a, b| a.0.cmp(&b.0));
        self.entries = entries;
        catalog
    }
}

/// Two writes can fall within one tick of the file system's clock, so a file that is fresh is always read again.
fn file_stamp(path: &Path) -> u64 {
    let settled = |modified: &SystemTime| modified.elapsed().is_ok_and(|age| age.as_secs() >= 2);
    let known = std::fs::metadata(path).ok().and_then(|file| {
        Some((file.modified().ok().filter(settled)?.duration_since(SystemTime::UNIX_EPOCH).ok()?, file.len()))
    });
    known.map_or_else(|| fastrand::u64(..), |(modified, length)| mix(modified.as_nanos() as u64, length))
}

fn add_built_in_wrappers(catalog: &mut Catalog) {
    for (name, text) in BUILT_IN_WRAPPERS {
        if catalog.wrapper(name).is_err_and(|why| !why.contains("is broken")) {
            let read = table::read(name, text, true, |table| wrapper::ask(table, &catalog.config.folder));
            catalog.wrappers.extend(read.ok().map(|(wrapper, _)| (name.to_owned(), Arc::new(wrapper))));
        }
    }
}

fn template_fault(file: &str, source: &str, error: &minijinja::Error) -> Diagnostic {
    let message =
        error.detail().map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
    let fault = error
        .range()
        .map_or_else(|| Diagnostic::general(file, &message), |span| Diagnostic::at(file, source, span, &message));
    fault.hint("templates are Jinja: {{ value }}, and {% for … %} with {% endfor %}")
}
