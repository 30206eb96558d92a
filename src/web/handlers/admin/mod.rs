//! Channels, the mail server, users and their quotas: the API, and the pages over it.

pub(crate) mod addresses;
mod channel_keys;
mod channel_list;
mod channel_types;
pub(crate) mod channels;
pub(crate) mod key;
pub(crate) mod mail_server;
pub(crate) mod pages;
pub(crate) mod users;

pub(crate) use channel_list::list as list_channels;
