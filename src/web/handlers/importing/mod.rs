//! Bringing watches into the database.

pub(crate) mod import;
pub(crate) mod page;
pub(crate) mod take_over;
