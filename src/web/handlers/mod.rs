//! What each route does. A handler's arguments and return type are its documented request and response.

pub(super) mod admin;
pub(super) mod api;
pub(super) mod assets;
pub(super) mod atom;
pub(super) mod editing;
pub(super) mod importing;
pub(super) mod monitoring;
pub(super) mod pages;
pub(super) mod session;
