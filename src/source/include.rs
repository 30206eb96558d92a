//! What a watch may include of a response besides its content.

use reqwest::StatusCode;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName};
use url::Url;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Part {
    Status,
    Header(HeaderName),
    /// The address that redirects led to.
    Redirect,
    /// The text that comes with an error status.
    ErrorPage,
    Images,
}

impl Part {
    pub fn parse(text: &str) -> Option<Part> {
        match text {
            "status" => Some(Part::Status),
            "redirect" => Some(Part::Redirect),
            "error_page" => Some(Part::ErrorPage),
            "images" => Some(Part::Images),
            _ => HeaderName::try_from(text.strip_prefix("header:")?.trim()).ok().map(Part::Header),
        }
    }
}

/// How a server answered, apart from the body.
#[derive(Clone)]
pub(crate) struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    /// The address that answered, if it is not the one that was asked.
    pub redirect: Option<Url>,
}

impl Answer {
    /// A part of a file, which nobody asked for, is no success either.
    pub fn is_error(&self) -> bool {
        !self.status.is_success() || self.status == StatusCode::PARTIAL_CONTENT
    }

    pub(super) fn content_type(&self) -> Option<String> {
        self.headers.get(CONTENT_TYPE).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
    }

    /// All values of a header, joined as HTTP allows.
    pub fn header(&self, name: &HeaderName) -> Option<String> {
        let values: Vec<_> =
            self.headers.get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes())).collect();
        if values.is_empty() { None } else { Some(values.join(", ")) }
    }
}
