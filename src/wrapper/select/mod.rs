//! Picking out what a wrapper names: selectors, records, their fields, and what is ignored.

mod css;
pub(super) mod data;
pub(super) mod dom;
pub(super) mod fields;
pub(super) mod ignore;
mod jq;
pub(super) mod only;
pub(super) mod path;
pub(super) mod records;
pub(super) mod selector;
mod xpath;
