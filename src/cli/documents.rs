//! The commands that work on single documents, and store nothing.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value as Json, json};

use super::arguments::Reading;
use super::output::{self, all_of, print_json, print_tree, say, warn};
use super::setup::{create, source_keys};
use super::{App, block_on};
use crate::config::{Allowance, Catalog, Subscription, Trust};
use crate::diff::{Script, structure};
use crate::oem::Tree;
use crate::oem::text::count;
use crate::seal::{self, Key};
use crate::service::gather::{Gatherer, Known};
use crate::service::{Pool, isolation};
use crate::source::{Accept, Document, Fetcher, Validators};
use crate::wrapper::{Selector, Wrapper, decode, portable, shape, suggest};

fn read_standard_input() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A file, or standard input for `-`.
pub(super) fn read_document(path: &Path) -> Result<Document> {
    let read = if path == Path::new("-") { read_standard_input() } else { std::fs::read(path) };
    let bytes = read.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(Document { bytes, name: path.to_string_lossy().into_owned(), ..Document::default() })
}

pub(super) fn read_text(path: &Path) -> Result<String> {
    Ok(decode::decode_bytes(&read_document(path)?.bytes).into_owned())
}

impl Reading {
    /// Whether neither a wrapper nor a selector was given.
    pub(super) fn is_default(&self) -> bool {
        self.wrapper.is_none() && self.select.is_none()
    }

    /// A file is read for what it is, even if it is empty or tells of maintenance.
    pub(super) fn wrapper(&self, app: &App) -> Result<Wrapper> {
        let mut wrapper = match &self.wrapper {
            Some(path) if Path::new(path).is_file() => (*Catalog::wrapper_at(Path::new(path))?.wrapper).clone(),
            Some(name) => (*app.catalog_if_any()?.wrapper(name).map_err(|why| anyhow!(why))?.wrapper).clone(),
            None => Wrapper { allow_empty: self.select.is_none(), ..Wrapper::default() },
        };
        if let Some(text) = &self.select {
            let selector = Selector::parse(text, false).map_err(|why| anyhow!("--select `{text}`: {why}"))?;
            wrapper.select = Some(selector);
        }
        wrapper.trust_page = true;
        Ok(wrapper)
    }
}

pub(super) fn read_tree(wrapper: &Wrapper, document: &Document) -> Result<Tree> {
    let reading = if portable::is_packed(document) {
        isolation::read(wrapper, document, Allowance::UNLIMITED)
    } else {
        wrapper.read(document)
    };
    let reading = reading.with_context(|| format!("cannot read {}", document.name))?;
    for warning in reading.warnings.into_iter().chain(wrapper.key_warnings(&reading.tree)) {
        warn(format!("{}: {warning}", document.name));
    }
    Ok(reading.tree)
}

/// The subscription that `source` names, or else one made for that URL or file.
fn previewed(app: &App, catalog: &mut Catalog, source: &str, reading: &Reading) -> Result<Arc<Subscription>> {
    let may_be_name = app.config_path().is_some() && !source.contains('/');
    if may_be_name {
        let named = app.loader()?.catalog(Some(source), &[], &[]);
        let has_file = !named.subscriptions.is_empty() || !named.broken.is_empty();
        if has_file {
            ensure!(reading.is_default(), "--wrapper and --select are for a URL or file; a subscription has its own");
            return Ok(named.find(source)?.clone());
        }
    }
    let mut keys = match source_keys(source) {
        Ok(keys) => keys,
        // It may have been made over the web.
        Err(_) if may_be_name => return Ok(app.service(None)?.world().catalog.find(source)?.clone()),
        Err(error) => return Err(error),
    };
    if let Some(wrapper) = &reading.wrapper {
        if Path::new(wrapper).is_file() {
            catalog.wrappers.insert(wrapper.clone(), Arc::new(Catalog::wrapper_at(Path::new(wrapper))?));
        }
        keys.insert("wrapper".to_owned(), wrapper.as_str().into());
    }
    if let Some(select) = &reading.select {
        keys.insert("select".to_owned(), select.as_str().into());
    }
    let parsed = catalog.parse("preview", "the arguments", &keys.to_string(), &Trust::Operator);
    Ok(Arc::new(parsed.map_err(|faults| all_of(&faults))?))
}

pub(super) fn preview(app: &App, source: &str, reading: &Reading, suggests: bool) -> Result<()> {
    let mut catalog = app.catalog_if_any()?;
    let subscription = previewed(app, &mut catalog, source, reading)?;
    let fetcher = Fetcher::new(catalog.config.limits.clone(), None);
    let cpu = Pool::new("cpu", 1);
    if suggests {
        let feed = &subscription.feeds[0];
        let (fetched, _) = block_on(fetcher.fetch(&feed.origin, &Validators::default(), Accept::Page))??;
        let wrapper = suggest::wrapper_for(&fetched.context("the source gave nothing")?.document)?;
        return if app.json { print_json(&json!({ "wrapper": wrapper })) } else { say!("{}", wrapper.trim_end()) };
    }
    let gatherer = Gatherer { fetcher: &fetcher, cpu: &cpu, budget: catalog.config.budget, now: app.clock.now() };
    let gathered = block_on(gatherer.gather(&subscription, Known::default(), None))??;
    for warning in &gathered.warnings {
        warn(warning);
    }
    print_tree(&gathered.tree.context("the source gave nothing")?, app.json)
}

pub(super) fn patch(app: &App, file: &Path, script: &Path, reading: &Reading, as_oem: bool) -> Result<()> {
    let old = read_tree(&reading.wrapper(app)?, &read_document(file)?)?;
    let json: Json =
        serde_json::from_str(&read_text(script)?).with_context(|| format!("{} is not JSON", script.display()))?;
    ensure!(json["sealed"].is_null(), "the script is sealed; `qss unseal` it first");
    let new = Script::from_json(&old, &json)?.apply(&old)?;
    let is_as_promised = json["result"].as_str().is_none_or(|hash| hash == format!("{:x}", new.hash(Tree::ROOT)));
    ensure!(is_as_promised, "the script does not give the document that it was made for");
    if as_oem { output::write(crate::wrapper::oem::write(&new).as_bytes()) } else { print_tree(&new, true) }
}

pub(super) fn similarity(app: &App, files: &[PathBuf], clusters: bool, reach: f64) -> Result<()> {
    let shape = |path: &PathBuf| {
        shape::of_document(&read_document(path)?).with_context(|| format!("cannot read {}", path.display()))
    };
    let trees: Vec<Tree> = files.iter().map(shape).collect::<Result<_>>()?;
    if !clusters && let [a, b] = &trees[..] {
        let distance = structure::distance(a, b);
        let per_node = structure::relative_distance(a, b);
        let similarity = structure::similarity(distance);
        if app.json {
            return print_json(
                &json!({ "distance": distance, "similarity": similarity, "distance_per_node": per_node }),
            );
        }
        return say!("distance {distance:.4} ({per_node:.2} per node), similarity {similarity:.4}");
    }
    let clusters: Vec<Vec<&PathBuf>> = structure::cluster(&trees, reach)
        .iter()
        .map(|members| members.iter().map(|&index| &files[index]).collect())
        .collect();
    if app.json {
        return print_json(&json!({ "clusters": clusters }));
    }
    for (number, members) in (1..).zip(&clusters) {
        say!("Cluster {number}: {}", count(members.len(), "file"))?;
        for path in members {
            say!("  {}", path.display())?;
        }
    }
    Ok(())
}

fn read_key(path: &Path) -> Result<Key> {
    Key::parse(&read_text(path).context("there is no key; `qss seal --new-key --key FILE` makes one")?)
}

pub(super) fn seal(app: &App, file: Option<&Path>, key: &Path, makes_key: bool, reading: &Reading) -> Result<()> {
    if makes_key {
        let is_new = create(key, &Key::generate()?, true)?;
        ensure!(is_new, "{} exists already; a key is never overwritten", key.display());
        eprintln!("Wrote the key {}. Without it, nothing that it seals can be read.", key.display());
    }
    let Some(file) = file else { return Ok(()) };
    let tree = read_tree(&reading.wrapper(app)?, &read_document(file)?)?;
    let sealed = seal::seal(&tree, &mut read_key(key)?)?;
    output::write(sealed.as_bytes())
}

pub(super) fn unseal(app: &App, file: &Path, key: &Path) -> Result<()> {
    let text = read_text(file)?;
    let key = &mut read_key(key)?;
    if text.starts_with(seal::MAGIC) {
        return print_tree(&seal::unseal_document(&text, key)?, app.json);
    }
    let sealed_script = serde_json::from_str::<Json>(&text).ok().filter(|json| json.get("sealed").is_some());
    let Some(sealed_script) = sealed_script else {
        return say!("{}", seal::unseal_text(&text, key)?.trim_end());
    };
    let script = seal::unseal_script(&sealed_script, key)?;
    if app.json {
        return print_json(&script);
    }
    for edit in script["script"].as_array().into_iter().flatten() {
        super::diff::print_edit(edit)?;
    }
    Ok(())
}
