//! Drafts, views of a page, and rules.

use super::openapi::Tour;
use crate::support::*;

pub(super) fn tour(tour: &mut Tour, _site: &Site) {
    assert_has(tour.call("get_editing_script", &[], 200).as_str().unwrap(), &["@ts-check"]);
}
