//! Where each piece lies from the page's title and from its heaviest text.

use super::{Features, scaled};
use crate::wrapper::page::outline::Outline;
use crate::wrapper::page::regions::survey::{Survey, share};

pub(super) struct Bearings<'s, 'a> {
    survey: &'s Survey<'s, 'a>,
    core: Target,
    /// A piece.
    title: Option<usize>,
    title_holder: Target,
    /// For the core and each element around it, from the root down: how many larger ones lie on the way up to it.
    steps: Vec<(usize, usize)>,
    first_prose: usize,
    last_prose: usize,
}

/// Where the way up from a part meets the way up from a target.
#[derive(Clone, Copy)]
struct Meeting {
    /// The smallest element that holds both.
    holder: usize,
    /// Its child on the way to the part, or itself if it is the part.
    branch: usize,
}

struct Target {
    part: usize,
    /// The next piece is mostly in the same branch.
    last: Meeting,
}

impl Target {
    fn new(part: usize) -> Target {
        Target { part, last: Meeting { holder: part, branch: part } }
    }

    fn meet(&mut self, outline: &Outline, part: usize) -> Meeting {
        if self.last.branch != self.last.holder && outline.span(self.last.branch).contains(&part) {
            return self.last;
        }
        self.last = Meeting { holder: part, branch: part };
        while !outline.span(self.last.holder).contains(&self.part) {
            self.last = Meeting { holder: outline.parts[self.last.holder].parent, branch: self.last.holder };
        }
        self.last
    }
}

/// The smallest element with over half of the page's weight.
fn core(Survey { outline, weights, .. }: &Survey) -> usize {
    let holds_most =
        |child: &usize| weights[*child] * 2 > weights[0] && outline.pieces_in(&outline.span(*child)).len() > 1;
    std::iter::successors(Some(0), |&part| outline.children(part).find(holds_most)).last().unwrap_or(0)
}

/// The piece that heads the page: the last `h1` before the core's text gets under way.
fn title(survey: &Survey, core: usize) -> Option<usize> {
    let pieces = &survey.outline.pieces;
    let inside = survey.outline.piece_range(&survey.outline.span(core));
    let start = inside.clone().find(|&at| pieces[at].is_prose).unwrap_or(inside.end);
    let mut titles =
        (0..pieces.len()).filter(|&at| pieces[at].heading == Some(1) && !survey.is_in_record(pieces[at].holder));
    titles.clone().rfind(|&at| at <= start).or_else(|| titles.next())
}

fn steps(outline: &Outline, core: usize) -> Vec<(usize, usize)> {
    let mut steps = Vec::new();
    let mut count = 0;
    let mut length = outline.parts[core].length;
    for above in outline.upward(core) {
        count += usize::from(outline.parts[above].length > length);
        length = outline.parts[above].length;
        steps.push((above, count));
    }
    steps.reverse();
    steps
}

impl<'s, 'a> Bearings<'s, 'a> {
    pub fn new(survey: &'s Survey<'s, 'a>) -> Bearings<'s, 'a> {
        let outline = survey.outline;
        let core = core(survey);
        let title = title(survey, core);
        let mut prose =
            outline.piece_range(&outline.span(core)).filter(|&at| survey.is_main_prose(&outline.pieces[at]));
        Bearings {
            survey,
            core: Target::new(core),
            title,
            title_holder: Target::new(title.map_or(core, |title| outline.pieces[title].holder)),
            steps: steps(outline, core),
            first_prose: prose.next().unwrap_or(usize::MAX),
            last_prose: prose.next_back().unwrap_or(0),
        }
    }

    #[inline]
    pub fn add(&mut self, at: usize, features: &mut Features) {
        let Bearings { survey, title, .. } = *self;
        let outline = survey.outline;
        let holder = outline.pieces[at].holder;
        let place = &survey.places[holder];
        let core = self.core.part;
        let Meeting { holder: meeting, branch } = self.core.meet(outline, holder);
        let weight = |index: usize| share(survey.weights[index], survey.weights[0]);
        let article = place.article().map(|article| outline.span(article));
        let holds_title = article
            .as_ref()
            .is_some_and(|article| article.contains(&self.title_holder.part) || article.contains(&core));
        features.is_title = (title == Some(at)).into();
        features.in_title_article = holds_title.into();
        features.in_other_article = (article.is_some() && !holds_title).into();
        features.shared_with_core = weight(meeting);
        features.shared_with_title = weight(self.title_holder.meet(outline, holder).holder);
        features.branch_weight = weight(branch).sqrt();
        let branch = &outline.parts[branch];
        features.branch_links = share(branch.link_length, branch.length);
        let steps = self.steps.iter().rfind(|(above, _)| *above == meeting);
        features.steps_from_core = scaled(steps.map_or(0, |(_, count)| *count), 8.0);
        features.in_core = (meeting == core).into();
        let is_plain = || branch.class.is_empty() && matches!(branch.tag(), "p" | "ul" | "ol" | "dl" | "table");
        let is_in_run = at >= self.first_prose && (at <= self.last_prose || is_plain());
        features.in_text = (meeting == core && is_in_run && !place.landmarks.is_peripheral()).into();
        features.before_title = title.is_some_and(|title| at < title).into();
        features.from_title = title.map_or(1.0, |title| scaled(at.abs_diff(title), 500.0));
        features.page_has_title = title.is_some().into();
        features.core_weight = weight(core);
    }
}
