//! Picking out what a wrapper names: selectors, records, their fields, and what is ignored.

pub(super) mod dom;
pub(super) mod fields;
pub(super) mod ignore;
pub(super) mod only;
pub(super) mod path;
pub(super) mod records;
pub(super) mod selector;
