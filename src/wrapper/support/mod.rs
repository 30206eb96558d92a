//! Small readers that several formats share.

pub(super) mod dates;
pub(crate) mod decode;
pub(super) mod html;
pub(super) mod links;
pub(super) mod markup;
pub(super) mod parse;
