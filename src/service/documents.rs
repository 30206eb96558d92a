//! Looking at a history's documents: as they were, or read again.

use std::convert::Infallible;

use anyhow::{Context, Result, bail, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use schemars::JsonSchema;
use serde::Serialize;

use super::look::Look;
use super::reread;
use crate::chorel::Moment;
use crate::config::Subscription;
use crate::diff::across::match_readings;
use crate::doem::{Present, Recalled, Sought};
use crate::oem::text::count;
use crate::oem::{HashMap, Time};
use crate::source::{Bundle, Credentials, Document, Role};
use crate::store::documents;
use crate::store::histories::Stored;

/// What to show where a page repeated one of the request's credentials, which are not stored.
#[derive(Clone, Copy)]
pub(crate) enum Echoes {
    /// The credential, if the subscription still has it.
    Restored,
    Hidden,
}

/// One of the pages that a poll got.
pub(crate) struct KeptPage {
    /// Its source's name, if there are several.
    pub source: String,
    pub role: Role,
    /// Without credentials.
    pub address: Option<String>,
    pub document: Document,
}

pub(crate) struct Kept {
    /// The time of the poll.
    pub at: Time,
    pub pages: Vec<KeptPage>,
}

/// The documents that one poll got.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Documents {
    /// The time of the poll.
    at: Time,
    pages: Vec<DocumentPage>,
}

#[derive(Serialize, JsonSchema)]
struct DocumentPage {
    /// Its number, from 1.
    page: usize,
    /// Its source's name, if there are several.
    source: Option<String>,
    role: Role,
    /// Where it came from, after any redirects, without credentials.
    address: Option<String>,
    content_type: Option<String>,
    /// Its bytes, if they are UTF-8.
    text: Option<String>,
    /// Its bytes, if they are not.
    base64: Option<String>,
}

impl Kept {
    /// All the pages, or `only` one.
    pub fn describe(&self, only: Option<usize>) -> Result<Documents> {
        let numbers = only.map_or(1..=self.pages.len(), |only| only..=only);
        let mut pages = Vec::new();
        for number in numbers {
            let KeptPage { source, role, address, document } = self.page(number)?;
            let text = str::from_utf8(&document.bytes).ok().map(str::to_owned);
            pages.push(DocumentPage {
                page: number,
                source: Some(source.clone()).filter(|name| !name.is_empty()),
                role: *role,
                address: address.clone(),
                content_type: document.content_type.clone(),
                base64: text.is_none().then(|| BASE64_STANDARD.encode(&document.bytes)),
                text,
            });
        }
        Ok(Documents { at: self.at, pages })
    }

    /// `number` counts from 1.
    pub fn page(&self, number: usize) -> Result<&KeptPage> {
        let page = number.checked_sub(1).and_then(|index| self.pages.get(index));
        page.with_context(|| {
            format!("there is no page {number}; the poll at {} got {}", self.at, count(self.pages.len(), "page"))
        })
    }
}

/// The history that the kept documents give.
pub(super) struct Replayed {
    pub present: Present,
    pub changes: Vec<Stored>,
    /// Earliest first.
    pub polls: Vec<Time>,
    pub warnings: Vec<String>,
}

impl Look<'_> {
    fn bundle(&self, until: Time, credentials: &Credentials) -> Result<Option<(Time, Bundle)>> {
        let found = self.service.store.read(|sql| documents::read(sql, self.standing.history, until))?;
        let Some((at, bytes)) = found else { return Ok(None) };
        Ok(Some((at, Bundle::from_bytes(&bytes, credentials)?)))
    }

    /// Never empty.
    fn document_times(&self) -> Result<Vec<Time>> {
        let times = self.service.store.read(|sql| documents::times(sql, self.standing.history))?;
        let name = &self.standing.name;
        ensure!(!times.is_empty(), "no document of `{name}` is kept yet; its next poll keeps one");
        Ok(times)
    }

    /// What the source gave at `at`, or last.
    pub fn document(&self, at: Option<Time>, echoes: Echoes) -> Result<Kept> {
        let until = at.unwrap_or(Time::END);
        self.check_kept(until)?;
        let world = self.service.world();
        let subscription = world.catalog.get(&self.standing.name);
        let credentials = match (subscription, echoes) {
            (Some(subscription), Echoes::Restored) => subscription.credentials(),
            _ => Credentials::default(),
        };
        let Some((at, bundle)) = self.bundle(until, &credentials)? else {
            let keeps_all = subscription.is_none_or(|subscription| subscription.keep_documents);
            let why = if keeps_all { "" } else { ", since `keep_documents` is false" };
            bail!("no document is kept from before {}{why}", self.document_times()?[0]);
        };
        let mut pages = Vec::new();
        for source in bundle.0 {
            for page in source.pages {
                let address = page.document.url.as_ref().map(|url| credentials.hide(url));
                pages.push(KeptPage {
                    source: source.source.clone(),
                    role: page.role,
                    address,
                    document: page.document,
                });
            }
        }
        Ok(Kept { at, pages })
    }

    /// Reads each kept document with `subscription`. One that it cannot read counts as a failed poll.
    pub(super) fn replay(&self, subscription: &Subscription) -> Result<Replayed> {
        let times = self.document_times()?;
        let credentials = subscription.credentials();
        let budget = self.service.world().catalog.config.budget;
        let mut present = Present::default();
        let mut changes = Vec::new();
        let mut departed = HashMap::default();
        let mut origins: Option<Vec<u64>> = None;
        let mut start = None;
        let mut failures = Vec::new();
        for &at in &times {
            // A server may have replaced or pruned it meanwhile.
            let Some((_, bundle)) = self.bundle(at, &credentials)? else { continue };
            let tree = match reread::bundle(subscription, &bundle, &Moment { budget, ..Moment::at(at) }) {
                Ok(tree) => tree,
                Err(error) => {
                    failures.push((at, error));
                    continue;
                }
            };
            start.get_or_insert(at);
            let now: Vec<u64> = bundle.0.iter().map(|pages| pages.origin).collect();
            let is_baseline = origins.as_ref().is_some_and(|before| !now.iter().any(|origin| before.contains(origin)));
            origins = Some(now);
            if tree == present.snapshot.tree {
                continue;
            }
            let recall = |sought: Sought| Ok::<_, Infallible>(Recalled::take(&mut departed, sought.slot));
            let Ok(step) = if is_baseline {
                let matching = match_readings(&present.snapshot.tree, &tree);
                present.advance_by(tree, &matching, recall)
            } else {
                present.advance(tree, subscription.algorithm, recall)
            };
            departed.extend(step.departed);
            changes.push(Stored { at, is_baseline, changes: step.changes });
        }

        let failure = failures.first().map(|(at, error)| format!("that of {at}: {error:#}"));
        let Some(start) = start else { bail!("no kept document can be read; {}", failure.unwrap_or_default()) };
        let mut polls = self.polls(Time::END, usize::MAX)?;
        polls.reverse();
        let mut warnings = Vec::new();
        if let Some(failure) = failure {
            warnings.push(format!(
                "left out {} of {}, such as {failure}",
                failures.len(),
                count(times.len(), "document")
            ));
        }
        if polls.first().is_some_and(|&first| first < times[0]) {
            warnings.push(format!("no document is kept from before {}, so the backtest starts there", times[0]));
        }
        polls.retain(|&poll| poll > start && failures.binary_search_by_key(&poll, |(at, _)| *at).is_err());
        polls.insert(0, start);
        Ok(Replayed { present, changes, polls, warnings })
    }
}
