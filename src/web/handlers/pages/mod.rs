//! The pages.

pub(crate) mod changes;
mod chart;
pub(crate) mod console;
mod deliveries;
mod editor;
pub(super) mod frame;
pub(crate) mod history;
mod overview;
mod recipes;
mod remedy;
pub(crate) mod results;

pub(crate) use self::deliveries::deliveries;
pub(crate) use self::editor::{add, settings};
pub(crate) use self::overview::overview;
