//! Adding and editing a watch by pointing at its page.

pub(crate) mod assets;
pub(crate) mod drafts;
pub(crate) mod rules;
pub(crate) mod views;
