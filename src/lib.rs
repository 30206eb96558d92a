//! qss watches sources that do not announce their changes, keeps their whole history as data, and tells people
//! about the changes that they asked for. This library is its core: trees, their differences, histories, and
//! queries over them.
//!
//! ```
//! use qss::chorel::Query;
//! use qss::diff::{Algorithm, diff};
//! use qss::doem::History;
//! use qss::oem::{Time, Tree};
//!
//! let monday = Tree::from_json(r#"{"product": [{"name": "Kettle", "price": 40}]}"#)?;
//! let tuesday = Tree::from_json(r#"{"product": [{"name": "Kettle", "price": 32}]}"#)?;
//!
//! let script = diff(&monday, &tuesday, Algorithm::Auto);
//! assert_eq!(script.counts().update, 1);
//! assert_eq!(script.apply(&monday)?, tuesday);
//!
//! let (first, second) = (Time::from_millis(1_000), Time::from_millis(2_000));
//! let mut history = History::default();
//! history.record(first, monday)?;
//! history.record(second, tuesday)?;
//!
//! let drops = Query::parse("select P.name, New from product P, P.price<upd at T to New> where T > t[-1]")?;
//! assert_eq!(drops.run(&history, first, second)?, [r#"{"name":"Kettle","new-value":32}"#]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod chorel;
pub mod diff;
pub mod doem;
pub mod oem;

/// For the binary alone; no part of the library's interface.
#[doc(hidden)]
pub mod cli;
mod config;
mod notice;
mod notify;
mod schedule;
mod seal;
mod service;
mod source;
mod store;
mod switch;
mod vault;
mod web;
mod wrapper;

/// For the benchmarks alone; no part of the library's interface.
#[doc(hidden)]
pub fn read_document(bytes: &[u8]) -> Option<oem::Tree> {
    let document = source::Document { bytes: bytes.to_vec(), ..Default::default() };
    wrapper::Wrapper::default().read(&document).ok().map(|reading| reading.tree)
}

/// For `fit/regions.py` alone; no part of the library's interface.
#[doc(hidden)]
pub fn page_sample(bytes: Vec<u8>) -> Option<impl serde::Serialize> {
    wrapper::page_sample(&source::Document { bytes, ..Default::default() }).ok()
}
