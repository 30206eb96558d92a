//! What a failing watch's page offers to do about it.

use serde::Serialize;

/// As the form's `fix` parameter names it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Remedy {
    /// Choose the watched part again.
    Pick,
    Browser,
}

impl Remedy {
    /// A poll's error is kept as text, so this goes by the advice in it.
    pub fn for_error(error: &str, uses_browser: bool) -> Option<Remedy> {
        if error.contains("this site was redesigned") {
            Some(Remedy::Pick)
        } else if error.contains("`browser = true`") {
            if uses_browser { None } else { Some(Remedy::Browser) }
        } else if error.contains("`allow_empty = true`") {
            Some(Remedy::Pick)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_failure_has_its_remedy() {
        let blank = "the page shows no text; if scripts draw it, set `browser = true`; or set `allow_empty = true`";
        for (error, uses_browser, expected) in [
            ("this site was redesigned and the wrapper no longer fits", false, Some(Remedy::Pick)),
            ("`.price` finds nothing; if that can be right, set `allow_empty = true`", true, Some(Remedy::Pick)),
            (blank, false, Some(Remedy::Browser)),
            (blank, true, None),
            ("https://shop.example/redesigned/allow_empty answered 404", false, None),
        ] {
            assert_eq!(Remedy::for_error(error, uses_browser), expected, "{error}");
        }
    }
}
