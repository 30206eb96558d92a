//! Looks at a document to advise about it: its shape, and a wrapper to start from.

pub(crate) mod shape;
pub(crate) mod shown;
pub(crate) mod suggest;
