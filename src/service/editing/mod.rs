//! What the form that adds and edits a watch needs to know.

mod assets;
pub(crate) mod forecast;
mod marks;
pub(crate) mod mend;
pub(crate) mod offers;
pub(crate) mod parts;
mod survey;
pub(crate) mod views;

pub(crate) use self::assets::Served;
