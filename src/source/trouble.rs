//! Kinds of trouble with a request, by which a subscription says what it expects.

use reqwest::StatusCode;

use super::Refused;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trouble {
    Status(u16),
    /// Every status with this first digit.
    StatusClass(u16),
    Timeout,
    Connection,
    Redirects,
}

/// A request that brought no whole answer.
#[derive(Debug)]
pub(super) struct Unanswered(pub Trouble, pub String);

impl std::fmt::Display for Unanswered {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.1)
    }
}

impl std::error::Error for Unanswered {}

impl Trouble {
    /// `404` or `5xx`.
    pub fn parse_status(text: &str) -> Option<Trouble> {
        match text.to_ascii_lowercase().strip_suffix("xx") {
            Some(digit) => digit.parse().ok().filter(|digit| (3..=5).contains(digit)).map(Trouble::StatusClass),
            None => text.parse().ok().filter(|status| (300..1000).contains(status)).map(Trouble::Status),
        }
    }

    pub fn parse(text: &str) -> Option<Trouble> {
        match text {
            "timeout" => Some(Trouble::Timeout),
            "connection" => Some(Trouble::Connection),
            "redirects" => Some(Trouble::Redirects),
            _ => Trouble::parse_status(text),
        }
    }

    pub(super) fn has_status(self, status: StatusCode) -> bool {
        self == Trouble::Status(status.as_u16()) || self == Trouble::StatusClass(status.as_u16() / 100)
    }

    pub(super) fn is_cause_of(self, error: &anyhow::Error) -> bool {
        let is_refused = error.downcast_ref::<Refused>().is_some_and(|refused| self.has_status(refused.status));
        is_refused || error.downcast_ref::<Unanswered>().is_some_and(|unanswered| unanswered.0 == self)
    }
}
