//! Measures a page once: the landmarks around each part, and how much text, prose and list each holds.

use crate::oem::HashMap;
use crate::wrapper::page::outline::{Outline, Part, Piece, Role};
use crate::wrapper::page::records::List;

/// The amounts of text that make an element a block, a group and a region.
const SCALES: [usize; 3] = [80, 400, 2000];
/// The score of a list that is beyond doubt.
const PLAIN_LIST: f32 = 3.0;

pub(super) fn share(part: usize, whole: usize) -> f32 {
    // A signed number becomes a float in one step.
    part as isize as f32 / whole.max(1) as isize as f32
}

/// What the elements around a part make of it. It is kept small, since every part has one.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub landmarks: Landmarks,
    article: Option<u32>,
    /// The smallest elements of each of `SCALES`.
    scales: [u32; 3],
    /// The list whose record it is in.
    list: Option<u32>,
}

impl Place {
    pub fn article(&self) -> Option<usize> {
        self.article.map(|part| part as usize)
    }

    pub fn scales(&self) -> [usize; 3] {
        self.scales.map(|part| part as usize)
    }

    pub fn list(&self) -> Option<usize> {
        self.list.map(|list| list as usize)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Landmarks {
    pub main: bool,
    pub navigation: bool,
    pub header: bool,
    pub footer: bool,
    pub aside: bool,
    pub form: bool,
    pub dialog: bool,
    pub control: bool,
    pub paragraph: bool,
    pub cell: bool,
}

impl Landmarks {
    fn enter(&mut self, part: &Part) {
        for name in [part.tag(), part.aria_role()] {
            match name {
                "main" => self.main = true,
                "nav" | "navigation" | "menubar" => self.navigation = true,
                "header" | "banner" => self.header = true,
                "footer" | "contentinfo" => self.footer = true,
                "aside" | "complementary" => self.aside = true,
                "form" | "search" => self.form = true,
                "dialog" => self.dialog = true,
                "button" | "label" | "select" => self.control = true,
                "p" => self.paragraph = true,
                "td" | "th" => self.cell = true,
                _ => {}
            }
        }
    }

    pub fn is_peripheral(self) -> bool {
        self.navigation || self.footer || self.aside || self.dialog || self.control
    }
}

/// Sums over the lists of one kind.
#[derive(Clone, Copy, Default)]
pub(super) struct Family {
    pub records: usize,
    pub length: usize,
    pub link_length: usize,
    pub prose: usize,
    pub weight: usize,
    pub with_image: usize,
    pub with_price: usize,
    pub with_date: usize,
    pub with_heading: usize,
}

/// A page, measured.
pub(super) struct Survey<'s, 'a> {
    pub outline: &'s Outline<'a>,
    pub lists: &'s [List],
    pub places: Vec<Place>,
    /// For each part: its prose, and its weight, which is the text in it that looks like what a page is for.
    pub prose: Vec<usize>,
    pub weights: Vec<usize>,
    /// For each list, the sums of all of its kind.
    pub families: Vec<Family>,
}

impl<'s, 'a> Survey<'s, 'a> {
    pub fn of(outline: &'s Outline<'a>, lists: &'s [List]) -> Survey<'s, 'a> {
        let count = outline.parts.len();
        let mut survey = Survey {
            outline,
            lists,
            places: Vec::new(),
            prose: vec![0; count],
            weights: vec![0; count],
            families: Vec::new(),
        };
        survey.place();
        survey.weigh();
        survey.families = survey.families();
        survey
    }

    fn place(&mut self) {
        let parts = &self.outline.parts;
        self.places = vec![Place::default(); parts.len()];
        for (list_at, list) in self.lists.iter().enumerate() {
            for record in &list.records {
                for place in &mut self.places[record.clone()] {
                    place.list = Some(list_at as u32);
                }
            }
        }
        for (index, part) in parts.iter().enumerate().filter(|(_, part)| part.length > 0 && part.role != Role::Text) {
            let mut place = Place { list: self.places[index].list, ..self.places[part.parent] };
            // A tag that was never closed, or a form around everything, holds the page and says nothing of its parts.
            let holds_page = part.length * 10 > parts[0].length * 8 && part.tag() != "main";
            if place.list.is_none() && !holds_page {
                place.landmarks.enter(part);
            }
            if part.tag() == "article" && place.list.is_none() {
                place.article = Some(index as u32);
            }
            for (smallest, scale) in place.scales.iter_mut().zip(SCALES) {
                if part.length >= scale && place.list.is_none() {
                    *smallest = index as u32;
                }
            }
            self.places[index] = place;
        }
    }

    fn weigh(&mut self) {
        for piece in &self.outline.pieces {
            if piece.is_prose {
                self.prose[piece.holder] += piece.length - piece.link_length;
            }
            self.weights[piece.holder] += self.weight(piece);
        }
        for (index, part) in self.outline.parts.iter().enumerate().skip(1).rev() {
            self.prose[part.parent] += self.prose[index];
            self.weights[part.parent] += self.weights[index];
        }
    }

    fn families(&self) -> Vec<Family> {
        let outline = self.outline;
        let look = |part: &Part<'a>| (part.tag(), part.first_class());
        let kind = |list: &List| {
            let first = &outline.parts[list.records[0].start];
            let is_peripheral = self.places[first.parent].landmarks.is_peripheral();
            // A front page's teasers come in many boxes, and have one kind of headline.
            let headline = outline.pieces_in(&list.records[0]).iter().find(|piece| piece.heading.is_some());
            let headline = headline.map(|piece| outline.parts[piece.holder].first_class()).unwrap_or_default();
            let parent = &outline.parts[first.parent];
            let path = [look(first), look(parent), look(&outline.parts[parent.parent])];
            (is_peripheral, headline, if headline.is_empty() { Some(path) } else { None })
        };
        let mut sums: HashMap<_, Family> = HashMap::default();
        for list in self.lists {
            let family = sums.entry(kind(list)).or_default();
            for record in &list.records {
                let pieces = outline.pieces_in(record);
                family.records += 1;
                family.with_price += usize::from(pieces.iter().any(|piece| piece.has_price));
                family.with_date += usize::from(pieces.iter().any(|piece| piece.has_date));
                family.with_heading += usize::from(pieces.iter().any(|piece| piece.heading.is_some()));
                family.with_image += usize::from(outline.parts[record.start].images > 0);
                for top in outline.siblings(record.clone()) {
                    family.length += outline.parts[top].length;
                    family.link_length += outline.parts[top].link_length;
                    family.prose += self.prose[top];
                    family.weight += self.weights[top];
                }
            }
        }
        self.lists.iter().map(|list| sums[&kind(list)]).collect()
    }

    /// How far an element's names speak for its pieces: not at all if it holds the whole page.
    pub fn say(&self, index: usize) -> f32 {
        let rest = 1.0
            - share(self.weights[index], self.weights[0])
                .min(2.0 * share(self.outline.parts[index].length, self.outline.parts[0].length));
        (2.0 * rest).clamp(0.0, 1.0)
    }

    /// The weight of a piece's list and all of its kind, if it is in one that stands outside the page's edges.
    pub fn list_weight(&self, piece: &Piece) -> Option<usize> {
        let place = self.places[piece.holder];
        let is_at_edge = place.landmarks.is_peripheral() || place.landmarks.header;
        place
            .list()
            .filter(|&list| !is_at_edge && self.lists[list].verdict.score >= PLAIN_LIST)
            .map(|list| self.families[list].weight)
    }

    pub fn weight(&self, piece: &Piece) -> usize {
        let place = self.places[piece.holder];
        let weight = if piece.is_prose && piece.link_length < piece.length {
            piece.length - piece.link_length
        } else if place.list.is_some() {
            piece.length * 2 / 3
        } else {
            (piece.length - piece.link_length) / 3 + piece.link_length / 16
        };
        if place.landmarks.is_peripheral() { weight / 8 } else { weight }
    }

    pub fn is_main_prose(&self, piece: &Piece) -> bool {
        piece.is_prose && piece.link.is_none() && !self.places[piece.holder].landmarks.is_peripheral()
    }

    pub fn is_in_record(&self, index: usize) -> bool {
        self.places[index].list.is_some()
    }
}
