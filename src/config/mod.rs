//! The three kinds of file, read and checked: config.toml, subscriptions and wrappers.

pub(crate) mod catalog;
mod channel;
mod diagnostic;
mod filter;
mod gate;
mod lines;
mod reading;
mod request;
pub(crate) mod saved;
mod saving;
pub(crate) mod schema;
mod settings;
mod subscription;
mod table;
mod wrapper;

pub(crate) use catalog::{Catalog, Loader};
pub(crate) use diagnostic::Diagnostic;
pub(crate) use filter::{Placed, placeholders};
pub(crate) use gate::Gate;
pub(crate) use settings::{Allowance, Config, Health};
pub(crate) use subscription::{Feed, Subscription, Trust};
pub(crate) use wrapper::{BUILT_IN as BUILT_IN_WRAPPERS, WrapperFile};
