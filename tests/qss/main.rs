//! Drives the real binary, on real SQLite, HTTP and SMTP over loopback.
//!
//! Tests that need another program are ignored, and say which. With `QSS_TEST_POSTGRES` set to a server's URL, every
//! test gets a database there instead of SQLite.

mod browser;
mod channels;
mod commands;
mod compare;
mod documents;
mod faults;
mod filters;
mod formats;
mod history;
mod lists;
mod manual;
mod news;
mod pages;
mod postgres;
mod prices;
mod sources;
mod support;
mod switch;
mod watch;
mod web;
