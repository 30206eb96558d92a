//! The measures of each piece of a page, and of what surrounds it, that the model weighs.

mod bearings;
mod neighbours;

use std::sync::LazyLock;

use self::bearings::Bearings;
use self::neighbours::Neighbours;
use super::survey::{Survey, share};
use crate::wrapper::page::outline::Piece;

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

/// Most amounts are small, and a logarithm is slow to work out.
static LOGARITHMS: LazyLock<[f32; 1024]> = LazyLock::new(|| std::array::from_fn(logarithm));

fn logarithm(amount: usize) -> f32 {
    (1.0 + amount as f32).ln()
}

/// An amount on a scale of logarithms, on which `large` is 1.
#[inline]
fn scaled(amount: usize, large: f32) -> f32 {
    LOGARITHMS.get(amount).copied().unwrap_or_else(|| logarithm(amount)) / large.ln()
}

impl Features {
    pub fn is_in_text(&self) -> bool {
        self.in_text > 0.0
    }
}

/// The features of each piece.
pub(super) fn of_pieces(survey: &Survey) -> impl Iterator<Item = Features> {
    let page = survey.of_page();
    let mut bearings = Bearings::new(survey);
    let mut neighbours = Neighbours::new(survey);
    survey.outline.pieces.iter().enumerate().map(move |(at, piece)| {
        let mut features = survey.of_piece(piece, page);
        bearings.add(at, &mut features);
        neighbours.add(at, &mut features);
        features
    })
}

impl Survey<'_, '_> {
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
        let place = &self.places[piece.holder];
        let landmarks = place.landmarks;
        let [block, group, region] = place.scales();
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
        if let Some(list) = place.list() {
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
}
