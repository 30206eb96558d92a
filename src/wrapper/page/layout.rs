//! What the passes make of an outline: its lists, and which of its parts are furniture.

use super::outline::Outline;
use super::records::{self, List};
use super::regions;

pub(in crate::wrapper) struct Layout {
    pub lists: Vec<List>,
    /// For each part.
    pub is_furniture: Vec<bool>,
}

impl Layout {
    pub fn of_page(outline: &Outline) -> Layout {
        let lists = records::find(outline);
        let is_furniture = regions::furniture(outline, &lists);
        Layout { lists, is_furniture }
    }

    /// For what the user chose, and for a page that would otherwise have no content.
    pub fn all_content(outline: &Outline) -> Layout {
        Layout { lists: records::find(outline), is_furniture: vec![false; outline.parts.len()] }
    }

    pub fn content_lists(&self) -> impl Iterator<Item = &List> {
        self.lists.iter().filter(|list| !self.is_furniture[list.records[0].start])
    }

    /// Bytes of content that are not space.
    pub fn content_length(&self, outline: &Outline) -> usize {
        let content = outline.pieces.iter().filter(|piece| !self.is_furniture[piece.parts.start]);
        content.map(|piece| piece.length).sum()
    }
}
