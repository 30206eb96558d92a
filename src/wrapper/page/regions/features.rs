//! The measures of each piece of a page, and of what surrounds it, that the model weighs.

use super::survey::{Place, Survey, share};
use crate::oem::{HashMap, mix, stable_hash};
use crate::wrapper::page::outline::{Outline, Piece, Role};

/// Declares the features, so that a name and its place cannot drift apart.
macro_rules! features {
    ($($(#[$note:meta])* $name:ident,)*) => {
        /// Each is from 0 to about 1.
        #[derive(Clone, Copy, Default)]
        pub(super) struct Features {
            $($(#[$note])* $name: f32,)*
        }

        pub(super) const NAMES: &[&str] = &[$(stringify!($name),)*];

        impl Features {
            pub fn values(&self) -> [f32; NAMES.len()] {
                [$(self.$name,)*]
            }
        }
    };
}

features! {
    length,
    in_link,
    is_prose,
    is_heading,
    is_title,
    has_price,
    has_date,
    /// The same text stands elsewhere on the page, as in a second menu for phones.
    is_repeated,
    in_paragraph,
    in_cell,
    in_control,
    in_main,
    outside_main,
    in_title_article,
    in_other_article,
    in_navigation,
    in_header,
    in_footer,
    in_aside,
    in_form,
    in_dialog,
    in_record,
    /// The lists of one kind, such as those under each day's heading, are measured as one.
    list_size,
    /// Of the page's text, and of its weight.
    list_share,
    list_weight,
    /// Beside the page's largest list.
    list_rank,
    list_score,
    record_length,
    record_has_image,
    /// Of the smallest element around it that is a block, a group, and a region, by the amount of its text.
    block_links,
    block_prose,
    group_links,
    group_prose,
    group_inputs,
    region_links,
    region_prose,
    /// Of the page's weight: how much is in the smallest element that holds both it and the heaviest text, or the title.
    shared_with_core,
    shared_with_title,
    /// Of the page's weight: how much is in the branch that it takes away from the heaviest text.
    branch_weight,
    branch_links,
    steps_from_core,
    in_core,
    /// In the run of the main text: after some of its prose, and before more or in an element with no name.
    in_text,
    before_title,
    /// How many pieces lie between it and the title.
    from_title,
    weight_before,
    text_before,
    from_prose_before,
    from_prose_after,
    links_nearby,
    page_prose,
    page_length,
    page_has_title,
    core_weight,
    page_list_share,
}

/// How many pieces on each side are nearby.
const NEARBY: usize = 4;

/// An amount on a scale of logarithms, on which `large` is 1.
fn scaled(amount: usize, large: f32) -> f32 {
    (1.0 + amount as f32).ln() / large.ln()
}

impl Features {
    pub fn is_in_text(&self) -> bool {
        self.in_text > 0.0
    }
}

/// The features of each piece.
pub(super) fn of_pieces(survey: &Survey) -> Vec<Features> {
    let page = survey.of_page();
    let mut all: Vec<Features> = survey.outline.pieces.iter().map(|piece| survey.of_piece(piece, page)).collect();
    survey.add_bearings(&mut all);
    survey.add_neighbours(&mut all);
    all
}

impl Survey<'_, '_> {
    /// The smallest element with over half of the page's weight.
    fn core(&self) -> usize {
        let holds_most = |child: &usize| {
            self.weights[*child] * 2 > self.weights[0] && self.outline.pieces_in(&self.outline.span(*child)).len() > 1
        };
        std::iter::successors(Some(0), |&part| self.outline.children(part).find(holds_most)).last().unwrap_or(0)
    }

    /// The piece that heads the page: the last `h1` before the core's text gets under way.
    fn title(&self, core: usize) -> Option<usize> {
        let pieces = &self.outline.pieces;
        let inside = self.outline.piece_range(&self.outline.span(core));
        let start = inside.clone().find(|&at| pieces[at].is_prose).unwrap_or(inside.end);
        let mut titles =
            (0..pieces.len()).filter(|&at| pieces[at].heading == Some(1) && !self.is_in_record(pieces[at].holder));
        titles.clone().rfind(|&at| at <= start).or_else(|| titles.next())
    }

    /// For each part: the smallest element that holds both it and `target`, and that one's child on the way to the part.
    fn meetings(&self, target: usize) -> Vec<(usize, usize)> {
        let mut meetings = vec![(0, 0); self.outline.parts.len()];
        for (index, part) in self.outline.parts.iter().enumerate().skip(1) {
            let (meeting, branch) = meetings[part.parent];
            meetings[index] = if (index..part.end).contains(&target) {
                (index, index)
            } else if meeting == part.parent {
                (meeting, index)
            } else {
                (meeting, branch)
            };
        }
        meetings
    }

    fn of_page(&self) -> Features {
        let length = self.outline.parts[0].length;
        let mains = self.outline.pieces.iter().filter(|piece| self.places[piece.holder].landmarks.main);
        Features {
            page_prose: scaled(self.prose[0], 20_000.0),
            page_length: scaled(length, 50_000.0),
            page_list_share: share(self.families.iter().map(|family| family.length).max().unwrap_or(0), length),
            // A `main` that holds little of the page is misplaced.
            outside_main: (3.0 * share(mains.map(|piece| piece.length).sum(), length)).min(1.0),
            ..Features::default()
        }
    }

    fn of_piece(&self, piece: &Piece, page: Features) -> Features {
        let parts = &self.outline.parts;
        let Place { landmarks, scales: [block, group, region], list, .. } = self.places[piece.holder];
        let links = |index: usize| share(parts[index].link_length, parts[index].length);
        let prose = |index: usize| share(self.prose[index], parts[index].length);
        let mut features = Features {
            length: scaled(piece.length, 500.0),
            in_link: share(piece.link_length, piece.length),
            is_prose: piece.is_prose.into(),
            is_heading: piece.heading.is_some().into(),
            has_price: piece.has_price.into(),
            has_date: piece.has_date.into(),
            in_paragraph: landmarks.paragraph.into(),
            in_cell: landmarks.cell.into(),
            in_control: landmarks.control.into(),
            in_main: landmarks.main.into(),
            outside_main: if landmarks.main { 0.0 } else { page.outside_main },
            in_navigation: landmarks.navigation.into(),
            in_header: landmarks.header.into(),
            in_footer: landmarks.footer.into(),
            in_aside: landmarks.aside.into(),
            in_form: landmarks.form.into(),
            in_dialog: landmarks.dialog.into(),
            block_links: links(block),
            block_prose: prose(block),
            group_links: links(group),
            group_prose: prose(group),
            group_inputs: (share(parts[group].inputs as usize * 50, parts[group].length)).min(1.0),
            region_links: links(region),
            region_prose: prose(region),
            ..page
        };
        // A record's pieces are judged by its list, or its many small fields would outvote its title.
        if let Some(list) = list {
            let family = &self.families[list];
            features.in_record = 1.0;
            features.length = 0.0;
            features.in_link = share(family.link_length, family.length);
            features.is_prose = share(family.prose, family.length);
            features.is_heading = share(family.with_heading, family.records);
            features.has_price = share(family.with_price, family.records);
            features.has_date = share(family.with_date, family.records);
            features.list_size = scaled(family.records, 50.0);
            features.list_share = share(family.length, parts[0].length);
            features.list_weight = share(family.weight, self.weights[0]);
            features.list_rank = features.list_share / page.page_list_share.max(f32::EPSILON);
            features.list_score = self.lists[list].verdict.score / 8.0;
            features.record_length = scaled(family.length / family.records, 1000.0);
            features.record_has_image = share(family.with_image, family.records);
        }
        features
    }

    /// Where each piece lies from the page's title and its heaviest text.
    fn add_bearings(&self, all: &mut [Features]) {
        let outline = self.outline;
        let core = self.core();
        let title = self.title(core);
        let title_part = title.map_or(core, |title| outline.pieces[title].holder);
        let with_core = self.meetings(core);
        let with_title = self.meetings(title_part);
        let mut steps = vec![0; outline.parts.len()];
        let mut below = core;
        for above in outline.upward(core).skip(1) {
            steps[above] = steps[below] + usize::from(outline.parts[above].length > outline.parts[below].length);
            below = above;
        }
        let weight = |index: usize| share(self.weights[index], self.weights[0]);
        let mut prose = outline.piece_range(&outline.span(core)).filter(|&at| self.is_main_prose(&outline.pieces[at]));
        let first_prose = prose.next().unwrap_or(usize::MAX);
        let last_prose = prose.next_back().unwrap_or(0);
        for (at, (piece, features)) in outline.pieces.iter().zip(all).enumerate() {
            let (meeting, branch) = with_core[piece.holder];
            let article = self.places[piece.holder].article.map(|article| outline.span(article));
            let holds_title =
                article.as_ref().is_some_and(|article| article.contains(&title_part) || article.contains(&core));
            features.is_title = (title == Some(at)).into();
            features.in_title_article = holds_title.into();
            features.in_other_article = (article.is_some() && !holds_title).into();
            features.shared_with_core = weight(meeting);
            features.shared_with_title = weight(with_title[piece.holder].0);
            features.branch_weight = weight(branch).sqrt();
            features.branch_links = share(outline.parts[branch].link_length, outline.parts[branch].length);
            features.steps_from_core = scaled(steps[meeting], 8.0);
            features.in_core = (meeting == core).into();
            let is_plain = outline.parts[branch].class.is_empty()
                && matches!(outline.parts[branch].tag(), "p" | "ul" | "ol" | "dl" | "table");
            let is_in_run = at >= first_prose && (at <= last_prose || is_plain);
            features.in_text =
                (meeting == core && is_in_run && !self.places[piece.holder].landmarks.is_peripheral()).into();
            features.before_title = title.is_some_and(|title| at < title).into();
            features.from_title = title.map_or(1.0, |title| scaled(at.abs_diff(title), 500.0));
            features.page_has_title = title.is_some().into();
            features.core_weight = weight(core);
        }
    }

    fn is_main_prose(&self, piece: &Piece) -> bool {
        piece.is_prose && piece.link.is_none() && !self.places[piece.holder].landmarks.is_peripheral()
    }

    /// What comes before and after each piece.
    fn add_neighbours(&self, all: &mut [Features]) {
        let outline = self.outline;
        let pieces = &outline.pieces;
        let prose_length = |piece: &Piece| if self.is_main_prose(piece) { piece.length } else { piece.length / 16 };
        let total: usize = pieces.iter().map(prose_length).sum();
        let fingerprints: Vec<u64> = pieces.iter().map(|piece| fingerprint(outline, piece)).collect();
        let mut counts: HashMap<u64, u32> = HashMap::default();
        for fingerprint in &fingerprints {
            *counts.entry(*fingerprint).or_default() += 1;
        }
        let mut prose_before = 0;
        let mut text_before = 0;
        let mut last_prose = None;
        for (at, piece) in pieces.iter().enumerate() {
            let nearby = &pieces[at.saturating_sub(NEARBY)..pieces.len().min(at + NEARBY + 1)];
            let features = &mut all[at];
            features.is_repeated = (counts[&fingerprints[at]] > 1 && !self.is_in_record(piece.holder)).into();
            features.links_nearby = share(nearby.iter().filter(|piece| piece.link.is_some()).count(), nearby.len());
            features.weight_before = share(prose_before, total);
            features.text_before = share(text_before, outline.parts[0].length);
            features.from_prose_before = last_prose.map_or(1.0, |last| scaled(at - last - 1, 100.0).min(1.0));
            prose_before += prose_length(piece);
            text_before += piece.length;
            if self.is_main_prose(piece) {
                last_prose = Some(at);
            }
        }
        let mut next_prose = None;
        for (at, piece) in pieces.iter().enumerate().rev() {
            all[at].from_prose_after = next_prose.map_or(1.0, |next| scaled(next - at - 1, 100.0).min(1.0));
            if self.is_main_prose(piece) {
                next_prose = Some(at);
            }
        }
    }
}

fn fingerprint(outline: &Outline, piece: &Piece) -> u64 {
    let texts = outline.parts[piece.parts.clone()].iter().filter(|part| part.role == Role::Text && part.length > 0);
    texts.fold(0, |hash, part| mix(hash, stable_hash(part.text.trim())))
}
