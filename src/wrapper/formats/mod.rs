//! One file per format: each turns bytes or text into a tree.

pub(super) mod archive;
pub(super) mod calendar;
pub(super) mod census;
pub(super) mod detect;
pub(super) mod docx;
pub(super) mod feed;
pub(super) mod html;
pub(super) mod json;
mod keyed;
pub(super) mod latex;
pub(crate) mod oem;
pub(super) mod pdf;
pub(super) mod scripts;
pub(crate) mod stream;
pub(super) mod table;
pub(super) mod text;
pub(super) mod workbook;
pub(super) mod xml;
pub(super) mod yaml;
