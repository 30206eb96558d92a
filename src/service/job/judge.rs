//! Judging a poll by the history: whether it failed after all, and whether a new version counts yet.

use anyhow::{Result, anyhow};

use super::Job;
use crate::config::Subscription;
use crate::oem::{Kind, Tree};
use crate::service::baseline::Baseline;
use crate::service::gather::{Gathered, Unfit};
use crate::service::ledger::content_hash;
use crate::service::redesign;
use crate::source::Document;

const REDESIGNED: &str = "this site was redesigned and the wrapper no longer fits";

pub(super) enum Verdict {
    /// The poll is the success or the failure that it seemed.
    Stands,
    /// It failed, for a reason that only the history shows.
    Fails(anyhow::Error),
}

/// Whether data has given way to something else, as when an API answers with a login page.
fn has_changed_kind(old: &Tree, new: &Tree) -> bool {
    let both_have_content = old.size() > 1 && new.size() > 1;
    both_have_content && old.kind != Kind::Prose && old.kind != new.kind
}

impl Job<'_> {
    /// An error here is the database's, and not the poll's.
    pub(super) fn judge(
        &mut self,
        reader: &Subscription,
        gathered: &Result<Gathered>,
        baseline: Option<&Baseline>,
    ) -> Result<Verdict> {
        if self.ledger.lease.state.last_change.is_none() {
            return Ok(Verdict::Stands);
        }
        let is_edited = self.ledger.is_edited();
        match gathered {
            Ok(gathered) => {
                let before = baseline.filter(|_| is_edited).map(|baseline| &baseline.tree);
                self.judge_success(reader, gathered, before)
            }
            Err(_) if is_edited => Ok(Verdict::Stands),
            Err(error) => self.judge_failure(error),
        }
    }

    /// `before` takes the place of the present snapshot.
    fn judge_success(&mut self, reader: &Subscription, gathered: &Gathered, before: Option<&Tree>) -> Result<Verdict> {
        let Some(tree) = &gathered.tree else { return Ok(Verdict::Stands) };
        if gathered.is_error || self.ledger.lease.state.tree_hash == Some(tree.hash(Tree::ROOT)) {
            return Ok(Verdict::Stands);
        }
        let old = match before {
            Some(before) => before,
            None => &self.ledger.present()?.snapshot.tree,
        };
        let is_format_guessed = reader.feeds.iter().all(|feed| feed.wrapper.format.is_none());
        if is_format_guessed && has_changed_kind(old, tree) {
            let error =
                anyhow!("the source gave a page or text where it used to give data; if that is meant, set `format`");
            return Ok(Verdict::Fails(error));
        }
        if gathered.shape.is_some()
            && redesign::has_collapsed(old, tree)
            && let [only] = &gathered.bundle.0[..]
            && self.note_redesign(only.first())?
        {
            return Ok(Verdict::Fails(anyhow!(REDESIGNED)));
        }
        Ok(Verdict::Stands)
    }

    fn judge_failure(&mut self, error: &anyhow::Error) -> Result<Verdict> {
        if let Some(Unfit(page, _)) = error.downcast_ref()
            && self.note_redesign(page)?
        {
            return Ok(Verdict::Fails(anyhow!("{REDESIGNED}: {error:#}")));
        }
        Ok(Verdict::Stands)
    }

    /// Says whether the page was redesigned, and if so keeps what to tell the subscribers.
    fn note_redesign(&mut self, page: &Document) -> Result<bool> {
        self.redesign = redesign::explain(&mut self.ledger, page)?;
        Ok(self.redesign.is_some())
    }

    /// A new version counts once it has been seen `times` polls in a row, or the old one has been away three times
    /// as long. Until then the poll has no tree.
    pub(super) fn confirmed(&mut self, tree: Option<Tree>, times: u32) -> Result<Option<Tree>> {
        let candidate = self.ledger.lease.state.candidate.take();
        let Some(tree) = tree else { return Ok(None) };
        if times <= 1 {
            return Ok(Some(tree));
        }
        let version = content_hash(&tree);
        let (earlier, seen_before, waited_before) = candidate.unwrap_or_default();
        let seen = if earlier == version { seen_before + 1 } else { 1 };
        let waited = waited_before + 1;
        let is_confirmed = seen >= times || waited >= times.saturating_mul(3);
        if is_confirmed || version == content_hash(&self.ledger.present()?.snapshot.tree) {
            return Ok(Some(tree));
        }
        self.ledger.lease.state.candidate = Some((version, seen, waited));
        Ok(None)
    }
}
