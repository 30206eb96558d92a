//! Why a message was not delivered, and what that means for the next try.

use std::time::Duration;

#[derive(Debug)]
pub(crate) struct Failure {
    /// With what the other side said, and without the channel's secrets as far as they can be recognised.
    pub reason: String,
    /// Wholly in qss's own words, so it may be sent to another service.
    pub gist: String,
    pub blame: Blame,
    /// Whether trying again is pointless.
    pub is_permanent: bool,
    pub retry_after: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Blame {
    Channel,
    /// Other messages may well go through.
    Message,
    /// Trying often may get the account locked.
    Login,
}

impl Failure {
    /// One that may pass.
    pub fn new(gist: impl Into<String>) -> Failure {
        let gist = gist.into();
        Failure { reason: gist.clone(), gist, blame: Blame::Channel, is_permanent: false, retry_after: None }
    }

    pub fn permanent(gist: impl Into<String>) -> Failure {
        Failure { is_permanent: true, ..Failure::new(gist) }
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Failure {
        Failure { reason: format!("{error:#}"), ..Failure::new("it could not be reached or run") }
    }
}
