//! Reads the config's folder. On each reading only changed files are parsed, and a broken file keeps its last good
//! version.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::{Catalog, read_text, read_wrapper, template_fault};
use crate::config::saved::SavedRows;
use crate::config::table::{self, Read};
use crate::config::{BUILT_IN_WRAPPERS, Config, Diagnostic, Subscription, Trust, WrapperFile, saving};
use crate::oem::{HashMap, HashSet, mix, stable_hash};
use crate::store::subscriptions::Definition;
use crate::vault::Keyring;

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

/// The templates in `folder` and in the folders of its sets, named `set/file`.
fn template_files(folder: &Path) -> Vec<(String, PathBuf)> {
    let mut found = Vec::new();
    for (name, path) in files(folder) {
        if path.is_dir() {
            found.extend(files(&path).into_iter().map(|(file, path)| (format!("{name}/{file}"), path)));
        } else {
            found.push((name, path));
        }
    }
    found.retain(|(name, _)| [".txt", ".html", ".json"].iter().any(|extension| name.ends_with(extension)));
    found
}

/// A subscription that may have to be read.
struct Candidate<'a> {
    name: &'a str,
    /// What errors call it.
    file: &'a str,
    /// Changes whenever its text does.
    stamp: u64,
    trust: Trust,
    is_paused: bool,
}

/// A subscription as it was last read.
#[derive(Default)]
struct Entry {
    /// Tells whether it has to be read again.
    version: u64,
    text_hash: u64,
    lacks_key: bool,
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
    /// Whether a config that was not empty has been read.
    has_had_settings: bool,
    template_sources: HashMap<String, String>,
    entries: HashMap<String, Entry>,
    /// For the next `catalog`.
    pub saved: SavedRows,
}

impl Loader {
    /// Fails only if the config itself cannot be read.
    pub fn open(path: &Path) -> Result<Loader, Vec<Diagnostic>> {
        let mut loader = Loader {
            path: path.to_owned(),
            base: Catalog::default(),
            base_hash: 0,
            wrappers_hash: 0,
            has_had_settings: false,
            template_sources: HashMap::default(),
            entries: HashMap::default(),
            saved: SavedRows::default(),
        };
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
        let folder = self.folder().to_owned();
        let earlier = std::mem::take(&mut self.base);
        let (text, read) = self.read_config(&earlier.config);
        let mut config_faults = Vec::new();
        match read {
            Ok((config, unset)) => {
                self.base.config = Arc::new(config);
                self.base.unset = unset;
            }
            Err(faults) => {
                self.base.config = earlier.config;
                config_faults = faults;
            }
        }
        self.base.faults.extend(config_faults.iter().map(|fault| (None, fault.clone())));
        self.read_wrappers(&folder, &earlier.wrappers);
        self.base_hash = mix(self.wrappers_hash, stable_hash(text));
        self.read_templates(&folder.join("templates"));
        config_faults
    }

    /// The config's text, and what it says. One that may be half saved is read again until it has settled.
    fn read_config(&mut self, earlier: &Config) -> (String, Read<Config>) {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let start = Instant::now();
        loop {
            let text = match read_text(&self.path, &name) {
                Ok(text) => text,
                Err(fault) => return (String::new(), Err(vec![fault])),
            };
            let is_blank = text.trim().is_empty();
            if is_blank && self.has_had_settings {
                let fault = Diagnostic::general(&name, "the file is empty");
                return (text, Err(vec![fault.hint("to go back to the defaults, leave a comment in it")]));
            }
            let read = table::read(&name, &text, true, |table| Config::ask(table, self.folder()));
            let may_be_cut = match &read {
                Ok(_) if is_blank => self.folder().join("subscriptions").exists(),
                Ok((config, _)) => self.has_had_settings && saving::drops_a_recipient(earlier, config),
                Err(_) => false,
            };
            if !(may_be_cut && saving::wait_if_fresh(&self.path, start)) {
                self.has_had_settings |= !is_blank;
                return (text, read);
            }
        }
    }

    fn read_wrappers(&mut self, folder: &Path, earlier: &BTreeMap<String, Arc<WrapperFile>>) {
        self.wrappers_hash = 0;
        for (stem, path) in toml_files(&folder.join("wrappers")) {
            let file = format!("wrappers/{stem}.toml");
            let read = match read_text(&path, &file) {
                Ok(text) => {
                    self.wrappers_hash = mix(self.wrappers_hash, stable_hash(format!("{stem}={text}")));
                    read_wrapper(&file, &text, folder)
                }
                Err(fault) => Err(vec![fault]),
            };
            match read {
                Ok(wrapper) => {
                    self.base.wrappers.insert(stem, Arc::new(wrapper));
                }
                Err(faults) => {
                    self.base.faults.extend(faults.into_iter().map(|fault| (None, fault)));
                    if let Some(good) = earlier.get(&stem) {
                        self.base.wrappers.insert(stem, good.clone());
                    }
                }
            }
        }
        add_built_in_wrappers(&mut self.base);
    }

    fn read_templates(&mut self, folder: &Path) {
        for (name, path) in template_files(folder) {
            if let Err(fault) = self.read_template(&name, &path) {
                self.base.faults.push((None, fault));
                if let Some(good) = self.template_sources.get(&name) {
                    // It was accepted before, so this cannot fail.
                    _ = self.base.templates.add(&name, good);
                }
            }
        }
    }

    fn read_template(&mut self, name: &str, path: &Path) -> Result<(), Diagnostic> {
        let file = format!("templates/{name}");
        let source = read_text(path, &file)?;
        self.base.templates.add(name, &source).map_err(|error| template_fault(&file, &source, &error))?;
        self.template_sources.insert(name.to_owned(), source);
        Ok(())
    }

    /// Takes the candidate's entry, and reads it again if it, or anything that it depends on, has changed.
    fn refresh(
        &mut self,
        base: &Catalog,
        candidate: Candidate,
        text: impl FnOnce() -> Result<String, Diagnostic>,
    ) -> Entry {
        let Candidate { name, file, stamp, trust, is_paused } = candidate;
        let mut entry = self.entries.remove(name).unwrap_or_default();
        let version = mix(mix(stamp, self.base_hash), u64::from(is_paused));
        if entry.version == version {
            return entry;
        }
        entry.version = version;
        let mut is_same_definition = entry.good.as_ref().is_some_and(|good| good.trust == trust);
        let read = match text() {
            Ok(text) => {
                is_same_definition &= entry.text_hash == stable_hash(&text);
                entry.text_hash = stable_hash(&text);
                entry.lacks_key = base.lacks_key_for(&text);
                base.read(name, file, &text, &trust)
            }
            Err(fault) => Err(vec![fault]),
        };
        match read {
            Ok((mut subscription, unset)) => {
                subscription.paused |= is_paused;
                entry.good = Some(Arc::new(subscription));
                entry.unset = unset;
                entry.faults = Vec::new();
            }
            Err(faults) => {
                // A file that is half edited goes on as it was. A stored one may have another owner by now.
                if trust != Trust::Operator && !is_same_definition {
                    entry.good = None;
                }
                entry.faults = faults;
            }
        }
        entry
    }

    /// The subscriptions in files, or `only` one of them, and those from the database.
    pub fn catalog(&mut self, only: Option<&str>, definitions: &[Definition], paused: &[String]) -> Catalog {
        let mut catalog = self.base.clone();
        catalog.keyring = Arc::new(Keyring::load(&catalog.config.key_file()));
        let saved_hash = catalog.add_saved(&self.saved);
        let mail_hash = stable_hash(catalog.config.saved.mail_server.as_deref().unwrap_or_default());
        let mut entries = HashMap::default();
        let paused: HashSet<&str> = paused.iter().map(String::as_str).collect();
        let is_wanted = |name: &str| only.is_none_or(|only| only == name);
        let folder = self.base.config.folder.join("subscriptions");
        catalog.digest = self.wrappers_hash;
        for (name, path) in toml_files(&folder).filter(|(name, _)| is_wanted(name)) {
            let file = format!("subscriptions/{name}.toml");
            let candidate = Candidate {
                name: &name,
                file: &file,
                stamp: mix(file_stamp(&path), mail_hash),
                trust: Trust::Operator,
                is_paused: paused.contains(name.as_str()),
            };
            let entry = self.refresh(&catalog, candidate, || read_text(&path, &file));
            catalog.digest = mix(mix(catalog.digest, stable_hash(&name)), entry.text_hash);
            entries.insert(name, entry);
        }
        for Definition { name, owner, text } in definitions.iter().filter(|definition| is_wanted(&definition.name)) {
            let candidate = Candidate {
                name,
                file: name,
                stamp: mix(mix(stable_hash(text), stable_hash(owner)), saved_hash),
                trust: Trust::Web(owner.clone()),
                is_paused: paused.contains(name.as_str()),
            };
            let entry = self.refresh(&catalog, candidate, || Ok(text.clone()));
            if entry.good.is_none() {
                catalog.broken_owners.insert(name.clone(), owner.clone());
            }
            // A file must not take over what a user has made, nor show its results to that user.
            if entries.insert(name.clone(), entry).is_some() {
                let fault = Diagnostic::general(
                    &format!("subscriptions/{name}.toml"),
                    "this file is not used, because a subscription made over the web has this name",
                );
                catalog.faults.push((None, fault.hint("rename the file, or delete it if it was taken over")));
            }
        }
        for (name, entry) in &entries {
            match &entry.good {
                Some(subscription) => catalog.subscriptions.push(subscription.clone()),
                None => catalog.broken.push(name.clone()),
            }
            catalog.faults.extend(entry.faults.iter().map(|fault| (Some(name.clone()), fault.clone())));
            if entry.lacks_key {
                catalog.locked.insert(name.clone());
            }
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
    settled_stamp(path).unwrap_or_else(|| fastrand::u64(..))
}

fn settled_stamp(path: &Path) -> Option<u64> {
    let file = std::fs::metadata(path).ok()?;
    let modified = file.modified().ok()?;
    if modified.elapsed().ok()?.as_secs() < 2 {
        return None;
    }
    let since_epoch = modified.duration_since(SystemTime::UNIX_EPOCH).ok()?;
    // A link may be turned to another file of the same date and length.
    let target = if path.is_symlink() { path.canonicalize().ok()? } else { PathBuf::new() };
    Some(mix(mix(since_epoch.as_nanos() as u64, file.len()), stable_hash(target.as_os_str().as_encoded_bytes())))
}

fn add_built_in_wrappers(catalog: &mut Catalog) {
    for (name, text) in BUILT_IN_WRAPPERS {
        let has_file = catalog.wrappers.contains_key(name) || catalog.wrapper_fault(name).is_some();
        if !has_file && let Ok(wrapper) = read_wrapper(name, text, &catalog.config.folder) {
            catalog.wrappers.insert(name.to_owned(), Arc::new(wrapper));
        }
    }
}
