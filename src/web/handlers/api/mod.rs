//! The JSON API. Each request and response type is beside its handler, and its comments go into the OpenAPI document.

pub(crate) mod bulk;
pub(crate) mod changes;
pub(crate) mod choices;
pub(crate) mod definitions;
pub(crate) mod deliveries;
pub(crate) mod documents;
pub(crate) mod history;
pub(crate) mod jobs;
pub(crate) mod keys;
pub(crate) mod preview;
pub(crate) mod queries;
pub(crate) mod results;
pub(crate) mod saving;
pub(crate) mod series;
pub(crate) mod subscriptions;
pub(crate) mod summary;
pub(crate) mod tokens;
pub(crate) mod tree;
