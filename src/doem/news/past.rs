//! Changes that are minor by their past: a slot that says something else at nearly every poll, and what flips between
//! versions already seen. Figures, prices and states do both, so they are never suspects.

use super::journal::{self, Event};
use super::pieces::{Piece, has_any, pieces, word_count};
use super::scene::{Scene, content, is_address, is_for_sale, link_of, record_around, tells_a_state, texts};
use super::vocabulary::STATES;
use super::{Minor, Verdict};
use crate::diff::words::{Mark, mark_words};
use crate::doem::report::{Change, ChangeKind};
use crate::doem::{Doem, ObjectId, Oid};
use crate::oem::{Flags, HashMap, HashSet, NodeId, Time, Tree};

/// The most polls that any verdict looks back, with the one that marks where they start.
pub(crate) const POLLS_RECALLED: usize = 49;
/// Before this many polls, nothing can have happened twice.
pub(super) const LEAST_POLLS: usize = 2;
/// Two servers flip within a few polls. A notice that is put up and taken down lasts longer, and stays news.
const WORDING: Patience = Patience { times: 2, polls: 12 };
const ROW_OF_LINKS: Patience = Patience { times: 2, polls: POLLS_RECALLED - 1 };
/// A record's return is news the first time, and so is its leaving again.
const RECORD: Patience = Patience { times: 3, polls: POLLS_RECALLED - 1 };
const ROTATION: Patience = Patience { times: 3, polls: 4 };
/// Fewer words are a value, such as a state in a language that is not known here.
const LEAST_WORDS: usize = 4;
/// Of the old and the new text together.
const LEAST_CHANGED_WORDS: usize = 5;
/// In bytes: of a slot that rotates, and of a block that flips.
const MAX_SLOT: usize = 400;
const MAX_BLOCK: usize = 1000;
/// What rotates or flips is the page's news unless the page has this many times as much text.
const LEAST_CONTEXT: usize = 4;

/// A change is minor once it has happened so many times in so many polls before.
#[derive(Clone, Copy)]
struct Patience {
    times: usize,
    polls: usize,
}

impl Patience {
    fn verdict(self, times: usize, kind: Minor) -> Verdict {
        if times >= self.times {
            Verdict::Minor(kind)
        } else if times + 1 == self.times {
            Verdict::LastNews(kind)
        } else {
            Verdict::News
        }
    }
}

/// A change that its past may show to be minor.
pub(super) struct Suspect {
    change: usize,
    parent: Oid,
    /// All that came, went or changed with it.
    unit: Oid,
    is_gone: bool,
    flips: Patience,
    may_rotate: bool,
}

impl Suspect {
    pub fn polls_recalled(&self) -> usize {
        self.flips.polls
    }
}

/// The time after which the last `polls` polls came. The first poll of all is never among them.
pub(super) fn start(earlier: &[Time], polls: usize) -> Time {
    earlier[earlier.len().saturating_sub(polls + 1)]
}

/// A change in the snapshot that has it.
struct Site<'a> {
    change: usize,
    tree: &'a Tree,
    oids: &'a [Oid],
    unit: NodeId,
    parent: NodeId,
    is_gone: bool,
    /// For an update.
    old_text: Option<&'a str>,
}

impl<'a> Site<'a> {
    fn of(scene: &Scene<'a>, index: usize, change: &Change) -> Option<Site<'a>> {
        let node = change.place.node?;
        let matching = scene.matching();
        let is_gone = matches!(change.kind, ChangeKind::Removed(_));
        let snapshot = if is_gone { scene.old } else { scene.new };
        let tree = &snapshot.tree;
        let partner = |node: NodeId| if is_gone { matching.new_of(node) } else { matching.old_of(node) };
        let old_text = match change.kind {
            ChangeKind::Updated { .. } => Some(scene.old.tree.text(partner(node)?)?),
            ChangeKind::Added(_) | ChangeKind::Removed(_) => None,
            ChangeKind::Moved { .. } => return None,
        };
        let unmatched = tree.ancestors(node).take_while(|&above| old_text.is_none() && partner(above).is_none());
        let unit = unmatched.last().unwrap_or(node);
        Some(Site { change: index, tree, oids: &snapshot.oids, unit, parent: tree.parent(unit)?, is_gone, old_text })
    }

    fn size(&self) -> usize {
        texts(self.tree, self.unit).map(str::len).sum()
    }

    fn links(&self) -> usize {
        let next = self.tree.end(self.unit);
        let carries_link = next < self.tree.size() && self.tree.flags(next).has(Flags::DETAIL);
        let inner = content(self.tree, self.unit).filter(|&node| is_address(self.tree, node)).count();
        inner.max(usize::from(carries_link))
    }

    /// `links_beside` came or went under the same parent, its own included.
    fn patience(&self, links_beside: usize) -> Option<Patience> {
        let tree = self.tree;
        let is_field = record_around(tree, self.unit).is_some() || tree.flags(self.parent).has(Flags::DETAIL);
        if is_field || self.size() > MAX_BLOCK || is_for_sale(tree, self.unit) {
            return None;
        }
        if let Some(old) = self.old_text {
            return if is_rewording(old, tree.text(self.unit)?) { Some(WORDING) } else { None };
        }
        if texts(tree, self.unit).any(tells_a_state) {
            return None;
        }
        let has_figure = |text: &str| text.contains(char::is_numeric);
        let records: Vec<NodeId> = content(tree, self.unit).filter(|&node| tree.is_record(node)).collect();
        if !records.is_empty() {
            // A date or a number in the name makes it a slot to book, or an issue of something.
            let is_teaser = |&record: &NodeId| {
                link_of(tree, record).is_some() && tree.name(record).is_some_and(|name| !has_figure(&name))
            };
            let is_bare = |&record: &NodeId| texts(tree, record).count() == 1 && texts(tree, record).all(is_few_words);
            let is_row_of_links = links_beside > 1 && records.iter().all(is_bare);
            let patience = if is_row_of_links { ROW_OF_LINKS } else { RECORD };
            return if records.iter().all(is_teaser) { Some(patience) } else { None };
        }
        if texts(tree, self.unit).any(has_figure) {
            None
        } else if self.links() > 0 && links_beside > 1 {
            Some(ROW_OF_LINKS)
        } else if texts(tree, self.unit).all(is_few_words) {
            None
        } else {
            Some(WORDING)
        }
    }
}

fn is_few_words(text: &str) -> bool {
    // The start of a long text is mostly enough to tell.
    let start = &text[..text.floor_char_boundary(16 * LEAST_WORDS)];
    let has_few = |text: &str| word_count(&pieces(text)) < LEAST_WORDS;
    has_few(start) && (start.len() == text.len() || has_few(text))
}

/// Whether the texts differ in their wording, and not in a figure, a state or one word.
fn is_rewording(old: &str, new: &str) -> bool {
    if old.len() > MAX_BLOCK || is_few_words(old) || is_few_words(new) {
        return false;
    }
    let spans = mark_words(old, new);
    let changed = spans.iter().filter(|span| span.mark != Mark::Same);
    let changed: Vec<Piece> = changed.flat_map(|span| pieces(&span.text)).collect();
    let has_figure = changed.iter().any(|piece| piece.number().is_some() || piece.is_currency());
    !has_figure && !has_any(&changed, &STATES) && word_count(&changed) >= LEAST_CHANGED_WORDS
}

/// Among the changes that are news by their look.
pub(super) fn suspects(scene: &Scene, changes: &[Change], verdicts: &[Verdict]) -> Vec<Suspect> {
    if !scene.is_prose() {
        return Vec::new();
    }
    let open = changes.iter().enumerate().filter(|(index, _)| verdicts[*index] == Verdict::News);
    let sites: Vec<Site> = open.filter_map(|(index, change)| Site::of(scene, index, change)).collect();
    let mut links: HashMap<(Oid, bool), usize> = HashMap::default();
    let mut patience_of: HashMap<Oid, Option<Patience>> = HashMap::default();
    let mut units = HashSet::default();
    for site in sites.iter().filter(|site| units.insert(site.oids[site.unit])) {
        *links.entry((site.oids[site.parent], site.is_gone)).or_default() += site.links();
    }
    let mut suspects = Vec::new();
    let mut text_at_stake = 0;
    // Text that makes way for news is part of that news.
    let mut has_news = HashSet::default();
    for site in &sites {
        let parent = site.oids[site.parent];
        let unit = site.oids[site.unit];
        let is_text = !site.tree.is_complex(site.unit);
        let links_beside = links.get(&(parent, site.is_gone)).copied().unwrap_or(0);
        let Some(flips) = *patience_of.entry(unit).or_insert_with(|| site.patience(links_beside)) else {
            if is_text && site.old_text.is_none() {
                has_news.insert(parent);
            }
            continue;
        };
        if is_text && !site.is_gone {
            text_at_stake += site.size();
        }
        let may_rotate =
            is_text && site.size() <= MAX_SLOT && site.tree.text(site.unit).is_some_and(|text| !is_few_words(text));
        suspects
            .push((is_text, Suspect { change: site.change, parent, unit, is_gone: site.is_gone, flips, may_rotate }));
    }
    let has_context = text_at_stake == 0 || scene.census().text >= LEAST_CONTEXT * text_at_stake;
    suspects.retain(|(is_text, suspect)| !is_text || (has_context && !has_news.contains(&suspect.parent)));
    suspects.into_iter().map(|(_, suspect)| suspect).collect()
}

/// The history around one poll.
pub(super) struct Window<'a> {
    pub doem: &'a Doem,
    pub baselines: &'a [Time],
    pub earlier: &'a [Time],
    pub at: Time,
}

impl Window<'_> {
    pub fn judge(&self, suspects: &[Suspect], verdicts: &mut [Verdict]) {
        let wanted: HashSet<Oid> = suspects.iter().flat_map(|suspect| [suspect.parent, suspect.unit]).collect();
        let ids: HashMap<Oid, ObjectId> = self.doem.oids().zip(0..).filter(|(oid, _)| wanted.contains(oid)).collect();
        let polls = suspects.iter().map(Suspect::polls_recalled).max().unwrap_or(0);
        let since = start(self.earlier, polls);
        let counts = |at: Time| since < at && at <= self.at && !self.baselines.contains(&at);
        let mut journals: HashMap<ObjectId, Vec<Event>> = HashMap::default();
        for suspect in suspects {
            let (Some(&parent), Some(&unit)) = (ids.get(&suspect.parent), ids.get(&suspect.unit)) else { continue };
            let events = journals.entry(parent).or_insert_with(|| journal::events(self.doem, parent, counts));
            let seen_at = if suspect.is_gone { self.at.offset(-1) } else { self.at };
            let content = journal::content_of(self.doem, unit, seen_at);
            let Some(event) = events.iter().find(|event| event.at == self.at && event.involves(content)) else {
                continue;
            };
            let flip = suspect.flips.verdict(self.flips(events, event, suspect.flips), Minor::Flips);
            let turns = if suspect.may_rotate { self.turns(events, event) } else { 0 };
            verdicts[suspect.change] = match (flip, ROTATION.verdict(turns, Minor::Rotations)) {
                (Verdict::Minor(_), _) | (Verdict::LastNews(_), Verdict::News | Verdict::LastNews(_)) => flip,
                (_, rotation) => rotation,
            };
        }
    }

    /// How often the less restless end of `event` came or went before.
    fn flips(&self, events: &[Event], event: &Event, patience: Patience) -> usize {
        let since = start(self.earlier, patience.polls);
        let times = |content: u64| {
            let before =
                events.iter().filter(|other| since < other.at && other.at < self.at && other.involves(content));
            before.map(|other| other.at).collect::<HashSet<Time>>().len()
        };
        event.gone.into_iter().chain(event.came).map(times).min().unwrap_or(0)
    }

    /// How often in the last few polls the slot of `event` said something else. To say the same again is a flip.
    fn turns(&self, events: &[Event], event: &Event) -> usize {
        let since = start(self.earlier, ROTATION.polls);
        let replacements = || events.iter().filter(|other| other.gone.is_some() && other.came.is_some());
        let before = |later: &&Event| {
            let candidates = replacements().filter(|other| since < other.at && other.at < later.at);
            candidates.filter(|other| other.came == later.gone).max_by_key(|other| other.at)
        };
        if event.came.is_none() {
            return 0;
        }
        let said: HashSet<u64> = std::iter::successors(before(&event), before)
            .flat_map(|turn| turn.gone.into_iter().chain(turn.came))
            .collect();
        said.len().saturating_sub(1)
    }
}
