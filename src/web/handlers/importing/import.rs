//! Making many subscriptions at once, from addresses or another tool's files.

use base64::prelude::{BASE64_STANDARD, Engine};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::{Subscription, Trust};
use crate::schedule::Frequency;
use crate::service::quotas::{check_count, check_watch};
use crate::source::Origin;
use crate::store::quotas::{Quotas, watches_of};
use crate::store::subscriptions::{self, Definition};
use crate::switch::{self, Action, Draft, Existing, Files, Import, Place, Plan, Tool};
use crate::web::handlers::api::saving;
use crate::web::shared::{Answer, Body, Call, Problem};

const MOST_WATCHES: usize = 20_000;
/// Writes that wait together are committed together.
const WRITES_AT_ONCE: usize = 16;
const PASTED: &str = "the pasted text";

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImportedFile {
    /// With its folder, if it is from a changedetection.io data folder.
    name: String,
    /// Its bytes.
    base64: String,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ImportRequest {
    /// Addresses, one on each line, or the text of a file.
    text: String,
    /// A list, a backup, or a jobs file with its config.
    files: Vec<ImportedFile>,
    /// By default it is told from the content.
    tool: Option<Tool>,
    /// Say what would be made, and make nothing.
    dry_run: bool,
    /// Added to every watch.
    tags: Vec<String>,
    /// For the watches that bring no schedule.
    poll: Option<String>,
    /// For the watches that bring no channels and are not muted.
    notify: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Imported {
    tool: Tool,
    /// What differs for all of them.
    remarks: Vec<String>,
    watches: Vec<Plan>,
}

impl ImportRequest {
    fn files(&self) -> Answer<Files> {
        let mut files = Files::default();
        for ImportedFile { name, base64 } in &self.files {
            let bytes = BASE64_STANDARD.decode(base64).map_err(|_| Problem::bad(format!("{name} is not in base64")))?;
            files.add(name, bytes);
        }
        if !self.text.trim().is_empty() {
            files.add(PASTED, self.text.clone().into_bytes());
        } else if self.files.is_empty() {
            return Err(Problem::bad("paste some addresses, or choose a file"));
        }
        Ok(files)
    }

    /// A mistake in what is given for all would otherwise be a note on each.
    fn check(&self, call: &Call) -> Answer<()> {
        if let Some(poll) = &self.poll {
            Frequency::parse(poll).map_err(|why| Problem::bad(format!("`poll`: {why}")))?;
        }
        if !self.notify.is_empty() {
            let mut sample = Draft::default();
            sample.set("push", true);
            sample.set("notify", self.notify.clone());
            saving::check(call, "new", call.viewer.name(), &sample.text())?;
        }
        Ok(())
    }

    fn add_to(&self, draft: &mut Draft) {
        for tag in &self.tags {
            draft.add_tags(tag, &[',']);
        }
        if let Some(poll) = &self.poll {
            draft.keys.entry("poll").or_insert(poll.as_str().into());
        }
        if !self.notify.is_empty() && !draft.keys.contains_key("channels") {
            draft.keys.entry("notify").or_insert(self.notify.clone().into());
        }
    }
}

/// An admin's own watches include those in files, and those that are nobody's.
fn existing(call: &Call) -> Answer<Existing> {
    let is_admin = call.viewer.is_admin();
    let is_own = |subscription: &Subscription| match &subscription.trust {
        Trust::Operator => is_admin,
        Trust::Web(owner) => owner == call.viewer.name() || (is_admin && owner.is_empty()),
    };
    let mut existing = Existing::of(&call.world.catalog, is_own);
    existing.take_names(call.read(subscriptions::standings)?.keys());
    if is_admin {
        existing.add_files(&call.config().folder.join("subscriptions"));
    }
    Ok(existing)
}

/// Why a watch with this text would be refused, or would fail every poll at the guard.
fn fault(call: &Call, quotas: Quotas, text: &str) -> Option<String> {
    let subscription = match saving::check(call, "new", call.viewer.name(), text) {
        Ok(subscription) => subscription,
        Err(problem) => return Some(problem.message),
    };
    if let Err(refusal) = check_watch(quotas, &subscription, None, call.service().clock.now()) {
        return Some(refusal.to_string());
    }
    let Origin::Http(request) = &subscription.feeds.first()?.origin else { return None };
    let url = request.url.written().parse().ok()?;
    request.route.guard.as_ref()?.check(&url).err().map(|refusal| refusal.to_string())
}

/// So that a preview promises no more watches than will be made.
fn skip_beyond_quota(call: &Call, quotas: Quotas, plans: &mut [Plan]) -> Answer<()> {
    let present = call.read(|sql| watches_of(sql, call.viewer.name()))?;
    for (earlier, plan) in plans.iter_mut().filter(|plan| plan.action == Action::Created).enumerate() {
        if let Err(refusal) = check_count(present + earlier + 1, quotas.watches, "watches") {
            plan.action = Action::Skipped;
            plan.notes = vec![format!("the whole watch: {refusal}")];
        }
    }
    Ok(())
}

/// Stores the watch, or else says in its plan why not.
fn create(call: &Call, plan: &mut Plan) -> Answer<()> {
    let text = std::mem::take(&mut plan.text);
    let why =
        match saving::add(call, Definition { name: plan.name.clone(), owner: call.viewer.name().to_owned(), text }) {
            Ok(true) => return Ok(()),
            Ok(false) => "its name was taken just now; import it again".to_owned(),
            Err(problem) if problem.status.is_server_error() => return Err(problem),
            Err(problem) => problem.message,
        };
    plan.action = Action::Skipped;
    plan.notes = vec![format!("the whole watch: {why}")];
    Ok(())
}

fn create_all(call: &Call, watches: &mut [Plan]) -> Answer<()> {
    let mut new: Vec<&mut Plan> = watches.iter_mut().filter(|plan| plan.action == Action::Created).collect();
    let share = new.len().div_ceil(WRITES_AT_ONCE).max(1);
    std::thread::scope(|scope| {
        let mut writers = Vec::new();
        for plans in new.chunks_mut(share) {
            writers.push(scope.spawn(|| plans.iter_mut().try_for_each(|plan| create(call, plan))));
        }
        writers
            .into_iter()
            .try_for_each(|writer| writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

pub(crate) fn run(call: &Call, body: Body<ImportRequest>) -> Answer<Imported> {
    let request = body.read()?;
    request.check(call)?;
    let files = request.files()?;
    let tool = request.tool.unwrap_or_else(|| Tool::guess(&files));
    let read = tool.read(files).map_err(|error| Problem::bad(format!("this cannot be imported: {error:#}")));
    let Import { drafts, remarks } = read?;
    if drafts.len() > MOST_WATCHES {
        return Err(Problem::bad(format!(
            "this has {} watches; import at most {MOST_WATCHES} at a time",
            drafts.len()
        )));
    }
    let given = |draft: &mut Draft| request.add_to(draft);
    let quotas = saving::quotas(call)?;
    let mut watches = switch::plan(drafts, existing(call)?, Place::Database, given, &|text| fault(call, quotas, text));
    skip_beyond_quota(call, quotas, &mut watches)?;
    if !request.dry_run {
        let stored = create_all(call, &mut watches);
        // Even after a failure, so that the next try knows what this one made.
        call.service().reload(false)?;
        stored?;
    }
    Ok(Imported { tool, remarks, watches })
}
