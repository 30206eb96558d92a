//! What every handler works with: the call, what it is given, and what it can answer.

mod call;
mod input;
mod logins;
mod parameters;
mod problem;
pub(super) mod render;
pub(super) mod reply;
mod viewer;

pub(super) use self::call::{Call, SESSION_COOKIE, SESSION_LENGTH, Site};
pub(super) use self::input::{Body, Form, Input, Query, Shape, Upload, text_or_empty};
pub(super) use self::logins::Logins;
pub(super) use self::parameters::{Present, When, page_size, row_bound};
pub(super) use self::problem::{Answer, Problem};
pub(super) use self::viewer::Viewer;
