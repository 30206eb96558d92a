//! Adding and editing a watch by pointing at its page.

pub(crate) mod assets;
