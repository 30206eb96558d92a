//! What the form that adds and edits a watch needs to know.
