//! Notices laid out for reading: an entry for each row, grouped by record or section.

mod arrange;
mod change;
mod details;
mod entry;
mod readable;
mod rewrite;
mod row;
mod shopping;
mod summary;

pub(super) use entry::ARROW;
pub(crate) use entry::{Entry, EntryKind};
pub(crate) use readable::Presenter;
use readable::is_web_address;
pub(super) use readable::one_line;
use rewrite::Rewrite;
use serde::Serialize;
use serde_json::Value as Json;

use crate::notice::{Notice, NoticeKind, Rows};
use crate::oem::stable_hash;

/// How many rows a message spells out; the rest are counted.
const MAX_ENTRIES: usize = 150;
/// How many each notice of a digest spells out, however many notices there are.
const LEAST_ENTRIES: usize = 5;
const MAX_TITLE: usize = 200;

/// An entry, and the title of the group that it belongs in.
struct Titled {
    title: String,
    entry: Entry,
}

#[derive(Serialize)]
pub(crate) struct Group {
    pub title: String,
    pub entries: Vec<Entry>,
}

/// One notice.
#[derive(Serialize)]
pub(crate) struct Part<'a> {
    pub subscription: &'a str,
    pub title: String,
    pub kind: NoticeKind,
    pub source: &'a str,
    pub source_url: Option<&'a str>,
    /// In the config's time zone.
    pub time: String,
    pub summary: String,
    pub message: Option<&'a str>,
    pub groups: Vec<Group>,
    pub count: usize,
    /// How many rows are not in `groups`.
    pub more: usize,
    /// The subscription's page in the web interface.
    pub link: Option<String>,
}

pub(crate) struct Message<'a> {
    pub id: String,
    pub notices: &'a [Notice],
    pub parts: Vec<Part<'a>>,
    pub is_digest: bool,
    /// Names of template sets to try, most specific first.
    pub templates: Vec<&'a str>,
    pub channel: &'a str,
    /// The key of one of the channel's recipients.
    pub recipient: &'a str,
    pub presenter: Presenter,
    site: Option<String>,
}

impl<'a> Message<'a> {
    /// `notices` is not empty. `site` is where the web interface is.
    pub fn new(notices: &'a [Notice], presenter: Presenter, site: Option<&str>) -> Message<'a> {
        let id = match notices {
            [only] => only.id.clone(),
            several => {
                let ids: String = several.iter().map(|notice| notice.id.as_str()).collect();
                format!("dig_{:016x}", stable_hash(ids))
            }
        };
        let parts = notices.iter().map(|notice| Part::new(notice, presenter, site, usual_room(notices))).collect();
        Message {
            id,
            notices,
            parts,
            is_digest: notices.len() > 1,
            templates: Vec::new(),
            channel: "",
            recipient: "",
            presenter,
            site: site.map(str::to_owned),
        }
    }

    /// How many rows of each notice it may spell out.
    pub(super) fn room(&self) -> usize {
        usual_room(self.notices)
    }

    /// The same, with at most `room` rows of each notice spelled out.
    pub(super) fn with_room(&self, room: usize) -> Message<'a> {
        let part = |notice| Part::new(notice, self.presenter, self.site.as_deref(), room);
        Message {
            id: self.id.clone(),
            parts: self.notices.iter().map(part).collect(),
            templates: self.templates.clone(),
            site: self.site.clone(),
            ..*self
        }
    }

    /// The rows of all its notices, for a template or a webhook.
    pub(super) fn rows_json(&self) -> Vec<Json> {
        self.notices.iter().flat_map(|notice| notice.rows.to_json()).collect()
    }

    /// Where to read all of it.
    pub fn link(&self) -> Option<&str> {
        self.parts.first().and_then(|part| part.link.as_deref().or(part.source_url))
    }
}

fn usual_room(notices: &[Notice]) -> usize {
    (MAX_ENTRIES / notices.len().max(1)).max(LEAST_ENTRIES)
}

impl<'a> Part<'a> {
    /// Spells out the `room` most important rows. Of a rewrite it spells out fewer, unless there is room for any number.
    pub fn new(notice: &'a Notice, presenter: Presenter, site: Option<&str>, room: usize) -> Part<'a> {
        let rewrite = match &notice.rows {
            Rows::Changes(changes) if !notice.initial => Rewrite::of(changes),
            _ => None,
        };
        let room = if rewrite.is_some() && room != usize::MAX { room.min(rewrite::SAMPLE) } else { room };
        // However many are spelled out, the subject is chosen from the same rows.
        let mut entries = entries(&notice.rows, presenter, room.max(MAX_ENTRIES));
        let summary = match &rewrite {
            Some(rewrite) => rewrite.summary(),
            None => summary::summary(notice, &entries[..entries.len().min(MAX_ENTRIES)]),
        };
        entries.truncate(room);
        let mut groups = arrange::grouped(entries);
        if let Some(rewrite) = &rewrite {
            if let Some(first) = groups.first_mut().filter(|first| first.title.is_empty()) {
                first.title = "At the top".to_owned();
            }
            groups.insert(0, rewrite.overview());
        }
        Part {
            subscription: &notice.subscription,
            title: one_line(&notice.title, 100),
            kind: notice.kind,
            source: &notice.source,
            source_url: source_url(&notice.source),
            time: notice.at.display(presenter.zone),
            summary,
            message: notice.message.as_deref(),
            groups,
            count: notice.rows.len(),
            more: notice.rows.len().saturating_sub(room),
            link: site.map(|site| subscription_page(site, &notice.subscription)),
        }
    }
}

fn entries(rows: &Rows, presenter: Presenter, most: usize) -> Vec<Titled> {
    let mut entries: Vec<Titled> = match rows {
        Rows::Changes(changes) => {
            let ordered = arrange::by_importance(changes);
            ordered.into_iter().take(most).map(|change| change::entry(change, presenter)).collect()
        }
        Rows::Selected(rows) => rows.iter().take(most).map(|row| row::entry(row, presenter)).collect(),
    };
    for Titled { entry, .. } in &mut entries {
        entry.details = details::of(&entry.fields);
    }
    entries
}

/// An address with a secret masked in it leads nowhere.
fn source_url(source: &str) -> Option<&str> {
    let is_masked = source.contains("***") || source.contains("${");
    if is_web_address(source) && !is_masked { Some(source) } else { None }
}

fn subscription_page(site: &str, name: &str) -> String {
    let encoded: String = url::form_urlencoded::byte_serialize(name.as_bytes()).collect();
    format!("{site}/s/{}", encoded.replace('+', "%20"))
}
