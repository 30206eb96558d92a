//! One file per format: each turns bytes or text into a tree.

pub(super) mod detect;
pub(super) mod feed;
pub(super) mod html;
pub(super) mod json;
pub(super) mod latex;
pub(crate) mod oem;
pub(super) mod pdf;
pub(crate) mod stream;
pub(super) mod table;
pub(super) mod text;
pub(super) mod xlsx;
pub(super) mod xml;
